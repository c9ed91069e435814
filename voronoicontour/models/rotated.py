"""A hierarchical model of rotated variables, such as principal components."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, read_only
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel
from voronoicontour.models.hierarchical import HierarchicalModel


class RotatedModel(BuiltInModel):
    """A model of principal components, as `fit_model` gives for ``structure="pca"``.

    Attributes
    ----------
    components : HierarchicalModel
        The joint distribution of the components.
    axes : ndarray, shape (n, n)
        A sea state is the sum of each component times its row.
    floor : float or None
        A lower value is raised to it. The density leaves that mass out.
    """

    components: HierarchicalModel
    axes: Floats
    floor: float | None

    def __init__(
        self,
        components: HierarchicalModel,
        axes: ArrayLike,
        names: Sequence[str],
        units: Sequence[str],
        floor: float | None = None,
    ) -> None:
        self._label(names, units, components.state_hours, components.name)
        axes, count = as_floats(axes, "axes"), len(components.names)
        if len(names) != count or axes.shape != (count, count) or np.linalg.cond(axes) > 1e8:
            raise ContourError(
                f"A rotation of {count} variables needs {count} names and {count} independent axes "
                f"of {count} numbers; got {list(names)} and {axes.tolist()}."
            )
        if floor is not None and as_floats(floor, "floor").ndim:
            raise ContourError(f"The floor must be one number; got {floor!r}.")
        floor = None if floor is None else float(floor)
        self._set(components=components, axes=read_only(axes), floor=floor)

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states, through the components."""
        x = self.components.to_physical(z) @ self.axes
        return x if self.floor is None else np.maximum(x, self.floor)

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals, through the components."""
        return self.components.to_normal(self._states(x) @ np.linalg.inv(self.axes))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states."""
        x = self._states(x)
        density = self.components.pdf(x @ np.linalg.inv(self.axes)) / abs(np.linalg.det(self.axes))
        return density if self.floor is None else density * (x >= self.floor).all(axis=1)
