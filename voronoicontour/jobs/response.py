"""A response on a contour beside its true long-term value."""

from dataclasses import replace
from functools import partial
from typing import Any

from voronoicontour.arrays import as_floats
from voronoicontour.checks.assessment import state_hours_for
from voronoicontour.checks.verdict import TOLERANCE
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import (
    Summary,
    calendar_hours,
    describe_state,
    number,
    target_probability,
)
from voronoicontour.design.responses import (
    failure_probability,
    long_term_response,
    max_response,
    response_function,
)
from voronoicontour.errors import ContourError
from voronoicontour.estimators.tails.series import series_exceedance, series_level
from voronoicontour.geometry.cells.logarithms import from_logs
from voronoicontour.models.probability import describe_probability, return_years
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record


def response_facts(
    contour: Contour, formula: str, model: Any, record: Record | None, capacity: float | None
) -> dict[str, Any]:
    """Return the largest response, and how often a capacity is exceeded if anything can tell.

    That is the record, or else the model, or else the tail that the contour's file holds.
    """
    source = model if record is None else record
    if source is not None:
        places = match_variables(contour.names, contour.units, source.names, source.units, "source")
        contour = replace(contour, names=tuple(source.names[place] for place in places))
    largest = max_response(contour, formula)
    target = target_probability(contour)
    hours = state_hours_for(contour, model) or getattr(record, "state_hours", None)
    if target and hours and record is not None and record.state_hours:
        # The same return period, in the record's own states.
        target, hours = target * (record.state_hours / hours), record.state_hours
    hours = calendar_hours(contour, hours)
    facts = {
        "value": largest.value,
        "names": contour.names,
        "units": contour.units,
        "point": largest.point.tolist(),
        "target": target,
        "state_hours": hours,
    }
    if source is not None:
        basis = "the model" if record is None else f"the response's own tail in {record.source}"
        level = partial(long_term_response, source, formula)
        exceedance = partial(failure_probability, source, formula)
    elif sample := metadata(contour).tail:
        basis = "the record's tail, as kept in the contour's file; --data uses all its states"
        series = response_function(formula, contour.names)(from_logs(sample.values, sample.logged))
        level = partial(series_level, sample, series)
        exceedance = partial(series_exceedance, sample, series)
    elif capacity is None:
        return facts
    else:
        raise ContourError(
            "The failure probability of a capacity needs a model or data. Add --model or --data."
        )
    capacity = largest.value if capacity is None else float(as_floats(capacity, "capacity"))
    failure = exceedance(capacity)
    return facts | {
        "basis": basis,
        "long_term": target and level(target),
        "capacity": capacity,
        "failure_probability": failure,
        "failure_years": return_years(failure, hours),
        "safe": target and failure <= target * (1 + TOLERANCE),
    }


def response_summary(facts: dict[str, Any]) -> Summary:
    """Put `response_facts` into words."""
    rows = [("Sea state", describe_state(facts["names"], facts["units"], facts["point"]))]
    if facts.get("long_term") is not None:
        level = describe_probability(facts["target"], facts["state_hours"])
        rows.append(
            ("All sea states", f"{number(facts['long_term'])} is exceeded with probability {level}")
        )
    if "capacity" in facts:
        failure = describe_probability(facts["failure_probability"], facts["state_hours"])
        rows.append(
            (
                "Failure",
                f"a capacity of {number(facts['capacity'])} is exceeded with probability {failure}",
            )
        )
    if facts.get("safe") is not None:
        ratio = facts["failure_probability"] / facts["target"]
        rows.append(
            (
                "Verdict",
                f"that capacity is {'safe' if facts['safe'] else 'NOT SAFE'}: it fails {ratio:.3g} "
                "times as often as the target allows",
            )
        )
    if "basis" in facts:
        rows.append(("Rests on", facts["basis"]))
    else:
        rows.append(("All sea states", "not known from this file; add --data or --model"))
    return Summary(f"The largest response on the contour is {number(facts['value'])}", rows)
