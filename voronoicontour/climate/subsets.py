"""A month's or a sector's states, strengthened by those of its neighbours and of the whole.

A subset of a few storms has a noisy tail, but its everyday severity is well known. So the other
groups' states are scaled to that severity, and added as up to a further year of the subset. A thin
subset then leans on them, and a thick one hardly at all.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.margins import fit_margin, share_margin
from voronoicontour.climate.projections import scalar_columns, storm_durations
from voronoicontour.climate.sample import ASSUMED_HOURS, LEAST_ROWS, with_margins, years_of
from voronoicontour.climate.thinning import choose_evenly
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.directions import component_pairs, from_polar, to_polar
from voronoicontour.records.record import Record, row_weights, select_rows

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


class Groups:
    """A record whose rows are sorted into `count` cyclic groups: months, or sectors."""

    def __init__(self, record: Record, groups: Ints, count: int) -> None:
        self.record, self.groups, self.weights = record, groups, row_weights(record)
        self.pairs, self.hours = component_pairs(record.names), record.state_hours or ASSUMED_HOURS
        self.values = to_polar(record.values, self.pairs)
        self.columns = scalar_columns(len(record.names), self.pairs)
        self.sizes = np.bincount(groups, self.weights, count)

    def pool(self, chosen: Bools) -> Record:
        """Return the states of the chosen groups, with the others' scaled and added."""
        rows, scaled, weights = self._borrow(chosen, self.columns)
        values = self.values[rows]
        values[:, self.columns] = scaled
        states = from_polar(values, self.pairs)
        pooled = replace(self.record, values=states, times=None, weights=weights)
        return replace(pooled, findings=(), _in_states=True)

    def fit(self, chosen: Bools, whole: FittedRecord) -> FittedRecord:
        """Return the pooled states, with their part of the margins of the `whole` record."""
        assert whole.margins is not None
        margins, held = whole.margins.copy(), self.sizes > 0
        shares = self.sizes / self.sizes.sum()
        for column, fits in zip(self.columns, self._own_margins, strict=True):
            margins[column] = share_margin(margins[column], fits, shares[held], chosen[held])
        fitted, share = with_margins(self.pool(chosen), margins), float(shares[chosen].sum())
        own = select_rows(self.record, chosen[self.groups])
        # A subset's storms, at its own levels, are longer or shorter than the whole's.
        durations = None if own is None or whole.durations is None else storm_durations(own, share)
        return replace(fitted, durations=durations, share=share, own=own)

    @cached_property
    def _own_margins(self) -> list[Floats]:
        """Each variable borrows alone here, so that its margin is the same beside any other."""

        def fit(chosen: Bools, column: int) -> Floats:
            _, values, weights = self._borrow(chosen, [column])
            return fit_margin(values[:, 0], weights, years_of(weights, self.hours))

        each = np.eye(len(self.sizes), dtype=bool)[self.sizes > 0]
        return [np.array([fit(chosen, column) for chosen in each]) for column in self.columns]

    def _borrow(self, chosen: Bools, columns: list[int]) -> tuple[Ints, Floats, Floats]:
        """Return the rows to use, their scaled values in these columns, and their weights."""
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
