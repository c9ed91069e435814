"""States on a contour at which one variable is largest or least, with others fixed or free."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import region
from voronoicontour.contours.bearings import largest_size, pairs_of, to_bearings
from voronoicontour.contours.contour import Contour, source_of
from voronoicontour.contours.exact.sections import Section
from voronoicontour.contours.summary import (
    describe_associated,
    largest_states,
    number,
)
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import LogPolytope, LogSurface, from_logs, to_logs
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.envelope import rotate_region, top_values
from voronoicontour.geometry.surface import Surface
from voronoicontour.naming import assumed_unit, standard_name

# Tilting this far towards the main variable settles a tie on a flat face, and moves nothing else.
_TIE_BREAK = 1e-7


class Extremes:
    """Maximises over one contour, exactly if it has its source. A state off it is all NaN.

    A contour in logarithms is searched in those, which keep the order of every variable.
    """

    def __init__(self, contour: Contour) -> None:
        shape = region(contour)
        self.logged: tuple[int, ...] = ()
        if isinstance(shape, LogSurface | LogPolytope):
            self.logged, shape = shape.logged, shape.inner
        self.shape: Region = shape
        self.axes, self._source = np.eye(shape.dimension), source_of(contour)

    @cached_property
    def section(self) -> Section | None:
        """The exact contour, where the facets only bound it and its source is at hand."""
        if self._source and isinstance(self.shape, Polytope):
            return self._source.exact_section(list(self.shape.axes))
        return None

    @cached_property
    def _box(self) -> Floats:
        ends = self.shape.furthest(axis_directions(len(self.axes)))
        return np.array([ends.min(axis=0), ends.max(axis=0)])

    def maximise(
        self, axis: int, sign: int, columns: list[int], at: Floats, basis: Floats | None = None
    ) -> Floats:
        """Return the states where sign · x[axis] is largest, with `columns` at each row of `at`.

        With a rotated `basis`, which must leave logarithms alone, both index basis @ x.
        """
        matrix = (self.axes if basis is None else basis).copy()
        matrix[axis] *= sign
        if self.section is not None or not columns:
            return self.furthest(np.tile(matrix[axis], (len(at), 1)), columns, at, matrix)
        shape, at = rotate_region(self.shape, matrix), self._to_logs(columns, at)
        return from_logs(_top_states(shape, axis, columns, at) @ matrix, self.logged)

    def furthest(self, along: Floats, columns: list[int], at: Floats, basis: Floats) -> Floats:
        """Return the state furthest along each row of unit length, with `columns` fixed."""
        at = self._to_logs(columns, at)
        if self.section is not None:
            reach, states = self.section.extremes(along, basis[columns], at)
            states = states + (reach - (states * along).sum(axis=1))[:, None] * along
            return from_logs(np.clip(states, *self.section.box), self.logged)
        if not columns:
            return from_logs(self.shape.furthest(along), self.logged)
        shape, states = rotate_region(self.shape, basis), np.full(along.shape, np.nan)
        rest = [axis for axis in range(len(basis)) if axis not in columns]
        places, which = np.unique(at, axis=0, return_inverse=True)
        for index, place in enumerate(places):
            if (cut := _slice_or_none(shape, columns, place)) is not None:
                rows = np.flatnonzero(which.ravel() == index)
                states[rows[:, None], columns] = place
                states[rows[:, None], rest] = cut.furthest(along[rows] @ basis[rest].T)
        return from_logs(states @ basis, self.logged)

    def extreme_state(self, axis: int, sign: int, main: int) -> Floats:
        """Return a variable's own extreme; of several states there, that with the most `main`."""
        if self.section is not None:
            return self.maximise(axis, sign, [], np.empty((1, 0)))[0]
        along = (sign * self.axes[axis] + _TIE_BREAK * self.axes[main]) / np.ptp(self._box, axis=0)
        return from_logs(self.shape.furthest(along[None])[0], self.logged)

    def severe_side(self, axis: int, sign: int, count: int) -> Floats:
        """Return states spread over the side where a variable is in the outer half of its range."""
        box = from_logs(self._box, self.logged)
        sizes, middle = np.ptp(box, axis=0), box[:, axis].mean()
        summit = self.extreme_state(axis, sign, axis)
        others = [i for i in range(len(sizes)) if i != axis]
        pool = self._sample_side(axis, sign, count)
        pool = pool[sign * (pool[:, axis] - middle) >= 0]
        if len(sizes) == 2 and len(pool) > 1:
            along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(pool / sizes, axis=0), axis=1))]
            stops = np.interp(np.linspace(0, along[-1], count), along, pool[:, 1 - axis])
            states = self.maximise(axis, sign, others, stops[:, None])
            if not np.isnan(states).any():
                states[np.linalg.norm((states - summit) / sizes, axis=1).argmin()] = summit
                return states

        # Otherwise take each next state furthest from those before.
        pool = np.vstack([summit, pool])
        chosen, nearest = [summit], np.full(len(pool), np.inf)
        while len(chosen) < count:
            nearest = np.minimum(nearest, np.linalg.norm((pool - chosen[-1]) / sizes, axis=1))
            chosen.append(pool[nearest.argmax()])
        return np.array(chosen)[np.lexsort(np.array(chosen)[:, others].T[::-1])]

    def _sample_side(self, axis: int, sign: int, count: int) -> Floats:
        """Return many states on one side; in 2-D, in order along it."""
        sizes, dimension = np.ptp(self._box, axis=0), len(self.axes)
        if self.section is not None:
            normals = even_directions(dimension, max(300, 4 * count)) / sizes
            normals[:, axis] = sign * np.abs(normals[:, axis])
            found = self.section.percentiles(normals, 0.0).points
            assert found is not None
            return from_logs(np.clip(found, *self.section.box), self.logged)
        if dimension == 2:
            between = np.linspace(self._box[0], self._box[1], 400)
            floor = np.unique(np.vstack([self.shape.vertices, between])[:, 1 - axis])[:, None]
        else:
            rim = np.delete(self.shape.furthest(even_directions(dimension, 1000) / sizes), axis, 1)
            shares = np.random.default_rng(0).random((4000, 1))
            pairs = np.random.default_rng(1).integers(len(rim), size=(2, 4000))
            floor = np.vstack([rim, shares * rim[pairs[0]] + (1 - shares) * rim[pairs[1]]])
        flip = np.diag(np.where(self.axes[axis], sign, 1.0))
        tops = sign * top_values(rotate_region(self.shape, flip), axis, floor)
        return from_logs(np.insert(floor, axis, tops, axis=1)[~np.isnan(tops)], self.logged)

    def _to_logs(self, columns: list[int], at: Floats) -> Floats:
        return to_logs(at, tuple(i for i, axis in enumerate(columns) if axis in self.logged))


def _top_states(shape: Region, axis: int, columns: list[int], at: Floats) -> Floats:
    states = np.full((len(at), shape.dimension), np.nan)
    states[:, columns] = at
    rest = [index for index in range(shape.dimension) if index not in columns]
    if rest == [axis]:
        states[:, axis] = top_values(shape, axis, np.delete(states, axis, axis=1))
        return states
    # With variables left free, the top is that of the cut; a mesh's projection has its ends too.
    projectable = isinstance(shape, Surface) and (shape.convex or len(columns) == 1)
    tops = top_values(shape.project([axis, *columns]), 0, at) if projectable else np.zeros(len(at))
    middle = shape.furthest(axis_directions(shape.dimension)).mean(axis=0)[columns]
    for row in np.flatnonzero(~np.isnan(tops)):
        # The cut at the very end of the range has no interior, so step just inside.
        for inward in (0, 1e-6, 1e-4, 1e-2) if projectable else (0, 1e-6):
            place = at[row] + inward * (middle - at[row])
            if (cut := _slice_or_none(shape, columns, place)) is not None:
                states[row, rest] = cut.furthest(np.eye(len(rest))[[rest.index(axis)]])[0]
                break
    if projectable:
        states[:, axis] = tops
    return states


def _slice_or_none(shape: Region, columns: list[int], place: Floats) -> Region | None:
    try:
        return shape.slice(dict(zip(columns, place, strict=True)))
    except ContourError:
        return None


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
