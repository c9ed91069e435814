"""Slices and projections of simplicial surfaces, and hulls found from a support function."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
import shapely
from scipy import spatial

from voronoicontour.arrays import Floats, Ints, row_dots
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.hull import qhull
from voronoicontour.geometry.polygons import cross
from voronoicontour.geometry.whitening import whitening


def cut_surface(vertices: Floats, facets: Ints, axis: int, value: float) -> tuple[Floats, Ints]:
    """Return the surface, one dimension down and not oriented, where x[axis] = value.

    A simplex is cut in a product of two simplices. Triangulating each by staircases, in the
    vertices' own order, makes neighbouring pieces agree on their shared faces.
    """
    size = facets.shape[1]
    heights = vertices[:, axis] - value
    heights[np.abs(heights) < 1e-12 * np.ptp(heights) + 1e-15 * abs(value)] = 0
    # A vertex on the plane counts as lying on the side with less of the surface beyond it.
    above = heights > 0 if heights.max() > -heights.min() else heights >= 0
    ordered = np.sort(facets + len(vertices) * above[facets], axis=1) % len(vertices)
    below_counts = size - above[facets].sum(axis=1)
    pieces = []
    for below in range(1, size):
        chosen = ordered[below_counts == below]
        for steps in combinations(range(size - 2), below - 1):
            lower = np.r_[0, np.cumsum(np.isin(np.arange(size - 2), steps))]
            upper = below + np.arange(size - 1) - lower
            pieces.append(chosen[:, lower].astype(np.int64) * len(vertices) + chosen[:, upper])
    edges, new_facets = np.unique(np.vstack(pieces), return_inverse=True)
    start, end = np.divmod(edges, len(vertices))
    share = (heights[start] / (heights[start] - heights[end]))[:, None]
    points = (1 - share) * vertices[start] + share * vertices[end]
    return np.delete(points, axis, axis=1), new_facets.reshape(-1, size - 1)


def shadow(points: Floats, facets: Ints) -> shapely.Geometry:
    """Return the shapely union of the facets, whose vertices are already projected to 2-D."""
    corners = points[facets]
    if facets.shape[1] == 3:
        # The side of a closed surface that faces one way already covers its projection.
        facing = cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) > 0
        corners = corners[facing]
    pieces = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(pieces[shapely.area(pieces) > 0])


def points_from_support(furthest_point: Callable[[Floats], Floats], dimension: int) -> Floats:
    """Return every vertex of a polytope known only by its furthest point in any direction.

    Each facet of the hull so far is either confirmed, or yields a vertex beyond it.
    """
    points = furthest_point(even_directions(dimension, 60 * (dimension - 1)))
    frame = whitening(points)
    confirmed: set[tuple[int, ...]] = set()
    while True:
        hull = qhull(spatial.ConvexHull, frame.whiten(points))
        keys = list(map(tuple, np.sort(hull.simplices).tolist()))
        equations = hull.equations[[key not in confirmed for key in keys]]
        confirmed.update(keys)
        found = furthest_point(equations[:, :-1] @ frame.matrix)
        beyond = row_dots(frame.whiten(found), equations[:, :-1]) + equations[:, -1]
        if not (beyond > 1e-9).any():
            return points[hull.vertices]
        points = np.vstack([points, np.unique(found[beyond > 1e-9], axis=0)])
