"""Whether a contour passes, fails or is inconclusive, and why, in plain words."""

from dataclasses import replace
from math import isfinite

from voronoicontour.checks.criterion import TOLERANCE, Criterion, criterion_of
from voronoicontour.checks.measurements import (
    CONSISTENT,
    OWN_RECORD,
    Measurements,
    Observed,
    Verdict,
    Worst,
    describe_ratio,
    locate,
)
from voronoicontour.checks.record_verdict import judge_by_record
from voronoicontour.checks.storm_test import format_count
from voronoicontour.contours.base import metadata, region
from voronoicontour.errors import Caution
from voronoicontour.models.probability import describe_years, return_years

# A fault whose repair changes the area or volume by less than this does not lead the verdict.
_SMALL_REPAIR = 0.001
# Model and record disagree on a side if the model is this factor beyond the record's interval.
_MODEL_FACTOR = 2.0
# They disagree on the states outside at this ratio, if the larger count is more than the hours of
# one long storm.
_COUNT_RATIO, _ONE_STORM = 10, 100
# Numerical error is allowed for up to this share of the target. A contour that may be further
# above its target than that does not pass.
MAX_ERROR_SHARE = 0.25


def judge(assessment: Measurements) -> Verdict:
    """Return the verdict on the geometry, the record and the model together."""
    geometry, repair = assessment.geometry, assessment.repair
    if geometry is None or geometry.ok:
        return judge_repaired(assessment)
    problems = "; ".join(geometry.problems)
    if repair is None:
        return Verdict("fail", f"The geometry is broken: {problems}.")
    fault = f"{problems}. It was repaired by {repair}."
    if assessment.worst is None and assessment.storms is None:
        return Verdict("fail", f"The geometry is broken: {fault}")
    repaired = judge_repaired(assessment)
    if abs(repair.change) >= _SMALL_REPAIR:
        rest = repaired.reason[0].lower() + repaired.reason[1:]
        reason = f"The geometry is broken: {fault} Once repaired, {rest}"
        return Verdict("fail", reason, repaired.cautions)
    if not repaired.passed:
        return replace(repaired, reason=f"{repaired.reason} It also has a small fault: {fault}")
    reason = f"{repaired.reason} The check fails only on a small fault of geometry: {fault}"
    return Verdict("fail", reason, repaired.cautions, before_fault=repaired.label)


def judge_repaired(assessment: Measurements, *, severe: bool | None = None) -> Verdict:
    """Return the verdict on what was measured, whatever faults had to be repaired first."""
    criterion, storms = criterion_of(assessment.measured), assessment.storms
    severe = assessment.severe_only if severe is None else severe
    # A saved tail is data, and calm states never decide a verdict from data.
    if assessment.basis == "tail" and assessment.worst and assessment.severe and assessment.target:
        most = max(assessment.severe.probability, (1 + MAX_ERROR_SHARE) * assessment.target)
        severe = severe or assessment.worst.probability > most
    model = judge_by_model(assessment, criterion, severe) if assessment.worst else None
    record = judge_by_record(assessment, storms) if storms else None
    found = _combine(assessment, criterion, model, record) if model and record else model or record
    if assessment._scatter_doubt and (found is None or found.passed):
        reason = f"The contour may be too small. {assessment._scatter_doubt}"
        return Verdict("inconclusive", reason, found.cautions if found else (), doubtful=True)
    if found is None:
        sound = "The geometry is sound. " * (assessment.geometry is not None)
        why = (
            "that needs a model or a record with storms"
            if assessment.observed
            else "add --model or --data"
        )
        why = "a slice has none of its own" if metadata(assessment.contour).is_slice else why
        return Verdict(
            "inconclusive", f"{sound}Its exceedance probability was not measured: {why}."
        )
    if model is None and assessment._own_record and found.doubtful and not found.own_fit:
        valid = bool(assessment.contour.validity.valid)
        found = replace(found, reason=found.reason + f" It is {CONSISTENT}." * valid)
    if found.own_fit:
        advice = (
            " To test it, build it on some years (--to) and check it on others (--data, --from)."
        )
        found = replace(found, reason=found.reason + advice)
    return replace(found, reason=found.reason + _describe_criterion(criterion))


def _combine(
    assessment: Measurements, criterion: Criterion, model: Verdict, record: Verdict
) -> Verdict:
    """Either can fail a contour. It passes if one shows that it should, and neither doubts it."""
    source = "model" if assessment.basis == "model" else "stored fit"
    if not record.passed:
        if record_overrules(assessment):
            more = f"The {source} and the data disagree: by the {source} the severe side meets "
            more += "its target, but the record decides."
        else:
            worst = describe_worst(assessment, criterion, severe=True)
            more = f"On the severe side, by the {source}, {worst}."
        return replace(record, reason=f"{record.reason} {more}")
    cautions = record.cautions + model.cautions + disagreements(assessment)
    if assessment.target is None:
        return replace(model, cautions=cautions)
    if not model.passed:
        more = "The record alone would not fail it."
        return replace(model, reason=f"{model.reason} {more}", cautions=cautions)
    return replace(_weigh(model, record, source), cautions=cautions)


def _weigh(model: Verdict, record: Verdict, source: str) -> Verdict:
    """Join two verdicts of which neither is a fail."""
    agrees = f"meets its target by the {source}"
    agrees = f"is {CONSISTENT}, in that it {agrees}" if model.own_fit else agrees
    if record.own_fit and model.own_fit:
        return replace(record, reason=f"{model.reason} {OWN_RECORD}")
    # A contour's own fit vouches for nothing, so there the record decides.
    if record.doubtful or model.own_fit:
        told = not model.doubtful and record.outcome != "pass"
        return replace(record, reason=record.reason + f" It {agrees}." * told)
    confirmed = record.outcome == model.outcome == "pass"
    more = "confirms it" if confirmed else "does not contradict it"
    return replace(model, reason=f"{model.reason} The record {more}.")


def _describe_criterion(criterion: Criterion) -> str:
    text = ""
    if criterion.counts_storms:
        text += " Its return period counts storms, not sea states."
    if criterion.logged:
        names = [criterion.contour.names[axis] for axis in criterion.logged]
        response = " · ".join(map("{}^{}".format, names, "abcdefgh"))
        text += (
            f" It was judged in the logarithms of {', '.join(names)}, so this holds for responses "
            f"such as {response}."
        )
    if criterion.cut:
        text += (
            " It was cut at the limiting steepness on request, so the cut edge and steeper sea "
            "states were not judged."
        )
    return text


def record_overrules(assessment: Measurements) -> bool:
    """Whether the record fails a contour whose severe side the model or tail accepts."""
    storms, severe = assessment.storms, assessment.severe
    if storms is None or severe is None or misses(assessment, severe):
        return False
    return not judge_by_record(assessment, storms).passed


def disagreements(assessment: Measurements) -> tuple[Caution, ...]:
    """Return a caution if the model and the record disagree, on a side or on the count outside."""
    found, observed = [], assessment.observed
    for side in assessment.sides:
        # Where both put a side below a tenth of the target, their difference decides nothing.
        negligible = (assessment.target or 0) / 10
        if side.modelled is None or max(side.modelled, side.probability) < negligible:
            continue
        if not side.low / _MODEL_FACTOR <= side.modelled <= side.high * _MODEL_FACTOR:
            often = "more" if side.probability > side.modelled else "less"
            found.append(
                f"{side.side} it is exceeded {often} often by the record than by the model"
            )
    if observed and assessment.total is not None and observed.expected is not None:
        fewer, more = sorted((float(observed.outside.sum()), observed.expected))
        if more > _COUNT_RATIO * fewer + _ONE_STORM:
            found.append(
                f"{observed.outside.sum():,} states lie outside, {observed.calm:,} of them calm, "
                f"where the model expects {format_count(observed.expected)}"
            )
    text = f"The model and the data disagree: {'; '.join(found)}."
    return (Caution("disagreement", text),) if found else ()


def describe_outside(observed: Observed, *, modelled: bool) -> str:
    """Set the states outside beside the number expected."""
    text = f"{observed.outside.sum():,} of {len(observed.outside):,} states"
    if observed.expected is None:
        return text
    expected = format_count(observed.expected)
    basis = f"the model expects {expected}" if modelled else f"roughly {expected} expected"
    return f"{text}; {basis}, though storms make such counts scatter widely"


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
