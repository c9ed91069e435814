"""C(u) from simulated states: a sampler's rows, or a model's.

A model's may be only those outside an inner sphere (Eskeland 2.3).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, unit
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.model.rays import chi_radius, chi_tail
from voronoicontour.estimators.sample.empirical import LEAST_BEYOND, Empirical
from voronoicontour.geometry.directions import even_directions, furthest
from voronoicontour.models.base import Model, Part, simulate, smooth_parts
from voronoicontour.models.samplers import Sampler
from voronoicontour.records.tables import check_variation

MAX_SIMULATED = 50_000_000
# Points on the inner sphere, and how much further out they go to cover the holes between them.
_SPHERE = {2: (720, 1.002), 3: (4000, 1.005), 4: (5000, 1.02), 5: (5000, 1.05)}
# Rows beyond each plane: those wanted, for a standard error of 1 % of the probability, and those
# for which more than the usual number of rows are drawn.
WANTED_BEYOND, _FEW_BEYOND = 10_000, 400
_USUAL_ROWS = 10_000_000


def inner_radius(parts: list[Part], directions: Floats, offsets: Floats, start: float) -> float:
    """Return the largest radius up to `start` whose sphere's image lies inside every plane."""
    count, margin = _SPHERE.get(directions.shape[1], (5000, 1.2))
    sphere = even_directions(directions.shape[1], count)
    radius = start
    while radius > 0.05:
        image = np.vstack([transform(margin * radius * sphere) for _, transform in parts])
        crossing = furthest(image, directions)[0] >= offsets
        if not crossing.any():
            return radius
        directions, offsets, radius = directions[crossing], offsets[crossing], radius - 0.04
    return 0.0


class MonteCarlo:
    """Order statistics of a simulated sample, drawn once a probability."""

    noisy = True

    def __init__(
        self, model: Model, rng: np.random.Generator, samples: int | None, *, tail: bool
    ) -> None:
        self.name = "tail-sampling" if tail else "monte-carlo"
        self.model, self.samples, self.tail = model, samples, tail
        self.radius = 0.0
        self._rng = rng
        self._drawn: tuple[float, Empirical] | None = None
        shape = Quadrature(model)
        self.outline, self.typical = shape.outline, shape.typical

    def with_more_samples(self) -> MonteCarlo | None:
        """Return an estimator with four times the states, or None if that is too many."""
        if self._drawn is None:
            return None
        probability, sample = self._drawn
        count = 4 * len(sample.points)
        # The cost of a direction grows with the number of states beyond its plane.
        if count > MAX_SIMULATED or count * probability / sample.share > 70_000:
            return None
        return MonteCarlo(self.model, self._rng, count, tail=self.tail)

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        while True:
            estimate = self._sample(probability).percentiles(directions, probability)
            # A sphere that pokes through a plane hides mass beyond it, and the contour shrinks.
            safe = inner_radius(smooth_parts(self.model), directions, estimate.offsets, self.radius)
            if safe == self.radius:
                return estimate
            self._draw(probability, 0.99 * safe)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        return self._sample(probability).exceedance(directions, offsets, probability)

    def _sample(self, probability: float) -> Empirical:
        if self._drawn is not None and self._drawn[0] == probability:
            return self._drawn[1]
        return self._draw(probability, -0.95 * special.ndtri(probability) if self.tail else 0.0)

    def _draw(self, probability: float, radius: float) -> Empirical:
        dimension = len(self.model.names)
        share = float(chi_tail(radius, dimension))
        fraction = probability / share
        wanted = max(100 / fraction, min(2_500 / fraction, 1e6), 1e5)
        count = self.samples or math.ceil(min(wanted, MAX_SIMULATED))
        if count * fraction * (1 + 1e-12) < LEAST_BEYOND:
            raise ContourError(
                f"{self.name} at a probability of {probability:.3g} needs at least "
                f"{math.ceil(LEAST_BEYOND / fraction):,} simulated states; it has {count:,} "
                f"(the limit is {MAX_SIMULATED:,}). Raise --samples, or use --estimator quadrature."
            )
        self._drawn = None
        normals = self._tail_normals(share) if radius else None
        states = simulate(self.model, count, self._rng, normals)
        self.radius, self._drawn = radius, (probability, Empirical(states, share))
        return self._drawn[1]

    def _tail_normals(self, share: float) -> Callable[[int], Floats]:
        """Return a sampler of standard normals beyond the radius that has `share` outside it."""
        dimension = len(self.model.names)
        # Inverting the chi tail is slow, and its radius is nearly linear in this variable.
        roots = np.sqrt(-np.log(share) + np.linspace(0, 6.2, 4000) ** 2)
        radii = chi_radius(np.exp(-(roots**2)), dimension)

        def normals(size: int) -> Floats:
            drawn = np.sqrt(self._rng.standard_exponential(size) - np.log(share))
            along = unit(self._rng.standard_normal((size, dimension)))
            return along * np.interp(drawn, roots, radii)[:, None]

        return normals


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
