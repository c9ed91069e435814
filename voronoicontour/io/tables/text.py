"""Finding the table in a text file or a worksheet: its separator, header, units and rows."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import is_blank, is_moment, is_number
from voronoicontour.io.tables.header import (
    COMMENT,
    filled_length,
    find_header,
    find_units,
    is_aside,
    is_comment,
)
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import is_unit, split_unit, unnamed

_WORDY_DATE = re.compile(r"\b(\d\d?) ([A-Za-z]{3,9}) (\d{4})\b")
_PREAMBLE = 1000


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
    # Rows that stop early, and were filled up with blanks.
    short: int

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


def parse_text(text: str, source: str) -> Table:
    """Split delimited or space-aligned text into a table."""
    lines = unicodedata.normalize("NFKC", text).split("\n")
    filled = [line for line in lines if line.strip(' \t,;|"') and not COMMENT.match(line)]
    sample = filled[len(filled) // 2 :][:: 1 + len(filled) // 200]
    scores = {
        separator: sum(is_number(cell) for line in sample for cell in _split(line, separator))
        for separator in ("\t", ";", "|", ",", " ")
    }
    # Spaces also fall inside dates and names, so a real separator that works comes first.
    explicit = max(("\t", ";", "|", ","), key=scores.__getitem__)
    present = sum(explicit in line for line in sample) > 0.6 * len(sample)
    works = scores[explicit] >= min(scores[" "], (1 if explicit != "," else 1e9) * len(sample))
    separator = explicit if present and works else " "
    if separator == " " and any(map(_WORDY_DATE.search, sample[:5])):
        lines = [_WORDY_DATE.sub(r"\1-\2-\3", line) for line in lines]
    return find_table(
        [_split(line, separator) for line in lines], source, lines if separator == " " else None
    )


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return (
            line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
        )
    try:
        line = line.replace("\t", " ").strip() if separator == " " else line
        return [
            c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return [line]


def _is_data(row: list[str], numbers: float) -> bool:
    count = sum(map(is_number, row))
    dated = is_moment(row[0]) and all(is_number(c) or is_blank(c) or is_moment(c) for c in row)
    return not is_comment(row) and (count >= max(1, 0.6 * numbers) or dated)


def _is_damaged(row: list[str], width: int) -> bool:
    valued = any(is_number(cell) or is_moment(cell) for cell in row)
    return valued and len(row) >= width and not is_comment(row) and not any(map(is_unit, row))


def find_table(rows: list[list[str]], source: str, aligned: list[str] | None = None) -> Table:
    """Find the header and the data among rows of cells; `aligned` are space-separated lines."""
    numbered = [(line, row) for line, row in enumerate(rows, 1) if any(row)]
    sample = [row for _, row in numbered[len(numbered) // 2 :][:: 1 + len(numbered) // 400]]
    sample = [row for row in sample if not is_comment(row) and any(map(is_number, row))]
    if not sample:
        raise ContourError(f"{source} holds no rows of numbers. Check that it is the right file.")
    numbers = Counter(sum(map(is_number, row)) for row in sample).most_common(1)[0][0]
    width = Counter(map(filled_length, sample)).most_common(1)[0][0]
    data = [_is_data(row, numbers) for _, row in numbered[:_PREAMBLE]]
    # A preamble may hold numbers too, so short of a clear header, take the longest stretch.
    runs = [m.span() for m in re.finditer("1+", "".join("01"[flag] for flag in data))]
    if not runs:
        raise ContourError(
            f"{source} has no rows of numbers in its first {_PREAMBLE} lines. Remove the text "
            "above them."
        )
    main = max(runs, key=lambda run: run[1] - run[0])[0]
    for start in [*(start for start, _ in runs[:10] if start < main), main]:
        above = [row for _, row in numbered[:start]]
        place, headers, certain = find_header(above, data, width, aligned is not None)
        if certain:
            break
    # A first row with a missing or broken cell is still a row, to be counted like any other.
    first = next(
        index
        for index, (_, row) in enumerate(numbered)
        if index > place and (data[index] or _is_damaged(row, width))
    )
    units = [""] * len(headers)
    for line, row in numbered[place + 1 : first] if headers else []:
        lines = None if aligned is None else (aligned[numbered[place][0] - 1], aligned[line - 1])
        if found := find_units(row, headers, lines):
            units = found
            break

    body = [
        (line, row) for line, row in numbered[first:] if not is_aside(row, headers, line, source)
    ]
    if aligned is not None:
        body = _align(body, aligned, headers, source)
    headers, units = _cover(headers, units, body, width, aligned is not None, source)
    size = len(headers)
    fits = [len(row) == size or (aligned is None and filled_length(row) <= size) for _, row in body]
    kept = [pair for pair, good in zip(body, fits, strict=True) if good]
    if len(kept) < len(body) / 2 or not kept:
        raise ContourError(
            f"The header of {source} has {size} names, but its rows have {width} cells, as on line "
            f"{numbered[first][0]}. Give each column one name and each row a cell in it: save it "
            "as CSV, with semicolons if commas are decimal marks."
        )
    pairs = [split_unit(header) for header in headers]
    return Table(
        source,
        headers,
        [name for name, _ in pairs],
        [own or unit for (_, own), unit in zip(pairs, units, strict=True)],
        [row if len(row) == size else (row + [""] * size)[:size] for _, row in kept],
        [line for line, _ in kept],
        [line for (line, _), good in zip(body, fits, strict=True) if not good],
        sum(len(row) < size for _, row in kept),
    )


def _align(
    body: list[tuple[int, list[str]]], lines: list[str], headers: list[str], source: str
) -> list[tuple[int, list[str]]]:
    """Give space-separated rows the header's columns: join date and clock, and place short rows."""
    lengths = Counter(len(row) for _, row in body)
    full = max((n for n, count in lengths.items() if count >= len(body) / 20), default=0)
    model = next(((line, row) for line, row in body if len(row) == full), None)
    if model is None:
        raise ContourError(f"The rows of {source} differ in length throughout. Save it as CSV.")
    spans = [match.span() for match in re.finditer(r"\S+", lines[model[0] - 1])]
    places = {edge: column for column, span in enumerate(spans) for edge in (span[0], -span[1])}
    clocks = [
        i for i, cell in enumerate(model[1]) if i and re.fullmatch(r"\d\d?:\d\d\S*|[AP]M", cell)
    ]
    clocks = clocks[::-1][: max(full - len(headers), 0)] if headers else []
    placed = []
    for line, row in body:
        if len(row) < full == len(spans):
            # A blank cell leaves no trace but the position of the cells after it.
            found = [
                places.get(-m.end(), places.get(m.start()))
                for m in re.finditer(r"\S+", lines[line - 1])
            ]
            if None not in found and len(set(found)) == len(row):
                row = [
                    dict(zip(found, row, strict=False)).get(column, "") for column in range(full)
                ]
        for clock in clocks if len(row) >= full else []:
            row = [*row[: clock - 1], f"{row[clock - 1]} {row[clock]}", *row[clock + 1 :]]
        placed.append((line, row if len(row) + len(clocks) >= full else []))
    return placed


def _cover(
    headers: list[str],
    units: list[str],
    body: list[tuple[int, list[str]]],
    width: int,
    spaced: bool,
    source: str,
) -> tuple[list[str], list[str]]:
    """Name the columns of a table with no header, or with none over its index."""
    rows = [row for _, row in body[:50] if row]
    if not headers:
        size = max(map(filled_length, rows), default=width) if not spaced else width
        return list(unnamed(size)), [""] * size
    if (
        rows
        and all(filled_length(row) == len(headers) + 1 for row in rows)
        and not is_time_name(headers[0])
    ):
        firsts = [row[0] for row in rows]
        counted = any(firsts == [str(i + start) for i in range(len(rows))] for start in (0, 1))
        if counted or all(map(is_moment, firsts)):
            return ["", *headers], ["", *units]
    return headers, units
