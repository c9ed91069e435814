"""The long-term response over a surrogate's posterior, and the runs that would narrow it most."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from voronoicontour.arrays import Bools, Floats, Ints, row_dots
from voronoicontour.design.runs.maxima import Gev
from voronoicontour.design.runs.states import WeightedStates, rarest
from voronoicontour.design.runs.surrogate import Surrogate
from voronoicontour.errors import ContourError

CONFIDENCE = 0.95
_DRAWS, _SAMPLED_STATES = 400, 800
# Levels are sought by bisection in asinh(level / unit), within this of zero.
_REACH = 24.0
# States nearer than this, as a regression's inputs, are the same state.
_SAME = 2e-3
# A run is taken to tell no more than this share of the variance in its own state, which keeps a
# deterministic response's runs from crowding on one spot.
_LEAST_NOISE = 1e-3


@dataclass(frozen=True, eq=False)
class Posterior:
    """The long-term response at the processes' means, and in draws from them.

    Attributes
    ----------
    level : float
        At the means. It and `best` are counted from the surrogate's origin.
    best : Gev
        The fitted distribution in every state.
    levels : ndarray, shape (draws,)
    rows : ndarray of int, shape (k,)
        The states on which the draws were made.
    covariances, gradients : list of ndarray, shapes (k, k) and (k, draws)
        For each process: its covariance, and the effect of each of its values on the log of the
        exceedance probability.
    """

    level: float
    best: Gev
    levels: Floats
    rows: Ints
    covariances: list[Floats]
    gradients: list[Floats]

    @property
    def quantiles(self) -> Floats:
        """The interval's lower end, the estimate, and the upper end.

        The estimate is the draws' median: the processes' means smooth peaks away, and err low.
        """
        return np.quantile(self.levels, [(1 - CONFIDENCE) / 2, 0.5, (1 + CONFIDENCE) / 2])


def return_level(
    gev: Gev, weights: Floats, blocks: float, probability: Floats | float, unit: float
) -> Floats:
    """Return the level that is exceeded with the probability; the states are the last axis."""
    middle = np.zeros(np.broadcast_shapes(gev.location.shape[:-1], np.shape(probability)))
    for step in _REACH / 2 ** np.arange(1, 20):
        above = gev.exceedance(unit * np.sinh(middle)[..., None], blocks) @ weights > probability
        middle += np.where(above, step, -step)
    if np.abs(middle).max() > 0.99 * _REACH:
        raise ContourError(
            "The results leave the long-term response unbounded. Look for a run that diverged, "
            "and leave its response empty; or add runs over a wider range of states."
        )
    return unit * np.sinh(middle)


def draw_posterior(
    surrogate: Surrogate,
    states: WeightedStates,
    blocks: float,
    probability: float,
    rng: np.random.Generator,
) -> Posterior:
    """Sum the response over all the states, and then draws of it over a sample of them."""
    inputs, unit = states.inputs(states.values), surrogate.unit
    marginals = [process.marginal(inputs) for process in surrogate.processes]
    best = surrogate.distribution([mean for mean, _ in marginals])
    level = float(return_level(best, states.weights, blocks, probability, unit))
    rows, inclusion = _sample_states(surrogate, marginals, states, blocks, probability, rng)
    weights = states.weights[rows] / inclusion

    means, covariances = zip(*(p.joint(inputs[rows]) for p in surrogate.processes), strict=True)
    moves = [_draw_normal(covariance, rng) for covariance in covariances]
    drawn = surrogate.distribution([m + move for m, move in zip(means, moves, strict=True)])
    # A sum over a sample of the states has an error of its own, which each draw is given.
    shares = contributions(best, states.weights, blocks, level, unit)[rows] / inclusion
    error = np.sqrt((1 - inclusion * (not states.sampled)) @ shares**2)
    targets = probability * np.exp(error * rng.standard_normal(_DRAWS))
    levels = return_level(drawn, weights, blocks, targets, unit)
    offset = level - return_level(surrogate.distribution(means), weights, blocks, probability, unit)

    # By Stein's lemma, the slope of a regression on a normal value is the mean gradient.
    shares = contributions(drawn, weights, blocks, levels[:, None], unit)
    slopes = [(shares * move).sum(axis=0) / (move**2).sum(axis=0) for move in moves]
    # A state's gradient is large in those draws in which it contributes.
    relative = (shares / np.maximum(shares.mean(axis=0), 1e-300)).T
    gradients = [slope[:, None] * relative for slope in slopes]
    return Posterior(
        level, best, levels + offset + surrogate.origin, rows, list(covariances), gradients
    )


def contributions(
    gev: Gev, weights: Floats, blocks: float, level: Floats | float, unit: float
) -> Floats:
    """Return each state's share of the probability that a level is exceeded."""
    # Just below the level, so that the state at which a fixed response equals it counts.
    parts = weights * gev.exceedance(level - 2e-4 * np.hypot(level, unit), blocks)
    return parts / np.maximum(parts.sum(axis=-1, keepdims=True), 1e-300)


def _draw_normal(covariance: Floats, rng: np.random.Generator) -> Floats:
    """Return antithetic draws about zero, shape (draws, k)."""
    factor = np.linalg.cholesky(covariance + 1e-8 * np.eye(len(covariance)))
    half = rng.standard_normal((_DRAWS // 2, len(covariance))) @ factor.T
    return np.vstack([half, -half])


def _sample_states(
    surrogate: Surrogate,
    marginals: list[Floats],
    states: WeightedStates,
    blocks: float,
    probability: float,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    """Draw the states that matter, or may; return them, and the chance that each had."""
    weights, unit = states.weights, surrogate.unit
    if len(weights) <= _SAMPLED_STATES:
        return np.arange(len(weights)), np.ones(len(weights))
    scores = np.array([[-1.0], [0.0], [1.0], [2.5]])
    shifted = surrogate.distribution([mean + scores * deviation for mean, deviation in marginals])
    # A fixed response gives no share to the states just below its level, which draws do reach.
    targets = probability * np.array([4.0 if shifted.scale is None else 1.0, 1, 1, 1])
    levels = return_level(shifted, weights, blocks, targets, unit)
    # The highest is set against the best estimate, to find all that might rival it.
    shares = contributions(shifted, weights, blocks, levels[[0, 1, 2, 1], None], unit)
    parts = np.vstack([shares, np.sqrt(shares[3]), states.possible * 1.0])
    size = (parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)).sum(axis=0) + 1e-12
    inclusion = size
    for _ in range(20):
        inclusion = np.minimum(inclusion * _SAMPLED_STATES / inclusion.sum(), 1)
    # Systematic sampling, along the response, so that each range of it gets its due.
    order = np.argsort(marginals[0][0], kind="stable")
    taken = np.diff(np.floor(np.r_[0, inclusion[order].cumsum()] + rng.random())) > 0
    return order[taken], inclusion[order[taken]]


def among(candidates: Floats, tried: Floats) -> Bools:
    """Return the candidates that are a state tried, to the decimals that it was given with."""
    steps = np.zeros(tried.shape)
    for decimals in range(6, 0, -1):
        steps[np.abs(tried - tried.round(decimals)) < 1e-9] = 10.0**-decimals
    # One whole number among decimals is chance.
    steps[:, (tried == tried.round()).all(axis=0) & (len(tried) > 2)] = 1
    found = np.zeros(len(candidates), dtype=bool)
    for state, step in zip(tried, steps, strict=True):
        found |= (np.abs(candidates - state) <= step / 2 + 1e-9).all(axis=1)
    return found


def spread_states(
    states: WeightedStates, count: int, tried: Floats, probability: float, rng: np.random.Generator
) -> Floats:
    """Return possible states, each as far as can be from those tried and those before it.

    They cover all that occur within the return period. Fewer come back if there are no more.
    """
    likely = states.possible & ~rarest(states.weights, probability)
    candidates = states.rounded[likely if likely.sum() >= count else states.possible]
    # In logarithms, most of the runs would go to calms.
    inputs, chosen = states.inputs(candidates, logarithms=False), []
    distances = np.full(len(inputs), 1e3)
    if len(tried) and len(inputs):
        distances = KDTree(states.inputs(tried, logarithms=False)).query(inputs)[0]
        distances[among(candidates, tried)] = 0
    for _ in range(count):
        if not (distances > _SAME).any():
            break
        # Any of the nearly farthest, so that the runs do not all lie on the outline.
        chosen.append(
            row := rng.choice(np.flatnonzero(distances > max(0.7 * distances.max(), _SAME)))
        )
        distances = np.minimum(distances, np.linalg.norm(inputs - inputs[row], axis=1))
    return candidates[chosen]


def informative_states(
    states: WeightedStates,
    count: int,
    ran: Floats,
    failed: Floats,
    surrogate: Surrogate,
    posterior: Posterior,
) -> Floats:
    """Return the possible states whose runs most reduce the variance of the long-term response.

    Each is chosen as if those before it had been run. Fewer come back if there are no more.
    """
    candidates, free = states.rounded[posterior.rows], states.possible[posterior.rows]
    inputs, covariances = states.inputs(candidates), [c.copy() for c in posterior.covariances]
    noises = [process.noise for process in surrogate.processes]
    # The covariance of each candidate's value with the long-term response, draw by draw. Squaring
    # before averaging sends runs also to states that are decisive in only a few of the draws.
    effects = [c @ gradient for c, gradient in zip(covariances, posterior.gradients, strict=True)]

    def near(point: Floats) -> Bools:
        return np.linalg.norm(inputs - point, axis=1) <= _SAME

    def observe(row: int) -> None:
        for covariance, effect, noise in zip(covariances, effects, noises, strict=True):
            gain = covariance[row] / (covariance[row, row] * (1 + _LEAST_NOISE) + noise)
            effect -= np.outer(gain, effect[row])
            covariance -= np.outer(gain, covariance[row])

    free &= ~among(candidates, failed)
    # A failed run counts as made, or its neighbours would be proposed for ever.
    for point in states.inputs(failed):
        free &= ~near(point)
        observe(int(np.linalg.norm(inputs - point, axis=1).argmin()))
    if len(surrogate.processes) == 1 or surrogate.assumed == "scale":
        # The response may be fixed, and would then only repeat itself.
        free &= KDTree(states.inputs(ran)).query(inputs)[0] > _SAME
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        gains = sum(
            row_dots(effect, effect) / (covariance.diagonal() + noise)
            for covariance, effect, noise in zip(covariances, effects, noises, strict=True)
        )
        chosen.append(row := int(np.where(free, gains, -1).argmax()))
        free &= ~near(inputs[row])
        observe(row)
    return candidates[chosen]
