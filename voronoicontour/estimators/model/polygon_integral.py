"""The probability of a polygon under a 2-D model, from its boundary alone (Green's theorem).

Rays can pass either side of a thin notch. The boundary, carried to normal space, misses nothing.
"""

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.polygons import cross
from voronoicontour.models.base import Model, physical
from voronoicontour.models.directional import DirectionalModel

# The longest chord in normal space, and the score that stands for an impossible state.
_STEP, _FAR = 0.02, 30.0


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


def normal_scores(model: Model, states: Floats) -> Floats:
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
        return normal_scores(model, states)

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
