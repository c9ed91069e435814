"""Ranks, quantiles and bins of rows that each stand for some number of states.

With whole weights, every result is that of the rows repeated so many times.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, Ints, as_floats
from voronoicontour.errors import ContourError
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record, is_importance_sample, row_weights, select

# A bin needs this many states to say anything of a spread.
_LEAST_IN_BIN = 40
# A thousand years of hourly states: a share that is smaller still was computed, not counted.
_MOST_STATES = 1e7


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
