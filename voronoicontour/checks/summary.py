"""An assessment as labelled lines: the verdict, the return values, and then the evidence."""

from voronoicontour.checks.comparison import SHORTFALL, SideTail
from voronoicontour.checks.criterion import TOLERANCE, criterion_of
from voronoicontour.checks.measurements import (
    MEASURES,
    Measurements,
    capitalise,
    describe_ratio,
    locate,
)
from voronoicontour.checks.record_verdict import (
    describe_amount,
    describe_gap,
    describe_interval,
    describe_period,
    describe_tangent,
    return_value_name,
)
from voronoicontour.checks.storm_test import FALSE_ALARMS, format_count
from voronoicontour.checks.verdict import describe_outside, judge
from voronoicontour.contours.base import region
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.summary import number, percent
from voronoicontour.errors import counted
from voronoicontour.models.probability import describe_years, return_years
from voronoicontour.summary import Summary

Rows = list[tuple[str, str]]
# The faults of each kind, and the storms of each side, that are listed; the JSON has more.
_MAX_FAULTS, _MAX_STORMS = 5, 3
# A probability this far below the target is of no interest, and may be round-off.
_NEGLIGIBLE = 1e-4


def assessment_summary(assessment: Measurements, *, verbose: bool = False) -> Summary:
    """Describe an assessment, verdict first; `verbose` adds how it was measured."""
    verdict = judge(assessment)
    # A small fault must not lead.
    lead = "" if verdict.before_fault else f"{capitalise(verdict.outcome)}. "
    rows = [
        *_return_value_rows(assessment),
        *_side_rows(assessment),
        *_storm_rows(assessment),
        *_probability_rows(assessment, verbose),
        *_geometry_rows(assessment),
        *(_method_rows(assessment) if verbose else ()),
        *(("Note", note) for note in (*assessment.notes, *_component_notes(assessment))),
    ]
    return Summary(lead + verdict.text, rows)


def _component_notes(assessment: Measurements) -> list[str]:
    contour = assessment.measured
    return [
        f"{contour.names[x]} and {contour.names[y]} are {size} times the cosine and the sine of "
        f"{direction}: high {contour.names[x]} is at 0°, high {contour.names[y]} at 90°, low "
        f"{contour.names[x]} at 180° and low {contour.names[y]} at 270°."
        for size, direction, x, y in pairs_of(contour)
    ]


def describe_basis(assessment: Measurements) -> str:
    """Say what the answer rests on."""
    tail = "the record's own tail, saved with the contour, which gives half-spaces only"
    parts = {"model": ["a joint model"], "tail": [tail], None: []}[assessment.basis]
    parts = ["a sample of sea states"] if assessment._sampled else parts
    if assessment.storms is not None:
        parts.append("the storms of the data")
    return ", and ".join(parts) or "the geometry alone"


def _under(label: str, lines: list[str]) -> Rows:
    return [("" if index else label, line) for index, line in enumerate(lines)]


def _return_value_rows(assessment: Measurements) -> Rows:
    rows = []
    for value in assessment._comparison.return_values if assessment._comparison else ():
        text = describe_amount(assessment, value, value.contour)
        if value.record is not None:
            text += f", {describe_gap(assessment, value)} the record's "
            text += f"{return_value_name(assessment)} of "
            text += describe_amount(assessment, value, value.record)
            if value.plane.shortfall <= SHORTFALL < 1 - value.contour / (value.record or 1):
                text += ", which calm states set; they are not judged" * (
                    value.plane.severe_share < 0.99
                )
        rows.append((f"Largest {assessment.measured.names[value.axis]}", text))
    return rows


def _side_rows(assessment: Measurements) -> Rows:
    if (found := assessment._comparison) is None:
        return []

    def tolerated(plane: SideTail) -> str:
        # On a sharp edge, a slight shortfall can shorten the return period several times.
        rare = plane.probability < 1.5 * (assessment.target or 1)
        if rare or plane.fails(assessment.target) or not 0 < plane.shortfall <= SHORTFALL:
            return ""
        return (
            f"; but the contour is only {percent(max(plane.shortfall, 0.001))} short of the "
            f"record's level there, and {percent(SHORTFALL)} is allowed"
        )

    def describe(plane: SideTail) -> str:
        text = f"{plane.side}: {describe_interval(assessment, plane)}"
        if plane.axis is None:
            text += f", {describe_tangent(assessment, plane)}"
        if plane.severe_share < 0.9 and plane.probability > (assessment.target or 1):
            share = percent(1 - plane.severe_share)
            text += f"; {share} of those exceedances are calm seas, which do not count"
        if plane.modelled is not None:
            text += f"; by the model, {describe_period(assessment, plane.modelled)}"
        return text + tolerated(plane)

    lines = [describe(plane) for plane in found.sides] + [
        f"{hollow.side}: {describe_period(assessment, hollow.probability)}"
        for hollow in found.hollows
        if hollow.probability > (assessment.target or 1)
    ]
    return _under("Return period by the record", lines)


def _storm_rows(assessment: Measurements) -> Rows:
    contour, found = assessment.contour, assessment.storms
    if found is None:
        return []
    lines = []
    for side in found.sides[: 2 * len(contour.names)]:
        text = f"{side.side}: {counted(len(side.storms), 'storm')}"
        if found.expected is not None:
            text += f", where at most {format_count(found.expected)} would be expected; "
            if side.chance <= FALSE_ALARMS:
                p_value = "< 0.001" if side.chance < 0.001 else f"= {side.chance:.2g}"
                text += f"too many for chance (p {p_value})"
            else:
                text += "that count alone could be chance"
        lines.append(text)
        for storm in side.storms[:_MAX_STORMS]:
            lines.append(
                f"  {storm.when}  {locate(contour, storm.state)}, for {number(storm.hours)} h"
            )
    return _under("Storms outside", lines or ["none"])


def _probability_rows(assessment: Measurements, verbose: bool) -> Rows:
    contour, target = assessment.measured, assessment.target
    worst, severe = assessment.worst, assessment.severe
    if worst is None or severe is None or assessment.marginal is None:
        return []

    def describe(value: float, error: float) -> str:
        exact, least = assessment.basis == "model", _NEGLIGIBLE * (target or 1e-6)
        bounded = value <= max(error * exact, least)
        value = max(value + error * exact, least) if bounded else value
        years = return_years(value, assessment.state_hours)
        if bounded:
            rarely = years and f"less than once in {describe_years(float(f'{years:.2g}'))}"
            return rarely or f"probability below {value:.2g}"
        text = f"once in {describe_years(years)}" if years else f"probability {value:.4g}"
        text += (
            ""
            if target is None
            else f", {describe_ratio(value / target).replace('times', '×')} target probability"
        )
        if verbose:
            spread = f" ± {percent(max(error / value, 1e-5))}" * exact
            text += f" ({value:.4g}{spread} per state)"
        return text

    rows, criterion = [], criterion_of(contour)
    # The record's rows have given these already, and the saved tail would only repeat them.
    if verbose or assessment.basis == "model" or not assessment._own_record:
        errors = assessment.errors["marginal"]
        tops = zip(
            contour.names,
            contour.bounds[1],
            contour.units,
            assessment.marginal,
            errors,
            strict=True,
        )
        rows += [
            (f"{n} above {number(x)} {unit}".strip(), describe(p, e)) for n, x, unit, p, e in tops
        ]
    if severe.probability < (1 - TOLERANCE) * worst.probability:
        rows.append(
            ("Without calm states", f"{describe(severe.probability, severe.error)}, {severe.side}")
        )
    if own_space := criterion.logged or criterion.cut:
        label = "Worst tangent in logarithms" if criterion.logged else "Worst away from the cut"
        rows.append((label, describe(worst.probability, worst.error)))
    for name, label in MEASURES.items():
        value = getattr(assessment, name)
        decides = name == worst.measure or (name == "concave" and worst.measure == "halfspace")
        if value is not None and (verbose or (decides and not own_space)):
            text = describe(value, assessment.errors[name])
            if name == "halfspace" and value > (target or 1) * (1 + TOLERANCE):
                assert assessment.direction is not None
                touch = region(contour).furthest(assessment.direction[None])[0]
                text += f", at {locate(contour, touch)}"
            geometry = (assessment.repair or assessment).geometry
            if name == "upper_bound" and assessment.profile and geometry and not geometry.convex:
                text += f", at {locate(contour, assessment.profile.peak)}"
            rows.append((label, text + "; not judged" * bool(own_space)))
    source = "the model" if assessment.basis == "model" else "its stored fit"
    source = "the sample" if assessment._sampled else source
    return _under(f"Exceedance by {source}", [f"{label}: {text}" for label, text in rows])


def _geometry_rows(assessment: Measurements) -> Rows:
    contour, geometry = assessment.contour, assessment.geometry
    if geometry is None:
        return []
    flat, count = len(contour.names) == 2, len(geometry.concave)
    parts = counted(count, "concave segment") if flat else counted(count, "concave patch", "es")
    words = [
        ("closed" if flat else "watertight") if geometry.closed else "open",
        "no crossings" if geometry.simple else "crosses itself",
        geometry.orientation,
        "convex" if geometry.convex else parts if geometry.concave else "not convex",
        f"{'area' if flat else 'volume'} {number(geometry.volume)}",
    ]
    rows = [("Geometry", ", ".join(words))]
    for kind in dict.fromkeys(fault.kind for fault in geometry.faults):
        places = [fault.place for fault in geometry.faults if fault.kind == kind]
        lines = [f"at {locate(contour, place)}" for place in places[:_MAX_FAULTS]]
        lines += [f"and {len(places) - _MAX_FAULTS:,} more"] * (len(places) > _MAX_FAULTS)
        rows += _under(kind.capitalize(), lines)
    if assessment.repair is not None:
        rows.append(("Repaired", f"by {assessment.repair}; --repaired FILE saves it"))
    return rows


def _method_rows(assessment: Measurements) -> Rows:
    rows, storms = [("Judged by", describe_basis(assessment))], assessment.storms
    if storms is not None:
        text = f"counted beyond {storms.tests:,} tangents and failure regions"
        untimed = "; the rows have no times, and are taken in order" * (not storms.timed)
        rows.append(("Storm test", text + untimed))
    if (observed := assessment.observed) is not None:
        rows.append(("States outside", describe_outside(observed, modelled=bool(assessment.total))))
        if observed.calm:
            rows.append(("Calm states", f"{observed.calm:,} of those; they are not judged"))
    return rows
