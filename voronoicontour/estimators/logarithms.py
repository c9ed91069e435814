"""A model or a record with its positive variables in logarithms."""

from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Model, physical
from voronoicontour.models.validation import check_model, is_model
from voronoicontour.records.record import Record, as_record

# A model's variable is positive if it is so this far out in normal space, a probability of 1e-9.
_REACH = 6.0


@dataclass(frozen=True)
class _LogModel:
    """A model in logarithms: `to_physical`, and whichever labels the original has."""

    model: Model
    axes: tuple[int, ...]

    def __getattr__(self, name: str) -> object:
        if name not in ("names", "units", "state_hours", "name"):
            raise AttributeError(name)
        return getattr(self.model, name)

    def to_physical(self, z: Floats) -> Floats:
        return to_logs(physical(self.model, z), self.axes)


def positive_axes(source: object) -> tuple[int, ...]:
    """Return the variables of a model or a sample that are never negative."""
    if is_model(source):
        model = check_model(source, "A contour")
        count = len(model.names)
        lowest = physical(model, _REACH * even_directions(count, 100 * count)).min(axis=0)
    else:
        lowest = as_record(source).values.min(axis=0)
    if (lowest < 0).all():
        raise ContourError(
            "Every variable can be negative, so none has a logarithm. Leave out --space log."
        )
    return tuple(np.flatnonzero(lowest >= 0).tolist())


def zero_levels(record: Record, axes: tuple[int, ...]) -> dict[int, float]:
    """Return what stands in for zero where a variable has any: half its next smallest value."""
    columns = {axis: record.values[:, axis] for axis in axes}
    return {a: float(x[x > 0].min()) / 2 for a, x in columns.items() if x.min() <= 0 < x.max()}


@overload
def log_source(source: Record, axes: tuple[int, ...]) -> Record: ...
@overload
def log_source(source: Model, axes: tuple[int, ...]) -> Model: ...
def log_source(source: Model | Record, axes: tuple[int, ...]) -> Model | Record:
    """Return a model or a record with these variables in logarithms, under the same names."""
    if not isinstance(source, Record):
        return check_model(_LogModel(check_model(source, "A contour"), axes), "A contour")
    values = np.array(source.values)
    for axis, level in zero_levels(source, axes).items():
        values[:, axis] = np.maximum(values[:, axis], level)
    return replace(source, values=to_logs(values, axes))
