"""Scatter tables: how often each class of sea state occurs, in rows or as a matrix."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import is_blank, is_number, parse_class, parse_numbers
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.layout import split
from voronoicontour.io.tables.sheets import close_classes
from voronoicontour.naming import is_unit, normalise_name, recognise, split_unit, standard_unit
from voronoicontour.records.audit.draft import Draft

_TOTAL = re.compile(
    r"(row |col(umn)? )?(sum\w*|tot\w*|all|cum\w*|acc\w*|marg\w*|gesamt|[σ∑])\b.*", re.I
)
_SHARE = r"percent(age)?|pct|perc|prob(ability)?|p|fraction|share|permille|ppt"
_COUNT = re.compile(
    rf"(n|no|num|number|rel|relative)?(of)?(counts?|n|number|occurr?ences?|occ|obs(ervations)?|states"
    rf"|seastates|freq(uency)?|weights?|hours|anzahl|häufigkeit|nombre|{_SHARE})(ofoccurrence)?(pct|percent)?"
)
_EDGE = re.compile(r"(.+?)[ _]*(min|low(?:er)?|lo|from|max|high|upper|hi|to)", re.I)


def matrix_sheet(lines: list[str], source: str) -> Sheet | None:
    """Return the cells of a scatter matrix as rows, or None if the lines hold none."""
    for separator in ("\t", ";", "|", ",", " "):
        rows = [split(line, separator) if separator in line else [] for line in lines]
        for top, row in enumerate(rows[:40]):
            if len(row) > 2 and (sheet := _read_matrix(lines, rows, top, source, separator == " ")):
                return sheet
    return None


def _are_monotonic(classes: list[tuple[float, float]]) -> bool:
    steps = np.diff([max(low, -1e9) + min(high, 1e9) for low, high in classes])
    return len(classes) >= 3 and bool((steps > 0).all() or (steps < 0).all())


def _read_matrix(
    lines: list[str], rows: list[list[str]], top: int, source: str, spaced: bool
) -> Sheet | None:
    """Read a matrix whose row `top` holds the classes of its columns."""
    head = rows[top]
    across = {i: each for i, cell in enumerate(head) if (each := parse_class(cell))}
    first, last = min(across, default=0), max(across, default=0)
    contiguous = len(across) == last - first + 1
    if not (contiguous and _are_monotonic([*across.values()]) and (first or spaced)):
        return None
    if any(cell and not _TOTAL.match(cell) for cell in head[last + 1 :]):
        return None
    # Without separators the corner may be any number of words, or none.
    label = 0 if spaced else first - 1
    below = enumerate(rows[top + 1 :], top + 1)
    body = [(n, row) for n, row in below if len(row) > label and parse_class(row[label])]
    down = [each for _, row in body if (each := parse_class(row[label]))]
    if not _are_monotonic(down) or (not first and {len(row) for _, row in body} == {len(head)}):
        return None
    cells = []
    for n, row in body:
        found = row[label + 1 :]
        if spaced and len(found) < len(across):
            found = _aligned_cells(lines[top], lines[n])[first:]
        cells += (found + [""] * len(across))[: len(across)]
    counts, unreadable, _ = parse_numbers([cell.rstrip("% ") for cell in cells])
    if len(unreadable) > len(cells) / 4 or np.isnan(counts).all():
        return None
    _refuse_unlabelled_rows(rows, top, [n for n, _ in body], label, len(across), source)
    if wrong := [*unreadable, *np.flatnonzero(counts < 0)]:
        raise ContourError(
            f"Line {body[wrong[0] // len(across)][0] + 1} of the scatter table {source} has "
            f"{cells[wrong[0]][:40]!r} for a count. Give a number, or leave the cell empty."
        )
    counts = np.nan_to_num(counts)
    totals = [row[label + 1 + len(across)] for _, row in body if len(row) > label + 1 + len(across)]
    notes = _check_totals(counts.reshape(len(down), -1), totals)
    margin = [c for row in rows[top + 1 :] for c in row[: label + 1] if not parse_class(c)]
    corner = " ".join([*head[:first], *margin])
    ends = [close_classes(np.array(each)) for each in (down, [*across.values()])]
    names = _name_axes(corner, " ".join(lines[:top][::-1]), ends, notes)
    grid = np.repeat(ends[0], len(across), axis=0), np.tile(ends[1], (len(down), 1))
    columns = [_class_column(*name, each) for name, each in zip(names, grid, strict=True)]
    share = re.search(r"%|per ?cent", " ".join([*lines[: top + 1], *cells]), re.I)
    header = "percent" if share else "count"
    columns.append(Column(header, header, "", lambda: counts))
    return Sheet(source, columns, lambda: None, notes)


def _refuse_unlabelled_rows(
    rows: list[list[str]], top: int, body: list[int], label: int, width: int, source: str
) -> None:
    """Refuse a row of counts below `top` whose cell `label` is neither a class nor a total."""
    for n, row in enumerate(rows[: body[-1] + 2]):
        if n <= top or n in body or sum(map(is_number, row[label + 1 :])) <= width / 2:
            continue
        # A last line with no label may hold the totals.
        last_unlabelled = n > body[-1] and not row[label]
        if not (last_unlabelled or _TOTAL.match(" ".join(row[: label + 1]).strip())):
            raise ContourError(
                f"Line {n + 1} of the scatter table {source} has {row[label][:40]!r} for its "
                "class. Give its middle, or its range as in 1.5-2."
            )


def _aligned_cells(head: str, line: str) -> list[str]:
    """Return the cell of an aligned line under each word of the header, past the line's label."""
    middles = np.array([sum(word.span()) / 2 for word in re.finditer(r"\S+", head)])
    cells = [""] * len(middles)
    for word in list(re.finditer(r"\S+", line))[1:]:
        cells[np.abs(middles - sum(word.span()) / 2).argmin()] = word[0]
    return cells


def _check_totals(counts: Floats, totals: list[str]) -> list[str]:
    if len(totals) != len(counts) or all(map(is_blank, totals)):
        return []
    stated = np.nansum(parse_numbers([each.rstrip("% ") for each in totals])[0])
    if abs(stated - counts.sum()) <= 0.01 * stated:
        return []
    sums = f"The table's cells sum to {counts.sum():g}, and its totals to {stated:g}."
    return [f"{sums} The cells are used."]


def _class_column(name: str, unit: str, ends: Floats) -> Column:
    low, high = ends.T
    return Column(name, name, unit, lambda: (low + high) / 2, widths=lambda: high - low)


def _name_axes(
    corner: str, title: str, ends: list[Floats], notes: list[str]
) -> list[tuple[str, str]]:
    """Return the name and unit of the rows' variable and the columns'."""
    found: dict[str, tuple[str, str]] = {}
    for text in (corner, title):
        words = re.findall(r"[(\[][^)\]]*[)\]]|[^\s,;|/\\()\[\]:\"]+", text)
        for start in range(len(words)):
            for stop in range(min(start + 5, len(words)), start, -1):
                name, unit = split_unit(" ".join(words[start:stop]))
                if (known := recognise(name)) and name[0] not in "([" and len(found) < 2:
                    after = standard_unit("".join(words[stop : stop + 1]).strip("()[]"))
                    # 'Peak period' has been found before 'period' is.
                    if known[0] != "Tm" or not any(key[0] == "T" for key in found):
                        found.setdefault(known[0], (known[0], unit or after * is_unit(after)))
                    break
    found |= {} if "Hs" in found or len(found) == 2 else {"Hs": ("Hs", "")}
    if len(found) < 2:
        found["Tm"] = ("period", "")
        notes.append(
            "The table does not name its period. Say which it is with --columns hs,tz=period."
        )
    names = list(found.values())
    if len(found) == 2 and "Hs" in found and any(key[0] == "T" for key in found):
        # Corners are written both ways round, but waves would break if heights were the larger.
        heights = int((ends[0].min(), ends[0].max()) > (ends[1].min(), ends[1].max()))
        if found["Hs"][1] in ("", "m") and (names[heights][0] != "Hs"):
            names.reverse()
    notes.append(
        f"The table is read as a scatter matrix, with {names[0][0]} down and {names[1][0]} across."
    )
    return names


def add_classes(sheet: Sheet) -> None:
    """Give a scatter table a column of middles for each pair such as Hs_min and Hs_max."""
    if count_column(sheet) is None:
        return
    pairs: dict[str, list[Column]] = {}
    for column in sheet.columns:
        if (edge := _EDGE.fullmatch(column.name)) and recognise(edge[1]):
            pairs.setdefault(edge[1], []).append(column)
    for name, pair in pairs.items():
        if len(pair) == 2 and not any(column.name == name for column in sheet.columns):
            ends = np.sort(np.column_stack([each.values for each in pair]), axis=1)
            sheet.columns.append(_class_column(name, pair[0].unit, ends))


def count_column(sheet: Sheet) -> Column | None:
    """Return the column that says how often each row occurs; counts come before shares."""
    found = [
        c for c in sheet.columns if _COUNT.fullmatch(normalise_name(c.name)) or c.header == "%"
    ]
    return min(found, key=_is_share, default=None)


def unnamed_count(sheet: Sheet, chosen: list[Column]) -> Column | None:
    """Return the one other column of a table that lists each cell of a lattice once."""
    others = [each for each in sheet.columns if each not in chosen]
    if len(others) != 1 or others[0].declared_role or not 10 <= len(chosen[0].values) <= 100_000:
        return None
    cells = np.column_stack([each.values for each in chosen])
    # Measurements that are rounded this coarsely would repeat.
    coarse = all(len(np.unique(each)) <= len(cells) / 3 for each in cells.T)
    if len(chosen) < 2 or not coarse or len(np.unique(cells, axis=0)) < len(cells):
        return None
    with suppress(ContourError):
        return others[0] if (others[0].values >= 0).all() else None
    return None


def _is_share(column: Column) -> bool:
    named = re.fullmatch(rf"\w*({_SHARE})", normalise_name(column.name))
    return "%" in column.header or bool(named)


def apply_counts(draft: Draft, column: Column, widths: list[Floats | None]) -> Draft:
    """Return the draft with a weight and a cell for each row, if its values are classes."""
    counts, classes = column.values, [np.unique(v.values[draft.good]) for v in draft.variables]
    # Classes recur from row to row; a column of distinct measurements is not of classes.
    binned = all(0 < len(each) <= max(0.6 * draft.good.sum(), 5) for each in classes)
    numbered = (np.diff(counts) == 1).all()
    if numbered or (len(normalise_name(column.name)) == 1 and not binned):
        return draft
    if (counts < 0).any() or not np.nansum(counts[draft.good]) > 0:
        raise ContourError(
            f"The column {column.header!r} of {draft.source} is taken as how often each row "
            "occurs, but it is negative or empty. Correct it, or rename it if it is something "
            "else."
        )
    total, least = np.nansum(counts), np.nanmin(counts[counts > 0])
    if _is_share(column) or (np.nanmax(counts % 1) > 0 and (total < 1001 or least < 1)):
        # Its rarest class was seen at least once. Finer shares come from a model, not from counts.
        counts = counts * (states := float(np.clip(np.round(total / least), 1000, 1e6))) / total
        draft.notes.append(
            f"{column.header!r} gives shares, which sum to {total:.4g}, and no number of states. "
            f"They are taken as {states:,.0f} states, from the smallest share."
        )
    else:
        draft.notes.append(
            f"Each row stands for the states in {column.header!r}: {total:,.0f} in all."
        )
    draft.weights = counts
    for index, (middles, given) in enumerate(zip(classes, widths, strict=True)):
        variable = draft.variables[index]
        if given is None or not (given > 0).any():
            given = _class_widths(middles, variable.values) if binned and len(middles) > 1 else None
        given = None if given is None else np.nan_to_num(given)
        draft.variables[index] = replace(variable, widths=given)
    return draft.take(counts > 0)


def _class_widths(middles: Floats, values: Floats) -> Floats:
    """Return the width of each value's class. A wide gap beside a narrow one is an empty class."""
    gaps = np.diff(middles)
    if np.allclose(gaps / gaps.min(), np.round(gaps / gaps.min()), atol=0.02):
        return np.full(len(values), gaps.min())
    return np.interp(values, middles, np.gradient(middles))
