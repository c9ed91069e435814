"""Shadows and slices of a contour above 3-D, built from its source as cells of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, unit
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.algorithm import construct
from voronoicontour.contours.construction.correction import check_new_directions
from voronoicontour.contours.construction.planes import Planes, unwhiten_region
from voronoicontour.contours.exact.tangent_planes import TangentPlanes
from voronoicontour.errors import ContourError, collect_warnings
from voronoicontour.estimators.base import Estimate, Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.sample.empirical import Empirical
from voronoicontour.geometry.cells.cell import correct_cell
from voronoicontour.geometry.cells.polytope import region_of
from voronoicontour.geometry.cells.projection import onto_planes
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.surface import EmptySliceError, Surface
from voronoicontour.geometry.whitening import whitening

# By dimension: directions to start with, the most to end with, and the slack to aim for.
_COUNTS = {2: (64, 160, 0.0012), 3: (400, 1800, 0.0025)}


@dataclass(frozen=True, eq=False)
class _Columns:
    """An estimator of some of the variables. Inside a `box`, its errors are added for safety."""

    whole: Estimator
    columns: list[int]
    size: int
    box: Floats | None = None

    @property
    def name(self) -> str:
        return self.whole.name

    @property
    def noisy(self) -> bool:
        return self.whole.noisy

    def _lift(self, directions: Floats) -> Floats:
        return directions @ np.eye(self.size)[self.columns]

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        found = self.whole.percentiles(lifted := self._lift(directions), probability)
        if self.box is not None:
            corners = (lifted * self.box[:, None]).max(axis=0).sum(axis=1)
            found = replace(found, offsets=np.minimum(found.offsets + found.errors, corners))
        points = None if found.points is None else found.points[:, self.columns]
        return replace(found, points=points)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        if self.noisy:
            return self.whole.exceedance(self._lift(directions), offsets, probability)
        found = self.whole.percentiles(self._lift(directions), probability)
        short = (found.offsets - offsets) / found.errors * found.relative_errors
        return probability * np.exp(np.minimum(short, 50))

    def outline(self, probability: float) -> Floats:
        return self.whole.outline(probability)[:, self.columns]

    def typical(self) -> Floats:
        return self.whole.typical()[:, self.columns]


def project_source(
    whole: Estimator, probability: float, columns: list[int], box: Floats
) -> Surface | None:
    """Return the contour of two or three of the variables, with its own repair."""
    if whole.noisy:
        return _project_sample(whole, probability, columns, box.shape[1])
    plain = _Columns(whole, columns, box.shape[1])
    planes = Planes(replace(plain, box=box), probability, whitening(plain.outline(probability)))
    cell = _estimate_planes(planes).cell()
    shape = region_of(correct_cell(cell, planes.box()))
    # Planes that miss by less than this are within the slack; the projection needs no correction.
    missed = cell.gaps > planes.estimate.errors + 1e-3 * cell.offsets.mean()
    if missed.any():
        planes.estimator = plain
        shape = check_new_directions(planes, shape, cell.directions[missed], enlarge=True).region
    return Surface.around(np.clip(unwhiten_region(shape, planes).vertices, *box[:, columns]))


def _project_sample(whole: Estimator, p: float, columns: list[int], size: int) -> Surface | None:
    part: Estimator
    if isinstance(whole, ExtendedRecord | Empirical):
        part = whole.of_columns(columns)
    else:
        part = _Columns(whole, columns, size)
    # The whole contour has given its warnings.
    with collect_warnings():
        built = construct(part, p, engine="hull")
    return Surface.around(built.region.vertices) if built.validity.valid else None


def _estimate_planes(planes: Planes) -> Planes:
    first, most, aim = _COUNTS[len(planes.frame.centre)]
    planes.begin(choosing.even_with_axes(planes.frame, first))
    choosing.tighten(planes, most, aim)
    return planes


class Section:
    """Some variables of the exact contour with others fixed; any that remain are free.

    It serves as an estimator too, whose C(u) is the section's reach.
    """

    name, noisy = "section", False

    def __init__(self, tangents: TangentPlanes, columns: list[int], at: dict[int, float]) -> None:
        self.tangents, self.columns, self.fixed = tangents, columns, at
        self.box = tangents.body.box[:, columns]
        self._lift = np.eye(tangents.body.box.shape[1])[columns]
        self._found: list[tuple[Floats, Floats]] = []

    def extremes(
        self, along: Floats, given: Floats | None = None, values: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the reach along each row and the state there; NaN where the values miss.

        The product of the orthonormal rows `given` with that state is the same row of `values`.
        """
        fixed = np.eye(self._lift.shape[1])[list(self.fixed)]
        at = np.tile(list(self.fixed.values()), (len(along), 1))
        if given is not None and values is not None:
            fixed, at = np.vstack([fixed, given @ self._lift]), np.column_stack([at, values])
        starts = self._initial_normals(along) if given is None and self.fixed else None
        reach, states, normals = self.tangents.extremes(along @ self._lift, fixed, at, starts)
        if given is None:
            self._found.append((normals, reach + (normals @ fixed.T * at).sum(axis=1)))
        return reach, states[:, self.columns]

    def _initial_normals(self, along: Floats) -> Floats | None:
        """Return normals interpolated between those already found, which saves most steps."""
        count = len(self.columns)
        if sum(len(normals) for normals, _ in self._found) < 3 * count:
            return None
        known = np.vstack([normals for normals, _ in self._found])
        sizes = np.ptp(self.box, axis=0)
        known = known / np.linalg.norm(known[:, self.columns] * sizes, axis=1, keepdims=True)
        tree = spatial.KDTree(known[:, self.columns] * sizes)
        near = known[tree.query(unit(along * sizes), 3 * count)[1]]
        inverses = np.linalg.pinv(near[..., self.columns] * sizes, rcond=1e-2)
        shares = (along * sizes)[:, None] @ inverses
        guesses = (shares @ near)[:, 0]
        guesses[:, self.columns] = along
        return guesses

    def support(self, directions: Floats) -> tuple[Floats, Floats]:
        """Return the reach in each direction and the state there."""
        reach, states = self.extremes(directions)
        if np.isnan(reach).any():
            raise EmptySliceError(
                "The exact contour has no interior at these values. Choose some further inside."
            )
        return reach, states

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        reach, states = self.support(directions)
        states = onto_planes(states, directions, reach, np.ptp(self.box, axis=0) ** 2)
        none = np.zeros(len(reach))
        return Estimate(reach, none, none, states)

    def typical(self) -> Floats:
        return self._outline

    def planes(self) -> tuple[Floats, Floats]:
        """Return planes that hold a section of two or three variables tightly."""
        count = len(self.columns)
        frame = self.tangents.body.frame
        # The ball's own section says how the variables are correlated at the fixed values.
        back = np.linalg.inv(frame.matrix)[[*self.columns, *self.fixed]]
        root = np.linalg.cholesky(np.linalg.inv(back @ back.T)[:count, :count])
        first = np.vstack([axis_directions(count), even_directions(count, 12 * count) @ root.T])
        self._outline = self.support(first)[1]
        try:
            _estimate_planes(Planes(self, 0.0, whitening(self._outline)))  # type: ignore[arg-type]
        except ContourError:
            raise EmptySliceError from None
        normals, offsets = (np.concatenate(each) for each in zip(*self._found, strict=True))
        fixed = normals[:, list(self.fixed)] @ np.array(list(self.fixed.values()))
        return normals[:, self.columns], self.tangents.raise_offsets(normals, offsets) - fixed
