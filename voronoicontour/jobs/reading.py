"""From data to the record to build from: read, audited, at hub height, and in components."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.estimators.sources import Source
from voronoicontour.io.records.read import audit_record, read_record, wind_columns
from voronoicontour.jobs.request import Reading, Request
from voronoicontour.naming import DIRECTIONS, is_wind, match_variables, standard_name, wind_height
from voronoicontour.records import directions as angular
from voronoicontour.records import hub_height as hub
from voronoicontour.records.record import Record, as_record, select_columns

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]
# Whatever a job can start from: names of files or models, or those already opened.
JobSource: TypeAlias = "FilePath | Sequence[FilePath] | Source"
FILE_OPTIONS = ("at", "station")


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


def paths_in(source: JobSource) -> list[str]:
    """Return the names of files or models in a source; none if it is an object in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []


def prepare_record(source: JobSource, request: Request) -> PreparedRecord:
    """Read the variables that the request needs, and make them fit for a contour."""
    wanted = [name.strip() for name in request.columns.split(",")] if request.columns else None
    if wanted is None and paths_in(source) and (request.hub_height or request.by == "sector"):
        with collect_warnings():
            wanted = list(_read(source, request, None).names)
        if request.hub_height and not any(map(is_wind, wanted)):
            wanted.append("u10")
    if request.by == "sector" and wanted and not angular.direction_columns(_variables_of(wanted)):
        wanted.append(_find_direction(source, request, wanted))
    read = _with_wave_sense(source, request, read_at_height(source, request, wanted))
    if request.state_hours is not None and read.state_hours is None:
        read = replace(read, state_hours=request.state_hours)
    by_sector = request.by == "sector"
    record, splitter = _split_off_direction(read, wanted or []) if by_sector else (read, None)
    record, angles = angular.as_components(record)
    return PreparedRecord(replace(read, notes=record.notes), record, angles, splitter)


def _variables_of(wanted: list[str]) -> tuple[str, ...]:
    """Return the variables of entries such as `hs` and `u10=ws100`."""
    return tuple(standard_name(name.partition("=")[0]) for name in wanted)


def _read(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    options = {"at": request.at, "station": request.station, "keep_suspect": request.keep_suspect}
    if (paths := paths_in(source)) or hasattr(source, "data_vars"):
        return read_record(paths or source, columns=wanted, **options)  # type: ignore[arg-type]
    request.refuse(FILE_OPTIONS, "chooses a place in a file, and this source is already read")
    if wanted is not None:
        names = source.names if isinstance(source, Record) else getattr(source, "columns", None)
        if names is None:
            raise ContourError(
                "An array has no names to choose columns by. Pass only the variables."
            )
        blank = [""] * max(len(names), len(wanted))
        places = match_variables(wanted, blank[: len(wanted)], list(map(str, names)), blank, "data")
        if isinstance(source, Record):
            return select_columns(source, places)
        source = _with_times(source, places)
    if isinstance(source, Record):
        return source
    return audit_record(as_record(source), keep_suspect=request.keep_suspect)


def _with_times(frame: "pd.DataFrame", places: list[int]) -> "pd.DataFrame":
    stamps = [place for place, kind in enumerate(frame.dtypes) if kind.kind == "M"]
    return frame.iloc[:, [*places, *stamps]]


def _find_direction(source: JobSource, request: Request, wanted: list[str]) -> str:
    for name in DIRECTIONS:
        try:
            with collect_warnings():
                _read(source, request, [wanted[0], name])
        except ContourError:
            continue
        return name
    raise ContourError(_NO_DIRECTION)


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
    if request.hub_height is None:
        return _read(source, request, wanted)
    paths, place = paths_in(source), None
    if wanted is not None:
        wanted = ["u10" if name.lower() == "uhub" else name for name in wanted]
        place = next((i for i, name in enumerate(_variables_of(wanted)) if is_wind(name)), None)
    # A stated height, exponent or column asks for the power law, whatever else the file has.
    stated = request.has("wind_height") or request.has("shear")
    if paths and wanted and place is not None and not stated and "=" not in wanted[place]:
        winds = wind_columns(paths, at=request.at, station=request.station)
        if len(winds) > 1:
            heights = hub.nearest_heights(winds, request.hub_height)
            wanted = _wind_direction_at(paths, request, wanted, request.hub_height)
            lower, *upper = (winds[height] for height in heights)
            record = _read(source, request, [*wanted[:place], lower, *wanted[place + 1 :], *upper])
            return hub.interpolate_to_hub(record, place, heights, request.hub_height)
    record = _read(source, request, wanted)
    return hub.scale_to_hub(record, request.hub_height, request.wind_height, request.shear)


def _wind_direction_at(
    paths: list[str], request: Reading, wanted: list[str], height: float
) -> list[str]:
    """Make a plain wind direction that of the nearest height, as the wind veers on the way up."""
    if "WindDir" not in _variables_of(wanted):
        return wanted
    place = _variables_of(wanted).index("WindDir")
    found = wind_columns(paths, at=request.at, station=request.station, directions=True)
    if not found or "=" in wanted[place] or wind_height(wanted[place]):
        return wanted
    nearest = min(found, key=lambda each: abs(np.log(each / height)))
    return [*wanted[:place], found[nearest], *wanted[place + 1 :]]


def _with_wave_sense(source: JobSource, request: Reading, record: Record) -> Record:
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
