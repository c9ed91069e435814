"""The one route from a request to its contours, for the command, a batch and Python alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle

from voronoicontour.arrays import Floats, as_floats
from voronoicontour.checks.calibration import CALIBRATED, calibrate
from voronoicontour.checks.warnings import (
    contour_warnings,
    impossible_sea_warnings,
    steepness_notes,
)
from voronoicontour.climate.resampling import Bootstrap
from voronoicontour.climate.warnings import short_record_warnings
from voronoicontour.contours.base import metadata, with_metadata, with_notes
from voronoicontour.contours.bearings import note_bearings
from voronoicontour.contours.confidence import Band, Progress, bootstrap_band
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import ModelAtHub
from voronoicontour.contours.methods.convex import convex_contour
from voronoicontour.contours.methods.voronoi import voronoi_contour
from voronoicontour.contours.steepness import cut_at_steepness
from voronoicontour.contours.summary import short_label
from voronoicontour.design.autocorrelation import estimate_autocorrelation
from voronoicontour.design.basis.contours import basis_contours, cut_as_basis
from voronoicontour.design.time_dependence import adjust_for_autocorrelation
from voronoicontour.errors import ContourError, collect_warnings, warn, warn_of
from voronoicontour.jobs.fit import in_record_order
from voronoicontour.jobs.reading import JobSource, open_climate, with_its_options
from voronoicontour.jobs.request import METHODS, Request
from voronoicontour.jobs.source import Outcome, choose_tail, open_source
from voronoicontour.jobs.subsets import SubsetRows, nest_in_whole, split_record
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import model_to_table
from voronoicontour.models.probability import exceedance_probability, return_years
from voronoicontour.models.sources import check_model
from voronoicontour.records.hub_height import HubHeightModel, find_wind
from voronoicontour.records.record import Record, select


def build(source: JobSource, request: Request, progress: Progress | None = None) -> Outcome:
    """Open the source, and build a contour for each subset, method and return period."""
    request = with_its_options(source := open_climate(source), request)
    outcome = open_source(source, request)
    if request.has("by") or request.has("months"):
        return _build_subsets(source, outcome, request, progress)
    outcome = choose_tail(outcome, request)
    results = list(_build_results(outcome, request, _probabilities(outcome, request), progress))
    for result in results:
        _add_result(outcome, result, outcome.record, request, several=len(results) > 1)
    return outcome


def _state_hours(outcome: Outcome, request: Request) -> float | None:
    sources = (request, outcome.record, outcome.model)
    return next(filter(None, (getattr(each, "state_hours", None) for each in sources)), None)


def _probabilities(outcome: Outcome, request: Request) -> list[float]:
    if not request.years:
        return list(dict.fromkeys(request.probability))
    if (hours := _state_hours(outcome, request)) is None:
        raise ContourError(
            "--years needs the duration of a sea state, which the source does not give. Add "
            "--state-hours, or give --probability."
        )
    return [exceedance_probability(years, hours) for years in dict.fromkeys(request.years)]


def _build_results(
    outcome: Outcome, request: Request, probabilities: list[float], progress: Progress | None
) -> Iterator[Contour | Band]:
    """Yield each method's whole contours, in their bands where those were asked for."""
    record = outcome.record
    for method in dict.fromkeys(request.method):
        for contour in _build_method(outcome, request, method, probabilities):
            contour = _with_origin(contour, outcome, request)
            if request.convex and method != "voronoi":
                contour = convex_contour(contour)
            if record is None or request.confidence is None or method != "voronoi":
                yield contour
                continue
            bootstrap = Bootstrap.of(request.replicates, request.seed)
            yield bootstrap_band(
                contour, record, outcome.fit, request.confidence, bootstrap, progress
            )


def _with_origin(contour: Contour, outcome: Outcome, request: Request) -> Contour:
    """Note how the source was read, so that data to check against are read in the same way."""
    contour, hub = replace(contour, state_hours=_state_hours(outcome, request)), request.hub_options
    if isinstance(outcome.model, HubHeightModel):
        table = model_to_table(outcome.model.model)
        contour = with_metadata(contour, model_at_hub=ModelAtHub(model=table, **hub))
    if outcome.record is None or (data := outcome.data) is None:
        return with_notes(contour, *outcome.notes)
    read = data.describe(request, outcome.tail)
    contour = with_metadata(in_record_order(contour, outcome.record), data=read)
    return with_metadata(contour, angles=data.angles) if data.angles else contour


def _build_subsets(
    source: JobSource, outcome: Outcome, request: Request, progress: Progress | None
) -> Outcome:
    """Build the contours of all the states, and then each month's or sector's within them."""
    assert outcome.data is not None
    asked = _probabilities(outcome, request)
    parts = split_record(outcome.data, request)
    lacking = tuple(part.subset for part in parts if part.subset.reason)
    count = len(parts) - len(lacking)
    asked = [p / count for p in asked] if request.combined else asked
    whole = choose_tail(_all_rows(source, outcome, request), request)
    wholes = _whole_results(whole, outcome, request, asked)
    for done, part in enumerate(parts, 1):
        outcome.subsets.append(part.subset)
        if part.own is not None and not part.subset.reason:
            outcome.own_rows[part.subset.name] = part.own
            results = _subset_results(part, whole, outcome, request, asked)
            for result, limit, p in zip(results, wholes, cycle(asked), strict=False):
                subset = replace(part.subset, combined=p * count, lacking=lacking)
                nested = nest_in_whole(result, limit, subset, p)
                _add_result(outcome, nested, part.own, request, several=True)
        if progress is not None and len(parts) > 1:
            progress(done, len(parts))
    return outcome


def _whole_results(
    whole: Outcome, outcome: Outcome, request: Request, probabilities: list[float]
) -> list[Contour | Band]:
    """Build the contours of all the states; their route becomes that of the subsets too."""
    assert outcome.record is not None
    results = list(_build_results(whole, request, probabilities, None))
    years = return_years(min(probabilities), _state_hours(whole, request))
    warn_of(short_record_warnings(outcome.record, years))
    outcome.tail, outcome.notes = whole.tail, list(whole.notes)
    if own := {"states": "tail", "model": "fit"}.get(str(whole.tail)):
        outcome.notes += [
            f"Each month, season or sector has its own {own}, which also draws on the others' sea "
            "states."
        ]
    return results


def _subset_results(
    part: SubsetRows, whole: Outcome, outcome: Outcome, request: Request, probabilities: list[float]
) -> list[Contour | Band]:
    with _prefix_messages(part.subset.name):
        alone = Outcome(record=part.record(whole), data=outcome.data)
        alone = choose_tail(alone, replace(request, tail=outcome.tail))
        own = [part.probability(p) for p in probabilities]
        return list(_build_results(alone, request, own, None))


def _all_rows(source: JobSource, outcome: Outcome, request: Request) -> Outcome:
    """Return the source of the whole's contour, which keeps the rows that have no direction."""
    assert outcome.data is not None
    if (splitter := outcome.data.splitter) is None or not splitter.others:
        return outcome
    unsplit = replace(request, by=None, sectors=None, combined=False)
    with collect_warnings():
        return open_source(source, replace(unsplit, columns=",".join(splitter.others)))


@contextmanager
def _prefix_messages(name: str) -> Iterator[None]:
    """Start each warning or error of a subset with its name."""
    try:
        with collect_warnings() as messages:
            yield
    except ContourError as error:
        raise ContourError(f"{name}: {error}") from None
    warn_of(each.about(name) for each in messages)


def _add_result(
    outcome: Outcome,
    result: Contour | Band,
    record: Record | None,
    request: Request,
    *,
    several: bool,
) -> None:
    """Warn where a contour disagrees with the record, slice or cut it, and add it to `outcome`."""
    whole = result.contour if isinstance(result, Band) else result
    messages = [] if record is None else contour_warnings(whole, record)
    if isinstance(result, Band) and not impossible_sea_warnings(whole):
        messages += [each.about("Outer limit") for each in impossible_sea_warnings(result.outer)]
    warn_of(each.about(short_label(whole)) if several else each for each in messages)
    contour = _slice_and_cut(note_bearings(whole), record, request)
    if record is not None and not (request.steepness_cut or request.as_basis):
        # Every convex contour of a good record bridges the curved limit, so this is no warning.
        contour = with_notes(contour, *steepness_notes(contour))
    outcome.contours.append(contour)
    if isinstance(result, Band):
        inner, outer = (_slice_and_cut(c, record, request) for c in (result.inner, result.outer))
        outcome.bands.append(Band(inner, contour, outer, result.level))


def _slice_and_cut(contour: Contour, record: Record | None, request: Request) -> Contour:
    """Take the slice, the projection and the cut that were asked for, in that order."""
    contour = part_of(contour, request.slice, request.project)
    if request.as_basis and record is not None:
        return cut_as_basis(contour, record)
    if not request.steepness_cut:
        return contour
    if record is None or metadata(contour).is_slice:
        return cut_at_steepness(contour)
    return cut_at_steepness(contour, select(record, contour.names, contour.units))


def part_of(
    contour: Contour, fixed: tuple[tuple[str, float], ...] | None, kept: tuple[str, ...] | None
) -> Contour:
    """Return the slice where some variables are fixed, and then its shadow on others."""
    contour = contour.slice(dict(fixed)) if fixed else contour
    return contour.project(kept) if kept else contour


def _build_method(
    outcome: Outcome, request: Request, name: str, probabilities: list[float]
) -> list[Contour]:
    """Call one method's builder with the options that it accepts, for each probability."""
    method, source = METHODS[name], outcome.record if outcome.model is None else outcome.model
    assert source is not None
    if request.as_basis and outcome.record is not None:
        if len(names := outcome.record.names) == 2 and find_wind(names) is not None:
            warn(
                "assumed",
                "This is the contour of a basis with no period. One that has a period projects its "
                "3-D contour instead: for that, add the period to --columns, and use --project.",
            )
        return basis_contours(outcome.record, probabilities)
    options = request.given(*set(method.options) - {"autocorrelation", "confidence", "raw"})
    if not method.needs_model:
        options["seed"] = request.seed
        options |= {"estimator": outcome.tail} if outcome.model is None else {}
    if order := options.pop("order", None):
        options["order"] = [variable.strip() for variable in order.split(",")]
    if name == "voronoi":
        options |= request.given("storm_hours", "peak_fraction")
        if request.autocorrelation is None:
            return voronoi_contour(source, probabilities, **options)
        model = check_model(outcome.model, "Autocorrelation")
        rho = _autocorrelation(request.autocorrelation, model, outcome.record)
        options |= {"iterate": not request.once, "step_hours": request.step_hours}
        outcome.adjustments = [
            adjust_for_autocorrelation(model, p, rho, **options) for p in probabilities
        ]
        return [adjustment.contour for adjustment in outcome.adjustments]
    if name == "direct-sampling":
        request.refuse(("storm_hours", "peak_fraction"), "goes with --method voronoi alone")
        options["hull"] = not request.raw
    if request.calibrate and name in CALIBRATED and outcome.model is not None:
        model = check_model(outcome.model, "Calibration")
        options["method"] = name
        return [calibrate(model, p, **options).contour for p in probabilities]
    return [method.builder(source, p, **options) for p in probabilities]


def _autocorrelation(given: tuple[float, ...] | str, model: Model, record: Record | None) -> Floats:
    """Return ρ in the model's order of variables; a user gives it in the record's."""
    if given == "auto":
        if record is None:
            raise ContourError(
                "--autocorrelation auto needs a data file. For a model give ρ, as in 0.95."
            )
        return estimate_autocorrelation(record, model)
    names = () if record is None else record.names
    if len(given) != len(names) or sorted(names) != sorted(model.names):
        return as_floats(given, "autocorrelation")
    return as_floats(given, "autocorrelation")[[names.index(name) for name in model.names]]
