"""Checking a contour in directions it was not built from, and enlarging it where it fails."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Bools, Floats, blocks, row_dots, unit
from voronoicontour.contours.construction.planes import Planes
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.model.monte_carlo import MonteCarlo, SamplerRows
from voronoicontour.estimators.sample.empirical import Empirical, Weighted
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.cells.projection import Limits, project, project_within
from voronoicontour.geometry.directions import furthest, quasi_random
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.surface import Surface

# No new direction may be exceeded with more than this times the target probability.
ALLOWED_RATIO = 1.001
# Among thousands of planes, a gap of up to this many standard errors is still sampling noise.
NOISE_ERRORS = 4.0
_ROUNDS = 25
# A record's C(u) ripples between directions, so its repair overshoots by this share of p.
_MARGIN = 0.045
# Distances below this, in whitened variables, are rounding.
_ROUNDING = 1e-11
# Gaps are closed in this many passes, widest first, since closing one narrows those around it.
_PASSES = 2


@dataclass(frozen=True)
class DirectionCheck:
    """The region after the check.

    `worst` is the largest P / p in the last new directions, and `excess` the largest shortfall
    in them, counted in errors of C(u). `first_excess` is that before any enlargement.
    """

    region: Region
    enlarged: bool
    worst: float
    excess: float
    first_excess: float


def check_new_directions(
    planes: Planes, region: Region, repaired: Floats, *, enlarge: bool
) -> DirectionCheck:
    """Project the region's furthest point onto every new plane that it does not reach.

    `repaired` are the directions in which the region was already corrected. The region only
    grows, so a direction that has passed stays passed, and each round uses new directions. The
    last round changes nothing, so `worst` is measured on the result.
    """
    search = _DirectionSearch(planes, region, repaired)
    enlarged, clean_rounds, excesses = False, 0, []
    for turn in range(_ROUNDS):
        gaps = _Gaps(planes, region, search.directions(region, turn))
        excesses.append(float((gaps.sizes / gaps.errors).max()))
        failing, worst = _failing_directions(planes, gaps)
        clean_rounds = 0 if failing.any() else clean_rounds + 1
        if not enlarge or clean_rounds == search.clean_rounds_needed() or turn == _ROUNDS - 1:
            break
        if failing.any():
            points, moved = _project_past_planes(planes, region, gaps, failing)
            region, enlarged = enlarge_region(region, points), True
            search.repaired = np.vstack([search.repaired, gaps.directions[moved]])
    return DirectionCheck(region, enlarged, worst, excesses[-1], excesses[0])


def within_return_values(planes: Planes, check: DirectionCheck) -> DirectionCheck:
    """Take back what a correction added to a variable's own limits, where that is only noise."""
    if (box := planes.box()) is None or not isinstance(region := check.region, Surface):
        return check
    walls, levels = box
    gaps = _Gaps(planes, region, walls)
    levels = np.where(-gaps.sizes <= NOISE_ERRORS * gaps.errors, levels, np.inf)
    axes, (high, low) = walls[: region.dimension], np.split(levels, 2)
    clipped = Surface.around(np.clip(region.vertices @ axes.T, -low, high) @ np.linalg.inv(axes).T)
    again = check_new_directions(planes, clipped, walls, enlarge=False)
    # Tied values have no error to speak of, and there the planes beside an axis need the room.
    if again.excess > NOISE_ERRORS:
        return check
    return replace(check, region=clipped, worst=max(check.worst, again.worst))


class _Gaps:
    """C(u) less the region's support in M directions; `sizes` are positive where it falls short."""

    def __init__(self, planes: Planes, region: Region, directions: Floats) -> None:
        self.directions, self.estimate = directions, planes.estimate_at(directions)
        self.points, reach = support_of(region, directions)
        self.reach = reach + _ROUNDING
        self.sizes = self.estimate.offsets - self.reach
        self.errors = np.maximum(self.estimate.errors, _ROUNDING)


def _failing_directions(planes: Planes, gaps: _Gaps) -> tuple[Bools, float]:
    """Return where too much probability lies beyond the region, and the largest P / p."""
    estimator, relative_errors = planes.estimator, gaps.estimate.relative_errors
    # To first order, the logarithm of P / p.
    risk = gaps.sizes / gaps.errors * relative_errors
    if estimator.noisy and not isinstance(estimator, ExtendedRecord):
        # One more state beyond the plane adds a share 1 / k, the square of the relative error.
        risk += (gaps.sizes > 0) * relative_errors**2
    rows = np.argsort(-risk)[:32]
    worst = planes.exceedance(gaps.directions[rows], gaps.reach[rows]).max() / planes.probability
    # Below half its standard error, a simulated sample says nothing of the model.
    noise = isinstance(estimator, MonteCarlo | SamplerRows) * relative_errors / 2
    limit = np.maximum((ALLOWED_RATIO - 1) / 2, noise)
    limit = _MARGIN / 3 if isinstance(estimator, ExtendedRecord) else limit
    passes = _is_large(estimator) and worst <= ALLOWED_RATIO * (1 + 1e-12)
    return (risk > limit) & (not passes), float(worst)


def _project_past_planes(
    planes: Planes, region: Region, gaps: _Gaps, failing: Bools
) -> tuple[Floats, Bools]:
    """Return points a little beyond the failing planes, and which directions got one."""
    estimator, box, directions, short = planes.estimator, planes.box(), gaps.directions, gaps.sizes
    if isinstance(estimator, ExtendedRecord):
        assert box is not None
        margins = _margins(box, gaps)
        moved = short > -margins / 4
        # A facet's normal ties its corners, and rounding must not choose among them.
        points = region.furthest(directions + 1e-7 * quasi_random(region.dimension, 1))
        steps = short + margins
        return project_within(points[moved], directions[moved], steps[moved], box), moved
    # Going a little past a failing plane also covers its flanks, in units of the error of C(u).
    overshoot = {"peaks": 0.02, "quadrature": 0.3}.get(estimator.name, 0.25)
    steps, moved = short + np.minimum(short + 0.05 * gaps.errors, overshoot * gaps.errors), failing
    if _is_large(estimator) or (estimator.name == "peaks" and region.dimension > 2):
        # Its spikes are too many to meet one by one, but none is much above its error.
        # So near misses move out too, where that leaves the return values alone.
        margins = gaps.errors * (0.75 if _is_large(estimator) else 0.3)
        steps, near = short + margins, short > -margins / 3
        if box is not None:
            fits = ((gaps.points + steps[:, None] * directions) @ box[0].T <= box[1]).all(axis=1)
            near, steps = near & fits, np.where(fits, steps, short + margins / 3)
        moved = failing | near
    return project(gaps.points[moved], directions[moved], steps[moved], box), moved


class _DirectionSearch:
    """Chooses each round's directions: all over the sphere, and most where repairs were needed."""

    def __init__(self, planes: Planes, region: Region, repaired: Floats) -> None:
        self.repaired = repaired
        name = planes.estimator.name
        self._tails = name == "states" or (name == "peaks" and region.dimension == 3)
        self._record = name == "states"
        self._exact = not planes.estimator.noisy
        self._count = (250 if isinstance(planes.estimator, Empirical) else 100) * region.dimension
        self._outside = _rows_outside(planes, region)
        self._tested = set(_keys(planes.directions))

    def clean_rounds_needed(self) -> int:
        return 2 if self._exact and len(self.repaired) else 1

    def directions(self, region: Region, turn: int) -> Floats:
        dimension = region.dimension
        if self._outside is None:
            # A record's tail fails at the repairs' own new facets, and seldom anywhere else.
            count = self._count // 4 if turn and self._tails and dimension <= 3 else self._count
            fresh = [quasi_random(dimension, count, skip=turn * self._count)]
        else:
            fresh = [_most_crowded(self._outside, region, turn)]
        if len(self.repaired) and dimension <= 3:
            # Between two projected points the hull cuts a corner, so its new facets are at risk.
            normals = _facet_normals(region) if self._tails else hull_planes(region.vertices)[0]
            keys = _keys(normals)
            new = np.flatnonzero([key not in self._tested for key in keys])
            new = new[:400] if self._record else new[:: 1 + len(new) // 2000]
            self._tested.update(keys[row] for row in new)
            fresh.append(normals[new])
        if len(self.repaired) and self._exact:
            rng, count = np.random.default_rng(turn), 400 * (dimension - 1)
            nudges = rng.normal(size=(count, dimension)) * rng.choice([0.01, 0.04, 0.1], (count, 1))
            fresh.append(unit(rng.choice(self.repaired, count) + nudges))
        return np.vstack(fresh)


def _keys(directions: Floats) -> list[bytes]:
    return [row.tobytes() for row in directions.round(7) + 0.0]


def _facet_normals(region: Region) -> Floats:
    """Return the facets' unit normals, the largest's first, without the cost of another hull."""
    sides = np.diff(region.vertices[region.facets], axis=1)
    flat = region.dimension == 2
    normals = sides[:, 0, ::-1] * [1, -1] if flat else np.cross(*sides.swapaxes(0, 1))
    areas = np.linalg.norm(normals, axis=1)
    return unit(normals[np.argsort(-areas)[: np.count_nonzero(areas > _ROUNDING)]])


def _margins(box: Limits, gaps: _Gaps) -> Floats:
    """Return how far past each plane to go: little near an axis, or a top would spread far."""
    (walls, levels), estimate = box, gaps.estimate
    parts = gaps.directions @ np.linalg.inv(walls[: len(walls) // 2])
    room = np.maximum(np.hstack([parts, -parts]), 0) @ levels - estimate.offsets
    slopes = estimate.errors / np.maximum(estimate.relative_errors, _ROUNDING)
    return np.minimum(_MARGIN * slopes, _MARGIN / 4 * room)


def _is_large(estimator: object) -> bool:
    """Whether the rows beyond the contour are too many to screen; weighted ones may be most."""
    many = isinstance(estimator, Empirical) and len(estimator.points) > 200_000
    return many or isinstance(estimator, Weighted)


def _rows_outside(planes: Planes, region: Region) -> Floats | None:
    """Return the only rows of a modest sample that can ever lie beyond a supporting plane."""
    sample = planes.estimator
    if not isinstance(sample, Empirical) or region.dimension > 3 or _is_large(sample):
        return None
    rows = planes.frame.whiten(sample.points)
    return rows[~region.contains(rows)]


def _most_crowded(outside: Floats, region: Region, turn: int) -> Floats:
    """Screen very many directions by counting: a small sample's C(u) has narrow spikes."""
    count = int(np.clip(5e7 / (len(outside) + 1), 1000, 15_000 * (region.dimension - 1) ** 2))
    directions = quasi_random(region.dimension, count, skip=turn * count)
    reach = furthest(region.vertices, directions)[0]
    beyond = np.empty(count)
    for block in blocks(count, len(outside)):
        beyond[block] = np.count_nonzero(directions[block] @ outside.T > reach[block, None], axis=1)
    return directions[np.argsort(-beyond, kind="stable")[:600]]


def support_of(region: Region, directions: Floats) -> tuple[Floats, Floats]:
    """Return the region's furthest point in each direction, and how far along it that is."""
    points = region.furthest(directions)
    return points, row_dots(points, directions)


def enlarge_region(region: Region, points: Floats) -> Region:
    """Return the convex region that also holds the points."""
    if not len(points):
        return region
    if isinstance(region, Surface):
        return Surface.around(np.vstack([region.vertices, points]))
    cell = region.cell
    offsets = np.maximum(cell.offsets, furthest(points, cell.directions)[0])
    return Polytope(Cell(cell.directions, offsets, cell.origin, "hull"), region.axes)


def correct_record_cell(
    planes: Planes, record: ExtendedRecord, region: Region, inner: Floats | None
) -> Region:
    """Return the region reaching every plane within the return values, and holding `inner`."""
    limits, frame = planes.box(), planes.frame
    assert limits is not None
    if isinstance(region, Surface):
        inside = np.clip(frame.restore(region.vertices), *record.box(planes.probability))
        inside = frame.whiten(inside)
        if np.abs(inside - region.vertices).max() > _ROUNDING / 100:
            region = Surface.around(inside)
    if inner is not None:
        region = enlarge_region(region, frame.whiten(inner))
    directions, offsets = planes.directions, planes.estimate.offsets
    for left in reversed(range(_PASSES)):
        nearest, reach = support_of(region, directions)
        gaps = offsets - reach
        wide = gaps > max(left / _PASSES * gaps.max(), 1e-10)
        if wide.any():
            moved = project_within(nearest[wide], directions[wide], gaps[wide], limits)
            region = enlarge_region(region, moved)
        directions, offsets = directions[gaps > 0], offsets[gaps > 0]
        if not len(offsets):
            break
    return region
