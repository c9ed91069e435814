"""A small text table, such as a contour's vertices, with every cell kept as it is written."""

import unicodedata
from dataclasses import dataclass

from voronoicontour.io.tables.layout import PREAMBLE, find_layout, later_half


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal length. `lines` numbers them as in the file; `ragged` are those left out."""

    source: str
    headers: list[str]
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    lines: list[int]
    ragged: list[int]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


def parse_text(text: str, source: str, separator: str | None = None) -> Table:
    """Split delimited or space-aligned text into a table."""
    lines = unicodedata.normalize("NFKC", text).split("\n")
    layout = find_layout(lines[:PREAMBLE], later_half(lines), source, separator)
    body = {n: layout.cells(lines[n - 1], n) for n in range(len(layout.above) + 1, len(lines) + 1)}
    rows = {n: layout.columns(cells) for n, cells in body.items() if cells}
    ragged = [n for n, cells in body.items() if cells == []]
    return Table(
        source, layout.headers, layout.names, layout.units, [*rows.values()], [*rows], ragged
    )
