"""The default margin: the record's own quantiles, with generalised Pareto tails.

A rank is the weight of the states above a level, so it need not be whole, and one below 1 lies
beyond the record.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import (
    Floats,
    Ints,
    as_positive,
    decode_floats,
    encode_floats,
    stable_order,
)
from voronoicontour.climate.margins import IN_TAIL, LOG_TAIL_SHARES, SCORES, TAIL_SHARE, Margin
from voronoicontour.climate.resampling import Bootstrap
from voronoicontour.json_types import JsonObject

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
_SHAPES = np.linspace(-0.6, 0.6, 121)
_BINS = 24
_NORMAL_NODES = np.polynomial.hermite_e.hermegauss(15)
# The largest of a sample lies, on average, at this rank: exp(-Euler's constant).
_TOP_RANK = float(np.exp(-np.euler_gamma))
# The deviation of a resample's shape, times the root of the years (two at least).
_RESAMPLED_ERROR = 0.14
# Resampling needs only some rows: this many for each rise of rank by a factor of e.
_KEPT = 92


@dataclass(frozen=True, eq=False)
class ParetoMargin:
    """A `Margin`, with the `rows` that are resampled: a value, its weight and its block of time."""

    values: Floats
    rows: Floats
    years: float

    def moves(self, bootstrap: Bootstrap) -> Floats:
        return _resample(self, bootstrap)

    def with_values(self, values: Floats) -> ParetoMargin:
        return replace(self, values=values)

    def to_table(self) -> JsonObject:
        tables = {"values": encode_floats(self.values), "rows": encode_floats(self.rows)}
        return {"kind": "pareto", "years": self.years, **tables}


def margin_from_table(table: JsonObject) -> Margin:
    """Return the margin that a file holds; an impossible one is a ValueError."""
    (values,), rows = decode_floats(table["values"], len(SCORES)), decode_floats(table["rows"], 3)
    if table["kind"] != "pareto" or (np.diff(values) < 0).any() or rows[:, 1:].min() < 0:
        raise ValueError("a margin is impossible")
    return ParetoMargin(values, rows, as_positive(table["years"], "years"))


def fit_margin(
    values: Floats, weights: Floats, blocks: Ints, years: float, *, plain: bool = False
) -> Margin:
    """Return the margin of one variable; `plain` tails have no taper and no allowance for error."""
    order = stable_order(values)
    order = order[weights[order] > 0]
    values, weights = values[order], weights[order]
    # Each kept row stands for its neighbours in rank, which are more the further in it lies.
    half = len(values) // 2
    steps = np.unique(np.geomspace(1, half + 1, int(_KEPT * np.log(half + 1))).astype(int)) - 1
    edges = np.unique(np.r_[steps, len(values) - steps])
    kept = (edges[:-1] + edges[1:]) // 2
    rows = np.c_[values[kept], np.add.reduceat(weights, edges[:-1]), blocks[order[kept]]]
    return ParetoMargin(_fit_table(values, weights, years, plain), rows, years)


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
        growth = _growth(np.minimum(rarities, start), _SHAPES)
        if (far := rarities > start).any():
            beyond = np.where(_SHAPES > 0, _TAPER_SHAPE * np.minimum(_SHAPES / 0.1, 1), _SHAPES)
            growth[far] += np.exp(start * _SHAPES) * _growth(rarities[far] - start, beyond)
        return self.scales @ growth.T


def _growth(rarities: Floats, shapes: Floats) -> Floats:
    """Return the generalised Pareto excess of unit scale, for each rarity and each shape."""
    shapes = np.where(shapes == 0, 1e-100, shapes)
    return np.expm1(rarities[:, None] * shapes) / shapes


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
    growth = _growth(np.log(ranks[-1] / ranks), _SHAPES).T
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
    def of(cls, values: Floats, sign: int) -> TailScale:
        if sign > 0 or values.min() < 0:
            return cls(sign)
        return cls(sign, 0.0 if values.min() > 0 else float(values[values > 0].min()) / 2)

    def forward(self, x: Floats) -> Floats:
        return self.sign * x if self.shift is None else -np.log(np.maximum(x + self.shift, 1e-300))

    def back(self, y: Floats) -> Floats:
        return self.sign * y if self.shift is None else np.maximum(np.exp(-y) - self.shift, 0)


def _fit_table(values: Floats, weights: Floats, years: float, plain: bool) -> Floats:
    """Return the table of ascending values."""
    total = float(weights.sum())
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
    errors, weights = _NORMAL_NODES
    last = max(np.log(tail.rank * _SHAPE_ERROR_YEARS / tail.years), 1)
    # A change in the shape changes the log excess by about half the rarity times as much.
    deviation = _SHAPE_ERROR / max(tail.years, 2) * np.minimum(grid, last) / 2
    curves = np.maximum.accumulate(excess * np.exp(deviation * errors[:, None]), axis=1)
    levels = np.union1d(excess, np.linspace(0, curves[-3, -1], 400))
    each = [np.exp(-np.interp(levels, curve, grid, right=100)) for curve in curves]
    near = np.minimum(rarities, last)
    raised = np.interp(near, -np.log(weights @ each / weights.sum()), levels)
    return raised * tail.excesses(rarities)[0] / np.maximum(tail.excesses(near)[0], 1e-300)


# Enough for one contour's variables; every month's would take much memory.
@lru_cache(maxsize=8)
def _resample(fit: ParetoMargin, bootstrap: Bootstrap) -> Floats:
    """Return how far a margin moves in each resample, shape (resamples, scores).

    A resample has no storm worse than the record's own, so `noise`, a standard normal for each,
    moves its shape too. The heavier it makes a tail, the less that is tapered: the interval must
    reach a tail that really is heavy.
    """
    margin, years, (values, weights, blocks) = fit.values, fit.years, fit.rows.T
    (places, draws), noise = bootstrap.draws(blocks.astype(np.int64)), bootstrap.noise()
    total, moves = float(weights.sum()), np.zeros((len(draws), len(SCORES)))
    edges, inner = tail_edges(total), ~(IN_TAIL | IN_TAIL[::-1])
    for sign in (1, -1):
        scale, rows = TailScale.of(values, sign), np.argsort(-sign * values)
        rows = rows[: np.searchsorted(weights[rows].cumsum(), 2.5 * edges[-1]) + 1]
        each = weights[rows] * np.vstack([np.ones(len(rows)), draws[:, places[rows]]])
        tails = fit_tails(bin_means(scale.forward(values[rows]), each, edges), edges, years)
        rarities = np.log(tails.rank / total) - LOG_TAIL_SHARES
        excess, free = tails.excesses(rarities), tails.excesses(rarities, taper=False)
        excess[1:] += np.clip(noise, 0, 1)[:, None] * (free - excess)[1:]
        # The prior holds a heavy tail down, so the more it steepens, the less sure its shape is.
        steepening = np.gradient(free[0], rarities) * rarities / np.maximum(free[0], 1e-300)
        deviation = _RESAMPLED_ERROR / np.sqrt(max(years, 2)) * steepening.clip(0.9, 1.25) ** 2
        excess[1:] *= np.exp(noise[:, None] * deviation * rarities / 2)
        # The margin itself may be a subset's share, so its own excess moves in proportion.
        own = scale.forward(margin[::sign][IN_TAIL])
        starts = tails.thresholds + excess[:, 0]
        factors = excess[1:] / np.maximum(excess[0], 1e-300)
        moved = own[0] + (starts[1:] - starts[0])[:, None] + (own - own[0]) * factors
        moves[:, ::sign][:, IN_TAIL] = scale.back(
            np.maximum.accumulate(moved, axis=1)
        ) - scale.back(own)
    # Between the tails, the moves run straight from one threshold's to the other's.
    low, high = moves[:, ~inner][:, [IN_TAIL.sum() - 1, IN_TAIL.sum()]].T
    moves[:, inner] = np.linspace(low, high, inner.sum() + 2, axis=1)[:, 1:-1]
    return moves
