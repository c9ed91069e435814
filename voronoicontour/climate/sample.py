"""What a record's distribution is made from, and its form in a contour's file."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_floats, as_positive, decode_floats, encode_floats
from voronoicontour.climate.joint import with_margins
from voronoicontour.climate.margins import SCORES, Margin
from voronoicontour.climate.pareto import ParetoMargin, fit_margin, margin_from_table
from voronoicontour.climate.projections import projections, scalar_columns
from voronoicontour.climate.resampling import ASSUMED_HOURS, years_of
from voronoicontour.climate.thinning import natural_order
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.json_types import JsonObject
from voronoicontour.records.directions import Pairs, component_pairs, to_polar
from voronoicontour.records.record import (
    Record,
    row_weights,
)
from voronoicontour.records.steepness import SteepnessLimit, steepness_limit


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
    fits : dict of Margin
        By column, the fit that `margins` are from, which gives their sampling error.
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
    fits: dict[int, Margin]
    pairs: Pairs
    axes: tuple[int, ...]
    logged: tuple[int, ...] = ()
    steepness: SteepnessLimit | None = None
    durations: Floats | None = None
    share: float = 1.0
    table: JsonObject | None = None

    @cached_property
    def order(self) -> Ints:
        return natural_order(self.values)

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
            "rows": encode_floats(np.column_stack([states, self.weights, self.blocks])),
            "margins": encode_floats(self.margins),
            "fits": [each.to_table() for each in self.fits.values()],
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


def _parse(table: JsonObject) -> Sample:
    """Read a file's table."""
    column = range(count := int(table["variables"]))
    rows = decode_floats(table["rows"], count + 2)
    total, years = (as_positive(table[key], key) for key in ("states", "years"))
    logged = tuple(sorted({column[axis] for axis in table["logged"]}))
    pairs = tuple((column[x], column[y]) for x, y in table["discs"])
    values, weights, blocks = from_logs(rows[:, :count], logged), rows[:, -2], rows[:, -1]
    if not 0 <= blocks.min() <= blocks.max() < 2**32 or weights.min() < 0:
        raise ValueError("a weight or a block is impossible")
    if not 0.9 < weights.sum() / total < 1.1:
        raise ValueError("rows are missing")
    margins, fits = _parse_margins(table, to_polar(values, pairs), rows[:, -2:], pairs, years)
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
    known = margins, fits, pairs, axes, logged, limit, durations, share, table
    return Sample(values, weights, blocks.astype(int), total, years, *known)


def _parse_margins(
    table: JsonObject, polar: Floats, sampling: Floats, pairs: Pairs, years: float
) -> tuple[Floats, dict[int, Margin]]:
    """A file with no `fits` resamples its own rows, and one with no `margins` had plain tails."""
    count, fits = polar.shape[1], dict[int, Margin]()
    columns, margins = scalar_columns(count, pairs), np.zeros((count, len(SCORES)))
    if "margins" in table:
        margins = decode_floats(table["margins"], len(SCORES))[range(count), :]
    for place, column in enumerate(columns):
        if "fits" in table:
            fits[column] = margin_from_table(table["fits"][place])
            continue
        if "margins" not in table:
            weights, blocks = sampling.T
            margins[column] = fit_margin(
                polar[:, column], weights, blocks, years, plain=True
            ).values
        fits[column] = ParetoMargin(margins[column], np.c_[polar[:, column], sampling], years)
    if (np.diff(margins) < 0).any():
        raise ValueError("a margin falls")
    return margins, fits


def sample_of(record: Record, logged: tuple[int, ...] = ()) -> Sample:
    """Fit a record's margins, and thin its states."""
    joint, weights, count = with_margins(record), row_weights(record), len(record.names)
    assert joint.marginals is not None
    tables, pairs = np.zeros((count, len(SCORES))), component_pairs(record.names)
    hours, storms = record.state_hours or ASSUMED_HOURS, joint.durations is not None
    for column, each in joint.marginals.items():
        tables[column] = each.table_for(hours, joint.share, storms=storms)
    for column in logged:
        # Zero has no logarithm, so there a margin ends at half the next smallest value.
        if not (x := record.values[weights > 0, column]).all() or (tables[column, 0] <= 0):
            tables[column] = np.maximum(tables[column], x[x > 0].min() / 2)
    return Sample(
        *joint.thinned,
        total=float(weights.sum()),
        years=years_of(weights, record.state_hours),
        margins=tables,
        fits={column: each.margin for column, each in joint.marginals.items()},
        pairs=pairs,
        axes=tuple(range(count)),
        logged=logged,
        steepness=steepness_limit(record.names, record.units, pairs),
        durations=joint.durations,
        share=joint.share,
    )
