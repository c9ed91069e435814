"""A response on a contour beside its true long-term value."""

from dataclasses import asdict, dataclass, replace

from voronoicontour.arrays import as_floats
from voronoicontour.checks.assessment import state_hours_for
from voronoicontour.checks.verdict import TOLERANCE
from voronoicontour.checks.warnings import short_record_warnings
from voronoicontour.contours import summary
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import Summary, describe_state, number
from voronoicontour.design import responses
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.tails.estimator import ExtendedRecord
from voronoicontour.estimators.tails.sample import sample_of
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import Model
from voronoicontour.models.probability import describe_probability, return_years
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record


@dataclass(frozen=True)
class CapacityCheck:
    """How often a capacity is exceeded over all sea states, by the source named in `basis`."""

    basis: str
    long_term: float | None  # the response that is exceeded with the target probability
    capacity: float
    failure_probability: float
    failure_years: float | None
    safe: bool | None


@dataclass(frozen=True)
class ResponseResult:
    """The largest response on a contour, and the state `point` that gives it."""

    value: float
    names: tuple[str, ...]
    units: tuple[str, ...]
    point: list[float]
    target: float | None
    state_hours: float | None
    check: CapacityCheck | None = None

    def to_json(self) -> JsonObject:
        """Return the keys of `response --json`, with those of any check at the top level."""
        table = asdict(self)
        check = table.pop("check")
        return table | (check or {})


def evaluate_response(
    contour: Contour,
    formula: str,
    model: Model | None,
    record: Record | None,
    capacity: float | None,
) -> ResponseResult:
    """Return the largest response, and how often a capacity is exceeded if anything can tell.

    That is the record, or else the model, or else the tail that the contour's file holds.
    """
    source = model if record is None else record
    if source is not None:
        places = match_variables(contour.names, contour.units, source.names, source.units, "source")
        contour = replace(contour, names=tuple(source.names[place] for place in places))
    largest = responses.max_response(contour, formula)
    target = summary.target_probability(contour)
    hours = state_hours_for(contour, model) or getattr(record, "state_hours", None)
    if target and hours and record is not None and record.state_hours:
        # The same return period, in the record's own states.
        target, hours = target * (record.state_hours / hours), record.state_hours
    hours = summary.calendar_hours(contour, hours)
    point = largest.point.tolist()
    result = ResponseResult(largest.value, contour.names, contour.units, point, target, hours)
    sample = metadata(contour).tail if record is None else sample_of(record)
    if source is None and sample is None and capacity is None:
        return result
    capacity = largest.value if capacity is None else float(as_floats(capacity, "capacity"))
    if record is None and model is not None:
        basis, failure = "the model", responses.failure_probability(model, formula, capacity)
        long_term = responses.long_term_response(model, formula, target) if target else None
        error = 0.0
    elif sample is not None:
        where = "kept in the contour's file" if record is None else f"in {record.source}"
        basis, extended = (
            f"the record {where}, extended into one distribution",
            ExtendedRecord(sample),
        )
        names = contour.names if record is None else record.names
        values = responses.response_function(formula, names)(extended.states)
        failure, error = extended.probability(values, capacity)
        long_term = extended.level(values, target) if target else None
        if record is not None and record.weights is None:
            for message in short_record_warnings(record, return_years(target, hours), "response"):
                warn(message)
    else:
        raise ContourError(
            "The failure probability of a capacity needs a model or data. Add --model or --data."
        )
    safe = failure - error <= target * (1 + TOLERANCE) if target else None
    check = CapacityCheck(basis, long_term, capacity, failure, return_years(failure, hours), safe)
    return replace(result, check=check)


def response_summary(result: ResponseResult) -> Summary:
    """Put a response and its capacity check into words."""
    title = f"The largest response on the contour is {number(result.value)}"
    rows = [("Sea state", describe_state(result.names, result.units, result.point))]
    if (check := result.check) is None:
        rows.append(("All sea states", "not known from this file; add --data or --model"))
        return Summary(title, rows)

    def exceedance(level: float, probability: float) -> str:
        how_often = describe_probability(probability, result.state_hours)
        return f"{number(level)} is exceeded with probability {how_often}"

    if result.target and check.long_term is not None:
        rows.append(("All sea states", exceedance(check.long_term, result.target)))
    failure = exceedance(check.capacity, check.failure_probability)
    rows.append(("Failure", f"a capacity of {failure}"))
    if result.target:
        verdict = "safe" if check.safe else "NOT SAFE"
        ratio = check.failure_probability / result.target
        fails = f"it fails {ratio:.3g} times as often as the target allows"
        fails += ", within the numerical error" * bool(check.safe and ratio > 1 + TOLERANCE)
        rows.append(("Verdict", f"that capacity is {verdict}: {fails}"))
    return Summary(title, [*rows, ("Rests on", check.basis)])
