"""Where paths pass through the edges of a polygon or the triangles of a mesh."""

import numpy as np
import shapely

from voronoicontour.arrays import Floats, Ints, blocks, row_dots
from voronoicontour.geometry.polygons import cross


def between_crossings(paths: Floats, facets: Floats) -> tuple[Ints, Floats]:
    """Return a path and a fractional node midway between each two crossings within one step.

    `paths` has the shape (path, node, n), and `facets` the shape (k, n, n), for n of 2 or 3.
    """
    steps = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, paths.shape[2])
    step, share = (_through_edges if paths.shape[2] == 2 else _through_triangles)(steps, facets)
    places = np.sort(step + np.clip(share, 0, 1 - 1e-9))
    middles = ((places[1:] + places[:-1]) / 2)[np.diff(places // 1) == 0]
    path, node = np.divmod(middles, paths.shape[1] - 1)
    return path.astype(np.intp), node


def _through_edges(steps: Floats, edges: Floats) -> tuple[Ints, Floats]:
    """Return the step of each crossing, and how far along it that is."""
    tree = shapely.STRtree(shapely.linestrings(edges))
    step, edge = tree.query(shapely.linestrings(steps), "intersects")
    along = edges[edge, 1] - edges[edge, 0]
    slant = cross(steps[step, 1] - steps[step, 0], along)
    return step, cross(edges[edge, 0] - steps[step, 0], along) / np.where(slant == 0, np.inf, slant)


def _through_triangles(steps: Floats, triangles: Floats) -> tuple[Ints, Floats]:
    low, high = triangles.min(axis=1), triangles.max(axis=1)
    near = (steps.max(axis=1) >= low.min(axis=0)) & (steps.min(axis=1) <= high.max(axis=0))
    rows = np.flatnonzero(near.all(axis=1))
    tree = shapely.STRtree(shapely.box(*low[:, :2].T, *high[:, :2].T))
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    offsets = row_dots(normals, triangles[:, 0])
    found, shares = [rows[:0]], [np.empty(0)]
    for block in blocks(len(rows), 1, 5000):
        step, facet = tree.query(shapely.linestrings(steps[rows[block], :, :2]))
        step = rows[block][step]
        before, after = np.einsum("kej,kj->ek", steps[step], normals[facet]) - offsets[facet]
        pierced = (before > 0) != (after > 0)
        step, facet = step[pierced], facet[pierced]
        share = before[pierced] / (before - after)[pierced]
        points = steps[step, 0] + share[:, None] * (steps[step, 1] - steps[step, 0])
        spokes = triangles[facet] - points[:, None]
        areas = np.einsum("kej,kj->ke", np.cross(spokes, np.roll(spokes, -1, 1)), normals[facet])
        within = (areas >= 0).all(axis=1)
        found.append(step[within])
        shares.append(share[within])
    return np.concatenate(found), np.concatenate(shares)
