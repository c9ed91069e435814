"""CPU time of a frame and of a slider step in the window, with 200,000 states and with none.

Run it on a screen, or under xvfb-run.
"""

import time

import voronoicontour as vc
from voronoicontour.jobs.show import window_actions
from voronoicontour.view.gathering import scene_of
from voronoicontour.view.window.controls import Window

FRAMES = 20
model = vc.load_model("worldwide-3d")
contours = [
    vc.voronoi_contour(model, vc.exceedance_probability(years, model.state_hours))
    for years in (1, 10, 50)
]
for count in (0, 200_000):
    states = vc.simulate_series(model, count, 0.9, seed=1) if count else None
    window = Window(scene_of(contours, states), window_actions(states), off_screen=False)
    window.plotter.show(interactive_update=True, auto_close=False)
    for action in ("turn", "slide"):
        start = time.process_time()
        for frame in range(FRAMES):
            if action == "turn":
                window.plotter.camera.Azimuth(3)
            else:
                window.panel.move(frame)
            window.plotter.render()
        each = 1000 * (time.process_time() - start) / FRAMES
        print(f"{count:7,} states, {action:5}  {each:4.0f} ms")
    window.plotter.close()
