"""What a contour's probability refers to, and so how it is to be judged."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.contours.contour import Contour


@dataclass(frozen=True, eq=False)
class Promise:
    """A contour, and the `shape` whose supporting half-spaces it answers for.

    Attributes
    ----------
    by_total : bool
        Its probability is that of everything outside it.
    counts_storms : bool
        Its probability is a rate of storms, however long each lasts.
    """

    contour: Contour
    shape: Contour
    by_total: bool
    counts_storms: bool

    def placed(self, states: Floats) -> Floats:
        """Return states in the coordinates of `shape`."""
        return states

    def beyond_cut(self, states: Floats) -> Bools:
        """Return which states the contour was asked to leave out, as too steep."""
        return np.zeros(len(states), dtype=bool)


def promise_of(contour: Contour) -> Promise:
    """Read the promise from the contour's method and provenance."""
    provenance = contour.provenance
    return Promise(
        contour,
        contour,
        contour.method in ("isorm", "highest-density") and provenance.get("label") != "convex",
        (provenance.get("options") or {}).get("estimator") == "peaks",
    )
