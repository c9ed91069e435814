"""The charts of 3-D contours: one to rotate, and one of slices."""

from typing import Any

import numpy as np

from voronoicontour.contours.contour import Contour
from voronoicontour.view.figures.panels import States
from voronoicontour.view.labels import tick_text
from voronoicontour.view.report.traces import (
    Chart,
    chart_of,
    construction_traces,
    finding_traces,
    label_text,
    short_numbers,
    state_traces,
    trace_of,
)
from voronoicontour.view.scene import Scene, colour
from voronoicontour.view.wireframes import cage, cut_segments, joined, slice_values, vertex_gaps

# The most stops on the slider.
_SLICES = 35


def _mesh(contour: Contour, axes: list[int], labels: list[str], name: str, **style: Any) -> Chart:
    corners = dict(zip("ijk", contour.facets.T.tolist(), strict=True))
    light = {"ambient": 0.85, "diffuse": 0.35, "specular": 0}
    look = {"type": "mesh3d", "lighting": light, **corners, **style}
    trace = trace_of(contour.vertices[:, axes], labels, name, **look)
    del trace["mode"]
    return trace


def solid_chart(scene: Scene, states: States, *, gaps: bool = False) -> Chart:
    """Return contours to rotate. Translucent shells would blend, so only one is filled."""
    axes, count, (low, high) = scene.solid_axes, len(scene.contours), scene.extent
    labels = [scene.labels[axis] for axis in axes]
    traces, meshes = state_traces(scene, states, axes, 1.3), []
    filled = int(np.argmin([contour.volume or 0 for contour in scene.contours]))
    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        shade, group = colour(index), {"legendgroup": f"contour {index}"}
        look: Chart = {"color": shade, "opacity": 0.5, "showlegend": count == 1}
        if gaps:
            bar = {"title": {"text": "Gap (% of width)"}, "len": 0.6}
            look = {
                "intensity": short_numbers(vertex_gaps(contour)),
                "colorscale": "Viridis",
                "colorbar": bar,
            }
        meshes.append(len(traces))
        traces.append(_mesh(contour, axes, labels, name, **look, **group))
        traces[-1]["visible"] = index == filled
        wires = joined(cage(contour, axes[2], low, high))[:, axes]
        line = {"color": shade, "width": 3}
        traces.append(trace_of(wires, labels, name, line=line, showlegend=count > 1, **group))
        for band in (band for band in scene.bands if band.contour is contour):
            for side, word in ((band.inner, "inner"), (band.outer, "outer")):
                look = {
                    "color": shade,
                    "opacity": 0.15,
                    "showlegend": True,
                    "visible": "legendonly",
                }
                traces.append(_mesh(side, axes, labels, f"{name}, {word} bound", **look))
    traces += finding_traces(scene, axes)
    if scene.construction:
        traces += construction_traces(scene.contours[0], axes, labels)
    buttons = [
        {
            "label": f"Fill {label_text(name)}",
            "method": "restyle",
            "args": ["visible", [other == index for other in range(count)], meshes],
        }
        for index, name in enumerate(scene.legend)
    ]
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "bottom", "direction": "up"}
    menus = [{"buttons": buttons, "active": filled, **place}] * (count > 1)
    return chart_of(traces, labels, 540, updatemenus=menus)


def slice_chart(scene: Scene) -> Chart:
    """Return cuts of 3-D contours, with a slider at round values of the third variable."""
    across, fixed, up = scene.solid_axes
    labels, (low, high) = [scene.labels[across], scene.labels[up]], Scene(scene.contours).extent
    values, traces, legend = slice_values(scene.contours, fixed, _SLICES), [], scene.legend
    for step, value in enumerate(values):
        for index, contour in enumerate(scene.contours):
            path = joined(cut_segments(contour, fixed, value))[:, [across, up]]
            look = {"line": {"color": colour(index), "width": 2.5}}
            traces.append(trace_of(path, labels, legend[index], **look))
            traces[-1]["visible"] = step == len(values) // 2
    steps = [
        {
            "label": tick_text(value),
            "method": "restyle",
            "args": ["visible", [i // len(scene.contours) == step for i in range(len(traces))]],
        }
        for step, value in enumerate(values)
    ]
    slider = {
        "active": len(values) // 2,
        "steps": steps,
        "pad": {"t": 50},
        "currentvalue": {"prefix": f"{label_text(scene.labels[fixed])} = "},
    }
    chart = chart_of(traces, labels, 600, sliders=[slider])
    for key, axis in (("x", across), ("y", up)):
        margin = 0.04 * (high[axis] - low[axis])
        chart["layout"][f"{key}axis"]["range"] = [low[axis] - margin, high[axis] + margin]
    return chart
