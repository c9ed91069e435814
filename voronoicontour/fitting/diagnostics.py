"""Goodness of fit of a model to a record: Q-Q data, conditional quantiles and warnings."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, random_generator, read_only
from voronoicontour.fitting.weighted_sample import (
    Sample,
    bins_of,
    quantiles,
    rows_at,
    spread_over_cells,
    to_sample,
)
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Model, physical, simulate
from voronoicontour.records.record import Record
from voronoicontour.summary import Summary, brief

_SCORES = (-1.6449, 0.0, 1.6449)
# Planes are tried at this probability, which leaves 40 of the simulated states beyond each.
_PLANE_PROBABILITY, _SIMULATED = 2e-4, 200_000
# Standard deviations by which a state must exceed a plane, so that calms rounded to zero do not.
_MARGIN = 0.1
_POOR_FIT_ADVICE = (
    "Plot the fit with `fit FILE -o fit.png`, and compare with the default contour, which needs "
    "no model."
)


@dataclass(frozen=True, eq=False)
class Quantiles:
    """A variable's sorted values beside the model's, at the normal scores of their ranks.

    Attributes
    ----------
    name, unit : str
        Of the variable.
    scores, observed, modelled : ndarray, shape (k,)
        Each rank's normal score, and its value in the record and by the model.
    """

    name: str
    unit: str
    scores: Floats
    observed: Floats
    modelled: Floats

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class Dependence:
    """The 5, 50 and 95 % points of a variable given the first: in bins, and from the model.

    Attributes
    ----------
    name, unit : str
        Of the variable.
    centres, binned : ndarray, shapes (k,) and (3, k)
        The first variable in each bin, and the record's three points there.
    grid, curves : ndarray, shapes (m,) and (3, m)
        The same from the model, at finer steps.
    """

    name: str
    unit: str
    centres: Floats
    binned: Floats
    grid: Floats
    curves: Floats

    __repr__ = brief


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """A comparison of a model with a record.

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
        The ways in which the fit is poor.
    """

    quantiles: tuple[Quantiles, ...]
    dependence: tuple[Dependence, ...]
    outside: int
    expected: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return (
            f"{self.outside:,} states lie outside the model's 1 % ISORM contour; "
            f"{self.expected:,.0f} are expected if the model fits."
        )

    def _repr_html_(self) -> str:
        rows = [
            (f"Largest {q.name}", f"{q.observed[-1]:.4g} recorded, {q.modelled[-1]:.4g} modelled")
            for q in self.quantiles
        ]
        return Summary(repr(self), rows + [("Warning", text) for text in self.warnings]).html()


def compare(model: Model, states: Record | Floats, units: tuple[str, ...]) -> Diagnostics:
    """Compare a model with a record, or with equal states whose columns are in its own order."""
    names = tuple(model.names)
    if isinstance(states, Record):
        sample = spread_over_cells(to_sample(states, names, units), model)
    else:
        sample = Sample(states, np.ones(len(states)))
    count = round(sample.weights.sum())
    simulated = simulate(model, max(_SIMULATED, min(3 * count, 1_000_000)), random_generator(0))
    margins = _marginal_quantiles(model, sample, simulated, units)
    radii = np.square(model.to_normal(sample.values)).sum(axis=1)
    outside = round(sample.weights @ ~(radii <= special.chdtri(len(names), 0.01)))
    expected = 0.01 * count
    warnings = [warning for each in margins for warning in _tail_warnings(each, count)]
    if outside > 3 * expected + 10:
        warnings.append(
            f"Poor fit: {outside:,} states lie where the model expects {expected:,.0f} (outside "
            "its 1 % ISORM contour). " + _POOR_FIT_ADVICE
        )
    warnings = warnings or _corner_warnings(names, simulated[:_SIMULATED], sample)
    links = _dependence(model, sample, simulated, units)
    return Diagnostics(margins, links, outside, expected, tuple(warnings))


def _marginal_quantiles(
    model: Model, sample: Sample, simulated: Floats, units: tuple[str, ...]
) -> tuple[Quantiles, ...]:
    names, count = model.names, round(sample.weights.sum())
    limit = -special.ndtri(0.5 / count)
    levels = special.ndtr(np.linspace(-limit, limit, 200))
    ranks = np.unique(np.minimum(levels * count, count - 1).astype(int))
    scores = special.ndtri((ranks + 0.5) / count)
    modelled = np.sort(simulated, axis=0)[((ranks + 0.5) / count * len(simulated)).astype(int)]
    if _first_is_unconditional(model):
        modelled[:, 0] = physical(model, np.outer(scores, np.eye(len(names))[0]))[:, 0]
    observed = np.column_stack([x[rows_at(x, sample.weights, ranks)] for x in sample.values.T])
    return tuple(
        Quantiles(
            name, unit, read_only(scores), read_only(observed[:, k]), read_only(modelled[:, k])
        )
        for k, (name, unit) in enumerate(zip(names, units, strict=True))
    )


def _tail_warnings(margin: Quantiles, count: int) -> list[str]:
    """Warn if the model's upper tail is more than 10 % from that of the `count` states."""
    # The very largest values are one storm, so the tail is judged just below them.
    tail = (margin.scores > 2) & (margin.scores < -special.ndtri(min(10 / count, 0.01)))
    if not tail.any():
        return []
    observed = margin.observed
    size = np.abs(observed[tail]).mean() if observed[0] >= 0 else np.ptp(observed) / 2
    gap = (margin.modelled - observed)[tail].mean() / size
    warning = (
        f"Poor fit: the model's upper tail of {margin.name} is {abs(gap):.0%} "
        f"{'above' if gap > 0 else 'below'} the record's. {_POOR_FIT_ADVICE}"
    )
    return [warning] if abs(gap) > 0.1 else []


def _first_is_unconditional(model: Model) -> bool:
    """Tell whether the first normal alone gives the first variable, as in a chain."""
    z = np.zeros((2, len(model.names)))
    z[1, 1:] = 1
    before, after = physical(model, z)[:, 0]
    return bool(abs(after - before) <= 1e-9 * abs(before))


def _corner_warnings(names: tuple[str, ...], simulated: Floats, sample: Sample) -> list[str]:
    """Warn of a corner that the model misses though each variable alone is right."""
    normals = even_directions(len(names), 6 * len(names) ** 2)
    # A plane that faces only lower values bounds no load.
    normals = normals[(normals > 0.1).any(axis=1)]
    beyond = []
    for u in normals / simulated.std(axis=0):
        along = simulated @ u
        level = np.quantile(along, 1 - _PLANE_PROBABILITY) + _MARGIN * along.std()
        beyond.append(sample.weights @ (sample.values @ u > level))
    worst, expected = int(np.argmax(beyond)), _PLANE_PROBABILITY * sample.weights.sum()
    # States come in storms of up to some 50, so chance alone gives a few times the expected.
    if beyond[worst] <= 5 * expected + 50:
        return []
    sides = ", ".join(
        f"{'high' if part > 0 else 'low'} {name}"
        for name, part in zip(names, normals[worst], strict=True)
        if abs(part) > 0.3 * np.abs(normals[worst]).max()
    )
    return [
        f"Poor fit: the record has {beyond[worst]:,.0f} states in one corner ({sides}) where the "
        f"model expects {expected:,.0f}, so a contour is too small there. Compare with --tail "
        "states."
    ]


def _binned_quantiles(sample: Sample, count: int) -> tuple[Floats, Floats]:
    """Return bin centres in the first variable, and the 5, 50 and 95 % points: (3, bins, n)."""
    bins = [sample.rows(rows) for rows in bins_of(sample.values[:, 0], sample.weights, count)]
    centres = np.array([np.average(each.values[:, 0], weights=each.weights) for each in bins])
    points = [[quantiles(x, b.weights, special.ndtr(_SCORES)) for x in b.values.T] for b in bins]
    return centres, np.transpose(points, (2, 0, 1))


def _dependence(
    model: Model, sample: Sample, simulated: Floats, units: tuple[str, ...]
) -> tuple[Dependence, ...]:
    centres, binned = _binned_quantiles(sample, 16)
    if _first_is_unconditional(model):
        # Whatever else a variable depends on is averaged out by simulation.
        z = np.tile(random_generator(0).standard_normal((2000, len(units))), (60, 1, 1))
        z[..., 0] = np.linspace(-3.5, 4.5, 60)[:, None]
        z[..., 1] = special.ndtri((np.arange(2000) + 0.5) / 2000)
        states = physical(model, z.reshape(-1, len(units))).reshape(z.shape)
        grid, curves = states[:, 0, 0], np.quantile(states, special.ndtr(_SCORES), axis=1)
    else:
        grid, curves = _binned_quantiles(Sample(simulated, np.ones(len(simulated))), 14)
    return tuple(
        Dependence(name, unit, *map(read_only, (centres, binned[..., k], grid, curves[..., k])))
        for k, (name, unit) in enumerate(zip(model.names[1:], units[1:], strict=True), 1)
    )
