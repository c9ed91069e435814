"""The intersection of two contours."""

from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Floats, row_dots
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import from_log_space, log_axes, to_log_space
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.cell import cell_about
from voronoicontour.geometry.cells.logarithms import LogPolytope
from voronoicontour.geometry.cells.polytope import region_of
from voronoicontour.geometry.meshes.refinement import cut_mesh
from voronoicontour.geometry.polygons import from_polygon
from voronoicontour.geometry.surface import Surface


def intersect_contours(contour: Contour, limit: Contour) -> Contour:
    """Return the part of a contour inside another of the same variables: itself, if all is."""
    axes = log_axes(contour) if log_axes(contour) == log_axes(limit) else ()
    own, other = (to_log_space(each) if axes else each for each in (contour, limit))
    shape, bound = region(own), region(other)
    if isinstance(shape, Surface) and bound.contains(shape.vertices).all():
        return contour
    if shape.convex and bound.convex:
        assert not isinstance(shape, LogPolytope) and not isinstance(bound, LogPolytope)
        (normals, offsets), (more, levels) = shape.planes(), bound.planes()
        corners = shape.furthest(more)
        cutting = row_dots(corners, more) > levels
        normals, offsets = np.vstack([normals, more[cutting]]), np.r_[offsets, levels[cutting]]
        common = region_of(cell_about(normals, offsets, corners.mean(axis=0)))
        if isinstance(common, Surface):
            # Rounding must not leave a corner below a floor.
            common = replace(common, vertices=np.clip(common.vertices, *other.bounds))
    elif shape.dimension == 2:
        import shapely

        polygons = (shapely.make_valid(each.to_shapely()) for each in (own, other))
        common = Surface.of_rings(from_polygon(shapely.intersection(*polygons)))
    elif shape.dimension == 3:
        middle, sizes = shape.vertices.mean(axis=0), np.ptp(shape.vertices, axis=0)

        def excess(points: Floats) -> Floats:
            return np.where(bound.contains(points), np.abs((points - middle) / sizes).max(1) - 9, 1)

        common = Surface(*cut_mesh(np.array(shape.vertices), shape.facets, excess))
    else:
        raise ContourError(
            "Above three variables only a convex contour of a month or sector can be capped at the "
            "contour of all sea states. Use the Voronoi method, or add --convex."
        )
    return from_log_space(replace(own, _region=common, cell=None), axes)
