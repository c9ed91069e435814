"""The return period that a record's own tail gives each side of a contour."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from voronoicontour.arrays import Bools, Floats, read_only
from voronoicontour.checks.criterion import Criterion
from voronoicontour.checks.sides import Sides, sides_of
from voronoicontour.checks.storm_test import search_directions
from voronoicontour.contours.base import metadata
from voronoicontour.errors import ContourError
from voronoicontour.estimators.tails.estimator import ExtendedRecord
from voronoicontour.estimators.tails.sample import count_storms, sample_of
from voronoicontour.geometry.directions import furthest
from voronoicontour.records.record import Record

LEVEL = 0.95
# A report judges several contours by one record, whose tail is then prepared once.
_TAIL_CACHE: WeakKeyDictionary[Record, tuple[object, ExtendedRecord]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class SideTail:
    """The per-state probability of exceeding one side, by the tail of the record.

    Attributes
    ----------
    side : str
    probability, low, high : float
        With the limits of its 95 % interval.
    normal : ndarray
        Of the plane: a variable's own direction where the side has one, else the side's worst.
    modelled : float or None
        What the model gives the same plane.
    """

    side: str
    probability: float
    low: float
    high: float
    normal: Floats
    modelled: float | None = None


def calm_directions(tail: ExtendedRecord, sides: Sides, normals: Floats) -> Bools:
    """Return the directions in which the record's furthest state is calm."""
    values = tail.outline(0.0)
    return sides.calm_planes(normals, values[furthest(values, normals)[1]])


def estimate_side_tails(
    criterion: Criterion, record: Record, axes: list[int], target: float | None
) -> tuple[SideTail, ...] | str:
    """Return each severe side's probability, or why the record has no tail to give it."""
    shape, names = criterion.working_contour, tuple(record.names[axis] for axis in axes)
    storms = criterion.counts_storms and record.times is not None
    subset = metadata(criterion.contour).subset
    key = tuple(axes), criterion.logged, storms
    if record not in _TAIL_CACHE or _TAIL_CACHE[record][0] != key:
        values = record.values[:, axes]
        times, hours = record.times, record.state_hours
        units = tuple(record.units[axis] for axis in axes)
        try:
            chosen = Record(values, names, units, times, hours, weights=record.weights)
            chosen = count_storms(chosen, subset.share if subset else 1.0) if storms else chosen
            _TAIL_CACHE[record] = key, ExtendedRecord(sample_of(chosen, criterion.logged))
        except ContourError as error:
            return str(error).split(". ")[0]
    tail = _TAIL_CACHE[record][1]
    sides, normals = sides_of(criterion, names, tail.typical()), search_directions(shape)
    usable = ~calm_directions(tail, sides, normals)
    usable[: len(axes)] = True
    normals = normals[usable & criterion.is_judged(normals)]
    labels = np.array([sides.name(normal) for normal in normals])
    # A side that faces along one variable is known by that variable's return period.
    axial = (np.count_nonzero(normals, axis=1) == 1) & (normals.max(axis=1) > 0)
    wanted = axial | ~np.isin(labels, labels[axial])
    normals, labels, axial = normals[wanted], labels[wanted], axial[wanted]
    if not len(normals):
        return ()
    offsets = shape.support(normals)
    found = tail.exceedance(normals, offsets, target or 1 / tail.sample.total)
    rows = [int(np.where(labels == label, found, -1).argmax()) for label in dict.fromkeys(labels)]
    low, high = tail.exceedance_interval(normals[rows], offsets[rows], LEVEL)
    low, high = np.minimum(low, found[rows]), np.maximum(high, found[rows])
    return tuple(
        SideTail(str(labels[row]), float(found[row]), float(a), float(b), read_only(normals[row]))
        for row, a, b in zip(rows, low, high, strict=True)
    )
