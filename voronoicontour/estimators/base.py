"""What every estimator of the percentile function C(u) gives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from voronoicontour.arrays import Floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """C(u) for M directions, which need not be of unit length.

    Attributes
    ----------
    offsets : ndarray, shape (M,)
    errors : ndarray, shape (M,)
        Of the offsets: a bound for quadrature, one standard error otherwise.
    relative_errors : ndarray, shape (M,)
        The same errors, as a share of the probability beyond each plane.
    points : ndarray, shape (M, n), or None
        The design points E[X | u·X = C(u)], where the estimator finds them.
    """

    offsets: Floats
    errors: Floats
    relative_errors: Floats
    points: Floats | None = None


class Estimator(Protocol):
    """Percentiles and exceedance probabilities of u·X, for (M, n) directions u."""

    @property
    def name(self) -> str: ...
    @property
    def noisy(self) -> bool:
        """Whether the errors are standard errors of a random estimate."""

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        """Return the level that u·X exceeds with the probability."""

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        """Return P(u·X > c), for planes near the contour of that probability."""

    def outline(self, probability: float) -> Floats:
        """Return states whose spread has roughly the contour's shape, to whiten by."""

    def typical(self) -> Floats:
        """Return a modest sample of states, to place the origin."""
