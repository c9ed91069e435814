"""The monthly and directional return values of a design basis."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.checks.storm_test import count_p_value
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.return_values import with_own_margins
from voronoicontour.climate.sample import LEAST_DAYS
from voronoicontour.climate.subsets import Groups
from voronoicontour.design.basis.climate import Climate, Years
from voronoicontour.design.basis.site import Site
from voronoicontour.records import subsets as kinds
from voronoicontour.records.directions import bearings_of, sense_of
from voronoicontour.records.record import Record, row_weights, select_columns, select_rows
from voronoicontour.records.sampling import step_weights
from voronoicontour.records.storms import Storms
from voronoicontour.records.subsets import Subset

# With fewer days of its own, a subset holds one storm or none, whatever its neighbours show.
FEWEST_DAYS = 7
# With under four of its states in a return period, a subset has no extreme to speak of.
_LARGEST_PROBABILITY = 0.25
# Some two hundred cells are tested at once, and few should be flagged by chance.
_FALSE_ALARM = 2e-4
# Yet even one storm above a value is worth a look, if so few are expected.
_UNEXPECTED = 0.05


@dataclass(frozen=True, eq=False)
class SubsetValues:
    """One variable's return values in each month or sector.

    Attributes
    ----------
    subsets : list of Subset
    days : ndarray, shape (s,)
        The data that each has of its own.
    values, periods : ndarray, shape (s, k)
        NaN where there are too few data. `periods` are those associated with Hs, or None.
    largest : ndarray, shape (s,)
        The largest recorded value.
    contradicted : list of str
        The subsets whose own storms exceed a return value too often.
    """

    name: str
    subsets: list[Subset]
    days: Floats
    values: Floats
    periods: Floats | None
    largest: Floats
    contradicted: list[str]

    @property
    def thin(self) -> Bools:
        """Which have values that lean mostly on their neighbours."""
        return (self.days < LEAST_DAYS) & ~np.isnan(self.values).all(axis=1)


def monthly_values(site: Site, climate: Climate, name: str, years: Years) -> SubsetValues:
    """Return a variable's return values in each calendar month."""
    record, waves = site.alone[name], _waves(site, climate, name)
    sorted_waves = None if waves is None else Groups(waves, kinds.month_groups(waves), 12)
    groups = Groups(record, kinds.month_groups(record), 12)
    return _values(climate, groups, sorted_waves, kinds.month_subsets("month", ()), years)


def sector_values(
    site: Site, climate: Climate, name: str, years: Years, count: int
) -> SubsetValues:
    """Return a variable's return values in each sector of its direction."""
    both = site.by_direction[name]
    sectors = kinds.sector_groups(bearings_of(both, 1), count)
    subsets = kinds.sector_subsets(
        sectors, row_weights(both), count, both.names[1], sense_of(both, 1)[0]
    )
    sorted_waves = None
    if waves := _waves(site, climate, name):
        assert waves.times is not None and both.times is not None
        places = np.searchsorted(both.times, waves.times).clip(max=len(both) - 1)
        if rows := select_rows(waves, shared := both.times[places] == waves.times):
            sorted_waves = Groups(rows, sectors[places[shared]], count)
    groups = Groups(select_columns(both, [0]), sectors, count)
    return _values(climate, groups, sorted_waves, subsets, years)


def _waves(site: Site, climate: Climate, name: str) -> FittedRecord | None:
    return climate.joint_with("Hs", site.period) if name == "Hs" and site.period else None


def days_in(groups: Groups) -> Floats:
    """Return the days of data in each group, with no weighting of thin months."""
    assert groups.record.times is not None
    states = step_weights(groups.record.times, groups.hours)
    return np.bincount(groups.groups, states, len(groups.sizes)) * groups.hours / 24


def subset_climate(
    groups: Groups, whole: FittedRecord, subset: Subset, climate: Climate
) -> Climate:
    """Return the climate of one month or sector of the record in `groups`."""
    fit = groups.fit(subset.groups, whole)
    return Climate(dict.fromkeys(fit.names, fit), [fit], subset.share, climate)


def _values(
    climate: Climate, groups: Groups, waves: Groups | None, subsets: list[Subset], years: Years
) -> SubsetValues:
    record, days, contradicted = groups.record, days_in(groups), []
    (name,), largest = record.names, np.full(len(subsets), np.nan)
    whole = with_own_margins(record, [climate.fits[name]])
    values, periods = np.full((2, len(subsets), len(years)), np.nan)
    wave_days = days if waves is None else days_in(waves)
    for row, subset in enumerate(subsets):
        if (own := select_rows(record, groups.groups == row)) is not None:
            largest[row] = own.values.max()
        if own is None or days[row] < FEWEST_DAYS:
            continue
        part = subset_climate(groups, whole, subset, climate)
        probabilities = part.probabilities(record, years)
        values[row] = np.where(
            probabilities < _LARGEST_PROBABILITY, part.levels(name, years), np.nan
        )
        if _is_contradicted(own, subset, values[row], probabilities):
            contradicted.append(subset.name)
        if waves is not None and wave_days[row] >= FEWEST_DAYS:
            periods[row] = _associated_periods(climate, waves, subset, values[row])
    found = values, periods if waves else None, largest, contradicted
    return SubsetValues(name, subsets, days, *found)


def _is_contradicted(own: Record, subset: Subset, levels: Floats, probabilities: Floats) -> bool:
    peaks = Storms(own, subset.share).peaks(own.values[:, 0])[1]
    counts: Ints = (peaks > levels[:, None]).sum(axis=1)
    expected = probabilities * row_weights(own).sum()
    if counts[expected < _UNEXPECTED].any():
        return True
    return min(map(count_p_value, counts.tolist(), expected.tolist())) < _FALSE_ALARM


def _associated_periods(climate: Climate, waves: Groups, subset: Subset, heights: Floats) -> Floats:
    period = waves.record.names[1]
    whole = climate.joint_with("Hs", period)
    assert whole is not None
    # The periods at a given Hs do not depend on how long storms last, which is slow to find.
    part = subset_climate(waves, replace(whole, durations=None), subset, climate)
    periods = np.full(len(heights), np.nan)
    for place in np.flatnonzero(~np.isnan(heights)):
        fitted = part.associated("Hs", heights[place])
        periods[place] = part.within_steepness("Hs", heights[place], fitted)[period][1]
    return periods
