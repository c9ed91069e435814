"""An adapter for virocon's models, recognised by their members so virocon is never imported.

The IFORM contour of a TransformedModel is that of the model inside it, transformed back.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import Floats, as_points
from voronoicontour.errors import ContourError
from voronoicontour.models.base import BuiltInModel

# virocon's quantiles take a probability, whose distance from 1 has four digits left at a normal
# score of 7 (1e-12) and none at 8.3. Beyond 7 a variable goes on in a straight line.
_MAX_SCORE, _STEP = 7.0, 0.5


def is_virocon(source: object) -> bool:
    """Tell a GlobalHierarchicalModel, or a TransformedModel of one."""
    if all(hasattr(type(source), each) for each in ("draw_sample", "marginal_icdf")):
        return hasattr(source, "conditional_on") or is_virocon(getattr(source, "model", None))
    return False


class ViroconModel(BuiltInModel):
    """A virocon model, which has no names, units or state duration of its own."""

    _model: Any
    _inner: "ViroconModel | None"

    def __init__(self, model: Any, names: tuple[str, ...]) -> None:
        self._label(names, None, None, "a virocon model")
        inner = None if hasattr(model, "conditional_on") else ViroconModel(model.model, names)
        self._set(_model=model, _inner=inner)
        for index, earlier in enumerate(getattr(model, "conditional_on", ())):
            if earlier is not None and not 0 <= earlier < index:
                raise ContourError(
                    f"Dimension {index} of the virocon model is conditional on {earlier}. Put its "
                    "distributions in an order in which each depends on an earlier one."
                )

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""
        if self._inner:
            return np.asarray(self._model.inverse(self._inner.to_physical(z)), dtype=float)
        z = as_points(z, "normal points", len(self.names))
        x = np.empty(z.shape)
        for index, scores in enumerate(z.T):
            x[:, index] = self._call(index, "icdf", special.ndtr(scores.clip(max=_MAX_SCORE)), x)
            if (far := scores > _MAX_SCORE).any():
                level = np.full(far.sum(), special.ndtr(_MAX_SCORE - _STEP))
                slope = (x[far, index] - self._call(index, "icdf", level, x[far])) / _STEP
                x[far, index] += slope * (scores[far] - _MAX_SCORE)
            if (bad := np.flatnonzero(~np.isfinite(x[:, index]))).size:
                row = bad[np.argmin(np.square(z[bad]).sum(axis=1))]
                raise ContourError(
                    f"Dimension {index} of the virocon model is {x[row, index]} at z = "
                    f"{z[row].round(2).tolist()}, after {x[row, :index].round(3).tolist()}. Bound "
                    "its dependence functions so that the parameters are valid there."
                )
        return x

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt)."""
        x = self._states(x)
        if self._inner:
            with np.errstate(all="ignore"):
                own = np.asarray(self._model.transform(x), dtype=float)
            z, possible = np.full(x.shape, np.nan), np.isfinite(own).all(axis=1)
            z[possible] = self._inner.to_normal(own[possible])
            return z
        levels = [self._call(index, "cdf", each, x) for index, each in enumerate(x.T)]
        return special.ndtri(np.column_stack(levels))

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states; zero where they are impossible."""
        x = self._states(x)
        density, possible = np.zeros(len(x)), ~np.isnan(self.to_normal(x)).any(axis=1)
        if not possible.any():
            return density
        with np.errstate(all="ignore"):
            density[possible] = self._model.pdf(x[possible])
        # Dependence functions need not hold where an earlier variable cannot be.
        return np.where(np.isnan(density), 0, density)

    def _call(self, index: int, method: str, argument: Floats, x: Floats) -> Floats:
        """Call a method of one variable's distribution, given the variable it depends on."""
        earlier = self._model.conditional_on[index]
        given = {} if earlier is None else {"given": x[:, earlier]}
        with np.errstate(all="ignore"):
            return getattr(self._model.distributions[index], method)(argument, **given)
