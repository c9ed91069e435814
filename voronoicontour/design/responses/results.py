"""The result of `assess_response`, as data and in words."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from voronoicontour.checks.criterion import TOLERANCE
from voronoicontour.contours.summary import describe_state, number, percent
from voronoicontour.design.responses.integral import LEVEL
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_probability, describe_years, return_years
from voronoicontour.summary import Summary

# Why a capacity that falls short may get no verdict.
UNCOUNTED = (
    "the contour counts storms, which cannot be counted in this source. Give a record with times "
    "(--data)"
)
OTHER_TAIL = "the contour comes from peaks over threshold, a different estimate of the tail"
UNBOUNDED = (
    "a month's or sector's response is capped by that of the whole record, which this file lacks. "
    "Give the record with --data"
)


@dataclass(frozen=True)
class Contribution:
    """The mean state of a cell, and its share of the exceedances of the long-term response.

    Attributes
    ----------
    point : list of float
        In the contour's variables.
    share : float
        From 0 to 1.
    """

    point: list[float]
    share: float


@dataclass(frozen=True)
class CapacityCheck:
    """The long-term response over all sea states, and whether a capacity is enough.

    Attributes
    ----------
    basis : str
        The model or record that it is based on.
    events : {"states", "storms"}
        What the probabilities count.
    capacity, failure_probability, failure_years : float
        The capacity, the probability per sea state that it is exceeded, and the return period of
        that. The last two are None if over four of a record's storms a year exceed it.
    long_term : float
        The response that is exceeded with the contour's probability.
    interval : pair of float
        The 95 % confidence interval of `long_term`, where it comes from a record.
    safe : bool
        Whether the capacity meets that probability; None if this cannot be told.
    fractile : float
        The fractile of the design sea state's largest response that equals `long_term`.
    from_inside : bool
        Whether the load comes from inside the contour, so that no fractile is safe.
    contributions : tuple of Contribution
        The sea states around which most exceedances of `long_term` occur, with their shares.
    long_term_period : float
        For Hmax, the period of the long-term wave.
    reason : str
        Why `safe` is None.
    """

    basis: str
    events: str
    capacity: float
    failure_probability: float | None
    failure_years: float | None
    long_term: float | None = None
    interval: tuple[float, float] | None = None
    safe: bool | None = None
    fractile: float | None = None
    from_inside: bool = False
    contributions: tuple[Contribution, ...] = ()
    long_term_period: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class Bearings:
    """The design state and each contribution's, with sizes and bearings in place of components.

    Attributes
    ----------
    names, units : list of str
        Of the magnitudes, directions and other variables.
    point : list of float
        The design sea state.
    contributions : list of list of float
        The state of each `Contribution`, in order.
    """

    names: list[str]
    units: list[str]
    point: list[float]
    contributions: list[list[float]]


@dataclass(frozen=True, repr=False)
class ResponseAssessment:
    """The largest response on a contour, and the long-term response where that is known.

    With a direction, the JSON's `bearings` gives the design state and the contributions as Hs and
    bearing, while `point` keeps Hx and Hy.

    Attributes
    ----------
    value : float
        The largest `statistic` on the contour, in `unit`; `method` says how it is calculated.
    point : list of float
        The design sea state, which gives it, in `names` and `units`.
    target, state_hours : float
        The target exceedance probability, and the hours from one sea state to the next.
    period : float
        For Hmax, the period of that wave.
    check : CapacityCheck or None
        The long-term response and the verdict; None for a slice, or with no model or record.
    bearings : Bearings or None
        The same sea states as magnitudes and directions, where the contour has a direction.
    is_slice : bool
        Whether the contour is a slice, which has no probability of its own.
    no_response : bool
        Whether an RAO is zero at this heading, so that `point` is no design state.
    """

    value: float
    names: tuple[str, ...]
    units: tuple[str, ...]
    point: list[float]
    target: float | None
    state_hours: float | None
    statistic: str
    unit: str
    method: str
    period: float | None
    is_slice: bool
    check: CapacityCheck | None = None
    bearings: Bearings | None = None
    no_response: bool = False

    def to_json(self) -> JsonObject:
        """Return the keys of `response --json`, with those of any check at the top level."""
        table = asdict(self)
        check = table.pop("check")
        return table | (check or {})

    def __repr__(self) -> str:
        return response_summary(self).text()

    def _repr_html_(self) -> str:
        return response_summary(self).html()


def _amount(result: ResponseAssessment, value: float, period: float | None = None) -> str:
    text = f"{number(value)} {result.unit}".strip()
    return text if period is None else f"{text} (period {period:.3g} s)"


def response_summary(result: ResponseAssessment) -> Summary:
    """Put a response and its capacity check into words."""
    if result.no_response:
        verdict = "Verdict", "none: the RAO is zero there. Try another heading, or --spreading"
        return Summary("There is no response at this heading", [verdict, ("Method", result.method)])
    shown = result.bearings or result
    value = _amount(result, result.value, result.period)
    value += f", as a sea state's {result.statistic}" * (result.statistic != "response")
    title, check = f"The largest response on the contour is {value}", result.check
    rows = [("Design sea state", describe_state(shown.names, shown.units, shown.point))]
    if check is not None and check.long_term is not None:
        # The long-term value is the one to design to, so it comes first.
        title, rows = _long_term_title(result, check), [("Largest on the contour", value), *rows]
    elif result.is_slice:
        rows.append(("Long-term value", "not computed: a slice has no probability of its own"))
    elif result.target is None:
        why = (
            "not computed: this file has no return period. Save the contour as .json, and use that"
        )
        rows.append(("Long-term value", why))
    else:
        rows.append(("Long-term value", "not known from this file; add --data or --model"))
    rows += _check_rows(result, check) if check else []
    return Summary(title, rows + [("Method", result.method)] * bool(result.method))


def _long_term_title(result: ResponseAssessment, check: CapacityCheck) -> str:
    assert check.long_term is not None
    years = return_years(result.target, result.state_hours)
    level = f"of {describe_years(years)}" if years else f"of probability {result.target:.4g}"
    title = f"The long-term response {level}{', counting storms,' * (check.events == 'storms')} is "
    title += _amount(result, check.long_term, check.long_term_period)
    if check.interval is None:
        return title
    low, high = map(number, check.interval)
    return f"{title}, with a {100 * LEVEL:g} % interval of {low} to {high}"


def _check_rows(result: ResponseAssessment, check: CapacityCheck) -> list[tuple[str, str]]:
    def exceeded(probability: float | None) -> str:
        if probability is None:
            return "is exceeded over four times a year, which is too often to count storms"
        how_often = describe_probability(probability, result.state_hours)
        return f"is exceeded with probability {how_often}" + ", counting storms" * (
            check.events == "storms"
        )

    rows = []
    shown = result.bearings or result
    for index, each in enumerate(check.contributions[:3]):
        point = result.bearings.contributions[index] if result.bearings else each.point
        state = describe_state(shown.names, shown.units, point)
        rows.append(
            ("" if index else "Exceeded mostly in", f"seas near {state}: {percent(each.share)}")
        )
    if check.from_inside:
        outcome = (
            "No fractile of the design sea state's maximum is safe"
            if check.fractile is not None
            else "No sea state on the contour gives it"
        )
        rows.append(
            (
                "Inside",
                f"THE LOAD COMES FROM INSIDE THE CONTOUR. {outcome}: use the long-term value",
            )
        )
    elif check.fractile is not None:
        rows.append(("Fractile", _describe_fractile(check.fractile)))
    capacity = _amount(result, check.capacity)
    capacity += ", as if designed to the contour," * (check.capacity == result.value)
    rows.append(("Failure", f"a capacity of {capacity} {exceeded(check.failure_probability)}"))
    if result.target:
        rows.append(("Verdict", _verdict(check, result.target)))
    return [*rows, ("Based on", check.basis)]


def _describe_fractile(fractile: float) -> str:
    if fractile > 0.999:
        return "above 99.9 %, too high to estimate by simulation: use the long-term value"
    return (
        f"{100 * fractile:.1f} %: the fractile of the design sea state's maximum that equals the "
        "long-term value"
    )


def _verdict(check: CapacityCheck, target: float) -> str:
    if check.failure_probability is None:
        return "that capacity is NOT SAFE"
    ratio = check.failure_probability / target
    if check.safe is None and check.reason == UNCOUNTED:
        return f"none: states exceed {ratio:.3g} times as often as the target, but {check.reason}"
    if check.safe is None:
        return (
            f"inconclusive: that capacity fails {ratio:.3g} times as often as the target allows, "
            f"but lies within the interval of the long-term value, and {check.reason}"
        )
    text = f"that capacity is {'safe' if check.safe else 'NOT SAFE'}"
    inside = check.interval is not None and check.interval[0] <= check.capacity < check.interval[1]
    text += " by the best estimate" * inside
    text += f": it fails {ratio:.3g} times as often as the target allows"
    text += ", within the numerical error" * (check.safe and ratio > 1 + TOLERANCE)
    if check.interval is not None and inside:
        return (
            f"{text}. The capacity lies within the long-term value's interval, whose upper limit "
            f"is {number(check.interval[1])}"
        )
    return text + ". That holds over the long-term value's whole interval" * (
        check.interval is not None
    )
