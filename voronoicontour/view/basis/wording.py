"""The labels and number formats that the chapters of a design basis share."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from voronoicontour.climate.joint import LEAST_DAYS
from voronoicontour.contours.summary import with_unit
from voronoicontour.design.basis.document import Cell, Number
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.basis.return_values import Levels
from voronoicontour.errors import join_words
from voronoicontour.naming import PERIODS, is_wind, upper_limit

_MEANINGS = {
    "Hs": "Significant wave height",
    "Tp": "Peak period",
    "Tz": "Zero-crossing period",
    "Te": "Energy period",
    "Tm01": "Mean period",
    "Tm": "Mean period",
    "Uhub": "Wind speed at hub height",
    "Current": "Current speed",
    "WaveDir": "Wave direction",
    "WindDir": "Wind direction",
    "CurrentDir": "Current direction",
}
_MARKS = {
    "*": f"From under {LEAST_DAYS} days of its own, so estimated partly from its neighbours.",
    "†": "Lengthened, so that the sea is not steeper than both DNV's limit and the record.",
    "§": "On the cut: the limit of steepness sets this Hs, and not the return period.",
    "‡": "Past any possible sea state: the record is too short to set this limit.",
}
YEARS_HEADING = "Return period (years)"


def meaning(name: str) -> str:
    """Return a variable's name in words."""
    return _MEANINGS.get(name, "Wind speed" if is_wind(name) else name)


def full_name(name: str) -> str:
    """Return words such as "Peak period, Tp"."""
    return (
        f"{meaning(name)}, {name}"
        if meaning(name) not in (name, f"{name} speed")
        else meaning(name)
    )


def label(analysis: Analysis, name: str) -> str:
    """Return a name with its unit."""
    return with_unit(name, analysis.site.unit(name))


def plain(value: float) -> Number:
    """Return a number that the user gave, with just the decimals that it needs."""
    return Number(value, len(f"{value:.4f}".rstrip("0").partition(".")[2]))


def years_label(years: float) -> str:
    return f"{plain(years)} year{'s' * (years != 1)}"


def years_columns(years: Sequence[float]) -> list[str]:
    return [f"{plain(each)} yr" for each in years]


def cells(analysis: Analysis, name: str, values: Iterable[float], lacking: str = "–") -> list[Cell]:
    """Return values of a variable, with the decimals that it has throughout the document."""
    top = 10.0 if name in PERIODS else abs(analysis.values[name].curve.values).max() or 1.0
    places = max(2 - math.floor(math.log10(top)), 0)
    if top < 100 and (name == "Hs" or is_wind(name)):
        places = 2 if name == "Hs" else 1
    return [lacking if math.isnan(value) else Number(value, places) for value in values]


def scope(analysis: Analysis) -> str:
    """Say which states the main return values are of."""
    if absent := analysis.site.absent_months:
        return f"omnidirectional but NOT all-year, as the record lacks {join_words(absent)}"
    return "all-year and omnidirectional"


def marked(values: list[Cell], marks: Iterable[object], mark: str) -> list[Cell]:
    """Put a mark after those of the numbers that it applies to."""
    return [
        replace(each, mark=mark) if applies and isinstance(each, Number) else each
        for each, applies in zip(values, marks, strict=False)
    ]


def level_columns(analysis: Analysis, name: str, levels: Levels) -> list[list[Cell]]:
    """Return the values and their two limits; one past any possible sea state is marked."""
    most = upper_limit(name, analysis.site.unit(name))
    impossible = analysis.values[name].levels.high > most
    values, low, high = (cells(analysis, name, x) for x in (levels.values, levels.low, levels.high))
    return [values, low, marked(high, impossible, "‡")]


def footnotes(rows: list[list[Cell]]) -> str:
    """Explain the marks that a table has."""
    marks = {cell.mark for row in rows for cell in row if isinstance(cell, Number)}
    return "".join(f" {mark} {words}" for mark, words in _MARKS.items() if mark in marks)
