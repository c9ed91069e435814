"""Each variable's own distribution: the record's quantiles, with generalised Pareto tails.

A margin is a table of the variable's values at the normal scores `SCORES`. A rank is the weight of
the states above a level, so it need not be whole, and one below 1 lies beyond the record.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats

SCORES = np.linspace(-7.6, 7.6, 305)
# Of the states in a tail: some twenty storms a year, yet clear of everyday seas.
TAIL_SHARE = 0.04
TAIL_SCORE = float(-special.ndtri(TAIL_SHARE))

# Equal steps in log rank weigh this power of the rank. Independent states would earn 1, but
# neighbouring ranks come from the same storms.
_EMPHASIS = 0.4
# The prior on the shape: its mode, and its deviations below and above. A tail that looks bounded
# has more often just missed its worst storm, whereas a cyclone in the record is real.
_PRIOR = 0.02, 0.035, 0.1
# The log likelihood lost, for each year of record, by a curve that explains nothing.
_EVIDENCE = 30.0
# A tail can look heavy between winter storms and cyclones without being heavy among cyclones. So
# past this return period a shape of 0.1 or more gives way to this one, and a smaller one in part.
_TAPER_YEARS, _TAPER_SHAPE = 25.0, -0.5
# The deviation of the shape times the years (two at least), and the period up to which it counts.
_SHAPE_ERROR, _SHAPE_ERROR_YEARS = 0.16, 50.0

# A subset is exceeded at most this many times as often as its own fit says.
_MOST_RAISED = 10.0

_SHAPES = np.linspace(-0.6, 0.6, 121)
_BINS = 24
# The largest of a sample lies, on average, at this rank: exp(-Euler's constant).
_TOP_RANK = float(np.exp(-np.euler_gamma))
IN_TAIL = SCORES > TAIL_SCORE + 0.06
LOG_TAIL_SHARES = special.log_ndtr(-SCORES[IN_TAIL])


@dataclass(frozen=True, eq=False)
class ParetoTails:
    """For each of several series, the level at `rank`, and above it a blend of Pareto curves.

    `scales` holds each shape's best scale times its posterior probability.
    """

    rank: float
    thresholds: Floats
    scales: Floats
    years: float

    def excesses(self, rarities: Floats, *, taper: bool = True) -> Floats:
        """Return the excess over each threshold at ranks of `rank` · exp(-rarities)."""
        start = max(np.log(self.rank * _TAPER_YEARS / self.years), 0) if taper else np.inf
        near = np.minimum(rarities, start)[:, None]
        beyond = np.where(_SHAPES > 0, _TAPER_SHAPE * np.minimum(_SHAPES / 0.1, 1), _SHAPES)
        far = np.exp(near * _SHAPES) * special.boxcox(np.exp(rarities[:, None] - near), beyond)
        return self.scales @ (special.boxcox(np.exp(near), _SHAPES) + far).T


def tail_edges(total: float) -> Floats:
    """Return the edges of the tail's bins of rank, in equal ratios."""
    return np.r_[0, np.geomspace(1, TAIL_SHARE * total, _BINS)]


def bin_means(ordered: Floats, weights: Floats, edges: Floats) -> Floats:
    """Return the mean of descending values between edges of rank, for each row of weights.

    Unlike single order statistics, the means ride over the ties of a rounded record.
    """
    excess, start = ordered - ordered[-1], np.zeros((len(weights), 1))
    ranks, sums = (np.hstack([start, x.cumsum(axis=1)]) for x in (weights, weights * excess))
    found = [np.interp(edges, *pair) for pair in zip(ranks, sums, strict=True)]
    return ordered[-1] + np.diff(found) / np.diff(edges)


def fit_tails(means: Floats, edges: Floats, years: float) -> ParetoTails:
    """Fit each row of bin means by weighted least squares for each shape, and weigh the shapes."""
    ranks = np.r_[_TOP_RANK, (edges[1:-1] + edges[2:]) / 2]
    weights = ranks**_EMPHASIS * np.r_[1, np.diff(np.log(edges[1:]))]
    growth = special.boxcox(ranks[-1] / ranks, _SHAPES[:, None])
    excess = np.maximum(means - means[:, -1:], 0)
    # In units of the largest excess, so that no unit of the variables under- or overflows.
    size = np.where(excess[:, :1] > 0, excess[:, :1], 1)
    products = (excess / size * weights) @ growth.T
    scales = products / (growth**2 @ weights)
    misfit = 1 - scales * products / np.maximum((excess / size) ** 2 @ weights, 1e-300)[:, None]
    mode, lighter, heavier = _PRIOR
    logs = -0.5 * ((_SHAPES - mode) / np.where(mode < _SHAPES, heavier, lighter)) ** 2
    posterior = special.softmax(logs - _EVIDENCE * years * misfit, axis=1)
    return ParetoTails(float(ranks[-1]), means[:, -1], posterior * scales * size, years)


@dataclass(frozen=True)
class TailScale:
    """The scale on which a tail is fitted, rising outward: x, -x, or -log(x + shift).

    The last is for the lower tail of a variable that is never negative, which then stays so.
    """

    sign: int
    shift: float | None = None

    @classmethod
    def of(cls, values: Floats, sign: int) -> "TailScale":
        if sign > 0 or values.min() < 0:
            return cls(sign)
        return cls(sign, 0.0 if values.min() > 0 else float(values[values > 0].min()) / 2)

    def forward(self, x: Floats) -> Floats:
        return self.sign * x if self.shift is None else -np.log(np.maximum(x + self.shift, 1e-300))

    def back(self, y: Floats) -> Floats:
        return self.sign * y if self.shift is None else np.maximum(np.exp(-y) - self.shift, 0)


def fit_margin(values: Floats, weights: Floats, years: float, *, plain: bool = False) -> Floats:
    """Return the margin of one variable; `plain` tails have no taper and no allowance for error."""
    order, total = np.argsort(values), float(weights.sum())
    values, weights = values[order], weights[order]
    margin = np.interp(special.ndtr(SCORES) * total, weights.cumsum() - weights / 2, values)
    for sign in (1, -1):
        scale, edges = TailScale.of(values, sign), tail_edges(total)
        rows = slice(np.searchsorted(weights[::-sign].cumsum(), edges[-1]) + 1)
        means = bin_means(
            scale.forward(values[::-sign][rows]), weights[None, ::-sign][:, rows], edges
        )
        tail = fit_tails(means, edges, years)
        rarities = np.log(tail.rank / total) - LOG_TAIL_SHARES
        excess = (
            tail.excesses(rarities, taper=False)[0] if plain else _predictive_excess(tail, rarities)
        )
        margin[::sign][IN_TAIL] = scale.back(tail.thresholds + excess)
    return np.sort(margin)


def _predictive_excess(tail: ParetoTails, rarities: Floats) -> Floats:
    """Average the exceedance probability over the shape's error; this raises a short record's.

    Past the 50-year level the excess stays raised by the same factor, as the far end of so wide
    an average is no possible sea.

    A short record has more often missed a storm than met one too many.
    """
    grid = np.linspace(0, 45, 226)
    if not (excess := tail.excesses(grid)[0]).any():
        return np.zeros(len(rarities))
    errors, weights = np.polynomial.hermite_e.hermegauss(15)
    last = max(np.log(tail.rank * _SHAPE_ERROR_YEARS / tail.years), 1)
    # A change in the shape changes the log excess by about half the rarity times as much.
    deviation = _SHAPE_ERROR / max(tail.years, 2) * np.minimum(grid, last) / 2
    curves = np.maximum.accumulate(excess * np.exp(deviation * errors[:, None]), axis=1)
    levels = np.union1d(excess, np.linspace(0, curves[-3, -1], 400))
    each = [np.exp(-np.interp(levels, curve, grid, right=100)) for curve in curves]
    near = np.minimum(rarities, last)
    raised = np.interp(near, -np.log(weights @ each / weights.sum()), levels)
    return raised * tail.excesses(rarities)[0] / np.maximum(tail.excesses(near)[0], 1e-300)


def share_margin(whole: Floats, groups: Floats, shares: Floats, chosen: Bools) -> Floats:
    """Return the margin of some months or sectors, such that all of them add up to the whole.

    `groups` has each one's own fit, and `shares` its share of the time. At each level, their
    exceedance probabilities are scaled by one factor until they sum to that of the whole.
    """
    margin, upper = np.empty(len(SCORES)), SCORES >= 0
    levels = np.unique(np.r_[groups[chosen].ravel(), whole])
    for sign in (1, -1):
        outward = (sign * levels)[::sign]
        limit, *own = (
            special.log_ndtr(-np.interp(outward, (sign * each)[::sign], SCORES, right=30))
            for each in (whole, *groups)
        )
        # No group is exceeded more often than the whole, however heavy its own fit.
        parts = np.minimum(np.log(shares)[:, None] + own, limit)
        logs = limit + special.logsumexp(parts[chosen], axis=0) - special.logsumexp(parts, axis=0)
        logs = np.minimum(logs, special.logsumexp(parts[chosen], axis=0) + np.log(_MOST_RAISED))
        rarities = np.maximum.accumulate(np.log(shares[chosen].sum()) - logs)
        wanted = -special.log_ndtr(-SCORES[upper])
        margin[::sign][upper] = sign * np.interp(wanted, rarities, outward)
    return np.sort(margin)


def normal_scores(values: Floats, weights: Floats, ties: Floats | None = None) -> Floats:
    """Return the normal score of each value's weighted rank; `ties` orders equal values."""
    order = np.argsort(values) if ties is None else np.lexsort((ties, values))
    shares, scores = weights[order] / weights.sum(), np.empty(len(values))
    # Each end is summed from its own side, where weights of 1e-15 still count.
    below, above = shares.cumsum() - shares / 2, shares[::-1].cumsum()[::-1] - shares / 2
    scores[order] = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
    return scores
