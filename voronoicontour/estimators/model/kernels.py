"""C(u) of a kernel density estimate, whose projection on u is a sum of normals."""

import math

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.estimators.base import Estimate
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.samplers import KernelDensity

# Kernels that together add less than this share of the probability are left out.
_TOLERANCE = 1e-4


class KernelSum:
    """The exact estimator of a `KernelDensity`, at any probability."""

    name = "quadrature"
    noisy = False

    def __init__(self, density: KernelDensity) -> None:
        self.density, self._columns = density, np.ascontiguousarray(density.centres.T)

    def typical(self) -> Floats:
        return self.density.sample(1000)

    def outline(self, probability: float) -> Floats:
        dimension, factor = len(self.density.names), self.density.factor
        even = even_directions(dimension, 30 * dimension)
        points = self.percentiles(even @ np.linalg.inv(factor), min(probability, 0.1)).points
        assert points is not None
        return points

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        from scipy.optimize import brentq

        centres, factor = self.density.centres, self.density.factor
        offsets, errors = np.empty((2, len(directions)))
        points = np.empty(directions.shape)
        for row, direction in enumerate(directions):
            spread = np.linalg.norm(direction @ factor)
            # In units of the kernel's deviation along the direction.
            means, weights = direction @ self._columns / spread, self.density.weights
            low, high = _bracket(means, weights, probability)
            near = np.flatnonzero(means > low + special.ndtri(_TOLERANCE / 2 * probability))
            means, shares = means[near], weights[near] / probability
            level = brentq(_log_excess, low, high, (means, shares), xtol=1e-7)
            densities = shares * np.exp(-((level - means) ** 2) / 2) + 1e-300
            hazard, on_plane = densities.sum() / np.sqrt(2 * np.pi), densities / densities.sum()
            offsets[row], errors[row] = spread * level, spread * _TOLERANCE / max(hazard, 1e-3)
            shift = (level - on_plane @ means) * factor @ (direction @ factor) / spread
            points[row] = on_plane @ centres[near] + shift
        return Estimate(offsets, errors, np.full(len(offsets), _TOLERANCE), points)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        found, least = np.empty(len(offsets)), special.ndtri(_TOLERANCE / 2 * probability)
        spreads = np.linalg.norm(directions @ self.density.factor, axis=1)
        for row, direction in enumerate(directions):
            scores = (direction @ self._columns - offsets[row]) / spreads[row]
            found[row] = self.density.weights[scores > least] @ special.ndtr(scores[scores > least])
        return found


def _bracket(means: Floats, weights: Floats, probability: float) -> tuple[float, float]:
    """Return levels that unit normals about the means exceed too often, and too seldom."""
    count = min(math.ceil(3 * probability * len(means)), len(means))
    top = np.argpartition(means, -count)[-count:]
    share, least = weights[top].sum(), means[top].min()
    if share < 2 * probability:
        share, least = 1.0, means.min()
    low = least - special.ndtri(probability / share)
    return low - 0.01, means.max() - special.ndtri(probability) + 0.01


def _log_excess(level: float, means: Floats, shares: Floats) -> float:
    return math.log(shares @ special.ndtr(means - level) + 1e-300)
