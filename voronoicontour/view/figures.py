"""Whole matplotlib figures. They need no OpenGL and no screen."""

import io
import math
import textwrap
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from voronoicontour.contours.summary import with_unit
from voronoicontour.errors import ContourError
from voronoicontour.view import findings, panels
from voronoicontour.view.scene import Scene, scene_of

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
# A panel's drawing function, and whether it needs 3-D axes.
_Panel = tuple[Callable[[Any], None], bool]


def _panels(scene: Scene) -> list[_Panel]:
    found: list[_Panel] = []
    if scene.contours:
        states = None if scene.states is None else scene.split_states(40_000)
        if len(scene.labels) == 3:
            found.append((partial(panels.solid_panel, scene=scene), True))
        found += [
            (partial(panels.flat_panel, scene=scene, axes=pair, states=states), False)
            for pair in scene.pairs
        ]
        if findings.worst_solid(scene) is not None:
            found.append((partial(findings.draw_section, scene=scene), False))
        if len(scene.assessments) == 1 and scene.assessments[0].profile is not None:
            found.append((partial(panels.profile_panel, assessment=scene.assessments[0]), False))
    if scene.periods:
        found.append((partial(panels.periods_panel, all_periods=scene.periods), False))
    if scene.diagnostics is not None:
        first = scene.diagnostics.quantiles[0]
        given = with_unit(first.name, first.unit)
        found += [
            (partial(panels.quantile_panel, quantiles=each), False)
            for each in scene.diagnostics.quantiles
        ]
        found += [
            (partial(panels.dependence_panel, dependence=each, given=given), False)
            for each in scene.diagnostics.dependence
        ]
    return found


def _title(scene: Scene) -> str:
    if len(scene.assessments) == 1:
        return scene.assessments[0].verdict
    if scene.contours:
        provenance = scene.contours[0].provenance
        shadows = "flat panels are projections" if len(scene.labels) > 2 else ""
        return "; ".join(
            filter(
                None, [str(provenance.get("source", "")), str(provenance.get("part", "")), shadows]
            )
        )
    return str(scene.diagnostics or "")


def draw(scene: Scene, new_figure: Callable[..., Any]) -> Any:
    """Lay all the scene's panels out on a new figure."""
    found = _panels(scene)
    columns = len(found) if len(found) <= 3 else math.ceil(math.sqrt(len(found)))
    rows = math.ceil(len(found) / columns)
    width, height = (7.5, 5.6) if len(found) == 1 else (5.4, 4.4) if len(found) <= 6 else (3.6, 3.0)
    title = textwrap.fill(_title(scene), int(12 * columns * width))
    size = columns * width, rows * height + 0.6 + 0.17 * title.count("\n")
    figure = new_figure(figsize=size, layout="constrained")
    for index, (panel, solid) in enumerate(found, 1):
        panel(figure.add_subplot(rows, columns, index, projection="3d" if solid else None))
    if scene.contours:
        handles, labels = figure.axes[len(scene.labels) == 3].get_legend_handles_labels()
        figure.legend(
            handles,
            labels,
            loc="outside lower center",
            ncols=3 if columns == 1 else 5,
            frameon=False,
            fontsize="small",
            markerscale=1.6,
        )
    figure.suptitle(panels.plain(title), fontsize="medium")
    return figure


def figure_bytes(figure: Any, ending: str) -> bytes:
    """Return a figure's file, the same on every run."""
    import matplotlib

    stream = io.BytesIO()
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(ending)
    with matplotlib.rc_context({"svg.hashsalt": "voronoicontour"}):
        figure.savefig(stream, format=ending[1:], dpi=130, metadata=undated)
    return stream.getvalue()


def picture_bytes(scene: Scene, ending: str) -> bytes:
    """Draw a scene without pyplot, whose state belongs to the user."""
    from matplotlib.figure import Figure

    return figure_bytes(draw(scene, Figure), ending)


def map_bytes(places: Any, values: dict[str, Any], title: str) -> bytes:
    """Return a PNG of each quantity over (latitude, longitude); NaN is left blank."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6 * len(values), 5.2), layout="constrained")
    (north, row), (east, column) = (
        np.unique(each, return_inverse=True) for each in np.transpose(places)
    )
    for index, (label, numbers) in enumerate(values.items(), 1):
        ax = figure.add_subplot(
            1,
            len(values),
            index,
            facecolor="0.88",
            xlabel="Longitude (° E)",
            ylabel="Latitude (° N)",
        )
        if min(len(north), len(east)) > 1 and len(north) * len(east) < 4 * len(places):
            grid = np.full((len(north), len(east)), np.nan)
            grid[row, column] = numbers
            drawn: Any = ax.pcolormesh(east, north, grid, shading="nearest")
        else:
            drawn = ax.scatter(east[column], north[row], c=numbers, marker="s", s=80)
        ax.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.1))
        figure.colorbar(drawn, label=panels.plain(label), shrink=0.8)
    figure.suptitle(panels.plain(title), fontsize="medium")
    return figure_bytes(figure, ".png")


def plot(thing: Any, *, ax: Any = None, data: Any = None, construction: bool = False) -> Any:
    """Draw with matplotlib, period along x.

    Parameters
    ----------
    thing : Contour, Assessment, Band, Adjustment, ReturnPeriods, Diagnostics, or a list of them
    ax : matplotlib axes, optional
        Takes the main panel alone. For a 3-D contour, 3-D axes get the surface and flat ones its
        projection on the first two variables. By default a new figure gets every panel.
    data : Record, DataFrame, array or model, optional
        States to draw behind the contour; a model is simulated.
    construction : bool
        Add the origin, its reflections and the planes, with detached ones marked (2-D Voronoi).

    Returns
    -------
    matplotlib axes
        Those of the main panel.
    """
    scene = scene_of(thing, data, construction=construction)
    if ax is None:
        from matplotlib import pyplot

        return draw(scene, pyplot.figure).axes[0]
    suitable = [panel for panel, solid in _panels(scene) if solid == (ax.name == "3d")]
    if not suitable:
        raise ContourError("3-D axes need a contour of three variables. Pass flat axes, or none.")
    suitable[0](ax)
    if scene.contours and ax.name != "3d":
        ax.legend(fontsize="small", frameon=False)
    return ax
