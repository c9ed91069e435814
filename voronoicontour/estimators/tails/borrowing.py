"""A month's or a sector's states, strengthened by those of its neighbours and of the whole.

A subset of a few storms has a noisy tail, but its everyday severity is well known. So the other
groups' states are scaled to that severity, and added as up to a further year of the subset. A thin
subset then leans on them, and a thick one hardly at all.
"""

from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.estimators.tails.sample import ASSUMED_HOURS, LEAST_ROWS
from voronoicontour.estimators.tails.thinning import evenly_chosen
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.record import Record, row_weights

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


def strengthened(record: Record, groups: Ints, chosen: Bools) -> Record:
    """Return the states of the `chosen` among cyclic groups, with the others' scaled and added."""
    weights, hours = row_weights(record), record.state_hours or ASSUMED_HOURS
    sizes = np.bincount(groups, weights, len(chosen))
    own = chosen[groups]
    values = record.values.copy()
    centres, reaches = _severities(record, groups, sizes, _PRIOR_HOURS / hours)
    centre, reach = (np.average(each[chosen], 0, sizes[chosen]) for each in (centres, reaches))
    values[~own] = centre + (values[~own] - centres[groups[~own]]) * reach / reaches[groups[~own]]

    near = (np.roll(chosen, 1) | np.roll(chosen, -1)) & ~chosen
    wanted = min(_BORROWED_HOURS / hours, max(_TIMES_OWN * sizes[chosen].sum(), _LEAST_STATES))
    shares: Floats = near * min(_FROM_NEIGHBOURS * wanted / max(sizes[near].sum(), 1), 1.0)
    # The whole makes up the rest. No borrowed state counts for more than one of the subset's own.
    shares += (wanted - shares @ sizes) / max(sizes[~chosen].sum(), 1)
    # A subset of a handful of states must take whatever it can get.
    least = max(1 - sizes[chosen].sum() / _LEAST_STATES, 1e-6)
    likeness = np.exp(-((np.log(reaches / reach) / _UNLIKE) ** 2).sum(axis=1))
    shares = np.where(chosen, 1, np.minimum(shares, 1) * np.maximum(likeness, least))[groups]
    kept = np.minimum(shares / min(_ROW_WEIGHT, wanted / (2 * LEAST_ROWS)), 1)
    rows = evenly_chosen(kept)
    weights = (weights * shares / kept)[rows]
    return replace(record, values=values[rows], times=None, weights=weights, findings=())


def _severities(record: Record, groups: Ints, sizes: Floats, prior: float) -> tuple[Floats, Floats]:
    """Return each group's centre, zero for a positive variable, and its top states' reach."""
    values, count = record.values, len(sizes)
    signed, spans = values.min(axis=0) < 0, np.ptp(values, axis=0)
    centres, logs = np.zeros((2, count, values.shape[1]))
    for group in np.flatnonzero(sizes):
        members = values[groups == group]
        centres[group] = members.mean(axis=0) * signed
        apart = np.sort(np.abs(members - centres[group]), axis=0)
        logs[group] = np.log(apart[-max(1, int(_TOP * len(apart))) :].mean(axis=0) + 1e-3 * spans)

    def smoothed(own: Floats) -> Floats:
        sums = own * sizes[:, None]
        # Where both neighbours are empty, the whole stands in for them.
        around = (
            np.roll(sums, 1, axis=0) + np.roll(sums, -1, axis=0) + sums.sum(axis=0) / sizes.sum()
        )
        around /= (np.roll(sizes, 1) + np.roll(sizes, -1) + 1)[:, None]
        return (sums + prior * around) / (sizes + prior)[:, None]

    return smoothed(centres), np.exp(smoothed(logs))
