"""What a fit minimises: likelihood, moments, or tail-weighted quantile errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.choices import FitMethod
from voronoicontour.fitting.weighted_sample import Sample, bins_of, rows_at, weighted_sd
from voronoicontour.models.distributions import Family, Parameters

METHODS = get_args(FitMethod)
_MOST_IN_BIN = 3000
_NODES, _WEIGHTS = special.roots_hermitenorm(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True, eq=False)
class Objective:
    """A function of the parameters at `rows`: residuals to square, or else one number."""

    rows: Ints
    function: Callable[[Parameters], float | Floats]
    squares: bool = True


def _subsample_bins(
    covariates: list[Floats], sample: Sample, most: int = _MOST_IN_BIN
) -> tuple[Ints, list[slice], Floats]:
    """Return rows bin after bin, each bin's slice of them, and its weight before thinning.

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
    slices = [slice(end - len(rows), end) for end, rows in zip(ends, kept, strict=True)]
    return np.concatenate(kept), slices, sizes


def likelihood(family: Family, sample: Sample, covariates: list[Floats]) -> Objective:
    """Return the mean negative log density, or for cells the same of their probabilities."""
    x, low, high = sample.values, sample.low, sample.high
    if covariates and len(x) > 50_000:
        rows, slices, sizes = _subsample_bins(covariates[:1], sample)
        lengths = [s.stop - s.start for s in slices]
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

    def cell_likelihood(parameters: Parameters) -> float:
        below, above = family.to_normal(edges, **parameters)
        # Mirror the upper tail, where the difference would have no digits left.
        side = np.where(below > 0, -1, 1)
        inside = np.abs(special.ndtr(side * above) - special.ndtr(side * below))
        return -weights @ np.log(inside + 1e-300)

    return Objective(rows, cell_likelihood, squares=False)


def moments(family: Family, sample: Sample, covariates: list[Floats], count: int) -> Objective:
    """Return the mismatch of the first `count` standardised moments, in each bin."""
    if covariates:
        rows, slices, sizes = _subsample_bins(covariates, sample)
        starts, lengths = [s.start for s in slices], [s.stop - s.start for s in slices]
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
            errors = shares * (seen_power - _WEIGHTS @ model_power)
            gaps.append(np.add.reduceat(errors, starts) / power)
            model_power, seen_power = model_power * model, seen_power * seen
        return np.concatenate(gaps)

    return Objective(rows, residuals)


def marginal_tail(family: Family, sample: Sample) -> Objective:
    """Return quantile errors weighted by the squared value (Haselsteiner and Thoben 2020)."""
    order = np.argsort(sample.values)
    ordered, states = sample.values[order], sample.weights[order]
    total = round(states.sum())
    before = np.r_[0, np.cumsum(states * (total / states.sum()))]
    # Runs of neighbouring ranks act as one; towards the ends each rank is on its own.
    limit = special.ndtri(1 / total)
    levels = special.ndtr(np.linspace(limit, -limit, 600))
    edges = np.unique(np.r_[0, np.floor(levels * total), total])
    counts = np.diff(edges)
    sums = np.r_[0, np.cumsum(ordered * np.diff(before))]
    values = np.diff(np.interp(edges, before, sums)) / counts
    scores = special.ndtri((edges[:-1] + counts / 2) / total)
    weights = counts * (values - min(ordered[0], 0)) ** 2
    weights = np.sqrt(weights / weights.sum()) / weighted_sd(ordered, states)
    no_rows = np.zeros(0, dtype=int)
    return Objective(no_rows, lambda p: weights * (family.from_normal(scores, **p) - values))


def conditional_tail(
    family: Family, sample: Sample, covariates: list[Floats], *, coarse: bool
) -> Objective:
    """Return how far each bin's normal scores are from standard normal, rare bins included.

    `coarse` keeps fewer rows of a bin, for a caller that constrains the far tail itself.
    """
    rows, slices, sizes = _subsample_bins(covariates, sample, _MOST_IN_BIN // (8 if coarse else 1))
    values = sample.values[rows]
    lengths = [s.stop - s.start for s in slices]
    expected = [special.ndtri((np.arange(length) + 0.5) / length) for length in lengths]
    weights = [np.sqrt(size**0.25 / len(z)) for z, size in zip(expected, sizes, strict=True)]
    # Ranks are pooled in runs, which keeps the solver's matrices small.
    runs = [np.unique(np.searchsorted(z, np.linspace(z[0], z[-1], 25))) for z in expected]

    def residuals(parameters: Parameters) -> Floats:
        # A state that is impossible in the model counts as a large error, not an infinite one.
        scores = np.clip(family.to_normal(values, **parameters), -8, 8)
        errors = []
        for s, z, weight, run in zip(slices, expected, weights, runs, strict=True):
            sums = np.add.reduceat(np.sort(scores[s]) - z, run)
            errors.append(weight * sums / np.sqrt(np.diff(run, append=len(z))))
        return np.concatenate(errors)

    return Objective(rows, residuals)
