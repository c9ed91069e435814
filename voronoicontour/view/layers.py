"""What is drawn beside contours, as plain shapes that matplotlib, plotly and VTK all take."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Floats, unit
from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.hollows import ConcaveSegment
from voronoicontour.contours.methods.analytic import AnalyticContour
from voronoicontour.contours.steepness import cut_edges
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.meshes.concave_parts import MOST_SEGMENTS
from voronoicontour.geometry.meshes.validation import (
    CROSSING,
    GAP,
    HOLE,
    NON_MANIFOLD,
    REVERSED,
    SELF_INTERSECTION,
)
from voronoicontour.geometry.polygons import signed_area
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

CUT_LABEL = "cut at the limiting steepness"
GAP_LABEL = "Gap (% of width)"
# Matplotlib's styles that a surface can take. Any other needs lines.
SURFACE_STYLES = {"alpha", "zorder", "visible", "rasterized"}
_FAILING = "#B0007A"
_FAULT_COLOURS = {
    CROSSING: _FAILING,
    SELF_INTERSECTION: _FAILING,
    GAP: "#000000",
    HOLE: "#000000",
    NON_MANIFOLD: "#009E73",
    REVERSED: "#B8860B",
}
# More storms than this hide the contour.
_MOST_STORMS = 40


@dataclass(frozen=True, eq=False)
class Layer:
    """Shapes of one colour, with the scene's variables along the last axis of `points`.

    Dots are (k, n). So is a line, with a row of NaN at each break, and an area, which is a convex
    polygon. Faces are (f, 3, n). The legend has the last layer of each label.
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
    symbol: Literal["", "x", "o"] = ""  # a cross or a ring in place of a dot
    texts: tuple[str, ...] = ()  # to label dots with
    style: Mapping[str, object] = field(default_factory=dict)  # the caller's, for matplotlib


def layers(scene: Scene) -> list[Layer]:
    """Return the scene's cuts, triangulations, analytic contours and hollows, the lowest first."""
    found = []
    if cuts := [edges for edges in map(cut_edges, scene.contours) if len(edges)]:
        found.append(Layer("line", nan_separated(np.vstack(cuts)), "#000000", CUT_LABEL, 2.6))
    for index in scene.triangulated:
        found += _triangulation(scene, index)
    for part in scene.parts:
        draw = _analytic if isinstance(part.thing, AnalyticContour) else _hollow_layers
        found += [replace(each, points=each.points[..., part.columns]) for each in draw(part)]
    return [each for each in found if len(each.points)]


def corners_of(drawn: list[Layer]) -> list[Floats]:
    """Return the points, (k, n) for each layer, that the view must take in."""
    rows = [each.points.reshape(-1, each.points.shape[-1]) for each in drawn if each.framed]
    return [each[np.isfinite(each).all(axis=1)] for each in rows]


def legend_layers(drawn: list[Layer]) -> list[Layer]:
    """Return the layers that the legend shows."""
    return list({each.label: each for each in drawn if each.label}.values())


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


def _hollow_layers(part: Part) -> list[Layer]:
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


def first_assessment(scene: Scene) -> Assessment | None:
    """Return the assessment to draw: that of the first contour, whose variable order all share."""
    return next((each for each in scene.assessments if each.contour is scene.contours[0]), None)


def mark_layers(scene: Scene) -> list[Layer]:
    """Return the faults of the geometry, and the worst storms of each side."""
    if (assessment := first_assessment(scene)) is None:
        return []
    found, faults = [], assessment.geometry.faults if assessment.geometry else ()
    for kind, shade in _FAULT_COLOURS.items():
        if own := [fault for fault in faults if fault.kind == kind]:
            points, lines = np.array([f.place for f in own]), np.vstack([f.lines for f in own])
            points = lines[:, 0] if kind == SELF_INTERSECTION else points
            label = f"{len(own):,} {kind}{'s' * (len(own) > 1)}"
            found.append(Layer("line", nan_separated(lines), shade, label, 2))
            found.append(Layer("dots", points, shade, label, 7, symbol="x"))
    sides = assessment.storms.sides if assessment.storms and len(scene.contours) == 1 else ()
    # Taken in turn from each side, so that every side's worst is among the first.
    ranked = [side.storms[n] for n in range(_MOST_STORMS) for side in sides if n < len(side.storms)]
    if storms := list({storm.row: storm for storm in ranked}.values())[:_MOST_STORMS]:
        states, dates = np.array([s.state for s in storms]), tuple(s.when for s in storms)
        found.append(Layer("dots", states, "#000000", "worst storms", 7, symbol="o", texts=dates))
    return [each for each in found if len(each.points)]


def _shown_regions(assessment: Assessment) -> list[FailureRegion]:
    """Return the 2-D failure regions to draw; of a ragged outline's many, the worst two."""
    regions = assessment.regions
    if len(regions) <= MOST_SEGMENTS:
        return list(regions)
    sizes = assessment.region_probabilities or [abs(signed_area(r.segment)) for r in regions]
    return [regions[index] for index in np.argsort(sizes)[-2:]]


def region_layers(scene: Scene) -> list[Layer]:
    """Return the failure regions of a single 2-D contour's assessment."""
    found = first_assessment(scene) if len(scene.contours) == 1 else None
    drawn: list[Layer] = []
    for failure in _shown_regions(found) if found and len(scene.names) == 2 else ():
        area, _, segment = _hollow_layers(Part(failure))
        labels = ("", "") if drawn else ("convex failure region", "concave segment")
        drawn += [replace(area, label=labels[0], opacity=0.13), replace(segment, label=labels[1])]
    return drawn


def worst_region_layers(scene: Scene) -> list[Layer]:
    """Return the most probable 3-D failure region of a single contour's assessment."""
    found = first_assessment(scene) if len(scene.contours) == 1 else None
    if found is None or not found.region_probabilities:
        return []
    triangles = found.regions[int(np.argmax(found.region_probabilities))].triangles
    label = "worst convex failure region"
    return [] if triangles is None else [Layer("faces", triangles, ALERT, label, opacity=0.2)]


def finding_layers(scene: Scene) -> list[Layer]:
    """Return the faults, worst storms and 3-D hollows of a single contour's assessment."""
    (contour,), (assessment,) = scene.contours, scene.assessments
    drawn = [*mark_layers(scene), *worst_region_layers(scene)]
    if scene.solid and assessment.geometry and (patches := assessment.geometry.concave):
        triangles = contour.vertices[contour.facets[np.concatenate(patches)]]
        drawn.append(Layer("faces", triangles, "#CC79A7", "concave patches", opacity=0.7))
    if (worst := assessment.worst) is not None and worst.measure != "total":
        label = "where the worst failure region touches"
        drawn.append(Layer("dots", np.array([worst.state]), _FAILING, label, 9.5))
    return drawn
