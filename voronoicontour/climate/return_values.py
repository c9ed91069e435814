"""Return values of one variable, and the values of other variables that go with them.

Where variables have gaps of their own, the rows that have them all may miss the worst storms. So
each variable can be fitted alone, on all its rows, and a joint record then given those tails.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.climate.extension import WINDOW, Distribution
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.margins import IN_TAIL, LOG_TAIL_SHARES, SCORES, TAIL_SCORE
from voronoicontour.climate.projections import storm_curve
from voronoicontour.climate.resampling import REPLICATES, draw_resamples, interval
from voronoicontour.climate.sample import count_storms, sample_of
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.record import Record

# The percentiles of an associated value: its range and its median.
PERCENTILES = np.array([0.05, 0.5, 0.95])
# Only the upper tail is replaced, so that everyday seas stay where the record has them.
_TAIL_WEIGHTS = np.clip(SCORES - TAIL_SCORE + 1, 0, 1)


def _storm_curve(fitted: FittedRecord, column: int) -> tuple[Floats, Floats]:
    assert fitted.durations is not None and fitted.state_hours is not None
    return storm_curve(fitted.durations[column], fitted.share * HOURS_PER_YEAR / fitted.state_hours)


def _scores(fitted: FittedRecord, probabilities: Floats, column: int, storms: bool) -> Floats:
    """Return the normal scores of the levels that storms, or states, exceed with these chances."""
    shares = np.log(probabilities)
    if storms:
        shares = np.interp(shares, *_storm_curve(fitted, column)[::-1])
    return -special.ndtri_exp(np.minimum(shares, np.log(0.5)))


def return_levels(
    fitted: FittedRecord, probabilities: Floats, column: int = 0, *, storms: bool = True
) -> Floats:
    """Return a variable's level at each probability a state."""
    assert fitted.margins is not None
    return np.interp(_scores(fitted, probabilities, column, storms), SCORES, fitted.margins[column])


def margin_moves(fitted: FittedRecord) -> Floats:
    """Return how far a lone variable's margin moves in each resample."""
    return draw_resamples(sample_of(fitted), REPLICATES, 0)[1][0]


def return_intervals(
    fitted: FittedRecord, moves: Floats, probabilities: Floats, level: float
) -> Floats:
    """Return the lower and upper limits of a lone variable's levels by storms, shape (2, k)."""
    scores = _scores(fitted, probabilities, 0, storms=True)
    at_scores = np.array([np.interp(scores, SCORES, each) for each in moves])
    return return_levels(fitted, probabilities) + np.array(interval(at_scores, level))


def with_own_margins(record: Record, alone: list[FittedRecord]) -> FittedRecord:
    """Return a joint record whose variables have the return values that they have `alone`."""
    joint = count_storms(record)
    assert joint.margins is not None and joint.durations is not None and joint.state_hours
    margins, durations = joint.margins.copy(), joint.durations.copy()
    for column, own in enumerate(alone):
        assert own.margins is not None and own.durations is not None and own.state_hours
        steps, tail = joint.state_hours / own.state_hours, own.margins[0].copy()
        durations[column] = max(own.durations[0] / steps, 1)
        if steps != 1:
            # At another time step, the same storms a year are another share of the states.
            curve = _storm_curve(replace(joint, durations=durations), column)
            tail[IN_TAIL] = return_levels(own, np.exp(np.interp(LOG_TAIL_SHARES, *curve)) / steps)
        margins[column] = _TAIL_WEIGHTS * tail + (1 - _TAIL_WEIGHTS) * margins[column]
        # Where the tail is the lower, the states below it give way.
        margins[column] = np.minimum.accumulate(margins[column, ::-1])[::-1]
    return replace(joint, margins=margins, durations=durations)


def associated_values(distribution: Distribution, column: int, level: float) -> Floats:
    """Return each variable's `PERCENTILES` among the states near a level, shape (3, n)."""
    values, weights = distribution.values, distribution.weights
    order = np.argsort(-values[:, column], kind="stable")
    ranks = weights[order].cumsum()
    place = min(int(np.searchsorted(-values[order, column], -level)), len(order) - 1)
    # A level past the last copy, or inside one heavy state, still needs states around it.
    first, last = np.searchsorted(ranks, WINDOW[::2] * ranks[place])
    near = order[min(first, max(place - 20, 0)) : max(last, place + 20)]
    found = []
    for each in values[near].T:
        shares = weights[near][ranked := np.argsort(each)] / weights[near].sum()
        found.append(np.interp(PERCENTILES, shares.cumsum() - shares / 2, each[ranked]))
    return np.transpose(found)
