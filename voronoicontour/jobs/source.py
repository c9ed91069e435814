"""The first step of a job: its source opened, and for a record the route to its tail."""

import os
from dataclasses import dataclass, field, replace
from typing import TypeVar

from voronoicontour.climate.joint import count_storms, shortfall, with_margins
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour
from voronoicontour.design.time_dependence import Adjustment
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.sample.empirical import resolving_rows
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.fitting.fit import Fit
from voronoicontour.fitting.structures import default_structure
from voronoicontour.io.files import as_path, read_bytes
from voronoicontour.io.model_files import load_model
from voronoicontour.jobs import reading
from voronoicontour.jobs.fit import fit_and_diagnose
from voronoicontour.jobs.preparing import PreparedRecord, prepare_record
from voronoicontour.jobs.request import METHODS, Request
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import catalogue_names, model_from_table, model_to_table
from voronoicontour.models.samplers import Sampler
from voronoicontour.models.sources import check_distribution, check_model, is_distribution
from voronoicontour.naming import standard_name
from voronoicontour.records.hub_height import model_at_hub
from voronoicontour.records.options import SELECTION
from voronoicontour.records.record import Record, is_importance_sample, is_weighted_sample
from voronoicontour.records.subsets import Subset

_DATA_OPTIONS = (
    *SELECTION,
    *("as_basis", "columns", "tail", "structure", "fit"),
    *("storm_hours", "peak_fraction", "confidence", "months", "by"),
)
_MODEL_OPTIONS = ("structure", "fit", "estimator", "samples", "autocorrelation")
_Joint = TypeVar("_Joint", bound=Model | Sampler)
_LEAST_STORM_YEARS = 0.25
_PEAK_OPTIONS = ("storm_hours", "peak_fraction")


@dataclass
class Outcome:
    """The contours of a job, and what they were built from."""

    contours: list[Contour] = field(default_factory=list)
    model: Model | Sampler | None = None
    record: Record | None = None
    data: PreparedRecord | None = None
    tail: str | None = None
    fit: Fit | None = None
    diagnostics: Diagnostics | None = None
    bands: list[Band] = field(default_factory=list)
    adjustments: list[Adjustment] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # With months or sectors: each of them in order, and the rows of those with contours.
    subsets: list[Subset] = field(default_factory=list)
    own_rows: dict[str, Record] = field(default_factory=dict)


def is_model_source(source: str) -> bool:
    """Tell a catalogue name or a model file from a data file."""
    path = as_path(source)
    if source in catalogue_names() or path.suffix.lower() == ".toml":
        return True
    if not os.path.exists(path):
        return not path.suffix and len(path.parts) == 1
    return os.path.isfile(path) and b"[[variables]]" in read_bytes(path, 4000)


def with_state_hours(model: _Joint, hours: float | None) -> _Joint | Model:
    """Return a built-in model with another state duration; any other is left as it is."""
    if hours is None or not (table := model_to_table(model)):
        return model
    return model_from_table({**table, "state_hours": hours}, getattr(model, "name", ""))


def open_source(source: reading.JobSource, request: Request) -> Outcome:
    """Return an outcome that holds the source's model or record, and no contours yet."""
    paths = reading.paths_in(source)
    if is_distribution(source) or (len(paths) == 1 and is_model_source(paths[0])):
        model = load_model(paths[0]) if paths else check_distribution(source, "A contour")
        name = paths[0] if paths else "this"
        request.refuse(_DATA_OPTIONS, f"is for a data file, and {name} is a model")
        model = with_state_hours(model, request.state_hours)
        if request.hub_height is None:
            return Outcome(model=model)
        model = check_model(model, "A wind at hub height")
        at_hub, note = model_at_hub(model, request.hub_height, request.wind_height, request.shear)
        return Outcome(model=at_hub, notes=[note])
    if models := [path for path in paths if path in catalogue_names()]:
        raise ContourError(
            f"{models[0]} is a model, and only data files can be joined. Give one source, or use "
            "`batch` for a contour of each."
        )
    data = prepare_record(source, request)
    return Outcome(record=data.record, data=data)


def choose_tail(outcome: Outcome, request: Request) -> Outcome:
    """Choose the route from a record to C(u), and fit a model if that is the route."""
    if (record := outcome.record) is None:
        _check_events(request, "model")
        return outcome
    tail = request.tail or _implied_tail(record, request)
    if request.tail is None and tail == "states" and (reason := shortfall(record)):
        if not _can_count(record, request):
            return _fall_back(outcome, request, reason)
        tail = "empirical"
    _check_events(request, tail)
    outcome = replace(outcome, tail=tail, notes=list(outcome.notes))
    if request.state_hours not in (None, record.state_hours):
        if tail == "peaks" or request.events == "storms":
            reason = "would change the return period of storm peaks, which follows from the"
            request.refuse(("state_hours",), f"{reason} record's own times")
        outcome.notes.append(
            f"States are taken to last {request.state_hours:g} hours, though the rows are "
            f"{record.state_hours:.3g} hours apart."
        )
    if outcome.tail != "peaks":
        request.refuse(_PEAK_OPTIONS, "goes with --tail peaks")
    if outcome.tail != "model":
        request.refuse(_MODEL_OPTIONS, "needs a fitted model (--tail model)")
        if other := {name for name in request.method if METHODS[name].needs_model}:
            raise ContourError(f"--method {other.pop()} needs a fitted model. Use --tail model.")
        if tail == "states":
            outcome.record = (count_storms if request.events == "storms" else with_margins)(record)
        return outcome
    outcome.fit, outcome.diagnostics = fit_and_diagnose(record, request.structure, request.fit)
    outcome.model = with_state_hours(outcome.fit.model, request.state_hours)
    outcome.notes += outcome.fit.notes
    return outcome


def _check_events(request: Request, tail: str) -> None:
    """Refuse a return period that the route does not count."""
    by_storms = tail == "peaks" or request.has("autocorrelation")
    if request.events == "states" and by_storms:
        request.refuse(("events",), "states does not go with storm peaks or --autocorrelation")
    if request.events != "storms" or by_storms:
        return
    if tail != "states":
        raise ContourError(
            "--events storms needs a record with --tail states. A joint model has no order in "
            "time: give it --autocorrelation instead."
        )
    if min(request.years, default=1) < _LEAST_STORM_YEARS:
        raise ContourError(
            f"Storms run together at a return period of {min(request.years):g} years. With "
            f"--events storms, give {_LEAST_STORM_YEARS:g} or more."
        )


def _has_structure(record: Record) -> bool:
    return default_structure(tuple(map(standard_name, record.names))) is not None


def _implied_tail(record: Record, request: Request) -> str:
    """The tail of the states, unless an option belongs to another route."""
    methods = set(request.method) - {"voronoi"}
    if not _has_structure(record):
        methods.discard("direct-sampling")
    if methods or any(map(request.has, _MODEL_OPTIONS)) or record.bins is not None:
        return "model"
    return "peaks" if any(map(request.has, _PEAK_OPTIONS)) else "states"


def _can_count(record: Record, request: Request) -> bool:
    """Whether to count the rows of a record that has no tail to fit; too few are then refused."""
    if request.events == "storms" or record.bins is not None:
        return False
    if is_importance_sample(record) or (is_weighted_sample(record) and not _has_structure(record)):
        return True
    return bool(request.probability and resolving_rows(record, min(request.probability)))


def _fall_back(outcome: Outcome, request: Request, reason: str) -> Outcome:
    """Fall back on a route that needs less, and say so."""
    assert outcome.record is not None
    tail = "model" if _has_structure(outcome.record) and request.events != "storms" else "peaks"
    try:
        if tail == "peaks":
            Peaks(outcome.record).percentiles(outcome.record.values[:1], 1e-12)
        outcome = choose_tail(outcome, replace(request, tail=tail))
    except ContourError as error:
        raise ContourError(f"{reason}. Nor can --tail {tail} be used: {error}") from None
    warn("fallback", f"{reason}. So --tail {tail} is used instead.")
    return outcome
