"""The interactive PyVista window for 3-D contours."""

import io
import os
import subprocess
import sys
from functools import cache
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import short_label, state_words
from voronoicontour.errors import ContourError, require, warn
from voronoicontour.geometry.directions import furthest
from voronoicontour.geometry.sections import cut_surface
from voronoicontour.view.figures import draw, picture_bytes
from voronoicontour.view.panels import plain
from voronoicontour.view.scene import ALERT, GREY, Scene, colour, scene_of

_PROBE = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderWindow
window = vtkRenderWindow()
window.SetOffScreenRendering(1)
print(window.GetClassName() if window.SupportsOpenGL() else "")
"""


@cache
def _renderer() -> str:
    """Return VTK's kind of window, or "". Asked in a child, as without OpenGL VTK can crash."""
    try:
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], capture_output=True, text=True, timeout=60, check=False
        )
    except subprocess.TimeoutExpired:
        return ""
    return probe.stdout.strip() if probe.returncode == 0 else ""


def _no_screen() -> ContourError:
    return ContourError(
        "There is no screen to open a window on. Save a picture instead: add -o shot.png, or call "
        'save(contour, "shot.png"). A report (.html) can be rotated in a browser.'
    )


def vertex_gaps(contour: Contour) -> Floats:
    """Return for each vertex, in per cent of the width, how far it was or must be moved out."""
    gaps = np.zeros(len(contour.vertices))
    if (cell := contour.cell) is None:
        return gaps
    reach, nearest = furthest(contour.vertices, cell.directions)
    widths = reach + contour.support(-cell.directions)
    for block in blocks(len(gaps), len(widths)):
        gaps[block] = ((contour.vertices[block] @ cell.directions.T - cell.offsets) / widths).max(
            axis=1
        )
    np.maximum.at(gaps, nearest, (cell.offsets - reach) / widths)
    return np.where(gaps > 1e-8, 100 * gaps, 0)


class Window:
    """Contours in a unit cube, so that no variable's units flatten the picture."""

    def __init__(self, scene: Scene, *, off_screen: bool, gaps: bool = False) -> None:
        self.pyvista = require("pyvista", "view", "The 3-D window")
        self.scene, self.order = scene, scene.solid_axes
        bounds = np.array([contour.bounds for contour in scene.contours])
        self.low, self.high = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)
        self.plotter = self.pyvista.Plotter(
            off_screen=off_screen, window_size=(1200, 900), title="voronoicontour"
        )
        self.plotter.set_background("white")
        self.gaps, self.readout = gaps, ""
        self._surfaces()
        if scene.states is not None:
            for states, shade, size in zip(
                scene.split_states(20_000), (GREY, ALERT), (2, 7), strict=True
            ):
                if len(states):
                    self.plotter.add_points(
                        self.to_cube(states), color=shade, point_size=size, pickable=False
                    )
        self._frame()
        if not off_screen:
            self._controls()

    def to_cube(self, states: Floats) -> Floats:
        return ((states - self.low) / (self.high - self.low))[:, self.order]

    def _surfaces(self) -> None:
        ranked = sorted(enumerate(self.scene.contours), key=lambda pair: pair[1].volume or 0)
        gaps = [vertex_gaps(contour) for contour in self.scene.contours] if self.gaps else []
        for rank, (index, contour) in enumerate(ranked):
            mesh = contour.to_pyvista()
            mesh.points = self.to_cube(contour.vertices)
            style: dict[str, Any] = {"color": colour(index), "opacity": 0.6 if rank == 0 else 0.3}
            if gaps:
                largest = max(each.max() for each in gaps) or 1
                bar = {
                    "title": "Gap (% of width)",
                    "color": "black",
                    "vertical": True,
                    "fmt": "%.2g",
                    "position_x": 0.88,
                    "position_y": 0.25,
                }
                style = {
                    "scalars": gaps[index],
                    "cmap": "viridis",
                    "clim": (0, largest),
                    "scalar_bar_args": bar,
                    "opacity": 1 if len(ranked) == 1 else 0.5,
                }
            self.plotter.add_mesh(
                mesh, name=f"contour {index}", ambient=0.3, reset_camera=False, **style
            )

    def _frame(self) -> None:
        x, y, z = (plain(self.scene.labels[axis]) for axis in self.order)
        # The axes are drawn round the cube once, and must not follow later changes of the scene.
        axes = self.plotter.show_bounds(
            bounds=(0, 1) * 3,
            axes_ranges=np.column_stack([self.low, self.high])[self.order].ravel(),
            xtitle=x,
            ytitle=y,
            ztitle=z,
            color="black",
            grid="back",
            location="outer",
            font_size=14,
        )
        axes.update_bounds = lambda _: None
        for index, contour in enumerate(self.scene.contours):
            self.plotter.add_text(
                short_label(contour),
                position=(15, 865 - 28 * index),
                font_size=10,
                color=colour(index),
            )
        self.plotter.camera_position = [(2.55, -2.2, 1.75), (0.5, 0.5, 0.38), (0, 0, 1)]

    def _controls(self) -> None:
        axis = self.order[1]
        self.plotter.add_slider_widget(
            self.move_slice,
            (self.low[axis], self.high[axis]),
            title=f"Slice at {self.scene.labels[axis]}",
            pointa=(0.66, 0.93),
            pointb=(0.96, 0.93),
            color="black",
            title_height=0.02,
            style="modern",
            interaction_event="always",
        )
        self.plotter.enable_surface_point_picking(
            self.read_out, show_message=False, left_clicking=True, color="black", point_size=12
        )
        self.plotter.add_key_event("g", self.toggle_gaps)
        self.plotter.add_text(
            "Drag: rotate    Click: read a sea state    g: colour by gap    q: close",
            position=(15, 10),
            font_size=9,
            color="black",
        )

    def move_slice(self, value: float) -> None:
        """Outline each contour where the slider's variable has this value."""
        axis = self.order[1]
        for index, contour in enumerate(self.scene.contours):
            points, edges = cut_surface(contour.vertices, contour.facets, axis, value)
            self.plotter.remove_actor(f"slice {index}", render=False)
            if len(edges):
                lines = np.column_stack([np.full(len(edges), 2), edges]).ravel()
                ring = self.pyvista.PolyData(
                    self.to_cube(np.insert(points, axis, value, axis=1)), lines=lines
                )
                self.plotter.add_mesh(
                    ring,
                    color="black",
                    line_width=4,
                    name=f"slice {index}",
                    pickable=False,
                    reset_camera=False,
                )

    def read_out(self, point: Floats) -> None:
        """Show the sea state at a point of the cube."""
        state = self.low + (self.high - self.low) * np.asarray(point)[np.argsort(self.order)]
        first = self.scene.contours[0]
        self.readout = state_words(first.names, first.units, state)
        self.plotter.add_text(
            self.readout, position=(15, 45), font_size=12, color="black", name="readout"
        )

    def toggle_gaps(self) -> None:
        self.gaps = not self.gaps
        self._surfaces()


def _check_gaps(scene: Scene, gaps: bool) -> None:
    if gaps and not (scene.contours and len(scene.labels) == 3):
        raise ContourError(
            "Only a 3-D contour is coloured by gap. In 2-D, `contour --construction` marks the "
            "detached planes."
        )


def screenshot(scene: Scene, *, gaps: bool = False) -> bytes:
    """Return a PNG of the window, rendered off screen; without OpenGL, the matplotlib figure."""
    _check_gaps(scene, gaps)
    if len(scene.labels) != 3:
        return picture_bytes(scene, ".png")
    if not _renderer():
        warn("PyVista or OpenGL is not available, so the picture was drawn with matplotlib.")
        return picture_bytes(scene, ".png")
    from matplotlib.image import imsave

    # Otherwise VTK first tries the X server that is not there, and complains.
    os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", _renderer())
    plotter, stream = Window(scene, off_screen=True, gaps=gaps).plotter, io.BytesIO()
    imsave(stream, plotter.screenshot(return_img=True), format="png")
    plotter.close()
    return stream.getvalue()


def show(contours: Any, *, data: Any = None, gaps: bool = False) -> None:
    """Open an interactive window: PyVista for three variables, matplotlib otherwise.

    Parameters
    ----------
    contours : Contour, or a list of them
        Several are drawn nested.
    data : Record, DataFrame, array or model, optional
        States to draw with them; a model is simulated.
    gaps : bool
        Start coloured by the gap that the correction closed; the key g switches it.
    """
    scene = scene_of(contours, data)
    _check_gaps(scene, gaps)
    if sys.platform not in ("darwin", "win32") and not (
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        raise _no_screen()
    if scene.contours and len(scene.labels) == 3:
        require("pyvista", "view", "The 3-D window")
        if not any(kind in _renderer() for kind in ("XOpenGL", "Cocoa", "Win32")):
            raise _no_screen()
        Window(scene, off_screen=False, gaps=gaps).plotter.show()
        return
    from matplotlib import pyplot

    figure = draw(scene, pyplot.figure)
    if (
        figure.canvas.required_interactive_framework is None
        and "inline" not in pyplot.get_backend()
    ):
        pyplot.close(figure)
        raise _no_screen()
    pyplot.show()
