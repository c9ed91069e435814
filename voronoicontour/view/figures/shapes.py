"""Drawing layers on flat or 3-D matplotlib axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.geometry.hull import triangle_normals
from voronoicontour.view.layers import SURFACE_STYLES, Layer, largest_gap
from voronoicontour.view.scene import Scene, escape_mpl

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.lines import Line2D


def gap_scale(scene: Scene) -> ScalarMappable:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    return ScalarMappable(Normalize(0, largest_gap(scene)), "viridis")


def lit(colours: Floats, corners: Floats) -> Floats:
    """Return RGB colours brightened where their triangles, in a unit box, face the light."""
    normals = triangle_normals(corners)
    light = np.abs(normals @ [0.25, -0.65, 0.72]) / (np.linalg.norm(normals, axis=1) + 1e-300)
    return 0.75 * colours + 0.5 * light[:, None] ** 2 * (1 - 0.75 * colours)


def draw_line(ax: Axes, points: Floats, *, framed: bool = True, **style: object) -> Line2D:
    """Draw (k, 2) or (k, 3) points; unless `framed`, the axes' limits take no notice of them."""
    from matplotlib.lines import Line2D

    if framed:
        return ax.plot(*points.T, **style)[0]  # type: ignore[arg-type]
    ax.add_artist(line := Line2D(*points.T, **style))  # type: ignore[arg-type]
    return line


def draw_layers(ax: Axes, scene: Scene, drawn: list[Layer], axes: Sequence[int]) -> None:
    """Draw layers in the variables `axes`, over the contours unless they are faint."""
    for layer in drawn:
        points, label = layer.points[..., list(axes)], escape_mpl(layer.label)
        if layer.gaps is not None:
            colours = gap_scale(scene).to_rgba(layer.gaps)
            dots: dict[str, object] = {"s": layer.size**2, "c": colours, "lw": 0, "zorder": 4}
            dots |= {"depthshade": False} if ax.name == "3d" else {}
            ax.scatter(*points.T, **dots)  # type: ignore[arg-type]
        elif layer.kind in ("area", "faces"):
            _draw_filled(ax, layer, points, label)
        else:
            style: dict[str, object] = {"color": layer.colour, "label": label or None}
            style |= {"alpha": layer.opacity, "zorder": 4 if layer.size > 1 else 2}
            if layer.kind == "dots":
                style |= {"linestyle": "", "marker": "o", "markersize": layer.size, "zorder": 5}
                style |= {} if "marker" in layer.style else {"markeredgewidth": 0}
            else:
                style |= {"linewidth": layer.size, "linestyle": "--" if layer.dashed else "-"}
            draw_line(ax, points, framed=layer.framed, **{**style, **layer.style})


def _draw_filled(ax: Axes, layer: Layer, points: Floats, label: str) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Polygon
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    given = {key: value for key, value in layer.style.items() if key in SURFACE_STYLES}
    style: dict[str, object] = {"alpha": layer.opacity, "linewidth": 0, "facecolor": layer.colour}
    if layer.kind == "area":
        (area := Polygon(points)).update({**style, "label": label, **given})
        (ax.add_patch if layer.framed else ax.add_artist)(area)
        return
    if ax.name == "3d":
        sizes = np.ptp(points, axis=(0, 1)) + 1e-300
        style["facecolor"] = lit(np.array(to_rgb(layer.colour)), points / sizes)
        ax.add_collection3d(Poly3DCollection(points, **{**style, "zorder": 3, **given}))  # type: ignore[attr-defined]
    else:
        ax.add_collection(PolyCollection(list(points), **{**style, **given}))  # type: ignore[arg-type]
        ax.autoscale_view()
    # A collection has no legend entry of its own, and takes no style of a line.
    key: dict[str, object] = {
        "color": layer.colour,
        "label": label or None,
        "linewidth": 6,
        "alpha": 0.6,
    }
    edges = points[:0, 0]
    if layer.style.keys() - SURFACE_STYLES:
        closed = [points, points[:, :1], np.full_like(points[:, :1], np.nan)]
        edges = np.hstack(closed).reshape(-1, points.shape[2])
        key |= {"linewidth": 0.5, "zorder": 4, **layer.style}
    draw_line(ax, edges, framed=True, **key)
