"""The verdict by a record: its storms, and its own return values.

A contour fails if too many storms exceed it, or if the whole interval of some side's return period
is below the target. It passes only on evidence: every side reaches the record's return value, and
the record is long and regular enough to rule out a large shortfall. The rest is inconclusive.
"""

import math

import numpy as np

from voronoicontour.checks.comparison import LEVEL, SHORTFALL, Comparison, ReturnValue, SideTail
from voronoicontour.checks.criterion import EVERYWHERE, LONG
from voronoicontour.checks.measurements import (
    CONSISTENT,
    OWN_RECORD,
    Measurements,
    Verdict,
    capitalise,
    describe_ratio,
    locate,
)
from voronoicontour.checks.storm_test import StormTest, describe_storms
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import to_log_space
from voronoicontour.contours.summary import number, percent
from voronoicontour.errors import Caution, join_words
from voronoicontour.models.probability import describe_years, return_years
from voronoicontour.naming import assumed_unit
from voronoicontour.records.record import Record, row_weights

# A pass needs every side to be within this share of the upper confidence limit of its return value.
# A height, wind or current must be nearer: a record that has missed its cyclones gives too low a
# limit there, and on simulated heavy tails the looser share passed contours that were 20 % too low.
_LARGEST_SHORTFALL, _LARGEST_IN_LOAD = 0.2, 0.1
# Further out than this many times the record's length, the tail's form decides and the interval
# cannot be trusted. Nor can it from under two years, which may both have been mild.
_EXTRAPOLATION, _LEAST_YEARS = 10, 2.0
# Past this many times the record's length, a tail says no more than "very rare".
_VERY_RARE = 1000
# A hollow's faces may lean so far that metres of Hs make a slight shortfall. So one that is reached
# this many times as often as the target prevents a pass, however slight.
HOLLOW_RATIO = 1.5
_ASSUMPTION = "That assumes no rarer kind of storm than the record has met, such as a cyclone."
# A variable counts in a tangent's name if it has this share of the largest part of its normal.
_NAMED_SHARE = 0.3
# One storm has several states, so a right contour may show a few times its share.
_TOO_OFTEN = 3.0


def judge_by_record(assessment: Measurements, storms: StormTest) -> Verdict:
    """Return what the record alone shows."""
    contour, target, found = assessment.measured, assessment.target, assessment._comparison
    if target is None:
        most = max(storms.sides, key=lambda side: len(side.storms), default=None)
        count = describe_storms(contour, storms, most) if most else "no storm exceeds it"
        reason = "No target was given, so nothing was tested: give --probability or --years. "
        reason += f"{capitalise(count)}."
        return Verdict("inconclusive", reason)
    # A variable's own return value is the plainest evidence, and `planes` has those first.
    failed = next((each for each in found.planes if each.fails(target)), None) if found else None
    if failed or storms.contradicted:
        return Verdict("fail", _describe_failure(assessment, storms, failed))
    cautions: tuple[Caution, ...] = ()
    if doubted := storms.doubted:
        words = capitalise(describe_storms(contour, storms, doubted))
        text = f"{words}. Those storms are too few to fail it, but last too long."
        cautions = (Caution("contradicted", text),)
    if found and (short := _describe_shortfall(assessment, found)):
        reason = f"The contour may be too small, though the record cannot prove it. {short}"
        return Verdict("inconclusive", reason, cautions, doubtful=True)
    if assessment._own_record:
        reason = f"The contour is {CONSISTENT}. {OWN_RECORD}"
        return Verdict("inconclusive", reason, cautions, own_fit=True, doubtful=bool(doubted))
    if found is None or not found.planes:
        reason = "The record's storms do not contradict the contour, but it gives no return values."
        return Verdict("inconclusive", reason, cautions, doubtful=bool(doubted))
    reached = f"every side reaches the record's {return_value_name(assessment)}"
    reached += f", to within {percent(SHORTFALL)}"
    values = "".join(f" {describe_value(assessment, each)}." for each in found.return_values[:1])
    if why := _why_unproven(assessment, found, target) or (
        "" if not doubted else "the storms that exceed it cast doubt on that"
    ):
        reason = f"{capitalise(reached)}, but {why}.{values}"
        return Verdict("inconclusive", reason, cautions, doubtful=bool(doubted))
    return Verdict("pass", f"The contour meets its target: {reached}.{values} {_ASSUMPTION}")


def _describe_failure(assessment: Measurements, storms: StormTest, failed: SideTail | None) -> str:
    contour, found = assessment.measured, assessment._comparison
    side = failed.side if failed else storms.sides[0].side
    parts = ["The contour misses its target" + f" {side}" * (side != EVERYWHERE)]
    parts += _short_values(assessment, found, failed) if found else []
    if failed:
        parts.append(_describe_plane(assessment, failed))
    own = next((each for each in storms.sides if each.side == side), None)
    if shown := storms.sides[0] if storms.contradicted else own:
        text = describe_storms(contour, storms, shown, expected=storms.contradicted)
        parts.append(capitalise(text) if shown.side == side else f"Also, {text}")
    return ". ".join(parts) + "."


def _short_values(
    assessment: Measurements, found: Comparison, failed: SideTail | None = None
) -> list[str]:
    short = (v for v in found.return_values if v.plane.shortfall > SHORTFALL or v.plane is failed)
    return [describe_value(assessment, each) for each in short]


def _describe_shortfall(assessment: Measurements, found: Comparison) -> str:
    """Say where the contour does not reach the record's estimate; empty if it does everywhere."""
    if short := [each for each in found.planes if each.shortfall > SHORTFALL]:
        parts = _short_values(assessment, found)
        return ". ".join([*parts, _describe_plane(assessment, short[0])]) + "."
    often = HOLLOW_RATIO * (assessment.target or 1)
    hollows = [h for h in found.hollows if h.shortfall > SHORTFALL or h.probability > often]
    if (hollow := max(hollows, key=lambda each: each.probability, default=None)) is None:
        return ""
    period = describe_period(assessment, hollow.probability)
    return f"By the record, its return period {hollow.side} is {period}."


def _why_unproven(assessment: Measurements, found: Comparison, target: float) -> str:
    """Say why reaching the record's estimates is no pass; empty if it is one."""
    contour, hours = assessment.measured, assessment.state_hours
    years, periods = return_years(1 / found.states, hours), found.states * target
    # The margins allow for the gaps of a record that is nominally long enough.
    brief = years is not None and years < 0.9 * _LEAST_YEARS and periods < _EXTRAPOLATION
    if brief or periods < 0.9 / _EXTRAPOLATION:
        length = f" ({describe_years(float(f'{years:.2g}'))})" if years else ""
        return f"the record{length} is too short to confirm the return period"
    if len(contour.names) > 3 and not (region(contour).convex or metadata(contour).logged):
        return "it is not convex, and above 3-D its hollows cannot be searched"

    def allowed(plane: SideTail) -> float:
        load = plane.axis is not None and plane.side != LONG
        return _LARGEST_IN_LOAD if load else _LARGEST_SHORTFALL

    unsure = [each for each in found.planes if each.largest_shortfall > allowed(each)]
    if not unsure:
        return ""
    for value in found.return_values:
        if value.plane is unsure[0] and value.upper_limit is not None:
            limit = describe_amount(assessment, value, value.upper_limit)
            name = contour.names[value.axis]
            return (
                f"that estimate is too uncertain to confirm it: for {name} it may be up to {limit}"
            )
    return f"that estimate is too uncertain {unsure[0].side} to confirm it"


def _describe_plane(assessment: Measurements, plane: SideTail) -> str:
    period = f"its return period {plane.side} is {describe_interval(assessment, plane)}"
    if plane.axis is not None:
        return f"By the record, {period}"
    short = f", where it is {percent(plane.shortfall)} short" * (plane.shortfall > 0.005)
    return f"By the record, {period}. That is {describe_tangent(assessment, plane)}{short}"


def describe_tangent(assessment: Measurements, plane: SideTail) -> str:
    """Return words such as 'for high Hs with low Tz, near Hs = 8 m, Tz = 9 s'."""
    contour = assessment.measured
    parts = plane.normal * np.ptp(to_log_space(contour).bounds, axis=0)
    named = [
        a for a in np.argsort(-np.abs(parts)) if abs(parts[a]) >= _NAMED_SHARE * abs(parts).max()
    ]
    first, *rest = (f"{'high' if parts[a] > 0 else 'low'} {contour.names[a]}" for a in named)
    words = f"for {first}" + f" with {join_words(rest)}" * bool(rest)
    return words if plane.state is None else f"{words}, near {locate(contour, plane.state)}"


def return_value_name(assessment: Measurements) -> str:
    """Return words such as '50-year value'."""
    years = return_years(assessment.target, assessment.state_hours)
    if years is None:
        return "return value"
    return f"{describe_years(years).removesuffix('s').replace(' ', '-')} value"


def describe_amount(assessment: Measurements, value: ReturnValue, amount: float) -> str:
    """Return an amount of a variable, with its unit, to the decimals of its return value."""
    contour, size = assessment.measured, max(abs(value.contour), abs(value.record or 0))
    sizes = {axis: pair[0] for pair in pairs_of(contour) for axis in pair[2:]}
    name = sizes.get(value.axis, contour.names[value.axis])
    unit = contour.units[value.axis] or assumed_unit(name, "")
    if not 0.01 <= size < 1e9:
        return f"{amount:.3g} {unit}".strip()
    places = max(0, 2 - math.floor(math.log10(size)))
    return f"{round(amount, places) + 0.0:,.{places}f} {unit}".strip()


def describe_gap(assessment: Measurements, value: ReturnValue) -> str:
    """Return words such as '3.0 m below', or 'equal to'."""
    gap = value.contour - (value.record or 0)
    amount, none = (describe_amount(assessment, value, each) for each in (abs(gap), 0))
    return "equal to" if amount == none else f"{amount} {'below' if gap < 0 else 'above'}"


def describe_value(assessment: Measurements, value: ReturnValue) -> str:
    """Set a variable's largest value on the contour beside the record's return value."""
    name = assessment.measured.names[value.axis]
    own, record = (
        describe_amount(assessment, value, x or 0) for x in (value.contour, value.record)
    )
    gap, kind = describe_gap(assessment, value), return_value_name(assessment)
    return f"Its largest {name} is {own}, {gap} the record's {kind} of {record}"


def describe_period(assessment: Measurements, probability: float) -> str:
    """Return a return period by the record, to two digits and no further than it can tell."""
    least = _least_probability(assessment)
    years = return_years(max(probability, least), assessment.state_hours)
    if years is None:
        return f"p {'= ' if probability > least else '< '}{max(probability, least):.2g}"
    return "over " * (probability <= least) + describe_years(float(f"{years:.2g}"))


def describe_interval(assessment: Measurements, plane: SideTail) -> str:
    """Return a side's return period with its confidence interval."""
    text = describe_period(assessment, plane.probability)
    if plane.high <= _least_probability(assessment):
        return text
    low, high = (describe_period(assessment, each) for each in (plane.high, plane.low))
    return f"{text} ({100 * LEVEL:g} % interval: {low} to {high})"


def _least_probability(assessment: Measurements) -> float:
    assert assessment._comparison is not None
    return min(1 / (_VERY_RARE * assessment._comparison.states), (assessment.target or 1) / 10)


def scatter_doubt(
    contour: Contour, table: Record, axes: list[int], target: float | None
) -> str | None:
    """Say if the classes wholly above a variable's largest value hold too much of the time."""
    widths = table.bins
    if widths is None:
        widths = np.array([np.diff(np.unique(x)).min(initial=np.ptp(x)) for x in table.values.T])
    floors, weights = (table.values - widths / 2)[:, axes], row_weights(table)
    shares = weights @ (floors >= contour.bounds[1]) / weights.sum()
    if target is None or shares.max() <= _TOO_OFTEN * target:
        return None
    axis = int(shares.argmax())
    return (
        f"The scatter table exceeds its largest {contour.names[axis]}, "
        f"{number(contour.bounds[1, axis])}, {describe_ratio(shares[axis] / target)} as often as "
        f"the target allows, and reaches at least {number(floors[weights > 0, axis].max())}."
    )
