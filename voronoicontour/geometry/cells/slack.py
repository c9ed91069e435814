"""Where a cell stands furthest outside the convex set that its planes touch.

The set lies between the cell and the hull of the points where the planes touch it. The distance
between those two bounds the slack, with no further evaluation of the set.
"""

from itertools import combinations

import numpy as np

from voronoicontour.arrays import Floats, Ints, unit
from voronoicontour.geometry.directions import furthest


def corner_slack(
    directions: Floats, offsets: Floats, touch_points: Floats, planes: Ints
) -> tuple[Floats, Floats]:
    """Return for each corner the bound on its slack, and the direction to add there.

    `planes` holds the n planes of each corner. Slack is a share of the set's width in the same
    direction, so it does not depend on units.
    """
    count, size = planes.shape
    normals = directions[planes]
    # clearance[c, i, j]: how far inside plane i the touch point of plane j lies.
    clearance = offsets[planes][:, :, None] - normals @ touch_points[planes].transpose(0, 2, 1)
    clearance = np.maximum(clearance, 0)
    tiny = 1e-12 * np.abs(offsets).max()

    # The bound peaks where all touch points are equally far behind, or else on an edge.
    mixes = [np.full((count, size), 1 / size)]
    matrices = clearance.transpose(0, 2, 1) + tiny * np.eye(size)
    solvable = np.linalg.det(matrices) != 0
    level = np.ones((count, size))
    level[solvable] = np.linalg.solve(matrices[solvable], level[solvable, :, None])[..., 0]
    level = np.maximum(level, tiny)
    mixes.append(level / level.sum(axis=1, keepdims=True))
    for i, j in combinations(range(size), 2):
        mix = np.zeros((count, size))
        total = clearance[:, i, j] + clearance[:, j, i] + 2 * tiny
        mix[:, i] = (clearance[:, j, i] + tiny) / total
        mix[:, j] = 1 - mix[:, i]
        mixes.append(mix)
    stacked = np.stack(mixes, axis=1)
    widths = offsets + furthest(touch_points, -directions)[0]
    bounds = (stacked @ clearance).min(axis=2) / (stacked @ widths[planes][:, :, None])[..., 0]
    best = stacked[np.arange(count), bounds.argmax(axis=1)]
    # Keep clear of the old directions: nearly parallel planes magnify any error.
    best = np.where(best > 0, np.maximum(best, 0.1), 0)
    return bounds.max(axis=1), unit(np.einsum("ci,cij->cj", best, normals))


def facet_middles(vertices: Floats, planes: Ints, count: int) -> Floats:
    """Return the mean vertex of each plane's facet, to stand in for an unknown touch point."""
    sums = np.zeros((count, vertices.shape[1]))
    np.add.at(sums, planes, vertices[:, None])
    members = np.bincount(planes.ravel(), minlength=count)[:, None]
    return np.where(members > 0, sums / np.maximum(members, 1), vertices.mean(axis=0))


def loosest_corners(planes: Ints, priority: Floats, most: int) -> Ints:
    """Choose corners of priority above one, worst first, no two on the same edge of the cell.

    A new plane also cuts off the corners beside its own, so those can wait a round.
    """
    taken: set[tuple[int, ...]] = set()
    chosen: list[int] = []
    order = np.argsort(-priority, kind="stable")[: np.count_nonzero(priority > 1)]
    for corner, members in zip(order.tolist(), np.sort(planes[order]).tolist(), strict=True):
        edges = list(combinations(members, max(2, len(members) - 1)))
        if len(chosen) < most and taken.isdisjoint(edges):
            taken.update(edges)
            chosen.append(corner)
    return np.array(chosen, dtype=np.intp)
