"""One place of an xarray dataset as a sheet, read by its CF attributes and its packing."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError, warn
from voronoicontour.io.files import refuse_oversize
from voronoicontour.io.formats.grids import has_waves, select_point, time_axis
from voronoicontour.io.formats.time_axes import (
    cell_hours,
    civil_times,
    declared_statistic,
    in_seconds,
    valid_times,
)
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.frame import Cells
from voronoicontour.io.tables.quality import Flagged, failed_cells, flag_columns, is_bad
from voronoicontour.naming import (
    DIRECTIONS,
    METRES,
    is_positive,
    recognise,
    split_unit,
    standard_unit,
)
from voronoicontour.records.audit.places import Position
from voronoicontour.records.sampling import Times

if TYPE_CHECKING:
    import xarray as xr

_HEIGHT = re.compile(r"(sensor|anemometer|measurement|nominal)?_?height\w*|z|lev(el)?", re.I)
# Counted from the geoid, which a lake or a hill is far above.
_ALTITUDE = re.compile(
    r"(?<![a-z])alt(itude)?(?![a-z])|elevation|geoid|ellipsoid|geopotential", re.I
)
_CURRENT = re.compile(r"cur|velocity|sea.water.(speed|\w+.direction)|^([uv]o?|hcsp|hcdt) ", re.I)
# No storm, and no calm, stays beyond a year's extremes for longer.
_LONGEST = np.timedelta64(10, "D")


@dataclass(frozen=True, eq=False)
class _Point:
    """The variables of one place, in memory and with time first, and the flags among them."""

    source: str
    variables: dict[str, xr.DataArray]
    times: Times
    # The time that each value spans, if the file declares it or has a step.
    hours: float | None
    context: str
    notes: list[str]


def dataset_sheet(
    dataset: xr.Dataset, name: str, station: str | None, at: Position | None
) -> Sheet:
    """Read every time series at one place."""
    notes: list[str] = []
    time = time_axis(dataset, name)
    selected, places = select_point(dataset, time, name, station, at, notes)
    _warn_of_other_axes(dataset, time, name)
    selected, time, rows = valid_times(selected, time, name, notes)
    if rows is not None and places.index is not None:
        places = replace(places, index=places.index[rows])
    # Spectra are no sea-state variables, and may be huge; nor are profiles, but for a current's.
    wanted = {
        str(key): each
        for key, each in selected.data_vars.items()
        if time.dims[0] in each.dims
        and each.dtype.kind != "M"
        and 0 < each.size <= (200 if _CURRENT.search(_labels(each)) else 40) * time.size
    }
    numbers = sum(each.size for each in wanted.values())
    refuse_oversize(name, numbers, f"{numbers:,} values at one place")
    found = {
        key: in_seconds(each.transpose(time.dims[0], ...).compute()) for key, each in wanted.items()
    }
    times = civil_times(time.values, notes)
    context = "\n".join(map(str, [*found, *dataset.attrs.values()]))
    point = _Point(name, found, times, cell_hours(selected, time, times), context, notes)
    numeric = [key for key, each in found.items() if each.dtype.kind in "fiu"]
    columns = [each for key in numeric for each in _variable_columns(key, point)]
    several = places.index is not None
    return Sheet(name, columns, lambda: times, notes, lambda: places, has_places=several)


def _labels(variable: xr.DataArray) -> str:
    names = (variable.attrs.get(key, "") for key in ("standard_name", "long_name"))
    return " ".join(map(str, (variable.name, *names)))


def _warn_of_other_axes(dataset: xr.Dataset, time: xr.Variable, name: str) -> None:
    others = {
        str(axis.dims[0])
        for axis in dataset.variables.values()
        if axis.ndim == 1 and axis.dtype.kind == "M" and has_waves(dataset, axis)
    }
    apart = [
        dim
        for dim in sorted(others - {time.dims[0]})
        if not any({dim, time.dims[0]} <= set(each.dims) for each in dataset.data_vars.values())
    ]
    if apart:
        warn(
            "data",
            f"{name} has waves on several time axes. Those on {time.dims[0]!r} are read, and those "
            f"on {', '.join(apart)} are not. To use them, save them as a file of their own.",
        )


def _flags_of(key: str, found: dict[str, xr.DataArray]) -> list[xr.DataArray]:
    variable, keys = found[key], list(found)
    linked = str(variable.attrs.get("ancillary_variables", "")).split()
    names = [k for k in linked if k in found and _is_flag(found[k])]
    bare = [split_unit(k)[0] for k in keys]
    names += [keys[index] for index in flag_columns(split_unit(key)[0], bare)]
    names += [k for k in keys if k.upper() in ("TIME_QC", "JULD_QC", "TIME_SEADATANET_QC")]
    # CF also ties a flag to its variable by a word after the standard name.
    own = [f"{variable.attrs.get('standard_name')} {word}_flag" for word in ("status", "quality")]
    names += [k for k in keys if found[k].attrs.get("standard_name") in own]
    shapes = (variable.shape, variable.shape[:1])
    return [found[k] for k in dict.fromkeys(names) if k != key and found[k].shape in shapes]


def _variable_columns(key: str, point: _Point) -> list[Column]:
    """Return a variable's column, or one for each height of a wind or depth of a current."""
    variable, flags = point.variables[key], _flags_of(key, point.variables)
    attributes = ("standard_name", "long_name", "units")
    standard, long, unit = (str(variable.attrs.get(each, "")) for each in attributes)
    bare, named_unit = split_unit(key)
    unit = standard_unit(unit) or named_unit

    def column(header: str, name: str, level: int | None, height: float | None = None) -> Column:
        warnings: list[str] = []
        load = cache(partial(_valid_values, variable, level, point, warnings))

        def rejected() -> Bools:
            # Values are also loaded to compare columns, but this is asked only of a chosen one.
            failed = _flagged_rows(variable, level, flags, load(), point)
            for message in filter(
                None, [*warnings, declared_statistic(variable, point.hours, point.source)]
            ):
                point.notes.append(message)
                warn("data", message)
            return failed

        return Column(header, name, unit, load, rejected, standard, long, height)

    kind = (recognise(bare, loose=True) or ("",))[0]
    windy = "wind" in f"{key} {standard} {long} {kind}".lower() or kind.startswith("U")
    present = np.isfinite(_by_level(variable))
    layered = (present.sum(axis=1) > 1).any()
    heights = _heights(variable, point.variables) if windy or layered else None
    if heights is None or not (windy or (heights <= 0).all()):
        return [column(key, bare, None)]
    if not windy:
        depths = {i: abs(float(heights[i])) for i in np.flatnonzero(present.any(axis=0)).tolist()}
        return [replace(column(f"{key}@{z:g}m", bare, i), depth=z) for i, z in depths.items()]
    levels = np.flatnonzero(present.any(axis=0) & (heights > 0)).tolist()
    if len(levels) < 2:
        return [column(key, bare, None, float(heights[levels[0]]) if levels else None)]
    return [column(f"{key}_{heights[i]:g}m", bare, i, float(heights[i])) for i in levels]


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
        if _ALTITUDE.search(f"{key} {axis.attrs.get('standard_name', '')}"):
            # One altitude is the station's; only those of a profile can be the wind's own.
            up = count > 1 and axis.size == count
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


def _valid_values(
    variable: xr.DataArray, level: int | None, point: _Point, warnings: list[str]
) -> Floats:
    values = _by_level(variable)[np.arange(len(variable)), _level_indices(variable, level)]
    values = _undo_overflow(values, point.times, variable, point.source, warnings)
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
        attribute = " ".join(str(code).partition(".")[0] for code in np.ravel(attribute).tolist())
    return [int(each) for each in re.findall(r"-?\d{1,18}", attribute)]


def _flag_cells(codes: np.ndarray) -> Cells:
    """Return a flag as a table's cells, since it may be of characters, words or booleans."""
    if codes.dtype.kind not in "fiu":
        words = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in codes.tolist()]
        codes = np.array(words, dtype=object)
    cells = Cells(np.empty(len(codes)))
    cells.add(slice(None), codes, np.arange(len(codes)))
    return cells


def _flagged_rows(
    variable: xr.DataArray,
    level: int | None,
    flags: list[xr.DataArray],
    measured: Floats,
    point: _Point,
) -> Bools:
    failed, notes = np.zeros(len(variable), dtype=bool), point.notes
    of = Flagged(split_unit(str(variable.name))[0], measured, point.context, notes)
    for flag in flags:
        levels = _level_indices(variable, level) if flag.ndim > 1 else 0
        cells = _flag_cells(_by_level(flag)[np.arange(len(flag)), levels])
        values = _parse_codes(flag.attrs.get("flag_values", ""))
        masks = _parse_codes(flag.attrs.get("flag_masks", ""))
        words = re.findall(r"[^\s,]+", str(flag.attrs.get("flag_meanings", "")))
        if not masks:
            meanings: dict[float, str] = dict(zip(values, words, strict=False))
            failed |= failed_cells(cells, meanings, str(flag.name), of)
            continue
        # With values too, a mask picks out a field of bits, which must equal the value.
        bits = np.where(np.abs(cells.values) < 2.0**62, cells.values, 0).astype(np.int64)
        for mask, value, word in zip(masks, values or masks, words, strict=False):
            hit = (bits & mask == value) if values else (bits & mask != 0)
            if is_bad(word):
                failed |= hit
            elif hit.any():
                notes.append(f"{hit.sum():,} rows have {word!r} in {flag.name}, and are kept.")
    return failed


def _packed_range(variable: xr.DataArray) -> tuple[float, float, float] | None:
    """Return the lowest and highest value that the packing can hold, and its resolution."""
    packing = variable.encoding
    stored = np.dtype(packing.get("dtype", float))
    if stored.kind not in "iu" or stored.itemsize > 2 or "scale_factor" not in packing:
        return None
    unsigned = str(packing.get("_Unsigned", "")).lower() == "true"
    ends = np.iinfo(f"u{stored.itemsize}" if unsigned else stored)
    scale, offset = (float(np.ravel(packing.get(k, 0))[0]) for k in ("scale_factor", "add_offset"))
    low, high = sorted((offset + scale * ends.min, offset + scale * ends.max))
    return low, high, abs(scale)


def _undo_overflow(
    values: Floats, times: Times, variable: xr.DataArray, source: str, warnings: list[str]
) -> Floats:
    """Return the values with those that wrapped round put back, and add a warning if any did.

    Packed integers overflow when years are joined under the first one's packing.
    """
    role = (recognise(str(variable.name), loose=True) or ("",))[0]
    unit = standard_unit(str(variable.attrs.get("units", "")))
    packed, rows = _packed_range(variable), np.flatnonzero(np.isfinite(values))
    if packed is None or role in DIRECTIONS or unit in ("deg", "rad") or len(rows) < 50:
        return values
    low, high, resolution = packed
    rows = rows[np.argsort(times[rows], kind="stable")]
    series = values[rows].astype(float)
    least = 0 if is_positive(role) and series.min() >= 0 and role != "U10" else -np.inf
    turns, unpaired = _count_turns(series, times[rows], packed, least)
    restored = series + turns * (high - low + resolution)
    found = []
    if turns.any():
        found.append(
            f"{np.count_nonzero(turns):,} values overflowed and wrapped round; they are put back, "
            f"and the highest is then {restored.max():.4g}"
        )
    if unpaired:
        found.append(f"{unpaired:,} jump(s) across that range look like overflow, and stay as read")
    full = series >= high - 2.5 * resolution
    # A range that is fitted to the data is reached once, or on a grid about as often as the next
    # values down. Clipping piles the whole tail there.
    ties = np.unique(series[~full], return_counts=True)[1][-3:].max(initial=0)
    if full.sum() >= max(5, 2 * ties, (~full & (series > high - 0.02 * (high - low))).sum()):
        found.append(f"{full.sum():,} values are cut off at the ceiling, so the peaks are lost")
    if not found:
        return values
    # Rounded down, so that it is a value that the packing holds.
    ceiling = f"{np.floor(1000 * high + 1e-6) / 1000:g} {unit}".strip()
    warnings.append(
        f"The packing of {variable.name} in {source} has a ceiling of {ceiling} and a floor of "
        f"{low:.4g}: {'; '.join(found)}. This happens when files are joined under the first one's "
        "scale_factor. Give the original files, or save it again unpacked."
    )
    values = values.astype(float)
    values[rows] = restored
    return values


def _count_turns(
    series: Floats, times: Times, packed: tuple[float, float, float], least: float
) -> tuple[Floats, int]:
    """Return how many ranges each value is off by, and the number of jumps that do not return."""
    low, high, resolution = packed
    span, steps, turns = high - low, np.diff(series), np.zeros(len(series))
    ordinary = np.abs(steps)[np.abs(steps) <= span / 2]
    if not ordinary.size:
        return turns, 0
    # A wrap is a jump that the sea never makes, and that is an ordinary step the other way round.
    large = np.quantile(ordinary, 0.999)
    jumps = np.abs(steps) > max(span / 2, 2 * large, span - 3 * large)
    # The data's own extremes sit at the ends of a fitted range, spikes and dropouts among them.
    at_end = (series <= low + 3.5 * resolution) | (series >= high - 2.5 * resolution)
    gaps = np.diff(times)
    adjacent = gaps <= 2 * np.median(gaps)
    pending, unpaired = np.flatnonzero(jumps).tolist(), 0
    while pending:
        start = pending.pop(0)
        turn, end = -np.sign(steps[start]), pending[0] if pending else start
        inside = slice(start + 1, end + 1)
        returns = steps[end] * turn > 0 and times[end] - times[start] <= _LONGEST
        # What fell through the floor lies near the ceiling, and cannot have been below `least`.
        if returns and (turn > 0 or series[inside].min() >= max(least + span, low + span / 2)):
            pending.pop(0)
            turns[inside] = 0 if at_end[inside].all() else turn
        elif returns and end - start <= 2:
            # A spike, which the audit judges.
            pending.pop(0)
        else:
            unpaired += bool(adjacent[start] and not at_end[start : start + 2].any())
    return turns, unpaired
