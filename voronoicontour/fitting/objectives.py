"""What a fit minimises: likelihood, moments, or tail-weighted quantile errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.fitting.weighted_sample import Sample, bins_of, rows_at, spread
from voronoicontour.models.distributions import Family

METHODS = ("mle", "moments", "tail")
Parameters = dict[str, Any]
_MOST_IN_BIN = 3000
_NODES, _WEIGHTS = special.roots_hermitenorm(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Objective:
    """A function of the parameters at `rows`: residuals to square, or else one number."""

    rows: Ints
    function: Callable[[Parameters], Any]
    squares: bool = True


def _thinned_bins(
    covariates: list[Floats], sample: Sample, most: int = _MOST_IN_BIN
) -> tuple[Ints, list[slice], Floats]:
    """Return rows bin after bin, each bin's stretch of them, and each bin's true size.

    A bin keeps evenly spaced ranks of x, which preserves its distribution.
    """
    x, weights = sample.values, sample.weights
    groups = [rows for each in covariates for rows in bins_of(each, weights)]
    sizes = np.array([weights[rows].sum() for rows in groups])
    kept = []
    for rows, size in zip(groups, sizes, strict=True):
        count = min(round(size), most)
        ranks = np.floor((np.arange(count) + 0.5) * size / count)
        kept.append(rows[rows_at(x[rows], weights[rows], ranks)])
    ends = np.cumsum([len(rows) for rows in kept])
    stretches = [slice(end - len(rows), end) for end, rows in zip(ends, kept, strict=True)]
    return np.concatenate(kept), stretches, sizes


def likelihood(family: Family, sample: Sample, covariates: list[Floats]) -> Objective:
    """Return the mean negative log density, or for cells the same of their probabilities."""
    x, low, high = sample.values, sample.low, sample.high
    if covariates and len(x) > 50_000:
        rows, stretches, sizes = _thinned_bins(covariates[:1], sample)
        lengths = [s.stop - s.start for s in stretches]
        weights = np.repeat(sizes / lengths, lengths)
    elif covariates:
        rows, weights = np.arange(len(x)), sample.weights
    else:
        keys = x if low is None or high is None else low + 1j * high
        _, rows, places = np.unique(keys, return_index=True, return_inverse=True)
        weights = np.bincount(places, sample.weights)
    values, weights = x[rows], weights / weights.sum()
    if low is None or high is None:
        return Objective(rows, lambda p: -weights @ family.logpdf(values, **p), squares=False)
    edges = np.array([low[rows], high[rows]])

    def of_cells(parameters: Parameters) -> float:
        below, above = family.to_normal(edges, **parameters)
        # Mirror the upper tail, where the difference would have no digits left.
        side = np.where(below > 0, -1, 1)
        inside = np.abs(special.ndtr(side * above) - special.ndtr(side * below))
        return -weights @ np.log(inside + 1e-300)

    return Objective(rows, of_cells, squares=False)


def moments(family: Family, sample: Sample, covariates: list[Floats], count: int) -> Objective:
    """Return the mismatch of the first `count` standardised moments, in each bin."""
    if covariates:
        rows, stretches, sizes = _thinned_bins(covariates, sample)
        starts, lengths = [s.start for s in stretches], [s.stop - s.start for s in stretches]
        shares = np.repeat(np.sqrt(sizes / sizes.sum()) / lengths, lengths)
    else:
        rows, starts = np.arange(len(sample.values)), [0]
        shares = sample.weights / sample.weights.sum()
    values = sample.values[rows]

    def residuals(parameters: Parameters) -> Floats:
        nodes = np.broadcast_to(_NODES[:, None], (len(_NODES), len(values) if covariates else 1))
        points = family.from_normal(nodes, **parameters)
        mean = _WEIGHTS @ points
        sd = np.sqrt(_WEIGHTS @ (points - mean) ** 2)
        model, seen = (points - mean) / sd, (values - mean) / sd
        gaps, model_power, seen_power = [], model, seen
        for power in range(1, count + 1):
            misses = shares * (seen_power - _WEIGHTS @ model_power)
            gaps.append(np.add.reduceat(misses, starts) / power)
            model_power, seen_power = model_power * model, seen_power * seen
        return np.concatenate(gaps)

    return Objective(rows, residuals)


def tail_quantiles(
    family: Family, sample: Sample, covariates: list[Floats], *, coarse: bool = False
) -> Objective:
    """Return errors of quantiles, weighted towards the states that make a contour.

    `coarse` keeps fewer rows of a bin, for a caller that sees to the far tail itself.
    """
    if not covariates:
        return _marginal_tail(family, sample)
    return _conditional_tail(family, sample, covariates, _MOST_IN_BIN // (8 if coarse else 1))


def _marginal_tail(family: Family, sample: Sample) -> Objective:
    """Each sorted value is weighted by its square, as in Haselsteiner and Thoben (2020)."""
    order = np.argsort(sample.values)
    ordered, states = sample.values[order], sample.weights[order]
    total = round(states.sum())
    before = np.r_[0, np.cumsum(states * (total / states.sum()))]
    # Runs of neighbouring ranks act as one; towards the ends each rank is on its own.
    limit = special.ndtri(1 / total)
    edges = np.unique(
        np.r_[0, np.floor(special.ndtr(np.linspace(limit, -limit, 600)) * total), total]
    )
    counts = np.diff(edges)
    values = (
        np.diff(np.interp(edges, before, np.r_[0, np.cumsum(ordered * np.diff(before))])) / counts
    )
    scores = special.ndtri((edges[:-1] + counts / 2) / total)
    weights = counts * (values - min(ordered[0], 0)) ** 2
    weights = np.sqrt(weights / weights.sum()) / spread(ordered, states)
    return Objective(
        np.zeros(0, dtype=int), lambda p: weights * (family.from_normal(scores, **p) - values)
    )


def _conditional_tail(
    family: Family, sample: Sample, covariates: list[Floats], most: int
) -> Objective:
    """The normal scores in every bin should be standard normal, in rare bins as in common ones."""
    rows, stretches, sizes = _thinned_bins(covariates, sample, most)
    values = sample.values[rows]
    expected = [
        special.ndtri((np.arange(s.stop - s.start) + 0.5) / (s.stop - s.start)) for s in stretches
    ]
    weights = [np.sqrt(size**0.25 / len(z)) for z, size in zip(expected, sizes, strict=True)]
    # Ranks are pooled in runs, which keeps the solver's matrices small.
    runs = [np.unique(np.searchsorted(z, np.linspace(z[0], z[-1], 25))) for z in expected]

    def residuals(parameters: Parameters) -> Floats:
        # A state that the model holds impossible counts as a large error, not an infinite one.
        scores = np.clip(family.to_normal(values, **parameters), -8, 8)
        return np.concatenate(
            [
                weight
                * np.add.reduceat(np.sort(scores[s]) - z, run)
                / np.sqrt(np.diff(run, append=len(z)))
                for s, z, weight, run in zip(stretches, expected, weights, runs, strict=True)
            ]
        )

    return Objective(rows, residuals)
