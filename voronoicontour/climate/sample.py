"""What a record's distribution is made from, and its form in a contour's file."""

from __future__ import annotations

import base64
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_floats, as_positive
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.margins import SCORES, fit_margin
from voronoicontour.climate.projections import projections, scalar_columns, storm_durations
from voronoicontour.climate.thinning import GOLDEN, thin_record
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.json_types import JsonObject
from voronoicontour.records.directions import Pairs, component_pairs, from_polar, to_polar
from voronoicontour.records.record import (
    Record,
    is_weighted_sample,
    row_weights,
    states_covered,
    weights_are_counts,
    years_covered,
)
from voronoicontour.records.steepness import SteepnessLimit, steepness_limit

# A tail needs twenty states, and several separate storms, which a season gives.
LEAST_ROWS, LEAST_DAYS = 500, 90
_LEAST_WEIGHED = 75
# States for each row. An importance sample of more spans more decades than one Pareto curve fits.
_MOST_A_ROW = 100
# States of unknown duration weigh as evidence like the usual 3-hourly ones.
ASSUMED_HOURS = 3.0
# A bootstrap draws months, which hold whole storms; shorter blocks if there would be too few.
BLOCK_HOURS, LEAST_BLOCKS = 30 * 24, 24
# The months of a thousand years. More would cost memory, and narrow no interval.
_MOST_BLOCKS = 12_000


@dataclass(frozen=True, eq=False)
class Sample:
    """The thinned states of a record, and each variable's margin fitted to all of them.

    Attributes
    ----------
    values : ndarray, shape (k, n)
    weights : ndarray, shape (k,)
        The record's states that each stands for; they sum to about `total`.
    blocks : ndarray of int, shape (k,)
        The stretch of time that each came from.
    total, years : float
        The record's length in states, and in years.
    margins : ndarray, shape (n, scores)
        Of a pair of components, the first row is their size's, and the second is not used.
    pairs : tuple of pairs of int
        The columns that are the two components of one size.
    axes, logged : tuple of int
        The columns that the contour has, in its order; and those that it has in logarithms.
    steepness : SteepnessLimit or None
    durations : ndarray or None
        Where the return period counts storms: for each of `projections`, the states for which a
        storm stays above its 1-year level.
    share : float
        Of the calendar time; below 1 for a month or a sector.
    table : dict or None
        What a file held, which is saved again as it was.
    """

    values: Floats
    weights: Floats
    blocks: Ints
    total: float
    years: float
    margins: Floats
    pairs: Pairs
    axes: tuple[int, ...]
    logged: tuple[int, ...] = ()
    steepness: SteepnessLimit | None = None
    durations: Floats | None = None
    share: float = 1.0
    table: JsonObject | None = None

    @cached_property
    def order(self) -> Ints:
        return _natural_order(self.values)

    def of_columns(self, axes: list[int]) -> Sample:
        """Return the same distribution, seen in some of the contour's variables."""
        chosen = tuple(self.axes[axis] for axis in axes)
        return self if chosen == self.axes else replace(self, axes=chosen)

    def to_table(self) -> JsonObject:
        """Return plain data; `rows` are the state, its weight and its block."""
        if self.table is not None:
            saved = tuple(self.table.get("axes", range(len(self.margins))))
            return self.table if self.axes == saved else self.table | {"axes": self.axes}
        floors = np.where(
            np.isin(np.arange(len(self.margins)), self.logged), self.margins[:, 0], -np.inf
        )
        states = to_logs(
            np.where(self.values == 0, np.maximum(floors, 0), self.values), self.logged
        )
        limit = self.steepness
        return {
            "variables": self.values.shape[1],
            "states": self.total,
            "years": self.years,
            "logged": self.logged,
            "discs": self.pairs,
            "rows": _encode(np.column_stack([states, self.weights, self.blocks])),
            "margins": _encode(self.margins),
            "axes": self.axes,
            "steepness": limit and [limit.height, limit.metres, limit.periods],
            "durations": None if self.durations is None else self.durations.tolist(),
            "share": self.share,
        }

    @classmethod
    def from_table(cls, table: JsonObject) -> Sample:
        try:
            return _parse(table)
        except (ValueError, LookupError, TypeError) as error:
            raise ContourError(
                f"The record's tail in this contour file is damaged ({error}). Build the contour "
                "again, or give the record with --data."
            ) from None


def _encode(table: Floats) -> str:
    return base64.b64encode(table.astype("<f8").tobytes()).decode()


def _decode(text: str, columns: int) -> Floats:
    doubles = np.frombuffer(base64.b64decode(text, validate=True), "<f8")
    return as_floats(doubles, "tail").reshape(-1, columns)


def _parse(table: JsonObject) -> Sample:
    """Read a file's table. With no margins, its contour came from plain tails: fit those."""
    column = range(count := int(table["variables"]))
    rows = _decode(table["rows"], count + 2)
    total, years = (as_positive(table[key], key) for key in ("states", "years"))
    logged = tuple(sorted({column[axis] for axis in table["logged"]}))
    pairs = tuple((column[x], column[y]) for x, y in table["discs"])
    values, weights, blocks = from_logs(rows[:, :count], logged), rows[:, -2], rows[:, -1]
    if not 0 <= blocks.min() <= blocks.max() <= total or weights.min() < 0:
        raise ValueError("a weight or a block is impossible")
    if not 0.9 < weights.sum() / total < 1.1:
        raise ValueError("rows are missing")
    if "margins" not in table:
        margins = fit_margins(values, weights, pairs, years, plain=True)
    elif (np.diff(margins := _decode(table["margins"], len(SCORES))[column, :]) < 0).any():
        raise ValueError("a margin falls")
    axes = tuple(column[axis] for axis in table.get("axes", column))
    limit = durations = None
    if steepness := table.get("steepness"):
        periods = tuple((("Tz", "Tp")[("Tz", "Tp").index(n)], column[c]) for n, c in steepness[2])
        limit = SteepnessLimit(column[steepness[0]], as_positive(steepness[1], "unit"), periods)
    if table.get("durations") is not None:
        durations = as_floats(table["durations"], "durations").reshape(
            len(projections(count, pairs))
        )
    share = as_positive(table.get("share", 1), "share")
    known = margins, pairs, axes, logged, limit, durations, share, table
    return Sample(values, weights, blocks.astype(int), total, years, *known)


def shortfall(record: Record) -> str | None:
    """Say why a record has no tail to fit, and how much is needed; None if it has one."""
    if record.bins is not None:
        return "A scatter table counts states by cell, and fitting tails needs each sea state"
    states = states_covered(record)
    if (
        is_weighted_sample(record)
        and states > _MOST_A_ROW * len(record)
        and not weights_are_counts(record)
    ):
        return (
            "The outermost rows weigh far less than the rest, and a tail fitted to them is too low"
        )
    # Rows with weights of their own are no stretch of time, but a subset of a longer record.
    if record.weights is not None and min(len(record), states) >= _LEAST_WEIGHED:
        return None
    if is_weighted_sample(record):
        return (
            f"Fitting tails needs {_LEAST_WEIGHED} rows, that weigh as much as that many of the "
            f"outermost; these {len(record):,} rows weigh as much as {states:,.0f}"
        )
    days = None if (years := years_covered(record)) is None else 365.25 * years
    if len(record) >= LEAST_ROWS and (days is None or days >= LEAST_DAYS):
        return None
    covering = "" if days is None else f", covering {days:.3g} days"
    return (
        "The record is too short for the tails to be fitted. That needs at least "
        f"{LEAST_ROWS} rows and {LEAST_DAYS} days, and several years to be trusted; it has "
        f"{len(record):,} rows{covering}"
    )


def years_of(weights: Floats, state_hours: float | None) -> float:
    """Return the time that weighted states cover."""
    return float(weights.sum()) * (state_hours or ASSUMED_HOURS) / (365.25 * 24)


def fit_margins(
    values: Floats, weights: Floats, pairs: Pairs, years: float, *, plain: bool = False
) -> Floats:
    """Return the margin of each variable, with a size in place of its first component."""
    margins = np.zeros((values.shape[1], len(SCORES)))
    used = weights > 0
    for column, each in enumerate(to_polar(values, pairs).T):
        if column not in dict(pairs).values():
            margins[column] = fit_margin(each[used], weights[used], years, plain=plain)
    return margins


def with_margins(record: Record, margins: Floats | None = None) -> FittedRecord:
    """Return the record with these margins, or else with its own."""
    if isinstance(record, FittedRecord) and margins is None and record.margins is not None:
        return record
    if reason := shortfall(record):
        raise ContourError(f"{reason}. Use a longer record, or a fitted model (--tail model).")
    if margins is None:
        weights, pairs = row_weights(record), component_pairs(record.names)
        margins = fit_margins(record.values, weights, pairs, years_of(weights, record.state_hours))
    return replace(FittedRecord.of(record), margins=margins)


def count_storms(record: Record, share: float = 1.0) -> FittedRecord:
    """Return the record, such that its probabilities are storms a state, not shares of the time."""
    if (fitted := with_margins(record)).durations is not None:
        return fitted
    return replace(fitted, durations=storm_durations(record, share), share=share)


def sample_of(record: Record, logged: tuple[int, ...] = ()) -> Sample:
    """Fit a record's margins, and thin its states."""
    fitted = with_margins(record)
    assert fitted.margins is not None
    values, weights, pairs = record.values, row_weights(record), component_pairs(record.names)
    if not weights.all():
        values, weights = values[weights > 0], weights[weights > 0]
    total, years = float(weights.sum()), years_of(weights, record.state_hours)
    # Zero has no logarithm, so there a margin ends at half the next smallest value.
    floors = [
        x[x > 0].min() / 2 if c in logged and not x.all() else -np.inf
        for c, x in enumerate(values.T)
    ]
    margins = np.maximum(fitted.margins, np.c_[floors])

    count = int(np.clip(round(years * 365.25 * 24 / BLOCK_HOURS), LEAST_BLOCKS, _MOST_BLOCKS))
    blocks = ((np.cumsum(weights) - weights / 2) * count / total).astype(int)
    if record.times is None and is_weighted_sample(record):
        # Such rows are often sorted, so their neighbours are no stretch of time.
        blocks = (np.arange(len(weights)) * GOLDEN % 1 * count).astype(int)
    scores = _margin_scores(values, fitted.margins, pairs)
    frame = whitening(scores)
    frame = Whitening(frame.centre, frame.matrix[_natural_order(values)])
    rows, kept = thin_record(scores, weights, frame)
    axes, limit = (
        tuple(range(len(record.names))),
        steepness_limit(record.names, record.units, pairs),
    )
    known = margins, pairs, axes, logged, limit, fitted.durations, fitted.share
    return Sample(values[rows], kept, blocks[rows], total, years, *known)


def _margin_scores(values: Floats, margins: Floats, pairs: Pairs) -> Floats:
    """Return normal scores, in which the extension is done, and the steep edge is no hollow."""
    scores = to_polar(values, pairs)
    for column in scalar_columns(len(margins), pairs):
        scores[:, column] = np.interp(scores[:, column], margins[column], SCORES).clip(-5, 5)
    for size, _ in pairs:
        scores[:, size] = np.maximum(scores[:, size] + 3, 0)
    return from_polar(scores, pairs)


def _natural_order(values: Floats) -> Ints:
    """Order the columns by skewness, which neither their units nor their given order affects."""
    apart = values[:: 1 + len(values) // 20_000]
    apart = (apart - apart.mean(axis=0)) / np.ptp(values, axis=0)
    return np.argsort(-(apart**3).mean(axis=0) / (apart.std(axis=0) ** 3 + 1e-300), kind="stable")
