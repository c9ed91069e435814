"""Sets of unit vectors: evenly spread ones, and quadrature rules on the sphere."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import (
    Floats,
    Ints,
    as_count,
    as_points,
    blocks,
    read_only,
    row_dots,
    unit,
)
from voronoicontour.errors import ContourError

MAX_DIMENSION = 8
MAX_DIRECTIONS = 100_000


def check_dimension(dimension: int) -> None:
    """Refuse a number of variables outside the supported range."""
    if not 2 <= dimension <= MAX_DIMENSION:
        raise ContourError(
            f"A contour needs 2 to {MAX_DIMENSION} variables; got {dimension}. "
            "Choose those that drive the load, one column each."
        )


def check_directions(directions: ArrayLike, dimension: int | None = None) -> Floats:
    """Return a user's directions as an (M, n) array with no zero row."""
    array = as_points(directions, "directions", dimension)
    check_dimension(array.shape[1])
    as_count(len(array), "number of directions", 1, MAX_DIRECTIONS)
    zero = np.flatnonzero(~array.any(axis=1))
    if zero.size:
        raise ContourError(f"Direction {zero[0]} is the zero vector. Remove it.")
    return array


def axis_directions(dimension: int) -> Floats:
    """Return + each axis, then - each axis."""
    return np.vstack([np.eye(dimension), 0.0 - np.eye(dimension)])


def even_directions(dimension: int, count: int) -> Floats:
    """Return unit vectors spread evenly over the sphere, always with ± each axis.

    Parameters
    ----------
    dimension : int
        The number of variables, from 2 to 8.
    count : int
        The number of vectors; at least ``2 * dimension``.

    Returns
    -------
    ndarray, shape (count, dimension)
        In 2-D, anticlockwise from the first axis.
    """
    check_dimension(as_count(dimension, "dimension", 0, 10**9))
    count = as_count(count, "number of directions", 2 * dimension, MAX_DIRECTIONS)
    return insert_directions(spread_directions(dimension, count), axis_directions(dimension))


def insert_directions(directions: Floats, wanted: Floats) -> Floats:
    """Return the set with each wanted unit vector in place of its nearest member."""
    closeness = wanted @ directions.T
    result = directions.copy()
    for vector, row in zip(wanted, closeness, strict=True):
        nearest = row.argmax()
        result[nearest] = vector
        closeness[:, nearest] = -np.inf
    return result


def spread_directions(dimension: int, count: int) -> Floats:
    """Return evenly spread unit vectors: equal angles, a Fibonacci spiral, or thinned points."""
    index = np.arange(count)
    if dimension == 2:
        angle = 2 * np.pi * index / count
        return np.column_stack([np.cos(angle), np.sin(angle)])
    if dimension == 3:
        height = 1 - (2 * index + 1) / count
        angle, ring = index * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - height**2)
        return np.column_stack([height, ring * np.cos(angle), ring * np.sin(angle)])
    return _farthest_first(dimension, count).copy()


@lru_cache(maxsize=4)
def _farthest_first(dimension: int, count: int) -> Floats:
    """Pick each next vector in the largest hole, so a longer set extends a shorter one."""
    pool = quasi_random(dimension, 1 << 14)
    chosen = list(axis_directions(dimension))
    columns = np.ascontiguousarray(pool.T)
    closeness = np.abs(pool).max(axis=1)
    while len(chosen) < min(count, 5000):
        chosen.append(pool[closeness.argmin()])
        np.maximum(closeness, chosen[-1] @ columns, out=closeness)
    rest = quasi_random(dimension, max(count - len(chosen), 0), skip=len(pool))
    return read_only(np.vstack([chosen, rest])[:count])


def quasi_random(dimension: int, count: int, skip: int = 0) -> Floats:
    """Return a stretch of an endless low-discrepancy sequence on the sphere.

    It is an additive recurrence in powers of the generalised golden ratio, so any stretch is as
    even as any other and shares no vector with the even sets.
    """
    ratio = 2.0
    steps = dimension - 1 if dimension <= 3 else dimension
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (steps + 1))
    index = np.arange(skip + 1, skip + count + 1)[:, None]
    cube = (0.5 + index * ratio ** -np.arange(1.0, steps + 1)) % 1
    if dimension > 3:
        return unit(special.ndtri(cube))
    circle = np.column_stack([np.cos(2 * np.pi * cube[:, 0]), np.sin(2 * np.pi * cube[:, 0])])
    if dimension == 2:
        return circle
    height = 2 * cube[:, 1:] - 1
    return np.hstack([height, np.sqrt(1 - height**2) * circle])


@lru_cache(maxsize=512)
def sphere_rule(dimension: int, rings: int) -> tuple[Floats, Floats]:
    """Return unit vectors and weights (summing to 1) that average smooth functions.

    Gauss rings about the first axis, π / rings apart, each with a rule of the sphere below in
    proportion to its size. The error falls exponentially with `rings`, where that of evenly
    spread points falls as a power.
    """
    if dimension == 2:
        angle = np.pi * (np.arange(2 * rings) + 0.382) / rings
        points = np.column_stack([np.cos(angle), np.sin(angle)])
        return read_only(points), read_only(np.full(2 * rings, 0.5 / rings))
    heights, shares = special.roots_gegenbauer(rings, dimension / 2 - 1)
    parts, weights = [], []
    for height, share in zip(heights, shares / shares.sum(), strict=True):
        radius = np.sqrt(1 - height**2)
        ring, ring_weights = sphere_rule(dimension - 1, min(rings, int(rings * radius + 1.5)))
        parts.append(np.column_stack([np.full(len(ring), height), radius * ring]))
        weights.append(share * ring_weights)
    return read_only(np.vstack(parts)), read_only(np.concatenate(weights))


def furthest(points: Floats, directions: Floats) -> tuple[Floats, Ints]:
    """Return max over the points of u·x for each direction u, and the row that attains it."""
    rows = np.empty(len(directions), dtype=np.intp)
    columns = np.ascontiguousarray(points.T)
    for block in blocks(len(directions), len(points)):
        rows[block] = (directions[block] @ columns).argmax(axis=1)
    return row_dots(directions, points[rows]), rows


def beyond_any(points: Floats, normals: Floats, offsets: Floats) -> np.ndarray:
    """Return which points are beyond any of the planes."""
    beyond = np.empty(len(points), dtype=bool)
    for block in blocks(len(points), len(offsets), 1 << 15):
        beyond[block] = (normals @ points[block].T > offsets[:, None]).any(axis=0)
    return beyond
