"""From the whitened variables in which a cell is built back to the source's own."""

from dataclasses import replace

import numpy as np

from voronoicontour.contours.planes import Planes
from voronoicontour.estimators.states import States
from voronoicontour.geometry.cell import Cell
from voronoicontour.geometry.polytope import Polytope, Region
from voronoicontour.geometry.surface import Surface


def restored_cell(cell: Cell, planes: Planes) -> Cell:
    normals = planes.normals(cell.directions)
    lengths = np.linalg.norm(normals, axis=1)
    offsets = (cell.offsets + normals @ planes.frame.centre) / lengths
    return Cell(
        normals / lengths[:, None], offsets, planes.frame.restore(cell.origin), cell._engine
    )


def restored(region: Region, planes: Planes) -> Region:
    """Return the region in the variables' own units."""
    if isinstance(region, Polytope):
        cell = region.cell
        if isinstance(planes.estimator, States):
            # A hair inward, so that rounding leaves no corner below a floor.
            cell = replace(cell, offsets=cell.offsets - 1e-12)
        return Polytope(restored_cell(cell, planes), region.axes)
    vertices, facets = planes.frame.restore(region.vertices), region.facets
    if isinstance(planes.estimator, States):
        # Rounding must not leave a height of -1e-16.
        vertices = np.clip(vertices, *planes.estimator.box(planes.probability))
    step = 1 if np.linalg.det(planes.frame.matrix) > 0 else -1
    if region.dimension == 3:
        return Surface(vertices, facets[:, ::step], convex=True)
    ring = vertices[::step]
    return Surface(np.roll(ring, -ring[:, 0].argmax(), axis=0), facets, convex=True)
