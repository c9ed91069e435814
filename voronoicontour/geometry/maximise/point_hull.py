"""The furthest point of a cloud's convex hull, with some coordinates fixed."""

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks

# In units of the cloud's size: how far out the starting corners lie, and how far behind.
_FAR, _BEHIND = 30.0, 1e5


def maximise_over_hull(
    points: Floats, along: Floats, fixed: Floats, at: Floats, bases: Ints | None = None
) -> tuple[Floats, Floats, Ints]:
    """Maximise along·x over mixtures x of the points with fixed @ x = at, by the simplex method.

    All is of size about one. Returns x, NaN where no mixture has those values; the multipliers w
    of the hull's normal along + w @ fixed there; and the bases, to start from after adding points.
    """
    count, size = at.shape
    corners = _FAR * np.vstack([size * np.eye(size) - 0.5, np.full(size, -1.0)])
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
