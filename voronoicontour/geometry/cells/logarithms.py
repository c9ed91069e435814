"""Regions that are convex in the logarithms of some coordinates, in physical coordinates."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, read_only
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import axis_directions, even_directions, furthest
from voronoicontour.geometry.meshes.refinement import refine_mesh
from voronoicontour.geometry.surface import EmptySliceError, Surface

# By dimension, how far a flat facet may leave the curved one, as a share of the region's size.
_SAG = {2: 5e-5, 3: 6e-4}


def to_logs(points: Floats, axes: tuple[int, ...]) -> Floats:
    """Return the points with these coordinates in logarithms; zero or less becomes very low."""
    points = np.array(points, dtype=float)
    for axis in axes:
        points[..., axis] = np.log(np.maximum(points[..., axis], 1e-300))
    return points


def from_logs(points: Floats, axes: tuple[int, ...]) -> Floats:
    points = np.array(points, dtype=float)
    for axis in axes:
        points[..., axis] = np.exp(points[..., axis])
    return points


class _LogRegion:
    """Queries that delegate to `inner`, the convex region in the logarithms of axes `logged`."""

    inner: Region
    logged: tuple[int, ...]

    def contains(self, points: Floats) -> Bools:
        return self.inner.contains(to_logs(points, self.logged))

    def _slice_in_logs(self, fixed: dict[int, float]) -> tuple[dict[int, float], tuple[int, ...]]:
        """Return the fixed values as `inner` takes them, and the slice's logged axes."""
        if any(value <= 0 for axis, value in fixed.items() if axis in self.logged):
            raise EmptySliceError
        at = {axis: np.log(v) if axis in self.logged else v for axis, v in fixed.items()}
        return at, self._logged_among([a for a in range(self.inner.dimension) if a not in fixed])

    def _logged_among(self, axes: list[int]) -> tuple[int, ...]:
        return tuple(place for place, axis in enumerate(axes) if axis in self.logged)


@dataclass(frozen=True, eq=False)
class LogSurface(_LogRegion, Surface):
    """A 2-D or 3-D log-convex region, with facets divided finely enough to follow its curves."""

    inner: Surface = field(kw_only=True)
    logged: tuple[int, ...] = field(kw_only=True)

    def slice(self, fixed: dict[int, float]) -> Surface:
        at, logged = self._slice_in_logs(fixed)
        return exp_surface(self.inner.slice(at), logged)

    def project(self, axes: list[int]) -> Surface:
        return exp_surface(self.inner.project(axes), self._logged_among(axes))

    def __reduce__(self) -> tuple[object, ...]:
        return exp_region, (self.inner, self.logged)


@dataclass(frozen=True, eq=False)
class LogPolytope(_LogRegion):
    """A log-convex region above 3-D, whose curved facets are not listed."""

    inner: Polytope
    logged: tuple[int, ...]
    convex: ClassVar[bool] = False
    volume: ClassVar[None] = None

    @property
    def dimension(self) -> int:
        return self.inner.dimension

    @property
    def vertices(self) -> Floats:
        return read_only(from_logs(self.inner.vertices, self.logged))

    @property
    def facets(self) -> Ints:
        raise ContourError(
            "A contour in logarithms has curved facets, which are not listed above three "
            "variables. Slice or project it first."
        )

    def slice(self, fixed: dict[int, float]) -> ContourRegion:
        at, logged = self._slice_in_logs(fixed)
        return exp_region(self.inner.slice(at), logged)

    def project(self, axes: list[int]) -> ContourRegion:
        return exp_region(self.inner.project(axes), self._logged_among(axes))

    @cached_property
    def _corners(self) -> Floats:
        sizes = np.ptp(self.inner.furthest(axis_directions(self.dimension)), axis=0)
        return self.inner.furthest(even_directions(self.dimension, 2000) / sizes)

    def furthest(self, directions: Floats) -> Floats:
        """Return the support point of each direction, by Frank-Wolfe steps from the best corner."""
        best = self._corners[furthest(from_logs(self._corners, self.logged), directions)[1]]
        rows, steps = np.arange(len(best)), np.r_[0, np.geomspace(0.01, 1, 8)][:, None, None]
        for _ in range(12):
            slopes = directions[rows].astype(float)
            slopes[:, self.logged] *= np.exp(best[rows][:, self.logged])
            trials = best[rows] + steps * (self.inner.furthest(slopes) - best[rows])
            gains = np.einsum("tij,ij->ti", from_logs(trials, self.logged), directions[rows])
            chosen = gains.argmax(axis=0)
            best[rows] = trials[chosen, np.arange(len(rows))]
            if not (rows := rows[chosen > 0]).size:
                break
        return from_logs(best, self.logged)


ContourRegion = Region | LogPolytope


def exp_region(inner: Region, logged: tuple[int, ...]) -> ContourRegion:
    """Return the region whose logarithms, in the coordinates `logged`, make a convex region."""
    if isinstance(inner, Polytope):
        return LogPolytope(inner, logged) if logged else inner
    return exp_surface(inner, logged)


def exp_surface(inner: Surface, logged: tuple[int, ...]) -> Surface:
    """Return `exp_region` of a 2-D or 3-D surface, with edges split to follow the curves."""
    if not logged:
        return inner
    sizes = np.ptp(from_logs(inner.vertices, logged), axis=0)

    def split_curved_edges(starts: Floats, ends: Floats) -> tuple[Bools, Floats]:
        middles = (starts + ends) / 2
        split = np.zeros(len(middles), dtype=bool)
        for axis in logged:
            sags = (np.exp(starts[:, axis] / 2) - np.exp(ends[:, axis] / 2)) ** 2 / 2
            split |= sags > _SAG[inner.dimension] * sizes[axis]
        return split, middles

    vertices, facets = refine_mesh(inner.vertices, inner.facets, split_curved_edges, 12)
    return LogSurface(from_logs(vertices, logged), facets, inner=inner, logged=logged)
