"""The time of each row: finding its columns, and reading dates, clock times and counts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks
from voronoicontour.errors import warn
from voronoicontour.io.tables.cells import is_blank, is_date_or_time, parse_class, parse_numbers
from voronoicontour.io.tables.frame import Frame, Texts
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
_Digits = Callable[[re.Match[str], str], Floats]
_MONTHS = re.split(
    " ",
    "jan|ene|gen f[eé][bv] m[aä]r|mrz|mrt a[pvb]r ma[yijg]|mei jun|juin|giu jul|juil|lug "
    "aug|ao[uû]|ago se[pt] o[cktu]t nov d[eéi][czs]",
)
_WEEKDAY = r"(?i:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
_DATES = [
    re.compile(_WEEKDAY + form)
    for form in (
        r"(?P<one>0{1,4})[-/. ]+(?P<two>0{1,2}|[^\W\d]{3,9})[-/., ]+(?P<three>0{1,4})",
        r"(?P<two>[^\W\d]{3,9})\.? (?P<one>0{1,2}),? (?P<three>0{2,4})",
        r"(?P<one>0{4})(?P<two>00)(?P<three>00)",
    )
]
_CLOCK = re.compile(
    r"(?:[T\s,_:.-]*(?P<hour>0{1,2})(?:[:.h-]?(?P<minute>00)"
    r"(?:[:.-]?(?P<second>00(?:[.,]0+)?))?)?h?)?\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:Z|[A-Z]{3,4})?"
    r"\s*(?:(?P<sign>[-+])(?P<zone>00):?(?P<zone_minutes>00)?)?",
    re.I,
)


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


@lru_cache(maxsize=8192)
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
            return _clock_seconds(frame.texts(clock))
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
        return _compose_times(year, month, day, time_of_day(None))
    for column in sorted((i for i in written if i != clock), key=hourly.__contains__):
        texts = frame.texts(column)
        times = _from_counts(frame, column, notes)
        if times is None:
            form = f"{frame.headers[column]} {frame.units[column]}"
            times = _parse_stamps(texts, frame.source, notes, form)
        known = times[~np.isnat(times)].view(np.int64)
        if 2 * len(known) < len(times) or not len(known):
            notes.append(
                f"The column {frame.names[column]!r} could not be read as times: it starts with "
                f"{''.join(frame.examples(column)[:1])[:40]!r}."
            )
            continue
        return times if (known % 86400).any() else _add_seconds(times, time_of_day(column))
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
    if packed and np.isnat(_parse_stamps(texts[:500], "", [])).mean() < 0.1:
        return None
    values = _parse_counts(texts)
    if np.isnan(values).all():
        return None
    if size and epoch:
        start = _parse_stamps(np.array([epoch.strip().encode()]), "", [])[0]
        return _add_seconds(start, values * size)
    middle, least = np.nanmedian(values), np.nanmin(values)
    for kind, (lowest, low, high, at_epoch) in _DAY_COUNTS.items() if size in (None, 86400) else ():
        fits = low < middle < high or (normalise_name(name) == "mjd" and at_epoch == 40_587)
        if fits and least > lowest and (normalise_name(name) != "t" or at_epoch != 25_569):
            notes.append(f"By its size, the column {name!r} is read as {kind}.")
            return _add_seconds(_EPOCH, (values - at_epoch) * 86400)
    # T (s) is as likely a period, and a period does not only rise.
    if size and (normalise_name(name) != "t" or (np.diff(values) < 0).mean() < 0.1):
        if size > 1 or abs(middle * size) < 5e7:
            notes.append(
                f"The column {name!r} counts from a start that the file does not give. It is taken "
                "as 1970, so the steps are right, but the dates and months may not be."
            )
        return _add_seconds(_EPOCH, values * size)
    if 5e7 < abs(middle) < 1e19:
        notes.append(f"By its size, the column {name!r} is read as counting from 1970.")
        ticks_per_second = 1000.0 ** max(0, np.ceil(np.log10(abs(middle) / 5e9) / 3))
        return _add_seconds(_EPOCH, values / ticks_per_second)
    return np.full(len(texts), "NaT", dtype="datetime64[s]")


def _add_seconds(start: Times | np.datetime64, seconds: Floats | float) -> Times:
    """Return the times some seconds later; NaN gives NaT."""
    known = np.abs(seconds) < 1e12
    steps = np.where(known, seconds, 0).round().astype("timedelta64[s]")
    return np.where(known, start + steps, np.datetime64("NaT", "s"))


def _compose_times(year: Floats, month: Floats, day: Floats, seconds: Floats | float) -> Times:
    """Return times from calendar parts; NaT where they make no date."""
    times, clock = np.empty(len(year), "datetime64[s]"), np.broadcast_to(seconds, len(year))
    for rows in blocks(len(year), 1):
        y, m, d, s = year[rows], month[rows], day[rows], clock[rows]
        y = np.where(y < 100, y + np.where(y < 50, 2000, 1900), y)
        good = (y >= 1000) & (y < 3000) & (m >= 1) & (m <= 12) & (d >= 1) & (d <= 31)
        good &= (s >= -86400) & (s <= 2 * 86400)
        index = np.where(good, (y - 1000) * 12 + m - 1, 0).astype(int)
        days = _month_starts()[index] + np.where(good, d - 1, 0).astype(int)
        good &= days < _month_starts()[index + 1]
        times[rows] = _add_seconds(np.datetime64(0, "s"), np.where(good, 86400 * days + s, np.nan))
    return times


@cache
def _month_starts() -> Ints:
    """Return the first day of each month from the year 1000, in days from 1970."""
    months = np.arange(np.datetime64("1000-01"), np.datetime64("3001-02"))
    return months.astype("datetime64[D]").astype(np.int64)


def _group_by_shape(texts: Texts) -> Iterator[tuple[str, Ints | slice, _Digits]]:
    """Group texts that differ only in their digits, so that a pattern is matched once a group.

    Yield each shape, with 0 for any digit; its rows; and a reader of the number in a matched group.
    """
    octets = np.ascontiguousarray(texts).view(np.uint8).reshape(len(texts), -1)
    shapes = np.where(octets - np.uint8(48) < 10, np.uint8(48), octets).view(texts.dtype).ravel()
    starts = np.flatnonzero(np.append(True, shapes[1:] != shapes[:-1]))
    distinct, kinds = np.unique(shapes[starts], return_inverse=True)
    kinds = np.repeat(kinds, np.diff(starts, append=len(texts)))
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    for shape, group in zip(distinct, groups, strict=True):
        rows = slice(None) if len(distinct) == 1 else group
        text = shape.decode(errors="replace")
        yield text, rows, partial(_group_number, text, octets[rows])


def _group_number(shape: str, octets: Ints, found: re.Match[str], group: str) -> Floats:
    whole, _, fraction = (found[group] or "").replace(",", ".").partition(".")
    start = len(shape[: found.start(group)].encode())
    value = np.zeros(len(octets))
    for place in range(start, min(start + len(found[group] or ""), octets.shape[1])):
        if place != start + len(whole):
            value *= 10
            value += octets[:, place] - 48
    return value / 10 ** len(fraction)


def _seconds_of_day(shape: str, start: int, number: _Digits) -> Floats | float:
    found = _CLOCK.fullmatch(shape, start)
    if found is None:
        return np.nan
    hour, minute = number(found, "hour"), number(found, "minute")
    real = (hour <= 24) & (minute <= 59)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "pP")
    seconds = 3600 * hour + 60 * minute + number(found, "second")
    if found["sign"]:
        offset = 3600 * number(found, "zone") + 60 * number(found, "zone_minutes")
        seconds -= int(found["sign"] + "1") * offset
    return np.where(real, seconds, np.nan)


def _clock_seconds(texts: Texts) -> Floats:
    """Return the seconds from midnight UTC of written clock times, or NaN."""
    seconds = np.full(len(texts), np.nan)
    for part in blocks(len(texts), 1):
        for shape, rows, number in _group_by_shape(texts[part]):
            seconds[part][rows] = _seconds_of_day(shape, 0, number)
    return seconds


def _read_dates(texts: Texts, order: str) -> tuple[Times, bool]:
    """Return the times, with ambiguous dates in an order such as 'dmy', and whether any were."""
    times, ambiguous = np.full(len(texts), "NaT", dtype="datetime64[s]"), False
    for part in blocks(len(texts), 1):
        for shape, rows, number in _group_by_shape(texts[part]):
            found = next(filter(None, (form.match(shape) for form in _DATES)), None)
            if found is None:
                continue
            one, three, word = number(found, "one"), number(found, "three"), found["two"].lower()
            if word.isdecimal():
                two = number(found, "two")
            else:
                month = next((i for i, m in enumerate(_MONTHS, 1) if re.match(m, word)), np.nan)
                two = np.full(len(one), month)
            own = "ymd" if len(found["one"]) > 2 else order if word.isdecimal() else "dmy"
            ambiguous |= len(found["one"]) <= 2 and word.isdecimal()
            date = dict(zip(own, (one, two, three), strict=True))
            clock = _seconds_of_day(shape, found.end(), number)
            times[part][rows] = _compose_times(date["y"], date["m"], date["d"], clock)
    return times, ambiguous


def _parse_stamps(texts: Texts, source: str, notes: list[str], form: str = "") -> Times:
    """Read written dates. The order of day and month is as `form` says, or the column shows."""
    if declared := re.search(r"\b(dd\W?mm\W?yy|mm\W?dd\W?yy|yy\W?mm\W?dd)", form.lower()):
        times = _read_dates(texts, re.sub(r"\W", "", declared[0])[::2])[0]
        if not np.isnat(times).mean() > 0.1:
            return times
    day_first, ambiguous = _read_dates(texts, "dmy")
    if not ambiguous:
        return day_first
    month_first = _read_dates(texts, "mdy")[0]
    short = re.match(rb"\d\d\D\d\d?\D\d\d?(\D|$)", texts[len(texts) // 2])
    year_first = _read_dates(texts, "ymd")[0] if short else day_first
    possible = short and np.isnat(year_first).sum() <= np.isnat(day_first).sum()
    rival = min(_total_variation(day_first), _total_variation(month_first) or np.inf)
    if possible and 10 * _total_variation(year_first) < rival:
        reading = "have two-digit years, and are read year first"
        _warn_of_guess(source, f"{reading}, which keeps the rows closest in time", notes)
        return year_first
    return _choose_day_or_month_first(day_first, month_first, source, notes)


def _choose_day_or_month_first(
    day_first: Times, month_first: Times, source: str, notes: list[str]
) -> Times:
    """Return the reading that parses every date and keeps the rows in order, or else a mixture."""
    readings = {"day first": day_first, "month first": month_first}
    readable = ~(np.isnat(day_first) & np.isnat(month_first))
    fits = [name for name, times in readings.items() if not np.isnat(times[readable]).any()]
    if len(fits) == 1 and not _count_reversals(readings[fits[0]]):
        notes.append(f"Dates are read {fits[0]}, as the whole column shows.")
        return readings[fits[0]]
    if len(fits) == 2:
        name = min(readings, key=lambda key: _total_variation(readings[key]))
        if (day_first != month_first).any():
            reading = f"could be day first or month first; they are read {name}"
            _warn_of_guess(source, f"{reading}, which keeps the rows closest in time", notes)
        return readings[name]
    followed = _choose_by_continuity(day_first, month_first)
    if fits and _count_reversals(followed):
        notes.append(f"Dates are read {fits[0]}, as the whole column shows.")
        return readings[fits[0]]
    change = "change between day first and month first midway"
    rule = "each is read the way that follows on from its neighbours"
    _warn_of_guess(source, f"{change}; {rule}", notes)
    return followed


def _warn_of_guess(source: str, guess: str, notes: list[str]) -> None:
    notes.append(f"The dates of {source} {guess}. Write them as YYYY-MM-DD to be sure.")
    warn("assumed", notes[-1])


def _steps(times: Times) -> Floats:
    return np.diff(times[~np.isnat(times)]).astype(float)


def _total_variation(times: Times) -> float:
    return float(np.abs(_steps(times)).sum())


def _count_reversals(times: Times) -> int:
    """Count the jumps of more than a day against the column's own order."""
    steps = _steps(times)
    return int((steps * np.sign((steps > 0).sum() - (steps < 0).sum()) < -86400).sum())


def _choose_by_continuity(one: Times, other: Times) -> Times:
    """Choose a reading for each row, working outward from a row that has only one."""
    result = np.where(np.isnat(one), other, one)
    anchor = int((np.isnat(one) != np.isnat(other)).argmax())
    ambiguous = ~np.isnat(one) & ~np.isnat(other)
    for rows in (range(anchor, len(one)), range(anchor, -1, -1)):
        last = result[anchor]
        for row in rows:
            if ambiguous[row] and abs(other[row] - last) < abs(one[row] - last):
                result[row] = other[row]
            last = last if np.isnat(result[row]) else result[row]
    return result
