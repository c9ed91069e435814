"""Linear programs over an intersection of half-spaces u·x <= c, or over a hull of points."""

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks, unit
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import axis_directions, quasi_random

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

# Side of the box that starts the simplex method, in units of the nearest plane's distance.
_FAR = 1e7
# In units of the cloud's size: how far out the starting corners lie, and how far behind.
_OUT, _BEHIND = 30.0, 1e5


def linear_program(cost: Floats, **constraints: object) -> "OptimizeResult":
    """Minimise with HiGHS, variables free unless bounded; the caller reads `status`."""
    from scipy.optimize import linprog

    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    return linprog(cost, **{"bounds": (None, None), **constraints}, options=options)


def check_enclosing(directions: Floats) -> None:
    """Refuse directions that leave the region open on some side."""
    count, dimension = directions.shape
    on_axis = directions[np.count_nonzero(directions, axis=1) == 1]
    if (on_axis > 0).any(axis=0).all() and (on_axis < 0).any(axis=0).all():
        return
    balanced = unit(directions / np.maximum(np.abs(directions).max(axis=0), 1e-300))
    # They enclose a region if they span the space and some positive sum of them is zero.
    if np.linalg.matrix_rank(balanced, tol=1e-9) == dimension:
        zero = np.zeros(dimension)
        result = linear_program(np.ones(count), A_eq=balanced.T, b_eq=zero, bounds=(1, 1e9))
        if result.status == 0:
            return
    raise ContourError(
        f"These {count} directions do not enclose a region in {dimension} dimensions: they leave "
        "a side open. Add directions that point the other way, such as ± each axis."
    )


def deepest_point(directions: Floats, offsets: Floats) -> Floats:
    """Return the centre of the largest ball inside the half-spaces (unit directions)."""
    guess = np.linalg.lstsq(directions, offsets)[0]
    depths = offsets - directions @ guess
    # The solver's tolerances are absolute, so hand it a problem of size one.
    size = np.median(np.abs(depths)) or np.abs(depths).max() or 1.0
    matrix = np.column_stack([directions, np.ones(len(offsets))])
    result = linear_program(np.r_[np.zeros(len(guess)), -1.0], A_ub=matrix, b_ub=depths / size)
    if result.status == 0 and result.x[-1] * size > 1e-13 * np.abs(offsets).max():
        centre = guess + size * result.x[:-1]
        if (directions @ centre < offsets).all():
            return centre
    raise ContourError(
        "The half-spaces have no common interior, so there is no region to draw. For a contour, "
        "use a smaller probability (a longer return period), above all if a variable is mostly "
        "zero. For your own half-spaces u·x <= c, check the signs of the offsets c."
    )


def polar_points(directions: Floats, offsets: Floats, origin: Floats) -> tuple[Floats, Floats]:
    """Return points d and scales s such that the region is d·y <= 1, with x = origin + s * y.

    Each d is, up to a factor, the origin's reflection in a plane, inverted about the origin.
    The scales remove the variables' units, which would otherwise cost Qhull its precision.
    """
    polar = directions / (offsets - directions @ origin)[:, None]
    scales = 1 / np.abs(polar).max(axis=0)
    return polar * scales, scales


def maximise(polar: Floats, objectives: Floats) -> tuple[Floats, Ints]:
    """Return for each objective its best vertex of d·y <= 1, and the n planes that meet there.

    This is the dual simplex method run on many objectives at once. One call of a general solver
    an objective is a hundred times slower, and a contour needs thousands.
    """
    count, dimension = polar.shape
    normals = np.vstack([polar, axis_directions(dimension) / _FAR])
    columns = np.ascontiguousarray(normals.T)
    # An objective that is itself a plane's normal ties at every step; a nudge stops cycling.
    goals = unit(objectives) + 1e-11 * quasi_random(dimension, 1)
    bases = count + np.arange(dimension) + dimension * (goals < 0)
    vertices = np.empty(goals.shape)
    for block in blocks(len(goals), count, 1 << 19):
        rows = np.arange(block.start, block.stop)
        for _ in range(500):
            matrices = normals[bases[rows]]
            ones = np.ones((len(rows), dimension, 1))
            vertices[rows] = np.linalg.solve(matrices, ones)[..., 0]
            reach = vertices[rows] @ columns
            # A basis's own planes can seem violated by rounding alone.
            np.put_along_axis(reach, bases[rows], 0.0, axis=1)
            entering = reach.argmax(axis=1)
            violated = reach[np.arange(len(rows)), entering] > 1 + 1e-11
            rows, entering, matrices = rows[violated], entering[violated], matrices[violated]
            if not rows.size:
                break
            sides = np.stack([goals[rows], normals[entering]], axis=2)
            solved = np.linalg.solve(matrices.transpose(0, 2, 1), sides)
            solved *= np.linalg.norm(matrices, axis=2, keepdims=True)
            multipliers, pivots = solved[..., 0], solved[..., 1]
            usable = pivots > 1e-10 * np.abs(pivots).max(axis=1, keepdims=True)
            ratios = np.where(usable, multipliers / np.where(usable, pivots, 1), np.inf)
            bases[rows, ratios.argmin(axis=1)] = entering
        if rows.size or (bases[block] >= count).any():
            raise ContourError(
                "The region is too thin or its planes too nearly parallel to find its extent. "
                "Use more evenly spread directions, or drop a near-duplicate variable."
            )
    return vertices, bases


def maximise_over_hull(
    points: Floats, along: Floats, fixed: Floats, at: Floats, bases: Ints | None = None
) -> tuple[Floats, Floats, Ints]:
    """Maximise along·x over mixtures x of the points with fixed @ x = at, by the simplex method.

    All is of size about one. Returns x, NaN where no mixture has those values; the multipliers w
    of the hull's normal along + w @ fixed there; and the bases, to start from after adding points.
    """
    count, size = at.shape
    corners = _OUT * np.vstack([size * np.eye(size) - 0.5, np.full(size, -1.0)])
    columns = np.vstack([corners, points @ fixed.T])
    table = np.column_stack([columns, np.ones(len(columns))])
    padded = np.vstack([np.zeros((size + 1, points.shape[1])), points])
    penalty = np.where(np.arange(len(table)) <= size, -_BEHIND, 0)
    bases = np.tile(np.arange(size + 1), (count, 1)) if bases is None else bases.copy()
    # A nudge keeps a wanted point off the faces of a basis, where the method could cycle.
    nudged = at * (1 - 1e-9) + 1e-11 * np.sqrt(np.arange(size) + 2)
    wanted = np.column_stack([nudged, np.ones(count)])
    prices, shares = np.empty((2, count, size + 1))
    for block in blocks(count, len(table), 1 << 19):
        rows, gains = np.arange(block.start, block.stop), along[block] @ padded.T + penalty
        for _ in range(300):
            inverses = np.linalg.inv(table[bases[rows]])
            own = np.take_along_axis(gains, bases[rows], axis=1)
            prices[rows] = np.einsum("rij,rj->ri", inverses, own)
            shares[rows] = np.einsum("rji,rj->ri", inverses, wanted[rows])
            profits = gains - prices[rows] @ table.T
            entering = profits.argmax(axis=1)
            improving = profits.max(axis=1) > 1e-9 * (1 + np.abs(prices[rows]).max(axis=1))
            if not improving.any():
                break
            rows, gains, entering = rows[improving], gains[improving], entering[improving]
            pivots = np.einsum("rji,rj->ri", inverses[improving], table[entering])
            ratios = np.maximum(shares[rows], 0) / np.maximum(pivots, 1e-300)
            bases[rows, np.where(pivots > 1e-9, ratios, np.inf).argmin(axis=1)] = entering
    mixtures = np.einsum("rk,rki->ri", shares, padded[bases])
    mixtures[((bases <= size) * shares).sum(axis=1) > 1e-7] = np.nan
    return mixtures, -prices[:, :-1], bases
