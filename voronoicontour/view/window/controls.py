"""The window's keys, clicks and legend."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import describe_state
from voronoicontour.errors import ContourError
from voronoicontour.view.scene import ALERT, DOTS, GREY, Scene, colour
from voronoicontour.view.window.canvas import FAINT, INK, Canvas
from voronoicontour.view.window.slice_panel import FOOT, LEFT, Panel
from voronoicontour.view.window.stage import LegendEntries, Stage

if TYPE_CHECKING:
    from vtkmodules.vtkInteractionStyle import vtkInteractorStyleTrackballCamera

# In pixels: how far a hand slips during a click, and how near a click must come to a state.
_DRAG_PIXELS, _PICK_PIXELS = 4, 5
_ROW_HEIGHT = 0.028
_HELP = (
    "Drag: rotate   Click: read   1-9: contours   d: data   x: slice variable   Arrows: slice   "
    "g: gaps   c: construction   f: findings   s: save view   w: write slice   r: reset   q: close"
)


@dataclass(frozen=True)
class WindowActions:
    """Work that the window leaves to its caller: checking a contour, and writing files."""

    check: Callable[[Contour], Assessment]
    save_view: Callable[[bytes], str]
    save_slices: Callable[[list[Contour], str], str]


class Window:
    """3-D contours beside a slice of them. `modes` holds what is switched on."""

    def __init__(
        self,
        scene: Scene,
        actions: WindowActions,
        *,
        off_screen: bool,
        modes: frozenset[str] = frozenset(),
    ) -> None:
        self.scene, self.actions, self.readout = scene, actions, ""
        self.canvas = Canvas(off_screen=off_screen)
        self.plotter = self.canvas.plotter
        self.modes = {"states", *modes}
        self.visible = [True] * len(scene.contours)
        self._assessments = {id(each.contour): each for each in scene.assessments}
        self.reset_camera()
        self.stage = Stage(self.canvas, scene)
        self.panel = Panel(self.stage)
        self._pressed: Floats | None = None
        self._sliding = self._dragged = False
        self.refresh()
        if not off_screen:
            self.canvas.text("help", _HELP, (0.012, 0.02), size=13, shade="#5b6270", align="Left")
            self._bind_events()

    def reset_camera(self) -> None:
        """Look at the whole cube; the reflections reach about twice as far as the contour."""
        camera, middle = self.plotter.camera, np.array([0.5, 0.5, 0.45])
        reflected = "construction" in self.modes or self.scene.triangulated
        away = np.array([2.27, -3.0, 1.5]) * (1.7 if reflected else 1)
        self.plotter.camera_position = [tuple(middle + away), tuple(middle), (0, 0, 1)]
        camera.SetWindowCenter(1 - LEFT - 0.03, -0.09)
        self.canvas.renderer.ResetCameraClippingRange()

    def refresh(self) -> None:
        """Bring the stage and the legend in line with the switches."""
        canvas, scene, key = self.canvas, self.scene, list(self.stage.entries)
        see_through = bool(self.modes & {"construction", "finding"} or key)
        self.stage.style_surfaces(self.visible, gaps="gaps" in self.modes, see_through=see_through)
        shown = [c for c, visible in zip(scene.contours, self.visible, strict=True) if visible]
        if scene.states is not None and "states" in self.modes:
            key += [(f"{len(scene.states):,} {scene.states_label}", DOTS)]
            if outside := self.stage.outside.sum():
                key += [(f"{outside:,} outside{' all' * (len(scene.contours) > 1)}", ALERT)]
        canvas.show("states", "states" in self.modes)
        # The construction and the findings are those of the first contour that is switched on.
        for mode, draw in (
            ("construction", self._draw_construction),
            ("finding", self._draw_findings),
        ):
            found = draw(shown[0]) if mode in self.modes and shown else []
            canvas.show(mode, bool(found))
            key += found
        switches = [
            (f"{index + 1}  {label}", colour(index) if self.visible[index] else FAINT)
            for index, label in enumerate(scene.legend)
        ]
        canvas.show("legend", False)
        for row, (label, shade) in enumerate(switches + key):
            y, ink = 0.975 - _ROW_HEIGHT * row, GREY if shade == FAINT else INK
            canvas.box(f"legend box {row}", (0.012, y - 0.008), (0.022, y + 0.008), shade)
            canvas.actors[f"legend box {row}"].SetVisibility(True)
            canvas.text(f"legend {row}", label, (0.028, y), shade=ink, align="Left")
        canvas.renderer.ResetCameraClippingRange()

    def _draw_construction(self, contour: Contour) -> LegendEntries:
        if contour.cell is None:
            self.set_readout(
                f"{self._label(contour)} was not built as a Voronoi cell in these variables."
            )
            return []
        self.set_readout(f"The construction of {self._label(contour)}")
        return self.stage.draw_construction(contour)

    def _draw_findings(self, contour: Contour) -> LegendEntries:
        if id(contour) not in self._assessments:
            self._assessments[id(contour)] = self.actions.check(contour)
        assessment = self._assessments[id(contour)]
        self.set_readout(f"{self._label(contour)}: {assessment.verdict}")
        return self.stage.draw_findings(assessment)

    def _label(self, contour: Contour) -> str:
        return self.scene.legend[self.scene.contours.index(contour)]

    def set_readout(self, words: str) -> None:
        self.readout = words
        lines = textwrap.fill(words, int(self.canvas.size[0] / 7.3), max_lines=3, placeholder=" …")
        size = 13 if "\n" in lines or len(lines) > 130 else 17
        actor = self.canvas.text("readout", lines, (0.012, FOOT - 0.044), size=size, align="Left")
        actor.GetTextProperty().SetLineSpacing(1.25)

    def picture(self) -> bytes:
        """Return the window as a PNG."""
        from matplotlib.image import imsave

        stream = io.BytesIO()
        imsave(stream, self.plotter.screenshot(return_img=True), format="png")
        return stream.getvalue()

    def press(self, key: str) -> None:
        """Act on a key, by its X11 name."""
        panel, order = self.panel, self.stage.order
        modes = {"g": "gaps", "d": "states", "c": "construction", "f": "finding"}
        before = set(self.modes)
        try:
            if key in modes:
                self.modes ^= {modes[key]}
                self.set_readout("")
            elif key in [str(number + 1) for number in range(len(self.visible))]:
                self.visible[int(key) - 1] ^= True
            elif key in ("left", "down", "right", "up"):
                panel.move(panel.step + (1 if key in ("right", "up") else -1))
            elif key == "x":
                panel.set_axis(order[(order.index(panel.axis) + 1) % 3])
            if key in modes or key.isdigit():
                self.refresh()
            self.canvas.show("states", "states" in self.modes)
            if key in ("c", "r"):
                self.reset_camera()
            elif key == "s":
                self.canvas.show("help", False)
                self.plotter.render()
                picture = self.picture()
                self.canvas.show("help", True)
                self.set_readout(self.actions.save_view(picture))
            elif key == "w":
                self.set_readout(self._write_slices())
        except ContourError as error:
            self.modes = before
            self.set_readout(str(error))

    def _write_slices(self) -> str:
        axis, value = self.panel.axis, self.panel.value
        cuts = [
            contour.slice({axis: value})
            for contour, visible in zip(self.scene.contours, self.visible, strict=True)
            if visible and contour.bounds[0, axis] < value < contour.bounds[1, axis]
        ]
        if not cuts:
            return "No contour that is switched on reaches this slice."
        return self.actions.save_slices(cuts, f"{self.scene.contours[0].names[axis]}_{value:.10g}")

    def click(self, pixel: Floats) -> None:
        """Switch what is named at a pixel, or read the state or the surface there."""
        canvas = self.canvas
        for index in range(len(self.visible)):
            if self._is_over(f"legend {index}", pixel) or (
                pixel[0] < 0.028 * canvas.size[0]
                and abs(pixel[1] / canvas.size[1] - 0.975 + _ROW_HEIGHT * index) < _ROW_HEIGHT / 2
            ):
                return self.press(str(index + 1))
        for axis in range(3):
            if self._is_over(f"tab {axis}", pixel):
                self.panel.set_axis(axis)
                return canvas.show("states", "states" in self.modes)
        flat = pixel[0] > LEFT * canvas.size[0]
        surface = None if flat else self.stage.surface_at(pixel)
        if (row := self._state_at(pixel, flat, surface)) is not None:
            assert self.scene.states is not None
            state, lead = self.scene.states[row], self.scene.state_name(row)
        elif surface is not None:
            state, lead = self.stage.to_state(surface[1]), self.scene.legend[surface[0]]
        else:
            canvas.show("picked", False)
            return self.set_readout("")
        canvas.shape("picked", self.stage.to_cube(state[None]), None, "black", 11)
        canvas.show("picked", True)
        return self.set_readout(
            f"{lead}: {describe_state(self.scene.names, self.scene.units, state)}"
        )

    def _is_over(self, name: str, pixel: Floats) -> bool:
        low, high = self.canvas.extent(name)
        return bool((low - 3 <= pixel).all() and (pixel <= high + 3).all())

    def _state_at(
        self, pixel: Floats, flat: bool, surface: tuple[int, Floats] | None
    ) -> int | None:
        """Return the row of the nearest state in sight at a pixel; `flat` in the slice panel."""
        rows = self.panel.rows if flat else self.stage.rows
        if self.scene.states is None or "states" not in self.modes or not len(rows):
            return None
        states = self.scene.states[rows]
        if flat:
            pixels = self.panel.to_panel(states) * self.canvas.size
        else:
            pixels = self.canvas.to_screen(self.stage.to_cube(states))
        # The states outside are the larger dots, and are drawn over the others.
        distances = np.linalg.norm(pixels[:, :2] - pixel, axis=1) - 3 * self.stage.outside[rows]
        if surface is not None and self.stage.opaque:
            distances[pixels[:, 2] > self.canvas.to_screen(surface[1][None])[0, 2]] = np.inf
        return int(rows[distances.argmin()]) if distances.min() <= _PICK_PIXELS else None

    def _bind_events(self) -> None:
        from vtkmodules.vtkInteractionStyle import vtkInteractorStyleTrackballCamera

        # An observer on the style replaces VTK's own handling, such as its keys s, w and 3.
        self._style = style = vtkInteractorStyleTrackballCamera()
        for event in ("LeftButtonPress", "MouseMove", "LeftButtonRelease", "KeyPress", "Char"):
            style.AddObserver(f"{event}Event", self._handle_event)
        self.plotter.iren.clear_key_event_callbacks()
        self.plotter.iren.style = style

    def _handle_event(self, style: vtkInteractorStyleTrackballCamera, event: str) -> None:
        events = style.GetInteractor()
        pixel = np.array(events.GetEventPosition(), dtype=float)
        place = pixel / self.canvas.size
        if event == "CharEvent":
            return
        if event == "KeyPressEvent":
            if (key := (events.GetKeySym() or "").lower().removeprefix("kp_")) in ("q", "escape"):
                events.ExitCallback()
                return
            self.press(key)
        elif event == "LeftButtonPressEvent":
            self._pressed, self._dragged = pixel, False
            self._sliding = self.panel.on_slider(place)
            if place[0] < LEFT:
                style.OnLeftButtonDown()
        elif event == "LeftButtonReleaseEvent":
            style.OnLeftButtonUp()
            if self._pressed is not None and not (self._dragged or self._sliding):
                self.click(pixel)
            self._pressed, self._sliding = None, False
        elif not self._sliding:
            # A drag that comes back to where it began is still a drag.
            if self._pressed is not None and np.abs(pixel - self._pressed).max() > _DRAG_PIXELS:
                self._dragged = True
            if self._pressed is None or self._dragged:
                style.OnMouseMove()
            return
        if self._sliding:
            self.panel.slide(place)
            self.canvas.show("states", "states" in self.modes)
        events.Render()
