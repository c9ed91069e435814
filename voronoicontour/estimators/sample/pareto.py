"""Maximum-likelihood generalised Pareto tails, many at once."""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, row_dots

# Below -1 the likelihood has no maximum; above 1 the mean is infinite.
_SHAPE_LIMITS = (-1.0, 1.0)
_PEAKS_PER_SHAPE = 300
# Of log1p(theta * the largest excess); the two ends only close brackets.
_GRID = np.r_[-15, -14, -10, -7, np.arange(-5.25, 4, 0.5), 5, 7, 8]


def heaviest_shape(counts: Floats) -> Floats:
    """Return the largest shape that so many excesses can establish.

    Among hundreds of directions with 30 peaks each, some look very heavy by chance, and one such
    return value would draw the whole contour out into a spike.
    """
    return np.minimum(counts / _PEAKS_PER_SHAPE, _SHAPE_LIMITS[1])


def fit_pareto(
    excesses: Floats, counts: Floats, weights: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Return the shape and scale for each row of `counts` excesses, which is padded with zeros.

    Given theta = shape / scale, the best shape is mean(log1p(theta * y)), so the search is in one
    variable: over a grid, as the profile can have two peaks, and then about its best node.
    """
    from scipy.optimize.elementwise import find_minimum

    top, heaviest = excesses.max(axis=1), heaviest_shape(counts)
    relative, shares = excesses / top[:, None], weights * (excesses > 0)
    shares, rows = shares / shares.sum(axis=1, keepdims=True), np.arange(len(top))

    def profile(position: Floats, rows: Ints | slice) -> tuple[Floats, Floats, Floats]:
        theta = np.expm1(np.where(position == 0, 1e-9, position))
        mean_log = row_dots(np.log1p(theta[:, None] * relative[rows]), shares[rows])
        shape = np.clip(mean_log, _SHAPE_LIMITS[0], heaviest[rows])
        return np.log(shape / theta) + (1 + 1 / shape) * mean_log, shape, shape / theta

    def loss(position: Floats, rows: Ints) -> Floats:
        # A wall at each end of the grid lets a minimum there be bracketed too.
        within = position.clip(_GRID[1], _GRID[-2])
        return profile(within, rows)[0] + np.abs(position - within)

    losses = [profile(np.full(len(top), position), slice(None))[0] for position in _GRID[1:-1]]
    bracket = _GRID[np.argmin(losses, axis=0) + np.arange(3)[:, None]]
    best = find_minimum(loss, tuple(bracket), args=(rows,), tolerances={"xatol": 1e-6}).x
    _, shape, scale = profile(best.clip(_GRID[1], _GRID[-2]), rows)
    return shape, scale * top


def pareto_excess(shape: Floats, scale: Floats, ratio: Floats) -> Floats:
    """Return the excess that one in `ratio` excesses exceeds."""
    return scale * special.boxcox(ratio, shape)


def pareto_error(shape: Floats, scale: Floats, ratio: Floats, counts: Floats) -> Floats:
    """Return the standard error of `pareto_excess`, by the delta method.

    The Fisher information ceases to exist at a shape of -0.5, so lower shapes use that one's.
    """
    by_scale = special.boxcox(ratio, shape)
    by_shape = (special.boxcox(ratio, shape + 1e-5) - by_scale) / 1e-5
    k = 1 + np.maximum(shape, -0.5)
    of_fit = k * (2 * by_scale**2 - 2 * by_scale * by_shape + k * by_shape**2)
    return scale * np.sqrt((of_fit + ratio ** (2 * shape)) / counts)
