"""The one bootstrap: blocks of time, drawn alike for every variable that has rows in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, as_count, as_positive, fractions, random_generator
from voronoicontour.errors import ContourError
from voronoicontour.models.probability import HOURS_PER_YEAR
from voronoicontour.records.record import Record, is_weighted_sample, row_weights

REPLICATES = 200
CONFIDENCE = 0.95
GOLDEN = (np.sqrt(5) - 1) / 2
# States of unknown duration weigh as evidence like the usual 3-hourly ones.
ASSUMED_HOURS = 3.0
# A block is a month, which holds whole storms; halved or doubled if there would be too few or many.
_BLOCK_HOURS, _LEAST_BLOCKS, _MOST_BLOCKS = 30 * 24, 24, 2048


def years_of(weights: Floats, state_hours: float | None) -> float:
    """Return the time that weighted states cover."""
    return float(weights.sum()) * (state_hours or ASSUMED_HOURS) / HOURS_PER_YEAR


def time_blocks(record: Record) -> Ints:
    """Return each row's block. Those of a time series are fixed in the calendar."""
    weights = row_weights(record)
    months = years_of(weights, record.state_hours) * HOURS_PER_YEAR / _BLOCK_HOURS
    if record.times is not None:
        shorter, longer = np.log2(months / _LEAST_BLOCKS), np.log2(months / _MOST_BLOCKS)
        hours = _BLOCK_HOURS * 2.0 ** np.clip(0, np.ceil(longer), np.floor(shorter))
        return record.times.view(np.int64) // max(round(3600 * hours), 1) % 2**32
    if is_weighted_sample(record):
        # Such rows are often sorted, so their neighbours are no stretch of time.
        return (fractions(len(weights), GOLDEN) * _MOST_BLOCKS).astype(int)
    count = np.clip(round(months), _LEAST_BLOCKS, _MOST_BLOCKS)
    return ((np.cumsum(weights) - weights / 2) * count / weights.sum()).astype(int)


@dataclass(frozen=True)
class Bootstrap:
    """`count` resamples, which `key` makes the same whenever they are asked for."""

    count: int = REPLICATES
    key: int = 0

    @classmethod
    def of(cls, count: int | None, seed: int | None) -> Bootstrap:
        count = REPLICATES if count is None else as_count(count, "number of replicates", 20, 10_000)
        return cls(count, 0 if seed == 0 else int(random_generator(seed).integers(2**62)))

    def draws(self, blocks: Ints) -> tuple[Ints, Floats]:
        """Return each row's place among the blocks, and how often each block is drawn.

        The counts are multinomial. They go to the blocks in the order of random numbers that depend
        on the date alone, so variables with different gaps gain and lose the same storms.
        """
        distinct, places = np.unique(blocks, return_inverse=True)
        numbers = self._numbers[:, distinct % (2 * _MOST_BLOCKS)]
        rng, size = np.random.default_rng([self.key, 2]), len(distinct)
        counts = np.sort(rng.multinomial(size, np.full(size, 1 / size), self.count))
        draws = np.empty(numbers.shape)
        np.put_along_axis(draws, numbers.argsort(axis=1, kind="stable"), counts, axis=1)
        return places, draws

    @cached_property
    def _numbers(self) -> Floats:
        shape = self.count, 2 * _MOST_BLOCKS
        return np.random.default_rng([self.key, 0]).random(shape, np.float32)

    def noise(self) -> Floats:
        """Return a standard normal number for each resample."""
        evenly = special.ndtri((np.arange(self.count) + 0.5) / self.count)
        return np.random.default_rng([self.key, 1]).permutation(evenly)


USUAL = Bootstrap()


def check_level(level: float) -> float:
    """Return a confidence level as a float, or refuse it."""
    if not 0.5 <= as_positive(level, "confidence level") <= 0.999:
        raise ContourError(
            f"The confidence level must be from 0.5 to 0.999, such as 0.95; got {level!r}."
        )
    return float(level)


def interval(moves: Floats, level: float) -> tuple[Floats, Floats]:
    """Return how far below and above an estimate its limits lie, from (replicates, M) moves."""
    low, high = np.quantile(moves, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    # A resample can lose the record's worst storms but never gain a worse one, so the spread
    # below the estimate is the better guide to how far above it the truth may lie.
    return np.minimum(low, 0), np.maximum(high, -low)
