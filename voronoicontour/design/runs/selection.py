"""Choosing the states to simulate: spread out at first, and then where they tell most."""

import numpy as np
from scipy.spatial import KDTree

from voronoicontour.arrays import Bools, Floats, row_dots
from voronoicontour.design.runs.posterior import Posterior
from voronoicontour.design.runs.states import WeightedStates, rarest
from voronoicontour.design.runs.surrogate import Surrogate

# States nearer than this, as a regression's inputs, are the same state.
_SAME = 2e-3
# A run is taken to tell no more than this share of the variance in its own state, which keeps a
# deterministic response's runs from crowding on one spot.
_LEAST_NOISE = 1e-3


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
