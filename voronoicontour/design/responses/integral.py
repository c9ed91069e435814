"""The long-term integral, as a sum of each weighted state's exceedance probability.

A record's states are those of its fitted distribution. A model's are Sobol points in normal space,
first from one wide normal distribution, and then also from several that are fitted to the states
which contribute. Each is weighted by the whole mixture.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.climate.extension import WINDOW
from voronoicontour.climate.resampling import interval
from voronoicontour.design.responses.function import BoundResponse, Fixed, Maxima
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.model.rays import chi_radius
from voronoicontour.estimators.near_states import weighted_level
from voronoicontour.geometry.cells.logarithms import from_logs
from voronoicontour.models.base import Model, physical, smooth_parts

# States are classed by their exceedance probability, in steps of its logit.
_LOGITS = np.arange(10, -46, -0.1)
_CLUSTERS, _REPLICATES = 8, 4
# Powers of two: the points of the wide distribution, and of each fitted one in turn.
_WIDE, _FITTED = 15, (12, 14, 16)
# The standard error of the probability that is sought, and that is warned of.
_TOLERANCE, _UNSETTLED = 1.5e-3, 0.02
_RAREST = 1e-15
LEVEL = 0.95
_STATES = 60
_CLOSE = 0.8, 1.25


@dataclass(frozen=True, eq=False)
class Integral:
    """Weighted states with their responses. It counts states, unless it has one of the last two.

    `peaks` is the same source weighted by storms a state. `successors` are the responses in the
    state that follows each one.
    """

    states: Floats
    weights: Floats
    maxima: Maxima
    peaks: Integral | None = None
    successors: Maxima | None = None

    @cached_property
    def typical(self) -> Floats:
        return self.maxima.typical()

    @cached_property
    def _high(self) -> Floats:
        return self.maxima.isf(0.1)

    def contributions(self, level: float) -> Floats:
        """Return each state's part of the probability that a state exceeds the level."""
        return self.weights * self.maxima.sf(level)

    def probability(self, level: float) -> float:
        """Return the states, or the storms, that exceed the level, per state."""
        chances, weights = self.maxima.sf(level), self.weights
        if self.peaks is not None:
            return storm_rate(chances, weights, self.peaks.maxima.sf(level), self.peaks.weights)
        if self.successors is not None:
            # A storm above a level ends at each state above it whose successor is not.
            both = np.minimum(chances, self.successors.sf(level))
            return storm_rate(chances, weights, np.r_[chances, both], np.r_[weights, -weights])
        return min(float(weights @ chances), 1.0)

    def level(self, probability: float) -> float:
        """Return the response that is exceeded with the probability."""
        from scipy.optimize import brentq

        start = weighted_level(self.typical, self.weights, probability)
        if isinstance(self.maxima, Fixed) and self.successors is None:
            return start

        @cache
        def miss(level: float) -> float:
            return float(np.log(max(self.probability(level), 1e-300) / probability))

        upper = weighted_level(self._high, self.weights, probability)
        step = max(upper - start, 0.02 * abs(start)) or 1.0
        sign = 1 if miss(start) > 0 else -1
        for _ in range(80):
            if sign * miss(end := start + sign * step) <= 0:
                return float(brentq(miss, start, end, xtol=1e-7 * step))
            start, step = end, 2 * step
        raise ContourError(
            f"No response is exceeded with probability {probability:g}. Check the response's "
            "distribution; when counting storms, give a longer return period."
        )


def over_record(extended: ExtendedRecord, response: BoundResponse) -> Integral:
    """Return the integral over a record's distribution, by storms if its weights count those."""
    own = Integral(extended.states, extended.weights, response.at(extended.states))
    if extended.sample.durations is None or not response.random:
        return own
    by_states = ExtendedRecord(replace(extended.sample, durations=None))
    return replace(over_record(by_states, response), peaks=own)


def storm_rate(chances: Floats, weights: Floats, peaks: Floats, peak_weights: Floats) -> float:
    """Return the storms a state in which some state exceeds.

    `chances` and `weights` are those of all states. `peaks` and `peak_weights` are the chance in a
    storm's worst state, and the storms a state. The states that are no peak are shared evenly among
    the storms whose peak is worse, and exceed independently. So where the states settle the
    response this counts the peaks above the level, and where every chance is small, the states.
    """
    states, storms = _by_class(chances, weights), _by_class(peaks, peak_weights)
    middles = special.expit(np.r_[np.inf, _LOGITS - 0.05])
    chance = np.divide(_by_class(chances, weights * chances), states, out=middles, where=states > 0)
    # A storm that is still above a level is above every lower one, and has at least one state.
    above = np.minimum(np.maximum.accumulate(storms.cumsum()), states.cumsum())
    storms = np.diff(above, prepend=0)
    others = np.divide(states - storms, above, out=np.zeros(len(above)), where=above > 0)
    expected = (chance * others)[::-1].cumsum()[::-1]
    return max(float(storms @ (chance - (1 - chance) * np.expm1(-expected))), 0.0)


def _by_class(chances: Floats, weights: Floats) -> Floats:
    """Sum the weights in each class, from certain to impossible."""
    steps = np.ceil((_LOGITS[0] - special.logit(chances)) / (_LOGITS[0] - _LOGITS[1]))
    sums = np.bincount(steps.clip(0, len(_LOGITS)).astype(int), weights, len(_LOGITS) + 1)
    return sums.astype(float)


@dataclass(frozen=True, eq=False)
class _Normal:
    """The distribution of mean + factor · z, from which 2^power points are drawn."""

    mean: Floats
    factor: Floats
    power: int

    def points_density(self, z: Floats) -> Floats:
        """Return the points in a unit of volume, without the normal density's constant."""
        white = (z - self.mean) @ np.linalg.inv(self.factor).T
        peak = 2.0**self.power / abs(np.linalg.det(self.factor))
        return peak * np.exp(-np.einsum("ij,ij->i", white, white) / 2)


def over_model(
    model: Model,
    response: BoundResponse,
    *,
    probability: float | None = None,
    level: float = 0.0,
    rho: Floats | None = None,
    rough: bool = False,
) -> tuple[Integral, float]:
    """Return states that resolve the probability, or else the level, and their relative error.

    With `rho` the normal scores are AR(1) processes, and storms are counted. `rough` states serve
    only to show where the exceedances come from.
    """
    dimension, scale = len(model.names), probability or 1e-5
    while True:
        reach = float(chi_radius(1e-4 * scale, dimension))
        factor = np.eye(dimension) * max(reach / np.sqrt(dimension + 5), 1.2)
        wide = _Normal(np.zeros(dimension), factor, _WIDE + (dimension > 2))
        integral, z, groups = _draw(model, response, [wide], reach, rho)
        if probability or (found := integral.probability(level)) > scale / 3 or scale <= _RAREST:
            break
        scale = max(found / 3, 1e-4 * scale, _RAREST)
    for power in _FITTED[: 1 if rough else None]:
        level = integral.level(probability) if probability else level
        if not (parts := integral.contributions(level)).any():
            # A narrow peak may lie between the points, so look beside the highest.
            parts[np.argsort(-integral.typical)[:_CLUSTERS]] = 1
        normals = [wide, *_fit_normals(z, parts, power)]
        integral, z, groups = _draw(model, response, normals, reach, rho)
        parts = integral.contributions(level)
        if integral.successors is not None:
            parts = parts * (1 - integral.successors.sf(level))
        sums = np.bincount(groups, parts, _REPLICATES)
        error = float(sums.std(ddof=1) * np.sqrt(_REPLICATES) / max(sums.sum(), 1e-300))
        if error < _TOLERANCE * (1 if rho is None else 4):
            break
    if error > _UNSETTLED and not rough:
        warn(
            "unconverged",
            "The long-term integral did not converge: its probability has a standard error of "
            f"{100 * error:.0f} %. The response may have a very narrow peak.",
        )
    return integral, error


def _draw(
    model: Model, response: BoundResponse, normals: list[_Normal], reach: float, rho: Floats | None
) -> tuple[Integral, Floats, Ints]:
    """Return the weighted states, their normal scores, and the replicate that each is in."""
    from scipy.stats import qmc

    count, drawn, replicates = len(model.names), [], []
    for seed, normal in enumerate(normals):
        engine = qmc.Sobol(count * (1 if rho is None else 2), rng=np.random.default_rng(seed))
        points = special.ndtri(engine.random_base2(normal.power) + 2.0**-31)
        points[:, :count] = normal.mean + points[:, :count] @ normal.factor.T
        drawn.append(points)
        replicates.append(np.arange(len(points)) * _REPLICATES // len(points))
    points = np.vstack(drawn)
    kept = np.linalg.norm(points[:, :count], axis=1) < reach
    z, noise, groups = points[kept, :count], points[kept, count:], np.concatenate(replicates)[kept]
    weights = np.exp(-(z**2).sum(axis=1) / 2) / sum(each.points_density(z) for each in normals)
    # The AR(1) process is defined in the scores of the model's own transform.
    parts = smooth_parts(model) if rho is None else [(1.0, partial(physical, model))]
    states = np.vstack([transform(z) for _, transform in parts])
    weights = np.concatenate([share * weights for share, _ in parts]) + 1e-300
    successors = None
    if rho is not None:
        successors = response.at(physical(model, rho * z + np.sqrt(1 - rho**2) * noise))
    integral = Integral(states, weights, response.at(states), successors=successors)
    return integral, np.tile(z, (len(parts), 1)), np.tile(groups, len(parts))


def draw_by_share(shares: Floats, count: int) -> Ints:
    """Return rows drawn evenly in proportion to their shares."""
    total = shares.cumsum()
    return np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])


def _fit_normals(z: Floats, shares: Floats, power: int) -> list[_Normal]:
    """Cover the points that contribute, by halving their widest cluster again and again."""
    clusters = [z[draw_by_share(shares, 4000)]]
    for _ in range(_CLUSTERS - 1):
        scatter = [len(each) * each.var(axis=0).sum() for each in clusters]
        if max(scatter) < 1e-12:
            break
        widest = clusters.pop(int(np.argmax(scatter)))
        apart = widest - widest.mean(axis=0)
        side = apart @ np.linalg.eigh(apart.T @ apart)[1][:, -1] > 0
        clusters += [widest[side], widest[~side]]
    # Wider than the clusters, so that no point at their edges weighs much.
    floor = 0.02 * np.eye(z.shape[1])
    return [
        _Normal(each.mean(axis=0), np.linalg.cholesky(2 * np.cov(each.T, ddof=0) + floor), power)
        for each in clusters
    ]


def response_interval(
    extended: ExtendedRecord, response: BoundResponse, level: float
) -> tuple[float, float]:
    """Return the limits of a long-term level, as `ExtendedRecord.resample` does for a plane.

    The states that set the level move with their refitted margins, each keeping its fractile. The
    level also moves with the blocks that they come from, less what those margins account for.
    """
    integral = Integral(extended.states, extended.weights, response.at(extended.states))
    parts = integral.contributions(level)
    if not 0 < (probability := float(parts.sum())) < 0.5:
        return level, level
    high, low = (integral.level(share * probability) for share in WINDOW[::2])
    if not (near := integral.contributions(low) - integral.contributions(high)).any():
        return level, level
    # Rarer states move further, so only those close to the level's own rank stand for it.
    above_it, below_it = (integral.level(share * probability) for share in _CLOSE)
    close = integral.contributions(below_it) - integral.contributions(above_it)
    rows = draw_by_share(np.maximum(close if close.any() else near, 0), _STATES)
    draws = extended.draws
    moved = from_logs(
        (extended.points[rows] + extended.state_moves(rows)).reshape(-1, len(extended.states.T)),
        extended.logged,
    )
    before = response.at(extended.states[rows])
    chances = before.sf(level).clip(1e-12, 0.99)
    after = response.at(moved).isf(np.tile(chances, len(draws))).reshape(len(draws), -1)
    shifts = (after - before.isf(chances)).mean(axis=1)

    def log_counts(shares: Floats) -> Floats:
        by_block = np.bincount(extended.distribution.blocks, shares, draws.shape[1])
        return np.log(np.maximum(draws @ by_block / max(by_block.sum(), 1e-300), 0.1))

    weights = extended.weights
    tails = [
        log_counts(weights * (x >= weighted_level(x, weights, probability)))
        for x in np.vstack([extended.states.T, -extended.states.T])
    ]
    own, known = log_counts(parts), np.column_stack(tails)
    unexplained = own - known @ np.linalg.lstsq(known, own, rcond=None)[0]
    slope = (high - low) / np.log(WINDOW[2] / WINDOW[0])
    below, above = interval(shifts + slope * unexplained, LEVEL)
    return level + float(below), level + float(above)
