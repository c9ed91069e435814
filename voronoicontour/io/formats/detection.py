"""Detecting a data file's format by its content, and opening it as sheets of columns.

To add a format, write a function from (bytes, file name) to a `Frame`, as in columnar.py, and list
it in `FORMATS`. Three kinds are not in that list: NetCDF needs a place, a workbook holds several
tables, and text is whatever matches nothing else.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools
from voronoicontour.errors import ContourError
from voronoicontour.io.files import (
    MAX_BYTES,
    OLD_OFFICE,
    is_workbook,
    open_binary,
    read_bytes,
    unpack,
)
from voronoicontour.io.formats import columnar
from voronoicontour.io.formats.long_form import pivot_long
from voronoicontour.io.formats.scatter import matrix_sheet
from voronoicontour.io.formats.spectra import realtime_to_archive, spectral_sheet
from voronoicontour.io.tables.columns import Column, Reader, Sheet, rejected_rows
from voronoicontour.io.tables.frame import Frame
from voronoicontour.io.tables.layout import is_spectral
from voronoicontour.io.tables.sheets import frame_sheet
from voronoicontour.io.tables.text import Opener, plain_bytes, sample_lines, text_frame
from voronoicontour.io.tables.workbook import worksheets
from voronoicontour.records.audit.places import Place, Position
from voronoicontour.records.tables import is_xarray

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# A regular expression for a file's first 64 bytes, and the reader of such a file.
FORMATS: dict[bytes, Callable[[bytes, str], Frame]] = {
    rb"PAR1": columnar.parquet_frame,
    rb"MATLAB \d\.\d MAT": columnar.matlab_frame,
    rb'(\xef\xbb\xbf)?\s*\{\s*"': columnar.erddap_frame,
}
# Formats that are not read: their first bytes, their names' endings, and how to convert them.
_UNREAD = (
    (
        rb"(?s).{0,56}GRIB...[\x01\x02]",
        r"\.gri?b[12]?$",
        "GRIB. Download it as NetCDF, or convert it with ecCodes: grib_to_netcdf -o out.nc FILE",
    ),
    (
        rb"DHI_DFS",
        r"\.dfs[0-3u]$",
        "MIKE's dfs format. Export it as ASCII from MIKE Zero, or convert it in Python: "
        "mikeio.read(FILE).to_dataframe().to_csv('out.csv')",
    ),
)
_ARCHIVE_SIGNATURES = (b"PK", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
# A scatter matrix has a line a class, and no table has this many classes.
_MATRIX_LINES = 300


def open_sheets(
    source: Path | pd.DataFrame | xr.Dataset | xr.DataArray,
    station: str | None,
    at: Position | None,
) -> list[Reader]:
    """Return a reader for each table in a source: an archive or a workbook may hold several."""
    if not isinstance(source, Path):
        if is_xarray(source):
            return [partial(_netcdf_sheet, _as_dataset(source), "the dataset", station, at)]
        return [lambda: _table_sheet(columnar.pandas_frame(source, "the table"))]
    head = read_bytes(source, 64)
    if _is_netcdf(head):
        return [partial(_netcdf_sheet, source, source.name, station, at)]
    _refuse_unread(source.name, head)
    whole = head.startswith((*_ARCHIVE_SIGNATURES, OLD_OFFICE)) or _find_reader(head)
    if not whole and os.path.getsize(source) <= MAX_BYTES:
        # Plain text is read a block at a time, and is never all in memory.
        return [partial(_text_sheet, partial(open_binary, source), source.name)]
    members = unpack(source.name, read_bytes(source))
    others = [(name, data) for name, data in members if not _is_netcdf(data)]
    readers = [read for member in others for read in _member_readers(*member)]
    sheets = [_netcdf_sheet(data, name, station, at) for name, data in members if _is_netcdf(data)]
    return readers + [partial(_copy_sheet, each) for each in _merge_sheets(sheets)]


def _is_netcdf(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def _refuse_unread(name: str, head: bytes) -> None:
    for start, ending, remedy in _UNREAD:
        if re.match(start, head) or (b"\0" in head and re.search(ending, name, re.I)):
            raise ContourError(f"{name} cannot be read, since it is in {remedy}")


def _as_dataset(data: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if hasattr(data, "data_vars"):
        return data
    labelled = [dim for dim in data.dims if data[dim].dtype.kind in "OUS"]
    if labelled:
        return data.to_dataset(dim=labelled[-1])
    return data.to_dataset(name=data.name or "x1")


def _merge_sheets(sheets: list[Sheet]) -> list[Sheet]:
    """Merge sheets of equal times: a download may keep waves and wind in separate files."""
    merged: list[Sheet] = []
    for sheet in sheets:
        first = next((each for each in merged if _can_merge(each, sheet)), None)
        if first is None:
            merged.append(sheet)
        else:
            first.columns += [
                replace(each, rejected=partial(_rejected_with_notes, each, sheet, first))
                for each in sheet.columns
            ]
            first.notes += sheet.notes
    return merged


def _rejected_with_notes(column: Column, own: Sheet, merged: Sheet) -> Bools:
    """Return a column's flagged rows, and pass on the notes that reading it has left."""
    failed = rejected_rows(column)
    merged.notes += own.notes
    return failed


def _copy_sheet(sheet: Sheet) -> Sheet:
    return replace(sheet, columns=list(sheet.columns))


def _can_merge(one: Sheet, other: Sheet) -> bool:
    own = {(column.header, column.declared_role) for column in one.columns if column.declared_role}
    shared = any((column.header, column.declared_role) in own for column in other.columns)
    return not shared and np.array_equal(np.asarray(one.times()), np.asarray(other.times()))


def _find_reader(data: bytes) -> Callable[[bytes, str], Frame] | None:
    return next((read for start, read in FORMATS.items() if re.match(start, data[:64])), None)


def _member_readers(name: str, data: bytes) -> Iterator[Reader]:
    _refuse_unread(name, data[:64])
    if read_frame := _find_reader(data):
        yield lambda: _table_sheet(read_frame(data, name))
    elif is_workbook(data):
        for title, text in worksheets(name, data):
            opener = partial(io.BytesIO, text.encode(errors="replace"))
            yield partial(_text_sheet, opener, title, "\t")
    else:
        yield partial(_text_sheet, partial(io.BytesIO, data), name)


def _text_sheet(opener: Opener, name: str, separator: str | None = None) -> Sheet:
    opener = plain_bytes(opener, name)
    head, sample = sample_lines(opener, name)
    if "Sep_Freq" in head[0]:
        with opener() as stream:
            return _text_sheet(partial(io.BytesIO, realtime_to_archive(stream.read())), name)
    filled = [line for line in head[: 10 * _MATRIX_LINES] if line.strip()]
    if len(filled) < _MATRIX_LINES and (matrix := matrix_sheet(head[: 10 * _MATRIX_LINES], name)):
        return matrix
    return _table_sheet(text_frame(opener, name, head, sample, separator))


def _table_sheet(frame: Frame) -> Sheet:
    if is_spectral(frame.headers):
        return spectral_sheet(frame)
    return pivot_long(frame) or frame_sheet(frame)


def _netcdf_sheet(
    source: Path | bytes | xr.Dataset, name: str, station: str | None, at: Position | None
) -> Sheet:
    from voronoicontour.io.formats.datasets import dataset_sheet
    from voronoicontour.io.formats.netcdf import open_netcdf

    if not isinstance(source, Path | bytes):
        return dataset_sheet(source, name, station, at)
    with open_netcdf(source, name) as dataset:
        return dataset_sheet(dataset, name, station, at)


def sea_points(path: Path) -> list[Place] | None:
    """Return the places with data on the grid of a NetCDF file, zipped or not; None for no grid."""
    from voronoicontour.io.formats import grids
    from voronoicontour.io.formats.netcdf import open_netcdf

    head = read_bytes(path, 8)
    members: list[tuple[str, Path | bytes]] = [(path.name, path)] * _is_netcdf(head)
    if head.startswith(_ARCHIVE_SIGNATURES):
        members += [each for each in unpack(path.name, read_bytes(path)) if _is_netcdf(each[1])]
    found = []
    for name, source in members:
        with open_netcdf(source, name) as dataset:
            time = grids.time_axis(dataset, name)
            if places := grids.find_grid(dataset, time):
                sea = np.flatnonzero(grids.sea_mask(dataset, time, places)).tolist()
                found.append((grids.has_waves(dataset, time), [*map(places.place, sea)]))
    # Wind blows over land too, so a file of waves says where the sea is.
    best = [places for waves, places in found if waves] or [places for _, places in found]
    return list({str(place): place for places in best for place in places}.values()) or None
