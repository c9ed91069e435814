"""The convex set of least mean width that reaches every plane (Sande and Wind 2024)."""

import numpy as np
from scipy import sparse, spatial

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.cell import Cell, best_corners
from voronoicontour.geometry.cells.halfspaces import linear_program
from voronoicontour.geometry.hull import qhull


def minimal_cell(cell: Cell) -> Cell:
    """Raise the offsets as little as possible, on average, until every plane touches.

    Offsets h are a convex set's support function if ``h[i] <= sum(l[j] * h[j])`` whenever
    ``u[i] = sum(l[j] * u[j])`` with l >= 0. In 2-D the two neighbours suffice. In 3-D the
    conditions that matter are found by solving, and adding one for each plane still detached.
    """
    if cell.connected.all():
        return cell
    directions = cell.directions
    depths = cell.offsets - directions @ cell.origin
    size = np.median(depths)
    shares = sphere_shares(directions)
    conditions = [_neighbour_conditions(directions)] if directions.shape[1] == 2 else []
    current = cell
    for _ in range(60):
        # What is left below this is projected away, at no visible cost in width.
        detached = np.flatnonzero(current.gaps > 1e-6 * size)
        if not detached.size:
            return current.corrected()
        planes = best_corners(current, directions[detached])[1]
        conditions.append(_convexity_conditions(directions, detached, planes))
        matrix = sparse.vstack(conditions).tocsc()
        free = np.flatnonzero(np.diff(matrix.indptr))
        cost, room = shares[free] * len(shares), -(matrix @ depths) / size
        result = linear_program(cost, A_ub=matrix[:, free], b_ub=room, bounds=(0, None))
        if result.status != 0:
            break
        offsets = cell.offsets.copy()
        offsets[free] += size * result.x
        current = Cell(directions, offsets, cell.origin, "hull")
    raise ContourError(
        "The linear program of the minimal correction did not converge. "
        "Use --correction project, or fewer directions."
    )


def _convexity_conditions(directions: Floats, rows: Ints, planes: Ints) -> sparse.coo_matrix:
    """Return the rows of ``h[i] - sum(l[j] * h[j]) <= 0``."""
    bases = directions[planes].transpose(0, 2, 1)
    weights = np.linalg.solve(bases, directions[rows, :, None])[..., 0]
    values = np.column_stack([np.ones(len(rows)), -weights])
    i = np.repeat(np.arange(len(rows)), values.shape[1])
    j = np.column_stack([rows, planes]).ravel()
    return sparse.coo_matrix((values.ravel(), (i, j)), shape=(len(rows), len(directions)))


def _neighbour_conditions(directions: Floats) -> sparse.coo_matrix:
    angles = np.arctan2(directions[:, 1], directions[:, 0])
    order = np.argsort(angles)
    planes = np.column_stack([np.roll(order, 1), np.roll(order, -1)])
    spans = (angles[planes[:, 1]] - angles[planes[:, 0]]) % (2 * np.pi)
    between = (spans > 1e-9) & (spans < np.pi - 1e-9)
    return _convexity_conditions(directions, order[between], planes[between])


def sphere_shares(directions: Floats) -> Floats:
    """Return the share of the sphere that each direction stands for."""
    facets = qhull(spatial.ConvexHull, directions).simplices
    corners = directions[facets]
    sides = corners[:, 1:] - corners[:, :1]
    sizes = np.sqrt(np.abs(np.linalg.det(sides @ sides.transpose(0, 2, 1))))
    shares = np.bincount(facets.ravel(), np.repeat(sizes, facets.shape[1]), len(directions))
    return np.maximum(shares / shares.sum(), 1e-9)
