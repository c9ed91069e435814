"""A contour's worst failure region, overall and on the severe side, by a model or a saved tail."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

import numpy as np

from voronoicontour.arrays import Bools, Floats, read_only
from voronoicontour.checks.comparison import calm_directions
from voronoicontour.checks.criterion import EVERYWHERE, Criterion, sides_of
from voronoicontour.checks.exceedance import (
    Integrator,
    PlaneSearch,
    Profile,
    Share,
    ValueWithError,
    whitening_frame,
)
from voronoicontour.checks.hollows import measure_region
from voronoicontour.checks.measurements import Measurements, Worst
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.geometry.concavity.failure_regions import FailureRegion, mass_beyond
from voronoicontour.geometry.polygons import split_rings

# Even directions in the search of a tail, each of which sorts the sample. The tail is smooth in
# direction, and its standard error is far above what more would find.
_TAIL_DIRECTIONS = 150
_Result = TypeVar("_Result", bound=Measurements)


def measure_by_model(
    result: _Result, criterion: Criterion, linear: Integrator, working: Integrator
) -> _Result:
    """Add the probabilities, given the contour's integrators in physical and in working space."""
    halfspace, direction = linear.worst_halfspace
    values, profile = {"halfspace": halfspace}, None
    if regions := [(each.probability or 0.0, each.error or 0.0) for each in result.regions]:
        values["concave"] = max(regions)
    if total := linear.total():
        values["total"] = total
    if bound := linear.upper_bound():
        # Supporting half-spaces are convex failure regions too, and all there are if it is convex.
        convex = linear.region.convex
        values["upper_bound"] = halfspace if convex else max(bound[0], halfspace, *regions)
        profile = bound[1]

    outside = _OutsideStates(criterion, working)
    if criterion.by_total and total and not criterion.cut:
        everywhere = outside.weights > 0
        worst, severe = outside.split("total", total, everywhere, EVERYWHERE, working.typical[0])
    else:
        worst, severe = outside.worst_regions(result.regions, profile)
    marginals = linear.halfspace_exceedance(np.eye(len(linear.axes)))
    result = replace(result, basis="model", worst=worst, severe=severe, profile=profile)
    result = replace(result, region_probabilities=tuple(value for value, _ in regions))
    return _with_measures(result, values, marginals, direction)


def _with_measures(
    result: _Result,
    values: dict[str, ValueWithError],
    marginals: tuple[Floats, Floats],
    direction: Floats,
) -> _Result:
    """`values` has the keys of `MEASURES` that apply."""
    marginal, marginal_errors = (tuple(each.tolist()) for each in marginals)
    errors = {name: error for name, (_, error) in values.items()} | {"marginal": marginal_errors}
    found = {name: value for name, (value, _) in values.items()}
    result = replace(result, **found)  # type: ignore[arg-type]
    return replace(result, marginal=marginal, errors=errors, direction=read_only(direction))


class _OutsideStates:
    """Weighted states outside a contour, in working space; `severe` is zero for calm ones."""

    def __init__(self, criterion: Criterion, integrator: Integrator) -> None:
        self.criterion, self.integrator = criterion, integrator
        self.sides = sides_of(criterion, integrator.names, integrator.typical)
        self.states, self.weights = integrator.cloud
        floored = self.sides.raise_to_floors(self.states)
        moved = np.flatnonzero((floored != self.states).any(axis=1))
        self.severe = self.weights * ~self.sides.calm(self.states)
        self.severe[moved] *= integrator.is_outside(floored[moved])

    def worst_halfspaces(self) -> tuple[Worst, Worst]:
        """Return the worst half-space by all states, and by the severe ones alone."""
        search, is_judged = self.integrator.search, self.criterion.is_judged
        overall = search.worst(is_judged) if self.criterion.cut else self.integrator.worst_halfspace
        severe = overall
        if self._severe_share(overall[1][None])[0] < 0.999:
            severe = search.worst(lambda normals: is_judged(normals) * self._severe_share(normals))
        return self._halfspace(self.weights, *overall), self._halfspace(self.severe, *severe)

    def worst_regions(
        self, hollows: Sequence[FailureRegion], profile: Profile | None
    ) -> tuple[Worst, Worst]:
        """Return the worst convex failure region by all states, and by the severe ones alone."""
        criterion = self.criterion
        judged = [hollow for hollow in hollows if criterion.judges_hollow(hollow)]
        pairs = [self.worst_halfspaces(), *map(self._hollow, judged)]
        worst, severe = (
            max(each, key=attrgetter("probability")) for each in zip(*pairs, strict=True)
        )
        worst = replace(worst, _missed=self._missed(judged, profile))
        # The regions were shaped by all the states, and the severe ones may favour another. In 3-D
        # the upper bound allows for that.
        if judged and self.states.shape[1] == 2 and worst.probability > 1.001 * severe.probability:
            from voronoicontour.geometry.concavity.failure_regions_2d import polygon_regions

            rings = split_rings(criterion.contour.vertices, criterion.contour.facets)
            cloud = self.states, self.severe
            others = polygon_regions(rings, cloud, severe.probability, every=False)
            judged = [hollow for hollow in others if criterion.judges_hollow(hollow)]
            found = [self._hollow(measure_region(each, self.integrator))[1] for each in judged]
            severe = max([severe, *found], key=attrgetter("probability"))
        return worst, replace(severe, _missed=self._missed(judged, profile))

    def _missed(self, hollows: Sequence[FailureRegion], profile: Profile | None) -> float:
        """Return the most that a region may hold if the search that gave these missed it."""
        if self.states.shape[1] == 2:
            return max((hollow._missed for hollow in hollows), default=0.0)
        if self.criterion.cut is None:
            return float("inf")
        if not hollows or profile is None:
            return 0.0
        return float(profile.probabilities[~self.criterion.on_cut(profile.points)].max(initial=0))

    def _hollow(self, hollow: FailureRegion) -> tuple[Worst, Worst]:
        side, mask = self.sides.name_hollow(hollow.normals), hollow.contains(self.states)
        found = hollow.probability or 0.0, hollow.error or 0.0
        return self.split("concave", found, mask, side, hollow.segment[0])

    def split(
        self, measure: str, found: ValueWithError, mask: Bools, side: str, near: Floats
    ) -> tuple[Worst, Worst]:
        """Return the region of the states in `mask`, and its severe part; `near` is close to it."""
        (value, error), mass = found, self.weights @ mask
        share = self.severe @ mask / mass if mass > 0 else 1.0
        mean, severe_mean = (self._mean(each * mask, near) for each in (self.weights, self.severe))
        whole = Worst(measure, value, error, side, mean)
        return whole, Worst(measure, value * share, error * share, side, severe_mean)

    def _severe_share(self, normals: Floats) -> Floats:
        offsets = self.criterion.working_contour.support(normals)
        # A polygon's cloud is far finer than a share needs.
        some = slice(None, None, 1 + len(self.states) // 12_000 if normals.shape[1] == 2 else 1)
        weights = np.column_stack([self.severe[some], self.weights[some]])
        part, whole = mass_beyond(normals, offsets, self.states[some], weights).T
        return np.divide(part, whole, out=np.ones(len(part)), where=whole > 0)

    def _halfspace(self, weights: Floats, found: ValueWithError, normal: Floats) -> Worst:
        touch = region(self.criterion.working_contour).furthest(normal[None])[0]
        state = self._mean(weights * (self.states @ normal > touch @ normal), touch)
        return Worst("halfspace", *found, self.sides.name(normal), state, read_only(normal))

    def _mean(self, weights: Floats, default: Floats) -> Floats:
        mean = weights @ self.states / weights.sum() if weights.sum() > 0 else default
        return read_only(self.criterion.to_physical(mean))


def measure_by_tail(
    result: _Result, criterion: Criterion, tail: ExtendedRecord, probability: float
) -> _Result:
    """Add the half-spaces' probabilities by the tail from which the contour was built."""
    contour, shape = criterion.contour, criterion.working_contour
    sides = sides_of(criterion, contour.names, tail.typical())

    def search_in(shape: Contour, tail: ExtendedRecord) -> PlaneSearch:
        def measure(normals: Floats) -> tuple[Floats, Floats]:
            values = tail.exceedance(normals, shape.support(normals), probability)
            return values, values * tail.percentiles(normals, probability).relative_errors

        return PlaneSearch(shape, whitening_frame(shape), measure, _TAIL_DIRECTIONS)

    def widened(value: float, error: float) -> ValueWithError:
        # Where the rows themselves were counted, what the fit adds to their count is its own error.
        counted = metadata(contour).estimator == "empirical"
        return value, max(error, value - probability) if counted else error

    def worst(share: Share) -> tuple[Worst, Floats]:
        found, normal = search.worst(share)
        touch = read_only(criterion.to_physical(region(shape).furthest(normal[None])[0]))
        side = sides.name(normal)
        return Worst("halfspace", *widened(*found), side, touch, read_only(normal)), normal

    search = search_in(shape, tail)
    overall, direction = worst(criterion.is_judged)
    severe = overall
    if calm_directions(tail, sides, direction[None])[0]:
        severe = worst(lambda u: criterion.is_judged(u) * ~calm_directions(tail, sides, u))[0]
    halfspace = overall.probability, overall.error
    if criterion.logged:
        linear = ExtendedRecord(replace(tail.sample, logged=()), tail.distribution)
        halfspace, direction = search_in(contour, linear).worst()
    elif criterion.cut:
        halfspace, direction = search.worst()
    names = ("halfspace", "upper_bound") if region(contour).convex else ("halfspace",)
    marginals = search.values[: len(contour.names)], search.errors[: len(contour.names)]
    result = replace(result, basis="tail", worst=overall, severe=severe)
    return _with_measures(result, dict.fromkeys(names, widened(*halfspace)), marginals, direction)
