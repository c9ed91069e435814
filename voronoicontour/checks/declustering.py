"""Decluster a record's exceedances into storms; p-values for their number and length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.estimators.sample.peaks import STORM_HOURS
from voronoicontour.records.record import Record, row_weights

# No weather system lasts longer; without a limit, a record that is all outside would be one storm.
_LONGEST_HOURS = 240.0
# Successive sea states correlate by 0.8 or more, and independent draws by next to nothing.
_INDEPENDENT = 0.2


@dataclass(frozen=True, eq=False)
class StormClock:
    """When each row of a record was, in hours, and the share of a state that it stands for.

    Rows more than `gap` hours apart belong to different storms. Rows with no times are taken in
    order, and as a storm each if they are uncorrelated, so a record must not be shuffled.
    """

    hours: Floats
    weights: Floats
    state_hours: float
    gap: float

    @classmethod
    def of(cls, record: Record, state_hours: float | None) -> StormClock:
        """Return the clock; rows with no times are taken as successive states."""
        step = record.state_hours or state_hours or 1.0
        if record.times is None:
            hours = step * np.arange(len(record), dtype=float)
        else:
            hours = (record.times - record.times[0]).astype(float) / 3600
        gap = 0.0 if record.times is None and _looks_independent(record.values) else STORM_HOURS
        return cls(hours, row_weights(record), step, gap)

    def starts(self, rows: Ints) -> Ints:
        """Return the positions in these ascending rows at which a storm begins."""
        hours = self.hours[rows]
        first = np.diff(hours, prepend=-np.inf) > self.gap
        spell = (hours - hours[first][np.cumsum(first) - 1]) // _LONGEST_HOURS
        return np.flatnonzero(first | (np.diff(spell, prepend=0) > 0))

    def lengths(self, rows: Ints) -> Floats:
        """Return how many states each storm among these rows lasts."""
        return np.add.reduceat(self.weights[rows], self.starts(rows)) if len(rows) else np.empty(0)


def _looks_independent(values: Floats) -> bool:
    # Fewer rows could look uncorrelated by chance.
    if len(values) < 500:
        return False
    centred = values[:20_000] - values[:20_000].mean(axis=0)
    lagged = np.abs((centred[1:] * centred[:-1]).sum(axis=0))
    return bool((lagged <= _INDEPENDENT * np.square(centred).sum(axis=0)).all())


def count_p_value(storms: int, expected: float) -> float:
    """Return P(N ≥ storms) for N ~ Poisson(expected), the expected number of exceeding states.

    A storm holds at least one state, so the storms are at worst a Poisson count of that mean.
    """
    return float(special.gammainc(storms, expected)) if storms else 1.0


def length_p_value(lengths: Floats, expected: float) -> float:
    """Return the p-value of storms of these lengths, given the expected number of states.

    Storms of h states or more can come at most expected / h times, however states cluster. One
    storm alone is no evidence: any contour is exceeded some day.
    """
    longest = np.maximum(np.sort(lengths)[::-1], 1)
    p_values = special.gammainc(np.arange(1, len(longest) + 1), expected / longest)
    return float(p_values[1:].min(initial=1))


def least_exceedances(lengths: Floats, level: float) -> float:
    """Return the lower confidence limit of the expected sum of storms' lengths, in states.

    The sum is a weighted Poisson count, which is taken as a gamma variable of the same mean and
    variance. For storms of one length that is the exact Poisson limit. It needs no fitted tail, so
    it is the sharper limit for a level that the record has exceeded several times. As above, one
    storm alone is no evidence.
    """
    if len(lengths) < 2:
        return 0.0
    total, variance = float(lengths.sum()), float(lengths @ lengths)
    return variance / total * float(special.gammaincinv(total**2 / variance, (1 - level) / 2))
