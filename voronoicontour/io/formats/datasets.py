"""One place of an xarray dataset as a sheet, read by its CF attributes."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.io.formats.grids import select, series, time_of
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.flags import failed_codes, flag_columns, is_bad
from voronoicontour.naming import METRES, recognise, standard_unit

_HEIGHT = re.compile(
    r"(sensor|anemometer|measurement|nominal)?_?(height|alt(itude)?)\w*|z|lev(el)?", re.I
)


def dataset_sheet(
    dataset: Any, name: str, station: str | None, at: tuple[float, float] | None
) -> Sheet:
    """Read every time series at one place."""
    notes: list[str] = []
    time = time_of(dataset, name)
    point, spots = select(dataset, time, name, station, at, notes)
    # Spectra and profiles are no sea-state variables, and may be huge.
    found = {
        key: each.transpose(time.dims[0], ...).compute()
        for key, each in series(point, time).items()
        if 0 < each.size <= 40 * time.size
    }
    times = time.values
    if times.dtype.kind != "M":
        # A model calendar has no real dates, but its steps are real.
        start = np.datetime64(f"{times[0].year:04}-{times[0].month:02}-01")
        times = start + (times - times[0].replace(day=1, hour=0)).astype("timedelta64[s]")
        notes.append("The file's calendar is not the civil one, so its dates are approximate.")
    times = (times + np.timedelta64(500, "ms")).astype("datetime64[s]")
    columns = [each for key in found for each in _columns(key, found, notes)]
    return Sheet(name, columns, lambda: times, notes, lambda: spots, placed=spots.index is not None)


def _columns(key: str, found: dict[str, Any], notes: list[str]) -> list[Column]:
    """Return a variable's column, or for a wind at several heights one a height."""
    variable, keys = found[key], list(found)
    standard, long, unit = (
        str(variable.attrs.get(k, "")) for k in ("standard_name", "long_name", "units")
    )
    linked = str(variable.attrs.get("ancillary_variables", "")).split()
    names = [k for k in linked if k in found and _is_flag(found[k])]
    names += [keys[index] for index in flag_columns(key, keys)]
    names += [k for k in keys if k.upper() in ("TIME_QC", "JULD_QC")]
    flags = [
        found[k]
        for k in dict.fromkeys(names)
        if k != key and found[k].shape in (variable.shape, variable.shape[:1])
    ]

    def column(header: str, level: int | None, height: float | None) -> Column:
        load, rejected = (
            partial(_values, variable, level),
            partial(_rejected, variable, level, flags, notes),
        )
        return Column(header, key, standard_unit(unit), load, rejected, standard, long, height)

    kind = (recognise(key, loose=True) or ("",))[0]
    windy = "wind" in f"{key} {standard} {long} {kind}".lower() or kind.startswith("U")
    heights = _heights(variable, found) if windy else None
    if heights is None:
        return [column(key, None, None)]
    levels = np.flatnonzero(_table(variable, np.isfinite).any(axis=0) & (heights > 0)).tolist()
    if len(levels) < 2:
        return [column(key, None, float(heights[levels[0]]) if levels else None)]
    return [column(f"{key}_{heights[level]:g}m", level, float(heights[level])) for level in levels]


def _is_flag(variable: Any) -> bool:
    declared = {"flag_values", "flag_masks"} & set(variable.attrs)
    return bool(declared) or str(variable.attrs.get("standard_name", "")).endswith("flag")


def _table(variable: Any, convert: Any = np.asarray) -> Floats:
    """Return a row a time, and a column for each level."""
    return convert(variable.values).reshape(len(variable), -1)


def _heights(variable: Any, found: dict[str, Any]) -> Floats | None:
    """Return the declared height in metres of each of a wind's levels."""
    count = _table(variable).shape[1]
    for key, text in variable.attrs.items():
        if _HEIGHT.fullmatch(str(key)) and (number := re.search(r"\d+(\.\d+)?", str(text))):
            return np.full(count, float(number[0]))
    depths = {k: v for k, v in found.items() if k == "DEPH" and v.shape == variable.shape}
    own = variable.encoding.get("coordinates")
    for key, axis in {**variable.coords, **depths}.items():
        down = axis.attrs.get("positive") == "down" or str(key).lower() in ("depth", "deph")
        scale = METRES.get(standard_unit(str(axis.attrs.get("units", ""))))
        upright = down or _HEIGHT.fullmatch(str(key)) or axis.attrs.get("standard_name") == "height"
        # xarray hangs every scalar coordinate on every variable, though only some name it.
        foreign = not axis.ndim and own is not None and key not in own.split()
        if upright and scale and axis.dtype.kind in "fiu" and not foreign:
            with suppress(ValueError):
                levels = np.fmax.reduce(axis.values.reshape(-1, count).astype(float))
                return (levels * scale * (-1 if down else 1)).round(2)
    return None


def _levels(variable: Any, level: int | None) -> Ints | int:
    """Return for each time the index, along any further axes, that holds the variable."""
    if level is not None:
        return level
    present = _table(variable, np.isfinite)
    if (present.sum(axis=1) <= 1).all():
        return present.argmax(axis=1)
    axis = max(variable.dims[1:], key=variable.sizes.get)
    raise ContourError(
        f"{variable.name} has several values at a time, along {axis!r}. Save one level of it as a "
        "file of its own."
    )


def _values(variable: Any, level: int | None) -> Floats:
    values = _table(variable)[np.arange(len(variable)), _levels(variable, level)]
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


def _codes(attribute: Any) -> list[int]:
    """Return a list of codes, which some files write as text."""
    text = (
        attribute
        if isinstance(attribute, str)
        else " ".join(f"{x:.0f}" for x in np.ravel(attribute))
    )
    return [int(each) for each in re.findall(r"-?\d{1,18}", text)]


def _rejected(variable: Any, level: int | None, flags: list[Any], notes: list[str]) -> Bools:
    failed = np.zeros(len(variable), dtype=bool)
    for flag in flags:
        levels = _levels(variable, level) if flag.ndim > 1 else 0
        codes = _table(flag)[np.arange(len(flag)), levels].astype(float)
        values, masks = (_codes(flag.attrs.get(key, "")) for key in ("flag_values", "flag_masks"))
        words = re.findall(r"[^\s,]+", str(flag.attrs.get("flag_meanings", "")))
        if not masks:
            failed |= failed_codes(
                codes, dict(zip(values, words, strict=False)), str(flag.name), notes
            )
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
