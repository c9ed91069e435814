"""Finding a table in text from a sample of its lines: the separator, header, units and rows."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field, replace

from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import SPELLED_DATE, is_date_or_time, is_number, is_value
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import default_names, is_unit, recognise, split_unit, standard_unit
from voronoicontour.vocabulary import AGENCIES

PREAMBLE = 1000
# A spreadsheet's errors, such as #DIV/0!, start with # too.
_COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|//|!)")
STATISTIC = re.compile(
    r"(max|min)(imum)?\.?:?|(mean|average|median|total|sum|count|std|stdev):?", re.I
)
# Between blanks, a unit in brackets is one cell even if it holds blanks, as [ ] and [m s-1] do.
_UNIT_CELL = re.compile(r"\[[^\[\]]*\](?!\S)|\([^()]*\)(?!\S)|[^\s#%]+")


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
        if not any(row) or _is_non_data(row, self.headers * self.named, number, self.source):
            return None
        if self.separator != " ":
            return row[: self.width] if _filled_length(row) <= self.width else []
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


def _find_separator(sample: list[str]) -> str:
    """Return the separator that splits these lines into the most numbers."""
    sample = [line for line in sample if line.strip(' \t,;|"') and not _COMMENT.match(line)][:100]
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
    return not _is_comment(row) and (
        count >= max(1, 0.6 * numbers) or (is_date_or_time(row[0]) and all(map(is_value, row)))
    )


def _is_damaged(row: list[str], width: int) -> bool:
    valued = any(is_number(cell) or is_date_or_time(cell) for cell in row)
    return valued and len(row) >= width and not _is_comment(row) and not any(map(is_unit, row))


def later_half(lines: list[str]) -> list[str]:
    """Return up to 200 lines of the later half, which is past any preamble."""
    filled = [line for line in lines if line.strip(' \t,;|"') and not _COMMENT.match(line)]
    return filled[len(filled) // 2 :][:: 1 + len(filled) // 400]


def find_layout(head: list[str], sample: list[str], source: str, separator: str | None) -> Layout:
    """Find the layout from a file's first lines and a sample of its later ones."""
    separator, head = separator or _find_separator(sample), _decode_mike_header(head)
    spaced = separator == " "
    if spelled_months := spaced and any(map(SPELLED_DATE.search, sample[:5])):
        head, sample = ([SPELLED_DATE.sub(r"\1-\2-\3", x) for x in each] for each in (head, sample))
    rows = [row for line in sample if any(map(is_number, row := split(line, separator)))]
    if not rows:
        raise ContourError(f"{source} holds no rows of numbers. Check that it is the right file.")
    numbered = [(n, row) for n, line in enumerate(head) if any(row := split(line, separator))]
    width = Counter(map(_filled_length, rows)).most_common(1)[0][0]
    place, headers, first = _find_start([row for _, row in numbered], rows, width, spaced, source)
    units = [""] * len(headers)
    for n, row in numbered[place + 1 : first] if headers else []:
        lines = (head[numbered[place][0]], head[n]) if spaced else None
        if found := _find_units(row, headers, lines):
            units = found
            break
    start = numbered[first][0]
    leading = numbered[first : first + 100]
    body = [(head[n], r) for n, r in leading if not _is_non_data(r, headers, n + 1, source)]
    body += [(x, row) for x in sample[::2] if any(map(is_number, row := split(x, separator)))]
    full, clocks, edges = _find_alignment(body, headers, source) if spaced else (0, [], {})
    firsts = [row for _, row in body[:50]]
    if named := bool(headers):
        if _has_index(firsts, headers, len(clocks)):
            headers, units = ["", *headers], ["", *units]
        headers = _name_partitions(headers, head[: numbered[place][0]])
    else:
        headers = list(default_names(full or max(map(_filled_length, firsts), default=width)))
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
    data = [_is_data(row, numbers) and not is_spectral(row) for row in rows]
    # A preamble may hold numbers too, so short of a clear header, take the longest stretch.
    runs = [m.span() for m in re.finditer("1+", "".join("01"[flag] for flag in data))]
    if not runs:
        raise ContourError(
            f"{source} has no rows of numbers in its first {PREAMBLE} lines. Remove the text "
            "above them."
        )
    main = max(runs, key=lambda run: run[1] - run[0])[0]
    for start in [*(start for start, _ in runs[:10] if start < main), main]:
        place, headers, certain = _find_header(rows[:start], data, width, spaced)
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
        and all(_filled_length(row) == len(headers) + clocks + 1 for row in rows)
        and not is_time_name(headers[0])
        and (counted or all(map(is_date_or_time, firsts)))
    )


def _decode_mike_header(lines: list[str]) -> list[str]:
    """Spell out the header of MIKE's ASCII export, whose units row has three codes an item."""
    for n, line in enumerate(lines[1:5], 1):
        if re.fullmatch(r"Unit(\t+\d+[\t ]+\d+[\t ]+\d+)+\s*", line):
            codes = line.split()[2::3]
            units = [AGENCIES["MIKE"]["units"].get(code, f"EUM {code}") for code in codes]
            names = re.sub(r", S(?=\t|$)", " swell", lines[n - 1])
            names = re.sub(r", W(?=\t|$)", " wind sea", names)
            return [*lines[: n - 1], names, "\t".join(["Unit", *units]), *lines[n + 1 :]]
    return lines


def _filled_length(row: list[str]) -> int:
    """Return the row's length without its trailing empty cells."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return length


def _is_comment(row: list[str]) -> bool:
    return row[0][:1] in ("#", "%", "/", "!") and bool(_COMMENT.match(row[0]))


def _strip_comment_mark(row: list[str]) -> list[str]:
    if not _is_comment(row):
        return row
    first = row[0].lstrip("#%/! ")
    # %time is a commented header, as MATLAB writes them, but %wet is a name.
    if re.match(r"%\w", row[0]) and not (is_time_name(first) or recognise(split_unit(first)[0])):
        return row
    return [first, *row[1:]] if first else row[1:]


def _header_names(row: list[str], spaced: bool) -> list[str]:
    """Return a header's names, rejoining any that a separator inside brackets has split."""
    names: list[str] = []
    for cell in _strip_comment_mark(row):
        unclosed = names and sum(map(names[-1].count, "([")) > sum(map(names[-1].count, ")]"))
        split_bracket = unclosed and re.search(r"[)\]]", "".join(row))
        if split_bracket or (spaced and names and cell[:1] in "(["):
            names[-1] += (" " if spaced else ", ") + cell
        else:
            # A leading apostrophe is how a spreadsheet is told that a name is no formula.
            names.append(re.sub(r"^'(?=[-=+@])", "", cell))
    return names[: _filled_length(names)]


def is_spectral(names: list[str]) -> bool:
    """Whether a header is a buoy's date followed by the frequencies of a spectrum."""
    return (
        len(names) > 12
        and all(re.fullmatch(r"0?\.\d+", name) for name in names[5:])
        and all(map(is_time_name, names[:4]))
    )


def _name_partitions(headers: list[str], above: list[str]) -> list[str]:
    """Tell repeated names apart by a line over them, such as 'TOTAL SEA  WIND SEA  SWELL'."""
    # NORA10 has them in this order, whether or not the line is kept.
    usual = ["total, wind sea, swell"] * ("W10" in headers and headers.count("HS") == 3)
    for line in above[::-1][:4] + usual:
        seas = re.findall(r"total|wind[ _]?(?:sea|waves?)|swell", line.lower())
        if "total" in seas and len(seas) > 1:
            nth = [headers[:i].count(name) for i, name in enumerate(headers)]
            return [
                name
                if headers.count(name) == 1 or n >= len(seas) or seas[n] == "total"
                else f"{name}_{re.sub('[ _]', '', seas[n])}"
                for name, n in zip(headers, nth, strict=True)
            ]
    return headers


def _find_header(
    above: list[list[str]], data: list[bool], width: int, spaced: bool
) -> tuple[int, list[str], bool]:
    """Return the likeliest header's row (or -1), its names, and whether it is certain."""
    best: tuple[tuple[float, ...], int, list[str]] = ((0,), -1, [])
    for place, row in enumerate(above):
        if is_spectral(_strip_comment_mark(row)):
            return place, _strip_comment_mark(row), True
        names, apart = _header_names(row, spaced), _strip_comment_mark(row)
        if len(names) < width == _filled_length(apart) and not spaced:
            names = apart[:width]
        words = [name for name in names if not is_value(name)]
        has_letters = re.search(r"[^\W\d_]", "".join(words))
        if data[place] or len(words) < max(2, 0.5 * width) or not has_letters:
            continue
        of_units = sum(is_unit(name.strip("()[]")) for name in names) >= min(2, len(names) / 3)
        variables = sum(recognise(split_unit(name)[0], loose=True) is not None for name in names)
        known = variables + sum(map(is_time_name, names)) * (not of_units)
        fitting = abs(len(names) - width) <= 1
        # A remark among the comments is no header unless it names something we know.
        if known or (len(names) == width if spaced or _is_comment(row) else True):
            certain = len(names) == width and variables >= 2
            rank = (fitting and known > 0, known > 0, not of_units, fitting, min(known, 3))
            best = max(best, ((*rank, place, certain), place, names))
    return best[1], best[2], bool(best[0][-1])


def _find_units(
    row: list[str], headers: list[str], lines: tuple[str, str] | None
) -> list[str] | None:
    """Return this row's units, if it gives any; aligned text has the header's line and its own."""
    if lines is not None:
        row = _UNIT_CELL.findall(lines[1].replace('"', " ")) or row
    cells = [cell.strip("()[] ") for cell in _strip_comment_mark(row)]
    if not any(is_unit(cell) or " since " in cell for cell in cells) or any(map(is_number, cells)):
        return None
    units = [*map(standard_unit, cells), *[""] * len(headers)][: len(headers)]
    if lines is None or len(cells) >= len(headers):
        return units
    # Without separators an empty unit leaves no trace, so each goes to the name above it.
    middles, start = [], 0
    for name in headers:
        start = max(lines[0].find(name.partition(" ")[0], start), start) + len(name)
        middles.append(start - len(name) / 2)
    units = [""] * len(headers)
    for found in _UNIT_CELL.finditer(lines[1]):
        distances = [abs(sum(found.span()) / 2 - middle) for middle in middles]
        units[distances.index(min(distances))] = standard_unit(found[0].strip("()[] "))
    return units


def _is_non_data(row: list[str], headers: list[str], line: int, source: str) -> bool:
    """Whether a row is a comment, a total or the header again; another header is refused."""
    if row[0][:1].isdigit():
        return False
    names = _header_names(row, False)
    shared = set(names) & set(headers) - {"", "MM", "mm"}
    if len(shared) >= 2 and not any(map(is_number, names)):
        if "".join(names).replace(" ", "") != "".join(headers).replace(" ", ""):
            raise ContourError(
                f"The columns of {source} change on line {line}. Split it there into two files."
            )
        return True
    return _is_comment(row) or bool(STATISTIC.fullmatch(row[0]))
