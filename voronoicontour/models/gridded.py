"""Grids over the bulk of a model, and a numerical Rosenblatt transform of a 2-D density."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, Ints, as_points
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Density, Model, smooth_parts

# Normal scores stop here, just short of where the tail probability underflows.
_MAX_SCORE = 37.0
# A cell this many conditional standard deviations wide costs a Gaussian 0.25 % of its contour.
_WIDEST_CELL = 0.25


def grid_nodes(model: Model | Density, radius: float, count: int) -> list[Floats]:
    """Return about `count` nodes for each variable, spanning the image of a ball in normal space.

    Half are evenly spaced. The rest crowd where the image does: at modes and at a lower limit.
    """
    dimension = len(model.names)
    sphere = even_directions(dimension, 360 if dimension == 2 else 1000)
    ball = (np.linspace(0, radius, 41)[1:, None, None] * sphere).reshape(-1, dimension)
    cloud = np.vstack([transform(ball) for _, transform in smooth_parts(model)])
    levels = special.ndtr(np.linspace(-2.5, 2.5, count // 2))
    nodes = []
    for values in np.sort(cloud, axis=0).T:
        crowded = values[(levels * (len(values) - 1)).astype(int)]
        nodes.append(np.unique(np.r_[crowded, np.linspace(values[0], values[-1], count // 2)]))
    return nodes


def grid_density(model: Model | Density, nodes: list[Floats]) -> Floats:
    """Return the density at every node of a grid."""
    points = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1)
    return np.asarray(model.pdf(points.reshape(-1, len(nodes)))).reshape(points.shape[:-1])


class GriddedRosenblatt:
    """The Rosenblatt pair of a 2-D density, summed on a grid, with either variable first.

    Column j of the normal points belongs to variable j, whichever comes first.
    """

    def __init__(self, model: Model, first: int, radius: float) -> None:
        self._order = [first, 1 - first]
        nodes = grid_nodes(model, radius, 1000)
        middles = [(each[1:] + each[:-1]) / 2 for each in nodes]
        density = grid_density(model, middles)
        # A cell one float wide has its middle on the edge, where the density may be infinite.
        density[~np.isfinite(density)] = 0
        mass = (density * np.outer(*map(np.diff, nodes))).transpose(self._order)
        self._first, self._second = (nodes[axis] for axis in self._order)
        self._marginal = _edge_scores(mass.sum(axis=1))
        occupied = mass.any(axis=1)
        self._rows, self._conditional = middles[first][occupied], _edge_scores(mass[occupied])

    def to_physical(self, z: ArrayLike) -> Floats:
        z = as_points(z, "normal points", 2)[:, self._order]
        first = np.interp(z[:, 0], self._marginal, self._first)
        low, high = np.zeros(len(z), dtype=int), np.full(len(z), len(self._second) - 1)
        while (high - low > 1).any():
            middle = (low + high) // 2
            under = self._score(first, middle) < z[:, 1]
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        start, end = self._score(first, low), self._score(first, high)
        share = (z[:, 1] - start) / np.maximum(end - start, 1e-300)
        second = self._second[low] + share * (self._second[high] - self._second[low])
        return np.column_stack([first, second])[:, self._order]

    def to_normal(self, x: ArrayLike) -> Floats:
        first, second = as_points(x, "sea states", 2)[:, self._order].T
        node, share = _locate(second, self._second)
        score = (1 - share) * self._score(first, node) + share * self._score(first, node + 1)
        z = np.column_stack([np.interp(first, self._first, self._marginal), score])
        return z[:, self._order]

    def resolves(self, states: Floats) -> bool:
        """Tell whether the cells at most of the states are narrow beside the density's ridge."""
        first, second = states[:, self._order].T
        node, _ = _locate(second, self._second)
        widths = self._score(first, node + 1) - self._score(first, node)
        return bool(np.median(widths) <= _WIDEST_CELL)

    def _score(self, first: Floats, node: Ints) -> Floats:
        row, share = _locate(first, self._rows)
        return (1 - share) * self._conditional[row, node] + share * self._conditional[row + 1, node]


def _locate(values: Floats, nodes: Floats) -> tuple[Ints, Floats]:
    """Return the grid interval of each value, and its position within it from 0 to 1."""
    position = np.interp(values, nodes, np.arange(len(nodes)))
    index = np.minimum(position.astype(int), len(nodes) - 2)
    return index, position - index


def _edge_scores(mass: Floats) -> Floats:
    """Return the normal score at each cell edge along the last axis, each tail from its end."""
    share = mass / mass.sum(axis=-1, keepdims=True)
    zero = np.zeros((*share.shape[:-1], 1))
    below = np.concatenate([zero, share.cumsum(axis=-1)], axis=-1)
    above = np.concatenate([share[..., ::-1].cumsum(axis=-1)[..., ::-1], zero], axis=-1)
    scores = np.maximum(special.ndtri(np.minimum(below, above)), -_MAX_SCORE)
    return np.where(below < above, scores, -scores)
