"""A region's upper envelope along one axis, and rotating a region to choose that axis."""

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.geometry.whitening import box_scaling

# The range is closed: a value this close to its end, as a share of the size, is on it.
_END = 1e-9


def top_values(region: Region, axis: int, others: Floats) -> Floats:
    """Return the largest x[axis] in the region at each row of the other coordinates, or NaN."""
    if isinstance(region, Polytope):
        return _top_of_polytope(region, axis, others)
    floor = np.delete(region.vertices, axis, axis=1)
    scaling = box_scaling(floor)
    corners, at = scaling.whiten(floor)[region.facets], scaling.whiten(others)
    heights = region.vertices[region.facets, axis]
    frames = np.concatenate([corners, np.ones((*heights.shape, 1))], axis=2)
    # An upright facet has no shadow; its top edge belongs to a neighbour as well.
    flat = np.abs(np.linalg.det(frames)) > 1e-14
    corners, heights, inverses = corners[flat], heights[flat], np.linalg.inv(frames[flat])
    slack = _END * np.linalg.norm(inverses[:, :-1], axis=1)
    low, high = corners.min(axis=1) - _END, corners.max(axis=1) + _END
    tops = np.full(len(at), -np.inf)
    for block in blocks(len(at), len(low)):
        row, facet = np.nonzero(((at[block, None] >= low) & (at[block, None] <= high)).all(axis=2))
        row += block.start
        homogeneous = np.column_stack([at[row], np.ones(len(row))])
        shares = np.einsum("pi,pij->pj", homogeneous, inverses[facet])
        hit = (shares >= -slack[facet]).all(axis=1)
        shares = np.maximum(shares[hit], 0)
        crossings = (shares * heights[facet[hit]]).sum(axis=1) / shares.sum(axis=1)
        np.maximum.at(tops, row[hit], crossings)
    return np.where(np.isfinite(tops), tops, np.nan)


def _top_of_polytope(polytope: Polytope, axis: int, others: Floats) -> Floats:
    normals, offsets = polytope.planes()
    spans = normals * np.ptp(polytope.furthest(axis_directions(polytope.dimension)), axis=0)
    upward = spans[:, axis] > 1e-12 * np.abs(spans).sum(axis=1)
    points = np.insert(others, axis, 0.0, axis=1)
    for block in blocks(len(points), len(offsets)):
        room = offsets[upward] - points[block] @ normals[upward].T
        points[block, axis] = (room / normals[upward, axis]).min(axis=1)
    return np.where(polytope.contains(points), points[:, axis], np.nan)


def rotate_region(region: Region, matrix: Floats) -> Region:
    """Return the region in the coordinates `matrix` @ x, for an orthogonal matrix."""
    if np.array_equal(matrix, np.eye(len(matrix))):
        return region
    if isinstance(region, Polytope):
        cell, whole = region.cell, np.eye(len(region.cell.origin))
        whole[np.ix_(region.axes, region.axes)] = matrix
        moved = Cell(cell.directions @ whole.T, cell.offsets, whole @ cell.origin, "hull")
        return Polytope(moved, region.axes)
    return region.mapped(matrix)
