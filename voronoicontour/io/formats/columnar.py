"""Formats that hold typed columns: Parquet, MATLAB, ERDDAP's JSON, and a DataFrame."""

from __future__ import annotations

import io
import json
import warnings
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.errors import ContourError, require
from voronoicontour.io.files import refuse_oversize
from voronoicontour.io.formats.time_axes import civil_times
from voronoicontour.io.tables.columns import TruncatedError
from voronoicontour.io.tables.frame import Block, Frame, array_frame
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import is_unit, standard_unit

if TYPE_CHECKING:
    import pandas as pd
    from pyarrow.parquet import ParquetFile

_ERRORS = (OSError, ValueError, TypeError, LookupError, OverflowError, RuntimeError, zlib.error)
_Arrays = dict[str, np.ndarray]


def _column_arrays(table: pd.DataFrame) -> _Arrays:
    """Return a DataFrame's columns, after its index unless that only numbers the rows."""
    index, found = table.index, {}
    for level, name in enumerate(index.names):
        labels = index.get_level_values(level).to_series()
        if name is not None or labels.dtype.kind not in "fiu":
            header = f"index{level or ''}" if name is None else _header(name)
            found[header] = _plain_array(labels, header)
    for name, column in table.items():
        found[_header(name)] = _plain_array(column, _header(name))
    return found


def _header(label: object) -> str:
    """Join the levels of a column's label; the last may be its unit, as in a file's second row."""
    if not isinstance(label, tuple):
        return str(label)
    words = [str(each) for each in label if str(each) and not str(each).startswith("Unnamed:")]
    if len(words) > 1 and is_unit(unit := words[-1].strip("()[]")):
        words[-1] = f"({unit})"
    return " ".join(words)


def _plain_array(column: pd.Series, header: str) -> np.ndarray:
    """Return a column of any dtype as times in UTC, numbers or text."""
    if hasattr(column.dtype, "pyarrow_dtype"):
        column = column.array.__arrow_array__().to_pandas()
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    if column.dtype.kind == "M":
        return (column if column.dt.tz is None else column.dt.tz_convert(None)).to_numpy()
    if column.dtype.kind == "m":
        seconds = column.dt.total_seconds().to_numpy()
        if not (is_time_name(header) and (seconds <= 86400).all()):
            return seconds
        clocks = [f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}:{s % 60:02.0f}" for s in seconds.round()]
        return np.array(clocks, dtype=object)
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy()
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if len(column) and all(hasattr(each, "calendar") for each in column):
        return civil_times(column.to_numpy(), [])
    return column.astype(object).where(column.notna(), "").astype(str).to_numpy(object)


def pandas_frame(table: pd.DataFrame, name: str) -> Frame:
    """Return a DataFrame as a frame."""
    if table.columns.has_duplicates:
        raise ContourError(f"Each column needs a name of its own; got {list(table.columns)}.")
    durations = [_header(key) for key, dtype in table.dtypes.items() if dtype.kind == "m"]
    return array_frame(name, _column_arrays(table), dict.fromkeys(durations, "s"))


def parquet_frame(data: bytes, name: str) -> Frame:
    """Return a frame that unpacks only the columns that are asked for."""
    arrow = require("pyarrow", "formats", "Reading Parquet")
    parquet = require("pyarrow.parquet", "formats", "Reading Parquet")

    def batches(columns: list[str] | None, size: int) -> Iterator[tuple[ParquetFile, _Arrays]]:
        try:
            file = parquet.ParquetFile(io.BytesIO(data))
            # Only the wanted columns are unpacked: a time and a few variables.
            rows = file.metadata.num_rows
            refuse_oversize(name, rows * min(file.metadata.num_columns, 4), f"{rows:,} rows")
            for batch in file.iter_batches(size, columns=columns):
                yield file, _column_arrays(batch.to_pandas(ignore_metadata=True))
        except ContourError:
            raise
        except (*_ERRORS, arrow.ArrowException) as error:
            message = f"{name} cannot be read as Parquet ({error}). Download it again."
            raise TruncatedError(message) from None

    def blocks(numbers: list[int], texts: list[int]) -> Iterator[Block]:
        done, names = 0, list(first)
        for _, batch in batches([names[i] for i in {*numbers, *texts}], 1 << 17):
            lines = done + 1 + np.arange(len(next(iter(batch.values()))))
            done += len(lines)
            columns = {i: batch[names[i]] for i in (*numbers, *texts)}
            yield Block({i: columns[i] for i in numbers}, {i: columns[i] for i in texts}, lines)

    file, first = next(batches(None, 50), (None, {}))
    if file is None:
        raise ContourError(f"{name} holds no rows. Check that it is the right file.")
    units = {
        each.name: standard_unit((each.metadata or {}).get(b"units", b"").decode(errors="replace"))
        for each in file.schema_arrow
    }
    return replace(array_frame(name, first, units), max_rows=file.metadata.num_rows, blocks=blocks)


def erddap_frame(data: bytes, name: str) -> Frame:
    """Return the table of an ERDDAP server's .json answer."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise TruncatedError(f"{name} is not complete JSON ({error}). Download it again.") from None
    try:
        table = document["table"]
        names = [str(each) for each in table["columnNames"]]
        units = [standard_unit(str(unit or "")) for unit in table.get("columnUnits", [])]
        columns = dict(zip(names, map(_json_column, zip(*table["rows"], strict=True)), strict=True))
    except (*_ERRORS, AttributeError):
        raise ContourError(
            f"{name} is JSON, but not an ERDDAP table with columnNames and rows. Save it as CSV."
        ) from None
    return array_frame(name, columns, dict(zip(names, units, strict=False)))


def _json_column(cells: tuple[object, ...]) -> np.ndarray:
    if {type(cell) for cell in cells} <= {int, float, type(None)}:
        return np.array(cells, dtype=float)
    return np.array(["" if cell is None else str(cell) for cell in cells], dtype=object)


def matlab_frame(data: bytes, name: str) -> Frame:
    """Return a .mat file's vectors of the commonest length, from within structs too."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    if data.startswith(b"MATLAB 7.3"):
        raise ContourError(f"{name} is in MATLAB's 7.3 format. Save it again with save -v7.")
    try:
        with warnings.catch_warnings(action="ignore"):
            found = dict(_matlab_vectors(loadmat(io.BytesIO(data), simplify_cells=True), ""))
    except (*_ERRORS, MatReadError) as error:
        raise TruncatedError(f"{name} cannot be read as MATLAB ({error}). Save it again.") from None
    if not found:
        raise ContourError(
            f"{name} holds no vectors. Save a table with table2struct(t, ToScalar=true)."
        )
    lengths = Counter(map(len, found.values()))
    length = max(lengths, key=lambda size: (min(lengths[size], 2), size))
    found = {key: values for key, values in found.items() if len(values) == length}
    # A field keeps its struct's name only if another struct has the same field.
    leaves = {key: key.rpartition(".")[2] for key in found}
    uses = Counter(leaves.values())
    names = [leaf if uses[leaf] == 1 else key for key, leaf in leaves.items()]
    return array_frame(name, dict(zip(names, found.values(), strict=True)))


def _matlab_vectors(value: object, key: str) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, dict):
        for field, inner in value.items():
            if not field.startswith("__"):
                yield from _matlab_vectors(inner, f"{key}.{field}".lstrip("."))
    elif isinstance(value, np.ndarray) and value.size > 1 and value.dtype.kind in "fiuUO":
        if value.ndim == 1:
            yield key, value if value.dtype.kind in "fiu" else np.array([*map(str, value)], object)
        elif value.ndim == 2 and value.dtype.kind in "fiu" and min(value.shape) <= 40:
            columns = value.T if value.shape[0] > value.shape[1] else value
            # Six columns that start with a year are what datevec gives.
            dated = len(columns) == 6 and (np.abs(columns[0] - 2000.0) < 500).all()
            parts = ("year", "month", "day", "hour", "minute", "second")
            for index, column in enumerate(columns):
                yield parts[index] if dated else f"{key}{index + 1}", column
