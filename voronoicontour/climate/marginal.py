"""One variable, fitted on all its own rows: its return values by states and by storms."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.climate.margins import IN_TAIL, LOG_TAIL_SHARES, SCORES, Margin
from voronoicontour.climate.pareto import fit_margin
from voronoicontour.climate.projections import storm_curve, storm_durations
from voronoicontour.climate.resampling import ASSUMED_HOURS, time_blocks, years_of
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.directions import component_pairs, to_polar
from voronoicontour.records.own_rows import further_rows, own_rows
from voronoicontour.records.record import Record, row_weights
from voronoicontour.records.storms import Storms

# Storms run together at shorter return periods.
LEAST_YEARS = 0.25


@dataclass(frozen=True, eq=False)
class MarginalFit:
    """A `margin` of states that last `state_hours`, and the recorded `rows` that show its storms.

    A month or a sector is a `share` of the time, within a `whole`.
    """

    margin: Margin
    rows: Record
    state_hours: float
    share: float = 1.0
    whole: MarginalFit | None = None

    @cached_property
    def storm_hours(self) -> Floats:
        """How long a storm stays beyond the 1-year level, in the upper tail and in the lower."""
        return storm_durations(self.rows, self.share) * (self.rows.state_hours or 1)

    def durations(self, state_hours: float) -> Floats:
        """Return `storm_hours` as a number of such states."""
        return np.maximum(self.storm_hours / state_hours, 1)

    @property
    def states_a_year(self) -> float:
        return self.share * HOURS_PER_YEAR / self.state_hours

    def levels(self, years: Floats, *, storms: bool = True) -> Floats:
        """Return the levels that a storm, or else a state, exceeds once in so many years."""
        duration = self.durations(self.state_hours)[0] if storms else None
        rates = 1 / (years * self.states_a_year)
        levels = level_at(self.margin.values, rates, duration, self.states_a_year)
        return np.minimum(levels, self.whole.levels(years, storms=storms)) if self.whole else levels

    def table_for(self, state_hours: float, share: float, *, storms: bool) -> Floats:
        """Return the margin's table for the rows of a joint record, with the same return values.

        Those rows may have a longer step, or another share of the time in a sector. By states,
        though, a longer step is another question.
        """
        states_a_year = share * HOURS_PER_YEAR / (state_hours if storms else self.state_hours)
        if np.isclose(states_a_year, self.states_a_year, rtol=1e-9):
            return self.margin.values
        rates, table = LOG_TAIL_SHARES, self.margin.values.copy()
        if storms:
            rates = np.interp(rates, *storm_curve(self.durations(state_hours)[0], states_a_year))
        table[IN_TAIL] = self.levels(np.exp(-rates) / states_a_year, storms=storms)
        # Where the tail is the lower, the states below it give way.
        return np.minimum.accumulate(table[::-1])[::-1]


def level_at(table: Floats, rates: Floats, duration: float | None, states_a_year: float) -> Floats:
    """Return a margin's levels at these rates a state: of storms, if they have a `duration`."""
    shares = np.log(rates)
    if duration is not None:
        shares = np.interp(shares, *storm_curve(duration, states_a_year)[::-1])
    return np.interp(-special.ndtri_exp(np.minimum(shares, np.log(0.5))), SCORES, table)


class Series(Record):
    """One variable of a climate, which keeps its fit for every record that has it."""

    @cached_property
    def marginal(self) -> MarginalFit:
        return _fit(self, self)

    @cached_property
    def peaks(self) -> tuple[Floats, Floats]:
        """The storms' peaks, descending, and what each counts for."""
        return Storms(self).peaks(self.values[:, 0])[1:]


def renamed(series: Series, name: str) -> Series:
    """Return a series under another name, with the same fit."""
    if name == series.names[0]:
        return series
    other = copy(series)
    vars(other)["names"] = (name,)
    return other


def marginal_of(record: Record, column: int) -> MarginalFit:
    """Return the fit of a record's variable; of a pair's first component, that of their size."""
    if isinstance(own := own_variable(record, column), Series):
        return own.marginal
    return _fit(own, own if record.weights is None else record)


def own_variable(record: Record, column: int) -> Record:
    """Return `own_rows`, with a size in place of its first component."""
    pairs = component_pairs(record.names)
    if column not in dict(pairs) or further_rows(record, column):
        return own_rows(record, column)
    return replace(own_rows(record, column), values=to_polar(record.values, pairs)[:, [column]])


def _fit(own: Record, sampled: Record) -> MarginalFit:
    """`sampled` has the same rows, and says whether they follow one another in time."""
    weights = row_weights(own)
    margin = fit_margin(
        own.values[:, 0], weights, time_blocks(sampled), years_of(weights, own.state_hours)
    )
    return MarginalFit(margin, own, own.state_hours or ASSUMED_HOURS)
