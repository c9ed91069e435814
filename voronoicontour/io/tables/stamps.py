"""Reading written dates and clock times."""

import re
import warnings
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats
from voronoicontour.errors import warn

Times = NDArray[np.datetime64]

_MONTHS = [
    "jan",
    "feb",
    "mar|mär|mrz",
    "apr|avr",
    "may|mai",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct|okt",
    "nov",
    "dec|dez|des",
]
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?")
_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/., ]+(\d{1,4})")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(?:[T\s,_:.-]*(\d{1,2})(?:[:.h-]?(\d\d)(?:[:.-]?(\d\d(?:[.,]\d+)?))?)?h?)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:Z|[A-Z]{3,4})?\s*(?:([-+])(\d\d):?(\d\d)?)?",
    re.I,
)
_NAME_FIRST = re.compile(r"([^\W\d]{3,9})\.? (\d{1,2}),? ")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.I)


def after(start: Times | np.datetime64, seconds: Floats | float) -> Times:
    """Return the times some seconds later; NaN gives NaT."""
    known = np.abs(seconds) < 1e12
    steps = np.where(known, seconds, 0).round().astype("timedelta64[s]")
    return np.where(known, start + steps, np.datetime64("NaT", "s"))


def compose(year: Floats, month: Floats, day: Floats, seconds: Floats | float) -> Times:
    """Return times from calendar parts; NaT where they make no date."""
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    good = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    good &= (seconds >= -86400) & (seconds <= 2 * 86400)
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(good, day - 1, 0).astype(int)
    good &= days.astype("datetime64[M]") == months
    return after(days.astype("datetime64[s]"), np.where(good, seconds, np.nan))


def _fields(text: str) -> tuple[float, ...]:
    """Return a stamp's three date fields, whether the month's place is certain, and its seconds."""
    text = text[:60]
    if text[:1].isalpha():
        text = _NAME_FIRST.sub(r"\2 \1 ", _WEEKDAY.sub("", text), count=1)
    found = _DATE.match(text) or _COMPACT.match(text)
    if found is None:
        return (np.nan,) * 5
    return (*_date(*found.groups()), clock_seconds(text[found.end() :]))


# A long record repeats each date and each clock time many times over.
@lru_cache(maxsize=64)
def _date(one: str, two: str, three: str) -> tuple[float, ...]:
    if two.isdecimal():
        month = float(two)
    else:
        month = next(
            (i for i, name in enumerate(_MONTHS, 1) if re.match(name, two.lower())), np.nan
        )
    if len(one) > 2:
        return float(three), month, float(one), 1
    return float(one), month, float(three), not two.isdecimal()


@lru_cache(maxsize=2048)
def clock_seconds(clock: str) -> float:
    """Return the seconds from midnight UTC of a written clock time, or NaN."""
    found = _CLOCK.fullmatch(clock)
    if found is None:
        return np.nan
    hour, minute, second, half, sign, zone, zone_minutes = found.groups()
    hours = int(hour or 0)
    if hours > 24 or int(minute or 0) > 59:
        return np.nan
    if half:
        hours = hours % 12 + 12 * (half in "pP")
    seconds = 3600 * hours + 60 * int(minute or 0) + float((second or "0").replace(",", "."))
    if sign:
        seconds -= int(sign + "1") * (3600 * int(zone) + 60 * int(zone_minutes or 0))
    return seconds


def parse_stamps(texts: list[str], source: str, notes: list[str]) -> Times:
    """Read written dates, settling day-first or month-first from the whole column."""
    if _ISO.fullmatch(texts[0]) and set(map(len, texts)) == {len(texts[0])}:
        # The commonest form has a quick way; any odd row sends the column the slow one.
        with suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
            return np.array(texts, dtype="datetime64[s]")
    one, two, year, certain, seconds = np.array([_fields(text) for text in texts], dtype=float).T
    day_first = compose(year, two, one, seconds)
    if not (certain == 0).any():
        return day_first
    month_first = np.where(certain == 1, day_first, compose(year, one, two, seconds))
    year_first = compose(one, two, year, seconds)
    possible = (year < 100).any() and np.isnat(year_first).sum() <= np.isnat(day_first).sum()
    if possible and 10 * _travel(year_first) < min(
        _travel(day_first), _travel(month_first) or np.inf
    ):
        _say(
            f"The dates of {source} have two-digit years, and are read year first, which keeps the "
            "rows closest in time. Write them as YYYY-MM-DD to be sure.",
            notes,
        )
        return year_first
    readings = {"day first": day_first, "month first": month_first}
    fits = [
        name
        for name, times in readings.items()
        if not (np.isnat(times) & ~(np.isnat(day_first) & np.isnat(month_first))).any()
    ]
    if len(fits) == 1 and not _reversals(readings[fits[0]]):
        notes.append(f"Dates are read {fits[0]}, as the whole column shows.")
        return readings[fits[0]]
    if len(fits) == 2:
        name = min(readings, key=lambda key: _travel(readings[key]))
        if _travel(day_first) != _travel(month_first) or (day_first != month_first).any():
            _say(
                f"The dates of {source} could be day first or month first; they are read {name}, "
                "which keeps the rows closest in time. Write them as YYYY-MM-DD to be sure.",
                notes,
            )
        return readings[name]
    followed = _by_continuity(day_first, month_first)
    if fits and _reversals(followed):
        notes.append(f"Dates are read {fits[0]}, as the whole column shows.")
        return readings[fits[0]]
    _say(
        f"The dates of {source} change between day first and month first midway; each is read the "
        "way that follows on from its neighbours. Write them as YYYY-MM-DD to be sure.",
        notes,
    )
    return followed


def _say(message: str, notes: list[str]) -> None:
    notes.append(message)
    warn(message)


def _steps(times: Times) -> Floats:
    return np.diff(times[~np.isnat(times)]).astype(float)


def _travel(times: Times) -> float:
    return float(np.abs(_steps(times)).sum())


def _reversals(times: Times) -> int:
    """Count the jumps of more than a day against the column's own order."""
    steps = _steps(times)
    return int((steps * np.sign((steps > 0).sum() - (steps < 0).sum()) < -86400).sum())


def _by_continuity(one: Times, other: Times) -> Times:
    """Choose a reading for each row, working outward from a row that has only one."""
    result = np.where(np.isnat(one), other, one)
    anchor = int((np.isnat(one) != np.isnat(other)).argmax())
    open_ = ~np.isnat(one) & ~np.isnat(other)
    for rows in (range(anchor, len(one)), range(anchor, -1, -1)):
        last = result[anchor]
        for row in rows:
            if open_[row] and abs(other[row] - last) < abs(one[row] - last):
                result[row] = other[row]
            last = last if np.isnat(result[row]) else result[row]
    return result
