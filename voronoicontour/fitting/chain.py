"""Fitting the free coefficients of a hierarchical structure, one variable after another."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.fitting import objectives
from voronoicontour.fitting.objectives import TailPlanes, tail_planes
from voronoicontour.fitting.structures import ChainStructure
from voronoicontour.fitting.weighted_sample import Sample, weighted_sd
from voronoicontour.json_types import JsonObject
from voronoicontour.models.distributions import Family, Parameters
from voronoicontour.models.formula import Formula
from voronoicontour.models.hierarchical import Variable, compile_variable
from voronoicontour.models.model_table import variable_from
from voronoicontour.naming import standard_name

LOCATIONS = ("location", "loc")
_PENALTY = 1e3
# Maps coefficients to residuals or to one loss; None where a parameter is invalid.
_Loss = Callable[[Floats], Floats | None]


def variables_of(structure: ChainStructure, units: Mapping[str, str]) -> list[Variable]:
    """Return the variables, coefficients still free; `units` are defaults by standard name."""
    sections = [{k: v for k, v in each.items() if k != "fit"} for each in structure.variables]
    return [variable_from({"unit": units.get(standard_name(s["name"]), "")} | s) for s in sections]


def fit_chain(
    structure: ChainStructure, variables: Sequence[Variable], sample: Sample
) -> tuple[list[Variable], dict[str, float]]:
    """Return the variables with numbers in place of their coefficients, and those numbers."""
    names = [variable.name for variable in variables]
    free = {name: _read_coefficient(name, entry) for name, entry in structure.coefficients.items()}
    if clash := free.keys() & set(names):
        raise ContourError(
            f"{', '.join(clash)} is both a variable and a coefficient. Rename the coefficient."
        )
    fitted: list[Variable] = []
    found: dict[str, float] = {}
    for index, variable in enumerate(variables):
        method, planes = structure.variables[index].get("fit", "mle"), None
        if method == "tail" and variable.name in structure.tail_constrained:
            marginal = None
            if alone := structure.tail_constrained[variable.name]:
                own = fit_chain(alone, variables_of(alone, {}), sample.columns([index]))[0]
                marginal = partial(_from_normal, own)
            so_far = sample.columns(list(range(index + 1)))
            planes = tail_planes(so_far, partial(_from_normal, fitted), marginal)
        earlier = dict(zip(names[:index], sample.values.T, strict=False))
        unfit = {name: each for name, each in free.items() if name not in found}
        found |= _fit_variable(
            variable, method, sample.column(index), earlier, unfit, found, planes
        )
        fitted.append(substitute_coefficients(variable, found))
    if unused := [name for name in free if name not in found]:
        raise ContourError(
            f"No formula uses the coefficient(s) {', '.join(unused)}. Remove them, or correct "
            "their spelling."
        )
    return fitted, found


def _from_normal(variables: Sequence[Variable], z: Floats) -> Floats:
    """Map normals through the start of a chain, which may be too short to be a model."""
    x = np.empty(z.shape)
    known: dict[str, Floats] = {}
    for index, variable in enumerate(variables):
        family, rules = compile_variable(variable, list(known))
        parameters = {key: rule(known) if callable(rule) else rule for key, rule in rules.items()}
        with np.errstate(all="ignore"):
            x[:, index] = known[variable.name] = family.from_normal(z[:, index], **parameters)
    return x


@dataclass(frozen=True)
class Coefficient:
    """A free number of a structure."""

    start: float
    low: float
    high: float


def _read_coefficient(name: str, entry: object) -> Coefficient:
    """Read ``name = start`` or ``name = {start = ..., min = ..., max = ...}``."""
    table: JsonObject = entry if isinstance(entry, dict) else {"start": entry}
    numeric = all(isinstance(value, Real) and value == value for value in table.values())
    if not numeric or not set(table) <= {"start", "min", "max"}:
        raise ContourError(
            f"The coefficient {name} must be a number, or a table of the numbers start, min and "
            f"max; got {entry!r}."
        )
    low, high = float(table.get("min", -np.inf)), float(table.get("max", np.inf))
    middle = (low + high) / 2 if np.isfinite(high - low) else np.clip(1, low + 1, high - 1)
    usual = 1.0 if low < 1 < high else middle
    start = float(table.get("start", usual))
    if not (low <= start <= high and low < high and np.isfinite(start)):
        raise ContourError(
            f"The coefficient {name} needs min < max with its start between them; got {entry!r}."
        )
    return Coefficient(start, low, high)


def _fit_variable(
    variable: Variable,
    method: str,
    sample: Sample,
    earlier: Mapping[str, Floats],
    free: Mapping[str, Coefficient],
    known: Mapping[str, float],
    planes: TailPlanes | None = None,
) -> dict[str, float]:
    """Return the best values of the free coefficients that this variable's formulas use."""
    check_choice("fitting method", method, objectives.METHODS)
    family, rules = compile_variable(variable, [*earlier, *free, *known])
    formulas = {key: rule for key, rule in rules.items() if isinstance(rule, Formula)}
    constants = {key: rule for key, rule in rules.items() if not callable(rule)}
    used = {name for formula in formulas.values() for name in formula.names}
    names = [name for name in free if name in used]
    if not names:
        return {}
    covariates = [values for name, values in earlier.items() if name in used]
    if method == "mle":
        objective = objectives.likelihood(family, sample, covariates)
    elif method == "tail" and not covariates:
        objective = objectives.marginal_tail(family, sample)
    elif method == "tail":
        objective = objectives.conditional_tail(family, sample, covariates, coarse=bool(planes))
    else:
        count = sum(not formula.names.isdisjoint(names) for formula in formulas.values())
        count = max(count, 2) if covariates else count
        objective = objectives.moments(family, sample, covariates, count)
    at_rows = {name: values[objective.rows] for name, values in earlier.items() if name in used}
    at_nodes = dict(zip(earlier, planes.nodes.T, strict=True)) if planes else {}
    x = sample.values
    positive = x.min() >= 0

    def parameters_at(given: Mapping[str, Floats], numbers: Floats) -> Parameters | None:
        values = {**known, **given, **dict(zip(names, numbers, strict=True))}
        parameters = constants | {key: formula(values) for key, formula in formulas.items()}
        return parameters if _parameters_are_valid(family, parameters, positive) else None

    def evaluate(numbers: Floats) -> Floats | None:
        if (parameters := parameters_at(at_rows, numbers)) is None:
            return None
        with np.errstate(all="ignore"):
            result = np.asarray(objective.function(parameters))
            if planes:
                if (parameters := parameters_at(at_nodes, numbers)) is None:
                    return None
                result = np.r_[result, planes.function(family, parameters)]
        return result if np.isfinite(result).all() else None

    limits = [_start_and_bounds(free[n], n, formulas, family, sample, method) for n in names]
    start, low, high = np.array(limits).T
    if (at_start := evaluate(start)) is None:
        raise ContourError(
            f"With the starting values {dict(zip(names, start.tolist(), strict=True))}, "
            f"{variable.name} has an invalid parameter, or cannot take all its values ({x.min():g} "
            f"to {x.max():g}). Give other starting values under [coefficients]."
        )
    if objective.squares:
        # The planes leave long, flat valleys, along which the contour does not move.
        tolerance = 1e-4 if planes else 1e-7
        best, converged = _least_squares(evaluate, at_start, start, low, high, tolerance)
    else:
        best, converged = _minimise(evaluate, float(at_start), start, low, high)
    if not converged:
        warn(
            "unconverged",
            f"The fit of {variable.name} did not converge. Check the diagnostics, or give other "
            "starting values.",
        )
    return dict(zip(names, best.tolist(), strict=True))


def _parameters_are_valid(family: Family, parameters: Parameters, positive: bool) -> bool:
    if any(not np.all(np.greater(parameters[key], 0)) for key in family.positive):
        return False
    return not (positive and np.any(np.less(parameters.get("location", 0), 0)))


def _start_and_bounds(
    coefficient: Coefficient,
    name: str,
    formulas: Mapping[str, Formula],
    family: Family,
    sample: Sample,
    method: str,
) -> tuple[float, float, float]:
    """Return the start and bounds, narrowed where the coefficient is a whole parameter."""
    start, low, high = coefficient.start, coefficient.low, coefficient.high
    # The states of a cell may all be at its top.
    least = (sample.values if sample.high is None else sample.high).min()
    for key in (key for key, formula in formulas.items() if formula.text.strip() == name):
        if key in family.positive:
            low = max(low, 1e-9 * abs(start) or 1e-9)
        if key in LOCATIONS and sample.values.min() >= 0:
            low = max(low, 0.0)
        # Past the smallest value the likelihood is zero.
        if key == "location" and method == "mle":
            size = weighted_sd(sample.values, sample.weights)
            high = min(high, least - 1e-6 * size)
            start = min(start, high - 0.1 * size)
    high = max(high, low + 1e-12)
    return min(max(start, low), high), low, high


def _least_squares(
    evaluate: _Loss, at_start: Floats, start: Floats, low: Floats, high: Floats, tolerance: float
) -> tuple[Floats, bool]:
    from scipy.optimize import least_squares

    invalid = np.full(len(at_start), _PENALTY * (1 + np.abs(at_start).max()))
    # The solver cannot leave a bound on which it starts at zero.
    start = np.where((start == low) & (low == 0), np.minimum(high / 2, 0.01), start)
    sizes = np.where(start != 0, np.abs(start), 1)

    def residuals(scaled: Floats) -> Floats:
        result = evaluate(scaled * sizes)
        return invalid if result is None else result

    result = least_squares(
        residuals, start / sizes, bounds=(low / sizes, high / sizes), ftol=tolerance, max_nfev=500
    )
    return result.x * sizes, result.status > 0


def _minimise(
    evaluate: _Loss, at_start: float, start: Floats, low: Floats, high: Floats
) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    sizes = np.where(start != 0, np.abs(start), np.minimum(high - low, 1))
    bounds = np.column_stack([low, high]) / sizes[:, None]
    invalid = at_start + _PENALTY

    def value(scaled: Floats) -> float:
        result = evaluate(scaled * sizes)
        return invalid if result is None else float(result)

    # A gradient method is quick, but stalls at the wall of invalid parameters; the simplex
    # method walks along it. They take turns until neither gains.
    best, converged = start / sizes, False
    for _ in range(5):
        quick = minimize(value, best, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12})
        best = quick.x if value(quick.x) < value(best) else best
        options = {"maxfev": 60 * len(start), "xatol": 1e-6, "fatol": 1e-9}
        robust = minimize(value, best, method="Nelder-Mead", bounds=bounds, options=options)
        converged, best = value(best) - robust.fun < 1e-6, robust.x
        if converged:
            break
    return best * sizes, converged


def substitute_coefficients(variable: Variable, values: Mapping[str, float]) -> Variable:
    """Return the variable with numbers in place of its coefficients."""

    def number(match: re.Match[str]) -> str:
        if match[0] not in values:
            return match[0]
        text = f"{values[match[0]]:.9g}"
        return f"({text})" if text.startswith("-") else text

    parameters = dict(variable.parameters)
    for key, value in parameters.items():
        if isinstance(value, str) and value.strip() in values:
            parameters[key] = float(f"{values[value.strip()]:.9g}")
        elif isinstance(value, str):
            # A name, but not the e of 1e-3 and not a function.
            parameters[key] = re.sub(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", number, value)
    return Variable(variable.name, variable.distribution, unit=variable.unit, **parameters)
