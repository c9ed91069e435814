"""The checks of a joint model, under their short names."""

from typing import TypeGuard

from voronoicontour.models.base import Model
from voronoicontour.models.sources import check_model, is_distribution

__all__ = ["check_model", "is_model"]


def is_model(source: object) -> TypeGuard[Model]:
    """Tell a model from a sample; it needs `check_model` before use."""
    return is_distribution(source)
