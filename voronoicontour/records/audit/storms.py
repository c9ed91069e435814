"""Storms that the record lacks: lost with another column, or cut off by a gap."""

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.records.audit.draft import Draft, Variable, moment
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times

# Peaks closer than this are of one storm, as for --storm-hours.
_STORM = np.timedelta64(48, "h")
# A peak that is this close to another is the same within a buoy's sampling scatter.
_CLOSE = 0.95
# The largest storms, which settle the tail.
_LARGEST = 10


def _largest_storms(values: Floats, times: Times | None) -> Ints:
    """Return the rows of the largest storms' peaks, largest first."""
    rows = np.flatnonzero(values >= np.nanquantile(values[:: 1 + len(values) // 50_000], 0.98))
    peaks: list[int] = []
    while len(rows) and len(peaks) < _LARGEST:
        peaks.append(peak := rows[values[rows].argmax()])
        rows = (
            rows[rows != peak]
            if times is None
            else rows[np.abs(times[rows] - times[peak]) > _STORM]
        )
    return np.array(peaks, dtype=int)


def lost_storms(draft: Draft, variable: Variable) -> Finding | None:
    """Say if the rows that have every variable miss this one's largest storms."""
    values, times, good = variable.values, draft.times, draft.good
    held = ~np.isnan(values)
    if good.sum() == held.sum() or held[:: 1 + len(values) // 50_000].sum() < 2:
        return None
    peaks, kept = _largest_storms(values, times), np.where(good, values, -np.inf)
    if times is None:
        left = kept[peaks]
    else:
        ends = np.searchsorted(times, [times[peaks] - _STORM, times[peaks] + _STORM])
        left = np.array([kept[first:last].max() for first, last in ends.T])
    lost = peaks[left < _CLOSE * values[peaks]]
    top_lost = kept.max() < _CLOSE * values[peaks[0]]
    # Storms go in step with the rows by chance; two standard deviations more is no chance.
    share = 1 - good.sum() / held.sum()
    chance = len(peaks) * share + 2 * np.sqrt(len(peaks) * share * (1 - share))
    if not top_lost and len(lost) <= max(chance, 2):
        return None
    others = " or ".join(each.name for each in draft.variables if np.isnan(each.values[lost]).any())
    when = "" if times is None else f" on {moment(times[peaks[0]])}"
    reach = f", but the rows with every variable only {variable.amount(kept.max())}" * bool(
        top_lost
    )
    return Finding(
        "lost storms",
        f"{variable.name} reaches {variable.amount(values[peaks[0]])}{when}{reach}: {len(lost)} of "
        f"its {len(peaks)} largest storms lose their peak because {others or 'the time'} is "
        "missing there. The contour may be too low. Compare it with one from --columns without "
        f"{others or 'it'}.",
        variable=variable.name,
        times=None if times is None else times[lost],
        values=values[lost],
    )


def broken_storms(variable: Variable, values: Floats, times: Times, hours: float) -> Finding | None:
    """Say if a variable's own series stops at the height of one of its largest storms."""
    peaks = _largest_storms(values, times)
    # In half a day, or three steps, a storm can peak unseen.
    gap = np.timedelta64(round(3600 * max(12, 3 * hours)), "s")
    cut = []
    for peak in peaks:
        # The last report may be a step or two after the highest.
        for row in range(peak, min(peak + 3, len(values))):
            if values[row] >= _CLOSE * values[peak] and (
                row + 1 == len(values) or times[row + 1] - times[row] > gap
            ):
                cut.append(row)
                break
    if not cut:
        return None
    first = cut[0]
    resumes = "for good" if first + 1 == len(times) else f"until {moment(times[first + 1])}"
    return Finding(
        "broken storms",
        f"The record breaks off at the height of {len(cut)} of its {len(peaks)} largest storms of "
        f"{variable.name}: at {variable.amount(values[first])} on {moment(times[first])}, "
        f"{resumes}. The true peak may be higher, and the contour too low. Fill the gap from a "
        "hindcast or a nearby station.",
        # One lesser storm cut short happens in any long record, and moves little.
        warning=bool(
            len(cut) > 1 or values[first] >= _CLOSE * values[peaks[min(2, len(peaks) - 1)]]
        ),
        variable=variable.name,
        times=times[cut],
        values=values[cut],
    )
