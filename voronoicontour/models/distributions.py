"""Univariate distribution families, as maps to and from a standard normal.

Each tail is computed from its own side, in logarithms: ``1 - cdf`` has no digits left at z = 8.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, suggestion

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# A normal score beyond any that a contour needs.
_SPLINE_MAX_SCORE = 15
_ANGLES = np.linspace(0, 2 * np.pi, 16385)
_Numbers = tuple[float, ...]
# A parameter's value: one number, or one for each state.
Value = float | Floats
# A family's keyword arguments; a tuple has one item for each component of a mixture.
Parameters = Mapping[str, Value | tuple[float, ...]]
_Maps = tuple[Callable[..., Floats], Callable[..., Floats], Callable[..., Floats]]


class Marginal(Protocol):
    """What is used of a frozen continuous distribution of scipy.stats."""

    def ppf(self, q: Floats, /) -> Floats: ...
    def isf(self, q: Floats, /) -> Floats: ...
    def logcdf(self, x: Floats, /) -> Floats: ...
    def logsf(self, x: Floats, /) -> Floats: ...
    def logpdf(self, x: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Family:
    """The maps z → x and x → z and the log density, each called as ``f(array, **parameters)``."""

    from_normal: Callable[..., Floats]
    to_normal: Callable[..., Floats]
    logpdf: Callable[..., Floats]
    required: tuple[str, ...]
    positive: tuple[str, ...]
    defaults: Mapping[str, float] = field(default_factory=dict)
    # Whether the parameters are lists of numbers, one item a mixture component.
    listed: bool = False


def normal_score(log_cdf: Floats, log_sf: Floats) -> Floats:
    """Return z from the logarithms of both tails, using the smaller."""
    z = special.ndtri_exp(np.minimum(log_cdf, log_sf))
    return np.where(log_cdf < log_sf, z, -z)


def _log_complement(log_p: Floats) -> Floats:
    """Return log(1 - p) from log(p)."""
    return np.where(log_p < -0.693, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


def _weibull_from_normal(z: Floats, scale: Value, shape: Value, location: Value) -> Floats:
    return location + scale * (-special.log_ndtr(-z)) ** (1 / shape)


def _weibull_to_normal(x: Floats, scale: Value, shape: Value, location: Value) -> Floats:
    return -special.ndtri_exp(-((np.maximum(x - location, 0) / scale) ** shape))


def _weibull_logpdf(x: Floats, scale: Value, shape: Value, location: Value) -> Floats:
    y = (x - location) / scale
    return np.where(y >= 0, np.log(shape / scale) + special.xlogy(shape - 1, y) - y**shape, -np.inf)


def _exponentiated_from_normal(
    z: Floats, scale: Value, shape: Value, exponent: Value, location: Value
) -> Floats:
    return location + scale * (-_log_complement(special.log_ndtr(z) / exponent)) ** (1 / shape)


def _exponentiated_to_normal(
    x: Floats, scale: Value, shape: Value, exponent: Value, location: Value
) -> Floats:
    hazard = (np.maximum(x - location, 0) / scale) ** shape
    return special.ndtri_exp(exponent * _log_complement(-hazard))


def _exponentiated_logpdf(
    x: Floats, scale: Value, shape: Value, exponent: Value, location: Value
) -> Floats:
    y = (x - location) / scale
    base = _weibull_logpdf(x, scale, shape, location)
    inside = np.log(exponent) + (exponent - 1) * _log_complement(-(y**shape)) + base
    edge = np.log(shape * exponent / scale) + special.xlogy(shape * exponent - 1, 0)
    return np.where(y > 0, inside, np.where(y == 0, edge, -np.inf))


def _normal_from_normal(z: Floats, mean: Value, sd: Value) -> Floats:
    return mean + sd * z


def _normal_to_normal(x: Floats, mean: Value, sd: Value) -> Floats:
    return (x - mean) / sd


def _normal_logpdf(x: Floats, mean: Value, sd: Value) -> Floats:
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI


def _lognormal_from_normal(z: Floats, mu: Value, sigma: Value) -> Floats:
    return np.exp(mu + sigma * z)


def _lognormal_to_normal(x: Floats, mu: Value, sigma: Value) -> Floats:
    return (np.log(np.maximum(x, 0)) - mu) / sigma


def _lognormal_logpdf(x: Floats, mu: Value, sigma: Value) -> Floats:
    return np.where(x > 0, _normal_logpdf(np.log(x), mu, sigma) - np.log(x), -np.inf)


def _johnson_from_normal(z: Floats, a: Value, b: Value, loc: Value, scale: Value) -> Floats:
    return loc + scale * special.expit((z - a) / b)


def _johnson_to_normal(x: Floats, a: Value, b: Value, loc: Value, scale: Value) -> Floats:
    return a + b * special.logit(np.clip((x - loc) / scale, 0, 1))


def _johnson_logpdf(x: Floats, a: Value, b: Value, loc: Value, scale: Value) -> Floats:
    y = (x - loc) / scale
    score = _johnson_to_normal(y, a, b, 0, 1)
    inside = _normal_logpdf(score, 0, 1) + np.log(b / (scale * y * (1 - y)))
    return np.where((y > 0) & (y < 1), inside, -np.inf)


def _burr_from_normal(z: Floats, c: Value, d: Value, loc: Value, scale: Value) -> Floats:
    return loc + scale * np.expm1(-special.log_ndtr(-z) / d) ** (1 / c)


def _burr_to_normal(x: Floats, c: Value, d: Value, loc: Value, scale: Value) -> Floats:
    return -special.ndtri_exp(-d * np.log1p((np.maximum(x - loc, 0) / scale) ** c))


def _burr_logpdf(x: Floats, c: Value, d: Value, loc: Value, scale: Value) -> Floats:
    y = (x - loc) / scale
    inside = np.log(c * d / scale) + special.xlogy(c - 1, y) - (d + 1) * np.log1p(y**c)
    return np.where(y >= 0, inside, -np.inf)


def _von_mises_logpdf(
    x: Floats, weights: _Numbers, means: _Numbers, concentrations: _Numbers
) -> Floats:
    """Return the log density of a mixture, for an angle in radians on [0, 2π)."""
    density = np.zeros(np.shape(x))
    for weight, mean, kappa in zip(weights, means, concentrations, strict=True):
        density += weight * np.exp(kappa * (np.cos(x - mean) - 1)) / special.i0e(kappa)
    return np.where((x >= 0) & (x <= 2 * np.pi), np.log(density / (2 * np.pi)), -np.inf)


@lru_cache(maxsize=8)
def _von_mises_tails(
    weights: _Numbers, means: _Numbers, concentrations: _Numbers
) -> tuple[Floats, Floats]:
    """Return the mass below and above each node, by Simpson's rule."""
    ends = np.exp(_von_mises_logpdf(_ANGLES, weights, means, concentrations))
    middles = np.exp(
        _von_mises_logpdf((_ANGLES[1:] + _ANGLES[:-1]) / 2, weights, means, concentrations)
    )
    cells = ends[1:] + 4 * middles + ends[:-1]
    cells /= cells.sum()
    return np.r_[0, np.cumsum(cells)], np.r_[np.cumsum(cells[::-1])[::-1], 0]


def _von_mises_from_normal(z: Floats, **parameters: _Numbers) -> Floats:
    below, above = _von_mises_tails(**parameters)
    tail = special.ndtr(-np.abs(z))
    return np.where(z < 0, np.interp(tail, below, _ANGLES), np.interp(-tail, -above, _ANGLES))


def _von_mises_to_normal(x: Floats, **parameters: _Numbers) -> Floats:
    below, above = (np.interp(x, _ANGLES, tail) for tail in _von_mises_tails(**parameters))
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


def _family(maps: _Maps, positive: tuple[str, ...], **defaults: float) -> Family:
    """Return a family that requires each parameter of its density that has no default."""
    _, *parameters = inspect.signature(maps[-1]).parameters
    required = tuple(key for key in parameters if key not in defaults)
    return Family(*maps, required, positive, defaults)


_WEIBULL = _weibull_from_normal, _weibull_to_normal, _weibull_logpdf
_EXPONENTIATED = _exponentiated_from_normal, _exponentiated_to_normal, _exponentiated_logpdf
_LOGNORMAL = _lognormal_from_normal, _lognormal_to_normal, _lognormal_logpdf
_NORMAL = _normal_from_normal, _normal_to_normal, _normal_logpdf
_JOHNSON = _johnson_from_normal, _johnson_to_normal, _johnson_logpdf
_BURR = _burr_from_normal, _burr_to_normal, _burr_logpdf
_VON_MISES = _von_mises_from_normal, _von_mises_to_normal, _von_mises_logpdf
FAMILIES = {
    "weibull": _family(_WEIBULL, ("scale", "shape"), location=0.0),
    "exponentiated_weibull": _family(_EXPONENTIATED, ("scale", "shape", "exponent"), location=0.0),
    "lognormal": _family(_LOGNORMAL, ("sigma",)),
    "normal": _family(_NORMAL, ("sd",)),
    # These two are the same as scipy's, which are several times slower; fits use them.
    "johnsonsb": _family(_JOHNSON, ("b", "scale"), loc=0.0, scale=1.0),
    "burr12": _family(_BURR, ("c", "d", "scale"), loc=0.0, scale=1.0),
    "von_mises_mixture": replace(_family(_VON_MISES, ("weights", "concentrations")), listed=True),
}


def _scipy_from_normal(law: Marginal, z: Floats, **parameters: Value) -> Floats:
    x, tail = np.empty(z.shape), special.ndtr(-np.abs(z))
    for side, inverse in ((z <= 0, law.ppf), (z > 0, law.isf)):
        chosen = {key: np.broadcast_to(value, z.shape)[side] for key, value in parameters.items()}
        x[side] = inverse(tail[side], **chosen)
    return x


@lru_cache(maxsize=16)
def _invgauss_spline(law: Any, mu: float) -> Callable[[Floats], Floats]:
    """Return the logarithm of an inverse Gaussian as a function of its normal score."""
    from scipy.interpolate import CubicSpline

    # (x / mu - 1) / sqrt(x) is near the normal score, so these nodes are about even in it.
    near = np.linspace(-_SPLINE_MAX_SCORE - 3, _SPLINE_MAX_SCORE + 3, 2000)
    logs = np.log(mu) + 2 * np.arcsinh(near * np.sqrt(mu) / 2)
    return CubicSpline(_scipy_to_normal(law, np.exp(logs), mu=mu), logs)


def _invgauss_from_normal(law: Any, z: Floats, mu: Value, loc: Value, scale: Value) -> Floats:
    """Invert the pca structure's inverse Gaussian by a spline, 100 times faster than scipy."""
    if np.ndim(mu) or not 1e-3 < mu < 10 or np.abs(z).max(initial=0) > _SPLINE_MAX_SCORE:
        return _scipy_from_normal(law, z, mu=mu, loc=loc, scale=scale)
    return loc + scale * np.exp(_invgauss_spline(law, float(mu))(z))


def _scipy_to_normal(law: Any, x: Floats, **parameters: Value) -> Floats:
    return normal_score(law.logcdf(x, **parameters), law.logsf(x, **parameters))


def family_of(frozen: Marginal) -> Family:
    """Return the family, with no parameters, of a user's own frozen distribution."""
    maps = partial(_scipy_from_normal, frozen), partial(_scipy_to_normal, frozen)
    return Family(*maps, frozen.logpdf, required=(), positive=())


def find_family(name: str) -> Family:
    """Return a built-in family, or the continuous scipy distribution of that name."""
    key = name.replace("-", "_").removeprefix("scipy.").removeprefix("stats.")
    if key.lower() in FAMILIES:
        return FAMILIES[key.lower()]
    from scipy import stats

    continuous = [k for k, value in vars(stats).items() if isinstance(value, stats.rv_continuous)]
    if key not in continuous:
        raise ContourError(
            f"Unknown distribution {name!r}.{suggestion(key, [*continuous, *FAMILIES])} Use "
            f"{', '.join(FAMILIES)}, or the name of a continuous scipy.stats distribution."
        )
    law = getattr(stats, key)
    return Family(
        partial(_invgauss_from_normal if key == "invgauss" else _scipy_from_normal, law),
        partial(_scipy_to_normal, law),
        law.logpdf,
        required=tuple((law.shapes or "").replace(",", " ").split()),
        positive=("scale",),
        defaults={"loc": 0.0, "scale": 1.0},
    )
