"""The storms of a record: runs of exceedances with no long gap, and their peaks and lengths.

Two rules that need no threshold are here too: `WindowPeaks` and `largest_peaks`.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.records.record import Record, row_weights
from voronoicontour.records.sampling import Times, season_weights, state_duration, step_weights

STORM_HOURS = 48.0
STORM_WINDOW = np.timedelta64(int(STORM_HOURS), "h")
# No weather system lasts longer; without a limit, a record that is all outside would be one storm.
_LONGEST_HOURS = 240.0
# Successive sea states correlate by 0.8 or more, and independent draws by next to nothing.
_INDEPENDENT = 0.2


class Storms:
    """Groups a record's rows into storms: runs with no gap of more than `gap` hours.

    The record is a `share` of the calendar. Rows with no times are taken as successive states of
    `state_hours`, and as a storm each if they are uncorrelated, so a record must not be shuffled.
    """

    def __init__(
        self, record: Record, share: float = 1.0, *, state_hours: float | None = None
    ) -> None:
        self._record, self._share, self.weights = record, share, row_weights(record)
        self.state_hours = record.state_hours or state_hours or 1.0
        if record.times is None:
            self.hours = self.state_hours * np.arange(len(record), dtype=float)
        else:
            self.hours = (record.times - record.times[0]).astype(float) / 3600
        independent = record.times is None and _looks_independent(record.values)
        self.gap = 0.0 if independent else STORM_HOURS

    def starts(self, rows: Ints, longest: float = _LONGEST_HOURS) -> Ints:
        """Return the positions in these ascending rows at which a storm begins.

        A run is cut into storms of at most `longest` hours.
        """
        hours = self.hours[rows]
        first = np.ones(len(rows), dtype=bool)
        first[1:] = hours[1:] - hours[:-1] > self.gap
        if len(rows) and hours[-1] - hours[0] >= longest:
            spell = (hours - hours[first][first.cumsum() - 1]) // longest
            first[1:] |= spell[1:] > spell[:-1]
        return np.flatnonzero(first)

    def lengths(self, rows: Ints) -> Floats:
        """Return how many states each storm among these rows lasts."""
        return np.add.reduceat(self.weights[rows], self.starts(rows)) if len(rows) else np.empty(0)

    def peaks(self, values: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the top 5 % of rows, their storms' peaks (descending), and the peaks' weights."""
        below, factors = self._threshold_and_factors
        # This is `np.quantile`, which is several times slower for selecting two ranks at once.
        rank, fraction = divmod(below * (len(values) - 1), 1)
        upper = np.partition(values, int(rank))[int(rank) :]
        top = np.flatnonzero(values >= np.quantile([upper[0], upper[1:].min()], fraction))
        starts = self.starts(top, np.inf)
        peaks = np.maximum.reduceat(values[top], starts)
        order = np.argsort(-peaks)
        return top, peaks[order], factors[top[starts]][order]

    @cached_property
    def _threshold_and_factors(self) -> tuple[float, Floats]:
        usual, times = np.median(self.weights), self._record.times
        # An extract of storms holds more than its share of the top states.
        below = max(1 - min(0.05 / np.sqrt(self._share), 0.25) * self.weights.mean() / usual, 0)
        if times is None or self._record.weights is not None:
            return below, np.full(len(self.weights), usual)
        return below, season_factors(times)


def _looks_independent(values: Floats) -> bool:
    # Fewer rows could look uncorrelated by chance.
    if len(values) < 500:
        return False
    centred = values[:20_000] - values[:20_000].mean(axis=0)
    lagged = np.abs((centred[1:] * centred[:-1]).sum(axis=0))
    return bool((lagged <= _INDEPENDENT * np.square(centred).sum(axis=0)).all())


def season_factors(times: Times) -> Floats:
    """Return what each row's storm counts for, so that thinly covered months get their share."""
    hours = state_duration(times) or 1.0
    steps = step_weights(times, hours)
    return season_weights(times, steps, hours) / steps


class WindowPeaks:
    """Finds the rows that are the largest in a window of `storm_hours` centred on them."""

    def __init__(self, times: np.ndarray, storm_hours: float) -> None:
        seconds = (times - times[0]).astype("timedelta64[s]").astype(np.int64)
        window = max(1, round(min(storm_hours, 1e9) * 1800))
        # Only the largest of a block half a window long can be a peak. Laid out as a table, a
        # block a column and padded with its last state, the blocks are searched all at once.
        self._starts = np.flatnonzero(np.diff(seconds // window, prepend=-1))
        sizes = np.diff(self._starts, append=len(seconds))
        self._ends = self._starts + sizes - 1
        self.table = self._starts + np.minimum(np.arange(sizes.max())[:, None], sizes - 1)
        # For each row, how much of the block before and of the block after is in its window.
        block, count = np.repeat(np.arange(len(sizes)), sizes), len(sizes)
        starts = np.r_[self._starts, len(seconds)]
        earlier = starts[block] - np.searchsorted(seconds, seconds - window, side="left")
        later = np.searchsorted(seconds, seconds + window, side="right") - starts[block + 1]
        padding = sizes.max() - sizes[block - 1]
        self._before = ((earlier > 0) * ((earlier + padding) * count + block - 1)).astype(np.int32)
        self._after = ((later > 0) * (later * count + block + 1)).astype(np.int32)

    def peaks(self, tables: Iterable[Floats]) -> Iterator[Ints]:
        """Yield the rows of the peaks of each `values[self.table]`; of equal ones, the first."""
        maxima = None
        for values in tables:
            if maxima is None:
                # Row k gets the largest of each block's first k states, and of its last k.
                maxima = np.full((2, len(values) + 1, values.shape[1]), -np.inf, values.dtype)
            first, last = maxima
            # Row by row is twenty times quicker than `maximum.accumulate`.
            for row in range(len(values)):
                np.maximum(first[row], values[row], out=first[row + 1])
                np.maximum(last[row], values[-1 - row], out=last[row + 1])
            tops, counter = first[-1], np.min_scalar_type(len(first))
            rows = self._starts + (first[1:] < tops).view(np.uint8).sum(axis=0, dtype=counter)
            # A block's padding can round above the state that it repeats, and stands for that one.
            np.minimum(rows, self._ends, out=rows)
            before, after = last.take(self._before.take(rows)), first.take(self._after.take(rows))
            yield rows.compress((before < tops) & (after <= tops))


def largest_peaks(values: Floats, times: Times | None, count: int) -> Ints:
    """Return the rows of the largest values that are over `STORM_HOURS` apart, largest first.

    Values may be missing. Only the top 2 % are searched, so there may be fewer than `count`.
    """
    rows = np.flatnonzero(values >= np.nanquantile(values[:: 1 + len(values) // 50_000], 0.98))
    peaks: list[int] = []
    while len(rows) and len(peaks) < count:
        peaks.append(peak := rows[values[rows].argmax()])
        apart = rows != peak if times is None else np.abs(times[rows] - times[peak]) > STORM_WINDOW
        rows = rows[apart]
    return np.array(peaks, dtype=int)


def count_p_value(storms: int, expected: float) -> float:
    """Return P(N ≥ storms) for N ~ Poisson(expected), the expected number of exceeding states.

    A storm holds at least one state, so the storms are at worst a Poisson count of that mean.
    """
    return float(special.gammainc(storms, expected)) if storms else 1.0
