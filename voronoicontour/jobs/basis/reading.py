"""Choosing the variables of a design basis from a climate, and the rows that they share."""

import math
from dataclasses import replace

from voronoicontour.climate.climate import Climate, contents, find_series
from voronoicontour.climate.joint import count_storms, shortfall
from voronoicontour.climate.marginal import Series, renamed
from voronoicontour.design.basis.site import Site
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import Caution, ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.records.drafts import PASSED_OVER
from voronoicontour.io.records.read import parse_columns
from voronoicontour.jobs.basis.request import BasisRequest
from voronoicontour.jobs.climate import Account
from voronoicontour.jobs.reading import read_at_height, wind_direction_at
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import DIRECTIONS, PERIODS, is_wind
from voronoicontour.records.audit.run import join_audited
from voronoicontour.records.directions import bearings_of, sense_of
from voronoicontour.records.hub_height import HUB
from voronoicontour.records.options import Reading
from voronoicontour.records.own_rows import join_rows, own_rows
from voronoicontour.records.record import Record, as_kind

# A variable covers the record if it has this share of the first one's years, or so many years.
_COVER, _ENOUGH_YEARS = 1 / 3, 5.0
# Tp, which load cases use, is the main period unless another has so many times its cover.
_BETTER_COVER = 1.25
# The directions by which a size is sorted into sectors, in order of preference.
_SORTED_BY = {
    "Hs": ("WaveDir", "WindDir"),
    "U10": ("WindDir", "WaveDir"),
    "Current": ("CurrentDir",),
}


def choose_site(climate: Climate, request: BasisRequest) -> Site:
    """Return the records of a design basis, and give their warnings."""
    return _SiteChooser(climate, request).choose()


class _SiteChooser:
    def __init__(self, climate: Climate, request: BasisRequest) -> None:
        self.climate, self.request, self.site = climate, request, Site({})
        self.account, self.wind_entry = Account(), ""
        # The entries of --columns that read the directions.
        self.directions = {name: name for name in DIRECTIONS}

    def choose(self) -> Site:
        site = self.site
        warn_of(contents(self.climate).cautions[None])
        self._choose_variables()
        self._choose_joint()
        for name in site.sizes:
            self._choose_direction(name)
        if self.request.extreme_shear is not None and site.wind:
            site = replace(site, extreme_wind=self._extreme_wind())
        if MISALIGNMENT in self.request.values and site.wind and "Hs" in site.alone:
            site = replace(site, misalignment=self._misalignment())
        site.assumptions.extend([*self.account.notes, *_unused_files(list(site.alone.values()))])
        for name, others in self.account.lost.items():
            warn(
                "data",
                f"Some of the largest storms of {name} lack {' or '.join(others)}. They count in "
                "the main return values, but not in the associated values or sectors that need "
                "both, which may therefore be too low.",
            )
        return site

    def _at_hub(self, entry: str, request: Reading) -> Series:
        with collect_warnings():
            record = read_at_height(self.climate, request, [entry])
        own = own_rows(record, 0)
        return own if isinstance(own, Series) else as_kind(Series, record)

    def _choose_variables(self) -> None:
        found, held = dict[str, Series](), contents(self.climate)
        cautions: dict[str, list[Caution]] = {}
        for entry in parse_columns(self.request.columns) or held.chosen:
            series = read = find_series(self.climate, "u10" if entry.lower() == "uhub" else entry)
            if is_wind(series.names[0]):
                if any(map(is_wind, found)):
                    raise ContourError(
                        f"A design basis has one wind. Leave {entry} out of --columns."
                    )
                self.wind_entry = entry
                series = self._at_hub(entry, self.request) if self.request.hub_height else series
            if (name := series.names[0]) not in DIRECTIONS:
                found[name], cautions[name] = series, held.cautions.get(read, [])
            else:
                self.directions[name] = entry
        if all(name in PERIODS for name in found):
            raise ContourError(
                "A design basis needs Hs, a wind or a current. Add one, as in --columns hs,tp,u10."
            )
        lead = found.get("Hs") or next(r for n, r in found.items() if n not in PERIODS)
        if reason := shortfall(lead):
            raise ContourError(f"{reason}. A design basis needs a longer record.")

        def rank(name: str) -> tuple[int, float]:
            years = (found[name].years or 0) * (_BETTER_COVER if name == "Tp" else 1)
            return (0, 0) if found[name] is lead else (1, -years) if name in PERIODS else (2, 0)

        for name in sorted(found, key=rank):
            if found[name] is lead or self._covers(found[name], name, asked=self.request.columns):
                self.site.alone[name] = found[name]
                self.account.add(found[name], cautions[name])
        if self.request.hub_height and self.site.wind is None:
            warn("unused", "--hub-height has no effect, since the basis has no wind.")

    def _covers(self, record: Record, what: str, *, asked: object = None) -> bool:
        """Whether a record is long enough to use; if it is not, note why."""
        years, whole = record.years or 0, self.site.lead.years or 0
        enough = asked or years >= min(_COVER * whole, _ENOUGH_YEARS)
        if enough and shortfall(record) is None:
            return True
        self.site.omitted.append(
            f"{what} covers only {describe_years(years)} of the record's {describe_years(whole)}, "
            "and is left out."
        )
        return False

    def _together(self, *names: str) -> Record | None:
        """Return the rows that have all these variables, if they are enough."""
        what = f"{names[0]} with {' and '.join(names[1:])}"
        try:
            parts = [self.site.alone.get(name) or self._direction(name, names) for name in names]
            record = join_audited(parts)
        except ContourError as error:
            if names[-1] not in DIRECTIONS:
                warn("unused", f"{what} is left out. {error}")
            return None
        if not self._covers(
            record, what, asked=self.request.columns and names[-1] not in DIRECTIONS
        ):
            return None
        cautions = contents(self.climate).cautions
        self.account.add(record, [each for part in parts for each in cautions.get(part, [])])
        return record

    def _direction(self, name: str, beside: tuple[str, ...]) -> Series:
        entries = [self.directions[name]]
        if HUB in beside and self.request.hub_height:
            entries = wind_direction_at(
                self.climate, self.request, entries, self.request.hub_height
            )
        return renamed(find_series(self.climate, entries[0]), name)

    def _choose_joint(self) -> None:
        site = self.site
        for name in list(site.alone)[1:] if "Hs" in site.alone else ():
            three = name == site.wind and site.period and self._together("Hs", site.period, name)
            if record := three or self._together("Hs", name):
                site.joint.append(count_storms(record))

    def _choose_direction(self, name: str) -> None:
        for direction in _SORTED_BY.get("U10" if is_wind(name) else name, ()):
            if record := self._together(name, direction):
                self.site.by_direction[name] = record
                self.account.notes |= dict.fromkeys(sense_of(record, 1)[1])
                return

    def _extreme_wind(self) -> Series:
        """Carry the wind to the hub by the exponent for extremes, from the nearest height."""
        request, entry, winds = self.request, self.wind_entry, contents(self.climate).winds
        hub = request.hub_height
        assert hub is not None
        stated = request.has("wind_height") or request.has("shear") or "=" in entry
        if not stated and len(winds) > 1:
            entry = winds[min(winds, key=lambda height: abs(math.log(height / hub)))]
        series = self._at_hub(entry, replace(request, shear=request.extreme_shear))
        self.account.notes[f"With --extreme-shear, {series.notes[-1]}"] = None
        return series

    def _misalignment(self) -> Record | None:
        """Return the wind's bearing from the waves', in all the rows that have both."""
        names = next((each.names for each in self.site.joint if self.site.wind in each.names), ())
        if not (record := names and self._together(*names, "WaveDir", "WindDir")):
            warn(
                "assumed",
                "The record does not have the directions of both waves and wind, so each "
                "misalignment repeats the load cases for all misalignments, which is conservative.",
            )
            return None
        both = join_rows([own_rows(record, column) for column in (-2, -1)])
        waves, wind = (bearings_of(both, c) + 180 * (sense_of(both, c)[0] == "to") for c in (0, 1))
        turns = (wind - waves)[:, None] % 360
        return Record(turns, (MISALIGNMENT,), ("deg",), both.times, both.state_hours)


def _unused_files(records: list[Record]) -> list[str]:
    """Return the notes on the files or tables that gave none of the variables."""
    passed = [
        {note.split(" has ")[0]: note for note in record.notes if note.startswith(PASSED_OVER)}
        for record in records
    ]
    return [note for name, note in passed[0].items() if all(name in each for each in passed)]
