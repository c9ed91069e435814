"""Reading some variables of any source as an audited record, with the wind at hub height."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from voronoicontour.climate.climate import Climate, climate_record, contents, find_series
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.estimators.sources import Source
from voronoicontour.io.climate_file import is_climate_file, load_climate
from voronoicontour.io.records.opened import OpenedData
from voronoicontour.io.records.read import (
    audit_record,
    open_data,
    parse_columns,
    read_opened,
    warn_of_findings,
)
from voronoicontour.io.records.samples import (
    is_long,
    is_table,
    open_table,
    own_variables,
    read_table,
)
from voronoicontour.naming import (
    default_names,
    is_wind,
    match_variables,
    split_unit,
    standard_name,
    wind_height,
)
from voronoicontour.records import directions as angular
from voronoicontour.records import hub_height as hub
from voronoicontour.records.audit.kinds import check_extract_tail
from voronoicontour.records.audit.period import check_period, period_flags
from voronoicontour.records.options import SELECTION, HubHeight, Origin, Reading, Selection
from voronoicontour.records.own_rows import further_rows, own_rows, with_own_rows
from voronoicontour.records.record import Record, origin_of, select_columns
from voronoicontour.records.tables import as_record

FilePath = str | os.PathLike[str]
# Whatever a job can start from: names of files or models, or those already opened.
JobSource: TypeAlias = "FilePath | Sequence[FilePath] | Source | OpenedData | Climate"
_Other = TypeVar("_Other")
_Options = TypeVar("_Options", bound=Reading)
_HUB_OPTIONS = tuple(HubHeight.__dataclass_fields__)


def paths_in(source: JobSource) -> list[str]:
    """Return the names of files or models in a source; none if it is an object in memory."""
    items = source if isinstance(source, list | tuple) else [source]
    paths = [os.fspath(item) for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []


def open_climate(source: _Other) -> "Climate | _Other":
    """Return the climate that a source names; any other source as it is."""
    paths = paths_in(source)  # type: ignore[arg-type]
    return load_climate(paths[0]) if len(paths) == 1 and is_climate_file(paths[0]) else source


def with_its_options(source: object, request: _Options) -> _Options:
    """Give a request the columns and the hub height of a climate, unless it has its own."""
    if not isinstance(source, Climate):
        return request
    fitted = contents(source).reading
    differing = [key for key in SELECTION if getattr(request, key) != getattr(fitted, key)]
    request.refuse(differing, "chooses the data when a climate is fitted, and not afterwards")
    columns = parse_columns(request.columns or fitted.columns)
    columns = columns and ["u10" if each.lower() == "uhub" else each for each in columns]
    if not fitted.hub_height or (columns and hub.find_wind(variables_of(columns)) is None):
        return replace(request, columns=request.columns or fitted.columns)
    # A plain name for the wind means the one that was carried to the hub, and in the same way.
    own = contents(source).chosen
    wind = own[hub.wind_column(tuple(find_series(source, each).names[0] for each in own))]
    columns = columns and [wind if each.lower() == "u10" else each for each in columns]
    at_hub = fitted.given(*_HUB_OPTIONS) | request.given(*_HUB_OPTIONS)
    return replace(request, columns=",".join(columns) if columns else None, **at_hub)


def read_sample(source: _Other, names: Sequence[str] | None = None) -> Record | _Other:
    """Return a table or a climate as a record, of its variables or of `names`; else the source."""
    if isinstance(source, Climate):
        named = names is not None and tuple(names) != default_names(len(names))
        reading = with_its_options(source, Reading.of({"columns": names if named else None}))
        wanted = parse_columns(reading.columns)
        if wanted is None and reading.hub_height:
            wanted = default_columns(source, reading)
        at_hub = not named or hub.HUB in (names or ())
        return read_at_height(
            source, reading if at_hub else Reading(), wanted if at_hub else list(names or ())
        )
    if not is_table(source):
        return source
    # Unnamed variables go by position.
    if names is not None and default_names(len(names)) in (
        tuple(names),
        tuple(own_variables(source)),
    ):
        names = None
    return read_table(source, None if names is None else list(names), Selection())


def read_source(source: _Other, estimator: str, weights: object = None) -> Record | _Other:
    """Return a function's first argument as a record if it is data, for this estimator."""
    if weights is not None:
        if isinstance(source, Climate):
            raise ContourError("`weights` goes with rows in a table, and not with a climate.")
        # Rows that are given their weights are a distribution, and stand as they are.
        return source
    if isinstance(read := read_sample(source), Record):
        check_extract_tail(read, "empirical" if estimator == "auto" else estimator)
    return read


def default_columns(source: JobSource, request: Reading) -> list[str] | None:
    """Return the variables that are read by default, with one wind for a hub."""
    if is_read_as_file(source):
        with collect_warnings():
            wanted = list(read_variables(source, request, None).names)
    elif is_table(source):
        wanted = own_variables(source)
    else:
        return None
    if not request.hub_height:
        return wanted
    winds = [name for name, kind in zip(wanted, variables_of(wanted), strict=True) if is_wind(kind)]
    # Winds at further heights serve to find the hub's, and are no variables of their own.
    aloft = winds[1:] if all(wind_height(split_unit(name)[0]) for name in winds) else []
    return [name for name in wanted if name not in aloft] + ["u10"] * (
        hub.find_wind(wanted) is None
    )


def is_read_as_file(source: JobSource) -> bool:
    """Whether a source gives Hs and a period by default, under their standard names."""
    named = bool(paths_in(source)) or isinstance(source, OpenedData | Climate)
    return named or hasattr(source, "data_vars") or is_long(source)


def variables_of(wanted: Sequence[str]) -> tuple[str, ...]:
    """Return the variables of entries such as `hs`, `Hs (m)` and `u10=ws100`."""
    return tuple(standard_name(split_unit(name.partition("=")[0])[0]) for name in wanted)


def open_data_of(source: JobSource, request: Reading) -> OpenedData:
    """Open files or a table, at the request's place and for its period."""
    if isinstance(source, OpenedData):
        return source
    if is_table(source):
        return open_table(source, request)[0]
    return open_data(paths_in(source), request)


def read_variables(source: JobSource, request: Reading, wanted: list[str] | None) -> Record:
    if isinstance(source, Climate):
        return warn_of_findings(climate_record(source, wanted))
    if isinstance(source, OpenedData):
        return read_opened(source, wanted)
    if is_read_as_file(source):
        return read_opened(open_data(paths_in(source) or source, request), wanted)  # type: ignore[arg-type]
    if is_table(source):
        return read_table(source, wanted, request)
    request.refuse(("at", "station"), "chooses a place in a file, and this source is already read")
    if not isinstance(source, Record):
        request.refuse(("start", "end"), "needs the time of each row, which an array lacks")
        if wanted is not None:
            raise ContourError(
                "An array has no names to choose columns by. Pass only the variables."
            )
        return audit_record(as_record(source), request)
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
    part = replace(
        record,
        values=record.values[rows],
        times=record.times[rows],
        weights=None if record.weights is None else record.weights[rows],
        dropped={**record.dropped, **outside},
        _own={},
        _origin=replace(
            origin,
            start=max(filter(None, (start, origin.start)), key=np.datetime64, default=None),
            end=min(filter(None, (end, origin.end)), key=_just_after, default=None),
        ),
    )
    own = {column: further_rows(record, column) for column in range(len(record.names))}
    return with_own_rows(part, {c: _in_period(each, start, end) for c, each in own.items() if each})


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
    record, power_law = _at_hub(source, request, wanted)
    if isinstance(source, Climate) and (fitted := contents(source).variables.get(hub.HUB)):
        # The climate's own fit stands, if it is of this very wind.
        own = own_rows(record, column := record.names.index(hub.HUB))
        if np.array_equal(own.values, fitted.values):
            record = with_own_rows(record, {column: fitted})
    return record, power_law


def _at_hub(source: JobSource, request: Reading, wanted: list[str] | None) -> tuple[Record, bool]:
    assert request.hub_height is not None
    place = None
    if wanted is not None:
        wanted = ["u10" if name.lower() == "uhub" else name for name in wanted]
        place = hub.find_wind([name.partition("=")[0] for name in wanted])
    # A stated height, exponent or column asks for the power law, whatever else the file has.
    stated = request.has("wind_height") or request.has("shear")
    if wanted and place is not None and not stated and "=" not in wanted[place]:
        winds = winds_of(source, request)
        if len(winds) > 1:
            heights = hub.nearest_heights(winds, request.hub_height)
            wanted = wind_direction_at(source, request, wanted, request.hub_height)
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


def winds_of(source: JobSource, request: Reading, *, directions: bool = False) -> dict[float, str]:
    """Return the source's winds by height; none for a record, whose variables are chosen."""
    if isinstance(source, OpenedData):
        return source.winds(directions=directions)
    if isinstance(source, Climate):
        return contents(source).wind_directions if directions else contents(source).winds
    data = [source] if is_table(source) else paths_in(source)
    return open_data(data, request).winds(directions=directions) if data else {}


def wind_direction_at(
    source: JobSource, request: Reading, wanted: list[str], height: float
) -> list[str]:
    """Make a plain wind direction that of the nearest height, as the wind veers on the way up."""
    if "WindDir" not in variables_of(wanted):
        return wanted
    place = variables_of(wanted).index("WindDir")
    found = winds_of(source, request, directions=True)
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
