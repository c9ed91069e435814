"""Adding a scene to a PyVista plotter, in the variables' own coordinates and order."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING
from uuid import uuid4
from weakref import WeakKeyDictionary

import numpy as np

from voronoicontour.errors import ContourError, require
from voronoicontour.view.layers import (
    GAP_LABEL,
    Layer,
    band_layers,
    construction_layers,
    finding_layers,
    gap_layers,
    largest_gap,
    layers,
    legend_layers,
    region_layers,
)
from voronoicontour.view.scene import ALERT, DOTS, Scene, Shown, avoid_colours, follow
from voronoicontour.view.window.canvas import cells_of, escape_vtk, poly_data
from voronoicontour.view.window.stage import MOST_DOTS
from voronoicontour.view.wireframes import outline, vertex_gaps

if TYPE_CHECKING:
    import pyvista as pv

# By subplot: its variables, and the colour of each of our actors. Clearing it removes the actors.
_ADDED: WeakKeyDictionary[object, tuple[Shown, dict[str, str]]] = WeakKeyDictionary()


def add_scene(scene: Scene, plotter: pv.Plotter) -> pv.Plotter:
    """Add a scene to the plotter's active subplot; two variables lie at z = 0."""
    pyvista = require("pyvista", "view", "A plotter")
    if not isinstance(plotter, pyvista.BasePlotter):
        raise ContourError(
            f"plotter= needs a pyvista.Plotter; got a {type(plotter).__name__}. For matplotlib "
            "axes, use plot(..., ax=ax)."
        )
    if plotter.render_window is None:
        raise ContourError("This plotter has been closed. Make a new pyvista.Plotter.")
    if len(scene.names) not in (2, 3):
        raise ContourError(
            f"A plotter takes contours of 2 or 3 variables; got {len(scene.names)}. Slice or "
            "project the contour, or use plot()."
        )
    renderer, axes = plotter.renderer, tuple(range(len(scene.names)))
    shown, added = _ADDED.get(renderer, (None, {}))
    added = {name: shade for name, shade in added.items() if name in renderer.actors}
    if shown and added:
        # A flat contour beside a solid one lies at z = 0, as its `to_pyvista` does.
        axes = follow(scene, shown) if len(shown.axes) == len(axes) else axes
    else:
        shown = Shown(scene.names, scene.stated_units, axes)
    avoid_colours(scene, set(added.values()))

    def add(mesh: pv.PolyData, layer: Layer, gaps: object) -> None:
        style: dict[str, object] = {"color": layer.colour, "opacity": layer.opacity}
        if gaps is not None:
            mesh.point_data[GAP_LABEL] = gaps
            bar = {"fmt": "%.2g", "title_font_size": 14, "label_font_size": 12}
            style |= {"scalars": GAP_LABEL, "cmap": "viridis", "scalar_bar_args": bar}
            style |= {"clim": (0, largest_gap(scene))}
        added[name := f"voronoicontour-{uuid4().hex}"] = str(layer.colour)
        actor = plotter.add_mesh(
            mesh,
            name=name,
            label=escape_vtk(layer.label) or None,
            point_size=1.5 * layer.size,
            line_width=1.5 * layer.size,
            lighting=layer.kind == "faces",
            ambient=0.35 * (layer.kind == "faces"),
            render=False,
            **style,
        )
        actor.SetUseBounds(layer.framed)
        # A patch lies in a contour's own surface.
        actor.GetMapper().SetRelativeCoincidentTopologyPolygonOffsetParameters(0, -len(added))

    beside = _layers(scene)
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        if scene.solid:
            gaps = vertex_gaps(contour) if scene.gaps and contour.cell else None
            opacity = 0.3 if gaps is None or beside else 1
            layer = Layer("faces", contour.vertices, scene.colour(index), label, opacity=opacity)
            add(poly_data(contour.vertices[:, axes], contour.facets), layer, gaps)
        else:
            beside.append(Layer("line", outline(contour, (0, 1)), scene.colour(index), label, 2))
    for layer in beside:
        points, cells = cells_of(layer)
        unlisted = layer not in legend_layers([o for o in beside if o.colour == layer.colour])
        shown_as = replace(layer, label="") if unlisted else layer
        add(poly_data(points[:, axes], cells), shown_as, layer.gaps)
    if renderer.cube_axes_actor is None:
        titles = [escape_vtk(scene.labels[axis]) for axis in axes]
        named: dict[str, object] = dict(zip(("xtitle", "ytitle", "ztitle"), titles, strict=False))
        named |= {f"n_{key}labels": 3 for key in "xyz"}
        plotter.show_grid(**named, show_zaxis=scene.solid, color=DOTS, font_size=10, fmt="%.3g")
    _ADDED[renderer] = shown, added
    return plotter


def _layers(scene: Scene) -> list[Layer]:
    """Return all that is drawn besides the contours."""
    found = []
    if states := scene.split_states(MOST_DOTS):
        found.append(Layer("dots", states[0], DOTS, scene.states_label, 1.5))
        found.append(Layer("dots", states[1], ALERT, f"{len(states[1]):,} outside", 4))
    found += [*band_layers(scene), *construction_layers(scene), *layers(scene)]
    found += [] if scene.solid else gap_layers(scene)
    for index, contour in enumerate(scene.contours):
        if (assessment := scene.assessment(index)) and assessment.contour is contour:
            own = replace(scene, contours=[contour], assessments=[assessment])
            found += [*region_layers(own), *finding_layers(own)]
    return [each for each in found if np.size(each.points)]
