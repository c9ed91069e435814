"""A response over each kind of source: a model, a record's distribution, or weighted states."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.climate.joint import FittedRecord, shortfall
from voronoicontour.climate.sample import sample_of
from voronoicontour.design.responses.function import BoundResponse
from voronoicontour.design.responses.integral import (
    Integral,
    over_model,
    over_record,
    response_interval,
)
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sample.empirical import resolving_rows
from voronoicontour.estimators.sources import warn_if_unconverged
from voronoicontour.models.base import Model
from voronoicontour.records.record import Record, is_importance_sample, row_weights

# Weighted states reach a probability that this many of them exceed.
_RESOLVED = 10
# A record's storms are modelled in its tails only: up to four a year, with room for rounding.
_STORMS_A_YEAR = 4.04


class LongTerm(Protocol):
    """The long-term distribution of a response."""

    def level(self, probability: float) -> float:
        """Return the response that is exceeded with the probability."""

    def probability(self, level: float) -> tuple[float, float]:
        """Return how probably a level is exceeded, and a bound on the numerical error."""

    def near(self, probability: float) -> Integral:
        """Return weighted states that show where the level of that probability comes from."""

    def interval(self, level: float) -> tuple[float, float] | None:
        """Return the limits of a level, where the source is a sample."""


class OverModel:
    """Over a model; by storms if `rho` gives the autocorrelation of its normal scores."""

    def __init__(self, model: Model, response: BoundResponse, rho: Floats | None = None) -> None:
        self.model, self.response, self.rho = model, response, rho
        self._integrals: dict[float, Integral] = {}
        self._rays = None
        if not response.random and rho is None:
            self._rays = Quadrature(model, view=response.typical, rough=True)

    def level(self, probability: float) -> float:
        if self._rays is None:
            return self.near(probability).level(probability)
        estimate = self._rays.percentiles(np.ones((1, 1)), probability)
        warn_if_unconverged(self._rays, estimate.relative_errors)
        return float(estimate.offsets[0])

    def probability(self, level: float) -> tuple[float, float]:
        if self._rays is None:
            integral, relative = over_model(self.model, self.response, level=level, rho=self.rho)
            return (found := integral.probability(level)), 2 * relative * found
        one, levels = np.ones((1, 1)), np.array([level])
        scale = self._rays.scale_of(one, levels)
        value, error = self._rays.exceedance_with_error(one, levels, scale)
        warn_if_unconverged(self._rays, error / np.maximum(value, 1e-3 * scale) * (value > 0))
        return min(float(value[0]), 1.0), 0.0

    def near(self, probability: float) -> Integral:
        if probability not in self._integrals:
            rough = self._rays is not None
            self._integrals[probability] = over_model(
                self.model, self.response, probability=probability, rho=self.rho, rough=rough
            )[0]
        return self._integrals[probability]

    def interval(self, level: float) -> None:
        return None


class OverRecord:
    """Over a record's one distribution; by storms if its weights count those.

    As for a contour, the `record`'s own rows are summed where they resolve the probability.
    """

    def __init__(
        self, extended: ExtendedRecord, response: BoundResponse, record: Record | None = None
    ) -> None:
        self.extended, self.response, self.record = extended, response, record
        self.integral = over_record(extended, response)
        self._summed: Integral | None = None

    def _rows(self, probability: float) -> Integral | None:
        if self.record is None or (own := resolving_rows(self.record, probability)) is None:
            return None
        self._summed = self._summed or _over_states(own.values, row_weights(own), self.response)
        return self._summed

    def level(self, probability: float) -> float:
        if (rows := self._rows(probability)) is not None:
            return _level_of_states(rows, self.response, probability)
        return self.integral.level(probability)

    def probability(self, level: float) -> tuple[float, float]:
        if self.response.random:
            found = self.integral.probability(level), 0.0
        else:
            found = self.extended.probability(self.integral.typical, level)
        # Near the limit the fit may be a little too low, so the rows' own count decides.
        rows = self._rows(min(2 * found[0], 0.5))
        if rows is not None and self._rows(min(counted := rows.probability(level), 0.5)):
            return counted, 0.0
        return found

    def near(self, probability: float) -> Integral:
        return self.integral

    def interval(self, level: float) -> tuple[float, float]:
        return response_interval(self.extended, self.response, level)


@dataclass(frozen=True, eq=False)
class OverSubset:
    """Over a month or a sector, a `share` of the time, which exceeds no oftener than the whole."""

    own: LongTerm
    whole: LongTerm
    share: float

    def level(self, probability: float) -> float:
        return min(self.own.level(probability), self.whole.level(probability * self.share))

    def probability(self, level: float) -> tuple[float, float]:
        most, error = self.whole.probability(level)
        return min(self.own.probability(level), (most / self.share, error / self.share))

    def near(self, probability: float) -> Integral:
        return self.own.near(probability)

    def interval(self, level: float) -> tuple[float, float] | None:
        probability = self.probability(level)[0]
        if not 0 < probability < 0.5:
            return self.own.interval(level)
        own = self.own.interval(self.own.level(probability))
        most = self.whole.interval(self.whole.level(probability * self.share))
        return own and most and (min(own[0], most[0]), min(own[1], most[1]))


def largest_probability(long_term: LongTerm) -> float:
    """Return the probability up to which the source holds; only a record's storms have a limit."""
    if isinstance(long_term, OverSubset):
        return largest_probability(long_term.own)
    if (
        isinstance(long_term, OverRecord)
        and (own := long_term.extended.sample).durations is not None
    ):
        return _STORMS_A_YEAR * own.years / (own.share * own.total)
    return np.inf


def require_in_tail(long_term: LongTerm, probability: float, what: str) -> None:
    """Refuse to count a record's storms at an everyday level."""
    if probability > largest_probability(long_term):
        raise ContourError(
            f"{what} is reached over four times a year, and a record's storms are counted only for "
            "return periods of a quarter of a year or more. Ask for a rarer one, or count states."
        )


def _over_states(states: Floats, weights: Floats, response: BoundResponse) -> Integral:
    used = weights > 0
    return Integral(states[used], weights[used] / weights.sum(), response.at(states[used]))


def _level_of_states(integral: Integral, response: BoundResponse, probability: float) -> float:
    """A fixed response's level is an order statistic of the states."""
    if response.random:
        return integral.level(probability)
    order = np.argsort(-integral.typical)
    passed = np.searchsorted(integral.weights[order].cumsum()[:-1], probability, "right")
    return float(integral.typical[order[passed]])


def is_weighted(record: Record) -> bool:
    """Whether the rows are a distribution in themselves, and no stretch of time."""
    fitted = isinstance(record, FittedRecord)
    return record.weights is not None and record.times is None and not fitted


@dataclass(frozen=True, eq=False)
class OverWeighted:
    """Over weighted states as they stand. Beyond their reach, a fixed response needs a tail."""

    record: Record
    response: BoundResponse

    @cached_property
    def integral(self) -> Integral:
        assert self.record.weights is not None
        return _over_states(self.record.values, self.record.weights, self.response)

    def level(self, probability: float) -> float:
        # A table's level is at least that of its rarest class, but a draw's may be anywhere.
        least = _RESOLVED if self._drawn else 1
        too_few = not self.response.random and self._states_beyond(probability) < least
        if too_few and shortfall(self.record):
            raise ContourError(self._too_rare(probability))
        if (tail := self._tail_for(probability)) is not None:
            return tail.level(probability)
        return _level_of_states(self.integral, self.response, probability)

    def probability(self, level: float) -> tuple[float, float]:
        tail = self._tail_for(found := self.integral.probability(level))
        return (found, 0.0) if tail is None else tail.probability(level)

    def near(self, probability: float) -> Integral:
        tail = self._tail_for(probability)
        return self.integral if tail is None else tail.integral

    def interval(self, level: float) -> None:
        return None

    @cached_property
    def _drawn(self) -> bool:
        return is_importance_sample(self.record)

    def _states_beyond(self, probability: float) -> float:
        """Return the independent states that the rows which exceed so often count as."""
        weights = self.integral.weights
        if not self._drawn or not 0 < probability < 1:
            return float(probability / weights.min())
        level = _level_of_states(self.integral, self.response, probability)
        if self.response.random:
            parts = self.integral.contributions(level)
        else:
            parts = weights * (self.integral.typical >= level)
        return float(1 / np.square(parts / parts.sum()).sum())

    def _tail_for(self, probability: float) -> OverRecord | None:
        """Return the rows' fitted tail if it is needed and can be had; warn if it cannot."""
        if self._states_beyond(probability) >= _RESOLVED:
            return None
        if not self.response.random and shortfall(self.record) is None:
            return OverRecord(ExtendedRecord(sample_of(self.record)), self.response)
        warn("short", self._too_rare(probability))
        return None

    def _too_rare(self, probability: float) -> str:
        reach = f"the rarest of these has a probability of {self.integral.weights.min():.2g}"
        if self._drawn:
            count = self._states_beyond(probability)
            reach = f"those that exceed count as {count:.2g} independent states"
        where = f"At {probability:.2g}" if probability else "None exceeds, but"
        return (
            f"Weighted states are summed as they stand, with no extrapolation, and {reach}. "
            f"{where} rarer seas may matter, which makes the response too low. Use a fitted model "
            "(fit_model)."
        )
