"""How often storms exceed a level, when each of their states does so only by chance."""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats

# States are classed by their exceedance probability, in steps of its logit.
_LOGITS = np.arange(10, -46, -0.1)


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
