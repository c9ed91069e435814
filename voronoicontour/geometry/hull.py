"""Convex hulls through Qhull, and consistent orientation of simplicial surfaces."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse, spatial

from voronoicontour.arrays import Bools, Floats, Ints, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.geometry.whitening import whitening

# Most points whose hull is listed, by dimension: each gives a few hundred thousand facets.
MAX_HULL_POINTS = {2: 10**8, 3: 10**8, 4: 50_000, 5: 10_000, 6: 1_500, 7: 300, 8: 100}
# Mesh readers weld vertices that nearly coincide, which would tear a surface that keeps both.
_WELD = 1e-7
_Result = TypeVar("_Result")


def qhull(build: Callable[[Floats], _Result], points: Floats) -> _Result:
    """Run one of scipy's Qhull classes, and report its failure in our own words."""
    try:
        return build(points)
    except spatial.QhullError:
        raise ContourError(
            f"These {len(points):,} points or planes in {points.shape[1]} dimensions are too "
            "nearly degenerate to give a reliable region. Use fewer, more evenly spread "
            "directions, or drop a variable that almost follows from the others."
        ) from None


def check_listable(points: Floats, what: str) -> None:
    """Refuse a hull that would have too many facets to hold."""
    count, dimension = points.shape
    if count > MAX_HULL_POINTS[dimension]:
        remedy = (
            "Ask for fewer points, or use support()."
            if what == "facets"
            else "Use support() and contains(), slice or project to fewer variables, save as "
            ".json, or ask for fewer directions."
        )
        raise ContourError(
            f"Listing the {what} is refused past {MAX_HULL_POINTS[dimension]:,} directions or "
            f"points in {dimension} dimensions, and this has {count:,}. {remedy}"
        )


def convex_surface(points: Floats) -> tuple[Floats, Ints]:
    """Return the hull's vertices and outward facets; in 2-D the vertices run anticlockwise."""
    white = whitening(points).whiten(points)
    if points.shape[1] == 2:
        ring = qhull(spatial.ConvexHull, white).vertices
        ring = ring[np.linalg.norm(white[ring] - white[np.roll(ring, 1)], axis=1) > 1e-11]
        ring = np.roll(ring, -points[ring, 0].argmax())
        return points[ring], ring_edges(len(ring))
    close = spatial.KDTree(white).query_pairs(_WELD, output_type="ndarray")
    kept = np.delete(np.arange(len(points)), close[:, 1])
    rows, facets = drop_unused(kept, qhull(spatial.ConvexHull, white[kept]).simplices)
    facets = _flipped(facets, signed_volumes(white[rows], facets) < 0)
    alike = shared_ridges(facets)[2].all()
    return points[rows], facets if alike else orient_outward(white[rows], facets)


def hull_planes(points: Floats) -> tuple[Floats, Floats]:
    """Return the distinct unit normals and offsets of the hull's facets."""
    frame = whitening(points)
    equations = unique_rows(qhull(spatial.ConvexHull, frame.whiten(points)).equations)
    return frame.restore_planes(equations[:, :-1], -equations[:, -1])


def unique_rows(rows: Floats) -> Floats:
    """Return ``np.unique(rows, axis=0)``, several times faster."""
    rows = rows[np.lexsort(rows.T[::-1])]
    return rows[np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]]


def drop_unused(vertices: Floats, facets: Ints) -> tuple[Floats, Ints]:
    """Return the vertices that are in some facet, and the facets renumbered."""
    used = np.bincount(facets.ravel(), minlength=len(vertices)) > 0
    return vertices[used], (np.cumsum(used) - 1)[facets]


def ring_edges(count: int) -> Ints:
    """Return the edges that join `count` vertices in a loop."""
    return np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])


def signed_volumes(vertices: Floats, facets: Ints) -> Floats:
    """Return the volume of the cone from the mean vertex to each facet; outward is positive."""
    cones = (vertices - vertices.mean(axis=0))[facets]
    if vertices.shape[1] == 3:
        return row_dots(cones[:, 0], triangle_normals(cones)) / 6
    return np.linalg.det(cones) / np.prod(np.arange(1, vertices.shape[1] + 1))


def shared_ridges(facets: Ints) -> tuple[Ints, Ints, Bools, bool]:
    """Pair up the facets across their ridges (edges, in 3-D).

    Returns both facets of each pair, whether the two are oriented alike, and whether the surface
    is closed: every ridge in an even number of facets.
    """
    count, size = facets.shape
    inversions = sum(facets[:, i] > facets[:, j] for j in range(size) for i in range(j))
    ordered = np.sort(facets, axis=1)
    ridges = np.vstack([np.delete(ordered, i, axis=1) for i in range(size)])
    parity = np.concatenate([(inversions + i) % 2 for i in range(size)])
    order = np.lexsort(ridges.T)
    first = np.flatnonzero((ridges[order[1:]] == ridges[order[:-1]]).all(axis=1))
    closed = len(order) % 2 == 0 and np.isin(np.arange(0, len(order), 2), first).all()
    if closed:
        first = np.arange(0, len(order), 2)
    one, other = order[first], order[first + 1]
    return one % count, other % count, parity[one] != parity[other], bool(closed)


def edge_middles(corners: Floats, facets: Ints, one: Ints, other: Ints) -> Floats:
    """Return the middle of the edge that each pair of triangles shares."""
    on_edge = (facets[one][:, :, None] == facets[other][:, None]).any(axis=2)
    return (corners[one] * on_edge[..., None]).sum(axis=1) / 2


def components(count: int, one: Ints, other: Ints) -> Ints:
    """Label the connected components of a graph given by its edges."""
    from scipy.sparse.csgraph import connected_components

    graph = sparse.coo_matrix((np.ones(len(one)), (one, other)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def facet_components(facets: Ints) -> Ints:
    """Label each row of vertex indices by its connected piece; a shared vertex joins two rows."""
    labels = components(facets.max(initial=0) + 1, facets[:, :-1].ravel(), facets[:, 1:].ravel())
    return labels[facets[:, 0]]


def orientation_classes(count: int, one: Ints, other: Ints, alike: Bools) -> Ints:
    """Label facet f as given (item f) and reversed (item f + count); equal labels face alike."""
    partners = np.r_[other + count * ~alike, other + count * alike]
    return components(2 * count, np.r_[one, one + count], partners)


def triangle_normals(corners: Floats) -> Floats:
    """Return the right-hand normals of (f, 3, 3) triangles; a length is twice the area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def orient_outward(vertices: Floats, facets: Ints) -> Ints:
    """Return the facets turned so that each closed piece of the surface faces outward.

    Orientation propagates through shared ridges, as a sliver's own normal cannot be trusted.
    """
    count = len(facets)
    one, other, alike, _ = shared_ridges(facets)
    labels = orientation_classes(count, one, other, alike)
    volumes = signed_volumes(vertices, facets)
    totals = np.bincount(labels, np.concatenate([volumes, -volumes]))
    return _flipped(facets, totals[labels[:count]] < 0)


def _flipped(facets: Ints, flip: Bools) -> Ints:
    result = facets.copy()
    result[flip, :2] = facets[flip, 1::-1]
    return result
