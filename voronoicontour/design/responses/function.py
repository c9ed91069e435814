"""A response as a function of states: a user's own, checked, or one built in from their waves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, runtime_checkable

import numpy as np

from voronoicontour.arrays import Floats, as_positive
from voronoicontour.design.wave_periods import Conversion, check_gamma, ratio_to_tp
from voronoicontour.errors import ContourError
from voronoicontour.models.formula import parse_formula
from voronoicontour.naming import METRES, standard_name, standard_unit

# Two calls that differ by less than this share of the response differ by rounding or a solver's.
_NOISE = 1e-4
_PROBES = 6
HMAX = "Hmax"
# Forristall (1978): a wave's height exceeds h with probability exp(-(4 h / Hs)^2.126 / 8.42).
_SHAPE, _DIVISOR = 2.126, 8.42
_PERIOD_OF_HMAX = 0.9


class Maxima(Protocol):
    """The distribution of the largest response in each of N states."""

    def sf(self, level: float) -> Floats:
        """Return each state's probability of exceeding the level."""

    def isf(self, probabilities: Floats | float) -> Floats:
        """Return the level that each state exceeds with its probability."""

    def typical(self) -> Floats:
        """Return the value that stands for each state on a contour."""


@dataclass(frozen=True)
class Variables:
    """The columns of the states, their duration, and whether waves are "from" or "to"."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    state_hours: float | None
    sense: str = "from"


@dataclass(frozen=True)
class BoundResponse:
    """A response of known variables; it is `random` if it varies within a state.

    `check` warns of design states that the response covers badly, and `period` gives the period
    that goes with a state's largest response. One that `vanishes` is zero in every state.
    """

    at: Callable[[Floats], Maxima]
    random: bool
    statistic: str = "response"
    unit: str = ""
    method: str = ""
    check: Callable[[Floats], None] | None = None
    period: Callable[[Floats], Floats] | None = None
    vanishes: bool = False

    def typical(self, states: Floats) -> Floats:
        return self.at(states).typical()


@runtime_checkable
class BuiltInResponse(Protocol):
    """A response that finds its own variables, and suits itself to the states' duration."""

    def bind_to(self, variables: Variables) -> BoundResponse: ...


Response = Callable[[Floats], object] | str | BuiltInResponse


@dataclass(frozen=True, eq=False)
class Fixed:
    """Responses that their states settle."""

    values: Floats

    def sf(self, level: float) -> Floats:
        return (self.values > level).astype(float)

    def isf(self, probabilities: Floats | float) -> Floats:
        return self.values

    def typical(self) -> Floats:
        return self.values


@dataclass(frozen=True, eq=False)
class _Distribution:
    """A scipy distribution, frozen or of the newer kind, whose answers are checked."""

    given: object
    states: Floats
    names: tuple[str, ...]

    def sf(self, level: float) -> Floats:
        return self._call(("sf", "ccdf"), level)

    def isf(self, probabilities: Floats | float) -> Floats:
        return self._call(("isf", "iccdf"), probabilities)

    def typical(self) -> Floats:
        return self.isf(0.5)

    def _call(self, methods: tuple[str, str], argument: Floats | float) -> Floats:
        method = getattr(self.given, methods[0], None) or getattr(self.given, methods[1], None)
        if method is None:
            raise ContourError(
                f"The response's distribution has no method {methods[0]}(). Return one of "
                "scipy.stats, or an object with sf() and isf()."
            )
        with np.errstate(all="ignore"):
            values = np.asarray(method(argument))
        values = np.full(len(self.states), values) if values.ndim == 0 else values
        remedy = "Its distribution needs valid parameters, such as a scale above zero, everywhere."
        return _checked(values, self.states, self.names, remedy)


def _checked(values: Floats, states: Floats, names: tuple[str, ...], remedy: str) -> Floats:
    if values.shape != states.shape[:1] or values.dtype.kind not in "fiub":
        raise ContourError(
            f"The response must map states of shape {states.shape} to real numbers of shape "
            f"{states.shape[:1]}, or to one distribution with parameters of that shape; it gave "
            f"{values.dtype} of shape {values.shape}. Take the variables as x[:, 0], x[:, 1]."
        )
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        where = ", ".join(f"{n} = {x:.5g}" for n, x in zip(names, states[bad[0]], strict=True))
        value = str(values[bad[0]]).replace("nan", "NaN")
        raise ContourError(f"The response is {value} at {where}. {remedy}")
    return values.astype(float)


def bind_function(f: object, names: tuple[str, ...], states: Floats) -> BoundResponse:
    """Return a function or a formula as a response, having tried it on a few of the states."""
    if not isinstance(f, str) and not callable(f):
        raise ContourError(f"The response must be a function or a formula; got {f!r}.")
    formula = parse_formula(f, names) if isinstance(f, str) else None
    if formula is not None and not formula.names:
        raise ContourError(f"The response {f!r} uses none of the variables: {', '.join(names)}.")

    def at(states: Floats) -> Maxima:
        with np.errstate(all="ignore"):
            if callable(f):
                # A copy, since a user's function may write into its argument.
                given = f(states.copy())
            elif formula is not None:
                given = formula(dict(zip(names, states.T, strict=True)))
        if hasattr(given, "cdf") or hasattr(given, "sf"):
            return _Distribution(given, states, names)
        remedy = (
            "It must be finite in every possible sea state; guard roots and divisions, as with "
            "max(..., 0)."
        )
        return Fixed(_checked(np.asarray(given), states, names, remedy))

    probes = states[np.linspace(0, len(states) - 1, _PROBES).astype(int)]
    first = at(probes)
    # In reverse, so that a function which seeds its generator on every call shows its noise too.
    _refuse_noise(first.typical(), at(probes[::-1]).typical()[::-1])
    if isinstance(first, Fixed):
        return BoundResponse(at, False)
    return BoundResponse(at, True, "median maximum")


def _refuse_noise(first: Floats, second: Floats) -> None:
    worst = int(np.abs(first - second).argmax())
    if abs(first[worst] - second[worst]) > _NOISE * np.abs(first).max():
        raise ContourError(
            f"The response is noisy: it gave {first[worst]:.5g} and then {second[worst]:.5g} for "
            "the same sea state, and a search would find only its highest random value. For a "
            "simulator use the `runs` command (vc.plan_runs), which needs about 100 runs. Or "
            "return the scipy distribution of a state's largest response."
        )


@dataclass(frozen=True, eq=False)
class LargestPeak:
    """The largest of `count` independent Weibull peaks; a `shape` of 2 makes them Rayleigh."""

    scale: Floats
    shape: float
    count: Floats

    @cached_property
    def _powers(self) -> Floats:
        return np.maximum(self.scale**self.shape, 1e-300)

    def sf(self, level: float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            each = np.exp(-(np.float64(max(level, 0)) ** self.shape) / self._powers)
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
