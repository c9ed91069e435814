"""Clouds of weighted states, which stand for probability in the search of a hollow."""

import numpy as np

from voronoicontour.arrays import Floats, blocks

# States, shape (N, n), and their weights, shape (N,).
Cloud = tuple[Floats, Floats]


def mass_beyond(normals: Floats, offsets: Floats, states: Floats, weights: Floats) -> Floats:
    """Return the weight of the states beyond each plane, for each column of weights."""
    found, columns = np.empty((len(offsets), *weights.shape[1:])), np.ascontiguousarray(states.T)
    light = weights.astype(np.float32)
    for block in blocks(len(offsets), len(states)):
        found[block] = (normals[block] @ columns > offsets[block, None]) @ light
    return found


def thin(states: Floats, weights: Floats, most: int) -> Cloud:
    """Return up to `most` states: the heavy ones as they are, and an even choice of the others."""
    if not weights.sum() > 0:
        return states[:0], weights[:0]
    least = weights.sum() / most
    steps = np.floor(np.cumsum(np.minimum(weights / least, 1)) + 0.5)
    kept = np.diff(steps, prepend=0) > 0
    return states[kept], np.maximum(weights[kept], least)
