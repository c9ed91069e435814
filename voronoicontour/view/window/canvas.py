"""Shapes and words on one VTK renderer, in space or flat on the window."""

from typing import Any

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import require
from voronoicontour.view.labels import legible

SIZE = (1280, 800)
INK, FAINT = "#1c2330", "#dfe2e7"


class Canvas:
    """Actors by name. Flat ones are placed in shares of the window, the later over the earlier."""

    def __init__(self, *, off_screen: bool) -> None:
        self.pyvista = require("pyvista", "view", "The 3-D window")
        self.plotter = self.pyvista.Plotter(
            off_screen=off_screen, window_size=SIZE, title="voronoicontour"
        )
        self.plotter.set_background("white")
        if not off_screen:
            # Without a graphics card, smoothing the edges is two thirds of each frame's time.
            self.plotter.disable_anti_aliasing()
        self.renderer = self.plotter.renderer
        self.actors: dict[str, Any] = {}

    @property
    def size(self) -> Floats:
        return np.array(self.plotter.window_size, dtype=float)

    def show(self, prefix: str, visible: bool) -> None:
        """Show or hide every actor whose name starts so."""
        for name, actor in self.actors.items():
            if name.startswith(prefix):
                actor.SetVisibility(visible)

    def shape(
        self, name: str, points: Floats, cells: Ints | None, shade: str, size: float = 1
    ) -> Any:
        """Draw or redraw dots (no cells), lines or polygons; points of two columns lie flat."""
        from vtkmodules import vtkRenderingCore as core

        flat = points.shape[1] == 2
        if name not in self.actors:
            mapper = core.vtkPolyDataMapper2D() if flat else core.vtkPolyDataMapper()
            if flat:
                shares = core.vtkCoordinate()
                shares.SetCoordinateSystemToNormalizedViewport()
                mapper.SetTransformCoordinate(shares)
            self._add(name, core.vtkActor2D() if flat else core.vtkActor()).SetMapper(mapper)
        actor, mesh = self.actors[name], self.pyvista.PolyData()
        cells = np.arange(len(points))[:, None] if cells is None else cells
        if len(cells):
            mesh.points = np.pad(points.astype(float), ((0, 0), (0, int(flat))))
            kind = {1: "verts", 2: "lines"}.get(cells.shape[1], "faces")
            setattr(mesh, kind, np.insert(cells, 0, cells.shape[1], axis=1).ravel())
        actor.GetMapper().SetInputData(mesh)
        look = actor.GetProperty()
        look.SetColor(self.pyvista.Color(shade).float_rgb)
        look.SetPointSize(size)
        look.SetLineWidth(size)
        if not flat:
            look.SetLighting(False)
        return actor

    def lines(self, name: str, segments: Floats, shade: str, width: float = 1) -> Any:
        """Draw segments of shape (k, 2, n)."""
        points = segments.reshape(-1, segments.shape[2])
        return self.shape(name, points, np.arange(len(points)).reshape(-1, 2), shade, width)

    def box(
        self, name: str, low: tuple[float, float], high: tuple[float, float], shade: str
    ) -> None:
        corners = np.array([low, (high[0], low[1]), high, (low[0], high[1])])
        self.shape(name, corners, np.arange(4)[None], shade)

    def text(
        self,
        name: str,
        words: str,
        place: tuple[float, float] | Floats,
        *,
        size: int = 14,
        shade: str = INK,
        align: str = "Centered",
    ) -> Any:
        """Write or rewrite words; `align` is VTK's Left, Centered or Right."""
        from vtkmodules.vtkRenderingCore import vtkTextActor

        actor = self.actors.get(name) or self._add(name, vtkTextActor())
        # VTK sets text between $ as mathematics, and text with | as a table.
        words = "\n".join(map(legible, words.split("\n")))
        actor.SetInput(words.replace("$", r"\$").replace("|", "¦"))
        actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        actor.GetPositionCoordinate().SetValue(*place)
        actor.SetVisibility(True)
        look = actor.GetTextProperty()
        look.SetFontSize(size)
        look.SetColor(self.pyvista.Color(shade).float_rgb)
        look.SetVerticalJustificationToCentered()
        getattr(look, f"SetJustificationTo{align}")()
        return actor

    def extent(self, name: str) -> Floats:
        """Return the lower left and upper right corners of some words, in pixels."""
        actor, box = self.actors[name], [0.0] * 4
        actor.GetBoundingBox(self.renderer, box)
        return np.reshape(box, (2, 2)).T + np.array(actor.GetPosition()) * self.size

    def to_screen(self, points: Floats) -> Floats:
        """Return the pixel and the depth (-1 nearest, 1 furthest) of points in space."""
        seen = np.column_stack([points, np.ones(len(points))]) @ self._projection().T
        seen = seen[:, :3] / seen[:, 3:]
        return np.column_stack([(seen[:, :2] + 1) / 2 * self.size, seen[:, 2]])

    def ray(self, pixel: Floats) -> tuple[Floats, Floats]:
        """Return where the line of sight through a pixel starts, and its direction."""
        ends = np.array([[*(2 * pixel / self.size - 1), depth, 1] for depth in (-1, 1)])
        ends = ends @ np.linalg.inv(self._projection()).T
        near, far = ends[:, :3] / ends[:, 3:]
        return near, far - near

    def _projection(self) -> Floats:
        camera, (width, height) = self.renderer.GetActiveCamera(), self.size
        matrix = camera.GetCompositeProjectionTransformMatrix(width / height, -1, 1)
        return self.pyvista.array_from_vtkmatrix(matrix)

    def _add(self, name: str, actor: Any) -> Any:
        self.renderer.AddViewProp(actor)
        self.actors[name] = actor
        return actor
