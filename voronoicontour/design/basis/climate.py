"""`Climate`: a site's fitted distributions, which answer for any return period."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.return_values import (
    associated_values,
    margin_moves,
    return_intervals,
    return_levels,
    with_own_margins,
)
from voronoicontour.climate.sample import count_storms, sample_of
from voronoicontour.design.basis.site import Site
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.models.probability import exceedance_probability
from voronoicontour.naming import PERIODS
from voronoicontour.records.record import Record, select_columns
from voronoicontour.records.steepness import steepness_limit

Years = Sequence[float] | Floats
CONFIDENCE = 0.95
# A period that changes by less than this many seconds is the same once it is rounded.
ROUNDING = 0.05
# The record's steepest seas at a height are sought among this top share of its states at least.
_STEEP_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Climate:
    """All the states of a site, or a subset that has this `share` of the time within a `whole`.

    `fits` has by name the record whose margin a variable takes, and `joint` those that say how
    the variables go together.
    """

    fits: dict[str, FittedRecord]
    joint: list[FittedRecord]
    share: float = 1.0
    whole: Climate | None = None
    _extended: dict[FittedRecord, ExtendedRecord] = field(default_factory=dict, init=False)
    _moves: dict[str, Floats] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, site: Site) -> Climate:
        fits = {name: count_storms(record) for name, record in site.alone.items()}
        return cls(fits, [with_own_margins(r, [fits[n] for n in r.names]) for r in site.joint])

    def probabilities(self, record: Record, years: Years) -> Floats:
        """Return the probabilities, for a state of this record, of calendar return periods."""
        assert record.state_hours is not None
        return np.array([exceedance_probability(y, record.state_hours) for y in years]) / self.share

    def levels(self, name: str, years: Years, *, storms: bool = True) -> Floats:
        """Return a variable's return values; a subset's are at most those of all the states."""
        fit = self.fits[name]
        own = self.probabilities(fit, years), fit.names.index(name)
        levels = return_levels(fit, *own, storms=storms)
        if self.whole is None:
            return levels
        return np.minimum(levels, self.whole.levels(name, years, storms=storms))

    def intervals(self, name: str, years: Years) -> Floats:
        """Return the confidence limits of `levels`, shape (2, k); not for a subset."""
        fit = self.fits[name]
        if name not in self._moves:
            self._moves[name] = margin_moves(fit)
        return return_intervals(fit, self._moves[name], self.probabilities(fit, years), CONFIDENCE)

    def joint_with(self, *names: str) -> FittedRecord | None:
        """Return the joint record of the fewest variables that has these."""
        having = [each for each in self.joint if set(names) <= set(each.names)]
        return min(having, key=lambda each: len(each.names), default=None)

    def extended(self, joint: FittedRecord) -> ExtendedRecord:
        if joint not in self._extended:
            self._extended[joint] = ExtendedRecord(sample_of(joint))
        return self._extended[joint]

    def associated(self, name: str, level: float) -> dict[str, Floats]:
        """Return the 5th, 50th and 95th percentile of each other variable, at one's level."""
        found = {}
        for other in self.fits:
            if other != name and (joint := self.joint_with(name, other)):
                distribution = self.extended(joint).distribution
                values = associated_values(distribution, joint.names.index(name), level)
                found[other] = values[:, joint.names.index(other)]
        return found

    def within_steepness(
        self, name: str, level: float, found: dict[str, Floats]
    ) -> dict[str, Floats]:
        """Return `associated` values with any period that is too short for its Hs lengthened."""
        if name in PERIODS or (name != "Hs" and "Hs" not in found):
            return found
        height = level if name == "Hs" else float(found["Hs"][1])
        return {
            other: np.maximum(values, self.shortest_period(other, height))
            if other in PERIODS
            else values
            for other, values in found.items()
        }

    def steepest(self, period: str, height: float = 0.0) -> float:
        """Return the steepness over DNV's limit that recorded seas of a height reach, or 1."""
        if self.whole is not None:
            return self.whole.steepest(period, height)
        if (joint := self.joint_with("Hs", period)) is None:
            return 1.0
        waves = select_columns(joint, [joint.names.index("Hs"), joint.names.index(period)])
        if (limit := steepness_limit(waves.names, waves.units)) is None:
            return 1.0
        heights = waves.values[:, 0]
        high = heights >= min(height, np.quantile(heights, 1 - _STEEP_SHARE))
        return max(float(limit.ratios(waves.values[high]).max()), 1.0)

    def shortest_period(self, period: str, height: float, steepest: float | None = None) -> float:
        """Return the period below which a sea is steeper than both DNV's limit and the record."""
        fit = self.fits["Hs"]
        limit = steepness_limit(("Hs", period), (fit.units[fit.names.index("Hs")], "s"))
        if limit is None:
            return 0.0
        allowed = steepest or self.steepest(period, height)
        return float(limit.shortest(np.array([height / allowed]))[0][0])
