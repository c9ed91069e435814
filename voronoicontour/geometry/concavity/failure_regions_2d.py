"""The most probable convex failure regions outside a polygon.

A convex region outside the polygon enters at most one pocket of its convex hull, so each pocket
is searched alone. The search is global: its only approximations are the steps in the fans of
chords, which it refines, and the cloud of weighted states that stands for probability.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from voronoicontour.arrays import Floats, Ints, read_only, row_dots, unit
from voronoicontour.geometry.concavity.chords import Chords, Walls, box_chords, heaviest_polygon
from voronoicontour.geometry.concavity.failure_regions import Cloud, FailureRegion, thin
from voronoicontour.geometry.directions import even_directions, furthest
from voronoicontour.geometry.meshes.concave_parts import MOST_SEGMENTS, concave_segments
from voronoicontour.geometry.polygons import (
    clip_convex,
    cross,
    from_polygon,
    ring_sides,
    to_polygon,
    turning_angles,
)
from voronoicontour.geometry.whitening import box_scaling, whitening

_SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
# The most chords in a search that is complete, and in one that is not. The cost is their square.
_ALL_CHORDS, _CHORDS = 1500, 600
# The most states in a search that may find the worst region, and in one that cannot.
_STATES, _FEW_STATES = 30_000, 6000
# The chords near a region among which a better one is sought.
_NEAR_CHORDS = 200
# A gain in probability below this share is not worth another search.
_GAIN = 5e-4
# A concave corner this near a region needs none of its own. The contour's radius is about 1.4.
_NEAR = 0.05
# Pockets that cannot hold the worst region are limited to this number, over the number of edges.
_MAX_WORK = 15_000


def polygon_regions(
    rings: list[Floats], cloud: Cloud | None = None, floor: float = 0.0, *, every: bool = True
) -> list[FailureRegion]:
    """Return the heaviest region of all, and with `every`, others on the concave segments.

    `cloud` holds states outside the polygon and their probabilities; without one, area in the
    pockets counts. A dent too slight to be a concave segment has a region only if that is more
    probable than `floor`.
    """
    outline = _Outline(rings)
    white = None if cloud is None else (np.asfortranarray(outline.frame.whiten(cloud[0])), cloud[1])
    pockets = [_Pocket(outline, shape, white) for shape in outline.pockets]
    most = max(MOST_SEGMENTS, _MAX_WORK // len(outline.edges)) if every else 0
    deepest = sorted((p for p in pockets if len(p.corners)), key=lambda p: -p.gaps.max())[:most]
    found: list[_Region] = []
    for pocket in sorted(pockets, key=lambda pocket: -pocket.bound):
        worst = max([floor, *(region.weight for region in found)])
        decides = cloud is not None and pocket.bound > (1 + _GAIN) * worst
        if not decides and pocket not in deepest:
            continue
        region = pocket.search(thorough=decides)
        # The best region of a pocket may be the half-space beyond it, or no better than that.
        least = (1 + _GAIN) * max(pocket.beyond_lid, 0 if pocket in deepest else floor)
        if region is None or (region.weight <= least and region.missed <= worst):
            region = pocket.search(pocket.next_corner()) if pocket in deepest else None
        if region is not None:
            found.append(pocket.covered_by(region))
    for _ in range(MOST_SEGMENTS):
        if not (left := [pocket for pocket in deepest if pocket.gaps.max() > _NEAR]):
            break
        pocket = max(left, key=lambda pocket: pocket.gaps.max())
        if region := pocket.search(pocket.next_corner()):
            found.append(pocket.covered_by(region))
    regions = map(outline.restore, sorted(found, key=lambda region: -region.weight))
    return [region for region in regions if region is not None]


@dataclass(frozen=True, eq=False)
class _Region:
    """A region's sides, less the box's; `walls` are the rows of its pocket's edges.

    `missed` is the most that a heavier one in the pocket may hold: zero after a complete search.
    """

    sides: Chords
    walls: Ints
    weight: float
    missed: float


class _Outline:
    """A polygon in coordinates that make it round, as edges with the outside on their left."""

    def __init__(self, rings: list[Floats]) -> None:
        self.vertices = np.vstack(rings)
        self.scaling = box_scaling(self.vertices)
        directions = even_directions(2, 200) @ self.scaling.matrix
        self.frame = whitening(self.vertices[furthest(self.vertices, directions)[1]])
        rounded = [_fill_slight_corners(self.frame.whiten(ring)) for ring in rings]
        self.polygon = shapely.make_valid(to_polygon(rounded))
        loops = [ring[::-1] for ring in from_polygon(self.polygon)]
        self.edges = ring_sides(loops)
        self.turns = -np.concatenate([turning_angles(loop) for loop in loops])
        self.loops = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
        self.tree = shapely.STRtree(shapely.linestrings(self.edges))
        self.hull = self.polygon.convex_hull
        # Drawn in by a hair, so that rounding along a straight side makes no pocket.
        inner = shapely.transform(self.hull, lambda points: (1 - 1e-7) * points)
        self.rim = ring_sides(from_polygon(inner))
        self.rim_tree = shapely.STRtree(shapely.linestrings(self.rim))
        self.pockets = [p for p in shapely.get_parts(inner - self.polygon) if p.area > 0]
        corners = [ring[rows[1:-1]] for ring in rings for rows, _ in concave_segments(ring)]
        self.corners = self.frame.whiten(np.vstack([np.empty((0, 2)), *corners]))
        self.corner_tree = shapely.STRtree(shapely.points(self.corners))

    def lids(self, pocket: shapely.Polygon) -> tuple[Floats, Floats]:
        """Return the outward normals and offsets of the hull's edges that close a pocket."""
        starts, ends = self.rim[self.rim_tree.query(pocket, "dwithin", 1e-10)].transpose(1, 0, 2)
        along = unit(ends - starts)
        # The edges beside a lid touch the pocket too, but only at a point.
        steps = shapely.get_coordinates(pocket)[:, None] - starts
        places = np.ma.array((steps * along).sum(axis=2), mask=np.abs(cross(along, steps)) > 1e-10)
        closing = places.ptp(axis=0).filled(0) > 1e-9
        normals = along[closing, ::-1] * [1, -1]
        return normals, row_dots(normals, starts[closing])

    def restore(self, region: _Region) -> FailureRegion | None:
        """Return a region in the contour's own units, or None if it has no room."""
        normals, offsets = self.frame.restore_planes(*region.sides.planes)
        ring = _clipped(self.scaling.restore(3 * _SQUARE), normals, offsets)
        if len(ring) < 3 or not (polygon := shapely.Polygon(ring).convex_hull).area > 0:
            return None
        segment = read_only(self.frame.restore(self._stretch(region)))
        planes = read_only(normals), read_only(offsets)
        return FailureRegion(segment, *planes, polygon, _missed=region.missed)

    def _stretch(self, region: _Region) -> Floats:
        """Return the outline, anticlockwise, from where a region first touches it to the last."""
        rows = region.walls[region.sides.edges]
        own = self.loops[rows] == np.bincount(self.loops[rows]).argmax()
        loop = np.flatnonzero(self.loops == self.loops[rows[own][0]])
        rows, along = rows[own] - loop[0], ~region.sides.pivots[own]
        touched = np.unique(np.r_[rows, (rows[along] + 1) % len(loop)])
        # The stretch leaves out the longest gap between touches, which is the way round outside.
        lengths = np.cumsum(np.r_[0, np.tile(np.where(np.isin(loop, region.walls), 1, 1e6), 2)])
        gap = int(np.diff(lengths[np.r_[touched, touched[0] + len(loop)]]).argmax())
        first = touched[(gap + 1) % len(touched)]
        steps = first + np.arange((touched[gap] - first) % len(loop) + 1)
        return self.edges[loop[steps[::-1] % len(loop)], 0]


class _Pocket:
    """One connected part of the hull that is outside the polygon, and the states in view of it.

    `gaps` is how far each of its concave `corners` is from the hull and from every region.
    """

    def __init__(self, outline: _Outline, shape: shapely.Polygon, cloud: Cloud | None) -> None:
        self.outline, self.shape = outline, shape
        shapely.prepare(shape)
        self.rows = np.sort(outline.tree.query(shape, "dwithin", 1e-10))
        # The last edge before a lid has no successor in the pocket, but its corner is needed.
        self.rows = np.union1d(self.rows, self._following(self.rows))
        self.corners = outline.corners[outline.corner_tree.query(shape, "dwithin", 1e-4)]
        self.gaps = shapely.distance(outline.hull.exterior, shapely.points(self.corners))
        states, weights = self._grid() if cloud is None else cloud
        (x, y), (left, bottom, right, top) = states.T, shape.bounds
        seen = (x > left) & (x < right) & (y > bottom) & (y < top)
        seen[seen] = shapely.contains_xy(shape, x[seen], y[seen])
        # Outside the hull, a region that enters the pocket stays beyond one of its lids.
        normals, offsets = outline.lids(shape)
        beyond = normals @ states.T > offsets[:, None]
        seen = np.flatnonzero(seen | beyond.any(axis=0))
        self.states, self.weights = states[seen], weights[seen]
        self.bound = float(self.weights.sum())
        self.beyond_lid = float((beyond[:, seen] @ self.weights).max(initial=0))

    def _following(self, rows: Ints) -> Ints:
        loops = self.outline.loops
        first, end = (np.searchsorted(loops, loops[rows], side) for side in ("left", "right"))
        return np.where(rows + 1 == end, first, rows + 1)

    def _grid(self) -> Cloud:
        """Return an even lattice over the pocket's narrowest rectangle, weighed by area."""
        corner, one, _, other = shapely.get_coordinates(self.shape.minimum_rotated_rectangle)[:4]
        sides, steps = np.array([one, other]) - corner, np.arange(6000) + 0.5
        points = corner + np.column_stack([steps / len(steps), 0.618034 * steps % 1]) @ sides
        points = points[shapely.contains_xy(self.shape, *points.T)]
        return points, np.full(len(points), abs(cross(*sides)) / len(steps))

    @cached_property
    def box(self) -> Chords:
        return box_chords(
            2 * max(np.abs(self.outline.edges).max(), np.abs(self.states).max(initial=0))
        )

    @cached_property
    def walls(self) -> Walls:
        edges, turns = self.outline.edges[self.rows], self.outline.turns[self.rows]
        return Walls(edges, turns, self.outline.edges, 3 * self.box.ahead[0])

    @cached_property
    def candidates(self) -> tuple[Chords, bool]:
        chords, complete = self.walls.candidates()
        return self._entering(chords), complete

    def _entering(self, chords: Chords) -> Chords:
        """Drop the chords that leave the whole pocket behind them."""
        normals, offsets = chords.planes
        corners = shapely.get_coordinates(self.shape.convex_hull)
        return chords[(normals @ corners.T).max(axis=1) > offsets + 1e-9]

    def next_corner(self) -> Floats:
        """Return a point just outside the concave corner that is furthest from any region."""
        corner, walls = self.corners[self.gaps.argmax()], self.walls
        self.gaps[np.linalg.norm(self.corners - corner, axis=1) < _NEAR] = 0
        distances = np.linalg.norm(walls.edges[:, 0] - corner, axis=1)
        row = np.where(walls.turns < 0, distances, np.inf).argmin()
        angle = walls.angles[row] + (np.pi + walls.turns[row]) / 2
        return walls.edges[row, 0] + 1e-4 * np.array([np.cos(angle), np.sin(angle)])

    def covered_by(self, region: _Region) -> _Region:
        """Note the concave corners that a region reaches, and return it."""
        shape = shapely.multipoints(self._corners_of(region.sides)).convex_hull
        distances = shapely.distance(shape, shapely.points(self.corners))
        self.gaps = np.minimum(self.gaps, distances)
        return region

    def search(self, held: Floats | None = None, *, thorough: bool = False) -> _Region | None:
        """Return the heaviest region, or the heaviest that holds a point."""
        chords, complete = self.candidates
        if len(chords) > (_ALL_CHORDS if thorough and complete else _CHORDS):
            chords, complete = self._longest(chords), False
        cloud = thin(self.states, self.weights, _STATES if thorough else _FEW_STATES)
        sides, proven = self._heaviest(chords, cloud, held)
        if not len(sides):
            return None
        weight = self._weight(sides)
        for _ in range(8 if thorough else 1):
            near = self._nearest(self.candidates[0], sides)
            chords = sides + near + self._entering(self.walls.beside(sides))
            better = self._heaviest(chords, cloud, held)[0]
            if not len(better) or (gained := self._weight(better)) <= (1 + _GAIN) * weight:
                break
            sides, weight = better, gained
        return _Region(sides, self.rows, weight, 0.0 if complete and proven else self.bound)

    def _longest(self, chords: Chords) -> Chords:
        """Return the longest chords all along a ragged outline; the rest lie in its crevices."""
        room = np.minimum(-chords.back, chords.ahead)
        stretches = chords.edges * (_CHORDS // 2) // len(self.rows)
        # A smooth concave stretch has only its own edges, and needs them all.
        concave = np.abs(self.walls.turns + 0.05) < 0.05
        smooth = ~chords.pivots & (concave | np.roll(concave, -1))[chords.edges]
        local = _ranks(stretches, -room) == 0
        order = np.lexsort((-room, ~local, ~smooth))
        return chords[order[: min(_CHORDS + smooth.sum(), 2 * _ALL_CHORDS)]]

    def _heaviest(self, chords: Chords, cloud: Cloud, held: Floats | None) -> tuple[Chords, bool]:
        states, weights = cloud[0], cloud[1] / (self.bound or 1)
        if held is not None:
            states, weights = np.vstack([states, held]), np.r_[weights, 2]
        # Clear sides could still go right round a part of the polygon, were that not so costly.
        parts = shapely.point_on_surface(shapely.get_parts(self.outline.polygon))
        states = np.vstack([states, shapely.get_coordinates(parts)])
        weights = np.r_[weights, np.full(len(parts), -4)]
        # Of regions that hold the same states, the largest is the maximal one.
        chords, density = chords + self.box, 1e-5 / self.box.ahead[0] ** 2
        rows, proven = heaviest_polygon(chords, states, weights, density)
        return chords[rows[chords.edges[rows] >= 0]], proven

    def _nearest(self, chords: Chords, sides: Chords) -> Chords:
        """Return the chords that come nearest to being sides of a region."""
        ring = self._corners_of(sides)
        if len(chords) <= _NEAR_CHORDS or not len(ring):
            return chords[np.arange(min(len(chords), _NEAR_CHORDS))]
        (normals, offsets), shape = chords.planes, shapely.multipoints(ring).convex_hull
        gaps = np.abs((normals @ ring.T).min(axis=1) - offsets)
        gaps += shapely.distance(shape, shapely.points(chords.origins))
        # The fans at the corners that it touches would otherwise crowd out all the rest.
        gaps[_ranks(chords.edges, gaps) > 1] += 0.01
        return chords[np.argsort(gaps)[: _NEAR_CHORDS + min(len(self.rows) // 4, _CHORDS)]]

    def _corners_of(self, sides: Chords) -> Floats:
        """Return the corners of the part of a region that is within the hull's box."""
        low, high = np.reshape(self.outline.hull.bounds, (2, 2))
        return _clipped((low + high + _SQUARE * (high - low)) / 2, *sides.planes)

    def _weight(self, sides: Chords) -> float:
        states, weights = self.states, self.weights
        for normal, offset in zip(*sides.planes, strict=True):
            inside = states @ normal > offset
            if not inside.all():
                states, weights = states[inside], weights[inside]
        return float(weights.sum())


def _ranks(groups: Ints, values: Floats) -> Ints:
    """Return each value's rank within its group, from zero for the least."""
    order, ranks = np.lexsort((values, groups)), np.empty(len(values), dtype=np.intp)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks


def _clipped(ring: Floats, normals: Floats, offsets: Floats) -> Floats:
    for normal, offset in zip(normals, offsets, strict=True):
        ring = clip_convex(ring, normal, offset)
    return ring


def _fill_slight_corners(ring: Floats) -> Floats:
    """Drop the concave corners of a finely drawn curve that hardly move it, to spare chords."""
    while len(ring) > 1000:
        turns = turning_angles(ring)
        lengths = np.linalg.norm(np.roll(ring, -1, axis=0) - ring, axis=1)
        heights = -turns * np.minimum(lengths, np.roll(lengths, 1))
        slight = (turns <= 0) & (turns > -0.01) & (heights < 1e-5)
        # Never two in a row, which could move it further.
        slight[::2] = False
        if slight.sum() < 10:
            break
        ring = ring[~slight]
    return ring
