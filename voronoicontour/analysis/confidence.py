"""Inner and outer contours by a block bootstrap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_count, as_positive, random_generator
from voronoicontour.contours.contour import Contour, annotated, region
from voronoicontour.contours.planes import even_with_axes
from voronoicontour.contours.results import Accuracy, Validity
from voronoicontour.errors import ContourError, collecting, warn
from voronoicontour.estimators.empirical import Empirical
from voronoicontour.estimators.peaks import Peaks
from voronoicontour.estimators.quadrature import TOLERANCE, Quadrature
from voronoicontour.fitting.fit import Fit, refit
from voronoicontour.geometry.cell import Cell, corrected_within
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.halfspaces import deepest_point
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.polytope import Polytope, Region, region_of
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.naming import POSITIVE, match_variables
from voronoicontour.record import Record

# Maps how often each row is drawn to C(u) in the band's directions.
Replicate = Callable[[Ints], Floats]
Progress = Callable[[int, int], None]
_BLOCK_HOURS = 30 * 24
_LEAST_BLOCKS = 24


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """A contour between the limits of its sampling uncertainty, direction by direction.

    Attributes
    ----------
    inner, contour, outer : Contour
    level : float
    """

    inner: Contour
    contour: Contour
    outer: Contour
    level: float

    def __repr__(self) -> str:
        limits = zip(self.contour.names, self.inner.bounds[1], self.outer.bounds[1], strict=True)
        spans = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, low, high in limits)
        return f"{self.contour}\n{100 * self.level:g} % band of the largest values: {spans}"


def check_level(level: Any) -> float:
    """Return a confidence level as a float, or refuse it."""
    if not 0.5 <= as_positive(level, "confidence level") <= 0.999:
        raise ContourError(
            f"The confidence level must be from 0.5 to 0.999, such as 0.95; got {level!r}."
        )
    return float(level)


def bootstrap_band(
    contour: Contour,
    record: Record,
    route: Fit | Peaks | None,
    level: float,
    replicates: int,
    seed: int | None,
    progress: Progress | None = None,
) -> Band:
    """Redo a contour's fit, storm peaks or (None) order statistics on resampled blocks."""
    level = check_level(level)
    replicates = as_count(replicates, "number of replicates", 20, 10_000)
    dimension = len(contour.names)
    frame = whitening(
        region(contour).furthest(even_directions(dimension, 200) / np.ptp(contour.bounds, axis=0))
    )
    white = even_with_axes(frame, 120 if dimension == 2 else 300)
    normals = white @ frame.matrix
    assert contour.probability is not None
    replicate = _replicator(route, record, contour, normals, contour.probability)

    offsets, failures = [], []
    for done, counts in enumerate(_resamples(record, replicates, random_generator(seed)), 1):
        try:
            # What a replicate would warn of has been said of the record itself.
            with collecting():
                offsets.append(replicate(counts))
        except ContourError as error:
            failures.append(str(error))
        if progress is not None:
            progress(done, replicates)
    if len(failures) > 0.1 * replicates:
        raise ContourError(
            f"{len(failures)} of {replicates} bootstrap replicates failed. The first: {failures[0]}"
        )
    if failures:
        warn(
            f"{len(failures)} of {replicates} bootstrap replicates failed and were left out. The "
            f"first: {failures[0]}"
        )

    estimate = replicate(np.ones(len(record), dtype=int))
    low, high = np.quantile(offsets, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    # A resample can lose the record's worst storms but never gain a worse one, so the spread
    # below the estimate is the better guide to how far above it the truth may lie.
    high = np.maximum(high, 2 * estimate - low)
    reach = contour.support(normals)
    shift = normals @ frame.centre
    inner = _region(frame, white, np.minimum(low, reach) - shift, contour, outer=False)
    outer = _region(frame, white, np.maximum(high, reach) - shift, contour, outer=True)

    def limit(shape: Region, side: str) -> Contour:
        made = replace(
            contour, _region=shape, validity=Validity(), error=Accuracy(), cell=None, notes=()
        )
        note = (
            f"The {side} limit of a {100 * level:g} % confidence band, "
            f"from {len(offsets)} block-bootstrap replicates."
        )
        return annotated(made, note, label=f"{side} {100 * level:g} %")

    return Band(limit(inner, "inner"), contour, limit(outer, "outer"), level)


def _resamples(record: Record, count: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield how often each row is drawn when blocks of a month start anywhere, wrapping round."""
    rows = len(record)
    length = max(1, min(round(_BLOCK_HOURS / (record.state_hours or 1)), rows // _LEAST_BLOCKS))
    for _ in range(count):
        starts = rng.integers(rows, size=rows // length + 1)
        yield np.bincount(
            (starts[:, None] + np.arange(length)).ravel()[:rows] % rows, minlength=rows
        )


def _replicator(
    route: Fit | Peaks | None, record: Record, contour: Contour, normals: Floats, probability: float
) -> Replicate:
    def in_order(source: Any) -> Floats:
        return normals[
            :, match_variables(source.names, source.units, contour.names, contour.units, "contour")
        ]

    if isinstance(route, Fit):
        for_model = in_order(route.model)

        def refitted(counts: Ints) -> Floats:
            model = refit(
                replace(record, values=np.repeat(record.values, counts, axis=0), times=None),
                route.structure,
            ).model
            quadrature = Quadrature(model, tolerance=max(0.02, TOLERANCE[len(model.names)]))
            return quadrature.percentiles(for_model, probability).offsets

        return refitted
    for_record = in_order(record)
    if route is None:
        return lambda counts: (
            Empirical(np.repeat(record.values, counts, axis=0))
            .percentiles(for_record, probability)
            .offsets
        )
    # Storms are found once, in the true order of time, so the joins between blocks make none.
    rows = [route.storms.peaks(record.values @ normal) for normal in for_record]
    peaks = [record.values[each] @ normal for each, normal in zip(rows, for_record, strict=True)]
    return lambda counts: (
        route.return_values(
            [np.repeat(values, counts[each]) for values, each in zip(peaks, rows, strict=True)],
            route.states * probability,
        ).offsets
    )


def _region(
    frame: Whitening, white: Floats, offsets: Floats, contour: Contour, *, outer: bool
) -> Region:
    """Return the cell of the limits: the outer one reaches them all and holds the contour."""
    if not outer and contour.cell is not None:
        normals = contour.cell.directions
        lengths = np.linalg.norm(normals @ np.linalg.inv(frame.matrix), axis=1)
        white = np.vstack([white, frame.whiten_normals(normals)])
        offsets = np.r_[offsets, (contour.cell.offsets - normals @ frame.centre) / lengths]
    cell = Cell(white, offsets, deepest_point(white, offsets), "hull")
    if outer:
        axes = frame.whiten_normals(axis_directions(white.shape[1]))
        cell = corrected_within(cell, (axes, offsets[(axes @ white.T).argmax(axis=1)]))
    shape = region_of(cell)
    if isinstance(shape, Polytope):
        return region_of(
            Cell(
                *frame.restore_planes(cell.directions, cell.offsets),
                frame.restore(cell.origin),
                "hull",
            )
        )
    points = frame.restore(shape.vertices)
    if not outer:
        return Surface.around(points)
    # Reflecting the lower limit can pass zero, where a height, period or speed cannot be.
    normals, limits = hull_planes(np.vstack([points, contour.vertices]))
    positive = [name in POSITIVE for name in contour.names]
    normals = np.vstack([normals, -np.eye(len(positive))[positive]])
    limits = np.r_[limits, -np.minimum(contour.bounds[0], 0)[positive]]
    return region_of(Cell(normals, limits, contour.vertices.mean(axis=0), "hull"))
