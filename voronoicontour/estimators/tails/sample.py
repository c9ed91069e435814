"""The weighted states on which a record's tails rest, and their form in a contour's file."""

from __future__ import annotations

import base64
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, as_floats, as_positive
from voronoicontour.errors import ContourError
from voronoicontour.estimators.tails.thinning import thinned
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.json_types import JsonObject
from voronoicontour.records.directions import SIZE_LETTERS
from voronoicontour.records.record import Record, row_weights

# A tail needs twenty states, and several separate storms, which a season gives.
LEAST_ROWS, LEAST_DAYS = 500, 90
_LEAST_WEIGHED = 75
# States of unknown duration weigh as evidence like the usual 3-hourly ones.
ASSUMED_HOURS = 3.0
# A bootstrap draws months, which hold whole storms; shorter blocks if there would be too few.
BLOCK_HOURS, LEAST_BLOCKS = 30 * 24, 24


@dataclass(frozen=True, eq=False)
class Sample:
    """States that stand for a record.

    Attributes
    ----------
    values : ndarray, shape (k, n)
    weights : ndarray, shape (k,)
        The record's states that each stands for; they sum to about `total`.
    blocks : ndarray of int, shape (k,)
        The stretch of time that each came from.
    total, years : float
        The record's length in states, and in years.
    logged : tuple of int
        The columns that hold logarithms.
    discs : tuple of pairs of int
        The columns that are the two components of one size.
    """

    values: Floats
    weights: Floats
    blocks: Ints
    total: float
    years: float
    logged: tuple[int, ...] = ()
    discs: tuple[tuple[int, int], ...] = ()

    @cached_property
    def centre(self) -> Floats:
        return np.average(self.values, axis=0, weights=self.weights)

    @cached_property
    def sizes(self) -> Floats:
        return np.ptp(self.values, axis=0)

    @cached_property
    def floored(self) -> Bools:
        """Which variables are never negative, and so are taken to end at zero."""
        plain = ~np.isin(np.arange(self.values.shape[1]), self.logged)
        return plain & (self.values.min(axis=0) >= 0)

    @cached_property
    def order(self) -> Ints:
        return _natural_order(self.values)

    def ordered(self, frame: Whitening) -> Whitening:
        return Whitening(frame.centre, frame.matrix[self.order])

    def of_columns(self, axes: list[int]) -> Sample:
        logged = tuple(place for place, axis in enumerate(axes) if axis in self.logged)
        discs = tuple((axes.index(x), axes.index(y)) for x, y in self.discs if {x, y} <= set(axes))
        return replace(self, values=self.values[:, axes], logged=logged, discs=discs)

    def to_table(self) -> JsonObject:
        """Return plain data; the rows are base64 of doubles: the state, its weight, its block."""
        rows = np.column_stack([self.values, self.weights, self.blocks]).astype("<f8")
        return {
            "variables": self.values.shape[1],
            "states": self.total,
            "years": self.years,
            "logged": list(self.logged),
            "discs": list(self.discs),
            "rows": base64.b64encode(rows.tobytes()).decode(),
        }

    @classmethod
    def from_table(cls, table: JsonObject) -> Sample:
        try:
            count = int(table["variables"])
            rows = np.frombuffer(base64.b64decode(table["rows"], validate=True), "<f8")
            rows = as_floats(rows, "tail").reshape(-1, count + 2)
            total, years = (as_positive(table[key], key) for key in ("states", "years"))
            logged = tuple(sorted(set(table["logged"]) & set(range(count))))
            discs = tuple((range(count)[x], range(count)[y]) for x, y in table["discs"])
            weights, blocks = rows[:, -2], rows[:, -1]
            if not 0 <= blocks.min() <= blocks.max() <= total or weights.min() < 0:
                raise ValueError("a weight or a block is impossible")
            if not 0.9 < weights.sum() / total < 1.1:
                raise ValueError("rows are missing")
        except (ValueError, LookupError, TypeError) as error:
            raise ContourError(
                f"The record's tail in this contour file is damaged ({error}). Build the contour "
                "again, or give the record with --data."
            ) from None
        return cls(rows[:, :count], weights, blocks.astype(int), total, years, logged, discs)


def shortfall(record: Record) -> str | None:
    """Say why a record has no tail to fit, and how much is needed; None if it has one."""
    if record.bins is not None:
        return "A scatter table counts states by cell, and the tail of the states needs each one"
    # Rows with weights of their own are no stretch of time, but a subset of a longer record.
    if record.weights is not None and min(len(record), record.weights.sum()) >= _LEAST_WEIGHED:
        return None
    days = None if record.years is None else 365.25 * record.years
    if len(record) >= LEAST_ROWS and (days is None or days >= LEAST_DAYS):
        return None
    covering = "" if days is None else f", covering {days:.3g} days"
    return (
        f"The record is too short for the tail of the states, which needs at least {LEAST_ROWS} "
        f"rows and {LEAST_DAYS} days, and several years to be trusted; it has {len(record):,} "
        f"rows{covering}"
    )


def sample_of(record: Record, logged: tuple[int, ...] = (), *, thin: bool = True) -> Sample:
    """Return the states that stand for a record."""
    if reason := shortfall(record):
        raise ContourError(f"{reason}. Use a longer record, or a fitted model (--tail model).")
    values, weights = record.values, row_weights(record)
    total, hours = float(weights.sum()), record.state_hours or ASSUMED_HOURS
    count = max(round(total * hours / BLOCK_HOURS), LEAST_BLOCKS)
    blocks = ((np.cumsum(weights) - weights / 2) * count / total).astype(int)
    if thin:
        frame = whitening(values)
        frame = Whitening(frame.centre, frame.matrix[_natural_order(values)])
        rows, weights = thinned(values, weights, frame)
        values, blocks = values[rows], blocks[rows]
    names = record.names
    discs = tuple(
        (names.index(f"{size}x"), names.index(f"{size}y"))
        for size in SIZE_LETTERS.values()
        if {f"{size}x", f"{size}y"} <= set(names)
    )
    discs = tuple(pair for pair in discs if set(pair).isdisjoint(logged))
    return Sample(values, weights, blocks, total, total * hours / (365.25 * 24), logged, discs)


def _natural_order(values: Floats) -> Ints:
    """Order the columns by skewness, which neither their units nor their given order affects."""
    apart = values[:: 1 + len(values) // 20_000]
    apart = (apart - apart.mean(axis=0)) / np.ptp(values, axis=0)
    return np.argsort(-(apart**3).mean(axis=0) / (apart.std(axis=0) ** 3 + 1e-300), kind="stable")
