"""Opening any source of data as sheets of columns. A format is told by its content."""

import io
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from voronoicontour.errors import ContourError
from voronoicontour.io.files import MAX_BYTES, is_workbook, read_bytes, unpack
from voronoicontour.io.formats import columnar as arrays
from voronoicontour.io.formats import grids
from voronoicontour.io.formats.datasets import dataset_sheet
from voronoicontour.io.formats.netcdf import is_netcdf, opened
from voronoicontour.io.formats.scatter import matrix_sheet
from voronoicontour.io.formats.spectra import as_archived, spectral_sheet
from voronoicontour.io.tables.body import Opener, plain_bytes, sample_lines, text_frame
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.io.tables.header import is_spectral
from voronoicontour.io.tables.sheets import frame_sheet
from voronoicontour.io.tables.workbook import worksheets
from voronoicontour.records.audit.places import Place
from voronoicontour.records.record import is_xarray

Position = tuple[float, float]

_PACKED = (b"PK", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_TYPED = {
    rb"PAR1": arrays.parquet_frame,
    rb"MATLAB \d\.\d MAT": arrays.matlab_frame,
    rb'(\xef\xbb\xbf)?\s*\{\s*"': arrays.erddap_frame,
}
# A scatter matrix has a line a class, and no table has this many classes.
_MATRIX_LINES = 300


def open_sheets(source: Any, station: str | None, at: Position | None) -> list[Callable[[], Sheet]]:
    """Return a reader for each table in a source: an archive or a workbook may hold several."""
    if is_xarray(source):
        if not hasattr(source, "data_vars"):
            across = [dim for dim in source.dims if source[dim].dtype.kind in "OUS"]
            source = (
                source.to_dataset(dim=across[-1])
                if across
                else source.to_dataset(name=source.name or "x1")
            )
        return [partial(dataset_sheet, source, "the dataset", station, at)]
    if not isinstance(source, Path):
        return [lambda: frame_sheet(arrays.pandas_frame(source, "the table"))]
    head = read_bytes(source, 64)
    if is_netcdf(head):
        return [partial(_netcdf_sheet, source, source.name, station, at)]
    whole = head.startswith(_PACKED) or any(re.match(magic, head) for magic in _TYPED)
    if not whole and os.path.getsize(source) <= MAX_BYTES:
        # Plain text is read a block at a time, and is never all in memory.
        return [partial(_text_sheet, partial(_open, source), source.name)]
    members = unpack(source.name, read_bytes(source))
    readers = [
        each for name, data in members if not is_netcdf(data) for each in _readers(name, data)
    ]
    # A download may keep waves and wind of the same times and place in separate files.
    merged: list[Sheet] = []
    for sheet in (
        _netcdf_sheet(data, name, station, at) for name, data in members if is_netcdf(data)
    ):
        first = next((each for each in merged if _complements(each, sheet)), None)
        if first is None:
            merged.append(sheet)
        else:
            first.columns += sheet.columns
            first.notes += sheet.notes
    return readers + [partial(_copy, sheet) for sheet in merged]


def _copy(sheet: Sheet) -> Sheet:
    return replace(sheet, columns=list(sheet.columns))


def _complements(one: Sheet, other: Sheet) -> bool:
    own = {(column.header, column.claim) for column in one.columns if column.claim}
    shared = any((column.header, column.claim) in own for column in other.columns)
    return not shared and np.array_equal(np.asarray(one.times()), np.asarray(other.times()))


def _open(path: Path) -> IO[bytes]:
    try:
        return path.open("rb")
    except OSError as error:
        raise ContourError(
            f"Cannot read {str(path)!r}: {error.strerror}. Check the path."
        ) from None


def _readers(name: str, data: bytes) -> Iterator[Callable[[], Sheet]]:
    typed = next((read for magic, read in _TYPED.items() if re.match(magic, data[:64])), None)
    if typed is not None:
        yield lambda: frame_sheet(typed(data, name))
    elif is_workbook(data):
        for title, text in worksheets(name, data):
            yield partial(
                _text_sheet, partial(io.BytesIO, text.encode(errors="replace")), title, "\t"
            )
    else:
        yield partial(_text_sheet, partial(io.BytesIO, data), name)


def _text_sheet(opener: Opener, name: str, separator: str | None = None) -> Sheet:
    opener = plain_bytes(opener, name)
    head, sample = sample_lines(opener, name)
    if "Sep_Freq" in head[0]:
        with opener() as stream:
            return _text_sheet(partial(io.BytesIO, as_archived(stream.read())), name)
    filled = [line for line in head[: 10 * _MATRIX_LINES] if line.strip()]
    if len(filled) < _MATRIX_LINES and (matrix := matrix_sheet(head[: 10 * _MATRIX_LINES], name)):
        return matrix
    frame = text_frame(opener, name, head, sample, separator)
    return spectral_sheet(frame) if is_spectral(frame.headers) else frame_sheet(frame)


def _netcdf_sheet(
    source: Path | bytes, name: str, station: str | None, at: Position | None
) -> Sheet:
    with opened(source, name) as dataset:
        return dataset_sheet(dataset, name, station, at)


def sea_points(path: Path) -> list[Place] | None:
    """Return the places with data on the grid of a NetCDF file, zipped or not; None for no grid."""
    head = read_bytes(path, 8)
    members: list[tuple[str, Path | bytes]] = [(path.name, path)] * is_netcdf(head)
    if head.startswith(_PACKED):
        members += [each for each in unpack(path.name, read_bytes(path)) if is_netcdf(each[1])]
    found = []
    for name, source in members:
        with opened(source, name) as dataset:
            time = grids.time_of(dataset, name)
            if places := grids.places_of(dataset, time):
                sea = np.flatnonzero(grids.wet(dataset, time, places)).tolist()
                found.append((grids.has_waves(dataset, time), [*map(places.place, sea)]))
    # Wind blows over land too, so a file of waves says where the sea is.
    best = [places for waves, places in found if waves] or [places for _, places in found]
    return list({str(place): place for places in best for place in places}.values()) or None
