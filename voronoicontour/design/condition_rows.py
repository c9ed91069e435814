"""The rows that one contour gives to a table of design conditions."""

from collections.abc import Mapping

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_count, as_floats
from voronoicontour.design.load_cases import ConditionRows
from voronoicontour.design.query import MISALIGNMENT, SECTOR, ContourQuery, Values
from voronoicontour.design.wave_periods import CONVERTIBLE, DNV_GAMMAS, Conversion
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.naming import PERIODS, standard_name

MAX_CONDITIONS = 100_000
# A variable, and 1 for its largest or -1 for its least.
Goal = tuple[str, int]
_WORDS = {1: "largest", -1: "least"}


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
    """Return the states at given converted periods, solving γ(state(γ)) = γ by bisection."""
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
        # Keep the end `near` on the contour, and on its own side of the root.
        flip = signs[rows, steps] == 2
        near, far, side = grid[steps + flip], grid[steps + ~flip], signs[rows, steps + flip]
        for _ in range(14):
            same = np.sign(solve(rows, middle := (near + far) / 2)[1]) == side
            near, far = np.where(same, middle, near), np.where(same, far, middle)
        states, residuals = solve(rows, near)
        rooted = ~np.isnan(solve(rows, far)[1] + residuals)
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
