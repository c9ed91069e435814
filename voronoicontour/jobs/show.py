"""`plot` and `show`, and the checks and files that the window's keys ask for."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from voronoicontour.checks.assessment import Assessment, assess
from voronoicontour.contours.contour import Contour
from voronoicontour.io.writing import write_files
from voronoicontour.jobs.check import model_for
from voronoicontour.jobs.save import contour_files, data_to_draw
from voronoicontour.models.sources import check_model, is_distribution
from voronoicontour.view.figures.plotting import plot_scene
from voronoicontour.view.gathering import scene_of
from voronoicontour.view.window.controls import WindowActions
from voronoicontour.view.window.launch import open_window
from voronoicontour.view.window.plotter import add_scene

if TYPE_CHECKING:
    import pyvista as pv
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

    from voronoicontour.view.scene import Drawable, StatesOrModel


def assess_shown(contour: Contour, data: StatesOrModel | None) -> Assessment:
    """Assess a contour as `check` does: by the model in its file, and by any data."""
    if is_distribution(data):
        return assess(contour, check_model(data, "An assessment"))
    return assess(contour, model_for(contour, None), data=data)  # type: ignore[arg-type]


def _write_new(files_for: Callable[[str], dict[Path, bytes]]) -> str:
    """Write to the current folder, under the first number that overwrites nothing."""
    attempts = (files_for(f"-{number}" * (number > 1)) for number in count(1))
    files = next(files for files in attempts if not any(map(os.path.lexists, files)))
    write_files(files)
    return f"Wrote {', '.join(map(str, files))} in {Path.cwd()}"


def _save_view(picture: bytes) -> str:
    return _write_new(lambda number: {Path(f"view{number}.png"): picture})


def _save_slices(cuts: list[Contour], where: str) -> str:
    stem = re.sub(r"[^\w.+-]", "-", f"slice_{where}")
    return _write_new(lambda number: contour_files(cuts, Path(f"{stem}{number}.csv")))


def window_actions(data: StatesOrModel | None) -> WindowActions:
    """Return what the window's keys f, s and w do."""
    return WindowActions(partial(assess_shown, data=data), _save_view, _save_slices)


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
    scene = scene_of(thing, data_to_draw(thing, data), construction=construction, gaps=gaps)
    asked = {key: value for key, value in zip("xyz", (x, y, z), strict=True) if value is not None}
    return plot_scene(scene, ax, asked, color, label, style)


def show(
    contours: Drawable,
    *,
    data: StatesOrModel | None = None,
    gaps: bool = False,
    construction: bool = False,
    plotter: pv.Plotter | None = None,
) -> pv.Plotter | None:
    """Open an interactive window, or add to a PyVista plotter.

    The window is PyVista's for three variables, and matplotlib's otherwise. In a notebook, three
    variables give a plot to rotate under the cell. JupyterLab and VS Code draw that offline; other
    viewers fetch plotly.js from its CDN.

    Parameters
    ----------
    contours : Contour, anything else that `plot` draws, or a list of them
        Several are drawn nested. An assessment is drawn with its findings.
    data : Record, DataFrame, array or distribution, optional
        States to draw with them; a distribution is simulated.
    gaps : bool
        Colour a Voronoi contour by the gaps that its correction closes; the key g switches this.
    construction : bool
        Show the reflected points, and the planes that do not touch the uncorrected contour; the key
        c switches them.
    plotter : pyvista.Plotter, optional
        Add to its active subplot, and neither open nor close it. The coordinates are those of
        `Contour.to_pyvista`: the variables in their own units and order, and z = 0 if there are
        two. Later calls keep the first one's order. Its ``add_legend()`` names what was added.

    Returns
    -------
    pyvista.Plotter or None
        The one given, or else the window's, once that is closed. With ``pyvista.OFF_SCREEN`` set,
        a new one that is still open. None if PyVista was not used.
    """
    data = data_to_draw(contours, data)
    scene = scene_of(contours, data, construction=construction, gaps=gaps)
    if plotter is not None:
        return add_scene(scene, plotter)
    return open_window(scene, window_actions(data))
