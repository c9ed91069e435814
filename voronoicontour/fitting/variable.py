"""Fitting the free coefficients of one variable of a structure."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.fitting import objectives
from voronoicontour.fitting.tail_constraints import Planes
from voronoicontour.fitting.weighted_sample import Sample, spread
from voronoicontour.models.distributions import Family
from voronoicontour.models.formula import Formula
from voronoicontour.models.hierarchical import Variable, compile_variable

LOCATIONS = ("location", "loc")
_PENALTY = 1e3


@dataclass(frozen=True)
class Coefficient:
    """A free number of a structure."""

    start: float
    low: float
    high: float


def read_coefficient(name: str, entry: Any) -> Coefficient:
    """Read ``name = start`` or ``name = {start = ..., min = ..., max = ...}``."""
    table = entry if isinstance(entry, dict) else {"start": entry}
    if not set(table) <= {"start", "min", "max"} or not all(
        isinstance(v, Real) and v == v for v in table.values()
    ):
        raise ContourError(
            f"The coefficient {name} must be a number, or a table of the numbers start, min and "
            f"max; got {entry!r}."
        )
    low, high = float(table.get("min", -np.inf)), float(table.get("max", np.inf))
    usual = (
        1.0
        if low < 1 < high
        else (low + high) / 2
        if np.isfinite(high - low)
        else np.clip(1, low + 1, high - 1)
    )
    start = float(table.get("start", usual))
    if not (low <= start <= high and low < high and np.isfinite(start)):
        raise ContourError(
            f"The coefficient {name} needs min < max with its start between them; got {entry!r}."
        )
    return Coefficient(start, low, high)


def fit_variable(
    variable: Variable,
    method: str,
    sample: Sample,
    earlier: Mapping[str, Floats],
    free: Mapping[str, Coefficient],
    known: Mapping[str, float],
    planes: Planes | None = None,
) -> dict[str, float]:
    """Return the best values of the free coefficients that this variable's formulas use."""
    check_choice("fitting method", method, objectives.METHODS)
    family, rules = compile_variable(variable, [*earlier, *free, *known])
    formulas = {key: rule for key, rule in rules.items() if isinstance(rule, Formula)}
    used = {name for formula in formulas.values() for name in formula.names}
    names = [name for name in free if name in used]
    if not names:
        return {}
    covariates = [values for name, values in earlier.items() if name in used]
    if method == "mle":
        objective = objectives.likelihood(family, sample, covariates)
    elif method == "tail":
        objective = objectives.tail_quantiles(family, sample, covariates, coarse=bool(planes))
    else:
        count = sum(not formula.names.isdisjoint(names) for formula in formulas.values())
        objective = objectives.moments(
            family, sample, covariates, max(count, 2) if covariates else count
        )
    at_rows = {name: values[objective.rows] for name, values in earlier.items() if name in used}
    at_nodes = dict(zip(earlier, planes.nodes.T, strict=True)) if planes else {}
    x = sample.values
    positive = x.min() >= 0

    def parameters_at(given: Mapping[str, Floats], numbers: Floats) -> dict[str, Any] | None:
        values = {**known, **given, **dict(zip(names, numbers, strict=True))}
        parameters = rules | {key: formula(values) for key, formula in formulas.items()}
        return parameters if _allowed(family, parameters, positive) else None

    def evaluate(numbers: Floats) -> Any:
        if (parameters := parameters_at(at_rows, numbers)) is None:
            return None
        with np.errstate(all="ignore"):
            result = objective.function(parameters)
            if planes:
                if (parameters := parameters_at(at_nodes, numbers)) is None:
                    return None
                result = np.r_[result, planes.function(family, parameters)]
        return result if np.isfinite(result).all() else None

    start, low, high = np.array(
        [_limits(free[name], name, formulas, family, sample, method) for name in names]
    ).T
    if evaluate(start) is None:
        raise ContourError(
            f"With the starting values {dict(zip(names, start.tolist(), strict=True))}, "
            f"{variable.name} has an "
            f"invalid parameter, or cannot take all its values ({x.min():g} to {x.max():g}). "
            "Give other starts under [coefficients]."
        )
    if objective.squares:
        # The planes leave long, flat valleys, along which the contour does not move.
        best, settled = _least_squares(evaluate, start, low, high, 1e-4 if planes else 1e-7)
    else:
        best, settled = _minimum(evaluate, start, low, high)
    if not settled:
        warn(
            f"The fit of {variable.name} did not converge. Check the diagnostics, or give other "
            "starting values."
        )
    return dict(zip(names, best.tolist(), strict=True))


def _allowed(family: Family, parameters: Mapping[str, Any], positive: bool) -> bool:
    if any(not np.all(parameters[key] > 0) for key in family.positive):
        return False
    return not (positive and "location" in parameters and np.any(parameters["location"] < 0))


def _limits(
    coefficient: Coefficient,
    name: str,
    formulas: Mapping[str, Formula],
    family: Family,
    sample: Sample,
    method: str,
) -> tuple[float, float, float]:
    """Narrow the user's bounds where the coefficient is a whole parameter."""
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
            size = spread(sample.values, sample.weights)
            high = min(high, least - 1e-6 * size)
            start = min(start, high - 0.1 * size)
    high = max(high, low + 1e-12)
    return min(max(start, low), high), low, high


def _least_squares(
    evaluate: Any, start: Floats, low: Floats, high: Floats, tolerance: float
) -> tuple[Floats, bool]:
    from scipy.optimize import least_squares

    first = evaluate(start)
    invalid = np.full(len(first), _PENALTY * (1 + np.abs(first).max()))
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


def _minimum(evaluate: Any, start: Floats, low: Floats, high: Floats) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    sizes = np.where(start != 0, np.abs(start), np.minimum(high - low, 1))
    bounds = np.column_stack([low, high]) / sizes[:, None]
    invalid = evaluate(start) + _PENALTY

    def value(scaled: Floats) -> float:
        result = evaluate(scaled * sizes)
        return invalid if result is None else result

    # A gradient method is quick, but stalls at the wall of invalid parameters; the simplex
    # method walks along it. They take turns until neither gains.
    best, settled = start / sizes, False
    for _ in range(5):
        quick = minimize(value, best, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-12})
        best = quick.x if value(quick.x) < value(best) else best
        options = {"maxfev": 60 * len(start), "xatol": 1e-6, "fatol": 1e-9}
        robust = minimize(value, best, method="Nelder-Mead", bounds=bounds, options=options)
        settled, best = value(best) - robust.fun < 1e-6, robust.x
        if settled:
            break
    return best * sizes, settled


def filled_in(variable: Variable, values: Mapping[str, float]) -> Variable:
    """Return the variable with numbers in place of its coefficients."""

    def number(match: re.Match[str]) -> str:
        if match[0] not in values:
            return match[0]
        text = f"{values[match[0]]:.9g}"
        return f"({text})" if text.startswith("-") else text

    parameters = dict(variable.parameters)
    for key, value in parameters.items():
        if isinstance(value, str):
            whole = values.get(value.strip())
            # A name, but not the e of 1e-3 and not a function.
            parameters[key] = (
                float(f"{whole:.9g}")
                if whole is not None
                else re.sub(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", number, value)
            )
    return Variable(variable.name, variable.distribution, unit=variable.unit, **parameters)
