"""A joint model of a magnitude and its direction, as two Cartesian components."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel, Part
from voronoicontour.models.gridded import GriddedRosenblatt
from voronoicontour.models.hierarchical import HierarchicalModel

_SECTORS = 6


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
