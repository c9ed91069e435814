"""An assessment as labelled lines, verdict first."""

from voronoicontour.arrays import Floats
from voronoicontour.checks.criterion import criterion_of
from voronoicontour.checks.measurements import MEASURES, Measurements
from voronoicontour.checks.side_periods import LEVEL
from voronoicontour.checks.storm_test import FALSE_ALARMS
from voronoicontour.checks.verdict import TOLERANCE, describe_outside, describe_ratio, judge
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import Summary, describe_state, number, percent
from voronoicontour.models.probability import describe_probability, describe_years, return_years

Rows = list[tuple[str, str]]
# The faults of each kind, and the storms of each side, that are listed; the JSON has more.
_MAX_FAULTS, _MAX_STORMS = 5, 3
# Past this many times the record's length, a tail says no more than "very rare".
_MAX_EXTRAPOLATION = 1000


def assessment_summary(assessment: Measurements) -> Summary:
    """Describe an assessment, verdict first."""
    sections = _geometry_rows, _storm_rows, _probability_rows, _record_rows
    rows = [row for section in sections for row in section(assessment)]
    return Summary(judge(assessment).text, rows + [("Note", note) for note in assessment.notes])


def describe_basis(assessment: Measurements) -> str:
    """Say what the answer rests on."""
    tail = "the record's own tail, saved with the contour, which gives half-spaces only"
    parts = {"model": ["a joint model"], "tail": [tail], None: []}[assessment.basis]
    if assessment.storms is not None:
        parts.append("the storms of the data")
    return ", and ".join(parts) or "the geometry alone"


def _locate(contour: Contour, state: Floats) -> str:
    return describe_state(contour.names, contour.units, state)


def _geometry_rows(assessment: Measurements) -> Rows:
    contour, geometry = assessment.contour, assessment.geometry
    if geometry is None:
        return []
    flat = len(contour.names) == 2
    parts = f"{len(geometry.concave)} concave {'segment(s)' if flat else 'patch(es)'}"
    words = [
        ("closed" if flat else "watertight") if geometry.closed else "open",
        "simple" if geometry.simple else "crosses itself",
        geometry.orientation,
        "convex" if geometry.convex else parts if geometry.concave else "not convex",
        f"{'area' if flat else 'volume'} {number(geometry.volume)}",
    ]
    rows = [("Geometry", ", ".join(words))]
    for kind in dict.fromkeys(fault.kind for fault in geometry.faults):
        places = [fault.place for fault in geometry.faults if fault.kind == kind]
        lines = [f"at {_locate(contour, place)}" for place in places[:_MAX_FAULTS]]
        lines += [f"and {len(places) - _MAX_FAULTS:,} more"] * (len(places) > _MAX_FAULTS)
        rows += [("" if index else kind.capitalize(), line) for index, line in enumerate(lines)]
    if assessment.repair is not None:
        rows.append(("Repaired", f"by {assessment.repair}; --repaired FILE saves it"))
    return rows


def _storm_rows(assessment: Measurements) -> Rows:
    contour, found = assessment.contour, assessment.storms
    if found is None:
        return []
    text = f"counted beyond {found.tests:,} planes and regions"
    if found.expected is not None:
        expected = number(float(f"{found.expected:.2g}"))
        text += f"; the target expects at most {expected} beyond any one"
    rows = [("Storms", text + "; with no times, rows are taken in order" * (not found.timed))]
    for side in found.sides[: 2 * len(contour.names)]:
        text = f"{len(side.storms):,} storm(s)"
        if found.expected is not None:
            alarm = side.chance <= FALSE_ALARMS
            text += f", too many (chance {side.chance:.2g})" if alarm else ", within chance"
        rows.append((side.side[0].upper() + side.side[1:], text))
        for storm in side.storms[:_MAX_STORMS]:
            state = _locate(contour, storm.state)
            rows.append(("", f"{storm.when}  {state}, for {number(storm.hours)} h"))
    return rows


def _probability_rows(assessment: Measurements) -> Rows:
    contour, target = assessment.measured, assessment.target
    worst, severe = assessment.worst, assessment.severe
    if worst is None or severe is None or assessment.marginal is None:
        return []

    def describe_estimate(value: float, error: float) -> str:
        exact = assessment.basis == "model"
        if value <= error * exact:
            return f"below {value + error:.2g}" if value + error else "never, in this tail"
        text = describe_probability(value, assessment.state_hours)
        text += f" ± {percent(error / value)}" if exact else ""
        ratio = "" if target is None else f", {describe_ratio(value / target)[:-6]} × target"
        return text + ratio

    rows, criterion = [("Rests on", describe_basis(assessment))], criterion_of(contour)
    if severe.probability < (1 - TOLERANCE) * worst.probability:
        text = describe_estimate(severe.probability, severe.error)
        rows.append(("Severe side", f"{text}, {severe.side}"))
    if criterion.logged or criterion.cut:
        label = "Worst in logarithms" if criterion.logged else "Worst off the cut"
        text = describe_estimate(worst.probability, worst.error)
        rows.append((label, f"{text}; the rest is information"))
    for name, label in MEASURES.items():
        if (value := getattr(assessment, name)) is not None:
            rows.append((label, describe_estimate(value, assessment.errors[name])))
        if name == "halfspace" and value > (target or 1) * (1 + TOLERANCE):
            assert assessment.direction is not None
            touch = region(contour).furthest(assessment.direction[None])[0]
            rows.append(("It touches at", _locate(contour, touch)))
        geometry = (assessment.repair or assessment).geometry
        if name == "upper_bound" and assessment.profile and geometry and not geometry.convex:
            rows.append(("Bound peaks at", _locate(contour, assessment.profile.peak)))
    errors = assessment.errors["marginal"]
    tops = zip(contour.names, contour.bounds[1], assessment.marginal, errors, strict=True)
    rows += [(f"{name} above {number(top)}", describe_estimate(p, e)) for name, top, p, e in tops]
    return rows


def _record_rows(assessment: Measurements) -> Rows:
    if (observed := assessment.observed) is None:
        return []
    hours, least = assessment.state_hours, 1 / (_MAX_EXTRAPOLATION * len(observed.outside))

    def period(probability: float) -> str:
        years = return_years(max(probability, least), hours)
        if years is None:
            return f"p {'= ' if probability > least else '< '}{max(probability, least):.2g}"
        return "over " * (probability <= least) + describe_years(float(f"{years:.2g}"))

    rows: Rows = []
    for side in assessment.sides:
        text = f"{side.side}: {period(side.probability)}"
        if side.high > least:
            text += f" ({100 * LEVEL:g} %: {period(side.high)} to {period(side.low)})"
        text += "" if side.modelled is None else f"; by the model, {period(side.modelled)}"
        rows.append(("" if rows else "Record's tail", text))
    rows.append(("States outside", describe_outside(observed, modelled=bool(assessment.total))))
    if observed.calm:
        rows.append(("Calm states", f"{observed.calm:,} of those; they decide nothing"))
    return rows
