"""C(u) from the rows of a distribution that can only be drawn from."""

import math

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.model.monte_carlo import MAX_SIMULATED
from voronoicontour.estimators.sample.empirical import LEAST_BEYOND, Empirical
from voronoicontour.models.samplers import Sampler
from voronoicontour.records.record import check_variation

# Rows beyond each plane: those wanted, for a standard error of 1 % of the probability, and those
# for which more than the usual number of rows are drawn.
WANTED_BEYOND, _FEW_BEYOND = 10_000, 400
_USUAL_ROWS = 10_000_000


def sample_size(probability: float, samples: int | None) -> int:
    """Return the rows to draw, or refuse a probability that they cannot resolve."""
    wanted = max(min(WANTED_BEYOND / probability, _USUAL_ROWS), _FEW_BEYOND / probability)
    count = samples or math.ceil(min(wanted, MAX_SIMULATED))
    if count * probability * (1 + 1e-12) < LEAST_BEYOND:
        needed = math.ceil(LEAST_BEYOND / probability * (1 - 1e-12))
        more = "Raise `samples`, use" if needed <= MAX_SIMULATED else "Use"
        raise ContourError(
            f"A sample of {count:,} rows cannot resolve a probability of {probability:.3g}, which "
            f"needs at least {needed:,}, so that {LEAST_BEYOND} exceed the contour in each "
            f"direction. {more} a larger probability, or give the distribution as a "
            "Rosenblatt transform or a model."
        )
    return count


class SamplerRows:
    """Order statistics of one sample, which serves every larger probability too."""

    name = "monte-carlo"
    noisy = True

    def __init__(self, sampler: Sampler, rng: np.random.Generator, samples: int | None) -> None:
        self._sampler, self._rng, self._samples = sampler, rng, samples
        self._drawn: Empirical | None = None

    def rows(self, probability: float) -> Empirical:
        count = sample_size(probability, self._samples)
        if self._drawn is None or len(self._drawn.points) < count:
            check_variation(states := self._sampler.sample(count, self._rng), self._sampler.names)
            self._drawn = Empirical(states)
        return self._drawn

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        return self.rows(probability).percentiles(directions, probability)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        return self.rows(probability).exceedance(directions, offsets, probability)

    def outline(self, probability: float) -> Floats:
        return self.rows(probability).outline(probability)

    def typical(self) -> Floats:
        return (self._drawn or self.rows(0.1)).typical()
