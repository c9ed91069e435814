"""A C(u) that the user gives: a function of the direction, or its values in some directions."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import spatial

from voronoicontour.arrays import Floats, as_floats, row_dots, unit
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.geometry.cells.cell import best_corners, voronoi_cell
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.whitening import Whitening, whitening

Levels = Callable[[Floats], ArrayLike]
# As shares of the width: the gap that a function's contour may keep, and the rounding of a table.
_TOLERANCE, _ROUNDING = 1e-4, 1e-9
# The construction counts a gap by the probability that it adds. With no distribution to ask, a gap
# of the tolerance is taken to add the share that the construction allows.
_ALLOWED_SHARE = 1e-3


class GivenLevels:
    """The estimator of a function of unit vectors, which knows no probabilities."""

    name = "given"
    noisy = False

    def __init__(self, levels: Levels, dimension: int, *, is_table: bool = False) -> None:
        self._levels, self.is_table = levels, is_table
        high, low = np.split(self._offsets(axis_directions(dimension)), 2)
        if (high + low <= 0).any():
            axis = int((high + low).argmin())
            raise ContourError(
                f"The levels leave no width along axis {axis}: from {0.0 - low[axis]:g} up to "
                f"{high[axis]:g}. C(u) is the level that u·x exceeds, so for u = -1 it is minus "
                "the lower limit."
            )
        self._frame = Whitening((high - low) / 2, np.diag(1 / (high + low)))
        # The second pass, in the frame of the first, finds the ends of a slanting, narrow region.
        for _ in range(2):
            even = even_directions(dimension, 60 * dimension)
            normals = even @ self._frame.matrix
            cell = voronoi_cell(even, self._offsets(normals) - normals @ self._frame.centre)
            self._corners = self._frame.restore(best_corners(cell, even)[0])
            self._frame = whitening(self._corners)

    @classmethod
    def of_table(cls, directions: Floats, levels: ArrayLike) -> "GivenLevels":
        """Return the estimator of these values; in other directions it asks for no more room."""
        offsets, dimension = as_floats(levels, "levels"), directions.shape[1]
        if offsets.shape != directions.shape[:1]:
            raise ContourError(
                f"{len(directions):,} directions need as many levels; got shape {offsets.shape}."
            )
        offsets, directions = offsets / np.linalg.norm(directions, axis=1), unit(directions)
        tree = spatial.KDTree(directions)
        # A repeated direction has the larger of its levels, so that the contour reaches both.
        for one, other in np.tile(tree.query_pairs(1e-12, output_type="ndarray"), (2, 1)):
            offsets[[one, other]] = offsets[[one, other]].max()
        cell = voronoi_cell(directions, offsets)

        def lookup(normals: Floats) -> Floats:
            apart, rows = tree.query(normals)
            found, other = offsets[rows], apart > 1e-12
            if other.any():
                found[other] = row_dots(normals[other], best_corners(cell, normals[other])[0])
            return found

        return cls(lookup, dimension, is_table=True)

    def _offsets(self, directions: Floats) -> Floats:
        lengths = np.linalg.norm(directions, axis=1)
        found = as_floats(self._levels(directions / lengths[:, None]), "function's levels")
        if found.shape != lengths.shape:
            raise ContourError(
                f"The function must return a level for each row of directions; for shape "
                f"{directions.shape} it gave shape {found.shape}."
            )
        return found * lengths

    def _widths(self, directions: Floats) -> Floats:
        return np.ptp(directions @ self._corners.T, axis=1)

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        errors = (_ROUNDING if self.is_table else _TOLERANCE) * self._widths(directions)
        return Estimate(self._offsets(directions), errors, np.full(len(errors), _ALLOWED_SHARE))

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        found = self.percentiles(directions, probability)
        return probability * (1 + (found.offsets - offsets) / found.errors * _ALLOWED_SHARE)

    def outline(self, probability: float) -> Floats:
        return self._corners

    def typical(self) -> Floats:
        return self._corners
