"""The offshore wind load cases (IEC 61400-3-1), and their sea states on a contour.

To add a load case, add a line to `LOAD_CASES`, with a function that chooses its sea states on a
contour. A design basis takes any case but 1.6 as return values with their associated values.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import requested_probability, short_label
from voronoicontour.design.query import MISALIGNMENT, ContourQuery, Values
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.models.probability import return_years
from voronoicontour.naming import (
    METRES,
    METRES_PER_SECOND,
    PERIODS,
    is_wind,
    standard_name,
    standard_unit,
)
from voronoicontour.records.steepness import GRAVITY

# From a usual cut-in to a usual cut-out, in m/s.
_DEFAULT_WINDS = np.arange(4.0, 27, 2)
# A convex contour has one period at its very top. This share of the top's Hs is reached by
# about the middle nine tenths of the periods that go with it.
HS_FRACTION = 0.9
PERIOD_NOTE = (
    f"A period's range is that of the contour's states with at least {HS_FRACTION:.0%} of the "
    f"row's Hs: at the row's wind in case 1.6, at {HS_FRACTION:.0%} of it for the largest "
    "wind, and at any wind for the largest Hs."
)
PAIRED = "DLC 6.1, both return values"
PAIRED_NOTE = (
    f'"{PAIRED}" is the usual case: the 50-year Hs, with its period, together with the 50-year '
    "wind. It lies outside the contour, so it is conservative."
)
BASIS_NOTE = (
    "Cases 6.1 and 6.3 are those of the design basis: return values, with the median of the other "
    "variables and the 5th and 95th percentile of the period. They need not lie on the contour."
)
# IEC 61400-3-1's periods of an extreme wave, in units of √(Hs / g).
_IEC_PERIOD_FACTORS = np.array([11.1, 14.3])


@dataclass(frozen=True, eq=False)
class ConditionRows:
    """States under a `ContourQuery`'s names, why each is there, and any further columns."""

    states: Floats
    reasons: list[str]
    extra: dict[str, Floats] = field(default_factory=dict)
    on_contour: bool = True


# By the wind's name, the share of a state's wind at which periods are sought; empty for any wind.
Shares = dict[str, float]
# The end of a label, its states, and those shares.
_Group = tuple[str, Floats, Shares]


def default_winds(unit: str) -> Floats:
    """Return the operating wind speeds of case 1.6, in this unit."""
    return _DEFAULT_WINDS / METRES_PER_SECOND.get(standard_unit(unit), 1.0)


def severe_sea_rows(query: ContourQuery, wind: str, speeds: Floats) -> ConditionRows:
    """Return the rows of case 1.6 alone, without a warning of the periods that they have."""
    ((_, states, shares),) = _severe_sea_states(query, "Hs", wind, {wind: speeds})
    with collect_warnings():
        return ConditionRows(
            states, [""] * len(states), _period_ranges(query, states, "Hs", shares)
        )


def _severe_sea_states(query: ContourQuery, height: str, wind: str, given: Values) -> list[_Group]:
    """Return the largest Hs at each operating wind speed."""
    speeds = given.get(wind, default_winds(query.units[query.names.index(wind)]))
    at = {wind: speeds}
    if MISALIGNMENT in given:
        at[MISALIGNMENT] = given[MISALIGNMENT]
        if wind not in given:
            grids = np.meshgrid(speeds, at[MISALIGNMENT], indexing="ij")
            at = dict(zip(at, map(np.ravel, grids), strict=True))
    return [("", query.optimise(height, 1, at), {wind: 1.0})]


def _extreme_sea_states(query: ContourQuery, height: str, wind: str, given: Values) -> list[_Group]:
    """Return the states of the largest Hs and of the largest wind."""

    def largest(name: str) -> Floats:
        if MISALIGNMENT not in given:
            return query.extreme_state(name, 1, height)
        angles = np.array(list(dict.fromkeys(given[MISALIGNMENT])))
        return query.optimise(name, 1, {MISALIGNMENT: angles})

    return [
        (f", largest {height}", largest(height), {}),
        (f", largest {wind}", largest(wind), {wind: HS_FRACTION}),
    ]


def return_value_states(
    led: Mapping[str, Mapping[str, Sequence[float]]],
) -> Iterator[tuple[str, dict[str, Floats]]]:
    """Yield the rows of a basis's case 6.1 or 6.3, each variable with its three percentiles.

    `led` has those at the return value of Hs, and then at that of the wind.
    """
    rows = {name: {key: np.array(x) for key, x in found.items()} for name, found in led.items()}
    yield "both return values", next(iter(rows.values())) | {n: own[n] for n, own in rows.items()}
    yield from ((f"return value of {name}", found) for name, found in rows.items())


def _basis_rows(query: ContourQuery, case: str, height: str) -> Iterator[ConditionRows]:
    """Yield a basis's own rows of case 6.1 or 6.3, which its contour keeps."""
    for condition, found in return_value_states(metadata(query.contour).associated or {}):
        states = np.array([[found[name][1] for name in query.names]])
        ends = {"min": 0, "max": 2}
        periods = [name for name in query.goals if standard_name(name) in PERIODS]
        extra = {f"{name}_{end}": found[name][[at]] for name in periods for end, at in ends.items()}
        extra = extra or _period_ranges(query, states, height, {})
        for end, at in ends.items() if (conversion := query.conversion) else ():
            assert conversion is not None
            moved = states.copy()
            moved[:, conversion.column] = found[query.names[conversion.column]][at]
            extra[f"{conversion.target}_{end}"] = conversion.periods(moved)
        yield ConditionRows(states, [f"DLC {case}, {condition}"], extra, on_contour=False)


# In the table's order: the name, the contour's return period in years, and its sea states.
LOAD_CASES = (
    ("1.6", 50, _severe_sea_states),
    ("6.1", 50, _extreme_sea_states),
    ("6.3", 1, _extreme_sea_states),
)
CASE_YEARS = {name: float(years) for name, years, _ in LOAD_CASES}
SEVERE = "1.6"
_CASE_NAMES = {years: [n for n, y, _ in LOAD_CASES if y == years] for _, years, _ in LOAD_CASES}


def return_period(contour: Contour) -> float | None:
    """Return the years for which the contour was requested, to six digits."""
    years = return_years(requested_probability(contour), contour.state_hours)
    return years and float(f"{years:.6g}")


def case_years(contour: Contour) -> int | None:
    """Return the load cases' return period within 1 % of the contour's, if there is one."""
    years = return_period(contour)
    return next((each for each in _CASE_NAMES if years and abs(years / each - 1) < 0.01), None)


def select_contours(labelled: list[tuple[str, Contour]]) -> list[tuple[str, Contour]]:
    """Keep the contours that some load case needs, in the order of the cases."""
    found = [case_years(each) for _, each in labelled]
    cases = {years: " and ".join(names) for years, names in _CASE_NAMES.items()}
    if not any(found):
        needs = " or ".join(f"a {y}-year one ({names})" for y, names in cases.items())
        raise ContourError(
            f"The load cases need {needs.replace('one', 'contour', 1)}; got "
            f"{'; '.join(short_label(each) for _, each in labelled)}. Build them with --years "
            f"{','.join(map(str, sorted(cases)))}."
        )
    for years, names in cases.items():
        if years not in found:
            need = "need" if len(_CASE_NAMES[years]) > 1 else "needs"
            warn(
                "cases",
                f"Load case {names} {need} a {years}-year contour too. Give it with the others.",
            )
    if None in found:
        periods = " and ".join(f"{years} year{'s' * (years != 1)}" for years in cases)
        warn("cases", f"Only contours of {periods} have load cases; the others are left out.")
    return [pair for years in cases for pair in labelled if case_years(pair[1]) == years]


def case_rows(query: ContourQuery, given: Values) -> list[ConditionRows]:
    """Return the rows of every load case of the contour's return period, with ranges of periods."""
    height = next((name for name in query.goals if standard_name(name) == "Hs"), None)
    winds = [name for name in query.goals if is_wind(name)]
    winds.sort(key=lambda name: (name not in given, name != "Uhub"))
    if height is None or not winds:
        raise ContourError(
            f"The load cases need Hs and a wind speed, and this contour has "
            f"{', '.join(query.variables)}. Build it with --columns hs,tp,u10 --hub-height Z."
        )
    wind = winds[0]
    if set(given) - {wind, MISALIGNMENT}:
        raise ContourError(
            f"The load cases take values of the wind and of {MISALIGNMENT} alone, as in "
            f"{wind}=4:26:2 or {MISALIGNMENT}=0,30,90."
        )
    if wind != "Uhub":
        warn(
            "cases", f"The load cases are defined by the wind at hub height; this table has {wind}."
        )
    if metadata(query.contour).data and not metadata(query.contour).counts_storms:
        warn(
            "cases",
            "These load cases count every sea state that exceeds, so they are higher than those of "
            "`basis`, which counts each storm once. For the basis's, build the contours with "
            "--as-basis.",
        )
    parts: list[_Group] = []
    known, of_basis = metadata(query.contour), list[ConditionRows]()
    # Last case first: above 3-D each search starts from the planes that earlier ones added.
    for name, years, sea_states in reversed(LOAD_CASES):
        if years != case_years(query.contour):
            continue
        if (
            known.associated
            and sea_states is _extreme_sea_states
            and not (known.is_slice or query.pairs)
        ):
            of_basis += _basis_rows(query, name, height)
        else:
            groups = sea_states(query, height, wind, given)
            parts[:0] = [(f"DLC {name}{end}", states, shares) for end, states, shares in groups]
    rows = {
        label: ConditionRows(
            states, [label] * len(states), _period_ranges(query, states, height, at)
        )
        for label, states, at in parts
    }
    if seas := rows.get(f"DLC 6.1, largest {height}"):
        column, both = query.names.index(wind), seas.states.copy()
        both[:, column] = rows[f"DLC 6.1, largest {wind}"].states[:, column]
        rows[PAIRED] = ConditionRows(both, [PAIRED] * len(both), seas.extra, on_contour=False)
    return [*rows.values(), *of_basis]


def _period_ranges(query: ContourQuery, states: Floats, height: str, winds: Shares) -> Values:
    """Return the least and largest period near each state's Hs, at any given share of its wind."""
    heights = states[:, query.names.index(height)]
    periods = [name for name in query.goals if standard_name(name) in PERIODS]
    if not periods:
        warn(
            "cases",
            "The contour has no period, so the range of Tp is 11.1 to 14.3 √(Hs / g), a general "
            "rule. For this site's own range, build the contour with a period.",
        )
        metres = METRES.get(standard_unit(query.units[query.names.index(height)]), np.nan)
        low, high = usual_periods(heights * metres)
        return {"Tp_min": low, "Tp_max": high}
    conversion = query.conversion
    if conversion is None and "Tp" not in map(standard_name, periods):
        warn("cases", f"The range of periods is in {periods[0]}. Add --period Tp to convert it.")
    valid, found = ~np.isnan(heights), {}
    for period in periods:
        for end, sign in (("min", -1), ("max", 1)):
            ends = states.copy()
            if valid.any():
                ends[valid] = _extreme_period(query, states[valid], period, sign, height, winds)
            found[f"{period}_{end}"] = ends[:, query.names.index(period)]
            if conversion and query.names[conversion.column] == period:
                found[f"{conversion.target}_{end}"] = conversion.periods(ends)
    return found


def usual_periods(heights: Floats) -> Floats:
    """Return the least and largest Tp for Hs in metres, where the site's own are unknown."""
    return _IEC_PERIOD_FACTORS[:, None] * np.sqrt(heights / GRAVITY)


def _extreme_period(
    query: ContourQuery, states: Floats, period: str, sign: int, height: str, winds: Shares
) -> Floats:
    """Return the furthest period among states with at least `HS_FRACTION` of each state's Hs."""
    # A pair keeps the state's own bearing.
    names = [height, *winds, *(pair[1] for pair in query.pairs if pair[0] in (height, *winds))]
    shares = np.linspace(HS_FRACTION, 0.99, 4)
    given = {name: states[:, query.names.index(name)].repeat(len(shares)) for name in names}
    given |= {name: share * given[name] for name, share in winds.items()}
    given[height] = given[height] * np.tile(shares, len(states))
    found = query.optimise(period, sign, given).reshape(len(states), len(shares), -1)
    # The range holds the state's own period.
    found = np.concatenate([states[:, None], found], axis=1)
    scores = np.nan_to_num(sign * found[..., query.names.index(period)], nan=-np.inf)
    return found[np.arange(len(states)), scores.argmax(axis=1)]
