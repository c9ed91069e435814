"""Planes that touch a source's exact contour, added where a slice or a search needs them.

With some variables fixed at a, the contour's reach along v is the least of C(v + w) - w·a over the
components w of those variables. The slope of that is the design point less a, and every trial is
itself a bound on the safe side.

Where C(u) is not convex, that least value would cut away what a repair adds. So each plane keeps a
point on it, as near as it can be to the other planes, and no plane may cut off such a point.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks, row_dots
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.geometry.cells.cell import Cell, best_corners
from voronoicontour.geometry.cells.halfspaces import deepest_point, maximise_over_hull
from voronoicontour.geometry.cells.projection import project_within
from voronoicontour.geometry.directions import axis_directions, even_directions, furthest
from voronoicontour.geometry.whitening import Whitening, whitening

# Lengths here are in whitened variables, where the contour's radius is about one.
_TOLERANCE = 1e-4
_ITERATIONS = 30
# A move along a bound may be this many times longer than the straight one.
_DETOUR = 3.0


@dataclass(frozen=True, eq=False)
class KnownShape:
    """What is known of the exact contour before any plane is added.

    `frame` makes it about a unit ball; `box` is its bounds and `cell` its planes. The rest is
    whitened: those planes again, and `points` that it must hold.
    """

    frame: Whitening
    box: Floats
    cell: Cell
    directions: Floats
    offsets: Floats
    points: Floats

    @property
    def limits(self) -> tuple[Floats, Floats]:
        walls = self.frame.whiten_normals(axis_directions(self.box.shape[1]))
        return walls, (walls @ self.frame.whiten(self.box).T).max(axis=1)


class TangentPlanes:
    """The tangent planes of one slice or search, in the variables' own units."""

    def __init__(self, estimator: Estimator, probability: float, body: KnownShape) -> None:
        self.estimator, self.probability, self.body = estimator, probability, body
        self._back = np.linalg.inv(body.frame.matrix)
        self._directions, self._offsets, self.points = body.directions, body.offsets, body.points

    def planes(self, normals: Floats) -> tuple[Floats, Floats]:
        """Return each plane's offset, on the safe side, and a point where it touches."""
        frame, (low, high) = self.body.frame, self.body.box
        found = self.estimator.percentiles(normals, self.probability)
        levels = found.offsets if self.estimator.noisy else found.offsets + found.errors
        levels = np.minimum(levels, np.maximum(normals * low, normals * high).sum(axis=1))
        lengths = np.linalg.norm(normals @ self._back, axis=1)
        directions = normals @ self._back / lengths[:, None]
        offsets = (levels - normals @ frame.centre) / lengths
        if found.points is None:
            points = _fitted_points(self.body.directions, self.body.offsets, directions)
        else:
            points = frame.whiten(found.points)
        self._directions = np.vstack([self._directions, directions])
        self._offsets = np.r_[self._offsets, offsets]
        # Without the margin, which would otherwise spread from one plane to its neighbours.
        inner = np.minimum(offsets, (found.offsets - normals @ frame.centre) / lengths)
        points = self._slide_inward(points, directions, inner)
        if self.estimator.noisy:
            points = self._within_cell(points, directions, offsets)
        self.points = np.vstack([self.points, points])
        reach, rows = furthest(self.points, directions)
        points = np.where((reach > offsets)[:, None], self.points[rows], points)
        offsets = np.maximum(offsets, reach) * lengths + normals @ frame.centre
        return offsets, np.clip(frame.restore(points), low, high)

    def raise_offsets(self, normals: Floats, offsets: Floats) -> Floats:
        """Return earlier offsets, raised where they would cut off a point found since."""
        return np.maximum(offsets, furthest(self.body.frame.restore(self.points), normals)[0])

    def _slide_inward(self, points: Floats, directions: Floats, offsets: Floats) -> Floats:
        """Slide each point in its plane, to where it exceeds the other planes least."""
        limits = self.body.limits

        def within_limits(points: Floats, rows: Ints) -> Floats:
            gaps = offsets[rows] - row_dots(points, directions[rows])
            return project_within(points, directions[rows], gaps, limits)

        rows: Ints = np.arange(len(points))
        points = within_limits(points, rows)
        best, least = points.copy(), np.full(len(points), np.inf)
        planes = np.column_stack([self._directions, -self._offsets])
        for turn in range(20):
            excess, worst = furthest(planes, np.column_stack([points, np.ones(len(rows))]))
            better = excess < least[rows]
            best[rows[better]], least[rows[better]] = points[better], excess[better]
            beyond = excess > 3 * _TOLERANCE
            rows, points, excess, worst = (each[beyond] for each in (rows, points, excess, worst))
            if not rows.size:
                break
            walls, own = self._directions[worst], directions[rows]
            across = walls - row_dots(walls, own)[:, None] * own
            sizes = np.linalg.norm(across, axis=1) + 1e-12
            steps = np.minimum(excess / sizes, 0.3 * 0.8**turn)
            points = within_limits(points - (steps / sizes)[:, None] * across, rows)
        return best

    def _within_cell(self, points: Floats, directions: Floats, offsets: Floats) -> Floats:
        """Move each point in its plane until it is no further outside the cell than it must be."""
        cell, frame = self.body.cell, self.body.frame
        corners = frame.whiten(best_corners(cell, directions @ frame.matrix)[0])
        reach = row_dots(corners, directions)
        anchors = corners * np.minimum(offsets / reach, 1)[:, None]
        anchors += np.maximum(offsets - reach, 0)[:, None] * directions
        walls, levels = cell.directions @ self._back, cell.offsets - cell.directions @ frame.centre
        for block in blocks(len(points), len(levels)):
            ways = points[block] - anchors[block]
            room = np.maximum(levels - anchors[block] @ walls.T, 0) + 1e-9 * levels
            shares = 1 / np.maximum((ways @ walls.T / room).max(axis=1), 1)
            points[block] = anchors[block] + shares[:, None] * ways
        # A plane through a corner of the bounds would draw its point far along them, for no gain.
        inside = frame.whiten(np.clip(frame.restore(points), *self.body.box))
        short = row_dots(points - inside, directions)
        moves = project_within(inside, directions, short, self.body.limits) - inside
        allowed = _DETOUR * np.abs(short) / (np.linalg.norm(moves, axis=1) + 1e-300)
        return inside + np.minimum(allowed, 1)[:, None] * moves

    def extremes(
        self, along: Floats, fixed: Floats, values: Floats, starts: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return the reach along each row, among states whose `fixed` @ x is that row of `values`.

        Also returns the states there, and the normals of their planes, of which `starts` are
        guesses. The reach is NaN where the values miss the contour. `fixed` is orthonormal.
        """
        if not len(fixed):
            return *self.planes(along), along
        search = self._search_hull if self.estimator.noisy else self._descend
        results = [
            search(along[rows], fixed, values[rows], None if starts is None else starts[rows])
            for rows in blocks(len(along), 1, 1000)
        ]
        offsets, states, normals = (np.concatenate(each) for each in zip(*results, strict=True))
        reach = self.raise_offsets(normals, offsets) - row_dots(normals @ fixed.T, values)
        return reach, states + (values - states @ fixed.T) @ fixed, normals

    def _search_hull(
        self, along: Floats, fixed: Floats, at: Floats, starts: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Grow the hull of the kept points until its best face reaches that face's own plane.

        A sample's C(u) is too rough to descend.
        """
        frame, scales, sizes = self.body.frame, self._lengths(along), self._lengths(fixed)
        goals, walls = along @ self._back / scales[:, None], fixed @ self._back / sizes[:, None]
        values, bases = (at - fixed @ frame.centre) / sizes, None
        rows, offsets = np.arange(len(along)), np.empty(len(along))
        normals, points = np.empty((2, *along.shape))
        for _ in range(_ITERATIONS):
            mixed, leans, bases = maximise_over_hull(
                self.points, goals[rows], walls, values[rows], bases
            )
            normals[rows] = along[rows] + leans / sizes * scales[rows, None] @ fixed
            points[rows] = frame.restore(mixed)
            offsets[rows] = self.raise_offsets(normals[rows], np.full(len(rows), -np.inf))
            self.planes(normals[rows])
            growth = self.raise_offsets(normals[rows], offsets[rows]) - offsets[rows]
            short = growth > 10 * _TOLERANCE * self._lengths(normals[rows])
            if not (rows := rows[short]).size:
                break
            bases = bases[short]
        return np.where(np.isnan(points[:, 0]), np.nan, offsets), points, normals

    def _descend(
        self, along: Floats, fixed: Floats, at: Floats, starts: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Search by BFGS, from the answer and the curvature of an ellipsoid."""
        normals, inverses = self._on_ellipsoid(along, fixed, at)
        normals = normals if starts is None else starts
        offsets, points = self.planes(normals)
        box, scales = self.body.box[:, None], self._lengths(along)
        ends = np.sort(fixed * box, axis=0).sum(axis=2)
        inside = (np.abs(at - ends.mean(axis=0)) <= (0.5 + 1e-9) * np.ptp(ends, axis=0)).all(axis=1)
        # Off the contour the bound falls without end, so it crosses the far side of the box.
        floors = (along * box).min(axis=0).sum(axis=1) - _TOLERANCE * scales
        rows, shares = np.flatnonzero(inside), np.ones(len(along))
        for _ in range(_ITERATIONS):
            slopes = points[rows] @ fixed.T - at[rows]
            steps = -np.einsum("rij,rj->ri", inverses[rows], slopes) * shares[rows, None]
            # Twice the gain that a step predicts. After a failure, a small one is only noise.
            least = np.where(shares[rows] < 1, 10, 3) * _TOLERANCE * scales[rows]
            open_ = -row_dots(steps, slopes) > least
            rows, slopes, steps = rows[open_], slopes[open_], steps[open_]
            if not rows.size:
                break
            room = 2 * self._lengths(normals[rows]) / self._lengths(steps @ fixed)
            steps *= np.minimum(1, room)[:, None]
            trials = normals[rows] + steps @ fixed
            levels, found = self.planes(trials)
            changes = found @ fixed.T - at[rows] - slopes
            inverses[rows] = _bfgs_update(inverses[rows], steps, changes)
            offsets[rows] = self.raise_offsets(normals[rows], offsets[rows])
            won = levels - row_dots(steps, at[rows]) < offsets[rows]
            for kept, new in ((normals, trials), (offsets, levels), (points, found)):
                kept[rows[won]] = new[won]
            shares[rows] = np.where(won, np.minimum(2 * shares[rows], 1), shares[rows] / 3)
            inside &= offsets - row_dots(normals @ fixed.T, at) >= floors
            rows = rows[inside[rows]]
        inside &= offsets - row_dots(normals @ fixed.T, at) >= floors
        return np.where(inside, offsets, np.nan), points, normals

    def _lengths(self, normals: Floats) -> Floats:
        return np.linalg.norm(normals @ self._back, axis=1)

    def _on_ellipsoid(self, along: Floats, fixed: Floats, at: Floats) -> tuple[Floats, Floats]:
        """Return the normals that answer on the frame's unit ball, and the inverse curvatures."""
        shape = self._back @ self._back.T
        inverse = np.linalg.inv(fixed @ shape @ fixed.T)
        apart = at - fixed @ self.body.frame.centre
        depths = row_dots(apart @ inverse, apart)
        # The real contour may hold values that the ball does not.
        lean = apart @ inverse * np.sqrt(0.9 / np.maximum(depths, 0.9))[:, None]
        left = 1 - np.minimum(depths, 0.9)
        normals = along - along @ shape @ fixed.T @ inverse @ fixed
        lengths = self._lengths(normals) / np.sqrt(left)
        bends = inverse + lean[:, :, None] * lean[:, None] / left[:, None, None]
        return normals + lengths[:, None] * lean @ fixed, lengths[:, None, None] * bends


def _bfgs_update(inverses: Floats, steps: Floats, changes: Floats) -> Floats:
    """Return the BFGS update; where the slope hardly changed, the next step is simply longer."""
    products = row_dots(steps, changes)
    expected = row_dots(steps, np.linalg.solve(inverses, steps[..., None])[..., 0])
    curvature = np.einsum("ri,rij,rj->r", changes, inverses, changes)
    curved = (products > 0.05 * expected) & (products**2 > 1e-3 * expected * curvature)
    shares = (1 / np.where(curved, products, 1))[:, None, None]
    keep = np.eye(steps.shape[1]) - shares * steps[:, :, None] * changes[:, None]
    new = keep @ inverses @ keep.transpose(0, 2, 1) + shares * steps[:, :, None] * steps[:, None]
    return np.where(curved[:, None, None], new, 2 * inverses)


def _fitted_points(directions: Floats, offsets: Floats, wanted: Floats) -> Floats:
    """Return design points where the estimator has none, from a ball fitted to nearby planes."""
    size = directions.shape[1]
    terms = np.column_stack([directions, np.ones(len(offsets))])
    products = (terms[:, :, None] * terms[:, None]).reshape(len(terms), -1)
    points = np.empty(wanted.shape)
    for block in blocks(len(wanted), len(offsets)):
        apart = np.maximum(1 - wanted[block] @ directions.T, 0)
        # Three planes for each unknown average the noise out.
        rank = min(3 * (size + 1), len(offsets) - 1)
        weights = np.exp(-2 * apart / np.partition(apart, rank, axis=1)[:, [rank]])
        matrices = (weights @ products).reshape(-1, size + 1, size + 1) + 1e-9 * np.eye(size + 1)
        ball = np.linalg.solve(matrices, (weights @ (terms * offsets[:, None]))[..., None])[..., 0]
        points[block] = ball[:, :-1] + ball[:, -1:] * wanted[block]
    return points


def known_shape(
    estimator: Estimator, probability: float, cell: Cell, box: Floats, *, repaired: bool
) -> KnownShape:
    """Return what a contour's cell says of the exact contour."""
    normals, offsets, dimension = cell.directions, cell.offsets, len(cell.origin)
    corners = best_corners(cell, even_directions(dimension, 400) / np.ptp(box, axis=0))[0]
    frame = whitening(corners if estimator.noisy else estimator.outline(probability))
    frame = Whitening(frame.centre, frame.matrix / np.sqrt(dimension))
    if repaired and estimator.noisy:
        offsets = estimator.percentiles(normals, probability).offsets
        cell = Cell(normals, offsets, deepest_point(normals, offsets), "hull")
    lengths = np.linalg.norm(normals @ np.linalg.inv(frame.matrix), axis=1)
    planes = frame.whiten_normals(normals), (offsets - normals @ frame.centre) / lengths
    sizes = estimator.size_points(probability) if isinstance(estimator, ExtendedRecord) else box[:0]
    shape = KnownShape(frame, box, cell, *planes, frame.whiten(sizes))
    tangents = TangentPlanes(estimator, probability, shape)
    # Every variable's own extremes are kept, and of a sample or a repair a point on every plane.
    tangents.planes(axis_directions(dimension))
    if repaired or estimator.noisy:
        tangents.planes(normals)
    return KnownShape(frame, box, cell, *planes, tangents.points)
