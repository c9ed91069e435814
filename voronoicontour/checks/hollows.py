"""The hollows of a contour, and the convex failure regions that lie in them."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Floats, read_only
from voronoicontour.checks.exceedance import Integrator, borrow_names
from voronoicontour.checks.sampled import integrator_for
from voronoicontour.checks.validation import validate
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.summary import target_probability
from voronoicontour.errors import ContourError
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.concavity.failure_regions_3d import mesh_regions
from voronoicontour.geometry.meshes.concave_parts import depths_in_hull
from voronoicontour.geometry.meshes.validation import Geometry
from voronoicontour.geometry.shapes import Shape
from voronoicontour.geometry.surface import Surface
from voronoicontour.keywords import convex_option
from voronoicontour.models.sources import Distribution, check_distribution
from voronoicontour.summary import Summary, range_rows


@dataclass(frozen=True, eq=False, repr=False)
class ConcaveSegment:
    """A hollow: a stretch of a 2-D contour, or a patch of a 3-D one, that curves inward.

    Attributes
    ----------
    points : ndarray, shape (k, n)
        Its vertices. In 2-D they are in order, with one convex corner at each end.
    names, units : tuple of str
        Of the columns.
    depth : float
        How far its deepest vertex lies inside the contour's convex hull, with each variable
        scaled by its range on the contour.
    triangles : ndarray, shape (f, 3, 3), or None
        In 3-D, the corners of its triangles.
    """

    points: Floats
    names: tuple[str, ...]
    units: tuple[str, ...]
    depth: float
    triangles: Floats | None = None

    def __repr__(self) -> str:
        ranges = zip(self.names, self.points.min(axis=0), self.points.max(axis=0), strict=True)
        where = ", ".join(f"{name} {low:.3g} to {high:.3g}" for name, low, high in ranges)
        return f"<ConcaveSegment: {len(self.points)} points, depth {self.depth:.2g}, {where}>"

    def _repr_html_(self) -> str:
        rows = range_rows(self.names, self.units, self.points)
        depth = "Depth", f"{100 * self.depth:.2g} % of the contour's size"
        return Summary(f"Concave segment of {len(self.points):,} points", [*rows, depth]).html()


def concave_segments(contour: Contour | Shape) -> tuple[ConcaveSegment, ...]:
    """Find the hollows of a 2-D or 3-D contour.

    Kinks that the rounding of the coordinates explains are not hollows, and nor are a mesh's
    creases under 0.2 % of its size. `failure_regions` takes even those into account.

    Parameters
    ----------
    contour : Contour or shape
        Of two or three variables.

    Returns
    -------
    tuple of ConcaveSegment
        The deepest first. A convex contour has none.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> contour = vc.iform_contour(vc.load_model("west-shetland-total"), 1e-5)
    >>> len(vc.concave_segments(contour))
    2
    """
    purpose = "A search for hollows"
    contour = as_contour(contour, purpose)
    parts, vertices = _sound_geometry(contour, purpose).concave, contour.vertices
    if not parts:
        return ()
    depths, found = depths_in_hull(vertices, vertices), []
    for rows in parts:
        triangles = None
        if len(contour.names) == 3:
            facets = contour.facets[rows]
            triangles, rows = read_only(vertices[facets]), np.unique(facets)
        points, depth = read_only(vertices[rows]), float(depths[rows].max())
        found.append(ConcaveSegment(points, contour.names, contour.units, depth, triangles))
    return tuple(sorted(found, key=lambda segment: -segment.depth))


def failure_regions(
    contour: Contour | Shape, model: Distribution | None = None
) -> tuple[FailureRegion, ...]:
    """Find the maximal convex failure regions in the hollows of a 2-D or 3-D contour.

    Such a region lies outside the contour, so a structure that fails only there survives every
    sea state on the contour. The other maximal regions are the supporting half-spaces, of which
    the worst is ``assess(contour, model).halfspace``.

    Parameters
    ----------
    contour : Contour or shape
        Of two or three variables.
    model : distribution, optional
        Variables are matched by name. Without a model, the regions are those that cover the most
        of each hollow, and have no probability.

    Returns
    -------
    tuple of FailureRegion
        The most probable first, or with no model the largest. A convex contour has none. In 2-D
        no region in a hollow is more probable than both the first and the worst half-space. In
        3-D, and on a ragged outline, the search is local, and
        ``assess(contour, model).upper_bound`` limits what it may miss.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> model = vc.load_model("west-shetland-total")
    >>> worst = vc.failure_regions(vc.iform_contour(model, 1e-5), model)[0]
    >>> round(worst.probability / 1e-5)
    3
    """
    purpose = "A search for failure regions"
    contour = as_contour(contour, purpose)
    if model is None:
        return find_hollows(contour, _sound_geometry(contour, purpose), None)
    if metadata(contour).is_slice:
        raise ContourError(
            "A slice has no probability of its own. Give the whole contour, or leave out `model`."
        )
    joint = check_distribution(model, purpose)
    contour = borrow_names(contour, joint)
    geometry = _sound_geometry(contour, purpose)
    return find_hollows(
        contour, geometry, integrator_for(contour, joint, target_probability(contour))
    )


def _sound_geometry(contour: Contour, purpose: str) -> Geometry:
    if len(contour.names) > 3:
        raise ContourError(
            f"{purpose} needs a contour of 2 or 3 variables; got {len(contour.names)}. "
            "Use its project() or slice()."
        )
    if not (geometry := validate(contour)).ok:
        raise ContourError(
            f"{purpose} needs a contour that bounds a region, but {geometry.problems[0]}. "
            f"Use assess(contour).repair.contour, or {convex_option()}."
        )
    return geometry


def find_hollows(
    contour: Contour, geometry: Geometry | None, integrator: Integrator | None
) -> tuple[FailureRegion, ...]:
    """Return the failure regions of a sound contour, measured and in order if there is a model."""
    shape = region(contour)
    if geometry is None or not isinstance(shape, Surface) or shape.convex:
        return ()
    # A model can tell whether a dent that looks like rounding matters.
    if geometry.convex and (integrator is None or len(contour.names) == 3):
        return ()
    cloud = integrator.cloud if integrator else None
    floor = integrator.worst_halfspace[0][0] if integrator else 0.0
    if shape.dimension == 2:
        from voronoicontour.geometry.concavity.failure_regions_2d import polygon_regions

        found = polygon_regions(shape.rings, cloud, floor)
    else:
        found = mesh_regions(shape.vertices, shape.facets, geometry.concave, cloud, floor)
    found = [replace(each, names=contour.names, units=contour.units) for each in found]
    if integrator is None:
        return tuple(found)
    found = [measure_region(each, integrator) for each in found]
    if geometry.convex:
        found = [each for each in found if (each.probability or 0) > 1.002 * floor]
    return tuple(sorted(found, key=lambda each: -(each.probability or 0)))


def measure_region(failure: FailureRegion, integrator: Integrator) -> FailureRegion:
    """Return a region with its probability."""
    value, error = integrator.region_exceedance(failure)
    return replace(failure, probability=value, error=error)
