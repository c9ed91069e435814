"""The planes of a Voronoi contour: choosing, estimating and refining them.

Everything here is in whitened coordinates, where the contour is roughly round.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import spatial

from voronoicontour.arrays import Floats, Ints, as_count, unit
from voronoicontour.estimators.base import Estimate, Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.model.line_sampling import LineSampling
from voronoicontour.estimators.model.monte_carlo import MonteCarlo
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.geometry import directions as sphere
from voronoicontour.geometry.cells.cell import (
    Cell,
    all_corners,
    best_corners,
    cell_about,
    check_engine,
)
from voronoicontour.geometry.cells.halfspaces import check_enclosing
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.cells.projection import Limits
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import Whitening, geometric_median
from voronoicontour.naming import by_name

# By dimension: directions to start with, the most to end with, and the slack to aim for.
_EXACT = {2: (180, 4000, 0.0009), 3: (400, 8000, 0.0028)}
_NOISY = {2: (360, 720, 0.0009), 3: (1000, 2000, 0.0028)}
_RECORD = {2: (180, 720, 0.0009), 3: (400, 1000, 0.004)}
_ABOVE_3D = (1200, 2000, 0.0028)
_PAIRWISE_DIRECTIONS = 700
# Past these numbers of directions, a contour takes many minutes.
_MOST_PLANES = {4: 20_000, 5: 20_000, 6: 5_000, 7: 5_000, 8: 5_000}


@dataclass
class Planes:
    """A growing set of planes of one source and probability."""

    estimator: Estimator
    probability: float
    frame: Whitening
    directions: Floats = field(init=False)
    estimate: Estimate = field(init=False)
    _median: Floats = field(init=False)

    def begin(self, directions: Floats) -> None:
        self.directions, self.estimate = directions, self.estimate_at(directions)
        self._median = geometric_median(self.frame.whiten(self.estimator.typical()))

    def estimate_at(self, directions: Floats) -> Estimate:
        """Return C(u) and its design points in whitened coordinates."""
        normals = self.normals(directions)
        found = self.estimator.percentiles(normals, self.probability)
        points = None if found.points is None else self.frame.whiten(found.points)
        offsets = found.offsets - normals @ self.frame.centre
        return Estimate(offsets, found.errors, found.relative_errors, points)

    def exceedance(self, directions: Floats, offsets: Floats) -> Floats:
        normals = self.normals(directions)
        shifted = offsets + normals @ self.frame.centre
        return self.estimator.exceedance(normals, shifted, self.probability)

    def normals(self, directions: Floats) -> Floats:
        """Return the vectors whose product with a state is that of the whitened pair."""
        normals = directions @ self.frame.matrix
        # An axis must stay an axis to the last bit: a variable may end just beyond its plane.
        shares = np.abs(normals) / np.linalg.norm(self.frame.matrix, axis=0)
        return np.where(shares < 1e-13 * shares.max(axis=1, keepdims=True), 0, normals)

    def add(self, directions: Floats) -> None:
        self.directions = np.vstack([self.directions, directions])
        old, new = self.estimate, self.estimate_at(directions)
        self.estimate = Estimate(
            np.r_[old.offsets, new.offsets],
            np.r_[old.errors, new.errors],
            np.r_[old.relative_errors, new.relative_errors],
            None if old.points is None else np.r_[old.points, new.points],
        )

    def box(self) -> Limits | None:
        """Return the planes of the variables' return values, if all are among the directions."""
        axes = self.frame.whiten_normals(sphere.axis_directions(len(self.frame.centre)))
        if isinstance(self.estimator, ExtendedRecord):
            corners = self.frame.whiten(self.estimator.box(self.probability))
            return axes, (axes @ corners.T).max(axis=1)
        closeness, rows = sphere.furthest(self.directions, axes)
        complete = closeness.min() > 1 - 1e-14
        return (self.directions[rows], self.estimate.offsets[rows]) if complete else None

    def cell(self, engine: str = "hull") -> Cell:
        """Return the cell about the geometric median."""
        return cell_about(self.directions, self.estimate.offsets, self._median, engine)


def default_counts(estimator: Estimator, dimension: int) -> tuple[int, int, float]:
    """Return the first and the greatest number of directions, and the slack to aim for."""
    noisy = _RECORD if isinstance(estimator, ExtendedRecord) else _NOISY
    return (noisy if estimator.noisy else _EXACT).get(dimension, _ABOVE_3D)


def checked_directions(
    directions: int | ArrayLike | None, estimator: Estimator, names: tuple[str, ...], engine: str
) -> int | Floats | None:
    """Return None, a count or unit vectors, refusing more than the engine can take."""
    dimension = len(names)
    most = _MOST_PLANES.get(dimension, sphere.MAX_DIRECTIONS)
    what = f"number of directions in {dimension}-D"
    chosen: int | Floats | None = None
    if directions is None:
        count = default_counts(estimator, dimension)[1]
    elif np.isscalar(directions):
        count = chosen = as_count(directions, what, 2 * dimension, most)
    else:
        chosen = unit(sphere.check_directions(by_name(directions, names), dimension))
        check_enclosing(chosen)
        count = as_count(len(chosen), what, 1, most)
    check_engine(engine, count, dimension)
    return chosen


def even_with_axes(frame: Whitening, count: int) -> Floats:
    """Return directions that are even once whitened, with ± each variable's own axis."""
    dimension = len(frame.centre)
    axes = frame.whiten_normals(sphere.axis_directions(dimension))
    return sphere.insert_directions(sphere.spread_directions(dimension, count), axes)


def pairwise_directions(frame: Whitening) -> Floats:
    """Return directions of two variables at a time, which keep drawn projections tight."""
    dimension = len(frame.centre)
    back = np.linalg.inv(frame.matrix)
    pairs = list(combinations(range(dimension), 2))
    count = 4 * (_PAIRWISE_DIRECTIONS // (4 * len(pairs)))
    # Half a step round, so as not to repeat the axes.
    circle = sphere.spread_directions(2, 2 * count)[1::2]
    return np.vstack([circle @ np.linalg.qr(back[list(pair)].T)[0].T for pair in pairs])


def loose_corners(planes: Planes) -> tuple[Floats, Floats, Ints]:
    """Return the cell's corners: their slack, a direction to cut each, and their planes."""
    cell = planes.cell()
    dimension = len(cell.origin)
    if dimension <= 3:
        vertices, members = all_corners(cell)
    else:
        probes = sphere.quasi_random(dimension, 1500, skip=len(cell.offsets) << 11)
        vertices, members = best_corners(cell, probes)
    points = planes.estimate.points
    if points is None:
        points = _facet_middles(vertices, members, len(cell.offsets))
    slacks, directions = _corner_slack(cell.directions, cell.offsets, points, members)
    # A corner that faces a detached plane falls short of the contour; it cannot stand outside.
    detached = np.delete(cell.directions, members.ravel(), axis=0)
    if dimension <= 3:
        slacks[sphere.furthest(vertices, detached)[1]] = 0
    return slacks, directions, members


def tighten(planes: Planes, most: int, aim: float) -> float:
    """Add directions where the cell stands furthest outside the contour; return the slack left."""
    batch = most if len(planes.frame.centre) <= 3 else 400
    for turn in range(40):
        slacks, directions, members = loose_corners(planes)
        # Slack within the planes' own error is not worth removing.
        noise = planes.estimate.errors[members].max(axis=1) / (2 * planes.estimate.offsets.mean())
        # A record's errors are those of its tails, which move all the planes together.
        noise *= not isinstance(planes.estimator, ExtendedRecord)
        room = min(batch, most - len(planes.directions)) if turn < 39 else 0
        chosen = directions[_loosest_corners(members, slacks / np.maximum(aim, noise), room)]
        chosen = chosen[spatial.KDTree(planes.directions).query(chosen)[0] > 1e-7]
        if not len(chosen):
            break
        planes.add(chosen)
    return float(slacks.max())


def refine_axis_planes(planes: Planes) -> None:
    """Above 3-D, put the variables' return values on the safe side: they bound every answer."""
    dimension = len(planes.frame.centre)
    if not isinstance(planes.estimator, Quadrature) or dimension <= 3:
        return
    axes = planes.frame.whiten_normals(sphere.axis_directions(dimension))
    closeness, rows = sphere.furthest(planes.directions, axes)
    if (rows := rows[closeness > 1 - 1e-14]).size:
        lines = LineSampling(planes.estimator.model, planes.estimator)
        found = Planes(lines, planes.probability, planes.frame).estimate_at(planes.directions[rows])
        planes.estimate.offsets[rows] = found.offsets + found.errors


def resample_detached(planes: Planes) -> int:
    """Re-estimate detached planes and those that cut them off, from ever larger samples.

    This is step 5 of Hafver's section 6: a gap that is noise shrinks, and a real one stays.
    Returns the number of times the sample grew.
    """
    for turn in range(2):
        if not isinstance(planes.estimator, MonteCarlo):
            return turn
        cell = planes.cell()
        detached = np.flatnonzero(cell.gaps > 0)
        if not detached.size or (larger := planes.estimator.with_more_samples()) is None:
            return turn
        planes.estimator = larger
        rows = np.union1d(detached, best_corners(cell, cell.directions[detached])[1])
        better = planes.estimate_at(planes.directions[rows])
        for name in ("offsets", "errors", "relative_errors"):
            getattr(planes.estimate, name)[rows] = getattr(better, name)
    return 2


def unwhiten_cell(cell: Cell, planes: Planes) -> Cell:
    normals = planes.normals(cell.directions)
    lengths = np.linalg.norm(normals, axis=1)
    offsets = (cell.offsets + normals @ planes.frame.centre) / lengths
    origin = planes.frame.restore(cell.origin)
    return Cell(normals / lengths[:, None], offsets, origin, cell._engine)


def unwhiten_region(region: Region, planes: Planes) -> Region:
    """Return the region in the variables' own units."""
    if isinstance(region, Polytope):
        cell = region.cell
        if isinstance(planes.estimator, ExtendedRecord):
            # A hair inward, so that rounding leaves no corner below a floor.
            cell = replace(cell, offsets=cell.offsets - 1e-12)
        return Polytope(unwhiten_cell(cell, planes), region.axes)
    vertices, facets = planes.frame.restore(region.vertices), region.facets
    if isinstance(planes.estimator, ExtendedRecord):
        # Rounding must not leave a height of -1e-16.
        vertices = np.clip(vertices, *planes.estimator.box(planes.probability))
    step = 1 if np.linalg.det(planes.frame.matrix) > 0 else -1
    if region.dimension == 3:
        return Surface(vertices, facets[:, ::step], convex=True)
    ring = vertices[::step]
    return Surface(np.roll(ring, -ring[:, 0].argmax(), axis=0), facets, convex=True)


def _corner_slack(
    directions: Floats, offsets: Floats, touch_points: Floats, planes: Ints
) -> tuple[Floats, Floats]:
    """Return for each corner the bound on its slack, and the direction to add there.

    The set lies between the cell and the hull of the points where the planes touch it, so the
    distance between those two is a bound that needs no further estimate.

    `planes` holds the n planes of each corner. Slack is a share of the set's width in the same
    direction, so it does not depend on units.
    """
    count, size = planes.shape
    normals = directions[planes]
    # clearance[c, i, j]: how far inside plane i the touch point of plane j lies.
    clearance = offsets[planes][:, :, None] - normals @ touch_points[planes].transpose(0, 2, 1)
    clearance = np.maximum(clearance, 0)
    tiny = 1e-12 * np.abs(offsets).max()

    # The bound peaks where all touch points are equally far behind, or else on an edge.
    mixes = [np.full((count, size), 1 / size)]
    matrices = clearance.transpose(0, 2, 1) + tiny * np.eye(size)
    solvable = np.linalg.det(matrices) != 0
    level = np.ones((count, size))
    level[solvable] = np.linalg.solve(matrices[solvable], level[solvable, :, None])[..., 0]
    level = np.maximum(level, tiny)
    mixes.append(level / level.sum(axis=1, keepdims=True))
    for i, j in combinations(range(size), 2):
        mix = np.zeros((count, size))
        total = clearance[:, i, j] + clearance[:, j, i] + 2 * tiny
        mix[:, i] = (clearance[:, j, i] + tiny) / total
        mix[:, j] = 1 - mix[:, i]
        mixes.append(mix)
    stacked = np.stack(mixes, axis=1)
    widths = offsets + sphere.furthest(touch_points, -directions)[0]
    bounds = (stacked @ clearance).min(axis=2) / (stacked @ widths[planes][:, :, None])[..., 0]
    best = stacked[np.arange(count), bounds.argmax(axis=1)]
    # Keep clear of the old directions: nearly parallel planes magnify any error.
    best = np.where(best > 0, np.maximum(best, 0.1), 0)
    return bounds.max(axis=1), unit(np.einsum("ci,cij->cj", best, normals))


def _facet_middles(vertices: Floats, planes: Ints, count: int) -> Floats:
    """Return the mean vertex of each plane's facet, to stand in for an unknown touch point."""
    sums = np.zeros((count, vertices.shape[1]))
    np.add.at(sums, planes, vertices[:, None])
    members = np.bincount(planes.ravel(), minlength=count)[:, None]
    return np.where(members > 0, sums / np.maximum(members, 1), vertices.mean(axis=0))


def _loosest_corners(planes: Ints, priority: Floats, most: int) -> Ints:
    """Choose corners of priority above one, worst first, no two on the same edge of the cell.

    A new plane also cuts off the corners beside its own, so those can wait a round.
    """
    taken: set[tuple[int, ...]] = set()
    chosen: list[int] = []
    order = np.argsort(-priority, kind="stable")[: np.count_nonzero(priority > 1)]
    for corner, members in zip(order.tolist(), np.sort(planes[order]).tolist(), strict=True):
        if len(chosen) >= most:
            break
        edges = list(combinations(members, max(2, len(members) - 1)))
        if taken.isdisjoint(edges):
            taken.update(edges)
            chosen.append(corner)
    return np.array(chosen, dtype=np.intp)
