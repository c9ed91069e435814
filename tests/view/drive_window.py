"""Send the window mouse and key events, and print as JSON what they did.

Arguments: a record, then contour files, smallest first. Pictures go to the current folder.
"""

import json
import sys
from pathlib import Path

import numpy as np

import voronoicontour as vc
from voronoicontour.jobs.show import window_actions
from voronoicontour.view.gathering import scene_of
from voronoicontour.view.window.controls import Window

contours = [vc.load_contour(path) for path in sys.argv[2:]]
record = vc.read_record(sys.argv[1], columns=contours[0].names)
window = Window(scene_of(contours, record), window_actions(record), off_screen=False)
window.plotter.show(interactive_update=True, auto_close=False)
events, canvas, seen = window.plotter.iren.interactor, window.canvas, {}


def drag(*path):
    events.SetEventPosition(*map(round, path[0]))
    events.LeftButtonPressEvent()
    for pixel in path[1:]:
        events.SetEventPosition(*map(round, pixel))
        events.MouseMoveEvent()
    events.LeftButtonReleaseEvent()
    return window.readout


def press(*keys):
    for key in keys:
        events.SetKeyEventInformation(0, 0, key[0], 0, key)
        events.KeyPressEvent()
        events.CharEvent()
    return window.readout


def shown(prefix):
    return [a for name, a in canvas.actors.items() if name.startswith(prefix) and a.GetVisibility()]


def shoot(name):
    Path(f"{name}.png").write_bytes(window.picture())


def pixel_of(state):
    return canvas.to_screen(window.stage.to_cube(np.array([state])))[0, :2]


shoot("start")
seen["ticks"] = [actor.GetInput() for actor in shown("tick") + shown("scale")]
seen["state"] = drag(pixel_of(record.values[record.values[:, 0].argmax()]))
row = window.panel.rows[record.values[window.panel.rows, 0].argmax()]
seen["flat state"] = drag(window.panel.to_panel(record.values[row]) * canvas.size), int(row)
press("d")
middle = pixel_of(contours[0].bounds.mean(axis=0))
seen["surface"] = drag(middle, middle + 2)
drag(canvas.extent("legend 0").mean(axis=0))
seen["next surface"] = drag(middle)
press("1", "d")
drag((5, 150))
camera = window.plotter.camera.position
seen["dragged"] = drag(middle, middle + 60, middle + 1), camera != window.plotter.camera.position

seen["overprinted"] = 0
for _ in range(8):
    drag(middle, middle + np.array([75, 12]))
    boxes = np.array([canvas.extent(n) for n, a in canvas.actors.items() if a in shown("tick")])
    touching = (boxes[:, None, 0] < boxes[None, :, 1]).all(axis=2)
    seen["overprinted"] += int((touching & touching.T).sum()) - len(boxes)
shoot("turned")
press("r")

drag((1000, 720), (930, 715))
seen["slid"] = window.panel.axis, window.panel.value
press("x", "Left", "Left")
seen["stepped"] = window.panel.axis, window.panel.value
seen["slice colours"] = [
    canvas.actors[f"contour {n} slice"].GetProperty().GetColor() for n in range(len(contours))
]
press("w", "s", "s")
for key, prefix in {"g": "gap bar", "c": "construction", "f": "finding"}.items():
    words, during = press(key), len(shown(prefix))
    shoot(prefix)
    press(key)
    seen[prefix] = during, len(shown(prefix)), words
window.plotter.close()
print(json.dumps(seen))
