"""Axes round the unit cube, with round ticks that follow the camera and never overprint."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.view.labels import round_values, tick_text
from voronoicontour.view.window.canvas import FAINT, Canvas


class CubeAxes:
    """Grids on the three far walls, and labels along the edges at the outline."""

    def __init__(self, canvas: Canvas, low: Floats, high: Floats, titles: list[str]) -> None:
        self.canvas, self.titles = canvas, titles
        self.values = [round_values(a, b, 7) for a, b in zip(low, high, strict=True)]
        self.places = [(v - a) / (b - a) for v, a, b in zip(self.values, low, high, strict=True)]
        for wall in range(3):
            for side in (0, 1):
                canvas.lines(f"wall {wall} {side}", self._grid(wall, side), FAINT)
        self.follow_camera()
        canvas.renderer.AddObserver("StartEvent", lambda *_: self.follow_camera())

    def _grid(self, wall: int, side: int) -> Floats:
        pieces = []
        for axis in {0, 1, 2} - {wall}:
            places = np.r_[0, self.places[axis], 1]
            lines = np.full((len(places), 2, 3), float(side))
            lines[:, :, axis] = places[:, None]
            lines[:, :, 3 - wall - axis] = [0, 1]
            pieces.append(lines)
        return np.vstack(pieces)

    def follow_camera(self) -> None:
        """Place the walls and the labels for the present camera."""
        canvas = self.canvas
        far = (np.array(canvas.renderer.GetActiveCamera().GetPosition()) < 0.5).astype(int)
        for wall in range(3):
            for side in (0, 1):
                canvas.actors[f"wall {wall} {side}"].SetVisibility(bool(far[wall] == side))
        x, y, z = far
        uprights = np.array([[1 - x, y, 0], [x, 1 - y, 0]])
        starts = ([0, 1 - y, z], [1 - x, 0, z], uprights[canvas.to_screen(uprights)[:, 0].argmin()])
        middle = canvas.to_screen(np.full((1, 3), 0.5))[0, :2]
        taken: list[Floats] = []
        for axis in (2, 0, 1):
            shares = np.r_[0, 1, self.places[axis]]
            points = starts[axis] + np.outer(shares, np.eye(3)[axis])
            first, last, *ticks = canvas.to_screen(points)[:, :2]
            centre, along = (first + last) / 2, last - first
            outward = np.array([along[1], -along[0]]) / (np.linalg.norm(along) + 1e-9)
            outward *= 1 if outward @ (centre - middle) > 0 else -1
            labels = [tick_text(value) for value in self.values[axis]]
            reach = 12 + 4 * max(map(len, labels)) * abs(outward[0])
            place = (centre + (2 * reach + 14) * outward) / canvas.size
            title = canvas.text(f"title {axis}", self.titles[axis], place, size=16)
            title.SetOrientation(round((np.degrees(np.arctan2(*along[::-1])) + 80) % 180 - 80))
            for index, (text, pixel) in enumerate(zip(labels, ticks, strict=True)):
                pixel = pixel + reach * outward
                actor = canvas.text(f"tick {axis} {index}", text, pixel / canvas.size)
                half = np.array([4.5 * len(text) + 3, 8])
                box = np.array([pixel - half, pixel + half])
                if any((box[0] < other[1]).all() and (other[0] < box[1]).all() for other in taken):
                    actor.SetVisibility(False)
                else:
                    taken.append(box)
