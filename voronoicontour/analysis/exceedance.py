"""The probabilities of the sets that lie outside a contour (Eskeland sections 3 and 4)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from voronoicontour.arrays import Bools, Floats, frozen, unit
from voronoicontour.contours.contour import Contour, region
from voronoicontour.estimators.boundary import is_invertible, polygon_mass
from voronoicontour.estimators.quadrature import Quadrature
from voronoicontour.estimators.rays import chi_tail
from voronoicontour.estimators.stretches import Stretches, find_stretches
from voronoicontour.geometry.concave import firm_corners
from voronoicontour.geometry.directions import axis_directions, even_directions, scattered
from voronoicontour.geometry.failure import FailureRegion, edge_planes
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.inside import outward_facets, quick_test
from voronoicontour.geometry.polygons import clip_convex, cross, from_polygon
from voronoicontour.geometry.polytope import Polytope
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import whitening

# A probability and its numerical error.
Measured = tuple[float, float]
# By dimension, the two ray tables whose results are compared.
_LEVELS = {2: (2, 3), 3: (2, 3), 4: (1, 2), 5: (1, 2)}


@dataclass(frozen=True, eq=False)
class Profile:
    """The upper bound along a contour.

    Attributes
    ----------
    points : ndarray, shape (k, n)
        Where each tangent plane touches; in 2-D in order along the contour.
    probabilities : ndarray, shape (k,)
        Of the states beyond that plane and outside the contour.
    """

    points: Floats
    probabilities: Floats

    @property
    def peak(self) -> Floats:
        """The point at which the bound is largest."""
        return self.points[self.probabilities.argmax()]


class Gauge:
    """Measures a contour against a model, of whose variables it has those at `axes`."""

    def __init__(self, contour: Contour, model: Any, axes: list[int]) -> None:
        self.contour, self.model, self.axes = contour, model, axes
        self.region = region(contour)
        self.quadrature = Quadrature(model, view=lambda states: states[:, axes])
        dimension = len(axes)
        self.sizes = np.ptp(contour.bounds, axis=0)
        self.frame = whitening(self.region.furthest(even_directions(dimension, 200) / self.sizes))
        normals = even_directions(dimension, 60 * dimension) @ self.frame.matrix
        self.scale = self.quadrature.scale_of(normals, contour.support(normals))
        self.levels = _LEVELS.get(self.quadrature.dimension, (0, 1))

    def beyond_support(self, normals: Floats) -> tuple[Floats, Floats]:
        """Return the probability beyond the supporting plane of each direction, and its error."""
        return self.quadrature.exceedance_with_error(
            normals, self.contour.support(normals), self.scale
        )

    def worst_halfspace(self) -> tuple[Measured, Floats]:
        """Return the worst supporting half-space, and its direction."""
        dimension = len(self.axes)
        own: Floats = np.empty((0, dimension))
        if isinstance(self.region, Surface) and dimension <= 3:
            own = hull_planes(self.region.vertices)[0]
        elif self.contour.cell is not None:
            own = self.contour.cell.directions
        normals = np.vstack(
            [
                axis_directions(dimension),
                even_directions(dimension, 360 if dimension == 2 else 1000) @ self.frame.matrix,
                own[:: 1 + len(own) // 2500],
            ]
        )
        values, errors = self.beyond_support(normals)
        # Then look between the directions, ever closer around the worst so far.
        for turn, radius in enumerate(0.3 ** np.arange(4) * (0.02 if dimension == 2 else 0.08)):
            best = self.frame.whiten_normals(normals[np.argsort(-values)[:6]])
            nudges = radius * scattered(dimension, 6 * dimension, skip=100 * turn)
            nearby = (best[:, None] + nudges).reshape(-1, dimension) @ self.frame.matrix
            more = self.beyond_support(nearby)
            normals = np.vstack([normals, nearby])
            values, errors = np.r_[values, more[0]], np.r_[errors, more[1]]
        worst = values.argmax()
        return (float(values[worst]), float(errors[worst])), unit(normals[worst])

    def marginals(self) -> tuple[Floats, Floats]:
        """Return the probability above each variable's largest value."""
        return self.beyond_support(np.eye(len(self.axes)))

    def failure_region(self, failure: FailureRegion) -> Measured:
        if self._box is not None:
            ring = np.array(self._box.exterior.coords)[:-1]
            for normal, offset in zip(failure.normals, failure.offsets, strict=True):
                ring = clip_convex(ring, normal, offset)
            if len(ring) > 2 and (found := self._within(shapely.Polygon(ring))):
                return found[0], max(found[1], 1e-3 * found[0])
        return _compared(self._stretches(failure.contains))

    def total(self) -> Measured | None:
        """Return all the probability outside, or None where testing states would take minutes."""
        shape = self.region
        if self._total_by_boundary:
            return self._total_by_boundary
        if shape.dimension <= 3 or (isinstance(shape, Polytope) and not shape.hidden):
            return _compared(self._outside)
        if (
            shape.convex
            or len(self.axes) < len(self.model.names)
            or not hasattr(self.model, "to_normal")
        ):
            return None
        # Above 3-D only the image of one of the model's own spheres is recognised.
        radii = np.linalg.norm(
            self.model.to_normal(shape.vertices[:, np.argsort(self.axes)]), axis=1
        )
        if not np.isfinite(radii).all() or np.ptp(radii) > 1e-3:
            return None
        high, low = chi_tail(np.array([radii.min(), radii.max()]), shape.dimension)
        return float(high), float(high - low)

    def upper_bound(self) -> tuple[Measured, Profile] | None:
        """Return the most that lies beyond one tangent plane and outside the contour."""
        if not isinstance(self.region, Surface) or self.region.dimension > 3:
            return None
        points, normals = self._tangents(self.region)
        offsets = np.einsum("ij,ij->i", points, normals)
        reach = self.quadrature.reach(self.scale)

        def measure(rows: Any, which: int) -> Floats:
            table = self.quadrature.table(self.levels[which], self.scale)
            return table.beyond(
                normals[rows], offsets[rows], reach, self._outside[which].beyond
            ).probability

        values = measure(slice(None), 0)
        top = np.argsort(-values)[:100]
        rough, values[top] = values[top], measure(top, 1)
        value = float(values.max())
        error = max(
            2 * float(np.abs(values[top] - rough)[np.argsort(-values[top])[:5]].max()), 1e-3 * value
        )
        if exact := self._total_by_boundary:
            # What the rays miss of the total, they may miss here too.
            error = max(error, (exact[0] - self._outside[1].probability) / 2)
        return (value, error), Profile(frozen(points), frozen(values))

    def _tangents(self, surface: Surface) -> tuple[Floats, Floats]:
        """Return a point and the outward normal of each facet, and a fan at sharp 2-D corners."""
        if surface.dimension == 3:
            corners = surface.vertices[outward_facets(surface.vertices, surface.facets)]
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            # A sliver's normal is mostly rounding error.
            areas = np.linalg.norm(normals * self.sizes, axis=1) / self.sizes.prod()
            longest = np.linalg.norm(
                (corners - np.roll(corners, 1, axis=1)) / self.sizes, axis=2
            ).max(axis=1)
            sound = areas > 1e-6 * longest
            return corners[sound].mean(axis=1), unit(normals[sound])
        points, facing = [], []
        for ring in surface.rings:
            white = self.frame.whiten(ring[firm_corners(ring)])
            following = np.roll(white, -1, axis=0)
            own = edge_planes(white, following)[0]
            before = np.roll(own, 1, axis=0)
            turns = np.arctan2(cross(before, own), np.einsum("ij,ij->i", before, own))
            counts = np.maximum(np.ceil(turns / np.radians(3)), 1).astype(int)
            edge = np.repeat(np.arange(len(white)), counts)
            left = np.cumsum(counts)[edge] - 1 - np.arange(len(edge))
            angles = np.arctan2(own[edge, 1], own[edge, 0]) - turns[edge] * left / counts[edge]
            points.append(np.where(left[:, None] > 0, white[edge], following[edge]))
            facing.append(np.column_stack([np.cos(angles), np.sin(angles)]))
        return self.frame.restore(np.vstack(points)), np.vstack(facing) @ self.frame.matrix

    @cached_property
    def _box(self) -> Any:
        """The rectangle that holds all states that matter, where a boundary integral applies."""
        reach = self.quadrature.reach(self.scale)
        if len(self.axes) != 2 or not is_invertible(self.model, reach):
            return None
        states = self.quadrature.table(1, self.scale).values.reshape(-1, 2)
        return shapely.box(*states.min(axis=0), *states.max(axis=0))

    def _within(self, polygon: Any) -> Measured | None:
        rings = [ring[:, self.axes] for ring in from_polygon(polygon)]
        return polygon_mass(self.model, rings, self.quadrature.reach(self.scale))

    @cached_property
    def _total_by_boundary(self) -> Measured | None:
        if self._box is None:
            return None
        found = self._within(shapely.make_valid(self.contour.to_shapely()).intersection(self._box))
        return found and (max(1 - found[0], 0.0), max(found[1], 1e-3 * (1 - found[0])))

    @cached_property
    def _outside(self) -> list[Stretches]:
        shape = self.region
        inside: Callable[[Floats], Bools] = shape.contains
        if shape.dimension == 2:
            inside = quick_test(shape.vertices, shape.facets)
        return self._stretches(lambda states: ~inside(states))

    def _stretches(self, member: Callable[[Floats], Bools]) -> list[Stretches]:
        # Our own contours are smooth; anyone else's polygon may have a thin notch.
        foreign = self.contour.method == "imported" and len(self.axes) == 2
        edges = self.region.vertices[self.region.facets] if foreign else None
        tables = [self.quadrature.table(level, self.scale) for level in self.levels]
        return [find_stretches(table, member, edges) for table in tables]


def _compared(pair: list[Stretches]) -> Measured:
    coarse, fine = (each.probability for each in pair)
    return fine, max(2 * abs(fine - coarse), 1e-3 * fine)
