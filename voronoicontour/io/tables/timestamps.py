"""Reading written dates and clock times."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats, Ints, blocks
from voronoicontour.errors import warn
from voronoicontour.records.sampling import Times

# Cells as UTF-8.
Texts = NDArray[np.bytes_]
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


def add_seconds(start: Times | np.datetime64, seconds: Floats | float) -> Times:
    """Return the times some seconds later; NaN gives NaT."""
    known = np.abs(seconds) < 1e12
    steps = np.where(known, seconds, 0).round().astype("timedelta64[s]")
    return np.where(known, start + steps, np.datetime64("NaT", "s"))


def compose_times(year: Floats, month: Floats, day: Floats, seconds: Floats | float) -> Times:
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
        times[rows] = add_seconds(np.datetime64(0, "s"), np.where(good, 86400 * days + s, np.nan))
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
            value = 10 * value + (octets[:, place] - 48.0)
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


def clock_seconds(texts: Texts) -> Floats:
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
            times[part][rows] = compose_times(date["y"], date["m"], date["d"], clock)
    return times, ambiguous


def parse_stamps(texts: Texts, source: str, notes: list[str], form: str = "") -> Times:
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
