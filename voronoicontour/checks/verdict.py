"""Whether a contour passes, and why, in plain words."""

from dataclasses import dataclass, replace

from voronoicontour.checks.criterion import Criterion, criterion_of
from voronoicontour.checks.measurements import Measurements, Observed
from voronoicontour.checks.storm_test import describe_storms, format_count
from voronoicontour.checks.worst_region import Worst
from voronoicontour.contours.base import region
from voronoicontour.contours.summary import describe_state
from voronoicontour.geometry.meshes.concave_parts import MOST_SEGMENTS
from voronoicontour.models.probability import describe_probability

# A contour meets its target if it is within this share of it, beyond the numerical error.
TOLERANCE = 0.01
# Numerical error is allowed for up to this share of the target.
_MAX_ERROR_SHARE = 0.25
# Model and record disagree on a side if the model is this factor beyond the record's interval.
_MODEL_FACTOR = 2.0
# They disagree on the states outside at this ratio, if the larger count is more than the hours of
# one long storm.
_COUNT_RATIO, _ONE_STORM = 10, 100


@dataclass(frozen=True)
class Verdict:
    """The outcome, its reason, and what qualifies it."""

    passed: bool
    reason: str
    cautions: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return " ".join((self.reason, *self.cautions))


def judge(assessment: Measurements) -> Verdict:
    """Return the verdict: on the geometry, then by the storms, then by the probabilities."""
    geometry, repair = assessment.geometry, assessment.repair
    if geometry is None or geometry.ok:
        return judge_repaired(assessment)
    broken = f"The geometry is broken: {'; '.join(geometry.problems)}."
    if repair is None:
        return Verdict(False, broken)
    broken += f" It was repaired by {repair}."
    if assessment.worst is None and assessment.storms is None:
        return Verdict(False, broken)
    repaired = judge_repaired(assessment)
    reason = f"{broken} Once repaired, {repaired.reason[0].lower()}{repaired.reason[1:]}"
    return Verdict(False, reason, repaired.cautions)


def judge_repaired(assessment: Measurements, *, severe: bool | None = None) -> Verdict:
    """Return the verdict on what was measured, whatever faults had to be repaired first."""
    contour, storms = assessment.measured, assessment.storms
    criterion = criterion_of(contour)
    severe = assessment.severe_only if severe is None else severe
    # A saved tail is data, and calm states never decide a verdict from data.
    if assessment.basis == "tail" and assessment.worst and assessment.severe and assessment.target:
        most = max(assessment.severe.probability, (1 + _MAX_ERROR_SHARE) * assessment.target)
        severe = severe or assessment.worst.probability > most
    measured = _judge_probability(assessment, criterion, severe) if assessment.worst else None
    remarks = _describe_criterion(criterion) if measured or storms else ""
    if storms is not None and storms.contradicted:
        evidence = describe_storms(contour, storms, storms.sides[0])
        reason = f"The contour misses its target: {evidence}."
        source = "model" if assessment.basis == "model" else "saved tail"
        if storms_overrule(assessment):
            reason += (
                f" The {source} and the data disagree: the {source} passes the severe side, but "
                "the storms decide."
            )
        elif measured:
            worst = _describe_worst(assessment, criterion, severe=True)
            reason += f" On the severe side, by the {source}, {worst}."
        return Verdict(False, reason + remarks)
    cautions = disagreements(assessment)
    if storms is not None and (doubted := storms.doubted):
        words = describe_storms(contour, storms, doubted)
        cautions = (f"But {words}. They are too few to decide, but last too long.", *cautions)
    if measured:
        if storms is not None and storms.expected is not None and not measured.passed:
            remarks += " The record's storms do not contradict it."
        return Verdict(measured.passed, measured.reason + remarks, measured.cautions + cautions)
    return Verdict(True, _describe_without_model(assessment) + remarks, cautions)


def _describe_without_model(assessment: Measurements) -> str:
    storms = assessment.storms
    if storms is None:
        return "The geometry is sound. Its probability was not measured, as no model was given."
    most = max(storms.sides, key=lambda side: len(side.storms), default=None)
    count = describe_storms(assessment.measured, storms, most) if most else "no storm passes it"
    if storms.expected is None:
        return f"The geometry is sound, and {count}. No target was given, so nothing was tested."
    reason = f"The record does not contradict the contour: {count}."
    # With under three storms expected, even none beyond it is no proof at the 5 % level.
    if storms.expected < 3:
        reason += " The record is too short to confirm its return period."
    return reason


def _deciding_region(assessment: Measurements, criterion: Criterion, severe: bool) -> Worst:
    worst = assessment.severe if severe else assessment.worst
    assert worst is not None
    if severe or criterion.logged or criterion.cut:
        return worst
    value, error = getattr(assessment, worst.measure), assessment.errors[worst.measure]
    return replace(worst, probability=value, error=error)


def _misses_target(assessment: Measurements, worst: Worst) -> bool:
    """Whether the probability, less its allowed error, is above the target and tolerance."""
    target, contour = assessment.target, assessment.contour
    if target is None:
        return False
    # A tail ripples between the directions that the builder checked, by less than its own error.
    own_target = contour.validity.valid and target >= (contour.probability or 1)
    built_from_tail = assessment.basis == "tail" and own_target
    allowance = worst.error if built_from_tail else min(worst.error, _MAX_ERROR_SHARE * target)
    return worst.probability - allowance > target * (1 + TOLERANCE)


def _describe_worst(assessment: Measurements, criterion: Criterion, severe: bool) -> str:
    worst, target = _deciding_region(assessment, criterion, severe), assessment.target
    space = " in logarithms" if criterion.logged else ""
    part = "patch" if len(worst.state) > 2 else "segment"
    what = {
        "halfspace": f"its worst supporting half-space{space} has",
        "concave": f"a convex failure region on a concave {part} has",
        "total": "the states outside it have",
    }[worst.measure]
    text = f"{what} probability {describe_probability(worst.probability, assessment.state_hours)}"
    if target is None:
        return text
    aim = describe_probability(target, assessment.state_hours)
    return f"{text}, {describe_ratio(worst.probability / target)} the target of {aim}"


def describe_ratio(ratio: float) -> str:
    """Return a ratio such as '2.76 times' or '3,570 times'."""
    return f"{float(f'{ratio:.3g}'):,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


def _judge_probability(assessment: Measurements, criterion: Criterion, severe: bool) -> Verdict:
    target, contour = assessment.target, assessment.measured
    found = _describe_worst(assessment, criterion, severe)
    basis = " That rests on the record's own tail, saved with it." * (assessment.basis == "tail")
    if target is None:
        return Verdict(True, f"The geometry is sound, and {found}. No target was given.{basis}")
    lead = "On the severe side the" if severe else "The"
    worst, severe_worst = (_deciding_region(assessment, criterion, each) for each in (severe, True))
    if not _misses_target(assessment, worst):
        reason = f"{lead} contour meets its target: {found}.{basis}"
        return Verdict(True, reason, _cautions(assessment, criterion, worst, target))

    def where(each: Worst) -> str:
        return f"near {describe_state(contour.names, contour.units, each.state)}"

    # Calm states that do not even double a miss need no sentence of their own.
    severe_misses = _misses_target(assessment, severe_worst)
    plain = severe or (severe_misses and 2 * severe_worst.probability >= worst.probability)
    reported = worst if plain else severe_worst
    side = "" if reported.measure == "total" else f" That is {reported.side}, {where(reported)}."
    if plain:
        return Verdict(False, f"{lead} contour misses its target: {found}.{side}{basis}")
    on_severe = _describe_worst(assessment, criterion, True)
    calm = f"{describe_ratio(worst.probability / target)} the target, {where(worst)}"
    if severe_misses:
        reason = f"On the severe side the contour misses its target: {on_severe}.{side} "
        return Verdict(False, f"{reason}With calm states it is {calm}.{basis}")
    return Verdict(
        False,
        f"The severe side is sound: there {on_severe}. The contour misses its target only with "
        f"calm states: {calm}. Add --severe to judge the severe side alone.{basis}",
    )


def _cautions(
    assessment: Measurements, criterion: Criterion, worst: Worst, target: float
) -> tuple[str, ...]:
    contour, bound, found = criterion.contour, assessment.upper_bound, []
    geometry = (assessment.repair or assessment).geometry
    convex = geometry.convex if geometry is not None else region(contour).convex
    searched = (
        len(contour.names) == 2
        and contour.to_shapely().geom_type == "Polygon"
        # On a ragged outline, the worst region may rest on several segments at once.
        and geometry is not None
        and len(geometry.concave) <= MOST_SEGMENTS
    )
    bounded = bound is not None and bound <= target * (1 + TOLERANCE)
    if worst.measure == "total":
        if geometry is None and not convex:
            found.append(
                "That is for the smooth surface through its vertices; its flat facets hold less."
            )
    elif not (convex or searched or criterion.logged or criterion.cut or bounded):
        lead = "Its hollows were searched, but" if assessment.regions else "It is not convex, so"
        limit = "" if bound is None else f", up to {describe_ratio(bound / target)} the target"
        found.append(f"{lead} a convex failure region in a hollow may hold more{limit}.")
    # A tail's error is statistical, and the contour's own summary gives it as intervals.
    ratio = (worst.probability + worst.error) / target
    if assessment.basis == "model" and ratio > 1 + _MAX_ERROR_SHARE:
        most = describe_ratio(ratio)
        found.append(f"But the numerical error is large: it may be {most} the target.")
    if assessment.basis == "tail" and worst.probability > (1 + _MAX_ERROR_SHARE) * target:
        found.append("The excess is within the standard error of that tail.")
    return tuple(found)


def _describe_criterion(criterion: Criterion) -> str:
    text = ""
    if criterion.counts_storms:
        text += " Its return period counts storms, not states."
    if criterion.logged:
        names = [criterion.contour.names[axis] for axis in criterion.logged]
        response = " · ".join(map("{}^{}".format, names, "abcdefgh"))
        text += (
            f" It was judged in the logarithms of {', '.join(names)}, so the guarantee that was "
            f"checked is for responses such as {response}."
        )
    if criterion.cut:
        text += (
            " It was cut at the limiting steepness on request; the planes that the cut moved, and "
            "steeper states, were not held against it."
        )
    return text


def storms_overrule(assessment: Measurements) -> bool:
    """Whether the storms fail a contour whose severe side the model or the saved tail passes."""
    storms, severe = assessment.storms, assessment.severe
    contradicted = storms and storms.contradicted
    return bool(contradicted and severe and not _misses_target(assessment, severe))


def disagreements(assessment: Measurements) -> tuple[str, ...]:
    """Return a caution if the model and the record disagree, on a side or on the count outside."""
    found, observed = [], assessment.observed
    for side in assessment.sides:
        # Where both put a side below a tenth of the target, their difference decides nothing.
        negligible = (assessment.target or 0) / 10
        if side.modelled is None or max(side.modelled, side.probability) < negligible:
            continue
        if not side.low / _MODEL_FACTOR <= side.modelled <= side.high * _MODEL_FACTOR:
            often = "more" if side.probability > side.modelled else "less"
            where = f"{side.side} the record's tail passes it"
            found.append(f"{where} {often} often than the model does")
    if observed and assessment.total is not None and observed.expected is not None:
        fewer, more = sorted((float(observed.outside.sum()), observed.expected))
        if more > _COUNT_RATIO * fewer + _ONE_STORM:
            found.append(
                f"{observed.outside.sum():,} states lie outside, {observed.calm:,} of them calm, "
                f"where the model expects {format_count(observed.expected)}"
            )
    return (f"The model and the data disagree: {'; '.join(found)}.",) if found else ()


def describe_outside(observed: Observed, *, modelled: bool) -> str:
    """Set the states outside beside the number expected."""
    text = f"{observed.outside.sum():,} of {len(observed.outside):,} states"
    if observed.expected is None:
        return text
    expected = format_count(observed.expected)
    basis = f"the model expects {expected}" if modelled else f"roughly {expected} expected"
    return f"{text}; {basis}, though storms make such counts scatter widely"
