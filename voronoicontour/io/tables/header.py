"""Telling a table's header and units from its preamble and its rows."""

import re

from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import is_number, is_value
from voronoicontour.io.tables.times import is_time_name
from voronoicontour.naming import is_unit, recognise, split_unit, standard_unit
from voronoicontour.vocabulary import AGENCIES

# A spreadsheet's errors, such as #DIV/0!, start with # too.
COMMENT = re.compile(r"\s*\"?(#(?!N/A|[A-Z/0]+[!?])|%|//|!)")
STATISTIC = re.compile(
    r"(max|min)(imum)?\.?:?|(mean|average|median|total|sum|count|std|stdev):?", re.I
)
# Between blanks, a unit in brackets is one cell even if it holds blanks, as [ ] and [m s-1] do.
_UNIT_CELL = re.compile(r"\[[^\[\]]*\](?!\S)|\([^()]*\)(?!\S)|[^\s#%]+")


def decode_mike_header(lines: list[str]) -> list[str]:
    """Spell out the header of MIKE's ASCII export, whose units row has three codes an item."""
    for n, line in enumerate(lines[1:5], 1):
        if re.fullmatch(r"Unit(\t+\d+[\t ]+\d+[\t ]+\d+)+\s*", line):
            codes = line.split()[2::3]
            units = [AGENCIES["MIKE"]["units"].get(code, f"EUM {code}") for code in codes]
            names = re.sub(r", S(?=\t|$)", " swell", lines[n - 1])
            names = re.sub(r", W(?=\t|$)", " wind sea", names)
            return [*lines[: n - 1], names, "\t".join(["Unit", *units]), *lines[n + 1 :]]
    return lines


def filled_length(row: list[str]) -> int:
    """Return the row's length without its trailing empty cells."""
    length = len(row)
    while length and not row[length - 1]:
        length -= 1
    return length


def is_comment(row: list[str]) -> bool:
    return row[0][:1] in ("#", "%", "/", "!") and bool(COMMENT.match(row[0]))


def _strip_comment_mark(row: list[str]) -> list[str]:
    if not is_comment(row):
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
    return names[: filled_length(names)]


def is_spectral(names: list[str]) -> bool:
    """Whether a header is a buoy's date followed by the frequencies of a spectrum."""
    return (
        len(names) > 12
        and all(re.fullmatch(r"0?\.\d+", name) for name in names[5:])
        and all(map(is_time_name, names[:4]))
    )


def name_partitions(headers: list[str], above: list[str]) -> list[str]:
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


def find_header(
    above: list[list[str]], data: list[bool], width: int, spaced: bool
) -> tuple[int, list[str], bool]:
    """Return the likeliest header's row (or -1), its names, and whether it is certain."""
    best: tuple[tuple[float, ...], int, list[str]] = ((0,), -1, [])
    for place, row in enumerate(above):
        if is_spectral(_strip_comment_mark(row)):
            return place, _strip_comment_mark(row), True
        names, apart = _header_names(row, spaced), _strip_comment_mark(row)
        if len(names) < width == filled_length(apart) and not spaced:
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
        if known or (len(names) == width if spaced or is_comment(row) else True):
            certain = len(names) == width and variables >= 2
            rank = (fitting and known > 0, known > 0, not of_units, fitting, min(known, 3))
            best = max(best, ((*rank, place, certain), place, names))
    return best[1], best[2], bool(best[0][-1])


def find_units(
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


def is_non_data(row: list[str], headers: list[str], line: int, source: str) -> bool:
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
    return is_comment(row) or bool(STATISTIC.fullmatch(row[0]))
