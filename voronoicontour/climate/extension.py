"""Extending a record's states into one distribution: a weighted sample that reaches p = 1e-14.

The work is done in normal scores, so it sets only how the variables go together. Each is then
mapped onto its own margin. The states of each projection's tail are moved outward along the
regression of all the scores on that projection, and keep their residuals.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, blocks, stable_order
from voronoicontour.climate.marginal import level_at
from voronoicontour.climate.margins import SCORES, TAIL_SCORE, TAIL_SHARE, normal_scores
from voronoicontour.climate.projections import (
    projections,
    scalar_columns,
    score_table,
    storm_curve,
)
from voronoicontour.climate.sample import Sample
from voronoicontour.records.directions import from_polar, to_polar
from voronoicontour.records.steepness import SteepnessLimit

# Copies in each variable's own tail, and in all the other projections' together.
_OWN_COPIES, _OTHER_COPIES = 2800, 22_000
# Shares of the copies up to each score: they are closest at the return periods in use.
_SPACING = (0, 0.17, 0.87, 1), (TAIL_SCORE, 3.0, 6.0, SCORES[-1])
# A copy is of a state whose rank is at most this many times its own, or within these top hours.
_POOL_WIDTH, _POOL_HOURS = 3.0, 200.0
# Far out, the rank is a uniform share of that limit to this further power, which favours the top.
_FAVOUR = 1.0
# Residuals are smoothed by a normal kernel of this share of their deviation; bearings, by radians.
_BANDWIDTH, _BEARING_BANDWIDTH = 0.45, 0.15
# That holds for a copy that is moved by this much in normal score, or more.
_FULL_MOVE = 1.2
# A mixed projection's slope is raised by this share over the years squared: it is known from few
# storms, and too low a level costs more than too high a one.
_SLOPE_MARGIN = 0.6
# The record's own steepest high seas are sought down to this share of its states at least.
_STEEP_SHARE = 1e-3
# C(u) is the mean of u·X between the outer two of these ranks, in units of p. That takes out the
# ripples of a finite sample. Their logarithms average zero, so an exponential tail has no bias.
# It is within 0.2 % of the width of the plain order statistic in half of all directions, and within
# 1.5 % in the worst.
WINDOW = np.array([0.3, 1.0, 1.9297])


@dataclass(frozen=True, eq=False)
class Distribution:
    """Weighted states; the weights sum to 1, and count storms a state if the sample does.

    `blocks` has the place among the sample's blocks of the state that each is a copy of, and
    `ranks` its place among its projection's copies.
    """

    values: Floats
    weights: Floats
    blocks: Ints
    ranks: Ints


@dataclass(frozen=True, eq=False)
class _Tail:
    """A projection's top `rows`, descending, with the share of all states above each.

    At the normal score z of a rank, it is `threshold` + `slope` · (z - TAIL_SCORE).
    """

    projection: Floats
    rows: Ints
    ranks: Floats
    emphasis: Floats
    threshold: float
    slope: float


@lru_cache(maxsize=2)
def extend(sample: Sample) -> Distribution:
    """Return the distribution, in all the sample's own columns and units."""
    count, weights = sample.values.shape[1], sample.weights / sample.weights.sum()
    scores = score_table(sample.values, weights, sample.pairs, np.argsort(sample.order))
    every, own = projections(count, sample.pairs), 2 * len(scalar_columns(count, sample.pairs))
    factors = [None] * own + [1 + _SLOPE_MARGIN / max(sample.years, 2) ** 2] * (len(every) - own)
    tails = [_fit_tail(scores, weights, *each) for each in zip(every, factors, strict=True)]
    others = np.clip(_OTHER_COPIES // max(len(every) - own, 1), 600, _OWN_COPIES)
    parts: list[tuple[Floats, ...]] = []
    for index, tail in enumerate(tails):
        size = _OWN_COPIES if index < own else others
        edges = np.interp(np.linspace(0, 1, size + 1), *_SPACING)
        copies, rows = _copy_outward(scores, tail, (edges[1:] + edges[:-1]) / 2, sample)
        by_states = -np.diff(special.ndtr(-edges))
        by_events = (
            by_states if sample.durations is None else _storm_rates(edges, copies, sample, index)
        )
        masses = np.c_[by_states, by_events] * _partition(copies, tails, index)[:, None]
        parts.append((copies, masses, rows, np.arange(size)))
    # The states in no tail stay as they are, and weigh what the tails leave.
    core = np.flatnonzero(~(_tail_scores(scores, tails) > TAIL_SCORE).any(axis=1))
    left = np.maximum(1 - sum(part[1].sum(axis=0) for part in parts), 0)
    parts.append((scores[core], np.outer(weights[core] / weights[core].sum(), left), core, core))
    scores, masses, rows, ranks = (np.concatenate(each) for each in zip(*parts, strict=True))
    by_states, by_events = np.maximum(masses / masses.sum(axis=0), 1e-300).T.copy()
    values = _to_margins(scores, by_states, by_events, sample)
    return Distribution(
        values, by_events, np.unique(sample.blocks, return_inverse=True)[1][rows], ranks
    )


def _fit_tail(scores: Floats, weights: Floats, projection: Floats, factor: float | None) -> _Tail:
    """Fit the slope, and raise it by `factor`; with none, the scores are normal already."""
    values = scores @ projection
    rows = stable_order(-values)
    ranks = weights[rows].cumsum() - weights[rows] / 2
    threshold = TAIL_SCORE if factor is None else float(np.interp(TAIL_SHARE, ranks, values[rows]))
    top = slice(max(int(np.searchsorted(ranks, TAIL_SHARE)), 3))
    rows, ranks = rows[top], ranks[top]
    emphasis, expected = weights[rows] / np.sqrt(ranks), -special.ndtri(ranks) - TAIL_SCORE
    slope = (emphasis * expected) @ (values[rows] - threshold) / (emphasis @ expected**2)
    slope = 1.0 if factor is None else max(factor * float(slope), 1e-6)
    return _Tail(projection, rows, ranks, emphasis / emphasis.sum(), threshold, slope)


def _tail_scores(scores: Floats, tails: list[_Tail]) -> Floats:
    """Return the normal score of each state's rank in each projection, where it is in that tail."""
    thresholds, slopes = np.array([(tail.threshold, tail.slope) for tail in tails]).T
    return (
        scores @ np.array([tail.projection for tail in tails]).T - thresholds
    ) / slopes + TAIL_SCORE


def _copy_outward(
    scores: Floats, tail: _Tail, targets: Floats, sample: Sample
) -> tuple[Floats, Ints]:
    """Return a copy of some state of the tail at each target score, and the rows copied."""
    count, states = sample.values.shape[1], scores[tail.rows]
    apart = states - tail.emphasis @ states
    line = (tail.emphasis * (apart @ tail.projection)) @ apart
    # A bearing is no score, and does not drift; with nothing to regress, move straight out.
    line[count:] = 0
    if line @ tail.projection <= 1e-9:
        line[:count] = tail.projection[:count]
    line /= line @ tail.projection
    residuals = (apart - np.outer(apart @ tail.projection, line))[:, :count]
    variances, vectors = np.linalg.eigh((residuals.T * tail.emphasis) @ residuals)
    kernel = _BANDWIDTH * (vectors * np.sqrt(np.maximum(variances, 0))) @ vectors.T

    uniform, normal = _halton(count, len(targets))
    normal = normal[:, np.argsort(sample.order)]
    # A copy comes from a state of about its own rank or, beyond the record, from its top storms.
    least = min(_POOL_HOURS / (sample.years * 365.25 * 24), TAIL_SHARE)
    ranks = np.clip(_POOL_WIDTH * special.ndtr(-targets), least, TAIL_SHARE)
    ranks *= uniform ** (1 + _FAVOUR * np.minimum((targets - TAIL_SCORE) / 2, 1))
    picked = np.searchsorted((tail.ranks[1:] + tail.ranks[:-1]) / 2, ranks)
    copies = states[picked]
    # A copy that hardly moves is hardly smoothed, which keeps a sharp edge of the record sharp.
    moves = np.abs(targets + special.ndtri(tail.ranks[picked].clip(max=0.5)))
    normal = normal * np.minimum(moves / _FULL_MOVE, 1)[:, None]
    copies[:, :count] += normal @ kernel
    for index, (_, column) in enumerate(sample.pairs):
        north, east = copies[:, count + 2 * index :].T[:2]
        angles = np.arctan2(east, north) + _BEARING_BANDWIDTH * normal[:, column]
        north[:], east[:] = np.cos(angles), np.sin(angles)
    levels = tail.threshold + tail.slope * (targets - TAIL_SCORE)
    return copies + np.outer(levels - copies @ tail.projection, line), tail.rows[picked]


@lru_cache(maxsize=4)
def _halton(dimension: int, count: int) -> tuple[Floats, Floats]:
    """Return evenly spread uniform numbers, and normal ones in `dimension` further columns."""
    points, index = np.zeros((count, dimension + 1)), np.arange(1, count + 1)[:, None]
    bases = np.array([2, 3, 5, 7, 11, 13, 17, 19, 23][: dimension + 1])
    for digit in range(count.bit_length()):
        points += index // bases**digit % bases / bases ** (digit + 1.0)
    return points[:, 0], special.ndtri(points[:, 1:])


def _partition(copies: Floats, tails: list[_Tail], index: int) -> Floats:
    """Return the share of each copy that its own tail has: tails overlap, and share by 1 / rank."""
    shares = np.empty(len(copies))
    for block in blocks(len(copies), len(tails)):
        scores = np.minimum(_tail_scores(copies[block], tails), 20)
        rarities, inside = np.zeros(scores.shape), scores > TAIL_SCORE - 1e-6
        rarities[inside] = 1 / special.ndtr(-scores[inside])
        shares[block] = rarities[:, index] / np.maximum(rarities.sum(axis=1), 1)
    return shares


def _storm_curve(sample: Sample, index: int) -> tuple[Floats, Floats]:
    assert sample.durations is not None
    return storm_curve(sample.durations[index], sample.share * sample.total / sample.years)


def _storm_rates(edges: Floats, copies: Floats, sample: Sample, index: int) -> Floats:
    """Return the storms a state for which each copy stands, between its edges of score."""
    assert sample.durations is not None
    count, beyond = sample.values.shape[1], special.log_ndtr(-edges)
    every, curves = projections(count, sample.pairs), np.full(len(copies), index)
    for pair, (size, _) in enumerate(sample.pairs):
        if every[index, size] > 0:
            # A storm's bearing swings, so it stays beyond a half-plane for less than its height.
            own = np.flatnonzero(every[:, count + 2 * pair :][:, :2].any(axis=1))
            nearest = own[(copies[:, count:] @ every[own, count:].T).argmax(axis=1)]
            curves = np.where(sample.durations[nearest] < sample.durations[curves], nearest, curves)
    rates = np.empty(len(copies))
    for each in np.unique(curves):
        found = -np.diff(np.exp(np.interp(beyond, *_storm_curve(sample, each))))
        rates[curves == each] = found[curves == each]
    return rates


def _to_margins(scores: Floats, by_states: Floats, by_events: Floats, sample: Sample) -> Floats:
    """Give each variable the value that its margin has at its weighted rank."""
    count = sample.values.shape[1]
    columns, values = scalar_columns(count, sample.pairs), scores[:, :count].copy()

    def remap(column: int) -> None:
        # A size's storms were counted in half-planes, where one storm is in many.
        by_storms = sample.durations is not None and column not in dict(sample.pairs)
        ranked = normal_scores(values[:, column], by_events if by_storms else by_states)
        if by_storms:
            ranked = _state_scores(ranked, scores[:, column], sample, columns, column)
        values[:, column] = np.interp(ranked, SCORES, sample.margins[column])

    for column in columns:
        remap(column)
    if limit := sample.steepness:
        least = _shortest_periods(values[:, limit.height], limit, sample)
        for (_, column), periods in zip(limit.periods, least, strict=True):
            # Lengthening a period lifts its rank, so the margin is restored before the last time.
            values[:, column] = np.maximum(values[:, column], periods)
            remap(column)
            values[:, column] = np.maximum(values[:, column], periods)
    for index, (_, column) in enumerate(sample.pairs):
        values[:, column] = np.arctan2(*scores[:, count + 2 * index :].T[1::-1])
    return from_polar(values, sample.pairs)


def _state_scores(
    ranked: Floats, scores: Floats, sample: Sample, columns: list[int], column: int
) -> Floats:
    """Turn the scores of storms' ranks into those of the states at the same level."""
    found = np.clip(scores, -TAIL_SCORE, TAIL_SCORE)
    for sign, index in ((1, columns.index(column)), (-1, columns.index(column) + len(columns))):
        shares, rates = _storm_curve(sample, index)
        logs = np.interp(special.log_ndtr(-sign * ranked), rates, shares)
        outer = (logs < np.log(TAIL_SHARE)) & (sign * ranked > 0)
        found[outer] = -sign * special.ndtri_exp(logs[outer])
    return found


def _shortest_periods(heights: Floats, limit: SteepnessLimit, sample: Sample) -> list[Floats]:
    """No high sea is steeper than both DNV's limit and the record's own seas of that height."""
    states = to_polar(sample.values, sample.pairs)
    order = stable_order(-states[:, limit.height])
    states, ranks = states[order], sample.weights[order].cumsum() / sample.total
    first = np.searchsorted(ranks, _STEEP_SHARE)
    above = np.searchsorted(-states[:, limit.height], -heights, "right").clip(
        first, len(states) - 1
    )
    high, found = ranks[above] <= max(TAIL_SHARE, ranks[first]), []
    for period in limit.periods:
        own = SteepnessLimit(limit.height, limit.metres, (period,))
        allowed = np.maximum.accumulate(np.maximum(own.ratios(states), 1))
        found.append(np.where(high, own.shortest(heights / allowed[above])[0], -np.inf))
    return found


def return_value(sample: Sample, column: int, probability: float) -> float:
    """Return a variable's return value; for a pair's first component, that of their size."""
    index = scalar_columns(sample.values.shape[1], sample.pairs).index(column)
    duration = None if sample.durations is None else sample.durations[index]
    states_a_year = sample.share * sample.total / sample.years
    return float(level_at(sample.margins[column], np.array(probability), duration, states_a_year))


def associated_values(distribution: Distribution, column: int, level: float) -> Floats:
    """Return each variable's 5th, 50th and 95th percentile near a level, shape (3, n)."""
    values, weights = distribution.values, distribution.weights
    order = stable_order(-values[:, column])
    ranks = weights[order].cumsum()
    place = min(int(np.searchsorted(-values[order, column], -level)), len(order) - 1)
    # A level past the last copy, or inside one heavy state, still needs states around it.
    first, last = np.searchsorted(ranks, WINDOW[::2] * ranks[place])
    near = order[min(first, max(place - 20, 0)) : max(last, place + 20)]
    found = []
    for each in values[near].T:
        shares = weights[near][ranked := np.argsort(each)] / weights[near].sum()
        found.append(np.interp([0.05, 0.5, 0.95], shares.cumsum() - shares / 2, each[ranked]))
    return np.transpose(found)
