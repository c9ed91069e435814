"""Second fits that test the first: without the states that stand out, and on another scale."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from voronoicontour.arrays import Bools, Floats
from voronoicontour.design.runs.maxima import (
    GUMBEL_SKEWNESS,
    StateMoments,
    sampling_errors,
    state_moments,
)
from voronoicontour.design.runs.surrogate import Surrogate, fit_surrogate

# A state stands out if it is this many deviations from what the others predict, and this far in
# asinh(mean / unit), which is a factor of 1.5.
_DEVIATIONS, _GAP = 5.0, 0.4
# One in ten of the states are set aside together, up to this many, lest they hide each other.
_MOST_SUSPECTS = 5
_LEAST_POWER = 0.1
# Of the largest of 100 Rayleigh peaks, as a linear response has in a block.
_RAYLEIGH_SKEWNESS = 0.114


def outlying_states(inputs: Floats, moments: StateMoments, surrogate: Surrogate) -> Bools:
    """Return the states whose mean is far from what the other states predict."""
    suspect, regressor = np.zeros(len(inputs), dtype=bool), surrogate.processes[0].regressor
    if len(inputs) < 10:
        return suspect
    precision = np.linalg.inv(regressor.L_ @ regressor.L_.T)
    for _ in range(min(len(inputs) // 10, _MOST_SUSPECTS)):
        # Leave-one-out residuals over their deviations; then the worst is eliminated.
        scores = (
            precision @ regressor.y_train_ / np.sqrt(np.where(suspect, 1, precision.diagonal()))
        )
        suspect[row := np.where(suspect, -1, np.abs(scores)).argmax()] = True
        precision -= np.outer(precision[row], precision[row]) / precision[row, row]
    # A kernel that was fitted with an outlier has bent to it.
    rest = fit_surrogate(inputs[~suspect], moments.select(~suspect))
    mean, deviation = rest.processes[0].marginal(inputs)
    gap = np.abs(np.arcsinh((moments.mean - rest.origin) / rest.unit) - mean)
    spread = np.sqrt(deviation**2 + rest.processes[0].noise)
    return suspect & (gap > np.maximum(_DEVIATIONS * spread, _GAP))


def rayleigh_power(states: Floats, sizes: Floats) -> float:
    """Return the power of maxima, none below zero, that gives them a linear response's L-skewness.

    It is 1 unless they are clearly more skewed than Gumbel's.
    """
    moments = state_moments(states, sizes)
    rows = (moments.counts > 2) & ~moments.tied
    if not rows.any():
        return 1.0
    _, _, intercept, slope, variance = sampling_errors(moments.counts[rows])

    def excess(power: float) -> float:
        skewness = (state_moments(states, sizes**power).l_skewness[rows] - intercept) / slope
        return float(np.average(skewness, weights=slope**2 / variance) - _RAYLEIGH_SKEWNESS)

    if excess(1.0) <= GUMBEL_SKEWNESS - _RAYLEIGH_SKEWNESS + 2 / np.sqrt(
        (slope**2 / variance).sum()
    ):
        return 1.0
    if excess(_LEAST_POWER) >= 0:
        return _LEAST_POWER
    return float(optimize.brentq(excess, _LEAST_POWER, 1, xtol=1e-3))


def on_rayleigh_scale(
    states: Floats, maxima: Floats, origin: float, quantiles: Callable[[StateMoments], Floats]
) -> tuple[float, Floats] | None:
    """Return that power and the `quantiles` of a fit to it, if the maxima are clearly skewed."""
    origin = min(origin, float(maxima.min()))
    if (power := rayleigh_power(states, maxima - origin)) == 1:
        return None
    found = quantiles(state_moments(states, (maxima - origin) ** power))
    return power, origin + np.sign(found) * np.abs(found) ** (1 / power)
