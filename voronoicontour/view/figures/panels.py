"""Single matplotlib panels, each drawn on the caller's axes."""

from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.design.time_dependence import ReturnPeriods
from voronoicontour.fitting.diagnostics import Dependence, Quantiles
from voronoicontour.geometry.polygons import split_rings
from voronoicontour.view.findings import draw_marks, draw_solid_region, shown_regions
from voronoicontour.view.scene import ALERT, GREY, Scene, axis_label, colour, plain
from voronoicontour.view.wireframes import cage, joined

States = tuple[Floats, Floats] | None
# Starts the id of each contour on some axes, so that a later call can tell what is there.
CONTOUR = "contour-"


def outline(contour: Contour, axes: tuple[int, int]) -> Floats:
    """Return the contour's shadow on two variables as closed rings, with a row of NaN between."""
    flat = region(contour).project(list(axes))
    rings = split_rings(flat.vertices, flat.facets)
    return np.vstack([np.vstack([ring, ring[:1], [np.nan, np.nan]]) for ring in rings])[:-1]


def _finish(ax: Any, x: str, y: str) -> None:
    ax.set(xlabel=plain(x), ylabel=plain(y), axisbelow=True)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def flat_panel(ax: Any, scene: Scene, axes: tuple[int, int], states: States) -> None:
    """Draw the contours, or their shadows, over the states."""
    if states is not None:
        inside, outside = (each[:, axes].T for each in states)
        label = "simulated states" if scene.simulated else "states"
        ax.plot(*inside, ".", color=GREY, ms=2, mew=0, alpha=0.7, label=label, rasterized=True)
        if outside.size:
            ax.plot(
                *outside,
                ".",
                color=ALERT,
                ms=4,
                mew=0,
                label=f"{outside.shape[1]:,} outside",
                rasterized=outside.size > 2000,
            )
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        ax.plot(
            *outline(contour, axes).T,
            color=scene.colour(index),
            lw=1.8,
            label=plain(label),
            zorder=3,
            gid=f"{CONTOUR}{len(ax.lines)}",
        )
        for band in (band for band in scene.bands if band.contour is contour):
            inner, outer = outline(band.inner, axes), outline(band.outer, axes)
            label = f"{100 * band.level:g} % confidence band"
            ax.fill(
                *np.vstack([outer, inner[::-1]]).T,
                color=scene.colour(index),
                alpha=0.18,
                lw=0,
                label=label,
            )
    if len(scene.labels) == 2:
        if scene.construction:
            _construction(ax, scene.contours[0], axes)
        for assessment in scene.assessments[:1] if len(scene.contours) == 1 else []:
            _failure_regions(ax, assessment, axes)
    draw_marks(ax, scene, list(axes))
    _finish(ax, scene.labels[axes[0]], scene.labels[axes[1]])


def _construction(ax: Any, contour: Contour, axes: tuple[int, int]) -> None:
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
            ax.plot(
                *cell.reflections[chosen][:, axes].T,
                "o",
                color=shade,
                ms=3,
                mew=0,
                label=f"reflections and planes, {word}",
            )
            ax.add_collection(
                LineCollection(list(lines[chosen]), colors=shade, linewidths=0.4, alpha=0.45),
                autolim=False,
            )
    if not cell.connected.all():
        ax.fill(*cell.vertices[:, axes].T, color=colour(0), alpha=0.15, lw=0, label="simple cell")
    ax.plot(*cell.origin[list(axes)], "k+", ms=9, mew=1.5, label="origin", zorder=4)
    # Reflections look like reflections only where both axes have the same scale.
    sizes = np.ptp(cell.reflections, axis=0)
    if sizes.max() < 3 * sizes.min():
        ax.set_aspect("equal")


def _failure_regions(ax: Any, assessment: Assessment, axes: tuple[int, int]) -> None:
    ax.margins(0.12)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    for index, failure in enumerate(shown_regions(assessment)):
        first = {"label": "convex failure region"} if index == 0 else {}
        ax.fill(
            *failure.corners[:, axes].T,
            color=ALERT,
            alpha=0.13,
            lw=0,
            **first,
        )
        ax.plot(
            *failure.segment[:, axes].T,
            color=ALERT,
            lw=3,
            zorder=4,
            label="concave segment" if index == 0 else None,
        )
    if assessment.profile is not None and assessment.regions:
        ax.plot(
            *assessment.profile.peak[list(axes)], "k*", ms=11, label="peak of the bound", zorder=5
        )
    if assessment.profile is not None:
        ax.plot(
            *assessment.profile.points[0, list(axes)],
            "ko",
            mfc="w",
            ms=6,
            label="start of the profile",
            zorder=5,
        )
    ax.set(**limits)


def solid_panel(ax: Any, scene: Scene) -> None:
    """Draw the smallest 3-D contour as a surface, and the others as wire cages round it."""
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    order, (low, high) = scene.solid_axes, Scene(scene.contours).extent
    if earlier := any(str(line.get_gid()).startswith(CONTOUR) for line in ax.lines):
        limits = np.reshape(ax.get_w_lims(), (3, 2))[np.argsort(order)]
        low, high = np.minimum(low, limits[:, 0]), np.maximum(high, limits[:, 1])
    smallest = min(scene.contours, key=lambda contour: contour.volume or 0)
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        filled = contour is smallest and not earlier
        wires = np.empty((0, 3)) if filled else joined(cage(contour, order[2], low, high))
        names = {"label": plain(label), "gid": f"{CONTOUR}{len(ax.lines)}"}
        ax.plot(*wires[:, order].T, color=scene.colour(index), lw=1, zorder=4, **names)
        if not filled:
            continue
        corners = contour.vertices[contour.facets]
        scaled = (corners / (high - low))[..., order]
        normals = np.cross(scaled[:, 1] - scaled[:, 0], scaled[:, 2] - scaled[:, 0])
        light = np.abs(normals @ [0.25, -0.65, 0.72]) / (np.linalg.norm(normals, axis=1) + 1e-300)
        base = np.tile(to_rgb(scene.colour(index)), (len(corners), 1))
        for assessment in scene.assessments if len(scene.contours) == 1 else []:
            for patch in assessment.geometry.concave if assessment.geometry else ():
                base[patch] = to_rgb(ALERT)
        shades = 0.75 * base + 0.5 * light[:, None] ** 2 * (1 - 0.75 * base)
        look = {"facecolors": shades, "edgecolors": shades, "linewidths": 0.15}
        ax.add_collection3d(Poly3DCollection(corners[..., order], rasterized=True, **look))
    if scene.assessments:
        # Findings on the far side must show too.
        ax.computed_zorder = False
        draw_solid_region(ax, scene, order)
        draw_marks(ax, scene, order)
    x, y, z = (plain(scene.labels[axis]) for axis in order)
    ax.set(
        xlabel=x,
        ylabel=y,
        zlabel=z,
        **{f"{key}lim": (low[a], high[a]) for key, a in zip("xyz", order, strict=True)},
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


def profile_panel(ax: Any, assessment: Assessment) -> None:
    """Draw the upper bound along a 2-D contour, or against its first variable in 3-D."""
    assert assessment.profile is not None
    points, values = assessment.profile.points, assessment.profile.probabilities
    contour = assessment.contour
    if points.shape[1] == 2:
        ax.plot(values, color=colour(0), label="beyond the tangent and outside")
        label = "Tangent, counted along the contour from its start"
    else:
        ax.plot(
            points[:, 0],
            values,
            ".",
            ms=2,
            color=colour(0),
            label="beyond a facet and outside",
            rasterized=True,
        )
        label = axis_label(contour.names[0], contour.units[0])
    if assessment.target is not None:
        ax.axhline(assessment.target, color="k", ls="--", lw=1, label="target")
    if assessment.concave is not None:
        ax.axhline(assessment.concave, color=ALERT, ls=":", label="worst concave region")
    ax.set(yscale="log", ylim=profile_range(assessment))
    _finish(ax, label, "Probability a state")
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


def periods_panel(ax: Any, all_periods: list[ReturnPeriods]) -> None:
    """Draw the return period against direction."""
    for index, periods in enumerate(all_periods):
        angles, values, x, y = periods_curve(periods)
        style = "-" if periods.directions.shape[1] == 2 else "."
        ax.plot(
            angles,
            values,
            style,
            color=colour(index + 1),
            label=f"p = {periods.probability:.3g}: shortest {values.min():.3g}",
        )
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])
    _finish(ax, x, y)
    ax.legend(fontsize="small", frameon=False)


def quantile_panel(ax: Any, quantiles: Quantiles) -> None:
    """Draw a Q-Q plot whose points crowd in the tails."""
    label = axis_label(quantiles.name, quantiles.unit)
    ax.axline((quantiles.observed[0],) * 2, slope=1, color="k", lw=1)
    ax.plot(quantiles.modelled, quantiles.observed, "o", ms=3, color=colour(0))
    _finish(ax, f"Model quantile of {label}", f"Record quantile of {label}")


def dependence_panel(ax: Any, dependence: Dependence, given: str) -> None:
    """Draw the model's conditional quantiles over the binned ones."""
    for index, (binned, curve) in enumerate(zip(dependence.binned, dependence.curves, strict=True)):
        middle = index == 1
        ax.plot(
            dependence.grid,
            curve,
            "-" if middle else "--",
            color=colour(0),
            label="model: 5, 50 and 95 %" if middle else None,
        )
        ax.plot(
            dependence.centres,
            binned,
            "o",
            ms=4,
            color=colour(1),
            label="record, in bins" if middle else None,
        )
    _finish(ax, given, axis_label(dependence.name, dependence.unit))
    ax.legend(fontsize="small", frameon=False)
