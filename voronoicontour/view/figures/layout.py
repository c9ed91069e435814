"""Laying panels out as whole matplotlib figures, and `plot`. No OpenGL or screen is needed."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeGuard, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.design.subset_table import is_subset_split
from voronoicontour.errors import ContourError, counted
from voronoicontour.view import findings
from voronoicontour.view.figures import panels
from voronoicontour.view.figures.bearings import bearing_panel, bearings_figure, has_bearings
from voronoicontour.view.figures.subsets import subsets_figure
from voronoicontour.view.labels import printable_text
from voronoicontour.view.scene import COLOURS, Scene, axis_label, colour, escape_mpl, scene_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure
    from matplotlib.typing import ColorType

    from voronoicontour.view.scene import Drawable, StatesOrModel

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
_Item = TypeVar("_Item")
# A panel's drawing function, and whether it needs 3-D axes.
_Panel = tuple[Callable[["Axes"], None], bool]


def _list_panels(scene: Scene) -> list[_Panel]:
    found: list[_Panel] = []
    if scene.construction and scene.solid:
        raise ContourError(
            "A figure draws the construction of a 2-D Voronoi contour only. In 3-D the window "
            "shows it: `view --construction`, or show(contour, construction=True)."
        )
    if scene.contours:
        states = scene.split_states(40_000)
        if len(scene.labels) == 3:
            found.append((partial(panels.solid_panel, scene=scene), True))
        found += [
            (partial(panels.flat_panel, scene=scene, axes=pair, states=states), False)
            for pair in scene.pairs
        ]
        if findings.worst_region_triangles(scene) is not None:
            found.append((partial(findings.draw_section, scene=scene), False))
        if len(scene.assessments) == 1 and scene.assessments[0].profile is not None:
            found.append((partial(panels.profile_panel, assessment=scene.assessments[0]), False))
    if scene.periods:
        found.append((partial(panels.periods_panel, all_periods=scene.periods), False))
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


def _title(scene: Scene) -> str:
    if len(scene.assessments) == 1:
        return scene.assessments[0].verdict
    if scene.contours:
        # What differs between the contours is in the legend.
        known = [metadata(contour) for contour in scene.contours]
        facts = [{each.source or "" for each in known}, {each.part or "" for each in known}]
        note = "flat panels are projections" if len(scene.labels) > 2 else ""
        return "; ".join(filter(None, [*(f.pop() for f in facts if len(f) == 1), note]))
    return str(scene.diagnostics or "")


def draw(scene: Scene, new_figure: Callable[..., Figure], *, open_ended: bool = False) -> Figure:
    """Lay all the scene's panels out on a new figure; `open_ended` if more may be added to it."""
    # Findings and the construction are drawn in the variables that the contour was built in.
    if scene.contours and not (scene.assessments or scene.construction or scene.periods):
        if is_subset_split(scene.contours):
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
    title = textwrap.fill(_title(scene), int(12 * columns * width))
    size = columns * width, rows * height + 0.6 + 0.17 * title.count("\n")
    figure = new_figure(figsize=size, layout="constrained")
    for index, (panel, solid) in enumerate(found, 1):
        panel(figure.add_subplot(rows, columns, index, projection="3d" if solid else None))
    if scene.contours and open_ended and len(found) == 1:
        _add_legend(figure.axes[0])
    elif scene.contours:
        figure.legend(
            *figure.axes[len(scene.labels) == 3].get_legend_handles_labels(),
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
    _add_legend(ax)


def _add_legend(ax: Axes) -> None:
    """Add a legend that lists each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if unique := dict(zip(labels, handles, strict=True)):
        ax.legend(unique.values(), unique, fontsize="small", frameon=False, markerscale=1.6)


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


def _is_colour(value: object) -> TypeGuard[ColorType]:
    from matplotlib.colors import is_color_like

    return is_color_like(value)


def _one_per_contour(given: _Item | Sequence[_Item], scene: Scene, what: str) -> list[_Item]:
    """Return a caller's value, or sequence of values, as a list with one for each contour."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Sequence) else list(given)
    if len(listed) != len(scene.contours):
        raise ContourError(
            f"Got {len(listed)} {what}(s) for {counted(len(scene.contours), 'contour')}. Give one "
            "each."
        )
    return listed


def _assign_styles(
    scene: Scene,
    ax: Axes | None,
    color: ColorType | Sequence[ColorType] | None,
    label: str | Sequence[str] | None,
) -> None:
    """Give the scene the caller's colours and labels, or else ones not yet used on the axes."""
    from matplotlib.colors import to_hex

    earlier = [] if ax is None else panels.contour_lines(ax)
    count = len(scene.contours)
    if color is None:
        used = {to_hex(line.get_color()).upper() for line in earlier}
        free = [shade for shade in COLOURS if shade not in used]
        scene.colours = free + [colour(len(earlier) + index) for index in range(count)]
    elif _is_colour(color):
        scene.colours = [color] * count
    else:
        scene.colours = _one_per_contour(color, scene, "colour")
        if not all(map(_is_colour, scene.colours)):
            raise ContourError(f"Not a colour: {color!r}. Give one such as 'red' or '#0072B2'.")
    if label is None:
        taken = {line.get_label() for line in earlier}
        scene.captions = [
            f"{name} ({number})" if escape_mpl(name) in taken else name
            for number, name in enumerate(scene.legend, len(earlier) + 1)
        ]
    else:
        labels: list[str] = _one_per_contour(label, scene, "label")
        scene.captions = [str(each) for each in labels]


def plot(
    thing: Drawable,
    *,
    ax: Axes | None = None,
    data: StatesOrModel | None = None,
    construction: bool = False,
    color: ColorType | Sequence[ColorType] | None = None,
    label: str | Sequence[str] | None = None,
) -> Axes:
    """Draw a contour or another result with matplotlib, with the wave period along x.

    Parameters
    ----------
    thing : Contour, Assessment, Band, Adjustment, ReturnPeriods, Diagnostics, or a list of them
        What to draw. Several contours share the axes.
    ax : matplotlib axes, optional
        Takes the main panel alone. For a 3-D contour, 3-D axes get the surface and flat ones its
        projection on the first two variables. Polar axes get a magnitude by direction. By default
        a new figure gets every panel.
    data : Record, DataFrame, array or model, optional
        States to draw behind the contour; a model is simulated.
    construction : bool
        For a 2-D Voronoi contour, add the origin, its reflected points and the lines, with those
        that do not touch the uncorrected contour marked.
    color : matplotlib colour, or one for each contour, optional
        By default the next that no contour on the axes has.
    label : str, or one for each contour, optional
        For the legend; by default the method, the return period and a slice's value.

    Returns
    -------
    matplotlib axes
        Those of the main panel.
    """
    scene = scene_of(thing, data, construction=construction)
    _assign_styles(scene, ax, color, label)
    if ax is None:
        from matplotlib import pyplot

        return draw(scene, pyplot.figure, open_ended=True).axes[0]
    if ax.name == "polar" and scene.contours and (pairs := pairs_of(scene.contours[0])):
        bearing_panel(ax, scene.contours, scene.states, pairs[0])
        _restyle_polar(ax, scene)
        return ax
    suitable = [panel for panel, solid in _list_panels(scene) if solid == (ax.name == "3d")]
    if not suitable:
        raise ContourError("3-D axes need a contour of three variables. Pass flat axes, or none.")
    suitable[0](ax)
    if scene.contours:
        _add_legend(ax)
    return ax
