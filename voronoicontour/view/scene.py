"""The `Scene` that figures, the report and the window draw, with its colours and axis order."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from voronoicontour.arrays import Bools, Floats, Ints, random_generator
from voronoicontour.checks.assessment import Assessment
from voronoicontour.contours.base import metadata
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour, reorder_variables
from voronoicontour.contours.summary import Summary, short_label, with_unit
from voronoicontour.design.time_dependence import Adjustment, ReturnPeriods
from voronoicontour.errors import ContourError
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.models.base import Model, simulate
from voronoicontour.models.validation import is_model
from voronoicontour.naming import PERIODS, assumed_unit, match_variables, standard_name
from voronoicontour.records.directions import as_components
from voronoicontour.records.record import Record, as_record, select
from voronoicontour.view.labels import printable_text

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.typing import ColorType

    Result = Contour | Assessment | Band | Adjustment | ReturnPeriods | Diagnostics
    Drawable = Result | Sequence[Result] | Mapping[str, Result | Sequence[Result] | None]
    StatesOrModel: TypeAlias = Record | pd.DataFrame | ArrayLike | Model

# Okabe and Ito's colours, which stay apart for colour-blind readers, and then some of Tol's.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000"),
    *("#882255", "#999933", "#332288", "#44AA99", "#AA4499", "#664400"),
)
ALERT, GREY, DOTS = "#D55E00", "#8a8f98", "#5b6270"
# The states to draw, as (inside some contour, outside all); None if there are none.
States = tuple[Floats, Floats] | None


@dataclass
class Scene:
    """Contours of the same variables, and whatever is drawn with them.

    `states` are in the contours' variable order; `simulated` says that they are no measurements.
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
    # The caller's colour and legend label for each contour; empty for the defaults.
    colours: Sequence[ColorType] = field(default_factory=list)
    captions: list[str] = field(default_factory=list)
    # For the report only.
    reading: Summary | None = None
    warnings: list[str] = field(default_factory=list)
    command: str = ""
    model_text: str = ""

    @property
    def labels(self) -> list[str]:
        first = self.contours[0]
        return [axis_label(name, unit) for name, unit in zip(first.names, first.units, strict=True)]

    @property
    def units(self) -> list[str]:
        first = self.contours[0]
        return [u or assumed_unit(n, "") for n, u in zip(first.names, first.units, strict=True)]

    @property
    def legend(self) -> list[str]:
        """A name for each contour, with as much as it takes to tell them apart."""
        names = self.captions or [legend_label(contour) for contour in self.contours]
        sources = [metadata(contour).source or "" for contour in self.contours]
        if not self.captions and len(set(sources)) > 1:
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
        """Whether the contours have three variables."""
        return bool(self.contours) and len(self.contours[0].names) == 3

    @property
    def extent(self) -> tuple[Floats, Floats]:
        """The lower and upper corners of the box round the contours and any measured states."""
        points = [contour.bounds for contour in self.contours]
        points += [] if self.states is None or self.simulated else [self.states]
        return np.vstack(points).min(axis=0), np.vstack(points).max(axis=0)

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each two variables as (horizontal, vertical)."""
        names = self.contours[0].names
        return [flat_axes(names, i, j) for i, j in combinations(range(len(names)), 2)]

    @property
    def solid_axes(self) -> list[int]:
        """The order of x, y and z in 3-D: period along x, and Hs upward."""
        return sorted(range(3), key=lambda axis: _height_rank(self.contours[0].names[axis]))

    def outside(self) -> Bools:
        """Return a mask of the measured states that lie outside every contour."""
        # In the construction, the alert colour is kept for the detached planes.
        if self.states is None or self.simulated or self.construction:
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


def _height_rank(name: str) -> int:
    standard = standard_name(name)
    return 0 if standard in PERIODS else 2 if standard == "Hs" else 1


def flat_axes(names: tuple[str, ...], i: int, j: int) -> tuple[int, int]:
    """Order two variables as is customary: period along x, Hs up."""
    return (j, i) if _height_rank(names[i]) > _height_rank(names[j]) else (i, j)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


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
    if isinstance(things, list | tuple):
        return [thing for each in things for thing in _flatten(each)]
    return [things]


def _match_order(contour: Contour, first: Contour) -> Contour:
    """Return a contour with its variables in the order of `first`."""
    if len(contour.names) != len(first.names):
        raise ContourError(
            f"Contours of {', '.join(first.names)} and of {', '.join(contour.names)} cannot "
            "share a picture. Project the larger."
        )
    axes = match_variables(first.names, first.units, contour.names, contour.units, "other contour")
    return reorder_variables(contour, [contour.names[axis] for axis in axes])


def scene_of(
    things: object, data: StatesOrModel | None = None, *, construction: bool = False
) -> Scene:
    """Gather results to draw; `data` is a record to draw with them, or a model to simulate."""
    scene = Scene(construction=construction)
    for thing in _flatten(things):
        if isinstance(thing, Contour):
            scene.contours.append(thing)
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
                f"A {type(thing).__name__} cannot be drawn or saved this way. Give a contour, or a "
                "result about one."
            )
    if not (scene.contours or scene.periods or scene.diagnostics):
        raise ContourError("There is nothing to draw. Give at least one contour.")
    if not scene.contours:
        return scene
    first = scene.contours[0]
    scene.contours[1:] = [_match_order(contour, first) for contour in scene.contours[1:]]
    if construction and (first.cell is None or len(first.names) > 3):
        raise ContourError(
            "The construction is drawn for a whole Voronoi cell of 2 or 3 variables. Leave it out."
        )
    if is_model(data):
        places = match_variables(first.names, first.units, data.names, data.units, "model")
        scene.states, scene.simulated = simulate(data, 20_000, random_generator(0))[:, places], True
    elif data is not None:
        if metadata(first).is_slice:
            raise ContourError(
                "States off the plane of a slice would seem to lie outside it. Draw the data with "
                "the whole contour or a projection (--project)."
            )
        record = as_record(data)
        record = as_components(record)[0] if metadata(first).angles else record
        scene.states, scene.times = select(record, first.names, first.units), record.times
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
