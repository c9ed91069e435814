"""Contours that are built in the logarithms of their positive variables.

A half-space there is the failure region of a response Hs^a · T^b, and the limit of steepness is
nearly straight, so a convex contour need not bridge it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour, annotated, region
from voronoicontour.errors import ContourError
from voronoicontour.geometry.bent import BentPolytope, BentSurface, bent, to_logs
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.base import check_model, is_model, physical
from voronoicontour.record import Record, as_record

SPACES = ("linear", "log")
# A model's variable is positive if it is so this far out in normal space, a probability of 1e-9.
_REACH = 6.0


@dataclass(frozen=True)
class _LoggedModel:
    model: Any
    axes: tuple[int, ...]

    def __getattr__(self, name: str) -> Any:
        if name not in ("names", "units", "state_hours", "name"):
            raise AttributeError(name)
        return getattr(self.model, name)

    def to_physical(self, z: Floats) -> Floats:
        return to_logs(physical(self.model, z), self.axes)


def positive_axes(source: Any) -> tuple[int, ...]:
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
    return {
        axis: float(x[x > 0].min()) / 2 for axis, x in columns.items() if x.min() <= 0 < x.max()
    }


def logged(source: Any, axes: tuple[int, ...]) -> Any:
    """Return a model or a record with these variables in logarithms, under the same names."""
    if is_model(source):
        return _LoggedModel(check_model(source, "A contour"), axes)
    record = as_record(source)
    values = np.array(record.values)
    for axis, level in zero_levels(record, axes).items():
        values[:, axis] = np.maximum(values[:, axis], level)
    return replace(record, values=to_logs(values, axes))


def log_axes(contour: Contour) -> tuple[int, ...]:
    """Return the variables in whose logarithms the contour is convex; none for most contours."""
    names = contour.provenance.get("logged") or ()
    return tuple(axis for axis, name in enumerate(contour.names) if name in names)


def in_own_space(contour: Contour) -> Contour:
    """Return the convex contour in logarithms that a contour came from, or else the contour."""
    if not (axes := log_axes(contour)):
        return contour
    shape = region(contour)
    if isinstance(shape, BentSurface | BentPolytope):
        inner = shape.inner
    else:
        inner = Surface.around(to_logs(shape.vertices, axes))
    return annotated(replace(contour, _region=inner), logged=None)


def out_of_logs(contour: Contour, axes: tuple[int, ...]) -> Contour:
    """Return a contour of logarithms in the variables' own units."""
    if not axes:
        return contour
    # The cell's planes are not planes in those units.
    shown = replace(contour, _region=bent(region(contour), axes), cell=None)
    return annotated(shown, space="log", logged=[contour.names[axis] for axis in axes])
