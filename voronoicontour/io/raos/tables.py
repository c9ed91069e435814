"""Plain tables of an RAO: long, with a row an amplitude, or wide, with a column a heading."""

import csv
import re

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.design.responses.rao import Rao
from voronoicontour.errors import ContourError
from voronoicontour.io.raos.axes import (
    StatedUnits,
    is_frequency,
    is_heading,
    number_in,
    number_of,
    spell_plainly,
    to_angular,
    to_degrees,
    to_numbers,
)

Columns = dict[str, list[str]]
_AMPLITUDE = (
    r"(?<![a-z])(amp(l(itude)?)?|rao|mag(n(itude)?)?|mod(ulus)?|abs|response|value)s?(?![a-z])"
)
_PART = r"(re(al)?|im(ag[a-z]*)?)(?![a-z])"
_WAVE_SIZE = r"(wave|incident|input)[ _.-]*(amp|height|elev|slope|steep)|zeta|ζ"
# What a table may list beside a response, and is none.
_CONDITION = r"(?<![a-z])(speed|froude|depth|draft|draught|damping|index|wave[ _]?(length|number))"
_NOT_LINEAR = r"(?<![a-z])(db|decibels?|log|ln|squared)(?![a-z])|(rao|\|) ?(\^|\*\*) ?2|rao²"
_PHASE = r"phase|(?<![a-z])(pha|(arg|lag)(?![a-z]))"
_CHOOSE = "Choose with --rao-select (select= in Python)"


class NothingToSelectError(ContourError):
    """A selection was made of a file that offers no choice."""


def split_columns(text: str, source: str) -> Columns:
    """Return the cells under the last line of names; that line may be a comment."""
    lines = [line for line in text.split("\n") if line.strip()]
    body = [line for line in lines if line.lstrip()[0] not in "#%!"] or [""]
    separator = next((mark for mark in "\t;," if mark in body[-1]), None)

    def split(line: str) -> list[str]:
        line = line.lstrip(" ").lstrip("#%!")
        if separator is None:
            return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line)
        return [
            cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=separator), [])
        ]

    width = len(split(body[-1]))
    for index, line in enumerate(lines[:200]):
        names = split(line)
        if len(names) >= max(width, 2) and any(is_frequency(n) or is_heading(n) for n in names):
            kept = set(body)
            rows = [split(each) for each in lines[index + 1 :] if each in kept]
            following = split(lines[index + 1]) if index + 1 < len(lines) else []
            if rows and (lines[index + 1] in kept or len(following) != width):
                return _as_columns(names, rows, source)
    raise ContourError(
        f"{source} has no header that names a frequency or a period. Give it one, such as "
        "'omega (rad/s), heading (deg), amplitude'."
    )


def _as_columns(names: list[str], rows: list[list[str]], source: str) -> Columns:
    if odd := [row for row in rows if len(row) != len(names)]:
        raise ContourError(
            f"{source} has {len(names)} columns, but the row {' '.join(odd[0])[:40]!r} has "
            f"{len(odd[0])}. Correct it."
        )
    if np.isnan([number_in(cell) for cell in rows[0]]).all() and len(rows) > 1:
        names = [
            f"{n} ({u.strip('()[]')})" if u else n for n, u in zip(names, rows.pop(0), strict=True)
        ]
    if len(set(names)) < len(names):
        raise ContourError(f"{source} repeats a column's name. Give each column its own.")
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    # An unnamed column is a saved index, or what a last separator leaves.
    return {name: cells for name, cells in columns.items() if name}


def read_columns(columns: Columns, source: str, stated: StatedUnits, select: str | None) -> Rao:
    """Return the one RAO that the table holds, or that `select` chooses."""
    columns, chosen = _select(columns, select, source)
    numeric = [name for name, cells in columns.items() if np.isfinite(number_in(cells[0]))]
    plain = [name for name in numeric if number_of(name) is None]
    frequency = next((name for name in plain if is_frequency(name)), None)
    heading = next((name for name in plain if is_heading(name) and name != frequency), None)
    for name, cells in columns.items():
        if name not in numeric and len(kinds := list(dict.fromkeys(cells))) > 1:
            if np.isfinite(number_in(cells[-1])):
                to_numbers(cells, repr(name), source)
            raise ContourError(
                f"{source} holds an RAO for each {name}: {', '.join(kinds[:12])}. {_CHOOSE}, as in "
                f"{name}={kinds[0]}."
            )
    axes = [name for name in plain if is_frequency(name) or name == heading]
    others = [n for n in numeric if n not in axes and not re.search(_PHASE, spell_plainly(n))]
    numbered = {name: label for name in others if (label := number_of(name))}

    def numbers(name: str) -> Floats:
        return to_numbers(columns[name], repr(name), source)

    if numbered and not chosen and (frequency is None) != (heading is None):
        across, header = (
            to_numbers([*numbered.values()], "its header", source),
            next(iter(numbered)),
        )
        _require_linear([*numbered], source)
        table = np.column_stack([numbers(name) for name in numbered])
        if frequency is not None:
            # A unit in brackets is as likely the amplitudes', so it does not settle the headings'.
            headings = to_degrees(across, re.sub(r"\w+\s*/\s*m", "", header), stated, source)
            omega = to_angular(numbers(frequency), frequency, stated, source)
            return Rao(omega, headings, table, source=source)
        assert heading is not None
        headings = to_degrees(numbers(heading), heading, stated, source)
        return Rao(to_angular(across, header, stated, source), headings, table.T, source=source)
    if frequency is None:
        raise ContourError(
            f"{source} has no column of frequencies or periods. Name one, as in 'omega (rad/s)'."
        )
    names = [chosen] if chosen else _amplitude_columns({n: columns[n] for n in others}, source)
    _require_linear(names, source)
    values = np.hypot(*map(numbers, names)) if len(names) == 2 else numbers(names[0])
    unit = found[1] if (found := re.search(r"[(\[]\s*(.*?)\s*/\s*m\s*[)\]]", names[0])) else ""
    omega = to_angular(numbers(frequency), frequency, stated, source)
    if heading is None:
        return Rao(omega, None, values[:, None], unit, source)
    headings = to_degrees(numbers(heading), heading, stated, source)
    return Rao(*_pivot(omega, headings, values, source), unit, source)


def _select(columns: Columns, select: str | None, source: str) -> tuple[Columns, str | None]:
    """Keep the rows that have each value; also return the column that was named, if any."""
    chosen = None
    for entry in [] if select is None else str(select).split(","):
        name, _, value = (part.strip().lower() for part in entry.rpartition("="))
        plain = {re.sub(r"\s*[(\[].*", "", header).lower(): header for header in columns}
        if not name and value in plain:
            chosen = plain[value]
            continue
        searched = [plain[name]] if name in plain else [] if name else list(columns)
        matches = (
            [
                cell.lower() == value or bool(name and number_in(cell) == number_in(value))
                for cell in columns[header]
            ]
            for header in searched
        )
        if (rows := next(filter(any, matches), None)) is None:
            known = dict.fromkeys(columns[plain[name]] if name in plain else columns)
            texts = any(np.isnan(number_in(cells[0])) for cells in columns.values())
            asked = {part.partition("=")[0].strip().lower() for part in str(select).split(",")}
            raise (ContourError if texts or asked & {*plain} else NothingToSelectError)(
                f"{source} has nothing for {entry.strip()!r}. It has {', '.join([*known][:12])}."
            )
        columns = {
            header: [cell for cell, kept in zip(cells, rows, strict=True) if kept]
            for header, cells in columns.items()
        }
    return columns, chosen


def _amplitude_columns(columns: Columns, source: str) -> list[str]:
    """Return the column of amplitudes, or those of their real and imaginary parts, if plain."""

    def matching(pattern: str) -> list[str]:
        return [name for name in columns if re.search(pattern, spell_plainly(name))]

    parts, conditions = matching(f"^{_PART}"), matching(_CONDITION)
    names = [name for name in columns if name not in conditions]
    named = [name for name in matching(_AMPLITUDE) if name not in parts + conditions]
    found = named or parts or names
    # Any other column that varies may be the response, whatever it is called.
    rivals = [n for n in names if n not in found + parts and len(set(columns[n])) > 1]
    # Beside the waves' own size, a response may not be per metre.
    waves = [
        n for n in matching(_WAVE_SIZE) if not re.search(f"(/|per)[ _]*({_WAVE_SIZE})", n.lower())
    ]
    if len(found) == (2 if found is parts else 1) and not rivals and not waves:
        return found
    raise ContourError(
        f"{source} needs one column of amplitudes, per metre of wave amplitude; it has "
        f"{', '.join(columns) or 'none'}. Which is it? {_CHOOSE}, giving the column's name."
    )


def _require_linear(names: list[str], source: str) -> None:
    for name in names:
        if re.search(_NOT_LINEAR, name.lower()):
            raise ContourError(
                f"{source} has {name[:40]!r}, which is not a linear amplitude. Convert it to the "
                "response per metre of wave amplitude, and rename the column."
            )


def _pivot(
    omega: Floats, headings: Floats, values: Floats, source: str
) -> tuple[Floats, Floats, Floats]:
    (rows, row), (columns, column) = (np.unique(x, return_inverse=True) for x in (omega, headings))
    if len(rows) * len(columns) <= len(values):
        table = np.full((len(rows), len(columns)), np.nan)
        table[row, column] = values
        if (table[row, column] != values).any():
            raise ContourError(
                f"{source} has several amplitudes for one frequency and heading, so it holds "
                f"several RAOs. {_CHOOSE}, as in speed=0."
            )
        if not np.isnan(table).any():
            return rows, columns, table
    raise ContourError(
        f"{source} has {len(rows)} frequencies and {len(columns)} headings, but not an amplitude "
        "for each pair. Give every heading the same frequencies."
    )
