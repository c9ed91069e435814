"""A mixture of multivariate normal distributions."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_floats, as_points, read_only
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel, Part
from voronoicontour.models.distributions import normal_score
from voronoicontour.naming import default_names

MAX_COMPONENTS = 50


class GaussianMixture(BuiltInModel):
    """A weighted sum of multivariate normals; one component makes a plain Gaussian.

    Parameters
    ----------
    weights : array_like, shape (k,)
        Positive, summing to 1.
    means : array_like, shape (k, n)
        The mean of each of the k components.
    covariances : array_like, shape (k, n, n)
        Each symmetric and positive definite.
    names, units : sequence of str, optional
        By default ``x1``, ``x2``, ... with no units.
    state_hours : float, optional
        Duration of one sea state in hours, which a return period needs.
    name : str, optional
        A name for summaries and legends.
    """

    weights: Floats
    means: Floats
    covariances: Floats
    _factors: Floats

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        *,
        names: Sequence[str] | None = None,
        units: Sequence[str] | None = None,
        state_hours: float | None = None,
        name: str = "",
    ) -> None:
        weights = as_floats(weights, "weights")
        means = as_points(means, "means")
        covariances = as_floats(covariances, "covariances")
        k, n = means.shape
        names = default_names(n) if names is None else names
        self._label(names, [""] * n if units is None else units, state_hours, name)
        if weights.shape != (k,) or covariances.shape != (k, n, n) or len(names) != n:
            raise ContourError(
                f"{k} means of {n} variables need {k} weights, {n} names and covariances of shape "
                f"{(k, n, n)}; got {weights.shape}, {len(names)} and {covariances.shape}."
            )
        if k > MAX_COMPONENTS:
            raise ContourError(f"A mixture has at most {MAX_COMPONENTS} components; got {k}.")
        if (weights <= 0).any() or abs(weights.sum() - 1) > 1e-6:
            raise ContourError(f"The weights must be positive and sum to 1; got {weights}.")
        try:
            if not np.allclose(covariances, covariances.transpose(0, 2, 1), atol=0):
                raise np.linalg.LinAlgError
            factors = np.linalg.cholesky(covariances)
        except np.linalg.LinAlgError:
            raise ContourError(
                f"Each covariance must be symmetric and positive definite: {covariances.tolist()}."
            ) from None
        self._set(weights=read_only(weights / weights.sum()), means=read_only(means))
        self._set(covariances=read_only(covariances), _factors=factors)

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        z = as_points(z, "normal points", len(self.names))
        x = np.empty(z.shape)
        for index, log_weights, means, sds in self._conditionals(x):
            x[:, index] = _quantile(z[:, index], log_weights, means, sds)
        return x

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt)."""
        x = self._states(x)
        z = np.empty(x.shape)
        for index, log_weights, means, sds in self._conditionals(x):
            scores = (x[:, index] - means) / sds
            log_cdf, log_sf = _log_cdf(scores, log_weights), _log_cdf(-scores, log_weights)
            z[:, index] = normal_score(log_cdf, log_sf)
        return z

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states."""
        x = self._states(x)
        density = np.zeros(len(x))
        for weight, mean, factor in zip(self.weights, self.means, self._factors, strict=True):
            squares = np.square((x - mean) @ np.linalg.inv(factor).T).sum(axis=1)
            density += weight * np.exp(-squares / 2) / np.prod(np.diag(factor) * np.sqrt(2 * np.pi))
        return density

    def _conditionals(self, x: Floats) -> Iterator[tuple[int, Floats, Floats, Floats]]:
        """Yield each variable's index, and the log weights, means and sds of its 1-D mixture.

        It is conditional on the earlier columns of x, which the caller may fill between steps.
        """
        log_weights = np.repeat(np.log(self.weights)[:, None], len(x), axis=1)
        scores = np.zeros((len(self.weights), *x.shape))
        for index in range(x.shape[1]):
            row = self._factors[:, index]
            means = self.means[:, index, None] + np.einsum("kpj,kj->kp", scores, row)
            sds = row[:, index, None]
            yield index, log_weights, means, sds
            scores[:, :, index] = (x[:, index] - means) / sds
            log_weights = log_weights - scores[:, :, index] ** 2 / 2 - np.log(sds)
            log_weights -= np.logaddexp.reduce(log_weights)

    def _smooth_parts(self) -> list[Part]:
        components = zip(self.weights, self.means, self._factors, strict=True)
        return [(weight, partial(_affine, mean, factor)) for weight, mean, factor in components]


def _affine(mean: Floats, factor: Floats, z: Floats) -> Floats:
    return mean + z @ factor.T


def _log_cdf(scores: Floats, log_weights: Floats) -> Floats:
    return np.logaddexp.reduce(log_weights + special.log_ndtr(scores))


def _quantile(z: Floats, log_weights: Floats, means: Floats, sds: Floats) -> Floats:
    """Invert a 1-D mixture by Newton's method, kept between its components' own quantiles."""
    # Mirror the upper tail, so that only the accurate lower one is ever computed.
    sign = np.where(z > 0, -1.0, 1.0)
    means, z = means * sign, z * sign
    target = special.log_ndtr(z)
    component_quantiles = means + sds * z
    low, high = component_quantiles.min(axis=0), component_quantiles.max(axis=0)
    # No component holds more than the whole, a limit that is nearly exact where one dominates.
    alone = means + sds * special.ndtri_exp(np.minimum(target - log_weights, 0))
    x = np.clip(alone.min(axis=0), low, high)
    rows = np.flatnonzero(high > low)
    for iteration in range(200):
        if not rows.size:
            break
        scores = (x[rows] - means[:, rows]) / sds
        log_cdf = _log_cdf(scores, log_weights[:, rows])
        residual = log_cdf - target[rows]
        low[rows] = np.where(residual < 0, x[rows], low[rows])
        high[rows] = np.where(residual < 0, high[rows], x[rows])
        slope = (np.exp(log_weights[:, rows] - scores**2 / 2 - log_cdf) / sds).sum(axis=0)
        with np.errstate(all="ignore"):
            step = x[rows] - residual * np.sqrt(2 * np.pi) / slope
        inside = (step >= low[rows]) & (step <= high[rows]) & (iteration < 30)
        step = np.where(inside, step, (low[rows] + high[rows]) / 2)
        # Newton's method squares its error, so a step this short has left none.
        moving = np.abs(step - x[rows]) > np.where(inside, 1e-8, 1e-13) * sds.min()
        x[rows] = step
        rows = rows[moving]
    return x * sign
