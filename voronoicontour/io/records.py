"""From one or more data files to a record, with an account of what was dropped."""

import gc
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from voronoicontour.arrays import as_floats
from voronoicontour.errors import ContourError, warn
from voronoicontour.io.files import as_path
from voronoicontour.io.tables.choosing import choose
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.io.tables.quality import impossible, lone_values, missing_marks
from voronoicontour.io.tables.sheets import Place, open_sheets
from voronoicontour.naming import assumed_unit
from voronoicontour.record import Record, state_duration, states_covered


def read_record(
    path: Any,
    *,
    columns: str | Sequence[str] | None = None,
    at: Sequence[float] | None = None,
    station: str | None = None,
    keep_suspect: bool = False,
) -> Record:
    """Read sea states from text, gzip, zip, xlsx or NetCDF.

    Parameters
    ----------
    path : path, or a sequence of them
        Several files of one place, such as one a year, make one record.
    columns : str or sequence of str, optional
        The file's own names, column numbers from 1, or ``hs``, ``tz``, ``tp``, ``u10``;
        ``hs=NAME`` says which column is which. By default Hs and a period, Tz before Tp.
    at : (float, float), optional
        Latitude and longitude of the place, for a NetCDF grid.

    Returns
    -------
    Record
        The rows that have every variable. `dropped` and `notes` say what became of the rest.
    """
    paths = [as_path(each) for each in (path if isinstance(path, list | tuple) else [path])]
    if not paths:
        raise ContourError("Give at least one file to read.")
    if isinstance(columns, str):
        # A comma within brackets is part of a name.
        columns = re.split(r",(?![^()\[\]]*[)\]])", columns)
    wanted = None if columns is None else [str(name).strip() for name in columns]
    if wanted is not None and not (wanted and all(wanted)):
        raise ContourError(f"The list of columns has an empty name: {wanted}. Write it as hs,tz.")
    place = None
    if at is not None:
        degrees = as_floats(at, "place (latitude, longitude)")
        if degrees.shape != (2,) or abs(degrees[0]) > 90:
            raise ContourError(
                f"Give the place as latitude and longitude in degrees, as in 39,-10; got {at}."
            )
        place = float(degrees[0]), float(degrees[1])
    with _without_collection():
        record = _joined([part for each in paths for part in _parts(each, wanted, place)])
    source = paths[0].name if len(paths) == 1 else f"{paths[0].name} and {len(paths) - 1} more"
    record = _timed(replace(record, source=source))
    _doubt_spikes(record)
    return record


def audited(record: Record, *, keep_suspect: bool = False) -> Record:
    """Audit a record that was not read from a file."""
    _doubt_spikes(record)
    return record


def _doubt_spikes(record: Record) -> None:
    """Warn of a few values far above all the rest: one spike can double a fitted contour."""
    for name, values in zip(record.names, record.values.T, strict=True):
        if name in ("Hs", "U10") and (rows := lone_values(values)).size:
            when = "" if record.times is None else f" at {record.times[rows[0]]}"
            warn(
                f"{len(rows)} value(s) of {name} stand far above the rest, which end at "
                f"{np.delete(values, rows).max():.4g}; the largest is {values[rows[0]]:.4g}{when}. "
                "They are kept, and will enlarge the contour. Remove them if they are spikes."
            )


@contextmanager
def _without_collection() -> Iterator[None]:
    """Pause the cycle collector, which would walk a long table's rows again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _parts(path: Path, wanted: list[str] | None, at: Place | None) -> list[Record]:
    """Read each table of a file; in an archive or a workbook, pass over those without the data."""
    parts, failures = [], []
    for read in open_sheets(path, at):
        try:
            parts.append(_usable(read(), wanted))
        except ContourError as error:
            failures.append(str(error))
    if not parts:
        raise ContourError(max(failures, key=len, default=f"{path.name} holds no tables."))
    # A small table of another kind, such as a sheet of return values, is no part of the record.
    main = max(parts, key=len)
    kind = main.names, main.times is None
    kept = [
        p
        for p in parts
        if (p.names, p.times is None) == kind and (p.times is not None or len(p) > len(main) / 20)
    ]
    failures += [f"{part.source} is another kind of table." for part in parts if part not in kept]
    return [
        replace(kept[0], notes=(*kept[0].notes, *(f"Passed over: {f}" for f in failures))),
        *kept[1:],
    ]


def _usable(sheet: Sheet, wanted: list[str] | None) -> Record:
    choices = choose(sheet, wanted)
    times = sheet.times()
    good = np.ones(len(choices[0][0].values), dtype=bool)
    dropped = Counter(sheet.dropped)

    def drop(bad: Any, reason: str) -> None:
        dropped[reason] += int((bad & good).sum())
        good[bad] = False

    for column, name, role in choices:
        drop(missing_marks(column.values, role, column.unit), f"{name} missing")
        if column.rejected is not None:
            drop(column.rejected(), f"{name} flagged as bad")
        absurd = impossible(column.values, role, column.unit) & good
        too_large = absurd & (column.values > 0)
        if too_large.sum() > max(3, 0.05 * good.sum()):
            raise ContourError(
                f"{column.header!r} in {sheet.source} has {too_large.sum():,} values too large for "
                f"{role}, up to "
                f"{column.values[too_large].max():g}. Give its unit in the header, as in 'Hs "
                "(cm)', or blank its missing values."
            )
        drop(absurd, f"{name} impossible")
        if not column.unit and role is not None:
            sheet.notes.append(
                "The file gives no units; metres and seconds are assumed where it matters."
            )
        if role == "U10" and column.meaning and column.meaning[1]:
            sheet.notes.append(f"{column.header} is used as U10 as it stands, whatever its height.")
    if times is not None:
        drop(np.isnat(times), "time unreadable")
    if not good.any():
        reasons = ", ".join(f"{count:,} with {reason}" for reason, count in (+dropped).items())
        raise ContourError(
            f"{sheet.source} has no usable row ({reasons}). Choose other columns with --columns."
        )
    return Record(
        np.column_stack([column.values[good] for column, _, _ in choices]),
        tuple(name for _, name, _ in choices),
        tuple(column.unit for column, _, _ in choices),
        None if times is None else times[good],
        columns=tuple(column.header for column, _, _ in choices),
        dropped=dict(+dropped),
        notes=tuple(sheet.notes),
        source=sheet.source,
    )


def _joined(parts: list[Record]) -> Record:
    first, units = parts[0], list(parts[0].units)
    dropped = sum((Counter(part.dropped) for part in parts), Counter[str]())
    values, times = first.values, first.times
    for part in parts[1:]:
        pairs = [
            {assumed_unit(name, a), assumed_unit(name, b)}
            for name, a, b in zip(first.names, units, part.units, strict=True)
        ]
        clash = any(len(pair - {""}) > 1 for pair in pairs)
        units = [mine or other for mine, other in zip(units, part.units, strict=True)]
        if part.names != first.names or clash or (part.times is None) != (times is None):
            raise ContourError(
                f"{first.source} has {_contents(first)}, but {part.source} has {_contents(part)}. "
                "Choose the same variables in each with --columns, in the same units."
            )
        fresh = np.ones(len(part), dtype=bool)
        if times is not None and part.times is not None:
            fresh = ~np.isin(part.times, times)
            _, mine, theirs = np.intersect1d(times, part.times, return_indices=True)
            if (values[mine] != part.values[theirs]).any(axis=1).sum() > 0.1 * len(part) + 5:
                raise ContourError(
                    f"{part.source} has other values than the tables before it at {len(mine):,} of "
                    "the same times, so "
                    "they are not one record. Read each place on its own, or use `batch`."
                )
            dropped["already in another file"] += int((~fresh).sum())
            times = np.concatenate([times, part.times[fresh]])
        values = np.vstack([values, part.values[fresh]])
    notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
    return replace(
        first, values=values, units=tuple(units), times=times, dropped=dict(+dropped), notes=notes
    )


def _contents(record: Record) -> str:
    names = [
        f"{name} ({unit})" if unit else name
        for name, unit in zip(record.names, record.units, strict=True)
    ]
    return ", ".join(names) + (" with no times" if record.times is None else "")


def _timed(record: Record) -> Record:
    """Find the state duration, unless repeated times make the step meaningless."""
    if record.times is None:
        return replace(
            record, notes=(*record.notes, "No times were found, so the state duration is unknown.")
        )
    times, notes = record.times, list(record.notes)
    repeats = int((times[1:] == times[:-1]).sum())
    if repeats > 0.02 * len(times):
        rows = np.sort(
            np.unique(
                np.column_stack([times.astype(float), record.values]), axis=0, return_index=True
            )[1]
        )
        if len(rows) - (len(times) - repeats) > 0.02 * len(times) + 1:
            message = (
                f"{repeats:,} rows of {record.source} repeat the time of another, so the state "
                "duration is unknown. "
                "The file may hold several places, or its clock column was not recognised."
            )
            warn(message)
            return replace(record, notes=(*notes, message))
        dropped = Counter(record.dropped) + Counter({"repeated row": len(times) - len(rows)})
        record = replace(
            record, values=record.values[rows], times=times[rows], dropped=dict(dropped)
        )
        times, repeats = times[rows], repeats - (len(times) - len(rows))
    if repeats:
        notes.append(f"{repeats:,} row(s) repeat the time of another, and are kept.")
    hours = state_duration(times)
    steps = np.diff(times).astype(float) / 3600
    if hours and states_covered(record) != len(record):
        notes.append(
            f"The time step changes. The commonest, {hours:g} h, is taken as the state duration, "
            "and each row adds its own step to the record's length."
        )
    elif hours and (np.abs(steps / hours - 1) < 0.1).mean() < 0.8:
        notes.append(
            f"The time step is uneven; the commonest, {hours:g} hours, is taken as the state "
            "duration."
        )
    return replace(record, state_hours=hours, notes=tuple(notes))
