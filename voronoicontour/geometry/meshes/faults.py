"""Finding the faults of a triangle mesh: holes, non-manifold edges, flips and self-crossings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from voronoicontour.arrays import Bools, Floats, Ints, blocks, read_only
from voronoicontour.geometry import hull
from voronoicontour.geometry.whitening import box_scaling
from voronoicontour.summary import brief

CROSSING, GAP = "crossing", "gap"
HOLE, NON_MANIFOLD = "hole", "non-manifold edge"
SELF_INTERSECTION, REVERSED = "self-intersection", "reversed triangle"
# A crossing shallower than this share of the size is a graze between chords of one surface.
_DEPTH = 1e-4


@dataclass(frozen=True, eq=False)
class Fault:
    """One defect of a polygon or a mesh.

    Attributes
    ----------
    kind : str
        "crossing" or "gap" in a polygon; "hole", "non-manifold edge", "self-intersection" or
        "reversed triangle" in a mesh.
    place : ndarray, shape (n,)
    lines : ndarray, shape (k, 2, n)
        The edges at fault; a point is a line of no length.
    """

    kind: str
    place: Floats
    lines: Floats

    __repr__ = brief

    @classmethod
    def along(cls, kind: str, lines: Floats) -> Fault:
        return cls(kind, read_only(lines.mean(axis=(0, 1))), read_only(lines))

    @classmethod
    def at(cls, kind: str, points: Floats) -> Fault:
        return cls(kind, read_only(points[0]), read_only(np.stack([points, points], axis=1)))


def sides_of_triangles(facets: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the triangles' sides (3f, 2), the edge that each is, and how many sides share it."""
    sides = facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    keys = sides.min(axis=1).astype(np.int64) * (int(facets.max()) + 1) + sides.max(axis=1)
    _, edges, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return sides, edges, counts[edges]


def flipped_triangles(facets: Ints) -> Bools:
    """Return the triangles that face the other way from most of their sheet."""
    count, (sides, edges, shared) = len(facets), sides_of_triangles(facets)
    paired = np.flatnonzero(shared == 2)
    one, other = paired[np.argsort(edges[paired], kind="stable")].reshape(-1, 2).T
    # Neighbours that face alike run along their edge in opposite directions.
    unlike, one, other = sides[one, 0] == sides[other, 0], one // 3, other // 3
    labels = hull.orientation_classes(count, one, other, ~unlike)
    given, turned = labels[:count], labels[count:]
    votes = np.bincount(given, minlength=labels.max() + 1)
    flipped = (votes[given] < votes[turned]) | ((votes[given] == votes[turned]) & (given > turned))
    # A one-sided sheet has no orientation, so both triangles at each clash are at fault.
    clashes = unlike & (given[one] == turned[one])
    flipped[one[clashes]] = flipped[other[clashes]] = True
    return flipped


def hole_boundaries(facets: Ints) -> list[Ints]:
    """Return the (k, 2) sides around each hole."""
    sides, _, shared = sides_of_triangles(facets)
    free = sides[shared == 1]
    labels = hull.facet_components(free)
    order = np.argsort(labels, kind="stable")
    return np.split(free[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(free) else []


def connectivity_faults(vertices: Floats, facets: Ints) -> list[Fault]:
    """Return a mesh's holes, non-manifold edges and reversed triangles."""
    sides, edges, shared = sides_of_triangles(facets)
    non_manifold = np.flatnonzero(shared > 2)
    non_manifold = non_manifold[np.unique(edges[non_manifold], return_index=True)[1]]
    outlines = sides.reshape(-1, 3, 2)[flipped_triangles(facets)]
    # The free edges of a fin enclose nothing, and its non-manifold edge already reports it.
    holes = [rim for rim in hole_boundaries(facets) if len(rim) >= len(np.unique(rim))]
    return [
        *(Fault.along(HOLE, vertices[rim]) for rim in holes),
        *(Fault.along(NON_MANIFOLD, vertices[sides[[row]]]) for row in non_manifold),
        *(Fault.along(REVERSED, vertices[outline]) for outline in outlines),
    ]


def self_intersections(vertices: Floats, facets: Ints) -> list[Floats]:
    """Return, for each place where the mesh crosses itself, the points where edges pierce it."""
    points = box_scaling(vertices).whiten(vertices)
    edges = np.unique(np.sort(facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)
    corners, ends = points[facets], points[edges]
    low, high = corners.min(axis=1), corners.max(axis=1)
    edge_low, edge_high = ends.min(axis=1), ends.max(axis=1)
    tree = shapely.STRtree(shapely.box(*low[:, 1:].T, *high[:, 1:].T))
    normals = hull.triangle_normals(corners)
    depths = _DEPTH * np.linalg.norm(normals, axis=1)
    found, involved = [], []
    for block in blocks(len(edges), 1, 5000):
        edge, facet = tree.query(shapely.box(*edge_low[block, 1:].T, *edge_high[block, 1:].T))
        edge += block.start
        near = (edge_low[edge, 0] <= high[facet, 0]) & (edge_high[edge, 0] >= low[facet, 0])
        edge, facet = edge[near], facet[near]
        heights = np.einsum("pej,pj->pe", ends[edge] - corners[facet, :1], normals[facet])
        through = (heights.max(axis=1) > depths[facet]) & (heights.min(axis=1) < -depths[facet])
        edge, facet, heights = edge[through], facet[through], heights[through]
        spokes = corners[facet] - ends[edge, :1]
        turns = np.cross(spokes, np.roll(spokes, -1, axis=1))
        sides = np.einsum("pcj,pj->pc", turns, ends[edge, 1] - ends[edge, 0])
        hit = (sides > 0).all(axis=1) | (sides < 0).all(axis=1)
        start, end = vertices[edges[edge[hit]]].transpose(1, 0, 2)
        found.append(start - (end - start) * heights[hit, :1] / np.diff(heights[hit], axis=1))
        involved.append(np.column_stack([edges[edge[hit]], facets[facet[hit]]]))
    # Piercings that share a vertex lie on one line of crossing.
    rows, where = np.vstack(involved), np.vstack(found)
    labels = hull.facet_components(rows)
    return [where[labels == label] for label in np.unique(labels)]
