"""C(u) with no joint model: a generalised Pareto tail of the storm peaks of u·X.

After Derbanne and de Hauteclocque (2019), and Mackay and de Hauteclocque's direct IFORM.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, as_positive, unit
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.sample import pareto
from voronoicontour.estimators.sample.empirical import Empirical
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.records.record import Record, refuse_weights, states_covered
from voronoicontour.records.storms import STORM_HOURS, WindowPeaks, season_factors

PEAK_FRACTION = 0.1
# A short record uses more than its top fraction, up to half its peaks, to have this many.
_WANTED_PEAKS = 30
_LEAST_PEAKS = 10


class Peaks:
    """Return values of storm peaks: each plane is exceeded by one storm in 1 / p states.

    The record's columns `logged` hold logarithms.
    """

    name = "peaks"
    noisy = True

    def __init__(
        self,
        record: Record,
        storm_hours: float | None = None,
        fraction: float | None = None,
        logged: tuple[int, ...] = (),
    ) -> None:
        refuse_weights(record, "Peaks over threshold")
        if record.times is None:
            raise ContourError(
                "Storm peaks need the time of each row. Use a file with a time column, or a "
                "DataFrame with a DatetimeIndex; or use a fitted model or the empirical tail."
            )
        hours = STORM_HOURS if storm_hours is None else storm_hours
        self.storm_hours = as_positive(hours, "length of a storm in hours")
        share = PEAK_FRACTION if fraction is None else fraction
        self.fraction = as_positive(share, "peak fraction")
        if self.fraction >= 1:
            raise ContourError(f"The peak fraction must be below 1, such as 0.1; got {fraction}.")
        self._widen = fraction is None
        self.storms = WindowPeaks(record.times, self.storm_hours)
        self._values, self._sizes = record.values, np.ptp(record.values, axis=0)
        # Single precision finds the peaks twice as fast; their values are then taken in full.
        scaled = (record.values - record.values.mean(axis=0)) / self._sizes
        self._block_table = scaled.T.astype(np.float32).take(self.storms.table.ravel(), axis=1)
        self.states, self.logged = states_covered(record), list(logged)
        own = record.storm_weights if isinstance(record, FittedRecord) else None
        self._factors = season_factors(record.times) if own is None else own
        self.fewest_peaks = len(record)
        # Whether some tail would have been heavier than its peaks can establish.
        self.shape_clipped = False
        sample = Empirical(record.values)
        self.outline, self.typical = sample.outline, sample.typical

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        found = self.return_values(directions, self.peak_rows(directions), probability)
        if not self.logged:
            return found
        # A product of powers can look far heavier than its factors, yet is at most their product.
        low, high = self.box(probability)
        corners = np.maximum(directions * low, directions * high).sum(axis=1)
        return replace(found, offsets=np.minimum(found.offsets, corners))

    def box(self, probability: float) -> Floats:
        """Return each variable's own least and greatest value, shape (2, n)."""
        axes = axis_directions(len(self._sizes))
        high, low = np.split(self.return_values(axes, self.peak_rows(axes), probability).offsets, 2)
        return np.array([-low, high])

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        thresholds, rates, _, shape, scale = self._fit(directions, self.peak_rows(directions))
        powers = self._powers(directions)
        excess = _box_cox(offsets - thresholds, powers)
        base = np.maximum(1 + shape * excess / scale, 1e-300)
        return rates * np.exp(np.minimum(-np.log(base) / shape, 50))

    def return_values(
        self, directions: Floats, rows: Iterable[Ints], probability: float
    ) -> Estimate:
        """Return each direction's level, given the rows of its peaks."""
        thresholds, rates, counts, shape, scale = self._fit(directions, rows)
        ratio, powers = rates / probability, self._powers(directions)
        if ratio.min() <= 1:
            raise ContourError(
                f"At this probability {self.states * probability:.0f} storms of the record would "
                f"exceed the contour in each direction, more than the {counts.min():.0f} peaks "
                "over the threshold. Use a longer return period, or the empirical tail (--tail "
                "empirical)."
            )
        errors = pareto.pareto_error(shape, scale, ratio, counts)
        excess = pareto.pareto_excess(shape, scale, ratio)
        growth = powers * excess
        offsets = thresholds + np.divide(np.log1p(growth), powers, out=excess, where=powers > 0)
        return Estimate(offsets, errors / (1 + growth), errors / (scale * ratio**shape))

    def peak_rows(self, directions: Floats) -> Iterator[Ints]:
        """Yield the rows of each direction's peaks."""
        scaled = unit(directions * self._sizes).astype(np.float32)
        values = np.empty(self._block_table.shape[1], np.float32)
        series = (np.dot(u, self._block_table, out=values) for u in scaled)
        return self.storms.peaks(each.reshape(self.storms.table.shape) for each in series)

    def _powers(self, directions: Floats) -> Floats:
        """Return k such that exp(k·u·x) is a response Hs^a · T^b whose largest exponent is 1.

        The tail is fitted to that, since a Pareto tail of logarithms would be far too heavy. On an
        axis it is the variable itself. Where no logarithm rises, k is 0: u·x is fitted as it is.
        """
        rising = np.maximum(directions[:, self.logged], 0)
        share = np.square(rising * self._sizes[self.logged]).sum(axis=1)
        share /= np.square(directions * self._sizes).sum(axis=1)
        return share / rising.max(axis=1, initial=1e-300)

    def _fit(self, directions: Floats, peaks: Iterable[Ints]) -> tuple[Floats, ...]:
        """Return thresholds, storms a state and peaks above them, and Pareto shapes and scales."""
        thresholds, tails = np.empty(len(directions)), []
        for row, (rows, power) in enumerate(zip(peaks, self._powers(directions), strict=True)):
            values = self._values.take(rows, axis=0) @ directions[row]
            ordered = np.sort(values)
            count = round(self.fraction * len(ordered))
            if self._widen:
                count = max(count, min(_WANTED_PEAKS, len(ordered) // 2))
            # Peaks tied with the last of the tail join it, as rounded records have many.
            below = np.searchsorted(ordered, ordered[-max(count, 1)])
            if count < _LEAST_PEAKS or below == 0:
                raise ContourError(
                    f"This record has only {len(ordered)} storms of {self.storm_hours:g} hours, "
                    f"which leaves fewer than {_LEAST_PEAKS} distinct peaks over the threshold. "
                    "Use a longer record, shorter storms (--storm-hours) or a larger peak fraction "
                    "(--peak-fraction)."
                )
            thresholds[row] = (ordered[below - 1] + ordered[below]) / 2
            above = values >= ordered[below]
            tails.append(
                [_box_cox(values[above] - thresholds[row], power), self._factors[rows[above]]]
            )
        counts = np.array([len(tail[0]) for tail in tails], dtype=float)
        excesses, weights = table = np.zeros((2, len(tails), int(counts.max())))
        table[:, np.arange(excesses.shape[1]) < counts[:, None]] = np.hstack(tails)
        self.fewest_peaks = min(self.fewest_peaks, int(counts.min()))
        shape, scale = pareto.fit_pareto(excesses, counts, weights)
        self.shape_clipped |= bool((shape >= pareto.heaviest_shape(counts)).any())
        return thresholds, weights.sum(axis=1) / self.states, counts, shape, scale


def _box_cox(excess: Floats, power: Floats | float) -> Floats:
    """Return (exp(power · excess) - 1) / power, which is the excess itself at a power of 0."""
    return excess * special.exprel(power * excess)
