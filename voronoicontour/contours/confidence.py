"""Inner and outer contours by a block bootstrap.

The inner limit is the lower percentile. The outer limit is the larger of the upper percentile and
the mirrored lower one.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.climate.resampling import Bootstrap, interval, time_blocks
from voronoicontour.contours.base import metadata, region, with_metadata
from voronoicontour.contours.construction.planes import even_with_axes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import from_log_space, log_axes, to_log_space
from voronoicontour.contours.metadata import Intervals, VoronoiOptions
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.quadrature import TOLERANCE, Quadrature
from voronoicontour.estimators.sample.empirical import Empirical, rows_of
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.fitting.fit import Fit, refit
from voronoicontour.geometry.cells.cell import Cell, correct_cell
from voronoicontour.geometry.cells.halfspaces import deepest_point
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.geometry.cells.polytope import Polytope, Region, region_of
from voronoicontour.geometry.directions import axis_directions, even_directions
from voronoicontour.geometry.hull import hull_planes
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.models.base import Model
from voronoicontour.naming import is_positive, match_variables
from voronoicontour.records.record import (
    Record,
    is_weighted_sample,
    row_weights,
    weights_are_counts,
)
from voronoicontour.summary import Summary, range_rows

# Maps how often each row is drawn to C(u) in the band's directions.
Replicate = Callable[[Ints], Floats]
Progress = Callable[[int, int], None]
Item = TypeVar("Item")


@dataclass(frozen=True, eq=False, repr=False)
class Band:
    """A contour with its confidence band, which holds in each direction separately.

    Attributes
    ----------
    inner, contour, outer : Contour
        The lower limit, the best estimate and the upper limit.
    level : float
        The confidence level, such as 0.95.
    """

    inner: Contour
    contour: Contour
    outer: Contour
    level: float

    def __repr__(self) -> str:
        limits = zip(self.contour.names, self.inner.bounds[1], self.outer.bounds[1], strict=True)
        spans = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, low, high in limits)
        return (
            f"{self.contour}\n{100 * self.level:g} % confidence band of each variable's largest "
            f"value: {spans}"
        )

    def _repr_html_(self) -> str:
        limits = np.array([self.inner.bounds[1], self.outer.bounds[1]])
        title = f"{100 * self.level:g} % confidence band of each variable's largest value"
        rows = range_rows(self.contour.names, self.contour.units, limits)
        return self.contour._repr_html_() + Summary(title, rows).html()


def bootstrap_band(
    contour: Contour,
    record: Record,
    fit: Fit | None,
    level: float,
    bootstrap: Bootstrap,
    progress: Progress | None = None,
) -> Band:
    """Redo a contour's fit, tails, storm peaks or order statistics on resampled blocks."""
    replicates = bootstrap.count
    counts_states = (
        record.times is None and is_weighted_sample(record) and weights_are_counts(record)
    )
    if record.bins is not None or (counts_states and not metadata(contour).tail):
        raise ContourError(
            "A scatter table has no order in time, so it cannot be resampled for a confidence "
            "band. Leave out --confidence, or use the time series."
        )
    axes, own, dimension = log_axes(contour), to_log_space(contour), len(contour.names)
    outline = even_directions(dimension, 200) / np.ptp(own.bounds, axis=0)
    frame = whitening(region(own).furthest(outline))
    white = even_with_axes(frame, 120 if dimension == 2 else 300)
    normals = white @ frame.matrix
    reach, shift = own.support(normals), normals @ frame.centre
    assert own.probability is not None
    if sample := metadata(own).tail:
        tails = ExtendedRecord(sample)
        moves = tails.resample(normals, own.probability, bootstrap)
        if progress is not None:
            progress(replicates, replicates)
        counted = metadata(own).estimator == "empirical"
        estimate = reach if counted else tails.percentiles(normals, own.probability).offsets
    else:
        replicate = _make_replicate(fit, record, own, axes, normals, own.probability)
        places, draws = bootstrap.draws(time_blocks(record))
        counts = (each[places] for each in draws.astype(int))
        offsets = _run_replicates(replicate, _with_progress(counts, replicates, progress))
        estimate = replicate(np.ones(len(record), dtype=int))
        moves = offsets - estimate
    down, up = interval(moves, level)
    low, high = np.minimum(estimate + down, reach), np.maximum(estimate + up, reach)
    # The inner cell need not reach its own planes, so the intervals come from the axes' planes.
    rows = (frame.whiten_normals(np.eye(dimension)) @ white.T).argmax(axis=1)
    lengths = normals[rows].diagonal()
    tops = from_logs(np.array([low, high])[:, rows] / lengths, axes)
    if sample:
        own_tops = from_logs(estimate[rows] / lengths, axes)
        tops = tails.limits(own_tops, own.probability, level, bootstrap)
        low[rows], high[rows] = to_logs(tops, axes) * lengths
        low, high = np.minimum(low, reach), np.maximum(high, reach)

    def limit(offsets: Floats, side: str) -> Contour:
        shape = _limit_region(frame, white, offsets - shift, own, axes, outer=side == "outer")
        label = f"{side} {100 * level:g} %"
        origin = f"from {len(moves)} block-bootstrap replicates"
        note = f"The {side} limit of a {100 * level:g} % confidence band, {origin}."
        made = replace(own, _region=shape, validity=Validity(), error=Accuracy(), cell=None)
        made = with_metadata(replace(made, notes=(note,)), label=label, intervals=None)
        return from_log_space(made, axes)

    centre = with_metadata(contour, intervals=Intervals.of(level, contour.names, tops))
    return Band(limit(low, "inner"), centre, limit(high, "outer"), level)


def _with_progress(items: Iterable[Item], total: int, progress: Progress | None) -> Iterator[Item]:
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None:
            progress(done, total)


def _run_replicates(replicate: Replicate, resamples: Iterable[Ints]) -> Floats:
    offsets, failures = [], []
    for counts in resamples:
        try:
            # What a replicate would warn of has been said of the record itself.
            with collect_warnings():
                offsets.append(replicate(counts))
        except ContourError as error:
            failures.append(str(error))
    failed = f"{len(failures)} of {len(failures) + len(offsets)} bootstrap replicates failed"
    if len(failures) > len(offsets) / 9:
        raise ContourError(f"{failed}. The first: {failures[0]}")
    if failures:
        warn("resamples", f"{failed} and were left out. The first: {failures[0]}")
    return np.array(offsets)


def _make_replicate(
    fit: Fit | None,
    record: Record,
    contour: Contour,
    axes: tuple[int, ...],
    normals: Floats,
    probability: float,
) -> Replicate:
    def places(source: Model | Record) -> list[int]:
        return match_variables(source.names, source.units, contour.names, contour.units, "contour")

    if fit is not None:
        order = places(fit.model)
        for_model, in_logs = normals[:, order], tuple(order.index(axis) for axis in axes)

        def refit_offsets(counts: Ints) -> Floats:
            model: Model = refit(record, fit.structure, weights=counts * row_weights(record)).model
            model = log_source(model, in_logs) if axes else model
            quadrature = Quadrature(model, tolerance=max(0.02, TOLERANCE[len(model.names)]))
            return quadrature.percentiles(for_model, probability).offsets

        return refit_offsets
    for_record, options = normals[:, places(record)], metadata(contour).options
    assert isinstance(options, VoronoiOptions)
    sample = log_source(record, axes) if axes else record
    if options.estimator == "empirical" and sample.weights is not None:
        return lambda counts: (
            rows_of(_resampled(sample, counts)).percentiles(for_record, probability).offsets
        )
    if options.estimator == "empirical":
        draw = partial(np.repeat, sample.values, axis=0)
        return lambda counts: Empirical(draw(counts)).percentiles(for_record, probability).offsets
    # Storms are found once, in the true order of time, so the joins between blocks make none.
    route = Peaks(sample, options.storm_hours, options.peak_fraction, axes)
    rows = list(route.peak_rows(for_record))

    def peak_offsets(counts: Ints) -> Floats:
        drawn = [np.repeat(each, counts[each]) for each in rows]
        return route.return_values(for_record, drawn, probability).offsets

    return peak_offsets


def _resampled(record: Record, counts: Ints) -> Record:
    rows = np.repeat(np.arange(len(record)), counts)
    return Record(record.values[rows], record.names, weights=row_weights(record)[rows])


def _limit_region(
    frame: Whitening,
    white: Floats,
    offsets: Floats,
    contour: Contour,
    logs: tuple[int, ...],
    *,
    outer: bool,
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
        walls = axes, offsets[(axes @ white.T).argmax(axis=1)]
        # Like the contour of a record's tails, its band stays within the variables' own limits.
        cell = correct_cell(cell, walls, strict=metadata(contour).tail is not None)
    shape, origin = region_of(cell), frame.restore(cell.origin)
    if isinstance(shape, Polytope):
        normals, limits = frame.restore_planes(cell.directions, cell.offsets)
    elif outer:
        normals, limits = hull_planes(np.vstack([frame.restore(shape.vertices), contour.vertices]))
    else:
        return Surface.around(frame.restore(shape.vertices))
    # Reflecting the lower limit can go below zero, where a height, period or speed cannot be.
    low = contour.bounds[0]
    floored = (low >= 0) | np.array([is_positive(name) for name in contour.names])
    floored[list(logs)] = False
    normals = np.vstack([normals, -np.eye(len(low))[floored]])
    floors = np.minimum(low, 0) + 1e-13 * np.ptp(contour.bounds, axis=0)
    return region_of(Cell(normals, np.r_[limits, -floors[floored]], origin, "hull"))
