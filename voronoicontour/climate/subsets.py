"""A month's or a sector's states, strengthened by those of its neighbours and of the whole.

A subset of a few storms has a noisy tail, but its everyday severity is well known. So the other
groups' states are scaled to that severity, and added as up to a further year of the subset. A thin
subset then leans on them, and a thick one hardly at all.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.climate.joint import LEAST_ROWS, FittedRecord, count_storms, fitted, shortfall
from voronoicontour.climate.marginal import MarginalFit, own_variable
from voronoicontour.climate.margins import Margin, share_margin
from voronoicontour.climate.pareto import fit_margin
from voronoicontour.climate.projections import scalar_columns
from voronoicontour.climate.resampling import ASSUMED_HOURS, time_blocks, years_of
from voronoicontour.climate.thinning import choose_evenly
from voronoicontour.errors import ContourError
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.directions import (
    bearings_of,
    component_pairs,
    from_polar,
    sense_of,
    to_polar,
)
from voronoicontour.records.own_rows import join_rows, own_rows
from voronoicontour.records.record import Record, as_kind, row_weights, select_columns, select_rows
from voronoicontour.records.sampling import step_weights
from voronoicontour.records.subsets import Subset, month_groups, sector_groups, sector_subsets

# `benchmarks/subsets.py` scores these on unseen years.
_BORROWED_HOURS, _FROM_NEIGHBOURS = HOURS_PER_YEAR, 0.9
# A rare sector may hold another kind of sea, such as an offshore wind's, and must not be swamped.
_TIMES_OWN, _LEAST_STATES = 2.0, 100
# A group whose severity differs by this factor, in logarithms, has another sea and lends less.
_UNLIKE = 0.3
# A group's severity is the mean of this top share of each variable, which a few storms cannot set.
_TOP = 0.15
# A few days, about one storm, of the neighbours' severity is mixed into each group's own.
_PRIOR_HOURS = 100.0
# Borrowed rows are thinned until each weighs this much, which keeps the sample small.
_ROW_WEIGHT = 0.5
# With under four of its states in a return period, a subset has no extreme to speak of.
LARGEST_PROBABILITY = 0.25


class Split:
    """A record sorted into months, or into `count` sectors of a `direction` that has its rows.

    A variable's margin in a subset comes from all its own rows, or all those that have the
    direction, so it is the same beside any other variable.
    """

    def __init__(self, record: Record, direction: Record | None = None, count: int = 12) -> None:
        self.record, self.direction, self.count = record, direction, count
        self.rows, self._own = (
            Groups(record, self._sort(record, direction), count),
            dict[int, Groups](),
        )

    def _sort(self, record: Record, direction: Record | None) -> Ints:
        if direction is None:
            return month_groups(record)
        return sector_groups(bearings_of(direction, -1), self.count)

    def sectors(self, column: int | None = None) -> list[Subset]:
        """Return the sectors, with their shares of the record's rows or of one variable's."""
        assert self.direction is not None
        rows = self.rows if column is None else self.own(column)
        name, sense = self.direction.names[0], sense_of(self.direction, 0)[0]
        return sector_subsets(rows.groups, rows.weights, self.count, name, sense)

    def own(self, column: int) -> Groups:
        """Return one variable's own rows, sorted likewise."""
        if column not in self._own:
            own, both = own_variable(self.record, column), None
            if self.direction is not None:
                both = join_rows([own, own_rows(self.direction, 0)])
                own = select_columns(both, [0])
            self._own[column] = Groups(own, self._sort(own, both), self.count)
        return self._own[column]

    def marginal(self, column: int, subset: Subset, whole: MarginalFit) -> MarginalFit:
        """Return a variable's fit in a subset, such that all the subsets add up to the `whole`."""
        own, chosen = self.own(column), subset.groups
        held, shares = own.sizes > 0, own.sizes / own.sizes.sum()
        tables = np.array(
            [own.margin(each).values for each in np.eye(self.count, dtype=bool)[held]]
        )
        table = share_margin(whole.margin.values, tables, shares[held], chosen[held])
        rows = select_rows(own.record, chosen[own.groups])
        assert rows is not None
        share = subset.share if self.direction is None else float(shares[chosen].sum())
        return MarginalFit(
            own.margin(chosen).with_values(table), rows, whole.state_hours, share, whole
        )

    def fit(self, subset: Subset, whole: FittedRecord) -> FittedRecord:
        """Return a subset's pooled states and its margins; by storms if the `whole` counts them."""
        assert whole.marginals is not None
        pooled, blocks = self.rows.pool(subset.groups)
        if reason := shortfall(pooled):
            raise ContourError(f"{reason}. Use a longer record, or a fitted model (--tail model).")
        marginals = {c: self.marginal(c, subset, each) for c, each in whole.marginals.items()}
        own = select_rows(self.record, subset.groups[self.rows.groups])
        part = fitted(pooled, marginals=marginals, share=subset.share, own=own, blocks=blocks)
        return part if whole.durations is None else count_storms(part)


def split_by(record: Record, direction: Record, count: int) -> Split:
    """Return the sectors of those of a record's rows that have a direction."""
    columns = list(range(len(record.names)))
    both = join_rows([*(own_rows(record, column) for column in columns), direction])
    return Split(select_columns(both, columns), select_columns(both, [-1]), count)


class Groups:
    """A record whose rows are sorted into `count` cyclic groups: months, or sectors."""

    def __init__(self, record: Record, groups: Ints, count: int) -> None:
        self.record, self.groups, self.weights = (
            as_kind(Record, record),
            groups,
            row_weights(record),
        )
        self.pairs, self.hours = component_pairs(record.names), record.state_hours or ASSUMED_HOURS
        self.values = to_polar(record.values, self.pairs) if self.pairs else record.values
        self.columns = scalar_columns(len(record.names), self.pairs)
        self.sizes = np.bincount(groups, self.weights, count)
        self._margins: dict[bytes, Margin] = {}

    @cached_property
    def days(self) -> Floats:
        """The days of data in each group, with no weighting of thin months."""
        assert self.record.times is not None
        states = step_weights(self.record.times, self.hours)
        return np.bincount(self.groups, states, len(self.sizes)) * self.hours / 24

    @cached_property
    def _blocks(self) -> Ints:
        return time_blocks(self.record)

    def pool(self, chosen: Bools) -> tuple[Record, Ints]:
        """Return the chosen groups' states with the others' scaled and added, and their blocks."""
        rows, scaled, weights = self._borrow(chosen)
        values = self.values[rows]
        values[:, self.columns] = scaled
        states = from_polar(values, self.pairs)
        pooled = replace(self.record, values=states, times=None, weights=weights)
        return replace(pooled, findings=(), _in_states=True, _own={}), self._blocks[rows]

    def margin(self, chosen: Bools) -> Margin:
        """Return the fit to a single variable's pooled states."""
        if (key := chosen.tobytes()) not in self._margins:
            rows, values, weights = self._borrow(chosen)
            years = years_of(weights, self.hours)
            self._margins[key] = fit_margin(values[:, 0], weights, self._blocks[rows], years)
        return self._margins[key]

    def _borrow(self, chosen: Bools) -> tuple[Ints, Floats, Floats]:
        """Return the rows to use, their scaled values in `columns`, and their weights."""
        columns = self.columns
        sizes, (centres, reaches) = self.sizes, (each[:, columns] for each in self._severities)
        centre, reach = (np.average(each[chosen], 0, sizes[chosen]) for each in (centres, reaches))
        near = (np.roll(chosen, 1) | np.roll(chosen, -1)) & ~chosen
        wanted = max(_TIMES_OWN * sizes[chosen].sum(), _LEAST_STATES)
        wanted = min(_BORROWED_HOURS / self.hours, wanted)
        shares: Floats = near * min(_FROM_NEIGHBOURS * wanted / max(sizes[near].sum(), 1), 1.0)
        # The whole makes up the rest. No borrowed state counts for more than one of the subset's.
        shares += (wanted - shares @ sizes) / max(sizes[~chosen].sum(), 1)
        # A subset of a handful of states must take whatever it can get.
        least = max(1 - sizes[chosen].sum() / _LEAST_STATES, 1e-6)
        likeness = np.exp(-((np.log(reaches / reach) / _UNLIKE) ** 2).sum(axis=1))
        shares = np.where(chosen, 1, np.minimum(shares, 1) * np.maximum(likeness, least))
        kept = np.minimum(shares / min(_ROW_WEIGHT, wanted / (2 * LEAST_ROWS)), 1)
        rows = choose_evenly(kept[self.groups])
        groups, values = self.groups[rows], self.values[rows][:, columns]
        scaled = centre + (values - centres[groups]) * reach / reaches[groups]
        weights = self.weights[rows] * shares[groups] / kept[groups]
        return rows, np.where(chosen[groups, None], values, scaled), weights

    @cached_property
    def _severities(self) -> tuple[Floats, Floats]:
        """Each group's centre, zero for a positive variable, and its top states' reach."""
        values, sizes, prior = self.values, self.sizes, _PRIOR_HOURS / self.hours
        signed, spans = values.min(axis=0) < 0, np.ptp(values, axis=0)
        centres, logs = np.zeros((2, len(sizes), values.shape[1]))
        for group in np.flatnonzero(sizes):
            members = values[self.groups == group]
            centres[group] = members.mean(axis=0) * signed
            top = np.sort(np.abs(members - centres[group]), axis=0)[
                -max(1, int(_TOP * len(members))) :
            ]
            logs[group] = np.log(top.mean(axis=0) + 1e-3 * spans)

        def smooth(own: Floats) -> Floats:
            sums = own * sizes[:, None]
            # Where both neighbours are empty, the whole stands in for them.
            around = np.roll(sums, 1, 0) + np.roll(sums, -1, 0) + sums.sum(axis=0) / sizes.sum()
            around /= (np.roll(sizes, 1) + np.roll(sizes, -1) + 1)[:, None]
            return (sums + prior * around) / (sizes + prior)[:, None]

        return smooth(centres), np.exp(smooth(logs))
