"""One place of an xarray dataset as a sheet, read by its CF attributes."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.io.formats.grids import select_point, time_axis, time_series
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.flags import failed_codes, flag_columns, is_bad
from voronoicontour.naming import METRES, recognise, standard_unit
from voronoicontour.records.audit.places import Position

if TYPE_CHECKING:
    import xarray as xr

_HEIGHT = re.compile(
    r"(sensor|anemometer|measurement|nominal)?_?(height|alt(itude)?)\w*|z|lev(el)?", re.I
)


def dataset_sheet(
    dataset: xr.Dataset, name: str, station: str | None, at: Position | None
) -> Sheet:
    """Read every time series at one place."""
    notes: list[str] = []
    time = time_axis(dataset, name)
    point, places = select_point(dataset, time, name, station, at, notes)
    # Spectra and profiles are no sea-state variables, and may be huge.
    found = {
        key: each.transpose(time.dims[0], ...).compute()
        for key, each in time_series(point, time).items()
        if 0 < each.size <= 40 * time.size
    }
    times = time.values
    if times.dtype.kind != "M":
        # A model calendar has no real dates, but its steps are real.
        start = np.datetime64(f"{times[0].year:04}-{times[0].month:02}-01")
        times = start + (times - times[0].replace(day=1, hour=0)).astype("timedelta64[s]")
        notes.append("The file's calendar is not the civil one, so its dates are approximate.")
    times = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    columns = [each for key in found for each in _variable_columns(key, found, notes)]
    several = places.index is not None
    return Sheet(name, columns, lambda: times, notes, lambda: places, has_places=several)


def _variable_columns(key: str, found: dict[str, xr.DataArray], notes: list[str]) -> list[Column]:
    """Return a variable's column, or for a wind at several heights one a height."""
    variable, keys = found[key], list(found)
    attributes = ("standard_name", "long_name", "units")
    standard, long, unit = (str(variable.attrs.get(each, "")) for each in attributes)
    linked = str(variable.attrs.get("ancillary_variables", "")).split()
    names = [k for k in linked if k in found and _is_flag(found[k])]
    names += [keys[index] for index in flag_columns(key, keys)]
    names += [k for k in keys if k.upper() in ("TIME_QC", "JULD_QC")]
    shapes = (variable.shape, variable.shape[:1])
    flags = [found[k] for k in dict.fromkeys(names) if k != key and found[k].shape in shapes]

    def column(header: str, level: int | None, height: float | None) -> Column:
        load = partial(_valid_values, variable, level)
        rejected = partial(_flagged_rows, variable, level, flags, notes)
        return Column(header, key, standard_unit(unit), load, rejected, standard, long, height)

    kind = (recognise(key, loose=True) or ("",))[0]
    windy = "wind" in f"{key} {standard} {long} {kind}".lower() or kind.startswith("U")
    heights = _heights(variable, found) if windy else None
    if heights is None:
        return [column(key, None, None)]
    levels = np.flatnonzero(np.isfinite(_by_level(variable)).any(axis=0) & (heights > 0)).tolist()
    if len(levels) < 2:
        return [column(key, None, float(heights[levels[0]]) if levels else None)]
    return [column(f"{key}_{heights[level]:g}m", level, float(heights[level])) for level in levels]


def _is_flag(variable: xr.DataArray) -> bool:
    declared = {"flag_values", "flag_masks"} & set(variable.attrs)
    return bool(declared) or str(variable.attrs.get("standard_name", "")).endswith("flag")


def _by_level(variable: xr.DataArray) -> Floats:
    """Return the values with shape (times, levels); further axes are flattened into levels."""
    return np.asarray(variable.values).reshape(len(variable), -1)


def _heights(variable: xr.DataArray, found: dict[str, xr.DataArray]) -> Floats | None:
    """Return the declared height in metres of each of a wind's levels."""
    count = _by_level(variable).shape[1]
    for key, text in variable.attrs.items():
        if _HEIGHT.fullmatch(str(key)) and (number := re.search(r"\d+(\.\d+)?", str(text))):
            return np.full(count, float(number[0]))
    depths = {k: v for k, v in found.items() if k == "DEPH" and v.shape == variable.shape}
    own = variable.encoding.get("coordinates")
    for key, axis in {**variable.coords, **depths}.items():
        down = axis.attrs.get("positive") == "down" or str(key).lower() in ("depth", "deph")
        scale = METRES.get(standard_unit(str(axis.attrs.get("units", ""))))
        up = _HEIGHT.fullmatch(str(key)) or axis.attrs.get("standard_name") == "height"
        # xarray hangs every scalar coordinate on every variable, though only some name it.
        foreign = not axis.ndim and own is not None and key not in own.split()
        if (up or down) and scale and axis.dtype.kind in "fiu" and not foreign:
            with suppress(ValueError):
                levels = np.fmax.reduce(axis.values.reshape(-1, count).astype(float))
                return (levels * scale * (-1 if down else 1)).round(2)
    return None


def _level_indices(variable: xr.DataArray, level: int | None) -> Ints | int:
    """Return for each time the index, along any further axes, that holds the variable."""
    if level is not None:
        return level
    present = np.isfinite(_by_level(variable))
    if (present.sum(axis=1) <= 1).all():
        return present.argmax(axis=1)
    axis = max(variable.dims[1:], key=variable.sizes.get)
    raise ContourError(
        f"{variable.name} has several values at a time, along {axis!r}. Save one level of it as a "
        "file of its own."
    )


def _valid_values(variable: xr.DataArray, level: int | None) -> Floats:
    values = _by_level(variable)[np.arange(len(variable)), _level_indices(variable, level)]
    low, high = _valid_range(variable)
    valid = np.isfinite(values) & (values >= low) & (values <= high)
    return np.where(valid, values, np.nan).astype(float)


def _valid_range(variable: xr.DataArray) -> Floats:
    attributes, packing = variable.attrs, variable.encoding
    limits = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    ends = attributes.get("valid_range", limits)
    if len(np.atleast_1d(ends)) != 2 or np.asarray(ends).dtype.kind not in "fiu":
        return np.array([-np.inf, np.inf])
    # Whole-number limits of a packed variable are packed too.
    if any(isinstance(end, np.integer) for end in ends):
        scale, offset = packing.get("scale_factor", 1), packing.get("add_offset", 0)
        ends = np.asarray(ends, float) * scale + offset
    return np.sort(np.asarray(ends, float))


def _parse_codes(attribute: str | Ints) -> list[int]:
    """Return a list of codes, which some files write as text."""
    if not isinstance(attribute, str):
        attribute = " ".join(f"{code:.0f}" for code in np.ravel(attribute))
    return [int(each) for each in re.findall(r"-?\d{1,18}", attribute)]


def _flagged_rows(
    variable: xr.DataArray, level: int | None, flags: list[xr.DataArray], notes: list[str]
) -> Bools:
    failed = np.zeros(len(variable), dtype=bool)
    for flag in flags:
        levels = _level_indices(variable, level) if flag.ndim > 1 else 0
        codes = _by_level(flag)[np.arange(len(flag)), levels].astype(float)
        values = _parse_codes(flag.attrs.get("flag_values", ""))
        masks = _parse_codes(flag.attrs.get("flag_masks", ""))
        words = re.findall(r"[^\s,]+", str(flag.attrs.get("flag_meanings", "")))
        if not masks:
            meanings: dict[float, str] = dict(zip(values, words, strict=False))
            failed |= failed_codes(codes, meanings, str(flag.name), notes)
            continue
        # With values too, a mask picks out a field of bits, which must equal the value.
        bits = np.where(np.abs(codes) < 2.0**62, codes, 0).astype(np.int64)
        for mask, value, word in zip(masks, values or masks, words, strict=False):
            hit = (bits & mask == value) if values else (bits & mask != 0)
            if is_bad(word):
                failed |= hit
            elif hit.any():
                notes.append(f"{hit.sum():,} rows have {word!r} in {flag.name}, and are kept.")
    return failed
