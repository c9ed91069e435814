"""The flat panel: a slice of each contour with the states near it, and the slider."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.view.labels import round_values, tick_text
from voronoicontour.view.scene import ALERT, DOTS, GREY, colour, thin_states
from voronoicontour.view.window.canvas import FAINT, INK
from voronoicontour.view.window.stage import Stage
from voronoicontour.view.wireframes import cut_segments, slice_values

# In shares of the window: where the panel starts, its plot, and the heights of its controls.
LEFT, FOOT = 0.6, 0.125
_LOW, _HIGH = np.array([0.66, 0.215]), np.array([0.975, 0.76])
_TABS_Y, _SLIDER_Y = 0.965, 0.9
_MOST_DOTS = 3000


class Panel:
    """A slice along any variable, at round values."""

    def __init__(self, stage: Stage) -> None:
        self.stage, self.canvas, self.scene = stage, stage.canvas, stage.scene
        # These hide whatever of the 3-D view strays under the panel and the text.
        self.canvas.box("panel ground", (LEFT, 0), (1, 1), "white")
        self.canvas.box("foot ground", (0, 0), (1, FOOT), "#f4f5f7")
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
        canvas.text("tab", "Slice along", (LEFT + 0.015, _TABS_Y), align="Left", shade=GREY)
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
        canvas.text("panel y", labels[self.axes[1]], (LEFT + 0.018, up), size=16).SetOrientation(90)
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
        return bool(place[0] > LEFT and abs(place[1] - _SLIDER_Y + 0.008) < 0.035)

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
