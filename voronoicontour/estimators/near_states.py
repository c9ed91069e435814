"""Weighted order statistics of u·X over a distribution's states, for many directions u."""

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks
from voronoicontour.climate.extension import WINDOW, Distribution
from voronoicontour.climate.resampling import GOLDEN
from voronoicontour.geometry.directions import (
    axis_directions,
    beyond_any,
    furthest,
    spread_directions,
)
from voronoicontour.geometry.whitening import Whitening

# The mean logarithm of the rank is this much higher in the window's second part than in its first.
_WINDOW_SPAN = float(np.diff(np.diff(WINDOW * np.log(WINDOW)) / np.diff(WINDOW))[0])
# Copies lighter than this share of p are thinned until each weighs that much.
_LIGHTEST = 1 / 1000


def weighted_level(values: Floats, weights: Floats, probability: float) -> float:
    """Return the level with this weight above it, interpolated in the logarithm of the rank."""
    # One state that outweighs the probability is a floor, below which none need be sorted.
    rows = np.flatnonzero(values >= values[weights > 2 * probability].max(initial=-np.inf))
    order = rows[np.argsort(-values[rows])]
    ranks = weights[order].cumsum() - weights[order] / 2
    return float(np.interp(np.log(probability), np.log(ranks), values[order]))


class NearStates:
    """The `rows` that can set C(u) at one probability: none far inside, and fewer far outside.

    `box` has each variable's own least and greatest value, from all the states.
    """

    def __init__(
        self, points: Floats, distribution: Distribution, frame: Whitening, probability: float
    ) -> None:
        self.probability, weights, dimension = probability, distribution.weights, points.shape[1]
        ends = [
            [s * weighted_level(s * x, weights, probability) for x in points.T] for s in (-1, 1)
        ]
        self.box, least = np.array(ends) + 0.0, _LIGHTEST * probability
        self.rows = np.flatnonzero((distribution.ranks + 0.5) * GOLDEN % 1 < weights / least)
        self._columns = np.ascontiguousarray(points[self.rows].T)
        self._weights = np.maximum(weights[self.rows], least)
        # Above 3-D the guides are far apart, so states must be kept from deeper between them.
        depth = min(6 * 3 ** max(dimension - 3, 0) * probability, 1)
        # The hull of these points lies just inside the contour, and few states lie beyond it.
        self._inner = np.vstack([weights @ points, points[weights > 2 * depth]])
        if depth < 0.1:
            self._prune(points, spread_directions(dimension, 24 * dimension) @ frame.matrix, depth)
        # The window is off by a part in 1,000 or so. A stretch of each variable takes that out, so
        # that its return value is exact and the planes beside that one still meet it.
        high, low = np.split(self._window_means(axis_directions(dimension))[0], 2)
        stretch = np.ptp(self.box, axis=0) / np.maximum(high + low, 1e-300)
        self._columns = ((self._columns.T + low) * stretch + self.box[0]).T.copy()

    def _prune(self, points: Floats, guides: Floats, depth: float) -> None:
        """Keep the states that are beyond some guide's plane of probability `depth`."""
        guides = np.vstack([guides, axis_directions(points.shape[1])])
        self._inner = self._inner[furthest(self._inner, guides)[1]]
        values, rows, each = self.largest(guides, depth)
        ranks = each.cumsum(axis=1)
        shares = np.diff(np.minimum(ranks / (5.5 * self.probability), 1), prepend=0)
        used = slice(np.count_nonzero(shares, axis=1).max())
        near = points.take(self.rows.take(rows[:, used]), axis=0)
        self._inner = (shares[:, None, used] @ near)[:, 0]
        levels = values[np.arange(len(guides)), (ranks < depth).sum(axis=1)]
        kept = beyond_any(points[self.rows], guides, levels - self._rounding(guides))
        self.rows, self._weights = self.rows[kept], self._weights[kept]
        self._columns = np.ascontiguousarray(self._columns[:, kept])

    def levels(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return C(u), and how far it rises as the probability falls by a factor of e."""
        levels, slopes = self._window_means(directions)
        # No plane lies beyond the corner of the variables' own return values.
        return np.minimum(levels, (directions * self.box[:, None]).max(axis=0).sum(axis=1)), slopes

    def _window_means(self, directions: Floats) -> tuple[Floats, Floats]:
        edges, halves = self.probability * WINDOW, np.empty((len(directions), 2))
        for block in blocks(len(directions), len(self.rows), 1 << 18):
            values, _, weights = self.largest(directions[block])
            ranks, excess = weights.cumsum(axis=1), values - values[:, -1:]
            sums, rows = (weights * excess).cumsum(axis=1), np.arange(len(values))[:, None]
            at = np.minimum([np.searchsorted(each, edges) for each in ranks], ranks.shape[1] - 1)
            sums = sums[rows, at] - (ranks[rows, at] - edges) * excess[rows, at]
            halves[block] = values[:, -1:] + np.diff(sums) / np.diff(edges)
        slopes = np.maximum(halves[:, 0] - halves[:, 1], 0) / _WINDOW_SPAN
        return halves @ np.diff(edges) / np.ptp(edges), slopes

    def design_points(self, directions: Floats) -> Floats:
        """Return the mean state of each direction's window, which is the gradient of C(u)."""
        low, _, high = self.probability * WINDOW
        points = np.empty(directions.shape)
        for block in blocks(len(directions), len(self.rows), 1 << 18):
            _, rows, weights = self.largest(directions[block])
            shares = np.diff(weights.cumsum(axis=1).clip(low, high), prepend=low) / (high - low)
            points[block] = np.einsum("ijk,jk->ji", self._columns[:, rows], shares)
        return points

    def largest(self, directions: Floats, weight: float = 0) -> tuple[Floats, Ints, Floats]:
        """Return the largest u·x, descending, with their places in `rows` and their weights.

        Each direction's weigh more than the window, or than `weight`; weights of 0 pad the rest.
        """
        values, size = directions @ self._columns, len(self.rows)
        floors = (directions @ self._inner.T).max(axis=1) - self._rounding(directions)
        for step in (0.03, 0.06, 0.15, 0.5, 1, 1):
            which, rows = np.divmod(found := np.flatnonzero(values >= floors[:, None]), size)
            masses = np.bincount(which, self._weights[rows], len(values))
            if not (short := masses < (weight or WINDOW[-1] * self.probability)).any():
                break
            floors[short] += step * (values[short].min(axis=1) - floors[short])
        # A plain sort is several times quicker than one that returns rows, so each value carries
        # its row in its last bits.
        counts, mask = np.bincount(which, minlength=len(values)), (1 << size.bit_length()) - 1
        used = np.arange(counts.max()) < counts[:, None]
        keys = np.full(used.shape, np.inf)
        keys.view(np.int64)[used] = (-values.take(found)).view(np.int64) & ~mask | rows
        keys.sort(axis=1)
        rows = keys.view(np.int64) & mask
        top = np.where(
            used, values.take(rows + size * np.arange(len(rows))[:, None]), floors[:, None]
        )
        return top, rows, self._weights.take(rows) * used

    def _rounding(self, directions: Floats) -> Floats:
        return 1e-9 * np.abs(directions) @ np.abs(self.box).max(axis=0)
