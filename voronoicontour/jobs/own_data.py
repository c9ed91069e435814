"""Reading data for a contour as its own record was read."""

from dataclasses import replace
from typing import TypeVar, cast

import numpy as np

from voronoicontour.climate.climate import Climate, contents
from voronoicontour.contours.base import metadata, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import DataSource
from voronoicontour.errors import ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.io.records.read import parse_columns
from voronoicontour.io.records.samples import is_table, own_variables
from voronoicontour.io.tables.columns import Column
from voronoicontour.io.tables.selection import role_of
from voronoicontour.jobs.reading import (
    JobSource,
    open_climate,
    open_data_of,
    read_at_height,
    read_sample,
    with_its_options,
)
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import model_to_table
from voronoicontour.models.samplers import Sampler
from voronoicontour.naming import (
    default_names,
    is_wind,
    normalise_name,
    recognise,
    split_unit,
    wind_height,
)
from voronoicontour.records.audit.kinds import refuse_extract
from voronoicontour.records.audit.period import in_period, period_flags
from voronoicontour.records.directions import component_pairs
from voronoicontour.records.hub_height import HUB, find_wind, nearest_heights
from voronoicontour.records.options import SELECTION, Reading, flag_of
from voronoicontour.records.record import Record, origin_of

_Other = TypeVar("_Other")
# Data that reach this near both ends of the contour's own record are taken to hold it.
_NEAR = np.timedelta64(31, "D")


def read_table_for(
    contour: Contour, data: _Other, model: Model | Sampler | None = None
) -> Record | _Other:
    """Return a table or a climate read for the contour; anything else as it is."""
    if isinstance(data, Climate):
        return read_for(contour, data, Reading(), model)
    if not is_table(data):
        return data
    known, own = metadata(contour), own_variables(data)
    # The table may hold what reading would make: the hub's wind, or a direction's components.
    derived = (known.angles or HUB in contour.names) and set(contour.names) <= set(own)
    if tuple(own) == default_names(len(own)) or (derived and not known.subset):
        return read_sample(data, contour.names)
    return read_for(contour, data, Reading(), model)


def read_for(
    contour: Contour, source: JobSource, given: Reading, model: Model | Sampler | None = None
) -> Record:
    """Read the contour's variables with its saved options, except for those that are `given`."""
    nameless, known = contour.names == default_names(len(contour.names)), metadata(contour)
    names = model.names if nameless and model is not None else None if nameless else contour.names
    if known.angles or (known.subset and known.subset.direction):
        names = known.data.variables if known.data else None
    columns, source = given.columns, open_climate(source)
    wanted, saved = (
        parse_columns(columns or names or None),
        known.data or _data_of_model(contour, model),
    )
    if contour.method == "imported" and not columns and component_pairs(contour.names):
        _refuse_bare_components(contour, source, given)
    if isinstance(source, Climate):
        record = _read_climate(source, given, wanted, saved)
    elif saved is None:
        if wanted and not columns:
            _warn_of_rivals(wanted, open_data_of(source, given))
        record = read_at_height(source, given, wanted)
    else:
        reading = replace(given, keep_suspect=True) if saved.keep_suspect else given
        reading = replace(reading, **saved.hub_options) if HUB in (names or ()) else reading
        reading = _at_saved_place(source, reading, saved)
        if wanted and not columns:
            wanted = _saved_columns(wanted, saved, open_data_of(source, reading).columns())
        record = _read_in_period(source, reading, wanted, saved)
    if known.subset:
        refuse_extract(record, "A contour of some months or of a sector")
    return record


def _read_climate(
    climate: Climate, given: Reading, wanted: list[str] | None, saved: DataSource | None
) -> Record:
    """A climate's rows are settled, so say where they are not those that the contour was of."""
    with_its_options(climate, given)
    if saved is None or wanted is None or given.columns:
        if wanted and not any(each.lower() == HUB.lower() for each in wanted):
            return read_at_height(climate, Reading(), wanted)
        reading = with_its_options(climate, Reading.of({"columns": wanted}))
        return read_at_height(climate, reading, parse_columns(reading.columns))
    headers, held = _headers_by_variable(wanted, saved), contents(climate)
    known = {each.columns[0] for each in held.series.values()}
    entries = []
    for name in wanted:
        header, role = headers.get(name, name), "U10" if name == HUB else name
        if header not in known:
            _warn_of_lack(name, header)
        if header not in known or (name == HUB and not saved.power_law):
            entries.append(role)
        else:
            entries.append(f"{role}={header}" if role_of(role) == role else header)
    for key in SELECTION:
        if (getattr(saved, key) or None) != (getattr(held.reading, key) or None):
            text = f"The contour and the climate were read with different {flag_of(key)}."
            warn("assumed", f"{text} The climate is used as it was fitted.")
    return read_at_height(
        climate, Reading(**saved.hub_options) if HUB in wanted else Reading(), entries
    )


def _refuse_bare_components(contour: Contour, source: JobSource, given: Reading) -> None:
    """A table of vertices does not say how its components were made from a direction."""
    first = contour.names[component_pairs(contour.names)[0][0]]
    columns = [] if isinstance(source, Climate) else open_data_of(source, given).columns()
    if all(normalise_name(each.name) != normalise_name(first) for each in columns):
        raise ContourError(
            f"The contour has components such as {first}, and its file does not say how they come "
            "from a direction. Use the contour's .json, or name the data's components with "
            "--columns."
        )


def with_data_source(built: _Other, source: object) -> _Other:
    """Note in a builder's contour, or list of them, how the record that it is of was read."""
    if isinstance(built, list):
        return cast(_Other, [with_data_source(each, source) for each in built])
    if isinstance(built, Contour) and isinstance(source, Record) and origin_of(source):
        return cast(_Other, with_metadata(built, data=DataSource.of(source)))
    return built


def _data_of_model(contour: Contour, model: Model | Sampler | None) -> DataSource | None:
    """Return how the record was read that the contour's model, or else `model`, was fitted to."""
    known = metadata(contour)
    hub = known.model_at_hub
    tables = (known.model, hub and hub.model, model_to_table(model))
    if (table := next((each["data"] for each in tables if each and "data" in each), None)) is None:
        return None
    try:
        saved = DataSource.from_table(table)
    except TypeError as error:
        raise ContourError(
            f"The model's [data] section cannot be read: {error}. Remove it, or fit again."
        ) from None
    if hub is None or (place := find_wind(names := saved.variables or ())) is None:
        return saved
    variables = (*names[:place], HUB, *names[place + 1 :])
    height = hub.wind_height or wind_height(names[place])
    saved = replace(saved, variables=variables, power_law=True, **hub.hub_options)
    return replace(saved, wind_height=height)


def _warn_of_rivals(names: list[str], data: OpenedData) -> None:
    """Say where the data have several columns that a variable may have been read from."""
    for name in names:
        role = role_of(name)
        rivals = [c.header for c in data.columns() if role and role_of_column(c) == role]
        if role and len(rivals) > 1 and (used := data.alone(name)):
            warn(
                "assumed",
                f"The contour does not say which column its {name} was read from, and {data.name} "
                f"has {', '.join(map(repr, rivals))}. {used.variables[0].column!r} is used. Choose "
                f"with --columns (in Python, read_record's columns=), as in {role.lower()}=NAME.",
            )


def _at_saved_place(source: JobSource, reading: Reading, saved: DataSource) -> Reading:
    """Choose the contour's own station or position, where the data have it."""
    if reading.has("at") or reading.has("station") or not (saved.at or saved.station):
        return reading
    there = replace(reading, at=None if saved.station else saved.at, station=saved.station)
    for each in (there, reading):
        try:
            data = open_data_of(source, replace(each, start=None, end=None))
            first = next((c for c in data.columns() if c.header in saved.columns), None)
            first = first or next((c for c in data.columns() if c.declared_role), None)
        except ContourError:
            continue
        if first and data.alone(_entry(role_of_column(first) or "", first)):
            if each is reading:
                place = saved.station or ",".join(f"{degrees:g}" for degrees in saved.at or ())
                warn(
                    "assumed",
                    f"The contour is of the place {place}, which {data.name} does not name. Its "
                    "one place is used; make sure that it is the same.",
                )
            return each
    # Reading will say which places the data hold.
    return there


def _saved_columns(names: list[str], saved: DataSource, columns: list[Column]) -> list[str]:
    """Return, as entries of --columns, the column that each variable was read from."""
    headers, entries = _headers_by_variable(names, saved), []
    asked = dict(zip(saved.variables or (), saved.entries or (), strict=False))
    for name in names:
        header = headers.get(name, name)
        column = _find_column(header, columns)
        # A variable that is computed from several columns is asked for in the same words again.
        computed = column.parts if column else _has_terms(asked.get(name, ""), columns)
        if computed and name in asked and name != HUB:
            entries.append(asked[name])
        elif column is None:
            _warn_of_lack(name, header)
            entries.append(name)
        elif name == HUB:
            entries.append(_wind_entry(column, saved, columns))
        else:
            entries.append(_entry(name, column))
    if saved.power_law is False and HUB in names and len(_winds(columns)) < 2:
        warn(
            "assumed",
            "The contour's hub wind came from winds at several heights, which the data lack, so "
            "their wind is converted to hub height by the power law. Give the same heights.",
        )
    return entries


def _headers_by_variable(names: list[str], saved: DataSource) -> dict[str, str]:
    variables = saved.variables or (names if len(names) == len(saved.columns) else None)
    if variables and len(variables) == len(saved.columns):
        return dict(zip(variables, saved.columns, strict=True))
    # A projection from an early release says only which columns the whole had.
    known = {header: recognise(split_unit(header)[0], loose=True) for header in saved.columns}
    return {role[0]: header for header, role in known.items() if role}


def _find_column(header: str, columns: list[Column]) -> Column | None:
    """Return the column of this header, or else of this name with its unit written otherwise."""
    name = normalise_name(split_unit(header)[0])
    alike = [column for column in columns if normalise_name(column.name) == name]
    exact = [column for column in columns if column.header == header]
    return next(iter(exact or alike[: len(alike) == 1]), None)


def _has_terms(entry: str, columns: list[Column]) -> bool:
    """Whether an entry is a sum, such as hs=swell+sea, of columns that the data have."""
    terms = entry.partition("=")[2].split("+")
    return len(terms) > 1 and all(_find_column(term.strip(), columns) for term in terms)


def _entry(name: str, column: Column) -> str:
    if column.parts:
        return name
    return f"{name}={column.header}" if role_of(name) == name else column.header


def _winds(columns: list[Column]) -> dict[float, str]:
    return {c.height: c.header for c in columns if c.height and is_wind(role_of_column(c) or "")}


def _wind_entry(column: Column, saved: DataSource, columns: list[Column]) -> str:
    """An entry with = asks for the power law, and a plain one for the data's own heights."""
    winds, power_law = _winds(columns), saved.power_law
    if power_law is None and saved.hub_height and len(winds) > 1:
        # Earlier releases saved only the column, which for an interpolation is the lower one.
        power_law = winds[nearest_heights(winds, saved.hub_height)[0]] != column.header
    if power_law is False and len(winds) > 1:
        return "u10"
    role = role_of_column(column) or ""
    role = role if is_wind(role) else "U10"
    return _entry(role, column)


def _warn_of_lack(name: str, header: str) -> None:
    # One agency's usual name for a variable stands for another's.
    usual = recognise(split_unit(header)[0])
    if header == name or (usual and usual[0] == name and "," not in header):
        return
    if role := "u10" if name == HUB else role_of(name):
        warn(
            "assumed",
            f"The contour's {name} was read from the column {header!r}, which the data lack, so "
            f"their own {name} is used. If that is not the same quantity, choose with --columns, "
            f"as in {role.lower()}=NAME.",
        )


def _read_in_period(
    source: JobSource, reading: Reading, wanted: list[str] | None, saved: DataSource
) -> Record:
    """Apply the contour's own period to data that hold it; other years are read whole."""
    if reading.has("start") or reading.has("end") or saved.span is None:
        return read_at_height(source, reading, wanted)
    with collect_warnings() as messages:
        record = read_at_height(source, reading, wanted)
    flags, times = period_flags(saved.start, saved.end), record.times
    if times is not None and not (inside := in_period(times, saved.start, saved.end)).all():
        first, last = np.array(saved.span, dtype="datetime64[s]")
        if inside.any() and times[0] <= first + _NEAR and times[-1] >= last - _NEAR:
            warn(
                "assumed",
                f"The contour was built with {flags}, so the data are read for that period too, "
                f"without their other {(~inside).sum():,} rows. To use other years, give --from "
                "or --to (in Python, read_record with start= or end=).",
            )
            own = replace(reading, start=saved.start, end=saved.end)
            return read_at_height(source, own, wanted)
        warn(
            "assumed",
            f"The contour was built with {flags}. The data are of other times, so all of them "
            "are used; --from and --to choose a part.",
        )
    warn_of(messages)
    return record
