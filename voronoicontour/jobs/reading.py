"""Reading some variables of any source as an audited record, with the wind at hub height."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.estimators.sources import Source
from voronoicontour.io.records.opened import OpenedData
from voronoicontour.io.records.read import (
    audit_data,
    audit_record,
    draft_once,
    open_data,
    read_record,
    wind_columns,
)
from voronoicontour.io.records.samples import is_long, is_table, open_table, read_table
from voronoicontour.jobs.request import Reading
from voronoicontour.naming import match_variables, split_unit, standard_name, wind_height
from voronoicontour.records import directions as angular
from voronoicontour.records import hub_height as hub
from voronoicontour.records.audit.period import check_period, period_flags
from voronoicontour.records.origin import Origin
from voronoicontour.records.record import Record, as_record, origin_of, select_columns

FilePath = str | os.PathLike[str]
# Whatever a job can start from: names of files or models, or those already opened.
JobSource: TypeAlias = "FilePath | Sequence[FilePath] | Source | OpenedData"
FILE_OPTIONS = ("at", "station", "start", "end")


def paths_in(source: JobSource) -> list[str]:
    """Return the names of files or models in a source; none if it is an object in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []


def is_read_as_file(source: JobSource) -> bool:
    """Whether a source gives Hs and a period by default, under their standard names."""
    return bool(paths_in(source)) or hasattr(source, "data_vars") or is_long(source)


def variables_of(wanted: list[str]) -> tuple[str, ...]:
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


def read_variables(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    if isinstance(source, OpenedData):
        draft = draft_once(source, wanted)
        origin = source.origin(draft, wanted, keep_suspect=request.keep_suspect)
        return audit_data(draft, source.others(draft), origin)
    options = request.given(*FILE_OPTIONS, "keep_suspect")
    if is_read_as_file(source):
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


def read_at_height(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    """Read the variables, with the wind at hub height if the request gives one."""
    return read_with_hub_wind(source, request, wanted)[0]


def read_with_hub_wind(
    source: JobSource, request: Reading, wanted: list[str] | None
) -> tuple[Record, bool | None]:
    """Return the record, and if it has a hub's wind, whether that is by the power law."""
    if request.hub_height is None:
        return read_variables(source, request, wanted), None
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
            record = read_variables(
                source, request, [*wanted[:place], lower, *wanted[place + 1 :], *upper]
            )
            return hub.interpolate_to_hub(record, place, heights, request.hub_height), False
    record = read_variables(source, request, wanted)
    if isinstance(source, Record) and not stated:
        _warn_of_unread_winds(record, request.hub_height)
    return hub.scale_to_hub(record, request.hub_height, request.wind_height, request.shear), True


def _warn_of_unread_winds(record: Record, height: float) -> None:
    winds = origin.winds if (origin := origin_of(record)) else {}
    if len(winds) > 1 and record.heights[hub.wind_column(record.names)] != height:
        listed = ", ".join(f"{name} at {each:g} m" for each, name in sorted(winds.items()))
        warn(
            "assumed",
            f"The record's wind is carried to the hub by the power law, though {record.source} has "
            f"winds at several heights ({listed}). To use those, pass the data themselves and not "
            "a Record; to keep the power law, give wind_height= or shear=.",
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
    if "WindDir" not in variables_of(wanted):
        return wanted
    place = variables_of(wanted).index("WindDir")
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
            both = read_variables(source, request, [record.columns[column], "WindDir", "U10"])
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
        "assumed",
        f'The data do not say whether {record.columns[column]} is "from" or "to". It opposes the '
        'strong winds, so it is taken as "to". If that is wrong, name the column wave_from_dir.',
    )
    return replace(record, senses=(*record.senses[:column], "to", *record.senses[column + 1 :]))
