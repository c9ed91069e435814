"""Gaussian processes that carry the L-moments of the runs to every sea state."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from scipy import optimize

from voronoicontour.arrays import Floats, blocks
from voronoicontour.design.runs.maxima import (
    GUMBEL_L_SCALE,
    GUMBEL_SKEWNESS,
    Gev,
    StateMoments,
    sampling_errors,
)
from voronoicontour.errors import require

if TYPE_CHECKING:
    from sklearn.gaussian_process import GaussianProcessRegressor

# Lognormal priors keep a few runs from claiming that a variable has no effect: the median length
# scale, in ranges of a variable, and the deviations of the logs of a length and of a variance.
_LENGTH, _LENGTH_SPREAD, _VARIANCE_SPREAD = 0.5, 0.8, 1.5
# The prior deviation from state to state of the log mean, the log relative L-scale and L-skewness.
_DEVIATIONS = 0.4, 0.4, 0.05
# The mean may have kinks, as at a cut-out. The other two are too noisy to show any.
_SMOOTHNESS = 1.5, 2.5, 2.5
# Below this share of the largest mean, the response is modelled as it is, not by its logarithm.
_LINEAR_SHARE = 0.05
# The least variance of an observation, which keeps the kernel's matrix positive definite.
_JITTER = 1e-7
# Single results are taken to scatter if that is this much more probable, in logarithms.
_EVIDENCE = 3.0
# Fewer states than this say too little about the L-scale, or the L-skewness, to map it.
_LEAST_STATES = 3
_LEAST_REPEATS = 10


@dataclass(frozen=True, eq=False)
class Process:
    """A fitted Gaussian process about `centre`, and the error `noise` of one more run's value."""

    regressor: GaussianProcessRegressor
    centre: float
    noise: float
    log_posterior: float = 0.0

    def marginal(self, inputs: Floats) -> Floats:
        """Return the mean and the standard deviation at each input, shape (2, N)."""
        rows = blocks(len(inputs), 1000)
        found = np.hstack([self.regressor.predict(inputs[r], return_std=True) for r in rows])
        found[0] += self.centre
        return found

    def joint(self, inputs: Floats) -> tuple[Floats, Floats]:
        """Return the mean at the inputs, and the covariance between them."""
        mean, covariance = self.regressor.predict(inputs, return_cov=True)
        return mean + self.centre, covariance


@dataclass(frozen=True, eq=False)
class Surrogate:
    """The processes of asinh(mean / `unit`), the log relative L-scale and the L-skewness.

    The response is counted from `origin`. A fixed one has only the first process.
    `assumed` names what the runs could not tell: "scale", "shape", whether equal repeats
    had other "seeds", or nothing.
    """

    processes: tuple[Process, ...]
    origin: float
    unit: float
    assumed: str = ""

    def distribution(self, values: Sequence[Floats]) -> Gev:
        """Return the distribution of a block's maximum, given each process's values."""
        mean = self.unit * np.sinh(values[0])
        if len(values) == 1:
            return Gev(mean)
        return Gev.of_moments(mean, np.exp(values[1]) * np.hypot(mean, self.unit), values[2])


def fit_surrogate(inputs: Floats, moments: StateMoments) -> Surrogate:
    """Fit the runs, whose states are given as `inputs`."""
    origin = _origin(moments)
    means = moments.mean - origin
    unit = _LINEAR_SHARE * float(np.max(means + moments.l_scale)) or 1.0
    level, relative = np.arcsinh(means / unit), moments.l_scale / np.hypot(means, unit)
    # A deterministic program may differ in its last digits from one machine to the next.
    varies = (relative > 1e-6) & ~moments.tied
    # A few repeats tell less of the scatter than many single results do.
    repeats = int((moments.counts[varies] - 1).sum())
    if not repeats or repeats < min(_LEAST_REPEATS, (moments.counts == 1).sum()):
        exact = _fit(inputs, level, np.zeros(len(level)), 0)
        noisy = _fit(inputs, level, np.zeros(len(level)), 0, scatter=True)
        smooth = noisy.log_posterior < exact.log_posterior + _EVIDENCE
        if not repeats and (moments.counts > 1).sum() >= _LEAST_STATES:
            return Surrogate((exact,), origin, unit, "" if smooth else "seeds")
        if not repeats and smooth:
            return Surrogate((exact,), origin, unit, "scale")
        scale = _prior(np.log(GUMBEL_L_SCALE * np.sqrt(noisy.noise)), 0.3, 1)
        return Surrogate((noisy, scale, _prior(GUMBEL_SKEWNESS, 0.05, 2)), origin, unit, "scale")

    bias, variance, intercept, slope, skewness_variance = sampling_errors(moments.counts)
    scale = _fit(inputs[varies], np.log(relative[varies]) - bias[varies], variance[varies], 1)
    # The smoothed scatter, since a state's own would give most weight to those that erred low.
    deviations = np.exp(scale.marginal(inputs)[0]) / GUMBEL_L_SCALE
    mean = _fit(inputs, level, deviations**2 / moments.counts, 0)
    rows = varies & (moments.counts > 2)
    if rows.sum() < _LEAST_STATES:
        return Surrogate((mean, scale, _prior(GUMBEL_SKEWNESS, 0.05, 2)), origin, unit, "shape")
    skewness = (moments.l_skewness - intercept) / slope
    shape = _fit(inputs[rows], skewness[rows], (skewness_variance / slope**2)[rows], 2)
    return Surrogate((mean, scale, shape), origin, unit)


def _origin(moments: StateMoments) -> float:
    """Return zero, unless the response is negative somewhere or is mostly a constant."""
    least, span = moments.mean.min(), np.ptp(moments.mean) + 10 * moments.l_scale.max()
    if moments.tied[moments.mean.argmin()] and moments.scatters:
        # A floor is no zero of the response's size: the scatter just above it is not small.
        return float(least - span / 4)
    return float(least - span / 10 if least < 0 else max(least - span, 0))


def _library() -> tuple[type[GaussianProcessRegressor], ModuleType]:
    module = require("sklearn.gaussian_process", "runs", "Fitting a simulator's results")
    return module.GaussianProcessRegressor, module.kernels


def _prior(centre: float, deviation: float, which: int) -> Process:
    """Return a process that no run informs: uncertain as a whole, and from state to state."""
    regressor, kernels = _library()
    kernel = deviation**2 + (_DEVIATIONS[which] / 2) ** 2 * kernels.Matern(
        _LENGTH, nu=_SMOOTHNESS[which]
    )
    return Process(regressor(kernel), centre, np.inf)


def _fit(
    inputs: Floats, values: Floats, variances: Floats, which: int, *, scatter: bool = False
) -> Process:
    """Fit one of the three processes, at the most probable of its kernel's parameters."""
    regressor, kernels = _library()
    count, is_shape = inputs.shape[1], which == 2
    kernel = kernels.ConstantKernel(_DEVIATIONS[which] ** 2, (1e-6, 1e2)) * kernels.Matern(
        np.full(count, _LENGTH), (0.02, 30), nu=_SMOOTHNESS[which]
    )
    # A constant, and for sizes a linear trend, which carries on beyond the runs.
    kernel += kernels.ConstantKernel(0.1**2 if is_shape else 1.0, "fixed")
    if not is_shape:
        kernel += kernels.DotProduct(0.0, "fixed")
    spreads = [_VARIANCE_SPREAD, *[_LENGTH_SPREAD] * count]
    if scatter:
        kernel, spreads = kernel + kernels.WhiteKernel(0.1**2, (1e-8, 1)), [*spreads, 4.0]
    centre, best = GUMBEL_SKEWNESS if is_shape else float(values.mean()), [0.0]

    def most_probable(
        objective: Callable[[Floats], tuple[float, Floats]], start: Floats, bounds: Floats
    ) -> tuple[Floats, float]:
        def penalised(theta: Floats) -> tuple[float, Floats]:
            (value, gradient), scores = objective(theta), (theta - start) / spreads
            return value + scores @ scores / 2, gradient + scores / spreads

        found = optimize.minimize(penalised, start, jac=True, bounds=bounds, tol=1e-5)
        best[0] = -found.fun
        return found.x, found.fun

    fitted = regressor(kernel, alpha=variances + _JITTER, optimizer=most_probable)
    with warnings.catch_warnings():
        # A variable with no effect rightly takes its length scale to the bound.
        warnings.filterwarnings("ignore", "The optimal value found")
        fitted.fit(inputs, values - centre)
    noise = float(np.median(variances)) + _JITTER
    if scatter:
        # Predictions are of the mean, without the scatter about it.
        noise, fitted.kernel_ = fitted.kernel_.k2.noise_level, fitted.kernel_.k1
    return Process(fitted, centre, noise, best[0])
