"""Locally concave parts of a polygon or a mesh (Eskeland section 4)."""

import heapq
from functools import lru_cache

import numpy as np

from voronoicontour.arrays import Floats, Ints, blocks, row_dots
from voronoicontour.geometry import hull
from voronoicontour.geometry.polygons import cross, signed_area
from voronoicontour.geometry.whitening import box_scaling

# A mesh of a curved convex body has shallow creases too; a patch is deeper than this share.
_CREASE = 2e-3
# Heights of the kinks that do not end a concave segment, as shares of the size.
_KINKS = _CREASE / 3.0 ** np.arange(6, -1, -1)
# Those of a ragged outline's steps, up to a grid of about fifty cells.
_STEPS = (3 * _CREASE, 9 * _CREASE)
# A ring with more concave segments than this is ragged.
MOST_SEGMENTS = 6


def coordinate_noise(points: Floats) -> Floats:
    """Return for each axis the step to which the coordinates seem to have been rounded."""
    sizes = np.ptp(points, axis=0)
    noise = 1e-9 * sizes + 1e-14 * np.abs(points).max(axis=0)
    # A few corners at round numbers are a drawn shape, not a rounded curve.
    if len(points) < 24:
        return noise
    if (points.astype(np.float32) == points).all():
        noise += 1.2e-7 * np.abs(points).max(axis=0)
    for axis, column in enumerate(points.T):
        # The largest values show the coarsest step where digits, not decimals, were counted.
        largest = column[np.abs(column) >= np.abs(column).max() / 1.2]
        for decimals in range(10):
            step = 10.0**-decimals
            values = largest if len(np.unique(largest)) > 5 else column
            is_multiple = np.abs(values.round(decimals) - values) < 1e-4 * step
            if step <= 0.01 * sizes[axis] and is_multiple.all():
                noise[axis] = max(noise[axis], step)
                break
    return noise


def significant_corners(ring: Floats, noise: Floats | None = None) -> Ints:
    """Return the rows, anticlockwise, at which the ring turns by more than rounding explains.

    The flattest corner is dropped until every one left turns by more than the noise.
    """
    noise = coordinate_noise(ring) if noise is None else noise
    rows = np.arange(len(ring))[:: 1 if signed_area(ring) >= 0 else -1]
    points = ((ring[rows] - ring.mean(axis=0)) / noise).tolist()
    count = len(points)
    before, after = [(i - 1) % count for i in range(count)], [(i + 1) % count for i in range(count)]

    def height(i: int) -> float:
        (ax, ay), (bx, by), (cx, cy) = points[before[i]], points[i], points[after[i]]
        dx, dy = cx - ax, cy - ay
        return abs((bx - ax) * dy - (by - ay) * dx) / max(abs(dx) + abs(dy), 1e-300)

    scaled = np.array(points)
    previous = np.roll(scaled, 1, axis=0)
    chords = np.roll(scaled, -1, axis=0) - previous
    lengths = np.maximum(np.abs(chords).sum(axis=1), 1e-300)
    heights = (np.abs(cross(scaled - previous, chords)) / lengths).tolist()
    queue = sorted((h, i) for i, h in enumerate(heights) if h <= 1)
    alive = np.ones(count, dtype=bool)
    while queue and count > 3:
        queued, i = heapq.heappop(queue)
        if not alive[i] or queued != heights[i]:
            continue
        alive[i], count = False, count - 1
        after[before[i]], before[after[i]] = after[i], before[i]
        for neighbour in (before[i], after[i]):
            heights[neighbour] = height(neighbour)
            if heights[neighbour] <= 1:
                heapq.heappush(queue, (heights[neighbour], neighbour))
    return rows[alive]


def concave_segments(
    ring: Floats, noise: Floats | None = None, *, coarse: bool = False
) -> list[tuple[Ints, Ints]]:
    """Return the rows of each run of right turns, anticlockwise, with one corner either side.

    Noise that no longer shows as rounding, after a change of units say, also breaks a run. So
    ever coarser outlines are tried, and a run of theirs replaces the several that it spans. Each
    run comes with the rows of the outline on which it was found. With `coarse`, larger kinks go
    too, such as the steps of an outline that was traced on a grid.
    """
    noise = coordinate_noise(ring) if noise is None else noise
    return list(_cached_segments(ring.astype(float).tobytes(), tuple(noise.tolist()), coarse))


# A check asks twice for each ring: to describe it, and for its failure regions.
@lru_cache(maxsize=4)
def _cached_segments(
    data: bytes, steps: tuple[float, ...], coarse: bool
) -> list[tuple[Ints, Ints]]:
    ring, noise = np.frombuffer(data).reshape(-1, 2), np.array(steps)
    finest = outline = significant_corners(ring, noise)
    # A run is known by its first concave corner, and owns all its concave corners.
    runs = {int(rows[1]): (rows, outline) for rows in _right_turns(ring, outline)}
    place, owners = np.zeros(len(ring), dtype=np.intp), np.full(len(finest), -1)
    place[finest] = np.arange(len(finest))
    for key, (rows, _) in runs.items():
        owners[place[rows[1:-1]]] = key
    joined: set[int] = set()
    for share in (*_KINKS[-2:], *_STEPS) if coarse else _KINKS:
        if len(ring) < 24 or (len(runs) < 2 and not joined):
            break
        height = np.maximum(noise, share * np.ptp(ring, axis=0))
        outline = outline[significant_corners(ring[outline], height)]
        ragged, unsettled, joined, lone = len(runs) > MOST_SEGMENTS, joined, set(), set(runs)
        for rows in _right_turns(ring, outline):
            first, last = place[rows[0]], place[rows[-1]]
            after = owners[first + 1 :]
            within = owners[first + 1 : last] if first < last else np.r_[after, owners[:last]]
            spanned = {int(key) for key in within} - {-1}
            lone -= spanned
            # A run that was only just joined may still end in noise, so it takes one more step.
            if len(spanned) > 1 or spanned & unsettled:
                for key in spanned:
                    owners[place[runs.pop(key)[0][1:-1]]] = -1
                runs[int(rows[1])] = rows, outline
                owners[place[rows[1:-1]]] = rows[1]
            if len(spanned) > 1:
                joined.add(int(rows[1]))
        # On a ragged ring, a dent that this outline no longer shows was noise on a convex part.
        for key in (lone - joined) & runs.keys() if ragged else ():
            owners[place[runs.pop(key)[0][1:-1]]] = -1
    return [run if run[1] is finest else _refine_run(ring, finest, *run) for run in runs.values()]


def _rows_between(outline: Ints, rows: Ints) -> Ints:
    """Return the outline's rows from the first of a run to its last."""
    outline = np.roll(outline, -int((outline == rows[0]).argmax()))
    return np.append(outline[: (outline == rows[-1]).argmax() or len(outline)], rows[-1])


def _refine_run(ring: Floats, finest: Ints, rows: Ints, outline: Ints) -> tuple[Ints, Ints]:
    """Replace a coarse run's chords, which cut off some of the hollow, by the hull of its kinks."""
    span, points = _rows_between(finest, rows), ring / np.ptp(ring, axis=0)
    # Kinks close to an end would tilt the line that extends the segment.
    for end, beside in ((0, 1), (-1, -2)):
        distances = np.linalg.norm(points[span] - points[rows[end]], axis=1)
        clear = distances > 0.2 * np.linalg.norm(points[rows[beside]] - points[rows[end]])
        clear[[0, -1]] = True
        span = span[clear]
    chain: list[int] = []
    for row in span:
        while len(chain) > 1 and cross(*np.diff(points[[*chain[-2:], row]], axis=0)) >= 0:
            chain.pop()
        chain.append(row)
    if len(chain) < 3 or rows[0] == rows[-1]:
        return rows, outline
    rest = _rows_between(outline, rows[[-1, 0]])[:-1]
    return np.array(chain), np.r_[chain[:-1], rest]


def _right_turns(ring: Floats, rows: Ints) -> list[Ints]:
    edges = np.roll(ring[rows], -1, axis=0) - ring[rows]
    concave = cross(np.roll(edges, 1, axis=0), edges) < 0
    # Start at a convex corner, so that no run wraps around the end.
    start = int(concave.argmin())
    rows, concave = np.roll(rows, -start), np.roll(concave, -start)
    changes = np.flatnonzero(np.diff(np.r_[concave, False].astype(int))).reshape(-1, 2)
    rows = np.r_[rows, rows[:2]]
    return [rows[first : last + 2] for first, last in changes.tolist()]


def concave_patches(vertices: Floats, facets: Ints) -> list[Ints]:
    """Return the triangles of each patch where an outward-facing mesh folds inward."""
    points = box_scaling(vertices).whiten(vertices)
    corners = points[facets]
    normals = hull.triangle_normals(corners)
    one, other, _, _ = hull.shared_ridges(facets)
    centres = corners.mean(axis=1)
    rise = row_dots(centres[other] - centres[one], normals[one])
    folded = rise > 1e-9 * np.linalg.norm(normals[one], axis=1)
    one, other = one[folded], other[folded]
    middles = hull.edge_middles(corners, facets, one, other)
    deep = depths_in_hull(middles, points) > _CREASE
    chosen = np.union1d(one[deep], other[deep])
    labels = hull.facet_components(facets[chosen])
    return sorted((chosen[labels == label] for label in np.unique(labels)), key=len, reverse=True)


def depths_in_hull(points: Floats, vertices: Floats) -> Floats:
    """Return how far points lie inside the vertices' hull, once its box has sides of one."""
    scaling = box_scaling(vertices)
    points, (normals, offsets) = scaling.whiten(points), hull.hull_planes(scaling.whiten(vertices))
    depths = np.empty(len(points))
    for block in blocks(len(points), len(offsets)):
        depths[block] = (offsets - points[block] @ normals.T).min(axis=1)
    return depths
