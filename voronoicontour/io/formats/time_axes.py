"""Time in a dataset: model calendars, forecast steps, durations, and means over time.

In a model's calendar each row keeps its year and month, so its date may be two days off.
"""

from __future__ import annotations

import datetime
import re
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.errors import require
from voronoicontour.io.files import refuse_oversize
from voronoicontour.naming import PERIODS, recognise
from voronoicontour.records.audit.kinds import NOT_STATES
from voronoicontour.records.sampling import Times, state_duration

if TYPE_CHECKING:
    import xarray as xr

_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1.0}
_SECONDS |= {"minute": 60.0, "hour": 3600.0, "day": 86400.0}
_HALF_SECOND = datetime.timedelta(milliseconds=500)
_STEP = re.compile(r"step|lead_?time|forecast_?(period|hour)", re.I)
_STATISTICS = {"mean": "means", "avg": "means", "median": "medians", "max": "maxima"}
_STATISTICS |= {"min": "minima"}
# A sea is taken as steady for up to this long, so a mean over it is still a sea state.
_STEADY_HOURS = 6
_INTERVAL = re.compile(r"[^:(]*\([^)]*?(\d+(?:\.\d+)?)[ -]*(s|min|h|d|w|mon|y)", re.I)
_INTERVAL_HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "d": 24, "w": 168, "mon": 730.5, "y": 8766}


def civil_times(stamps: np.ndarray, notes: list[str]) -> Times:
    """Return times to the second; those of a model's calendar keep their month and their step."""
    if stamps.dtype.kind == "M":
        return (stamps + np.timedelta64(500, "ms")).astype("datetime64[s]")
    parts = [
        (12 * (t.year - 1970) + t.month - 1, t.day - 1, t.daysinmonth, t.hour, t.minute, t.second)
        for t in (each + _HALF_SECOND for each in stamps)
    ]
    month, day, own_days, hour, minute, second = np.array(parts).T
    start, end = ((month + k).astype("datetime64[M]").astype("datetime64[s]") for k in (0, 1))
    stretch = (end - start).astype(float) / (86400 * own_days)
    clock = 3600 * hour + 60 * minute + second
    # A month with too many days, such as a February of 30, is squeezed into the civil one.
    seconds = (86400 * day + clock) * np.minimum(stretch, 1)
    calendar = stamps[0].calendar
    if calendar == "360_day" and len(np.unique(clock)) > 2:
        # A missing 31st would be a gap that cuts storms in two. Shared out among the midnights, it
        # leaves the other steps as they are.
        seconds += 86400 * day * np.maximum(stretch - 1, 0)
    if (stretch != 1).any():
        notes.append(
            f"The file's calendar is {calendar}. Each row keeps its year and month, and the record "
            "its time step, but a date may be up to two days off."
        )
    return start + seconds.round().astype("timedelta64[s]")


def _seconds_per_unit(variable: xr.DataArray | xr.Variable) -> float | None:
    return _SECONDS.get(str(variable.attrs.get("units", "")).strip().lower().removesuffix("s"))


def in_seconds(variable: xr.DataArray) -> xr.DataArray:
    """Return a duration in seconds, and any other variable as it is."""
    if variable.dtype.kind == "m":
        seconds = variable.values / np.timedelta64(1, "s")
    else:
        size, role = _seconds_per_unit(variable), recognise(str(variable.name), loose=True)
        stored = str(variable.attrs.get("dtype", variable.encoding.get("dtype")))
        duration = stored.startswith("timedelta") or (role and role[0] in PERIODS)
        if not (size and duration and variable.dtype.kind in "fiu"):
            return variable
        if size == 1 and variable.dtype.kind == "f":
            return variable
        # The lowest integer stands for no duration.
        seconds = np.where(variable.values < -9e18, np.nan, variable.values * size)
    attrs = {key: each for key, each in variable.attrs.items() if not key.startswith("valid_")}
    converted = variable.copy(data=seconds)
    converted.attrs, converted.encoding = attrs | {"units": "s"}, {}
    return converted


def valid_times(
    point: xr.Dataset, time: xr.Variable, name: str, notes: list[str]
) -> tuple[xr.Dataset, xr.Variable, Ints | None]:
    """Return forecasts, which have a start and a step, as one series, and each row's start."""
    xarray, along = require("xarray", "formats", "Reading NetCDF"), time.dims[0]
    valid = point.variables.get("valid_time")
    if valid is None or valid.dtype.kind != "M" or along not in valid.dims or valid.ndim > 2:
        valid = _start_plus_step(point, time)
    if valid is None:
        return point, time, None
    if valid.ndim == 1:
        return point, valid, None
    valid = valid.transpose(along, ...)
    keys = [key for key, each in point.data_vars.items() if set(each.dims) == set(valid.dims)]
    numbers = valid.size * (len(keys) + 1)
    refuse_oversize(name, numbers, f"{numbers:,} values at one place")
    point = point[keys].compute()
    stamps, leads = valid.values.ravel(), (valid.values - time.values[:, None]).ravel()
    # The first step of a forecast is often empty.
    blanks = sum(point[key].transpose(*valid.dims).isnull().values.ravel() * 1 for key in keys)
    order = np.lexsort((leads, blanks + np.zeros(len(stamps)), stamps))
    kept = order[np.unique(stamps[order], return_index=True)[1]]
    notes.append("Each row's time is a forecast's start plus its step.")
    if len(kept) < len(stamps):
        notes.append("Where forecasts overlap, the one with the shortest step is used.")
    rows = np.unravel_index(kept, valid.shape)
    indices = {
        dim: xarray.Variable("row", each) for dim, each in zip(valid.dims, rows, strict=True)
    }
    return point.isel(indices), xarray.Variable("row", stamps[kept]), rows[0]


def _start_plus_step(point: xr.Dataset, time: xr.Variable) -> xr.Variable | None:
    if time.dtype.kind != "M":
        return None
    # A time that is declared as the valid one has the step in it already.
    valid = time.attrs.get("standard_name") == "time"
    for key, step in point.variables.items():
        named = _STEP.fullmatch(str(key)) or step.attrs.get("standard_name") == "forecast_period"
        timed = step.dtype.kind == "m" or (step.dtype.kind in "fiu" and _seconds_per_unit(step))
        if (
            named
            and timed
            and step.ndim <= 1
            and step.dims != time.dims
            and (step.ndim or not valid)
        ):
            unit = np.timedelta64(1, "s") if step.dtype.kind == "m" else 1
            seconds = np.round(step.values / unit * (_seconds_per_unit(step) or 1))
            lead = np.asarray(seconds).astype("timedelta64[s]")
            return time.to_base_variable() + step.to_base_variable().copy(data=lead)
    return None


def cell_hours(point: xr.Dataset, time: xr.Variable, times: Times) -> float | None:
    """Return the time that each value spans: by the axis's bounds, or else its step."""
    bounds = point.variables.get(time.attrs.get("bounds", time.encoding.get("bounds")))
    if bounds is not None and bounds.dtype.kind == "M" and bounds.shape == (time.size, 2):
        return float(np.median(np.diff(bounds.values) / np.timedelta64(1, "h")))
    return state_duration(times[~np.isnat(times)])


def declared_statistic(variable: xr.DataArray, hours: float | None, source: str) -> str | None:
    """Return a warning if a variable is declared as a mean, or the like, of many sea states."""
    methods = str(variable.attrs.get("cell_methods", ""))
    kinds, axis = "|".join(_STATISTICS), re.escape(str(variable.dims[0]))
    found = re.search(rf"(?i)\b(?:\w*time|{axis}) ?: *(?:\w+: *)*({kinds})\w*", methods)
    found = found or re.fullmatch(f"({kinds})", str(variable.attrs.get("GRIB_stepType", "")))
    if not found:
        return None
    # A running mean spans more than the step between its rows.
    if stated := _INTERVAL.match(methods, found.end()):
        hours = max(hours or 0, float(stated[1]) * _INTERVAL_HOURS[stated[2].lower()])
    if hours is None or hours <= _STEADY_HOURS:
        return None
    kind = _STATISTICS[found[1].lower()]
    effect = "Averaging flattens the storms' peaks, so the contour is too low"
    if kind == "maxima":
        effect = "Each variable peaks at its own time, so a row is not a sea state that occurred"
    return (
        f"{source} declares {found[0]!r}: its values are {kind} over {hours:g} hours, "
        f"{NOT_STATES}. {effect}. Download the hourly or 3-hourly values."
    )
