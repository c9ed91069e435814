"""The lines and planes that touch a contour without crossing it where they touch.

Every face of a maximal convex region outside the contour lies in one, or it could be moved outward.
"""

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, blocks, row_dots, unit
from voronoicontour.geometry import hull
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.polygons import turning_angles

# The step of angle in a fan, which widens to keep a ragged contour's fans to about this many.
_STEP, _MAX_FANS = np.radians(3), 6000


def ring_tangents(ring: Floats) -> tuple[Floats, Floats]:
    """Return points and normals in order along a ring that has the outside on its right.

    There is one for each edge, and a fan at each convex corner.
    """
    following, turns = np.roll(ring, -1, axis=0), turning_angles(ring)
    step = max(_STEP, turns.clip(0).sum() / _MAX_FANS)
    counts = np.maximum(np.ceil(turns / step), 1).astype(int)
    edge = np.repeat(np.arange(len(ring)), counts)
    left = np.cumsum(counts)[edge] - 1 - np.arange(len(edge))
    dx, dy = (following - ring)[edge].T
    angles = np.arctan2(-dx, dy) - turns[edge] * left / counts[edge]
    points = np.where(left[:, None] > 0, ring[edge], following[edge])
    return points, np.column_stack([np.cos(angles), np.sin(angles)])


def mesh_tangents(vertices: Floats, facets: Ints) -> tuple[Floats, Floats]:
    """Return points and normals of a mesh whose triangles face outward.

    There is one for each triangle, a fan on each convex edge, and a cone at each convex vertex.
    """
    corners = vertices[facets]
    normals, _, sound = facet_planes(corners)
    fans = _edge_fans(corners, facets, normals, sound)
    cones = _vertex_cones(vertices, facets, normals)
    points = np.vstack([corners[sound].mean(axis=1), fans[0], cones[0]])
    return points, np.vstack([normals[sound], fans[1], cones[1]])


def facet_planes(corners: Floats) -> tuple[Floats, Floats, Bools]:
    """Return the unit normals and offsets of triangles in a unit box, and which are no slivers."""
    normals = hull.triangle_normals(corners)
    areas = np.linalg.norm(normals, axis=1)
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    normals = normals / np.maximum(areas, 1e-300)[:, None]
    return normals, row_dots(normals, corners.mean(axis=1)), areas > 1e-9 * longest


def _edge_fans(
    corners: Floats, facets: Ints, normals: Floats, sound: Bools
) -> tuple[Floats, Floats]:
    one, other, _, _ = hull.shared_ridges(facets)
    centres = corners.mean(axis=1)
    convex = row_dots(centres[other] - centres[one], normals[one]) < 0
    one, other = (rows[convex & sound[one] & sound[other]] for rows in (one, other))
    cosines = row_dots(normals[one], normals[other]).clip(-1, 1)
    turns = np.arccos(cosines)
    counts = np.ceil(turns / max(_STEP, turns.sum() / _MAX_FANS)).astype(int).clip(1)
    edge = np.repeat(np.arange(len(one)), counts - 1)
    angles = turns[edge] * (1 + np.arange(len(edge)) - np.searchsorted(edge, edge)) / counts[edge]
    one, other = one[edge], other[edge]
    across = unit(normals[other] - cosines[edge, None] * normals[one])
    middles = hull.edge_middles(corners, facets, one, other)
    return middles, np.cos(angles)[:, None] * normals[one] + np.sin(angles)[:, None] * across


def _vertex_cones(vertices: Floats, facets: Ints, normals: Floats) -> tuple[Floats, Floats]:
    """Return the directions in which a sharp vertex is further out than all its neighbours."""
    owners, neighbours = facets.ravel(), np.roll(facets, 1, axis=1).ravel()
    around, means = np.repeat(normals, 3, axis=0), np.zeros(vertices.shape)
    np.add.at(means, owners, around)
    means /= np.maximum(np.linalg.norm(means, axis=1, keepdims=True), 1e-300)
    sharp = np.unique(owners[row_dots(around, means[owners]) < np.cos(_STEP)])
    if not len(sharp):
        return vertices[:0], vertices[:0]
    rows = np.flatnonzero(np.isin(owners, sharp))
    rows = rows[np.argsort(owners[rows], kind="stable")]
    starts, steps = np.searchsorted(owners[rows], sharp), vertices[neighbours] - vertices[owners]
    directions = even_directions(3, int(np.clip(3e7 / len(rows), 500, 4 * np.pi / _STEP**2)))
    columns, found = np.ascontiguousarray(steps[rows].T), []
    for block in blocks(len(directions), len(rows)):
        beaten = np.logical_or.reduceat(directions[block] @ columns > 0, starts, axis=1)
        found.append(np.argwhere(~beaten) + np.array([block.start, 0]))
    direction, vertex = np.vstack(found).T
    # Directions that point into the solid belong to the bottom of a pit.
    outward = _points_outward(directions[direction], sharp[vertex], vertices, facets)
    kept = np.flatnonzero(outward)[:: 1 + outward.sum() // (3 * _MAX_FANS)]
    return vertices[sharp[vertex[kept]]], directions[direction[kept]]


def _points_outward(directions: Floats, rows: Ints, vertices: Floats, facets: Ints) -> Bools:
    """Return whether the solid is behind planes that have all of a vertex's neighbours behind."""
    # Seen along such a direction, the neighbours' ring has a positive area only round a peak.
    corners, areas = vertices[facets], np.zeros(vertices.shape)
    np.add.at(areas, facets.ravel(), np.repeat(hull.triangle_normals(corners), 3, axis=0))
    return row_dots(directions, areas[rows]) > 0
