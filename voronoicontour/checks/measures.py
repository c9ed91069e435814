"""The measures of an assessment, from a model or from the tail that a contour's file holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from voronoicontour.arrays import Floats, read_only
from voronoicontour.checks.criterion import Criterion
from voronoicontour.checks.exceedance import Integrator, Profile
from voronoicontour.checks.side_periods import calm_directions
from voronoicontour.checks.sides import EVERYWHERE, Sides, sides_of
from voronoicontour.checks.worst_halfspace import Measured, PlaneSearch, round_frame
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.estimators.tails.states import States
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.concavity.failure_regions_3d import mass_beyond

# Even directions in the search of a tail, each of which sorts the sample. The tail is smooth in
# direction, and its standard error is far above what more would find.
_TAIL_DIRECTIONS = 150


@dataclass(frozen=True, eq=False)
class Worst:
    """The failure region that holds the most, of some kind or on some side.

    Attributes
    ----------
    measure : {"halfspace", "concave", "total"}
    probability, error : float
    side : str
    state : ndarray
        Typical of the states in it.
    """

    measure: str
    probability: float
    error: float
    side: str
    state: Floats


@dataclass
class Measures:
    """What was found, by the names that an assessment gives it."""

    values: dict[str, Measured]
    marginals: tuple[Floats, Floats]
    direction: Floats
    worst: Worst
    severe: Worst
    regions: list[Measured] = field(default_factory=list)
    profile: Profile | None = None


def measure_by_model(
    promise: Criterion, gauge: Integrator, own: Integrator, hollows: tuple[FailureRegion, ...]
) -> Measures:
    """Measure a contour; `own` is the gauge of the shape that it answers for."""
    halfspace, direction = gauge.worst_halfspace()
    values = {"halfspace": halfspace}
    regions, profile = [gauge.failure_region(each) for each in hollows], None
    if regions:
        values["concave"] = max(regions)
    if total := gauge.total():
        values["total"] = total
    if bound := gauge.upper_bound():
        # Supporting half-spaces are convex failure regions too, and all there are if it is convex.
        convex = gauge.region.convex
        values["upper_bound"] = halfspace if convex else max(bound[0], halfspace, *regions)
        profile = bound[1]

    sides = sides_of(promise, [own.model.names[a] for a in own.axes], own.typical)
    states, weights = own.cloud
    lifted = sides.lifted(states)
    raised = np.flatnonzero((lifted != states).any(axis=1))
    severe = weights * ~sides.calm(states)
    severe[raised] *= own.is_outside(lifted[raised])

    def typical(mass: Floats, otherwise: Floats) -> Floats:
        return read_only(promise.shown(mass @ states / mass.sum() if mass.sum() > 0 else otherwise))

    def severe_share(normals: Floats) -> Floats:
        offsets = promise.shape.support(normals)
        part, whole = mass_beyond(normals, offsets, states, np.column_stack([severe, weights])).T
        return np.divide(part, whole, out=np.ones(len(part)), where=whole > 0)

    def plane(mass: Floats, found: Measured, normal: Floats) -> Worst:
        touch = region(promise.shape).furthest(normal[None])[0]
        state = typical(mass * (states @ normal > touch @ normal), touch)
        return Worst("halfspace", *found, sides.name(normal), state)

    overall = own.search.worst(promise.answers_for) if promise.cut else own.worst_halfspace()
    hard = overall
    if severe_share(overall[1][None])[0] < 0.999:
        hard = own.search.worst(
            lambda normals: promise.answers_for(normals) * severe_share(normals)
        )
    pairs = [(plane(weights, *overall), plane(severe, *hard))]
    # Each set, with its probability, which states it holds, its side, and a point by it.
    sets = [
        ("concave", found, each.contains(states), sides.of_hollow(each.normals), each.segment[0])
        for each, found in zip(hollows, regions, strict=True)
        if not promise.logged and promise.on_cut(each.segment).mean() < 0.5
    ]
    if promise.by_total and total and not promise.cut:
        sets, pairs = [("total", total, weights > 0, EVERYWHERE, own.typical[0])], []
    for measure, (value, error), held, side, near in sets:
        share = severe @ held / (weights @ held) if weights @ held > 0 else 1.0
        part = Worst(measure, value * share, error * share, side, typical(severe * held, near))
        pairs.append((Worst(measure, value, error, side, typical(weights * held, near)), part))
    worst, hardest = (max(each, key=lambda w: w.probability) for each in zip(*pairs, strict=True))
    return Measures(values, gauge.marginals(), direction, worst, hardest, regions, profile)


def measure_by_tail(promise: Criterion, tail: States, probability: float) -> Measures:
    """Measure a contour's half-spaces against the tail from which it was built."""
    contour, shape = promise.contour, promise.shape
    search = _tail_search(shape, tail, probability)
    sides = sides_of(promise, contour.names, tail.typical())

    def worst(share: Callable[[Floats], Floats]) -> tuple[Worst, Floats]:
        found, normal = search.worst(share)
        touch = promise.shown(region(shape).furthest(normal[None])[0])
        return Worst("halfspace", *found, sides.name(normal), read_only(touch)), normal

    overall, direction = worst(promise.answers_for)
    severe = overall
    if _severe(tail, sides, direction[None])[0] == 0:
        severe = worst(
            lambda normals: promise.answers_for(normals) * _severe(tail, sides, normals)
        )[0]
    halfspace = overall.probability, overall.error
    if promise.logged:
        sample = replace(tail.sample, values=promise.shown(tail.sample.values), logged=())
        halfspace, direction = _tail_search(contour, States(sample), probability).worst()
    elif promise.cut:
        halfspace, direction = search.worst()
    values = {"halfspace": halfspace}
    if region(contour).convex:
        values["upper_bound"] = halfspace
    tops = slice(len(contour.names))
    return Measures(values, (search.values[tops], search.errors[tops]), direction, overall, severe)


def _severe(tail: States, sides: Sides, normals: Floats) -> Floats:
    return 1.0 - calm_directions(tail, sides, normals)


def _tail_search(shape: Contour, tail: States, probability: float) -> PlaneSearch:
    def measure(normals: Floats) -> tuple[Floats, Floats]:
        values = tail.exceedance(normals, shape.support(normals), probability)
        return values, values * tail.percentiles(normals, probability).relative_errors

    return PlaneSearch(shape, round_frame(shape), measure, _TAIL_DIRECTIONS)
