"""The charts of 3-D contours: one to rotate, and one of slices."""

from voronoicontour.contours.contour import Contour
from voronoicontour.json_types import JsonObject
from voronoicontour.view.labels import tick_text
from voronoicontour.view.layers import construction_layers, layers
from voronoicontour.view.report.traces import (
    chart_of,
    escape_plotly,
    finding_traces,
    gap_colours,
    index_columns,
    json_numbers,
    layer_traces,
    mesh_trace,
    state_traces,
    trace_of,
)
from voronoicontour.view.scene import Scene, States, colour
from voronoicontour.view.wireframes import (
    chain_segments,
    cut_segments,
    level_lines,
    slice_values,
    vertex_gaps,
)

# The most stops on the slider.
_MOST_SLICES = 35


def _contour_mesh(
    contour: Contour, axes: list[int], labels: list[str], name: str, **style: object
) -> JsonObject:
    light = {"ambient": 0.85, "diffuse": 0.35, "specular": 0}
    style = {"lighting": light, **index_columns(contour.facets), **style}
    return mesh_trace(contour.vertices[:, axes], labels, name, **style)


def solid_chart(scene: Scene, states: States) -> JsonObject:
    """Return contours to rotate. Translucent shells would blend, so only one is filled."""
    axes, count = scene.solid_axes, len(scene.contours)
    labels = [scene.labels[axis] for axis in axes]
    traces, meshes = state_traces(scene, states, axes, 1.3), []
    sizes = [(scene.gaps and not contour.cell, contour.volume or 0) for contour in scene.contours]
    filled = min(range(count), key=sizes.__getitem__, default=0)
    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        shade, group = colour(index), {"legendgroup": f"contour {index}"}
        style: JsonObject = {"color": shade, "opacity": 0.5, "showlegend": count == 1}
        if scene.gaps and contour.cell:
            style = {"intensity": json_numbers(vertex_gaps(contour)), **gap_colours(scene)}
        meshes.append(len(traces))
        traces.append(_contour_mesh(contour, axes, labels, name, **style, **group))
        traces[-1]["visible"] = index == filled
        wires = chain_segments(level_lines(contour, axes[2], *scene.extent))[:, axes]
        line = {"color": shade, "width": 3}
        traces.append(trace_of(wires, labels, name, line=line, showlegend=count > 1, **group))
        for band in scene.bands_of(contour):
            style = {"color": shade, "opacity": 0.15, "showlegend": True, "visible": "legendonly"}
            for side, word in ((band.inner, "inner"), (band.outer, "outer")):
                traces.append(_contour_mesh(side, axes, labels, f"{name}, {word} bound", **style))
    traces += finding_traces(scene, axes)
    traces += layer_traces(scene, [*construction_layers(scene), *layers(scene)], axes)
    buttons = [
        {
            "label": f"Fill {escape_plotly(name)}",
            "method": "restyle",
            "args": ["visible", [other == index for other in range(count)], meshes],
        }
        for index, name in enumerate(scene.legend)
    ]
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "bottom", "direction": "up"}
    menus = [{"buttons": buttons, "active": filled, **place}] * (count > 1)
    return chart_of(traces, labels, 540, updatemenus=menus)


def slice_chart(scene: Scene) -> JsonObject:
    """Return cuts of 3-D contours, with a slider at round values of the third variable."""
    across, fixed, up = scene.solid_axes
    labels, (low, high) = [scene.labels[across], scene.labels[up]], Scene(scene.contours).extent
    values, traces, legend = slice_values(scene.contours, fixed, _MOST_SLICES), [], scene.legend
    for step, value in enumerate(values):
        for index, contour in enumerate(scene.contours):
            path = chain_segments(cut_segments(contour, fixed, value))[:, [across, up]]
            style = {"line": {"color": colour(index), "width": 2.5}}
            traces.append(trace_of(path, labels, legend[index], **style))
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
        "currentvalue": {"prefix": f"{escape_plotly(scene.labels[fixed])} = "},
    }
    chart = chart_of(traces, labels, 600, sliders=[slider])
    for key, axis in (("x", across), ("y", up)):
        margin = 0.04 * (high[axis] - low[axis])
        chart["layout"][f"{key}axis"]["range"] = [low[axis] - margin, high[axis] + margin]
    return chart
