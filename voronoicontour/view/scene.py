"""What a picture or a report shows, and the conventions that all of them share."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from voronoicontour.analysis.assessment import Assessment
from voronoicontour.analysis.confidence import Band
from voronoicontour.analysis.dependence import Adjustment, ReturnPeriods
from voronoicontour.arrays import Floats, random_generator
from voronoicontour.contours.contour import Contour, is_slice, reordered
from voronoicontour.contours.summary import Summary, with_unit
from voronoicontour.errors import ContourError
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.models.base import is_model, simulate
from voronoicontour.naming import PERIODS, match_variables, standard_name
from voronoicontour.record import as_record, select

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
ALERT, GREY = "#D55E00", "#8a8f98"


@dataclass
class Scene:
    """Contours of the same variables, and whatever is drawn with them.

    `states` are in the contours' variable order; `simulated` says that they are no measurements.
    """

    contours: list[Contour] = field(default_factory=list)
    states: Floats | None = None
    simulated: bool = False
    bands: list[Band] = field(default_factory=list)
    assessments: list[Assessment] = field(default_factory=list)
    periods: list[ReturnPeriods] = field(default_factory=list)
    diagnostics: Diagnostics | None = None
    construction: bool = False
    # For the report only.
    reading: Summary | None = None
    warnings: list[str] = field(default_factory=list)
    command: str = ""
    model_text: str = ""

    @property
    def labels(self) -> list[str]:
        first = self.contours[0]
        return [with_unit(name, unit) for name, unit in zip(first.names, first.units, strict=True)]

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each two variables as (horizontal, vertical)."""
        names = self.contours[0].names
        return [flat_axes(names, i, j) for i, j in combinations(range(len(names)), 2)]

    @property
    def solid_axes(self) -> list[int]:
        """The order of x, y and z in 3-D: period along x, and Hs upward."""
        return sorted(range(3), key=lambda axis: _height_rank(self.contours[0].names[axis]))

    def split_states(self, most: int) -> tuple[Floats, Floats]:
        """Return at most `most` states inside the largest contour, and measured ones outside."""
        assert self.states is not None
        if self.simulated:
            return self.states[:most], self.states[:0]
        largest = max(self.contours, key=lambda contour: contour.volume or 0)
        # In the construction, the alert colour is kept for the detached planes.
        outside = ~largest.contains(self.states) & (not self.construction)
        inside = self.states[~outside]
        if len(inside) > most:
            # Keep every state in a thinly filled cell, so that the outline of the cloud survives.
            cells = (40 * (inside - inside.min(axis=0)) / (np.ptp(inside, axis=0) + 1e-300)).astype(
                int
            )
            _, cell, counts = np.unique(
                cells @ 41 ** np.arange(inside.shape[1]), return_inverse=True, return_counts=True
            )
            priority = random_generator(0).random(len(inside)) * counts[cell] ** 0.7
            inside = inside[np.sort(np.argsort(priority)[:most])]
        return inside, self.states[outside]


def _height_rank(name: str) -> int:
    standard = standard_name(name)
    return 0 if standard in PERIODS else 2 if standard == "Hs" else 1


def flat_axes(names: tuple[str, ...], i: int, j: int) -> tuple[int, int]:
    """Order two variables as is customary: period along x, Hs up."""
    return (j, i) if _height_rank(names[i]) > _height_rank(names[j]) else (i, j)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def plain(text: str) -> str:
    """Keep a user's text from being read as mathematics, or hidden from the legend."""
    return text.replace("$", r"\$").lstrip("_")


def scene_of(things: Any, data: Any = None, *, construction: bool = False) -> Scene:
    """Gather results to draw; `data` is a record to draw with them, or a model to simulate."""
    scene = Scene(construction=construction)
    for thing in things if isinstance(things, list | tuple) else [things]:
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
    for index, contour in enumerate(scene.contours[1:], 1):
        if len(contour.names) != len(first.names):
            raise ContourError(
                f"Contours of {', '.join(first.names)} and of {', '.join(contour.names)} cannot "
                "share a picture. Project the larger."
            )
        places = match_variables(
            first.names, first.units, contour.names, contour.units, "other contour"
        )
        scene.contours[index] = reordered(contour, [contour.names[place] for place in places])
    if construction and (first.cell is None or len(first.names) != 2):
        raise ContourError(
            "The construction is drawn for a 2-D Voronoi contour only. Leave it out."
        )
    if is_model(data):
        places = match_variables(first.names, first.units, data.names, data.units, "model")
        scene.states, scene.simulated = simulate(data, 20_000, random_generator(0))[:, places], True
    elif data is not None:
        if is_slice(first):
            raise ContourError(
                "States off the plane of a slice would seem to lie outside it. Draw the data with "
                "the whole contour or a projection (--project)."
            )
        scene.states = select(as_record(data), first.names, first.units)
    return scene
