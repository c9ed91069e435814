"""What a fit minimises: likelihood, moments, or tail-weighted quantile errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.models.distributions import Family

METHODS = ("mle", "moments", "tail")
Parameters = dict[str, Any]
# A bin needs this many rows to say anything of a spread.
_LEAST_IN_BIN = 40
_MOST_IN_BIN = 3000
_NODES, _WEIGHTS = special.roots_hermitenorm(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Objective:
    """A function of the parameters at `rows`: residuals to square, or else one number."""

    rows: Ints
    function: Callable[[Parameters], Any]
    squares: bool = True


def bins_of(covariate: Floats, count: int = 16) -> list[Ints]:
    """Return the rows in bins of equal width, with sparse ones merged from the top down."""
    order = np.argsort(covariate, kind="stable")
    ordered = covariate[order]
    least = min(_LEAST_IN_BIN, len(order) // 4)
    edges = np.searchsorted(ordered, np.linspace(ordered[0], ordered[-least], count)[1:])
    cuts = [len(order)]
    for edge in edges[::-1]:
        if cuts[-1] - edge >= least and edge >= least:
            cuts.append(int(edge))
    return np.split(order, cuts[:0:-1])


def _thinned_bins(covariates: list[Floats], x: Floats) -> tuple[Ints, list[slice], Floats]:
    """Return rows bin after bin, each bin's stretch of them, and each bin's true size.

    A large bin keeps evenly spaced ranks of x, which preserves its distribution.
    """
    groups = [rows for each in covariates for rows in bins_of(each)]
    kept = []
    for rows in groups:
        count = min(len(rows), _MOST_IN_BIN)
        ranks = ((np.arange(count) + 0.5) * len(rows) / count).astype(int)
        kept.append(rows[np.argsort(x[rows], kind="stable")][ranks])
    ends = np.cumsum([len(rows) for rows in kept])
    stretches = [slice(end - len(rows), end) for end, rows in zip(ends, kept, strict=True)]
    return np.concatenate(kept), stretches, np.array([len(rows) for rows in groups], dtype=float)


def likelihood(family: Family, x: Floats, covariates: list[Floats]) -> Objective:
    """Return the mean negative log density."""
    if covariates and len(x) > 50_000:
        rows, stretches, sizes = _thinned_bins(covariates[:1], x)
        weights = np.concatenate(
            [
                np.full(s.stop - s.start, n / (s.stop - s.start))
                for s, n in zip(stretches, sizes, strict=True)
            ]
        )
    elif covariates:
        rows, weights = np.arange(len(x)), np.ones(len(x))
    else:
        _, rows, counts = np.unique(x, return_index=True, return_counts=True)
        weights = counts.astype(float)
    values, weights = x[rows], weights / weights.sum()
    return Objective(rows, lambda p: -weights @ family.logpdf(values, **p), squares=False)


def moments(family: Family, x: Floats, covariates: list[Floats], count: int) -> Objective:
    """Return the mismatch of the first `count` standardised moments, in each bin."""
    if covariates:
        rows, stretches, sizes = _thinned_bins(covariates, x)
    else:
        rows, stretches, sizes = np.arange(len(x)), [slice(0, len(x))], np.ones(1)
    values, starts = x[rows], [s.start for s in stretches]
    scales = np.sqrt(sizes / sizes.sum()) / [s.stop - s.start for s in stretches]

    def residuals(parameters: Parameters) -> Floats:
        nodes = np.broadcast_to(_NODES[:, None], (len(_NODES), len(values) if covariates else 1))
        points = family.from_normal(nodes, **parameters)
        mean = _WEIGHTS @ points
        sd = np.sqrt(_WEIGHTS @ (points - mean) ** 2)
        model, seen = (points - mean) / sd, (values - mean) / sd
        gaps, model_power, seen_power = [], model, seen
        for power in range(1, count + 1):
            gaps.append(
                np.add.reduceat(seen_power - _WEIGHTS @ model_power, starts) * scales / power
            )
            model_power, seen_power = model_power * model, seen_power * seen
        return np.concatenate(gaps)

    return Objective(rows, residuals)


def tail_quantiles(family: Family, x: Floats, covariates: list[Floats]) -> Objective:
    """Return errors of quantiles, weighted towards the states that make a contour."""
    return _conditional_tail(family, x, covariates) if covariates else _marginal_tail(family, x)


def _marginal_tail(family: Family, x: Floats) -> Objective:
    """Each sorted value is weighted by its square, as in Haselsteiner and Thoben (2020)."""
    ordered = np.sort(x)
    # Runs of neighbouring ranks act as one; towards the ends each rank is on its own.
    limit = special.ndtri(1 / len(x))
    edges = np.unique(
        np.r_[0, (special.ndtr(np.linspace(limit, -limit, 600)) * len(x)).astype(int), len(x)]
    )
    counts = np.diff(edges)
    values = np.add.reduceat(ordered, edges[:-1]) / counts
    scores = special.ndtri((edges[:-1] + counts / 2) / len(x))
    weights = counts * (values - min(ordered[0], 0)) ** 2
    weights = np.sqrt(weights / weights.sum()) / x.std()
    return Objective(
        np.zeros(0, dtype=int), lambda p: weights * (family.from_normal(scores, **p) - values)
    )


def _conditional_tail(family: Family, x: Floats, covariates: list[Floats]) -> Objective:
    """The normal scores in every bin should be standard normal, in rare bins as in common ones."""
    rows, stretches, sizes = _thinned_bins(covariates, x)
    values = x[rows]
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
