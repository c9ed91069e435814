"""Single matplotlib panels, each drawn on the caller's axes."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from voronoicontour.arrays import Floats
from voronoicontour.checks.assessment import Assessment
from voronoicontour.geometry.hull import triangle_normals
from voronoicontour.geometry.polygons import clip_convex
from voronoicontour.view.graphs import Graph
from voronoicontour.view.layers import (
    GAP_LABEL,
    SURFACE_STYLES,
    Layer,
    band_layers,
    construction_layers,
    corners_of,
    first_assessment,
    gap_layers,
    largest_gap,
    layers,
    mark_layers,
    region_layers,
    worst_region_layers,
)
from voronoicontour.view.scene import (
    ALERT,
    GREY,
    Scene,
    Shown,
    States,
    box_round,
    colour,
    escape_mpl,
)
from voronoicontour.view.wireframes import (
    chain_segments,
    cut_segments,
    level_lines,
    nan_separated,
    outline,
    vertex_gaps,
)

# The prefix of a contour line's gid, by which a later call finds the labels that are taken.
CONTOUR_GID = "contour-"
# More dates than this hide each other.
_MOST_DATES = 3
# Kept by line and not by axes, so that clearing the axes forgets it.
_SHOWN: WeakKeyDictionary[Line2D, Shown] = WeakKeyDictionary()


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=escape_mpl(x), ylabel=escape_mpl(y), axisbelow=True)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def legend_entries(ax: Axes) -> tuple[list[Artist], list[str]]:
    """Return the handles and labels, with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    unique = dict(zip(labels, handles, strict=True))
    return list(unique.values()), list(unique)


def _remember(ax: Axes, scene: Scene, axes: Sequence[int]) -> None:
    """Note the variables of what was just drawn, for the next call on these axes."""
    _SHOWN[ax.lines[-1]] = Shown(scene.names, scene.stated_units, tuple(axes))


def shown_on(ax: Axes | None) -> Shown | None:
    lines = [] if ax is None else reversed(ax.lines)
    return next((_SHOWN[line] for line in lines if line in _SHOWN), None)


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
    ax.plot(*path.T, **style)  # type: ignore[arg-type]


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
    _draw_layers(ax, scene, [*drawn, *gap_layers(scene)], axes)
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
    _draw_layers(ax, scene, mark_layers(scene), axes)
    label_axes(ax, scene.labels[axes[0]], scene.labels[axes[1]])
    _remember(ax, scene, axes)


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
    """Draw a contour's facets, _lit as they lie in a box of `spans`; highlight concave ones."""

    contour = scene.contours[index]
    base = np.tile(to_rgb(scene.colour(index)), (len(corners), 1))
    for assessment in scene.assessments if len(scene.contours) == 1 else []:
        for patch in assessment.geometry.concave if assessment.geometry else ():
            base[patch] = to_rgb(ALERT)
    if scene.gaps and contour.cell:
        base = gap_scale(scene).to_rgba(vertex_gaps(contour)[contour.facets].mean(axis=1))[:, :3]
    shades = _lit(base, corners / spans)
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
        _draw_layers(ax, scene, [*drawn, *worst_region_layers(scene), *mark_layers(scene)], order)
    for key, axis, *ends in zip("xyz", order, low, high, strict=True):
        ax.set(**{f"{key}label": escape_mpl(scene.labels[axis])})
        ax.set(**{f"{key}lim": ends} if ends[0] < ends[1] else {})
    if earlier is None:
        ax.locator_params(nbins=5)
        ax.set_box_aspect((1, 1, 0.9), zoom=0.88)
    _remember(ax, scene, order)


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
    label_axes(ax, f"Direction (degrees from {scene.names[x]} towards {scene.names[y]})", GAP_LABEL)


def section_panel(ax: Axes, scene: Scene) -> None:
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
    label_axes(ax, scene.labels[axes[0]], scene.labels[axes[1]])


def graph_panel(ax: Axes, scene: Scene, graph: Graph) -> None:
    _draw_layers(ax, scene, graph.layers, (0, 1))
    ax.set(yscale="log" if graph.logarithmic else "linear", ylim=graph.y_range)
    label_axes(ax, graph.x, graph.y)
    ax.legend(*legend_entries(ax), fontsize="small", frameon=False)


def gap_scale(scene: Scene) -> ScalarMappable:

    return ScalarMappable(Normalize(0, largest_gap(scene)), "viridis")


def _lit(colours: Floats, corners: Floats) -> Floats:
    """Return RGB colours brightened where their triangles, in a unit box, face the light."""
    normals = triangle_normals(corners)
    light = np.abs(normals @ [0.25, -0.65, 0.72]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    return 0.75 * colours + 0.5 * light[:, None] ** 2 * (1 - 0.75 * colours)


def _draw_layers(ax: Axes, scene: Scene, drawn: list[Layer], axes: Sequence[int]) -> None:
    """Draw layers in the variables `axes`, over the contours unless they are faint."""
    for layer in drawn:
        points, label = layer.points[..., list(axes)], escape_mpl(layer.label)
        style: dict[str, object]
        if layer.gaps is not None:
            style = {"s": layer.size**2, "c": gap_scale(scene).to_rgba(layer.gaps), "lw": 0}
            style |= {"depthshade": False} if ax.name == "3d" else {}
            ax.scatter(*points.T, zorder=4, **style)  # type: ignore[arg-type]
            continue
        if layer.kind in ("area", "faces"):
            _draw_filled(ax, layer, points, label)
            continue
        style = {"color": layer.colour, "label": label or None, "alpha": layer.opacity}
        if layer.kind == "line":
            style |= {"linewidth": layer.size, "linestyle": "--" if layer.dashed else "-"}
            style |= {"zorder": 4 if layer.size > 1 else 2}
        else:
            style |= {"linestyle": "", "marker": "o", "markersize": layer.size, "zorder": 5}
            if layer.symbol:
                style |= {"marker": layer.symbol, "markerfacecolor": "none", "zorder": 6}
            elif "marker" not in layer.style:
                style |= {"markeredgewidth": 0}
        style.update(layer.style)
        if layer.framed:
            ax.plot(*points.T, **style)  # type: ignore[arg-type]
        else:
            # The axes' limits take no notice of a plain artist.
            ax.add_artist(Line2D(*points.T, **style))  # type: ignore[arg-type]
        if layer.texts and len(axes) == 2:
            _write_dates(ax, points, layer.texts, np.ptp(scene.contours[0].bounds, axis=0)[[*axes]])


def _write_dates(ax: Axes, points: Floats, texts: tuple[str, ...], sizes: Floats) -> None:
    written: list[Floats] = []
    for point, text in zip(points, texts, strict=True):
        # A date is about a quarter of the contour wide, and a twentieth high.
        clear = all((np.abs(point - other) > sizes * [0.25, 0.05]).any() for other in written)
        if clear and len(written) < _MOST_DATES:
            written.append(point)
            date = text[:10] if ":" in text else text
            ax.annotate(date, point, (6, 4), textcoords="offset points", size="x-small", zorder=7)


def _draw_filled(ax: Axes, layer: Layer, points: Floats, label: str) -> None:

    given = {key: value for key, value in layer.style.items() if key in SURFACE_STYLES}
    style: dict[str, object] = {"alpha": layer.opacity, "linewidth": 0, "facecolor": layer.colour}
    if layer.kind == "area":
        (area := Polygon(points)).update({**style, "label": label, **given})
        (ax.add_patch if layer.framed else ax.add_artist)(area)
        return
    if ax.name == "3d":
        sizes = np.ptp(points, axis=(0, 1)) + 1e-300
        style["facecolor"] = _lit(np.array(to_rgb(layer.colour)), points / sizes)
        ax.add_collection3d(Poly3DCollection(points, **{**style, "zorder": 3, **given}))  # type: ignore[attr-defined]
    else:
        ax.add_collection(PolyCollection(list(points), **{**style, **given}))  # type: ignore[arg-type]
        ax.autoscale_view()
    # A collection has no legend entry of its own, and takes no style of a line.
    key: dict[str, object] = {"color": layer.colour, "linewidth": 6, "alpha": 0.6}
    edges = points[:0, 0]
    if layer.style.keys() - SURFACE_STYLES:
        closed = [points, points[:, :1], np.full_like(points[:, :1], np.nan)]
        edges = np.hstack(closed).reshape(-1, points.shape[2])
        key |= {"linewidth": 0.5, "zorder": 4, **layer.style}
    ax.plot(*edges.T, label=label or None, **key)  # type: ignore[arg-type]
