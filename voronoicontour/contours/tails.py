"""What a contour from the tail of the states keeps of that tail, and says about it."""

import numpy as np

from voronoicontour.contours.contour import Contour, annotated
from voronoicontour.estimators.states import REPLICATES, States, interval
from voronoicontour.estimators.tailcurve import CONSTANTS
from voronoicontour.geometry.bent import from_logs

_LEVEL = 0.95


def described(contour: Contour, tails: States) -> Contour:
    """Add notes, the return values' intervals, and the sample for a saved contour's questions."""
    assert contour.probability is not None
    (low, high), axes = tails.box(contour.probability), np.eye(len(contour.names))
    note = (
        f"Each plane extrapolates the top {100 * CONSTANTS.share:g} % of the states in its "
        "direction, within each variable's own return value."
    )
    if ended := np.array(contour.names)[tails.sample.floored & (low == 0)].tolist():
        note += f" It stops at zero in {', '.join(ended)}, which the record never goes below."
    moves = np.array(list(tails.resampled(axes, contour.probability, REPLICATES, 0))).T
    limits = from_logs(high + np.array(interval(moves, _LEVEL)), tails.sample.logged)
    intervals = {"level": _LEVEL, "limits": dict(zip(contour.names, limits.T, strict=True))}
    return annotated(contour, note, intervals=intervals, tail=tails.sample.to_table())
