"""Reading files' tables into drafts: their chosen variables, with unusable rows marked."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from voronoicontour.errors import ContourError, warn
from voronoicontour.io.formats.scatter import add_classes, apply_counts, count_column, unnamed_count
from voronoicontour.io.records.contradictions import question_column
from voronoicontour.io.records.joining import are_incompatible
from voronoicontour.io.records.merging import merge_by_time
from voronoicontour.io.tables.columns import MissingVariableError, Reader, Sheet, TruncatedError
from voronoicontour.io.tables.derived import add_peak_period, add_vectors
from voronoicontour.io.tables.quality import is_impossible, missing_marks
from voronoicontour.io.tables.selection import Choice, choose, choose_any
from voronoicontour.naming import DIRECTIONS, is_wind, normalise_name
from voronoicontour.records.audit.draft import Draft, Variable


def read_sheet(read: Reader) -> Sheet:
    """Read a sheet, and add the variables that follow from its columns."""
    sheet = read()
    add_vectors(sheet)
    add_peak_period(sheet)
    return sheet


PASSED_OVER = "Passed over: "


def read_drafts(
    files: Sequence[Callable[[], list[Reader]]], wanted: list[str] | None
) -> list[Draft]:
    """Return a draft of each table that has the data. The first one's notes name the others."""
    drafts: list[Draft] = []
    skipped: list[str] = []
    lacking: dict[Reader, str] = {}
    for readers in files:
        own, failures = [], []
        for read in readers():
            try:
                own.append(_read_draft(read, partial(choose, wanted=wanted)))
            except TruncatedError:
                raise
            except ContourError as error:
                failures.append((isinstance(error, MissingVariableError), str(error)))
                lacking |= {read: str(error)} if isinstance(error, MissingVariableError) else {}
        # A year with no waves is passed over, but a file that cannot be understood is not.
        if not own and not any(absent for absent, _ in failures):
            messages = [text for _, text in failures]
            raise ContourError(max(messages, key=len, default="The file holds no tables."))
        skipped += [text for _, text in failures]
        drafts += _keep_main_tables(own, skipped)
    # Waves and wind often come in files of their own.
    unmerged: list[str] = []
    for merged, members in merge_by_time(list(lacking)):
        try:
            drafts.append(_read_draft(merged, partial(choose, wanted=wanted)))
        except MissingVariableError as error:
            unmerged.append(str(error))
            continue
        used = [lacking.pop(read) for read in members if read in lacking]
        skipped = [text for text in skipped if text not in used]
    if not drafts:
        raise ContourError(max(unmerged or skipped, key=len))
    # A year whose anemometer was dead still shows which storms the record loses.
    for read in lacking:
        part = _partial_draft(read, drafts[0])
        drafts += [] if part is None else [part]
    drafts[0].notes += [f"{PASSED_OVER}{text.partition(' Its columns are')[0]}" for text in skipped]
    return drafts


def _keep_main_tables(drafts: list[Draft], skipped: list[str]) -> list[Draft]:
    """Keep one file's tables of sea states; skip side tables, such as one of return values."""
    if not drafts:
        return []
    main = max(drafts, key=lambda each: (each.weights is None, each.good.sum()))
    kind = (main.names, main.times is None)
    alike = [each for each in drafts if (each.names, each.times is None) == kind]
    large = [each for each in alike if each.weights is None and len(each) > len(main) / 20]
    kept = [each for each in alike if each is main or each.times is not None or each in large]
    skipped += [f"{each.source} is another kind of table." for each in drafts if each not in kept]
    return kept


def _partial_draft(read: Reader, main: Draft) -> Draft | None:
    """Return the draft of a table that lacks some of `main`'s variables, if the two can join."""
    wanted = [variable.role or variable.column for variable in main.variables]
    try:
        part = _read_draft(read, partial(choose_any, wanted=wanted), main)
    except ContourError:
        return None
    fits = part.times is not None and main.times is not None and not part.good.any()
    return replace(part, notes=[]) if fits and not are_incompatible(main, part) else None


def _read_draft(
    read: Reader, chooser: Callable[[Sheet], Sequence[Choice | None]], like: Draft | None = None
) -> Draft:
    sheet = read_sheet(read)
    add_classes(sheet)
    choices = chooser(sheet)
    if not (present := [each for each in choices if each]):
        raise MissingVariableError(f"{sheet.source} has none of the variables.")
    times, count = sheet.times(), len(present[0].column.values)
    draft = Draft([], times, np.zeros(count, np.int16), source=sheet.source)
    for index, choice in enumerate(choices):
        if choice is not None:
            _add_variable(draft, choice, sheet.keeps_unknown)
        elif like is not None:
            draft.variables.append(replace(like.variables[index], values=np.empty(count)))
            draft.set_aside(np.arange(count), f"{like.names[index]} missing", draft.variables[-1])
    draft.locations, draft.dropped = sheet.locations(), Counter(sheet.dropped())
    chosen = [each.column for each in present]
    counts = (count_column(sheet) or unnamed_count(sheet, chosen)) if times is None else None
    # The sheet's notes come as its columns are parsed, and are shared by all its drafts.
    draft.notes[:0] = sheet.notes
    for column in sheet.columns if times is not None else ():
        if normalise_name(column.name) in ("weight", "weights") and column not in chosen:
            warn(
                "unused",
                f"The column {column.header!r} is not used, since rows with times count by their "
                "duration. To weight the rows by it, remove the times.",
            )
    if counts is not None and counts not in chosen:
        draft = apply_counts(draft, counts, [each.widths and each.widths() for each in chosen])
    if times is not None and (unreadable := np.isnat(times)).any():
        draft.set_aside(unreadable, "time unreadable")
        untimed = replace(draft.take(unreadable), dropped=Counter())
        draft.dropped += Counter(untimed.dropped_counts())
        draft = draft.take(~unreadable)
    if like is None:
        draft.refuse_empty(MissingVariableError)
    return draft


def _add_variable(draft: Draft, choice: Choice, keeps_unknown: bool) -> None:
    """Add a variable, and set aside the rows in which it is missing, flagged or impossible."""
    column, name, role = choice.column, choice.name, choice.role
    height = column.height if is_wind(role or "") or role == "WindDir" else None
    sense = column.sense if role in DIRECTIONS else None
    if keeps_unknown and (question := question_column(column, role, draft.source)):
        warn("assumed", question)
        role = None
    # A table's 'dir (rad)' keeps its name, and so must keep its unit.
    angle = role in DIRECTIONS and not (keeps_unknown and column.unit == "rad")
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
    variable = Variable(values, name, role, unit, column.header, height, sense)
    draft.variables.append(variable)
    draft.set_aside(absent, f"{name} missing", variable)
    if column.rejected is not None:
        draft.set_aside(column.rejected(), f"{name} flagged as bad", variable)
    impossible = is_impossible(values, role, unit)
    if not keeps_unknown:
        _refuse_many_impossible(draft, variable, values[impossible])
    draft.set_aside(impossible, f"{name} impossible", variable)
    if angle and not keeps_unknown:
        values[(values < 0) | (values > 360)] %= 360
    if not unit and role is not None:
        draft.notes.append(
            "The file gives no units; metres and seconds are assumed where it matters."
        )
    if role == "U10" and column.declared_role and column.declared_role[1] and height != 10:
        where = f"though it is at {height:g} m" if height else "as the file gives no height"
        draft.notes.append(
            f"The column {column.header!r} is used as U10 with no height correction, {where}."
        )


def _refuse_many_impossible(draft: Draft, variable: Variable, impossible: np.ndarray) -> None:
    """Refuse a column with so many impossible values that it must be something else."""
    many = max(3, 0.05 * (~np.isnan(variable.values)).sum())
    if (impossible > 0).sum() > many:
        raise ContourError(
            f"{variable.column!r} in {draft.source} has {(impossible > 0).sum():,} values too "
            f"large for {variable.role}, up to {impossible.max():g}. Give its unit in the header, "
            "as in 'Hs (cm)', or blank its missing values."
        )
    speed = is_wind(variable.role or "")
    # One negative value over and over is a mark for a missing one.
    if speed and (impossible < 0).sum() > many and len(np.unique(impossible)) > 3:
        raise ContourError(
            f"{variable.column!r} in {draft.source} is negative in {(impossible < 0).sum():,} "
            "rows, so it is a component, not a speed. Add the other component (as u10 and v10) "
            "or the speed; to use it signed, give it a name such as "
            f"{normalise_name(variable.column)}_east."
        )
