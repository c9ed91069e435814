"""Student's t and the Archimedean copulas, as exact Rosenblatt transforms.

They work on normal scores and logarithms throughout, since a probability near 1 has no digits left
at the return periods in use.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_points
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel
from voronoicontour.models.distributions import Marginal
from voronoicontour.models.nataf import NatafModel

# The step of the derivatives that give the density, in normal score.
_STEP = 1e-4


class Copula(Protocol):
    """Maps (N, n) independent standard normals to the variables' own normal scores, and back."""

    def join(self, z: Floats) -> Floats: ...
    def separate(self, scores: Floats) -> Floats: ...


class CopulaModel(BuiltInModel):
    """Frozen scipy distributions joined by a copula."""

    _copula: Copula
    _margins: NatafModel

    def __init__(
        self, copula: Copula, marginals: Sequence[Marginal], names: Sequence[str], name: str
    ) -> None:
        self._label(names, None, None, name)
        margins = NatafModel(dict(zip(self.names, marginals, strict=True)), np.eye(len(names)))
        self._set(_copula=copula, _margins=margins)

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        scores = self._copula.join(as_points(z, "normal points", len(self.names)))
        return self._margins.to_physical(scores)

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt)."""
        scores = self._margins.to_normal(x)
        possible = np.isfinite(scores)
        with np.errstate(all="ignore"):
            return np.where(possible, self._copula.separate(np.where(possible, scores, 0)), scores)

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states; zero where they are impossible."""
        scores, density = self._margins.to_normal(x), self._margins.pdf(x)
        scores, separate = scores[rows := density > 0], self._copula.separate
        with np.errstate(all="ignore"):
            ratio = np.exp((scores**2 - separate(scores) ** 2).sum(axis=1) / 2)
            # The transform is triangular, so its Jacobian is the product of its diagonal.
            for axis, step in enumerate(_STEP * np.eye(len(self.names))[1:], 1):
                ratio *= (separate(scores + step) - separate(scores - step))[:, axis] / (2 * _STEP)
        density[rows] *= np.where(np.isfinite(ratio), ratio, 0)
        return density


@dataclass(frozen=True, eq=False)
class Student:
    """The t copula. Given k others, an uncorrelated t variable has k more degrees of freedom."""

    correlation: Floats
    freedom: float

    def join(self, z: Floats) -> Floats:
        plain, squares = np.empty(z.shape), np.full(len(z), float(self.freedom))
        for k, column in enumerate(z.T):
            plain[:, k] = _to_student(column, self.freedom + k) * np.sqrt(
                squares / (self.freedom + k)
            )
            squares += plain[:, k] ** 2
        return _from_student(plain @ np.linalg.cholesky(self.correlation).T, self.freedom)

    def separate(self, scores: Floats) -> Floats:
        plain = (
            _to_student(scores, self.freedom)
            @ np.linalg.inv(np.linalg.cholesky(self.correlation)).T
        )
        freedom = self.freedom + np.arange(scores.shape[1])
        before = np.pad(np.cumsum(plain[:, :-1] ** 2, axis=1), ((0, 0), (1, 0)))
        return _from_student(plain * np.sqrt(freedom / (self.freedom + before)), freedom)


def _to_student(z: Floats, freedom: float) -> Floats:
    return np.copysign(special.stdtrit(freedom, special.ndtr(-np.abs(z))), z)


def _from_student(t: Floats, freedom: Floats | float) -> Floats:
    return np.copysign(special.ndtri(special.stdtr(freedom, -np.abs(t))), t)


@dataclass(frozen=True)
class Archimedean:
    """The copula ψ(t₁ + t₂ + ...), where a variable's own probability is ψ(t).

    Given k earlier variables whose t sum to s, the next has the distribution function
    ψ⁽ᵏ⁾(s + t) / ψ⁽ᵏ⁾(s). A subclass gives minus the logarithm of that as `rarity`; with k = 0 and
    s = 0 it is `own_rarity`, whose inverse is `generator`. All of t and s are held as logarithms.
    """

    theta: float

    def generator(self, rarity: Floats) -> Floats:
        raise NotImplementedError

    def own_rarity(self, t: Floats) -> Floats:
        raise NotImplementedError

    def rarity(self, t: Floats, s: Floats, k: int) -> Floats:
        raise NotImplementedError

    def join(self, z: Floats) -> Floats:
        wanted, scores = -special.log_ndtr(z), z.copy()
        s = self.generator(wanted[:, 0])
        for k in range(1, z.shape[1]):
            t = self._solve(np.log(wanted[:, k]), s, k)
            scores[:, k], s = special.ndtri_exp(-self.own_rarity(t)), np.logaddexp(s, t)
        return scores

    def separate(self, scores: Floats) -> Floats:
        t, z = self.generator(-special.log_ndtr(scores)), scores.copy()
        sums = np.logaddexp.accumulate(t, axis=1)
        for k in range(1, z.shape[1]):
            z[:, k] = special.ndtri_exp(-self.rarity(t[:, k], sums[:, k - 1], k))
        return z

    def _solve(self, goal: Floats, s: Floats, k: int) -> Floats:
        """Return the t whose log rarity is the goal, by secants, as the two are nearly in line."""
        # The rarity starts out in proportion to t and is concave, so this falls short of the root.
        t = goal + (s - 40) - np.log(self.rarity(s - 40, s, k))
        rows, slopes = np.arange(len(t)), np.ones(len(t))
        misses = goal - np.log(self.rarity(t, s, k))
        for _ in range(200):
            left = np.abs(misses) > 1e-11
            rows, misses, slopes = rows[left], misses[left], slopes[left]
            if not rows.size:
                return t
            steps = np.clip(misses / slopes, -10, 10)
            t[rows] += steps
            before, misses = misses, goal[rows] - np.log(self.rarity(t[rows], s[rows], k))
            slopes = np.clip((before - misses) / steps, 1e-3, 1)
        raise ContourError(
            f"The copula with theta = {self.theta:g} could not be inverted. Draw from it instead, "
            "with a Sampler."
        )


class Clayton(Archimedean):
    """ψ(t) = (1 + t)^(-1/θ)."""

    def generator(self, rarity: Floats) -> Floats:
        return self.theta * rarity + np.log(-np.expm1(-self.theta * rarity))

    def own_rarity(self, t: Floats) -> Floats:
        return np.logaddexp(0, t) / self.theta

    def rarity(self, t: Floats, s: Floats, k: int) -> Floats:
        return (1 / self.theta + k) * np.logaddexp(0, t - np.logaddexp(0, s))


class Gumbel(Archimedean):
    """ψ(t) = exp(-y) with y = t^(1/θ), whose derivatives are ψ(t) / tᵏ times a polynomial in y."""

    def generator(self, rarity: Floats) -> Floats:
        return self.theta * np.log(rarity)

    def own_rarity(self, t: Floats) -> Floats:
        return np.exp(t / self.theta)

    def rarity(self, t: Floats, s: Floats, k: int) -> Floats:
        factor, y = Polynomial([1.0]), Polynomial([0, 1 / self.theta])
        for order in range(k):
            factor = (y + order) * factor - y * factor.deriv()
        growth, start = np.logaddexp(0, t - s), np.exp(s / self.theta)
        return (
            start * np.expm1(growth / self.theta)
            + k * growth
            - _log_ratio(factor, start, growth / self.theta)
        )


class Frank(Archimedean):
    """ψ(t) = -log(1 - y) / θ with y = (1 - exp(-θ)) exp(-t), for θ above zero.

    Its derivatives are a polynomial in y over (1 - y)ᵏ.
    """

    def generator(self, rarity: Floats) -> Floats:
        below, above = self.theta * np.exp(-rarity), -self.theta * np.expm1(-rarity)
        return np.log(np.log1p(-np.expm1(-above) / np.expm1(below)))

    def own_rarity(self, t: Floats) -> Floats:
        t = np.exp(t)
        # The probability below, and that above; each keeps its digits where it is small.
        below = -np.log1p(np.expm1(-self.theta) * np.exp(-np.maximum(t, 1e-15))) / self.theta
        above = np.log1p(-np.expm1(self.theta) * np.expm1(-t)) / self.theta
        return np.where(above < 0.99, -np.log1p(-np.minimum(above, 0.99)), -np.log(below))

    def rarity(self, t: Floats, s: Floats, k: int) -> Floats:
        factor, y = Polynomial([1.0]), Polynomial([0, 1.0])
        for order in range(1, k):
            factor = (1 + (order - 1) * y) * factor + y * (1 - y) * factor.deriv()
        t, s = np.exp(t), np.exp(s)
        start, rest = -np.expm1(-self.theta) * np.exp(-s), np.exp(-self.theta - s) - np.expm1(-s)
        return t + k * np.log1p(-np.expm1(-t) * start / rest) - _log_ratio(factor, start, -t)


def _log_ratio(polynomial: Polynomial, y: Floats, growth: Floats) -> Floats:
    """Return log(P(y·exp(growth)) / P(y)), to full precision where the growth is small."""
    terms = (c * y**j * np.expm1(j * growth) for j, c in enumerate(polynomial.coef))
    return np.log1p(sum(terms) / polynomial(y))


@dataclass(frozen=True)
class Mirrored:
    """A copula of two variables with the second reversed, as Frank's is for θ below zero."""

    copula: Copula

    def join(self, z: Floats) -> Floats:
        return self.copula.join(z * [1, -1]) * [1, -1]

    def separate(self, scores: Floats) -> Floats:
        return self.copula.separate(scores * [1, -1]) * [1, -1]
