"""The Voronoi contour: its options, and the `Contour` around what `construction` builds."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import as_points
from voronoicontour.choices import Correction, Engine, EstimatorName, Space
from voronoicontour.climate.extension import return_value
from voronoicontour.climate.margins import TAIL_SHARE
from voronoicontour.climate.resampling import CONFIDENCE
from voronoicontour.contours.base import metadata, with_metadata, with_notes
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.algorithm import Construction, check_correction, construct
from voronoicontour.contours.contour import Contour, constructed_contour
from voronoicontour.contours.log_space import SPACES, from_log_space
from voronoicontour.contours.metadata import Intervals, VoronoiOptions
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.logarithms import positive_axes, zero_levels
from voronoicontour.estimators.sample.empirical import RESOLVED
from voronoicontour.estimators.sources import (
    Labels,
    Source,
    estimator_at,
    make_estimator,
    weighted_source,
)
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.models.probability import check_probability
from voronoicontour.models.sources import is_distribution
from voronoicontour.records.record import Record
from voronoicontour.records.tables import as_record


class VoronoiKeywords(TypedDict, total=False):
    directions: int | ArrayLike | None
    weights: str | ArrayLike | None
    correction: Correction
    estimator: EstimatorName
    seed: int | None
    samples: int | None
    storm_hours: float | None
    peak_fraction: float | None
    origin: ArrayLike | None
    engine: Engine
    space: Space


@overload
def voronoi_contour(
    source: Source, probability: float, **options: Unpack[VoronoiKeywords]
) -> Contour: ...
@overload
def voronoi_contour(
    source: Source, probability: Sequence[float], **options: Unpack[VoronoiKeywords]
) -> list[Contour]: ...
def voronoi_contour(
    source: Source,
    probability: float | Sequence[float],
    *,
    directions: int | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    correction: Correction = "project",
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    origin: ArrayLike | None = None,
    engine: Engine = "auto",
    space: Space = "linear",
) -> Contour | list[Contour]:
    """Return the convex contour none of whose tangent planes is exceeded above the probability."""
    several = isinstance(probability, list | tuple) or np.ndim(probability) > 0
    probabilities = [check_probability(p) for p in (probability if several else [probability])]  # type: ignore[union-attr]
    check_choice("space", space, SPACES)
    make = partial(make_estimator, estimator=estimator, seed=seed, samples=samples)
    make = partial(make, storm_hours=storm_hours, peak_fraction=peak_fraction)
    source = weighted_source(source, weights)
    prepared, labels, axes, notes = _estimator_in_space(source, space, make)
    dimension = len(labels.names)
    check_correction(correction, dimension)
    chosen = choosing.checked_directions(directions, prepared, labels.names, engine)
    count = "given" if isinstance(chosen, np.ndarray) else chosen
    storms = storm_hours, peak_fraction
    options = VoronoiOptions(count, correction, prepared.name, seed, samples, *storms)
    if axes and origin is not None:
        origin = to_logs(as_points(origin, "origin", dimension)[0], axes)
    build = partial(
        construct, directions=chosen, origin=origin, engine=engine, correction=correction
    )
    built = _build_each(build, prepared, labels, options, probabilities, axes, notes)
    return built if several else built[0]


def record_contours(
    record: Record, probabilities: Sequence[float], logged: tuple[int, ...]
) -> list[Contour]:
    """Return a record's default contours, built in the logarithms of just these variables."""
    prepared, labels = make_estimator(record, "states", 0, logged=logged)
    options = VoronoiOptions(None, "project", prepared.name, 0, None, None, None)
    build = partial(construct, directions=None, origin=None, engine="auto", correction="project")
    notes = _log_notes(record, labels, logged) if logged else []
    return _build_each(build, prepared, labels, options, probabilities, logged, notes)


def _build_each(
    build: Callable[..., Construction],
    prepared: Estimator,
    labels: Labels,
    options: VoronoiOptions,
    probabilities: Sequence[float],
    axes: tuple[int, ...],
    notes: list[str],
) -> list[Contour]:
    built: dict[float, Contour] = {}
    fitted, inner = prepared if isinstance(prepared, ExtendedRecord) else None, None
    # A model's smallest probability needs the longest tables, which then serve the rest. A
    # record's contours are built outward instead, so that each can hold the one before.
    for p in sorted(set(probabilities), reverse=fitted is not None):
        estimator = estimator_at(prepared, p)
        counted = fitted is not None and estimator is not fitted
        if fitted and counted:
            inner = np.vstack([fitted.size_points(p), *([] if inner is None else [inner])])
        try:
            construction = build(estimator, p, inner=inner, keep_return_values=counted)
        except ContourError:
            _refuse_no_width(estimator, labels.names, p)
            raise
        own = replace(options, estimator=estimator.name)
        contour = constructed_contour(construction, estimator, labels, p, own)
        contour = _with_distribution(contour, fitted, p) if fitted else contour
        inner = contour.vertices if fitted and len(labels.names) <= 3 else None
        built[p] = from_log_space(with_notes(contour, *notes), axes)
    return [built[p] for p in probabilities]


def _refuse_no_width(estimator: Estimator, names: tuple[str, ...], probability: float) -> None:
    """Name a variable whose upper and lower quantiles coincide, as when it is mostly zero."""
    axes = axis_directions(len(names))
    upper, lower = np.split(estimator.percentiles(axes, probability).offsets, 2)
    flat = upper + lower <= 1e-9 * np.ptp(estimator.typical(), axis=0)
    if flat.any():
        name = names[flat.argmax()]
        raise ContourError(
            f"{name} has one value, such as zero, in most sea states, and exceeds it with a "
            f"probability below {probability:.3g}. So the contour has no width in {name}. Use a "
            f"smaller probability (a longer return period), or leave {name} out."
        ) from None


def _with_distribution(contour: Contour, record: ExtendedRecord, probability: float) -> Contour:
    """Add notes, the return values' intervals, and the sample that a saved contour keeps."""
    notes = [
        "Built from the record's own sea states, extrapolated by generalised Pareto tails fitted "
        f"to the outer {100 * TAIL_SHARE:g} % of each variable's values."
    ]
    tops = record.box(probability)[1]
    if metadata(contour).estimator == "empirical":
        tops = contour.bounds[1]
        notes = [
            f"Counted from the record's own sea states, since {RESOLVED} or more of them exceed "
            "each tangent. Only the intervals rest on fitted tails."
        ]
    elif steepness := record.sample.steepness:
        for name, column in steepness.periods:
            own = return_value(record.sample, column, probability)
            if from_logs(tops, record.logged)[column] > 1.001 * own:
                notes += [
                    f"The largest {name} is above its own return value, {own:.4g} s, since the "
                    "highest seas need longer periods to stay within the limiting steepness."
                ]
    if record.sample.durations is not None:
        contour = with_metadata(contour, events="storms")
        notes += [
            "Its return period is the mean time between storms that exceed a given tangent to the "
            "contour."
        ]
    limits = record.limits(from_logs(tops, record.logged), probability, CONFIDENCE)
    intervals = Intervals.of(CONFIDENCE, contour.names, limits)
    return with_metadata(with_notes(contour, *notes), intervals=intervals, tail=record.sample)


def _estimator_in_space(
    source: Source, space: str, make: Callable[..., tuple[Estimator, Labels]]
) -> tuple[Estimator, Labels, tuple[int, ...], list[str]]:
    """Return the estimator in the space, its labels, the logged variables, and notes on them."""
    if space == "linear" or isinstance(source, str | os.PathLike):
        return *make(source), (), []
    axes = positive_axes(source)
    prepared, labels = make(source, logged=axes)
    return prepared, labels, axes, _log_notes(source, labels, axes)


def _log_notes(source: Source, labels: Labels, axes: tuple[int, ...]) -> list[str]:
    names = [labels.names[axis] for axis in axes]
    response = " · ".join(map("{}^{}".format, names, "abcdefgh"))
    notes = [
        f"Built in the logarithms of {', '.join(names)}. Its probability holds for failure regions "
        f"that are convex in those, as for a response {response}; a limit that is linear in the "
        "variables themselves may be exceeded more often."
    ]
    if is_distribution(source):
        return notes
    return notes + [
        f"Zero has no logarithm, so {labels.names[axis]} = 0 was taken as {level:.3g}, half its "
        "smallest other value."
        for axis, level in zero_levels(as_record(source), axes).items()
    ]
