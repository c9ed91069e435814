"""One place of a NetCDF file, as a sheet of columns."""

import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import ContourError, require
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.quality import failed_flags, flag_column
from voronoicontour.naming import recognise, standard_unit

# The NetCDF library is not thread-safe, and a cluster's workers may have several threads.
_LOCK = threading.RLock()
_DAMAGE = (OSError, ValueError, RuntimeError, LookupError, TypeError, OverflowError, AttributeError)


def is_netcdf(data: bytes) -> bool:
    return data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


@contextmanager
def _opened(source: Path | bytes, name: str) -> Iterator[Any]:
    xarray = require("xarray", "formats", "Reading NetCDF")
    with _LOCK, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        require("netCDF4", "formats", "Reading NetCDF")
        if isinstance(source, bytes):
            (Path(folder) / "unpacked.nc").write_bytes(source)
            source = Path(folder) / "unpacked.nc"
        try:
            # Periods are in seconds, and must stay numbers.
            with xarray.open_dataset(source, engine="netcdf4", decode_timedelta=False) as dataset:
                yield dataset
        except ContourError:
            raise
        except _DAMAGE as error:
            raise ContourError(
                f"{name} cannot be read as NetCDF ({error}). Download it again."
            ) from None


def _time(dataset: Any, name: str) -> Any:
    found = [
        variable
        for variable in dataset.variables.values()
        if variable.ndim == 1
        and variable.size
        and (variable.dtype.kind == "M" or hasattr(variable.values[0], "calendar"))
    ]
    if not found:
        raise ContourError(
            f"{name} has no time axis. Give it one with units such as 'hours since 1990-01-01'."
        )
    # A buoy's file may have a time axis for each instrument.
    return max(
        found, key=lambda time: (any(map(_is_height, _series(dataset, time).values())), time.size)
    )


def _is_height(variable: Any) -> bool:
    return any(
        (recognise(str(n)) or ("",))[0] == "Hs" for n in (variable.name, *_aliases(variable))
    )


def _series(dataset: Any, time: Any) -> dict[str, Any]:
    return {
        str(name): variable
        for name, variable in dataset.data_vars.items()
        if time.dims[0] in variable.dims and variable.dtype.kind in "fiu"
    }


def _positions(dataset: Any, time: Any) -> tuple[Any, Any] | None:
    """Return latitude and longitude over the axes on which the file has several places."""

    def find(word: str) -> Any:
        return next(
            (
                dataset[name]
                for name, variable in dataset.variables.items()
                if str(name).lower() in (word, word[:3], f"nav_{word[:3]}")
                or variable.attrs.get("standard_name") == word
            ),
            None,
        )

    latitude, longitude = find("latitude"), find("longitude")
    if latitude is None or longitude is None:
        return None
    if time.dims[0] in latitude.dims:
        latitude, longitude = (each.isel({time.dims[0]: 0}) for each in (latitude, longitude))
    used = {dim for variable in _series(dataset, time).values() for dim in variable.dims}
    if not used & {*latitude.dims, *longitude.dims}:
        return None
    return require("xarray", "formats", "Reading NetCDF").broadcast(latitude, longitude)


def _wet(dataset: Any, time: Any, latitude: Any) -> Bools:
    """Return the places at which waves (or, failing those, any variable) ever have a value."""
    gridded = {k: v for k, v in _series(dataset, time).items() if set(latitude.dims) <= set(v.dims)}
    waves = list(filter(_is_height, gridded.values()))
    wet = np.zeros(latitude.shape, dtype=bool)
    # Ice can cover a sea point for months, so look all through the record.
    for variable in (waves or list(gridded.values()))[:1]:
        steps = range(0, time.size, 1 + time.size // 60) if latitude.dims else [slice(None)]
        for step in steps:
            present = variable.isel({time.dims[0]: step}).notnull()
            wet |= (
                present.any([d for d in present.dims if d not in latitude.dims])
                .transpose(*latitude.dims)
                .values
            )
    return wet


def sea_points(path: Path) -> list[tuple[float, float]] | None:
    """Return the latitude and longitude of each place with data, or None if there is one place."""
    with _opened(path, path.name) as dataset:
        time = _time(dataset, path.name)
        grid = _positions(dataset, time)
        if grid is None or grid[0].size == 1:
            return None
        wet = _wet(dataset, time, grid[0])
        return list(
            zip(
                *(np.round(each.values[wet].astype(float), 5).tolist() for each in grid),
                strict=True,
            )
        )


def _select(
    dataset: Any, time: Any, name: str, at: tuple[float, float] | None, notes: list[str]
) -> dict[str, int]:
    grid = _positions(dataset, time)
    if grid is None or (grid[0].size == 1 and at is None):
        if at is not None:
            raise ContourError(f"{name} holds one place, not a grid. Leave out --at.")
        return {}
    north, east = (each.values.astype(float).ravel() for each in grid)
    extent = (
        f"latitude {np.nanmin(north):g} to {np.nanmax(north):g}, "
        f"longitude {np.nanmin(east):g} to {np.nanmax(east):g}"
    )
    if at is None:
        raise ContourError(
            f"{name} holds {north.size:,} places ({extent}). Choose one with --at LAT,LON, or run "
            "`batch` on them all."
        )

    def degrees_from(latitude: float, longitude: float) -> Floats:
        across = ((east - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
        return np.nan_to_num(np.hypot(north - latitude, across), nan=np.inf)

    def place(index: Any) -> dict[str, int]:
        return dict(
            zip(grid[0].dims, map(int, np.unravel_index(index, grid[0].shape)), strict=True)
        )

    distances = degrees_from(*at)
    nearest = distances.argmin()
    spacing = np.sort(degrees_from(north[nearest], east[nearest]))[: 3 if grid[0].ndim > 1 else 2][
        -1
    ]
    if distances[nearest] > max(spacing, 0.25):
        raise ContourError(
            f"The place {at[0]:g},{at[1]:g} is outside {name} ({extent}). Give --at as LAT,LON, "
            "with west negative."
        )
    point = dataset.isel(place(nearest))
    if not _wet(point, time, grid[0].isel(place(nearest))):
        sea = np.where(_wet(dataset, time, grid[0]).ravel(), distances, np.inf).argmin()
        raise ContourError(
            f"{name} has no waves at {north[nearest]:g},{east[nearest]:g}: it is land. The nearest "
            f"sea point is --at {north[sea]:g},{east[sea]:g}."
        )
    notes.append(f"The grid point is {north[nearest]:g}° N, {east[nearest]:g}° E.")
    return place(nearest)


def _aliases(variable: Any) -> tuple[str, ...]:
    return tuple(
        str(variable.attrs[key]) for key in ("standard_name", "long_name") if key in variable.attrs
    )


def netcdf_sheet(source: Path | bytes, name: str, at: tuple[float, float] | None) -> Sheet:
    """Read every time series at one place."""
    notes: list[str] = []
    with _opened(source, name) as dataset:
        time = _time(dataset, name)
        point = dataset.isel(_select(dataset, time, name, at, notes))
        # Spectra and profiles are no sea-state variables, and may be huge.
        series = {
            k: v.transpose(time.dims[0], ...).load()
            for k, v in _series(point, time).items()
            if v.size <= 40 * time.size
        }
        times = time.values
        if times.dtype.kind != "M":
            # A model calendar has no real dates, but its steps are real.
            times = np.datetime64(f"{times[0].year:04}-01-01") + (times - times[0]).astype(
                "timedelta64[s]"
            )
            notes.append("The file's calendar is not the civil one, so its dates are approximate.")
        times = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")

    columns = []
    for key, variable in series.items():
        linked = [
            series[k]
            for k in str(variable.attrs.get("ancillary_variables", "")).split()
            if k in series
        ]
        flags = [flag for flag in linked if "flag_values" in flag.attrs]
        if (named := flag_column(key, list(series))) is not None:
            flags.append(list(series.values())[named])
        flags = [flag for flag in flags if flag.shape in (variable.shape, variable.shape[:1])]
        unit = standard_unit(str(variable.attrs.get("units", "")))
        check = partial(_rejected, variable, flags[0], notes) if flags else None
        columns.append(
            Column(key, key, unit, partial(_values, variable, notes), check, _aliases(variable))
        )
    return Sheet(name, columns, lambda: times, notes)


def _levels(variable: Any, notes: list[str]) -> Any:
    """Return for each time the index, along any further axes, that holds the variable."""
    present = variable.notnull().values.reshape(len(variable), -1)
    if (present.sum(axis=1) <= 1).all():
        return present.argmax(axis=1)
    axis = max(variable.dims[1:], key=variable.sizes.get)
    heights = np.abs(variable[axis].values) if axis in variable.coords else np.zeros(0)
    if (
        present.shape[1] == len(heights)
        and 10 in heights
        and "wind" in f"{variable.name} {_aliases(variable)}".lower()
    ):
        notes.append(f"{variable.name} is taken at {axis} = 10.")
        return np.full(len(variable), np.flatnonzero(heights == 10)[0])
    raise ContourError(
        f"{variable.name} has several values at a time, along {axis!r}. Save one level of it as a "
        "file of its own."
    )


def _values(variable: Any, notes: list[str]) -> Floats:
    values = variable.values.reshape(len(variable), -1)[
        np.arange(len(variable)), _levels(variable, notes)
    ]
    low, high = _valid_range(variable)
    return np.where(
        np.isfinite(values) & (values >= low) & (values <= high), values, np.nan
    ).astype(float)


def _valid_range(variable: Any) -> Floats:
    attributes, packing = variable.attrs, variable.encoding
    ends = attributes.get(
        "valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    )
    if len(np.atleast_1d(ends)) != 2 or np.asarray(ends).dtype.kind not in "fiu":
        return np.array([-np.inf, np.inf])
    # Whole-number limits of a packed variable are packed too.
    if any(isinstance(end, np.integer) for end in ends):
        ends = np.asarray(ends, float) * packing.get("scale_factor", 1) + packing.get(
            "add_offset", 0
        )
    return np.sort(np.asarray(ends, float))


def _rejected(variable: Any, flag: Any, notes: list[str]) -> Bools:
    levels = _levels(variable, []) if flag.ndim > 1 else 0
    codes = flag.values.reshape(len(flag), -1)[np.arange(len(flag)), levels].astype(float)
    known = np.atleast_1d(flag.attrs.get("flag_values", []))
    words = str(flag.attrs.get("flag_meanings", "")).split()
    meanings = dict(zip(known.tolist(), words, strict=False)) if known.dtype.kind in "fiu" else {}
    return failed_flags(codes, [], meanings, str(flag.name), notes)
