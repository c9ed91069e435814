"""The sampling interval of a long-term response, from block resamples of its record."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.climate.extension import WINDOW
from voronoicontour.climate.resampling import interval
from voronoicontour.design.responses.function import BoundResponse
from voronoicontour.design.responses.integral import Integral
from voronoicontour.design.responses.sampling import draw_by_share
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.near_states import weighted_level
from voronoicontour.geometry.cells.logarithms import from_logs

LEVEL = 0.95
_STATES = 60
_CLOSE = 0.8, 1.25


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
    draws, margins = extended.resamples
    moved = from_logs(
        (extended.points[rows] + extended.state_moves(rows, margins)).reshape(
            -1, len(extended.states.T)
        ),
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
