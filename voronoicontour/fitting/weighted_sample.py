"""Rows that each stand for some number of states: ranks, quantiles, bins and scatter cells.

With whole weights, every result is that of the rows repeated so many times.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Bools, Floats, Ints, as_floats
from voronoicontour.errors import ContourError
from voronoicontour.models.base import Model
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record, is_importance_sample, row_weights, select

# A bin needs this many states to say anything of a spread.
_LEAST_IN_BIN = 40
# A thousand years of hourly states: a share that is smaller still was computed, not counted.
_MOST_STATES = 1e7
# Enough points in all, and in a cell, that placing them moves a fit by under 0.2 %.
_POINTS, _LEAST_IN_CELL = 16_000, 16
_PROPOSAL_SD = 1.8


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows with positive weights; for a scatter table, also the corners of each row's cell."""

    values: Floats
    weights: Floats
    low: Floats | None = None
    high: Floats | None = None

    def column(self, index: int) -> "Sample":
        """Return one variable, as flat arrays."""
        if self.low is None or self.high is None or (self.low == self.high)[:, index].any():
            return Sample(self.values[:, index], self.weights)
        return Sample(self.values[:, index], self.weights, self.low[:, index], self.high[:, index])

    def columns(self, chosen: list[int]) -> "Sample":
        """Return some of the variables."""
        low, high = (None if part is None else part[:, chosen] for part in (self.low, self.high))
        return Sample(self.values[:, chosen], self.weights, low, high)

    def rows(self, chosen: Bools | Ints) -> "Sample":
        """Return some of the rows."""
        low, high = (None if part is None else part[chosen] for part in (self.low, self.high))
        return Sample(self.values[chosen], self.weights[chosen], low, high)


def to_sample(
    record: Record, names: tuple[str, ...], units: tuple[str, ...], weights: ArrayLike | None = None
) -> Sample:
    """Return these variables of a record, weighted by duration unless weights are given."""
    weights = row_weights(record) if weights is None else as_floats(weights, "weights")
    if weights.shape != (len(record),) or weights.min() < 0 or not weights.any():
        raise ContourError(
            f"Give each of the {len(record):,} rows a weight of zero or more, not all zero; got "
            f"shape {weights.shape}, down to {weights.min(initial=0):g}."
        )
    used = weights > 0
    values, widths = select(record, names, units), record.bins
    if widths is None and is_importance_sample(record):
        # Its rows are the evidence, however far out their weights let them reach.
        return Sample(values, weights * used.sum() / weights.sum()).rows(used)
    if widths is None:
        return Sample(values, weights * max(1, used.sum() / weights.sum())).rows(used)
    # Shares do not say how many states they stand for, but the rarest cell held at least one.
    weights = weights * max(1, min(1 / weights[used].min(), _MOST_STATES / weights.sum()))
    half = widths[:, match_variables(names, units, record.names, record.units, "data")] / 2
    # A cell centred on zero holds only the values that round down to it.
    floor = np.where(values.min(axis=0) >= 0, 0, -np.inf)
    return Sample(values, weights, np.maximum(values - half, floor), values + half).rows(used)


def rows_at(x: Floats, weights: Floats, ranks: ArrayLike) -> Ints:
    """Return the rows that hold these ranks of x, counted in states from 0."""
    order = np.argsort(x, kind="stable")
    places = np.searchsorted(np.cumsum(weights[order]), np.add(ranks, 0.5))
    return order[np.minimum(places, len(x) - 1)]


def quantiles(x: Floats, weights: Floats, levels: ArrayLike) -> Floats:
    """Return quantiles, linear between ranks as numpy's are."""
    ranks = np.multiply(levels, weights.sum() - 1)
    below, above = x[rows_at(x, weights, [np.floor(ranks), np.ceil(ranks)])]
    return below + (above - below) * (ranks % 1)


def weighted_sd(x: Floats, weights: Floats) -> float:
    """Return the weighted standard deviation."""
    return float(np.average((x - np.average(x, weights=weights)) ** 2, weights=weights) ** 0.5)


def bins_of(covariate: Floats, weights: Floats, count: int = 16) -> list[Ints]:
    """Return the rows in bins of equal width, with sparse ones merged from the top down."""
    order = np.argsort(covariate, kind="stable")
    ordered, before = covariate[order], np.r_[0, np.cumsum(weights[order])]
    least = min(_LEAST_IN_BIN, before[-1] // 4)
    top = ordered[min(np.searchsorted(before[1:], before[-1] - least + 0.5), len(order) - 1)]
    cuts = [len(order)]
    for edge in np.searchsorted(ordered, np.linspace(ordered[0], top, count)[1:])[::-1]:
        if before[cuts[-1]] - before[edge] >= least and before[edge] >= least:
            cuts.append(int(edge))
    return np.split(order, cuts[:0:-1])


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
