"""Slices and projections above 3-D, refined from the model or sample that the contour keeps.

A subset's contour that was cut back to the whole record's has no source, and answers from its
stored planes. A response with a step, or with a peak inside the contour, is also sought on the
stored planes, with a warning.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, unit
from voronoicontour.contours.base import ContourData, metadata, region
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.algorithm import construct
from voronoicontour.contours.construction.correction import check_new_directions
from voronoicontour.contours.construction.planes import Planes, unwhiten_region
from voronoicontour.contours.exact.tangent_planes import KnownShape, TangentPlanes, known_shape
from voronoicontour.contours.metadata import VoronoiOptions
from voronoicontour.errors import ContourError, collect_warnings
from voronoicontour.estimators.base import Estimate, Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.line_sampling import LineSampling
from voronoicontour.estimators.model.monte_carlo import MonteCarlo, SamplerRows
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sample.empirical import Empirical
from voronoicontour.geometry.cells.cell import Cell, best_corners, correct_cell
from voronoicontour.geometry.cells.logarithms import ContourRegion, LogPolytope
from voronoicontour.geometry.cells.polytope import Polytope, region_of
from voronoicontour.geometry.cells.projection import onto_planes
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.surface import EmptySliceError, Surface
from voronoicontour.geometry.whitening import whitening
from voronoicontour.json_types import JsonObject
from voronoicontour.models.model_table import model_from_table

# Facets within this share of the width are as tight as any answer here.
TIGHT = 0.005
# By dimension: directions to start with, the most to end with, and the slack to aim for.
_COUNTS = {2: (64, 160, 0.0012), 3: (400, 1800, 0.0025)}


@dataclass(frozen=True, eq=False)
class ContourSource:
    """Makes a contour's estimator anew for each query, so that no table of rays is kept."""

    estimator: Callable[[], Estimator] | None
    probability: float
    cell: Cell
    repaired: bool
    # A file's source is believed only if it gives the file's own bounds.
    trusted: bool = True
    shadows: dict[tuple[int, ...], Surface | None] = field(default_factory=dict)

    def __reduce__(self) -> tuple[object, ...]:
        estimator = self.estimator
        try:
            pickle.dumps(estimator, 5, buffer_callback=lambda _: None)
        except (pickle.PickleError, AttributeError, TypeError):
            # A model that holds a user's local function stays behind.
            estimator = None
        return ContourSource, (estimator, self.probability, self.cell, self.repaired, self.trusted)

    def __deepcopy__(self, memo: object) -> ContourSource:
        return self

    @cached_property
    def box(self) -> Floats:
        axes = axis_directions(len(self.cell.origin))
        high, low = (each.diagonal() for each in np.split(best_corners(self.cell, axes)[0], 2))
        return np.array([np.where(np.abs(low) < 1e-11 * (high - low), 0, low), high])

    @cached_property
    def usable(self) -> bool:
        if self.estimator is None or self.trusted:
            return self.estimator is not None
        low, high = self.box
        try:
            found = self.estimator().percentiles(np.eye(len(low)), self.probability).offsets
        except (ContourError, ValueError):
            return False
        # Simulation and repairs move a bound by a few per cent of the width at most.
        return bool((np.abs(found - high) < 0.03 * (high - low)).all())

    def make_estimator(self) -> Estimator:
        assert self.estimator is not None
        return self.estimator()

    @cached_property
    def body(self) -> KnownShape:
        estimator = self.make_estimator()
        return known_shape(estimator, self.probability, self.cell, self.box, repaired=self.repaired)


@dataclass(frozen=True, eq=False)
class SourceView:
    """A source as a cell sees it: its variables are the source's, less those that are `fixed`."""

    source: ContourSource
    fixed: tuple[tuple[int, float], ...] = ()

    def source_columns(self, columns: list[int]) -> list[int]:
        """Return the source's own places of some of the cell's columns."""
        free = [c for c in range(len(self.source.cell.origin)) if c not in dict(self.fixed)]
        return [free[column] for column in columns]

    def fixing(self, values: dict[int, float]) -> SourceView:
        added = zip(self.source_columns(list(values)), values.values(), strict=True)
        return replace(self, fixed=(*self.fixed, *added))

    def exact_section(self, columns: list[int]) -> Section:
        """Return the exact contour's section in some of the cell's columns."""
        source = self.source
        tangents = TangentPlanes(source.make_estimator(), source.probability, source.body)
        return Section(tangents, self.source_columns(columns), dict(self.fixed))

    def shadow(self, columns: list[int]) -> Surface | None:
        source, key = self.source, tuple(sorted(columns))
        if self.fixed or not source.usable:
            return None
        if key not in source.shadows:
            estimator, p = source.make_estimator(), source.probability
            source.shadows[key] = _project_source(estimator, p, list(key), source.box)
        found = source.shadows[key]
        return found and found.project([key.index(column) for column in columns])

    def section(self, columns: list[int]) -> tuple[Floats, Floats] | None:
        return self.exact_section(columns).planes() if self.source.usable else None


def with_source(
    shape: Polytope, estimator: Estimator, probability: float, *, repaired: bool
) -> Polytope:
    """Return a new contour's region, keeping only what it takes to make its estimator again."""
    make: Callable[[], Estimator]
    if isinstance(estimator, SamplerRows):
        estimator = estimator.rows(probability)
    if isinstance(estimator, Quadrature | MonteCarlo):
        make = partial(LineSampling, estimator.model)
    elif isinstance(estimator, ExtendedRecord):
        make = partial(ExtendedRecord, estimator.sample)
    elif type(estimator) is Empirical:
        # The caller may go on to change an array of its own.
        points = estimator.points
        make = partial(Empirical, points.copy() if points.flags.writeable else points)
    else:
        make = partial(_itself, estimator)
    return replace(shape, source=SourceView(ContourSource(make, probability, shape.cell, repaired)))


def with_saved_source(contour: ContourData) -> ContourRegion:
    """Return a loaded contour's region with the model or the tail that its file holds."""
    shape, known = region(contour), metadata(contour)
    inner, logged = (shape.inner, shape.logged) if isinstance(shape, LogPolytope) else (shape, ())
    assert isinstance(inner, Polytope) and contour.probability
    if inner.hidden or not isinstance(known.options, VoronoiOptions) or known.options.directions:
        return shape
    # A repair only moves planes out, so one that lies further in was cut by something else.
    simple = contour.cell
    if simple and (inner.cell.offsets < simple.offsets - 1e-9 * np.abs(simple.offsets).max()).any():
        return shape
    make: Callable[[], Estimator]
    if known.estimator == "states" and known.tail:
        make = partial(ExtendedRecord, known.tail.of_columns(np.argsort(inner.axes).tolist()))
    elif known.model:
        make = partial(_saved_model, known.model, tuple(inner.axes[i] for i in logged))
    else:
        return shape
    repaired = contour.validity.correction != "none"
    source = ContourSource(make, contour.probability, inner.cell, repaired, trusted=False)
    inner = replace(inner, source=SourceView(source))
    return LogPolytope(inner, logged) if logged else inner


def _itself(estimator: Estimator) -> Estimator:
    return estimator


def _saved_model(table: JsonObject, axes: tuple[int, ...]) -> LineSampling:
    model = model_from_table(table)
    return LineSampling(log_source(model, axes) if axes else model)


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


def _project_source(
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
