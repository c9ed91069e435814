"""Laying panels out as whole matplotlib figures, and `plot`. No OpenGL or screen is needed."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.design.subset_table import is_subset_split
from voronoicontour.errors import ContourError
from voronoicontour.view import findings
from voronoicontour.view.figures import panels
from voronoicontour.view.figures.bearings import bearing_panel, bearings_figure, has_bearings
from voronoicontour.view.figures.shapes import gap_scale
from voronoicontour.view.figures.styles import assign_styles, check_style
from voronoicontour.view.figures.subsets import subsets_figure
from voronoicontour.view.figures.variables import choose_axes
from voronoicontour.view.gathering import scene_of
from voronoicontour.view.labels import printable_text
from voronoicontour.view.layers import GAP_LABEL
from voronoicontour.view.scene import Scene, axis_label, escape_mpl

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.typing import ColorType

    from voronoicontour.view.scene import Drawable, StatesOrModel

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
        if findings.worst_region_triangles(scene) is not None:
            found.append((partial(findings.draw_section, scene=scene), False))
        if len(scene.assessments) == 1 and scene.assessments[0].profile is not None:
            found.append((partial(panels.profile_panel, assessment=scene.assessments[0]), False))
    if scene.periods:
        found.append((partial(panels.periods_panel, scene=scene), False))
    if scene.diagnostics is not None:
        first = scene.diagnostics.quantiles[0]
        given = axis_label(first.name, first.unit)
        found += [
            (partial(panels.quantile_panel, quantiles=each), False)
            for each in scene.diagnostics.quantiles
        ]
        found += [
            (partial(panels.dependence_panel, dependence=each, given=given), False)
            for each in scene.diagnostics.dependence
        ]
    return found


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
        if has_bearings(scene.contours[0]):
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
            *_legend_entries((flat or figure.axes)[0]),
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


def _legend_entries(ax: Axes) -> tuple[list[Artist], list[str]]:
    """Return the handles and labels, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    return list(unique.values()), list(unique)


def _add_legend(ax: Axes, *, below: bool = False) -> None:
    """Add a legend; `below` the axes, where lines fill them, and then also in later calls."""
    earlier = ax.get_legend()
    below = below or (earlier is not None and earlier.get_gid() == "legend-below")
    handles, labels = _legend_entries(ax)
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
    """Return a figure's file, the same on every run."""
    import matplotlib
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        text.set_text(printable_text(text.get_text()))
    stream = io.BytesIO()
    undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(ending)
    with matplotlib.rc_context({"svg.hashsalt": "voronoicontour"}):
        figure.savefig(stream, format=ending[1:], dpi=130, metadata=undated)
    return stream.getvalue()


def picture_bytes(scene: Scene, ending: str) -> bytes:
    """Draw a scene without pyplot, whose state belongs to the user."""
    from matplotlib.figure import Figure

    return figure_bytes(draw(scene, Figure), ending)


def map_bytes(
    places: Sequence[tuple[float, float]], values: Mapping[str, ArrayLike], title: str
) -> bytes:
    """Return a PNG of each quantity over (latitude, longitude); NaN is left blank."""
    from matplotlib.figure import Figure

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


def _plot_polar(ax: Axes, scene: Scene) -> None:
    pairs = pairs_of(scene.contours[0]) if scene.contours else ()
    if not pairs or scene.geometric or scene.gaps:
        raise ContourError(
            "Polar axes take only contours with a direction, and their data. Pass flat axes, or "
            "none."
        )
    bearing_panel(ax, scene.contours, scene.states, pairs[0])
    _restyle_polar(ax, scene)


def plot(
    thing: Drawable,
    *,
    ax: Axes | None = None,
    data: StatesOrModel | None = None,
    construction: bool = False,
    gaps: bool = False,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    color: ColorType | Sequence[ColorType] | None = None,
    label: str | Sequence[str] | None = None,
    **style: object,
) -> Axes:
    """Draw a contour or another result with matplotlib.

    Parameters
    ----------
    thing : Contour, another result, or a list of them
        Several share the axes. A `Cell` is drawn with its Delaunay triangulation and the origin's
        neighbours, and an `AnalyticContour` with its failing directions. Also a `ConcaveSegment`,
        `FailureRegion`, `Assessment`, `Band`, `Adjustment`, `ReturnPeriods` or `Diagnostics`; or a
        shapely Polygon, a mesh or an array of vertices. Unnamed variables go by position.
    ax : matplotlib axes, optional
        Takes the main panel alone. Of three or more variables, 3-D axes get a surface and flat ones
        a projection. Polar axes get a magnitude by direction. Later calls on the same axes keep
        their variables. By default a new figure gets every panel.
    data : Record, DataFrame, array or distribution, optional
        States to draw behind the contour. A distribution is simulated, and a weighted sample is
        resampled.
    construction : bool
        For a Voronoi contour, add the origin, its reflections and in 2-D their lines, with those
        that do not touch the uncorrected contour marked.
    gaps : bool
        Colour a Voronoi contour by the gaps between its cell and the planes, which the correction
        closes.
    x, y, z : str or int, optional
        The variable along each axis, by name or index; by default the wave period is along x, and
        Hs upward. Of three or more variables only that panel is drawn, which is 3-D if z is given.
    color : matplotlib colour, or one for each contour, optional
        By default the next that nothing on the axes has.
    label : str, or one for each contour, optional
        For the legend; by default the method, the return period and a slice's value.
    **style
        Properties of a matplotlib line, such as ``ls``, ``lw``, ``alpha``, ``marker`` and
        ``zorder``. A surface takes ``alpha`` and ``zorder``; any other turns it into lines. Like
        `color` and `label` they are for the contours, or if there are none, for what is drawn.

    Returns
    -------
    matplotlib axes
        Those of the main panel.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> model = vc.load_model("west-shetland-total")
    >>> contour = vc.iform_contour(model, 1e-5)
    >>> ax = vc.plot(contour, x="Hs", ls="--")
    >>> vc.plot(vc.failure_regions(contour, model), ax=ax).get_xlabel()
    'Hs (m)'
    """
    from matplotlib.axes import Axes

    if ax is not None and not isinstance(ax, Axes):
        raise ContourError(f"ax= needs one matplotlib Axes; got a {type(ax).__name__}.")
    style = check_style(style if color is None or "c" not in style else {**style, "color": color})
    color = cast("ColorType | None", style.pop("color", color))
    scene = scene_of(thing, data, construction=construction, gaps=gaps)
    asked = {key: value for key, value in zip("xyz", (x, y, z), strict=True) if value is not None}
    polar = ax is not None and ax.name == "polar"
    if scene.names and not polar:
        choose_axes(scene, ax, asked)
    elif asked:
        raise ContourError(
            f"{'Polar axes have' if polar else 'This result has'} no variables to choose. Leave "
            f"out {', '.join(f'{key}=' for key in asked)}."
        )
    elif ax is not None and ax.name == "3d":
        raise ContourError("3-D axes need a contour of three variables. Pass flat axes, or none.")
    assign_styles(scene, ax, color, label, style)
    if ax is None:
        from matplotlib import pyplot

        styled = bool(style) or color is not None or label is not None
        return draw(scene, pyplot.figure, open_ended=True, styled=styled).axes[0]
    if polar:
        _plot_polar(ax, scene)
        return ax
    _list_panels(scene, only_main=True)[0][0](ax)
    if scene.gaps:
        _add_gap_bar(scene, [ax])
    if scene.names:
        # Without a layout engine, nothing would make room below.
        room = getattr(ax.figure, "get_layout_engine", lambda: None)() is not None
        _add_legend(ax, below=scene.geometric and room)
    return ax
