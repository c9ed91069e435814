"""An assessment in plain words."""

from typing import Any

from voronoicontour.contours.contour import region
from voronoicontour.contours.summary import Summary, number, percent, state_words
from voronoicontour.geometry.concave import MOST_SEGMENTS
from voronoicontour.models.probability import describe_probability

MEASURES = {
    "halfspace": "Worst half-space",
    "concave": "Worst concave region",
    "upper_bound": "Upper bound",
    "total": "Total outside",
}
# A contour meets its target if it is within this share of it, beyond the numerical error.
TOLERANCE = 0.01
# The numerical error excuses no more than this share of the target.
_DOUBT = 0.25


def judge(assessment: Any) -> tuple[bool, str]:
    """Return whether the contour passes, and why."""
    geometry, target = assessment.geometry, assessment.target
    if geometry is not None and not geometry.ok:
        return False, f"The geometry is broken: {'; '.join(geometry.problems)}."
    observed = assessment.observed
    # Even one storm of hourly states, or any chance, stays well short of this.
    refuted = (
        observed
        and observed.expected is not None
        and observed.outside.sum() > 10 * observed.expected + 100
    )
    if assessment.halfspace is None and refuted:
        return False, (
            f"The contour misses its target: {observed.outside.sum():,} states of the record lie "
            f"outside it, where roughly {observed.expected:.2g} should."
        )
    if assessment.halfspace is None:
        return (
            True,
            "The geometry is sound. Its probability was not measured, as no model was given.",
        )
    aim = None if target is None else describe_probability(target, assessment.state_hours)

    by_total = assessment.contour.method in ("isorm", "highest-density") and assessment.total
    if by_total and assessment.contour.provenance.get("label") != "convex":
        name, what = "total", "the states outside it have"
    elif (assessment.concave or 0) > assessment.halfspace:
        name, what = "concave", "a convex failure region on a concave segment has"
    else:
        name, what = "halfspace", "its worst supporting half-space has"
    value = getattr(assessment, name)
    real = describe_probability(value, assessment.state_hours)
    if target is None:
        return True, f"The geometry is sound, and {what} probability {real}. No target was given."
    found = f"{what} probability {real}, {value / target:.3g} times the target of {aim}"
    if value - min(assessment.errors[name], _DOUBT * target) > target * (1 + TOLERANCE):
        return False, f"The contour misses its target: {found}."
    caution = ""
    convex = geometry.convex if geometry is not None else region(assessment.contour).convex
    searched = (
        len(assessment.contour.names) == 2
        and assessment.contour.to_shapely().geom_type == "Polygon"
        # On a ragged outline, the worst region may rest on several segments at once.
        and len(assessment.regions) <= MOST_SEGMENTS
    )
    bound = assessment.upper_bound
    if (
        name != "total"
        and not convex
        and not searched
        and (bound is None or bound > target * (1 + TOLERANCE))
    ):
        caution = " It is not convex, so a convex failure region in a hollow may hold more"
        caution += "." if bound is None else f", up to {bound / target:.3g} times the target."
    if name == "total" and geometry is None and not convex:
        caution = " That is for the smooth surface through its vertices; its flat facets hold less."
    judged = ["total"] if name == "total" else {"halfspace", "concave"} & assessment.errors.keys()
    most = max(getattr(assessment, each) + assessment.errors[each] for each in judged) / target
    if most > 1 + _DOUBT:
        caution += f" But the numerical error is large: it may be {most:.3g} times the target."
    if refuted:
        caution += " But far more states of the record lie outside than the model expects."
    return True, f"The contour meets its target: {found}.{caution}"


def observed_words(observed: Any, *, modelled: bool) -> str:
    """Set the states outside beside the number expected."""
    text = f"{observed.outside.sum():,} of {len(observed.outside):,} states"
    if observed.expected is None:
        return text
    expected = (
        f"{observed.expected:,.0f}" if observed.expected >= 10 else f"{observed.expected:.2g}"
    )
    basis = f"the model expects {expected}" if modelled else f"roughly {expected} expected"
    return f"{text}; {basis}, though storms make such counts scatter widely"


def assessment_summary(assessment: Any) -> Summary:
    """Describe an assessment, verdict first."""
    contour, geometry, rows = assessment.contour, assessment.geometry, []
    if geometry is not None:
        flat = len(contour.names) == 2
        parts = f"{len(geometry.concave)} concave {'segment(s)' if flat else 'patch(es)'}"
        words = [
            ("closed" if flat else "watertight") if geometry.closed else "open",
            "simple" if geometry.simple else "crosses itself",
            geometry.orientation,
            "convex" if geometry.convex else parts if geometry.concave else "not convex",
            f"{'area' if flat else 'volume'} {number(geometry.volume)}",
        ]
        rows.append(("Geometry", ", ".join(words)))

    def described(value: float, error: float) -> str:
        if value <= error:
            return f"below {value + error:.2g}"
        text = describe_probability(value, assessment.state_hours) + f" ± {percent(error / value)}"
        return text + (
            "" if assessment.target is None else f", {value / assessment.target:.3g} × target"
        )

    for name, label in MEASURES.items():
        if (value := getattr(assessment, name)) is not None:
            rows.append((label, described(value, assessment.errors[name])))
        if name == "halfspace" and value and value > (assessment.target or 1) * (1 + TOLERANCE):
            touch = region(contour).furthest(assessment.direction[None])[0]
            rows.append(("It touches at", state_words(contour.names, contour.units, touch)))
        if name == "upper_bound" and assessment.profile is not None and not geometry.convex:
            rows.append(
                (
                    "Bound peaks at",
                    state_words(contour.names, contour.units, assessment.profile.peak),
                )
            )
    if assessment.marginal is not None:
        tops = zip(
            contour.names,
            contour.bounds[1],
            assessment.marginal,
            assessment.errors["marginal"],
            strict=True,
        )
        rows += [(f"{name} above {number(top)}", described(*pair)) for name, top, *pair in tops]
    if (observed := assessment.observed) is not None:
        rows.append(("States outside", observed_words(observed, modelled=bool(assessment.total))))
    return Summary(judge(assessment)[1], rows)
