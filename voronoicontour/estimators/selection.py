"""Exact order statistics of u·x, sorting only a band around them."""

import math

import numpy as np

from voronoicontour.arrays import Floats, blocks

_THINNING = 32
_WORTH_COPYING = 2_000_000


def largest(points: Floats, directions: Floats, ranks: list[int]) -> Floats:
    """Return for each direction the values of u·x that have `ranks` (descending) values above.

    A thinned copy brackets the ranks. Comparing with the bracket is several times cheaper than
    partitioning, and where the bracket misses, all values are partitioned after all.
    """
    result = np.empty((len(ranks), len(directions)))
    if not len(directions):
        return result
    columns = points.T if len(points) > _WORTH_COPYING else np.ascontiguousarray(points.T)
    pilot = np.ascontiguousarray(points[::_THINNING].T)
    deep, shallow = ranks[0] / _THINNING, ranks[-1] / _THINNING
    bracket = [math.ceil(deep + 3 * math.sqrt(deep) + 3), int(shallow - 3 * math.sqrt(shallow) - 1)]
    for block in blocks(len(directions), pilot.shape[1]):
        lows = np.full(block.stop - block.start, -np.inf)
        highs = -lows
        if bracket[0] < pilot.shape[1]:
            found = _select(directions[block] @ pilot, [rank for rank in bracket if rank >= 0])
            lows, highs = found[0], found[1] if len(found) > 1 else highs
        for row, low, high in zip(range(block.start, block.stop), lows, highs, strict=True):
            values = directions[row] @ columns
            band, above = values > low, 0
            if high < np.inf:
                over = values > high
                band, above = band ^ over, int(np.count_nonzero(over))
            chosen = values.take(np.flatnonzero(band))
            if not (above <= ranks[-1] and ranks[0] < above + len(chosen)):
                chosen, above = values, 0
            result[:, row] = _select(chosen, [rank - above for rank in ranks])
    return result


def _select(values: Floats, ranks: list[int]) -> list[Floats]:
    """Return the values of descending ranks along the last axis, reordering `values`."""
    found = []
    for rank in ranks:
        values.partition(values.shape[-1] - 1 - rank, axis=-1)
        values = values[..., -1 - rank :]
        found.append(values[..., 0].copy())
    return found
