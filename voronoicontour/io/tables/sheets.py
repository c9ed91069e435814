"""From a frame of cells to a sheet of variables, with their flags, times and places."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import ContourError
from voronoicontour.io.tables.cells import parse_class, parse_numbers
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.frame import Frame
from voronoicontour.io.tables.quality import Flagged, declared_meanings, failed_cells, flag_columns
from voronoicontour.io.tables.times import TimeColumns, find_times, time_columns
from voronoicontour.naming import normalise_name
from voronoicontour.records.audit.places import RowLocations, locate_rows
from voronoicontour.records.sampling import Times

STATION = re.compile(
    r"(station|stn|site|buoy|platform|location|point|place|wmo|estaci[oó]n|boya|bou[eé]e|boje|stasjon"
    r"|locatie|meetpunt)(id|identificatie|name|no|nr|num|number|code)?"
)
_PLACE_HEADERS = (STATION, r"lat(itude?)?(deg\w*|n|dd)?", r"lon(g|gitude?)?(deg\w*|e|dd)?")
# NDBC's archive names a file for its station, as in 46035h2016.txt.
_ARCHIVE_NAME = re.compile(r"(?<![a-z\d])(\d{5}|[a-z]{4}\d)[hw](19|20)\d\d\.txt")


def frame_sheet(frame: Frame, notes: list[str] | None = None) -> Sheet:
    """Return a sheet that reads a frame's columns as they are wanted."""
    notes = [] if notes is None else notes
    if {"HS", "HS_windsea"} <= set(frame.headers):
        notes.append("Names repeat for the total sea, the wind sea and the swell; HS is the total.")
    time_cols = time_columns(frame)
    place_cols = [_find_column(frame, pattern) for pattern in _PLACE_HEADERS]
    columns = [
        Column(
            header or f"x{index + 1}",
            frame.names[index] or f"x{index + 1}",
            frame.units[index],
            partial(_read_numbers, frame, index, notes),
            partial(_flagged_rows, frame, index, notes),
            widths=partial(_class_widths, frame, index),
        )
        for index, header in enumerate(frame.headers)
    ]
    numbers = {id(column): index for index, column in enumerate(columns)}

    def prepare(likely: Sequence[Column]) -> None:
        own = [numbers[id(p)] for c in likely for p in c.parts or (c,) if id(p) in numbers]
        flags = [flag for index in own for flag in flag_columns(frame.names[index], frame.names)]
        station = [i for i in place_cols[:1] if i is not None]
        position = [i for i in place_cols[1:] if i is not None]
        frame.load(
            [*own, *flags, *position, *time_cols.parts.values()], time_cols.written + station
        )

    def times() -> Times | None:
        nonlocal time_cols
        found = find_times(frame, notes)
        frame.forget([*time_cols.parts.values(), *time_cols.written])
        # Times are the slowest columns to parse, and later variables need them no more.
        time_cols = TimeColumns({}, [])
        return found

    def dropped() -> dict[str, int]:
        if frame.short:
            notes.append(
                f"{frame.short:,} row(s) stop short; their last columns are taken as missing."
            )
        return {"wrong number of cells": frame.ragged}

    places, has_places = partial(_row_locations, frame, place_cols), place_cols != [None] * 3
    return Sheet(frame.source, columns, times, notes, places, dropped, prepare, has_places)


def _find_column(frame: Frame, pattern: str | re.Pattern[str]) -> int | None:
    names = map(normalise_name, frame.names)
    return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)


def _class_ends(frame: Frame, index: int) -> Floats | None:
    """Return the ends of the class that each distinct word is, if the column is of classes."""
    words = [word for word in frame.cells(index).words if word]
    ends = [parse_class(word) for word in frame.cells(index).words] if len(words) < 500 else []
    closed = [each for each in ends if each and 0 < each[1] - each[0] < np.inf]
    if 2 * len(closed) <= len(words):
        return None
    return close_classes(np.array([each or (np.nan, np.nan) for each in ends]))


def close_classes(ends: Floats) -> Floats:
    """Give an open class, such as >12, the usual width; one that is open below stops at zero."""
    widths = ends[:, 1] - ends[:, 0]
    closed = widths[np.isfinite(widths) & (widths > 0)]
    middles = np.unique(ends[widths == 0])
    usual = np.median(closed if closed.size else np.diff(middles) if len(middles) > 1 else 1)
    low = np.where(np.isinf(ends[:, 0]), np.maximum(ends[:, 1] - usual, 0), ends[:, 0])
    return np.column_stack([low, np.where(np.isinf(ends[:, 1]), low + usual, ends[:, 1])])


def _class_widths(frame: Frame, index: int) -> Floats | None:
    ends = _class_ends(frame, index)
    return None if ends is None else frame.cells(index).expand(ends[:, 1] - ends[:, 0])


def _read_numbers(frame: Frame, index: int, notes: list[str]) -> Floats:
    cells, in_mm = frame.cells(index), frame.units[index] in ("mm", "mm/s")
    if (ends := _class_ends(frame, index)) is not None:
        return cells.expand(ends.mean(axis=1))
    words = list(cells.words)
    parsed, unreadable, decimal_commas = parse_numbers(words, thousands=in_mm)
    values = cells.expand(parsed)
    if any("," in word for word, number in zip(words, parsed, strict=True) if number == number):
        marks = "decimal marks" if decimal_commas else "grouping thousands"
        notes.append(f"Commas in numbers are read as {marks}.")
    # Millimetres that are whole up to 999, and then 1.2 to 35, have points that group thousands.
    if in_mm and (odd := values[values % 1 > 0]).size and 1 < odd.min() <= odd.max() < 35:
        whole = values[(values % 1 == 0) & (values >= 35)]
        if whole.size and whole.max() < 1000:
            notes.append("Points in numbers are read as grouping thousands.")
            values = np.where(values < 35, np.round(1000 * values), values)
    if unreadable and cells.codes is not None:
        count, word = int(np.isin(cells.codes, unreadable).sum()), words[unreadable[0]]
        text = (
            f"{count:,} cell(s) of {frame.headers[index]!r} in {frame.source} are not numbers, "
            f"such as {word[:40]!r} on line {cells.words[word][1]}"
        )
        if count > max(5, np.isfinite(values).sum()):
            raise ContourError(f"{text}. Choose another column, or leave only the numbers in it.")
        notes.append(f"{text}; they count as missing.")
    return values


def _flagged_rows(frame: Frame, index: int, notes: list[str]) -> Bools:
    failed = np.zeros(len(frame.cells(index).numbers), dtype=bool)
    context = "\n".join([*frame.above, *frame.headers])
    for flag in sorted(set(flag_columns(frame.names[index], frame.names)) - {index}):
        of = Flagged(frame.names[index], frame.cells(index).values, context, notes)
        name = frame.names[flag]
        meanings = declared_meanings(name, [frame.headers[flag], *frame.above[:-1]])
        failed |= failed_cells(frame.cells(flag), meanings, name, of)
    return failed


def _row_locations(frame: Frame, place_cols: list[int | None]) -> RowLocations:
    """Return the place of each row, from its columns or else from the lines above them."""
    above, archived = "\n".join(frame.above[:-1]), _ARCHIVE_NAME.search(frame.source.lower())
    stated = re.search(
        r"\b(?:station|site|buoy)(?:[ _](?:id|name))? ?[:=][ ,;\t]*([^\n,;\t]+)", above, re.I
    )
    name = stated[1].strip() if stated else archived[1] if archived else ""
    position, words = [], ("lat(?:itude)?", "lon(?:g|gitude)?")
    for column, word, negative in zip(place_cols[1:], words, "SW", strict=True):
        pattern = rf"\b{word} ?[:=][ ,;\t]*([-+]?\d+(?:\.\d+)?)[ °]*([NSEW]\b)?"
        found = re.search(pattern, above, re.I)
        degrees = float(found[1]) * (-1 if found[2] == negative else 1) if found else np.nan
        position.append(np.array([degrees]) if column is None else frame.cells(column).values)
    names = np.array([name]) if place_cols[0] is None else frame.texts(place_cols[0])
    return locate_rows(names, *position)
