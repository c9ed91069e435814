"""An assessment as plain data, for JSON."""

from typing import Any

from voronoicontour.analysis.assessment import Assessment
from voronoicontour.analysis.verdict import MEASURES


def assessment_facts(assessment: Assessment) -> dict[str, Any]:
    """Return an assessment as plain data."""
    geometry, observed = assessment.geometry, assessment.observed
    shape = ("closed", "simple", "orientation", "convex", "volume", "problems")
    return {
        "passed": assessment.passed,
        "verdict": assessment.verdict,
        "target": assessment.target,
        "names": assessment.contour.names,
        **{name: getattr(assessment, name) for name in (*MEASURES, "marginal")},
        "errors": dict(assessment.errors),
        "return_periods": dict(assessment.return_periods),
        "peak": assessment.profile and assessment.profile.peak.tolist(),
        "geometry": geometry
        and {
            **{key: getattr(geometry, key) for key in shape},
            "concave_parts": len(geometry.concave),
        },
        "data": observed
        and {
            "rows": len(observed.outside),
            "outside": int(observed.outside.sum()),
            "expected": observed.expected,
        },
    }
