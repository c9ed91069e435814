"""Telling a joint model from a sample, and checking that it has the members needed."""

from typing import Any

from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.models.base import Model


def is_model(source: object) -> bool:
    """Tell a model from a sample."""
    from voronoicontour.models.virocon import is_virocon

    return callable(getattr(source, "to_physical", None)) or is_virocon(source)


def check_model(model: Any, purpose: str, *needs: str) -> Model:
    """Return the model to use, which for virocon's is an adapter; `purpose` uses the `needs`."""
    from voronoicontour.models.virocon import ViroconModel

    if is_model(model) and not hasattr(model, "to_physical"):
        model = ViroconModel(model)
    for member in ("to_physical", "names", *needs):
        if not hasattr(model, member):
            raise ContourError(
                f"{purpose} needs a joint model with `{member}`; got a {type(model).__name__}. "
                "Use load_model(name), or fit_model(record) for data."
            )
    check_dimension(len(model.names))
    return model
