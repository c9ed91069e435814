"""Planes that touch a source's exact contour, found where a question needs them.

With some variables fixed at a, the contour's reach along v is the least of C(v + w) - w·a over the
components w of those variables. The slope of that is the design point less a, and every trial is
itself a bound on the safe side.

Where C(u) is not convex, that least value would cut away what a repair adds. So each plane keeps a
point on it, as near as it can be to the other planes, and no plane may cut off such a point.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.tails.states import States
from voronoicontour.geometry.cells.cell import Cell, best_corners
from voronoicontour.geometry.cells.halfspaces import deepest_point
from voronoicontour.geometry.cells.projection import project_within
from voronoicontour.geometry.directions import axis_directions, even_directions, furthest
from voronoicontour.geometry.maximise.point_hull import maximise_over_hull
from voronoicontour.geometry.whitening import Whitening, whitening

# Lengths here are in whitened variables, where the contour's radius is about one.
_SETTLED = 1e-4
_TURNS = 30
# A move along a bound may be this many times longer than the straight one.
_DETOUR = 3.0


@dataclass(frozen=True, eq=False)
class KnownShape:
    """What is known of the exact contour before any question.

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
    """The planes of one question. It takes and returns the variables' own units."""

    def __init__(self, estimator: Estimator, probability: float, body: KnownShape) -> None:
        self.estimator, self.probability, self.body = estimator, probability, body
        self._back = np.linalg.inv(body.frame.matrix)
        self._directions, self._offsets, self.held = body.directions, body.offsets, body.points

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
        points = self._drawn_in(points, directions, inner)
        if self.estimator.noisy:
            points = self._within_cell(points, directions, offsets)
        self.held = np.vstack([self.held, points])
        reach, rows = furthest(self.held, directions)
        points = np.where((reach > offsets)[:, None], self.held[rows], points)
        offsets = np.maximum(offsets, reach) * lengths + normals @ frame.centre
        return offsets, np.clip(frame.restore(points), low, high)

    def holding(self, normals: Floats, offsets: Floats) -> Floats:
        """Return earlier offsets, raised where they would cut off a point found since."""
        return np.maximum(offsets, furthest(self.body.frame.restore(self.held), normals)[0])

    def _drawn_in(self, points: Floats, directions: Floats, offsets: Floats) -> Floats:
        """Slide each point in its plane, to where it passes the other planes least."""
        limits = self.body.limits

        def placed(points: Floats, rows: Floats) -> Floats:
            gaps = offsets[rows] - _dots(points, directions[rows])
            return project_within(points, directions[rows], gaps, limits)

        rows = np.arange(len(points))
        points = placed(points, rows)
        best, least = points.copy(), np.full(len(points), np.inf)
        planes = np.column_stack([self._directions, -self._offsets])
        for turn in range(20):
            excess, worst = furthest(planes, np.column_stack([points, np.ones(len(rows))]))
            better = excess < least[rows]
            best[rows[better]], least[rows[better]] = points[better], excess[better]
            beyond = excess > 3 * _SETTLED
            rows, points, excess, worst = (each[beyond] for each in (rows, points, excess, worst))
            if not rows.size:
                break
            walls, own = self._directions[worst], directions[rows]
            across = walls - _dots(walls, own)[:, None] * own
            sizes = np.linalg.norm(across, axis=1) + 1e-12
            steps = np.minimum(excess / sizes, 0.3 * 0.8**turn)
            points = placed(points - (steps / sizes)[:, None] * across, rows)
        return best

    def _within_cell(self, points: Floats, directions: Floats, offsets: Floats) -> Floats:
        """Move each point in its plane until it is no further outside the cell than it must be."""
        cell, frame = self.body.cell, self.body.frame
        corners = frame.whiten(best_corners(cell, directions @ frame.matrix)[0])
        reach = _dots(corners, directions)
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
        short = _dots(points - inside, directions)
        moves = project_within(inside, directions, short, self.body.limits) - inside
        allowed = _DETOUR * np.abs(short) / (np.linalg.norm(moves, axis=1) + 1e-300)
        return inside + np.minimum(allowed, 1)[:, None] * moves

    def extremes(
        self, along: Floats, held: Floats, values: Floats, starts: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """Return the reach along each row, among states whose `held` @ x is that row of `values`.

        Also returns the states there, and the normals of their planes, of which `starts` are
        guesses. The reach is NaN where the values miss the contour. `held` is orthonormal.
        """
        if not len(held):
            return *self.planes(along), along
        search = self._mix if self.estimator.noisy else self._descend
        results = [
            search(along[rows], held, values[rows], None if starts is None else starts[rows])
            for rows in blocks(len(along), 1, 1000)
        ]
        offsets, states, normals = (np.concatenate(each) for each in zip(*results, strict=True))
        reach = self.holding(normals, offsets) - _dots(normals @ held.T, values)
        return reach, states + (values - states @ held.T) @ held, normals

    def _mix(
        self, along: Floats, held: Floats, at: Floats, starts: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Grow the hull of the held points until its best face reaches that face's own plane.

        A sample's C(u) is too rough to descend.
        """
        frame, scales, sizes = self.body.frame, self._lengths(along), self._lengths(held)
        goals, walls = along @ self._back / scales[:, None], held @ self._back / sizes[:, None]
        values, bases = (at - held @ frame.centre) / sizes, None
        rows, offsets = np.arange(len(along)), np.empty(len(along))
        normals, points = np.empty((2, *along.shape))
        for _ in range(_TURNS):
            mixed, leans, bases = maximise_over_hull(
                self.held, goals[rows], walls, values[rows], bases
            )
            normals[rows] = along[rows] + leans / sizes * scales[rows, None] @ held
            points[rows] = frame.restore(mixed)
            offsets[rows] = self.holding(normals[rows], np.full(len(rows), -np.inf))
            self.planes(normals[rows])
            growth = self.holding(normals[rows], offsets[rows]) - offsets[rows]
            short = growth > 10 * _SETTLED * self._lengths(normals[rows])
            if not (rows := rows[short]).size:
                break
            bases = bases[short]
        return np.where(np.isnan(points[:, 0]), np.nan, offsets), points, normals

    def _descend(
        self, along: Floats, held: Floats, at: Floats, starts: Floats | None
    ) -> tuple[Floats, Floats, Floats]:
        """Search by BFGS, from the answer and the curvature of an ellipsoid."""
        normals, inverses = self._on_ellipsoid(along, held, at)
        normals = normals if starts is None else starts
        offsets, points = self.planes(normals)
        box, scales = self.body.box[:, None], self._lengths(along)
        ends = np.sort(held * box, axis=0).sum(axis=2)
        inside = (np.abs(at - ends.mean(axis=0)) <= (0.5 + 1e-9) * np.ptp(ends, axis=0)).all(axis=1)
        # Off the contour the bound falls without end, so it passes the far side of the box.
        floors = (along * box).min(axis=0).sum(axis=1) - _SETTLED * scales
        rows, shares = np.flatnonzero(inside), np.ones(len(along))
        for _ in range(_TURNS):
            slopes = points[rows] @ held.T - at[rows]
            steps = -np.einsum("rij,rj->ri", inverses[rows], slopes) * shares[rows, None]
            # Twice the gain that a step promises. After a failure, a small one is only noise.
            least = np.where(shares[rows] < 1, 10, 3) * _SETTLED * scales[rows]
            open_ = -_dots(steps, slopes) > least
            rows, slopes, steps = rows[open_], slopes[open_], steps[open_]
            if not rows.size:
                break
            room = 2 * self._lengths(normals[rows]) / self._lengths(steps @ held)
            steps *= np.minimum(1, room)[:, None]
            trials = normals[rows] + steps @ held
            levels, found = self.planes(trials)
            inverses[rows] = _bfgs_update(inverses[rows], steps, found @ held.T - at[rows] - slopes)
            offsets[rows] = self.holding(normals[rows], offsets[rows])
            won = levels - _dots(steps, at[rows]) < offsets[rows]
            for kept, new in ((normals, trials), (offsets, levels), (points, found)):
                kept[rows[won]] = new[won]
            shares[rows] = np.where(won, np.minimum(2 * shares[rows], 1), shares[rows] / 3)
            inside &= offsets - _dots(normals @ held.T, at) >= floors
            rows = rows[inside[rows]]
        inside &= offsets - _dots(normals @ held.T, at) >= floors
        return np.where(inside, offsets, np.nan), points, normals

    def _lengths(self, normals: Floats) -> Floats:
        return np.linalg.norm(normals @ self._back, axis=1)

    def _on_ellipsoid(self, along: Floats, held: Floats, at: Floats) -> tuple[Floats, Floats]:
        """Return the normals that answer on the frame's unit ball, and the inverse curvatures."""
        shape = self._back @ self._back.T
        inverse = np.linalg.inv(held @ shape @ held.T)
        apart = at - held @ self.body.frame.centre
        depths = _dots(apart @ inverse, apart)
        # The real contour may hold values that the ball does not.
        lean = apart @ inverse * np.sqrt(0.9 / np.maximum(depths, 0.9))[:, None]
        left = 1 - np.minimum(depths, 0.9)
        normals = along - along @ shape @ held.T @ inverse @ held
        lengths = self._lengths(normals) / np.sqrt(left)
        bends = inverse + lean[:, :, None] * lean[:, None] / left[:, None, None]
        return normals + lengths[:, None] * lean @ held, lengths[:, None, None] * bends


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)


def _bfgs_update(inverses: Floats, steps: Floats, changes: Floats) -> Floats:
    """Return the BFGS update; where the slope hardly changed, the next step is simply longer."""
    products = _dots(steps, changes)
    expected = _dots(steps, np.linalg.solve(inverses, steps[..., None])[..., 0])
    bent = np.einsum("ri,rij,rj->r", changes, inverses, changes)
    curved = (products > 0.05 * expected) & (products**2 > 1e-3 * expected * bent)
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
    tops = estimator.tops(probability) if isinstance(estimator, States) else box[:0]
    touching = TangentPlanes(
        estimator, probability, KnownShape(frame, box, cell, *planes, frame.whiten(tops))
    )
    # Every variable's own extremes are held, and of a sample or a repair a point on every plane.
    touching.planes(axis_directions(dimension))
    if repaired or estimator.noisy:
        touching.planes(normals)
    return KnownShape(frame, box, cell, *planes, touching.held)
