"""Opening the window, or drawing it in a notebook or where there is no screen."""

from __future__ import annotations

import base64
import os
import subprocess
import sys
from dataclasses import replace
from functools import cache
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.errors import ContourError, require, warn
from voronoicontour.json_types import JsonObject
from voronoicontour.view.figures.layout import draw, picture_bytes
from voronoicontour.view.report.charts import solid_chart
from voronoicontour.view.report.page import CONFIG, Page
from voronoicontour.view.scene import Scene
from voronoicontour.view.window.controls import Window, WindowActions
from voronoicontour.view.window.plotter import add_scene

if TYPE_CHECKING:
    import pyvista as pv

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(1)
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""
_OFFLINE = (
    '<p id="offline" hidden>This view could not fetch plotly.js. Open the notebook in JupyterLab '
    "or VS Code, or save a report (.html), which works offline.</p>"
)


@cache
def _render_window_class() -> str:
    """Return VTK's window class, or "". A child process asks, as VTK can crash without OpenGL."""
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], capture_output=True, text=True, timeout=60, check=False
        )
    except subprocess.TimeoutExpired:
        return ""
    return probe.stdout.strip() if probe.returncode == 0 else ""


def _no_screen_error() -> ContourError:
    return ContourError(
        "There is no screen to open a window on. Save a picture instead: add -o shot.png, or call "
        'save(contour, "shot.png"). A report (.html) can be rotated in a browser.'
    )


def _initial_modes(scene: Scene, gaps: bool) -> frozenset[str]:
    if gaps and not scene.solid:
        raise ContourError(
            "Only a 3-D contour is coloured by gap. In 2-D, --construction marks the planes that "
            "do not touch the uncorrected contour."
        )
    gaps = gaps or scene.gaps
    asked = {"gaps": gaps, "construction": scene.construction, "finding": scene.assessments}
    return frozenset(mode for mode, on in asked.items() if on)


def screenshot(scene: Scene, actions: WindowActions, *, gaps: bool = False) -> bytes:
    """Return a PNG of the window, rendered off screen; without OpenGL, the matplotlib figure."""
    modes = _initial_modes(scene, gaps)
    if not scene.solid:
        return picture_bytes(scene, ".png")
    if not _render_window_class():
        warn(
            "output",
            "PyVista or OpenGL is not available, so the picture was drawn with matplotlib.",
        )
        return picture_bytes(scene, ".png")
    # Otherwise VTK first tries the X server that is not there, and complains.
    os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", _render_window_class())
    window = Window(scene, actions, off_screen=True, modes=modes)
    try:
        return window.picture()
    finally:
        window.plotter.close()


def open_window(scene: Scene, actions: WindowActions, *, gaps: bool = False) -> pv.Plotter | None:
    """Show a scene until it is closed; in a notebook, put a plot to rotate under the cell."""
    modes = _initial_modes(scene, gaps)
    ipython = sys.modules.get("IPython")
    notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
    if notebook and scene.solid:
        from IPython.display import display

        display(_notebook_output(replace(scene, gaps="gaps" in modes)), raw=True)
        return None
    if scene.solid and getattr(sys.modules.get("pyvista"), "OFF_SCREEN", False):
        return _plain_plotter(scene)
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not (notebook or screen or sys.platform in ("darwin", "win32")):
        raise _no_screen_error()
    if scene.solid:
        require("pyvista", "view", "The 3-D window")
        if not any(kind in _render_window_class() for kind in ("XOpenGL", "Cocoa", "Win32")):
            raise _no_screen_error()
        if scene.contours:
            plotter = Window(scene, actions, off_screen=False, modes=modes).plotter
        else:
            plotter = _plain_plotter(scene)
        plotter.show()
        return plotter
    from matplotlib import pyplot

    figure = draw(scene, pyplot.figure)
    if figure.canvas.required_interactive_framework is None and not (
        notebook or "inline" in pyplot.get_backend()
    ):
        pyplot.close(figure)
        raise _no_screen_error()
    pyplot.show()
    return None


def _plain_plotter(scene: Scene) -> pv.Plotter:
    """Return a plotter without the window's slice and keys, which need a contour and a user."""
    return add_scene(scene, require("pyvista", "view", "The 3-D window").Plotter())


def _notebook_output(scene: Scene) -> JsonObject:
    """Return the chart by MIME type: for plotly's own renderer, and as HTML for other viewers."""
    page, chart = Page(), solid_chart(scene, scene.split_states(3000))
    chart["data"] = [_packed(trace) for trace in chart["data"]]
    html = page.html("Contour", _OFFLINE + page.add_charts(chart), linked=True)
    # The page's script steps back from a narrow chart, but plotly's own renderer does not.
    camera = chart["layout"]["scene"]["camera"]
    camera["eye"] = {key: 1.2 * value for key, value in camera["eye"].items()}
    style = "width:100%;height:620px;border:0;background:white"
    return {
        "application/vnd.plotly.v1+json": chart | {"config": CONFIG},
        "text/html": f'<iframe title="Contour" style="{style}" srcdoc="{escape(html)}"></iframe>',
        "text/plain": "; ".join([*scene.legend, *(part.label for part in scene.parts)]),
    }


def _packed(trace: JsonObject) -> JsonObject:
    """Return a trace with its columns in base64, since a notebook gives each number a line."""
    packed = dict(trace)
    for key in trace.keys() & set("xyzijk"):
        kind = "f4" if key in "xyz" else "u2" if len(trace["x"]) < 2**16 else "u4"
        values = np.array(trace[key], dtype=float).astype(f"<{kind}")
        packed[key] = {"dtype": kind, "bdata": base64.b64encode(values.tobytes()).decode()}
    return packed
