"""The space, planes and measure in which a contour is judged, its sides, and its calm states."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from voronoicontour.arrays import Bools, Floats, unit
from voronoicontour.contours.base import metadata, region, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import log_axes, to_log_space
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.geometry.cells.logarithms import from_logs, to_logs
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.naming import PERIODS, default_names, normalise_name, standard_name
from voronoicontour.records.steepness import SteepnessLimit, steepness_limit

# A contour meets its target if it is within this share of it, beyond the numerical error.
TOLERANCE = 0.01
# A cut is made of chords of the limit, so its corners lie this close to it and not on it.
_ON_THE_CUT = 0.99
TOP, STEEP, LONG, WIND = "on top", "on the steep side", "at long periods", "in wind"
EVERYWHERE = "outside it"
# Instruments round, and models bend, in the lowest few per cent of a load.
_FLOOR = 0.05
# A plane tilted past this slope, with the contour drawn in a square, has left the top.
_TILT = 0.5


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


def variable_role(name: str) -> str:
    """Return "height", "period", "wind", "current" or "other"."""
    standard, plain = standard_name(name), normalise_name(name)
    if standard == "Hs":
        return "height"
    if standard in PERIODS or re.fullmatch(r"te|tm\d*|t|.*period.*", plain):
        return "period"
    if "dir" in plain:
        return "other"
    if standard in ("U10", "Uhub") or "wind" in plain:
        return "wind"
    return "current" if "current" in plain else "other"


@dataclass(frozen=True, eq=False)
class Sides:
    """Names the parts of a contour whose variables span `sizes`.

    A state is calm if no load (any variable but a period) is above its median. Where no variable
    is known to be a height, a wind or a current, low values may be the dangerous ones, and
    nothing is calm.
    """

    names: tuple[str, ...]
    roles: list[str]
    sizes: Floats
    medians: Floats
    floors: Floats

    def calm(self, states: Floats) -> Bools:
        # Column by column is several times quicker than a reduction along such short rows.
        return reduce(np.logical_and, map(np.less_equal, states.T, self.medians))

    def raise_to_floors(self, states: Floats) -> Floats:
        """Return the states with each load raised off its floor, as a wind of zero must be."""
        return np.maximum(states, self.floors)

    def calm_planes(self, normals: Floats, points: Floats) -> Bools:
        """Return which planes calm states exceed, given each plane's most likely point."""
        facing = normals * self.sizes
        # A floor faces down its own variable more than it faces any other way.
        down = facing <= -np.abs(facing).max(axis=1, keepdims=True)
        return self.calm(points) | (down & (points < self.floors)).any(axis=1)

    def name(self, normal: Floats) -> str:
        """Return the side that a plane with this outward normal is on."""
        facing, roles = normal * self.sizes, self.roles
        most = int(facing.argmax())
        periods = [axis for axis, kind in enumerate(roles) if kind == "period"]
        if periods and "height" in roles and facing[periods].min() < -_TILT * facing[most]:
            height = facing[roles.index("height")]
            if height >= facing[most] or facing[periods].min() <= -np.abs(facing).max():
                return STEEP
        if facing[most] < -facing.min():
            return f"at low {self.names[int(facing.argmin())]}"
        named = {"height": TOP, "period": LONG, "wind": WIND}
        return named.get(roles[most], f"at high {self.names[most]}")

    def name_hollow(self, normals: Floats) -> str:
        """Return the side of a failure region that has these inward normals."""
        return f"in a hollow {self.name(unit(normals * self.sizes).mean(axis=0) / self.sizes)}"


def sides_of(criterion: Criterion, source_names: Sequence[str], typical: Floats) -> Sides:
    """Return a contour's sides, given ordinary states; one with no names borrows its source's."""
    names = criterion.contour.names
    names = tuple(source_names) if names == default_names(len(names)) else names
    floors, medians = np.quantile(typical[:: 1 + len(typical) // 20_000], [_FLOOR, 0.5], axis=0)
    roles = [variable_role(name) for name in names]
    loads = np.isin(roles, ("height", "wind", "current"))
    medians = np.where(np.isin(roles, "period"), np.inf, medians)
    medians, floors = np.where(loads.any(), medians, -np.inf), np.where(loads, floors, -np.inf)
    return Sides(names, roles, np.ptp(criterion.working_contour.bounds, axis=0), medians, floors)
