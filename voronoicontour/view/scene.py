"""The `Scene` that figures, the report and the window draw, with its colours and axis order."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from voronoicontour.arrays import Bools, Floats, Ints, random_generator
from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.hollows import ConcaveSegment
from voronoicontour.contours.base import metadata
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour, as_contour, reorder_variables
from voronoicontour.contours.methods.analytic import AnalyticContour
from voronoicontour.contours.summary import Summary, short_label, with_unit
from voronoicontour.design.time_dependence import Adjustment, ReturnPeriods
from voronoicontour.errors import ContourError
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.polytope import region_of
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.shapes import is_shape
from voronoicontour.models.base import Model, simulate
from voronoicontour.models.sources import as_distribution, is_distribution
from voronoicontour.naming import (
    PERIODS,
    assumed_unit,
    default_names,
    match_variables,
    standard_name,
)
from voronoicontour.records.directions import as_components
from voronoicontour.records.record import Record, as_record, select
from voronoicontour.view.labels import printable_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.typing import ColorType

    from voronoicontour.geometry.shapes import Shape
    from voronoicontour.models.sources import Distribution

    Geometric = Cell | AnalyticContour | ConcaveSegment | FailureRegion | Shape
    Result = Contour | Assessment | Band | Adjustment | ReturnPeriods | Diagnostics | Geometric
    Drawable = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result] | None]
    StatesOrModel: TypeAlias = Record | pd.DataFrame | ArrayLike | Distribution

# Okabe and Ito's colours, which stay apart for colour-blind readers, and then some of Tol's.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#664400"),
)
ALERT, GREY, DOTS = "#D55E00", "#8a8f98", "#5b6270"
# Failure regions are told apart by these; any further ones are grey, and share a legend entry.
_REGION_COLOURS = (ALERT, "#CC79A7", "#009E73", "#E69F00", "#882255", "#999933")
_SIMULATED = 20_000
_Beside = AnalyticContour | ConcaveSegment | FailureRegion
# The states to draw, as (inside some contour, outside all); None if there are none.
States = tuple[Floats, Floats] | None


@dataclass
class Part:
    """An analytic contour or a hollow, and how it is drawn."""

    thing: _Beside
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
    warnings: list[str] = field(default_factory=list)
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
    cuts = re.findall(r"Slice at ([^;]*)", metadata(contour).part or "")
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
    if _is_unnamed(scene.names) and count in (len(shown.names), len(shown.axes)):
        rows = range(count) if count == len(shown.names) else sorted(shown.axes)
        scene.names = tuple(shown.names[row] for row in rows)
        scene.stated_units = tuple(shown.units[row] for row in rows)
    if _is_unnamed(shown.names) and count == len(shown.names):
        return shown.axes
    names, units = ([each[axis] for axis in shown.axes] for each in (shown.names, shown.units))
    try:
        return tuple(match_variables(names, units, scene.names, scene.stated_units, "contour"))
    except ContourError:
        raise ContourError(
            f"These axes already show {', '.join(map(axis_label, names, units))}, and this has "
            f"{', '.join(scene.labels)}. Use other axes, or make the names and units agree."
        ) from None


def _is_unnamed(names: tuple[str, ...]) -> bool:
    return names == default_names(len(names))


def escape_mpl(text: str) -> str:
    """Escape text so that matplotlib neither sets it as mathematics nor hides it in a legend."""
    return printable_text(text).replace("$", r"\$").lstrip("_")


def tint(shade: str, share: float) -> str:
    """Return a #rrggbb colour mixed with this share of white."""
    return "#" + bytes(round(b + share * (255 - b)) for b in bytes.fromhex(shade[1:])).hex()


def _flatten(things: object) -> list[object]:
    """List results, which may come by subset in a mapping; a subset may have none."""
    if isinstance(things, Mapping):
        things = [each for each in things.values() if each is not None]
    if isinstance(things, list | tuple) and not is_shape(things):
        return [thing for each in things for thing in _flatten(each)]
    return [things]


def _cell_contour(cell: Cell) -> Contour:
    """Return a bare cell as a contour with unnamed variables."""
    if (count := len(cell.origin)) > 3:
        raise ContourError(
            f"A Cell is drawn in 2-D or 3-D, and this one is in {count}-D. Draw its contour."
        )
    what = default_names(count), ("",) * count, None, None, "Voronoi cell"
    return Contour(region_of(cell), *what, cell=cell)


def _part_of(thing: _Beside, place: int) -> Part:
    if isinstance(thing, AnalyticContour):
        label = "analytic contour"
    elif isinstance(thing, ConcaveSegment):
        label = "concave segment" if thing.triangles is None else "concave patch"
    else:
        measured = "" if thing.probability is None else f", p = {thing.probability:.3g}"
        label = f"failure region{measured}"
    return Part(thing, place=place, label=label)


def _variables_of(thing: Contour | _Beside) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if thing.names or isinstance(thing, Contour):
        return thing.names, thing.units
    count = (thing.segment if isinstance(thing, FailureRegion) else thing.points).shape[1]
    return default_names(count), ("",) * count


def _share_variables(scene: Scene) -> None:
    """Put everything in the variables of the first thing that names them."""
    own = [*map(_variables_of, scene.contours), *(_variables_of(p.thing) for p in scene.parts)]
    scene.names, scene.stated_units = min(own, key=lambda each: _is_unnamed(each[0]))
    columns = []
    for names, units in own:
        if len(names) != len(scene.names):
            raise ContourError(
                f"Contours of {', '.join(scene.names)} and of {', '.join(names)} cannot "
                "share a picture. Project the larger."
            )
        columns.append(
            match_variables(scene.names, scene.stated_units, names, units, "other contour")
        )
    for index, contour in enumerate(scene.contours):
        order = [contour.names[axis] for axis in columns.pop(0)]
        scene.contours[index] = turned = reorder_variables(contour, order)
        for place, band in enumerate(scene.bands):
            if band.contour is contour and turned is not contour:
                inner, outer = (reorder_variables(side, order) for side in (band.inner, band.outer))
                scene.bands[place] = replace(band, inner=inner, contour=turned, outer=outer)
    for part, found in zip(scene.parts, columns, strict=True):
        part.columns = found


def _check_cells(scene: Scene) -> None:
    """Refuse the construction or the gaps where there is no cell to take them from."""
    cells = [contour.cell is not None and len(scene.names) <= 3 for contour in scene.contours]
    if scene.construction and not any(cells[:1]):
        raise ContourError(
            "The construction is drawn for a whole Voronoi cell of 2 or 3 variables. Leave it out."
        )
    if scene.gaps and not any(cells):
        raise ContourError(
            "Gaps are drawn for a whole Voronoi contour or a Cell, of 2 or 3 variables. Leave out "
            "gaps=True."
        )


def _add_states(scene: Scene, data: StatesOrModel) -> None:
    if not scene.names:
        raise ContourError("States are drawn behind a contour. Give one, or leave out data=.")
    if is_distribution(data):
        source = as_distribution(data)
        places = match_variables(
            scene.names, scene.stated_units, source.names, source.units, "model"
        )
        # A user's own model may have only its transform.
        draw = getattr(source, "sample", None) or partial(simulate, cast("Model", source))
        scene.states = np.asarray(draw(_SIMULATED, random_generator(0)))[:, places]
        scene.simulated, scene.states_label = True, "simulated states"
        return
    known = [metadata(contour) for contour in scene.contours[:1]]
    if any(each.is_slice for each in known):
        raise ContourError(
            "States off the plane of a slice would seem to lie outside it. Draw the data with "
            "the whole contour or a projection (--project)."
        )
    record = as_record(data)
    record = as_components(record)[0] if any(each.angles for each in known) else record
    scene.states, scene.times = select(record, scene.names, scene.stated_units), record.times
    if record.weights is None or not np.ptp(record.weights):
        return
    if record.times is None and record.bins is None:
        # An importance sample crowds the tail, where states are rare.
        shares = record.weights / record.weights.sum()
        rows = random_generator(0).choice(len(record), min(len(record), _SIMULATED), p=shares)
        scene.states, scene.simulated = scene.states[rows], True
        scene.states_label = "states, resampled by weight"
    else:
        # Measurements and the classes of a scatter table did occur, so none is left out.
        scene.states_label = "states, weights not shown"


def scene_of(
    things: object,
    data: StatesOrModel | None = None,
    *,
    construction: bool = False,
    gaps: bool = False,
) -> Scene:
    """Gather results to draw; `data` is a record to draw with them, or a model to simulate."""
    scene = Scene(construction=construction, gaps=gaps)
    listed = _flatten(things)
    named = (each for each in listed if isinstance(each, Contour) and not _is_unnamed(each.names))
    like = next(named, None)
    for thing in listed:
        if isinstance(thing, Contour) or is_shape(thing):
            scene.contours.append(as_contour(thing, "A picture", like))
        elif isinstance(thing, Cell):
            scene.triangulated.append(len(scene.contours))
            scene.contours.append(_cell_contour(thing))
        elif isinstance(thing, _Beside):
            scene.parts.append(_part_of(thing, len(scene.contours)))
        elif isinstance(thing, Assessment):
            scene.contours.append(thing.contour)
            scene.assessments.append(thing)
            scene.states = thing.observed.states if thing.observed else scene.states
        elif isinstance(thing, Band):
            scene.contours.append(thing.contour)
            scene.bands.append(thing)
        elif isinstance(thing, Adjustment):
            scene.contours.append(thing.contour)
            scene.periods += [thing.before, thing.after]
        elif isinstance(thing, ReturnPeriods):
            scene.periods.append(thing)
        elif isinstance(thing, Diagnostics):
            scene.diagnostics = thing
        else:
            raise ContourError(
                f"A {type(thing).__name__} cannot be drawn or saved this way. Give a contour, a "
                "result about one, a polygon or a mesh."
            )
    if scene.contours or scene.parts:
        _share_variables(scene)
        avoid_colours(scene, set())
    elif not (scene.periods or scene.diagnostics):
        raise ContourError(
            "There is nothing to draw. Give at least one contour; a convex one has no concave "
            "segments or failure regions."
        )
    _check_cells(scene)
    if data is not None:
        _add_states(scene, data)
    return scene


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
