"""A convex region above 3-D, kept as half-spaces because its vertices are too many."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from scipy import spatial, special

from voronoicontour.arrays import Bools, Floats, Ints, blocks, read_only, row_dots
from voronoicontour.errors import ContourError
from voronoicontour.geometry import hull
from voronoicontour.geometry.cells.cell import Cell, best_corners, voronoi_cell
from voronoicontour.geometry.cells.halfspaces import linear_program
from voronoicontour.geometry.containment import convex_test
from voronoicontour.geometry.directions import axis_directions, even_directions, quasi_random
from voronoicontour.geometry.surface import EmptySliceError, Surface
from voronoicontour.geometry.whitening import Whitening, whitening

# Up to this many planes the volume is summed exactly over the facets.
_EXACT_VOLUME = {4: 300, 5: 40, 6: 14}


class PlaneSource(Protocol):
    """Supplies more tangent planes of the curved body that a cell approximates.

    Its columns are the cell's. A method returns None where it cannot improve on the cell.
    """

    def shadow(self, columns: list[int]) -> Surface | None: ...
    def section(self, columns: list[int]) -> tuple[Floats, Floats] | None: ...
    def fixing(self, values: dict[int, float]) -> PlaneSource: ...


@dataclass(frozen=True, eq=False)
class Polytope:
    """A cell seen in the coordinates `axes`; leaving some out makes it a projection.

    With `source`, its slices and projections in 2-D and 3-D get further planes.
    """

    cell: Cell
    axes: tuple[int, ...]
    source: PlaneSource | None = field(default=None, repr=False)
    convex: ClassVar[bool] = True

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def hidden(self) -> list[int]:
        return [axis for axis in range(len(self.cell.origin)) if axis not in self.axes]

    @cached_property
    def vertices(self) -> Floats:
        points = self.cell.vertices[:, self.axes]
        if self.hidden:
            hull.check_listable(points, "vertices")
            white = whitening(points).whiten(points)
            points = points[hull.qhull(spatial.ConvexHull, white).vertices]
        return read_only(points)

    @cached_property
    def facets(self) -> Ints:
        hull.check_listable(self.vertices, "facets")
        white = whitening(self.vertices).whiten(self.vertices)
        facets = hull.qhull(spatial.ConvexHull, white).simplices
        return read_only(hull.orient_outward(white, facets), np.intp)

    @cached_property
    def volume(self) -> float | None:
        if self.hidden or len(self.cell.offsets) <= _EXACT_VOLUME.get(self.dimension, 0):
            try:
                return float(np.abs(hull.signed_volumes(self.vertices, self.facets)).sum())
            except ContourError:
                if self.hidden:
                    return None
        return self._radial_volume()

    def _radial_volume(self) -> float:
        """Average the n-th power of the radius, in coordinates where the region is round."""
        n = self.dimension
        points = best_corners(self.cell, quasi_random(n, 200) / self._sizes)[0]
        for _ in range(2):
            frame = whitening(points)
            points = best_corners(self.cell, quasi_random(n, 200) @ frame.matrix)[0]
        depths = self.cell.offsets - self.cell.directions @ frame.centre
        polar = self.cell.directions @ np.linalg.inv(frame.matrix) / depths[:, None]
        half = quasi_random(n, 1 << 16)
        total = 0.0
        for block in blocks(len(half), len(polar)):
            reach = half[block] @ polar.T
            total += (reach.max(axis=1) ** -n + (-reach.min(axis=1)) ** -n).sum()
        ball = np.pi ** (n / 2) / special.gamma(n / 2 + 1)
        return float(ball * total / (2 * len(half)) / abs(np.linalg.det(frame.matrix)))

    @cached_property
    def _sizes(self) -> Floats:
        return np.ptp(best_corners(self.cell, axis_directions(len(self.cell.origin)))[0], axis=0)

    def planes(self) -> tuple[Floats, Floats]:
        """Return the normals and offsets that bound the region; a projection's are not known."""
        if self.hidden:
            raise ContourError(
                "This needs the contour's facets, which a projection onto four or more variables "
                "does not list. Use the whole contour, or project onto three variables or fewer."
            )
        return self.cell.directions[:, self.axes], self.cell.offsets

    def furthest(self, directions: Floats) -> Floats:
        lifted = np.zeros((len(directions), len(self.cell.origin)))
        lifted[:, self.axes] = directions
        return best_corners(self.cell, lifted)[0][:, self.axes]

    def contains(self, points: Floats) -> Bools:
        cell = self.cell
        lifted = np.tile(cell.origin, (len(points), 1))
        lifted[:, self.axes] = points
        inside = convex_test(cell.directions, cell.offsets, cell.origin, self._sizes)(lifted)
        if not self.hidden:
            return inside
        # Otherwise a point is inside if some value of the hidden variables lifts it into the cell.
        depths = cell.offsets - cell.directions @ cell.origin
        free = (cell.directions * self._sizes)[:, self.hidden] / depths[:, None]
        matrix = np.column_stack([free, -np.ones(len(depths))])
        cost = np.r_[np.zeros(len(self.hidden)), 1.0]
        for row in np.flatnonzero(~inside):
            used = cell.directions @ (lifted[row] - cell.origin) / depths
            result = linear_program(cost, A_ub=matrix, b_ub=-used)
            if result.status != 0:
                raise ContourError(
                    f"Could not decide whether {points[row].tolist()} is inside. Check that it "
                    "is in the contour's units, or project onto three variables or fewer."
                )
            inside[row] = result.fun <= 1 + 1e-9
        return inside

    def slice(self, fixed: dict[int, float]) -> Region:
        gone = [self.axes[index] for index in fixed]
        left = [axis for axis in range(len(self.cell.origin)) if axis not in gone]
        offsets = self.cell.offsets - self.cell.directions[:, gone] @ list(fixed.values())
        normals = self.cell.directions[:, left]
        spans = np.abs(self.cell.directions) * self._sizes
        parallel = spans[:, left].sum(axis=1) < 1e-12 * spans.sum(axis=1)
        if (offsets[parallel] < -1e-12 * spans[parallel].sum(axis=1)).any():
            raise EmptySliceError
        try:
            cell = voronoi_cell(normals[~parallel] * self._sizes[left], offsets[~parallel])
        except ContourError:
            raise EmptySliceError from None
        # The deepest point was sought without the units, which now go back in.
        scaling = Whitening(np.zeros(len(left)), np.diag(1 / self._sizes[left]))
        planes = scaling.restore_planes(cell.directions, cell.offsets)
        cell = Cell(*planes, scaling.restore(cell.origin), "hull")
        kept = [left.index(axis) for axis in self.axes if axis not in gone]
        source = self.source and self.source.fixing(dict(zip(gone, fixed.values(), strict=True)))
        return _refined_region(cell, kept, source)

    def project(self, axes: list[int]) -> Region:
        return _refined_region(self.cell, [self.axes[index] for index in axes], self.source)


Region = Surface | Polytope


def region_of(cell: Cell, axes: list[int] | None = None) -> Region:
    """Return a cell, or its projection, as a surface up to 3-D and as half-spaces above."""
    kept = list(range(len(cell.origin))) if axes is None else axes
    if len(cell.origin) <= 3:
        return Surface.around(cell.vertices[:, kept])
    polytope = Polytope(cell, tuple(kept))
    if len(kept) > 3:
        return polytope
    return Surface.around(_points_from_support(polytope.furthest, len(kept)))


def _refined_region(cell: Cell, kept: list[int], source: PlaneSource | None) -> Region:
    """Return the cell's projection onto the axes `kept`, refined by `source` where it can be."""
    if source is None:
        return region_of(cell, kept)
    if len(kept) > 3:
        return Polytope(cell, tuple(kept), source)
    if (shadow := source.shadow(kept)) is not None:
        return shadow
    if (found := source.section(kept)) is None:
        return region_of(cell, kept)
    normals, offsets = found
    if len(kept) == len(cell.origin):
        # The cell's own planes stay, so that a slice lies inside the whole.
        normals = np.vstack([normals, cell.directions[:, kept]])
        offsets = np.r_[offsets, cell.offsets]
    sizes = np.ptp(best_corners(cell, axis_directions(len(cell.origin)))[0], axis=0)[kept]
    try:
        scaled = voronoi_cell(normals * sizes, offsets, engine="hull")
        return Surface.around(scaled.vertices * sizes)
    except ContourError:
        raise EmptySliceError from None


def _points_from_support(furthest_point: Callable[[Floats], Floats], dimension: int) -> Floats:
    """Return every vertex of a polytope known only by its furthest point in any direction.

    Each facet of the hull so far is either confirmed, or yields a vertex beyond it.
    """
    points = furthest_point(even_directions(dimension, 60 * (dimension - 1)))
    frame = whitening(points)
    confirmed: set[tuple[int, ...]] = set()
    while True:
        inner = hull.qhull(spatial.ConvexHull, frame.whiten(points))
        keys = list(map(tuple, np.sort(inner.simplices).tolist()))
        equations = inner.equations[[key not in confirmed for key in keys]]
        confirmed.update(keys)
        found = furthest_point(equations[:, :-1] @ frame.matrix)
        beyond = row_dots(frame.whiten(found), equations[:, :-1]) + equations[:, -1]
        if not (beyond > 1e-9).any():
            return points[inner.vertices]
        points = np.vstack([points, np.unique(found[beyond > 1e-9], axis=0)])
