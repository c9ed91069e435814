"""Signed distances from points to a region, and the Hausdorff distance between two boundaries.

Every variable is first divided by its `scale`.
"""

import math
from itertools import combinations

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, Ints, blocks, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import ContourRegion, LogPolytope
from voronoicontour.geometry.cells.polytope import Polytope
from voronoicontour.geometry.directions import even_directions, furthest
from voronoicontour.keywords import convex_option

# By dimension, the Hausdorff distance is found to within these shares of itself and of the size.
_ACCURACY = {2: (1e-9, 1e-12), 3: (1e-3, 1e-8)}
# The boxes within each box; a power of two.
_BRANCHES = 4


def signed_distance(region: ContourRegion, points: Floats, scale: Floats) -> Floats:
    """Return each point's distance to the boundary, negative inside."""
    if region.dimension > 3:
        normals, offsets = _planes(region)
        lengths = np.linalg.norm(normals * scale, axis=1)
        return _to_halfspaces(points / scale, normals * scale / lengths[:, None], offsets / lengths)
    distances = _FacetTree(region.vertices[region.facets] / scale).nearest(points / scale)[0]
    return np.where(region.contains(points), 0.0 - distances, distances)


def _planes(region: ContourRegion) -> tuple[Floats, Floats]:
    if isinstance(region, LogPolytope) or not region.convex:
        raise ContourError(
            "Above three variables, distances are measured to a convex contour only. Slice or "
            f"project this one, or use {convex_option()}."
        )
    return region.planes()


def _to_halfspaces(points: Floats, normals: Floats, offsets: Floats) -> Floats:
    """Inside, the nearest plane gives the distance; outside it is a least-distance problem."""
    from scipy.optimize import nnls

    lifted = np.column_stack([points, np.ones(len(points))])
    found = furthest(np.column_stack([normals, -offsets]), lifted)[0]
    goal = np.eye(lifted.shape[1])[-1]
    for row in np.flatnonzero(found > 1e-13 * np.abs(offsets).max()):
        # Lawson and Hanson's dual of: the shortest d with u·d >= u·x - c for every plane.
        matrix = np.vstack([normals.T, (normals @ points[row] - offsets) / found[row]])
        residual = matrix @ nnls(matrix, goal)[0] - goal
        found[row] *= np.linalg.norm(residual[:-1] / residual[-1])
    return found


class _FacetTree:
    """(f, n, n) edges or triangles in nested boxes, so that a point passes over most of them."""

    def __init__(self, facets: Floats) -> None:
        depth = max(math.ceil(math.log(len(facets), _BRANCHES)), 1)
        rows = np.arange(_BRANCHES**depth) * len(facets) // _BRANCHES**depth
        centres, groups = facets.mean(axis=1), rows[None]
        while groups.shape[1] > 1:
            spread = centres[groups]
            longest = spread[np.arange(len(groups)), :, np.ptp(spread, axis=1).argmax(axis=1)]
            groups = np.take_along_axis(groups, longest.argsort(axis=1), 1).reshape(
                2 * len(groups), -1
            )
        self.facets, self._rows, self._centres = facets, groups.ravel(), spatial.KDTree(centres)
        corners = facets[self._rows]
        levels = (corners.reshape(_BRANCHES**d, -1, facets.shape[2]) for d in range(1, depth + 1))
        self._boxes = [(each.min(axis=1), each.max(axis=1)) for each in levels]

    def nearest(self, points: Floats) -> tuple[Floats, Ints]:
        """Return each point's distance to the nearest facet, and its row."""
        rows = self._centres.query(points)[1]
        distances = _to_simplices(points, self.facets[rows])
        for block in blocks(len(points), 1, 256):
            point = np.arange(block.start, block.stop)
            box = np.zeros_like(point)
            for low, high in self._boxes:
                point = np.repeat(point, _BRANCHES)
                box = (_BRANCHES * box[:, None] + np.arange(_BRANCHES)).ravel()
                at = points[point]
                apart = np.clip(at, low[box], high[box]) - at
                near = row_dots(apart, apart) < distances[point] ** 2
                point, box = point[near], box[near]
            found = _to_simplices(points[point], self.facets[self._rows[box]])
            np.minimum.at(distances, point, found)
            best = found == distances[point]
            rows[point[best]] = self._rows[box[best]]
        return distances, rows


def _to_simplices(points: Floats, corners: Floats) -> Floats:
    """Return the distance from each point to its own edge or triangle."""
    corners = corners - points[:, None]
    found = np.full(len(points), np.inf)
    for first, second in combinations(range(corners.shape[1]), 2):
        start, along = corners[:, first], corners[:, second] - corners[:, first]
        share = np.clip(-row_dots(start, along) / (row_dots(along, along) + 1e-300), 0, 1)
        found = np.minimum(found, np.linalg.norm(start + share[:, None] * along, axis=1))
    if corners.shape[1] == 3:
        sides = np.roll(corners, -1, axis=1) - corners
        normals = np.cross(sides[:, 0], sides[:, 1])
        over = (np.einsum("ijk,ik->ij", np.cross(corners, sides), normals) > 0).all(axis=1)
        heights = row_dots(corners[over, 0], normals[over]) / np.linalg.norm(normals[over], axis=1)
        found[over] = np.minimum(found[over], np.abs(heights))
    return found


def hausdorff_distance(one: ContourRegion, other: ContourRegion, scale: Floats) -> float:
    """Return the furthest that a point of either boundary lies from the other boundary."""
    if one.dimension > 3 or (one.convex and other.convex):
        # The distance to a convex region is a convex function, and so largest at a corner.
        pairs = (one, other), (other, one)
        return max(0.0, *(float(signed_distance(b, _corners(a), scale).max()) for a, b in pairs))
    first, second = (each.vertices[each.facets] / scale for each in (one, other))
    return _furthest_point(second, first, _furthest_point(first, second, 0.0))


def _corners(region: ContourRegion) -> Floats:
    if not isinstance(region, Polytope):
        return region.vertices
    sizes = np.ptp(region.furthest(even_directions(region.dimension, 50)), axis=0)
    directions = even_directions(region.dimension, 2000) / sizes
    return np.unique(region.furthest(directions), axis=0)


def _furthest_point(pieces: Floats, facets: Floats, best: float) -> float:
    """Return the furthest that the pieces reach from the facets, or `best` if that is more.

    It may be in the middle of a piece. The distance to any one facet is convex, so its values at a
    piece's corners bound the piece, which is split until it cannot beat the best.
    """
    size, tree, waiting = pieces.shape[1], _FacetTree(facets), [(pieces, 0)]
    relative, absolute = _ACCURACY[size]
    least = absolute * np.ptp(facets, axis=(0, 1)).max() + 1e-14 * np.abs(facets).max()
    best = max(best, float(tree.nearest(np.unique(pieces.reshape(-1, size), axis=0))[0].max()))
    while waiting:
        pieces, turn = waiting.pop()
        distances, rows = tree.nearest(pieces.mean(axis=1))
        best, near = max(best, float(distances.max())), facets[rows]
        bounds = np.max([_to_simplices(pieces[:, corner], near) for corner in range(size)], axis=0)
        doubtful = bounds > best * (1 + relative) + least
        if doubtful.any():
            # Halving alone never settles a piece that lies flat across the edge of a triangle.
            parts = _split(pieces[doubtful], near[doubtful] if size == 3 and turn % 8 < 7 else None)
            waiting += [(parts[block], turn + 1) for block in blocks(len(parts), 1)]
    return best


def _split(pieces: Floats, triangles: Floats | None) -> Floats:
    """Split each piece where a side passes over its triangle's edge, or else halve its longest."""
    size, rows = pieces.shape[1], np.arange(len(pieces))
    sides = np.roll(pieces, -1, axis=1) - pieces
    lengths = np.linalg.norm(sides, axis=2)
    side, share = lengths.argmax(axis=1), np.full(len(pieces), 0.5)
    if triangles is not None:
        edges = np.roll(triangles, -1, axis=1) - triangles
        walls = np.cross(edges, np.cross(edges[:, 0], edges[:, 1])[:, None])
        heights = ((triangles[:, None] - pieces[:, :, None]) * walls[:, None]).sum(axis=3)
        slopes = sides @ walls.transpose(0, 2, 1)
        shares = np.divide(heights, slopes, out=np.zeros(slopes.shape), where=slopes != 0)
        shorter = (np.minimum(shares, 1 - shares) * lengths[..., None]).reshape(len(rows), -1)
        crossed = shorter.max(axis=1) > 1e-9 * lengths.max(axis=1)
        best, wall = np.divmod(shorter.argmax(axis=1), size)
        side, share = (
            np.where(crossed, best, side),
            np.where(crossed, shares[rows, best, wall], 0.5),
        )
    parts = np.array([pieces, pieces])
    cuts = pieces[rows, side] + share[:, None] * sides[rows, side]
    parts[0, rows, side] = parts[1, rows, (side + 1) % size] = cuts
    return parts.reshape(-1, size, size)
