"""A mixture of von Mises distributions, for an angle in radians on [0, 2π)."""

from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats

_NODES = np.linspace(0, 2 * np.pi, 16385)
_Numbers = tuple[float, ...]


def logpdf(x: Floats, weights: _Numbers, means: _Numbers, concentrations: _Numbers) -> Floats:
    """Return the log density."""
    density = np.zeros(np.shape(x))
    for weight, mean, kappa in zip(weights, means, concentrations, strict=True):
        density += weight * np.exp(kappa * (np.cos(x - mean) - 1)) / special.i0e(kappa)
    return np.where((x >= 0) & (x <= 2 * np.pi), np.log(density / (2 * np.pi)), -np.inf)


@lru_cache(maxsize=8)
def _tail_masses(
    weights: _Numbers, means: _Numbers, concentrations: _Numbers
) -> tuple[Floats, Floats]:
    """Return the mass below and above each node, by Simpson's rule."""
    ends = np.exp(logpdf(_NODES, weights, means, concentrations))
    middles = np.exp(logpdf((_NODES[1:] + _NODES[:-1]) / 2, weights, means, concentrations))
    cells = ends[1:] + 4 * middles + ends[:-1]
    cells /= cells.sum()
    return np.r_[0, np.cumsum(cells)], np.r_[np.cumsum(cells[::-1])[::-1], 0]


def from_normal(z: Floats, **parameters: _Numbers) -> Floats:
    """Return the angle whose normal score is z."""
    below, above = _tail_masses(**parameters)
    tail = special.ndtr(-np.abs(z))
    return np.where(z < 0, np.interp(tail, below, _NODES), np.interp(-tail, -above, _NODES))


def to_normal(x: Floats, **parameters: _Numbers) -> Floats:
    """Return the normal score of an angle."""
    below, above = (np.interp(x, _NODES, tail) for tail in _tail_masses(**parameters))
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))
