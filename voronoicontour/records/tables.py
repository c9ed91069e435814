"""A user's array, DataFrame or xarray object as a record, with no audit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, as_points
from voronoicontour.errors import ContourError, counted, suggestion
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.naming import default_names, standard_unit
from voronoicontour.records.record import Record, select_columns
from voronoicontour.records.sampling import Times, state_duration

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def as_record(sample: object) -> Record:
    """Return a DataFrame, an xarray object or an array as a `Record`."""
    if isinstance(sample, Record):
        return sample
    if is_xarray(sample):
        # A DataArray with no axis of names is an array like any other.
        labelled = (sample[dim].dtype.kind in "OUS" for dim in sample.dims)
        named = hasattr(sample, "data_vars") or any(labelled)
        return _from_xarray(sample) if named else as_record(sample.values)
    values, names, units, hours = table_of(sample)
    times = _split_frame(sample)[1] if _is_pandas(sample) else None
    return Record(values, names, units, times, hours)


def table_of(sample: object) -> tuple[Floats, tuple[str, ...], tuple[str, ...], float | None]:
    """Return the values, names, units and state duration of any sample; an array is not copied."""
    if is_xarray(sample):
        sample = as_record(sample)
    if isinstance(sample, Record):
        return sample.values, sample.names, sample.units, sample.state_hours
    if not _is_pandas(sample):
        values = as_points(sample, "sample")
        count = values.shape[1]
        check_dimension(count)
        return values, default_names(count), ("",) * count, None
    if sample.ndim != 2:
        raise ContourError(
            "The sample must be a table with one column for each variable; got a Series."
        )
    frame, times = _split_frame(sample)
    names = tuple(map(str, frame.columns))
    if len(set(names)) < len(names):
        raise ContourError(f"Each column needs a name of its own; got {list(names)}.")
    values = as_points(frame.to_numpy(dtype=float, na_value=np.nan), f"table of {', '.join(names)}")
    return values, names, ("",) * len(names), None if times is None else state_duration(times)


def with_weights(sample: object, weights: str | ArrayLike) -> Record:
    """Return a table's rows with these weights, or with those in the column of this name."""
    record = as_record(sample)
    if record.weights is not None:
        raise ContourError("The record has weights of its own. Leave out `weights`.")
    if isinstance(weights, str):
        if weights not in record.names:
            raise ContourError(
                f"The weights' column {weights!r} is not among {', '.join(record.names)}."
                f"{suggestion(weights, record.names)}"
            )
        column = record.names.index(weights)
        others = select_columns(record, [c for c in range(len(record.names)) if c != column])
        return replace(others, weights=record.values[:, column])
    if not _is_pandas(sample):
        return replace(record, weights=as_floats(weights, "weights"))
    if _is_pandas(weights) and not weights.index.equals(sample.index):
        raise ContourError("The weights' index is not the table's. Align them, or give an array.")
    # A record sorts its rows by time, so it must be given them with their weights.
    rows, times = table_of(sample)[0], _split_frame(sample)[1]
    return replace(record, values=rows, times=times, weights=as_floats(weights, "weights"))


def is_xarray(sample: object) -> TypeGuard[xr.Dataset | xr.DataArray]:
    """Whether this is a Dataset or a DataArray, without importing xarray."""
    return hasattr(sample, "dims") and hasattr(sample, "coords")


def _is_pandas(sample: object) -> TypeGuard[pd.DataFrame]:
    return hasattr(sample, "dtypes")


def _from_xarray(data: xr.Dataset | xr.DataArray) -> Record:
    """Take every variable of one place; `read_record` chooses among variables and places."""
    data = data.squeeze(drop=True)
    if not hasattr(data, "data_vars"):
        across = [dim for dim in data.dims if data[dim].dtype.kind in "OUS"]
        if data.ndim != 2 or len(across) != 1:
            raise ContourError("A DataArray needs two axes, one of them of the variables' names.")
        data = data.to_dataset(dim=across[0])
    series = {name: each for name, each in data.data_vars.items() if each.ndim}
    if len(axes := {dim for each in series.values() for dim in each.dims}) != 1:
        raise ContourError(
            f"The dataset's variables must share one axis; they have {sorted(map(str, axes))}. "
            "Select one place, or use read_record(dataset, at=(latitude, longitude))."
        )
    # A state that lacks a variable is how a dataset writes a gap.
    frame = data[list(series)].to_dataframe()[list(series)].dropna()
    units = tuple(standard_unit(str(series[name].attrs.get("units", ""))) for name in frame)
    record = as_record(frame)
    return replace(record, units=units if len(units) == len(record.names) else ())


def _split_frame(frame: pd.DataFrame) -> tuple[pd.DataFrame, Times | None]:
    """Separate a DataFrame's variables from its times, which are its index or one column."""
    stamps = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    when = frame[stamps[0]] if stamps else frame.index
    frame = frame.drop(columns=stamps)
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiu":
            raise ContourError(f"The column {name!r} is not numeric. Pass only the variables.")
    if when.dtype.kind != "M":
        return frame, None
    # A time with a zone is converted to UTC.
    return frame, when.to_numpy(dtype="datetime64[s]")


def check_variation(values: Floats, names: tuple[str, ...]) -> None:
    """Refuse a sample that has no interior: too few rows, or a constant or dependent column."""
    check_dimension(len(names))
    if len(values) <= len(names):
        raise ContourError(
            f"The sample has only {counted(len(values), 'row')}. Give one row for each sea state."
        )
    # A thinned sample clears almost every table; only a suspect one is read whole.
    thinned = values[:: max(1, len(values) // 20_000)]
    if _degeneracy(thinned, names) and (flaw := _degeneracy(values, names)):
        raise ContourError(f"{flaw}, so the sample encloses no region. Drop that column.")


def _degeneracy(values: Floats, names: tuple[str, ...]) -> str | None:
    spans = np.ptp(values, axis=0)
    if not spans.all():
        column = int(spans.argmin())
        return f"The column {names[column]!r} is constant ({values[0, column]:g})"
    correlation = np.corrcoef(((values - values[0]) / spans).T)
    for last in range(1, len(names)):
        if np.linalg.eigvalsh(correlation[: last + 1, : last + 1])[0] < 1e-11:
            twin = int(np.abs(correlation[last, :last]).argmax())
            if abs(correlation[last, twin]) > 1 - 1e-10:
                return f"The column {names[last]!r} duplicates {names[twin]!r}, up to its units"
            return f"The column {names[last]!r} is a linear combination of those before it"
    return None
