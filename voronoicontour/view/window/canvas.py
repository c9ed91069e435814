"""Shapes and words on one VTK renderer, in space or flat on the window."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import require
from voronoicontour.view.labels import printable_text
from voronoicontour.view.layers import Layer

if TYPE_CHECKING:
    import pyvista as pv
    from vtkmodules.vtkRenderingCore import vtkActor, vtkActor2D, vtkProp, vtkTextActor

SIZE = (1280, 800)
INK, FAINT = "#1c2330", "#dfe2e7"


def escape_vtk(text: str) -> str:
    """Escape text, since VTK sets it as mathematics between $, and as a table if it has |."""
    text = "\n".join(map(printable_text, text.split("\n")))
    return text.replace("$", r"\$").replace("|", "¦")


def poly_data(points: Floats, cells: Ints | None) -> pv.PolyData:
    """Return dots (no cells), lines or polygons; points of two columns lie at z = 0."""
    mesh = require("pyvista", "view", "The 3-D window").PolyData()
    cells = np.arange(len(points))[:, None] if cells is None else cells
    if len(cells):
        mesh.points = np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
        kind = {1: "verts", 2: "lines"}.get(cells.shape[1], "faces")
        setattr(mesh, kind, np.insert(cells, 0, cells.shape[1], axis=1).ravel())
    return mesh


def cells_of(layer: Layer) -> tuple[Floats, Ints | None]:
    """Return a layer as the points and cells that `poly_data` takes."""
    points = layer.points.reshape(-1, layer.points.shape[-1])
    if layer.kind == "line":
        known = np.isfinite(points[:, 0])
        starts = (np.cumsum(known) - 1)[:-1][known[:-1] & known[1:]]
        return points[known], np.column_stack([starts, starts + 1])
    rows = np.arange(len(points))
    if layer.kind == "faces":
        return points, rows.reshape(-1, 3)
    return points, rows[None] if layer.kind == "area" else None


class Canvas:
    """VTK actors by name. 2-D ones are placed in fractions of the window, the later on top."""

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
        self.actors: dict[str, vtkProp] = {}

    @property
    def size(self) -> Floats:
        return np.array(self.plotter.window_size, dtype=float)

    def show(self, prefix: str, visible: bool) -> None:
        """Show or hide every actor whose name starts with `prefix`."""
        for name, actor in self.actors.items():
            if name.startswith(prefix):
                actor.SetVisibility(visible)

    def shape(
        self, name: str, points: Floats, cells: Ints | None, shade: str, size: float = 1
    ) -> vtkActor | vtkActor2D:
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
        actor = self.actors[name]
        actor.GetMapper().SetInputData(poly_data(points, cells))
        style = actor.GetProperty()
        style.SetColor(self.pyvista.Color(shade).float_rgb)
        style.SetPointSize(size)
        style.SetLineWidth(size)
        if not flat:
            style.SetLighting(False)
        return actor

    def lines(
        self, name: str, segments: Floats, shade: str, width: float = 1
    ) -> vtkActor | vtkActor2D:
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
        text: str,
        place: tuple[float, float] | Floats,
        *,
        size: int = 14,
        shade: str = INK,
        align: str = "Centered",
    ) -> vtkTextActor:
        """Write or rewrite words; `align` is VTK's Left, Centered or Right."""
        from vtkmodules.vtkRenderingCore import vtkTextActor

        actor = self.actors.get(name) or self._add(name, vtkTextActor())
        actor.SetInput(escape_vtk(text))
        actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        actor.GetPositionCoordinate().SetValue(*place)
        actor.SetVisibility(True)
        style = actor.GetTextProperty()
        style.SetFontSize(size)
        style.SetColor(self.pyvista.Color(shade).float_rgb)
        style.SetVerticalJustificationToCentered()
        getattr(style, f"SetJustificationTo{align}")()
        return actor

    def extent(self, name: str) -> Floats:
        """Return the lower left and upper right corners of a text actor, in pixels."""
        actor, box = self.actors[name], [0.0] * 4
        actor.GetBoundingBox(self.renderer, box)
        return np.reshape(box, (2, 2)).T + np.array(actor.GetPosition()) * self.size

    def to_screen(self, points: Floats) -> Floats:
        """Return the pixel and the depth (-1 nearest, 1 furthest) of points in space."""
        projected = np.column_stack([points, np.ones(len(points))]) @ self._projection().T
        projected = projected[:, :3] / projected[:, 3:]
        return np.column_stack([(projected[:, :2] + 1) / 2 * self.size, projected[:, 2]])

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

    def _add(self, name: str, actor: vtkProp) -> vtkProp:
        self.renderer.AddViewProp(actor)
        self.actors[name] = actor
        return actor
