"""The boundary of a region sampled on a grid, moved onto the true boundary by bisection."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.geometry import hull
from voronoicontour.geometry.containment import surface_test
from voronoicontour.geometry.meshes.refinement import bisect
from voronoicontour.geometry.polygons import signed_area, tidy_ring
from voronoicontour.geometry.surface import Surface


def level_surface(
    nodes: list[Floats], heights: Floats, inside: Callable[[Floats], Bools]
) -> tuple[Surface, int, int]:
    """Return the surface around the nodes of positive height, its regions, and the holes filled.

    The grid's outer nodes must be outside. `inside` is the exact test that `heights` samples.
    """
    from skimage import measure

    # Only the signs decide the shape. Bounding the sizes keeps each vertex clear of the nodes.
    field = np.where(heights > 0, 1, -1) * np.clip(np.abs(np.nan_to_num(heights)), 0.05, 1)
    if len(nodes) == 2:
        import shapely

        lines = [line[:-1] for line in measure.find_contours(field, 0, fully_connected="high")]
        points = _snap_to_boundary(np.vstack(lines), nodes, field, inside)
        rings = [tidy_ring(r) for r in np.split(points, np.cumsum([len(x) for x in lines])[:-1])]
        rings = sorted((r for r in rings if len(r) > 2), key=signed_area, reverse=True)
        outer: list[Floats] = []
        for ring in rings:
            if not any(shapely.contains_xy(shapely.Polygon(other), *ring[0]) for other in outer):
                outer.append(ring)
        return Surface.of_rings(outer), len(outer), len(rings) - len(outer)

    indices, facets = measure.marching_cubes(field, 0)[:2]
    vertices = _snap_to_boundary(indices.astype(float), nodes, field, inside)
    facets = hull.orient_outward(vertices, facets.astype(np.intp))
    labels = hull.facet_components(facets)
    kept: list[int] = []
    for label in np.argsort(-np.bincount(labels, hull.signed_volumes(vertices, facets))):
        point = vertices[facets[labels == label][0, :1]]
        if not kept or not surface_test(vertices, facets[np.isin(labels, kept)])(point)[0]:
            kept.append(int(label))
    surface = Surface(*hull.drop_unused(vertices, facets[np.isin(labels, kept)]))
    return surface, len(kept), labels.max() + 1 - len(kept)


def _snap_to_boundary(
    indices: Floats, nodes: list[Floats], field: Floats, inside: Callable[[Floats], Bools]
) -> Floats:
    """Turn fractional grid indices into points, each slid along its grid edge to the boundary."""

    def coordinates(at: np.ndarray) -> Floats:
        columns = [np.interp(at[:, k], np.arange(len(axis)), axis) for k, axis in enumerate(nodes)]
        return np.column_stack(columns)

    low, high = np.floor(indices + 1e-3).astype(int), np.ceil(indices - 1e-3).astype(int)
    # Marching cubes adds a few vertices in the middle of ambiguous cubes; those stay put.
    on_edge = (high - low).sum(axis=1) == 1
    low, high = low[on_edge], high[on_edge]
    low_inside = (field[tuple(low.T)] > 0)[:, None]
    inner = coordinates(np.where(low_inside, low, high))
    outer = coordinates(np.where(low_inside, high, low))
    points, steps = coordinates(indices), 36 if len(nodes) == 2 else 20
    points[on_edge] = bisect(inner, outer, lambda x: ~inside(x), steps)[1]
    return points
