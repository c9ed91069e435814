"""The largest value of a function on a region's boundary, or on a body known by its planes.

On such a body, each ascent (simplicial decomposition) keeps a few points. It finds their best
convex combination, then adds the support point of the gradient there, until that gains nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from voronoicontour.arrays import Floats, row_dots
from voronoicontour.geometry.cells.halfspaces import linear_program
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import even_directions, quasi_random
from voronoicontour.geometry.whitening import whitening

Function = Callable[[Floats], Floats]
_SAMPLES = 100_000
_STARTS = 40
# Maps directions to the body's support function in each, and its support points.
Touch = Callable[[Floats], tuple[Floats, Floats]]
_ASCENTS, _ITERATIONS = 8, 40
# As shares of the body's radius. The second leaves room for the margin on a plane.
_TOLERANCE, _ON_BOUNDARY = 2e-4, 0.03


def maximum_on_boundary(region: Region, function: Function) -> Floats:
    """Return the best point: sample the whole boundary, then climb from the best samples."""
    if isinstance(region, Polytope):
        return _maximum_on_polytope(region, function)
    corners = region.vertices[region.facets]
    count, size = region.facets.shape
    sides = (corners[:, 1:] - corners[:, :1]) / np.ptp(region.vertices, axis=0)
    areas = np.sqrt(np.abs(np.linalg.det(sides @ sides.transpose(0, 2, 1))))
    drawn = np.repeat(np.arange(count), np.ceil(_SAMPLES * areas / areas.sum()).astype(int))
    facet = np.r_[np.repeat(np.arange(count), size), drawn]
    random_shares = np.random.default_rng(0).dirichlet(np.ones(size), len(drawn))
    shares = np.vstack([np.tile(np.eye(size), (count, 1)), random_shares])
    values = function(np.einsum("pi,pij->pj", shares, corners[facet]))
    order = np.argsort(-values, kind="stable")
    best = order[np.sort(np.unique(facet[order], return_index=True)[1])[:_STARTS]]

    def to_points(trials: Floats) -> Floats:
        weights = np.maximum(trials, 0) + 1e-300
        return weights / weights.sum(axis=2, keepdims=True) @ corners[facet[best]]

    return _pattern_search(shares[best], to_points, function, 0.3)


def _pattern_search(
    starts: Floats, to_points: Callable[[Floats], Floats], function: Function, step: float
) -> Floats:
    """Move each row of parameters to the best of a shrinking cloud; return the best point."""
    count, size = starts.shape
    for iteration in range(60):
        cloud = np.vstack([np.zeros(size), quasi_random(size, 8 * size, skip=iteration * 64)])
        trials = starts[:, None] + step * 0.75**iteration * cloud
        points = to_points(trials)
        values = function(points.reshape(-1, points.shape[-1])).reshape(count, -1)
        starts = trials[np.arange(count), values.argmax(axis=1)]
    return points.reshape(-1, points.shape[-1])[values.argmax()]


def _maximum_on_polytope(polytope: Polytope, function: Function) -> Floats:
    normals, offsets = polytope.planes()
    dimension = polytope.dimension
    box = polytope.furthest(even_directions(dimension, 2 * dimension))
    sizes = np.ptp(box, axis=0)
    vertices = polytope.furthest(even_directions(dimension, 1000) / sizes)
    centre = vertices.mean(axis=0)
    polar = normals * sizes / (offsets - normals @ centre)[:, None]

    def to_points(rays: Floats) -> Floats:
        return centre + sizes * rays / (rays @ polar.T).max(axis=-1, keepdims=True)

    # A ray rarely hits a corner exactly, so also follow the slope from corner to corner.
    for _ in range(5):
        best = vertices[np.argsort(-function(vertices))[:_STARTS]]
        inward = best + 1e-4 * (centre - best)
        steps = np.diag(1e-7 * sizes)
        slopes = np.column_stack([function(inward + step) - function(inward) for step in steps])
        vertices = np.vstack([vertices, polytope.furthest((slopes + 1e-100) / sizes)])
    rays = (np.vstack([vertices, to_points(quasi_random(dimension, 4000))]) - centre) / sizes
    starts = rays[np.argsort(-function(centre + sizes * rays))[:8]]
    return _pattern_search(starts, to_points, function, 0.2)


@dataclass(eq=False)
class _Ascent:
    """A point of the body, the corners it mixes, and the last plane that was tried.

    `gap` is the distance to that plane along its `slope`, and `gain` what the function might add.
    """

    point: Floats
    corners: Floats
    slope: Floats
    steepness: float = 0.0
    gap: float = np.inf
    gain: float = np.inf
    converged: bool = False


def maximise_on_body(touch: Touch, box: Floats, function: Function) -> tuple[Floats, bool] | None:
    """Return the best point, and whether it is on the boundary; None if no ascent converged.

    A point on the boundary is moved out to the plane of its slope, so it errs on the high side.
    """
    dimension, sizes = box.shape[1], np.ptp(box, axis=0)
    pool = touch(even_directions(dimension, 8 * dimension) / sizes)[1]
    pool = touch(even_directions(dimension, 40 * dimension) @ whitening(pool).matrix)[1]
    frame = whitening(pool)
    back = np.linalg.inv(frame.matrix) * np.sqrt(dimension)
    # A narrow resonance may lie between all of them.
    rng = np.random.default_rng(0)
    ends, shares = pool[rng.integers(len(pool), size=(2, 20_000))], rng.random((20_000, 1))
    pool = np.vstack([pool, shares * ends[0] + (1 - shares) * ends[1]])
    values = function(pool)
    negligible = 1e-6 * np.ptp(values)
    slopes = partial(_gradients, function, centre=0.7 * frame.centre + 0.3 * pool[-1], sizes=sizes)

    def advance(ascents: list[_Ascent], normals: Floats, spare: float = 0.0) -> None:
        lengths = np.linalg.norm(normals @ back, axis=1)
        normals = np.where(lengths[:, None] > 0, normals, frame.matrix[0])
        normals = normals / np.linalg.norm(normals @ back, axis=1, keepdims=True)
        found = zip(ascents, normals, lengths, *touch(normals), strict=True)
        for each, normal, length, reach, new in found:
            each.slope, each.steepness = normal, length
            each.gap = max(reach - normal @ each.point, 0)
            each.gain = length * normal @ (new - each.point) + spare
            each.converged = each.gain <= max(_TOLERANCE * length, negligible)
            each.corners = np.vstack([each.corners[-5 * dimension :], new])

    def height(each: _Ascent) -> float:
        return float(function(each.point[None])[0])

    def promising(each: _Ascent, least: float = _TOLERANCE) -> bool:
        worth = each.gain > max(least * each.steepness, negligible)
        return worth and height(each) + 30 * each.gain >= max(map(height, ascents))

    starts = _separated_starts(pool, values, frame.whiten(pool))
    ascents = active = [_Ascent(x, x[None], 0 * x) for x in starts]
    for _ in range(_ITERATIONS):
        before = np.array([each.slope for each in active])
        advance(active, slopes(np.array([each.point for each in active])))
        # On a nearly level top the slope turns slowly, so also look well ahead of it.
        now = np.array([each.slope for each in active])
        for each, ahead in zip(active, touch(now + 5 * (now - before))[1], strict=True):
            each.corners = np.insert(each.corners, -1, ahead, axis=0)
        active = [each for each in active if promising(each, _TOLERANCE / 20)]
        for each in list(active):
            start = height(each)
            each.point = _best_mixture(function, each.corners, each.point)
            if height(each) - start < 1e-5 * each.gain:
                active.remove(each)
        if not active:
            break
    for each in sorted(filter(promising, ascents), key=height)[::-1][:3]:
        _bundle_ascent(each, function, slopes, advance)
    # Of ascents that end level with one another, take one that converged.
    top = max(map(height, ascents))
    level = [c for c in ascents if c.converged and height(c) + 2 * abs(c.gain) + negligible >= top]
    if not level:
        return None
    best = max(level, key=height)
    beyond = best.point + (best.gap + 2 * _TOLERANCE) * best.slope @ back @ back.T
    beyond = np.clip(beyond, *box)
    # On a level ridge the slope leads across it, not outward.
    if best.gap > _ON_BOUNDARY or function(beyond[None])[0] < height(best):
        return best.point, False
    return beyond, True


def _bundle_ascent(
    each: _Ascent, function: Function, slopes: Function, advance: Callable[..., None]
) -> None:
    """Continue an ascent where the gradient jumps, by a bundle of nearby tangent planes."""
    places = each.point[None]
    for _ in range(3 * _ITERATIONS):
        normals, corners = slopes(places), np.vstack([each.point, each.corners])
        here = function(each.point[None])[0]
        spare = np.abs(function(places) + row_dots(normals, each.point - places) - here)
        rises = normals @ (corners - each.point).T
        scale = np.abs(rises).max() + 1e-300
        result = linear_program(
            np.r_[np.zeros(len(corners)), -1.0],
            A_ub=np.column_stack([-rises / scale, np.ones(len(places))]),
            b_ub=spare / scale,
            A_eq=np.r_[np.ones(len(corners)), 0.0][None],
            b_eq=[1.0],
            bounds=[*[(0, 1)] * len(corners), (None, None)],
        )
        if result.status != 0:
            return
        mix = -result.ineqlin.marginals
        advance([each], (mix @ normals)[None], float(mix @ spare))
        if each.converged:
            return
        way, share, reach = result.x[:-1] @ corners - each.point, 0.5, 0.5
        for _ in range(4):
            line = np.clip(share + reach * np.linspace(-1, 1, 21), 0, 1)
            share, reach = line[function(each.point + line[:, None] * way).argmax()], reach / 10
        around = np.clip([[share - 1e-3], [share + 1e-3], [1]], 0, 1)
        kept = (mix > 0) | (np.arange(len(mix)) >= len(mix) - 30)
        places = np.vstack([places[kept], each.point + around * way])
        each.point = each.point + share * way


def _separated_starts(points: Floats, values: Floats, white: Floats) -> Floats:
    """Return the best points, no two within about a radius of one another."""
    chosen: list[int] = []
    candidates = np.argsort(-values, kind="stable")
    while candidates.size and len(chosen) < _ASCENTS:
        chosen.append(candidates[0])
        distances = ((white[candidates] - white[candidates[0]]) ** 2).mean(axis=1)
        candidates = candidates[distances > 0.5]
    return points[chosen]


def _gradients(function: Function, points: Floats, centre: Floats, sizes: Floats) -> Floats:
    # From just inside, since the function may not exist beyond the body, and off any kink.
    inward = points + 1e-5 * (centre - points)
    steps = 1e-8 * np.vstack([np.diag(sizes), -np.diag(sizes)])
    values = function((inward[:, None] + steps).reshape(-1, len(sizes))).reshape(len(points), 2, -1)
    return (values[:, 0] - values[:, 1]) / (2e-8 * sizes)


def _best_mixture(function: Function, corners: Floats, start: Floats) -> Floats:
    """Return the best point in the hull of the corners and the start."""
    from scipy.optimize import minimize

    corners = np.vstack([start, corners])
    line = np.linspace(0, 1, 41)
    values = function(start + line[:, None] * (corners[-1] - start))
    shares, scale = np.zeros(len(corners)), np.ptp(values) + 1e-300
    shares[[0, -1]] = 1 - line[values.argmax()], line[values.argmax()]

    def loss(weights: Floats) -> tuple[float, Floats]:
        point = np.maximum(weights, 0) @ corners / np.maximum(weights, 0).sum()
        found = function(np.vstack([point, point + 1e-7 * (corners - point)]))
        return (values[0] - found[0]) / scale, (found[0] - found[1:]) / (1e-7 * scale)

    sum_to_one = {"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like}
    bounds, options = [(0, 1)] * len(shares), {"ftol": 1e-10, "maxiter": 60}
    result = minimize(
        loss,
        shares,
        jac=True,
        method="SLSQP",
        bounds=bounds,
        constraints=sum_to_one,
        options=options,
    )
    if np.isfinite(result.x).all() and loss(result.x)[0] <= loss(shares)[0]:
        shares = np.maximum(result.x, 0) / np.maximum(result.x, 0).sum()
    return shares @ corners
