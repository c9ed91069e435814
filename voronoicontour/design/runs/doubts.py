"""Doubts about the runs: results that repeat exactly, states that stand out, heavy tails."""

import numpy as np
from scipy import optimize

from voronoicontour.arrays import Bools, Floats
from voronoicontour.contours.summary import number
from voronoicontour.design.runs.maxima import (
    GUMBEL_SKEWNESS,
    StateMoments,
    sampling_errors,
    state_moments,
)
from voronoicontour.design.runs.surrogate import Surrogate, fit_surrogate
from voronoicontour.errors import ContourError, counted, warn

# So many rounded values all come an even number of times by chance less than once in 4,000.
_MANY_VALUES = 12
# A state stands out if it is this many deviations from what the others predict, and this far in
# asinh(mean / unit), which is a factor of 1.5.
_DEVIATIONS, _GAP = 5.0, 0.4
# One in ten of the states are set aside together, up to this many, lest they hide each other.
_MOST_SUSPECTS = 5
_LEAST_POWER = 0.1
# Of the largest of 100 Rayleigh peaks, as a linear response has in a block.
_RAYLEIGH_SKEWNESS = 0.114


def independent_rows(states: Floats, maxima: Floats) -> Bools:
    """Return the rows that are no copies of others, and warn of those that are."""
    group = np.unique(states, axis=0, return_inverse=True)[1].ravel()
    keep = np.ones(len(maxima), dtype=bool)
    for rows in (np.flatnonzero(group == each) for each in range(group.max() + 1)):
        values, counts = np.unique(maxima[rows], return_counts=True)
        if len(values) < 3 or (counts > 1).sum() < max(3, len(values) / 4):
            continue
        # Rounded values tie by chance, but lie whole steps apart and tie unevenly.
        steps = np.diff(values) / np.diff(values).min()
        if np.abs(steps - steps.round()).max() > 0.01:
            own = np.ones_like(counts)
            # The rows at a floor or a cap are not all copies of one.
            own[[0, -1]] = np.maximum(counts[[0, -1]] // np.median(counts[counts > 1]), 1)
        elif len(values) >= _MANY_VALUES:
            own = counts // np.gcd.reduce(counts)
        else:
            continue
        for value, count in zip(values, own, strict=True):
            keep[rows[maxima[rows] == value][count:]] = False
    if not keep.all():
        warn(
            "runs",
            f"{(~keep).sum()} rows repeat others exactly, in "
            f"{counted(len(set(group[~keep])), 'state')}, and are counted once. Give each run of a "
            "state a new seed.",
        )
    return keep


def check_ties(states: Floats, maxima: Floats, moments: StateMoments) -> None:
    """Refuse a response that is capped, and warn of other ties, which no GEV has.

    Where many maxima of a state are equal, only their mean is used. A cap, or such ties in most of
    the states with the largest response, is refused.
    """
    if not moments.tied.any() or not moments.scatters:
        return
    top = maxima.max()
    at_top = np.unique(states[maxima == top], axis=0, return_counts=True)[1]
    below = np.unique(maxima)[-2]
    # Rounding ties the largest value too, but leaves it rarer than the next.
    if at_top.max() > 2 and at_top.sum() > 2 * (maxima == below).sum():
        raise ContourError(
            f"The results stop at {number(top)}, which {at_top.sum()} rows have, so they show no "
            "tail. Give the response before it is capped, and cap the answer. If that value marks "
            "a failed run, leave it empty; if runs shared a seed, give each a new one."
        )
    largest = np.argsort(moments.mean)[-max(len(moments.mean) // 4, 1) :]
    if moments.tied[largest].mean() > 0.5:
        raise ContourError(
            "Most of the states with the largest response have many equal maxima, so they show no "
            "tail. Give more digits, or the response before a threshold is applied, or longer "
            "blocks; and give each run a new seed."
        )
    warn(
        "runs",
        f"Many maxima are equal in {moments.tied.sum()} of {len(moments.tied)} states, as from "
        "rounding, a floor or a threshold. Only the mean of those is used, and the interval may "
        "be wide or miss. If you can, give more digits, or the response before the threshold.",
    )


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
