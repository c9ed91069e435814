"""Converting between the wave periods Tz, Te and Tp, for a JONSWAP spectrum."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from voronoicontour.arrays import Floats, as_positive
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.naming import METRES, standard_name, standard_unit

CONVERTIBLE = ("Tz", "Te", "Tp")
# DNV's rule keeps γ from 1 to 5; a stated one may be as peaked as a narrow swell.
DNV_GAMMAS, _MAX_GAMMA = (1.0, 5.0), 20.0


def dnv_gamma(hs: Floats, tp: Floats) -> Floats:
    """Return DNV's peak enhancement factor, for metres and seconds."""
    return np.clip(np.exp(5.75 - 1.15 * tp / np.sqrt(np.maximum(hs, 1e-12))), *DNV_GAMMAS)


def jonswap(ratios: Floats, gamma: Floats | float) -> Floats:
    """Return JONSWAP's density per unit of log frequency at ω / ωp, unscaled."""
    peak = np.exp(-((ratios - 1) ** 2) / (2 * np.where(ratios < 1, 0.07, 0.09) ** 2))
    return ratios**-4 * np.exp(np.log(gamma) * peak - 1.25 * ratios**-4)


@cache
def _ratio_table() -> tuple[Floats, dict[str, Floats]]:
    """Return log γ, and each period over Tp from the spectrum's moments."""
    # In s = fp / f the moments have a finite range, and the spectrum's tail is whole.
    s = (np.arange(6000) + 0.5) / 2000
    logs = np.linspace(0, np.log(_MAX_GAMMA), 301)
    energy = jonswap(1 / s, np.exp(logs[:, None])) / s
    total = energy.sum(axis=1)
    ratios = {"Tz": np.sqrt(total / (energy @ s**-2)), "Te": energy @ s / total}
    return logs, ratios | {"Tp": np.ones(len(logs))}


def ratio_to_tp(period: str, gamma: Floats | float) -> Floats:
    """Return Tz / Tp or Te / Tp."""
    logs, ratios = _ratio_table()
    return np.interp(np.log(gamma), logs, ratios[period])


@dataclass(frozen=True)
class Conversion:
    """From the period `own`, in the column `column`, to the period `target`.

    With no `gamma`, DNV's rule gives it from the Hs in the column `height`, in units of `metres`.
    """

    own: str
    column: int
    target: str
    gamma: float | None
    height: int = 0
    metres: float = 1.0

    def factor(self, gamma: Floats | float) -> Floats:
        return ratio_to_tp(self.target, gamma) / ratio_to_tp(self.own, gamma)

    def gammas(self, states: Floats) -> Floats:
        """Return each state's γ."""
        if self.gamma is not None:
            return np.where(np.isnan(states[:, self.column]), np.nan, self.gamma)
        roots = np.sqrt(np.maximum(states[:, self.height] * self.metres, 1e-12))
        # The rule is in Tp / √Hs, with which the own period rises steadily, so it can be inverted.
        steps = np.linspace(3.6, 5, 1401)
        gammas = dnv_gamma(np.ones(len(steps)), steps)
        own_steps = steps * ratio_to_tp(self.own, gammas)
        return np.interp(states[:, self.column] / roots, own_steps, gammas)

    def periods(self, states: Floats) -> Floats:
        """Return each state's target period."""
        return states[:, self.column] * self.factor(self.gammas(states))

    def describe(self) -> str:
        rule = "DNV's γ" if self.gamma is None else f"γ = {self.gamma:g}"
        return f"{self.target} is converted from {self.own}, for a JONSWAP spectrum with {rule}."


def check_gamma(gamma: float | None) -> float | None:
    """Return a γ, or refuse one for which the package has no spectrum."""
    if gamma is not None and not 1 <= (gamma := as_positive(gamma, "γ")) <= _MAX_GAMMA:
        raise ContourError(f"JONSWAP's γ must be from 1 to {_MAX_GAMMA:g}; got {gamma:g}.")
    return gamma


def plan_conversion(
    names: list[str], units: list[str], target: str | None, gamma: float | None
) -> Conversion | None:
    """Return the conversion that was asked for; None if there is none to make."""
    if target is None:
        if gamma is not None:
            raise ContourError("--gamma goes with a period to convert to, as in --period Tp.")
        return None
    check_choice("period", target, CONVERTIBLE)
    gamma, standard = check_gamma(gamma), [standard_name(name) for name in names]
    if target in standard:
        return None
    own = next((name for name in CONVERTIBLE if name in standard), None)
    if own is None or standard_unit(units[standard.index(own)]) not in ("", "s"):
        raise ContourError(
            f"{target} can be converted from Tz, Te or Tp in seconds, and this contour has "
            f"{', '.join(names)}. Leave out --period, or name its period with --names."
        )
    if gamma is not None:
        return Conversion(own, standard.index(own), target, gamma)
    unit = standard_unit(units[standard.index("Hs")]) if "Hs" in standard else None
    if unit is None or unit not in METRES:
        raise ContourError("DNV's γ needs Hs as a length, which this contour lacks. Give --gamma.")
    return Conversion(own, standard.index(own), target, None, standard.index("Hs"), METRES[unit])
