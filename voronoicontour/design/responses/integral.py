"""The long-term integral, as a sum of each weighted state's exceedance probability."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.climate.sample import Sample
from voronoicontour.design.responses.function import BoundResponse, Fixed, Maxima
from voronoicontour.design.responses.storms import storm_rate
from voronoicontour.errors import ContourError
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.near_states import weighted_level


@dataclass(frozen=True, eq=False)
class Integral:
    """Weighted states with their responses. It counts states, unless it has one of the last two.

    `peaks` is the same source weighted by storms a state. `successors` are the responses in the
    state that follows each one.
    """

    states: Floats
    weights: Floats
    maxima: Maxima
    peaks: Integral | None = None
    successors: Maxima | None = None

    @cached_property
    def typical(self) -> Floats:
        return self.maxima.typical()

    def contributions(self, level: float) -> Floats:
        """Return each state's part of the probability that a state exceeds the level."""
        return self.weights * self.maxima.sf(level)

    def probability(self, level: float) -> float:
        """Return the states, or the storms, that exceed the level, per state."""
        chances, weights = self.maxima.sf(level), self.weights
        if self.peaks is not None:
            return storm_rate(chances, weights, self.peaks.maxima.sf(level), self.peaks.weights)
        if self.successors is not None:
            # A storm above a level ends at each state above it whose successor is not.
            both = np.minimum(chances, self.successors.sf(level))
            return storm_rate(chances, weights, np.r_[chances, both], np.r_[weights, -weights])
        return min(float(weights @ chances), 1.0)

    def level(self, probability: float) -> float:
        """Return the response that is exceeded with the probability."""
        from scipy.optimize import brentq

        start = weighted_level(self.typical, self.weights, probability)
        if isinstance(self.maxima, Fixed) and self.successors is None:
            return start

        def miss(level: float) -> float:
            return float(np.log(max(self.probability(level), 1e-300) / probability))

        upper = weighted_level(self.maxima.isf(0.1), self.weights, probability)
        step = max(upper - start, 0.02 * abs(start)) or 1.0
        sign = 1 if miss(start) > 0 else -1
        for _ in range(80):
            if sign * miss(end := start + sign * step) <= 0:
                return float(brentq(miss, start, end, xtol=1e-7 * step))
            start, step = end, 2 * step
        raise ContourError(
            f"No response is exceeded with probability {probability:g}. Check the response's "
            "distribution; when counting storms, give a longer return period."
        )


def over_record(extended: ExtendedRecord, response: BoundResponse) -> Integral:
    """Return the integral over a record's distribution, by storms if its weights count those."""
    own = Integral(extended.states, extended.weights, response.at(extended.states))
    if extended.sample.durations is None or not response.random:
        return own
    return replace(over_record(by_states(extended.sample), response), peaks=own)


def by_states(sample: Sample) -> ExtendedRecord:
    """Return a sample's distribution with weights that are shares of the time."""
    return ExtendedRecord(sample if sample.durations is None else replace(sample, durations=None))
