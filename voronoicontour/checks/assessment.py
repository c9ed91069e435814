"""`assess`: measure the real exceedance probability of any contour, and judge it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from scipy import special

from voronoicontour.arrays import as_count, read_only
from voronoicontour.checks.comparison import compare_with_tail, fitted_tail
from voronoicontour.checks.criterion import Criterion, criterion_of, sides_of
from voronoicontour.checks.exceedance import Integrator, borrow_names
from voronoicontour.checks.hollows import find_hollows
from voronoicontour.checks.measurements import Measurements, Observed, Outcome
from voronoicontour.checks.own_fit import (
    has_its_return_values,
    is_own_model,
    is_own_record,
    is_whole_record,
)
from voronoicontour.checks.record_verdict import scatter_doubt
from voronoicontour.checks.sampled import SampleIntegrator, integrator_for
from voronoicontour.checks.storm_test import storm_test
from voronoicontour.checks.summary import assessment_summary
from voronoicontour.checks.validation import repair_contour, validate
from voronoicontour.checks.verdict import judge, misses
from voronoicontour.checks.worst_region import measure_by_model, measure_by_tail
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.selection import states_of_contour
from voronoicontour.contours.summary import calendar_hours, target_probability
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.model.monte_carlo import MAX_SIMULATED
from voronoicontour.geometry.shapes import Shape
from voronoicontour.keywords import for_reader
from voronoicontour.models.base import Model
from voronoicontour.models.probability import check_probability
from voronoicontour.models.samplers import Sampler
from voronoicontour.models.sources import Distribution, check_distribution
from voronoicontour.naming import match_variables
from voronoicontour.records.record import (
    Record,
    is_importance_sample,
    is_weighted_sample,
    select,
    states_covered,
)
from voronoicontour.records.tables import as_record

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Measurements):
    """Per-state probabilities of the sets outside a contour; None where one does not apply.

    Attributes
    ----------
    halfspace : float
        Of the worst supporting half-space.
    concave : float
        Of the worst maximal convex failure region in a hollow (2-D and 3-D).
    upper_bound : float
        A bound on that of any convex failure region (2-D and 3-D).
    total : float
        Of all states outside.
    marginal : tuple of float
        Of each variable exceeding its largest value on the contour.
    errors, return_periods : mapping
        By the names above: the numerical error, or from a sample four standard errors; and the
        period in years.
    direction : ndarray
        Of the worst half-space.
    regions : tuple of FailureRegion
        Those in the hollows, the most probable first.
    region_probabilities : tuple of float
    profile : Profile
        The bound along the contour, and its `peak`.
    geometry : Geometry
    observed : Observed
    target : float
    basis : {"model", "tail"} or None
        What the probabilities rest on; "tail" is the record's, saved with the contour.
    worst, severe : Worst
        The region that decides the verdict, and the worst when calm states do not count. For a
        contour built in logarithms they are half-spaces of those.
    storms : StormTest
        The record's storms on each side, and whether they are too many.
    sides : tuple of SideTail
        The probability of exceeding each side, by the tail fitted to the record.
    repair : Repair
        Of a broken contour. All that was measured is then of its `contour`.
    notes : tuple of str
    outcome : {"pass", "inconclusive", "fail"}
        "fail" if the geometry is broken, or the model or the record shows that the contour is
        exceeded too often. "pass" if either shows that it is not, and neither speaks against it.
        Otherwise "inconclusive", which includes a contour that agrees with the fit that built it.
    passed : bool
        True unless the outcome is "fail".
    verdict : str
        The reason for the outcome, in words.
    """

    @property
    def outcome(self) -> Outcome:
        return judge(self).outcome

    @property
    def passed(self) -> bool:
        return judge(self).passed

    @property
    def verdict(self) -> str:
        return for_reader(judge(self).text)

    def __repr__(self) -> str:
        return for_reader(assessment_summary(self, verbose=True).text())

    def _repr_html_(self) -> str:
        return assessment_summary(self, verbose=True).html()


def assess(
    contour: Contour | Shape,
    model: Distribution | None = None,
    *,
    data: Record | pd.DataFrame | ArrayLike | None = None,
    probability: float | None = None,
    severe: bool = False,
    samples: int | None = None,
    seed: int | None = None,
) -> Assessment:
    """Measure how much probability a contour really leaves outside, and judge it."""
    contour = as_contour(contour, "An assessment")
    if metadata(contour).is_slice and not (model is data is None):
        raise ContourError("A slice has no probability of its own. Assess the whole contour.")
    target = target_probability(contour) if probability is None else check_probability(probability)
    joint = None if model is None else check_distribution(model, "An assessment")
    if not isinstance(joint, Sampler) and (samples, seed) != (None, None):
        raise ContourError("--samples and --seed go with a sampler only. Leave them out.")
    if samples is not None:
        samples = as_count(samples, "number of samples", 100, MAX_SIMULATED)
    record = None if data is None else as_record(data)
    contour = borrow_names(contour, joint)
    geometry = validate(contour) if len(contour.names) <= 3 else None
    record = record and states_of_contour(contour, record)
    hours = state_hours_for(contour, joint) or (record.state_hours if record else None)
    hours = calendar_hours(contour, hours)
    result = Assessment(contour, geometry, target, hours, severe_only=bool(severe))
    if geometry is not None and not geometry.ok:
        if (repair := repair_contour(contour, geometry)) is None:
            return result
        result = replace(result, repair=repair)
    return _measure(result, joint, record, samples, seed)


def _measure(
    result: Assessment,
    model: Model | Sampler | None,
    record: Record | None,
    samples: int | None,
    seed: int | None,
) -> Assessment:
    """Add a sound contour's failure regions, its probabilities, and the record's evidence."""
    contour, geometry = result.measured, (result.repair or result).geometry
    criterion, sample = criterion_of(contour), metadata(contour).tail
    saved = ExtendedRecord(sample) if sample and model is None else None
    weighted = record if record and is_importance_sample(record) else None
    linear = working = None
    if (source := model or weighted) is not None:
        linear = integrator_for(contour, source, result.target, samples, seed)
    # With no model to weigh them, the hollows of a mesh matter only for counting storms in.
    storms_in_hollows = record is not None and not (criterion.logged or criterion.cut)
    if linear or len(contour.names) == 2 or storms_in_hollows:
        result = replace(result, regions=find_hollows(contour, geometry, linear))
    if linear is not None:
        working = linear.in_logs(criterion) if criterion.logged else linear
        result = measure_by_model(result, criterion, linear, working)
        if isinstance(linear, SampleIntegrator):
            result = replace(result, notes=(linear.describe(),), _sampled=True)
    elif saved and contour.probability:
        result = measure_by_tail(result, criterion, saved, contour.probability)
    own_rows = weighted is not None and model is None and is_whole_record(contour, weighted)
    own = result.basis == "tail" or own_rows or is_own_model(contour, model)
    result = replace(result, _own_fit=own)
    return result if record is None else _add_record(result, criterion, record, working, saved)


def _add_record(
    result: Assessment,
    criterion: Criterion,
    record: Record,
    integrator: Integrator | None,
    saved: ExtendedRecord | None,
) -> Assessment:
    """Add the states outside, the storm test, and the comparison with the record's tail."""
    contour = criterion.contour
    axes = match_variables(contour.names, contour.units, record.names, record.units, "data")
    observed = count_outside(contour, record, result.target, result.total)
    points = criterion.to_working_space(observed.states)
    sides = sides_of(criterion, [record.names[a] for a in axes], points)
    outside = points[observed.outside]
    calm = sides.calm(outside) | criterion.working_contour.contains(sides.raise_to_floors(outside))
    result = replace(result, observed=replace(observed, calm=int(calm.sum())))
    if isinstance(integrator, SampleIntegrator) and integrator.source is record:
        return result
    if record.bins is not None or is_weighted_sample(record):
        kind = "A weighted sample" if is_importance_sample(record) else "A scatter table"
        note = f"{kind} has no storms to count, so it can prevent a pass but not fail."
        doubt = scatter_doubt(contour, record, axes, result.target)
        return replace(result, notes=(*result.notes, note), _scatter_doubt=doubt)
    storms = storm_test(contour, record, result.target, result.regions)
    own = is_own_record(contour, record, observed.states)
    result = replace(result, storms=storms, _own_record=own)
    # A month or a sector was fitted with its neighbours' help, which only the saved tail has.
    reuse = own and is_whole_record(contour, record)
    tail = saved if saved and reuse else fitted_tail(criterion, record, axes)
    if isinstance(tail, str):
        return replace(result, notes=(*result.notes, f"{tail}, so no side has a return period."))
    own = own or has_its_return_values(criterion, tail, result.target)
    named = [side.normal for side in storms.sides if side.doubted]
    named += [w.normal for w in (result.severe, result.worst) if w and misses(result, w)]
    found = compare_with_tail(
        criterion,
        tail,
        sides,
        result.target,
        record=record,
        points=None if own else points,
        hollows=result.regions,
        named=[normal for normal in named if normal is not None],
    )
    if integrator is not None:
        found = found.with_model(lambda normals: integrator.halfspace_exceedance(normals)[0])
    return replace(result, sides=found.sides, _comparison=found, _own_record=own)


def state_hours_for(contour: Contour, model: Model | Sampler | Record | None) -> float | None:
    """Return the duration that turns the model's probabilities into return periods."""
    hours = getattr(model, "state_hours", None)
    if hours and contour.state_hours and hours != contour.state_hours:
        warn(
            "assumed",
            f"The contour was built for {contour.state_hours:g}-hour states, but the model has "
            f"{hours:g}-hour ones, which set the return periods here.",
        )
    return hours or contour.state_hours


def count_outside(
    contour: Contour,
    data: Record | pd.DataFrame | ArrayLike,
    target: float | None,
    total: float | None = None,
) -> Observed:
    """Find the states outside, and how many the total probability outside would give."""
    record = as_record(data)
    states = select(record, contour.names, contour.units)
    if total is None and target is not None:
        # With no model, take the ratio of total to half-space probability of a Gaussian.
        by_total = contour.method in ("isorm", "highest-density")
        gaussian = special.chdtrc(len(contour.names), special.ndtri(target) ** 2)
        total = target if by_total else float(gaussian)
    # A storm has many states, so a contour that counts storms expects no set number outside.
    total = None if metadata(contour).events else total
    counted = record.weights is None or metadata(contour).subset
    covered = len(states) if counted else states_covered(record)
    of_states = record.bins is None and not is_weighted_sample(record)
    expected = total * covered if total is not None and of_states else None
    return Observed(read_only(states), read_only(~contour.contains(states), bool), expected)
