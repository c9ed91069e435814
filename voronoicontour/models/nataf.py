"""Marginal distributions joined by a Gaussian copula."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_floats, as_points, read_only
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel
from voronoicontour.models.distributions import Family, Marginal, family_of
from voronoicontour.models.hierarchical import Variable, compile_variable
from voronoicontour.naming import default_names


class NatafModel(BuiltInModel):
    """Marginal distributions joined by a Gaussian copula.

    Parameters
    ----------
    marginals : mapping of str to distribution, or sequence
        Frozen continuous distributions of scipy.stats, such as ``stats.weibull_min(1.5, scale=2)``,
        by name. A sequence gives the names ``x1``, ``x2``, ..., or may hold `Variable` objects.
    correlation : float or array_like, shape (n, n)
        Of the variables' normal scores. One number serves for two variables.
    pearson : bool
        `correlation` is that of the variables themselves, and the copula's is found from it.
    units : sequence of str, optional
        One for each variable.
    state_hours : float, optional
        Duration of one sea state in hours, which a return period needs.
    name : str, optional
        A name for summaries and legends.

    Attributes
    ----------
    correlation : ndarray, shape (n, n)
        Of the normal scores.
    names, units : tuple of str
        Those of the variables, in order.
    """

    correlation: Floats
    # None where a marginal is not one of scipy's own, and so has no name to be saved by.
    _variables: tuple[Variable | None, ...]
    _families: tuple[Family, ...]
    _factor: Floats

    def __init__(
        self,
        marginals: Mapping[str, Marginal] | Sequence[Marginal | Variable],
        correlation: ArrayLike,
        *,
        pearson: bool = False,
        units: Sequence[str] | None = None,
        state_hours: float | None = None,
        name: str = "",
    ) -> None:
        named = _name_marginals(marginals)
        own_units = [each.unit if isinstance(each, Variable) else "" for _, each in named]
        self._label([n for n, _ in named], own_units if units is None else units, state_hours, name)
        variables = tuple(_as_variable(label, each) for label, each in named)
        given = [variable or each for variable, (_, each) in zip(variables, named, strict=True)]
        self._set(_variables=variables, _families=tuple(map(_frozen_family, given)))
        self._from_scores(np.zeros((1, len(named))))
        matrix = _correlation_matrix(correlation, len(named))
        matrix = self._normal_correlation(matrix) if pearson else matrix
        try:
            self._set(correlation=read_only(matrix), _factor=np.linalg.cholesky(matrix))
        except np.linalg.LinAlgError:
            raise ContourError(
                f"No joint distribution has the correlations {matrix.round(4).tolist()} of normal "
                "scores: the matrix must be positive definite. Weaken the strongest."
            ) from None

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        return self._from_scores(as_points(z, "normal points", len(self.names)) @ self._factor.T)

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt).

        A value beyond its variable's limits gives ±inf, and NaN for the variables after it.
        """
        return self._decorrelate(self._to_scores(self._states(x)))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states; zero where they are impossible."""
        x = self._states(x)
        scores = self._to_scores(x)
        with np.errstate(all="ignore"):
            copula = (scores**2 - self._decorrelate(scores) ** 2).sum(axis=1) / 2
            margins = sum(f.logpdf(each) for f, each in zip(self._families, x.T, strict=True))
            density = np.exp(copula + margins) / np.diag(self._factor).prod()
        return np.where(np.isfinite(scores).all(axis=1), density, 0)

    def _to_scores(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            pairs = zip(self._families, x.T, strict=True)
            return np.column_stack([family.to_normal(each) for family, each in pairs])

    def _decorrelate(self, scores: Floats) -> Floats:
        z = np.empty(scores.shape)
        for index, row in enumerate(self._factor):
            before = np.where(np.isfinite(z[:, :index]), z[:, :index], np.nan)
            z[:, index] = (scores[:, index] - before @ row[:index]) / row[index]
        return z

    def _from_scores(self, scores: Floats) -> Floats:
        with np.errstate(all="ignore"):
            pairs = zip(self._families, scores.T, strict=True)
            x = np.column_stack([family.from_normal(each) for family, each in pairs])
        if not np.isfinite(x).all():
            row, column = np.argwhere(~np.isfinite(x))[0]
            raise ContourError(
                f"{self.names[column]} is {x[row, column]} at a normal score of "
                f"{scores[row, column]:.3g}. Check the parameters of its distribution."
            )
        return x

    def _normal_correlation(self, wanted: Floats) -> Floats:
        """Solve, pair by pair, for the copula that gives the variables these correlations."""
        from scipy.optimize import brentq

        # With 16 nodes no score exceeds 9.4, which scipy's quantile functions still reach.
        nodes, weights = special.roots_hermitenorm(16)
        first, second = (each.ravel() for each in np.meshgrid(nodes, nodes))
        masses, found = np.outer(weights, weights).ravel(), np.eye(len(wanted))

        def residual(i: int, j: int, rho: float) -> float:
            scores = np.zeros((len(first), len(wanted)))
            scores[:, i], scores[:, j] = first, rho * first + np.sqrt(1 - rho**2) * second
            covariance = np.cov(self._from_scores(scores)[:, [i, j]].T, aweights=masses)
            return covariance[0, 1] / np.sqrt(np.diag(covariance).prod()) - wanted[i, j]

        for i, j in combinations(range(len(wanted)), 2):
            low, high = residual(i, j, -1), residual(i, j, 1)
            if not low < 0 < high:
                raise ContourError(
                    f"The marginals of {self.names[i]} and {self.names[j]} allow correlations "
                    f"between {low + wanted[i, j]:.3f} and {high + wanted[i, j]:.3f}; got "
                    f"{wanted[i, j]:g}."
                )
            found[i, j] = found[j, i] = brentq(partial(residual, i, j), -1, 1)
        return found


def _name_marginals(marginals: object) -> list[tuple[str, Marginal | Variable]]:
    if isinstance(marginals, Mapping):
        return list(marginals.items())
    if not isinstance(marginals, list | tuple):
        raise ContourError(f"Give the marginals as a dict or a list; got {marginals!r}.")
    pairs = zip(default_names(len(marginals)), marginals, strict=True)
    return [(each.name if isinstance(each, Variable) else name, each) for name, each in pairs]


def _correlation_matrix(correlation: ArrayLike, count: int) -> Floats:
    matrix = as_floats(correlation, "correlation")
    if matrix.ndim == 0 and count == 2:
        matrix = np.array([[1, matrix], [matrix, 1]])
    if not (
        matrix.shape == (count, count)
        and np.allclose(matrix, matrix.T)
        and np.allclose(np.diag(matrix), 1)
        and (np.abs(np.triu(matrix, 1)) < 1).all()
    ):
        raise ContourError(
            f"The correlation must be a symmetric {count} × {count} matrix with ones on its "
            f"diagonal and the rest strictly between -1 and 1; got {matrix.tolist()}."
        )
    return matrix


def _as_variable(name: str, marginal: Marginal | Variable) -> Variable | None:
    """Return a marginal by its distribution's name, or None if it is the user's own."""
    from scipy import stats

    if isinstance(marginal, Variable):
        return marginal
    methods = ("ppf", "isf", "logcdf", "logsf", "logpdf")
    # An unfrozen distribution has these too, and would silently take its default parameters.
    unfrozen = any(marginal is each for each in vars(stats).values())
    if unfrozen or not all(hasattr(marginal, method) for method in methods):
        raise ContourError(
            f"The marginal of {name} must be a frozen continuous distribution of scipy.stats, such "
            f"as stats.weibull_min(1.5, scale=2); got a {type(marginal).__name__}."
        )
    kind = getattr(marginal, "dist", marginal)
    family = str(getattr(kind, "name", ""))
    if type(getattr(stats, family, None)) is not type(kind):
        return None
    keys = [*(getattr(kind, "shapes", "") or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(keys, getattr(marginal, "args", ()), strict=False))
    return Variable(name, family, **given, **getattr(marginal, "kwds", {}))


def _frozen_family(variable: Marginal | Variable) -> Family:
    """Return a marginal's family with its parameters filled in."""
    if not isinstance(variable, Variable):
        return family_of(variable)
    try:
        family, rules = compile_variable(variable, [])
    except ContourError as error:
        raise ContourError(f"{error} A marginal cannot depend on another variable.") from None
    numbers = {key: rule({}) if callable(rule) else rule for key, rule in rules.items()}
    if bad := [key for key in family.positive if not np.all(np.greater(numbers[key], 0))]:
        raise ContourError(f"The parameter {bad[0]!r} of {variable.name} must be above zero.")
    maps = (family.from_normal, family.to_normal, family.logpdf)
    from_normal, to_normal, logpdf = (partial(each, **numbers) for each in maps)
    return Family(from_normal, to_normal, logpdf, (), ())
