"""Telling a joint distribution from a sample, and adapting those of other libraries.

They are recognised by their classes' names, so that statsmodels and virocon are never imported. A
distribution whose Rosenblatt transform is known becomes a model, which is integrated with no
sampling noise. Any other becomes a `Sampler`.
"""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_points
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.models import copulas
from voronoicontour.models.base import BuiltInModel, Model
from voronoicontour.models.mixture import GaussianMixture
from voronoicontour.models.nataf import NatafModel
from voronoicontour.models.samplers import Draw, KernelDensity, Sampler
from voronoicontour.naming import checked_labels, default_names

# Past this, exp(θ) of Frank's copula overflows.
_LARGEST_THETA = 500.0
# virocon's quantiles take a probability, whose distance from 1 has four digits left at a normal
# score of 7 (1e-12) and none at 8.3. Beyond 7 a variable goes on in a straight line.
_MAX_SCORE, _STEP = 7.0, 0.5


class Frozen(Protocol):
    """A frozen multivariate distribution of scipy.stats, or statsmodels' `CopulaDistribution`."""

    def rvs(self) -> Floats: ...


# Whatever a user may give as a joint distribution; a `gaussian_kde` is callable.
Distribution: TypeAlias = Model | Sampler | Frozen | Draw


def is_distribution(source: object) -> TypeGuard[Distribution]:
    """Tell a joint distribution from a sample; it needs `as_distribution` before use."""
    own = isinstance(source, Sampler) or callable(getattr(source, "to_physical", None))
    return own or _is_virocon(source) or callable(getattr(source, "rvs", None)) or callable(source)


def as_distribution(source: Any, names: Sequence[str] | None = None) -> Model | Sampler:
    """Return a model or a sampler; `names` are for a distribution that has none of its own."""
    if isinstance(source, Sampler) or hasattr(source, "to_physical"):
        if names is not None:
            raise ContourError("This distribution names its own variables. Leave out `names`.")
        return source

    def named(count: int) -> tuple[str, ...]:
        check_dimension(count)
        return default_names(count) if names is None else checked_labels(names, None, count)[0]

    if _is_virocon(source):
        return ViroconModel(source, named(source.n_dim))
    kind = _class_name(source)
    if kind == "scipy.multivariate_normal_frozen":
        means, label = [source.mean], "a multivariate normal distribution"
        return GaussianMixture([1], means, [source.cov], names=named(source.dim), name=label)
    if kind == "scipy.multivariate_t_frozen":
        return _multivariate_t(source, named(source.dim))
    if kind == "scipy.gaussian_kde":
        return KernelDensity(source.dataset.T, source.weights, source.covariance, named(source.d))
    if kind == "statsmodels.CopulaDistribution" and (model := _copula_model(source, named)):
        return model
    draw = _draw_function(source)
    trial = draw(10, np.random.default_rng(0))
    if np.ndim(trial) != 2 or len(np.asarray(trial)) != 10:
        raise ContourError(
            f"Asked for 10 sea states, this {type(source).__name__} gave shape {np.shape(trial)}. "
            "A joint distribution gives a row for each, with two or more variables; to join "
            "distributions of one variable, use NatafModel."
        )
    headers = [each for each in getattr(trial, "columns", ()) if isinstance(each, str)]
    count = as_points(trial, "sampler's rows").shape[1]
    return Sampler(draw, headers if len(headers) == count and names is None else named(count))


def _class_name(thing: object) -> str:
    """A subclass may compute something else, so it does not pass for its parent."""
    return f"{type(thing).__module__.partition('.')[0]}.{type(thing).__name__}"


def _draw_function(source: Any) -> Draw:
    """Return ``draw(count, rng)`` for whichever way the source offers to draw."""
    if hasattr(source, "resample"):
        return lambda count, rng: source.resample(count, rng).T
    if callable(method := getattr(source, "rvs", None)):
        keywords = inspect.signature(method).parameters
        size, seed = ("nobs" if "nobs" in keywords else "size"), "random_state"
        return partial(_call_rvs, method, size, "rng" if "rng" in keywords else seed)
    try:
        inspect.signature(source).bind(1, None)
    except (TypeError, ValueError):
        raise ContourError(
            "A function as a source must take (count, rng) and return that many sea states. For "
            "one that maps standard normals to sea states, use Rosenblatt(inverse, names)."
        ) from None
    return source  # type: ignore[no-any-return]


def _call_rvs(method: Any, size: str, seed: str, count: int, rng: np.random.Generator) -> Any:
    try:
        return method(**{size: count, seed: rng})
    except (TypeError, ValueError, NotImplementedError) as error:
        raise ContourError(
            f"The distribution cannot be drawn from ({type(error).__name__}: {error}). Give it "
            "its parameters, or wrap a function that draws from it in a Sampler."
        ) from error


def _multivariate_t(source: Any, names: tuple[str, ...]) -> Model:
    from scipy import stats

    scales = np.sqrt(np.diag(source.shape))
    marginals = [stats.t(source.df, *each) for each in zip(source.loc, scales, strict=True)]
    copula = _student(source.shape / np.outer(scales, scales), source.df)
    return copulas.CopulaModel(copula, marginals, names, "a multivariate t distribution")


def _student(correlation: Floats, freedom: float) -> copulas.Student:
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        raise ContourError(
            f"The correlations {correlation.round(4).tolist()} make one variable follow from the "
            "others. Leave it out."
        )
    return copulas.Student(correlation, freedom)


def _copula_model(source: Any, named: Callable[[int], tuple[str, ...]]) -> Model | None:
    """Return the exact model of statsmodels' marginals and copula, if the copula is a known one."""
    copula, marginals = source.copula, list(source.marginals)
    names, kind = named(len(marginals)), _class_name(copula).removeprefix("statsmodels.")
    if copula.k_dim != len(names):
        raise ContourError(
            f"The copula has k_dim = {copula.k_dim}, but there are {len(names)} marginals. Make "
            "them agree."
        )
    if not all(hasattr(each, "logsf") and hasattr(each, "dist") for each in marginals):
        return None
    label = f"a {kind.removesuffix('Copula')} copula"
    given = np.ravel(() if source.cop_args is None else np.array(source.cop_args, dtype=object))
    if kind in ("GaussianCopula", "StudentTCopula", "IndependenceCopula"):
        correlation = np.asarray(getattr(copula, "corr", np.eye(len(names))), dtype=float)
        # statsmodels ignores `cop_args` for these when it draws, and uses them for the density.
        if given.size or not np.allclose(np.diag(correlation), 1):
            return None
        if kind == "StudentTCopula":
            student = _student(correlation, copula.df)
            return copulas.CopulaModel(student, marginals, names, "a t copula")
        label = "independent variables" if kind == "IndependenceCopula" else label
        return NatafModel(dict(zip(names, marginals, strict=True)), correlation, name=label)
    families = {"Clayton": copulas.Clayton, "Gumbel": copulas.Gumbel, "Frank": copulas.Frank}
    if (family := families.get(kind.removesuffix("Copula"))) is None:
        return None
    theta = next((each for each in (*given, *copula.args) if each is not None), None)
    if theta is None:
        raise ContourError(f"The {kind} has no parameter. Give it theta, or give cop_args.")
    mirrored = family is copulas.Frank and theta < 0 and len(names) == 2
    size, least = abs(theta) if mirrored else theta, float(family is copulas.Gumbel)
    if not least < size < _LARGEST_THETA:
        raise ContourError(
            f"The {kind} of {len(names)} variables needs theta between {least:g} and "
            f"{_LARGEST_THETA:g}; got {theta:g}."
        )
    joined = copulas.Mirrored(family(float(size))) if mirrored else family(float(size))
    return copulas.CopulaModel(joined, marginals, names, label)


def check_distribution(source: object, purpose: str, *needs: str) -> Model | Sampler:
    """Return a model with the members in `needs`, or a sampler if there are none."""
    found = as_distribution(source) if is_distribution(source) else source
    if isinstance(found, Sampler) and not needs:
        return found
    return check_model(found, purpose, *needs)


def check_model(model: object, purpose: str, *needs: str) -> Model:
    """Return the model, adapted if need be; refuse one that lacks a member in `needs`."""
    found: Any = as_distribution(model) if is_distribution(model) else model
    if isinstance(found, Sampler):
        raise ContourError(
            f"{purpose} needs the distribution's Rosenblatt transform, and {found.name} can only "
            "be drawn from. Use the Voronoi contour, give Rosenblatt(inverse, names), or fit a "
            "model to a sample with fit_model()."
        )
    for member in ("to_physical", "names", *needs):
        if not hasattr(found, member):
            raise ContourError(
                f"{purpose} needs a joint model with `{member}`; got a {type(model).__name__}. "
                "Use load_model(name), or fit_model(record) for data."
            )
    check_dimension(len(found.names))
    return found  # type: ignore[no-any-return]


def _is_virocon(source: object) -> bool:
    """Tell a GlobalHierarchicalModel, or a TransformedModel of one."""
    if all(hasattr(type(source), each) for each in ("draw_sample", "marginal_icdf")):
        return hasattr(source, "conditional_on") or _is_virocon(getattr(source, "model", None))
    return False


class ViroconModel(BuiltInModel):
    """A virocon model, which has no names, units or state duration of its own.

    The IFORM contour of a TransformedModel is that of the model inside it, transformed back.
    """

    _model: Any
    _inner: "ViroconModel | None"

    def __init__(self, model: Any, names: tuple[str, ...]) -> None:
        self._label(names, None, None, "a virocon model")
        inner = None if hasattr(model, "conditional_on") else ViroconModel(model.model, names)
        self._set(_model=model, _inner=inner)
        for index, earlier in enumerate(getattr(model, "conditional_on", ())):
            if earlier is not None and not 0 <= earlier < index:
                raise ContourError(
                    f"Dimension {index} of the virocon model is conditional on {earlier}. Put its "
                    "distributions in an order in which each depends on an earlier one."
                )

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        if self._inner:
            return np.asarray(self._model.inverse(self._inner.to_physical(z)), dtype=float)
        z = as_points(z, "normal points", len(self.names))
        x = np.empty(z.shape)
        for index, scores in enumerate(z.T):
            x[:, index] = self._call(index, "icdf", special.ndtr(scores.clip(max=_MAX_SCORE)), x)
            if (far := scores > _MAX_SCORE).any():
                level = np.full(far.sum(), special.ndtr(_MAX_SCORE - _STEP))
                slope = (x[far, index] - self._call(index, "icdf", level, x[far])) / _STEP
                x[far, index] += slope * (scores[far] - _MAX_SCORE)
            if (bad := np.flatnonzero(~np.isfinite(x[:, index]))).size:
                row = bad[np.argmin(np.square(z[bad]).sum(axis=1))]
                raise ContourError(
                    f"Dimension {index} of the virocon model is {x[row, index]} at z = "
                    f"{z[row].round(2).tolist()}, after {x[row, :index].round(3).tolist()}. Bound "
                    "its dependence functions so that the parameters are valid there."
                )
        return x

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt)."""
        x = self._states(x)
        if self._inner:
            with np.errstate(all="ignore"):
                own = np.asarray(self._model.transform(x), dtype=float)
            z, possible = np.full(x.shape, np.nan), np.isfinite(own).all(axis=1)
            z[possible] = self._inner.to_normal(own[possible])
            return z
        levels = [self._call(index, "cdf", each, x) for index, each in enumerate(x.T)]
        return special.ndtri(np.column_stack(levels))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states; zero where they are impossible."""
        x = self._states(x)
        density, possible = np.zeros(len(x)), ~np.isnan(self.to_normal(x)).any(axis=1)
        if not possible.any():
            return density
        with np.errstate(all="ignore"):
            density[possible] = self._model.pdf(x[possible])
        # Dependence functions need not hold where an earlier variable cannot be.
        return np.where(np.isnan(density), 0, density)

    def _call(self, index: int, method: str, argument: Floats, x: Floats) -> Floats:
        """Call a method of one variable's distribution, given the variable it depends on."""
        earlier = self._model.conditional_on[index]
        given = {} if earlier is None else {"given": x[:, earlier]}
        with np.errstate(all="ignore"):
            return getattr(self._model.distributions[index], method)(argument, **given)
