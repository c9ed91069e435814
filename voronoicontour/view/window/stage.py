"""The window's 3-D view: axes, surfaces, states, the construction and a check's findings."""

from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.contours.contour import Contour
from voronoicontour.view.labels import round_values, tick_text
from voronoicontour.view.layers import (
    GAP_LABEL,
    Layer,
    band_layers,
    finding_layers,
    largest_gap,
    layers,
)
from voronoicontour.view.scene import ALERT, DOTS, GREY, Scene, colour, thin_states, tint
from voronoicontour.view.window.canvas import FAINT, INK, Canvas, cells_of
from voronoicontour.view.wireframes import level_lines, vertex_gaps

# More dots than this are a solid blot, and slow to turn without a graphics card.
MOST_DOTS = 12_000
# The label and colour of each row of the legend.
LegendEntries = list[tuple[str, str]]


class Stage:
    """Contours in a unit cube, so that no variable's units flatten the picture.

    Nested translucent shells blend into one colour. So several are drawn as opaque bowls, their
    near halves left as wires: each then has its own colour, and the states lie in front.
    """

    def __init__(self, canvas: Canvas, scene: Scene) -> None:
        self.canvas, self.scene, self.order = canvas, scene, scene.solid_axes
        self.low, self.high = scene.extent
        self.outside = replace(scene, construction=False).outside()
        self.rows = np.arange(0)
        self.bowls = self.opaque = False
        self.filled: list[int] = []
        titles = [scene.labels[axis] for axis in self.order]
        _CubeAxes(canvas, self.low[self.order], self.high[self.order], titles)
        # An odd order of the axes turns every triangle inside out.
        winding = round(np.linalg.det(np.eye(3)[self.order]))
        self.meshes = [(self.to_cube(c.vertices), c.facets[:, ::winding]) for c in scene.contours]
        for index, (contour, mesh) in enumerate(zip(scene.contours, self.meshes, strict=True)):
            canvas.shape(f"contour {index} surface", *mesh, colour(index))
            wires = self.to_cube(level_lines(contour, self.order[2], self.low, self.high, 12))
            canvas.lines(f"contour {index} wires", wires, colour(index), 1.5)
        if scene.states is not None:
            for name, chosen, shade, size in (
                ("states inside", ~self.outside, DOTS, 2),
                ("states outside", self.outside, ALERT, 7),
            ):
                rows = np.flatnonzero(chosen)
                rows = rows[thin_states(scene.states[rows], MOST_DOTS)]
                canvas.shape(name, self.to_cube(scene.states[rows]), None, shade, size)
                self.rows = np.r_[self.rows, rows]
        self.entries = self._draw_layers("layer", [*band_layers(scene), *layers(scene)])

    def to_cube(self, states: Floats) -> Floats:
        return ((states - self.low) / (self.high - self.low))[..., self.order]

    def to_state(self, point: Floats) -> Floats:
        return self.low + (self.high - self.low) * point[np.argsort(self.order)]

    def style_surfaces(self, visible: list[bool], *, gaps: bool, see_through: bool) -> None:
        """Colour the surfaces; if `see_through`, fill only the first, so that it hides no mark."""
        canvas = self.canvas
        if gaps and "gap bar" not in canvas.actors:
            self._add_gaps()
        canvas.show("gap bar", gaps)
        self.filled = np.flatnonzero(visible).tolist()[: 1 if see_through else None]
        self.bowls = len(self.filled) > 1
        self.opaque = self.bowls or gaps
        for index, shown in enumerate(visible):
            canvas.show(f"contour {index} ", shown)
            actor = canvas.actors[f"contour {index} surface"]
            actor.SetVisibility(index in self.filled)
            actor.GetMapper().SetScalarVisibility(gaps)
            style = actor.GetProperty()
            shade = tint(colour(index), 0.45) if self.bowls else colour(index)
            style.SetColor(canvas.pyvista.Color(shade).float_rgb)
            style.SetLighting(True)
            style.SetAmbient(0.72)
            style.SetDiffuse(0.35)
            style.SetFrontfaceCulling(self.bowls)
            style.SetOpacity(1 if self.opaque else 0.25)

    def _add_gaps(self) -> None:
        canvas, gaps = self.canvas, [vertex_gaps(contour) for contour in self.scene.contours]
        largest = largest_gap(self.scene)
        table = canvas.pyvista.LookupTable("viridis", scalar_range=(0, largest))
        for index, values in enumerate(gaps):
            mapper = canvas.actors[f"contour {index} surface"].GetMapper()
            canvas.pyvista.wrap(mapper.GetInput()).point_data["gap"] = values
            mapper.SetLookupTable(table)
            mapper.UseLookupTableScalarRangeOn()
        left, width = 0.39, 0.18
        canvas.text("gap bar", GAP_LABEL, (left + width / 2, 0.975))
        for step, share in enumerate(np.linspace(0, 1, 40, endpoint=False)):
            shade = canvas.pyvista.Color(table.map_value(share * largest, opacity=False)).hex_rgb
            x = left + share * width
            canvas.box(f"gap bar step {step}", (x, 0.94), (x + width / 40, 0.957), shade)
        for value in round_values(0, largest, 5):
            place = (left + width * value / largest, 0.925)
            canvas.text(f"gap bar tick {value}", tick_text(value), place, size=13)

    def surface_at(self, pixel: Floats) -> tuple[int, Floats] | None:
        """Return the contour that is seen at a pixel, and the point on it."""
        start, sight = self.canvas.ray(pixel)
        hits = []
        for index in self.filled:
            points, facets = self.meshes[index]
            a, b, c = (points[facets] - start).transpose(1, 0, 2)
            # Triple products: the barycentric weights of the point where the ray meets a facet.
            weights = np.array([np.cross(p, q) @ sight for p, q in ((b, c), (c, a), (a, b))])
            crossed = (weights.min(axis=0) >= 0) | ((weights.max(axis=0) <= 0) & (not self.bowls))
            for row in np.flatnonzero(crossed & (weights.sum(axis=0) != 0)):
                point = weights[:, row] @ [a[row], b[row], c[row]] / weights[:, row].sum()
                if point @ sight > 0:
                    hits.append((point @ sight, index, start + point))
        return min(hits, key=lambda hit: hit[0])[1:] if hits else None

    def draw_construction(self, contour: Contour) -> LegendEntries:
        """Draw the origin, its reflections and a tile of each detached plane; return the legend."""
        canvas, cell = self.canvas, contour.cell
        assert cell is not None
        detached, reflections = ~cell.connected, self.to_cube(cell.reflections)
        canvas.shape("construction origin", self.to_cube(cell.origin[None]), None, INK, 12)
        canvas.shape("construction connected", reflections[~detached], None, GREY, 4)
        canvas.shape("construction detached", reflections[detached], None, ALERT, 5)
        # Each tile lies in its plane, over the corner of the cell that comes nearest to it.
        normals = (cell.directions * (self.high - self.low))[detached][:, self.order]
        lengths = np.linalg.norm(normals, axis=1, keepdims=True)
        normals /= lengths
        nearest = cell.vertices[(cell.directions[detached] @ cell.vertices.T).argmax(axis=1)]
        middles = self.to_cube(nearest) + normals * cell.gaps[detached, None] / lengths
        one = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)])
        one /= np.linalg.norm(one, axis=1, keepdims=True)
        two = np.cross(normals, one)
        offsets = 0.05 * np.stack([one, two, -one, -two], axis=1)
        corners = (middles[:, None] + offsets).reshape(-1, 3)
        tiles = np.arange(len(corners)).reshape(-1, 4)
        canvas.shape("construction planes", corners, tiles, ALERT).GetProperty().SetOpacity(0.3)
        return [
            ("origin", INK),
            (
                f"{(~detached).sum():,} reflected points whose planes touch the uncorrected "
                "contour",
                GREY,
            ),
            (f"{detached.sum():,} whose planes do not, with a tile of each plane", ALERT),
        ]

    def draw_findings(self, assessment: Assessment) -> LegendEntries:
        """Draw the faults, concave parts and worst storms of a check; return legend entries."""
        canvas = self.canvas
        scene = replace(self.scene, contours=[assessment.contour], assessments=[assessment])
        for name in [name for name in canvas.actors if name.startswith("finding")]:
            canvas.renderer.RemoveViewProp(canvas.actors.pop(name))
        return self._draw_layers("finding", finding_layers(scene))

    def _draw_layers(self, prefix: str, drawn: list[Layer]) -> LegendEntries:
        for index, layer in enumerate(drawn):
            points, cells = cells_of(layer)
            where, shade = self.to_cube(points), str(layer.colour)
            actor = self.canvas.shape(f"{prefix} {index}", where, cells, shade, 1.5 * layer.size)
            actor.GetProperty().SetOpacity(layer.opacity)
            # Drawn a hair nearer, as a patch lies in the surface itself.
            actor.GetMapper().SetRelativeCoincidentTopologyPolygonOffsetParameters(-2, -2)
        return list(dict.fromkeys((each.label, str(each.colour)) for each in drawn if each.label))


class _CubeAxes:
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
