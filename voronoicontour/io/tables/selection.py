"""Deciding which of a sheet's columns are the variables."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from voronoicontour.errors import ContourError, suggestion, warn
from voronoicontour.io.tables.columns import AbsentError, Column, Sheet
from voronoicontour.io.tables.quality import missing_marks
from voronoicontour.naming import DIRECTIONS, LOOSE, PERIODS, POSITIVE, is_wind, normalise_name

_ROLES = {name.lower(): name for name in (*POSITIVE, *DIRECTIONS)}
_ROLES |= {"dir": "WaveDir", "wind": "U10"}
_WORDS = {
    "Hs": "wave height",
    "Tz": "zero-crossing period",
    "Tp": "peak period",
    "Te": "energy period",
    "Tm01": "mean period Tm01",
    "Tm": "mean period",
    "U10": "wind speed",
    "Current": "current speed",
    "WaveDir": "wave direction",
    "WindDir": "wind direction",
    "CurrentDir": "current direction",
}


@dataclass(frozen=True)
class Choice:
    """A chosen column, its name in the record, and the variable it is known to be."""

    column: Column
    name: str
    role: str | None


def role_of(text: str) -> str | None:
    """Return the variable that a word of --columns stands for, such as hs, wave_dir or u100."""
    wind = text.upper() if is_wind(text.upper()) else None
    return _ROLES.get(normalise_name(text), wind) if re.fullmatch(r"[\w .-]+", text) else None


def choose(sheet: Sheet, wanted: Sequence[str] | None) -> list[Choice]:
    """Return the wanted columns, or by default wave height and the best period, or else wind."""
    if wanted is None:
        return _by_default(sheet)
    roles = {role_of(text) for text in wanted}
    words = {normalise_name(text.rpartition("=")[2]) for text in wanted}
    sheet.prepare(
        [
            column
            for number, column in enumerate(sheet.columns, 1)
            if words & {normalise_name(column.header), normalise_name(column.name), str(number)}
            or (column.claim and column.claim[0] in roles)
        ]
    )
    choices = [_named(sheet, name, wanted) for name in wanted]
    if len({id(each.column) for each in choices}) < len(choices):
        raise ContourError(f"The same column is named twice in {list(wanted)}. Give each once.")
    # A bare 'direction' is of the one thing that is chosen with it.
    sizes = {"U10" if is_wind(each.name) else each.name for each in choices}
    owner = {"U10": "WindDir", "Current": "CurrentDir"}
    if "Hs" not in sizes and len(kinds := [owner[s] for s in sizes if s in owner]) == 1:
        bare = [re.fullmatch(r"dir(ection)?", each.column.name, re.I) for each in choices]
        choices = [
            replace(each, name=kinds[0], role=kinds[0]) if is_bare else each
            for each, is_bare in zip(choices, bare, strict=True)
        ]
    names = [each.name for each in choices]
    # Two columns of one kind, such as two buoys' heights, keep their own names.
    return [c if names.count(c.name) == 1 else replace(c, name=c.column.name) for c in choices]


def _by_default(sheet: Sheet) -> list[Choice]:
    claims = {column.claim[0] for column in sheet.columns if column.claim}
    likely = ("Hs", next((role for role in (*PERIODS, "U10") if role in claims), None))
    sheet.prepare([c for c in sheet.columns if c.claim and c.claim[0] in likely])
    if (height := _by_role(sheet, "Hs")) is None:
        raise _absent(sheet, "wave height")
    period, rows = None, _usable(height.column)
    for role in PERIODS:
        # A later kind of period must cover twice as much to be preferred.
        if period is None or _usable(period.column) < rows / 2:
            other = _by_role(sheet, role)
            if other and (period is None or _usable(period.column) < _usable(other.column) / 2):
                period = other
    if period is None:
        if (wind := _by_role(sheet, "U10")) is None:
            raise _absent(sheet, "wave period")
        sheet.notes.append("The file has no wave period, so wave height and wind are used.")
        return [height, wind]
    if period.role != "Tz":
        sheet.notes.append(
            f"No zero-crossing period covers the record, so the {_WORDS[period.name]} is used."
        )
    return [height, period]


def _as_it_is(column: Column) -> Choice:
    role = column.meaning[0] if column.meaning else None
    return Choice(column, role or column.name, role)


def _named(sheet: Sheet, text: str, wanted: Sequence[str]) -> Choice:
    word, _, rest = (part.strip() for part in text.partition("="))
    if rest and (role := role_of(word)):
        column = (_called(sheet, rest) or [_named(sheet, rest, wanted).column])[0]
        if role == "U10" and column.height and column.height > 10:
            warn(
                f"{column.header} is declared at {column.height:g} m, and is labelled U10 only "
                f"because of {text}. Write just {rest} to have it as U{column.height:g}."
            )
        return Choice(column, role, role)
    role, found = role_of(text), _called(sheet, text)
    if found and role is not None:
        # Alone, ERA5's u10 asks for the speed; beside v10 it is the component.
        others = [c for name in wanted if name != text for c in _called(sheet, name)]
        paired = any(found[0] in c.parts and set(others) & set(c.parts) for c in sheet.columns)
        if not paired and not (found[0].meaning and _usable(found[0])):
            choice = _by_role(sheet, role)
            if choice or is_wind(role) or role in ("Hs", *PERIODS[:2]):
                return choice or _no_such(sheet, role, found[0])
    if found:
        return _as_it_is(found[0])
    if role is not None:
        return _by_role(sheet, role) or _no_such(sheet, role, None)
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(sheet.columns):
        return _as_it_is(sheet.columns[int(text) - 1])
    raise AbsentError(
        f"{sheet.source} has no column "
        f"{text!r}.{suggestion(text, (c.header for c in sheet.columns))} "
        f"Its columns are: {_listed(sheet)}."
    )


def _called(sheet: Sheet, text: str) -> list[Column]:
    """Return the one column of this name, or none."""
    own = [column for column in sheet.columns if not column.parts]
    for same in (str.strip, normalise_name):
        found = [c for c in own if same(text) and same(text) in (same(c.header), same(c.name))]
        if len(found) > 1:
            raise ContourError(
                f"Several columns of {sheet.source} are called {text!r}. Choose by number, from 1: "
                f"{_listed(sheet)}."
            )
        if found:
            return found
    return []


def _no_such(sheet: Sheet, role: str, namesake: Column | None) -> Choice:
    if (
        namesake
        and is_wind(role)
        and (said := namesake.standard or namesake.long)
        and not namesake.claim
    ):
        raise ContourError(
            f"{namesake.header} in {sheet.source} is declared as {said!r}, not as a wind speed. "
            "Download both components (u10 and v10) or the speed."
        )
    raise _absent(sheet, _WORDS.get(role, f"wind speed at {role[1:]} m"))


def _usable(column: Column) -> int:
    """Count the values that are neither missing nor, for a period, zero."""
    role = column.meaning[0] if column.meaning else None
    absent = missing_marks(column.values, role, column.unit)
    return int((~absent & ((column.values != 0) | (role not in PERIODS))).sum())


def _by_role(sheet: Sheet, role: str) -> Choice | None:
    claims = [
        (c.claim[1], bool(c.parts), c) for c in sheet.columns if c.claim and c.claim[0] == role
    ]
    # A file's own speed comes before one computed from components.
    for rank in sorted({(computed, rank) for rank, computed, _ in claims}):
        best = [
            c for r, computed, c in claims if (computed, r) == rank and c.meaning and _usable(c)
        ]
        if len(best) > 1:
            raise ContourError(
                f"It is unclear which column of {sheet.source} is the {_WORDS.get(role, role)}: "
                f"{' or '.join(c.header for c in best)}. Choose with --columns from: "
                f"{_listed(sheet)}."
            )
        if best:
            if rank[1] >= LOOSE:
                sheet.notes.append(f"The column {best[0].header!r} is taken as {role}.")
            return Choice(best[0], role, role)
    if role == "U10" and (aloft := [height for height in winds(sheet) if height > 10]):
        sheet.notes.append(
            f"The file has no wind at 10 m, so its lowest, at {aloft[0]:g} m, is used."
        )
        return _by_role(sheet, f"U{aloft[0]:g}")
    return None


def winds(sheet: Sheet, *, directions: bool = False) -> dict[float, str]:
    """Return by declared height, lowest first, the name of each wind speed, or direction."""
    found: dict[float, str] = {}
    for column in sheet.columns:
        kind = column.claim[0] if column.claim else ""
        if (kind == "WindDir" if directions else is_wind(kind)) and column.height:
            found.setdefault(column.height, kind if column.parts else column.header)
    return dict(sorted(found.items()))


def choose_any(sheet: Sheet, wanted: Sequence[str]) -> list[Choice | None]:
    """Return each wanted column that the sheet has, and None for the others."""
    choices: list[Choice | None] = [None] * len(wanted)
    for index, text in enumerate(wanted):
        with suppress(AbsentError):
            choices[index] = _named(sheet, text, wanted)
    return choices


def _listed(sheet: Sheet) -> str:
    return ", ".join(column.header[:60] for column in sheet.columns[:80] if not column.parts)


def _absent(sheet: Sheet, what: str) -> AbsentError:
    return AbsentError(
        f"{sheet.source} has no column with values that is recognised as the {what}. Its columns "
        f"are: {_listed(sheet)}. Name them with --columns, as in hs=NAME,tz=NAME."
    )
