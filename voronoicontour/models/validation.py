"""Telling a joint model from a sample, and checking that it has the members needed."""

from typing import TypeGuard

from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.models.base import Model
from voronoicontour.models.virocon import ViroconModel, is_virocon


def is_model(source: object) -> TypeGuard[Model]:
    """Tell a model from a sample; virocon's counts as one, but needs `check_model` before use."""
    return callable(getattr(source, "to_physical", None)) or is_virocon(source)


def _has_members(model: object, members: tuple[str, ...]) -> TypeGuard[Model]:
    return all(hasattr(model, member) for member in members)


def check_model(model: object, purpose: str, *needs: str) -> Model:
    """Return the model, adapted if it is virocon's; refuse one that lacks a member in `needs`."""
    if not hasattr(model, "to_physical") and is_virocon(model):
        model = ViroconModel(model)
    members = ("to_physical", "names", *needs)
    if not _has_members(model, members):
        missing = next(member for member in members if not hasattr(model, member))
        raise ContourError(
            f"{purpose} needs a joint model with `{missing}`; got a {type(model).__name__}. "
            "Use load_model(name), or fit_model(record) for data."
        )
    check_dimension(len(model.names))
    return model
