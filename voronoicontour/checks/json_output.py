"""An assessment as plain data, for JSON."""

from collections import Counter

from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.comparison import LEVEL
from voronoicontour.checks.criterion import criterion_of
from voronoicontour.checks.measurements import MEASURES, Worst
from voronoicontour.checks.storm_test import SideStorms
from voronoicontour.checks.summary import describe_basis
from voronoicontour.checks.verdict import disagreements, judge, judge_repaired, record_overrules
from voronoicontour.geometry.meshes.validation import Geometry
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import return_years

# The most faults of a kind, and storms of a side, that are listed; their counts are whole.
_MAX_LISTED = 100


def assessment_json(assessment: Assessment) -> JsonObject:
    """Return an assessment as plain data."""
    verdict, repair = judge(assessment), assessment.repair
    criterion = criterion_of(assessment.measured)
    errors = dict(assessment.errors)
    if assessment.basis == "tail":
        errors = dict.fromkeys(("total", "upper_bound")) | errors
    if severe := _worst_json(assessment, assessment.severe):
        severe["passed"] = judge_repaired(assessment, severe=True).passed
    return {
        "outcome": verdict.outcome,
        "passed": verdict.passed,
        "verdict": verdict.text,
        "cautions": verdict.cautions,
        "target": assessment.target,
        "names": assessment.contour.names,
        "basis": assessment.basis,
        "rests_on": describe_basis(assessment),
        "events": "storms" if criterion.counts_storms else "states",
        "space": "log" if criterion.logged else "linear",
        "cut": criterion.cut is not None,
        **{name: getattr(assessment, name) for name in (*MEASURES, "marginal")},
        "errors": errors,
        "return_periods": dict(assessment.return_periods),
        "peak": assessment.profile and assessment.profile.peak.tolist(),
        "worst": _worst_json(assessment, assessment.worst),
        "severe": severe,
        "geometry": assessment.geometry and _geometry_json(assessment.geometry),
        "repair": repair
        and {
            "steps": repair.steps,
            "change": repair.change,
            "volume": repair.geometry.volume,
            "outcome": judge_repaired(assessment).outcome,
            "passed": judge_repaired(assessment).passed,
        },
        "data": _data_json(assessment),
        "notes": assessment.notes,
    }


def _worst_json(assessment: Assessment, worst: Worst | None) -> JsonObject | None:
    if worst is None:
        return None
    return {
        "measure": worst.measure,
        "probability": worst.probability,
        "error": worst.error,
        "years": return_years(worst.probability, assessment.state_hours),
        "side": worst.side,
        "state": worst.state.tolist(),
    }


def _geometry_json(geometry: Geometry) -> JsonObject:
    shape = ("closed", "simple", "orientation", "convex", "volume", "problems")
    faults = [
        {
            "kind": kind,
            "count": count,
            "places": [f.place.tolist() for f in geometry.faults if f.kind == kind][:_MAX_LISTED],
        }
        for kind, count in Counter(fault.kind for fault in geometry.faults).items()
    ]
    found = {key: getattr(geometry, key) for key in shape}
    return found | {"concave_parts": len(geometry.concave), "faults": faults}


def _data_json(assessment: Assessment) -> JsonObject | None:
    observed, storms, hours = assessment.observed, assessment.storms, assessment.state_hours
    if observed is None:
        return None
    return {
        "rows": len(observed.outside),
        "outside": int(observed.outside.sum()),
        "expected": observed.expected,
        "calm": observed.calm,
        "disagrees_with_model": record_overrules(assessment) or bool(disagreements(assessment)),
        "storms": storms
        and {
            "contradicted": storms.contradicted,
            "expected": storms.expected,
            "tests": storms.tests,
            "sides": [_side_json(side) for side in storms.sides],
        },
        "return_values": [
            {
                "name": assessment.measured.names[value.axis],
                "contour": value.contour,
                "record": value.record,
                "shortfall": None if value.record is None else value.record - value.contour,
                "upper_limit": value.upper_limit,
                "years": return_years(value.plane.probability, hours),
            }
            for value in (assessment._comparison.return_values if assessment._comparison else ())
        ],
        "tail": [
            {
                "side": side.side,
                "probability": side.probability,
                "years": return_years(side.probability, hours),
                "level": LEVEL,
                "probability_interval": [side.low, side.high],
                "years_interval": [return_years(p, hours) for p in (side.high, side.low)],
                "model_probability": side.modelled,
                "state": None if side.state is None else side.state.tolist(),
            }
            for side in assessment.sides
        ],
    }


def _side_json(side: SideStorms) -> JsonObject:
    storms = [
        {
            "time": None if storm.time is None else str(storm.time),
            "row": storm.row,
            "state": storm.state.tolist(),
            "hours": storm.hours,
        }
        for storm in side.storms[:_MAX_LISTED]
    ]
    return {"side": side.side, "count": len(side.storms), "chance": side.chance, "storms": storms}
