"""Design conditions: the sea states on a contour that go into a load analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import as_count
from voronoicontour.checks.assessment import require_closed
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour, warn_if_coarse
from voronoicontour.contours.steepness import steepness_limit
from voronoicontour.contours.summary import asked_probability, short_label
from voronoicontour.design import condition_rows as questions
from voronoicontour.design.load_cases import EXTREME, NEAR_TOP, Rows, case_years, load_case_rows
from voronoicontour.design.query import ContourQuery
from voronoicontour.design.wave_periods import Conversion, conversion
from voronoicontour.errors import ContourError, warn
from voronoicontour.models.probability import return_years
from voronoicontour.naming import assumed_unit

if TYPE_CHECKING:
    import pandas as pd

# The columns that follow the variables, in this order.
_DETAILS = ("on_contour", "too_steep", "condition", "subset", "years", "probability", "source")


def design_conditions(
    contour: Contour | Sequence[Contour] | Mapping[str, Contour],
    at: Mapping[str, ArrayLike] | None = None,
    *,
    count: int | None = None,
    largest: str | None = None,
    least: str | None = None,
    load_cases: bool = False,
    period: str | None = None,
    gamma: float | None = None,
    details: bool = False,
) -> pd.DataFrame:
    """Return sea states on a contour: its extremes, or those at given values of some variables.

    With neither `at` nor `count`, the table has each variable's largest value with its
    companions, then states on the severe side. A size and its direction are shown as size and
    bearing, by default with the largest size in each 30°.

    Parameters
    ----------
    contour : Contour, or several
        The keys of a mapping become the column ``source``.
    at : mapping of name to values, optional
        Such as ``{"Tz": [6, 8, 10], "U10": [15, 25]}``; every combination gives a row. A
        variable left out is free, and takes the value at which Hs is largest.
    count : int, optional
        Instead of `at`: this many states spread over the severe side, the highest among them.
    largest, least : str, optional
        The variable to maximise (by default Hs, or else the first), or to minimise, or both.
    load_cases : bool
        Give the sea states of the offshore wind load cases: 1.6 and 6.1 from a 50-year contour,
        and 6.3 from a 1-year one. `at` may give the wind speeds.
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
        with NaN for Hs and ``on_contour`` False. ``attrs["units"]`` has the units.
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
    labelled = _labelled(contour)
    if load_cases:
        labelled = _for_load_cases(labelled)
    tables = []
    for label, each in labelled:
        warn_if_coarse(each)
        named = {largest, least, *(at if isinstance(at, Mapping) else ())}
        components = {each.names[column] for pair in pairs_of(each) for column in pair[2:]}
        asked = ContourQuery(each, components=bool(named & components))
        convert = conversion(asked.variables, asked.units, period, gamma)
        given = {} if at is None else questions.combinations(asked, at, convert)
        if load_cases:
            parts = [load_case_rows(asked, case_years(_years(each)) or 0, given, convert)]
        else:
            parts = _rows(asked, given, count, largest, least, convert)
        tables += [_table(asked, rows, label, convert) for rows in parts]
    table = _joined(tables)
    if load_cases:
        table.attrs["notes"].append(
            f"A period's range is that of the contour's states with at least {NEAR_TOP:.0%} of the "
            f"row's Hs: at the row's wind in case 1.6, at {NEAR_TOP:.0%} of it for the largest "
            "wind, and at any wind for the largest Hs."
        )
    plain = isinstance(contour, Contour) and (count or at) and not (least or load_cases or period)
    return table if details or not plain else table.drop(columns=[*_DETAILS[1:]], errors="ignore")


def _labelled(contours: Any) -> list[tuple[str, Contour]]:
    several = isinstance(contours, Mapping | list | tuple)
    if several and not contours:
        raise ContourError("A table of design conditions needs at least one contour.")
    if isinstance(contours, Mapping):
        pairs = list(contours.items())
    else:
        pairs = [(None, each) for each in (contours if several else [contours])]
    labelled = []
    for label, given in pairs:
        for each in given if isinstance(given, list | tuple) else [given]:
            source = metadata(require_closed(each, "A table of design conditions")).source
            labelled.append((str(source or "" if label is None else label), each))
    return labelled


def _years(contour: Contour) -> float | None:
    years = return_years(asked_probability(contour), contour.state_hours)
    return years and float(f"{years:.6g}")


def _for_load_cases(labelled: list[tuple[str, Contour]]) -> list[tuple[str, Contour]]:
    found = [case_years(_years(each)) for _, each in labelled]
    if not any(found):
        raise ContourError(
            "The load cases need a 50-year contour (1.6 and 6.1) or a 1-year one (6.3); got "
            f"{'; '.join(short_label(each) for _, each in labelled)}. Build them with --years 1,50."
        )
    for years, case in EXTREME.items():
        if years not in found:
            cases = f"1.6 and {case} need" if years == 50 else f"{case} needs"
            warn(f"Load case {cases} a {years}-year contour too. Give it with the others.")
    if None in found:
        warn("Only contours of 50 years and 1 year have load cases; the others are left out.")
    return [
        pair for years in EXTREME for pair, own in zip(labelled, found, strict=True) if own == years
    ]


def _rows(
    asked: ContourQuery,
    given: questions.Values,
    count: int | None,
    largest: str | None,
    least: str | None,
    convert: Conversion | None,
) -> list[Rows]:
    goals = [(name, sign) for name, sign in ((least, -1), (largest, 1)) if name is not None]
    parts = []
    for goal in goals or [(questions.main_variable(asked, given), 1)]:
        name = asked.names[convert.column] if convert and goal[0] == convert.wanted else goal[0]
        if name != goal[0] and convert and convert.gamma is None:
            warn(f"The rows have the extreme of {name}, with its {goal[0]} beside it.")
        questions.check_variable(asked, "variable", name, asked.goals)
        if given:
            parts.append(questions.at_values(asked, (name, goal[1]), given, convert))
        elif count:
            parts.append(questions.severe_states(asked, (name, goal[1]), count))
        else:
            parts += questions.default_rows(asked, (name, goal[1]))
    return parts


def _table(asked: ContourQuery, rows: Rows, label: str, convert: Conversion | None) -> pd.DataFrame:
    import pandas as pd

    contour, states = asked.contour, rows.states
    columns: dict[str, Any] = dict(zip(asked.names, states.T, strict=True))
    units = dict(zip(asked.names, asked.units, strict=True))
    if convert:
        columns |= {convert.wanted: convert.periods(states), "gamma": convert.gammas(states)}
        units[convert.wanted] = "s"
    columns |= rows.extra
    units |= {name: units.get(name.rpartition("_")[0], "s") for name in rows.extra}
    columns["on_contour"] = ~np.isnan(states[:, : len(asked.variables)]).any(axis=1)
    # The limit is that of the contour's own period, if DNV gives one for it.
    for names in (asked.names, list(units)):
        if limit := steepness_limit(tuple(names), tuple(units[name] for name in names)):
            # A contour that was cut at the limit lies on it, to within its facets.
            steep = limit.ratios(np.column_stack([columns[name] for name in names])) > 1.001
            columns["too_steep"] = steep
            break
    subset = metadata(contour).subset
    origin = {
        "condition": rows.reasons,
        "subset": subset and subset.name,
        "years": _years(contour),
        "probability": None if _years(contour) else asked_probability(contour),
        "source": label,
    }
    # A variable of the user's may have one of these names, and keeps it.
    columns |= {k: v for k, v in origin.items() if v is not None and k not in asked.names}
    table = pd.DataFrame(columns)
    notes = [f"{label}: {note}" for note in (short_label(contour), *contour.notes)]
    table.attrs = {"units": units, "notes": notes + ([convert.words()] if convert else [])}
    return table


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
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
