"""Fitting a hierarchical structure, one variable after another."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.fitting.structures import HELD, Table
from voronoicontour.fitting.tail_constraints import tail_planes
from voronoicontour.fitting.variable import filled_in, fit_variable, read_coefficient
from voronoicontour.fitting.weighted_sample import Sample
from voronoicontour.models.hierarchical import Variable, compile_variable
from voronoicontour.models.model_table import variable_from


def variables_of(table: Table, units: Callable[[str], str] = lambda _: "") -> list[Variable]:
    """Return a structure's variables, their coefficients still free."""
    return [
        variable_from({"unit": units(each["name"])} | {k: v for k, v in each.items() if k != "fit"})
        for each in table["variables"]
    ]


def fit_chain(
    table: Table, variables: Sequence[Variable], sample: Sample
) -> tuple[list[Variable], dict[str, float]]:
    """Return the variables with numbers in place of their coefficients, and those numbers."""
    names = [variable.name for variable in variables]
    free = {name: read_coefficient(name, entry) for name, entry in table["coefficients"].items()}
    if clash := free.keys() & set(names):
        raise ContourError(
            f"{', '.join(clash)} is both a variable and a coefficient. Rename the coefficient."
        )
    held: Mapping[str, Table | None] = table.get(HELD, {})
    done: list[Variable] = []
    found: dict[str, float] = {}
    for index, (variable, section) in enumerate(zip(variables, table["variables"], strict=True)):
        method, planes = section.get("fit", "mle"), None
        if method == "tail" and variable.name in held:
            marginal = None
            if alone := held[variable.name]:
                own = fit_chain(alone, variables_of(alone), sample.columns([index]))[0]
                marginal = partial(_from_normal, own)
            so_far = sample.columns(list(range(index + 1)))
            planes = tail_planes(so_far, partial(_from_normal, done), marginal)
        earlier = dict(zip(names[:index], sample.values.T, strict=False))
        open_ = {name: each for name, each in free.items() if name not in found}
        found |= fit_variable(variable, method, sample.column(index), earlier, open_, found, planes)
        done.append(filled_in(variable, found))
    if unused := [name for name in free if name not in found]:
        raise ContourError(
            f"No formula uses the coefficient(s) {', '.join(unused)}. Remove them, or mend their "
            "spelling."
        )
    return done, found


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
