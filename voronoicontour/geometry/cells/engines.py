"""The Voronoi cell of an origin among its reflections, and their Delaunay triangulation.

There are two engines for the cell: the Voronoi diagram and the hull. Both take the polar points of
`halfspaces.polar_points`, so the origin is zero, and return the cell's vertices and which planes
the triangulation joins to the origin.
"""

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Bools, Floats, Ints, blocks
from voronoicontour.errors import ContourError
from voronoicontour.geometry.hull import qhull, unique_rows

# Most directions for engine="voronoi": in "auto" (the hull is quicker), and on request.
MAX_AUTO_VORONOI = {2: 2_000, 3: 300}
MAX_VORONOI = {2: 100_000, 3: 10_000, 4: 5_000, 5: 2_000, 6: 400, 7: 100, 8: 50}
# For `Cell.delaunay`. Qhull's time grows as the square of the points that lie on one circle.
MAX_DELAUNAY = MAX_VORONOI | {2: 20_000}
# A facet this near the north pole passes through it, and is a flat simplex on the outside.
_THROUGH_POLE = 1e-13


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
    # The diagram's ridges are the edges of the Delaunay triangulation.
    star = diagram.ridge_points[(diagram.ridge_points == 0).any(axis=1)]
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
    vertices = unique_rows(vertices)
    radius = 1e-11 * np.abs(vertices).max()
    pairs = spatial.KDTree(vertices).query_pairs(radius, output_type="ndarray")
    return np.delete(vertices, pairs[:, 1], axis=0)


def _overshoot(vertices: Floats, polar: Floats) -> float:
    return max((vertices[b] @ polar.T).max() for b in blocks(len(vertices), len(polar))) - 1


def triangulate(origin: Floats, arms: Floats) -> spatial.Delaunay:
    """Triangulate the origin, which is point 0, and the points ``origin + arms``.

    `Delaunay` squares the coordinates, and so silently drops points that are far from zero or whose
    variables differ in scale by 10⁴. Standardising them would give another triangulation. So it is
    read from the hull of their stereographic projection, which may be scaled freely.
    """
    dimension = len(origin)
    arms = np.vstack([np.zeros(dimension), arms])
    radius = np.median(np.linalg.norm(arms[1:], axis=1))
    squares = np.square(arms / radius).sum(axis=1, keepdims=True)
    # The origin is the south pole, and the last point, the north pole, stands for infinity.
    sphere = np.vstack(
        [np.hstack([arms / radius, squares]) / (1 + squares), np.eye(dimension + 1)[-1]]
    )
    sizes = np.abs(sphere).max(axis=0)
    hull = qhull(spatial.ConvexHull, sphere / sizes)
    at_pole = hull.equations[:, -2] + hull.equations[:, -1]
    kept = (at_pole < -_THROUGH_POLE) & (hull.simplices < len(arms)).all(axis=1)
    simplices = hull.simplices[kept]
    adjacent = np.where(kept, np.cumsum(kept) - 1, -1)[hull.neighbors[kept]]
    turned = np.linalg.det(arms[simplices[:, 1:]] - arms[simplices[:, :1]]) < 0
    for rows in (simplices, adjacent):
        rows[turned, :2] = rows[turned, 1::-1]
    # Each facet is a circumsphere: linear·y + square·|y|² + constant = 0, with y = x - origin.
    linear = hull.equations[kept, :-2] / sizes[:-1] / radius
    square = at_pole[kept, None] / radius**2
    constant = hull.equations[kept, -1:] - linear @ origin[:, None] + square * (origin @ origin)
    planes = np.hstack([linear - 2 * square * origin, square, constant])
    planes /= np.linalg.norm(planes[:, :-1], axis=1, keepdims=True)
    return _as_scipy(origin + arms, simplices, adjacent, planes)


def _as_scipy(points: Floats, simplices: Ints, adjacent: Ints, planes: Floats) -> spatial.Delaunay:
    """Fill a `Delaunay`, which derives the rest, such as `find_simplex`, from these when asked."""
    dimension = points.shape[1]
    result = spatial.Delaunay(np.vstack([np.zeros(dimension), np.eye(dimension)]))
    result._points, result.npoints = points, len(points)
    result.min_bound, result.max_bound = points.min(axis=0), points.max(axis=0)
    result.simplices, result.neighbors = simplices.astype(np.intc), adjacent.astype(np.intc)
    result.nsimplex, result.good = len(simplices), np.ones(len(simplices), np.intc)
    result.equations, result.paraboloid_scale, result.paraboloid_shift = planes, 1.0, 0.0
    # A repeated point is in no simplex. scipy lists it, with a simplex of the nearest vertex.
    used, first = np.unique(simplices, return_index=True)
    left = np.setdiff1d(np.arange(len(points)), used)
    nearest = spatial.KDTree(points[used]).query(points[left])[1]
    rows = [left, first[nearest] // (dimension + 1), used[nearest]]
    result.coplanar = np.column_stack(rows).astype(np.intc)
    return result
