"""The principal-component structure of Eckert-Gallup et al. (2016), for Hs and a period.

The first component is inverse Gaussian. The second is normal given it, with a linear mean and a
quadratic standard deviation. The rotation depends on the units. A height below zero is set to zero.
"""

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.fitting.chain import substitute_coefficients
from voronoicontour.fitting.weighted_sample import Sample
from voronoicontour.models.hierarchical import Variable

# The method's own number of states in a bin.
_IN_BIN = 250
# A bin holds at least this many of the heaviest rows, or it would have no spread to measure.
_ROWS_IN_BIN = 20
# A parabola may reach zero, and a spread may not: this share of the mean spread is its least.
_LEAST_SPREAD = 0.01


def fit_components(sample: Sample) -> tuple[list[Variable], Floats, dict[str, float]]:
    """Return the two components' distributions, their axes as rows, and the coefficients."""
    weights = sample.weights
    # The long axis is taken into the first quadrant, which keeps its component above zero.
    cos, sin = np.abs(np.linalg.eigh(np.cov(sample.values.T, aweights=weights))[1][:, -1])
    axes = np.array([[cos, sin], [-sin, cos]])
    first, second = axes @ sample.values.T
    if first.min() <= 0:
        raise ContourError("The pca structure needs periods above zero. Drop the other rows.")

    # The inverse Gaussian's maximum likelihood is in closed form.
    mean = np.average(first, weights=weights)
    shape = 1 / (np.average(1 / first, weights=weights) - 1 / mean)
    centres, means, spreads = _binned_moments(first, second, weights)
    line, parabola = polyfit(centres, means, 1), _fit_parabola(centres, spreads)
    numbers = (mean / shape, shape, *line, *parabola, _LEAST_SPREAD * spreads.mean())
    keys = ("mu", "scale", "m1", "m2", "s1", "s2", "s3", "s4")
    found = dict(zip(keys, map(float, numbers), strict=True))
    variables = [
        Variable("C1", "invgauss", mu="mu", scale="scale"),
        Variable("C2", "normal", mean="m1 + m2 * C1", sd="max(s1 + s2 * C1 + s3 * C1**2, s4)"),
    ]
    return [substitute_coefficients(each, found) for each in variables], axes, found


def _binned_moments(
    first: Floats, second: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return both components' means and the second's sd, in equal-count bins of the first."""
    order = np.argsort(first)
    before = np.r_[0, np.cumsum(weights[order])]
    size = min(max(_IN_BIN, _ROWS_IN_BIN * weights.max()), before[-1] // 4)
    # The highest states make a bin of their own, unless there is but one.
    edges = np.r_[np.arange(0, before[-1] - 1.5, size), before[-1]]

    def means(x: Floats) -> Floats:
        sums = np.r_[0, np.cumsum((weights * x)[order])]
        return np.diff(np.interp(edges, before, sums)) / np.diff(edges)

    return means(first), means(second), np.sqrt((means(second**2) - means(second) ** 2).clip(0))


def _fit_parabola(x: Floats, y: Floats) -> Floats:
    """Return the best parabola that is not negative at 0 nor, if it has one, at its minimum."""
    from scipy.optimize import minimize_scalar

    def error(coefficients: Floats) -> float:
        return float(np.square(polyval(x, coefficients) - y).sum())

    def tangent(angle: float) -> Floats:
        # Its vertex may be anywhere along the axis, so it is sought by angle.
        vertex = x.mean() + x.std() * np.tan(angle)
        squares = (x - vertex) ** 2
        return squares @ y / (squares @ squares) * np.array([vertex**2, -2 * vertex, 1])

    angles, step = np.linspace(-np.pi / 2, np.pi / 2, 200, endpoint=False, retstep=True)
    near = min(angles + step / 2, key=lambda angle: error(tangent(angle)))
    best = minimize_scalar(lambda angle: error(tangent(angle)), bounds=(near - step, near + step))
    # The best is free, or lies on a limit: through the origin, or touching zero.
    candidates = [tangent(best.x)]
    for powers in ([0, 1, 2], [1, 2]):
        s = np.zeros(3)
        s[powers] = np.linalg.lstsq(x[:, None] ** powers, y, rcond=None)[0]
        if s[0] >= 0 and (s[2] < 0 or 4 * s[0] * s[2] >= s[1] ** 2):
            candidates.append(s)
    return min(candidates, key=error)
