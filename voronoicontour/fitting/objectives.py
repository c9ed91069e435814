"""What a fit minimises: likelihood, moments, or errors in the tail's quantiles and planes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.choices import FitMethod
from voronoicontour.fitting.weighted_sample import Sample, bins_of, quantiles, rows_at, weighted_sd
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.distributions import Family, Parameters

METHODS = get_args(FitMethod)
_MOST_IN_BIN = 3000
_NODES, _WEIGHTS = special.roots_hermitenorm(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
# The tail is the top 2 % of the states, or 50 of them, which give its slope to about 15 %.
_TAIL_SHARE, _LEAST_IN_TAIL = 0.02, 50
# Planes run from the start of the tail to about ten years of hourly states.
_LEVELS, _RAREST = 4, 1e-5
# The planes' weight beside the bins'. On unseen years of nine sites 3 to 30 score within 12 %.
_WEIGHT = 10.0
# Normal scores of a marginal's return values, and a weight that keeps those to about 1 %.
_PINNED, _PIN_WEIGHT = special.ndtri(np.array([1e-4, 1e-5, 1e-6])), 30.0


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


@dataclass(frozen=True, eq=False)
class TailPlanes:
    """Residuals, as a function of a variable's parameters at `nodes` of the earlier variables."""

    nodes: Floats
    function: Callable[[Family, Parameters], Floats]


def tail_planes(
    sample: Sample, earlier: Callable[[Floats], Floats], marginal: Callable[[Floats], Floats] | None
) -> TailPlanes:
    """Return the residuals for the last of a sample's one to three variables.

    A chain fitted link by link can match every bin and still miss the storms, which are a handful
    of rows. These residuals compare the model's probability beyond planes with the record's. On
    nine long records, the 50-year Hs and wind of the two structures with wind differ by at most 3 %
    with them, and by up to 38 % without.

    Both maps start from standard normals: `earlier` gives the variables before it, and `marginal`
    the distribution that it must have on its own.
    """
    dimension = sample.values.shape[1]
    start = min(max(_TAIL_SHARE, _LEAST_IN_TAIL / sample.weights.sum()), 0.25)
    shares = np.geomspace(start, _RAREST, _LEVELS)
    normals = _plane_normals(sample)
    levels = np.ravel([_return_levels(sample.values @ u, sample.weights, shares) for u in normals])
    wanted = np.tile(special.ndtri(shares), len(normals))
    normals = np.repeat(normals, _LEVELS, axis=0)
    weights = np.full(len(levels), _WEIGHT / np.sqrt(len(levels)))
    if marginal is not None:
        normals = np.vstack([normals, np.eye(dimension)[[-1] * len(_PINNED)]])
        levels, wanted = np.r_[levels, marginal(-_PINNED[:, None])[:, 0]], np.r_[wanted, _PINNED]
        weights = np.r_[weights, [_PIN_WEIGHT] * len(_PINNED)]

    # Given the earlier variables, a plane is a limit on the last one alone.
    z, masses = _quadrature_nodes(dimension - 1)
    nodes = earlier(z)
    limits = (levels[:, None] - normals[:, :-1] @ nodes.T) / normals[:, -1:]
    sides = np.sign(normals[:, -1:])

    def residuals(family: Family, parameters: Parameters) -> Floats:
        beyond = special.ndtr(-sides * family.to_normal(limits, **parameters)) @ masses
        # A plane that the model never reaches counts as a large error, not an infinite one.
        return weights * (special.ndtri(np.clip(beyond, 1e-15, 0.999)) - wanted)

    return TailPlanes(nodes, residuals)


def _plane_normals(sample: Sample) -> Floats:
    """Return even directions that involve the last variable and face a higher value of some."""
    dimension = sample.values.shape[1]
    if dimension == 1:
        return np.ones((1, 1))
    normals = even_directions(dimension, 24 if dimension == 2 else 40)
    normals = normals[(np.abs(normals[:, -1]) > 0.2) & (normals > 1e-9).any(axis=1)]
    ranges = [np.ptp(quantiles(x, sample.weights, [1e-4, 1 - 1e-4])) for x in sample.values.T]
    return normals / np.where(np.greater(ranges, 0), ranges, np.ptp(sample.values, axis=0))


def _return_levels(x: Floats, weights: Floats, shares: Floats) -> Floats:
    """Return the levels that x exceeds with these probabilities, by an exponential tail.

    The order statistics are weighted by the root of their rank, so that no one storm decides.
    """
    ranks = np.geomspace(shares[0] * weights.sum(), 1, 30)
    # Only the top needs sorting.
    count = min(int(2 * shares[0] * len(x)) + 1, len(x))
    top = np.argpartition(-x, count - 1)[:count]
    if weights[top].sum() > ranks[0]:
        x, weights = x[top], weights[top]
    seen, rarity = x[rows_at(-x, weights, ranks - 1)], np.log(ranks[0] / ranks)
    slope = (np.sqrt(ranks) * rarity) @ (seen - seen[0]) / (np.sqrt(ranks) @ rarity**2)
    return seen[0] + slope * np.log(shares[0] / shares)


def _quadrature_nodes(count: int) -> tuple[Floats, Floats]:
    """Return a grid of normal space out to a radius of 6, and its probabilities."""
    if count == 0:
        return np.zeros((1, 0)), np.ones(1)
    # Steps under a standard deviation sum a normal density to many digits; the first variable's
    # are shorter, as later ones follow it closely.
    two_axes = [np.arange(-4.5, 6, 0.35), np.arange(-7, 8) * 0.7]
    axes = [np.arange(-6, 6, 0.1)] if count == 1 else two_axes
    z = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, count)
    z = z[np.linalg.norm(z, axis=1) <= 6]
    masses = np.exp(-np.square(z).sum(axis=1) / 2)
    return z, masses / masses.sum()
