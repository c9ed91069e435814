"""Validate a contour's geometry, and repair one that bounds no region."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from voronoicontour.contours.base import metadata, region, with_metadata, with_notes
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.metadata import OutlineAsRead
from voronoicontour.contours.summary import percent
from voronoicontour.errors import ContourError
from voronoicontour.geometry.meshes.repair import repair_surface
from voronoicontour.geometry.meshes.validation import (
    Geometry,
    validate_arrays,
    validate_mesh,
    validate_polygon,
)
from voronoicontour.geometry.shapes import Shape, arrays_of, weld_seams
from voronoicontour.geometry.surface import Surface

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Repair:
    """A sound contour in place of a broken one.

    Loops under 1 % of the area are dropped, and larger ones stay as separate regions. A hole is
    filled with a fan of triangles. A self-intersecting mesh has its outer skin drawn again on a
    grid, which blurs thin parts. If a mesh is still broken, its convex hull is taken.

    Attributes
    ----------
    contour : Contour
    geometry : Geometry
        Of that contour.
    steps : tuple of str
        What was done.
    change : float
        The area or volume gained over what the broken one sums to, as a share of the new.
    """

    contour: Contour
    geometry: Geometry
    steps: tuple[str, ...]
    change: float

    def __str__(self) -> str:
        size = "area" if len(self.contour.names) == 2 else "volume"
        sign = "+" if self.change > 0 else "-"
        effect = f"changed its {size} by {sign}{percent(abs(self.change))}"
        effect = effect if abs(self.change) > 1e-6 else f"left its {size} as it was"
        steps = " and ".join(filter(None, [", ".join(self.steps[:-1]), self.steps[-1]]))
        return f"{steps}, which {effect}"


def validate(shape: Contour | Shape, facets: ArrayLike | None = None) -> Geometry:
    """Check that a 2-D or 3-D contour bounds a region, and find its faults and concave parts.

    Parameters
    ----------
    shape : Contour, shapely Polygon, trimesh or pyvista surface, or array_like of shape (k, n)
        An array has a polygon's corners in order, either way round, or a mesh's vertices. An open
        mesh is reported on, and not refused.
    facets : array_like of shape (f, 3), optional
        The mesh's triangles.

    Returns
    -------
    Geometry
        Its `problems` in words, its `faults` with their places, and its `concave` parts.
    """
    if not isinstance(shape, Contour):
        vertices, triangles = arrays_of(shape)
        if triangles is None:
            bare = facets is None and vertices.shape[1] == 3
            return (
                validate(as_contour(vertices, "Validation"))
                if bare
                else validate_arrays(vertices, facets)
            )
        if facets is not None:
            raise ContourError("A mesh has its own triangles. Leave out `facets`.")
        return validate_mesh(*weld_seams(vertices, triangles))
    surface = region(shape)
    if not isinstance(surface, Surface) or surface.dimension > 3:
        raise ContourError("Geometry is validated in 2-D and 3-D. Slice or project the contour.")
    if surface.dimension == 3:
        return validate_mesh(surface.vertices, surface.facets)
    # A file's ring was turned anticlockwise and lost its closing point when it was read.
    as_read = metadata(shape).as_read or OutlineAsRead()
    found = validate_polygon(surface.rings, closed_already=as_read.closed is not False)
    return replace(found, orientation=as_read.orientation or found.orientation)


def repair_contour(contour: Contour, broken: Geometry) -> Repair | None:
    """Return the repair of a broken contour, or None if it encloses nothing."""
    surface = region(contour)
    if not isinstance(surface, Surface) or (found := repair_surface(surface)) is None:
        return None
    validity = replace(contour.validity, loops=0)
    sound = replace(contour, _region=found.surface, validity=validity)
    sound = with_metadata(sound, as_read=OutlineAsRead())
    if not (geometry := validate(sound)).ok:
        return None
    repair = Repair(sound, geometry, found.steps, 1 - broken.volume / geometry.volume)
    sound = with_metadata(with_notes(sound, f"Repaired by {repair}."), label="repaired")
    return replace(repair, contour=sound)


def require_closed(contour: object, purpose: str, like: object = None) -> Contour:
    """Refuse a contour from a file, or a raw polygon, that bounds no region."""
    contour = as_contour(contour, purpose, like)
    suspect = contour.method == "imported" or contour.validity.loops
    if suspect and len(contour.names) <= 3:
        geometry = validate(contour)
        if not (geometry.closed and geometry.simple):
            raise ContourError(
                f"{purpose} needs a contour that bounds a region, but {geometry.problems[0]}. "
                "Repair it (--repaired), or take the convex contour around its points."
            )
    return contour
