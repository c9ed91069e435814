"""A model or a record with its positive variables in logarithms."""

from dataclasses import dataclass, replace
from functools import partial
from typing import overload

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Model, physical
from voronoicontour.models.samplers import KernelDensity, Sampler
from voronoicontour.models.sources import as_distribution, check_model, is_distribution
from voronoicontour.records.record import Record
from voronoicontour.records.tables import as_record

# A model's variable is positive if it is so this far out in normal space, a probability of 1e-9.
_REACH = 6.0
# A sampler's variable is taken as positive if it is so in this many rows.
_PILOT = 100_000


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
    if is_distribution(source) and isinstance(found := as_distribution(source), Sampler):
        # A normal kernel has no lower limit, however seldom it is drawn near one.
        lowest = found.sample(_PILOT).min(axis=0) - (
            np.inf if isinstance(found, KernelDensity) else 0
        )
    elif is_distribution(source):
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


def _draw_logs(
    sampler: Sampler, axes: tuple[int, ...], count: int, rng: np.random.Generator
) -> Floats:
    states = sampler.sample(count, rng)
    for axis in axes:
        if (least := states[:, axis].min()) <= 0:
            raise ContourError(
                f"The sampler gave {sampler.names[axis]} = {least:g}, which has no logarithm. Keep "
                "it above zero, or leave out --space log."
            )
    return to_logs(states, axes)


def zero_levels(record: Record, axes: tuple[int, ...]) -> dict[int, float]:
    """Return what stands in for zero where a variable has any: half its next smallest value."""
    columns = {axis: record.values[:, axis] for axis in axes}
    return {a: float(x[x > 0].min()) / 2 for a, x in columns.items() if x.min() <= 0 < x.max()}


@overload
def log_source(source: Record, axes: tuple[int, ...]) -> Record: ...
@overload
def log_source(source: Model, axes: tuple[int, ...]) -> Model: ...
@overload
def log_source(source: Sampler, axes: tuple[int, ...]) -> Sampler: ...
def log_source(source: Model | Sampler | Record, axes: tuple[int, ...]) -> Model | Sampler | Record:
    """Return a distribution or a record with these variables in logarithms, under its own names."""
    if isinstance(source, Sampler):
        return Sampler(partial(_draw_logs, source, axes), source.names, units=source.units)
    if not isinstance(source, Record):
        return check_model(_LogModel(check_model(source, "A contour"), axes), "A contour")
    values = np.array(source.values)
    for axis, level in zero_levels(source, axes).items():
        values[:, axis] = np.maximum(values[:, axis], level)
    return replace(source, values=to_logs(values, axes))
