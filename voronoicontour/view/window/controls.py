"""The window: its keys, clicks and legend, and the flat panel with a slice and its slider."""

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
from voronoicontour.view.labels import round_values, tick_text
from voronoicontour.view.scene import ALERT, DOTS, GREY, Scene, colour, thin_states
from voronoicontour.view.window.canvas import FAINT, INK, Canvas
from voronoicontour.view.window.stage import LegendEntries, Stage
from voronoicontour.view.wireframes import cut_segments, slice_values

if TYPE_CHECKING:
    from vtkmodules.vtkInteractionStyle import vtkInteractorStyleTrackballCamera

# In pixels: how far a hand slips during a click, and how near a click must come to a state.
_DRAG_PIXELS, _PICK_PIXELS = 4, 5
_ROW_HEIGHT = 0.028
_HELP = (
    "Drag: rotate   Click: read   1-9: contours   d: data   x: slice variable   Arrows: slice   "
    "g: gaps   c: construction   f: findings   s: save view   w: write slice   r: reset   q: close"
)
# In shares of the window: where the panel starts, its plot, and the heights of its controls.
_LEFT, _FOOT = 0.6, 0.125
_LOW, _HIGH = np.array([0.66, 0.215]), np.array([0.975, 0.76])
_TABS_Y, _SLIDER_Y = 0.965, 0.9
_MOST_DOTS = 3000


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
        camera.SetWindowCenter(1 - _LEFT - 0.03, -0.09)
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
        actor = self.canvas.text("readout", lines, (0.012, _FOOT - 0.044), size=size, align="Left")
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
        flat = pixel[0] > _LEFT * canvas.size[0]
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
            if place[0] < _LEFT:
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


class Panel:
    """A slice along any variable, at round values."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.canvas, self.scene = stage, stage.canvas, stage.scene
        # These hide whatever of the 3-D view strays under the panel and the text.
        self.canvas.box("panel ground", (_LEFT, 0), (1, 1), "white")
        self.canvas.box("foot ground", (0, 0), (1, _FOOT), "#f4f5f7")
        self.rows = np.arange(0)
        self.set_axis(stage.order[1])

    def to_panel(self, states: Floats) -> Floats:
        """Return states as (x, y) in fractions of the window."""
        shares = ((states - self.stage.low) / (self.stage.high - self.stage.low))[..., self.axes]
        return _LOW + (_HIGH - _LOW) * (0.02 + 0.96 * shares)

    def set_axis(self, axis: int) -> None:
        """Slice along another variable, from the middle of its range."""
        canvas, stage, labels = self.canvas, self.stage, self.scene.labels
        self.axis, self.axes = axis, [other for other in stage.order if other != axis]
        self.values = slice_values(self.scene.contours, axis, 50)
        canvas.text("tab", "Slice along", (_LEFT + 0.015, _TABS_Y), align="Left", shade=GREY)
        for place, other in enumerate(stage.order):
            name, shade = self.scene.names[other], INK if other == axis else GREY
            where = (0.735 + 0.095 * place, _TABS_Y)
            tab = canvas.text(f"tab {other}", name[:13], where, size=16, shade=shade)
            tab.GetTextProperty().SetBold(other == axis)
        canvas.show("scale", False)
        grid = [[_LOW, [_HIGH[0], _LOW[1]]], [_LOW, [_LOW[0], _HIGH[1]]]]
        for side, other in enumerate(self.axes):
            for index, value in enumerate(round_values(stage.low[other], stage.high[other], 9)):
                line = np.array([_LOW, _HIGH])
                line[:, side] = self.to_panel(np.full(3, value))[side]
                grid.append(list(line))
                where = line[0] - ((0, 0.02), (0.006, 0))[side]
                align = ("Centered", "Right")[side]
                canvas.text(f"scale {side} {index}", tick_text(value), where, align=align)
        canvas.lines("panel grid", np.array(grid), FAINT)
        across, up = (_LOW + _HIGH) / 2
        canvas.text("panel x", labels[self.axes[0]], (across, _LOW[1] - 0.055), size=16)
        canvas.text("panel y", labels[self.axes[1]], (_LEFT + 0.018, up), size=16).SetOrientation(
            90
        )
        canvas.lines("rail", np.array([[[_LOW[0], _SLIDER_Y], [_HIGH[0], _SLIDER_Y]]]), FAINT, 6)
        for index, value in enumerate(round_values(self.values[0], self.values[-1], 7)):
            where = (self._slider_x(value), _SLIDER_Y - 0.028)
            canvas.text(f"scale rail {index}", tick_text(value), where, size=12, shade=GREY)
        self.move(len(self.values) // 2)

    def _slider_x(self, value: float) -> float:
        return float(np.interp(value, self.values[[0, -1]], [_LOW[0], _HIGH[0]]))

    @property
    def value(self) -> float:
        return float(self.values[self.step])

    def on_slider(self, place: Floats) -> bool:
        return bool(place[0] > _LEFT and abs(place[1] - _SLIDER_Y + 0.008) < 0.035)

    def slide(self, place: Floats) -> None:
        """Move to the round value nearest to the pointer."""
        share = (place[0] - _LOW[0]) / (_HIGH[0] - _LOW[0])
        self.move(round(share * (len(self.values) - 1)))

    def move(self, step: int) -> None:
        """Cut at one of the round values, in the panel and in the 3-D view."""
        canvas, scene = self.canvas, self.scene
        self.step = min(max(step, 0), len(self.values) - 1)
        canvas.shape("knob", np.array([[self._slider_x(self.value), _SLIDER_Y]]), None, INK, 16)
        name, unit = scene.names[self.axis], scene.units[self.axis]
        title = f"{name} = {tick_text(self.value)} {unit}".strip()
        canvas.text("panel title", title, ((_LOW[0] + _HIGH[0]) / 2, 0.82), size=18)
        if scene.states is not None:
            # Each state belongs to one stop of the slider.
            half = (self.values[1] - self.values[0]) / 2
            near = np.flatnonzero(np.abs(scene.states[:, self.axis] - self.value) <= half)
            self.rows = np.arange(0)
            for kind, shade, size in (("inside", DOTS, 3), ("outside", ALERT, 7)):
                rows = near[self.stage.outside[near] == (kind == "outside")]
                rows = rows[thin_states(scene.states[rows][:, self.axes], _MOST_DOTS)]
                canvas.shape(
                    f"states near {kind}", self.to_panel(scene.states[rows]), None, shade, size
                )
                self.rows = np.r_[self.rows, rows]
            words = f"{len(near):,} {scene.states_label} within {half:g} {unit}"
            canvas.text("states near count", words, ((_LOW[0] + _HIGH[0]) / 2, 0.785), shade=GREY)
        for index, contour in enumerate(scene.contours):
            segments = cut_segments(contour, self.axis, self.value)
            canvas.lines(f"contour {index} ring", self.stage.to_cube(segments), colour(index), 5)
            canvas.lines(f"contour {index} slice", self.to_panel(segments), colour(index), 3)
