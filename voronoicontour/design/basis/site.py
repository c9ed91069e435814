"""`Site`: the part of a climate that a design basis is made from."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.climate.extension import associated_values
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.marginal import Series
from voronoicontour.climate.sample import sample_of
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.models.probability import exceedance_probability
from voronoicontour.naming import PERIODS, assumed_unit, is_wind
from voronoicontour.records.record import Record
from voronoicontour.records.sampling import seasons, step_weights
from voronoicontour.records.steepness import HighSeas, steepness_limit
from voronoicontour.records.subsets import MONTHS

# A period that changes by less than this many seconds is the same once it is rounded.
ROUNDING = 0.05


@dataclass(frozen=True, eq=False)
class Site:
    """Variables have gaps of their own, so each purpose has the rows that have what it needs.

    Attributes
    ----------
    alone : dict of Series
        Each variable by its name, with all its own rows. Hs comes first, then the main period.
    joint : list of FittedRecord
        Hs with each other variable. With the wind, it has the main period too.
    by_direction : dict of Record
        By a variable's name, that variable and the direction that sorts it into sectors.
    misalignment : Record or None
        The bearing of the wind from the waves'.
    extreme_wind : Series or None
        The wind alone, carried to the hub by the exponent for extreme winds.
    assumptions : list of str
    omitted : list of str
        Why a variable, and so a part of the basis, is left out.
    """

    alone: dict[str, Series]
    joint: list[FittedRecord] = field(default_factory=list)
    by_direction: dict[str, Record] = field(default_factory=dict)
    misalignment: Record | None = None
    extreme_wind: Series | None = None
    assumptions: list[str] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)
    _extended: dict[Record, ExtendedRecord] = field(default_factory=dict)
    _steepness: dict[Record, HighSeas] = field(default_factory=dict)

    @property
    def lead(self) -> Record:
        """The first variable's record: that of Hs, if there is one."""
        return next(iter(self.alone.values()))

    @property
    def period(self) -> str | None:
        return next((name for name in self.alone if name in PERIODS), None)

    @property
    def wind(self) -> str | None:
        return next(filter(is_wind, self.alone), None)

    @property
    def sizes(self) -> list[str]:
        """The variables that are no period."""
        return [name for name in self.alone if name not in PERIODS]

    @cached_property
    def absent_months(self) -> list[str]:
        """The months of which Hs, the wind or the current has next to no data."""
        absent = np.zeros(12, dtype=bool)
        for record in map(self.alone.__getitem__, self.sizes):
            assert record.times is not None and record.state_hours is not None
            steps = step_weights(record.times, record.state_hours)
            absent |= seasons(record.times, steps, record.state_hours)[1]
        return np.array(MONTHS)[absent].tolist()

    def unit(self, name: str) -> str:
        return assumed_unit(name, self.alone[name].units[0] if name in self.alone else "")

    def joint_with(self, *names: str) -> FittedRecord | None:
        """Return the joint record of the fewest variables that has these."""
        having = [each for each in self.joint if set(names) <= set(each.names)]
        return min(having, key=lambda each: len(each.names), default=None)

    def extended(self, joint: Record) -> ExtendedRecord:
        if joint not in self._extended:
            self._extended[joint] = ExtendedRecord(sample_of(joint))
        return self._extended[joint]

    def associated(self, name: str, level: float, part: Record | None = None) -> dict[str, Floats]:
        """Return the others' 5th, 50th and 95th percentile at one's level, in all or a `part`."""
        found = {}
        for other in part.names if part else self.alone:
            if other != name and (joint := part or self.joint_with(name, other)):
                states = self.extended(joint).distribution
                values = associated_values(states, joint.names.index(name), level)
                found[other] = values[:, joint.names.index(other)]
        return found

    def at_return_values(
        self, years: float, part: FittedRecord | None = None
    ) -> dict[str, dict[str, tuple[float, float, float]]]:
        """Return the percentiles of Hs, period and wind at the return values of Hs and wind."""
        led = {}
        for name in ("Hs", str(self.wind)):
            fit = self.alone[name].marginal
            fit = part.marginals[part.names.index(name)] if part and part.marginals else fit
            level = float(fit.levels(np.array(years)))
            found = self.associated(name, level, part) | {name: np.full(3, level)}
            names = (part or self.joint_with("Hs", str(self.wind)) or self.lead).names
            led[name] = {each: tuple(found[each].tolist()) for each in names}
        return led

    def shortest_period(self, period: str, height: float, factor: float = 1.0) -> float:
        """Return the period below which a sea of Hs = `height` · `factor` is too steep.

        That is steeper than both DNV's limit and the recorded seas of that `height`.
        """
        if (limit := steepness_limit(("Hs", period), (self.alone["Hs"].units[0], "s"))) is None:
            return 0.0
        waves = self.joint_with("Hs", period) or self.joint_with("Hs", str(self.period))
        if waves and waves not in self._steepness:
            self._steepness[waves] = HighSeas(waves)
        allowed = self._steepness[waves].steepest(height) if waves else 1.0
        return float(limit.shortest(np.array([height * factor / allowed]))[0][0])


def probabilities_of(record: Record, years: Iterable[float], share: float = 1.0) -> list[float]:
    """Return calendar return periods as probabilities a state, of a record that is such a share."""
    assert record.state_hours is not None
    return [exceedance_probability(each, record.state_hours) / share for each in years]
