"""Converting models to and from TOML tables, and reading the catalogue of published models."""

import tomllib
from collections.abc import Iterable
from importlib import resources
from typing import TypeGuard

import numpy as np

from voronoicontour.errors import ContourError, suggestion
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import BuiltInModel, Model
from voronoicontour.models.derived import DirectionalModel, RotatedModel
from voronoicontour.models.hierarchical import HierarchicalModel, Variable
from voronoicontour.models.mixture import GaussianMixture
from voronoicontour.models.nataf import NatafModel

MODEL_FORMAT = 1
_CATALOGUE = resources.files("voronoicontour.models") / "catalogue"
# Each makes another kind of model of the variables than a plain chain.
KINDS = ("mixture", "components", "correlation", "rotation")
_KEYS = ("format", "description", "state_hours", "variables", "data", *KINDS)


def catalogue_names() -> list[str]:
    """Return the names of the models that come with the package."""
    return sorted(f.name.removesuffix(".toml") for f in _CATALOGUE.iterdir() if ".toml" in f.name)


def catalogue_text(name: str) -> str:
    """Return a catalogue model's file."""
    if name not in catalogue_names():
        raise ContourError(
            f"There is no model or file {name!r}.{suggestion(name, catalogue_names())} "
            "`voronoicontour models` lists the catalogue."
        )
    return (_CATALOGUE / f"{name}.toml").read_text(encoding="utf-8")


def parse_table(text: str) -> JsonObject:
    """Read the TOML of a model file."""
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ContourError(
            f"The model is not valid TOML: {error}. Use a decimal point and put formulas in "
            "straight quotes; `voronoicontour models vanem-2012` prints a template."
        ) from None


def check_table(table: JsonObject, extra_keys: Iterable[str] = ()) -> None:
    """Refuse a table of another format, or with keys that would be silently ignored."""
    _check_keys(table, [*_KEYS, *extra_keys], "model")
    if table.get("format", MODEL_FORMAT) != MODEL_FORMAT:
        raise ContourError(
            f"The model has format {table['format']!r}, and this release reads format "
            f"{MODEL_FORMAT}. Write format = {MODEL_FORMAT}, or upgrade if the file is newer."
        )
    if len(kinds := [key for key in KINDS if key in table]) > 1:
        raise ContourError(f"A model cannot have both `{kinds[0]}` and `{kinds[1]}`. Remove one.")
    if not isinstance(table.get("data", {}), dict):
        raise ContourError("`data` must be a [data] section, as `fit` writes it. Remove it.")
    variables = table.get("variables")
    if not isinstance(variables, list) or not all(isinstance(v, dict) for v in variables):
        raise ContourError("The model needs a [[variables]] section for each variable.")
    needed = ["name"] if "mixture" in table else ["name", "distribution"]
    for number, variable in enumerate(variables, 1):
        for key in needed:
            if not isinstance(variable.get(key), str):
                raise ContourError(f'Variable {number} needs a line {key} = "...".')


def model_from_table(table: JsonObject, name: str = "") -> Model:
    """Build the model that a file's table describes."""
    if isinstance(table, dict) and "coefficients" in table:
        raise ContourError(
            "This model has free [coefficients]. Fit it first: "
            "voronoicontour fit DATA --structure FILE -o MODEL."
        )
    check_table(table)
    model = _build_model(table, name)
    note_data(model, table.get("data"))
    return model


def note_data(model: object, data: JsonObject | None) -> None:
    """Keep with a new model its file's [data] section: how the record that it fits was read."""
    if isinstance(model, BuiltInModel):
        model._set(_data=data)


def _build_model(table: JsonObject, name: str) -> Model:
    variables, hours = table["variables"], table.get("state_hours")
    if "mixture" in table:
        return _mixture_from_tables(table["mixture"], variables, hours, name)
    chain = [variable_from(each) for each in variables]
    if "correlation" in table:
        return NatafModel(chain, table["correlation"], state_hours=hours, name=name)
    model = HierarchicalModel(chain, state_hours=hours, name=name)
    if "rotation" in table:
        return _rotated_from_table(model, table["rotation"])
    if "components" not in table:
        return model
    if not _is_text_list(table["components"]):
        raise ContourError('`components` must be two names, as in ["Hx", "Hy"].')
    return DirectionalModel(model, table["components"])


def variable_from(section: JsonObject) -> Variable:
    """Build one variable from its section of a file."""
    if "self" in section:
        raise ContourError(f"{section['name']} has an unknown parameter 'self'. Remove it.")
    return Variable(**section)


def _rotated_from_table(components: HierarchicalModel, section: JsonObject) -> Model:
    _check_keys(section, ("names", "units", "axes", "floor"), "rotation")
    names = section.get("names")
    units = section.get("units", [""] * len(components.names))
    if "axes" not in section or not _is_text_list(names) or not _is_text_list(units):
        raise ContourError('[rotation] needs `axes`, and `names` as in ["Hs", "Te"].')
    return RotatedModel(components, section["axes"], names, units, section.get("floor"))


def _mixture_from_tables(
    parts: object, variables: list[JsonObject], hours: float | None, name: str
) -> Model:
    keys = ("weight", "mean", "covariance")
    for variable in variables:
        _check_keys(variable, ("name", "unit"), "variable of a mixture")
    if not isinstance(parts, list):
        raise ContourError("Write a [[mixture]] section for each component.")
    for part in parts:
        _check_keys(part, keys, "mixture component")
        if len(part) < len(keys):
            raise ContourError(f"Each [[mixture]] section needs: {', '.join(keys)}.")
    weights, means, covariances = ([part[key] for part in parts] for key in keys)
    names, units = [v["name"] for v in variables], [v.get("unit", "") for v in variables]
    return GaussianMixture(
        weights, means, covariances, names=names, units=units, state_hours=hours, name=name
    )


def _is_text_list(value: object) -> TypeGuard[list[str]]:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _check_keys(table: object, allowed: Iterable[str], what: str) -> None:
    known = list(allowed)
    if not isinstance(table, dict):
        raise ContourError(f"A {what} must be a table with the keys: {', '.join(known)}.")
    for key in table:
        if key not in known:
            raise ContourError(
                f"A {what} has no key {key!r}.{suggestion(key, known)} "
                f"Its keys are: {', '.join(known)}."
            )


def model_to_table(model: object) -> JsonObject | None:
    """Return the table of a model's file, or None if the model holds Python code."""
    table, data = _distribution_table(model), getattr(model, "_data", None)
    return table | {"data": data} if table and data else table


def _distribution_table(model: object) -> JsonObject | None:
    if isinstance(model, DirectionalModel):
        polar = model_to_table(model.polar)
        return polar and {**polar, "components": list(model.names)}
    if isinstance(model, RotatedModel):
        chain = model_to_table(model.components)
        rotation = {"names": list(model.names), "units": list(model.units)}
        floor = {} if model.floor is None else {"floor": model.floor}
        return chain and {**chain, "rotation": {**rotation, "axes": model.axes.tolist(), **floor}}
    # A subclass may compute something else than its table says.
    plain = (HierarchicalModel, GaussianMixture, NatafModel)
    if not isinstance(model, plain) or type(model) not in plain:
        return None
    table: JsonObject = {"format": MODEL_FORMAT}
    if model.state_hours is not None:
        table["state_hours"] = model.state_hours
    labels = zip(model.names, model.units, strict=True)
    table["variables"] = [{"name": name, "unit": unit} for name, unit in labels]
    if isinstance(model, GaussianMixture):
        components = zip(model.weights, model.means, model.covariances, strict=True)
        table["mixture"] = [
            {"weight": float(weight), "mean": mean.tolist(), "covariance": covariance.tolist()}
            for weight, mean, covariance in components
        ]
        return table
    if isinstance(model, NatafModel):
        table["correlation"] = model.correlation.tolist()
    variables = model._variables if isinstance(model, NatafModel) else model.variables
    for section, variable in zip(table["variables"], variables, strict=True):
        if variable is None or any(callable(value) for value in variable.parameters.values()):
            return None
        section["distribution"] = variable.distribution
        section |= {key: np.asarray(value).tolist() for key, value in variable.parameters.items()}
    return table
