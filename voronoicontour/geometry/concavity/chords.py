"""The heaviest convex region outside a polygon, by dynamic programming over chords.

Each side of a maximal region touches the polygon, or it could be moved outward. So it lies along an
edge, or pivots on a convex corner. A chord is the stretch of such a line that is clear of the
polygon.

A region's weight is a sum over its sides of the weight above each, signed by its direction (Green's
theorem). A convex region meets its sides in order of angle, so the best path to each crossing of
two chords follows from those to the crossings before it.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, blocks, row_dots, unit
from voronoicontour.geometry.polygons import cross

# A corner this near a line only touches it. Chords overlap by the second, so that they do cross.
_TOUCH, _OVERLAP = 1e-10, 1e-8
# A pocket's fans share about this many lines, in steps between these limits.
_FAN_LINES, _FAN_STEPS = 200, np.radians([0.5, 4])
# An edge this short, on a polygon whose radius is about one, may be part of a curve.
_SHORT = 0.01
# The most lines from one corner to another that are tried.
_MAX_SIGHTLINES = 8000
# The laps for each group of corners, and the most groups, in which to prove a polygon the best.
_LAPS, _GROUPS = 4, 200
# The share by which another polygon may still be heavier.
_GAP = 1e-3


@dataclass(frozen=True, eq=False)
class Chords:
    """The segments ``origin + t * direction``, for t from `back` to `ahead`.

    The region is on their left. A chord pivots on the corner at which its `edge` starts, or else
    lies along that edge; the box's sides have the edge -1.
    """

    origins: Floats
    angles: Floats
    back: Floats
    ahead: Floats
    edges: Ints
    pivots: Bools

    def __len__(self) -> int:
        return len(self.angles)

    def __getitem__(self, rows: Ints | Bools) -> Chords:
        return Chords(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __add__(self, other: Chords) -> Chords:
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Chords(*map(np.concatenate, pairs))

    @property
    def directions(self) -> Floats:
        return np.column_stack([np.cos(self.angles), np.sin(self.angles)])

    @property
    def planes(self) -> tuple[Floats, Floats]:
        """The normals, which point into the region, and the offsets."""
        normals = self.directions[:, ::-1] * [-1, 1]
        return normals, row_dots(normals, self.origins)


def box_chords(half: float) -> Chords:
    """Return the sides of a square about the origin, which close an unbounded region."""
    origins = half * np.array([[0.0, -1], [1, 0], [0, 1], [-1, 0]])
    reach, angles = np.full(4, half + _OVERLAP), np.pi / 2 * np.arange(4)
    return Chords(origins, angles, -reach, reach, np.full(4, -1), np.zeros(4, dtype=bool))


class Walls:
    """The edges round one pocket, shape (k, 2, 2), with the pocket on their left.

    `turns` is the angle by which the outline turns right at the start of each, so it is positive
    at the polygon's convex corners. A chord ends at the first of all the polygon's `obstacles`, as
    it may run into the next pocket, and otherwise at `reach`.
    """

    def __init__(self, edges: Floats, turns: Floats, obstacles: Floats, reach: float) -> None:
        self.edges, self.turns, self.obstacles, self.reach = edges, turns, obstacles, reach
        self.along = unit(edges[:, 1] - edges[:, 0])
        self.angles = np.arctan2(self.along[:, 1], self.along[:, 0])
        self.step = float(np.clip(turns.clip(0).sum() / _FAN_LINES, *_FAN_STEPS))

    def candidates(self) -> tuple[Chords, bool]:
        """Return the chords along the edges and in the corners' fans, and whether that is all."""
        rows = np.arange(len(self.edges))
        counts = np.ceil(self.turns.clip(0) / self.step).astype(int)
        corners = np.repeat(rows, counts)
        places = np.arange(len(corners)) - np.searchsorted(corners, corners)
        fans = self._pivoted(corners, self.turns[corners] * places / counts[corners])
        # The edges of a finely drawn convex curve are a fan too, and need no finer steps than one.
        short = np.linalg.norm(self.edges[:, 1] - self.edges[:, 0], axis=1) < _SHORT
        smooth = short & (self.turns >= 0) & (self.turns < self.step)
        same = np.diff(np.cumsum(self.turns.clip(0)) // (self.step / 2), prepend=-1) == 0
        rows = rows[~(same & smooth & np.roll(smooth, 1) & np.roll(smooth, -1))]
        along = self._chords(self.edges[rows].mean(axis=1), self.angles[rows], rows, pivots=False)
        sightlines, complete = self._sightlines(rows[self.turns[rows] > 0], fans)
        return along + fans + sightlines, complete

    def beside(self, sides: Chords) -> Chords:
        """Return chords that are turned from some sides by ever smaller angles."""
        sides = sides[sides.edges >= 0]
        # A side along an edge may roll over the corner at either end of it.
        ends = (self.edges[sides.edges, None, 1] == self.edges[:, 0]).all(axis=2)
        ends[sides.pivots] = False
        side, following = np.nonzero(ends)
        corners, angles = np.r_[sides.edges, following], np.r_[sides.angles, sides.angles[side]]
        nudges = self.step * np.outer([-1, 1], 0.4 ** np.arange(6) * 0.6).ravel()
        tilts = ((angles - self.angles[corners])[:, None] + nudges) % (2 * np.pi)
        return self._pivoted(np.repeat(corners, len(nudges)), tilts.ravel())

    def _sightlines(self, convex: Ints, fans: Chords) -> tuple[Chords, bool]:
        """Return the chords from convex corners to any corner in view, and whether that is all.

        They fit a passage however narrow, which even steps of angle would not.
        """
        targets = self.edges[:, 0]
        complete = len(targets) * self.turns[convex].sum() / np.pi <= _MAX_SIGHTLINES
        if not complete:
            # Of a ragged outline's corners, those that stand out have the longest chords.
            room = np.zeros(len(targets))
            np.maximum.at(room, fans.edges, np.minimum(-fans.back, fans.ahead))
            convex = convex[np.argsort(-room[convex])[: int(_MAX_SIGHTLINES**0.5)]]
            targets = targets[convex]
        corners, tilts, distances = [convex[:0]], [np.empty(0)], [np.empty(0)]
        for block in blocks(len(convex), len(targets)):
            rows = convex[block]
            steps, along = targets - self.edges[rows, None, 0], self.along[rows, None]
            angles = np.arctan2(cross(along, steps), (along * steps).sum(axis=2))
            row, target = np.nonzero(angles % np.pi < self.turns[rows, None])
            corners.append(rows[row])
            tilts.append(angles[row, target] % np.pi)
            distances.append(np.hypot(*steps[row, target].T) * np.sign(angles[row, target]))
        corner, tilt = np.concatenate(corners), np.concatenate(tilts)
        distance = np.concatenate(distances)
        tilted = (tilt > 1e-9) & (tilt < self.turns[corner] - 1e-9)
        corner, tilt, distance = corner[tilted], tilt[tilted], distance[tilted]
        origins = self.edges[corner, 0]
        found = self._chords(origins, self.angles[corner] + tilt, corner, pivots=True)
        return found[(found.back <= distance) & (distance <= found.ahead)], bool(complete)

    def _pivoted(self, corners: Ints, tilts: Floats) -> Chords:
        touching = (tilts > 0) & (tilts < self.turns[corners])
        corners, angles = corners[touching], (self.angles[corners] + tilts)[touching]
        return self._chords(self.edges[corners, 0], angles, corners, pivots=True)

    def _chords(self, origins: Floats, angles: Floats, edges: Ints, *, pivots: bool) -> Chords:
        """Extend lines both ways from their origins, as far as the first wall."""
        back, ahead = np.full(len(angles), -self.reach), np.full(len(angles), self.reach)
        flags = np.full(len(angles), pivots)
        chords = Chords(origins, angles % (2 * np.pi), back, ahead, edges, flags)
        (normals, offsets), directions = chords.planes, chords.directions
        starts, ends = (np.ascontiguousarray(self.obstacles[:, end].T) for end in (0, 1))
        for block in blocks(len(angles), len(self.obstacles)):
            levels = offsets[block, None] + _TOUCH
            crossed = (normals[block] @ starts > levels) != (normals[block] @ ends > levels)
            line, wall = np.divmod(np.flatnonzero(crossed), len(self.obstacles))
            line += block.start
            corners = self.obstacles[wall] - origins[line, None]
            heights = np.einsum("kej,kj->ek", corners, normals[line])
            first, last = np.einsum("kej,kj->ek", corners, directions[line])
            places = first + (last - first) * np.clip(heights[0] / (heights[0] - heights[1]), 0, 1)
            # A wall that rises from the line is met going ahead, and one that falls, going back.
            rising = heights[1] > heights[0]
            before, behind = rising & (places > -_OVERLAP), ~rising & (places < _OVERLAP)
            np.minimum.at(ahead, line[before], places[before] + _OVERLAP)
            np.maximum.at(back, line[behind], places[behind] - _OVERLAP)
        return chords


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
