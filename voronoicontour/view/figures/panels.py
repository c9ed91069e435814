"""Single matplotlib panels, each drawn on the caller's axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.design.time_dependence import ReturnPeriods
from voronoicontour.fitting.diagnostics import Dependence, Quantiles
from voronoicontour.geometry.polygons import split_rings
from voronoicontour.view.findings import draw_marks, draw_solid_region, shown_regions
from voronoicontour.view.scene import ALERT, GREY, Scene, States, axis_label, colour, escape_mpl
from voronoicontour.view.wireframes import chain_segments, level_lines

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D
    from mpl_toolkits.mplot3d import Axes3D

# The prefix of a contour line's gid, by which a later call finds the contours already drawn.
CONTOUR_GID = "contour-"


def outline(contour: Contour, axes: tuple[int, int]) -> Floats:
    """Return the projection on two variables as closed rings, with a row of NaN between them."""
    flat = region(contour).project(list(axes))
    rings = split_rings(flat.vertices, flat.facets)
    return np.vstack([np.vstack([ring, ring[:1], [np.nan, np.nan]]) for ring in rings])[:-1]


def contour_lines(ax: Axes) -> list[Line2D]:
    """Return the contours that are already on the axes."""
    return [line for line in ax.lines if str(line.get_gid()).startswith(CONTOUR_GID)]


def _label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=escape_mpl(x), ylabel=escape_mpl(y), axisbelow=True)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def flat_panel(ax: Axes, scene: Scene, axes: tuple[int, int], states: States) -> None:
    """Draw the contours, projected on the two variables `axes`, over the states."""
    if states is not None:
        inside, outside = (each[:, axes].T for each in states)
        label = "simulated states" if scene.simulated else "states"
        ax.plot(*inside, ".", color=GREY, ms=2, mew=0, alpha=0.7, label=label, rasterized=True)
        if outside.size:
            label, many = f"{outside.shape[1]:,} outside", outside.size > 2000
            ax.plot(*outside, ".", color=ALERT, ms=4, mew=0, label=label, rasterized=many)
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        shade, gid = scene.colour(index), f"{CONTOUR_GID}{len(ax.lines)}"
        ax.plot(
            *outline(contour, axes).T,
            color=shade,
            lw=1.8,
            label=escape_mpl(label),
            zorder=3,
            gid=gid,
        )
        for band in scene.bands_of(contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            label = f"{100 * band.level:g} % confidence band"
            ax.fill(*ring.T, color=shade, alpha=0.18, lw=0, label=label)
    if len(scene.labels) == 2:
        if scene.construction:
            _draw_construction(ax, scene.contours[0], axes)
        if scene.assessments and len(scene.contours) == 1:
            _draw_failure_regions(ax, scene.assessments[0], axes)
    draw_marks(ax, scene, list(axes))
    _label_axes(ax, scene.labels[axes[0]], scene.labels[axes[1]])


def _draw_construction(ax: Axes, contour: Contour, axes: tuple[int, int]) -> None:
    from matplotlib.collections import LineCollection

    cell = contour.cell
    assert cell is not None
    along = cell.directions[:, ::-1] * [1, -1]
    middles = (cell.reflections + cell.origin) / 2
    length = 3 * np.ptp(cell.reflections, axis=0).max()
    lines = np.stack([middles - length * along, middles + length * along], axis=1)[..., axes]
    for chosen, shade, word in (
        (cell.connected, GREY, "connected"),
        (~cell.connected, ALERT, "detached"),
    ):
        if chosen.any():
            label = f"reflections and planes, {word}"
            ax.plot(
                *cell.reflections[chosen][:, axes].T, "o", color=shade, ms=3, mew=0, label=label
            )
            planes = LineCollection(list(lines[chosen]), colors=shade, linewidths=0.4, alpha=0.45)
            ax.add_collection(planes, autolim=False)
    if not cell.connected.all():
        ax.fill(
            *cell.vertices[:, axes].T,
            color=colour(0),
            alpha=0.15,
            lw=0,
            label="Voronoi cell, before correction",
        )
    ax.plot(*cell.origin[list(axes)], "k+", ms=9, mew=1.5, label="origin", zorder=4)
    # Reflections look like reflections only where both axes have the same scale.
    sizes = np.ptp(cell.reflections, axis=0)
    if sizes.max() < 3 * sizes.min():
        ax.set_aspect("equal")


def _draw_failure_regions(ax: Axes, assessment: Assessment, axes: tuple[int, int]) -> None:
    ax.margins(0.12)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    for index, failure in enumerate(shown_regions(assessment)):
        area, edge = ("convex failure region", "concave segment") if index == 0 else (None, None)
        ax.fill(*failure.corners[:, axes].T, color=ALERT, alpha=0.13, lw=0, label=area)
        ax.plot(*failure.segment[:, axes].T, color=ALERT, lw=3, zorder=4, label=edge)
    if (profile := assessment.profile) is not None:
        if assessment.regions:
            ax.plot(
                *profile.peak[list(axes)],
                "k*",
                ms=11,
                label="largest probability along the contour",
                zorder=5,
            )
        start = profile.points[0, list(axes)]
        ax.plot(*start, "ko", mfc="w", ms=6, label="start of the profile", zorder=5)
    ax.set(**limits)


def _draw_surface(ax: Axes3D, scene: Scene, index: int, spans: Floats) -> None:
    """Draw a contour's facets, lit as they lie in a box of `spans`; highlight concave ones."""
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    contour, order = scene.contours[index], scene.solid_axes
    corners = contour.vertices[contour.facets]
    scaled = (corners / spans)[..., order]
    normals = np.cross(scaled[:, 1] - scaled[:, 0], scaled[:, 2] - scaled[:, 0])
    light = np.abs(normals @ [0.25, -0.65, 0.72]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    base = np.tile(to_rgb(scene.colour(index)), (len(corners), 1))
    for assessment in scene.assessments if len(scene.contours) == 1 else []:
        for patch in assessment.geometry.concave if assessment.geometry else ():
            base[patch] = to_rgb(ALERT)
    shades = 0.75 * base + 0.5 * light[:, None] ** 2 * (1 - 0.75 * base)
    style = {"facecolors": shades, "edgecolors": shades, "linewidths": 0.15}
    ax.add_collection3d(Poly3DCollection(corners[..., order], rasterized=True, **style))


def solid_panel(ax: Axes3D, scene: Scene) -> None:
    """Draw the smallest 3-D contour as a surface, and the others as wire cages round it."""
    order, (low, high) = scene.solid_axes, Scene(scene.contours).extent
    if earlier := contour_lines(ax):
        limits = np.reshape(ax.get_w_lims(), (3, 2))[np.argsort(order)]
        low, high = np.minimum(low, limits[:, 0]), np.maximum(high, limits[:, 1])
    smallest = min(scene.contours, key=lambda contour: contour.volume or 0)
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        filled = contour is smallest and not earlier
        wires = (
            np.empty((0, 3))
            if filled
            else chain_segments(level_lines(contour, order[2], low, high))
        )
        names = {"label": escape_mpl(label), "gid": f"{CONTOUR_GID}{len(ax.lines)}"}
        ax.plot(*wires[:, order].T, color=scene.colour(index), lw=1, zorder=4, **names)
        if filled:
            _draw_surface(ax, scene, index, high - low)
    if scene.assessments:
        # Findings on the far side must show too.
        ax.computed_zorder = False
        draw_solid_region(ax, scene, order)
        draw_marks(ax, scene, order)
    for key, axis in zip("xyz", order, strict=True):
        ax.set(
            **{f"{key}label": escape_mpl(scene.labels[axis]), f"{key}lim": (low[axis], high[axis])}
        )
    ax.locator_params(nbins=5)
    ax.view_init(elev=20, azim=-55)
    ax.set_box_aspect((1, 1, 0.9), zoom=0.88)


def profile_range(assessment: Assessment) -> tuple[float, float]:
    """Return limits for a log axis that hold the target, with room for a legend above."""
    assert assessment.profile is not None
    values = assessment.profile.probabilities
    peak = max(values.max(), 1e-30)
    target = assessment.target or peak
    # Four decades below the peak and the target, a probability no longer matters.
    low = max(min(values.min(), target), 1e-4 * min(peak, target)) / 1.5
    high = max(peak, target)
    return low, high * max(high / low, 10) ** 0.35


def profile_panel(ax: Axes, assessment: Assessment) -> None:
    """Draw the bound on the exceedance probability: by tangent, or in 3-D by first variable."""
    assert assessment.profile is not None
    points, values = assessment.profile.points, assessment.profile.probabilities
    contour = assessment.contour
    if points.shape[1] == 2:
        ax.plot(values, color=colour(0), label="outside the contour and beyond the tangent")
        label = "Tangent, counted along the contour from its start"
    else:
        name = "outside the contour and beyond a facet"
        ax.plot(points[:, 0], values, ".", ms=2, color=colour(0), label=name, rasterized=True)
        label = axis_label(contour.names[0], contour.units[0])
    if assessment.target is not None:
        ax.axhline(assessment.target, color="k", ls="--", lw=1, label="target")
    if assessment.concave is not None:
        ax.axhline(
            assessment.concave, color=ALERT, ls=":", label="worst failure region at a concave part"
        )
    ax.set(yscale="log", ylim=profile_range(assessment))
    _label_axes(ax, label, "Probability per sea state")
    ax.legend(fontsize="small", frameon=False, loc="upper right")


def periods_curve(periods: ReturnPeriods) -> tuple[Floats, Floats, str, str]:
    """Return the direction and the return period to draw, with their labels."""
    values, word = (periods.states, "states") if periods.years is None else (periods.years, "years")
    if periods.directions.shape[1] == 2:
        angles = np.degrees(np.arctan2(*periods.directions.T[::-1])) % 360
        label = "Direction (degrees from the first variable towards the second)"
    else:
        angles = np.degrees(np.arccos(np.clip(periods.directions[:, 0], -1, 1)))
        label = "Direction (degrees from the first variable)"
    order = np.argsort(angles)
    return angles[order], values[order], label, f"Expected return period ({word})"


def periods_panel(ax: Axes, all_periods: list[ReturnPeriods]) -> None:
    """Draw the return period against direction."""
    for index, periods in enumerate(all_periods):
        angles, values, x, y = periods_curve(periods)
        style = "-" if periods.directions.shape[1] == 2 else "."
        label = f"p = {periods.probability:.3g}: shortest {values.min():.3g}"
        ax.plot(angles, values, style, color=colour(index + 1), label=label)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    _label_axes(ax, x, y)
    ax.legend(fontsize="small", frameon=False)


def quantile_panel(ax: Axes, quantiles: Quantiles) -> None:
    """Draw a Q-Q plot whose points crowd in the tails."""
    label = axis_label(quantiles.name, quantiles.unit)
    ax.axline((quantiles.observed[0],) * 2, slope=1, color="k", lw=1)
    ax.plot(quantiles.modelled, quantiles.observed, "o", ms=3, color=colour(0))
    _label_axes(ax, f"Model quantile of {label}", f"Record quantile of {label}")


def dependence_panel(ax: Axes, dependence: Dependence, given: str) -> None:
    """Draw the model's conditional quantiles over the binned ones."""
    for index, (binned, curve) in enumerate(zip(dependence.binned, dependence.curves, strict=True)):
        median = index == 1
        model, record = ("model: 5, 50 and 95 %", "record, in bins") if median else (None, None)
        ax.plot(dependence.grid, curve, "-" if median else "--", color=colour(0), label=model)
        ax.plot(dependence.centres, binned, "o", ms=4, color=colour(1), label=record)
    _label_axes(ax, given, axis_label(dependence.name, dependence.unit))
    ax.legend(fontsize="small", frameon=False)
