"""The largest value of a function on a region's boundary."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import even_directions, quasi_random

Function = Callable[[Floats], Floats]
_SAMPLES = 100_000
_STARTS = 40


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
