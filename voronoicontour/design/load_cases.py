"""The sea states of the offshore wind load cases 1.6, 6.1 and 6.3, read from a contour."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.steepness import GRAVITY
from voronoicontour.design.query import ContourQuery, Values
from voronoicontour.design.wave_periods import Conversion
from voronoicontour.errors import ContourError, warn
from voronoicontour.naming import (
    METRES,
    METRES_PER_SECOND,
    PERIODS,
    is_wind,
    standard_name,
    standard_unit,
)

# The load case of the extreme sea state, by return period.
EXTREME = {50: "6.1", 1: "6.3"}
# From a usual cut-in to a usual cut-out, in m/s.
_WINDS = np.arange(4.0, 27, 2)
# A convex contour has one period at its very top. This share of the top's Hs is reached by
# about the middle nine tenths of the periods that go with it.
NEAR_TOP = 0.9
# IEC 61400-3-1's periods of an extreme wave, in units of √(Hs / g).
_WITHOUT_DATA = np.array([11.1, 14.3])


@dataclass(frozen=True, eq=False)
class Rows:
    """States under a contour's shown names, why each is there, and any further columns."""

    states: Floats
    reasons: list[str]
    extra: dict[str, Floats] = field(default_factory=dict)


def case_years(years: float | None) -> int | None:
    """Return 50 or 1 for a contour of that return period, however its year was counted."""
    return next((each for each in EXTREME if years and abs(years / each - 1) < 0.01), None)


def load_case_rows(
    asked: ContourQuery, years: int, given: Values, convert: Conversion | None
) -> Rows:
    """Return the severe sea states of a 50-year contour, and the extreme ones of either."""
    height = next((name for name in asked.goals if standard_name(name) == "Hs"), None)
    winds = [name for name in asked.goals if is_wind(name)]
    winds.sort(key=lambda name: (name not in given, name != "Uhub"))
    if height is None or not winds:
        raise ContourError(
            f"The load cases need Hs and a wind speed, and this contour has "
            f"{', '.join(asked.variables)}. Build it with --columns hs,tp,u10 --hub-height Z."
        )
    wind = winds[0]
    if set(given) - {wind}:
        raise ContourError(f"The load cases take values of the wind alone, as in {wind}=4:26:2.")
    if wind != "Uhub":
        warn(f"The load cases are defined by the wind at hub height; this table has {wind}.")
    parts = [
        (f"DLC {EXTREME[years]}, largest {goal}", asked.end(goal, 1, height), held)
        for goal, held in ((height, {}), (wind, {wind: NEAR_TOP}))
    ]
    if years == 50:
        unit = standard_unit(asked.units[asked.names.index(wind)])
        speeds = given.get(wind, _WINDS / METRES_PER_SECOND.get(unit, 1.0))
        parts.insert(0, ("DLC 1.6", asked.best(height, 1, {wind: speeds}), {wind: 1.0}))
    ranges = [_periods(asked, states, height, held, convert) for _, states, held in parts]
    return Rows(
        np.vstack([states for _, states, _ in parts]),
        [reason for reason, states, _ in parts for _ in states],
        {name: np.concatenate([each[name] for each in ranges]) for name in ranges[0]},
    )


def _periods(
    asked: ContourQuery,
    states: Floats,
    height: str,
    held: dict[str, float],
    convert: Conversion | None,
) -> dict[str, Floats]:
    """Return the least and largest period near each state's Hs, at any `held` share of its wind."""
    heights = states[:, asked.names.index(height)]
    periods = [name for name in asked.goals if standard_name(name) in PERIODS]
    if not periods:
        warn(
            "The contour has no period, so the range of Tp is 11.1 to 14.3 √(Hs / g), which knows "
            "nothing of this site. Build the contour with a period for its own."
        )
        metres = METRES.get(standard_unit(asked.units[asked.names.index(height)]), np.nan)
        low, high = _WITHOUT_DATA[:, None] * np.sqrt(heights * metres / GRAVITY)
        return {"Tp_min": low, "Tp_max": high}
    if convert is None and "Tp" not in map(standard_name, periods):
        warn(f"The range of periods is in {periods[0]}. Add --period Tp to convert it.")
    on, found = ~np.isnan(heights), {}
    for period in periods:
        for end, sign in (("min", -1), ("max", 1)):
            ends = states.copy()
            if on.any():
                ends[on] = _end(asked, states[on], period, sign, height, held)
            found[f"{period}_{end}"] = ends[:, asked.names.index(period)]
            if convert and asked.names[convert.column] == period:
                found[f"{convert.wanted}_{end}"] = convert.periods(ends)
    return found


def _end(
    asked: ContourQuery, states: Floats, period: str, sign: int, height: str, held: dict[str, float]
) -> Floats:
    """Return the furthest period among states with at least `NEAR_TOP` of each state's Hs."""
    # A pair keeps the state's own bearing.
    names = [height, *held, *(pair[1] for pair in asked.pairs if pair[0] in (height, *held))]
    shares = np.linspace(NEAR_TOP, 0.99, 4)
    given = {name: states[:, asked.names.index(name)].repeat(len(shares)) for name in names}
    given |= {name: share * given[name] for name, share in held.items()}
    given[height] = given[height] * np.tile(shares, len(states))
    found = asked.best(period, sign, given).reshape(len(states), len(shares), -1)
    # The range holds the state's own period.
    found = np.concatenate([states[:, None], found], axis=1)
    scores = np.nan_to_num(sign * found[..., asked.names.index(period)], nan=-np.inf)
    return found[np.arange(len(states)), scores.argmax(axis=1)]
