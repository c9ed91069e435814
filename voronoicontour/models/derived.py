"""Models of other coordinates than a chain's own: rotated ones, or a vector's components."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_floats, read_only
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel, Part
from voronoicontour.models.gridded import GriddedRosenblatt
from voronoicontour.models.hierarchical import HierarchicalModel

_SECTORS = 6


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


class DirectionalModel(BuiltInModel):
    """The components r·cos θ and r·sin θ of a model of an angle θ and then a magnitude r.

    A contour in (θ, r) would bound the direction, which means nothing for a structure.
    `load_model` gives one for a file with `components`.

    Attributes
    ----------
    polar : HierarchicalModel
        The joint distribution of θ and r.
    """

    polar: HierarchicalModel

    def __init__(self, polar: HierarchicalModel, names: Sequence[str]) -> None:
        if len(polar.names) != 2 or len(names) != 2:
            raise ContourError(
                "`components` takes two names, for a model of two variables: the angle in "
                f"radians, then the magnitude. Got {list(names)} for {list(polar.names)}."
            )
        self._label(names, [polar.units[1]] * 2, polar.state_hours, polar.name)
        self._set(polar=polar)
        angles = polar.to_physical([[-8.0, 0.0], [8.0, 0.0]])[:, 0]
        if angles[0] < 0 or angles[1] > 2 * np.pi + 1e-3:
            raise ContourError(
                f"The angle {polar.names[0]} runs from {angles[0]:.3g} to {angles[1]:.3g}, but "
                "must be in radians from 0 to 2π. Use the von_mises_mixture distribution."
            )

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, 2) independent standard normals to components (numerical inverse Rosenblatt)."""
        return self._rosenblatt.to_physical(z)

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, 2) components to independent standard normals (numerical Rosenblatt)."""
        return self._rosenblatt.to_normal(self._states(x))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density of (N, 2) components."""
        x = self._states(x)
        angle, magnitude = np.arctan2(x[:, 1], x[:, 0]) % (2 * np.pi), np.hypot(*x.T)
        return self.polar.pdf(np.column_stack([angle, magnitude])) / np.maximum(magnitude, 1e-300)

    @cached_property
    def _rosenblatt(self) -> GriddedRosenblatt:
        return GriddedRosenblatt(self, first=0, radius=9.0)

    def _from_sector(self, start: float, share: float, z: Floats) -> Floats:
        level = np.clip(start + share * special.ndtr(z[:, 0]), 1e-300, 1 - 1e-16)
        polar_z = np.column_stack([special.ndtri(level), z[:, 1]])
        angle, magnitude = self.polar.to_physical(polar_z).T
        return np.column_stack([magnitude * np.cos(angle), magnitude * np.sin(angle)])

    def _smooth_parts(self) -> list[Part]:
        """Split by sector: in one piece, a rare direction is a sliver of normal space."""
        edges = np.column_stack([np.linspace(0, 2 * np.pi, _SECTORS + 1), np.ones(_SECTORS + 1)])
        levels = special.ndtr(self.polar.to_normal(edges)[:, 0])
        levels[[0, -1]] = 0, 1
        sectors = [(start, end - start) for start, end in pairwise(levels) if end > start]
        return [(share, partial(self._from_sector, start, share)) for start, share in sectors]
