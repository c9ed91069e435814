"""A table of results as CSV or as a workbook, for people to read."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.contours.summary import with_unit
from voronoicontour.errors import check_choice, require
from voronoicontour.io.contours.exchange import column_header, csv_text
from voronoicontour.naming import assumed_unit

if TYPE_CHECKING:
    import pandas as pd
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

TABLE_ENDINGS = (".csv", ".xlsx")
# Four digits put a 15 m sea within 5 mm, far inside any contour's own error.
_DIGITS = 4
# A column's range is always resolved to two digits, unless it is itself only rounding.
_RANGE_DIGITS, _NOISE = 2, 1e-11
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def table_bytes(frame: pd.DataFrame, ending: str) -> bytes:
    """Return a DataFrame's file, without its index.

    A table of results is one with ``attrs["units"]``, a unit by column; its numbers are rounded,
    and those of any other are kept whole. ``attrs["notes"]`` go on a workbook's second sheet.
    """
    check_choice("table format", ending.lower(), TABLE_ENDINGS)
    units = frame.attrs.get("units")
    labels = [(str(name), (units or {}).get(name, "")) for name in frame.columns]
    columns = [_cells(frame.iloc[:, place]) for place in range(len(labels))]
    if units is not None:
        columns = [_round_column(cells) for cells in columns]
    rows = list(zip(*columns, strict=True))
    if ending.lower() == ".csv":
        header = [column_header(*label) for label in labels]
        # Programs find Hs by its bare name, so a table of results spells such units out last.
        bare = [(name, assumed_unit(name, unit)) for name, unit in labels if name in header]
        if "notes" in frame.attrs and (text := "; ".join(with_unit(*b) for b in bare if b[1])):
            header, rows = [*header, "units"], [(*row, text) for row in rows]
        return csv_text(header, rows).encode(errors="replace")
    header = [with_unit(name, unit or assumed_unit(name, "")) for name, unit in labels]
    return _workbook_bytes(header, rows, frame.attrs.get("notes", ()))


def _cells(column: pd.Series) -> list[object]:
    cells = column.astype(object).where(column.notna(), None).tolist()
    return [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]


def _round_column(cells: list[object]) -> list[object]:
    numbers = [cell for cell in cells if isinstance(cell, float) and math.isfinite(cell)]
    if not numbers:
        return cells
    noise, spread = _NOISE * max(map(abs, numbers)), max(numbers) - min(numbers)
    min_decimals = max(0, _decimals(spread, _RANGE_DIGITS)) if spread > 1e5 * noise else 0

    def round_cell(cell: float) -> float:
        if abs(cell) <= noise:
            return 0.0
        # A short number, such as one that the user gave, stays as it is.
        if math.isclose(short := float(f"{cell:.6g}"), cell, rel_tol=1e-13):
            return short
        return round(cell, max(min_decimals, _decimals(cell, _DIGITS)))

    return [round_cell(c) if isinstance(c, float) and math.isfinite(c) else c for c in cells]


def _decimals(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value)))


def _workbook_bytes(
    header: list[str], rows: list[tuple[object, ...]], notes: Sequence[str]
) -> bytes:
    openpyxl = require("openpyxl", "formats", "A .xlsx file")
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "Table", "A2"
    _fill_sheet(sheet, [header, *rows])
    for cell, column in zip(sheet[1], zip(header, *rows[:200], strict=True), strict=False):
        cell.font = openpyxl.styles.Font(bold=True)
        width = max(len(str(value)) for value in column)
        sheet.column_dimensions[cell.column_letter].width = min(width + 3, 60)
    if notes:
        _fill_sheet(book.create_sheet("Notes"), [[note] for note in notes])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _fill_sheet(sheet: Worksheet, rows: Sequence[Sequence[object]]) -> None:
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            set_cell(sheet.cell(row, column), value)


def set_cell(cell: Cell, value: object) -> None:
    """Give a workbook's cell a number, or else text that stays text."""
    if value is None or (isinstance(value, Real) and math.isfinite(value)):
        cell.value = value
    elif value != "":
        # Left to itself, a workbook takes =… for a formula and #N/A for an error.
        cell.value = _NOT_IN_XML.sub(" ", str(value))
        cell.data_type = "s"
        cell.quotePrefix = cell.value.startswith(("=", "+", "-", "@"))
