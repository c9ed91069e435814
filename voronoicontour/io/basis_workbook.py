"""A document as a workbook: a sheet for each chapter, and one for the numbers of each figure."""

import io

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from voronoicontour.design.basis.document import Block, Document, Number, Table, Text, numbered
from voronoicontour.io.result_tables import set_cell

# Sentences wrap across this many columns, which hold about so many letters.
_SPAN, _LETTERS = 10, 135
_LINE_POINTS = 15


def workbook_bytes(document: Document) -> bytes:
    """Return the .xlsx file. Its numbers are rounded as the page shows them."""
    book = Workbook()
    book.remove(book.active)
    front = [("", block) for block in document.front]
    _Sheet(book, "Summary").fill(document.title, front)
    figures = []
    for number, chapter in enumerate(document.chapters, 1):
        blocks, title = numbered(chapter, number), f"{number} {chapter.title}"
        _Sheet(book, title).fill(title, blocks)
        figures += [
            (n, b.numbers) for n, b in blocks if not isinstance(b, Text | Table) and b.numbers
        ]
    for name, table in figures:
        _Sheet(book, name).fill(name, [("", table)])
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


class _Sheet:
    """Writes blocks one under another."""

    def __init__(self, book: Workbook, name: str) -> None:
        self.sheet, self.row = book.create_sheet(name), 1
        for column in range(1, 25):
            width = 26 if column == 1 else 13
            self.sheet.column_dimensions[get_column_letter(column)].width = width

    def fill(self, title: str, blocks: list[tuple[str, Block]]) -> None:
        self._sentence(title).font = Font(bold=True, size=13)
        for label, block in blocks:
            if isinstance(block, Table):
                self._table(label, block)
            elif not isinstance(block, Text):
                if block.numbers:
                    self._sentence(f"{label}. {block.title} Its numbers are on the sheet {label}.")
            elif block.kind == "heading":
                self.row += 1
                self._sentence(f"{label} {block.words}").font = Font(bold=True, size=12)
            else:
                self._sentence("Warning: " * (block.kind == "warning") + block.words)

    def _put(self, column: int, value: str | Number) -> Cell:
        cell = self.sheet.cell(self.row, column)
        if isinstance(value, Number):
            set_cell(cell, value.rounded)
            mark = f'"{value.mark}"' * bool(value.mark)
            cell.number_format = f"{0:.{value.places}f}{mark}"
        else:
            set_cell(cell, value)
        return cell

    def _sentence(self, words: str, column: int = 1) -> Cell:
        """Write words that wrap up to the last column of the span, and go to the next row."""
        cell, row = self._put(column, words), self.row
        self.sheet.merge_cells(None, row, column, row, _SPAN)
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        letters = _LETTERS * (_SPAN + 1 - column) // (_SPAN + (column > 1))
        self.sheet.row_dimensions[row].height = _LINE_POINTS * (1 + len(words) // letters) + 3
        self.row += 1
        return cell

    def _table(self, label: str, table: Table) -> None:
        self.row += 1
        bold = Font(bold=True)
        self._sentence(f"{label}. {table.title}" if label else table.title).font = bold
        # One row of whole headings can be sorted, filtered and read by a program.
        names = [
            f"{heading}, {each}" if each else heading
            for heading, columns in table.headings
            for each in columns or [""]
        ]
        for column, name in enumerate(names, 1):
            cell, side = self._put(column, name), "left" if table.words or column == 1 else "right"
            cell.font, cell.fill = bold, PatternFill("solid", fgColor="E4E6EA")
            cell.alignment = Alignment(wrap_text=True, horizontal=side)
        self.row += 1
        left = Alignment(horizontal="left", vertical="top" if table.words else None)
        right = Alignment(horizontal="right")
        for row in table.rows:
            for column, value in enumerate(row, 1):
                cell = self._put(column, value)
                # Setting a style is slow, and a number is on the right without one.
                if table.words or column == 1:
                    cell.alignment = left
                elif isinstance(value, str):
                    cell.alignment = right
            if table.words and isinstance(row[-1], str):
                self._sentence(row[-1], len(row))
            else:
                self.row += 1
        if table.note:
            self._sentence(table.note)
        self.row += 1
