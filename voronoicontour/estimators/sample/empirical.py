"""C(u) as an order statistic of plain or weighted rows, and whether they resolve a probability."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.sample.order_statistics import Pruned, Selector, prune
from voronoicontour.geometry.directions import even_directions
from voronoicontour.keywords import tail_option
from voronoicontour.records.record import Record, row_weights, weights_are_counts

# With fewer states beyond a plane, its probability is uncertain by more than a third.
LEAST_BEYOND = 10
_WORTH_PRUNING = 50_000
# With this many states beyond a plane, their order statistic is as good as a fitted tail, whose
# form and prior leave a bias of a per cent or two that more rows do not remove.
RESOLVED = 100
_BINS = 2048


class Empirical:
    """The percentiles of the rows themselves.

    `share` is the probability that the sample stands for, where it was drawn from a tail only.
    """

    name = "empirical"
    noisy = True

    def __init__(self, points: Floats, share: float = 1.0) -> None:
        self.points, self.share = points, share
        self._pruned: Pruned | None = None
        self._pruned_rank = -1

    @cached_property
    def _whole(self) -> Selector:
        return Selector(self.points)

    def of_columns(self, columns: list[int]) -> Empirical:
        return Empirical(self.points[:, columns], self.share)

    def outline(self, probability: float) -> Floats:
        rows = self.points[:: max(1, len(self.points) // 100_000)]
        # A few wild rows cannot move the contour, so they must not set the whitening either.
        tail = float(np.clip(probability, 1e-3, 0.02))
        low, high = np.quantile(rows, [tail, 1 - tail], axis=0)
        near = ((rows >= 2 * low - high) & (rows <= 2 * high - low)) | (low == high)
        return rows[near.all(axis=1)]

    def typical(self) -> Floats:
        return self.points[:: max(1, len(self.points) // 5_000)]

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        count, fraction = len(self.points), probability / self.share
        rank = math.floor(fraction * count * (1 + 1e-12))
        if rank < LEAST_BEYOND:
            raise ContourError(
                f"A probability of {probability:.3g} needs at least "
                f"{math.ceil(LEAST_BEYOND / fraction * (1 - 1e-12)):,} rows, so that "
                f"{LEAST_BEYOND} exceed the contour in each direction; this sample has {count:,}. "
                "Use a larger probability or more rows, or extrapolate: with tails fitted to all "
                f"sea states ({tail_option('states')}), a fitted model ({tail_option('model')}) or "
                f"peaks over threshold ({tail_option('peaks')})."
            )
        # The count beyond a plane is binomial; the ranks one deviation away give the error.
        deviation = math.sqrt(rank * (1 - fraction))
        step = math.ceil(deviation)
        lower, offsets, upper = self._order_statistics(directions, [rank + step, rank, rank - step])
        errors = (upper - lower) / (2 * step) * deviation
        return Estimate(offsets, errors, np.full(len(offsets), deviation / rank))

    def rounding(self, directions: Floats) -> Floats:
        """A row that lies on a plane is not beyond it, however the product rounds."""
        return 1e-12 * np.abs(directions) @ np.abs(self.typical()).max(axis=0)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        offsets = offsets + self.rounding(directions)
        if self._pruned is not None and (offsets >= self._pruned.bound(directions)).all():
            counts = self._pruned.kept.count_beyond(directions, offsets)
        else:
            counts = self._whole.count_beyond(directions, offsets)
        return counts * self.share / len(self.points)

    def _order_statistics(self, directions: Floats, ranks: list[int]) -> Floats:
        result = np.empty((len(ranks), len(directions)))
        rows = np.arange(len(directions))
        for attempt in range(3):
            if attempt > 0 or not ranks[0] <= self._pruned_rank <= 2 * ranks[0]:
                # Pruning costs about as much as a few directions of the whole sample.
                if len(self.points) < _WORTH_PRUNING or len(rows) < 4:
                    break
                guides = directions[rows[:: 1 + len(rows) // (25 * directions.shape[1] ** 2)]]
                self._pruned, self._pruned_rank = prune(self.points, ranks[0], guides), ranks[0]
            if self._pruned is None:
                break
            result[:, rows] = self._pruned.kept.largest(directions[rows], ranks)
            rows = rows[result[0, rows] < self._pruned.bound(directions[rows])]
        if rows.size:
            result[:, rows] = self._whole.largest(directions[rows], ranks)
        return result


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
