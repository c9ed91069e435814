"""Design conditions: the sea states on a contour that go into a load analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, as_count
from voronoicontour.checks.assessment import require_closed
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour, warn_if_coarse
from voronoicontour.contours.summary import requested_probability, short_label
from voronoicontour.design.condition_rows import goal_rows, value_grid
from voronoicontour.design.load_cases import (
    PAIRED,
    PAIRED_NOTE,
    PERIOD_NOTE,
    ConditionRows,
    case_rows,
    return_period,
    select_contours,
)
from voronoicontour.design.query import MISALIGNMENT, ContourQuery
from voronoicontour.errors import ContourError, warn
from voronoicontour.geometry.shapes import Shape, is_shape
from voronoicontour.naming import assumed_unit
from voronoicontour.records.steepness import steepness_limit

if TYPE_CHECKING:
    import pandas as pd

# The columns that follow the variables, in this order.
_DETAILS = ("on_contour", "too_steep", "condition", "subset", "years", "probability", "source")
# Of a contour's width.
_NEXT_TO_NONE = 0.01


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
        row pairs the 50-year Hs with the 50-year wind, which is outside the contour.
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
        tables += [_build_table(query, rows, label) for rows in parts]
        if MISALIGNMENT in given and query.pairs:
            _warn_of_misalignments(query, parts, load_cases=load_cases)
        if load_cases and parts[-1].reasons[0] == PAIRED:
            # Its rows come after all that lie on a contour.
            paired.append(tables.pop())
    table = _concat_tables(tables + paired)
    if load_cases:
        table.attrs["notes"] += [PERIOD_NOTE, *[PAIRED_NOTE] * bool(paired)]
    single = isinstance(contour, Contour) or is_shape(contour)
    plain = single and (count or at) and not (least or load_cases or period)
    return table if details or not plain else table.drop(columns=[*_DETAILS[1:]], errors="ignore")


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


def _build_table(query: ContourQuery, rows: ConditionRows, label: str) -> pd.DataFrame:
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
    subset = metadata(contour).subset
    origin = {
        "condition": rows.reasons,
        "subset": subset and subset.name,
        "years": return_period(contour),
        "probability": None if return_period(contour) else requested_probability(contour),
        "source": label,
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
