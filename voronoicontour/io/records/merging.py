"""Laying tables of different variables side by side, by their times."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.io.tables.columns import Column, MissingVariableError, Reader, Sheet
from voronoicontour.records.audit.places import NEAR_KM, distances_km

# A table, the rows of the main table that it has the times of, and its own rows at those times.
_Match = tuple[Sheet, Ints, Ints]


def merge_by_time(readers: list[Reader]) -> Iterator[tuple[Reader, list[Reader]]]:
    """Yield each table of waves with the other tables' columns added, and the tables used.

    Only equal times match: nothing is interpolated.
    """
    sheets = {read: read() for read in readers} if len(readers) > 1 else {}
    times = {read: each for read, sheet in sheets.items() if (each := sheet.times()) is not None}
    mains = [read for read in times if _has_waves(sheets[read])] or list(times)[:1]
    for main in mains:
        matches: list[_Match] = []
        used = [main]
        for other in (read for read in times if read not in mains):
            distinct, first = np.unique(times[other], return_index=True)
            rows = np.flatnonzero(np.isin(times[main], distinct) & ~np.isnat(times[main]))
            if rows.size:
                theirs = first[np.searchsorted(distinct, times[main][rows])]
                matches.append((sheets[other], rows, theirs))
                used.append(other)
        if matches:
            yield partial(_merge, sheets[main], len(times[main]), matches), used


def _has_waves(sheet: Sheet) -> bool:
    return any(c.declared_role and c.declared_role[0] == "Hs" for c in sheet.columns)


def _refuse_other_place(main: Sheet, other: Sheet) -> None:
    mine, theirs = main.locations(), other.locations()
    if mine.chosen and theirs.chosen:
        return
    places = [*mine.places, *theirs.places]
    north, east = np.array([place.at for place in places if place.at]).reshape(-1, 2).T
    far = north.size and distances_km(north, east, (north[0], east[0])).max() > 2 * NEAR_KM
    if far or any(len({place.name for place in each.places}) > 1 for each in (mine, theirs)):
        raise MissingVariableError(
            f"{main.source} and {other.source} hold different variables, but are not of one place. "
            "To use them together, put the columns that you need in one table."
        )


def _merge(main: Sheet, count: int, matches: list[_Match]) -> Sheet:
    for other, _, _ in matches:
        _refuse_other_place(main, other)
    own = {column.header for column in main.columns}
    # A variable may come in several files, such as one a year.
    by_header: dict[str, list[tuple[Column, _Match]]] = {}
    for match in matches:
        for column in match[0].columns:
            if column.header not in own:
                by_header.setdefault(column.header, []).append((column, match))

    def load(pieces: list[tuple[Column, _Match]]) -> Floats:
        values = np.full(count, np.nan)
        for column, (sheet, rows, theirs) in pieces:
            known = ~np.isnan(values[rows])
            if column.unit != pieces[0][0].unit or (
                (values[rows] != column.values[theirs])[known].sum() > 0.1 * len(rows) + 5
            ):
                raise ContourError(
                    f"{column.header} in {sheet.source} has another unit, or other values at the "
                    f"same times, than in {pieces[0][1][0].source}. Give only one of them."
                )
            values[rows] = column.values[theirs]
            taken = f"{column.header} is taken from {sheet.source}, at the same times."
            main.notes.extend([taken, *sheet.notes])
        return values

    def rejected(pieces: list[tuple[Column, _Match]]) -> Bools:
        failed = np.zeros(count, dtype=bool)
        for column, (sheet, rows, theirs) in pieces:
            if column.rejected:
                failed[rows] = column.rejected()[theirs]
                main.notes.extend(sheet.notes)
        return failed

    added = [
        replace(each[0][0], load=partial(load, each), rejected=partial(rejected, each), widths=None)
        for each in by_header.values()
    ]
    source = " with ".join([main.source, *(sheet.source for sheet, _, _ in matches[:2])])
    return replace(main, source=source, columns=[*main.columns, *added])
