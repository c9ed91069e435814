"""The model or sample that a contour above 3-D keeps, to refine its slices and projections.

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

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import ContourData, metadata, region
from voronoicontour.contours.exact import sections as parts
from voronoicontour.contours.exact.tangent_planes import KnownShape, TangentPlanes, known_shape
from voronoicontour.contours.metadata import VoronoiOptions
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.line_sampling import LineSampling
from voronoicontour.estimators.model.monte_carlo import MonteCarlo, SamplerRows
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sample.empirical import Empirical
from voronoicontour.geometry.cells.cell import Cell, best_corners
from voronoicontour.geometry.cells.logarithms import ContourRegion, LogPolytope
from voronoicontour.geometry.cells.polytope import Polytope
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.geometry.surface import Surface
from voronoicontour.json_types import JsonObject
from voronoicontour.models.model_table import model_from_table

# Facets within this share of the width are as tight as any answer here.
TIGHT = 0.005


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

    def exact_section(self, columns: list[int]) -> parts.Section:
        """Return the exact contour's section in some of the cell's columns."""
        source = self.source
        tangents = TangentPlanes(source.make_estimator(), source.probability, source.body)
        return parts.Section(tangents, self.source_columns(columns), dict(self.fixed))

    def shadow(self, columns: list[int]) -> Surface | None:
        source, key = self.source, tuple(sorted(columns))
        if self.fixed or not source.usable:
            return None
        if key not in source.shadows:
            estimator, p = source.make_estimator(), source.probability
            source.shadows[key] = parts.project_source(estimator, p, list(key), source.box)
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
