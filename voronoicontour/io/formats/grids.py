"""The axes of an xarray dataset: its time, and its grid points or stations."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools
from voronoicontour.errors import ContourError, require
from voronoicontour.io.tables.sheets import STATION
from voronoicontour.naming import normalise_name, partition_of, recognise
from voronoicontour.records.audit.places import (
    NEAR_KM,
    Place,
    Position,
    RowLocations,
    distances_km,
    locate_rows,
    select_station,
)

if TYPE_CHECKING:
    import xarray as xr


def time_axis(dataset: xr.Dataset, name: str) -> xr.Variable:
    """Return the time axis; a buoy's file may have one for each instrument."""
    axes = [each for each in dataset.variables.values() if each.ndim == 1 and each.size]
    found = [
        axis
        for axis in axes
        if axis.dtype.kind == "M" or (axis.dtype == object and hasattr(axis.values[0], "calendar"))
    ]
    if not found:
        raise ContourError(
            f"{name} has no time axis. Give it one with units such as 'hours since 1990-01-01'."
        )
    return max(found, key=lambda time: (has_waves(dataset, time), time.size))


def has_waves(dataset: xr.Dataset, time: xr.Variable) -> bool:
    return any(map(_is_wave_height, time_series(dataset, time).values()))


def _is_wave_height(variable: xr.DataArray) -> bool:
    names = (variable.name, *map(variable.attrs.get, ("standard_name", "long_name")))
    known = (recognise(str(each), loose=True) or partition_of(str(each)) for each in names)
    return any(each and each[0] == "Hs" for each in known)


def time_series(dataset: xr.Dataset, time: xr.Variable) -> dict[str, xr.DataArray]:
    """Return the numeric variables that run along a time axis."""
    return {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if time.dims[0] in variable.dims and variable.dtype.kind in "fiu"
    }


def _coordinate(dataset: xr.Dataset, word: str) -> xr.DataArray | None:
    short = word[:3]
    names = (word, short, f"nav_{short}", f"x{short}", f"metadeploy{word}", f"station_{short}")
    for name, variable in dataset.variables.items():
        known = str(name).lower() in names or variable.attrs.get("standard_name") == word
        if known and variable.dtype.kind in "fiu" and variable.size:
            return dataset[name]
    return None


def _station_names(dataset: xr.Dataset) -> xr.DataArray | None:
    """Return the variable that names the stations: as declared, else words before numbers."""
    found = []
    for name, variable in dataset.variables.items():
        declared = variable.attrs.get("cf_role") == "timeseries_id"
        if variable.ndim <= 1 and (declared or STATION.fullmatch(normalise_name(str(name)))):
            found.append((not declared, variable.dtype.kind not in "OSU", str(name)))
    return dataset[min(found)[2]] if found else None


def _labels(variable: xr.DataArray) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return [text(each).strip("\0 ") for each in variable.values.ravel().tolist()]


@dataclass(frozen=True, eq=False)
class Grid:
    """The places along a dataset's axes `dims`, in flat order."""

    dims: tuple[str, ...]
    shape: tuple[int, ...]
    north: np.ndarray
    east: np.ndarray
    names: list[str]

    def place(self, index: int) -> Place:
        position = round(float(self.north[index]), 5), round(float(self.east[index]), 5)
        return Place(self.names[index] if self.names else "", *position)

    def index(self, flat: int) -> dict[str, int]:
        return dict(zip(self.dims, map(int, np.unravel_index(flat, self.shape)), strict=True))


def find_grid(dataset: xr.Dataset, time: xr.Variable) -> Grid | None:
    """Return the grid or the stations over which the variables run, if there are several."""
    along_time = time.dims[0]
    used = {dim for each in time_series(dataset, time).values() for dim in each.dims} - {along_time}
    found = [_coordinate(dataset, word) for word in ("latitude", "longitude")]
    position, names = [each for each in found if each is not None], _station_names(dataset)
    if len(position) == 2:
        # A position may be given at every time, and be missing at some.
        position = [
            x.median(along_time) if along_time in x.dims and x.ndim > 1 else x for x in position
        ]
        if used & {*position[0].dims, *position[1].dims}:
            north, east = require("xarray", "formats", "Reading NetCDF").broadcast(*position)
            words = _labels(names) if names is not None and names.dims == north.dims else []
            flat = [each.values.astype(float).ravel() for each in (north, east)]
            grid = Grid(north.dims, north.shape, flat[0], flat[1], words)
            return grid if north.size > 1 else None
    named_dims = () if names is None else names.dims
    along = [dim for dim in used if STATION.match(normalise_name(str(dim))) or dim in named_dims]
    if len(along) != 1 or (count := dataset.sizes[along[0]]) < 2:
        return None
    named = named_dims == tuple(along)
    words = _labels(names) if named else [str(number + 1) for number in range(count)]
    return Grid(tuple(along), (count,), np.full(count, np.nan), np.full(count, np.nan), words)


def sea_mask(dataset: xr.Dataset, time: xr.Variable, places: Grid) -> Bools:
    """Return the places at which waves (or, failing those, any variable) ever have a value."""
    gridded = [v for v in time_series(dataset, time).values() if set(places.dims) <= set(v.dims)]
    found, axis = np.zeros(places.shape, dtype=bool), time.dims[0]
    for variable in (list(filter(_is_wave_height, gridded)) or gridded)[:1]:
        # Stations report at times of their own, so all times are read if they are few enough.
        # Of a large grid, sixty days through the record find a sea that ice covers for months.
        size = max(1, 5_000_000 // found.size)
        step = size if variable.size < 1e8 else max(size, time.size // 60)
        for start in range(0, time.size, step):
            present = variable.isel({axis: slice(start, start + size)}).notnull()
            present = present.any([dim for dim in present.dims if dim not in places.dims])
            found |= present.transpose(*places.dims).values
    return found.ravel()


def select_point(
    dataset: xr.Dataset,
    time: xr.Variable,
    name: str,
    station: str | None,
    at: Position | None,
    notes: list[str],
) -> tuple[xr.Dataset, RowLocations]:
    """Return the dataset at the place asked for, and the place of each of its rows."""
    places = find_grid(dataset, time)
    if places is None:
        return dataset, _row_locations(dataset, time)
    if (len(places.dims) == 1 and (at is None or len(places.north) < 50)) or station is not None:
        index = select_station([*map(places.place, range(len(places.north)))], name, station, at)
    else:
        index = _nearest_grid_point(places, name, at)
    point, place = dataset.isel(places.index(index)), places.place(index)
    if not sea_mask(point, time, replace(places, dims=(), shape=())):
        sea = sea_mask(dataset, time, places)
        distances = distances_km(places.north, places.east, at or place.at or (0, 0))
        nearest = places.place(int(np.where(sea, distances, np.inf).argmin()))
        remedy = "Choose another."
        if nearest.at and sea.any():
            remedy = f"The nearest sea point is --at {nearest.latitude:g},{nearest.longitude:g}."
        raise ContourError(f"{name} has no waves at {place}: it is land, or empty. {remedy}")
    if place.name or len(places.dims) == 1:
        notes.append(f"The station is {place}.")
    else:
        notes.append(f"The grid point is {place.latitude:g}° N, {place.longitude:g}° E.")
    return point, RowLocations((place,), chosen=True)


def _nearest_grid_point(places: Grid, name: str, at: Position | None) -> int:
    north, east = places.north, places.east
    if np.isnan(north + east).all():
        raise ContourError(f"{name} gives no positions. Choose a place with --station.")
    extent = (
        f"latitude {np.nanmin(north):g} to {np.nanmax(north):g}, "
        f"longitude {np.nanmin(east):g} to {np.nanmax(east):g}"
    )
    if at is None:
        raise ContourError(
            f"{name} holds {north.size:,} places ({extent}). Choose one with --at LAT,LON, or run "
            "`batch` on them all."
        )
    distances = distances_km(north, east, at)
    nearest = int(distances.argmin())
    around = np.sort(distances_km(north, east, (north[nearest], east[nearest])))
    # A grid reaches a cell beyond its points. A list of points is a mesh only where they are close.
    reach = around[:5][-1] if len(places.dims) > 1 else min(around[1], 4 * NEAR_KM)
    if distances[nearest] > max(min(reach, 2 * around[1]), NEAR_KM):
        raise ContourError(
            f"The place {at[0]:g},{at[1]:g} is outside {name} ({extent}): the nearest point is "
            f"{distances[nearest]:,.0f} km away. Give --at as LAT,LON, with west negative."
        )
    return nearest


def _row_locations(dataset: xr.Dataset, time: xr.Variable) -> RowLocations:
    """Return the place of each row, where the stations or positions run along the time axis."""
    owner = None
    # CF's ragged arrays give each station's count of rows, or each row's station.
    for variable in dataset.variables.values():
        if variable.attrs.get("sample_dimension") == time.dims[0]:
            owner = np.repeat(np.arange(variable.size), variable.values.astype(int))
        elif "instance_dimension" in variable.attrs and variable.dims == time.dims:
            owner = variable.values.astype(int)

    def by_row(values: np.ndarray) -> np.ndarray:
        if len(values) in (1, time.size):
            return values
        return values[:1] if owner is None or len(owner) != time.size else values[owner]

    names = _station_names(dataset)
    keys = [k for k in dataset.attrs if re.fullmatch(r"platform_code|station(_id|_name)?", str(k))]
    stated = [str(dataset.attrs[key]).strip() for key in keys[:1]]
    words = stated if names is None else _labels(names)
    north, east = (
        np.array([np.nan]) if each is None else by_row(each.values.astype(float).ravel())
        for each in (_coordinate(dataset, word) for word in ("latitude", "longitude"))
    )
    return locate_rows(by_row(np.array(words or [""])), north, east)
