"""Each variable's largest value on a contour, with the other variables there."""

import math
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
)
from voronoicontour.design.extremes import Extremes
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
