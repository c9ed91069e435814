"""Turning the cells of a scatter table into weighted points that a model can be fitted to."""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.fitting.weighted_sample import Sample
from voronoicontour.models.base import Model

# Enough points in all, and in a cell, that placing them moves a fit by under 0.2 %.
_POINTS, _LEAST_IN_CELL = 16_000, 16
_PROPOSAL_SD = 1.8


def spread_over_cells(cells: Sample, model: Model | None = None) -> Sample:
    """Share each cell's weight among points all over it, as the model's density does.

    With no model, or one in which a cell is impossible, the shares are equal. Rows that are not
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


def is_rounded(weights: Floats) -> bool:
    """Tell shares that were rounded to some decimal place from counts and from exact shares."""
    total, least = weights.sum(), weights[weights > 0].min()
    counts = (weights % 1 == 0).all() and not 90 <= total <= 110
    # The cells that rounded to zero take up to a tenth from the total.
    places = np.log10(total / least)
    return bool(not counts and abs(places - round(places)) < 0.05)


def with_hidden_cells(cells: Sample, model: Model) -> Sample:
    """Add the cells whose shares rounded to zero, with what the model expects in them.

    On three records, leaving the cells that rounded to zero empty made the 50-year Hs up to 21 %
    too low.
    """
    assert cells.low is not None and cells.high is not None
    from scipy.stats import qmc

    # Importance sampling from a wider normal reaches the rare cells.
    uniform = qmc.Sobol(len(model.names), seed=0).random_base2(15)
    z = _PROPOSAL_SD * special.ndtri(uniform).clip(-3, 3)
    masses = np.exp(np.square(z).sum(axis=1) * (_PROPOSAL_SD**-2 - 1) / 2)
    points = model.to_physical(z)
    listed = np.zeros(len(points), dtype=bool)
    for low, high in zip(cells.low, cells.high, strict=True):
        listed |= ((points >= low) & (points <= high)).all(axis=1)
    widths = np.median(cells.high - cells.low, axis=0)
    if listed.all() or not widths.all():
        return cells
    corner = cells.high[cells.weights.argmax()]
    indices = np.floor((points[~listed] - corner) / widths)
    steps, cell = np.unique(indices, axis=0, return_inverse=True)
    cell_masses = np.bincount(cell.ravel(), masses[~listed])
    expected = cell_masses * cells.weights.sum() / masses[listed].sum()
    unit, low = cells.weights.min(), corner + steps * widths
    high = low + widths
    low = np.maximum(low, np.where(cells.low.min(axis=0) >= 0, 0, -np.inf))
    # A hidden share is under half a unit, so a quarter on average where the model expects more.
    # Cells with a thousandth of the smallest share add nothing but time.
    kept = (expected > 1e-3 * unit) & (high > low).all(axis=1)
    return Sample(
        np.vstack([cells.values, (low + high)[kept] / 2]),
        np.r_[cells.weights, np.minimum(expected[kept], unit / 4)],
        np.vstack([cells.low, low[kept]]),
        np.vstack([cells.high, high[kept]]),
    )
