"""Hierarchical models: distributions whose parameters may depend on earlier variables."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, as_points
from voronoicontour.errors import ContourError, suggestion
from voronoicontour.models.base import BuiltInModel
from voronoicontour.models.distributions import Family, Parameters, find_family
from voronoicontour.models.formula import Formula, parse_formula

# A number, a formula, a function of earlier variables, or a list for a mixture.
Parameter = float | str | Callable[..., ArrayLike] | Sequence[float]


@dataclass(frozen=True, init=False)
class Variable:
    """One variable of a `HierarchicalModel`, with its marginal or conditional distribution.

    Parameters
    ----------
    name : str
        The name by which later variables' formulas refer to it, such as ``"Hs"``.
    distribution : str
        ``weibull``, ``exponentiated_weibull``, ``lognormal``, ``normal``, ``von_mises_mixture``
        or the name of a continuous scipy distribution.
    unit : str, optional
        Such as ``"m"``.
    **parameters : float, str or callable
        A number, a formula of earlier variables, or a function whose arguments are named after
        earlier variables, such as ``lambda Hs: 0.1 + Hs**0.2``.
    """

    name: str
    distribution: str
    unit: str
    parameters: Mapping[str, Parameter]

    def __init__(
        self, name: str, distribution: str, *, unit: str = "", **parameters: Parameter
    ) -> None:
        for key, value in (("name", name), ("distribution", distribution), ("unit", unit)):
            if not isinstance(value, str):
                raise ContourError(f"A variable's {key} must be text; got {value!r}.")
            object.__setattr__(self, key, value)
        object.__setattr__(self, "parameters", parameters)

    def _law(self) -> str:
        """Return the distribution and its parameters, for a model's table in a notebook."""
        shown = {
            key: "a function"
            if callable(value)
            else f"{value:.4g}"
            if isinstance(value, float)
            else value
            for key, value in self.parameters.items()
        }
        return "; ".join([self.distribution, *(f"{key} = {text}" for key, text in shown.items())])


@dataclass(frozen=True)
class _Function:
    """A user's callable, given the earlier variables that its arguments name."""

    function: Callable[..., ArrayLike]
    names: tuple[str, ...]

    def __call__(self, values: Mapping[str, Floats]) -> ArrayLike:
        with np.errstate(all="ignore"):
            return self.function(*(values[name] for name in self.names))


# A checked parameter: a constant, or a function of the earlier variables.
Rule = float | tuple[float, ...] | Formula | _Function


class HierarchicalModel(BuiltInModel):
    """A joint distribution written as marginal × conditional × conditional ...

    Parameters
    ----------
    variables : sequence of Variable
        In order: each may depend on those before it.
    state_hours : float, optional
        Duration of one sea state in hours, which a return period needs.
    name : str, optional
        A name for summaries and legends.

    Attributes
    ----------
    variables : tuple of Variable
        As given.
    names, units : tuple of str
        Those of the variables, in order.
    """

    variables: tuple[Variable, ...]
    _links: tuple[tuple[Family, dict[str, Rule]], ...]

    def __init__(
        self, variables: Sequence[Variable], *, state_hours: float | None = None, name: str = ""
    ) -> None:
        if not all(isinstance(each, Variable) for each in variables):
            raise ContourError("A hierarchical model takes a list of Variable objects.")
        self._label([v.name for v in variables], [v.unit for v in variables], state_hours, name)
        links = tuple(compile_variable(each, self.names[:i]) for i, each in enumerate(variables))
        self._set(variables=tuple(variables), _links=links)
        # Fail now, not in the middle of a job, if the model is wrong even at its median.
        self.to_physical(np.zeros(len(variables)))

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        z = as_points(z, "normal points", len(self.names))
        x = np.empty(z.shape, order="F")
        for index, (family, _) in enumerate(self._links):
            parameters = self._parameters(index, x)
            with np.errstate(all="ignore"):
                x[:, index] = family.from_normal(z[:, index], **parameters)
            if (bad := np.flatnonzero(~np.isfinite(x[:, index]))).size:
                row = bad[0]
                shown = {k: np.broadcast_to(v, len(z))[row].item() for k, v in parameters.items()}
                raise ContourError(
                    f"{self.names[index]} is {x[row, index]} at z = {z[row, index]:.3g} with the "
                    f"parameters {shown}. Check them against the "
                    f"{self.variables[index].distribution} distribution."
                )
        return x

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt).

        A value beyond its variable's limits gives ±inf, and NaN for the variables after it.
        """
        x = self._states(x)
        z = np.full(x.shape, np.nan)
        rows = np.arange(len(x))
        for index, (family, _) in enumerate(self._links):
            parameters = self._parameters(index, x[rows])
            with np.errstate(all="ignore"):
                z[rows, index] = family.to_normal(x[rows, index], **parameters)
            rows = rows[np.isfinite(z[rows, index])]
        return z

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states; zero where they are impossible."""
        x = self._states(x)
        density = np.zeros(len(x))
        rows, log_density = np.arange(len(x)), np.zeros(len(x))
        with np.errstate(all="ignore"):
            for index, (family, _) in enumerate(self._links):
                log_density += family.logpdf(x[:, index], **self._parameters(index, x))
                # Formulas need not hold where an earlier variable cannot be.
                possible = log_density > -745
                if not possible.all():
                    x, rows, log_density = x[possible], rows[possible], log_density[possible]
            density[rows] = np.exp(log_density)
        return density

    def _parameters(self, index: int, x: Floats) -> Parameters:
        """Evaluate one variable's parameters given the earlier columns of x, and check them."""
        family, rules = self._links[index]
        earlier = dict(zip(self.names[:index], x.T, strict=False))

        def evaluate(key: str, rule: Formula | _Function) -> Floats:
            what = f"The parameter {key!r} of {self.names[index]}"
            value = np.asarray(rule(earlier), dtype=float)
            if value.shape not in ((), (len(x),)):
                raise ContourError(
                    f"{what} must give one number for each row; got shape {value.shape}."
                )
            valid = np.isfinite(value) & (value > 0 if key in family.positive else True)
            if valid.all() or not len(x):
                return value
            rows = np.flatnonzero(~np.broadcast_to(valid, len(x)))
            # The mildest failing state shows best where the formula stops being valid.
            given = [earlier[name] for name in sorted(rule.names)]
            row = rows[np.argmin(np.abs(given[0][rows]))] if given else 0
            where = ", ".join(f"{n} = {earlier[n][row]:.5g}" for n in sorted(rule.names))
            raise ContourError(
                f"{what} is {np.broadcast_to(value, len(x))[row]:.4g}"
                f"{' at ' + where if where else ''}, but must be "
                f"{'above zero' if key in family.positive else 'finite'}. Change its formula "
                "so that it holds there too, for example with max(..., 0.01)."
            )

        return {key: evaluate(key, rule) if callable(rule) else rule for key, rule in rules.items()}


def compile_variable(variable: Variable, earlier: Sequence[str]) -> tuple[Family, dict[str, Rule]]:
    """Return the family and each parameter's checked rule; formulas may use `earlier` names."""
    family = find_family(variable.distribution)
    allowed = [*family.required, *family.defaults]
    takes = f"The {variable.distribution} distribution takes: {', '.join(allowed)}."
    for key in variable.parameters:
        if key not in allowed:
            hint = suggestion(key, allowed)
            raise ContourError(f"{variable.name} has an unknown parameter {key!r}.{hint} {takes}")
    for key in family.required:
        if key not in variable.parameters:
            raise ContourError(f"{variable.name} lacks the parameter {key!r}. {takes}")
    rules = {}
    for key, value in {**family.defaults, **variable.parameters}.items():
        try:
            rules[key] = _compile_rule(value, earlier, key in family.positive, family.listed)
        except ContourError as error:
            raise ContourError(f"The parameter {key!r} of {variable.name}: {error}") from None
    lists = {key: rule for key, rule in rules.items() if isinstance(rule, tuple)}
    if lists and (len(set(map(len, lists.values()))) != 1 or abs(sum(lists["weights"]) - 1) > 1e-6):
        raise ContourError(
            f"The lists of {variable.name} must be equally long, with weights that sum to 1."
        )
    return family, rules


def _compile_rule(value: object, earlier: Sequence[str], positive: bool, listed: bool) -> Rule:
    if not listed and isinstance(value, str):
        return parse_formula(value, earlier)
    if not listed and callable(value):
        arguments = inspect.signature(value).parameters.values()
        names = tuple(each.name for each in arguments if each.default is each.empty)
        if set(names) <= set(earlier):
            return _Function(value, names)
        if len(names) == len(earlier) == 1:
            return _Function(value, tuple(earlier))
        raise ContourError(
            f"name the function's arguments {list(names)} after earlier variables: {list(earlier)}."
        )
    if not isinstance(value, list | tuple | np.ndarray if listed else Real) or value is True:
        raise ContourError(
            f"give {'a list of numbers' if listed else 'a number or a formula'}, not {value!r}."
        )
    numbers = as_floats(value, "value")
    if numbers.ndim != listed or (positive and not (numbers > 0).all()):
        raise ContourError(f"it must be {'above zero' if positive else 'flat'}; got {value!r}.")
    return tuple(numbers.tolist()) if listed else float(numbers)
