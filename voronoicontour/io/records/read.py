"""From one or more data files to an audited record, with an account of what was dropped."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.io.climate_file import is_climate_file
from voronoicontour.io.files import as_path
from voronoicontour.io.formats.detection import open_sheets, sea_points
from voronoicontour.io.records import drafts, joining
from voronoicontour.io.records.opened import OpenedData
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.keywords import spelt
from voronoicontour.naming import is_positive, recognise
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.places import Place
from voronoicontour.records.audit.repeats import REPEATS
from voronoicontour.records.audit.run import audit
from voronoicontour.records.options import Date, Origin, Selection
from voronoicontour.records.own_rows import with_own_rows
from voronoicontour.records.record import Record
from voronoicontour.records.tables import as_record, is_xarray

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
    return read_opened(open_data(path, Selection.of(locals())), parse_columns(columns))


def open_data(
    path: Data | Sequence[Data], selection: Selection, adapt: Callable[[Sheet], Sheet] | None = None
) -> OpenedData:
    """Check the sources; nothing is read until it is asked for."""
    return OpenedData(_parse_sources(path), selection, adapt)


def read_opened(data: OpenedData, wanted: list[str] | None, draft: Draft | None = None) -> Record:
    """Audit the wanted variables, or their `draft`, and warn of each serious finding."""
    draft = data.draft(wanted) if draft is None else draft
    if draft.times is None:
        draft.notes.append("No times were found, so the state duration is unknown.")
    origin = data.origin(draft, wanted)
    record = audit(draft, origin, data.others(draft))
    # Rows that were lost in joining tables, or as repeats, are in no column of the draft.
    hidden = len(data.sheets()) > 1 or not REPEATS.isdisjoint(record.dropped)
    if hidden and len(record.names) > 1 and record.times is not None and record.weights is None:
        record = with_own_rows(record, _read_alone(data, record, wanted))
    return warn_of_findings(record)


def _read_alone(data: OpenedData, record: Record, wanted: list[str] | None) -> dict[int, Record]:
    found = {}
    for column, entry in enumerate(wanted or record.names):
        with suppress(ContourError), collect_warnings():
            own = read_opened(data, [entry])
            alike = (
                own.columns[0] == record.columns[column] and own.units[0] == record.units[column]
            )
            if alike and own.times is not None and own.weights is None and len(own) >= len(record):
                found[column] = replace(own, names=(record.names[column],))
    return found


def audit_record(record: Record | pd.DataFrame | xr.Dataset, selection: Selection) -> Record:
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
    found = replace(audit(draft, Origin.of(vars(selection))), _origin=None)
    # A duration that was given stands, unless it was the step between a state's two stamps.
    if record.state_hours and not any(each.kind == "stamped twice" for each in found.findings):
        found = replace(found, state_hours=record.state_hours)
    # A second audit cannot find these again, since their rows are gone.
    kinds = ("spikes", "flat lines", "lost storms", "stamped twice")
    earlier = [each for each in record.findings if each.kind in kinds]
    findings = tuple(dict.fromkeys([*earlier, *found.findings]))
    return warn_of_findings(replace(found, findings=findings))


def warn_of_findings(record: Record) -> Record:
    """Warn of each serious finding, and return the record."""
    for finding in record.findings:
        if finding.warning:
            warn("data", finding.message)
    return record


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
    if climate := next((each for each in given if is_climate_file(each)), None):
        raise ContourError(
            f"{climate} is a fitted climate, not data. Give it alone, in place of the data files"
            f"{spelt(', or open it with load_climate', '')}."
        )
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
