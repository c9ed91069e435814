"""Send the window mouse and key events, and print what they did."""

import sys

import voronoicontour as vc
from voronoicontour.view.scene import scene_of
from voronoicontour.view.window import Window

window = Window(scene_of(vc.load_contour(sys.argv[1])), off_screen=False)
window.plotter.show(interactive_update=True, auto_close=False)
events = window.plotter.iren.interactor


def drag(start, end):
    events.SetEventPosition(*start)
    events.LeftButtonPressEvent()
    events.SetEventPosition(*end)
    events.MouseMoveEvent()
    events.LeftButtonReleaseEvent()


drag((620, 430), (620, 430))
print(window.readout)
drag((972, 837), (860, 837))
height = window.plotter.actors["slice 0"].mapper.dataset.points[0, 1]
print(window.low[2] + height * (window.high[2] - window.low[2]))
events.SetKeyEventInformation(0, 0, "g", 0, "g")
events.KeyPressEvent()
print("Gap (% of width)" in window.plotter.scalar_bars)
window.plotter.close()
