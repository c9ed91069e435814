"""Opening any data file as sheets of columns."""

import datetime
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import ContourError, require
from voronoicontour.io.files import MAX_BYTES, decode, is_workbook, read_bytes, unpack
from voronoicontour.io.tables.cells import parse_numbers
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.netcdf import is_netcdf, netcdf_sheet
from voronoicontour.io.tables.quality import failed_flags, flag_column
from voronoicontour.io.tables.text import Table, find_table, parse_text
from voronoicontour.io.tables.times import find_times

Place = tuple[float, float]


def open_sheets(path: Path, at: Place | None) -> list[Callable[[], Sheet]]:
    """Return a reader for each table in a file: an archive or a workbook may hold several."""
    if is_netcdf(read_bytes(path, 8)):
        return [partial(netcdf_sheet, path, path.name, at)]
    members = unpack(path.name, read_bytes(path))
    readers: list[Callable[[], Sheet]] = [
        partial(_sheet, table, at)
        for name, data in members
        if not is_netcdf(data)
        for table in open_tables(name, data)
    ]
    # A download may keep waves and wind of the same times in separate files.
    by_times: dict[bytes, Sheet] = {}
    for sheet in (netcdf_sheet(data, name, at) for name, data in members if is_netcdf(data)):
        first = by_times.setdefault(np.asarray(sheet.times()).tobytes(), sheet)
        if first is not sheet:
            first.columns += sheet.columns
            first.notes += sheet.notes
    return readers + [partial(replace, sheet) for sheet in by_times.values()]


def open_tables(name: str, data: bytes) -> list[Callable[[], Table]]:
    """Return a reader for the table of a text file, or for each sheet of a workbook."""
    if not is_workbook(data):
        return [lambda: parse_text(decode(data, name), name)]
    return [
        partial(find_table, rows, f"{name}, sheet {title}")
        for title, rows in _worksheets(name, data)
    ]


def _worksheets(name: str, data: bytes) -> list[tuple[str, list[list[str]]]]:
    openpyxl = require("openpyxl", "formats", "Reading an Excel workbook")
    damage = (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        SyntaxError,
        TypeError,
        ValueError,
        RuntimeError,
    )
    try:
        if sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return [
                (
                    sheet.title,
                    [[_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True)],
                )
                for sheet in book.worksheets
            ]
    except damage as error:
        raise ContourError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, or as CSV."
        ) from None


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if cell is None else str(cell).strip()


def _sheet(read: Callable[[], Table], at: Place | None) -> Sheet:
    table = read()
    if at is not None:
        raise ContourError(f"{table.source} is a table of one place, not a grid. Leave out --at.")
    notes: list[str] = []
    if table.short:
        notes.append(f"{table.short:,} row(s) stop short; their last columns are taken as missing.")
    cells = cache(table.cells)

    def numbers(column: int) -> Floats:
        values, unreadable, decimal_commas = parse_numbers(cells(column))
        if decimal_commas:
            notes.append("Commas in numbers are read as decimal marks.")
        if unreadable:
            text = (
                f"{len(unreadable):,} cell(s) of {table.headers[column]!r} in {table.source} are "
                "not numbers, "
                f"such as {cells(column)[unreadable[0]][:40]!r} on line "
                f"{table.lines[unreadable[0]]}"
            )
            if len(unreadable) > max(5, np.isfinite(values).sum()):
                raise ContourError(
                    f"{text}. Choose another column, or leave only the numbers in it."
                )
            notes.append(f"{text}; they count as missing.")
        return values

    def rejected(flag: int) -> Bools:
        return failed_flags(
            parse_numbers(cells(flag))[0], cells(flag), {}, table.headers[flag], notes
        )

    columns = []
    for index, (header, name, unit) in enumerate(
        zip(table.headers, table.names, table.units, strict=True)
    ):
        flag = flag_column(name, table.names) if len(table.names) < 500 else None
        check = None if flag is None else partial(rejected, flag)
        columns.append(
            Column(
                header or f"x{index + 1}",
                name or f"x{index + 1}",
                unit,
                partial(numbers, index),
                check,
            )
        )
    times = partial(find_times, table.names, table.units, cells, table.source, notes)
    dropped = {"wrong number of cells": len(table.ragged)} if table.ragged else {}
    return Sheet(table.source, columns, times, notes, dropped)
