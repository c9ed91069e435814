"""IFORM and ISORM: a sphere of normal space, carried to sea states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, as_count, unit
from voronoicontour.contours.contour import Contour, new_contour
from voronoicontour.errors import ContourError
from voronoicontour.estimators.rays import chi_radius
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.directions import MAX_DIRECTIONS, even_directions
from voronoicontour.geometry.polygons import tidy_ring
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.base import check_model, physical
from voronoicontour.models.directional import DirectionalModel
from voronoicontour.models.gridded import GriddedRosenblatt
from voronoicontour.models.probability import check_probability

_POINTS = {2: 360, 3: 4000, 4: 3000, 5: 2000}
# As shares of the contour's size: an edge that shows a leap, and the longest left after one.
_LEAP, _LONGEST_EDGE = 0.08, 0.02


def iform_contour(
    model: Any, probability: float, *, points: int | None = None, order: Sequence[str] | None = None
) -> Contour:
    """Return the image of the sphere whose tangent half-spaces each hold the probability.

    Those half-spaces are of normal space. In the variables themselves the contour may be concave,
    and a convex failure region may hold several times the probability: see `assess`.

    Parameters
    ----------
    model : model
    probability : float
    points : int, optional
        Number of vertices: by default 4,000 in 3-D, and 360 in 2-D with more where they are sparse.
    order : pair of str, optional
        For a 2-D model, the variable to condition on and then the other. The contour depends on
        it. The order that is not the model's own is found numerically from the density.

    Returns
    -------
    Contour
    """
    radius = -special.ndtri(check_probability(probability))
    return _sphere_image(check_model(model, "IFORM"), probability, radius, points, order, "iform")


def isorm_contour(
    model: Any, probability: float, *, points: int | None = None, order: Sequence[str] | None = None
) -> Contour:
    """Return the image of the sphere that has the probability outside it.

    Parameters
    ----------
    model, probability, points, order
        As in `iform_contour`, but with 16,000 points in 3-D.

    Returns
    -------
    Contour
    """
    radius = chi_radius(check_probability(probability), len(check_model(model, "ISORM").names))
    if points is None and len(model.names) == 3:
        # Flat triangles cut inside the sphere; this many add under 1 % to the mass outside.
        points = 16_000
    return _sphere_image(model, probability, float(radius), points, order, "isorm")


def _sphere_image(
    model: Any,
    probability: float,
    radius: float,
    points: int | None,
    order: Sequence[str] | None,
    method: str,
) -> Contour:
    labels = model_labels(model)
    dimension = len(labels.names)
    count = _POINTS.get(dimension, 1000) if points is None else points
    count = as_count(count, "number of points", 2 * dimension, MAX_DIRECTIONS)
    if order is not None and tuple(order) != labels.names:
        if dimension != 2 or tuple(order) != labels.names[::-1]:
            raise ContourError(
                f"`order` exchanges the two variables of a 2-D model; got {order!r} for "
                f"{list(labels.names)}."
            )
        model = GriddedRosenblatt(check_model(model, "Another order", "pdf"), 1, radius + 3)
    sphere = even_directions(dimension, count)
    vertices = physical(model, radius * sphere)
    if not np.ptp(vertices, axis=0).all():
        raise ContourError("A variable of this model does not vary. Check its to_physical.")
    if dimension == 2 and points is None:
        vertices = _bridged(model, radius, sphere, vertices)
    surface = (
        Surface.of_rings([tidy_ring(vertices)])
        if dimension == 2
        else Surface(vertices, sphere=sphere)
    )
    notes = _caveats(model, vertices)
    options = {"points": count, "order": order and list(order)}
    return new_contour(surface, labels, float(probability), method, options, notes=notes)


def _caveats(model: Any, vertices: Floats) -> tuple[str, ...]:
    if vertices.shape[1] > 3:
        return (
            "The vertices lie on the exact surface, but above 3-D the flat facets cut well inside "
            "it, so the volume and contains() fall short. More points help.",
        )
    transform = model._rosenblatt if isinstance(model, DirectionalModel) else model
    if isinstance(transform, GriddedRosenblatt) and not transform.resolves(vertices):
        return (
            "The density is too narrow a ridge for the grid of the numerical Rosenblatt transform, "
            "so this contour may be too small. Use the Voronoi contour, which needs no grid.",
        )
    return ()


def _bridged(model: Any, radius: float, circle: Floats, vertices: Floats) -> Floats:
    """Halve any long edge: between two modes the map leaps, and a chord would cut the curve."""
    sizes = np.ptp(vertices, axis=0)
    for turn in range(30):
        lengths = np.abs((np.roll(vertices, -1, axis=0) - vertices) / sizes).max(axis=1)
        long = np.flatnonzero(lengths > (_LONGEST_EDGE if turn else _LEAP))
        if not long.size:
            break
        middles = unit(circle[long] + np.roll(circle, -1, axis=0)[long])
        circle = np.insert(circle, long + 1, middles, axis=0)
        vertices = np.insert(vertices, long + 1, physical(model, radius * middles), axis=0)
    return vertices
