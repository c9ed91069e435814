"""The sides of a contour in an engineer's words, and which states are calm."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats, unit
from voronoicontour.checks.criterion import Criterion
from voronoicontour.naming import PERIODS, default_names, normalise_name, standard_name

TOP, STEEP, LONG, WIND = "on top", "on the steep side", "at long periods", "in wind"
EVERYWHERE = "outside it"
# Instruments round, and models bend, in the lowest few per cent of a load.
_FLOOR = 0.05
# A plane tilted past this slope, with the contour drawn in a square, has left the top.
_TILT = 0.5


def variable_role(name: str) -> str:
    """Return "height", "period", "wind", "current" or "other"."""
    standard, plain = standard_name(name), normalise_name(name)
    if standard == "Hs":
        return "height"
    if standard in PERIODS or re.fullmatch(r"te|tm\d*|t|.*period.*", plain):
        return "period"
    if "dir" in plain:
        return "other"
    if standard in ("U10", "Uhub") or "wind" in plain:
        return "wind"
    return "current" if "current" in plain else "other"


@dataclass(frozen=True, eq=False)
class Sides:
    """Names the parts of a contour whose variables span `sizes`.

    A state is calm if no load (any variable but a period) is above its median. Where no variable
    is known to be a height, a wind or a current, low values may be the dangerous ones, and
    nothing is calm.
    """

    names: tuple[str, ...]
    sizes: Floats
    medians: Floats
    floors: Floats

    @classmethod
    def of(cls, names: tuple[str, ...], sizes: Floats, typical: Floats) -> Sides:
        """Return the sides, given a sample of ordinary states."""
        floors, medians = np.quantile(typical, [_FLOOR, 0.5], axis=0)
        roles = np.array([variable_role(name) for name in names])
        loads = np.isin(roles, ("height", "wind", "current"))
        medians = np.where(roles == "period", np.inf, medians)
        medians = np.where(loads.any(), medians, -np.inf)
        return cls(names, sizes, medians, np.where(loads, floors, -np.inf))

    def calm(self, states: Floats) -> Bools:
        return np.asarray((states <= self.medians).all(axis=1))

    def raise_to_floors(self, states: Floats) -> Floats:
        """Return the states with each load raised off its floor, as a wind of zero must be."""
        return np.maximum(states, self.floors)

    def calm_planes(self, normals: Floats, points: Floats) -> Bools:
        """Return which planes calm states exceed, given each plane's most likely point."""
        facing = normals * self.sizes
        # A floor faces down its own variable more than it faces any other way.
        down = facing <= -np.abs(facing).max(axis=1, keepdims=True)
        return self.calm(points) | (down & (points < self.floors)).any(axis=1)

    def name(self, normal: Floats) -> str:
        """Return the side that a plane with this outward normal is on."""
        facing, roles = normal * self.sizes, [variable_role(name) for name in self.names]
        most = int(facing.argmax())
        periods = [axis for axis, kind in enumerate(roles) if kind == "period"]
        if periods and "height" in roles and facing[periods].min() < -_TILT * facing[most]:
            height = facing[roles.index("height")]
            if height >= facing[most] or facing[periods].min() <= -np.abs(facing).max():
                return STEEP
        if facing[most] < -facing.min():
            return f"at low {self.names[int(facing.argmin())]}"
        named = {"height": TOP, "period": LONG, "wind": WIND}
        return named.get(roles[most], f"at high {self.names[most]}")

    def name_hollow(self, normals: Floats) -> str:
        """Return the side of a failure region that has these inward normals."""
        return f"in a hollow {self.name(unit(normals * self.sizes).mean(axis=0) / self.sizes)}"


def sides_of(criterion: Criterion, source_names: Sequence[str], typical: Floats) -> Sides:
    """Return the contour's sides; one with no names of its own borrows its source's."""
    names = criterion.contour.names
    names = tuple(source_names) if names == default_names(len(names)) else names
    sizes = np.ptp(criterion.working_contour.bounds, axis=0)
    return Sides.of(names, sizes, typical[:: 1 + len(typical) // 20_000])
