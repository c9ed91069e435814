"""`assess_response`: a response on a contour beside its true long-term value."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import state_hours_for
from voronoicontour.checks.criterion import TOLERANCE
from voronoicontour.checks.validation import require_closed
from voronoicontour.climate.joint import FittedRecord, count_storms
from voronoicontour.climate.warnings import short_record_warnings
from voronoicontour.contours import summary
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of, to_bearings
from voronoicontour.contours.contour import Contour
from voronoicontour.design.autocorrelation import check_autocorrelation
from voronoicontour.design.responses.function import BoundResponse, Response, built_in
from voronoicontour.design.responses.integral import draw_by_share
from voronoicontour.design.responses.largest import bind_on, largest_response
from voronoicontour.design.responses.long_term import check_capacity, over_rows
from voronoicontour.design.responses.results import (
    OTHER_TAIL,
    UNBOUNDED,
    UNCOUNTED,
    Bearings,
    CapacityCheck,
    Contribution,
    ResponseAssessment,
)
from voronoicontour.design.responses.sources import (
    LongTerm,
    OverModel,
    OverRecord,
    OverSubset,
    OverWeighted,
    largest_probability,
    require_in_tail,
)
from voronoicontour.errors import ContourError, warn_of
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.sources import model_labels
from voronoicontour.models.base import Model
from voronoicontour.models.probability import return_years
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record

_DRAWS, _LISTED = 2000, 5


@dataclass(frozen=True, eq=False)
class Analysis:
    """A result, with what a figure needs besides."""

    result: ResponseAssessment
    contour: Contour
    response: BoundResponse
    long_term: LongTerm | None = None
    contributing: Floats | None = None  # states drawn by their share of the exceedances


def analyse_response(
    contour: Contour,
    f: Response,
    source: Model | Record | None,
    capacity: float | None,
    whole: Record | None = None,
) -> Analysis:
    """Find the largest response, and how often a capacity is exceeded if anything can tell.

    That is the source, or else the tail that the contour's file holds. A source that is a subset
    is bounded by its `whole` record, as the subset's contour was.

    For a month or a sector judged from its file alone, or a contour from peaks over threshold, a
    fixed response that falls short within the interval is inconclusive.
    """
    contour = require_closed(contour, "A largest response")
    known, places = metadata(contour), list(range(len(contour.names)))
    if known.is_slice and not (source is capacity is None):
        raise ContourError(
            "A slice has no probability of its own, so no capacity can be judged by it. Use the "
            "full contour."
        )
    if source is not None:
        labels = source if isinstance(source, Record) else model_labels(source)
        places = match_variables(contour.names, contour.units, labels.names, labels.units, "source")
        contour = replace(contour, names=tuple(labels.names[place] for place in places))
    target, hours = _target(contour, source)
    response = bind_on(contour, f, contour.state_hours or hours)
    largest = largest_response(contour, response)
    result = ResponseAssessment(
        largest.value,
        contour.names,
        contour.units,
        largest.point.tolist(),
        target,
        summary.calendar_hours(contour, hours),
        response.statistic,
        response.unit,
        response.method,
        None if response.period is None else float(response.period(largest.point[None])[0]),
        known.is_slice,
        bearings=_bearings(contour, [largest.point.tolist()]),
        no_response=response.vanishes,
    )
    if source is None and (known.tail is None or known.is_slice):
        if capacity is not None:
            raise ContourError(
                "The failure probability of a capacity needs a model or data. Add --model or "
                "--data."
            )
        return Analysis(result, contour, response)

    own = response
    if response.random and contour.state_hours and hours != contour.state_hours:
        own = bind_on(contour, f, hours)
        if built_in(f, contour.names) is None:
            raise ContourError(
                f"The contour has {contour.state_hours:g}-hour states and the source "
                f"{hours:g}-hour ones, and the short-term distribution of the maximum cannot suit "
                "both. Build the contour for the source's states."
            )
    over_all = replace(own, at=lambda states: own.at(states[:, places]))
    long_term, basis, events = _long_term(contour, source, over_all)
    if whole is not None and known.subset:
        whole = count_storms(whole) if events == "storms" else whole
        long_term = OverSubset(long_term, over_rows(whole, over_all), known.subset.share)
    if isinstance(source, Record) and source.weights is None:
        years = return_years(target, result.state_hours)
        warn_of(short_record_warnings(source, years, "response"))
    capacity = largest.value if capacity is None else check_capacity(capacity)
    if response.vanishes:
        reason = "there is no response at this heading"
        check = CapacityCheck(
            basis, events, capacity, float(capacity < 0), None, 0.0, reason=reason
        )
        return Analysis(replace(result, check=check), contour, response)
    failure, error = long_term.probability(capacity)
    years = return_years(failure, result.state_hours)
    check = CapacityCheck(basis, events, capacity, failure, years)
    if everyday := failure > largest_probability(long_term):
        check = replace(check, failure_probability=None, failure_years=None)
    if not target:
        return Analysis(replace(result, check=check), contour, response)

    require_in_tail(long_term, target, "The long-term response at the contour's return period")
    level, safe = long_term.level(target), failure - error <= target * (1 + TOLERANCE)
    limits = long_term.interval(level)
    check = replace(check, long_term=level, interval=limits, safe=safe and not everyday)
    if not safe and events == "states" and _counts_storms(contour):
        # No more storms exceed than states, so counting states can pass a capacity but not fail it.
        check = replace(check, safe=None, reason=UNCOUNTED)
    elif not (safe or everyday or response.random) and limits and capacity >= limits[0]:
        # Two estimates of one record's tail differ within the interval, which faults neither.
        if known.estimator == "peaks":
            check = replace(check, safe=None, reason=OTHER_TAIL)
        elif known.subset and source is None:
            check = replace(check, safe=None, reason=UNBOUNDED)
    if response.random:
        check = replace(check, fractile=1 - float(response.at(largest.point[None]).sf(level)[0]))
    integral = long_term.near(target)
    if not (parts := integral.contributions(level)).any():
        # The level is the response's very top, which is reached but not exceeded.
        parts = integral.weights * (integral.typical == integral.typical.max())
    states = integral.states[draw_by_share(parts, _DRAWS)][:, places]
    check = replace(
        check,
        contributions=_largest_cells(states),
        from_inside=_share_from_inside(contour, own, states, level, largest.value, target) > 0.5,
        long_term_period=None if own.period is None else float(np.median(own.period(states))),
    )
    if own.check is not None:
        own.check(np.array([check.contributions[0].point]))
    bearings = _bearings(contour, [result.point, *(each.point for each in check.contributions)])
    result = replace(result, check=check, bearings=bearings)
    return Analysis(result, contour, response, long_term, states)


def _bearings(contour: Contour, states: list[list[float]]) -> Bearings | None:
    """Return the design state, and the states after it, by size and bearing."""
    if not pairs_of(contour):
        return None
    names, units, values = to_bearings(contour, np.array(states))
    return Bearings(names, units, values[0].tolist(), values[1:].tolist())


def _counts_storms(contour: Contour) -> bool:
    return metadata(contour).counts_storms or metadata(contour).autocorrelation is not None


def _target(contour: Contour, source: Model | Record | None) -> tuple[float | None, float | None]:
    """Return the probability to judge by, and the duration of the states that it is for."""
    known = metadata(contour)
    # An adjustment for time dependence raised the probability so that storms have the nominal one.
    target = known.nominal if known.autocorrelation else summary.target_probability(contour)
    if not isinstance(source, Record):
        return target, state_hours_for(contour, source)
    if target and contour.state_hours and source.state_hours:
        # The same return period, in the record's own states.
        return target * (source.state_hours / contour.state_hours), source.state_hours
    return target, contour.state_hours or source.state_hours


def _long_term(
    contour: Contour, source: Model | Record | None, response: BoundResponse
) -> tuple[LongTerm, str, str]:
    """Return the response over all states, what that rests on, and what it counts."""
    known, extension = metadata(contour), "extrapolated by its fitted tails"
    if source is None:
        assert known.tail is not None
        events = "states" if known.tail.durations is None else "storms"
        basis = f"the record kept in the contour's file, {extension}"
        return OverRecord(ExtendedRecord(known.tail), response), basis, events
    if isinstance(source, Record):
        # A subset comes with its storms' durations, and without times.
        counted = isinstance(source, FittedRecord) and source.durations is not None
        storms = counted or (_counts_storms(contour) and source.times is not None)
        long_term = over_rows(count_storms(source) if storms else source, response)
        where = f" in {source.source}" if source.source else ""
        if isinstance(long_term, OverWeighted):
            return long_term, f"the weighted states{where}", "states"
        return long_term, f"the record{where}, {extension}", "storms" if storms else "states"
    if known.autocorrelation is None:
        return OverModel(source, response), "the model", "states"
    rho = check_autocorrelation(known.autocorrelation, len(source.names))
    return OverModel(source, response, rho), "the model, as an AR(1) process", "storms"


def _share_from_inside(
    contour: Contour,
    response: BoundResponse,
    states: Floats,
    level: float,
    value: float,
    target: float,
) -> float:
    """Return the share of the exceeding states that the contour's design state cannot stand for.

    They lie inside it, and either have a larger typical response than any state on it, or are so
    common that chance within them gives over half of the squared reliability index.
    """
    maxima = response.at(states)
    by_chance = maxima.sf(level) < special.ndtr(special.ndtri(target) / np.sqrt(2))
    larger = maxima.typical() > value + 0.01 * abs(value)
    return float(np.mean(contour.contains(states) & (by_chance | larger)))


def _largest_cells(states: Floats) -> tuple[Contribution, ...]:
    """Group equally likely states in cells, three across the middle 80 % of each variable."""
    low, high = np.quantile(states, [0.1, 0.9], axis=0)
    cells = np.floor(3 * (states - low) / np.where(high > low, high - low, 1))
    _, places, counts = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    return tuple(
        Contribution(
            states[places.ravel() == cell].mean(axis=0).tolist(), float(counts[cell]) / len(states)
        )
        for cell in np.argsort(-counts, kind="stable")[:_LISTED]
    )
