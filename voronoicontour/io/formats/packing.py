"""Packed integers that overflowed, as when years are joined under the first one's packing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.naming import DIRECTIONS, is_positive, recognise, standard_unit
from voronoicontour.records.sampling import Times

if TYPE_CHECKING:
    import xarray as xr

# No storm, and no calm, stays beyond a year's extremes for longer.
_LONGEST = np.timedelta64(10, "D")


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


def undo_overflow(
    values: Floats, times: Times, variable: xr.DataArray, source: str, warnings: list[str]
) -> Floats:
    """Return the values with those that wrapped round put back, and add a warning if any did."""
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
