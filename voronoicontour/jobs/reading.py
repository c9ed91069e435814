"""From data to the record to build from: read, audited, at hub height, and in components."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.metadata import DataSource
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.estimators.sources import Source
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.io.records.opened import OpenedData
from voronoicontour.io.records.read import (
    audit_data,
    audit_record,
    draft_once,
    open_data,
    parse_columns,
    read_record,
    wind_columns,
)
from voronoicontour.io.records.samples import (
    is_long,
    is_table,
    open_table,
    own_variables,
    read_table,
)
from voronoicontour.jobs.request import METHODS, Reading, Request
from voronoicontour.naming import (
    DIRECTIONS,
    is_wind,
    match_variables,
    split_unit,
    standard_name,
    wind_height,
)
from voronoicontour.records import directions as angular
from voronoicontour.records import hub_height as hub
from voronoicontour.records.audit.kinds import check_extract_tail, refuse_extract
from voronoicontour.records.audit.period import check_period, period_flags
from voronoicontour.records.origin import Origin
from voronoicontour.records.record import (
    Record,
    as_record,
    origin_of,
    select_columns,
    with_likely_names,
)

FilePath = str | os.PathLike[str]
# Whatever a job can start from: names of files or models, or those already opened.
JobSource: TypeAlias = "FilePath | Sequence[FilePath] | Source | OpenedData"
FILE_OPTIONS = ("at", "station", "start", "end")
# A direction is passed over if another covers so much more of the record.
_BETTER_COVER = 1.25


@dataclass(frozen=True, eq=False)
class SectorDirection:
    """The direction that sorts a record's rows into sectors; `others` were asked for with it."""

    name: str
    sense: str
    bearings: Floats
    others: list[str]


@dataclass(frozen=True, eq=False)
class PreparedRecord:
    """The record as it was read, and as it is used."""

    read: Record
    record: Record
    angles: tuple[angular.DirectionPair, ...]
    splitter: SectorDirection | None = None
    power_law: bool | None = None
    entries: tuple[str, ...] | None = None

    def describe(self, reading: Reading, tail: str | None) -> DataSource:
        """Return what a contour keeps, so that other data can be read in the same way."""
        saved = DataSource.of(self.read)
        entries = self.entries or saved.entries
        if origin := origin_of(self.read):
            # A record that was read already knows best what each of its variables is made of.
            sums = {name: text for name, text in origin.entries.items() if "+" in text}
            entries = entries and tuple(
                sums.get(name, text) for name, text in zip(self.read.names, entries, strict=False)
            )
        return replace(
            saved, entries=entries, tail=tail, power_law=self.power_law, **reading.hub_options
        )


def paths_in(source: JobSource) -> list[str]:
    """Return the names of files or models in a source; none if it is an object in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []


def prepare_record(source: JobSource, request: Request) -> PreparedRecord:
    """Read the variables that the request needs, and make them fit for a contour."""
    wanted, by_sector = parse_columns(request.columns or None), request.by == "sector"
    notes: list[str] = []
    if wanted is None and (request.hub_height or by_sector):
        wanted = _default_columns(source, request)
    if by_sector and wanted and not angular.direction_columns(_variables_of(wanted)):
        direction, notes = _find_direction(source, request, wanted[0])
        wanted.append(direction)
    read, power_law = _read_with_hub_wind(source, request, wanted)
    read = with_wave_sense(source, request, read)
    read = with_likely_names(read) if _needs_standard_names(request) else read
    read = replace(read, notes=(*read.notes, *notes)) if notes else read
    if request.has("by") or request.has("months"):
        refuse_extract(read, "A contour of some months or of a sector")
    peaks = request.has("storm_hours") or request.has("peak_fraction")
    check_extract_tail(read, request.tail or ("peaks" if peaks else "states"))
    if request.state_hours is not None and read.state_hours is None:
        read = replace(read, state_hours=request.state_hours)
    record, splitter = _split_off_direction(read, wanted or []) if by_sector else (read, None)
    record, angles = angular.as_components(record)
    read, entries = replace(read, notes=record.notes), tuple(wanted) if wanted else None
    return PreparedRecord(read, record, angles, splitter, power_law, entries)


def _needs_standard_names(request: Request) -> bool:
    """Whether a step to come must know which variable is Hs and which a period."""
    if request.has("structure"):
        return isinstance(request.structure, str) and request.structure in STRUCTURES
    fitted = request.tail == "model" or any(METHODS[name].needs_model for name in request.method)
    return fitted or request.steepness_cut


def _is_read_as_file(source: JobSource) -> bool:
    """Whether a source gives Hs and a period by default, under their standard names."""
    return bool(paths_in(source)) or hasattr(source, "data_vars") or is_long(source)


def _default_columns(source: JobSource, request: Request) -> list[str] | None:
    """Return the variables that are read by default, with one wind for a hub."""
    if _is_read_as_file(source):
        with collect_warnings():
            wanted = list(_read(source, request, None).names)
    elif is_table(source):
        wanted = own_variables(source)
    else:
        return None
    kinds = dict(zip(wanted, _variables_of(wanted), strict=True))
    winds = [name for name in wanted if is_wind(kinds[name])]
    if request.hub_height:
        # Winds at further heights serve to find the hub's, and are no variables of their own.
        aloft = winds[1:] if all(wind_height(split_unit(name)[0]) for name in winds) else []
        wanted = [name for name in wanted if name not in aloft] + ["u10"] * (
            hub.find_wind(wanted) is None
        )
    if (
        request.by == "sector"
        and len(angles := [n for n in wanted if kinds.get(n) in DIRECTIONS]) > 1
    ):
        rows = _direction_cover(source, request, wanted[0], angles)
        sparse = [
            n for n in angles if _BETTER_COVER * rows.get(n, 0) < max(rows.values(), default=0)
        ]
        for name in sparse:
            warn(f"{name} covers little of the record, and is left out; --columns can choose it.")
        wanted = [name for name in wanted if name not in sparse]
    return wanted


def _variables_of(wanted: list[str]) -> tuple[str, ...]:
    """Return the variables of entries such as `hs`, `Hs (m)` and `u10=ws100`."""
    return tuple(standard_name(split_unit(name.partition("=")[0])[0]) for name in wanted)


def open_data_of(source: JobSource, request: Reading) -> OpenedData:
    """Open files or a table, at the request's place and for its period."""
    if isinstance(source, OpenedData):
        return source
    options = request.given(*FILE_OPTIONS)
    if is_table(source):
        return open_table(source, **options)[0]
    return open_data(paths_in(source), **options)


def _read(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    if isinstance(source, OpenedData):
        draft = draft_once(source, wanted)
        origin = source.origin(draft, wanted, keep_suspect=request.keep_suspect)
        return audit_data(draft, source.others(draft), origin)
    options = request.given(*FILE_OPTIONS, "keep_suspect")
    if _is_read_as_file(source):
        return read_record(paths_in(source) or source, columns=wanted, **options)  # type: ignore[arg-type]
    if is_table(source):
        return read_table(source, wanted, **options)
    request.refuse(("at", "station"), "chooses a place in a file, and this source is already read")
    if not isinstance(source, Record):
        request.refuse(("start", "end"), "needs the time of each row, which an array lacks")
        if wanted is not None:
            raise ContourError(
                "An array has no names to choose columns by. Pass only the variables."
            )
        return audit_record(as_record(source), keep_suspect=request.keep_suspect)
    record = _in_period(source, request.start, request.end)
    if wanted is None:
        return record
    blank = [""] * max(len(record.names), len(wanted))
    places = match_variables(wanted, blank[: len(wanted)], record.names, blank, "data")
    return select_columns(record, places)


def _in_period(record: Record, start: str | None, end: str | None) -> Record:
    if start is None and end is None:
        return record
    rows = check_period(record.times, start, end, record.source or "the record")
    assert record.times is not None
    origin = origin_of(record) or Origin()
    outside = {f"outside {period_flags(start, end)}": int((~rows).sum())}
    return replace(
        record,
        values=record.values[rows],
        times=record.times[rows],
        weights=None if record.weights is None else record.weights[rows],
        dropped={**record.dropped, **outside},
        _origin=replace(
            origin,
            start=max(filter(None, (start, origin.start)), key=np.datetime64, default=None),
            end=min(filter(None, (end, origin.end)), key=_just_after, default=None),
        ),
    )


def _just_after(end: str) -> np.datetime64:
    return np.datetime64(end) + 1


def _direction_cover(
    source: JobSource, request: Reading, first: str, directions: Sequence[str]
) -> dict[str, int]:
    """Return for each direction that the data have the rows that it shares with `first`."""
    rows = {}
    data = None if isinstance(source, Record) else open_data_of(source, request)
    for name in directions:
        with suppress(ContourError), collect_warnings():
            both = [first, name]
            rows[name] = (
                int(data.draft(both).good.sum()) if data else len(_read(source, request, both))
            )
    return rows


def _find_direction(source: JobSource, request: Request, first: str) -> tuple[str, list[str]]:
    """Return the first direction that covers the record, and a note if that passes one over."""
    named = isinstance(source, Record) or is_table(source) or paths_in(source)
    rows = _direction_cover(source, request, first, DIRECTIONS) if named else {}
    if not rows:
        raise ContourError(_NO_DIRECTION)
    name = next(name for name in rows if _BETTER_COVER * rows[name] >= max(rows.values()))
    if name == (usual := next(iter(rows))):
        return name, []
    return name, [
        f"The sectors are of {name}, which has {rows[name]:,} rows where {usual} has "
        f"{rows[usual]:,}. To choose, name a direction in --columns."
    ]


_NO_DIRECTION = (
    "--by sector needs a direction column, and none was found. Name one among the columns, as in "
    "--columns hs,tz,wave_dir, or wave_dir=NAME if the file calls it something else."
)


def _split_off_direction(record: Record, wanted: list[str]) -> tuple[Record, SectorDirection]:
    """Take out the first direction, to sort the rows by."""
    if not (directions := angular.direction_columns(record.names)):
        raise ContourError(_NO_DIRECTION)
    column, others = directions[0], [c for c in range(len(record.names)) if c != directions[0]]
    if len(others) < 2:
        raise ContourError(
            f"{record.names[column]} sorts the states into sectors, which leaves too few variables "
            "for a contour. Give two more, as in --columns hs,tz,wave_dir."
        )
    sense, assumed = angular.sense_of(record, column)
    rest = replace(select_columns(record, others), notes=(*record.notes, *assumed))
    asked = wanted[:column] + wanted[column + 1 :]
    return rest, SectorDirection(
        record.names[column], sense, angular.bearings_of(record, column), asked
    )


def read_at_height(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    """Read the variables, with the wind at hub height if the request gives one."""
    return _read_with_hub_wind(source, request, wanted)[0]


def _read_with_hub_wind(
    source: JobSource, request: Reading, wanted: list[str] | None
) -> tuple[Record, bool | None]:
    """Return the record, and if it has a hub's wind, whether that is by the power law."""
    if request.hub_height is None:
        return _read(source, request, wanted), None
    place = None
    if wanted is not None:
        wanted = ["u10" if name.lower() == "uhub" else name for name in wanted]
        place = hub.find_wind([name.partition("=")[0] for name in wanted])
    # A stated height, exponent or column asks for the power law, whatever else the file has.
    stated = request.has("wind_height") or request.has("shear")
    if wanted and place is not None and not stated and "=" not in wanted[place]:
        winds = _winds(source, request)
        if len(winds) > 1:
            heights = hub.nearest_heights(winds, request.hub_height)
            wanted = _wind_direction_at(source, request, wanted, request.hub_height)
            lower, *upper = (winds[height] for height in heights)
            record = _read(source, request, [*wanted[:place], lower, *wanted[place + 1 :], *upper])
            return hub.interpolate_to_hub(record, place, heights, request.hub_height), False
    record = _read(source, request, wanted)
    if isinstance(source, Record) and not stated:
        _warn_of_unread_winds(record, request.hub_height)
    return hub.scale_to_hub(record, request.hub_height, request.wind_height, request.shear), True


def _warn_of_unread_winds(record: Record, height: float) -> None:
    winds = origin.winds if (origin := origin_of(record)) else {}
    if len(winds) > 1 and record.heights[hub.wind_column(record.names)] != height:
        listed = ", ".join(f"{name} at {each:g} m" for each, name in sorted(winds.items()))
        warn(
            f"The record's wind is carried to the hub by the power law, though {record.source} has "
            f"winds at several heights ({listed}). To use those, pass the data themselves and not "
            "a Record; to keep the power law, give wind_height= or shear=."
        )


def _winds(source: JobSource, request: Reading, *, directions: bool = False) -> dict[float, str]:
    """Return the source's winds by height; none for a record, whose variables are chosen."""
    if isinstance(source, OpenedData):
        return source.winds(directions=directions)
    data = [source] if is_table(source) else paths_in(source)
    return wind_columns(data, request.at, request.station, directions=directions) if data else {}


def _wind_direction_at(
    source: JobSource, request: Reading, wanted: list[str], height: float
) -> list[str]:
    """Make a plain wind direction that of the nearest height, as the wind veers on the way up."""
    if "WindDir" not in _variables_of(wanted):
        return wanted
    place = _variables_of(wanted).index("WindDir")
    found = _winds(source, request, directions=True)
    if not found or "=" in wanted[place] or wind_height(wanted[place]):
        return wanted
    nearest = min(found, key=lambda each: abs(np.log(each / height)))
    return [*wanted[:place], found[nearest], *wanted[place + 1 :]]


def with_wave_sense(source: JobSource, request: Reading, record: Record) -> Record:
    """Where the data do not say "from" or "to", see whether the waves run against strong winds."""
    names = list(map(standard_name, record.names))
    if "WaveDir" not in names or record.senses[column := names.index("WaveDir")]:
        return record
    try:
        with collect_warnings():
            both = _read(source, request, [record.columns[column], "WindDir", "U10"])
    except ContourError:
        return record
    turns = (
        angular.bearings_of(both, 0) - angular.bearings_of(both, 1) + 180 * (both.senses[1] == "to")
    )
    strong = both.values[:, 2] >= np.quantile(both.values[:, 2], 0.9)
    # On a coast an offshore gale may meet swell, but not as a rule.
    if np.cos(np.radians(turns[strong])).mean() > -0.5:
        return record
    warn(
        f'The data do not say whether {record.columns[column]} is "from" or "to". It opposes the '
        'strong winds, so it is taken as "to". If that is wrong, name the column wave_from_dir.'
    )
    return replace(record, senses=(*record.senses[:column], "to", *record.senses[column + 1 :]))
