"""A user's response as a checked function of states, which gives numbers or their distribution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.models.formula import parse_formula

# Two calls that differ by less than this share of the response differ by rounding or a solver's.
_NOISE = 1e-4
_PROBES = 6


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
