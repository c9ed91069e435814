"""Where a triangle mesh passes through itself."""

import numpy as np
import shapely

from voronoicontour.arrays import Floats, Ints, blocks
from voronoicontour.geometry.hull import components
from voronoicontour.geometry.whitening import box_scaling

# A crossing shallower than this share of the size is a graze between chords of one surface.
_DEPTH = 1e-4


def piercings(vertices: Floats, facets: Ints) -> list[Floats]:
    """Return, for each place where the mesh crosses itself, the points where edges pierce it."""
    points = box_scaling(vertices).whiten(vertices)
    edges = np.unique(np.sort(facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)), axis=0)
    corners, ends = points[facets], points[edges]
    low, high = corners.min(axis=1), corners.max(axis=1)
    edge_low, edge_high = ends.min(axis=1), ends.max(axis=1)
    tree = shapely.STRtree(shapely.box(*low[:, 1:].T, *high[:, 1:].T))
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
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
    labels = components(len(vertices), rows[:, :-1].ravel(), rows[:, 1:].ravel())[rows[:, 0]]
    return [where[labels == label] for label in np.unique(labels)]
