"""Finding and reading the time of each row."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats
from voronoicontour.errors import warn
from voronoicontour.io.tables.cells import is_blank, is_moment, parse_numbers
from voronoicontour.naming import split_unit, squeezed

Times = NDArray[np.datetime64]

_PARTS = {
    "year": r"yy(yy)?|y|yr|year|jahr|[aå]r|ann[ée]e|a[nñ]o|aa",
    "month": r"mm|m|mo|mon|mth|month|monat|mois|mes",
    "day": r"dd|d|dy|day|tag|dag|jour|d[ií]a",
    "hour": r"hh|h|hr|hours?|stunde",
    "minute": r"mm|mi|mn|min|minutes?",
}
_WHEN = re.compile(
    r"(valid|obs|observation|utc|local|unix|sample)?(date|time|datetime|timestamp|dateandtime|epoch|t"
    r"|datum|zeit|uhrzeit|dato|tid|fecha|hora|heure|dateheure|juld)"
    r"(time|stamp)?(utc|gmt|local|[a-z]{1,2}[sd]t|s|seconds|ms)?"
)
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
_DATE = re.compile(r"(\d{1,4})[-/. ]+(\d{1,2}|[^\W\d]{3,9})[-/., ]+(\d{1,4})")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(?:[T\s,_:-]*(\d{1,2})(?:[:.h-]?(\d\d)(?:[:.-]?(\d\d(?:[.,]\d+)?))?)?h?)?"
    r"\s*(?:([ap])\.?m\.?)?\s*(?:Z|[A-Z]{3,4})?\s*(?:([-+])(\d\d):?(\d\d)?)?",
    re.I,
)
_NAME_FIRST = re.compile(r"([^\W\d]{3,9})\.? (\d{1,2}),? ")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +", re.I)
_EPOCH = np.datetime64("1970-01-01", "s")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400}


def is_time_name(header: str) -> bool:
    """Whether a header names a date, a clock time or a calendar part."""
    name = squeezed(split_unit(header)[0])
    return bool(
        _WHEN.fullmatch(name) or (len(name) > 1 and re.fullmatch("|".join(_PARTS.values()), name))
    )


def find_times(
    names: Sequence[str],
    units: Sequence[str],
    cells: Callable[[int], list[str]],
    source: str,
    notes: list[str],
) -> Times | None:
    """Return each row's time in UTC (NaT where unreadable), or None if the table has no times."""
    plain = [squeezed(name) for name in names]
    parts: dict[str, int] = {}
    for part, pattern in _PARTS.items():
        found = [
            i
            for i, name in enumerate(plain)
            if re.fullmatch(pattern, name) and i not in parts.values()
        ]
        parts |= {part: found[0]} if found else {}
    named = [i for i, name in enumerate(plain) if _WHEN.fullmatch(name)]
    samples = [[c for c in cells(i)[:50] if not is_blank(c)] for i in range(min(len(names), 8))]
    dated = [i for i, sample in enumerate(samples) if sum(map(is_moment, sample)) > len(sample) / 2]
    candidates = [*named, *(i for i in dated if i not in named)]
    clock = next((i for i in candidates if _mostly(r"\d{1,2}:\d\d[\w:. +-]*", cells(i))), None)

    def numbers(part: str) -> Floats:
        return parse_numbers(cells(parts[part]))[0] if part in parts else np.zeros(len(cells(0)))

    if {"year", "month", "day"} <= set(parts):
        if clock is not None and "hour" not in parts:
            columns = [cells(parts[part]) for part in ("year", "month", "day")]
            return parse_stamps(
                ["{}-{}-{} {}".format(*row) for row in zip(*columns, cells(clock), strict=True)],
                source,
                notes,
            )
        return _compose(
            numbers("year"),
            numbers("month"),
            numbers("day"),
            3600 * numbers("hour") + 60 * numbers("minute"),
        )

    for column in (i for i in candidates if i != clock):
        texts = cells(column)
        whole_days = not _mostly(r".*(\d:\d|[T _-]\d\d?$(?<=.{12})).*|\d{10,}", texts)
        if clock is not None:
            # A spreadsheet gives its dates a midnight of their own.
            texts = [
                f"{re.sub(r'[ T]00:00(:00)?$', '', a)} {b}"
                for a, b in zip(texts, cells(clock), strict=True)
            ]
        times = _from_numbers(texts, units[column], plain[column]) if clock is None else None
        times = parse_stamps(texts, source, notes) if times is None else times
        if np.isnat(times).mean() > 0.5:
            notes.append(
                f"The column {names[column]!r} could not be read as times: it starts with "
                f"{texts[0][:40]!r}."
            )
            continue
        hours = parts.get(
            "hour", next((i for i in named if i != column and _mostly(r"\d{1,4}", cells(i))), None)
        )
        if clock is None and whole_days and hours is not None:
            hour = parse_numbers(cells(hours))[0]
            packed = np.nanmax(hour, initial=0) > 24
            seconds = (
                3600 * (hour // 100) + 60 * (hour % 100)
                if packed
                else 3600 * hour + 60 * numbers("minute")
            )
            times = _after(times, seconds)
        return times
    return None


def _mostly(pattern: str, cells: list[str]) -> bool:
    sample = [cell for cell in cells[:50] if cell]
    return sum(bool(re.fullmatch(pattern, cell[:60])) for cell in sample) > len(sample) / 2


def _after(start: Times | np.datetime64, seconds: Floats) -> Times:
    known = np.abs(seconds) < 1e12
    steps = np.where(known, seconds, 0).round().astype("timedelta64[s]")
    return np.where(known, start + steps, np.datetime64("NaT", "s"))


def _from_numbers(texts: list[str], unit: str, name: str) -> Times | None:
    """Read a count from an epoch, told by its unit or its size; None for a written date."""
    if not _mostly(r"[-+]?[\d.,]+([eE]\+?\d+)?", texts) or _mostly(r"\d+\.\d+\.\d+", texts):
        return None
    values = parse_numbers(texts)[0]
    if np.isnan(values).all():
        return None
    if since := re.fullmatch(r"(second|minute|hour|day)s? since (.+)", unit):
        return _after(parse_stamps([since[2]], "", [])[0], values * _SECONDS[since[1]])
    # Ten digits may be 1996010100 or epoch seconds; only a calendar reads every row.
    if (
        _mostly(r"(19|20)\d{6}(\d\d){0,3}", texts)
        and np.isnat(parse_stamps(texts[:500], "", [])).mean() < 0.1
    ):
        return None
    middle = np.nanmedian(values)
    if name != "t" and 15_000 < middle < 80_000 and np.nanmin(values) > 10_000 and unit != "s":
        return _after(np.datetime64("1899-12-30", "s"), values * 86400)
    if 690_000 < middle < 770_000 and np.nanmin(values) > 650_000 and unit != "s":
        return _after(_EPOCH, (values - 719_529) * 86400)
    if 5e7 < abs(middle) < 1e19:
        return _after(_EPOCH, values / 1000.0 ** max(0, np.ceil(np.log10(abs(middle) / 5e9) / 3)))
    if unit in ("s", "h", "hours"):
        return _after(_EPOCH, values * (1 if unit == "s" else 3600))
    return np.full(len(texts), "NaT", dtype="datetime64[s]")


def _compose(year: Floats, month: Floats, day: Floats, seconds: Floats) -> Times:
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    good = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    good &= (seconds >= -86400) & (seconds <= 2 * 86400)
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(good, day - 1, 0).astype(int)
    good &= days.astype("datetime64[M]") == months
    return _after(days.astype("datetime64[s]"), np.where(good, seconds, np.nan))


def _fields(text: str) -> tuple[float, ...]:
    """Return a stamp's three date fields, whether the month's place is certain, and its seconds."""
    text = text[:60]
    if text[:1].isalpha():
        text = _NAME_FIRST.sub(r"\2 \1 ", _WEEKDAY.sub("", text), count=1)
    found = _DATE.match(text) or _COMPACT.match(text)
    if found is None:
        return (np.nan,) * 5
    return (*_date(*found.groups()), _seconds(text[found.end() :]))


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
def _seconds(clock: str) -> float:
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
    one, two, year, certain, seconds = np.array([_fields(text) for text in texts], dtype=float).T
    day_first = _compose(year, two, one, seconds)
    if not (certain == 0).any():
        return day_first
    month_first = np.where(certain == 1, day_first, _compose(year, one, two, seconds))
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
