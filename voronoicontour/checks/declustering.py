"""P-values for the number and the lengths of storms."""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats


def count_p_value(storms: int, expected: float) -> float:
    """Return P(N ≥ storms) for N ~ Poisson(expected), the expected number of exceeding states.

    A storm holds at least one state, so the storms are at worst a Poisson count of that mean.
    """
    return float(special.gammainc(storms, expected)) if storms else 1.0


def length_p_value(lengths: Floats, expected: float) -> float:
    """Return the p-value of storms of these lengths, given the expected number of states.

    Storms of h states or more can come at most expected / h times, however states cluster. One
    storm alone is no evidence: any contour is exceeded some day.
    """
    longest = np.maximum(np.sort(lengths)[::-1], 1)
    p_values = special.gammainc(np.arange(1, len(longest) + 1), expected / longest)
    return float(p_values[1:].min(initial=1))


def least_exceedances(lengths: Floats, level: float) -> float:
    """Return the lower confidence limit of the expected sum of storms' lengths, in states.

    The sum is a weighted Poisson count, which is taken as a gamma variable of the same mean and
    variance. For storms of one length that is the exact Poisson limit. It needs no fitted tail, so
    it is the sharper limit for a level that the record has exceeded several times. As above, one
    storm alone is no evidence.
    """
    if len(lengths) < 2:
        return 0.0
    total, variance = float(lengths.sum()), float(lengths @ lengths)
    return variance / total * float(special.gammaincinv(total**2 / variance, (1 - level) / 2))
