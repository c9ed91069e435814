"""Repairing the cell of a record's tails without moving any variable's own return value."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.planes import Planes
from voronoicontour.contours.repair import enlarged, reach_of
from voronoicontour.estimators.states import States
from voronoicontour.geometry.polytope import Region
from voronoicontour.geometry.projection import project_within
from voronoicontour.geometry.surface import Surface

# Gaps are closed in this many passes, widest first, since closing one narrows those around it.
_PASSES = 4


def confined(planes: Planes, tails: States, region: Region, held: Floats | None) -> Region:
    """Return the region with round tops, reaching every plane, and holding the points `held`."""
    points = tails.tops(planes.probability)
    points = points if held is None else np.vstack([points, held])
    limits = planes.box()
    assert limits is not None
    if isinstance(region, Surface):
        inside = np.clip(planes.frame.restore(region.vertices), *tails.box(planes.probability))
        region = Surface.around(planes.frame.whiten(np.vstack([inside, points])))
    else:
        region = enlarged(region, planes.frame.whiten(points))
    directions, offsets = planes.directions, planes.estimate.offsets
    for left in reversed(range(_PASSES)):
        nearest, reach = reach_of(region, directions)
        gaps = offsets - reach
        wide = gaps > max(left / _PASSES * gaps.max(), 1e-10)
        if wide.any():
            moved = project_within(nearest[wide], directions[wide], gaps[wide], limits)
            region = enlarged(region, moved)
        directions, offsets = directions[gaps > 0], offsets[gaps > 0]
        if not len(offsets):
            break
    return region
