"""Choosing which of many states to draw."""

import numpy as np

from voronoicontour.arrays import Floats, Ints, random_generator


def thinned(states: Floats, most: int) -> Ints:
    """Return at most `most` rows, favouring thinly filled cells so that the outline survives."""
    if len(states) <= most:
        return np.arange(len(states))
    cells = (40 * (states - states.min(axis=0)) / (np.ptp(states, axis=0) + 1e-300)).astype(int)
    _, cell, counts = np.unique(
        cells @ 41 ** np.arange(states.shape[1]), return_inverse=True, return_counts=True
    )
    priority = random_generator(0).random(len(states)) * counts[cell] ** 0.7
    return np.sort(np.argpartition(priority, most)[:most])
