"""What a user's weights stand for. Only their ratios are used, so their total never matters."""

import numpy as np

from voronoicontour.arrays import Floats

# The rarest class of a table of counts was seen at most this often.
_RAREST_COUNT = 20
# Fewer distinct weights than this are in whole ratios by design, as in a stratified sample.
_LEAST_DISTINCT = 5
# The rows at each end of a variable that show what an extreme state weighs.
_OUTERMOST = 5


def are_classes(values: Floats) -> bool:
    """Whether the rows are the classes of a table: each is listed once, and its values recur."""
    recur = all(len(np.unique(column)) <= max(0.6 * len(values), 5) for column in values.T)
    return recur and len(np.unique(values, axis=0)) == len(values)


def in_states(weights: Floats, values: Floats) -> tuple[Floats, bool]:
    """Return the weights as numbers of states, and whether they are counts.

    The weights of classes are counts if they are in whole ratios, with few states at an extreme: a
    row is then that many states. Any other row is one draw, whatever it weighs. Those weights are
    scaled so that an extreme row is one state, which sets how far a fitted tail trusts them.
    """
    used = weights > 0
    shares = weights / weights.max()
    ends = [np.argsort(column, kind="stable") for column in values[used].T]
    rows = [end for order in ends for end in (order[:_OUTERMOST], order[-_OUTERMOST:])]
    extremes = np.median(shares[used][rows], axis=1)
    distinct = np.unique(shares[used])
    if len(distinct) >= _LEAST_DISTINCT and distinct[0] > 1e-12 and are_classes(values[used]):
        for rarest in range(1, 1 + _RAREST_COUNT):
            counts = distinct * (factor := rarest / distinct[0])
            whole = np.allclose(counts, counts.round(), rtol=1e-14, atol=1e-6)
            if whole and shares[used][rows].min() * factor <= _RAREST_COUNT:
                return (shares * factor).round(), True
    # Past this total, the rows would reach beyond the smallest probability that is allowed.
    return shares / max(extremes.max(), shares.sum() * 1e-13), False
