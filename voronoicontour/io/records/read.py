"""From one or more data files to an audited record, with an account of what was dropped."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from voronoicontour.arrays import as_floats
from voronoicontour.errors import ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.files import as_path
from voronoicontour.io.formats.detection import open_sheets, sea_points
from voronoicontour.io.records import drafts, joining
from voronoicontour.io.records.opened import OpenedData
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.naming import is_positive, recognise
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.period import Date, parse_period
from voronoicontour.records.audit.places import Place, Position
from voronoicontour.records.audit.run import audit
from voronoicontour.records.origin import Origin
from voronoicontour.records.record import Record, as_record, is_xarray

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    Data: TypeAlias = str | os.PathLike[str] | pd.DataFrame | xr.Dataset | xr.DataArray


def read_record(
    path: Data | Sequence[Data],
    *,
    columns: str | Sequence[str] | None = None,
    at: Sequence[float] | None = None,
    station: str | None = None,
    keep_suspect: bool = False,
    start: Date | None = None,
    end: Date | None = None,
) -> Record:
    """Read sea states and check their quality; each serious finding is a `ContourWarning`.

    Parameters
    ----------
    path : path, DataFrame, xarray object, or a sequence of them
        Text, xlsx, NetCDF, Parquet, MATLAB or ERDDAP's JSON, compressed or not. Several files of
        one place, such as one for each year, make one record.
    columns : str or sequence of str, optional
        The file's own names, column numbers from 1, or ``hs``, ``tz``, ``tp``, ``te``, ``u10``,
        ``current``, ``wave_dir`` and so on; ``hs=NAME`` says which column is which. By default Hs
        and a period, Tz before Tp.
    at : (float, float), optional
        Latitude and longitude of the place, on a grid or among stations.
    station : str, optional
        The name of the place, where there are several.
    keep_suspect : bool
        Keep the spikes and flat lines that the audit finds.
    start, end : str, int, date or datetime, optional
        Read only this period, in UTC, with both ends: ``end="2010"`` keeps all of 2010, and
        ``start="2004-06"`` begins with June.

    Returns
    -------
    Record
        The rows that have every variable. Its `dropped`, `notes` and `findings` say what was left
        out, assumed and found.
    """
    data = open_data(path, at=at, station=station, start=start, end=end)
    draft = draft_once(data, wanted := parse_columns(columns))
    others, origin = data.others(draft), data.origin(draft, wanted, keep_suspect=keep_suspect)
    # The parsed tables are as large as the draft.
    del data
    return audit_data(draft, others, origin)


def draft_once(data: OpenedData, wanted: list[str] | None) -> Draft:
    """Return the draft, with a warning that several of its variables share given once."""
    with collect_warnings() as messages:
        draft = data.draft(wanted)
    warn_of(messages)
    return draft


def open_data(
    path: Data | Sequence[Data],
    *,
    at: Sequence[float] | None = None,
    station: str | None = None,
    start: Date | None = None,
    end: Date | None = None,
    adapt: Callable[[Sheet], Sheet] | None = None,
) -> OpenedData:
    """Check the sources and the options; nothing is read until it is asked for."""
    sources, position = _parse_sources(path), _parse_position(at, station)
    station = None if station is None else str(station)
    return OpenedData(sources, station, position, parse_period(start, end), adapt)


def audit_data(draft: Draft, others: Sequence[Variable], origin: Origin) -> Record:
    """Audit a draft, and warn of each serious finding."""
    if draft.times is None:
        draft.notes.append("No times were found, so the state duration is unknown.")
    return _warn_of_findings(
        audit(draft, keep_suspect=origin.keep_suspect, others=others, origin=origin)
    )


def audit_record(
    record: Record | pd.DataFrame | xr.Dataset, *, keep_suspect: bool = False
) -> Record:
    """Audit states that did not come through `read_record`, and warn as it does."""
    record = as_record(record)
    if record.weights is not None:
        return record
    variables = []
    for index, (name, values) in enumerate(zip(record.names, record.values.T, strict=True)):
        role = (recognise(name, loose=True) or (None,))[0]
        # A signed u10 is a component, to which nothing known of speeds applies.
        role = None if role and is_positive(role) and values.min() < 0 else role
        unit, column = record.units[index], record.columns[index]
        height, sense = record.heights[index], record.senses[index]
        variables.append(Variable(values.copy(), name, role, unit, column, height, sense))
    draft = Draft(variables, record.times, np.zeros(len(record), np.int16), source=record.source)
    draft.notes, draft.dropped = list(record.notes), Counter(record.dropped)
    found = audit(draft, keep_suspect=keep_suspect)
    # A duration that was given stands, unless it was the step between a state's two stamps.
    if record.state_hours and not any(each.kind == "stamped twice" for each in found.findings):
        found = replace(found, state_hours=record.state_hours)
    # A second audit cannot find these again, since their rows are gone.
    kinds = ("spikes", "flat lines", "lost storms", "stamped twice")
    earlier = [each for each in record.findings if each.kind in kinds]
    findings = tuple(dict.fromkeys([*earlier, *found.findings]))
    return _warn_of_findings(replace(found, findings=findings))


def _warn_of_findings(record: Record) -> Record:
    for finding in record.findings:
        if finding.warning:
            warn("data", finding.message)
    return record


def wind_columns(
    paths: Data | Sequence[Data],
    at: Sequence[float] | None = None,
    station: str | None = None,
    *,
    directions: bool = False,
) -> dict[float, str]:
    """Return the wind speeds that all files with winds share, by height in metres, lowest first.

    Each value is a name that `read_record` takes in `columns`. With `directions`, they are the
    winds' directions.
    """
    return open_data(paths, at=at, station=station).winds(directions=directions)


def find_places(path: Path, columns: str | None) -> tuple[list[Place], bool]:
    """Return the places that a file holds, and whether they are the points of a grid."""
    if points := sea_points(path):
        return points, True
    readers = open_sheets(path, None, None)
    # Most files name no places, which their header shows.
    if len(readers) == 1 and not readers[0]().has_places:
        return [], False
    with collect_warnings():
        parts = drafts.read_drafts([lambda: readers], parse_columns(columns))
    return joining.find_stations(parts)[0], False


def _parse_sources(
    path: Data | Sequence[Data],
) -> list[Path | pd.DataFrame | xr.Dataset | xr.DataArray]:
    given = path if isinstance(path, list | tuple) else [path]
    if not given:
        raise ContourError("Give at least one file to read.")
    return [s if is_xarray(s) or hasattr(s, "itertuples") else as_path(s) for s in given]


def parse_columns(columns: str | Sequence[str] | None) -> list[str] | None:
    """Return the entries of --columns."""
    if isinstance(columns, str):
        # A comma within brackets is part of a name.
        columns = re.split(r",(?![^()\[\]]*[)\]])", columns)
    wanted = None if columns is None else [str(name).strip() for name in columns]
    if wanted is not None and not (wanted and all(wanted)):
        raise ContourError(f"The list of columns has an empty name: {wanted}. Write it as hs,tz.")
    return wanted


def _parse_position(at: Sequence[float] | None, station: str | None) -> Position | None:
    if at is None:
        return None
    if station is not None:
        raise ContourError("--at and --station each choose the place. Give one of them.")
    degrees = as_floats(at, "place (latitude, longitude)")
    if degrees.shape != (2,) or abs(degrees[0]) > 90:
        raise ContourError(
            f"Give the place as latitude and longitude in degrees, as in 39,-10; got {at}."
        )
    return float(degrees[0]), float(degrees[1])
