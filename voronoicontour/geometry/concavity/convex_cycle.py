"""The heaviest convex polygon whose sides lie on given chords, by dynamic programming.

A polygon's weight is a sum over its sides of the weight above each, signed by its direction
(Green's theorem). A convex polygon meets its sides in order of angle, so the best path to each
crossing of two chords follows from those to the crossings before it.
"""

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.geometry.concavity.chords import Chords
from voronoicontour.geometry.polygons import cross

# The laps for each group of corners, and the most groups, in which to prove a polygon the best.
_LAPS, _GROUPS = 4, 200
# The share by which another polygon may still be heavier.
_GAP = 1e-3


def heaviest_polygon(
    chords: Chords, states: Floats, weights: Floats, density: float
) -> tuple[Ints, bool]:
    """Return the chords that are its sides, anticlockwise, and whether it is proven the best.

    Its area counts too, times `density`. There are no sides if no polygon has a positive weight.
    """
    order = np.argsort(chords.angles)
    graph = _Crossings(chords[order], states, weights, density)
    sides: list[int] = []
    best, bounds = 0.0, np.full(len(graph.first), np.inf)
    # Weights of all sizes cancel along a path, and leave their rounding errors.
    noise = 1e-12 * np.abs(weights).sum()

    def undecided(corners: Ints) -> Ints:
        return corners[bounds[corners] > (1 + _GAP) * best + noise]

    # A polygon must end at the corner where it began, which one lap can ensure only for one corner.
    # So this is a branch and bound on groups of corners.
    groups: list[Ints] = [np.arange(len(bounds))]
    for _ in range(_GROUPS):
        corners, values = groups.pop(), np.zeros(len(bounds))
        for _ in range(_LAPS):
            if not len(corners := undecided(corners)):
                break
            reached = graph.lap(corners, values[corners])
            # Whatever the starting values, a lap adds at least the best polygon at each corner.
            gains = reached[graph.last] - values
            bounds[corners] = np.minimum(bounds, gains)[corners]
            if not len(undecided(corners)):
                break
            # Good paths merge, so the best one most likely began on the best polygon.
            start = graph.trace(reached, corners[bounds[corners].argmax()])[1]
            if len(undecided(alone := np.array([start]))):
                closed = graph.lap(alone, np.zeros(1))
                bounds[start] = closed[graph.last[start]]
                if bounds[start] > best:
                    sides, best = graph.trace(closed, start)[0], bounds[start]
            values = np.maximum(values, reached[graph.last] - best)
        # Paths that wander from lap to lap, as round an island, cannot do so within a small group.
        if len(corners := undecided(corners)):
            places = np.arctan(graph.corners[corners])
            ranks = np.argsort(places[:, np.ptp(places, axis=0).argmax()])
            groups += np.array_split(corners[ranks], 2)
        if not (groups := [group for group in groups if len(undecided(group))]):
            break
    return order[sides], not groups


class _Crossings:
    """The left turns from one chord on to another, in order along the chord that they join.

    A lap begins and ends at a turn where the angle passes zero. Such a turn has two places in an
    array of values: one in `first`, and one in `last`. It is the top corner of a polygon, and
    `corners` holds its position.
    """

    def __init__(self, chords: Chords, states: Floats, weights: Floats, density: float) -> None:
        directions, (normals, offsets) = chords.directions, chords.planes
        sines = normals @ directions.T
        with np.errstate(divide="ignore", invalid="ignore"):
            places = (chords.origins @ normals.T - offsets) / sines
        within = (places >= chords.back[:, None]) & (places <= chords.ahead[:, None])
        left, joined = np.nonzero(within & within.T & (sines > 1e-12))

        def along(rows: Ints, others: Ints) -> Floats:
            lengths = (chords.ahead - chords.back)[rows]
            return rows + 0.5 * (places[rows, others] - chords.back[rows]) / lengths

        keys = along(joined, left)
        order = np.argsort(keys)
        left, joined, keys = left[order], joined[order], keys[order]
        self.left, self.size = left, len(left)
        self.starts = np.searchsorted(joined, np.arange(len(chords) + 1))
        # The latest turn on to a chord from which each turn off it can be reached.
        self.latest = np.searchsorted(keys, along(left, joined), side="right") - 1
        self.first = np.flatnonzero(left > joined)
        self.last = self.size + np.arange(len(self.first))
        targets = np.arange(self.size)
        targets[self.first] = self.last

        exits = np.flatnonzero(self.latest >= self.starts[left])
        exits = exits[np.argsort(left[exits], kind="stable")]
        ends = np.searchsorted(left[exits], np.arange(len(chords) + 1))
        order = np.argsort(states[:, 0])
        x, y, weights = states[order, 0], states[order, 1], weights[order]
        leaving, joining = places[left, joined], places[joined, left]
        points = chords.origins[left] + leaving[:, None] * directions[left]
        self.corners, ranks = points[self.first], np.searchsorted(x, points[:, 0])
        areas = density * cross(chords.origins, directions) / 2
        self.on_joining, self.steps = areas[joined] * joining, []
        for row in np.flatnonzero(np.diff(ends)):
            on, off = slice(*self.starts[row : row + 2]), exits[ends[row] : ends[row + 1]]
            own = np.r_[ranks[on], ranks[off]]
            span = slice(own.min(), own.max())
            beyond = normals[row, 0] * x[span] + normals[row, 1] * y[span] > offsets[row]
            above = np.zeros(span.stop - span.start + 1)
            np.cumsum(weights[span] * (beyond == (normals[row, 1] > 0)), out=above[1:])
            self.on_joining[on] += above[ranks[on] - span.start]
            on_leaving = above[ranks[off] - span.start] + areas[row] * leaving[off]
            self.steps.append((on, self.latest[off] - on.start, on_leaving, targets[off]))

    def lap(self, corners: Ints, initial: Floats) -> Floats:
        """Return the weight of the best path to each turn, from values at some of the first."""
        values = np.full(self.size + len(self.first), -np.inf)
        values[self.first[corners]] = initial
        for on, latest, on_leaving, targets in self.steps:
            best = np.maximum.accumulate(values[on] - self.on_joining[on])
            values[targets] = best[latest] + on_leaving
        return values

    def trace(self, values: Floats, end: int) -> tuple[list[int], int]:
        """Return the chords of a lap's path to one of the last turns, and where it began."""
        turn, path = int(self.first[end]), []
        while True:
            path.append(row := int(self.left[turn]))
            on = slice(self.starts[row], self.latest[turn] + 1)
            turn = on.start + int((values[on] - self.on_joining[on]).argmax())
            if self.left[turn] > row:
                return path[::-1], int(np.searchsorted(self.first, turn))
