"""A response on a contour beside its true long-term value."""

from dataclasses import replace
from typing import Any

from voronoicontour.analysis.assessment import state_hours_for
from voronoicontour.analysis.responses import failure_probability, long_term_response, max_response
from voronoicontour.analysis.verdict import TOLERANCE
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import Summary, number, state_words, target_probability
from voronoicontour.models.probability import describe_probability, return_years
from voronoicontour.naming import match_variables


def response_facts(
    contour: Contour, formula: str, model: Any, capacity: float | None
) -> dict[str, Any]:
    """Return the largest response and, given a model, how often a capacity is exceeded."""
    if model is not None:
        places = match_variables(contour.names, contour.units, model.names, model.units, "model")
        contour = replace(contour, names=tuple(model.names[place] for place in places))
    largest = max_response(contour, formula)
    target = target_probability(contour)
    hours = state_hours_for(contour, model)
    facts = {
        "value": largest.value,
        "names": contour.names,
        "units": contour.units,
        "point": largest.point.tolist(),
        "target": target,
        "state_hours": hours,
    }
    if model is None:
        return facts
    capacity = largest.value if capacity is None else capacity
    failure = failure_probability(model, formula, capacity)
    return facts | {
        "long_term": target and long_term_response(model, formula, target),
        "capacity": capacity,
        "failure_probability": failure,
        "failure_years": return_years(failure, hours),
        "safe": target and failure <= target * (1 + TOLERANCE),
    }


def response_summary(facts: dict[str, Any]) -> Summary:
    """Put `response_facts` into words."""
    rows = [("Sea state", state_words(facts["names"], facts["units"], facts["point"]))]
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
    return Summary(f"The largest response on the contour is {number(facts['value'])}", rows)
