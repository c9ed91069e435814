"""Setting aside the points of a large sample that cannot be among the largest in any direction."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, blocks, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.estimators.sample.order_statistics import Selector
from voronoicontour.geometry.directions import even_directions, furthest
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.whitening import Whitening, whitening

_PILOT = 100_000
# Corners of the successive cores: the first is cheap to test and the last is tight.
_CORNERS = {2: (8, 48), 3: (14, 40, 150), 4: (16, 80)}


@dataclass(frozen=True, eq=False)
class Pruned:
    """The points kept, and for any directions a bound on u·x over those set aside.

    An order statistic of the kept points that is not below the bound is that of the whole
    sample. How the core was chosen affects only the speed, never the result.
    """

    kept: Selector
    bound: Callable[[Floats], Floats]


def prune(points: Floats, rank: int, directions: Floats) -> Pruned | None:
    """Drop a core that, judged on a pilot sample, lies well behind the `rank` largest values.

    The core is fitted to even directions and to those given. None means there is no useful one.
    """
    dimension = points.shape[1]
    pilot = np.array(points[:: max(1, len(points) // _PILOT)])
    expected = rank * len(pilot) / len(points)
    pilot_rank = int(expected + 4 * np.sqrt(expected) + 6)
    if pilot_rank > len(pilot) / 15:
        return None
    try:
        frame = whitening(pilot)
        guides = np.vstack(
            [
                even_directions(dimension, min(30 * dimension**2, 150 * dimension)) @ frame.matrix,
                directions,
            ]
        )
        limits = Selector(pilot).largest(guides, [pilot_rank])[0]
        if dimension in _CORNERS:
            pruned = _outside_hulls(points, pilot, frame, guides, limits)
        else:
            pruned = _outside_ball(points, frame, guides, limits)
    except ContourError:
        # Heavily tied values can leave a flat core; then every point is searched.
        return None
    return pruned if pruned is not None and len(pruned.kept.points) > rank else None


def _outside_hulls(
    points: Floats, pilot: Floats, frame: Whitening, guides: Floats, limits: Floats
) -> Pruned | None:
    deep = pilot[~beyond_any(pilot, guides, limits)]
    if len(deep) < len(pilot) / 4:
        return None
    cores = []
    for count in _CORNERS[points.shape[1]]:
        directions = even_directions(points.shape[1], count) @ frame.matrix
        cores.append(deep[np.unique(furthest(deep, directions)[1])])
        normals, offsets = hull_planes(cores[-1])
        # Stay a hair inside, so that rounding never drops a point beyond the corners.
        margins = 1e-9 * (offsets - normals @ cores[-1].mean(axis=0)) + 1e-14 * np.abs(offsets)
        points = points.take(np.flatnonzero(beyond_any(points, normals, offsets - margins)), axis=0)
    corners = np.vstack(cores)
    return Pruned(Selector(points), lambda directions: furthest(corners, directions)[0])


def _outside_ball(
    points: Floats, frame: Whitening, guides: Floats, limits: Floats
) -> Pruned | None:
    """Above 4-D a hull has too many facets to be worth testing, so the core is an ellipsoid."""

    def spread(directions: Floats) -> Floats:
        return np.linalg.norm(directions @ np.linalg.inv(frame.matrix), axis=1)

    radius = ((limits - guides @ frame.centre) / spread(guides)).min()
    outside = np.empty(len(points), dtype=bool)
    for block in blocks(*points.shape):
        white = frame.whiten(points[block])
        outside[block] = row_dots(white, white) > (0.999999 * radius) ** 2
    if radius <= 0 or outside.mean() > 0.5:
        return None
    return Pruned(Selector(points[outside]), lambda u: u @ frame.centre + radius * spread(u))


def beyond_any(points: Floats, normals: Floats, offsets: Floats) -> np.ndarray:
    """Return which points are beyond any of the planes."""
    beyond = np.empty(len(points), dtype=bool)
    for block in blocks(len(points), len(offsets), 1 << 18):
        beyond[block] = (normals @ points[block].T > offsets[:, None]).any(axis=0)
    return beyond
