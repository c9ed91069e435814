"""An assessment's faults, worst storms and failure regions, as things to draw."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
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
from voronoicontour.geometry.polygons import clip_convex, signed_area
from voronoicontour.view.layers import Layer, hollow_layers
from voronoicontour.view.scene import ALERT, Part, Scene, colour, escape_mpl
from voronoicontour.view.wireframes import cut_segments, nan_separated

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

_FAULT_COLOURS = {
    CROSSING: "#B0007A",
    SELF_INTERSECTION: "#B0007A",
    GAP: "#000000",
    HOLE: "#000000",
    NON_MANIFOLD: "#009E73",
    REVERSED: "#B8860B",
}
# More storms than this hide the contour, and more dates than this hide each other.
_MOST_STORMS, _MOST_DATES = 40, 3


@dataclass(frozen=True, eq=False)
class Mark:
    """Points to ring or cross, with any lines (k, 2, n) and labels that go with them."""

    label: str
    colour: str
    symbol: str
    points: Floats
    lines: Floats | None = None
    texts: tuple[str, ...] = ()

    def path(self) -> Floats:
        """Return the lines as one, with a row of NaN after each."""
        empty = np.empty((0, 2, self.points.shape[1]))
        return nan_separated(empty if self.lines is None else self.lines)


def first_assessment(scene: Scene) -> Assessment | None:
    """Return the assessment to draw: that of the first contour, whose variable order all share."""
    return next((each for each in scene.assessments if each.contour is scene.contours[0]), None)


def marks(scene: Scene) -> list[Mark]:
    """Return the faults of the geometry, and the worst storms of each side."""
    if (assessment := first_assessment(scene)) is None:
        return []
    found, faults = [], assessment.geometry.faults if assessment.geometry else ()
    for kind, shade in _FAULT_COLOURS.items():
        if own := [fault for fault in faults if fault.kind == kind]:
            points, lines = np.array([f.place for f in own]), np.vstack([f.lines for f in own])
            points = lines[:, 0] if kind == SELF_INTERSECTION else points
            label = f"{len(own):,} {kind}{'s' * (len(own) > 1)}"
            found.append(Mark(label, shade, "x", points, lines))
    sides = assessment.storms.sides if assessment.storms and len(scene.contours) == 1 else ()
    # Taken in turn from each side, so that every side's worst is among the first.
    ranked = [side.storms[n] for n in range(_MOST_STORMS) for side in sides if n < len(side.storms)]
    if storms := list({storm.row: storm for storm in ranked}.values())[:_MOST_STORMS]:
        states, dates = np.array([s.state for s in storms]), tuple(s.when for s in storms)
        found.append(Mark("worst storms", "#000000", "o", states, texts=dates))
    return found


def draw_marks(ax: Axes, scene: Scene, axes: list[int]) -> None:
    """Draw the marks on flat or 3-D matplotlib axes."""
    for mark in marks(scene):
        sizes = np.ptp(scene.contours[0].bounds, axis=0)[axes]
        points = mark.points[:, axes]
        ax.plot(*mark.path()[:, axes].T, color=mark.colour, lw=1.5, zorder=6)
        width = 1.6 if mark.symbol == "x" else 0.8
        (dots,) = ax.plot(*points.T, mark.symbol, color=mark.colour, label=mark.label, zorder=6)
        dots.set(mfc="none", ms=7, mew=width)
        annotated: list[Floats] = []
        for point, text in zip(points, mark.texts if len(axes) == 2 else (), strict=False):
            # A date is about a quarter of the contour wide, and a twentieth high.
            clear = all((np.abs(point - other) > sizes * [0.25, 0.05]).any() for other in annotated)
            if clear and len(annotated) < _MOST_DATES:
                annotated.append(point)
                date = text[:10] if ":" in text else text
                ax.annotate(
                    date, point, (6, 4), textcoords="offset points", size="x-small", zorder=7
                )


def shown_regions(assessment: Assessment) -> list[FailureRegion]:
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
    for failure in shown_regions(found) if found and len(scene.names) == 2 else ():
        area, _, segment = hollow_layers(Part(failure))
        labels = ("", "") if drawn else ("convex failure region", "concave segment")
        drawn += [replace(area, label=labels[0], opacity=0.13), replace(segment, label=labels[1])]
    return drawn


def finding_layers(scene: Scene) -> list[Layer]:
    """Return the faults, worst storms and 3-D hollows of a single contour's assessment."""
    (contour,), (assessment,) = scene.contours, scene.assessments
    drawn: list[Layer] = []
    for mark in marks(scene):
        drawn.append(Layer("dots", mark.points, mark.colour, mark.label, 7))
        if mark.lines is not None:
            drawn.append(Layer("line", mark.path(), mark.colour, size=2.7))
    if (triangles := worst_region_triangles(scene)) is not None:
        drawn.append(Layer("faces", triangles, ALERT, "worst convex failure region", opacity=0.2))
    if scene.solid and assessment.geometry and (patches := assessment.geometry.concave):
        triangles = contour.vertices[contour.facets[np.concatenate(patches)]]
        drawn.append(Layer("faces", triangles, "#CC79A7", "concave patches", opacity=0.7))
    if (worst := assessment.worst) is not None and worst.measure != "total":
        label = "where the worst failure region touches"
        drawn.append(Layer("dots", np.array([worst.state]), "#B0007A", label, 9.5))
    return drawn


def worst_region_triangles(scene: Scene) -> Floats | None:
    """Return the triangles of the most probable 3-D failure region, for a single contour."""
    found = first_assessment(scene) if len(scene.contours) == 1 else None
    if found is None or not found.region_probabilities:
        return None
    return found.regions[int(np.argmax(found.region_probabilities))].triangles


def draw_solid_region(ax: Axes3D, scene: Scene, axes: list[int]) -> None:
    """Draw the worst 3-D failure region on 3-D matplotlib axes."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    if (triangles := worst_region_triangles(scene)) is not None:
        style = {"facecolors": ALERT, "edgecolors": "none", "alpha": 0.12, "zorder": 5}
        ax.add_collection3d(Poly3DCollection(triangles[..., axes], **style))


def draw_section(ax: Axes, scene: Scene) -> None:
    """Draw a plane section through the contour and its most probable 3-D failure region."""
    found = first_assessment(scene)
    assert found is not None
    region, contour = found.regions[int(np.argmax(found.region_probabilities))], found.measured
    (low, high), normals = contour.bounds, region.normals * np.ptp(contour.bounds, axis=0)
    # Fix the variable in which the region's normals are smallest, so as to cut across its faces.
    unit_normals = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    fixed = int(np.abs(unit_normals).mean(axis=0).argmin())
    value = float(np.median(region.segment[:, fixed]))
    axes = [axis for axis in scene.solid_axes if axis != fixed]
    segments = cut_segments(contour, fixed, value)[..., axes]
    ax.plot(*nan_separated(segments).T, color=colour(0), lw=1.8)
    low, high = (1.1 * low - 0.1 * high)[axes], (1.1 * high - 0.1 * low)[axes]
    ring = np.array([low, [high[0], low[1]], high, [low[0], high[1]]])
    for normal, offset in zip(region.normals, region.offsets, strict=True):
        ring = clip_convex(ring, normal[axes], offset - normal[fixed] * value)
    ax.fill(*ring.T, color=ALERT, alpha=0.2, lw=0)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    title = f"Worst convex failure region, cut at {scene.labels[fixed]} = {value:.3g}"
    ax.set_title(escape_mpl(title), fontsize="small")
    ax.set(xlabel=escape_mpl(scene.labels[axes[0]]), ylabel=escape_mpl(scene.labels[axes[1]]))
    ax.spines[["top", "right"]].set_visible(False)
