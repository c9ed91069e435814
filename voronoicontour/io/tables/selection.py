"""Deciding which of a sheet's columns are the variables."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NoReturn

from voronoicontour.errors import ContourError, suggestion, warn
from voronoicontour.io.tables.columns import Column, MissingVariableError, Sheet
from voronoicontour.io.tables.derived import combine_partitions, offer_partitions
from voronoicontour.io.tables.quality import missing_marks
from voronoicontour.naming import DIRECTIONS, LOOSE, PERIODS, POSITIVE, is_wind, normalise_name

_ROLES = {name.lower(): name for name in (*POSITIVE, *DIRECTIONS)}
_ROLES |= {"dir": "WaveDir", "wind": "U10"}
_AT_DEPTH = re.compile(r"(.+?) *@ *(\d+(?:\.\d+)?) ?m?")
_LABELS = {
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
    text = deep[1] if (deep := _AT_DEPTH.fullmatch(text)) else text
    wind = text.upper() if is_wind(text.upper()) else None
    return _ROLES.get(normalise_name(text), wind) if re.fullmatch(r"[\w .-]+", text) else None


def choose(sheet: Sheet, wanted: Sequence[str] | None) -> list[Choice]:
    """Return the wanted columns, or by default wave height and the best period, or else wind."""
    if wanted is None:
        return _choose_default(sheet)
    roles = {role_of(text) for text in wanted} - {None}
    words = {normalise_name(text.rpartition("=")[2]) for text in wanted}
    likely = [
        column
        for number, column in enumerate(sheet.columns, 1)
        if words & {normalise_name(column.header), normalise_name(column.name), str(number)}
        or column.role in roles
    ]
    sheet.prepare(likely)
    choices = [_choose_by_text(sheet, name, wanted) for name in wanted]
    if len({id(each.column) for each in choices}) < len(choices):
        raise ContourError(f"The same column is named twice in {list(wanted)}. Give each once.")
    # A bare 'direction' is of the one thing that is chosen with it.
    sizes = {"U10" if is_wind(each.name) else each.name for each in choices}
    owner = {"U10": "WindDir", "Current": "CurrentDir"}
    if "Hs" not in sizes and len(kinds := [owner[s] for s in sizes if s in owner]) == 1:
        for index, each in enumerate(choices):
            if re.fullmatch(r"dir(ection)?", each.column.name, re.I):
                choices[index] = replace(each, name=kinds[0], role=kinds[0])
    names = [each.name for each in choices]
    # Two columns of one kind, such as two buoys' heights, keep their own names.
    return [c if names.count(c.name) == 1 else replace(c, name=c.column.name) for c in choices]


def _choose_default(sheet: Sheet) -> list[Choice]:
    candidates = {column.role for column in sheet.columns}
    likely = ("Hs", next((role for role in (*PERIODS, "U10") if role in candidates), "Hs"))
    sheet.prepare([c for c in sheet.columns if c.role in likely])
    if (height := _choose_by_role(sheet, "Hs")) is None:
        raise _missing_error(sheet, "Hs")
    period, rows = None, _count_usable(height.column)
    for role in PERIODS:
        # A later kind of period must cover twice as much to be preferred.
        covered = -1 if period is None else _count_usable(period.column)
        if covered < rows / 2 and (other := _choose_by_role(sheet, role)):
            period = other if covered < _count_usable(other.column) / 2 else period
    if period is None:
        if (wind := _choose_by_role(sheet, "U10")) is None:
            raise _missing_error(sheet, "Tz", "wave period")
        sheet.notes.append("The file has no wave period, so wave height and wind are used.")
        return [height, wind]
    if period.role != "Tz":
        sheet.notes.append(
            f"No zero-crossing period covers the record, so the {_LABELS[period.name]} is used."
        )
    return [height, period]


def _choice_of(column: Column) -> Choice:
    role = column.verified_role[0] if column.verified_role else None
    return Choice(column, role or column.name, role)


def _choose_by_text(sheet: Sheet, text: str, wanted: Sequence[str]) -> Choice:
    """Return the column that one entry of --columns means: role=NAME, name, role or number."""
    word, _, rest = (part.strip() for part in text.partition("="))
    if not any((rest or text) == column.header for column in sheet.columns):
        if deep := _AT_DEPTH.fullmatch(text):
            return _choose_by_text(_at_depth(sheet, float(deep[2])), deep[1], [])
        # A current's direction is taken at the depth of its speed, and the other way round.
        depths = [float(each[2]) for each in map(_AT_DEPTH.fullmatch, wanted) if each]
        if depths and role_of(word) in ("Current", "CurrentDir"):
            return _choose_by_text(_at_depth(sheet, depths[0]), text, [])
        terms = [_columns_named(sheet, term) for term in (rest or text).split("+")]
        if len(terms) > 1 and all(terms):
            role = role_of(word) if rest else None
            column = combine_partitions(sheet, [each[0] for each in terms], role)
            return Choice(column, column.name, column.name)
    if rest and (role := role_of(word)):
        column = (_columns_named(sheet, rest) or [_choose_by_text(sheet, rest, wanted).column])[0]
        if role == "Tp":
            column = next((c for c in sheet.columns if c.parts == (column,)), column)
        if column.partition:
            warn(
                "assumed",
                f"{column.header} is of one part of the sea, and is labelled {role} only because "
                f"of {text}. The contour is not that of the total sea.",
            )
        if role == "U10" and column.height and column.height > 10:
            warn(
                "assumed",
                f"{column.header} is declared at {column.height:g} m, and is labelled U10 only "
                f"because of {text}. Write just {rest} to have it as U{column.height:g}.",
            )
        return Choice(column, role, role)
    role, found = role_of(text), _columns_named(sheet, text)
    if found and role is not None:
        # Alone, ERA5's u10 asks for the speed; beside v10 it is the component.
        others = [c for name in wanted if name != text for c in _columns_named(sheet, name)]
        paired = any(found[0] in c.parts and set(others) & set(c.parts) for c in sheet.columns)
        if not paired and not (found[0].verified_role and _count_usable(found[0])):
            choice = _choose_by_role(sheet, role)
            if (
                sheet.keeps_unknown
                and text == found[0].header
                and not found[0].component
                and (choice is None or choice.column in others)
            ):
                return _choice_of(found[0])
            if choice or is_wind(role) or role in ("Hs", *PERIODS[:2]):
                return choice or _refuse_missing(sheet, role, found[0])
    if found:
        return _choice_of(found[0])
    if role is not None:
        return _choose_by_role(sheet, role) or _refuse_missing(sheet, role, None)
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(sheet.columns):
        return _choice_of(sheet.columns[int(text) - 1])
    hint = suggestion(text, (column.header for column in sheet.columns))
    raise MissingVariableError(
        f"{sheet.source} has no column {text!r}.{hint} Its columns are: {_list_headers(sheet)}."
    )


def _at_depth(sheet: Sheet, depth: float) -> Sheet:
    """Return the sheet with only its columns at one depth."""
    columns = [c for c in sheet.columns if c.depth is not None and abs(c.depth - depth) < 0.051]
    if not columns:
        depths = _list_depths(sheet.columns)
        remedy = f"Its depths are {depths} m." if depths else "It has no depths; leave out the @."
        raise MissingVariableError(f"{sheet.source} has nothing at {depth:g} m. {remedy}")
    nearest = min((c.depth or 0 for c in columns), key=lambda each: abs(each - depth))
    return replace(sheet, columns=[c for c in columns if c.depth == nearest])


def _list_depths(columns: list[Column]) -> str:
    depths = sorted({column.depth for column in columns if column.depth is not None})
    return ", ".join(f"{depth:g}" for depth in depths)


def _shallowest(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Of one variable at several depths, keep the shallowest, and say so."""
    depths = sorted({column.depth for column in columns if column.depth is not None})
    if len(depths) < 2:
        return columns
    sheet.notes.append(
        f"Of the depths {_list_depths(columns)} m, the shallowest is used. Choose another in "
        f"--columns, as in current@{depths[-1]:g}."
    )
    return [column for column in columns if column.depth in (None, depths[0])]


def _columns_named(sheet: Sheet, text: str) -> list[Column]:
    """Return the one column of this name, or none."""
    own = [column for column in sheet.columns if not column.parts]
    for same in (str.strip, normalise_name):
        found = [c for c in own if same(text) and same(text) in (same(c.header), same(c.name))]
        if len(found := _shallowest(sheet, found)) > 1:
            raise ContourError(
                f"Several columns of {sheet.source} are called {text!r}. Choose by number, from 1: "
                f"{_list_headers(sheet)}."
            )
        if found:
            return found
    return []


def _refuse_missing(sheet: Sheet, role: str, namesake: Column | None) -> NoReturn:
    label = namesake and not namesake.declared_role and (namesake.standard or namesake.long)
    if namesake and label and is_wind(role):
        raise ContourError(
            f"{namesake.header} in {sheet.source} is declared as {label!r}, not as a wind speed. "
            "Download both components (u10 and v10) or the speed."
        )
    raise _missing_error(sheet, role)


def _count_usable(column: Column) -> int:
    """Count the values that are neither missing nor, for a period, zero."""
    role = column.verified_role[0] if column.verified_role else None
    absent = missing_marks(column.values, role, column.unit)
    return int((~absent & ((column.values != 0) | (role not in PERIODS))).sum())


def _choose_by_role(sheet: Sheet, role: str) -> Choice | None:
    # A file's own speed comes before one computed from components.
    candidates = {
        c: (bool(c.parts), c.declared_role[1])
        for c in sheet.columns
        if c.declared_role and c.declared_role[0] == role
    }
    for rank in sorted(set(candidates.values())):
        tied = [column for column in candidates if candidates[column] == rank]
        best = [column for column in tied if column.verified_role and _count_usable(column)]
        if len(best := _shallowest(sheet, best)) > 1:
            raise ContourError(
                f"It is unclear which column of {sheet.source} is the {_LABELS.get(role, role)}: "
                f"{' or '.join(c.header for c in best)}. Choose with --columns from: "
                f"{_list_headers(sheet)}."
            )
        if best:
            if rank[1] >= LOOSE:
                sheet.notes.append(f"The column {best[0].header!r} is taken as {role}.")
            return Choice(best[0], role, role)
    if role == "U10" and (aloft := [height for height in winds_by_height(sheet) if height > 10]):
        sheet.notes.append(
            f"The file has no wind at 10 m, so its lowest, at {aloft[0]:g} m, is used."
        )
        return _choose_by_role(sheet, f"U{aloft[0]:g}")
    return None


def winds_by_height(sheet: Sheet, *, directions: bool = False) -> dict[float, str]:
    """Return by declared height, lowest first, the name of each wind speed, or direction."""
    found: dict[float, str] = {}
    for column in sheet.columns:
        kind = column.role or ""
        if (kind == "WindDir" if directions else is_wind(kind)) and column.height:
            found.setdefault(column.height, kind if column.parts else column.header)
    return dict(sorted(found.items()))


def choose_any(sheet: Sheet, wanted: Sequence[str]) -> list[Choice | None]:
    """Return each wanted column that the sheet has, and None for the others."""
    choices: list[Choice | None] = [None] * len(wanted)
    for index, text in enumerate(wanted):
        with suppress(MissingVariableError):
            choices[index] = _choose_by_text(sheet, text, wanted)
    return choices


def _list_headers(sheet: Sheet) -> str:
    return ", ".join(column.header[:60] for column in sheet.columns[:80] if not column.parts)


def _missing_error(sheet: Sheet, role: str, what: str = "") -> MissingVariableError:
    what = what or _LABELS.get(role, f"wind speed at {role[1:]} m")
    offer = offer_partitions(sheet) if role in ("Hs", *PERIODS, "WaveDir") else ""
    return MissingVariableError(
        f"{sheet.source} has no column with values that is recognised as the {what}.{offer} "
        f"Its columns are: {_list_headers(sheet)}. Name them with --columns, as in hs=NAME,tz=NAME."
    )
