"""Fitting a hierarchical structure, one variable after another."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.fitting.structures import ChainStructure
from voronoicontour.fitting.tail_constraints import tail_planes
from voronoicontour.fitting.variable import fit_variable, read_coefficient, substitute_coefficients
from voronoicontour.fitting.weighted_sample import Sample
from voronoicontour.models.hierarchical import Variable, compile_variable
from voronoicontour.models.model_table import variable_from
from voronoicontour.naming import standard_name


def variables_of(structure: ChainStructure, units: Mapping[str, str]) -> list[Variable]:
    """Return the variables, coefficients still free; `units` are defaults by standard name."""
    sections = [{k: v for k, v in each.items() if k != "fit"} for each in structure.variables]
    return [variable_from({"unit": units.get(standard_name(s["name"]), "")} | s) for s in sections]


def fit_chain(
    structure: ChainStructure, variables: Sequence[Variable], sample: Sample
) -> tuple[list[Variable], dict[str, float]]:
    """Return the variables with numbers in place of their coefficients, and those numbers."""
    names = [variable.name for variable in variables]
    free = {name: read_coefficient(name, entry) for name, entry in structure.coefficients.items()}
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
        found |= fit_variable(variable, method, sample.column(index), earlier, unfit, found, planes)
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
