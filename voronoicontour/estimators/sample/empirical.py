"""C(u) as an order statistic of a sample."""

import math
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.sample.order_statistics import Selector
from voronoicontour.estimators.sample.pruning import Pruned, prune
from voronoicontour.keywords import tail_option

# With fewer states beyond a plane, its probability is uncertain by more than a third.
LEAST_BEYOND = 10
_WORTH_PRUNING = 50_000


class Empirical:
    """The percentiles of the rows themselves.

    `share` is the probability that the sample stands for, where it was drawn from a tail only.
    """

    name = "empirical"
    noisy = True

    def __init__(self, points: Floats, share: float = 1.0) -> None:
        self.points, self.share = points, share
        self._pruned: Pruned | None = None
        self._pruned_rank = -1

    @cached_property
    def _whole(self) -> Selector:
        return Selector(self.points)

    def of_columns(self, columns: list[int]) -> "Empirical":
        return Empirical(self.points[:, columns], self.share)

    def outline(self, probability: float) -> Floats:
        rows = self.points[:: max(1, len(self.points) // 100_000)]
        # A few wild rows cannot move the contour, so they must not set the whitening either.
        tail = float(np.clip(probability, 1e-3, 0.02))
        low, high = np.quantile(rows, [tail, 1 - tail], axis=0)
        near = ((rows >= 2 * low - high) & (rows <= 2 * high - low)) | (low == high)
        return rows[near.all(axis=1)]

    def typical(self) -> Floats:
        return self.points[:: max(1, len(self.points) // 5_000)]

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        count, fraction = len(self.points), probability / self.share
        rank = math.floor(fraction * count * (1 + 1e-12))
        if rank < LEAST_BEYOND:
            raise ContourError(
                f"A probability of {probability:.3g} needs at least "
                f"{math.ceil(LEAST_BEYOND / fraction * (1 - 1e-12)):,} rows, so that "
                f"{LEAST_BEYOND} exceed the contour in each direction; this sample has {count:,}. "
                "Use a larger probability or more rows, or extrapolate: with tails fitted to all "
                f"sea states ({tail_option('states')}), a fitted model ({tail_option('model')}) or "
                f"peaks over threshold ({tail_option('peaks')})."
            )
        # The count beyond a plane is binomial; the ranks one deviation away give the error.
        deviation = math.sqrt(rank * (1 - fraction))
        step = math.ceil(deviation)
        lower, offsets, upper = self._order_statistics(directions, [rank + step, rank, rank - step])
        errors = (upper - lower) / (2 * step) * deviation
        return Estimate(offsets, errors, np.full(len(offsets), deviation / rank))

    def rounding(self, directions: Floats) -> Floats:
        """A row that lies on a plane is not beyond it, however the product rounds."""
        return 1e-12 * np.abs(directions) @ np.abs(self.typical()).max(axis=0)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        offsets = offsets + self.rounding(directions)
        if self._pruned is not None and (offsets >= self._pruned.bound(directions)).all():
            counts = self._pruned.kept.count_beyond(directions, offsets)
        else:
            counts = self._whole.count_beyond(directions, offsets)
        return counts * self.share / len(self.points)

    def _order_statistics(self, directions: Floats, ranks: list[int]) -> Floats:
        result = np.empty((len(ranks), len(directions)))
        rows = np.arange(len(directions))
        for attempt in range(3):
            if attempt > 0 or not ranks[0] <= self._pruned_rank <= 2 * ranks[0]:
                # Pruning costs about as much as a few directions of the whole sample.
                if len(self.points) < _WORTH_PRUNING or len(rows) < 4:
                    break
                guides = directions[rows[:: 1 + len(rows) // (25 * directions.shape[1] ** 2)]]
                self._pruned, self._pruned_rank = prune(self.points, ranks[0], guides), ranks[0]
            if self._pruned is None:
                break
            result[:, rows] = self._pruned.kept.largest(directions[rows], ranks)
            rows = rows[result[0, rows] < self._pruned.bound(directions[rows])]
        if rows.size:
            result[:, rows] = self._whole.largest(directions[rows], ranks)
        return result
