"""Splitting the edges of a polygon or a triangle mesh, so that it stays closed."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.geometry.hull import ring_edges

# Maps the two ends of each edge to whether to split it, and where.
Splitter = Callable[[Floats, Floats], tuple[Bools, Floats]]


def refine_mesh(
    vertices: Floats, facets: Ints, splitter: Splitter, rounds: int
) -> tuple[Floats, Ints]:
    """Split edges until the splitter asks for no more; a polygon must be one ring."""
    for _ in range(rounds):
        if vertices.shape[1] == 2:
            split, points = splitter(vertices, np.roll(vertices, -1, axis=0))
            vertices = np.insert(vertices, np.flatnonzero(split) + 1, points[split], axis=0)
            facets = ring_edges(len(vertices))
        else:
            ends = np.sort(np.stack([facets, np.roll(facets, -1, axis=1)], axis=2), axis=2)
            keys = ends[..., 0].astype(np.int64) * len(vertices) + ends[..., 1]
            edges, sides = np.unique(keys, return_inverse=True)
            split, points = splitter(*(vertices[end] for end in np.divmod(edges, len(vertices))))
            middles = np.where(split, len(vertices) + np.cumsum(split) - 1, -1)
            facets = _split_triangles(facets, middles[sides.reshape(-1, 3)])
            vertices = np.vstack([vertices, points[split]])
        if not split.any():
            break
    return vertices, facets


def _split_triangles(facets: Ints, middles: Ints) -> Ints:
    """Return the pieces of triangles whose side i has the new vertex `middles[:, i]`, or -1."""
    counts = (middles >= 0).sum(axis=1)
    # Turn each triangle until its first side is split and, if any is whole, its last is.
    turns = ((middles >= 0) & (np.roll(middles, 1, axis=1) < 0)).argmax(axis=1)
    order = (turns[:, None] + np.arange(3)) % 3
    points = np.hstack([np.take_along_axis(each, order, axis=1) for each in (facets, middles)])
    pieces = (
        [[0, 1, 2]],
        [[0, 3, 2], [3, 1, 2]],
        [[3, 1, 4], [0, 3, 4], [0, 4, 2]],
        [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    )
    return np.vstack([points[counts == n][:, rows].reshape(-1, 3) for n, rows in enumerate(pieces)])
