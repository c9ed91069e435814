"""The verdict by exceedance probability, under a model or the tail saved with a contour."""

from dataclasses import replace
from math import isfinite

from voronoicontour.checks.criterion import TOLERANCE, Criterion
from voronoicontour.checks.evidence.finding import CONSISTENT, Verdict, describe_ratio, locate
from voronoicontour.checks.measurements import Measurements
from voronoicontour.checks.worst_region import Worst
from voronoicontour.contours.base import region
from voronoicontour.errors import Caution
from voronoicontour.models.probability import describe_years, return_years

# Numerical error is allowed for up to this share of the target. A contour that may be further
# above its target than that does not pass.
MAX_ERROR_SHARE = 0.25


def misses(assessment: Measurements, worst: Worst) -> bool:
    """Whether the probability, less its allowed error, is above the target and tolerance."""
    target, contour = assessment.target, assessment.contour
    if target is None:
        return False
    # A tail ripples between the directions that the builder checked, by less than its own error.
    own_target = contour.validity.valid and target >= (contour.probability or 1)
    statistical = assessment._sampled or (assessment.basis == "tail" and own_target)
    allowance = worst.error if statistical else min(worst.error, MAX_ERROR_SHARE * target)
    return bool(worst.probability - allowance > target * (1 + TOLERANCE))


def _deciding_region(assessment: Measurements, criterion: Criterion, severe: bool) -> Worst:
    worst = assessment.severe if severe else assessment.worst
    assert worst is not None
    if severe or criterion.logged or criterion.cut:
        return worst
    value, error = getattr(assessment, worst.measure), assessment.errors[worst.measure]
    return replace(worst, probability=value, error=error)


def describe_worst(assessment: Measurements, criterion: Criterion, severe: bool) -> str:
    """Say how often the worst failure region is reached, beside the target."""
    worst, target = _deciding_region(assessment, criterion, severe), assessment.target
    part = "patch" if len(worst.state) > 2 else "segment"
    what = {
        "halfspace": f"its worst tangent{' in logarithms' * bool(criterion.logged)} is exceeded",
        "concave": f"the worst failure region on a concave {part} is reached",
        "total": "a sea state lies outside it",
    }[worst.measure]
    hours = assessment.state_hours
    years, aim = (return_years(each, hours) for each in (worst.probability, target))
    often = f"with probability {worst.probability:.4g}"
    often = f"once in {describe_years(years)}" if years else often
    if target is None:
        return f"{what} {often}"
    text = f"{what} {often}, against a target of {describe_years(aim) if aim else f'{target:.4g}'}"
    ratio = describe_ratio(worst.probability / target)
    return text + f" ({ratio} as often)" * misses(assessment, worst)


def judge_by_model(assessment: Measurements, criterion: Criterion, severe: bool) -> Verdict:
    """Return the verdict on the worst failure region; with `severe`, calm states do not count."""
    target, found = assessment.target, describe_worst(assessment, criterion, severe)
    source = (
        "the model" if assessment.basis == "model" else "the record's own tail, stored in its file"
    )
    source = "the sample" if assessment._sampled else source
    if target is None:
        reason = f"No target was given, so nothing was tested. By {source}, {found}."
        return Verdict("inconclusive", reason)
    lead = "On the severe side the" if severe else "The"
    worst = _deciding_region(assessment, criterion, severe)
    if misses(assessment, worst):
        return Verdict("fail", _describe_miss(assessment, criterion, severe, source))
    cautions, doubtful = _cautions(assessment, criterion, worst, target)
    if doubtful:
        reason = f"{lead} contour may meet its target, as far as can be measured: {found}."
        return Verdict("inconclusive", reason, cautions, doubtful=True)
    if assessment._own_fit:
        source = "the model fitted to its record" if assessment.basis == "model" else source
        reason = f"{lead} contour is {CONSISTENT}: it meets its target by {source}."
        return Verdict("inconclusive", reason, cautions, own_fit=True)
    return Verdict("pass", f"{lead} contour meets its target: by {source}, {found}.", cautions)


def _describe_miss(
    assessment: Measurements, criterion: Criterion, severe: bool, source: str
) -> str:
    contour, target = assessment.measured, assessment.target or 1
    worst, severe_worst = (_deciding_region(assessment, criterion, each) for each in (severe, True))

    def near(each: Worst) -> str:
        return f"near {locate(contour, each.state)}"

    def miss(each: Worst, severe: bool) -> str:
        side = "" if each.measure == "total" else f" {each.side}, {near(each)}"
        found = describe_worst(assessment, criterion, severe)
        return f"contour misses its target{side}. By {source}, {found}."

    # Calm states that do not even double a miss need no sentence of their own.
    severe_misses = misses(assessment, severe_worst)
    if severe or (severe_misses and 2 * severe_worst.probability >= worst.probability):
        return f"{'On the severe side the' if severe else 'The'} {miss(worst, severe)}"
    calm = f"{describe_ratio(worst.probability / target)} as often as the target, {near(worst)}"
    if severe_misses:
        return f"The {miss(severe_worst, True)} Counting calm states too, it is exceeded {calm}."
    found = describe_worst(assessment, criterion, True)
    sure = severe_worst.probability <= (1 + MAX_ERROR_SHARE) * target
    state = "is sound" if sure else "may be sound, within a large error"
    return (
        f"The severe side {state}: there, by {source}, {found}. The contour misses its target "
        f"only in calm seas, where it is exceeded {calm}. Add --severe to judge the severe side "
        "alone."
    )


def _cautions(
    assessment: Measurements, criterion: Criterion, worst: Worst, target: float
) -> tuple[tuple[Caution, ...], bool]:
    """Return what qualifies a met target, and whether that is enough to deny a pass."""
    contour, bound, found, doubtful = criterion.contour, assessment.upper_bound, [], False
    geometry = (assessment.repair or assessment).geometry
    convex = geometry.convex if geometry is not None else region(contour).convex
    # No failure region holds more than everything outside.
    bound = assessment.total if bound is None else bound
    bound, error = float("inf") if bound is None else bound, assessment.errors.get("upper_bound", 0)
    bound, error = min((bound, error), (worst._missed, 0))
    bounded = bound <= max(target, worst.probability) * (1 + TOLERANCE)
    bounded = bounded and bound + error <= (1 + MAX_ERROR_SHARE) * target
    # The hollows that logarithms or the cut made are not judged.
    excused = criterion.logged or (criterion.cut and assessment.basis != "model")
    if worst.measure == "total":
        if geometry is None and not convex:
            text = "That is for the smooth surface through its vertices"
            found.append(Caution("coarse", f"{text}; its flat facets enclose less."))
    elif not (convex or excused or bounded):
        searched, doubtful = assessment.region_probabilities, True
        lead = "Its hollows were searched, but" if searched else "It is not convex, so"
        limit = (
            f", up to {describe_ratio((bound + error) / target)} the target"
            if isfinite(bound)
            else ""
        )
        found.append(
            Caution("hollow", f"{lead} a failure region in a hollow may be more probable{limit}.")
        )
    # A tail's error is statistical, and the contour's own summary gives it as intervals.
    ratio = (worst.probability + worst.error) / target
    if assessment.basis == "model" and ratio > 1 + MAX_ERROR_SHARE:
        doubtful, times = True, describe_ratio(ratio)
        text = f"The probability has a large numerical error: it may be {times} the target."
        found.append(Caution("unconverged", text))
    if assessment.basis == "tail" and worst.probability > (1 + MAX_ERROR_SHARE) * target:
        text = "The excess over the target is within the standard error of the fitted tail."
        found.append(Caution("noise", text))
    return tuple(found), doubtful
