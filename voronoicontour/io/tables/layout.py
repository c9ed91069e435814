"""Finding a table in text from a sample of its lines: the separator, header, units and rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from voronoicontour.errors import ContourError
from voronoicontour.io.tables import header
from voronoicontour.io.tables.cells import SPELLED_DATE, is_date_or_time, is_number, is_value
from voronoicontour.io.tables.header import COMMENT, filled_length, is_comment
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import default_names, is_unit, split_unit

PREAMBLE = 1000


@dataclass(frozen=True, eq=False)
class Layout:
    """How a table is written. A separator of " " stands for any run of blanks.

    `above` holds the lines before the first row. A row has `width` cells, of which `groups` lists
    those of each column: a date and its clock may be two cells under one name. `edges` gives the
    cell that starts at a position in an aligned line, or ends there if the position is negated.
    """

    source: str
    separator: str
    headers: list[str]
    units: list[str]
    above: list[str]
    groups: list[list[int]]
    named: bool  # Whether the file has a header.
    spelled_months: bool  # Whether dates have spaces, as in 1 Jan 2020.
    edges: dict[int, int] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return self.groups[-1][-1] + 1

    @property
    def names(self) -> list[str]:
        return [split_unit(each)[0] for each in self.headers]

    def cells(self, line: str, number: int) -> list[str] | None:
        """Return a line's cells: None if it is not a row, and [] if they do not fit the columns."""
        line = SPELLED_DATE.sub(r"\1-\2-\3", line) if self.spelled_months else line
        row = split(line, self.separator)
        if not any(row) or header.is_non_data(row, self.headers * self.named, number, self.source):
            return None
        if self.separator != " ":
            return row[: self.width] if filled_length(row) <= self.width else []
        if len(row) < self.width:
            # A blank cell leaves no trace but the position of the cells after it.
            spans = re.finditer(r"\S+", line)
            found = [self.edges.get(-m.end(), self.edges.get(m.start())) for m in spans]
            if None not in found and len(set(found)) == len(found) == len(row):
                by_cell = dict(zip(found, row, strict=True))
                return [by_cell.get(cell, "") for cell in range(self.width)]
        return row if len(row) == self.width else []

    def columns(self, cells: list[str]) -> list[str]:
        """Return a row's text under each name."""
        cells = cells + [""] * (self.width - len(cells))
        return [" ".join(cells[i] for i in group).strip() for group in self.groups]


def find_separator(sample: list[str]) -> str:
    """Return the separator that splits these lines into the most numbers."""
    sample = [line for line in sample if line.strip(' \t,;|"') and not COMMENT.match(line)][:100]
    scores = {
        separator: sum(is_number(cell) for line in sample for cell in split(line, separator))
        for separator in ("\t", ";", "|", ",", " ")
    }
    # Spaces also fall inside dates and names, so a real separator that works comes first.
    explicit = max(("\t", ";", "|", ","), key=scores.__getitem__)
    present = sum(explicit in line for line in sample) > 0.6 * len(sample)
    works = scores[explicit] >= min(scores[" "], (1 if explicit != "," else 1e9) * len(sample))
    return explicit if present and works else " "


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    try:
        line = line.replace("\t", " ").strip() if separator == " " else line
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in cells]
    except csv.Error:
        return [line]


def _is_data(row: list[str], numbers: float) -> bool:
    count = sum(map(is_number, row))
    dated = is_date_or_time(row[0]) and all(map(is_value, row))
    return not is_comment(row) and (count >= max(1, 0.6 * numbers) or dated)


def _is_damaged(row: list[str], width: int) -> bool:
    valued = any(is_number(cell) or is_date_or_time(cell) for cell in row)
    return valued and len(row) >= width and not is_comment(row) and not any(map(is_unit, row))


def later_half(lines: list[str]) -> list[str]:
    """Return up to 200 lines of the later half, which is past any preamble."""
    filled = [line for line in lines if line.strip(' \t,;|"') and not COMMENT.match(line)]
    return filled[len(filled) // 2 :][:: 1 + len(filled) // 400]


def find_layout(head: list[str], sample: list[str], source: str, separator: str | None) -> Layout:
    """Find the layout from a file's first lines and a sample of its later ones."""
    separator, head = separator or find_separator(sample), header.decode_mike_header(head)
    spaced = separator == " "
    if spelled_months := spaced and any(map(SPELLED_DATE.search, sample[:5])):
        head, sample = ([SPELLED_DATE.sub(r"\1-\2-\3", x) for x in each] for each in (head, sample))
    rows = [row for line in sample if any(map(is_number, row := split(line, separator)))]
    if not rows:
        raise ContourError(f"{source} holds no rows of numbers. Check that it is the right file.")
    numbered = [(n, row) for n, line in enumerate(head) if any(row := split(line, separator))]
    width = Counter(map(filled_length, rows)).most_common(1)[0][0]
    place, headers, first = _find_start([row for _, row in numbered], rows, width, spaced, source)
    units = [""] * len(headers)
    for n, row in numbered[place + 1 : first] if headers else []:
        lines = (head[numbered[place][0]], head[n]) if spaced else None
        if found := header.find_units(row, headers, lines):
            units = found
            break
    start = numbered[first][0]
    leading = numbered[first : first + 100]
    body = [(head[n], r) for n, r in leading if not header.is_non_data(r, headers, n + 1, source)]
    body += [(x, row) for x in sample[::2] if any(map(is_number, row := split(x, separator)))]
    full, clocks, edges = _find_alignment(body, headers, source) if spaced else (0, [], {})
    firsts = [row for _, row in body[:50]]
    if named := bool(headers):
        if _has_index(firsts, headers, len(clocks)):
            headers, units = ["", *headers], ["", *units]
        headers = header.name_partitions(headers, head[: numbered[place][0]])
    else:
        headers = list(default_names(full or max(map(filled_length, firsts), default=width)))
        units = [""] * len(headers)
    groups: list[list[int]] = []
    for cell in range(len(headers) + len(clocks)):
        groups[-1].append(cell) if cell in clocks else groups.append([cell])
    units = [split_unit(each)[1] or unit for each, unit in zip(headers, units, strict=True)]
    layout = Layout(source, separator, headers, units, head[:start], groups, named, spelled_months)
    layout = replace(layout, edges=edges) if full == layout.width else layout
    fitting_lines = (bool(layout.cells(line, 0)) for line, _ in body)
    if len(groups) != len(headers) or 2 * sum(fitting_lines) < max(len(body), 1):
        raise ContourError(
            f"The header of {source} has {len(headers)} names, but its rows have {width} cells, as "
            f"on line {start + 1}. Give each column one name and each row a cell in it: save it "
            "as CSV, with semicolons if commas are decimal marks."
        )
    return layout


def _find_start(
    rows: list[list[str]], sample: list[list[str]], width: int, spaced: bool, source: str
) -> tuple[int, list[str], int]:
    """Return the header's place among the rows (or -1), its names, and the first data row."""
    numbers = Counter(sum(map(is_number, row)) for row in sample).most_common(1)[0][0]
    data = [_is_data(row, numbers) and not header.is_spectral(row) for row in rows]
    # A preamble may hold numbers too, so short of a clear header, take the longest stretch.
    runs = [m.span() for m in re.finditer("1+", "".join("01"[flag] for flag in data))]
    if not runs:
        raise ContourError(
            f"{source} has no rows of numbers in its first {PREAMBLE} lines. Remove the text "
            "above them."
        )
    main = max(runs, key=lambda run: run[1] - run[0])[0]
    for start in [*(start for start, _ in runs[:10] if start < main), main]:
        place, headers, certain = header.find_header(rows[:start], data, width, spaced)
        if certain:
            break
    # A first row with a missing or broken cell is still a row, to be counted like any other.
    first = next(i for i in range(place + 1, len(rows)) if data[i] or _is_damaged(rows[i], width))
    return place, headers, first


def _find_alignment(
    body: list[tuple[str, list[str]]], headers: list[str], source: str
) -> tuple[int, list[int], dict[int, int]]:
    """Return a full row's length, its clock cells that have no name, and its cells' edges."""
    lengths = Counter(len(row) for _, row in body)
    full = max((n for n, count in lengths.items() if count >= len(body) / 20), default=0)
    if not full:
        raise ContourError(f"The rows of {source} differ in length throughout. Save it as CSV.")
    line, row = next(pair for pair in body if len(pair[1]) == full)
    spans = [match.span() for match in re.finditer(r"\S+", line)]
    edges = {edge: cell for cell, span in enumerate(spans) for edge in (span[0], -span[1])}
    clocks = [i for i, cell in enumerate(row) if i and re.fullmatch(r"\d\d?:\d\d\S*|[AP]M", cell)]
    clocks = clocks[::-1][: max(full - len(headers), 0)] if headers else []
    return full, clocks, edges if len(spans) == full else {}


def _has_index(rows: list[list[str]], headers: list[str], clocks: int) -> bool:
    """Whether the rows start with a count or a time that has no name over it."""
    firsts = [row[0] for row in rows]
    counted = any(firsts == [str(i + start) for i in range(len(rows))] for start in (0, 1))
    return (
        bool(rows)
        and all(filled_length(row) == len(headers) + clocks + 1 for row in rows)
        and not is_time_name(headers[0])
        and (counted or all(map(is_date_or_time, firsts)))
    )
