"""Single matplotlib panels, each drawn on the caller's axes."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.design.time_dependence import ReturnPeriods
from voronoicontour.fitting.diagnostics import Dependence, Quantiles
from voronoicontour.view.figures.shapes import (
    draw_layers,
    draw_line,
    gap_scale,
    lit,
)
from voronoicontour.view.figures.variables import remember, shown_on
from voronoicontour.view.findings import draw_marks, draw_solid_region, region_layers
from voronoicontour.view.layers import (
    GAP_LABEL,
    SURFACE_STYLES,
    band_layers,
    construction_layers,
    corners_of,
    gap_layers,
    layers,
)
from voronoicontour.view.scene import (
    ALERT,
    GREY,
    Scene,
    States,
    axis_label,
    box_round,
    colour,
    escape_mpl,
)
from voronoicontour.view.wireframes import chain_segments, level_lines, outline, vertex_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from mpl_toolkits.mplot3d import Axes3D

# The prefix of a contour line's gid, by which a later call finds the labels that are taken.
CONTOUR_GID = "contour-"


def _label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=escape_mpl(x), ylabel=escape_mpl(y), axisbelow=True)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def _draw_states(ax: Axes, scene: Scene, axes: list[int], states: States) -> None:
    if states is None:
        return
    inside, outside = (each[:, axes].T for each in states)
    label = scene.states_label
    ax.plot(*inside, ".", color=GREY, ms=2, mew=0, alpha=0.7, label=label, rasterized=True)
    if outside.size:
        label, many = f"{outside.shape[1]:,} outside", outside.size > 2000
        ax.plot(*outside, ".", color=ALERT, ms=4, mew=0, label=label, rasterized=many)


def _draw_contour(ax: Axes, scene: Scene, index: int, path: Floats, **defaults: object) -> None:
    names = {"label": escape_mpl(scene.legend[index]), "gid": f"{CONTOUR_GID}{len(ax.lines)}"}
    style = {"color": scene.colour(index), **names, **defaults, **scene.style}
    draw_line(ax, path, framed=True, **style)


def flat_panel(ax: Axes, scene: Scene, axes: tuple[int, int], states: States) -> None:
    """Draw the scene, projected on the two variables `axes`, over the states."""
    _draw_states(ax, scene, list(axes), states)
    for index, contour in enumerate(scene.contours):
        _draw_contour(ax, scene, index, outline(contour, axes), linewidth=1.8, zorder=3)
        for band in scene.bands_of(contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            label = f"{100 * band.level:g} % confidence band"
            ax.fill(*ring.T, color=scene.colour(index), alpha=0.18, lw=0, label=label)
    drawn = [*construction_layers(scene), *layers(scene), *region_layers(scene)]
    draw_layers(ax, scene, [*drawn, *gap_layers(scene)], axes)
    if any(layer.kind == "area" and not layer.framed for layer in drawn):
        # A failure region runs far beyond the contour, and only its near part is shown.
        ax.margins(0.12)
    if len(scene.names) == 2 and (scene.construction or scene.triangulated):
        # Reflections look like reflections only where both axes have the same scale.
        low, high = box_round(corners_of(drawn))
        if (high - low).max() < 3 * (high - low).min():
            ax.set_aspect("equal")
            ax.locator_params(nbins=6)
    if len(scene.names) == 2 and scene.assessments and len(scene.contours) == 1:
        _mark_profile(ax, scene.assessments[0], list(axes))
    draw_marks(ax, scene, list(axes))
    _label_axes(ax, scene.labels[axes[0]], scene.labels[axes[1]])
    remember(ax, scene, axes)


def _mark_profile(ax: Axes, assessment: Assessment, axes: list[int]) -> None:
    ax.margins(0.12)
    if (profile := assessment.profile) is None:
        return
    if assessment.regions:
        label = "largest probability along the contour"
        ax.plot(*profile.peak[axes], "k*", ms=11, label=label, zorder=5)
    ax.plot(*profile.points[0, axes], "ko", mfc="w", ms=6, label="start of the profile", zorder=5)


def _draw_surface(
    ax: Axes3D, scene: Scene, index: int, corners: Floats, spans: Floats, alone: bool
) -> None:
    """Draw a contour's facets, lit as they lie in a box of `spans`; highlight concave ones."""
    from matplotlib.colors import to_rgb
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    contour = scene.contours[index]
    base = np.tile(to_rgb(scene.colour(index)), (len(corners), 1))
    for assessment in scene.assessments if len(scene.contours) == 1 else []:
        for patch in assessment.geometry.concave if assessment.geometry else ():
            base[patch] = to_rgb(ALERT)
    if scene.gaps and contour.cell:
        base = gap_scale(scene).to_rgba(vertex_gaps(contour)[contour.facets].mean(axis=1))[:, :3]
    shades = lit(base, corners / spans)
    hiding = scene.geometric or (alone and (scene.states is not None or scene.bands))
    style: dict[str, object] = {"rasterized": True, "alpha": 0.35 if hiding else None}
    style |= {key: value for key, value in scene.style.items() if key in SURFACE_STYLES}
    # Edges close the seams between opaque facets, but would show on translucent ones.
    edges = {"edgecolors": shades, "linewidths": 0.15 * (style["alpha"] is None)}
    ax.add_collection3d(Poly3DCollection(corners, facecolors=shades, **edges, **style))


def solid_panel(ax: Axes3D, scene: Scene, *, alone: bool) -> None:
    """Draw the smallest contour as a surface, and the others as wire cages round it.

    If the panel is `alone`, it also gets the states and bands that flat panels would show.
    """
    order, earlier = scene.solid_axes, shown_on(ax)
    drawn = [*construction_layers(scene), *layers(scene), *(band_layers(scene) if alone else ())]
    # A facet has the mean of its corners' gaps, so the largest are marked.
    drawn += gap_layers(scene, most=5)
    states = scene.split_states(5000) if alone else None
    points = [*(contour.bounds for contour in scene.contours), *corners_of(drawn), *(states or ())]
    limits = [np.reshape(ax.get_w_lims(), (3, 2)).T] if ax.has_data() else []
    low, high = box_round([*(each[:, order] for each in points), *limits])
    _draw_states(ax, scene, order, states)
    # A style such as a dash needs lines, and a second surface would hide the first.
    lined = bool(scene.style.keys() - SURFACE_STYLES)
    taken = any(str(line.get_gid()).startswith(CONTOUR_GID) for line in ax.lines)
    coloured = [contour for contour in scene.contours if scene.gaps and contour.cell]
    smallest = sorted(scene.contours, key=lambda contour: contour.volume or 0)[:1]
    filled = coloured or ([] if lined or taken else smallest)
    for index, contour in enumerate(scene.contours):
        turned, wires = contour.project(order) if len(scene.names) > 3 else None, np.empty((0, 3))
        surface, axes = (turned, [0, 1, 2]) if turned else (contour, order)
        if lined or contour not in filled:
            back = np.argsort(axes)
            wires = chain_segments(level_lines(surface, axes[2], low[back], high[back]))[:, axes]
        _draw_contour(ax, scene, index, wires, linewidth=1, zorder=4)
        if contour in filled:
            corners = surface.vertices[surface.facets][..., axes]
            _draw_surface(ax, scene, index, corners, high - low, alone)
    if scene.assessments or drawn:
        # What lies on the far side must show too.
        ax.computed_zorder = False
        draw_layers(ax, scene, drawn, order)
        draw_solid_region(ax, scene, order)
        draw_marks(ax, scene, order)
    for key, axis, *ends in zip("xyz", order, low, high, strict=True):
        ax.set(**{f"{key}label": escape_mpl(scene.labels[axis])})
        ax.set(**{f"{key}lim": ends} if ends[0] < ends[1] else {})
    if earlier is None:
        ax.locator_params(nbins=5)
        ax.set_box_aspect((1, 1, 0.9), zoom=0.88)
    remember(ax, scene, order)


def gaps_panel(ax: Axes, scene: Scene) -> None:
    """Draw the distance from each 2-D cell to its planes, against their direction."""
    x, y = scene.pairs[0]
    for index, contour in enumerate(scene.contours):
        if (cell := contour.cell) is not None:
            angles = np.degrees(np.arctan2(cell.directions[:, y], cell.directions[:, x])) % 360
            widths = contour.support(cell.directions) + contour.support(-cell.directions)
            order, shade = np.argsort(angles), scene.colour(index)
            ax.plot(angles[order], (100 * cell.gaps / widths)[order], color=shade)
    ax.set(xlim=(0, 360), xticks=range(0, 361, 90), ylim=(0, None))
    _label_axes(
        ax, f"Direction (degrees from {scene.names[x]} towards {scene.names[y]})", GAP_LABEL
    )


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


def periods_panel(ax: Axes, scene: Scene) -> None:
    """Draw the return period against direction."""
    # The caller's styles are for the contours, if there are any.
    styled = Scene() if scene.names else scene
    for index, periods in enumerate(scene.periods):
        angles, values, x, y = periods_curve(periods)
        label = f"p = {periods.probability:.3g}: shortest {values.min():.3g}"
        style: dict[str, object] = {
            "color": styled.colours[index] if styled.colours else colour(index + 1),
            "label": escape_mpl(styled.captions[index]) if styled.captions else label,
        }
        style |= {} if periods.directions.shape[1] == 2 else {"linestyle": "", "marker": "."}
        draw_line(ax, np.column_stack([angles, values]), framed=True, **{**style, **styled.style})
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
