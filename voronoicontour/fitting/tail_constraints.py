"""Constraining a variable's fit to match the record's own tail, direction by direction.

A chain fitted link by link can match every bin and still miss the storms, which are a handful of
rows. These residuals compare the model's probability beyond planes with the record's.

On nine long records, the 50-year Hs and wind of the two structures with wind differ by at most 3 %
with these constraints, and by up to 38 % without them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.fitting.weighted_sample import Sample, quantiles, rows_at
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.distributions import Family, Parameters

# The tail is the top 2 % of the states, or 50 of them, which give its slope to about 15 %.
_TAIL_SHARE, _LEAST_IN_TAIL = 0.02, 50
# Planes run from the start of the tail to about ten years of hourly states.
_LEVELS, _RAREST = 4, 1e-5
# The planes' weight beside the bins'. On unseen years of nine sites 3 to 30 score within 12 %.
_WEIGHT = 10.0
# Normal scores of a marginal's return values, and a weight that keeps those to about 1 %.
_PINNED, _PIN_WEIGHT = special.ndtri(np.array([1e-4, 1e-5, 1e-6])), 30.0


@dataclass(frozen=True, eq=False)
class Planes:
    """Residuals, as a function of a variable's parameters at `nodes` of the earlier variables."""

    nodes: Floats
    function: Callable[[Family, Parameters], Floats]


def tail_planes(
    sample: Sample, earlier: Callable[[Floats], Floats], marginal: Callable[[Floats], Floats] | None
) -> Planes:
    """Return the residuals for the last of a sample's one to three variables.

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

    return Planes(nodes, residuals)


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
