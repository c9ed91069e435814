"""Laying panels out as whole matplotlib figures. No OpenGL or screen is needed."""

import io
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.design.subset_table import is_subset_split
from voronoicontour.view.figures import panels
from voronoicontour.view.figures.panels import gap_scale
from voronoicontour.view.figures.polar import bearing_panel, bearings_figure, subsets_figure
from voronoicontour.view.graphs import diagnostic_graphs, periods_graph, profile_graph
from voronoicontour.view.layers import GAP_LABEL, worst_region_layers
from voronoicontour.view.scene import Scene, escape_mpl

# A panel's drawing function, and whether it needs 3-D axes.
_Panel = tuple[Callable[["Axes"], None], bool]


def _list_panels(scene: Scene, *, only_main: bool = False) -> list[_Panel]:
    found: list[_Panel] = []
    only_main = only_main or bool(scene.chosen)
    if len(scene.chosen) == 3 or (scene.solid and not only_main):
        alone = only_main or (scene.geometric and not scene.assessments)
        found.append((partial(panels.solid_panel, scene=scene, alone=alone), True))
        if alone:
            return found
    if scene.names:
        states = scene.split_states(40_000)
        found += [
            (partial(panels.flat_panel, scene=scene, axes=pair, states=states), False)
            for pair in scene.pairs
        ]
        if only_main and len(scene.names) > 2:
            return found[:1]
        if scene.gaps and not scene.solid:
            found.append((partial(panels.gaps_panel, scene=scene), False))
        if worst_region_layers(scene):
            found.append((partial(panels.section_panel, scene=scene), False))
    graphs = [
        profile_graph(a) for a in scene.assessments if a.profile and len(scene.assessments) == 1
    ]
    graphs += [periods_graph(scene)] if scene.periods else []
    graphs += [] if scene.diagnostics is None else diagnostic_graphs(scene.diagnostics)
    return found + [(partial(panels.graph_panel, scene=scene, graph=g), False) for g in graphs]


def _title(scene: Scene, found: list[_Panel]) -> str:
    if len(scene.assessments) == 1:
        return scene.assessments[0].verdict
    if scene.contours:
        # What differs between the contours is in the legend.
        known = [metadata(contour) for contour in scene.contours]
        facts = [{each.source or "" for each in known}, {each.part or "" for each in known}]
        projected = len(scene.names) > 2 + all(solid for _, solid in found)
        note = ("flat panels are projections" if len(found) > 1 else "a projection") * projected
        return "; ".join(filter(None, [*(f.pop() for f in facts if len(f) == 1), note]))
    return str(scene.diagnostics or "")


def draw(
    scene: Scene,
    new_figure: Callable[..., Figure],
    *,
    open_ended: bool = False,
    styled: bool = False,
) -> Figure:
    """Lay all the scene's panels out on a new figure.

    It is `open_ended` if more may be added to it, and `styled` if the caller styles each contour.
    """
    # Findings and the construction are drawn in the variables that the contour was built in.
    own_variables = scene.assessments or scene.geometric or scene.gaps or scene.chosen
    if scene.contours and not (own_variables or scene.periods):
        if is_subset_split(scene.contours) and not styled:
            return subsets_figure(scene.contours, scene.states, new_figure)
        if pairs_of(scene.contours[0]):
            figure = bearings_figure(scene.contours, scene.states, new_figure)
            for ax in figure.axes if open_ended else ():
                _restyle_polar(ax, scene)
                figure.legends.clear()
            return figure
    found = _list_panels(scene)
    columns = len(found) if len(found) <= 3 else math.ceil(math.sqrt(len(found)))
    rows = math.ceil(len(found) / columns)
    width, height = (7.5, 5.6) if len(found) == 1 else (5.4, 4.4) if len(found) <= 6 else (3.6, 3.0)
    title = textwrap.fill(_title(scene, found), int(12 * columns * width))
    size = columns * width, rows * height + 0.6 + 0.17 * title.count("\n")
    figure = new_figure(figsize=size, layout="constrained")
    for index, (panel, solid) in enumerate(found, 1):
        view = {"projection": "3d", "elev": 20, "azim": -55} if solid else {}
        panel(figure.add_subplot(rows, columns, index, **view))
    flat = [ax for ax in figure.axes if ax.name != "3d"]
    if scene.gaps:
        _add_gap_bar(scene, figure.axes[:])
    if scene.names and open_ended and (len(found) == 1 or (scene.gaps and not scene.solid)):
        _add_legend(figure.axes[0], below=scene.geometric or scene.gaps)
    elif scene.names:
        figure.legend(
            *panels.legend_entries((flat or figure.axes)[0]),
            loc="outside lower center",
            ncols=3 if columns == 1 else 5,
            frameon=False,
            fontsize="small",
            markerscale=1.6,
        )
    figure.suptitle(escape_mpl(title), fontsize="medium")
    return figure


def _restyle_polar(ax: Axes, scene: Scene) -> None:
    """Give the contours last drawn on polar axes the caller's colours and labels."""
    for index, label in enumerate(scene.legend):
        place = len(ax.lines) - len(scene.contours) + index
        gid = f"{panels.CONTOUR_GID}{place}"
        ax.lines[place].set(color=scene.colour(index), label=escape_mpl(label), gid=gid)
        ax.lines[place].update(dict(scene.style))
    _add_legend(ax)


def _add_legend(ax: Axes, *, below: bool = False) -> None:
    """Add a legend; `below` the axes, where lines fill them, and then also in later calls."""
    earlier = ax.get_legend()
    below = below or (earlier is not None and earlier.get_gid() == "legend-below")
    handles, labels = panels.legend_entries(ax)
    if not labels:
        return
    legend = ax.legend(
        handles, labels, fontsize="small", frameon=False, markerscale=1.3, ncols=1 + below
    )
    for line in legend.get_lines():
        # A crowd is drawn faintly, but its key must be seen.
        line.set(linewidth=max(line.get_linewidth(), 0.8), markersize=max(line.get_markersize(), 3))
    if not below and not all(line.get_gid() for line in ax.lines):
        # There may be no clear corner left.
        legend.set_frame_on(True)
        legend.get_frame().set(linewidth=0, alpha=0.85)
    if below:
        legend.set(loc="upper center", gid="legend-below")
        legend.set_bbox_to_anchor((0.5, -0.02 if ax.name == "3d" else -0.12))


def _add_gap_bar(scene: Scene, axes: list[Axes]) -> None:
    pad = 0.08 if axes[-1].name == "3d" else 0.03
    # Only beside single axes does a bar suit every layout.
    beside = axes if len(axes) > 1 else axes[0]
    axes[0].figure.colorbar(gap_scale(scene), ax=beside, label=GAP_LABEL, shrink=0.7, pad=pad)


def figure_bytes(figure: Figure, ending: str) -> bytes:
    """Return a figure's file, the same on every run. Its words must be from `escape_mpl`."""
    stream = io.BytesIO()
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(ending)
    with matplotlib.rc_context({"svg.hashsalt": "voronoicontour"}):
        figure.savefig(stream, format=ending[1:], dpi=130, metadata=undated)
    return stream.getvalue()


def picture_bytes(scene: Scene, ending: str) -> bytes:
    """Draw a scene without pyplot, whose state belongs to the user."""

    return figure_bytes(draw(scene, Figure), ending)


def map_bytes(
    places: Sequence[tuple[float, float]], values: Mapping[str, ArrayLike], title: str
) -> bytes:
    """Return a PNG of each quantity over (latitude, longitude); NaN is left blank."""

    figure = Figure(figsize=(4.6 * len(values), 5.2), layout="constrained")
    (north, row), (east, column) = (np.unique(x, return_inverse=True) for x in np.transpose(places))
    for index, (label, numbers) in enumerate(values.items(), 1):
        ax = figure.add_subplot(1, len(values), index, facecolor="0.88")
        ax.set(xlabel="Longitude (° E)", ylabel="Latitude (° N)")
        if min(len(north), len(east)) > 1 and len(north) * len(east) < 4 * len(places):
            grid = np.full((len(north), len(east)), np.nan)
            grid[row, column] = numbers
            drawn: ScalarMappable = ax.pcolormesh(east, north, grid, shading="nearest")
        else:
            drawn = ax.scatter(east[column], north[row], c=numbers, marker="s", s=80)
        ax.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.1))
        figure.colorbar(drawn, label=escape_mpl(label), shrink=0.8)
    figure.suptitle(escape_mpl(title), fontsize="medium")
    return figure_bytes(figure, ".png")


def draw_main_panel(scene: Scene, ax: Axes) -> None:
    """Draw the scene's main panel, with its legend, on the caller's axes."""
    if ax.name == "polar":
        bearing_panel(ax, scene.contours, scene.states, pairs_of(scene.contours[0])[0])
        _restyle_polar(ax, scene)
        return
    _list_panels(scene, only_main=True)[0][0](ax)
    if scene.gaps:
        _add_gap_bar(scene, [ax])
    if scene.names:
        # Without a layout engine, nothing would make room below.
        room = getattr(ax.figure, "get_layout_engine", lambda: None)() is not None
        _add_legend(ax, below=scene.geometric and room)
