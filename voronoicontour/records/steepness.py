"""The limiting steepness of DNV-RP-C205, and how far states exceed it."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.naming import METRES, standard_name, standard_unit
from voronoicontour.records.directions import Pairs
from voronoicontour.records.own_rows import join_rows, own_rows
from voronoicontour.records.record import Record
from voronoicontour.records.storms import Storms

GRAVITY = 9.81
# The steepest sea states, 2π Hs / (g T²), that DNV-RP-C205 expects, at short and long periods.
_STEEPEST = {"Tz": ((6, 12), (1 / 10, 1 / 15)), "Tp": ((8, 15), (1 / 15, 1 / 25))}
# A state's period scatters by about a tenth, and so its steepness by this factor.
_SCATTER = 1.25
# So many states must be nearly as steep, and the states of at least so many storms are searched.
_STEEP_STATES, _HIGHEST_STORMS = 3, 10


@dataclass(frozen=True)
class SteepnessLimit:
    """The limit for states whose Hs is in column `height`, in units of `metres`.

    `periods` has the column of Tz, of Tp, or of both.
    """

    height: int
    metres: float
    periods: tuple[tuple[str, int], ...]

    def highest(self, states: Floats) -> Floats:
        """Return the greatest Hs, in its own unit, at each state's period."""
        heights = []
        for name, column in self.periods:
            seconds = np.maximum(states[:, column], 0.01)
            heights.append(np.interp(seconds, *_STEEPEST[name]) * seconds**2)
        return np.min(heights, axis=0) * GRAVITY / (2 * np.pi * self.metres)

    def shortest(self, heights: Floats) -> list[Floats]:
        """Return the least of each period at which these heights are within the limit."""
        seconds = np.linspace(0, 100, 10_001)
        limits = [np.interp(seconds, *_STEEPEST[name]) * seconds**2 for name, _ in self.periods]
        return [np.interp(heights * 2 * np.pi * self.metres / GRAVITY, x, seconds) for x in limits]

    def ratios(self, states: Floats) -> Floats:
        """Return each state's steepness over the limit."""
        return states[:, self.height] / self.highest(states)


def steepness_limit(
    names: tuple[str, ...], units: tuple[str, ...], pairs: Pairs = ()
) -> SteepnessLimit | None:
    """Return the limit for these variables, if they hold Hs and Tz or Tp in known units.

    With `pairs`, it is for states that have the size Hs in place of the component Hx.
    """
    names = tuple(
        "Hs" if name == "Hx" and c in dict(pairs) else name for c, name in enumerate(names)
    )
    standard, spelt = [standard_name(name) for name in names], [standard_unit(u) for u in units]
    seconds = [column for column, unit in enumerate(spelt) if unit in ("", "s")]
    periods = tuple((standard[c], c) for c in seconds if standard[c] in _STEEPEST)
    if not periods or "Hs" not in standard or spelt[standard.index("Hs")] not in METRES:
        return None
    return SteepnessLimit(standard.index("Hs"), METRES[spelt[standard.index("Hs")]], periods)


class HighSeas:
    """A record's top 5 % of Hs, in all the rows that have its period, and how steep they are."""

    def __init__(self, record: Record) -> None:
        self._ratios = None
        if limit := steepness_limit(record.names, record.units):
            columns = [limit.height, *(column for _, column in limit.periods)]
            waves = join_rows([own_rows(record, column) for column in columns])
            limit = steepness_limit(waves.names, waves.units) or limit
            rows, self._peaks, _ = Storms(waves).peaks(waves.values[:, 0])
            self._heights, self._ratios = waves.values[rows, 0], limit.ratios(waves.values[rows])

    def steepest(self, height: float = 0.0) -> float:
        """Return the multiple of DNV's limit that those above a height reach, or else 1.

        A state counts only if others are nearly as steep. So no faulty row sets it, yet the peak
        of a real cyclone is not cut off.
        """
        if self._ratios is None:
            return 1.0
        high = self._heights >= min(height, self._peaks[:_HIGHEST_STORMS][-1])
        ratios = np.sort(np.r_[np.zeros(_STEEP_STATES), self._ratios[high]])
        steepest = float(ratios[ratios <= _SCATTER * ratios[-_STEEP_STATES]][-1])
        # The margin keeps that state inside, however the ratio rounds.
        return steepest * (1 + 1e-9) if steepest > 1 else 1.0
