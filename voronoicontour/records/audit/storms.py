"""Storms that the record lacks: lost with another column, or cut off by a gap."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.records.audit.draft import Draft, Variable, format_time
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times
from voronoicontour.records.storms import STORM_WINDOW, largest_peaks

# A peak that is this close to another is the same within a buoy's sampling scatter.
_SAME_PEAK_RATIO = 0.95
# The largest storms, which settle the tail.
_STORM_COUNT = 10


def find_lost_storms(draft: Draft, variable: Variable) -> Finding | None:
    """Say if the rows that have every variable miss this one's largest storms."""
    values, times, good = variable.values, draft.times, draft.good
    present = ~np.isnan(values)
    if good.sum() == present.sum() or present[:: 1 + len(values) // 50_000].sum() < 2:
        return None
    peaks, kept = largest_peaks(values, times, _STORM_COUNT), np.where(good, values, -np.inf)
    if times is None:
        left = kept[peaks]
    else:
        ends = np.searchsorted(times, [times[peaks] - STORM_WINDOW, times[peaks] + STORM_WINDOW])
        left = np.array([kept[first:last].max() for first, last in ends.T])
    lost = peaks[left < _SAME_PEAK_RATIO * values[peaks]]
    top_lost = kept.max() < _SAME_PEAK_RATIO * values[peaks[0]]
    # If rows were lost at random, the count of lost storms would be binomial: allow mean + 2 sd.
    share = 1 - good.sum() / present.sum()
    most_by_chance = len(peaks) * share + 2 * np.sqrt(len(peaks) * share * (1 - share))
    if not top_lost and len(lost) <= max(most_by_chance, 2):
        return None
    others = " or ".join(each.name for each in draft.variables if np.isnan(each.values[lost]).any())
    when = "" if times is None else f" on {format_time(times[peaks[0]])}"
    kept_top = variable.amount(kept.max())
    reach = f", but the rows that have every variable reach only {kept_top}" if top_lost else ""
    effect = "The contour may be too low."
    if times is not None:
        effect = (
            "They count in its default return values, but not in what goes with those, nor with "
            "another --tail. There the contour may be too low."
        )
    return Finding(
        "lost storms",
        f"{variable.name} reaches {variable.amount(values[peaks[0]])}{when}{reach}: {len(lost)} of "
        f"its {len(peaks)} largest storms lose their peak because {others or 'the time'} is "
        f"missing there. {effect} Compare it with one from --columns without {others or 'it'}.",
        variable=variable.name,
        times=None if times is None else times[lost],
        values=values[lost],
    )


def find_broken_storms(
    variable: Variable, values: Floats, times: Times, hours: float
) -> Finding | None:
    """Say if a variable's own series stops at the height of one of its largest storms."""
    if not variable.has_storms:
        return None
    peaks = largest_peaks(values, times, _STORM_COUNT)
    # In half a day, or three steps, a storm can peak unseen.
    gap = np.timedelta64(round(3600 * max(12, 3 * hours)), "s")
    cut = []
    for peak in peaks:
        # The last report may be a step or two after the highest. The record's end is no gap.
        for row in range(peak, min(peak + 3, len(values) - 1)):
            breaks_off = times[row + 1] - times[row] > gap
            if breaks_off and values[row] >= _SAME_PEAK_RATIO * values[peak]:
                cut.append(row)
                break
    if not cut:
        return None
    first, third_largest = cut[0], values[peaks[:3][-1]]
    return Finding(
        "broken storms",
        f"The record breaks off near the peak of {len(cut)} of its {len(peaks)} largest storms of "
        f"{variable.name}, as at {variable.name} = {variable.amount(values[first])} on "
        f"{format_time(times[first])}, with no data until {format_time(times[first + 1])}. The "
        "true peak may be higher, and the contour too low. Fill the gap from a hindcast or a "
        "nearby station: give those rows as a further file.",
        # One lesser storm cut short happens in any long record, and moves little.
        warning=bool(len(cut) > 1 or values[first] >= _SAME_PEAK_RATIO * third_largest),
        variable=variable.name,
        times=times[cut],
        values=values[cut],
    )
