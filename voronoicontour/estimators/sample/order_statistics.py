"""Exact order statistics of u·x, looking only at the points that can reach them."""

import math

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, blocks

_BUCKET = 128
# Between these sizes, sorting the points into buckets pays for itself.
_BUCKETED = range(20_000, 3_000_000)


class Selector:
    """Points in small compact buckets, so that a direction can pass over most of them."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        whole = len(points) // _BUCKET * _BUCKET if len(points) in _BUCKETED else 0
        if whole:
            sizes = np.array([np.ptp(column) for column in points.T]) + 1e-300
            tree = spatial.KDTree(
                points / sizes, _BUCKET // 2, compact_nodes=False, balanced_tree=False
            )
            points = points.take(tree.indices, axis=0)
        buckets = points[:whole].reshape(-1, _BUCKET, points.shape[1])
        self._buckets = np.ascontiguousarray(buckets.transpose(0, 2, 1))
        low, high = self._buckets.min(axis=2), self._buckets.max(axis=2)
        self._middles = (low + high) / 2
        self._halves = (high - low) / 2 + 1e-12 * np.maximum(np.abs(low), np.abs(high))
        rest = points[whole:].T
        self._rest = np.ascontiguousarray(rest) if len(points) < _BUCKETED.stop else rest

    def largest(self, directions: Floats, ranks: list[int]) -> Floats:
        """Return for each direction the values of u·x that have `ranks` (descending) values above.

        A thinned copy brackets the ranks, and only values in the bracket are partitioned. Where
        the bracket misses, all of them are after all.
        """
        result = np.empty((len(ranks), len(directions)))
        thinning = int(np.clip(ranks[0] // 8, 24, 256))
        pilot = np.ascontiguousarray(self.points[::thinning].T)
        deep, shallow = ranks[0] / thinning, ranks[-1] / thinning
        deepest = math.ceil(deep + 4 * math.sqrt(deep) + 4)
        bracket = [deepest, int(shallow - 4 * math.sqrt(shallow) - 1)]
        for block in blocks(len(directions), pilot.shape[1]):
            normals = directions[block]
            lows = np.full(len(normals), -np.inf)
            highs = -lows
            if bracket[0] < pilot.shape[1]:
                found = _select(normals @ pilot, [rank for rank in bracket if rank >= 0])
                lows, highs = found[0], found[1] if len(found) > 1 else highs
            reaching = normals @ self._middles.T + np.abs(normals) @ self._halves.T > lows[:, None]
            for row, normal in enumerate(normals):
                values = normal @ self._rest
                if len(self._buckets):
                    values = np.append(normal @ self._buckets[reaching[row]], values)
                values = values.compress(values > lows[row])
                chosen = values.compress(values <= highs[row])
                above = len(values) - len(chosen)
                if not (above <= ranks[-1] and ranks[0] < above + len(chosen)):
                    chosen, above = self.points @ normal, 0
                result[:, block.start + row] = _select(chosen, [rank - above for rank in ranks])
        return result


def _select(values: Floats, ranks: list[int]) -> list[Floats]:
    """Return the values of descending ranks along the last axis, reordering `values`."""
    found = []
    for rank in ranks:
        values.partition(values.shape[-1] - 1 - rank, axis=-1)
        values = values[..., -1 - rank :]
        found.append(values[..., 0].copy())
    return found
