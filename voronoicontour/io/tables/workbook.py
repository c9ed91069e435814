"""The sheets of an Excel workbook, as tab-separated text."""

import datetime
import io
import struct
import warnings
import zipfile
import zlib
from typing import TYPE_CHECKING

from voronoicontour.errors import ContourError, require
from voronoicontour.io.files import MAX_BYTES, OLD_OFFICE

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_READ_ERRORS = (
    *(zipfile.BadZipFile, zlib.error, OSError, EOFError, LookupError, SyntaxError),
    *(TypeError, ValueError, RuntimeError, AttributeError, OverflowError),
)


def worksheets(name: str, data: bytes) -> list[tuple[str, str]]:
    """Return the name and the text of each sheet."""
    if data.startswith(OLD_OFFICE):
        return _xls_sheets(name, data)
    openpyxl = require("openpyxl", "formats", "Reading an Excel workbook")
    try:
        if sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise ValueError(f"it unpacks to over {MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            # They concern styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return [(f"{name}, sheet {each.title}", _sheet_text(each)) for each in book.worksheets]
    except _READ_ERRORS as error:
        raise ContourError(
            f"{name} cannot be opened as a workbook ({error}). Save it again, or as CSV."
        ) from None


def _xls_sheets(name: str, data: bytes) -> list[tuple[str, str]]:
    xlrd = require("xlrd", "formats", "Reading an .xls workbook")

    def text(kind: int, value: object) -> str:
        if kind == xlrd.XL_CELL_DATE and isinstance(value, float):
            dated = value > 1
            when = xlrd.xldate_as_datetime(value, book.datemode) if dated else None
            return _cell_text(when or datetime.timedelta(days=value))
        if kind == xlrd.XL_CELL_ERROR:
            return "#N/A"
        # Every number is stored as a float, years and flags too.
        return _cell_text(int(value) if isinstance(value, float) and value.is_integer() else value)

    damage = (xlrd.XLRDError, xlrd.compdoc.CompDocError, struct.error, AssertionError)
    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())
        return [
            (
                f"{name}, sheet {sheet.name}",
                "".join(
                    "\t".join(text(cell.ctype, cell.value) for cell in row) + "\n"
                    for row in sheet.get_rows()
                ),
            )
            for sheet in book.sheets()
        ]
    except (*_READ_ERRORS, *damage) as error:
        raise ContourError(
            f"{name} cannot be opened as a workbook ({error}). Save it as .xlsx or .csv."
        ) from None


def _sheet_text(sheet: "ReadOnlyWorksheet", width: int = 128) -> str:
    """Read no wider than the values go: a formatted empty cell can make each row 16,384 long."""
    sheet.reset_dimensions()
    rows = []
    for row in sheet.iter_rows(max_col=width, values_only=True):
        if row[width // 2 :].count(None) < width // 2 and width < 16_384:
            return _sheet_text(sheet, min(4 * width, 16_384))
        filled = len(row) - row.count(None)
        while filled and row[filled:].count(None) < len(row) - filled:
            filled += 1
        rows.append([_cell_text(cell) for cell in row[:filled]])
    size = max(map(len, rows), default=0)
    return "".join("\t".join(row + [""] * (size - len(row))) + "\n" for row in rows)


def _cell_text(cell: object) -> str:
    # The clock time 24:00 is the number 1, which as a date is the first day of 1900.
    if isinstance(cell, datetime.datetime) and cell < datetime.datetime(1900, 1, 2):
        cell -= datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(cell, datetime.datetime):
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
