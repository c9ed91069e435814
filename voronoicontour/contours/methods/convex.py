"""The convex contour around any contour or points, as the Voronoi cell of their support."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import as_count, unit
from voronoicontour.contours.base import metadata, region, with_metadata, with_notes
from voronoicontour.contours.construction.planes import even_with_axes
from voronoicontour.contours.contour import Contour, as_contour, new_contour
from voronoicontour.contours.metadata import Options
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.contours.summary import METHOD_NAMES
from voronoicontour.estimators.sources import Labels
from voronoicontour.geometry import directions as sphere
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.halfspaces import check_enclosing
from voronoicontour.geometry.cells.logarithms import LogPolytope
from voronoicontour.geometry.cells.polytope import Polytope, region_of
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.shapes import Shape, is_mesh, is_outline
from voronoicontour.geometry.whitening import whitening
from voronoicontour.records.tables import check_variation, table_of


def convex_contour(
    source: Contour | Shape, *, directions: int | ArrayLike | None = None
) -> Contour:
    """Return the convex hull of a contour or of a set of points, as a contour.

    Parameters
    ----------
    source : Contour, shape, DataFrame or array_like of shape (k, n)
        A shape is a shapely Polygon, or a trimesh or pyvista surface.
        Points may come in any order, and need not all be on the boundary.
    directions : int or array_like of shape (M, n), optional
        The normals of the bounding planes, or their number. By default those of the hull itself in
        2-D and 3-D, which gives it exactly; above 3-D, 2,000.

    Returns
    -------
    Contour
        It has the same tangent planes as the source, and keeps its probability.
    """
    if is_outline(source) or is_mesh(source):
        source = as_contour(source, "A convex contour")
    if isinstance(source, Contour):
        shape = region(source)
        dimension = shape.dimension
        unlisted = isinstance(shape, Polytope | LogPolytope)
        points = (
            shape.furthest(sphere.even_directions(dimension, 500)) if unlisted else shape.vertices
        )
    else:
        points, names, units, hours = table_of(source)
        check_variation(points, names)
        dimension = len(names)

    frame = whitening(points)
    if directions is None and dimension <= 3:
        normals = hull_planes(points)[0]
    elif directions is None or np.isscalar(directions):
        count = 2000 if directions is None else directions
        count = as_count(count, "number of directions", 2 * dimension, sphere.MAX_DIRECTIONS)
        normals = unit(even_with_axes(frame, count) @ frame.matrix)
    else:
        normals = unit(sphere.check_directions(directions, dimension))
        check_enclosing(normals)

    if not isinstance(source, Contour):
        cell = Cell(normals, sphere.furthest(points, normals)[0], frame.centre)
        labels = Labels(names, units, hours, "given points")
        return replace(new_contour(region_of(cell), labels, None, "convex", Options()), cell=cell)
    cell = Cell(normals, source.support(normals), frame.centre)
    around = replace(
        source, _region=region_of(cell), cell=cell, validity=Validity(), error=Accuracy()
    )
    name = METHOD_NAMES.get(source.method, source.method)
    if metadata(source).logged:
        # It is convex in the variables themselves now, and no longer judged in logarithms.
        around = with_metadata(around, logged=None, space=None, tail=None)
    note = f"This is the convex hull of the {name} contour."
    return with_metadata(with_notes(around, note), label="convex")
