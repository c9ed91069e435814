"""`Site`: the audited records that a design basis is made from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from voronoicontour.naming import PERIODS, assumed_unit, is_wind
from voronoicontour.records.record import Record
from voronoicontour.records.sampling import seasons, step_weights
from voronoicontour.records.subsets import MONTHS


@dataclass(frozen=True, eq=False)
class Site:
    """Variables have gaps of their own, so each purpose has the rows that have what it needs.

    Attributes
    ----------
    alone : dict of Record
        Each variable by its name, with all its own rows. Hs comes first, then the main period.
    joint : list of Record
        Hs with each other variable. With the wind, it has the main period too.
    by_direction : dict of Record
        By a variable's name, that variable and the direction that sorts it into sectors.
    aligned : Record or None
        Hs, period and wind, then the directions of the waves and of the wind.
    extreme_wind : Record or None
        The wind alone, carried to the hub by the exponent for extreme winds.
    assumptions : list of str
    omitted : list of str
        Why a variable, and so a part of the basis, is left out.
    """

    alone: dict[str, Record]
    joint: list[Record] = field(default_factory=list)
    by_direction: dict[str, Record] = field(default_factory=dict)
    aligned: Record | None = None
    extreme_wind: Record | None = None
    assumptions: list[str] = field(default_factory=list)
    omitted: list[str] = field(default_factory=list)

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
