"""IFORM and ISORM: a sphere of normal space, carried to sea states."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats, as_count, unit
from voronoicontour.contours.contour import Contour, new_contour
from voronoicontour.contours.metadata import SphereOptions
from voronoicontour.errors import ContourError
from voronoicontour.estimators.model.rays import chi_radius
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.directions import MAX_DIRECTIONS, even_directions
from voronoicontour.geometry.meshes.refinement import refine_mesh
from voronoicontour.geometry.polygons import tidy_ring
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.base import Model, Transform, physical
from voronoicontour.models.derived import DirectionalModel
from voronoicontour.models.gridded import GriddedRosenblatt
from voronoicontour.models.probability import check_probability
from voronoicontour.models.sources import check_model

_POINTS = {2: 360, 3: 4000, 4: 3000, 5: 2000}
# As shares of the contour's size: an edge that shows a leap, and the longest left after one.
_LEAP, _LONGEST_EDGE = 0.08, 0.02
# The longest chords of a plain sphere of N points sag by about 3.3 / N of its radius; a mesh is
# refined where the map makes that worse, to at most this many times its points.
_SAG, _GROWTH = 4.0, 3
# A sag this small adds about 1 % to the probability beyond a chord, and is left alone.
_LEAST_SAG = 5e-4


def iform_contour(
    model: Model,
    probability: float,
    *,
    points: int | None = None,
    order: Sequence[str] | None = None,
) -> Contour:
    """Return the contour of the inverse first-order reliability method (IFORM)."""
    radius = -special.ndtri(check_probability(probability))
    return _sphere_image(check_model(model, "IFORM"), probability, radius, points, order, "iform")


def isorm_contour(
    model: Model,
    probability: float,
    *,
    points: int | None = None,
    order: Sequence[str] | None = None,
) -> Contour:
    """Return the contour of the inverse second-order reliability method (ISORM)."""
    model = check_model(model, "ISORM")
    radius = chi_radius(check_probability(probability), len(model.names))
    return _sphere_image(model, probability, float(radius), points, order, "isorm")


def _sphere_image(
    model: Model,
    probability: float,
    radius: float,
    points: int | None,
    order: Sequence[str] | None,
    method: str,
) -> Contour:
    labels = model_labels(model)
    dimension = len(labels.names)
    # Flat triangles cut inside the sphere; 16,000 points add under 1 % to ISORM's mass outside.
    usual = 16_000 if (method, dimension) == ("isorm", 3) else _POINTS.get(dimension, 1000)
    count = usual if points is None else points
    count = as_count(count, "number of points", 2 * dimension, MAX_DIRECTIONS)
    transform: Transform = model
    if order is not None and tuple(order) != labels.names:
        if dimension != 2 or tuple(order) != labels.names[::-1]:
            raise ContourError(
                f"--order exchanges the two variables of a 2-D model; got {order!r} for "
                f"{list(labels.names)}."
            )
        transform = GriddedRosenblatt(check_model(model, "Another order", "pdf"), 1, radius + 3)
    sphere = even_directions(dimension, count)
    vertices = physical(transform, radius * sphere)
    if not np.ptp(vertices, axis=0).all():
        raise ContourError("A variable of this model does not vary. Check its to_physical.")
    if dimension == 2 and points is None:
        vertices = _split_long_edges(transform, radius, sphere, vertices)
    surface = Surface(vertices, sphere=sphere)
    if dimension == 2:
        surface = Surface.of_rings([tidy_ring(vertices)])
    elif dimension == 3 and points is None and hasattr(model, "to_normal"):
        surface = _refine_sagging_edges(model, radius, surface)
    notes = _accuracy_notes(transform, vertices)
    options = SphereOptions(count, None if order is None else tuple(order))
    return new_contour(surface, labels, float(probability), method, options, notes=notes)


def _accuracy_notes(model: Transform, vertices: Floats) -> tuple[str, ...]:
    if vertices.shape[1] > 3:
        return (
            "The vertices lie on the exact surface, but above 3-D the flat facets cut well inside "
            "it, so the volume is too small and contains() misses some states. More points help.",
        )
    transform = model._rosenblatt if isinstance(model, DirectionalModel) else model
    if isinstance(transform, GriddedRosenblatt) and not transform.resolves(vertices):
        return (
            "The density is too narrow a ridge for the grid of the numerical Rosenblatt transform, "
            "so this contour may be too small. Use the Voronoi contour, which needs no grid.",
        )
    return ()


def _refine_sagging_edges(model: Model, radius: float, surface: Surface) -> Surface:
    """Halve each edge whose middle, carried back to normal space, is well inside the sphere."""
    assert surface.sphere is not None
    count = len(surface.sphere)
    sizes = [count]

    def split_sagging_edges(starts: Floats, ends: Floats) -> tuple[Bools, Floats]:
        with np.errstate(all="ignore"):
            scores = np.asarray(model.to_normal((starts[:, 3:] + ends[:, 3:]) / 2))
        depths = np.nan_to_num(1 - np.linalg.norm(scores, axis=1) / radius, nan=0, neginf=0)
        # Across a leap between modes no number of points would do, so the deepest go first.
        room = np.argsort(-depths)[: _GROWTH * count - sizes[-1]]
        split = np.zeros(len(depths), dtype=bool)
        split[room] = depths[room] > max(_SAG / count, _LEAST_SAG)
        middles = np.zeros_like(starts)
        if split.any():
            middles[split, :3] = unit(starts[split, :3] + ends[split, :3])
            middles[split, 3:] = physical(model, radius * middles[split, :3])
        sizes.append(sizes[-1] + int(split.sum()))
        return split, middles

    # Each vertex carries its point of the sphere beside its state.
    both = np.hstack([surface.sphere, surface.vertices])
    both, facets = refine_mesh(both, surface.facets, split_sagging_edges, 5)
    return surface if len(both) == count else Surface(both[:, 3:], facets)


def _split_long_edges(model: Transform, radius: float, circle: Floats, vertices: Floats) -> Floats:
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
