"""The factors from a record's averaging times to a 10-minute wind, and to 1- and 3-hour seas."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.records.record import Record
from voronoicontour.records.storms import Storms

# The usual count for a design sea; it gives the usual 1.09 from three hours to one.
_WAVES_AN_HOUR = 1000 / 3
# The wind's curve is defined for means of up to ten hours.
_LONGEST_MEAN = 36_000.0
_FEWEST_STORMS = 5


@dataclass(frozen=True)
class Factor:
    """What a recorded value is multiplied by, and why."""

    value: float
    reason: str


def wind_factor(record: Record, given: float | None) -> Factor:
    """Return the highest 10-minute mean in a state, over the state's recorded wind."""
    if given is not None:
        return Factor(given, "Set by the user.")
    assert record.state_hours is not None
    seconds = min(3600 * record.state_hours, _LONGEST_MEAN)
    return Factor(
        round(_over_hourly(600) / _over_hourly(max(seconds, 600)), 3),
        f"The recorded wind is taken as a mean over its time step, {_hours(record.state_hours)}. "
        "The factor is from the duration curve of the Coastal Engineering Manual, as the "
        "ScientiMate library gives it. For a wind that is a mean over 10 minutes or less already, "
        "as a buoy's often is, the factor is conservative.",
    )


def _over_hourly(seconds: float) -> float:
    """Return the highest mean wind of a duration, over that of one hour."""
    if seconds >= 3600:
        return 1.0 if seconds == 3600 else float(1.5334 - 0.15 * np.log10(seconds))
    return float(1.277 + 0.296 * np.tanh(0.9 * np.log10(45 / seconds)))


def sea_factor(record: Record, hours: float, given: float | None) -> Factor:
    """Return the Hs of a sea that lasts `hours`, over the recorded Hs."""
    if given is not None:
        return Factor(given, "Set by the user.")
    step = record.state_hours
    assert step is not None and record.years is not None
    if abs(step / hours - 1) < 0.1:
        return Factor(1.0, "The record's own sea states last this long.")
    if step > hours:
        own, shorter = _WAVES_AN_HOUR * step, _WAVES_AN_HOUR * hours
        return Factor(
            round(float(np.sqrt(np.log(own) / np.log(shorter))), 3),
            f"The shorter sea gets the same most probable highest wave as the record's state of "
            f"{_hours(step)}: √(ln {own:,.0f} / ln {shorter:,.0f}), for Rayleigh wave heights.",
        )
    count = max(round(record.years), _FEWEST_STORMS)
    return Factor(
        round(_peak_ratio(record, hours, count), 3),
        f"Measured on the record: the peaks of its {count} highest storms, averaged over "
        f"{_hours(hours)}, over the same peaks as recorded.",
    )


def _peak_ratio(record: Record, hours: float, count: int) -> float:
    storms, heights = Storms(record), record.values[:, 0]
    assert record.state_hours is not None
    # Half a step less allows for a wandering clock. Beside a gap the mean is of fewer rows.
    ends = np.searchsorted(storms.hours, storms.hours + hours - record.state_hours / 2)
    energy, rows = np.r_[0, np.cumsum(heights**2)], np.arange(len(heights))
    means = np.sqrt((energy[ends] - energy[rows]) / (ends - rows))
    averaged, recorded = (storms.peaks(each)[1][:count].mean() for each in (means, heights))
    return min(float(averaged / recorded), 1.0)


def _hours(hours: float) -> str:
    return f"{60 * hours:.3g} minutes" if hours < 1 else f"{hours:.3g} hour{'s' * (hours > 1.005)}"
