"""A region given by its boundary: polygon rings, a triangle mesh, or simplices above 3-D."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Bools, Floats, Ints, read_only
from voronoicontour.errors import ContourError
from voronoicontour.geometry import containment, hull, polygons
from voronoicontour.geometry.directions import furthest
from voronoicontour.keywords import convex_option

if TYPE_CHECKING:
    import shapely


class EmptySliceError(ContourError):
    """The plane misses the region; the caller knows the variables' names and says more."""


@dataclass(frozen=True, eq=False)
class Surface:
    """Vertices with outward facets, or with the points of a sphere whose facets they share.

    The second form puts off the hull, which is costly above 3-D, until something needs it.
    """

    vertices: Floats
    given_facets: Ints | None = None
    convex: bool = False
    sphere: Floats | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", read_only(self.vertices))

    def __reduce__(self) -> tuple[object, ...]:
        # The cached tests are closures, which do not pickle.
        return Surface, (self.vertices, self.given_facets, self.convex, self.sphere)

    @classmethod
    def around(cls, points: Floats) -> Surface:
        """Return the convex hull of the points."""
        return cls(*hull.convex_surface(points), convex=True)

    @classmethod
    def of_rings(cls, rings: list[Floats]) -> Surface:
        return cls(*polygons.join_rings(rings))

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @cached_property
    def facets(self) -> Ints:
        if self.sphere is None:
            return read_only(np.asarray(self.given_facets), np.intp)
        hull.check_listable(self.sphere, "facets")
        facets = hull.qhull(spatial.ConvexHull, self.sphere).simplices
        return read_only(hull.orient_outward(self.vertices, facets), np.intp)

    @property
    def rings(self) -> list[Floats]:
        return polygons.split_rings(self.vertices, self.facets)

    @cached_property
    def volume(self) -> float | None:
        if self.sphere is not None and len(self.sphere) > hull.MAX_HULL_POINTS[self.dimension]:
            return None
        return abs(float(hull.signed_volumes(self.vertices, self.facets).sum()))

    def planes(self) -> tuple[Floats, Floats]:
        """Return the normals and offsets that bound the region's convex hull."""
        return self._planes

    @cached_property
    def _planes(self) -> tuple[Floats, Floats]:
        normals, offsets = hull.hull_planes(self.vertices)
        return read_only(normals), read_only(offsets)

    def furthest(self, directions: Floats) -> Floats:
        return self.vertices[furthest(self.vertices, directions)[1]]

    def contains(self, points: Floats) -> Bools:
        return self._containment_test(points)

    @cached_property
    def _containment_test(self) -> containment.Test:
        if self.convex:
            centre, sizes = self.vertices.mean(axis=0), np.ptp(self.vertices, axis=0)
            return containment.convex_test(*self.planes(), centre, sizes)
        if self.dimension == 2:
            return containment.polygon_test(polygons.to_polygon(self.rings))
        return containment.surface_test(self.vertices, self.facets)

    def slice(self, fixed: dict[int, float]) -> Surface:
        vertices, facets = self.vertices, self.facets
        for axis in sorted(fixed, reverse=True):
            vertices, facets = cut_surface(vertices, facets, axis, fixed[axis])
            if len(vertices) <= vertices.shape[1] or not np.ptp(vertices, axis=0).all():
                raise EmptySliceError
        whole = np.delete(np.ptp(self.vertices, axis=0), list(fixed))
        if (np.ptp(vertices, axis=0) < 1e-8 * whole).any():
            raise EmptySliceError
        if self.convex:
            try:
                return Surface.around(vertices)
            except ContourError:
                raise EmptySliceError from None
        if vertices.shape[1] > 2:
            return Surface(vertices, hull.orient_outward(vertices, facets))
        rings = polygons.from_polygon(polygons.enclosed_by(vertices[facets]))
        if not rings:
            raise EmptySliceError
        return Surface.of_rings(rings)

    def mapped(self, matrix: Floats) -> Surface:
        """Return the surface in the coordinates `matrix` @ x, still facing outward."""
        step = 1 if np.linalg.det(matrix) > 0 else -1
        if self.dimension == 2:
            rings = [ring[::step] @ matrix.T for ring in self.rings]
            return Surface(*polygons.join_rings(rings), convex=self.convex)
        if self.sphere is not None:
            return Surface(self.vertices @ matrix.T, sphere=self.sphere)
        order = [0, 1][::step] + list(range(2, self.dimension))
        return Surface(self.vertices @ matrix.T, self.facets[:, order], self.convex)

    def project(self, axes: list[int]) -> Surface:
        if len(axes) == self.dimension:
            return self.mapped(np.eye(len(axes))[axes])
        points = self.vertices[:, axes]
        if self.convex:
            return Surface.around(points)
        if len(axes) > 2:
            raise ContourError(
                "A contour that is not convex can be projected onto two variables only. Slice "
                f"it, or project {convex_option()}."
            )
        return Surface.of_rings(polygons.from_polygon(_shadow(points, self.facets)))


def cut_surface(vertices: Floats, facets: Ints, axis: int, value: float) -> tuple[Floats, Ints]:
    """Return the surface, one dimension down and not oriented, where x[axis] = value.

    A simplex is cut in a product of two simplices. Triangulating each by staircases, in the
    vertices' own order, makes neighbouring pieces agree on their shared faces.
    """
    size = facets.shape[1]
    heights = vertices[:, axis] - value
    heights[np.abs(heights) < 1e-12 * np.ptp(heights) + 1e-15 * abs(value)] = 0
    # A vertex on the plane counts as lying on the side with less of the surface beyond it.
    above = heights > 0 if heights.max() > -heights.min() else heights >= 0
    ordered = np.sort(facets + len(vertices) * above[facets], axis=1) % len(vertices)
    below_counts = size - above[facets].sum(axis=1)
    pieces = []
    for below in range(1, size):
        chosen = ordered[below_counts == below]
        for steps in combinations(range(size - 2), below - 1):
            lower = np.r_[0, np.cumsum(np.isin(np.arange(size - 2), steps))]
            upper = below + np.arange(size - 1) - lower
            pieces.append(chosen[:, lower].astype(np.int64) * len(vertices) + chosen[:, upper])
    edges, new_facets = np.unique(np.vstack(pieces), return_inverse=True)
    start, end = np.divmod(edges, len(vertices))
    share = (heights[start] / (heights[start] - heights[end]))[:, None]
    points = (1 - share) * vertices[start] + share * vertices[end]
    return np.delete(points, axis, axis=1), new_facets.reshape(-1, size - 1)


def _shadow(points: Floats, facets: Ints) -> shapely.Geometry:
    """Return the shapely union of the facets, whose vertices are already projected to 2-D."""
    import shapely

    corners = points[facets]
    if facets.shape[1] == 3:
        # The side of a closed surface that faces one way already covers its projection.
        facing = polygons.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) > 0
        corners = corners[facing]
    pieces = shapely.convex_hull(shapely.multipoints(corners))
    return shapely.union_all(pieces[shapely.area(pieces) > 0])
