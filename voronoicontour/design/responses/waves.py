"""What the built-in responses share: a state's waves, and the largest of its many peaks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, as_positive
from voronoicontour.design.responses.function import (
    BoundResponse,
    BuiltInResponse,
    Response,
    Variables,
    bind_function,
)
from voronoicontour.design.wave_periods import Conversion, plan_conversion, ratio_to_tp
from voronoicontour.errors import ContourError
from voronoicontour.naming import METRES, standard_name, standard_unit

HMAX = "Hmax"
# Forristall (1978): a wave's height exceeds h with probability exp(-(4 h / Hs)^2.126 / 8.42).
_SHAPE, _DIVISOR = 2.126, 8.42
_PERIOD_OF_HMAX = 0.9


@dataclass(frozen=True, eq=False)
class LargestPeak:
    """The largest of `count` independent Weibull peaks; a `shape` of 2 makes them Rayleigh."""

    scale: Floats
    shape: float
    count: Floats

    def sf(self, level: float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            each = np.exp(-((max(level, 0) / np.maximum(self.scale, 1e-300)) ** self.shape))
            return -np.expm1(self.count * np.log1p(-each))

    def isf(self, probabilities: Floats | float) -> Floats:
        each = -np.expm1(np.log1p(-probabilities) / self.count)
        return self.scale * (-np.log(each)) ** (1 / self.shape)

    def typical(self) -> Floats:
        """The most probable maximum: the level that one peak in `count` exceeds."""
        return self.scale * np.log(np.maximum(self.count, 1)) ** (1 / self.shape)


@dataclass(frozen=True)
class Waves:
    """Where the states hold their waves. `height` is the column of Hs, or those of Hx and Hy."""

    height: tuple[int, ...]
    unit: str
    period: int
    direction: int | None
    conversion: Conversion
    variables: Variables
    seconds: float

    @property
    def has_direction(self) -> bool:
        return len(self.height) == 2 or self.direction is not None

    def spectra(self, states: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each state's Hs in metres, Tp and γ."""
        sizes = states[:, self.height]
        hs = np.hypot(*sizes.T) if len(self.height) == 2 else np.maximum(sizes[:, 0], 0)
        own = np.column_stack([hs * METRES[self.unit], np.maximum(states[:, self.period], 0.01)])
        return own[:, 0], self.conversion.periods(own), self.conversion.gammas(own)

    def bearings(self, states: Floats) -> Floats:
        """Return the degrees from north that the waves come from."""
        if self.direction is None:
            angles = np.degrees(np.arctan2(*states[:, self.height[::-1]].T))
        else:
            in_radians = standard_unit(self.variables.units[self.direction]) == "rad"
            angles = states[:, self.direction] * (180 / np.pi if in_radians else 1)
        return angles + 180 * (self.variables.sense == "to")

    def describe(self) -> str:
        gamma = self.conversion.gamma
        rule = "DNV's γ" if gamma is None else f"γ = {gamma:g}"
        return (
            f"JONSWAP with {rule}, from {self.conversion.own}; {self.seconds / 3600:g}-hour states"
        )


def check_gamma(gamma: float | None) -> None:
    """Refuse a γ for which the package has no spectrum."""
    plan_conversion(["Tp"], ["s"], "Tp", gamma)


def find_waves(variables: Variables, gamma: float | None, purpose: str) -> Waves:
    """Find the waves among the variables, or say what is missing."""
    check_gamma(gamma)
    names = [name if name in ("Hx", "Hy") else standard_name(name) for name in variables.names]
    units = [standard_unit(unit) for unit in variables.units]
    sizes = ("Hs",) if "Hs" in names else ("Hx", "Hy")
    own = next((name for name in ("Tp", "Tz", "Te") if name in names), None)
    if own is None or not set(sizes) <= set(names):
        raise ContourError(
            f"{purpose} needs Hs and one of Tp, Tz and Te, but the variables are "
            f"{', '.join(variables.names)}. Choose those columns, or name them with --names."
        )
    height, period = tuple(map(names.index, sizes)), names.index(own)
    if units[height[0]] not in METRES or units[period] not in ("", "s"):
        raise ContourError(
            f"{purpose} needs Hs as a length and {own} in seconds; they are in "
            f"{units[height[0]]!r} and {units[period]!r}. Convert them."
        )
    if variables.state_hours is None:
        raise ContourError(
            f"{purpose} needs the duration of a sea state, to count its waves. Add --state-hours, "
            "or give the model or the Record its state_hours."
        )
    seconds = 3600 * as_positive(variables.state_hours, "state duration in hours")
    direction = names.index("WaveDir") if "WaveDir" in names else None
    conversion = Conversion(own, 1, "Tp", gamma)
    return Waves(height, units[height[0]], period, direction, conversion, variables, seconds)


@dataclass(frozen=True)
class WaveHeight:
    """The height of a state's highest wave."""

    gamma: float | None = None

    def bind_to(self, variables: Variables) -> BoundResponse:
        waves = find_waves(variables, self.gamma, HMAX)

        def at(states: Floats) -> LargestPeak:
            hs, tp, gammas = waves.spectra(states)
            scale = hs / METRES[waves.unit] / 4 * _DIVISOR ** (1 / _SHAPE)
            return LargestPeak(scale, _SHAPE, waves.seconds / (tp * ratio_to_tp("Tz", gammas)))

        def period(states: Floats) -> Floats:
            return _PERIOD_OF_HMAX * waves.spectra(states)[1]

        method = (
            "Forristall's (1978) Weibull distribution of wave heights, with no breaking or limit "
            f"of depth; the wave's period is {_PERIOD_OF_HMAX} Tp; {waves.describe()}"
        )
        statistic = "most probable maximum"
        return BoundResponse(at, True, statistic, waves.unit or "m", method, period=period)


def built_in(f: Response, names: tuple[str, ...]) -> BuiltInResponse | None:
    """Return the response if it is built in; a variable called Hmax keeps that name."""
    if isinstance(f, str) and f.strip().lower() == HMAX.lower() and f.strip() not in names:
        return WaveHeight()
    return f if isinstance(f, BuiltInResponse) else None


def bind(f: Response, variables: Variables, states: Floats) -> BoundResponse:
    """Return any response as one of these variables; `states` are some to try it on."""
    if (own := built_in(f, variables.names)) is not None:
        return own.bind_to(variables)
    return bind_function(f, variables.names, states)
