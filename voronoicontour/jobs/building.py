"""The main job: from a catalogue name, a model file or data files to contours."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from voronoicontour.analysis.calibration import CALIBRATED, calibrate
from voronoicontour.analysis.confidence import Band, Progress, bootstrap_band
from voronoicontour.analysis.dependence import Adjustment, adjust_for_autocorrelation
from voronoicontour.analysis.doubts import contour_doubts
from voronoicontour.analysis.series import estimate_autocorrelation
from voronoicontour.contours.contour import Contour, annotated
from voronoicontour.contours.convex import convex_contour
from voronoicontour.contours.density import highest_density_contour, isodensity_contour
from voronoicontour.contours.direct import direct_sampling_contour
from voronoicontour.contours.normalspace import iform_contour, isorm_contour
from voronoicontour.contours.voronoi import voronoi_contour
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.peaks import Peaks
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.fitting.fit import Fit
from voronoicontour.fitting.structures import default_structure
from voronoicontour.io.files import as_path, read_bytes
from voronoicontour.io.models import load_model
from voronoicontour.io.records import read_record
from voronoicontour.jobs.fitting import fitted, in_record_order
from voronoicontour.jobs.request import Request
from voronoicontour.models.description import catalogue_names, model_from_table, model_to_table
from voronoicontour.models.probability import exceedance_probability
from voronoicontour.record import Record

_BUILDERS: dict[str, Any] = {
    "iform": iform_contour,
    "isorm": isorm_contour,
    "direct-sampling": direct_sampling_contour,
    "highest-density": highest_density_contour,
    "isodensity": isodensity_contour,
}
_DATA_OPTIONS = (
    "columns",
    "at",
    "tail",
    "structure",
    "fit",
    "storm_hours",
    "peak_fraction",
    "confidence",
)


@dataclass
class Outcome:
    """The contours of a job, and what they were built from."""

    contours: list[Contour] = field(default_factory=list)
    model: Any = None
    record: Record | None = None
    tail: str | None = None
    fit: Fit | None = None
    diagnostics: Diagnostics | None = None
    bands: list[Band] = field(default_factory=list)
    adjustments: list[Adjustment] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def is_model_source(source: str) -> bool:
    """Tell a catalogue name or a model file from a data file."""
    path = as_path(source)
    if source in catalogue_names() or path.suffix.lower() == ".toml":
        return True
    if not os.path.exists(path):
        return not path.suffix and len(path.parts) == 1
    return os.path.isfile(path) and b"[[variables]]" in read_bytes(path, 4000)


def with_state_hours(model: Any, hours: float | None) -> Any:
    """Return a built-in model with another state duration."""
    if hours is None:
        return model
    return model_from_table({**(model_to_table(model) or {}), "state_hours": hours}, model.name)


def build(sources: Sequence[str], request: Request, progress: Progress | None = None) -> Outcome:
    """Read the source, and build a contour for each method and each return period."""
    if len(sources) == 1 and is_model_source(sources[0]):
        outcome = Outcome(model=with_state_hours(load_model(sources[0]), request.state_hours))
        request.refuse(_DATA_OPTIONS, f"is for a data file, and {sources[0]} is a model")
        hours = outcome.model.state_hours
    elif models := [source for source in sources if source in catalogue_names()]:
        raise ContourError(
            f"{models[0]} is a model, and only data files can be joined. Give one source, or use "
            "`batch` for a contour of each."
        )
    else:
        record = read_record(list(sources), columns=request.columns, at=request.at)
        outcome = _from_record(record, request)
        hours = (
            request.state_hours or record.state_hours or getattr(outcome.model, "state_hours", None)
        )
    if request.years and hours is None:
        raise ContourError(
            f"--years needs the duration of a sea state, which {sources[0]} does not give. "
            "Add --state-hours, or give --probability."
        )
    probabilities = [exceedance_probability(y, hours) for y in request.years] or list(
        request.probability
    )

    for method in dict.fromkeys(request.method):
        for contour in _contours(outcome, request, method, list(dict.fromkeys(probabilities))):
            contour = replace(contour, state_hours=hours)
            if outcome.record is not None:
                reading = {
                    "columns": outcome.record.columns,
                    "at": request.at,
                    "tail": outcome.tail,
                }
                contour = annotated(in_record_order(contour, outcome.record), data=reading)
                for doubt in contour_doubts(contour, outcome.record):
                    warn(doubt)
            outcome.contours.append(
                convex_contour(contour) if request.convex and method != "voronoi" else contour
            )
    if request.confidence is not None and (data := outcome.record) is not None:
        route = (
            Peaks(data, request.storm_hours, request.peak_fraction)
            if outcome.tail == "peaks"
            else outcome.fit
        )
        replicates = 200 if request.replicates is None else request.replicates
        outcome.bands = [
            bootstrap_band(
                contour, data, route, request.confidence, replicates, request.seed, progress
            )
            for contour in outcome.contours
            if contour.method == "voronoi"
        ]
    return outcome


def _from_record(record: Record, request: Request) -> Outcome:
    outcome = Outcome(record=record, tail=request.tail)
    if request.state_hours is not None and record.state_hours is None:
        outcome.record = record = replace(record, state_hours=request.state_hours)
    if request.tail is None:
        covered = request.structure is not None or default_structure(record.names) is not None
        outcome.tail = "model" if covered else "peaks"
        if not covered:
            outcome.notes.append(
                f"No ready model structure covers {', '.join(record.names)}, so storm peaks are "
                "used."
            )
    if request.state_hours not in (None, record.state_hours):
        if outcome.tail == "peaks":
            request.refuse(
                ("state_hours",),
                "would change the return period of storm peaks, which follows from the record's "
                "own times",
            )
        outcome.notes.append(
            f"States are taken to last {request.state_hours:g} hours, though the rows are "
            f"{record.state_hours:.3g} apart."
        )
    if outcome.tail != "peaks":
        request.refuse(("storm_hours", "peak_fraction"), "goes with --tail peaks")
    if outcome.tail != "model":
        request.refuse(
            ("structure", "fit", "estimator", "samples", "autocorrelation"),
            "needs a fitted model (--tail model)",
        )
        if other := set(request.method) - {"voronoi", "direct-sampling"}:
            raise ContourError(f"--method {other.pop()} needs a fitted model. Use --tail model.")
        return outcome
    outcome.fit, outcome.diagnostics = fitted(record, request.structure, request.fit)
    outcome.model = with_state_hours(outcome.fit.model, request.state_hours)
    outcome.notes += outcome.fit.notes
    return outcome


def _contours(
    outcome: Outcome, request: Request, method: str, probabilities: list[float]
) -> list[Contour]:
    source = outcome.record if outcome.model is None else outcome.model
    options: dict[str, Any] = {}
    if method in ("voronoi", "direct-sampling"):
        options = {"seed": request.seed, **request.given("directions", "estimator", "samples")}
        options |= {"estimator": outcome.tail} if outcome.model is None else {}
    if method == "voronoi":
        options |= request.given("correction", "storm_hours", "peak_fraction")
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
