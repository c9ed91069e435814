"""The `Scene` that figures, the report and the window draw, with its colours and axis order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from voronoicontour.arrays import Bools, Floats, Ints, random_generator
from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.hollows import ConcaveSegment
from voronoicontour.climate.climate import Climate
from voronoicontour.contours.base import metadata
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.methods.analytic import AnalyticContour
from voronoicontour.contours.summary import short_label, with_unit
from voronoicontour.design.time_dependence import Adjustment, ReturnPeriods
from voronoicontour.errors import Caution, ContourError
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.naming import (
    PERIODS,
    assumed_unit,
    default_names,
    match_variables,
    standard_name,
)
from voronoicontour.records.record import Record
from voronoicontour.summary import Summary
from voronoicontour.view.labels import printable_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.typing import ColorType

    from voronoicontour.geometry.shapes import Shape
    from voronoicontour.models.sources import Distribution

    Geometric = Cell | AnalyticContour | ConcaveSegment | FailureRegion | Shape
    Result = Contour | Assessment | Band | Adjustment | ReturnPeriods | Diagnostics | Geometric
    Drawable = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result] | None]
    StatesOrModel: TypeAlias = Record | Climate | pd.DataFrame | ArrayLike | Distribution

# Okabe and Ito's colours, which stay apart for colour-blind readers, and then some of Tol's.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#664400"),
)
ALERT, GREY, DOTS = "#D55E00", "#8a8f98", "#5b6270"
# Failure regions are told apart by these; any further ones are grey, and share a legend entry.
_REGION_COLOURS = (ALERT, "#CC79A7", "#009E73", "#E69F00", "#882255", "#999933")
Beside = AnalyticContour | ConcaveSegment | FailureRegion
# The states to draw, as (inside some contour, outside all); None if there are none.
States = tuple[Floats, Floats] | None


@dataclass
class Part:
    """An analytic contour or a hollow, and how it is drawn."""

    thing: Beside
    # Where each of the scene's variables is among its own.
    columns: list[int] = field(default_factory=list)
    # The number of contours that were listed before it.
    place: int = 0
    colour: ColorType = ALERT
    label: str = ""
    style: Mapping[str, object] = field(default_factory=dict)

    @property
    def is_contour(self) -> bool:
        return isinstance(self.thing, AnalyticContour)


class Shown(NamedTuple):
    """The variables of what some axes already show, and which of them are along x, y and z."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    axes: tuple[int, ...]


@dataclass
class Scene:
    """Contours of the same variables, and whatever is drawn with them.

    `states` are in the order of `names`; `simulated` says that they were drawn at random.
    """

    contours: list[Contour] = field(default_factory=list)
    states: Floats | None = None
    simulated: bool = False
    times: NDArray[np.datetime64] | None = None
    bands: list[Band] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)
    periods: list[ReturnPeriods] = field(default_factory=list)
    diagnostics: Diagnostics | None = None
    construction: bool = False
    gaps: bool = False
    # The contours that are bare cells, whose Delaunay triangulations are drawn.
    triangulated: list[int] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    # By default the first contour's; empty if nothing in the scene is drawn in its variables.
    names: tuple[str, ...] = ()
    stated_units: tuple[str, ...] = ()
    states_label: str = "states"
    # The variables along x, y and perhaps z, if only that one panel is wanted.
    chosen: tuple[int, ...] = ()
    # Matplotlib's properties of the contours' lines.
    style: Mapping[str, object] = field(default_factory=dict)
    # The caller's colour and legend label for each contour; empty for the defaults.
    colours: Sequence[ColorType] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    # For the report only.
    reading: Summary | None = None
    warnings: list[Caution] = field(default_factory=list)
    command: str = ""
    model_text: str = ""

    def __post_init__(self) -> None:
        if self.contours and not self.names:
            self.names, self.stated_units = self.contours[0].names, self.contours[0].units

    @property
    def labels(self) -> list[str]:
        return [axis_label(n, u) for n, u in zip(self.names, self.stated_units, strict=True)]

    @property
    def units(self) -> list[str]:
        return [
            u or assumed_unit(n, "") for n, u in zip(self.names, self.stated_units, strict=True)
        ]

    @property
    def legend(self) -> list[str]:
        """A name for each contour, with as much as it takes to tell them apart."""
        names = self.captions or [legend_label(contour) for contour in self.contours]
        sources = [metadata(contour).source or "" for contour in self.contours]
        if not self.captions and len(set(sources) - {""}) > 1:
            names = [
                name if source in name else f"{name}, {source}"
                for name, source in zip(names, sources, strict=True)
            ]
        if not self.captions and len(set(names)) < len(names):
            names = [f"{name} ({index})" for index, name in enumerate(names, 1)]
        return names

    def colour(self, index: int) -> ColorType:
        return self.colours[index] if self.colours else colour(index)

    def assessment(self, index: int) -> Assessment | None:
        """Return a contour's assessment, which may hold its variables in another order."""
        if len(self.assessments) == len(self.contours):
            return self.assessments[index]
        return next((a for a in self.assessments if a.contour is self.contours[index]), None)

    @property
    def solid(self) -> bool:
        """Whether there are three variables."""
        return len(self.names) == 3

    @property
    def geometric(self) -> bool:
        """Whether it has shapes beside its contours, which projections would only muddle."""
        return bool(self.construction or self.triangulated or self.parts)

    @property
    def extent(self) -> tuple[Floats, Floats]:
        """The lower and upper corners of the box round the contours and any measured states."""
        points = [contour.bounds for contour in self.contours]
        points += [] if self.states is None or self.simulated else [self.states]
        return box_round(points)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each two variables as (horizontal, vertical)."""
        if len(self.chosen) == 2:
            return [(self.chosen[0], self.chosen[1])]
        return [flat_axes(self.names, i, j) for i, j in combinations(range(len(self.names)), 2)]

    @property
    def solid_axes(self) -> list[int]:
        """The order of x, y and z in 3-D: by default period along x, and Hs upward."""
        if len(self.chosen) == 3:
            return list(self.chosen)
        return sorted(range(3), key=lambda axis: height_rank(self.names[axis]))

    def outside(self) -> Bools:
        """Return a mask of the measured states that lie outside every contour."""
        # The alert colour is then kept for detached planes and for hollows.
        if self.states is None or self.simulated or self.geometric:
            return np.zeros(0 if self.states is None else len(self.states), dtype=bool)
        outside = np.ones(len(self.states), dtype=bool)
        for contour in sorted(self.contours, key=lambda each: -(each.volume or 0)):
            if outside.any():
                outside[outside] = ~contour.contains(self.states[outside])
        return outside

    def split_states(self, most: int) -> States:
        """Return at most `most` states inside some contour, and the measured ones outside all."""
        if self.states is None:
            return None
        if self.simulated:
            return self.states[:most], self.states[:0]
        outside = self.outside()
        inside = self.states[~outside]
        return inside[thin_states(inside, most)], self.states[outside]

    def bands_of(self, contour: Contour) -> list[Band]:
        return [band for band in self.bands if band.contour is contour]

    def state_name(self, row: int) -> str:
        """Return a state's date, or else its place in the record."""
        if self.times is not None:
            return str(self.times[row])[:16].replace("T", " ")
        return "Simulated state" if self.simulated else f"State {row + 1:,}"


def axis_label(name: str, unit: str) -> str:
    """Return a variable's name with its unit: the stated one, or the one it is taken to be in."""
    return with_unit(name, unit or assumed_unit(name, ""))


def legend_label(contour: Contour) -> str:
    """Return a contour's name, and where it was cut if it is a slice."""
    cuts = metadata(contour).fixed or ()
    return ", ".join([short_label(contour), *cuts])


def box_round(points: list[Floats]) -> tuple[Floats, Floats]:
    """Return the lower and upper corners of the box round some (k, n) arrays."""
    return np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)


def height_rank(name: str) -> int:
    """Return 0 for a variable that is customary along x, 2 for one that goes up, and else 1."""
    standard = standard_name(name)
    return 0 if standard in PERIODS else 2 if standard == "Hs" else 1


def flat_axes(names: tuple[str, ...], i: int, j: int) -> tuple[int, int]:
    """Order two variables as is customary: period along x, Hs up."""
    return (j, i) if height_rank(names[i]) > height_rank(names[j]) else (i, j)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def avoid_colours(scene: Scene, used: set[str]) -> None:
    """Give each contour and failure region the next colour that is not `used` already."""
    curves = [part for part in scene.parts if part.is_contour]
    count = len(scene.contours) + len(curves)
    free = [shade for shade in COLOURS if shade not in used] + [colour(n) for n in range(count)]
    scene.colours = free[: len(scene.contours)]
    for part, shade in zip(curves, free[len(scene.contours) :], strict=False):
        part.colour = shade
    free = [shade for shade in _REGION_COLOURS if shade not in {*used, *free[:count]}]
    regions = [part for part in scene.parts if isinstance(part.thing, FailureRegion)]
    for part in scene.parts if regions else ():
        if isinstance(part.thing, ConcaveSegment):
            part.colour = "#332288"
    for number, part in enumerate(regions):
        part.colour = free[number] if number < len(free) else GREY
        if number >= len(free) > 0:
            part.label = "other failure regions"


def follow(scene: Scene, shown: Shown) -> tuple[int, ...]:
    """Return the scene's variables for axes in use. Unnamed ones take the names that are there."""
    count = len(scene.names)
    if is_unnamed(scene.names) and count in (len(shown.names), len(shown.axes)):
        rows = range(count) if count == len(shown.names) else sorted(shown.axes)
        scene.names = tuple(shown.names[row] for row in rows)
        scene.stated_units = tuple(shown.units[row] for row in rows)
    if is_unnamed(shown.names) and count == len(shown.names):
        return shown.axes
    names, units = ([each[axis] for axis in shown.axes] for each in (shown.names, shown.units))
    try:
        return tuple(match_variables(names, units, scene.names, scene.stated_units, "contour"))
    except ContourError:
        raise ContourError(
            f"These axes already show {', '.join(map(axis_label, names, units))}, and this has "
            f"{', '.join(scene.labels)}. Use other axes, or make the names and units agree."
        ) from None


def is_unnamed(names: tuple[str, ...]) -> bool:
    return names == default_names(len(names))


def escape_mpl(text: str) -> str:
    """Escape text so that matplotlib neither sets it as mathematics nor hides it in a legend."""
    return printable_text(text).replace("$", r"\$").lstrip("_")


def tint(shade: str, share: float) -> str:
    """Return a #rrggbb colour mixed with this share of white."""
    return "#" + bytes(round(b + share * (255 - b)) for b in bytes.fromhex(shade[1:])).hex()


def thin_states(states: Floats, most: int) -> Ints:
    """Return at most `most` rows, favouring thinly filled cells so that the outline survives."""
    if len(states) <= most:
        return np.arange(len(states))
    cells = (40 * (states - states.min(axis=0)) / (np.ptp(states, axis=0) + 1e-300)).astype(int)
    _, cell, counts = np.unique(
        cells @ 41 ** np.arange(states.shape[1]), return_inverse=True, return_counts=True
    )
    priority = random_generator(0).random(len(states)) * counts[cell] ** 0.7
    return np.sort(np.argpartition(priority, most)[:most])
