"""Finding the columns that give the time of each row."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.io.tables.cells import is_blank, is_moment, parse_numbers
from voronoicontour.io.tables.stamps import Times, after, clock_seconds, compose, parse_stamps
from voronoicontour.naming import split_unit, squeezed

_PARTS = {
    "year": r"yy(yy)?|y|yr|year|jahr|[aå]r|ann[ée]e|a[nñ]o|aa",
    "month": r"mm|m|mo|mon|mth|month|monat|mois|mes",
    "day": r"dd|d|dy|day|tag|dag|jour|d[ií]a",
    "hour": r"hh|h|hr|hours?|stunde",
    "minute": r"mm|mi|mn|min|minutes?",
}
_WHEN = re.compile(
    r"(valid|obs|observation|utc|local|unix|sample)?(date|time|datetime|timestamp|dateandtime|epoch|t"
    r"|datum|zeit|uhrzeit|dato|tid|fecha|hora|heure|dateheure|juld|m?jd)"
    r"(time|stamp)?(utc|gmt|local|[a-z]{1,2}[sd]t|s|seconds|ms)?"
)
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

    def time_of_day(date: int | None) -> Floats | float:
        if clock is not None:
            return np.array([clock_seconds(cell[:60]) for cell in cells(clock)])
        options = [*([parts["hour"]] if "hour" in parts else []), *(i for i in named if i != date)]
        # Whole numbers only: H and T may also be a height and a period.
        column = next((i for i in options if _mostly(r"\d{1,6}([.,]0+)?", cells(i))), None)
        if column is None:
            return 0.0
        hour = parse_numbers(cells(column))[0]
        usual = np.nanquantile(hour, 0.9)
        if usual <= 24:
            return 3600 * hour + 60 * numbers("minute")
        packed = hour if usual > 2400 else 100 * hour
        return 3600 * (packed // 10_000) + 60 * (packed // 100 % 100) + packed % 100

    if {"year", "month", "day"} <= set(parts):
        return compose(numbers("year"), numbers("month"), numbers("day"), time_of_day(None))
    for column in (i for i in candidates if i != clock):
        times = _from_numbers(cells(column), units[column], plain[column])
        times = parse_stamps(cells(column), source, notes) if times is None else times
        if np.isnat(times).mean() > 0.5:
            notes.append(
                f"The column {names[column]!r} could not be read as times: it starts with "
                f"{cells(column)[0][:40]!r}."
            )
            continue
        known = times[~np.isnat(times)]
        whole_days = (known == known.astype("datetime64[D]")).all()
        return after(times, time_of_day(column)) if whole_days else times
    return None


def _mostly(pattern: str, cells: list[str]) -> bool:
    sample = [cell for cell in cells[:50] if cell]
    return sum(bool(re.fullmatch(pattern, cell[:60])) for cell in sample) > len(sample) / 2


def _from_numbers(texts: list[str], unit: str, name: str) -> Times | None:
    """Read a count from an epoch, told by its unit or its size; None for a written date."""
    if not _mostly(r"[-+]?[\d.,]+([eE]\+?\d+)?", texts) or _mostly(r"\d+\.\d+\.\d+", texts):
        return None
    values = parse_numbers(texts)[0]
    if np.isnan(values).all():
        return None
    if since := re.fullmatch(r"(second|minute|hour|day)s? since (.+)", unit):
        return after(parse_stamps([since[2]], "", [])[0], values * _SECONDS[since[1]])
    # Ten digits may be 1996010100 or epoch seconds; only a calendar reads every row.
    if (
        _mostly(r"(19|20)\d{6}((\d\d){0,3}|\.\d{6})", texts)
        and np.isnat(parse_stamps(texts[:500], "", [])).mean() < 0.1
    ):
        return None
    middle = np.nanmedian(values)
    if 2_400_000 < middle < 2_500_000 and np.nanmin(values) > 2_300_000 and unit != "s":
        return after(_EPOCH, (values - 2_440_587.5) * 86400)
    # As a spreadsheet's days these would be after 2036, so they are modified Julian ones.
    if (name == "mjd" or 50_000 < middle < 80_000) and np.nanmin(values) > 10_000 and unit != "s":
        return after(_EPOCH, (values - 40_587) * 86400)
    if name != "t" and 15_000 < middle < 80_000 and np.nanmin(values) > 10_000 and unit != "s":
        return after(np.datetime64("1899-12-30", "s"), values * 86400)
    if 690_000 < middle < 770_000 and np.nanmin(values) > 650_000 and unit != "s":
        return after(_EPOCH, (values - 719_529) * 86400)
    if 5e7 < abs(middle) < 1e19:
        return after(_EPOCH, values / 1000.0 ** max(0, np.ceil(np.log10(abs(middle) / 5e9) / 3)))
    if unit in ("s", "h", "hours"):
        return after(_EPOCH, values * (1 if unit == "s" else 3600))
    return np.full(len(texts), "NaT", dtype="datetime64[s]")
