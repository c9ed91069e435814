"""Exact order statistics of u·x, looking only at the points that can reach them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import beyond_any, even_directions, furthest
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.whitening import Whitening, whitening

_BUCKET = 48
# With fewer points, sorting them into buckets does not pay for itself.
_LEAST_BUCKETED = 4_000
_PILOT = 100_000
# Corners of the successive cores: the first is cheap to test and the last is tight.
_CORNERS = {2: (8, 48), 3: (14, 40, 150), 4: (16, 80)}


class Selector:
    """Points in small compact buckets, so that a direction can pass over most of them."""

    def __init__(self, points: Floats) -> None:
        self.points = points
        # Larger buckets leave fewer to rank, and more points in those that a plane crosses.
        size = _BUCKET * max(round((len(points) / 100_000) ** (1 / 3)), 1)
        whole = len(points) // size * size if len(points) >= _LEAST_BUCKETED else 0
        if whole:
            points = points.take(_spatial_order(points, whole // size), axis=0)
        buckets = points[:whole].reshape(-1, size, points.shape[1])
        self._buckets = np.ascontiguousarray(buckets.transpose(0, 2, 1))
        low, high = self._buckets.min(axis=2), self._buckets.max(axis=2)
        halves = (high - low) / 2 + 1e-12 * np.maximum(np.abs(low), np.abs(high))
        self._boxes = np.hstack([(low + high) / 2, halves]).T.copy()
        self._rest = points[whole:].T

    def largest(self, directions: Floats, ranks: list[int]) -> Floats:
        """Return for each direction the values of u·x that have `ranks` (descending) values above.

        The buckets' boxes bracket those values. Buckets above the bracket are only counted.
        """
        result, (count, _, size) = np.empty((len(ranks), len(directions))), self._buckets.shape
        if ranks[0] // size >= count:
            for block in blocks(len(directions), len(self.points)):
                result[:, block] = _select(directions[block] @ self.points.T, ranks)
            return result
        # The points that fill no bucket may all lie above the level.
        shallowest = (ranks[-1] - self._rest.shape[1]) // size
        for block in blocks(len(directions), count):
            normals = directions[block]
            bottoms, tops = self._reach(normals)
            lows = _select(bottoms.copy(), [ranks[0] // size])[0]
            highs = _select(tops.copy(), [shallowest])[0] if shallowest >= 0 else lows + np.inf
            above = bottoms > highs[:, None]
            crossed, passed = (tops >= lows[:, None]) & ~above, size * above.sum(axis=1)
            for row, normal in enumerate(normals):
                values = np.append(normal @ self._buckets[crossed[row]], normal @ self._rest)
                own = [rank - passed[row] for rank in ranks]
                result[:, block.start + row] = _select(*_middle(values, own, lows[row], highs[row]))
        return result

    def count_beyond(self, directions: Floats, offsets: Floats) -> Ints:
        """Return for each direction how many points have u·x above the offset."""
        counts, (count, _, size) = np.zeros(len(offsets), dtype=np.intp), self._buckets.shape
        for block in blocks(len(offsets), count + self._rest.shape[1]):
            normals, levels = directions[block], offsets[block, None]
            bottoms, tops = self._reach(normals)
            counts[block] = size * (bottoms > levels).sum(axis=1)
            counts[block] += (normals @ self._rest > levels).sum(axis=1)
            for row, crossed in enumerate((tops > levels) & (bottoms <= levels) if count else ()):
                values = normals[row] @ self._buckets[crossed]
                counts[block.start + row] += np.count_nonzero(values > levels[row])
        return counts

    def _reach(self, normals: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest u·x in each bucket's box."""
        bottoms, tops = (np.hstack([normals, s * np.abs(normals)]) @ self._boxes for s in (-1, 1))
        return bottoms, tops


def _spatial_order(points: Floats, buckets: int) -> Ints:
    """Order the points in slabs across all axes but the last, and along that within each slab."""
    count = int(buckets ** (1 / points.shape[1]) + 0.5)
    slabs, order = np.zeros(len(points), dtype=np.uint32), np.arange(0)
    for axis, column in enumerate(points.T):
        # A few wild values must not squeeze the rest into one step. numpy sorts 16 bits by radix.
        low, high = np.quantile(column[:: 1 + len(column) // 5000], [0.002, 0.998])
        steps = ((column - low) * (0x8000 / ((high - low) or np.inf)) + 0x4000).clip(0, 0xFFFF)
        steps = steps.astype(np.uint16)
        if axis == points.shape[1] - 1:
            order = np.argsort(steps, kind="stable")
        else:
            ranks = np.bincount(steps).cumsum() * count // (len(points) + 1)
            slabs = slabs * count + ranks.astype(np.uint32)[steps]
    return order[np.argsort(slabs.astype(np.uint16)[order], kind="stable")]


def _middle(values: Floats, ranks: list[int], low: float, high: float) -> tuple[Floats, list[int]]:
    """Keep the middle of a wide bracket if it holds the ranks, as it mostly does."""
    if len(values) < 5000 or high == np.inf:
        return values, ranks
    higher = values > 0.35 * low + 0.65 * high
    middle = values.compress((values > 0.65 * low + 0.35 * high) ^ higher)
    passed = int(np.count_nonzero(higher))
    if passed <= ranks[-1] and ranks[0] < passed + len(middle):
        return middle, [rank - passed for rank in ranks]
    return values, ranks


def _select(values: Floats, ranks: list[int]) -> list[Floats]:
    """Return the values of descending ranks along the last axis, reordering `values`."""
    found = []
    for rank in ranks:
        values.partition(values.shape[-1] - 1 - rank, axis=-1)
        values = values[..., -1 - rank :]
        found.append(values[..., 0].copy())
    return found


@dataclass(frozen=True, eq=False)
class Pruned:
    """The points kept, and for any directions a bound on u·x over those set aside.

    An order statistic of the kept points that is not below the bound is that of the whole
    sample. How the core was chosen affects only the speed, never the result.
    """

    kept: Selector
    bound: Callable[[Floats], Floats]


def prune(points: Floats, rank: int, directions: Floats) -> Pruned | None:
    """Drop a core that, judged on a pilot sample, lies well behind the `rank` largest values.

    The core is fitted to even directions and to those given. None means there is no useful one.
    """
    dimension = points.shape[1]
    pilot = np.array(points[:: max(1, len(points) // _PILOT)])
    expected = rank * len(pilot) / len(points)
    pilot_rank = int(expected + 4 * np.sqrt(expected) + 6)
    if pilot_rank > len(pilot) / 15:
        return None
    try:
        frame = whitening(pilot)
        guides = np.vstack(
            [
                even_directions(dimension, min(30 * dimension**2, 150 * dimension)) @ frame.matrix,
                directions,
            ]
        )
        limits = Selector(pilot).largest(guides, [pilot_rank])[0]
        if dimension in _CORNERS:
            pruned = _outside_hulls(points, pilot, frame, guides, limits)
        else:
            pruned = _outside_ball(points, frame, guides, limits)
    except ContourError:
        # Heavily tied values can leave a flat core; then every point is searched.
        return None
    return pruned if pruned is not None and len(pruned.kept.points) > rank else None


def _outside_hulls(
    points: Floats, pilot: Floats, frame: Whitening, guides: Floats, limits: Floats
) -> Pruned | None:
    deep = pilot[~beyond_any(pilot, guides, limits)]
    if len(deep) < len(pilot) / 4:
        return None
    cores = []
    for count in _CORNERS[points.shape[1]]:
        directions = even_directions(points.shape[1], count) @ frame.matrix
        cores.append(deep[np.unique(furthest(deep, directions)[1])])
        normals, offsets = hull_planes(cores[-1])
        # Stay a hair inside, so that rounding never drops a point beyond the corners.
        margins = 1e-9 * (offsets - normals @ cores[-1].mean(axis=0)) + 1e-14 * np.abs(offsets)
        points = points.take(np.flatnonzero(beyond_any(points, normals, offsets - margins)), axis=0)
    corners = np.vstack(cores)
    return Pruned(Selector(points), lambda directions: furthest(corners, directions)[0])


def _outside_ball(
    points: Floats, frame: Whitening, guides: Floats, limits: Floats
) -> Pruned | None:
    """Above 4-D a hull has too many facets to be worth testing, so the core is an ellipsoid."""

    def spread(directions: Floats) -> Floats:
        return np.linalg.norm(directions @ np.linalg.inv(frame.matrix), axis=1)

    radius = ((limits - guides @ frame.centre) / spread(guides)).min()
    outside = np.empty(len(points), dtype=bool)
    for block in blocks(*points.shape):
        white = frame.whiten(points[block])
        outside[block] = row_dots(white, white) > (0.999999 * radius) ** 2
    if radius <= 0 or outside.mean() > 0.5:
        return None
    return Pruned(Selector(points[outside]), lambda u: u @ frame.centre + radius * spread(u))
