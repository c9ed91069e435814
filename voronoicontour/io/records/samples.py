"""DataFrames and xarray objects as sources: read as a file is, under their own names."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from voronoicontour.errors import ContourError
from voronoicontour.io.formats.long_form import may_be_long
from voronoicontour.io.formats.scatter import count_column
from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.io.records.read import open_data, read_opened
from voronoicontour.io.tables.cells import is_date_or_time
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.io.tables.quality import bad_truth, flag_columns
from voronoicontour.io.tables.sheets import STATION
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import normalise_name, recognise, split_unit
from voronoicontour.records.audit.places import RowLocations
from voronoicontour.records.options import Selection
from voronoicontour.records.record import Record
from voronoicontour.records.tables import is_xarray

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    Table: TypeAlias = pd.DataFrame | xr.Dataset | xr.DataArray

_POSITION = re.compile(r"(lat(itude?)?|lon(g|gitude?)?)(deg\w*|[ne]|dd)?")


def is_table(source: object) -> TypeGuard[Table]:
    """Whether this is a DataFrame, or an xarray object that names its variables."""
    if not is_xarray(source):
        return hasattr(source, "itertuples")
    return hasattr(source, "data_vars") or any(source[d].dtype.kind in "OUS" for d in source.dims)


def is_long(source: object) -> bool:
    """Whether this is a DataFrame of one variable a row, whose columns are not its variables."""
    if not is_table(source) or is_xarray(source):
        return False
    arrays = _arrays(source)
    worded = any(each.dtype.kind not in "fiuM" for each in arrays.values())
    return worded and may_be_long([split_unit(header)[0] for header in arrays])


def read_table(table: Table, wanted: list[str] | None, selection: Selection) -> Record:
    """Read and audit the wanted variables, by default all; each keeps its column's name."""
    data, names = open_table(table, selection)
    if wanted is None and not is_long(table):
        _refuse_text(table, own := own_variables(table))
        headers = {name: header for header, name in names.items()}
        wanted = [headers[name] for name in own]
        counts = _scatter_counts(data) if len(wanted) > 2 else None
        wanted = [each for each in wanted if each != counts]
    if wanted == []:
        raise ContourError("The table has no numeric variable. Give one column for each variable.")
    draft = data.draft(wanted)
    for index, (text, variable) in enumerate(zip(wanted or (), draft.variables, strict=False)):
        # An entry such as hs=NAME gives the name itself.
        if variable.column in names and ("=" not in text or text in names):
            draft.variables[index] = replace(variable, name=names[variable.column])
    return read_opened(data, wanted, draft)


def _scatter_counts(data: OpenedData) -> str | None:
    """Return the header of a scatter table's counts, which are weights and no variable."""
    for sheet in data.sheets():
        known = [column for column in sheet.columns if role_of_column(column)]
        if known and (counts := count_column(sheet)) and sheet.times() is None:
            # Classes come again and again, and are few.
            classes = len(np.unique(known[0].values))
            return counts.header if classes <= min(100, len(counts.values) - 1) else None
    return None


def open_table(table: Table, selection: Selection) -> tuple[OpenedData, dict[str, str]]:
    """Return a table's data, and for each header the name that the table has for it."""
    names = {name: name for name in _arrays(table)}
    placeless = any(map(_is_position, own_variables(table))) and not is_long(table)

    def adapt(sheet: Sheet) -> Sheet:
        sheet = replace(sheet, keeps_unknown=True)
        return replace(sheet, locations=RowLocations, has_places=False) if placeless else sheet

    if is_xarray(table) and not _has_times(dataset := _as_dataset(table)):
        # With no time axis it is a plain table, whose units go in its headers.
        series = {str(key): each for key, each in dataset.squeeze().data_vars.items() if each.ndim}
        if len(axes := {dim for each in series.values() for dim in each.dims}) != 1:
            raise ContourError(
                f"The dataset's variables must share one axis; they have {sorted(map(str, axes))}. "
                "Select one place, or use read_record(dataset, at=(latitude, longitude))."
            )
        import pandas as pd

        units = {key: each.attrs.get("units") for key, each in series.items()}
        names = {f"{key} [{unit}]" if unit else key: key for key, unit in units.items()}
        table = pd.DataFrame({header: series[key].values for header, key in names.items()})
    return open_data(table, selection, adapt), names


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if hasattr(data, "data_vars"):
        return data
    return data.to_dataset(dim=[dim for dim in data.dims if data[dim].dtype.kind in "OUS"][-1])


def _has_times(dataset: xr.Dataset) -> bool:
    # A model's calendar has objects for dates.
    return any(
        each.dtype.kind == "M" or (each.dtype.kind == "O" and is_time_name(str(key)))
        for key, each in dataset.variables.items()
        if each.ndim
    )


def _arrays(table: Table) -> dict[str, pd.Series | xr.DataArray]:
    if is_xarray(table):
        series = _as_dataset(table).data_vars.items()
        return {str(key): each for key, each in series if each.size > 1}
    return {str(key): each for key, each in table.items()}


def own_variables(table: Table) -> list[str]:
    """Return the names of a table's columns, less its times, places and quality flags."""
    arrays = _arrays(table)
    headers, names = list(arrays), [split_unit(header)[0] for header in arrays]
    flags = {headers[index] for name in names for index in flag_columns(name, names)}
    own, positions = [], []
    for (header, array), name in zip(arrays.items(), names, strict=True):
        # Evenly spread rows are enough to tell codes and clocks from measurements.
        values = np.asarray(array[:: 1 + len(array) // 2000]).ravel()
        numeric = array.dtype.kind in "fiu"
        numbers = np.array([x for x in values.tolist() if isinstance(x, int | float) and x == x])
        coded = not numeric or bool((numbers == numbers.round()).all())
        clock = is_time_name(header) or name.lower() in ("y", "m", "d", "h")
        is_time = (
            array.dtype.kind == "M"
            or (is_time_name(header) and (coded or bool((np.diff(numbers) >= 0).all())))
            or (clock and coded and {"y", "m", "d"} <= set(map(str.lower, names)))
            or (not numeric and any(is_date_or_time(str(each)) for each in values[:5]))
        )
        declared = {"flag_values", "flag_masks", "flag_meanings"} & set(array.attrs)
        is_flag = coded and bool(header in flags or declared or re.search(r"(?i)flag$|_qc$", name))
        if bad_truth(name) is not None and numeric and not declared:
            is_flag = is_flag and bool(np.isin(numbers, (0, 1)).all() or "flag" in name.lower())
        is_place = coded and bool(STATION.fullmatch(normalise_name(name)))
        if _is_position(header):
            varies = numeric and len(np.unique(numbers)) > len(numbers) / 2
            positions += [header] * varies
            # A buoy's fixes stay within a kilometre or so of the last, and a ship's on its track.
            steps = np.abs(np.diff(np.asarray(array[:2000], float).ravel())) if varies else [0]
            is_place = not np.mean(np.greater(steps, 0.2)) > 0.5
        own += [] if is_time or is_flag or is_place else [header]
    # Without them there would be no contour, so they are meant as variables.
    return own if len(own) > 1 else [each for each in headers if each in own + positions]


def _is_position(header: str) -> bool:
    return bool(_POSITION.fullmatch(normalise_name(split_unit(header)[0])))


def _refuse_text(table: Table, own: list[str]) -> None:
    """Refuse words under an unknown name, which may or may not be meant as a variable."""
    for name, array in _arrays(table).items():
        known = recognise(split_unit(name)[0], loose=True)
        if name in own and array.dtype.kind not in "fiu" and not known:
            raise ContourError(f"The column {name!r} is not numeric. Pass only the variables.")
