"""Finding the columns that give the time of each row."""

import re
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.io.tables.cells import is_blank, is_date_or_time, parse_class, parse_numbers
from voronoicontour.io.tables.frame import Frame
from voronoicontour.io.tables.timestamps import (
    Texts,
    add_seconds,
    clock_seconds,
    compose_times,
    parse_stamps,
)
from voronoicontour.naming import normalise_name, split_unit
from voronoicontour.records.sampling import Times

_PARTS = {
    "year": r"yy(yy)?|y|yr|year|jahr|jaar|[aå]r|ann[ée]e|a[nñ]n?o|aa",
    "month": r"mm|m|mo|mon|mth|month|monat|maand|måned|mois|m[eê]se?",
    "day": r"dd|d|dy|day|tag|dag|jour|d[ií]a|giorno",
    "hour": r"hh|h|hr|hours?|stunde|uur|ora",
    "minute": r"mm|mi|mn|min|minut[eo]s?",
}
_SECONDS = {"ms|milliseconds?": 1e-3, "s|sec(ond)?s?": 1, "min(ute)?s?": 60}
_SECONDS |= {"h|hrs?|hours?": 3600, "d|days?": 86400}
_TIME_NAME = re.compile(
    r"(valid|obs|observation|utc|local|unix|sample|elapsed)?(date|time|datetime|timestamp|dateandtime"
    r"|epoch|t|datum|zeit|uhrzeit|dato|tid|tijd|fecha|hora|heure|dateheure|juld|m?jd|datenum|elapsed"
    r"|fechahora|datumzeit|zeitstempel|datumtijd)"
    rf"(time|stamp)?(utc|gmt|local|[a-z]{{1,2}}[sd]t|(?P<unit>{'|'.join(_SECONDS)}))?"
)
# No measurement looks like YYYYMMDDhh, with or without minutes and seconds.
_PACKED = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2}(\.0)?|\.\d{6})"
)
_EPOCH = np.datetime64("1970-01-01", "s")
_COUNT = r"[-+]?[\d.,]+([eE]\+?\d+)?"
# Counts of days, by their size: the lowest, the range of the middle one, and the count at 1970.
_DAY_COUNTS = {
    "Julian days": (2_300_000, 2_400_000, 2_500_000, 2_440_587.5),
    "MATLAB's days": (650_000, 690_000, 770_000, 719_529),
    # As a spreadsheet's days these would be after 2036.
    "modified Julian days": (10_000, 50_000, 80_000, 40_587),
    "a spreadsheet's days": (10_000, 15_000, 50_000, 25_569),
}


def _match_name(name: str) -> re.Match[str] | None:
    # Tms, Td and Ts are periods and temperatures, not t with a unit.
    found = _TIME_NAME.fullmatch(normalise_name(name))
    return None if found and found["unit"] and re.fullmatch(r"t[a-z]{1,3}", name.lower()) else found


def is_time_name(header: str) -> bool:
    """Whether a header names a date, a clock time or a calendar part."""
    name = split_unit(header)[0]
    plain = normalise_name(name)
    part = len(plain) > 1 and re.fullmatch("|".join(_PARTS.values()), plain)
    return bool(part or _match_name(name))


@dataclass(frozen=True)
class TimeColumns:
    """The columns of calendar parts, and those that may hold a date, a clock or a count."""

    parts: dict[str, int]
    written: list[int]


def _is_stamp(cell: str) -> bool:
    # The class 0.5-1.5 starts like a date.
    return is_date_or_time(cell) and not parse_class(cell)


def time_columns(frame: Frame) -> TimeColumns:
    """Return the columns that may tell the time, by their names and their first cells."""
    plain = [normalise_name(name) for name in frame.names]
    parts: dict[str, int] = {}
    for part, pattern in _PARTS.items():
        found = [i for i, name in enumerate(plain) if re.fullmatch(pattern, name)]
        if free := [i for i in found if i not in parts.values()]:
            parts[part] = free[0]
    since = [" since " in unit for unit in frame.units]
    named = [i for i, name in enumerate(frame.names) if since[i] or _match_name(name)]
    samples = [[c for c in frame.examples(i) if not is_blank(c)] for i in range(len(plain))[:40]]
    dated = [i for i, s in enumerate(samples) if sum(map(_is_stamp, s)) > len(s) / 2]
    dated += [
        i for i, s in enumerate(samples) if len(set(s)) > 1 and all(map(_PACKED.fullmatch, s))
    ]
    # Beside a forecast's start, the valid time is that of the sea state.
    named.sort(key=lambda i: not plain[i].startswith("valid"))
    return TimeColumns(parts, list(dict.fromkeys([*named, *dated])))


def find_times(frame: Frame, notes: list[str]) -> Times | None:
    """Return each row's time in UTC (NaT where unreadable), or None if the table has no times."""
    found = time_columns(frame)
    parts, written = found.parts, found.written
    clocks = [i for i in written if _mostly(r"\d{1,2}:\d\d[\w:. +-]*", frame.examples(i))]
    clock = clocks[0] if clocks else None
    # A count that stays within a day is the hour beside a date.
    hourly = [i for i in written if len(written) > 1 and _mostly(r"[012]?\d", frame.examples(i))]

    def time_of_day(date: int | None) -> Floats | float:
        if clock is not None:
            return clock_seconds(frame.texts(clock))
        options = [parts["hour"]] if "hour" in parts else []
        options += [i for i in written if i != date]
        # Whole numbers only: H and T may also be a height and a period.
        column = next((i for i in options if _mostly(r"\d{1,6}([.,]0+)?", frame.examples(i))), None)
        if column is None or np.isnan(hour := frame.cells(column).values).all():
            return 0.0
        usual = np.nanquantile(hour[:: 1 + len(hour) // 100_000 * 7], 0.9)
        if usual <= 24:
            minute = frame.cells(parts["minute"]).values if "minute" in parts else 0
            return 3600 * hour + 60 * minute
        packed = hour if usual > 2400 else 100 * hour
        return 3600 * (packed // 10_000) + 60 * (packed // 100 % 100) + packed % 100

    if {"year", "month", "day"} <= set(parts):
        year, month, day = (frame.cells(parts[part]).values for part in ("year", "month", "day"))
        return compose_times(year, month, day, time_of_day(None))
    for column in sorted((i for i in written if i != clock), key=hourly.__contains__):
        texts = frame.texts(column)
        times = _from_counts(frame, column, notes)
        if times is None:
            form = f"{frame.headers[column]} {frame.units[column]}"
            times = parse_stamps(texts, frame.source, notes, form)
        known = times[~np.isnat(times)].view(np.int64)
        if 2 * len(known) < len(times) or not len(known):
            notes.append(
                f"The column {frame.names[column]!r} could not be read as times: it starts with "
                f"{''.join(frame.examples(column)[:1])[:40]!r}."
            )
            continue
        return times if (known % 86400).any() else add_seconds(times, time_of_day(column))
    return None


def _mostly(pattern: str, cells: list[str]) -> bool:
    sample = [cell for cell in cells if not is_blank(cell)]
    return sum(bool(re.fullmatch(pattern, cell[:60])) for cell in sample) > len(sample) / 2


def _parse_counts(texts: Texts) -> Floats:
    try:
        values = texts.astype(float)
    except ValueError:
        return parse_numbers([text.decode(errors="replace") for text in texts])[0]
    return np.where(np.abs(values) < 1e20, values, np.nan)


def _from_counts(frame: Frame, column: int, notes: list[str]) -> Times | None:
    """Read a count from an epoch, by its unit or else its size; None for a written date."""
    examples, name, texts = frame.examples(column), frame.names[column], frame.texts(column)
    if not _mostly(_COUNT, examples) or _mostly(r"\d+\.\d+\.\d+", examples):
        return None
    named = _match_name(name)
    unit, _, epoch = (frame.units[column] or (named and named["unit"]) or "").partition(" since ")
    size = next((s for form, s in _SECONDS.items() if re.fullmatch(form, unit.lower())), None)
    # Ten digits may be 1996010100 or epoch seconds; only a calendar reads every row.
    packed = size is None and _mostly(r"(19|20)\d{6}((\d\d){0,3}|\.\d{6}|(\d\d){0,3}\.0)", examples)
    if packed and np.isnat(parse_stamps(texts[:500], "", [])).mean() < 0.1:
        return None
    values = _parse_counts(texts)
    if np.isnan(values).all():
        return None
    if size and epoch:
        start = parse_stamps(np.array([epoch.strip().encode()]), "", [])[0]
        return add_seconds(start, values * size)
    middle, least = np.nanmedian(values), np.nanmin(values)
    for kind, (lowest, low, high, at_epoch) in _DAY_COUNTS.items() if size in (None, 86400) else ():
        fits = low < middle < high or (normalise_name(name) == "mjd" and at_epoch == 40_587)
        if fits and least > lowest and (normalise_name(name) != "t" or at_epoch != 25_569):
            notes.append(f"By its size, the column {name!r} is read as {kind}.")
            return add_seconds(_EPOCH, (values - at_epoch) * 86400)
    # T (s) is as likely a period, and a period does not only rise.
    if size and (normalise_name(name) != "t" or (np.diff(values) < 0).mean() < 0.1):
        if size > 1 or abs(middle * size) < 5e7:
            notes.append(
                f"The column {name!r} counts from a start that the file does not give. It is taken "
                "as 1970, so the steps are right, but the dates and months may not be."
            )
        return add_seconds(_EPOCH, values * size)
    if 5e7 < abs(middle) < 1e19:
        notes.append(f"By its size, the column {name!r} is read as counting from 1970.")
        ticks_per_second = 1000.0 ** max(0, np.ceil(np.log10(abs(middle) / 5e9) / 3))
        return add_seconds(_EPOCH, values / ticks_per_second)
    return np.full(len(texts), "NaT", dtype="datetime64[s]")
