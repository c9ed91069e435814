"""The space, planes and measure in which a contour is judged."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.contours.base import metadata, region, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import log_axes, to_log_space
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.records.steepness import SteepnessLimit, steepness_limit

# A contour meets its target if it is within this share of it, beyond the numerical error.
TOLERANCE = 0.01
# A cut is made of chords of the limit, so its corners lie this close to it and not on it.
_ON_THE_CUT = 0.99


@dataclass(frozen=True, eq=False)
class Criterion:
    """How to judge a contour: by the supporting half-spaces of `working_contour`.

    Attributes
    ----------
    logged : tuple of int
        The variables that `working_contour` has in logarithms.
    cut : SteepnessLimit or None
        The steepness at which the contour was cut on request.
    by_total : bool
        Its probability is that of everything outside it.
    counts_storms : bool
        Its probability is a rate of storms, however long each lasts.
    """

    contour: Contour
    working_contour: Contour
    logged: tuple[int, ...]
    cut: SteepnessLimit | None
    by_total: bool
    counts_storms: bool

    def to_working_space(self, states: Floats) -> Floats:
        """Take logarithms of the `logged` variables, raising zeros to a small positive floor."""
        if not self.logged:
            return states
        states = np.array(states)
        for column in (states[:, axis] for axis in self.logged):
            np.maximum(column, column[column > 0].min(initial=1.0) / 2, out=column)
        return to_logs(states, self.logged)

    def to_physical(self, points: Floats) -> Floats:
        """Undo `to_working_space`."""
        return from_logs(points, self.logged)

    def beyond_cut(self, states: Floats) -> Bools:
        """Return which states the contour was asked to leave out, as too steep."""
        return self.cut.ratios(states) > 1 if self.cut else np.zeros(len(states), dtype=bool)

    def on_cut(self, points: Floats) -> Bools:
        """Return which points, in working space, lie on the steepness cut."""
        if self.cut is None:
            return np.zeros(len(points), dtype=bool)
        return self.cut.ratios(self.to_physical(points)) > _ON_THE_CUT

    def is_judged(self, normals: Floats) -> Bools:
        """Return which of (M, n) directions count: those whose plane the cut did not move."""
        if self.cut is None:
            return np.ones(len(normals), dtype=bool)
        return ~self.on_cut(region(self.working_contour).furthest(normals))

    def judges_hollow(self, hollow: FailureRegion) -> bool:
        """Whether a hollow counts; those that logarithms or the cut made do not."""
        return not self.logged and bool(self.on_cut(hollow.segment).mean() < 0.5)


def criterion_of(contour: Contour) -> Criterion:
    """Read the criterion from the contour's method and metadata."""
    facts = metadata(contour)
    return Criterion(
        contour,
        to_log_space(contour),
        log_axes(contour),
        steepness_limit(contour.names, contour.units) if facts.cut else None,
        contour.method in ("isorm", "highest-density") and facts.label != "convex",
        facts.counts_storms,
    )


def with_events(contour: Contour, events: str | None, model: str | None) -> Contour:
    """Say what the return period counts, for a contour whose file does not."""
    if events is None:
        return contour
    check_choice("events", events, ("states", "storms"))
    own = "storms" if metadata(contour).counts_storms else "states"
    if events == own:
        return contour
    if contour.method != "imported":
        raise ContourError(f"This contour was built to count {own}. Leave out --events.")
    if model is not None:
        raise ContourError("A model has no storms to count. Use --events storms with --data alone.")
    return with_metadata(contour, events=events)
