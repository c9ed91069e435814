"""The common form of a text table, a worksheet and a NetCDF point."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Bools, Floats
from voronoicontour.naming import PERIODS, is_unit, recognise, standard_unit


@dataclass(eq=False)
class Column:
    """One variable of a file, read only if it is wanted.

    `load` gives NaN where there is no number. `rejected` gives the rows that a quality flag
    marks as bad. `aliases` are further names, such as a CF standard name.
    """

    header: str
    name: str
    unit: str
    load: Callable[[], Floats]
    rejected: Callable[[], Bools] | None = None
    aliases: tuple[str, ...] = ()

    @cached_property
    def values(self) -> Floats:
        return self.load()

    @cached_property
    def meaning(self) -> tuple[str, int] | None:
        """The variable that this is, and a rank that prefers its own name to an alias."""
        for penalty, name in enumerate((self.name, *self.aliases)):
            if (found := recognise(name)) and (found[0] not in PERIODS or self._may_be_period()):
                return found[0], found[1] + 2 * bool(penalty)
        return None

    def _may_be_period(self) -> bool:
        """Tell a period from its namesakes: ERA5's tp is rain, and TZ may be a time zone."""
        if is_unit(self.unit):
            return standard_unit(self.unit) == "s"
        seen = self.values[np.abs(self.values) < 60]
        zone = len(seen) > 50 and np.ptp(seen) <= 1 and (seen == seen.round()).all() and seen.any()
        return not (zone or (seen.any() and np.median(seen[seen != 0]) < 0.2))


@dataclass(eq=False)
class Sheet:
    """Columns of equal length, their times, and what was assumed or dropped in reading them."""

    source: str
    columns: list[Column]
    times: Callable[[], NDArray[np.datetime64] | None]
    notes: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
