"""Repairing a polygon or a triangle mesh that does not bound a region."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError, counted
from voronoicontour.geometry import polygons
from voronoicontour.geometry.containment import outward_facets, surface_test
from voronoicontour.geometry.hull import drop_unused
from voronoicontour.geometry.meshes.level_sets import level_surface
from voronoicontour.geometry.meshes.validation import (
    flipped_triangles,
    hole_boundaries,
    sides_of_triangles,
    validate_mesh,
)
from voronoicontour.geometry.surface import Surface

# A loop under this share of the area is taken as an error. Dropping it errs on the safe side, as
# the contour is then judged to hold less; a larger one was meant, and stays as a region.
_SMALL_LOOP = 0.01
# Nodes along each axis of the grid on which a self-crossing mesh is drawn again.
_NODES = 48


@dataclass(frozen=True, eq=False)
class RepairedSurface:
    """A sound surface, and what was done to get it."""

    surface: Surface
    steps: tuple[str, ...]


def repair_surface(surface: Surface) -> RepairedSurface | None:
    """Return the repair of a 2-D or 3-D surface, or None if it encloses nothing."""
    if surface.dimension == 2:
        return _repair_rings(surface.rings)
    try:
        return _repair_mesh(surface.vertices, surface.facets)
    except ContourError:
        return None


def _repair_rings(rings: list[Floats]) -> RepairedSurface | None:
    import shapely

    lines = [shapely.LineString(np.vstack([ring, ring[:1]])) for ring in rings if len(ring) > 2]
    whole = shapely.union_all(shapely.get_parts(shapely.polygonize([shapely.union_all(lines)])))
    if not whole.area:
        return None
    parts = shapely.get_parts(whole)
    areas = shapely.area(parts)
    kept = parts[areas >= min(_SMALL_LOOP * whole.area, areas.max())]
    steps = []
    if len(kept) < len(parts):
        steps.append(f"dropping {counted(len(parts) - len(kept), 'small loop')}")
    if len(kept) > 1:
        steps.append(f"splitting it into {len(kept)} regions")
    if not steps:
        simple = len(rings) == 1 and lines[0].is_simple
        steps.append("joining its ends" if simple else "taking its outer edge")
    found = []
    for ring in polygons.from_polygon(shapely.multipolygons(kept)):
        # End on the shortest edge, so that a table of these vertices does not look left open.
        edges = np.linalg.norm((ring - np.roll(ring, 1, axis=0)) / np.ptp(ring, axis=0), axis=1)
        found.append(np.roll(ring, -edges.argmin(), axis=0))
    return RepairedSurface(Surface.of_rings(found), tuple(steps))


def _repair_mesh(vertices: Floats, facets: Ints) -> RepairedSurface:
    steps, given, points = [], len(facets), vertices
    facets = _drop_stray_triangles(facets)
    if len(facets) < given:
        steps.append(f"dropping {counted(given - len(facets), 'stray triangle')}")
    if (turned := flipped_triangles(facets)).any():
        facets = np.where(turned[:, None], facets[:, ::-1], facets)
        steps.append(f"flipping {counted(turned.sum(), 'triangle')}")
    if holes := hole_boundaries(facets):
        vertices, facets = _fill_holes(vertices, facets, holes)
        steps.append(f"filling {counted(len(holes), 'hole')}")
    vertices, facets = drop_unused(vertices, facets)
    found = validate_mesh(vertices, facets)
    if found.ok:
        surface = Surface(vertices, outward_facets(vertices, facets))
        return RepairedSurface(surface, tuple(steps) or ("rejoining it",))
    if found.closed and found.volume:
        skin = _outer_skin(vertices, outward_facets(vertices, facets))
        if skin is not None and validate_mesh(skin.vertices, skin.facets).ok:
            steps.append(f"rebuilding its outer surface on a {_NODES}³ grid")
            return RepairedSurface(skin, tuple(steps))
    return RepairedSurface(Surface.around(points), ("taking the convex hull of its vertices",))


def _drop_stray_triangles(facets: Ints) -> Ints:
    """Drop repeated triangles, and fins: those on a non-manifold edge that have a free edge too."""
    facets = facets[np.sort(np.unique(np.sort(facets), axis=0, return_index=True)[1])]
    while True:
        shared = sides_of_triangles(facets)[2].reshape(-1, 3)
        fins = (shared > 2).any(axis=1) & (shared == 1).any(axis=1)
        if fins.all() or not fins.any():
            return facets
        facets = facets[~fins]


def _fill_holes(vertices: Floats, facets: Ints, holes: list[Ints]) -> tuple[Floats, Ints]:
    """Close each hole with a fan from its middle; a missing triangle is simply put back."""
    points, patches = [vertices], [facets]
    for rim in holes:
        if len(rim) == 3 == len(np.unique(rim)):
            patches.append(np.r_[rim[0, ::-1], np.setdiff1d(rim, rim[0])][None])
        else:
            middle = len(vertices) + len(points) - 1
            points.append(vertices[rim].mean(axis=(0, 1))[None])
            patches.append(np.column_stack([rim[:, ::-1], np.full(len(rim), middle)]))
    return np.vstack(points), np.vstack(patches)


def _outer_skin(vertices: Floats, facets: Ints) -> Surface | None:
    """Return the boundary of all that the mesh winds around."""
    inside = surface_test(vertices, facets, winding=True)
    steps = np.linspace(-0.01, 1.01, _NODES)[:, None]
    nodes = list((vertices.min(axis=0) + steps * np.ptp(vertices, axis=0)).T)
    grid = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
    within = inside(grid.reshape(-1, 3)).reshape(grid.shape[:3])
    # Unequal heights settle the ties that would pinch the surface where two cells only touch.
    return level_surface(nodes, within - 0.3, inside)[0] if within.any() else None
