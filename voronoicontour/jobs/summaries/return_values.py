"""The tables that lead the `contour` summary: return values, each with its associated values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import region
from voronoicontour.contours.bearings import largest_size, pairs_of, to_bearings
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import (
    describe_associated,
    largest_states,
    number,
    return_interval,
    units_of,
    with_unit,
)
from voronoicontour.design.extremes import Extremes
from voronoicontour.design.subset_table import contours_of, subsets_of, subsets_table
from voronoicontour.naming import assumed_unit, standard_name


@dataclass(frozen=True)
class LargestValue:
    """A variable's largest value on a contour, and the other variables there, in words."""

    name: str
    value: str
    associated: str


def largest_values(contour: Contour) -> list[LargestValue]:
    """Return each variable's largest value, Hs first; two components give their magnitude's."""
    states = dict(enumerate(_states(contour)))
    for pair in pairs_of(contour):
        columns, (size, bearing) = list(pair[2:]), largest_size(contour, pair)
        along = np.zeros(len(contour.names))
        along[columns] = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
        state = region(contour).furthest(along[None])[0].copy()
        state[columns] = size * along[columns]
        states[columns[0]] = state
        del states[columns[1]]
    names, units, values = to_bearings(contour, np.array(list(states.values())))
    units = [unit or assumed_unit(name, "") for name, unit in zip(names, units, strict=True)]
    found = [
        LargestValue(
            names[axis],
            f"{number(state[axis])} {units[axis]}".strip(),
            describe_associated(names, units, state, axis),
        )
        for axis, state in zip(states, values, strict=True)
    ]
    return sorted(found, key=lambda each: standard_name(each.name) != "Hs")


def _states(contour: Contour) -> Floats:
    """Return the state at which each variable is largest; above 3-D, on the exact contour."""
    if (count := len(contour.names)) <= 3:
        return largest_states(contour)
    search = Extremes(contour)
    states = np.array([search.extreme_state(axis, 1, 0) for axis in range(count)])
    states = np.where(np.eye(count), contour.bounds[1], states)
    return np.where(np.abs(states) < 1e-7 * np.ptp(contour.bounds, axis=0), 0, states)


def value_rows(
    contours: Sequence[Contour], labels: Sequence[str], heads: list[str]
) -> list[list[str]]:
    """Return a header and a row for each variable of each contour; `heads` are the first two."""
    found = [{each.name: each for each in largest_values(contour)} for contour in contours]
    rows, level = [], None
    for name in found[0]:
        for contour, label, values in zip(contours, labels, found, strict=True):
            interval = "-"
            if limits := return_interval(contour, name):
                interval, level = f"{number(limits[0])} to {number(limits[1])}", limits[2]
            rows.append(
                [label, f"{name} = {values[name].value}", interval, values[name].associated]
            )
    rows = [[*heads, f"{100 * (level or 0):g} % interval", "Associated values"], *rows]
    return rows if level else [[*row[:2], row[3]] for row in rows]


def subset_rows(contours: Sequence[Contour]) -> tuple[list[list[str]], list[str]]:
    """Return the table of months or sectors, with a header, and its footnotes."""
    table = subsets_table(contours)
    units = dict(zip(contours[0].names, units_of(contours[0]), strict=True))
    units |= {name: unit for name, unit in table.attrs["units"].items() if unit}
    rows = [[with_unit(name, units.get(name, "")) for name in table.columns]]
    rows += [
        [x if isinstance(x, str) else "-" if math.isnan(x) else number(x) for x in row]
        for row in table.itertuples(index=False)
    ]
    main = largest_values(contours[0])[0].name
    associated = [f"Associated with {main}"]
    for subset in subsets_of(contours):
        own = contours_of(subset, contours)
        associated += [largest_values(each)[0].associated for each in own] or ["-"]
    # After the main variable and the limits of its interval.
    place = table.columns.get_loc(main)
    assert isinstance(place, int)
    place += 3 if any(return_interval(each, main) for each in contours) else 1
    rows = [[*row[:place], text, *row[place:]] for row, text in zip(rows, associated, strict=True)]
    return rows, list(table.attrs["notes"])
