"""The sampling error of a record's margins, by a bootstrap of blocks of time."""

from __future__ import annotations

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, random_generator
from voronoicontour.climate.margins import (
    IN_TAIL,
    LOG_TAIL_SHARES,
    SCORES,
    TailScale,
    bin_means,
    fit_tails,
    tail_edges,
)
from voronoicontour.climate.projections import scalar_columns
from voronoicontour.climate.sample import Sample
from voronoicontour.records.directions import to_polar

# The deviation of a resample's shape, times the root of the years (two at least).
_RESAMPLED_ERROR = 0.14
REPLICATES = 200


def resample_margin(
    margin: Floats, values: Floats, weights: Floats, draws: Floats, years: float, noise: Floats
) -> Floats:
    """Return how far a margin moves in each resample, shape (resamples, scores).

    `draws` (resamples, rows) multiply the weights. A resample has no storm worse than the record's
    own, so `noise`, a standard normal for each, moves its shape too. The heavier it makes a tail,
    the less that is tapered: the interval must reach a tail that really is heavy.
    """
    total, moves = float(weights.sum()), np.zeros((len(draws), len(SCORES)))
    edges, inner = tail_edges(total), ~(IN_TAIL | IN_TAIL[::-1])
    for sign in (1, -1):
        scale, rows = TailScale.of(values, sign), np.argsort(-sign * values)
        rows = rows[: np.searchsorted(weights[rows].cumsum(), 2.5 * edges[-1]) + 1]
        each = weights[rows] * np.vstack([np.ones(len(rows)), draws[:, rows]])
        tails = fit_tails(bin_means(scale.forward(values[rows]), each, edges), edges, years)
        rarities = np.log(tails.rank / total) - LOG_TAIL_SHARES
        excess, free = tails.excesses(rarities), tails.excesses(rarities, taper=False)
        excess[1:] += np.clip(noise, 0, 1)[:, None] * (free - excess)[1:]
        # The prior holds a heavy tail down, so the more it steepens, the less sure its shape is.
        steepening = np.gradient(free[0], rarities) * rarities / np.maximum(free[0], 1e-300)
        deviation = _RESAMPLED_ERROR / np.sqrt(max(years, 2)) * steepening.clip(0.9, 1.25) ** 2
        excess[1:] *= np.exp(noise[:, None] * deviation * rarities / 2)
        # The margin itself may be a subset's share, so its own excess moves in proportion.
        own = scale.forward(margin[::sign][IN_TAIL])
        starts = tails.thresholds + excess[:, 0]
        factors = excess[1:] / np.maximum(excess[0], 1e-300)
        moved = own[0] + (starts[1:] - starts[0])[:, None] + (own - own[0]) * factors
        moves[:, ::sign][:, IN_TAIL] = scale.back(
            np.maximum.accumulate(moved, axis=1)
        ) - scale.back(own)
    # Between the tails, the moves run straight from one threshold's to the other's.
    low, high = moves[:, ~inner][:, [IN_TAIL.sum() - 1, IN_TAIL.sum()]].T
    moves[:, inner] = np.linspace(low, high, inner.sum() + 2, axis=1)[:, 1:-1]
    return moves


def draw_resamples(sample: Sample, count: int, seed: int | None) -> tuple[Floats, Floats]:
    """Return how often each block is drawn, and the margins' moves, shape (n, count, scores)."""
    rng, size = random_generator(seed), int(sample.blocks.max()) + 1
    draws = rng.multinomial(size, np.full(size, 1 / size), count).astype(float)
    noise = rng.permutation(special.ndtri((np.arange(count) + 0.5) / count))
    polar, by_row = to_polar(sample.values, sample.pairs), draws[:, sample.blocks]
    moves = np.zeros((polar.shape[1], count, len(SCORES)))
    for column in scalar_columns(polar.shape[1], sample.pairs):
        margin, values = sample.margins[column], polar[:, column]
        moves[column] = resample_margin(margin, values, sample.weights, by_row, sample.years, noise)
    return draws, moves


def interval(moves: Floats, level: float) -> tuple[Floats, Floats]:
    """Return how far below and above an estimate its limits lie, from (replicates, M) moves."""
    low, high = np.quantile(moves, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    # A resample can lose the record's worst storms but never gain a worse one, so the spread
    # below the estimate is the better guide to how far above it the truth may lie.
    return np.minimum(low, 0), np.maximum(high, -low)
