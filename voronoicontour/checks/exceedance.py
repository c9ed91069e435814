"""Integrate a model over the sets outside a contour (Eskeland sections 3 and 4)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, random_generator, read_only, unit
from voronoicontour.checks.criterion import Criterion
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.polygons import is_invertible, polygon_cloud, polygon_mass
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.model.ray_segments import RaySegments, find_segments
from voronoicontour.estimators.model.rays import chi_tail
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.cells.polytope import Polytope
from voronoicontour.geometry.concavity.failure_regions import FailureRegion, mass_beyond
from voronoicontour.geometry.concavity.tangents import mesh_tangents, ring_tangents
from voronoicontour.geometry.containment import convex_test, outward_facets, quick_test
from voronoicontour.geometry.directions import axis_directions, even_directions, quasi_random
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.meshes.concave_parts import significant_corners
from voronoicontour.geometry.polygons import clip_convex, from_polygon, signed_area
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.models.base import Model, simulate
from voronoicontour.models.samplers import Sampler
from voronoicontour.naming import default_names
from voronoicontour.summary import brief

if TYPE_CHECKING:
    import shapely


# A probability and its numerical error.
ValueWithError = tuple[float, float]
Measure = Callable[[Floats], tuple[Floats, Floats]]
# For each normal, the share of its half-space's probability that counts.
Share = Callable[[Floats], Floats | Bools]
# By dimension, the two ray tables whose results are compared.
_LEVELS = {2: (2, 3), 3: (2, 3), 4: (1, 2), 5: (1, 2)}
# With more tangents than this, a cloud of states ranks them, and only the worst are integrated.
_MAX_INTEGRATED = 1500


def whitening_frame(contour: Contour) -> Whitening:
    """Return coordinates in which the contour is roughly round."""
    directions = even_directions(len(contour.names), 200) / np.ptp(contour.bounds, axis=0)
    return whitening(region(contour).furthest(directions))


class PlaneSearch:
    """Supporting planes and their probabilities; each call of `worst` adds planes near its best.

    `measure` maps normals to probabilities and errors. It is tried on about `count` even
    directions, and on up to 2.5 times as many of the contour's own facets. `confirm` is a dearer
    measure, for the planes that come out worst.
    """

    def __init__(
        self,
        contour: Contour,
        frame: Whitening,
        measure: Measure,
        count: int = 1000,
        confirm: Measure | None = None,
    ) -> None:
        dimension, shape = len(contour.names), region(contour)
        facet_normals: Floats = np.empty((0, dimension))
        if isinstance(shape, Surface) and dimension <= 3:
            facet_normals = hull_planes(shape.vertices)[0]
        elif contour.cell is not None:
            facet_normals = contour.cell.directions
        even = even_directions(dimension, min(count, 360) if dimension == 2 else count)
        facet_normals = facet_normals[:: 1 + int(len(facet_normals) / (2.5 * count))]
        self.normals = np.vstack([axis_directions(dimension), even @ frame.matrix, facet_normals])
        self.values, self.errors = measure(self.normals)
        self._frame, self._measure, self._confirm = frame, measure, confirm

    def worst(self, share: Share | None = None) -> tuple[ValueWithError, Floats]:
        """Return the worst half-space and its direction, counting a share of each one's states."""
        dimension = self.normals.shape[1]
        shares = np.ones(len(self.normals)) if share is None else share(self.normals)
        # Look between the directions, ever closer around the worst so far.
        for turn, radius in enumerate(0.3 ** np.arange(4) * (0.02 if dimension == 2 else 0.08)):
            best = self._frame.whiten_normals(self.normals[np.argsort(-self.values * shares)[:6]])
            nudges = radius * quasi_random(dimension, 6 * dimension, skip=100 * turn)
            nearby = (best[:, None] + nudges).reshape(-1, dimension) @ self._frame.matrix
            values, errors = self._measure(nearby)
            self.normals = np.vstack([self.normals, nearby])
            self.values, self.errors = np.r_[self.values, values], np.r_[self.errors, errors]
            shares = np.r_[shares, np.ones(len(nearby)) if share is None else share(nearby)]
        # The largest of thousands of values is the one with the largest error, unless it is redone.
        done = np.zeros(len(shares), dtype=bool)
        while self._confirm and not done[(self.values * shares).argmax()] and done.sum() < 400:
            rows = np.argsort(np.where(done, 1, -self.values * shares))[:50]
            self.values[rows], self.errors[rows] = self._confirm(self.normals[rows])
            done[rows] = True
        row = (self.values * shares).argmax()
        found = float(self.values[row] * shares[row]), float(self.errors[row] * shares[row])
        return found, unit(self.normals[row])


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

    __repr__ = brief

    @property
    def peak(self) -> Floats:
        """The point at which the bound is largest."""
        return self.points[self.probabilities.argmax()]


class Integrator:
    """Exceedance probabilities of a contour whose variables are the model's columns `axes`.

    Probabilities as small as the `target` are resolved even where one side holds far more.
    """

    def __init__(
        self, contour: Contour, model: Model, axes: list[int], target: float | None = None
    ) -> None:
        self.contour, self.model, self.axes, self.target = contour, model, axes, target
        self.names, self.region = [model.names[axis] for axis in axes], region(contour)
        self.quadrature = Quadrature(model, view=lambda states: states[:, axes])
        dimension = len(axes)
        self.sizes = np.ptp(contour.bounds, axis=0)
        self.frame = whitening_frame(contour)
        normals = even_directions(dimension, 60 * dimension) @ self.frame.matrix
        self.scale = min(self.quadrature.scale_of(normals, contour.support(normals)), target or 1)
        self.levels = _LEVELS.get(self.quadrature.dimension, (0, 1))

    def in_logs(self, criterion: Criterion) -> Integrator:
        """Return the integrator of the same contour and source, in the criterion's logarithms."""
        model = log_source(self.model, tuple(self.axes[axis] for axis in criterion.logged))
        return Integrator(criterion.working_contour, model, self.axes, self.target)

    def halfspace_exceedance(self, normals: Floats) -> tuple[Floats, Floats]:
        """Return the probability beyond the supporting plane of each direction, and its error."""
        offsets = self.contour.support(normals)
        return self.quadrature.exceedance_with_error(normals, offsets, self.scale)

    @cached_property
    def search(self) -> PlaneSearch:
        confirm = self._refine_exceedance if self.quadrature.dimension == 3 else None
        return PlaneSearch(self.contour, self.frame, self.halfspace_exceedance, confirm=confirm)

    def _refine_exceedance(self, normals: Floats) -> tuple[Floats, Floats]:
        """Measure from the third table on, as in 3-D the two before can agree by chance."""
        quadrature, offsets = self.quadrature, self.contour.support(normals)
        values, errors = np.full(len(offsets), np.inf), np.zeros(len(offsets))
        rows, reach = np.arange(len(offsets)), quadrature.reach(self.scale)
        for level in quadrature.levels(self.scale)[self.levels[0] :]:
            table = quadrature.table(level, self.scale)
            found = table.beyond(normals[rows], offsets[rows], reach).probability
            allowed = quadrature.tolerance * np.maximum(found, self.scale)
            errors[rows] = np.maximum(2 * np.abs(found - values[rows]), allowed)
            values[rows] = found
            if not (rows := rows[errors[rows] > allowed]).size:
                break
        return values, errors

    @cached_property
    def worst_halfspace(self) -> tuple[ValueWithError, Floats]:
        """The worst supporting half-space, and its direction."""
        return self.search.worst()

    @cached_property
    def typical(self) -> Floats:
        """A sample of ordinary states."""
        return simulate(self.model, 20_000, random_generator(0))[:, self.axes]

    @cached_property
    def cloud(self) -> tuple[Floats, Floats]:
        """Quadrature nodes (N, n) outside the contour, and their probability weights (N,)."""
        # The search of a polygon's hollows is as good as the cloud, and rays can miss a notch.
        searched = len(self.axes) == 2 and not self.region.convex
        if searched and self._box is not None:
            import shapely

            outside = self._box - shapely.make_valid(self.contour.to_shapely())
            rings = [ring[:, self.axes] for ring in from_polygon(outside)]
            reach = self.quadrature.reach(self.scale)
            if rings and (found := polygon_cloud(self.model, rings, reach)):
                return found[0][:, self.axes], found[1]
        table = self.quadrature.table(self.levels[1], self.scale)
        return self._outside[1].cloud(table, 24 if searched else 6)

    def region_exceedance(self, failure: FailureRegion) -> ValueWithError:
        """Return the probability of a convex failure region."""
        if self._box is not None:
            import shapely

            ring = np.array(self._box.exterior.coords)[:-1]
            for normal, offset in zip(failure.normals, failure.offsets, strict=True):
                ring = clip_convex(ring, normal, offset)
            if len(ring) > 2 and (found := self._probability_in(shapely.Polygon(ring))):
                return found[0], max(found[1], 1e-3 * found[0])
        return _fine_with_error(self._find_segments(failure.contains, failure.triangles))

    def total(self) -> ValueWithError | None:
        """Return all the probability outside, or None where testing states would take minutes."""
        shape = self.region
        if self._total_by_boundary:
            return self._total_by_boundary
        if has_exact_test(self.contour):
            return _fine_with_error(self._outside)
        invertible = len(self.axes) >= len(self.model.names) and hasattr(self.model, "to_normal")
        if shape.convex or not isinstance(shape, Surface) or not invertible:
            return None
        # Above 3-D only the image of one of the model's own spheres is recognised.
        scores = self.model.to_normal(shape.vertices[:, np.argsort(self.axes)])
        radii = np.linalg.norm(scores, axis=1)
        if not np.isfinite(radii).all() or np.ptp(radii) > 1e-3:
            return None
        high, low = chi_tail(np.array([radii.min(), radii.max()]), shape.dimension)
        return float(high), float(high - low)

    def upper_bound(self) -> tuple[ValueWithError, Profile] | None:
        """Return the most that lies beyond one tangent plane and outside the contour."""
        if not isinstance(self.region, Surface) or self.region.dimension > 3:
            return None
        points, normals = self._tangents(self.region)
        offsets = np.einsum("ij,ij->i", points, normals)
        reach = self.quadrature.reach(self.scale)

        def measure(rows: Ints | slice, which: int) -> Floats:
            table = self.quadrature.table(self.levels[which], self.scale)
            outside = self._outside[which].beyond
            return table.beyond(normals[rows], offsets[rows], reach, outside).probability

        if many := len(points) > _MAX_INTEGRATED:
            cloud = self._outside[0].cloud(self.quadrature.table(self.levels[0], self.scale), 6)
        values = mass_beyond(normals, offsets, *cloud) if many else measure(slice(None), 0)
        top = np.argsort(-values)[:100]
        rough = measure(top, 0) if many else values[top]
        values[top] = measure(top, 1)
        value = float(values[top].max())
        values = np.minimum(values, value)
        changes = np.abs(values[top] - rough)[np.argsort(-values[top])[:5]]
        error = max(2 * float(changes.max()), 1e-3 * value)
        if exact := self._total_by_boundary:
            # What the rays miss of the total, they may miss here too.
            error = max(error, (exact[0] - self._outside[1].probability) / 2)
        return (value, error), Profile(read_only(points), read_only(values))

    def _tangents(self, surface: Surface) -> tuple[Floats, Floats]:
        """Return points of the contour, and the outward normals of planes that touch it there."""
        if surface.dimension == 3:
            facets = outward_facets(surface.vertices, surface.facets)
            found = [mesh_tangents(self.frame.whiten(surface.vertices), facets)]
        else:
            # The corners come anticlockwise, but the inside of a hole is outside the contour.
            rings = [
                ring[significant_corners(ring)[:: -1 if row and signed_area(ring) < 0 else 1]]
                for row, ring in enumerate(surface.rings)
            ]
            found = [ring_tangents(self.frame.whiten(ring)) for ring in rings]
        points, normals = map(np.vstack, zip(*found, strict=True))
        return self.frame.restore(points), normals @ self.frame.matrix

    @cached_property
    def _box(self) -> shapely.Polygon | None:
        """The rectangle that holds all states that matter, where a boundary integral applies."""
        import shapely

        reach = self.quadrature.reach(self.scale)
        if len(self.axes) != 2 or not is_invertible(self.model, reach):
            return None
        states = self.quadrature.table(1, self.scale).values.reshape(-1, 2)
        return shapely.box(*states.min(axis=0), *states.max(axis=0))

    def _probability_in(self, polygon: shapely.Geometry) -> ValueWithError | None:
        rings = [ring[:, self.axes] for ring in from_polygon(polygon)]
        return polygon_mass(self.model, rings, self.quadrature.reach(self.scale))

    @cached_property
    def _total_by_boundary(self) -> ValueWithError | None:
        import shapely

        if self._box is None:
            return None
        polygon = shapely.make_valid(self.contour.to_shapely()).intersection(self._box)
        found = self._probability_in(polygon)
        return found and (max(1 - found[0], 0.0), max(found[1], 1e-3 * (1 - found[0])))

    @cached_property
    def is_outside(self) -> Callable[[Floats], Bools]:
        """The test for a state outside; where the true one is slow, beyond a supporting plane."""
        shape = self.region
        inside: Callable[[Floats], Bools] = shape.contains
        if shape.dimension == 2:
            inside = quick_test(shape.vertices, shape.facets)
        elif not has_exact_test(self.contour):
            normals = self.search.normals
            offsets = self.contour.support(normals)
            inside = convex_test(normals, offsets, self.frame.centre, self.sizes)
        return lambda states: ~inside(states)

    @cached_property
    def _outside(self) -> list[RaySegments]:
        return self._find_segments(self.is_outside)

    def _find_segments(
        self, member: Callable[[Floats], Bools], facets: Floats | None = None
    ) -> list[RaySegments]:
        """Find a set on both tables; its `facets` are by default the contour's."""
        # Our own contours are smooth; anyone else's may have a thin notch.
        if self.contour.method != "imported" or len(self.axes) > 3 or self.region.convex:
            facets = None
        elif facets is None:
            facets = self.region.vertices[self.region.facets]
        tables = [self.quadrature.table(level, self.scale) for level in self.levels]
        return [find_segments(table, member, facets) for table in tables]


def has_exact_test(contour: Contour) -> bool:
    """Whether states can be tested against the contour itself in good time."""
    shape = getattr(region(contour), "inner", region(contour))
    return shape.dimension <= 3 or (isinstance(shape, Polytope) and not shape.hidden)


def borrow_names(contour: Contour, model: Model | Sampler | None) -> Contour:
    """Give a contour with default variable names those of the model."""
    if model is not None and contour.names == default_names(len(model.names)) != model.names:
        labels = model_labels(model)
        if set(labels.names) != set(contour.names):
            return replace(contour, names=labels.names, units=labels.units)
    return contour


def _fine_with_error(pair: list[RaySegments]) -> ValueWithError:
    coarse, fine = (each.probability for each in pair)
    return fine, max(2 * abs(fine - coarse), 1e-3 * fine)
