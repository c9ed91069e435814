"""Two algorithms for the origin's Voronoi cell among its reflections: Voronoi diagram and hull.

Both take the polar points of `halfspaces.polar_points`, so the origin is zero, and return the
cell's vertices and which planes the triangulation joins to the origin.
"""

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Bools, Floats, Ints, blocks
from voronoicontour.errors import ContourError
from voronoicontour.geometry.hull import qhull

# Most directions for engine="voronoi": in "auto", and on request.
MAX_AUTO_VORONOI = {2: 2_000, 3: 1_000}
MAX_VORONOI = {2: 100_000, 3: 10_000, 4: 5_000, 5: 2_000, 6: 400, 7: 100, 8: 50}
# For `Cell.delaunay`. Qhull's time grows as the square of the points that lie on one circle.
MAX_DELAUNAY = MAX_VORONOI | {2: 20_000}


def voronoi_engine(polar: Floats) -> tuple[Floats, Bools]:
    """Read the cell from the Voronoi diagram, and connectivity from the Delaunay star."""
    reflections = 2 * polar / np.square(polar).sum(axis=1, keepdims=True)
    points = np.vstack([np.zeros(polar.shape[1]), reflections])
    diagram = qhull(spatial.Voronoi, points)
    region = diagram.regions[diagram.point_region[0]]
    vertices = diagram.vertices[region]
    # Qhull merges nearly cospherical simplices, and the merged centre can miss the cell.
    if not region or -1 in region or _overshoot(vertices, polar) > 1e-10:
        raise ContourError(
            "The Voronoi diagram of these reflections is not precise enough to give the cell. "
            'Use engine="hull", which finds the same cell another way.'
        )
    if len(points) == polar.shape[1] + 2:
        return vertices, np.ones(len(polar), dtype=bool)
    simplices = qhull(spatial.Delaunay, points).simplices
    star = simplices[(simplices == 0).any(axis=1)]
    return vertices, np.isin(np.arange(1, len(points)), star)


def hull_engine(polar: Floats) -> tuple[Floats, Bools]:
    """Read both from the convex hull of the polar points, whose facets are dual to the vertices."""
    vertices, planes = corners(polar)
    return vertices, np.isin(np.arange(len(polar)), planes)


def corners(polar: Floats) -> tuple[Floats, Ints]:
    """Return the vertices with n planes through each; one where more meet comes repeatedly."""
    hull = qhull(spatial.ConvexHull, polar)
    return hull.equations[:, :-1] / -hull.equations[:, -1:], hull.simplices


def distinct_vertices(vertices: Floats) -> Floats:
    """Drop vertices that repeat another to within rounding."""
    vertices = np.unique(vertices, axis=0)
    radius = 1e-11 * np.abs(vertices).max()
    pairs = spatial.KDTree(vertices).query_pairs(radius, output_type="ndarray")
    return np.delete(vertices, pairs[:, 1], axis=0)


def _overshoot(vertices: Floats, polar: Floats) -> float:
    return max((vertices[b] @ polar.T).max() for b in blocks(len(vertices), len(polar))) - 1
