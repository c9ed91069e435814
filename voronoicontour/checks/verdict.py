"""Whether a contour passes, fails or is inconclusive, and why, in plain words."""

from dataclasses import replace

from voronoicontour.checks.criterion import TOLERANCE, Criterion, criterion_of
from voronoicontour.checks.evidence.by_model import (
    MAX_ERROR_SHARE,
    describe_worst,
    judge_by_model,
    misses,
)
from voronoicontour.checks.evidence.by_record import judge_by_record
from voronoicontour.checks.evidence.finding import CONSISTENT, OWN_RECORD, Verdict
from voronoicontour.checks.measurements import Measurements, Observed
from voronoicontour.checks.storm_test import format_count
from voronoicontour.contours.base import metadata
from voronoicontour.errors import Caution

__all__ = [
    "TOLERANCE",
    "describe_outside",
    "disagreements",
    "judge",
    "judge_repaired",
    "record_overrules",
]

# A fault whose repair changes the area or volume by less than this does not lead the verdict.
_SMALL_REPAIR = 0.001
# Model and record disagree on a side if the model is this factor beyond the record's interval.
_MODEL_FACTOR = 2.0
# They disagree on the states outside at this ratio, if the larger count is more than the hours of
# one long storm.
_COUNT_RATIO, _ONE_STORM = 10, 100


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
