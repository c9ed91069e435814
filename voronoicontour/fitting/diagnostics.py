"""How well a model describes a record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, frozen, random_generator
from voronoicontour.fitting.objectives import bins_of
from voronoicontour.models.base import physical, simulate

_SCORES = (-1.6449, 0.0, 1.6449)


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
