"""What a scatter table shows. It has no storms, so it can cast doubt but not fail a contour."""

import numpy as np

from voronoicontour.checks.evidence.finding import describe_ratio
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import number
from voronoicontour.records.record import Record, row_weights

# One storm has several states, so a right contour may show a few times its share.
_TOO_OFTEN = 3.0


def scatter_doubt(
    contour: Contour, table: Record, axes: list[int], target: float | None
) -> str | None:
    """Say if the classes wholly above a variable's largest value hold too much of the time."""
    widths = table.bins
    if widths is None:
        widths = np.array([np.diff(np.unique(x)).min(initial=np.ptp(x)) for x in table.values.T])
    floors, weights = (table.values - widths / 2)[:, axes], row_weights(table)
    shares = weights @ (floors >= contour.bounds[1]) / weights.sum()
    if target is None or shares.max() <= _TOO_OFTEN * target:
        return None
    axis = int(shares.argmax())
    return (
        f"The scatter table exceeds its largest {contour.names[axis]}, "
        f"{number(contour.bounds[1, axis])}, {describe_ratio(shares[axis] / target)} as often as "
        f"the target allows, and reaches at least {number(floors[weights > 0, axis].max())}."
    )
