"""Compare each side of a contour with the return value of a record's tail in that direction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from voronoicontour.arrays import Bools, Floats, read_only
from voronoicontour.checks.criterion import Criterion, Sides
from voronoicontour.checks.storm_test import least_exceedances, search_directions
from voronoicontour.climate.joint import count_storms
from voronoicontour.climate.resampling import interval
from voronoicontour.climate.sample import sample_of
from voronoicontour.contours.base import metadata, region
from voronoicontour.errors import ContourError
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.near_states import weighted_level
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.directions import furthest
from voronoicontour.records.directions import component_pairs
from voronoicontour.records.record import Record, as_kind, select_columns, states_covered
from voronoicontour.records.storms import Storms

LEVEL = 0.95
# A side reaches the record's return value if it is short by no more than this share of it. Two
# sound methods differ by about as much on one record.
SHORTFALL = 0.05
# A report judges several contours by one record, whose tail is then prepared once.
_TAIL_CACHE: WeakKeyDictionary[Record, tuple[object, ExtendedRecord]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SideTail:
    """One side of a contour, by the tail fitted to a record.

    A shortfall is a distance with each variable in units of its own return value. At a variable's
    largest value it is the plain share: 0.2 for 8 m where the record gives 10 m.

    Attributes
    ----------
    side : str
    probability, low, high : float
        The exceedance probability per state, with the limits of its 95 % interval.
    normal : ndarray
        Of the plane: a variable's own direction, unless another plane of the side is at fault.
    modelled : float or None
        What the model gives the same plane.
    state : ndarray or None
        Where the plane touches the contour.
    severe_share : float
        The share of `probability` that is not calm states.
    shortfall, largest_shortfall : float
        Below the record's return value, and below its upper confidence limit; calm states do not
        count. Negative if the contour is beyond it, and zero if there is no target.
    """

    side: str
    probability: float
    low: float
    high: float
    normal: Floats
    modelled: float | None = None
    state: Floats | None = None
    severe_share: float = 1.0
    shortfall: float = 0.0
    largest_shortfall: float = 0.0

    @property
    def axis(self) -> int | None:
        """The variable whose largest value this is, if it is one."""
        own = np.count_nonzero(self.normal) == 1 and self.normal.max() > 0
        return int(self.normal.argmax()) if own else None

    def fails(self, target: float | None) -> bool:
        """Whether the whole interval of its return period is below the target's."""
        return target is not None and self.low * self.severe_share > target


@dataclass(frozen=True, eq=False)
class ReturnValue:
    """A variable's largest value on the contour, beside the record's return value and its limit."""

    axis: int
    contour: float
    record: float | None
    upper_limit: float | None
    plane: SideTail


@dataclass(frozen=True, eq=False)
class Hollow:
    """A concave part's failure region: its probability and shortfall, without calm states."""

    side: str
    probability: float
    shortfall: float


@dataclass(frozen=True, eq=False)
class Comparison:
    """A contour against a record's tail, whose record covers `states` states."""

    return_values: tuple[ReturnValue, ...]
    sides: tuple[SideTail, ...]
    hollows: tuple[Hollow, ...]
    states: float

    @property
    def planes(self) -> tuple[SideTail, ...]:
        """Every plane that was compared, the variables' own first."""
        return tuple(dict.fromkeys([*(each.plane for each in self.return_values), *self.sides]))

    def with_model(self, exceedance: Callable[[Floats], Floats]) -> Comparison:
        """Add what a model gives each plane."""
        if not (planes := self.planes):
            return self
        found = exceedance(np.array([each.normal for each in planes])).tolist()
        new = {each: replace(each, modelled=p) for each, p in zip(planes, found, strict=True)}
        values = tuple(replace(each, plane=new[each.plane]) for each in self.return_values)
        return replace(self, return_values=values, sides=tuple(new[each] for each in self.sides))


def calm_directions(tail: ExtendedRecord, sides: Sides, normals: Floats) -> Bools:
    """Return the directions in which the record's furthest state is calm."""
    values = tail.outline(0.0)
    return sides.calm_planes(normals, values[furthest(values, normals)[1]])


def fitted_tail(criterion: Criterion, record: Record, axes: list[int]) -> ExtendedRecord | str:
    """Return the record's distribution in the contour's variables, or why it has none."""
    storms = criterion.counts_storms and record.times is not None
    subset = metadata(criterion.contour).subset
    key = tuple(axes), criterion.logged, storms
    if record not in _TAIL_CACHE or _TAIL_CACHE[record][0] != key:
        chosen = select_columns(as_kind(Record, record), axes)
        if component_pairs(criterion.contour.names):
            # Components are known by their exact names, which the data may spell otherwise.
            chosen = replace(chosen, names=criterion.contour.names)
        try:
            chosen = count_storms(chosen, subset.share if subset else 1.0) if storms else chosen
            _TAIL_CACHE[record] = key, ExtendedRecord(sample_of(chosen, criterion.logged))
        except ContourError as error:
            return str(error).split(". ")[0]
    return _TAIL_CACHE[record][1]


def compare_with_tail(
    criterion: Criterion,
    tail: ExtendedRecord,
    sides: Sides,
    target: float | None,
    *,
    record: Record,
    points: Floats | None,
    hollows: Sequence[FailureRegion],
    named: Sequence[Floats],
) -> Comparison:
    """Return each variable's return value, one plane for each side, and the hollows.

    `points` are the record's states in working space, or None if the contour was built from them.
    `named` are the normals of planes that a verdict may name, so that its table shows the same.
    """
    contour = criterion.contour
    # A rate of storms is per state, so it grows with their duration. A share of time does not.
    per_state = 1.0
    if criterion.counts_storms and record.state_hours and contour.state_hours:
        per_state = record.state_hours / contour.state_hours
    levels = _Levels(criterion, tail, sides, target and min(target * per_state, 0.499))
    count = len(contour.names)
    axes = np.flatnonzero(criterion.is_judged(np.eye(count)))
    normals = np.vstack([np.eye(count)[axes], *named, *levels.worst_oblique_planes()])
    planes, estimates, limits = levels.measure(normals) if len(normals) else ([], [], [])
    if points is not None:
        clock = Storms(record, state_hours=contour.state_hours)
        planes = [_with_storms(each, criterion, clock, points) for each in planes]
    planes = [
        replace(
            p, probability=p.probability / per_state, low=p.low / per_state, high=p.high / per_state
        )
        for p in planes
    ]

    def physical(level: float, axis: int) -> float | None:
        return target and float(np.exp(level) if axis in criterion.logged else level)

    values = tuple(
        ReturnValue(a, float(contour.bounds[1, a]), physical(value, a), physical(limit, a), plane)
        for a, value, limit, plane in zip(axes.tolist(), estimates, limits, planes, strict=False)
    )
    rows = _one_per_side(planes, planes[len(axes) : len(axes) + len(named)], target)
    found = [levels.hollow(each) for each in hollows if criterion.judges_hollow(each)]
    found.sort(key=lambda each: each.probability)
    worst = {each.side: replace(each, probability=each.probability / per_state) for each in found}
    # In states of the contour's duration, which is what its return periods are counted in.
    hours = record.state_hours or contour.state_hours or 1.0
    states = states_covered(record) * hours / (contour.state_hours or hours)
    return Comparison(values, rows, tuple(worst.values()), states)


def _one_per_side(
    planes: list[SideTail], named: list[SideTail], target: float | None
) -> tuple[SideTail, ...]:
    """Show a side by its variable's own plane, unless the verdict names another of that side."""

    # The verdict names the first plane that fails or, if none does, the first that falls short.
    faulty = [p for p in planes if p.fails(target)] or [
        p for p in planes if p.shortfall > SHORTFALL
    ]

    def gravity(plane: SideTail) -> tuple[bool, bool, bool, float]:
        return plane in faulty[:1], plane in named, plane.axis is not None, plane.probability

    labels = dict.fromkeys(plane.side for plane in planes)
    return tuple(max((p for p in planes if p.side == label), key=gravity) for label in labels)


def _with_storms(plane: SideTail, criterion: Criterion, clock: Storms, points: Floats) -> SideTail:
    """Raise a variable's lower limit of probability to what its recorded storms alone show.

    The other planes were picked as the worst of hundreds, for which this limit would be too bold.
    """
    if (axis := plane.axis) is None:
        return plane
    top = criterion.working_contour.bounds[1, axis]
    lengths = clock.lengths(np.flatnonzero(points[:, axis] > top + 1e-9 * abs(top)))
    lengths = np.ones(len(lengths)) if criterion.counts_storms else lengths
    # This limit has no slack of its own, so the variables share its chance of error (Bonferroni).
    level = 1 - (1 - LEVEL) / points.shape[1]
    least = least_exceedances(lengths, level) / float(clock.weights.sum())
    return replace(plane, low=min(max(plane.low, least), plane.probability))


class _Levels:
    """The return values of a tail in any direction, and how far a contour falls short of them."""

    def __init__(
        self, criterion: Criterion, tail: ExtendedRecord, sides: Sides, target: float | None
    ) -> None:
        self.criterion, self.tail, self.sides, self.target = criterion, tail, sides, target
        self.shape, self.probability = criterion.working_contour, target or 1 / tail.sample.total
        box = tail.box(self.probability)
        # A variable whose zero is far away, such as a pressure, is measured by its range instead.
        self.units = np.minimum(np.abs(box).max(axis=0), 2 * np.ptp(box, axis=0)) + 1e-300
        self.units[list(criterion.logged)] = 1.0
        calm = sides.calm(tail.points) | criterion.beyond_cut(tail.states)
        self.severe, self.weights = tail.points[~calm], tail.weights[~calm]
        self.floored = sides.raise_to_floors(self.severe)

    def worst_oblique_planes(self) -> list[Floats]:
        """Return for each side the plane that falls furthest short, the variables' own aside."""
        normals = search_directions(self.shape)[len(self.units) :]
        calm = calm_directions(self.tail, self.sides, normals)
        if not len(normals := normals[~calm & self.criterion.is_judged(normals)]):
            return []
        offsets, scales = self.shape.support(normals), self._scales(normals)
        shortfalls = (self.tail.percentiles(normals, self.probability).offsets - offsets) / scales
        worst: dict[str, tuple[float, Floats]] = {}
        for row in np.argsort(-shortfalls):
            side, shortfall = self.sides.name(normals[row]), float(shortfalls[row])
            best = worst[side][0] if side in worst else -np.inf
            # Leaving calm states out can only lessen a shortfall, so few planes need it done.
            if shortfall > best + 0.002:
                if shortfall > SHORTFALL:
                    shortfall = min(shortfall, self._severe_shortfall(normals[row], offsets[row]))
                if shortfall > best:
                    worst[side] = shortfall, normals[row]
        return [normal for _, normal in worst.values()]

    def measure(self, normals: Floats) -> tuple[list[SideTail], list[float], list[float]]:
        """Return these supporting planes, their return values, and those values' upper limits."""
        tail, probability, offsets = self.tail, self.probability, self.shape.support(normals)
        found = tail.exceedance(normals, offsets, probability)
        low, high = self._intervals(normals, offsets)
        values = tail.percentiles(normals, probability).offsets
        margins = interval(tail.resample(normals, probability), LEVEL)[1]
        touching = self.criterion.to_physical(region(self.shape).furthest(normals))
        planes = []
        for row, (normal, scale) in enumerate(zip(normals, self._scales(normals), strict=True)):
            p, offset = float(found[row]), offsets[row]
            whole = tail.weights @ (tail.points @ normal > offset)
            share = self.weights @ (self._depths(normal) > offset) / whole if whole else 1.0
            shortfall = (values[row] - offset) / scale
            if share < 0.99:
                shortfall = min(shortfall, self._severe_shortfall(normal, offset))
            planes.append(
                SideTail(
                    self.sides.name(normal),
                    p,
                    min(float(low[row]), p),
                    max(float(high[row]), p),
                    read_only(normal),
                    state=read_only(touching[row]),
                    severe_share=min(float(share), 1.0),
                    shortfall=float(shortfall) if self.target else 0.0,
                    largest_shortfall=float(shortfall + margins[row] / scale)
                    if self.target
                    else 0.0,
                )
            )
        return planes, values.tolist(), (values + margins).tolist()

    def _intervals(self, normals: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Return the limits of each plane's probability.

        An oblique plane is the worst of hundreds, and rests on an extrapolated dependence whose
        error the bootstrap does not see. So its lower limit is that of a plane further out by the
        tolerance. Without that, up to a quarter of true 3-D contours fail on a sharp edge.
        """
        count, oblique = len(normals), np.count_nonzero(normals, axis=1) > 1
        further = (offsets + SHORTFALL * self._scales(normals))[oblique]
        low, high = self.tail.exceedance_interval(
            np.vstack([normals, normals[oblique]]), np.r_[offsets, further], LEVEL
        )
        low[np.flatnonzero(oblique)] = low[count:]
        return low[:count], high[:count]

    def hollow(self, failure: FailureRegion) -> Hollow:
        """Measure a failure region; its shortfall is how far all its faces would have to recede."""
        scales = self._scales(failure.normals)
        rows, depths = np.arange(len(self.severe)), np.full(len(self.severe), np.inf)
        for normal, offset, scale in zip(failure.normals, failure.offsets, scales, strict=True):
            own = np.minimum(self.severe[rows] @ normal, self.floored[rows] @ normal) - offset
            inside = own > 0
            rows, depths = rows[inside], np.minimum(depths, own / scale)[inside]
        probability, shortfall = float(self.weights[rows].sum()), 0.0
        if self.target and probability > self.target:
            shortfall = weighted_level(depths, self.weights[rows], self.target)
        return Hollow(self.sides.name_hollow(failure.normals), probability, shortfall)

    def _scales(self, normals: Floats) -> Floats:
        return np.asarray(np.linalg.norm(normals * self.units, axis=-1))

    def _depths(self, normal: Floats) -> Floats:
        return np.minimum(self.severe @ normal, self.floored @ normal)

    def _severe_shortfall(self, normal: Floats, offset: float) -> float:
        if self.weights.sum() <= self.probability:
            return -1.0
        level = weighted_level(self._depths(normal), self.weights, self.probability)
        return float((level - offset) / self._scales(normal))
