"""How well a model describes a record, and what to doubt in a contour built from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, frozen, random_generator
from voronoicontour.fitting.objectives import bins_of
from voronoicontour.models.base import physical, simulate
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import METRES, standard_name
from voronoicontour.record import Record

GRAVITY = 9.81
# The steepest sea states, 2π Hs / (g T²), that DNV-RP-C205 expects, at short and long periods.
_STEEPEST = {"Tz": ((6, 12), (1 / 10, 1 / 15)), "Tp": ((8, 15), (1 / 15, 1 / 25))}
_LONGEST_PERIOD = 40.0
_SCORES = (-1.6449, 0.0, 1.6449)
# A return period over this many times the record's length rests mostly on the model's form.
_EXTRAPOLATION = 4.0


@dataclass(frozen=True, eq=False)
class Quantiles:
    """A variable's sorted values beside the model's, at the normal scores of their ranks."""

    name: str
    unit: str
    scores: Floats
    observed: Floats
    modelled: Floats


@dataclass(frozen=True, eq=False)
class Dependence:
    """The 5, 50 and 95 % points of a variable given the first: in bins, and from the model."""

    name: str
    unit: str
    centres: Floats
    binned: Floats
    grid: Floats
    curves: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """A model against a record.

    Attributes
    ----------
    quantiles : tuple
        For each variable: `name`, `observed` and `modelled` quantiles, for a Q-Q plot.
    dependence : tuple
        For each later variable: `binned` 5, 50 and 95 % points at `centres` of the first
        variable, and the model's `curves` on a `grid`.
    outside, expected : int, float
        States outside the model's ISORM contour of probability 0.01, and the number expected.
    warnings : tuple of str
    """

    quantiles: tuple[Quantiles, ...]
    dependence: tuple[Dependence, ...]
    outside: int
    expected: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"{self.outside:,} states lie outside the model's 1 % ISORM contour; "
            f"{self.expected:,.0f} are expected."
        )


def compare(model: Any, values: Floats, units: tuple[str, ...]) -> Diagnostics:
    """Compare a model with states whose columns are in its own order."""
    names, count = tuple(model.names), len(values)
    simulated = np.sort(
        simulate(model, max(200_000, min(3 * count, 1_000_000)), random_generator(0)), axis=0
    )
    limit = -special.ndtri(0.5 / count)
    ranks = np.unique(
        np.minimum(special.ndtr(np.linspace(-limit, limit, 200)) * count, count - 1).astype(int)
    )
    scores = special.ndtri((ranks + 0.5) / count)
    modelled = simulated[((ranks + 0.5) / count * len(simulated)).astype(int)]
    modelled[:, 0] = physical(model, np.outer(scores, np.eye(len(names))[0]))[:, 0]
    observed = np.sort(values, axis=0)[ranks]
    quantiles = tuple(
        Quantiles(name, unit, frozen(scores), frozen(observed[:, k]), frozen(modelled[:, k]))
        for k, (name, unit) in enumerate(zip(names, units, strict=True))
    )
    radii = np.square(model.to_normal(values)).sum(axis=1)
    outside, expected = int((~(radii <= special.chdtri(len(names), 0.01))).sum()), 0.01 * count

    warnings = []
    for each in quantiles:
        # The very largest values are one storm, so the tail is judged just below them.
        tail = (each.scores > 2) & (each.scores < -special.ndtri(min(10 / count, 0.01)))
        size = (
            np.abs(each.observed[tail]).mean()
            if each.observed[0] >= 0 and tail.any()
            else np.ptp(each.observed) / 2
        )
        gap = (each.modelled - each.observed)[tail].mean() / size if tail.any() else 0
        if abs(gap) > 0.1:
            warnings.append(
                f"Poor fit: the model's upper tail of {each.name} is {abs(gap):.0%} "
                f"{'above' if gap > 0 else 'below'} "
                "the record's. See the diagnostics, and compare with --tail peaks."
            )
    if outside > 3 * expected + 10:
        warnings.append(
            f"Poor fit: {outside:,} states lie where the model expects {expected:,.0f} (outside "
            "its "
            "1 % ISORM contour). See the diagnostics, and compare with --tail peaks."
        )
    return Diagnostics(
        quantiles, _dependence(model, values, units), outside, expected, tuple(warnings)
    )


def _dependence(model: Any, values: Floats, units: tuple[str, ...]) -> tuple[Dependence, ...]:
    bins = bins_of(values[:, 0])
    centres = np.array([values[rows, 0].mean() for rows in bins])
    binned = np.array([np.quantile(values[rows], special.ndtr(_SCORES), axis=0) for rows in bins])
    # Whatever else a variable depends on is averaged out by simulation.
    z = np.tile(random_generator(0).standard_normal((2000, values.shape[1])), (60, 1, 1))
    z[..., 0] = np.linspace(-3.5, 4.5, 60)[:, None]
    z[..., 1] = special.ndtri((np.arange(2000) + 0.5) / 2000)
    states = physical(model, z.reshape(-1, values.shape[1])).reshape(z.shape)
    curves = np.quantile(states, special.ndtr(_SCORES), axis=1)
    return tuple(
        Dependence(
            model.names[k],
            units[k],
            *map(frozen, (centres, binned[..., k].T, states[:, 0, 0], curves[..., k])),
        )
        for k in range(1, values.shape[1])
    )


def short_record(record: Record, years: float | None) -> list[str]:
    """Warn of a record that is short for the return period."""
    if record.years is None or years is None:
        return []
    if record.years < 0.9 and years > record.years:
        why = "It does not even cover the seasons, so the contour may be far too small or too large"
    elif years > _EXTRAPOLATION * record.years:
        why = "The contour is an extrapolation; --confidence 0.95 shows part of its uncertainty"
    else:
        return []
    return [
        f"The record is short: {describe_years(record.years)} of data for a return period of "
        f"{describe_years(years)}. {why}."
    ]


def too_long(highest: Floats, names: tuple[str, ...]) -> list[str]:
    """Warn of a contour that runs out to periods which no sea state has."""
    return [
        f"The contour reaches {name} = {value:.0f} s, longer than any sea state's period, so its "
        "long-period side is not to be used. Look at the fit, and compare with another "
        "--structure or --tail."
        for name, value in zip(names, highest, strict=True)
        if standard_name(name) in _STEEPEST and value > _LONGEST_PERIOD
    ]


def steepest_height(period: str, seconds: Floats) -> Floats:
    """Return the Hs, in metres, above which waves of this period break."""
    return np.interp(seconds, *_STEEPEST[period]) * GRAVITY * seconds**2 / (2 * np.pi)


def too_steep(boundary: Floats, names: tuple[str, ...], units: tuple[str, ...]) -> list[str]:
    """Warn of points of a contour at which waves would break."""
    standard = [standard_name(name) for name in names]
    period = next((name for name in standard if name in _STEEPEST), None)
    if period is None or "Hs" not in standard or units[standard.index("Hs")] not in METRES:
        return []
    heights = boundary[:, standard.index("Hs")] * METRES[units[standard.index("Hs")]]
    seconds = boundary[:, standard.index(period)]
    ratios = heights / steepest_height(period, np.maximum(seconds, 0.1))
    steep = ratios > 1
    if not steep.any():
        return []
    return [
        f"Part of the contour is steeper than waves can be: from {period} = "
        f"{seconds[steep].min():.3g} to "
        f"{seconds[steep].max():.3g} s, Hs is up to {ratios.max():.2f} times the limiting "
        "steepness of "
        "DNV-RP-C205. The contour was not cut there; such states are conservative."
    ]
