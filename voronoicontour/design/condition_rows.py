"""The rows that one contour gives to a table of design conditions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats, as_count, as_floats
from voronoicontour.design.load_cases import Rows
from voronoicontour.design.query import SECTOR, ContourQuery, Values
from voronoicontour.design.wave_periods import CONVERTIBLE, DNV_GAMMAS, Conversion
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.naming import PERIODS, standard_name

MAX_CONDITIONS = 100_000
# A variable, and 1 for its largest or -1 for its least.
Goal = tuple[str, int]
_WORDS = {1: "largest", -1: "least"}


def check_variable(asked: ContourQuery, what: str, name: Any, choices: list[str]) -> None:
    """Refuse a name that is not among the choices; one period is never offered for another."""
    kind = standard_name(name) if isinstance(name, str) else None
    own = [each for each in asked.variables if standard_name(each) in PERIODS]
    if name not in choices and kind in PERIODS and own and kind not in map(standard_name, own):
        remedy = f"Ask for {own[0]}, or build the contour from {kind}."
        if what == "variable to fix" and {kind, standard_name(own[0])} <= set(CONVERTIBLE):
            remedy = (
                f'To convert by a JONSWAP spectrum, add --period {kind} (period="{kind}"), with '
                "--gamma unless DNV's γ will do."
            )
        raise ContourError(f"The contour has {own[0]}, and {name} is another period. {remedy}")
    check_choice(what, name, choices)


def combinations(asked: ContourQuery, at: Any, convert: Conversion | None) -> Values:
    """Return every combination of the given values, a column a variable."""
    if not isinstance(at, Mapping):
        raise ContourError(f"Give the values by name, as in {{{asked.variables[1]!r}: [6, 8]}}.")
    choices = asked.variables + ([convert.wanted] if convert else [])
    for name in at:
        check_variable(asked, "variable to fix", name, choices)
    given = [name for name in choices if name in at]
    values = [as_floats(at[name], f"values of {name}").ravel() for name in given]
    for name, each in zip(given, values, strict=True):
        if asked.pair_of(name) and (each < 0).any():
            raise ContourError(f"{name} is a size, and cannot be {each.min():g}.")
    count = int(np.prod([float(len(each)) for each in values]))
    as_count(count, "number of design conditions", 1, MAX_CONDITIONS)
    grids = np.meshgrid(*values, indexing="ij")
    return {name: grid.ravel() for name, grid in zip(given, grids, strict=True)}


def main_variable(asked: ContourQuery, given: Values) -> str:
    """Return the size whose bearing is given, or else Hs, or else the first variable."""
    sizes = [
        size for size, direction, *_ in asked.pairs if direction in given and size not in given
    ]
    names = sizes or asked.goals
    return next((name for name in names if standard_name(name) == "Hs"), names[0])


def at_values(asked: ContourQuery, goal: Goal, given: Values, convert: Conversion | None) -> Rows:
    """Return the goal's extreme at each combination of values."""
    name, sign = goal
    converted = convert is not None and convert.wanted in given
    fixed = [asked.names[convert.column] if convert and n == convert.wanted else n for n in given]
    if name in fixed or len(set(fixed)) < len(fixed):
        raise ContourError(
            f"{name} is to be found, so it cannot be given too. Name another variable to find, "
            "with --largest or --least."
            if name in fixed
            else "Give one period, not both the contour's own and the converted one."
        )
    if convert and converted:
        states = _at_other_period(asked, goal, given, convert)
    else:
        states = asked.best(name, sign, given)
    reasons = [f"{_WORDS[sign]} {name} at given {', '.join(given)}"] * len(states)
    extra = {convert.wanted: given[convert.wanted]} if convert and converted else {}
    return Rows(states, reasons, extra)


def _at_other_period(asked: ContourQuery, goal: Goal, given: Values, convert: Conversion) -> Floats:
    """Find the γ at which the state that the given period leads to has that same γ."""
    periods, own = given[convert.wanted], asked.names[convert.column]
    rest = {name: values for name, values in given.items() if name != convert.wanted}

    def tried(rows: Any, gammas: Floats) -> tuple[Floats, Floats]:
        at = {name: values[rows] for name, values in rest.items()}
        states = asked.best(*goal, at | {own: periods[rows] / convert.factor(gammas)})
        return states, convert.gammas(states) - gammas

    count = len(periods)
    if convert.gamma is not None:
        return tried(slice(None), np.full(count, convert.gamma))[0]
    grid, column = np.geomspace(*DNV_GAMMAS, 9), asked.names.index(goal[0])
    states, misses = tried(np.arange(count).repeat(len(grid)), np.tile(grid, count))
    owners, exact = np.arange(count).repeat(len(grid)), np.abs(misses) < 1e-9
    found, whose = [states[exact]], [owners[exact]]
    # A root lies where the miss changes sign, or may lie where the contour ends.
    signs = np.nan_to_num(np.sign(misses), nan=2).reshape(count, -1)
    rows, steps = np.nonzero((signs[:, 1:] != signs[:, :-1]) & (signs[:, 1:] * signs[:, :-1] != 0))
    if rows.size:
        # Keep the end `near` on the contour, and on its own side of the root.
        flip = signs[rows, steps] == 2
        near, far, side = grid[steps + flip], grid[steps + ~flip], signs[rows, steps + flip]
        for _ in range(14):
            same = np.sign(tried(rows, middle := (near + far) / 2)[1]) == side
            near, far = np.where(same, middle, near), np.where(same, far, middle)
        states, misses = tried(rows, near)
        rooted = ~np.isnan(tried(rows, far)[1] + misses)
        found, whose = [*found, states[rooted]], [*whose, rows[rooted]]
    best = np.full((count, len(asked.names)), np.nan)
    for name, values in rest.items():
        best[:, asked.names.index(name)] = values
    candidates = np.vstack(found)
    order = np.argsort(goal[1] * candidates[:, column])
    best[np.concatenate(whose)[order]] = candidates[order]
    return best


def severe_states(asked: ContourQuery, goal: Goal, count: int) -> Rows:
    """Return states spread over the goal's side; for a size, evenly round the compass."""
    name, sign = goal
    if pair := asked.pair_of(name):
        summit = asked.best(name, sign, {})
        bearings = (summit[0, pair[3]] + np.arange(count) * 360 / count) % 360
        states = asked.best(name, sign, {pair[1]: bearings})
        states[0] = summit[0]
        states = states[np.argsort(bearings)]
    else:
        states = asked.shown(asked.extremes.severe_side(asked.names.index(name), sign, count))
    return Rows(states, [f"{'severe' if sign > 0 else 'low'} side of {name}"] * len(states))


def default_rows(asked: ContourQuery, goal: Goal) -> list[Rows]:
    """Return each variable's largest value with its companions, then the goal's severe states."""
    name, sign = goal
    ends = [goal] + [(other, 1) for other in asked.goals if other != name and sign > 0]
    states = np.vstack([asked.end(each, way, name) for each, way in ends])
    parts = [Rows(states, [f"{_WORDS[way]} {each}" for each, way in ends])]
    for pair in asked.pairs if sign > 0 else ():
        centres, found = asked.by_sector(pair)
        # Above 3-D the sectors' bearings come from a shadow, which may just miss the summit.
        summit = states[[each for each, _ in ends].index(pair[0])]
        found[np.abs((summit[pair[3]] - np.array(centres) + 180) % 360 - 180) < SECTOR / 2] = summit
        spans = [f"{(c - SECTOR / 2) % 360:g} to {c + SECTOR / 2:g} deg" for c in centres]
        parts.append(Rows(found, [f"largest {pair[0]} in {span}" for span in spans]))
    if not asked.pair_of(name):
        side = severe_states(asked, goal, 6 * len(asked.variables))
        new = ~np.isclose(side.states[:, None], states, rtol=1e-9, atol=0).all(axis=2).any(axis=1)
        parts.append(Rows(side.states[new], side.reasons[: new.sum()]))
    return parts
