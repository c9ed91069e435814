"""Design conditions: the sea states on a contour that go into a load analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, Ints, as_count, as_floats
from voronoicontour.checks.validation import require_closed
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour, warn_if_coarse
from voronoicontour.contours.steepness import on_cut
from voronoicontour.contours.summary import requested_probability, short_label
from voronoicontour.design.load_cases import (
    BASIS_NOTE,
    PAIRED,
    PAIRED_NOTE,
    PERIOD_NOTE,
    ConditionRows,
    case_rows,
    return_period,
    select_contours,
)
from voronoicontour.design.query import MISALIGNMENT, SECTOR, ContourQuery, Values
from voronoicontour.design.wave_periods import CONVERTIBLE, DNV_GAMMAS, Conversion
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.geometry.shapes import Shape, is_shape
from voronoicontour.naming import PERIODS, assumed_unit, standard_name
from voronoicontour.records.steepness import steepness_limit

if TYPE_CHECKING:
    import pandas as pd

# The columns that follow the variables, in this order.
_DETAILS = (
    "on_contour",
    "too_steep",
    "condition",
    "subset",
    "years",
    "probability",
    "source",
    "events",
    "on_cut",
)
# Of a contour's width.
_NEXT_TO_NONE = 0.01
MAX_CONDITIONS = 100_000
# More than any two of DNV's γ differ by.
_OFF = 10.0
# A variable, and 1 for its largest or -1 for its least.
Goal = tuple[str, int]
_WORDS = {1: "largest", -1: "least"}


def design_conditions(
    contour: Contour | Shape | Sequence[Contour] | Mapping[str, Contour],
    at: Mapping[str, ArrayLike] | None = None,
    *,
    count: int | None = None,
    largest: str | None = None,
    least: str | None = None,
    load_cases: bool = False,
    period: Literal["Tz", "Te", "Tp"] | None = None,
    gamma: float | None = None,
    details: bool = False,
) -> pd.DataFrame:
    """Return sea states on a contour: its extremes, or those at given values of some variables.

    With neither `at` nor `count`, the table has each variable's largest value with its
    associated values, then states on the side of the highest seas. With a direction,
    it has the largest Hs or speed in each 30°.

    Parameters
    ----------
    contour : Contour, or several
        The keys of a mapping become the column ``source``.
    at : mapping of name to values, optional
        Such as ``{"Tz": [6, 8, 10], "U10": [15, 25]}``; every combination gives a row. A
        variable left out is free, and takes the value at which Hs is largest. With the
        directions of both waves and wind, ``Misalignment`` can be given too.
    count : int, optional
        Instead of `at`: this many states spread over the side of the highest seas.
    largest, least : str, optional
        The variable to maximise (by default Hs, or else the first), or to minimise, or both.
    load_cases : bool
        Give the sea states of the offshore wind load cases: 1.6 and 6.1 from a 50-year contour,
        and 6.3 from a 1-year one. `at` may give the wind speeds and the misalignments. The last
        row pairs the 50-year Hs with the 50-year wind, which is outside the contour. The column
        ``events`` says whether the return periods count states or storms.
    period : {"Tz", "Te", "Tp"}, optional
        Add this period, converted from the contour's own; `at` may then give its values.
    gamma : float, optional
        JONSWAP's peak enhancement factor for that conversion; by default DNV's rule.
    details : bool
        Add the columns ``too_steep``, ``condition``, ``subset``, ``years``, ``probability`` and
        ``source``. Only a plain call on one contour with `at` or `count` is without them.

    Returns
    -------
    DataFrame
        A column a variable, and ``on_contour``. A row whose values miss the contour is kept,
        with NaN for Hs and ``on_contour`` False. ``attrs["units"]`` has the units. If the contour
        was cut at the limiting steepness, ``on_cut`` marks the rows that lie on the cut.
    """
    at = None if isinstance(at, Mapping) and not at else at
    if count is not None and at is not None:
        raise ContourError("Give either values for the design conditions or a count, not both.")
    if count is not None:
        count = as_count(count, "number of states", 1, 1000)
    if load_cases and (count or largest or least):
        raise ContourError(
            "The load cases choose their own states; leave out count, largest and least."
        )
    labelled = _label_contours(contour)
    if load_cases:
        labelled = select_contours(labelled)
    goals = [(name, sign) for name, sign in ((least, -1), (largest, 1)) if name is not None]
    tables, paired = [], []
    for label, each in labelled:
        warn_if_coarse(each)
        named = {largest, least, *(at if isinstance(at, Mapping) else ())}
        components = {each.names[column] for pair in pairs_of(each) for column in pair[2:]}
        query = ContourQuery(each, bool(named & components), period, gamma)
        given = {} if at is None else value_grid(query, at)
        parts = case_rows(query, given) if load_cases else goal_rows(query, given, count, goals)
        events = (
            "storms" if metadata(each).counts_storms or metadata(each).autocorrelation else "states"
        )
        tables += [
            _build_table(query, rows, label, events if load_cases else None) for rows in parts
        ]
        if MISALIGNMENT in given and query.pairs:
            _warn_of_misalignments(query, parts, load_cases=load_cases)
        if load_cases and parts[-1].reasons[0] == PAIRED:
            # Its rows come after all that lie on a contour.
            paired.append(tables.pop())
    table = _concat_tables(tables + paired)
    if load_cases:
        of_basis = any(metadata(each).associated for _, each in labelled)
        table.attrs["notes"] += [
            PERIOD_NOTE,
            *[PAIRED_NOTE] * bool(paired),
            *[BASIS_NOTE] * of_basis,
        ]
    single = isinstance(contour, Contour) or is_shape(contour)
    plain = single and (count or at) and not (least or load_cases or period)
    return table if details or not plain else table.drop(columns=[*_DETAILS[1:-1]], errors="ignore")


def _warn_of_misalignments(
    query: ContourQuery, parts: list[ConditionRows], *, load_cases: bool
) -> None:
    states = np.vstack([rows.states for rows in parts])
    sizes = states[:, [query.names.index(pair[0]) for pair in query.pairs]]
    widths = np.ptp(query.contour.bounds, axis=0)[[pair[2] for pair in query.pairs]]
    if (sizes < _NEXT_TO_NONE * widths).any():
        warn(
            "output",
            "Some rows have next to no wind or no waves, which fits any misalignment: the contour "
            "has no more severe state at that angle. Their misalignment means nothing. `basis "
            "--given Misalignment=...` uses the recorded storms at each angle instead.",
        )
    if load_cases:
        warn(
            "output",
            "The rows at given misalignments do not replace the load cases for all misalignments, "
            "which may be more severe. Tabulate those too, from a contour without directions.",
        )


def _listed(given: object) -> list[object]:
    """A list of pairs of numbers is one polygon, and not several contours."""
    return list(given) if isinstance(given, list | tuple) and not is_shape(given) else [given]


def _label_contours(
    contours: object,
) -> list[tuple[str, Contour]]:
    """Return each contour with its key in a mapping, or else the name of its source."""
    items = contours if isinstance(contours, Mapping) else _listed(contours)
    pairs = items.items() if isinstance(items, Mapping) else [(None, each) for each in items]
    if not pairs:
        raise ContourError("A table of design conditions needs at least one contour.")
    labelled = []
    for label, given in pairs:
        for each in _listed(given):
            closed = require_closed(each, "A table of design conditions")
            source = metadata(closed).source or ""
            labelled.append((str(source if label is None else label), closed))
    return labelled


def _build_table(
    query: ContourQuery, rows: ConditionRows, label: str, events: str | None
) -> pd.DataFrame:
    import pandas as pd

    contour, states, conversion = query.contour, rows.states, query.conversion
    columns: dict[str, Floats | Bools | np.bool_] = dict(zip(query.names, states.T, strict=True))
    units = dict(zip(query.names, query.units, strict=True))
    if conversion:
        columns[conversion.target] = conversion.periods(states)
        columns["gamma"] = conversion.gammas(states)
        units[conversion.target] = "s"
    columns |= rows.extra
    units |= {name: units.get(name.rpartition("_")[0], "s") for name in rows.extra}
    columns["on_contour"] = (
        ~np.isnan(states[:, : len(query.variables)]).any(axis=1) & rows.on_contour
    )
    # The limit is that of the contour's own period, if DNV gives one for it.
    for names in (query.names, list(units)):
        if limit := steepness_limit(tuple(names), tuple(units[name] for name in names)):
            # A contour that was cut at the limit lies on it, to within its facets.
            steep = limit.ratios(np.column_stack([columns[name] for name in names])) > 1.001
            columns["too_steep"] = steep
            break
    if metadata(contour).steepest:
        columns["on_cut"] = on_cut(contour, states[:, : len(contour.names)]) & rows.on_contour
    subset = metadata(contour).subset
    origin = {
        "condition": rows.reasons,
        "subset": subset and subset.name,
        "years": return_period(contour),
        "probability": None if return_period(contour) else requested_probability(contour),
        "source": label,
        "events": events,
    }
    # A variable of the user's may have one of these names, and keeps it.
    details = {k: v for k, v in origin.items() if v is not None and k not in query.names}
    table = pd.DataFrame({**columns, **details})
    notes = [f"{label}: {note}" for note in (short_label(contour), *contour.notes)]
    table.attrs = {"units": units, "notes": notes + ([conversion.describe()] if conversion else [])}
    return table


def _concat_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    units: dict[str, str] = {}
    for name, unit in (pair for table in tables for pair in table.attrs["units"].items()):
        if assumed_unit(name, units.setdefault(name, unit)) != assumed_unit(name, unit):
            raise ContourError(
                f"{name} is in {assumed_unit(name, units[name])!r} in one contour and in "
                f"{assumed_unit(name, unit)!r} in another. Tabulate them apart."
            )
    notes = list(dict.fromkeys(note for table in tables for note in table.attrs["notes"]))
    joined = pd.concat(tables, ignore_index=True)
    last = [name for name in _DETAILS if name in joined and name not in units]
    joined = joined[[name for name in joined if name not in last] + last]
    joined.attrs = {"units": units, "notes": notes}
    return joined


def goal_rows(
    query: ContourQuery, given: Values, count: int | None, goals: list[Goal]
) -> list[ConditionRows]:
    """Return each goal's rows: at given values, `count` on its severe side, or the default set."""
    parts = []
    for wanted, sign in goals or [(main_variable(query, given), 1)]:
        name = query.own_name(wanted)
        if name != wanted and query.conversion and query.conversion.gamma is None:
            warn("output", f"The rows have the extreme of {name}, with its {wanted} beside it.")
        check_variable(query, "variable", name, query.goals)
        if given:
            parts.append(rows_at_values(query, (name, sign), given))
        elif count:
            parts.append(severe_rows(query, (name, sign), count))
        else:
            parts += default_rows(query, (name, sign))
    return parts


def check_variable(query: ContourQuery, what: str, name: object, choices: list[str]) -> None:
    """Refuse a name that is not among the choices; one period is never offered for another."""
    kind = standard_name(name) if isinstance(name, str) else None
    own = [each for each in query.variables if standard_name(each) in PERIODS]
    if name not in choices and kind in PERIODS and own and kind not in map(standard_name, own):
        remedy = f"Ask for {own[0]}, or build the contour from {kind}."
        if what == "variable to fix" and {kind, standard_name(own[0])} <= set(CONVERTIBLE):
            remedy = (
                f'To convert by a JONSWAP spectrum, add --period {kind} (period="{kind}"), with '
                "--gamma unless DNV's γ will do."
            )
        raise ContourError(f"The contour has {own[0]}, and {name} is another period. {remedy}")
    check_choice(what, name, choices)


def value_grid(query: ContourQuery, at: object) -> Values:
    """Return every combination of the given values, a column a variable."""
    if not isinstance(at, Mapping):
        raise ContourError(f"Give the values by name, as in {{{query.variables[1]!r}: [6, 8]}}.")
    choices = query.names + ([query.conversion.target] if query.conversion else [])
    if MISALIGNMENT in at and MISALIGNMENT not in choices:
        raise ContourError(
            f"{MISALIGNMENT} needs the directions of both waves and wind, and this contour has "
            f"{', '.join(query.variables)}. Build it with --columns hs,tp,wave_dir,u10,wind_dir, "
            "or use the `basis` command."
        )
    for name in at:
        check_variable(query, "variable to fix", name, choices)
    given = [name for name in choices if name in at]
    values = [as_floats(at[name], f"values of {name}").ravel() for name in given]
    for name, each in zip(given, values, strict=True):
        if query.pair_of(name) and (each < 0).any():
            raise ContourError(f"{name} is a height or a speed, and cannot be {each.min():g}.")
    count = int(np.prod([float(len(each)) for each in values]))
    as_count(count, "number of design conditions", 1, MAX_CONDITIONS)
    grids = np.meshgrid(*values, indexing="ij")
    return {name: grid.ravel() for name, grid in zip(given, grids, strict=True)}


def main_variable(query: ContourQuery, given: Values) -> str:
    """Return the size whose bearing is given, or else Hs, or else the first variable."""
    sizes = [size for size, angle, *_ in query.pairs if angle in given and size not in given]
    names = sizes or query.goals
    return next((name for name in names if standard_name(name) == "Hs"), names[0])


def rows_at_values(query: ContourQuery, goal: Goal, given: Values) -> ConditionRows:
    """Return the goal's extreme at each combination of values."""
    name, sign = goal
    conversion, fixed = query.conversion, [query.own_name(each) for each in given]
    if name in fixed or len(set(fixed)) < len(fixed):
        raise ContourError(
            f"{name} is to be found, so it cannot be given too. Name another variable to find, "
            "with --largest or --least."
            if name in fixed
            else "Give one period, not both the contour's own and the converted one."
        )
    if conversion and conversion.target in given:
        states = _at_period(query, goal, given, conversion)
        extra = {conversion.target: given[conversion.target]}
    else:
        states, extra = query.optimise(name, sign, given), {}
    reasons = [f"{_WORDS[sign]} {name} at given {', '.join(given)}"] * len(states)
    return ConditionRows(states, reasons, extra)


def _at_period(query: ContourQuery, goal: Goal, given: Values, conversion: Conversion) -> Floats:
    """Return the states at given converted periods, solving γ(state(γ)) = γ."""
    from scipy.optimize.elementwise import find_root

    periods, own = given[conversion.target], query.names[conversion.column]
    rest = {name: values for name, values in given.items() if name != conversion.target}

    def solve(rows: Ints | slice, gammas: Floats) -> tuple[Floats, Floats]:
        at = {name: values[rows] for name, values in rest.items()}
        states = query.optimise(*goal, at | {own: periods[rows] / conversion.factor(gammas)})
        return states, conversion.gammas(states) - gammas

    count = len(periods)
    if conversion.gamma is not None:
        return solve(slice(None), np.full(count, conversion.gamma))[0]
    grid, column = np.geomspace(*DNV_GAMMAS, 9), query.names.index(goal[0])
    states, residuals = solve(np.arange(count).repeat(len(grid)), np.tile(grid, count))
    owners, exact = np.arange(count).repeat(len(grid)), np.abs(residuals) < 1e-9
    found, found_rows = [states[exact]], [owners[exact]]
    # A root lies where the residual changes sign, or may lie where the contour ends.
    signs = np.nan_to_num(np.sign(residuals), nan=2).reshape(count, -1)
    rows, steps = np.nonzero((signs[:, 1:] != signs[:, :-1]) & (signs[:, 1:] * signs[:, :-1] != 0))
    if rows.size:
        # Off the contour, the residual is taken as large, and opposite to that of the end on it.
        off = -_OFF * signs[rows, steps + (signs[rows, steps] == 2)]

        def residual(gammas: Floats, rows: Ints, off: Floats) -> Floats:
            found = solve(rows, gammas)[1]
            return np.where(np.isnan(found), off, found)

        bracket, tolerances = (grid[steps], grid[steps + 1]), {"xrtol": 1e-5}
        root = find_root(residual, bracket, args=(rows, off), tolerances=tolerances)
        states = solve(rows, root.x)[0]
        rooted = (root.f_x == 0) | (np.abs(root.f_bracket) < _OFF).all(axis=0)
        found, found_rows = [*found, states[rooted]], [*found_rows, rows[rooted]]
    best = np.full((count, len(query.names)), np.nan)
    for name, values in rest.items():
        best[:, query.names.index(name)] = values
    candidates = np.vstack(found)
    order = np.argsort(goal[1] * candidates[:, column])
    best[np.concatenate(found_rows)[order]] = candidates[order]
    return best


def severe_rows(query: ContourQuery, goal: Goal, count: int) -> ConditionRows:
    """Return states spread over the goal's side; for a size, evenly round the compass."""
    name, sign = goal
    if pair := query.pair_of(name):
        summit = query.optimise(name, sign, {})
        bearings = (summit[0, pair[3]] + np.arange(count) * 360 / count) % 360
        states = query.optimise(name, sign, {pair[1]: bearings})
        states[0] = summit[0]
        states = states[np.argsort(bearings)]
    else:
        states = query.to_rows(query.extremes.severe_side(query.names.index(name), sign, count))
    reason = f"{'severe' if sign > 0 else 'low'} side of {name}"
    return ConditionRows(states, [reason] * len(states))


def default_rows(query: ContourQuery, goal: Goal) -> list[ConditionRows]:
    """Return the states of each variable's largest value, then the goal's severe states."""
    name, sign = goal
    ends = [goal] + [(other, 1) for other in query.goals if other != name and sign > 0]
    states = np.vstack([query.extreme_state(each, way, name) for each, way in ends])
    parts = [ConditionRows(states, [f"{_WORDS[way]} {each}" for each, way in ends])]
    for pair in query.pairs if sign > 0 else ():
        centres, found = query.sector_maxima(pair)
        # Above 3-D the sectors' bearings come from a projection, which may just miss the summit.
        summit = states[[each for each, _ in ends].index(pair[0])]
        found[np.abs((summit[pair[3]] - np.array(centres) + 180) % 360 - 180) < SECTOR / 2] = summit
        spans = [f"{(c - SECTOR / 2) % 360:g} to {c + SECTOR / 2:g} deg" for c in centres]
        parts.append(ConditionRows(found, [f"largest {pair[0]} in {span}" for span in spans]))
    if not query.pair_of(name):
        side = severe_rows(query, goal, 6 * len(query.variables))
        new = ~np.isclose(side.states[:, None], states, rtol=1e-9, atol=0).all(axis=2).any(axis=1)
        parts.append(ConditionRows(side.states[new], side.reasons[: new.sum()]))
    return parts
