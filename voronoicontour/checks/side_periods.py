"""The tail fitted to a record, and what it says of each side of a contour."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.checks.criterion import Criterion
from voronoicontour.checks.sides import Sides
from voronoicontour.climate.sample import count_storms, sample_of
from voronoicontour.contours.base import metadata
from voronoicontour.errors import ContourError
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.geometry.directions import furthest
from voronoicontour.records.directions import component_pairs
from voronoicontour.records.record import Record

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
        names, units = (tuple(each[a] for a in axes) for each in (record.names, record.units))
        # Components are known by their exact names, which the data may spell otherwise.
        names = criterion.contour.names if component_pairs(criterion.contour.names) else names
        values, times, hours = record.values[:, axes], record.times, record.state_hours
        try:
            chosen = Record(
                values,
                names,
                units,
                times,
                hours,
                weights=record.weights,
                _in_states=record._in_states,
            )
            chosen = count_storms(chosen, subset.share if subset else 1.0) if storms else chosen
            _TAIL_CACHE[record] = key, ExtendedRecord(sample_of(chosen, criterion.logged))
        except ContourError as error:
            return str(error).split(". ")[0]
    return _TAIL_CACHE[record][1]
