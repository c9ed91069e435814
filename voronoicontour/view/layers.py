"""What is drawn beside contours, as plain shapes that matplotlib, plotly and VTK all take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, unit
from voronoicontour.checks.hollows import ConcaveSegment
from voronoicontour.contours.methods.analytic import AnalyticContour
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.view.scene import ALERT, DOTS, GREY, Part, Scene
from voronoicontour.view.wireframes import (
    chain_segments,
    level_lines,
    nan_separated,
    outline,
    vertex_gaps,
)

if TYPE_CHECKING:
    from matplotlib.typing import ColorType

GAP_LABEL = "Gap (% of width)"
# Matplotlib's styles that a surface can take. Any other needs lines.
SURFACE_STYLES = {"alpha", "zorder", "visible", "rasterized"}
_FAILING = "#B0007A"


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes of one colour, with the scene's variables along the last axis of `points`.

    Dots are (k, n). So is a line, with a row of NaN at each break, and an area, which is a convex
    polygon. Faces are (f, 3, n). Only a layer with a label is in the legend.
    """

    kind: Literal["dots", "line", "area", "faces"]
    points: Floats
    colour: ColorType
    label: str = ""
    size: float = 1.0  # a dot's diameter or a line's width, in points
    opacity: float = 1.0
    dashed: bool = False
    framed: bool = True  # whether the view must take it all in
    gaps: Floats | None = None  # to colour dots by
    style: Mapping[str, object] = field(default_factory=dict)  # the caller's, for matplotlib


def layers(scene: Scene) -> list[Layer]:
    """Return the scene's triangulations, analytic contours and hollows, the lowest first."""
    found = []
    for index in scene.triangulated:
        found += _triangulation(scene, index)
    for part in scene.parts:
        draw = _analytic if isinstance(part.thing, AnalyticContour) else hollow_layers
        found += [replace(each, points=each.points[..., part.columns]) for each in draw(part)]
    return [each for each in found if len(each.points)]


def corners_of(drawn: list[Layer]) -> list[Floats]:
    """Return the points, (k, n) for each layer, that the view must take in."""
    rows = [each.points.reshape(-1, each.points.shape[-1]) for each in drawn if each.framed]
    return [each[np.isfinite(each).all(axis=1)] for each in rows]


def _fading(count: int, few: int) -> float:
    """Return a factor for size or opacity that keeps a crowd from becoming a blot."""
    return float(np.clip(np.sqrt(few / max(count, 1)), 0.25, 1))


def _triangulation(scene: Scene, index: int) -> list[Layer]:
    cell = scene.contours[index].cell
    assert cell is not None
    found, points = cell.delaunay, cell.delaunay.points
    ends = found.simplices[:, list(combinations(range(found.ndim + 1), 2))].reshape(-1, 2)
    edges = np.unique(np.sort(ends, axis=1), axis=0)
    outer, spokes = chain_segments(points[edges[edges[:, 0] > 0]]), points[edges[edges[:, 0] == 0]]
    fade = _fading(len(edges), 150)
    return [
        Layer("line", outer, GREY, "Delaunay triangulation", fade, fade**0.5, dashed=fade == 1),
        Layer("line", nan_separated(spokes), DOTS, "edges from the origin", fade, fade**0.5),
        *_reflections(cell, "neighbours of the origin", "detached reflections"),
    ]


def _reflections(cell: Cell, connected: str, detached: str) -> list[Layer]:
    size = 6 * _fading(len(cell.offsets), 20)
    return [
        Layer("dots", cell.reflections[cell.connected], DOTS, connected, size),
        Layer("dots", cell.reflections[~cell.connected], ALERT, detached, size + 0.5),
        Layer("dots", cell.origin[None], "#000000", "origin", 7),
    ]


def construction_layers(scene: Scene) -> list[Layer]:
    """Return the first contour's origin and reflections, and in 2-D the lines between them."""
    if not scene.construction:
        return []
    cell, found = scene.contours[0].cell, []
    assert cell is not None
    if flat := len(cell.origin) == 2:
        along = 3 * np.ptp(cell.reflections, axis=0).max() * cell.directions[:, ::-1] * [1, -1]
        middles = (cell.reflections + cell.origin) / 2
        lines = np.stack([middles - along, middles + along], axis=1)
        width = max(0.4, _fading(len(lines), 10))
        for chosen, shade in ((cell.connected, GREY), (~cell.connected, ALERT)):
            path = nan_separated(lines[chosen])
            found.append(Layer("line", path, shade, "", width, 0.45, framed=False))
    if 0 not in scene.triangulated:
        if flat and len(cell.offsets) <= 24:
            spokes = np.stack(np.broadcast_arrays(cell.origin, cell.reflections), axis=1)
            found.append(Layer("line", nan_separated(spokes), DOTS, size=0.6))
        if flat and not cell.connected.all():
            label = "Voronoi cell, before correction"
            found.append(Layer("area", cell.vertices, scene.colour(0), label, opacity=0.15))
        what = "reflections and planes" if flat else "reflections"
        found += _reflections(cell, f"{what}, connected", f"{what}, detached")
    return [each for each in found if len(each.points)]


def _analytic(part: Part) -> list[Layer]:
    found = part.thing
    assert isinstance(found, AnalyticContour)
    points, (count, dimension) = found.points, found.points.shape
    # Where the variables differ in scale, their own directions crowd together.
    normals = unit(found.directions * (np.ptp(points, axis=0) + 1e-9 * np.abs(points).max()))
    main = Layer("dots", points, part.colour, part.label, 3, style=part.style)
    drawn = [main]
    if dimension == 2 and count > 2:
        angles = np.arctan2(*normals.T[::-1])
        order = np.argsort(angles)
        turns = np.diff(angles[order], append=angles.min() + 2 * np.pi)
        order = np.roll(order, -1 - turns.argmax())
        # Directions that leave a side open give an arc.
        order = np.r_[order, order[0]] if turns.max() < 0.99 * np.pi else order
        drawn = [replace(main, kind="line", points=points[order], size=1.8)]
    elif dimension == 3 and np.linalg.matrix_rank(normals - normals[0]) == 3:
        hull = spatial.ConvexHull(normals)
        faces = points[hull.simplices[hull.equations[:, -1] < -0.1]]
        drawn.insert(0, Layer("faces", faces, part.colour, opacity=0.15))
    label = f"{found.failing.sum():,} of {count:,} directions fail"
    return [
        *drawn,
        Layer("dots", points[found.failing], _FAILING, label, 3 if dimension == 2 else 5),
    ]


def hollow_layers(part: Part) -> list[Layer]:
    """Return a concave segment, or a failure region with the part of the contour under it."""
    hollow, shade, label, style = part.thing, part.colour, part.label, part.style
    if isinstance(hollow, ConcaveSegment):
        if hollow.triangles is not None:
            return [Layer("faces", hollow.triangles, shade, label, opacity=0.8, style=style)]
        return [Layer("line", hollow.points, shade, label, 3.5, style=style)]
    assert isinstance(hollow, FailureRegion)
    if hollow.triangles is not None:
        surface = {key: value for key, value in style.items() if key in SURFACE_STYLES}
        return [
            Layer("faces", hollow.triangles, shade, label, opacity=0.2, style=surface),
            Layer("line", _sharp_edges(hollow), shade, size=0.8, style=style),
            Layer("dots", hollow.segment, shade, size=3),
        ]
    ring = hollow.corners
    return [
        Layer("area", ring, shade, label, opacity=0.2, framed=False, style=style),
        Layer("line", ring, shade, framed=False, style=style),
        Layer("line", hollow.segment, shade, size=3.5, style=style),
    ]


def _sharp_edges(region: FailureRegion) -> Floats:
    """Return the lines at which a 3-D region's surface bends, without which it looks flat."""
    mesh = region.shape
    corners = np.array(mesh.vertices)
    mesh.vertices = corners / np.ptp(corners, axis=0)
    # A sliver's normal points anywhere.
    wide = (mesh.area_faces[mesh.face_adjacency] > 1e-7).all(axis=1)
    sharp = wide & (mesh.face_adjacency_angles > 0.3)
    return nan_separated(corners[mesh.face_adjacency_edges[sharp]])


def gap_layers(scene: Scene, most: int = 2000) -> list[Layer]:
    """Return the vertices with the largest gaps, and in 2-D each cell before its correction."""
    found = []
    for index, contour in enumerate(scene.contours if scene.gaps else ()):
        if (cell := contour.cell) is None:
            continue
        gaps, shade = vertex_gaps(contour), scene.colour(index)
        if len(cell.origin) == 2 and contour.validity.correction != "none":
            ring = np.vstack([cell.vertices, cell.vertices[:1]])
            found.append(Layer("line", ring, shade, "before correction", dashed=True))
        if len(rows := np.argsort(gaps)[np.count_nonzero(gaps == 0) :][-most:]):
            size = 3 + 3 * _fading(len(rows), 10)
            found.append(Layer("dots", contour.vertices[rows], shade, size=size, gaps=gaps[rows]))
    return found


def largest_gap(scene: Scene) -> float:
    """Return the top of the gaps' colour scale, which all the contours share."""
    return float(max(vertex_gaps(contour).max() for contour in scene.contours)) or 1.0


def band_layers(scene: Scene) -> list[Layer]:
    """Return the limits of the confidence bands as lines, for a view that cannot shade between."""
    found = []
    for index, contour in enumerate(scene.contours):
        for band in scene.bands_of(contour):
            label = f"{100 * band.level:g} % confidence band"
            for side, name in ((band.inner, ""), (band.outer, label)):
                if scene.solid:
                    low, high = side.bounds
                    path = nan_separated(level_lines(side, scene.solid_axes[2], low, high, 12))
                else:
                    path = outline(side, (0, 1))
                found.append(Layer("line", path, scene.colour(index), name, 0.8, 0.5))
    return found
