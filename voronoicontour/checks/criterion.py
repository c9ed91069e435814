"""What a contour's probability refers to, and so how it is to be judged."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import log_axes, to_log_space
from voronoicontour.contours.steepness import SteepnessLimit, steepness_limit
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs

# A cut is made of chords of the limit, so its corners lie this close to it and not on it.
_ON_THE_CUT = 0.99


@dataclass(frozen=True, eq=False)
class Criterion:
    """A contour, and the `shape` whose supporting half-spaces it answers for.

    Attributes
    ----------
    logged : tuple of int
        The variables that `shape` has in logarithms.
    cut : Limit or None
        The steepness at which the contour was cut on request.
    by_total : bool
        Its probability is that of everything outside it.
    counts_storms : bool
        Its probability is a rate of storms, however long each lasts.
    """

    contour: Contour
    shape: Contour
    logged: tuple[int, ...]
    cut: SteepnessLimit | None
    by_total: bool
    counts_storms: bool

    def placed(self, states: Floats) -> Floats:
        """Return states in the coordinates of `shape`; a zero goes just under the least value."""
        if not self.logged:
            return states
        states = np.array(states)
        for column in (states[:, axis] for axis in self.logged):
            np.maximum(column, column[column > 0].min(initial=1.0) / 2, out=column)
        return to_logs(states, self.logged)

    def shown(self, points: Floats) -> Floats:
        """Undo `placed`."""
        return from_logs(points, self.logged)

    def beyond_cut(self, states: Floats) -> Bools:
        """Return which states the contour was asked to leave out, as too steep."""
        return self.cut.ratios(states) > 1 if self.cut else np.zeros(len(states), dtype=bool)

    def on_cut(self, points: Floats) -> Bools:
        """Return which points of `shape` the cut put there."""
        if self.cut is None:
            return np.zeros(len(points), dtype=bool)
        return self.cut.ratios(self.shown(points)) > _ON_THE_CUT

    def answers_for(self, normals: Floats) -> Bools:
        """Return which supporting planes the cut did not move."""
        if self.cut is None:
            return np.ones(len(normals), dtype=bool)
        return ~self.on_cut(region(self.shape).furthest(normals))


def criterion_of(contour: Contour) -> Criterion:
    """Read the promise from the contour's method and metadata."""
    known = metadata(contour)
    return Criterion(
        contour,
        to_log_space(contour),
        log_axes(contour),
        steepness_limit(contour.names, contour.units) if known.cut else None,
        contour.method in ("isorm", "highest-density") and known.label != "convex",
        known.estimator == "peaks",
    )
