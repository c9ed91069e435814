"""From the tables of some files to drafts: their variables, with unusable rows marked."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from voronoicontour.errors import ContourError
from voronoicontour.io.formats.scatter import add_classes, count_column, unnamed_count, weigh
from voronoicontour.io.records.joining import differs
from voronoicontour.io.tables.columns import AbsentError, Sheet, TruncatedError
from voronoicontour.io.tables.quality import impossible, missing_marks
from voronoicontour.io.tables.selection import Choice, choose, choose_any
from voronoicontour.io.tables.vectors import add_vectors
from voronoicontour.naming import DIRECTIONS, is_wind, normalise_name
from voronoicontour.records.audit.draft import Draft, Variable

Reader = Callable[[], Sheet]


def completed(read: Reader) -> Sheet:
    """Read a sheet, with the columns that follow from its own."""
    sheet = read()
    add_vectors(sheet)
    return sheet


def read_drafts(
    files: Sequence[Callable[[], list[Reader]]], wanted: list[str] | None
) -> list[Draft]:
    """Return a draft of each table that has the data. The first one's notes name the others."""
    drafts: list[Draft] = []
    passed: list[str] = []
    lacking: list[Reader] = []
    for readers in files:
        own, failures = [], []
        for read in readers():
            try:
                own.append(_draft(read, partial(choose, wanted=wanted)))
            except TruncatedError:
                raise
            except ContourError as error:
                failures.append((isinstance(error, AbsentError), str(error)))
                lacking += [read] * isinstance(error, AbsentError)
        # A year with no waves is passed over, but a file that cannot be understood is not.
        if not own and not any(absent for absent, _ in failures):
            raise ContourError(
                max((text for _, text in failures), key=len, default="The file holds no tables.")
            )
        passed += [text for _, text in failures]
        drafts += _of_one_kind(own, passed)
    if not drafts:
        raise ContourError(max(passed, key=len))
    # A year whose anemometer was dead still shows which storms the record loses.
    for read in lacking:
        part = _partial_draft(read, drafts[0])
        drafts += [] if part is None else [part]
    drafts[0].notes += [f"Passed over: {text.partition(' Its columns are')[0]}" for text in passed]
    return drafts


def _of_one_kind(drafts: list[Draft], passed: list[str]) -> list[Draft]:
    """Keep one file's main tables; a small one of another kind, as of return values, is not one."""
    if not drafts:
        return []
    main = max(drafts, key=lambda each: (each.weights is None, each.good.sum()))
    kept = [
        each
        for each in drafts
        if (each.names, each.times is None) == (main.names, main.times is None)
        and (
            each is main
            or each.times is not None
            or (each.weights is None and len(each) > len(main) / 20)
        )
    ]
    passed += [f"{each.source} is another kind of table." for each in drafts if each not in kept]
    return kept


def _partial_draft(read: Reader, main: Draft) -> Draft | None:
    try:
        part = _draft(
            read, partial(choose_any, wanted=[v.role or v.column for v in main.variables]), main
        )
    except ContourError:
        return None
    fits = part.times is not None and main.times is not None and not part.good.any()
    return replace(part, notes=[]) if fits and not differs(main, part) else None


def _draft(
    read: Reader, chooser: Callable[[Sheet], Sequence[Choice | None]], like: Draft | None = None
) -> Draft:
    sheet = completed(read)
    add_classes(sheet)
    choices = chooser(sheet)
    if not (present := [each for each in choices if each]):
        raise AbsentError(f"{sheet.source} has none of the variables.")
    times, count = sheet.times(), len(present[0].column.values)
    draft = Draft([], times, np.zeros(count, np.int16), source=sheet.source, notes=sheet.notes)
    for index, choice in enumerate(choices):
        if choice is not None:
            _add(draft, choice)
        elif like is not None:
            draft.variables.append(replace(like.variables[index], values=np.empty(count)))
            draft.set_aside(np.arange(count), f"{like.names[index]} missing", draft.variables[-1])
    draft.spots, draft.dropped = sheet.spots(), Counter(sheet.dropped())
    chosen = [each.column for each in present]
    counts = (count_column(sheet) or unnamed_count(sheet, chosen)) if times is None else None
    if counts is not None and counts not in chosen:
        draft = weigh(draft, counts, [c.column.widths and c.column.widths() for c in present])
    if times is not None and (unreadable := np.isnat(times)).any():
        draft.set_aside(unreadable, "time unreadable")
        draft.dropped += Counter(replace(draft.take(unreadable), dropped=Counter()).account())
        draft = draft.take(~unreadable)
    if like is None and not draft.good.any():
        reasons = ", ".join(f"{count:,} with {why}" for why, count in draft.account().items())
        raise AbsentError(
            f"{sheet.source} has no usable row ({reasons}). Choose other columns with --columns."
        )
    return draft


def _add(draft: Draft, choice: Choice) -> None:
    """Add a variable, and set aside the rows in which it is missing, flagged or impossible."""
    column, name, role = choice.column, choice.name, choice.role
    angle, windy = role in DIRECTIONS, is_wind(role or "")
    values, unit = np.array(column.values), column.unit
    absent = missing_marks(values, None if unit == "rad" else role, unit)
    if angle:
        seen = values[~absent]
        if unit == "rad":
            draft.notes.append(f"{column.header} is converted from radians to degrees.")
            values = np.degrees(values)
        elif not unit and len(np.unique(seen)) > 20 and np.abs(seen).max() < 6.3:
            raise ContourError(
                f"{column.header!r} in {draft.source} stays below 2π, so it may be in radians. "
                "Give its unit in the header, as in 'dir (rad)' or 'dir (deg)'."
            )
        unit = "deg"
    height = column.height if windy or role == "WindDir" else None
    variable = Variable(
        values, name, role, unit, column.header, height, column.sense if angle else None
    )
    draft.variables.append(variable)
    draft.set_aside(absent, f"{name} missing", variable)
    if column.rejected is not None:
        draft.set_aside(column.rejected(), f"{name} flagged as bad", variable)
    absurd = impossible(values, role, unit)
    _refuse_absurd(draft, variable, values[absurd])
    draft.set_aside(absurd, f"{name} impossible", variable)
    if angle:
        values[(values < 0) | (values > 360)] %= 360
    if not unit and role is not None:
        draft.notes.append(
            "The file gives no units; metres and seconds are assumed where it matters."
        )
    if role == "U10" and column.claim and column.claim[1] and height != 10:
        where = f"though it is at {height:g} m" if height else "whatever its height"
        draft.notes.append(f"{column.header} is used as U10 as it stands, {where}.")


def _refuse_absurd(draft: Draft, variable: Variable, absurd: np.ndarray) -> None:
    """Refuse a column with so many impossible values that it must be something else."""
    many = max(3, 0.05 * (~np.isnan(variable.values)).sum())
    if (absurd > 0).sum() > many:
        raise ContourError(
            f"{variable.column!r} in {draft.source} has {(absurd > 0).sum():,} values too large "
            f"for {variable.role}, up to {absurd.max():g}. Give its unit in the header, as in 'Hs "
            "(cm)', or blank its missing values."
        )
    speed = is_wind(variable.role or "")
    # One negative value over and over is a mark for a missing one.
    if speed and (absurd < 0).sum() > many and len(np.unique(absurd)) > 3:
        raise ContourError(
            f"{variable.column!r} in {draft.source} is negative in {(absurd < 0).sum():,} rows, so "
            "it is a component, not a speed. Add the other component (as u10 and v10) or the "
            f"speed; to use it signed, give it a name such as "
            f"{normalise_name(variable.column)}_east."
        )
