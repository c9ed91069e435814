"""The tail of a series of states, as a generalised Pareto curve of level against rank.

A rank is the weight of the states above a level, so it need not be whole, and one below 1 lies
beyond the record. Many series are fitted at once, one a row.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats


@dataclass(frozen=True)
class Constants:
    """What the fit assumes. `benchmarks/tail_constants.py` chooses them, leaving sites out.

    Attributes
    ----------
    share : float
        Of the states in the tail: some twenty storms a year, yet clear of everyday seas.
    emphasis : float
        Equal steps in log rank weigh this power of the rank. Independent states would earn 1, but
        neighbouring ranks come from the same storms.
    shape, lighter, heavier : float
        The prior on the Pareto shape: its mode, and its deviations below and above. Seas have
        nearly exponential tails. One that looks bounded has more often just missed its worst
        storm, whereas a cyclone in the record is real, so heavier shapes are believed sooner.
    evidence : float
        The log likelihood lost, for each year of record, by a curve that explains nothing.
    """

    share: float = 0.04
    emphasis: float = 0.4
    shape: float = 0.02
    lighter: float = 0.035
    heavier: float = 0.1
    evidence: float = 30.0


CONSTANTS = Constants()
_SHAPES = np.linspace(-0.6, 0.6, 121)
_BINS = 24
# Of the shape, from one year. `benchmarks/coverage.py` measures the intervals that it gives.
_SHAPE_DOUBT = 0.13
# The largest of a sample lies, on average, at this rank: exp(-Euler's constant).
_TOP_RANK = float(np.exp(-np.euler_gamma))


@dataclass(frozen=True, eq=False)
class Curves:
    """For each series, the level at `rank`, and above it a blend of Pareto curves.

    `scales` holds each shape's best scale times its posterior probability, `chances`.
    """

    rank: float
    thresholds: Floats
    scales: Floats
    chances: Floats

    def level(self, rank: float | Floats) -> Floats:
        """Return the level that has this rank: one for all the series, or one each."""
        return self.thresholds + (self.scales * self._growth(rank)).sum(axis=1)

    def doubt(self, rank: float | Floats, years: float) -> Floats:
        """Return the deviation of the log excess that resampling a record cannot show.

        It has no storm worse than its own, so its shape is doubted too: the more, the shorter the
        record, the further the extrapolation, and the faster the tail steepens on the way.
        """
        span = np.log(self.rank / rank)
        steepening = (
            self.slope(rank) * span / np.maximum(self.level(rank) - self.thresholds, 1e-300)
        )
        return _SHAPE_DOUBT / np.sqrt(years) * span / 2 * np.clip(steepening, 0.9, 1.25) ** 2

    def slope(self, rank: float | Floats) -> Floats:
        """Return how far the level rises as the rank falls by a factor of e."""
        return (self.scales * (self.rank / np.reshape(rank, (-1, 1))) ** _SHAPES).sum(axis=1)

    def spread(self, rank: float) -> Floats:
        """Return the standard deviation of the level over the shapes."""
        parts = self.scales * self._growth(rank)
        squares = (parts**2 / np.maximum(self.chances, 1e-300)).sum(axis=1)
        return np.sqrt(np.maximum(squares - parts.sum(axis=1) ** 2, 0))

    def rank_of(self, levels: Floats) -> Floats:
        """Return the rank of a level for each series: at most `rank`, and 0 if out of reach."""
        steps = np.arange(0, 46, 0.5)
        table = self.scales @ special.boxcox(np.exp(steps), _SHAPES[:, None])
        excess = levels - self.thresholds
        low = steps[np.maximum((table <= excess[:, None]).sum(axis=1) - 1, 0)]
        ends = [np.exp(low), np.exp(low + 0.5)]
        below, above = (self.level(self.rank / each) - self.thresholds for each in ends)
        for _ in range(2):
            # Secants, within a step so short that the curve is nearly straight.
            part = np.clip((excess - below) / np.maximum(above - below, 1e-300), 0, 1)
            found = ends[0] * (ends[1] / ends[0]) ** part
            reached = self.level(self.rank / found) - self.thresholds
            under = reached <= excess
            ends = [np.where(under, found, ends[0]), np.where(under, ends[1], found)]
            below, above = np.where(under, reached, below), np.where(under, above, reached)
        return np.where(excess >= table[:, -1], 0, self.rank / found)

    def _growth(self, rank: float | Floats) -> Floats:
        return special.boxcox(self.rank / np.reshape(rank, (-1, 1)), _SHAPES)


def tail_edges(total: float, probability: float) -> Floats:
    """Return the edges of the tail's bins of rank, in equal ratios; it holds the probability."""
    return np.r_[0, np.geomspace(1, max(CONSTANTS.share, 1.25 * probability) * total, _BINS)]


def bin_means(ordered: Floats, weights: Floats, edges: Floats) -> Floats:
    """Return each row's mean value between the edges; rows descend, and weigh enough to fill them.

    Unlike single order statistics, the means move smoothly with direction, and ride over ties.
    """
    (count, size), excess = ordered.shape, ordered - ordered[:, -1:]
    ranks = np.cumsum(weights, axis=1)
    at = np.minimum([np.searchsorted(row, edges[1:]) for row in ranks], size - 1)
    at = np.column_stack([np.zeros(count, int), at]) + size * np.arange(count)[:, None]
    # Whole rows are summed from one edge's row up to the next one's; the edges' parts follow.
    sums = np.add.reduceat((weights * excess).ravel(), at.ravel()).reshape(at.shape)[:, :-1]
    parts = (edges - ranks.take(at) + weights.take(at)) * excess.take(at)
    sums = np.where(np.diff(at) > 0, sums, 0) + np.diff(parts)
    return ordered[:, -1:] + sums / np.diff(edges)


def fit_curves(
    means: Floats,
    edges: Floats,
    years: float,
    constants: Constants = CONSTANTS,
) -> Curves:
    """Fit the bin means by weighted least squares for each shape, and weigh the shapes."""
    ranks = np.r_[_TOP_RANK, (edges[1:-1] + edges[2:]) / 2]
    weights = ranks**constants.emphasis * np.r_[1, np.diff(np.log(edges[1:]))]
    growth = special.boxcox(ranks[-1] / ranks, _SHAPES[:, None])
    excess = np.maximum(means - means[:, -1:], 0)
    # In units of the largest excess, so that no unit of the variables under- or overflows.
    size = np.where(excess[:, :1] > 0, excess[:, :1], 1)
    excess = excess / size
    products = (excess * weights) @ growth.T
    scales = products / (growth**2 @ weights)
    misfit = 1 - scales * products / np.maximum(excess**2 @ weights, 1e-300)[:, None]
    away = _SHAPES - constants.shape
    logs = -0.5 * (away / np.where(away > 0, constants.heavier, constants.lighter)) ** 2
    logs = logs - constants.evidence * years * misfit
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    return Curves(float(ranks[-1]), means[:, -1], chances * scales * size, chances)
