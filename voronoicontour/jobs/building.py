"""The one route from a request to its contours, for the command, a batch and Python alike."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from voronoicontour.analysis.calibration import CALIBRATED, calibrate
from voronoicontour.analysis.confidence import Band, Progress, bootstrap_band
from voronoicontour.analysis.dependence import adjust_for_autocorrelation
from voronoicontour.analysis.doubts import contour_doubts, too_steep
from voronoicontour.analysis.series import estimate_autocorrelation
from voronoicontour.contours.contour import Contour, annotated, is_slice
from voronoicontour.contours.convex import convex_contour
from voronoicontour.contours.density import highest_density_contour, isodensity_contour
from voronoicontour.contours.direct import direct_sampling_contour
from voronoicontour.contours.normalspace import iform_contour, isorm_contour
from voronoicontour.contours.steepness import cut_at_steepness
from voronoicontour.contours.voronoi import voronoi_contour
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.states import REPLICATES
from voronoicontour.jobs.fitting import in_record_order
from voronoicontour.jobs.opening import Outcome, opened, routed
from voronoicontour.jobs.opening import with_state_hours as with_state_hours
from voronoicontour.jobs.request import Request
from voronoicontour.models.probability import exceedance_probability
from voronoicontour.record import select

_BUILDERS: dict[str, Callable[..., Contour]] = {
    "iform": iform_contour,
    "isorm": isorm_contour,
    "direct-sampling": direct_sampling_contour,
    "highest-density": highest_density_contour,
    "isodensity": isodensity_contour,
}


def build(source: Any, request: Request, progress: Progress | None = None) -> Outcome:
    """Open the source, and build a contour for each method and each return period."""
    outcome = routed(opened(source, request), request)
    record = outcome.record
    hours = request.state_hours or getattr(record, "state_hours", None)
    hours = hours or getattr(outcome.model, "state_hours", None)
    if request.years and hours is None:
        raise ContourError(
            "--years needs the duration of a sea state, which the source does not give. Add "
            "--state-hours, or give --probability."
        )
    asked = [exceedance_probability(y, hours or 0) for y in request.years] or request.probability

    for method in dict.fromkeys(request.method):
        for contour in _contours(outcome, request, method, list(dict.fromkeys(asked))):
            contour = replace(contour, state_hours=hours)
            if record is not None:
                reading = {"columns": record.columns, "at": request.at, "tail": outcome.tail}
                contour = annotated(in_record_order(contour, record), data=reading)
                for doubt in contour_doubts(contour, record):
                    warn(doubt)
            if request.convex and method != "voronoi":
                contour = convex_contour(contour)
            if request.confidence is None or method != "voronoi":
                outcome.contours.append(_finished(contour, outcome, request))
                continue
            band = _band(contour, outcome, request, progress)
            outcome.bands.append(band)
            outcome.contours.append(band.contour)
    return outcome


def _band(contour: Contour, outcome: Outcome, request: Request, progress: Progress | None) -> Band:
    assert outcome.record is not None and request.confidence is not None
    count = REPLICATES if request.replicates is None else request.replicates
    band = bootstrap_band(
        contour, outcome.record, outcome.fit, request.confidence, count, request.seed, progress
    )
    return Band(
        _shaped(band.inner, outcome, request),
        _finished(band.contour, outcome, request),
        _shaped(band.outer, outcome, request),
        band.level,
    )


def _shaped(contour: Contour, outcome: Outcome, request: Request) -> Contour:
    """Take the slice, the projection and the cut that were asked for, in that order."""
    contour = part_of(contour, request.slice, request.project)
    if not request.steepness_cut:
        return contour
    record = None if is_slice(contour) else outcome.record
    states = None if record is None else select(record, contour.names, contour.units)
    return cut_at_steepness(contour, states)


def _finished(contour: Contour, outcome: Outcome, request: Request) -> Contour:
    contour = _shaped(contour, outcome, request)
    if outcome.record is None or request.steepness_cut:
        return contour
    # Any convex contour of a good record bridges the curved limit, so this is no warning.
    return annotated(contour, *too_steep(contour))


def part_of(
    contour: Contour, fixed: tuple[tuple[str, float], ...] | None, kept: tuple[str, ...] | None
) -> Contour:
    """Return the slice where some variables are fixed, and then its shadow on others."""
    contour = contour.slice(dict(fixed)) if fixed else contour
    return contour.project(kept) if kept else contour


def _contours(
    outcome: Outcome, request: Request, method: str, probabilities: list[float]
) -> list[Contour]:
    source = outcome.record if outcome.model is None else outcome.model
    options: dict[str, Any] = {}
    if method in ("voronoi", "direct-sampling"):
        options = {"seed": request.seed, **request.given("directions", "estimator", "samples")}
        options |= {"estimator": outcome.tail} if outcome.model is None else {}
    if method == "voronoi":
        options |= request.given("correction", "storm_hours", "peak_fraction", "space")
        if request.autocorrelation is None:
            return voronoi_contour(source, probabilities, **options)
        return _adjusted(outcome, request, probabilities, options)
    if method == "direct-sampling":
        request.refuse(("storm_hours", "peak_fraction"), "goes with --method voronoi alone")
        options["hull"] = not request.raw
    elif method in ("iform", "isorm"):
        options = request.given("points")
        options |= (
            {"order": [name.strip() for name in request.order.split(",")]} if request.order else {}
        )
    if request.calibrate and method in CALIBRATED:
        return [calibrate(source, p, method=method, **options).contour for p in probabilities]
    return [_BUILDERS[method](source, p, **options) for p in probabilities]


def _adjusted(
    outcome: Outcome, request: Request, probabilities: list[float], options: dict[str, Any]
) -> list[Contour]:
    rho: Any = request.autocorrelation
    if rho == "auto":
        if outcome.record is None:
            raise ContourError(
                "--autocorrelation auto needs a data file. For a model give ρ, as in 0.95."
            )
        rho = estimate_autocorrelation(outcome.record, outcome.model)
    elif outcome.record is not None and len(rho) == len(outcome.record.names) == len(
        outcome.model.names
    ):
        names = list(outcome.record.names)
        rho = (
            [rho[names.index(name)] for name in outcome.model.names]
            if set(names) == set(outcome.model.names)
            else rho
        )
    outcome.adjustments = [
        adjust_for_autocorrelation(
            outcome.model,
            p,
            rho,
            iterate=not request.once,
            step_hours=request.step_hours,
            **options,
        )
        for p in probabilities
    ]
    return [adjustment.contour for adjustment in outcome.adjustments]
