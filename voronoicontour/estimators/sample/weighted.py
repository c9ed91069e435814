"""C(u) as a weighted order statistic, and whether a record's own rows resolve a probability."""

from __future__ import annotations

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate, FittedRecord
from voronoicontour.estimators.sample.empirical import LEAST_BEYOND, Empirical
from voronoicontour.geometry.directions import even_directions
from voronoicontour.keywords import tail_option
from voronoicontour.records.record import Record, row_weights, weights_are_counts

# With this many states beyond a plane, their order statistic is as good as a fitted tail, whose
# form and prior leave a bias of a per cent or two that more rows do not remove.
RESOLVED = 100
_BINS = 2048


class Weighted(Empirical):
    """The percentiles of weighted rows: `counts` of states, or else an importance sample."""

    def __init__(self, points: Floats, weights: Floats, *, counts: bool) -> None:
        used = weights > 0
        super().__init__(points[used])
        self.weights, self.counts = weights[used] / weights.sum(), counts
        self._given, self._columns = weights[used], np.ascontiguousarray(self.points.T)
        # What each row adds to the variance of the probability of a set that holds it.
        self.squares = self.weights / weights.sum() if counts else self.weights**2
        ranks = np.cumsum(self.weights)
        even = np.searchsorted(ranks, (np.arange(100_000) + 0.5) / 100_000 * ranks[-1])
        self._plain = Empirical(self.points[even])

    def of_columns(self, columns: list[int]) -> Weighted:
        return Weighted(self.points[:, columns], self._given, counts=self.counts)

    def outline(self, probability: float) -> Floats:
        return self._plain.outline(probability)

    def typical(self) -> Floats:
        return self._plain.typical()

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        offsets, errors, relative, beyond = self._levels(directions, probability)
        if beyond.min() < LEAST_BEYOND * (1 - 1e-9):
            worst = directions[beyond.argmin()]
            raise ContourError(
                f"These weights do not resolve a probability of {probability:.3g}: in the "
                f"direction {(worst / np.abs(worst).max()).round(2).tolist()}, the rows beyond "
                f"the contour count as {beyond.min():.2g} independent states, and {LEAST_BEYOND} "
                f"are needed. Use a larger probability, more rows on that side, or a fitted model "
                f"({tail_option('model')})."
            )
        return Estimate(offsets, errors, relative)

    def fewest_beyond(self, probability: float) -> float:
        """Return how many independent states lie beyond a plane, on the side with fewest."""
        dimension = self.points.shape[1]
        directions = even_directions(dimension, 12 * dimension) / np.ptp(self.points, axis=0)
        return float(self._levels(directions, probability)[3].min())

    def _levels(self, directions: Floats, probability: float) -> Floats:
        """Return rows of C(u), its error, its relative error, and the independent states beyond."""
        found, goal = np.empty((4, len(directions))), probability * (1 + 1e-12)
        # The total weight, by which all are divided, is random too.
        of_total = probability**2 * self.squares.sum()
        for row, direction in enumerate(directions):
            values = direction @ self._columns
            # Only the bins near the level are sorted; those above it are just summed.
            bins = ((values.max() - values) * (_BINS / (np.ptp(values) + 1e-300))).astype(np.intp)
            masses = np.r_[0, np.bincount(bins, self.weights).cumsum()]
            squares = np.r_[0, np.bincount(bins, self.squares).cumsum()]
            most = np.sqrt(squares[np.searchsorted(masses, goal, "right")] + of_total)
            first, last = np.searchsorted(masses[1:], [goal - most, goal + most])
            near = np.flatnonzero((bins >= first) & (bins <= last))
            near = near[np.argsort(-values[near])]
            ranks = masses[first] + self.weights[near].cumsum()
            at = np.searchsorted(ranks[:-1], goal, "right")
            square = squares[first] + self.squares[near[: at + 1]].sum()
            beyond = probability * ranks[at] / square if self.counts else ranks[at] ** 2 / square
            variance = probability**2 / beyond * (1 - 2 * probability) + of_total
            ends = np.searchsorted(
                ranks[:-1], goal + np.sqrt(variance) * np.array([-1, 1]), "right"
            )
            upper, lower = values[near[ends]]
            relative = np.sqrt(variance) / probability
            found[:, row] = values[near[at]], (upper - lower) / 2, relative, beyond
        return found

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        offsets, found = offsets + self.rounding(directions), np.zeros(len(offsets))
        for block in blocks(len(self.points), len(offsets)):
            found += (directions @ self._columns[:, block] > offsets[:, None]) @ self.weights[block]
        return found


def rows_of(record: Record) -> Empirical:
    """Return the estimator that counts a record's rows by their weights."""
    if not np.ptp(weights := row_weights(record)):
        return Empirical(record.values)
    return Weighted(record.values, weights, counts=weights_are_counts(record))


def resolving_rows(record: Record, probability: float) -> Record | None:
    """Return a record's own rows, if enough lie beyond every plane for no tail to be needed."""
    if isinstance(record, FittedRecord):
        if record.durations is not None:
            return None
        record = record.own or record
    if record.bins is not None:
        return None
    weights = row_weights(record)
    states = probability * weights.sum() * (1 + 1e-12)
    if weights_are_counts(record) or states >= RESOLVED * weights.max():
        return record if states >= RESOLVED else None
    if states < RESOLVED * weights[weights > 0].min():
        return None
    found = Weighted(record.values, weights, counts=False).fewest_beyond(probability)
    return record if found >= RESOLVED else None
