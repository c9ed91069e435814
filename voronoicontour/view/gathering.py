"""Gathering results, shapes and sea states into one `Scene` of the same variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from voronoicontour.arrays import random_generator
from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.hollows import ConcaveSegment
from voronoicontour.contours.base import metadata
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour, as_contour, reorder_variables
from voronoicontour.contours.methods.analytic import AnalyticContour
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
    default_names,
    match_variables,
)
from voronoicontour.records.directions import as_components
from voronoicontour.records.record import select
from voronoicontour.records.tables import as_record
from voronoicontour.view.scene import Beside, Part, Scene, avoid_colours, is_unnamed

if TYPE_CHECKING:
    from voronoicontour.view.scene import StatesOrModel

_SIMULATED = 20_000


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


def _part_of(thing: Beside, place: int) -> Part:
    if isinstance(thing, AnalyticContour):
        label = "analytic contour"
    elif isinstance(thing, ConcaveSegment):
        label = "concave segment" if thing.triangles is None else "concave patch"
    else:
        measured = "" if thing.probability is None else f", p = {thing.probability:.3g}"
        label = f"failure region{measured}"
    return Part(thing, place=place, label=label)


def _variables_of(thing: Contour | Beside) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if thing.names or isinstance(thing, Contour):
        return thing.names, thing.units
    count = (thing.segment if isinstance(thing, FailureRegion) else thing.points).shape[1]
    return default_names(count), ("",) * count


def _share_variables(scene: Scene) -> None:
    """Put everything in the variables of the first thing that names them."""
    own = [*map(_variables_of, scene.contours), *(_variables_of(p.thing) for p in scene.parts)]
    scene.names, scene.stated_units = min(own, key=lambda each: is_unnamed(each[0]))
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
    named = (each for each in listed if isinstance(each, Contour) and not is_unnamed(each.names))
    like = next(named, None)
    for thing in listed:
        if isinstance(thing, Contour) or is_shape(thing):
            scene.contours.append(as_contour(thing, "A picture", like))
        elif isinstance(thing, Cell):
            scene.triangulated.append(len(scene.contours))
            scene.contours.append(_cell_contour(thing))
        elif isinstance(thing, Beside):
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
