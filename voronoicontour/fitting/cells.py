"""The cells of a scatter table, whose states may lie anywhere in them."""

import numpy as np

from voronoicontour.fitting.weighted import Sample
from voronoicontour.models.base import Model

# Enough points in all, and in a cell, that placing them moves a fit by under 0.2 %.
_POINTS, _LEAST_IN_CELL = 16_000, 16


def within_cells(cells: Sample, model: Model | None = None) -> Sample:
    """Share each cell's weight among points all over it, as the model's density does.

    With no model, or one that holds a cell impossible, the shares are equal. Rows that are not
    cells are returned as they are.
    """
    if cells.low is None or cells.high is None:
        return cells
    from scipy.stats import qmc

    count, dimension = cells.values.shape
    # A run of Sobol points is even if its length is a power of two.
    each = 1 << int(np.log2(max(_LEAST_IN_CELL, _POINTS / count)))
    places = qmc.Sobol(dimension, seed=0).random_base2(int(np.ceil(np.log2(count * each))))
    low, high = np.repeat(cells.low, each, axis=0), np.repeat(cells.high, each, axis=0)
    points = low + places[: len(low)] * (high - low)
    density = np.ones((count, each))
    if model is not None and hasattr(model, "pdf"):
        density = np.reshape(model.pdf(points), density.shape)
    totals = density.sum(axis=1, keepdims=True)
    known = np.isfinite(totals) & (totals > 0)
    shares = np.where(known, density, 1) / np.where(known, totals, each)
    weights = (cells.weights[:, None] * shares).ravel()
    return Sample(points, weights, low, high).rows(weights > 0)
