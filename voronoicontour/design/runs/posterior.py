"""The long-term response of a surrogate, and its spread over the Gaussian processes' posterior."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.design.runs.maxima import Gev
from voronoicontour.design.runs.states import WeightedStates
from voronoicontour.design.runs.surrogate import Surrogate
from voronoicontour.errors import ContourError

CONFIDENCE = 0.95
_DRAWS, _SAMPLED_STATES = 400, 800
# Levels are sought by bisection in asinh(level / unit), within this of zero.
_REACH = 24.0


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
