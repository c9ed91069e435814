"""A margin: one variable's distribution, as a table of its values at the normal scores `SCORES`."""

from typing import Protocol, Self

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats
from voronoicontour.climate.resampling import Bootstrap, interval
from voronoicontour.json_types import JsonObject

SCORES = np.linspace(-7.6, 7.6, 305)
# Of the states in a tail: some twenty storms a year, yet clear of everyday seas.
TAIL_SHARE = 0.04
TAIL_SCORE = float(-special.ndtri(TAIL_SHARE))


# A subset is exceeded at most this many times as often as its own fit says.
_MOST_RAISED = 10.0

IN_TAIL = SCORES > TAIL_SCORE + 0.06
LOG_TAIL_SHARES = special.log_ndtr(-SCORES[IN_TAIL])


class Margin(Protocol):
    """All that a climate asks of a way to extrapolate one variable."""

    @property
    def values(self) -> Floats:
        """The variable at `SCORES`, ascending."""

    def moves(self, bootstrap: Bootstrap) -> Floats:
        """Return how far `values` move in each resample, shape (resamples, scores)."""

    def with_values(self, values: Floats) -> Self:
        """Return the margin after a small adjustment, as a month's to its share of the year's."""

    def to_table(self) -> JsonObject:
        """Return plain data for a file."""


def moves_at(margin: Margin, levels: Floats, bootstrap: Bootstrap) -> Floats:
    """Return how far these levels move in each resample, shape (resamples, levels)."""
    place = np.interp(levels, margin.values, np.arange(len(SCORES)))
    node, moves = place.astype(int).clip(0, len(SCORES) - 2), margin.moves(bootstrap)
    return moves[:, node] + (place - node) * (moves[:, node + 1] - moves[:, node])


def limits_of(margin: Margin, levels: Floats, confidence: float, bootstrap: Bootstrap) -> Floats:
    """Return the lower and upper confidence limits of return values, shape (2, levels)."""
    return levels + np.array(interval(moves_at(margin, levels, bootstrap), confidence))


def share_margin(whole: Floats, groups: Floats, shares: Floats, chosen: Bools) -> Floats:
    """Return the margin of some months or sectors, such that all of them add up to the whole.

    `groups` has each one's own fit, and `shares` its share of the time. At each level, their
    exceedance probabilities are scaled by one factor until they sum to that of the whole.
    """
    margin, upper = np.empty(len(SCORES)), SCORES >= 0
    levels = np.unique(np.r_[groups[chosen].ravel(), whole])
    for sign in (1, -1):
        outward = (sign * levels)[::sign]
        limit, *own = (
            special.log_ndtr(-np.interp(outward, (sign * each)[::sign], SCORES, right=30))
            for each in (whole, *groups)
        )
        # No group is exceeded more often than the whole, however heavy its own fit.
        parts = np.minimum(np.log(shares)[:, None] + own, limit)
        factors = np.minimum(limit - np.logaddexp.reduce(parts), np.log(_MOST_RAISED))
        logs = np.logaddexp.reduce(parts[chosen]) + factors
        rarities = np.maximum.accumulate(np.log(shares[chosen].sum()) - logs)
        wanted = -special.log_ndtr(-SCORES[upper])
        margin[::sign][upper] = sign * np.interp(wanted, rarities, outward)
    return np.sort(margin)


def normal_scores(values: Floats, weights: Floats, ties: Floats | None = None) -> Floats:
    """Return the normal score of each weighted rank; `ties` in [0, 1) orders equal ones."""
    order = np.argsort(values)
    if ties is not None:
        # Two quick sorts take a quarter of the time of `lexsort`.
        order = order[np.argsort(np.r_[0, (np.diff(values[order]) > 0).cumsum()] + ties[order])]
    shares, scores = weights[order] / weights.sum(), np.empty(len(values))
    # Each end is summed from its own side, where weights of 1e-15 still count.
    below, above = shares.cumsum() - shares / 2, shares[::-1].cumsum()[::-1] - shares / 2
    scores[order] = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
    return scores
