"""Deciding which of a sheet's columns are the variables."""

from collections.abc import Sequence

import numpy as np

from voronoicontour.errors import ContourError, suggestion
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.quality import missing_marks
from voronoicontour.naming import PERIODS, squeezed

ROLES = {"hs": "Hs", "tz": "Tz", "tp": "Tp", "u10": "U10"}
_WORDS = {
    "Hs": "wave height",
    "Tz": "zero-crossing period",
    "Tp": "peak period",
    "U10": "wind speed",
}
# A chosen column, its name in the record, and the variable it is known to be.
Choice = tuple[Column, str, str | None]


def choose(sheet: Sheet, wanted: Sequence[str] | None) -> list[Choice]:
    """Return the wanted columns, or by default wave height and the best period."""
    if wanted is None:
        height = _by_role(sheet, "Hs")
        period = height and _by_role(sheet, "Tz")
        if height and (period is None or _usable(period[0]) < _usable(height[0]) / 2):
            peak = _by_role(sheet, "Tp")
            if peak and (period is None or _usable(period[0]) < _usable(peak[0]) / 2):
                period = peak
                sheet.notes.append(
                    "No zero-crossing period covers the record, so the peak period is used."
                )
        if height is None or period is None:
            raise _absent(sheet, "wave height" if height is None else "wave period")
        return [height, period]
    choices = [_named(sheet, name, wanted) for name in wanted]
    if len({id(column) for column, _, _ in choices}) < len(choices):
        raise ContourError(f"The same column is named twice in {list(wanted)}. Give each once.")
    names = [name for _, name, _ in choices]
    # Two columns of one kind, such as two wind heights, keep their own names.
    return [(c, name if names.count(name) == 1 else c.name, role) for c, name, role in choices]


def _named(sheet: Sheet, text: str, wanted: Sequence[str]) -> Choice:
    role, _, rest = (part.strip() for part in text.partition("="))
    if rest and role.lower() in ROLES:
        return _named(sheet, rest, wanted)[0], ROLES[role.lower()], ROLES[role.lower()]
    components = _wind_components(sheet)
    both = components and any(squeezed(name) == squeezed(components[1].name) for name in wanted)
    if text.lower() == "u10" and components and not both:
        return _by_role(sheet, "U10") or (components[0], text, None)
    for same in (str.strip, squeezed):
        found = [
            c for c in sheet.columns if same(text) and same(text) in (same(c.header), same(c.name))
        ]
        if len(found) > 1:
            raise ContourError(
                f"Several columns of {sheet.source} are called {text!r}. Choose by number, from 1: "
                f"{_listed(sheet)}."
            )
        if found:
            meaning = None if components and found[0] is components[0] else found[0].meaning
            if text.lower() in ROLES and not (found[0].meaning and _usable(found[0])):
                break
            return (
                found[0],
                meaning[0] if meaning else found[0].name,
                meaning[0] if meaning else None,
            )
    if text.lower() in ROLES:
        if choice := _by_role(sheet, ROLES[text.lower()]):
            return choice
        raise _absent(sheet, _WORDS[ROLES[text.lower()]])
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(sheet.columns):
        column = sheet.columns[int(text) - 1]
        return (
            column,
            column.meaning[0] if column.meaning else column.name,
            column.meaning[0] if column.meaning else None,
        )
    raise ContourError(
        f"{sheet.source} has no column "
        f"{text!r}.{suggestion(text, (c.header for c in sheet.columns))} "
        f"Its columns are: {_listed(sheet)}."
    )


def _usable(column: Column) -> int:
    """Count the values that are neither missing nor, for a period, zero."""
    role = column.meaning[0] if column.meaning else None
    absent = missing_marks(column.values, role, column.unit)
    return int((~absent & ((column.values != 0) | (role not in PERIODS))).sum())


def _by_role(sheet: Sheet, role: str) -> Choice | None:
    components = _wind_components(sheet) if role == "U10" else None
    ranked = [
        (column.meaning[1], column)
        for column in sheet.columns
        if column.meaning
        and column.meaning[0] == role
        and column not in (components or ())
        and _usable(column)
    ]
    best = [column for rank, column in ranked if rank == min(rank for rank, _ in ranked)]
    if len(best) > 1:
        raise ContourError(
            f"It is unclear which column of {sheet.source} is the {_WORDS[role]}: "
            f"{' or '.join(c.header for c in best)}. Choose with --columns from: {_listed(sheet)}."
        )
    if best:
        return best[0], role, role
    if components is None:
        return None
    east, north = components
    sheet.notes.append(
        f"The wind speed is computed from the components {east.name} and {north.name}."
    )
    absent = missing_marks(east.values, None, "") | missing_marks(north.values, None, "")
    speed = np.where(absent, np.nan, np.hypot(east.values, north.values))
    return Column(f"{east.name}, {north.name}", role, east.unit, lambda: speed), role, role


def _wind_components(sheet: Sheet) -> tuple[Column, Column] | None:
    """Find a pair such as ERA5's, whose u10 is the eastward wind and not the speed."""
    for pair in (
        ("u10", "v10"),
        ("eastwardwind", "northwardwind"),
        ("xwind", "ywind"),
        ("uwnd", "vwnd"),
    ):
        found = [
            [c for c in sheet.columns if name in map(squeezed, (c.name, *c.aliases))]
            for name in pair
        ]
        if all(found):
            return found[0][0], found[1][0]
    return None


def _listed(sheet: Sheet) -> str:
    return ", ".join(column.header[:60] for column in sheet.columns[:80])


def _absent(sheet: Sheet, what: str) -> ContourError:
    return ContourError(
        f"{sheet.source} has no column with values that is recognised as the {what}. Its columns "
        f"are: {_listed(sheet)}. Name them with --columns, as in hs=NAME,tz=NAME."
    )
