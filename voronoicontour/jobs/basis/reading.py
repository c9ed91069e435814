"""Choosing the variables of a design basis, and reading its records from data parsed once."""

import math
from dataclasses import replace
from functools import partial

from voronoicontour.climate.sample import shortfall
from voronoicontour.design.basis.site import Site
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import Caution, ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.records.drafts import PASSED_OVER
from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.io.records.read import parse_columns
from voronoicontour.jobs.basis.request import BasisRequest
from voronoicontour.jobs.reading import read_at_height, with_wave_sense
from voronoicontour.jobs.request import Reading
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import DIRECTIONS, PERIODS, is_wind
from voronoicontour.records.audit.kinds import refuse_extract
from voronoicontour.records.directions import sense_of
from voronoicontour.records.record import Record

# A variable covers the record if it has this share of the first one's years, or so many years.
_COVER, _ENOUGH_YEARS = 1 / 3, 5.0
# Tp, which load cases use, is the main period unless another has so many times its cover.
_BETTER_COVER = 1.25
_USUAL = {"Hs": "hs", "Tp": "tp", "Tz": "tz", "U10": "u10", "Current": "current"}
_OTHER_PERIODS = ("Te", "Tm01", "Tm")
# The directions by which a size is sorted into sectors, in order of preference.
_SORTED_BY = {
    "Hs": ("WaveDir", "WindDir"),
    "U10": ("WindDir", "WaveDir"),
    "Current": ("CurrentDir",),
}


def read_site(source: OpenedData | Record, request: BasisRequest) -> Site:
    """Return the records of a design basis."""
    return _SiteReader(source, request).read()


class _SiteReader:
    """Reads many sets of columns, and gives each warning and assumption once."""

    def __init__(self, source: OpenedData | Record, request: BasisRequest) -> None:
        self.source, self.request, self.site = source, request, Site({})
        self.plain = replace(
            request, hub_height=None, wind_height=None, shear=None, extreme_shear=None
        )
        # By a variable's name, the words of --columns that read it.
        self.entries: dict[str, str] = {name: name for name in DIRECTIONS}
        self.warned: dict[Record, list[Caution]] = {}
        # By variable, the others that are missing in its largest storms.
        self.lost: dict[str, list[str]] = {}
        self.reported: set[tuple[str, str]] = set()

    def read(self) -> Site:
        site = self.site
        self._choose_variables()
        self._read_joint()
        for name in site.sizes:
            self._read_direction(name)
        if self.request.extreme_shear is not None and site.wind:
            site = replace(site, extreme_wind=self._read_extreme_wind(site.wind))
        if MISALIGNMENT in self.request.values and site.wind and "Hs" in site.alone:
            site = replace(site, aligned=self._read_aligned())
        self._assume(*_unused_files(list(site.alone.values())))
        for name, others in self.lost.items():
            warn(
                "data",
                f"Some of the largest storms of {name} lack {' or '.join(others)}. They count in "
                "the main return values, but not in the associated values or sectors that need "
                "both, which may therefore be too low.",
            )
        return site

    def _read(self, entries: list[str], request: Reading) -> Record:
        with collect_warnings() as messages:
            record = read_at_height(self.source, request, entries)
            record = with_wave_sense(self.source, self.plain, record)
        self.warned[record] = messages
        return record

    def _read_names(self, *names: str) -> Record:
        request = self.request if any(map(is_wind, names)) else self.plain
        return self._read([self.entries[name] for name in names], request)

    def _try(self, name: str, entry: str) -> Record | None:
        """Read a variable that the data may lack; warn if it is there but cannot be read."""
        try:
            return self._read([entry], self.plain)
        except ContourError as error:
            if isinstance(self.source, OpenedData):
                roles = map(role_of_column, self.source.columns())
                if any(role == name or (name == "U10" and is_wind(role or "")) for role in roles):
                    if name == "Hs":
                        raise
                    warn("unused", f"{name} is left out, since it cannot be read. {error}")
            return None

    def _candidates(self) -> list[tuple[str, Record]]:
        """Return each variable that was asked for or is usual, with the words that read it."""
        if wanted := parse_columns(self.request.columns):
            return [(entry, self._read([entry], self.plain)) for entry in wanted]
        found = [(e, record) for name, e in _USUAL.items() if (record := self._try(name, e))]
        for name in _OTHER_PERIODS:
            if not any(r.names[0] in PERIODS for _, r in found) and (
                other := self._try(name, name)
            ):
                found.append((name, other))
        if all(record.names[0] in PERIODS for _, record in found):
            # The reader's own error says best what it found instead.
            self._read(["hs"], self.plain)
        return found

    def _choose_variables(self) -> None:
        found: dict[str, Record] = {}
        for entry, record in self._candidates():
            name = record.names[0]
            if is_wind(name) and any(map(is_wind, found)):
                raise ContourError(f"A design basis has one wind. Leave {entry} out of --columns.")
            if is_wind(name) and self.request.hub_height:
                record = self._read([entry], self.request)
            self.entries[record.names[0]] = entry
            if name not in DIRECTIONS:
                found[record.names[0]] = record
        if all(name in PERIODS for name in found):
            raise ContourError(
                "A design basis needs Hs, a wind or a current. Add one, as in --columns hs,tp,u10."
            )
        _check_series(
            lead := found.get("Hs") or next(r for n, r in found.items() if n not in PERIODS)
        )

        def rank(name: str) -> tuple[int, float]:
            years = (found[name].years or 0) * (_BETTER_COVER if name == "Tp" else 1)
            return (0, 0) if found[name] is lead else (1, -years) if name in PERIODS else (2, 0)

        for name in sorted(found, key=rank):
            if found[name] is lead or self._covers(found[name], name, asked=self.request.columns):
                self.site.alone[name] = found[name]
                self._report(found[name])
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

    def _read_together(self, *names: str) -> Record | None:
        """Return the rows that have all these variables, if they are enough."""
        what = f"{names[0]} with {' and '.join(names[1:])}"
        try:
            record = self._read_names(*names)
        except ContourError as error:
            if names[-1] not in DIRECTIONS:
                warn("unused", f"{what} is left out, since they cannot be read together. {error}")
            return None
        asked = self.request.columns and names[-1] not in DIRECTIONS
        if not self._covers(record, what, asked=asked):
            return None
        self._report(record)
        return record

    def _read_joint(self) -> None:
        site = self.site
        for name in list(site.alone)[1:] if "Hs" in site.alone else ():
            three = (
                name == site.wind and site.period and self._read_together("Hs", site.period, name)
            )
            if record := three or self._read_together("Hs", name):
                site.joint.append(record)

    def _read_direction(self, name: str) -> None:
        for direction in _SORTED_BY.get("U10" if is_wind(name) else name, ()):
            if record := self._read_together(name, direction):
                self.site.by_direction[name] = record
                self._assume(*sense_of(record, 1)[1])
                return

    def _read_extreme_wind(self, wind: str) -> Record:
        """Carry the wind to the hub by the exponent for extremes, from the nearest height."""
        request, entry = self.request, self.entries[wind]
        assert request.hub_height is not None
        stated = request.has("wind_height") or request.has("shear") or "=" in entry
        if (
            isinstance(self.source, OpenedData)
            and not stated
            and len(winds := self.source.winds()) > 1
        ):
            hub = request.hub_height
            entry = winds[min(winds, key=lambda height: abs(math.log(height / hub)))]
        record = self._read([entry], replace(request, shear=request.extreme_shear))
        self._assume(f"With --extreme-shear, {record.notes[-1]}")
        return record

    def _read_aligned(self) -> Record | None:
        names = next((each.names for each in self.site.joint if self.site.wind in each.names), None)
        if record := names and self._read_together(*names, "WaveDir", "WindDir"):
            return record
        warn(
            "assumed",
            "The record does not have the directions of both waves and wind, so each misalignment "
            "repeats the load cases for all misalignments, which is conservative.",
        )
        return None

    def _report(self, record: Record) -> None:
        """Pass on a record's assumptions and warnings, less those that an earlier one gave."""
        alone = len(record.names) == 1
        findings = {each.message: each for each in record.findings}
        warn_of(each for each in self.warned[record] if each not in findings)
        for lost in (each.variable for each in record.findings if each.kind == "lost storms"):
            others = [name for name in record.names if name != lost]
            if set(others).isdisjoint(self.lost.setdefault(lost, [])):
                self.lost[lost] += others
        # A period has the gaps of its Hs, whereas a wind or a current has an instrument of its own.
        owner = record.names[0] if alone and record.names[0] not in PERIODS else ""
        for each in record.findings:
            keys = {(each.kind, each.variable or owner), ("", each.message)}
            if each.kind != "lost storms" and self.reported.isdisjoint(keys):
                lead = (
                    f"{owner}: "
                    if owner and not each.variable and record is not self.site.lead
                    else ""
                )
                if is_wind(each.variable) and each.variable not in record.names:
                    lead = "In the wind as recorded, before it is carried to the hub: "
                (partial(warn, "data") if each.warning else self._assume)(lead + each.message)
            self.reported |= {*keys, (each.kind, each.variable)}
        # A file that lacks this variable is not passed over, if it gives another.
        self._assume(*(each for each in record.notes if not each.startswith(PASSED_OVER)))

    def _assume(self, *notes: str) -> None:
        self.site.assumptions.extend(
            n for n in dict.fromkeys(notes) if n not in self.site.assumptions
        )


def _unused_files(records: list[Record]) -> list[str]:
    """Return the notes on the files or tables that gave none of the variables."""
    passed = [
        {note.split(" has ")[0]: note for note in record.notes if note.startswith(PASSED_OVER)}
        for record in records
    ]
    return [note for name, note in passed[0].items() if all(name in each for each in passed)]


def _check_series(record: Record) -> None:
    if record.times is None:
        raise ContourError(
            f"A design basis counts storms and months, so it needs the time of each row, which "
            f"{record.source or 'the record'} lacks. Give a time series, or use `contour`."
        )
    refuse_extract(record, "A design basis")
    if reason := shortfall(record):
        raise ContourError(f"{reason}. A design basis needs a longer record.")
