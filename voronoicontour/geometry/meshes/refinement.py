"""Splitting the edges of a closed polygon or mesh, and cutting a mesh back to a curved limit."""

from collections.abc import Callable

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.geometry.hull import ring_edges, triangle_normals

# Maps the two ends of each edge to whether to split it, and where.
Splitter = Callable[[Floats, Floats], tuple[Bools, Floats]]
# By the split sides of a triangle, as bits: their number, and its corners and middles turned until
# the first side is split and, if any is whole, the last is.
_SIDES_SPLIT = np.array([0, 1, 1, 2, 1, 2, 2, 3])
_TURNED = (np.c_[[0, 0, 1, 0, 2, 2, 1, 0]] + np.arange(6)) % 3 + [0, 0, 0, 3, 3, 3]
# The pieces of a turned triangle with one, two and three sides split.
_PIECES = (
    [[0, 3, 2], [3, 1, 2]],
    [[3, 1, 4], [0, 3, 4], [0, 4, 2]],
    [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
)
# Maps points to a number that is positive beyond the limit.
Excess = Callable[[Floats], Floats]
# Edges that cross the limit are first cut to this share of the mesh's size, to follow its curve.
_EDGE = 0.04


def refine_mesh(
    vertices: Floats, facets: Ints, splitter: Splitter, rounds: int
) -> tuple[Floats, Ints]:
    """Split edges until the splitter asks for no more; a polygon must be one ring."""
    finished = []
    for _ in range(rounds):
        count = len(vertices)
        if vertices.shape[1] == 2:
            split, points = splitter(vertices, np.roll(vertices, -1, axis=0))
            vertices = np.insert(vertices, np.flatnonzero(split) + 1, points[split], axis=0)
            facets = ring_edges(len(vertices))
        else:
            ends = facets[:, [1, 2, 0]].astype(np.int64)
            keys = np.minimum(facets, ends) * count + np.maximum(facets, ends)
            edges, sides = np.unique(keys, return_inverse=True)
            split, points = splitter(*(vertices.take(end, 0) for end in np.divmod(edges, count)))
            middles = np.where(split, count + np.cumsum(split) - 1, -1)[sides.reshape(-1, 3)]
            # The splitter would only refuse the sides of a whole triangle again.
            whole, facets = _split_triangles(facets, middles)
            finished.append(whole)
            vertices = np.vstack([vertices, points[split]])
        if not split.any():
            break
    return vertices, np.vstack([*finished, facets])


def _split_triangles(facets: Ints, middles: Ints) -> tuple[Ints, Ints]:
    """Return the whole triangles, and the others' pieces; `middles` is -1 on a whole side."""
    cases = (middles >= 0) @ np.array([1, 2, 4])
    counts, points, pieces = _SIDES_SPLIT[cases], np.hstack([facets, middles]), []
    for count, corners in enumerate(_PIECES, 1):
        rows = np.flatnonzero(counts == count)
        turned = points[rows[:, None], _TURNED[cases[rows]]]
        pieces.append(turned[:, corners].reshape(-1, 3))
    return facets[counts == 0], np.vstack(pieces)


def cut_mesh(vertices: Floats, facets: Ints, excess: Excess) -> tuple[Floats, Ints]:
    """Draw every part that is beyond the limit in to it, towards a point well inside."""
    sizes, centre = np.ptp(vertices, axis=0), _star_centre(vertices, facets, excess)

    def to_limit(inner: Floats, outer: Floats) -> Floats:
        return bisect(inner, outer, lambda points: excess(points) > 0, 45)[0]

    def split_long(starts: Floats, ends: Floats) -> tuple[Bools, Floats]:
        middles = (starts + ends) / 2
        beyond = np.max([excess(each) for each in (starts, middles, ends)], axis=0) > 0
        return beyond & (np.linalg.norm((ends - starts) / sizes, axis=1) > _EDGE), middles

    def split_crossing(starts: Floats, ends: Floats) -> tuple[Bools, Floats]:
        leaves = (excess(ends) > 0)[:, None]
        inner, outer = np.where(leaves, starts, ends), np.where(leaves, ends, starts)
        split = (excess(inner) <= 0) & (excess(outer) > 0)
        points = inner.copy()
        points[split] = to_limit(inner[split], outer[split])
        # A point that all but repeats an end would be welded to it by a mesh reader.
        gaps = [np.abs((points - end) / sizes).max(axis=1) for end in (inner, outer)]
        return split & (np.minimum(*gaps) > 1e-5), points

    vertices, facets = refine_mesh(vertices, facets, split_long, 10)
    vertices, facets = refine_mesh(vertices, facets, split_crossing, 1)
    beyond = excess(vertices) > 0
    vertices[beyond] = to_limit(centre, vertices[beyond])
    return vertices, facets


def _star_centre(vertices: Floats, facets: Ints, excess: Excess) -> Floats:
    """Return a point far within the limit, from which the whole mesh can be seen."""
    corners = vertices[facets]
    normals = triangle_normals(corners)
    offsets = row_dots(normals, corners[:, 0])
    middle, safest = vertices.mean(axis=0), vertices[excess(vertices).argmin()]
    rounding = 1e-12 * np.ptp(vertices, axis=0).prod()
    for share in (0.7, 0.5, 0.3, 0.0):
        point = middle + share * (safest - middle)
        if excess(point[None])[0] < 0 and (normals @ point <= offsets + rounding).all():
            return point
    raise ContourError(
        "This 3-D contour is too concave, or too far beyond the limit, to be cut there. Slice or "
        "project it to two variables, or cut its convex contour (--convex)."
    )


def bisect(
    inner: Floats, outer: Floats, beyond: Callable[[Floats], Bools], steps: int
) -> tuple[Floats, Floats]:
    """Narrow each pair of points about a boundary of which only the two sides are known."""
    for _ in range(steps):
        middle = (inner + outer) / 2
        past = beyond(middle)[:, None]
        inner, outer = np.where(past, inner, middle), np.where(past, middle, outer)
    return inner, outer
