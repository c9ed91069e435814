"""Weighted states that fill a polygon under a 2-D model, however thin its parts are.

Lines through the corners cut the polygon into trapezoids. A Rosenblatt transform gives the
probability of each, and spreads states evenly over that probability.
"""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.estimators.model.polygon_integral import normal_scores
from voronoicontour.models.base import Model, physical

# The widest strip, in the first variable's normal score, and about how many states in all.
_STRIP, _STATES = 0.04, 40_000


def polygon_cloud(model: Model, rings: list[Floats], reach: float) -> tuple[Floats, Floats] | None:
    """Return states (N, 2) within rings, and their probabilities (N,).

    None means that the model's first variable depends on both normal scores, or that the model is
    not defined all along the rings.
    """
    grid = np.arange(-reach, reach + _STRIP, _STRIP)
    try:
        middle, above = (physical(model, np.c_[grid, np.full(len(grid), z)]) for z in (0, 1))
        if not np.allclose(middle[:, 0], above[:, 0], rtol=0, atol=1e-9 * np.ptp(middle[:, 0])):
            return None
        states, weights = _fill(model, rings, grid, middle)
    except ContourError:
        return None
    return (states, weights) if np.isfinite(weights).all() and np.isfinite(states).all() else None


def _fill(model: Model, rings: list[Floats], grid: Floats, middle: Floats) -> tuple[Floats, Floats]:
    edges = np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])
    cuts = np.unique(np.r_[middle[:, 0], edges[:, 0, 0].clip(middle[0, 0], middle[-1, 0])])
    scores = normal_scores(model, np.c_[cuts, np.interp(cuts, *middle.T)])[:, 0]
    scores = np.maximum.accumulate(scores.clip(grid[0], grid[-1]))
    strips, bounds = _trapezoids(edges, cuts)
    starts, widths = scores[strips], np.diff(scores)[strips]

    def spread(rows: Ints, across: Floats, up: Floats) -> tuple[Floats, Floats]:
        """Return the normal scores at shares of some trapezoids, and the probability there."""
        first = starts[rows] + across * widths[rows]
        x = physical(model, np.c_[first, np.zeros(len(rows))])[:, 0]
        x = x.clip(cuts[strips[rows]], cuts[strips[rows] + 1])
        low, high = (
            normal_scores(model, np.c_[x, _height(edges[side], x)])[:, 1]
            for side in bounds[:, rows]
        )
        # The lower tail keeps its digits, so the upper one is mirrored.
        sign = np.where(low + high > 0, -1, 1)
        low, high = special.ndtr(sign * low), special.ndtr(sign * high)
        second = sign * special.ndtri(low + up * (high - low))
        density = np.exp(-(first**2) / 2) / np.sqrt(2 * np.pi)
        return np.c_[first, second.clip(grid[0], grid[-1])], density * widths[rows] * abs(
            high - low
        )

    half = np.full(len(strips), 0.5)
    masses = np.nan_to_num(spread(np.arange(len(strips)), half, half)[1], nan=1e-300)
    # By the root, so that a side with little probability is resolved beside one with much.
    roots = np.sqrt(masses)
    counts = np.ceil(_STATES * roots / (roots.sum() or 1)).astype(int)
    rows = np.repeat(np.arange(len(strips)), counts)
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    up = (places + (0.754878 * rows + 0.5) % 1) / counts[rows]
    z, weights = spread(rows, (0.618034 * np.arange(len(rows)) + 0.5) % 1, up)
    return physical(model, np.nan_to_num(z)), weights / counts[rows]


def _trapezoids(edges: Floats, cuts: Floats) -> tuple[Ints, Ints]:
    """Return the strip of each trapezoid, and its lower and upper edges, shape (2, k)."""
    first, last = np.searchsorted(cuts, np.sort(edges[:, :, 0]).clip(cuts[0], cuts[-1])).T
    rows = np.repeat(np.arange(len(edges)), last - first)
    strips = first[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    order = np.lexsort((_height(edges[rows], (cuts[strips] + cuts[strips + 1]) / 2), strips))
    return strips[order][::2], rows[order].reshape(-1, 2).T


def _height(edges: Floats, x: Floats) -> Floats:
    (x0, y0), (x1, y1) = edges.transpose(1, 2, 0)
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
