"""Extreme states of a contour by column name, with vector components as size and bearing."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.bearings import Pair, pairs_of, senses_of, to_bearings
from voronoicontour.contours.contour import Contour
from voronoicontour.design.extremes import Extremes
from voronoicontour.design.wave_periods import plan_conversion
from voronoicontour.errors import ContourError
from voronoicontour.geometry.envelope import rotate_region, top_values
from voronoicontour.naming import standard_name

SECTOR = 30
# With wind and waves turned together, the contour is reached in narrow and separate arcs.
_FINE_SPACING = 6.0
MISALIGNMENT = "Misalignment"
Values = dict[str, Floats]


class ContourQuery:
    """A contour whose states are rows under `names`; one off the contour has NaN for its goal.

    With `components`, any pairs are left as they are. `period` and `gamma` set `conversion`.
    """

    def __init__(
        self, contour: Contour, components: bool, period: str | None, gamma: float | None
    ) -> None:
        self.contour, self.extremes = contour, Extremes(contour)
        self.pairs = [] if components else pairs_of(contour)
        self.names, self.units = list(contour.names), list(contour.units)
        if self.pairs:
            self.names, self.units, _ = to_bearings(contour, np.zeros((1, len(contour.names))))
        self.variables = self.names[: len(contour.names)]
        self.goals = [name for name in self.variables if name not in [p[1] for p in self.pairs]]
        self.conversion = plan_conversion(self.variables, self.units, period, gamma)

    def to_rows(self, states: Floats) -> Floats:
        """Return states in the contour's own variables as rows under `names`."""
        return to_bearings(self.contour, states)[2] if self.pairs else states

    def own_name(self, name: str) -> str:
        """Return the contour's own period for the converted one, and any other name as it is."""
        conversion = self.conversion
        return self.names[conversion.column] if conversion and name == conversion.target else name

    def pair_of(self, size: str) -> Pair | None:
        return next((pair for pair in self.pairs if pair[0] == size), None)

    def extreme_state(self, goal: str, sign: int, main: str) -> Floats:
        """Return the row of a variable's own extreme; of several, that with the most `main`."""
        if self.pair_of(goal):
            return self.optimise(goal, sign, {})
        state = self.extremes.extreme_state(self.names.index(goal), sign, self.names.index(main))
        return self.to_rows(state[None])

    def optimise(self, goal: str, sign: int, given: Values) -> Floats:
        """Return the states with the largest (sign 1) or least `goal` at the given values."""
        if MISALIGNMENT in given and MISALIGNMENT not in self.variables:
            return self._at_misalignment(goal, sign, given)
        count = len(next(iter(given.values()), [0]))
        circles = [p for p in self.pairs if p[0] in given and p[1] not in given]
        if len(circles) > 1:
            raise ContourError(
                f"Give {circles[0][1]} or {circles[1][1]} too: only one direction can be left free."
            )
        if circles:
            rows = self._search_bearings(circles[0], goal, sign, given)
        else:
            rows = np.empty((count, len(self.names)))
            # Rows with the same bearings of free sizes share one rotation of the contour.
            rays = [p for p in self.pairs if p[1] in given and p[0] not in given]
            bearings = np.column_stack([np.zeros(count), *(given[pair[1]] for pair in rays)])
            for each in np.unique(bearings, axis=0):
                same = (bearings == each).all(axis=1)
                rows[same] = self._on_rays(goal, sign, {n: v[same] for n, v in given.items()}, rays)
        rows[np.isnan(rows[:, self.names.index(goal)])] = np.nan
        for name, values in given.items():
            rows[:, self.names.index(name)] = values
        return rows

    def _at_misalignment(self, goal: str, sign: int, given: Values) -> Floats:
        """Turn the wind from the waves as given; search their bearing unless one is given too."""
        angles = {standard_name(pair[1]): pair[1] for pair in self.pairs}
        waves, wind, senses = angles["WaveDir"], angles["WindDir"], senses_of(self.contour)
        rest = {name: values for name, values in given.items() if name != MISALIGNMENT}
        turns = given[MISALIGNMENT] + 180 * (senses[waves] != senses[wind])

        def at(bearings: Floats) -> tuple[Floats, Floats]:
            spread = {name: values.repeat(bearings.shape[1]) for name, values in rest.items()}
            spread |= {waves: bearings.ravel() % 360, wind: (bearings.T + turns).T.ravel() % 360}
            rows = self.optimise(goal, sign, spread)
            return rows, sign * rows[:, self.names.index(goal)]

        if waves in given and wind in given:
            raise ContourError(
                f"Give two of {waves}, {wind} and {MISALIGNMENT}; they fix the third."
            )
        if waves in given or wind in given:
            rows = at((given[waves] if waves in given else given[wind] - turns)[:, None])[0]
        else:
            height = next(pair[0] for pair in self.pairs if pair[1] == waves)
            start = self.optimise(height, 1, {})[0, self.names.index(waves)]
            rows = _best_bearing(at, np.full(len(turns), start), _FINE_SPACING)
        rows[:, self.names.index(MISALIGNMENT)] = given[MISALIGNMENT]
        return rows

    def _on_rays(self, goal: str, sign: int, given: Values, rays: list[Pair]) -> Floats:
        count = len(next(iter(given.values()), [0]))
        rotation = np.eye(len(self.variables))
        fixed = {self.names.index(name): values for name, values in given.items()}
        for pair in self.pairs:
            size, direction, x, y = pair
            if direction not in given:
                continue
            cos, sin = np.cos(np.radians(given[direction])), np.sin(np.radians(given[direction]))
            if pair in rays:
                rotation[np.ix_([x, y], [x, y])] = [[cos[0], sin[0]], [-sin[0], cos[0]]]
                fixed[y] = np.zeros(count)
            else:
                fixed[x], fixed[y] = given[size] * cos, given[size] * sin
        columns = sorted(fixed)
        at = np.column_stack([np.empty((count, 0)), *(fixed[column] for column in columns)])
        if (own := self.pair_of(goal)) and own not in rays:
            states = self._largest_size(own, sign, columns, at, rotation)
        else:
            states = self.extremes.maximise(self.names.index(goal), sign, columns, at, rotation)
        rows = self.to_rows(states)
        for pair in rays:
            # A bearing's line runs on to the opposite one; the best on its own half is at zero.
            if not (opposite := states @ rotation[pair[2]] < 0).any():
                continue
            others = [ray for ray in rays if ray != pair]
            there = {n: v[opposite] for n, v in given.items()}
            if pair != own:
                there[pair[0]] = 0 * there[pair[1]]
                rows[opposite] = self._on_rays(goal, sign, there, others)
            elif sign > 0:
                rows[opposite] = np.nan
            else:
                raise ContourError(f"The least {goal} here is zero. Ask for its largest instead.")
        return rows

    def _largest_size(
        self, pair: Pair, sign: int, columns: list[int], at: Floats, rotation: Floats
    ) -> Floats:
        """Return the states with the largest size at any bearing."""
        if sign < 0:
            raise ContourError(f"The least {pair[0]} needs a direction. Give {pair[1]} too.")
        plane = np.eye(len(rotation))[list(pair[2:])]

        def towards(bearings: Floats) -> tuple[Floats, Floats]:
            angles = np.radians(bearings.ravel())
            along = np.column_stack([np.cos(angles), np.sin(angles)]) @ plane
            places = at.repeat(bearings.shape[1], 0)
            states = self.extremes.furthest(along, columns, places, rotation)
            return states, np.linalg.norm(states @ plane.T, axis=1)

        return _best_bearing(towards, np.zeros(len(at)))

    def _search_bearings(self, pair: Pair, goal: str, sign: int, given: Values) -> Floats:
        """Search the bearings of a given size, starting where that size can be largest."""

        def at(bearings: Floats) -> tuple[Floats, Floats]:
            spread = {name: values.repeat(bearings.shape[1]) for name, values in given.items()}
            rows = self.optimise(goal, sign, spread | {pair[1]: bearings.ravel() % 360})
            return rows, sign * rows[:, self.names.index(goal)]

        start = self.optimise(pair[0], 1, {})[0, pair[3]]
        return _best_bearing(at, np.full(len(given[pair[0]]), start))

    def sector_maxima(self, pair: Pair) -> tuple[list[int], Floats]:
        """Return the sectors that the contour reaches, and the largest size's state in each."""
        flat = self.extremes.shape.project(list(pair[2:]))
        borders = np.arange(SECTOR / 2, 360, SECTOR)
        angles = np.radians(np.r_[borders - 1e-6, borders + 1e-6])
        points = [flat.vertices]
        for cos, sin in zip(np.cos(angles), np.sin(angles), strict=True):
            rotated = rotate_region(flat, np.array([[cos, sin], [-sin, cos]]))
            reach = top_values(rotated, 0, np.zeros((1, 1)))
            points.append(reach[reach > 0, None] * [cos, sin])
        x, y = np.vstack(points).T
        bearings, sizes = np.degrees(np.arctan2(y, x)) % 360, np.hypot(x, y)
        sectors = np.floor(bearings / SECTOR + 0.5).astype(int) * SECTOR % 360
        names = np.unique(sectors)
        best = [np.where(sectors == name, sizes, -1).argmax() for name in names]
        rows = self.optimise(pair[0], 1, {pair[1]: bearings[best]})
        reached = ~np.isnan(rows[:, pair[2]])
        return names[reached].tolist(), rows[reached]


def _best_bearing(
    trial: Callable[[Floats], tuple[Floats, Floats]], starts: Floats, spacing: float = SECTOR
) -> Floats:
    """Return each row's best state: round the compass, then in steps down to about a degree."""
    rows, offsets = np.arange(len(starts)), np.arange(0.0, 360, spacing)
    steps = spacing / 3.0 ** np.arange(1, 4)
    for step in (*steps[steps > 0.5], 0):
        bearings = starts[:, None] + offsets
        states, scores = trial(bearings)
        best = np.nan_to_num(scores, nan=-np.inf).reshape(bearings.shape).argmax(axis=1)
        starts, offsets = bearings[rows, best], step * np.array([0, -1, 1])
    return states.reshape(*bearings.shape, -1)[rows, best]
