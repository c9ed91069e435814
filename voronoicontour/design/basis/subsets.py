"""The monthly and directional return values of a design basis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.climate.extension import associated_values, extend
from voronoicontour.climate.joint import LEAST_DAYS, fitted
from voronoicontour.climate.sample import sample_of
from voronoicontour.climate.subsets import LARGEST_PROBABILITY, Split, split_by
from voronoicontour.design.basis.site import Site
from voronoicontour.errors import Caution, ContourError, join_words
from voronoicontour.records import subsets as kinds
from voronoicontour.records.own_rows import join_rows, own_rows
from voronoicontour.records.record import Record, row_weights
from voronoicontour.records.storms import Storms, count_p_value
from voronoicontour.records.subsets import Subset

# With fewer days of its own, a subset holds one storm or none, whatever its neighbours show.
FEWEST_DAYS = 7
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


def monthly_values(site: Site, name: str, years: Floats) -> SubsetValues:
    """Return a variable's return values in each calendar month."""
    split = Split(_with_period(site, name))
    return _values(site, split, kinds.month_subsets("month", ()), years)


def sector_values(site: Site, name: str, years: Floats, count: int) -> SubsetValues:
    """Return a variable's return values in each sector of its direction."""
    direction = own_rows(site.by_direction[name], 1)
    try:
        split = split_by(_with_period(site, name), direction, count)
    except ContourError:
        # The period and the direction have no rows in common.
        split = split_by(site.alone[name], direction, count)
    return _values(site, split, split.sectors(0), years)


def _with_period(site: Site, name: str) -> Record:
    waves = name == "Hs" and site.period and site.joint_with(name, site.period)
    return (
        join_rows([own_rows(waves, 0), site.alone[str(site.period)]]) if waves else site.alone[name]
    )


def _values(site: Site, split: Split, subsets: list[Subset], years: Floats) -> SubsetValues:
    """Tabulate the first variable, and any period that goes with it."""
    names, own, contradicted = split.record.names, split.own(0), []
    marginals = {column: site.alone[name].marginal for column, name in enumerate(names)}
    # The periods at a given Hs do not depend on how long storms last, which is slow to find.
    by_states = fitted(split.record, marginals=marginals)
    values, periods = np.full((2, len(subsets), len(years)), np.nan)
    largest = np.full(len(subsets), np.nan)
    np.fmax.at(largest, own.groups, own.values[:, 0])
    for row, subset in enumerate(subsets):
        if own.days[row] < FEWEST_DAYS:
            continue
        part = split.marginal(0, subset, marginals[0])
        probabilities = 1 / (years * part.states_a_year)
        values[row] = np.where(probabilities < LARGEST_PROBABILITY, part.levels(years), np.nan)
        if _is_contradicted(part.rows, subset, values[row], probabilities):
            contradicted.append(subset.name)
        if len(names) > 1 and split.rows.days[row] >= FEWEST_DAYS:
            states = extend(sample_of(split.fit(subset, by_states)))
            for place in np.flatnonzero(~np.isnan(values[row])):
                median = associated_values(states, 0, height := values[row, place])[1, 1]
                periods[row, place] = max(median, site.shortest_period(names[1], height))
    found = values, periods if len(names) > 1 else None, largest, contradicted
    return SubsetValues(names[0], subsets, own.days, *found)


def _is_contradicted(own: Record, subset: Subset, levels: Floats, probabilities: Floats) -> bool:
    peaks = Storms(own, subset.share).peaks(own.values[:, 0])[1]
    counts: Ints = (peaks > levels[:, None]).sum(axis=1)
    expected = probabilities * row_weights(own).sum()
    if counts[expected < _UNEXPECTED].any():
        return True
    return min(map(count_p_value, counts.tolist(), expected.tolist())) < _FALSE_ALARM


def subset_warnings(tables: list[SubsetValues]) -> Iterator[Caution]:
    """Give one warning for the months and sectors with few data, and one for those too low."""

    def listed(chosen: list[list[str]]) -> str:
        by_subsets: dict[str, list[str]] = {}
        for table, names in zip(tables, chosen, strict=True):
            if names:
                by_subsets.setdefault(", ".join(names), []).append(table.name)
        return "; ".join(f"{join_words(names)} in {text}" for text, names in by_subsets.items())

    def named(table: SubsetValues, rows: Sequence[bool]) -> list[str]:
        if all(rows):
            return ["every sector" if table.subsets[0].direction else "every month"]
        return [each.name for each, row in zip(table.subsets, rows, strict=True) if row]

    parts = []
    if none := listed([named(t, (t.days < FEWEST_DAYS).tolist()) for t in tables]):
        parts.append(f"Under {FEWEST_DAYS} days, and so no return value: {none}.")
    if thin := listed([named(t, t.thin.tolist()) for t in tables]):
        parts.append(
            f"Under {LEAST_DAYS} days, so estimated partly from the neighbouring months or "
            f"sectors: {thin}."
        )
    if parts:
        yield Caution("short", f"Some months or sectors have few data. {' '.join(parts)}")
    if low := listed([table.contradicted for table in tables]):
        yield Caution(
            "contradicted",
            f"Recorded storms exceed some return values too often, so these may be too low: {low}. "
            "Compare them with the largest recorded value in their table, or use the all-year, "
            "omnidirectional values.",
        )
