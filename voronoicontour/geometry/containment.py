"""Point-in-region tests for half-spaces, polygons and closed simplicial surfaces."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, blocks
from voronoicontour.geometry.directions import quasi_random
from voronoicontour.geometry.hull import facet_components, orient_outward, triangle_normals
from voronoicontour.geometry.polygons import cross, split_rings, to_polygon
from voronoicontour.geometry.whitening import box_scaling

if TYPE_CHECKING:
    import shapely


Test = Callable[[Floats], Bools]
# A point this close to the boundary, as a share of the size, is on it and so inside.
BOUNDARY = 1e-11
# Boxes along each axis, by dimension: a few thousand in all, so that a loop over them is cheap.
_BOXES = {2: 48, 3: 16, 4: 8}
_CELLS = {2: 1024, 3: 128}


def convex_test(normals: Floats, offsets: Floats, centre: Floats, sizes: Floats) -> Test:
    """Return the test for u·x <= c, given a point inside and the set's extent in each axis."""
    margins = np.abs(normals) @ (10 * BOUNDARY * sizes + 1e-14 * np.abs(centre))
    columns = np.ascontiguousarray(normals.T / (offsets + margins - normals @ centre))

    def test(points: Floats) -> Bools:
        if len(points) > 20_000 and len(offsets) > 50 and len(centre) in _BOXES:
            return _inside_planes_by_boxes(points - centre, columns)
        return _inside_planes(points - centre, columns)

    return test


def _inside_planes(points: Floats, columns: Floats) -> Bools:
    inside = np.empty(len(points), dtype=bool)
    for block in blocks(len(points), columns.shape[1]):
        inside[block] = (points[block] @ columns).max(axis=1) <= 1
    return inside


def _inside_planes_by_boxes(points: Floats, columns: Floats) -> Bools:
    """Sort the points into boxes, and try each box's points on the planes that cut it."""
    count, coordinates = _BOXES[points.shape[1]], np.ascontiguousarray(points.T)
    low = coordinates.min(axis=1)
    step = np.maximum(coordinates.max(axis=1) - low, 1e-300) / (count - 1e-6)
    shape = (count,) * len(low)
    boxes = np.ravel_multi_index(((coordinates - low[:, None]) / step[:, None]).astype(int), shape)
    order = np.argsort(boxes.astype(np.uint16), kind="stable")
    sizes = np.bincount(boxes)
    used, ends = np.flatnonzero(sizes), np.cumsum(sizes)
    middles = low + step * (np.column_stack(np.unravel_index(used, shape)) + 0.5)
    reach = 0.5001 * step @ np.abs(columns)
    inside = np.ones(len(points), dtype=bool)
    for block in blocks(len(used), columns.shape[1]):
        cut = middles[block] @ columns + reach > 1
        for index in np.flatnonzero(cut.any(axis=1)):
            box = used[block][index]
            rows = order[ends[box] - sizes[box] : ends[box]]
            inside[rows] = _inside_planes(points[rows], columns[:, cut[index]])
    return inside


def polygon_test(polygon: shapely.Geometry, *, margin: bool = True) -> Test:
    """Return the test for a shapely polygon; the margin admits points rounded off its edge."""
    import shapely

    scaling = box_scaling(shapely.get_coordinates(polygon))
    scaled = shapely.transform(polygon, scaling.whiten)
    shapely.prepare(scaled)

    def test(points: Floats) -> Bools:
        points = scaling.whiten(points)
        inside = shapely.intersects_xy(scaled, points[:, 0], points[:, 1])
        if margin:
            near = ~inside & (np.abs(points).max(axis=1, initial=0) < 0.51)
            inside[near] = shapely.dwithin(scaled, shapely.points(points[near]), BOUNDARY)
        return inside

    return test


def quick_test(vertices: Floats, facets: Ints) -> Test:
    """Return the fastest test for a polygon or a mesh, for points that are not on its boundary."""
    if vertices.shape[1] == 2:
        return polygon_test(to_polygon(split_rings(vertices, facets)), margin=False)
    return surface_test(vertices, facets)


def gridded_test(corners: Floats, exact: Test) -> Test:
    """Return a test for millions of points, given the (f, n, n) facets and the exact test.

    A cell of the grid that no facet's box reaches is wholly inside or outside.
    """
    from scipy import ndimage

    dimension = corners.shape[2]
    count, low = _CELLS[dimension], corners.min(axis=(0, 1))
    step = np.ptp(corners, axis=(0, 1)) / (count - 3)
    start, shape = low - 1.5 * step, (count,) * dimension
    crossed = np.zeros(shape, dtype=bool)
    firsts = ((corners.min(axis=1) - start) / step - 1e-6).astype(int).tolist()
    lasts = ((corners.max(axis=1) - start) / step + 1 + 1e-6).astype(int).tolist()
    for first, last in zip(firsts, lasts, strict=True):
        crossed[tuple(map(slice, first, last))] = True
    # Free cells that touch are on the same side, so one point settles each group of them.
    groups = ndimage.label(~crossed)[0].ravel()
    labels, cells = np.unique(groups, return_index=True)
    middles = start + step * (np.column_stack(np.unravel_index(cells, shape)) + 0.5)
    sides = np.where(labels == 0, 2, exact(middles)).astype(np.int8)[groups]

    def test(points: Floats) -> Bools:
        places = ((points - start) / step).clip(0, count - 1).astype(np.intp)
        found = sides[np.ravel_multi_index(places.T, shape)]
        if (near := np.flatnonzero(found == 2)).size:
            found[near] = exact(points[near])
        return found.astype(bool)

    return test


def outward_facets(vertices: Floats, facets: Ints) -> Ints:
    """Return triangles that face away from the solid: a cavity's wall faces into the cavity."""
    facets = orient_outward(vertices, facets)
    shells = facet_components(facets)
    labels = np.unique(shells)
    for label in labels if len(labels) > 1 else []:
        own = shells == label
        if surface_test(vertices, facets[~own])(vertices[facets[own][0, :1]])[0]:
            facets[own] = facets[own, ::-1]
    return facets


def surface_test(vertices: Floats, facets: Ints, *, winding: bool = False) -> Test:
    """Return the test for any closed simplicial surface, by the facets that a ray crosses.

    With `winding` the facets must face alike, and what two sheets both enclose is inside too.
    """
    import shapely

    dimension = vertices.shape[1]
    scaling = box_scaling(vertices)
    # An arbitrary rotation keeps the rays from running along the edges of a gridded mesh.
    rotation = np.linalg.qr(quasi_random(dimension, dimension, skip=17))[0]
    corners = (scaling.whiten(vertices) @ rotation)[facets]
    frames = np.concatenate([corners[..., :-1], np.ones((len(facets), dimension, 1))], axis=2)
    areas = np.linalg.det(frames)
    seen = np.abs(areas) > 1e-20
    facing = np.sign(areas[seen])
    corners, inverses = corners[seen], np.linalg.inv(frames[seen])
    low, high = corners.min(axis=1) - BOUNDARY, corners.max(axis=1) + BOUNDARY
    tree = shapely.STRtree(shapely.box(low[:, 0], low[:, 1], high[:, 0], high[:, 1]))

    def test(points: Floats) -> Bools:
        scaled = scaling.whiten(points)
        inside = np.zeros(len(points), dtype=bool)
        near = np.flatnonzero(np.abs(scaled).max(axis=1, initial=0) < 0.5 + BOUNDARY)
        for block in blocks(len(near), 1, 20_000 if dimension == 3 else 200):
            rotated = scaled[near[block]] @ rotation
            point, facet = tree.query(shapely.points(rotated[:, :2]))
            for axis in range(2, dimension - 1):
                at = rotated[point, axis]
                within = (low[facet, axis] <= at) & (at <= high[facet, axis])
                point, facet = point[within], facet[within]
            shadow = np.column_stack([rotated[:, :-1], np.ones(len(rotated))])[point]
            barycentric = np.einsum("pi,pij->pj", shadow, inverses[facet])
            rise = np.einsum("pj,pj->p", barycentric, corners[facet, :, -1]) - rotated[point, -1]
            least = barycentric.min(axis=1)
            above = (least >= 0) & (rise > 0)
            crossings = np.bincount(point[above], facing[facet[above]], minlength=len(rotated))
            found = crossings != 0 if winding else crossings % 2 == 1
            found[point[(least > -1e-8) & (np.abs(rise) < 10 * BOUNDARY)]] = True
            inside[near[block]] = found
        return inside

    return test


def crossings(segments: Floats, facets: Floats, depth: float = 0.0) -> tuple[Ints, Ints, Floats]:
    """Return the segment and the facet of each crossing, and how far along the segment it is.

    The shapes are (k, 2, n) and (f, n, n), for n of 2 or 3. A segment crosses a triangle only if
    it reaches `depth` to both sides.
    """
    import shapely

    if segments.shape[2] == 2:
        tree = shapely.STRtree(shapely.linestrings(facets))
        row, edge = tree.query(shapely.linestrings(segments), "intersects")
        along = facets[edge, 1] - facets[edge, 0]
        slant = cross(segments[row, 1] - segments[row, 0], along)
        apart = cross(facets[edge, 0] - segments[row, 0], along)
        return row, edge, apart / np.where(slant == 0, np.inf, slant)
    low, high = facets.min(axis=1), facets.max(axis=1)
    least, most = segments.min(axis=1), segments.max(axis=1)
    rows = np.flatnonzero(((most >= low.min(axis=0)) & (least <= high.max(axis=0))).all(axis=1))
    tree = shapely.STRtree(shapely.box(*low[:, 1:].T, *high[:, 1:].T))
    normals = triangle_normals(facets)
    depths, found = depth * np.linalg.norm(normals, axis=1), []
    for chosen in np.array_split(rows, 1 + len(rows) // 5000):
        row, facet = tree.query(shapely.box(*least[chosen, 1:].T, *most[chosen, 1:].T))
        row = chosen[row]
        near = (least[row, 0] <= high[facet, 0]) & (most[row, 0] >= low[facet, 0])
        row, facet = row[near], facet[near]
        heights = np.einsum("pej,pj->ep", segments[row] - facets[facet, :1], normals[facet])
        through = (heights.max(axis=0) > depths[facet]) & (heights.min(axis=0) <= -depths[facet])
        row, facet, (before, after) = row[through], facet[through], heights[:, through]
        spokes = facets[facet] - segments[row, :1]
        turns = np.cross(spokes, np.roll(spokes, -1, axis=1))
        sides = np.einsum("pcj,pj->pc", turns, segments[row, 1] - segments[row, 0])
        hit = (sides >= 0).all(axis=1) | (sides <= 0).all(axis=1)
        found.append((row[hit], facet[hit], (before / (before - after))[hit]))
    row, facet, shares = map(np.concatenate, zip(*found, strict=True))
    return row, facet, shares
