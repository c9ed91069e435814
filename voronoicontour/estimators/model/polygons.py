"""The probability of a polygon under a 2-D model, and weighted states that fill it.

Rays can pass either side of a thin notch. The boundary, carried to normal space, misses nothing,
and gives the probability by Green's theorem.
"""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.polygons import cross, ring_sides
from voronoicontour.models.base import Model, physical
from voronoicontour.models.derived import DirectionalModel

# The longest chord in normal space, and the score that stands for an impossible state.
_STEP, _FAR = 0.02, 30.0
# The widest strip, in the first variable's normal score, and about how many states in all.
_STRIP, _STATES = 0.04, 40_000


def is_invertible(model: Model, reach: float) -> bool:
    """Whether the model is 2-D, with a `to_normal` that is exact as far out as `reach`."""
    gridded = isinstance(model, DirectionalModel)
    if len(model.names) != 2 or gridded or not hasattr(model, "to_normal"):
        return False
    z = min(reach, 7.0) * even_directions(2, 24)
    with np.errstate(all="ignore"):
        return bool(np.allclose(model.to_normal(physical(model, z)), z, rtol=0, atol=1e-4))


def polygon_mass(model: Model, rings: list[Floats], reach: float) -> tuple[float, float] | None:
    """Return the probability within rings (holes clockwise) and its error.

    None means that the model is not defined all along them.
    """
    try:
        paths = [_normal_path(model, ring, reach) for ring in rings]
    except ContourError:
        return None
    if any(np.isnan(z).any() for z, _ in paths):
        return None
    fine = abs(sum(_enclosed_mass(z) for z, _ in paths))
    coarse = abs(sum(_enclosed_mass(z[kept]) for z, kept in paths))
    return fine, abs(fine - coarse) + 1e-14


def _normal_scores(model: Model, states: Floats) -> Floats:
    with np.errstate(all="ignore"):
        z = np.array(model.to_normal(states), dtype=float)
    # Past one variable's limit the other has no score, and needs none.
    z[np.isnan(z) & np.isinf(z[:, ::-1])] = 0
    return z.clip(-_FAR, _FAR)


def _normal_path(model: Model, ring: Floats, reach: float) -> tuple[Floats, Floats]:
    """Return the ring's image in short chords, and which points a coarser path would keep."""
    following = np.roll(ring, -1, axis=0)
    pieces = np.ceil(100 * np.abs((following - ring) / np.ptp(ring, axis=0)).max(axis=1))
    corners = np.r_[0, np.cumsum(np.maximum(pieces, 1))]
    closed = np.vstack([ring, ring[:1]])

    def image(places: Floats) -> Floats:
        states = np.column_stack([np.interp(places, corners, x) for x in closed.T])
        return _normal_scores(model, states)

    places = np.arange(corners[-1] + 1)
    z = image(places)
    for _ in range(40):
        chords = np.diff(z, axis=0)
        lengths = np.square(chords).sum(axis=1)
        along = np.clip(-(z[:-1] * chords).sum(axis=1) / (lengths + 1e-300), 0, 1)
        nearest = np.linalg.norm(z[:-1] + along[:, None] * chords, axis=1)
        long = np.flatnonzero((lengths > _STEP**2) & (nearest < reach + 1))
        if not long.size:
            break
        middles = (places[long] + places[long + 1]) / 2
        places = np.insert(places, long + 1, middles)
        z = np.insert(z, long + 1, image(middles), axis=0)
    return z, np.isin(places, corners) | (np.arange(len(z)) % 2 == 0)


def _enclosed_mass(path: Floats) -> float:
    """Return the standard normal mass within a closed path, negative if it runs clockwise."""
    # A hair's shift keeps every chord off the origin, where its angle is undefined.
    path = path + np.array([1.1e-12, 1.7e-12])
    chords = np.diff(path, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    starts, along = path[:-1][lengths > 0], chords[lengths > 0] / lengths[lengths > 0, None]
    heights, first = cross(starts, along), (starts * along).sum(axis=1)
    slopes = np.array([first, first + lengths[lengths > 0]]) / np.where(heights, heights, 1e-200)
    turns = round(float(np.diff(np.arctan(slopes), axis=0).sum()) / (2 * np.pi))
    # Owen's T is the mass in the shadow that a chord casts from the origin.
    return turns - float(np.diff(special.owens_t(heights, slopes), axis=0).sum())


def polygon_cloud(model: Model, rings: list[Floats], reach: float) -> tuple[Floats, Floats] | None:
    """Return states (N, 2) within rings, and their probabilities (N,).

    Lines through the corners cut the polygon into trapezoids, however thin. A Rosenblatt transform
    gives the probability of each, and spreads states evenly over that probability.

    None means that the model's first variable depends on both normal scores, or that the model is
    not defined all along the rings.
    """
    grid = np.arange(-reach, reach + _STRIP, _STRIP)
    try:
        middle, above = (physical(model, np.c_[grid, np.full(len(grid), z)]) for z in (0, 1))
        if not np.allclose(middle[:, 0], above[:, 0], rtol=0, atol=1e-9 * np.ptp(middle[:, 0])):
            return None
        states, weights = _fill(model, rings, grid, middle)
    except ContourError:
        return None
    return (states, weights) if np.isfinite(weights).all() and np.isfinite(states).all() else None


def _fill(model: Model, rings: list[Floats], grid: Floats, middle: Floats) -> tuple[Floats, Floats]:
    edges = ring_sides(rings)
    cuts = np.unique(np.r_[middle[:, 0], edges[:, 0, 0].clip(middle[0, 0], middle[-1, 0])])
    scores = _normal_scores(model, np.c_[cuts, np.interp(cuts, *middle.T)])[:, 0]
    scores = np.maximum.accumulate(scores.clip(grid[0], grid[-1]))
    strips, bounds = _trapezoids(edges, cuts)
    starts, widths = scores[strips], np.diff(scores)[strips]

    def spread(rows: Ints, across: Floats, up: Floats) -> tuple[Floats, Floats]:
        """Return the normal scores at shares of some trapezoids, and the probability there."""
        first = starts[rows] + across * widths[rows]
        x = physical(model, np.c_[first, np.zeros(len(rows))])[:, 0]
        x = x.clip(cuts[strips[rows]], cuts[strips[rows] + 1])
        low, high = (
            _normal_scores(model, np.c_[x, _height(edges[side], x)])[:, 1]
            for side in bounds[:, rows]
        )
        # The lower tail keeps its digits, so the upper one is mirrored.
        sign = np.where(low + high > 0, -1, 1)
        low, high = special.ndtr(sign * low), special.ndtr(sign * high)
        second = sign * special.ndtri(low + up * (high - low))
        density = np.exp(-(first**2) / 2) / np.sqrt(2 * np.pi)
        masses = density * widths[rows] * abs(high - low)
        return np.c_[first, second.clip(grid[0], grid[-1])], masses

    half = np.full(len(strips), 0.5)
    masses = np.nan_to_num(spread(np.arange(len(strips)), half, half)[1], nan=1e-300)
    # By the root, so that a side with little probability is resolved beside one with much.
    roots = np.sqrt(masses)
    counts = np.ceil(_STATES * roots / (roots.sum() or 1)).astype(int)
    rows = np.repeat(np.arange(len(strips)), counts)
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    up = (places + (0.754878 * rows + 0.5) % 1) / counts[rows]
    z, weights = spread(rows, (0.618034 * np.arange(len(rows)) + 0.5) % 1, up)
    return physical(model, np.nan_to_num(z)), weights / counts[rows]


def _trapezoids(edges: Floats, cuts: Floats) -> tuple[Ints, Ints]:
    """Return the strip of each trapezoid, and its lower and upper edges, shape (2, k)."""
    first, last = np.searchsorted(cuts, np.sort(edges[:, :, 0]).clip(cuts[0], cuts[-1])).T
    rows = np.repeat(np.arange(len(edges)), last - first)
    strips = first[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)
    order = np.lexsort((_height(edges[rows], (cuts[strips] + cuts[strips + 1]) / 2), strips))
    return strips[order][::2], rows[order].reshape(-1, 2).T


def _height(edges: Floats, x: Floats) -> Floats:
    (x0, y0), (x1, y1) = edges.transpose(1, 2, 0)
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
