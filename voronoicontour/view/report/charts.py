"""The report's charts, as the JSON that plotly.js takes."""

import re
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, Ints
from voronoicontour.contours.contour import Contour
from voronoicontour.json_types import JsonObject
from voronoicontour.view.graphs import Graph
from voronoicontour.view.labels import printable_text, tick_text
from voronoicontour.view.layers import (
    GAP_LABEL,
    Layer,
    construction_layers,
    corners_of,
    gap_layers,
    largest_gap,
    layers,
    legend_layers,
    mark_layers,
    region_layers,
    worst_region_layers,
)
from voronoicontour.view.scene import ALERT, GREY, Scene, States, colour
from voronoicontour.view.wireframes import (
    chain_segments,
    cut_segments,
    level_lines,
    outline,
    slice_values,
    vertex_gaps,
)

# The most stops on the slider.
_MOST_SLICES = 35
_MOST_OUTSIDE = 5000


def flat_chart(scene: Scene, axes: tuple[int, int], states: States, height: int) -> JsonObject:
    """Return the contours, projected on the two variables `axes`, over the states."""
    labels = [scene.labels[axis] for axis in axes]
    traces = _state_traces(scene, states, list(axes), 3)
    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        for band in scene.bands_of(contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            label = f"{100 * band.level:g} % confidence band"
            traces.append(_trace_of(ring, labels, label, **_fill_style(colour(index), 0.2)))
        line = {"color": colour(index), "width": 2.5}
        traces.append(_trace_of(outline(contour, axes), labels, name, line=line))
    drawn = [*construction_layers(scene), *layers(scene), *gap_layers(scene), *region_layers(scene)]
    drawn = [*([] if scene.solid else drawn), *mark_layers(scene)]
    # Areas go first, so that they lie under the rest.
    areas = [layer for layer in drawn if layer.kind == "area"]
    traces[:0] = _layer_traces(scene, areas, list(axes), labels)
    traces += _layer_traces(
        scene, [layer for layer in drawn if layer not in areas], list(axes), labels
    )
    chart = _chart_of(traces, labels, height)
    # Plotly leaves no room beside a line, which would then run along the frame.
    ends = np.array([contour.bounds[:, axes[0]] for contour in scene.contours])
    room = [ends.min() - 0.03 * np.ptp(ends), ends.max() + 0.05 * np.ptp(ends)]
    chart["layout"]["xaxis"]["autorangeoptions"] = {"include": room}
    if not all(layer.framed for layer in drawn):
        # Planes and regions run far beyond the contour, and must not set the view.
        bounds = [contour.bounds for contour in scene.contours]
        points = np.vstack([*bounds, *corners_of(drawn), *(states or ())])[:, axes]
        for key, values in zip("xy", points.T, strict=True):
            margin = 0.1 * np.ptp(values)
            chart["layout"][f"{key}axis"]["range"] = [values.min() - margin, values.max() + margin]
    return chart


def graph_chart(scene: Scene, graph: Graph, height: int = 420) -> JsonObject:
    labels = [graph.x, graph.y]
    chart = _chart_of(_layer_traces(scene, graph.layers, [0, 1], labels), labels, height)
    if graph.y_range and graph.logarithmic:
        limits = np.log10(graph.y_range).tolist()
        chart["layout"]["yaxis"] |= {"type": "log", "exponentformat": "e", "range": limits}
    elif graph.y_range:
        chart["layout"]["yaxis"]["range"] = list(graph.y_range)
    return chart


def solid_chart(scene: Scene, states: States) -> JsonObject:
    """Return contours to rotate. Translucent shells would blend, so only one is filled."""
    axes, count = scene.solid_axes, len(scene.contours)
    labels = [scene.labels[axis] for axis in axes]
    traces, meshes = _state_traces(scene, states, axes, 1.3), []
    sizes = [(scene.gaps and not contour.cell, contour.volume or 0) for contour in scene.contours]
    filled = min(range(count), key=sizes.__getitem__, default=0)

    def contour_mesh(contour: Contour, name: str, **style: object) -> JsonObject:
        light = {"ambient": 0.85, "diffuse": 0.35, "specular": 0}
        points = contour.vertices[:, axes]
        return _mesh_trace(points, contour.facets, labels, name, lighting=light, **style)

    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        shade, group = colour(index), {"legendgroup": f"contour {index}"}
        style: JsonObject = {"color": shade, "opacity": 0.5, "showlegend": count == 1}
        if scene.gaps and contour.cell:
            style = {"intensity": _json_numbers(vertex_gaps(contour)), **_gap_colours(scene)}
        meshes.append(len(traces))
        traces.append(contour_mesh(contour, name, **style, **group))
        traces[-1]["visible"] = index == filled
        wires = chain_segments(level_lines(contour, axes[2], *scene.extent))[:, axes]
        line = {"color": shade, "width": 3}
        traces.append(_trace_of(wires, labels, name, line=line, showlegend=count > 1, **group))
        for band in scene.bands_of(contour):
            style = {"color": shade, "opacity": 0.15, "showlegend": True, "visible": "legendonly"}
            for side, word in ((band.inner, "inner"), (band.outer, "outer")):
                traces.append(contour_mesh(side, f"{name}, {word} bound", **style))
    drawn = [*mark_layers(scene), *worst_region_layers(scene)]
    traces += _layer_traces(
        scene, [*drawn, *construction_layers(scene), *layers(scene)], axes, labels
    )
    buttons = [
        {
            "label": f"Fill {_escape_plotly(name)}",
            "method": "restyle",
            "args": ["visible", [other == index for other in range(count)], meshes],
        }
        for index, name in enumerate(scene.legend)
    ]
    place = {"x": 0, "xanchor": "left", "y": 0, "yanchor": "bottom", "direction": "up"}
    menus = [{"buttons": buttons, "active": filled, **place}] * (count > 1)
    return _chart_of(traces, labels, 540, updatemenus=menus)


def slice_chart(scene: Scene) -> JsonObject:
    """Return cuts of 3-D contours, with a slider at round values of the third variable."""
    across, fixed, up = scene.solid_axes
    labels, (low, high) = [scene.labels[across], scene.labels[up]], Scene(scene.contours).extent
    values, traces, legend = slice_values(scene.contours, fixed, _MOST_SLICES), [], scene.legend
    for step, value in enumerate(values):
        for index, contour in enumerate(scene.contours):
            path = chain_segments(cut_segments(contour, fixed, value))[:, [across, up]]
            style = {"line": {"color": colour(index), "width": 2.5}}
            traces.append(_trace_of(path, labels, legend[index], **style))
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
        "currentvalue": {"prefix": f"{_escape_plotly(scene.labels[fixed])} = "},
    }
    chart = _chart_of(traces, labels, 600, sliders=[slider])
    for key, axis in (("x", across), ("y", up)):
        margin = 0.04 * (high[axis] - low[axis])
        chart["layout"][f"{key}axis"]["range"] = [low[axis] - margin, high[axis] + margin]
    return chart


def _escape_plotly(text: str) -> str:
    """Escape a user's text, since plotly reads some HTML in any label."""
    return escape(printable_text(text), quote=False)


def _escape_3d_title(text: str) -> str:
    """Escape a 3-D axis title, which shows HTML entities as typed but obeys a few tags."""
    return re.sub(r"<(?=/?(b|i|br|sup|sub)>)", "<\u200b", printable_text(text), flags=re.I)


def _json_numbers(values: ArrayLike) -> list[float | None]:
    """Return values to six significant digits, with None for NaN and zero for round-off."""
    sizes = np.abs(values)
    clean = np.where(sizes < 1e-12 * sizes[np.isfinite(sizes)].max(initial=0), 0, values)
    return [None if value != value else float(f"{value:.6g}") for value in clean.tolist()]


def _trace_of(points: Floats, labels: list[str], name: str, **style: object) -> JsonObject:
    """Return a line through (k, 2) or (k, 3) points; `style` adds or replaces plotly keys."""
    keys = "xyz"[: points.shape[1]]
    hover = "<br>".join(
        # Here alone plotly reads %{...}.
        f"{_escape_plotly(label).replace('%', '&#37;')}: %{{{key}:.4g}}"
        for label, key in zip(labels, keys, strict=True)
    )
    columns = {key: _json_numbers(column) for key, column in zip(keys, points.T, strict=True)}
    kind = "scatter" if len(keys) == 2 else "scatter3d"
    trace = {"type": kind, "name": _escape_plotly(name), "hovertemplate": hover, "mode": "lines"}
    return {**trace, **columns, **style}


def _mesh_trace(
    points: Floats, facets: Ints, labels: list[str], name: str, **style: object
) -> JsonObject:
    """Return a surface of (m, 3) triangles on (k, 3) points."""
    trace = _trace_of(points, labels, name, type="mesh3d", **style)
    del trace["mode"]
    return trace | dict(zip("ijk", facets.T.tolist(), strict=True))


def _dot_trace(points: Floats, labels: list[str], name: str, shade: str, size: float) -> JsonObject:
    return _trace_of(points, labels, name, mode="markers", marker={"color": shade, "size": size})


def _chart_of(
    traces: list[JsonObject], labels: list[str], height: int = 420, **layout: object
) -> JsonObject:
    """Return a chart, {"data": traces, "layout": ...}: flat for two axis labels, 3-D for three."""
    flat = len(labels) == 2
    frame: JsonObject = {}
    for key, label in zip("xyz", labels, strict=False):
        title = (
            {"text": _escape_plotly(label), "standoff": 8}
            if flat
            else {"text": _escape_3d_title(label)}
        )
        axis = {"title": title, "gridcolor": "#e4e6ea", "zeroline": False}
        frame[f"{key}axis"] = axis if flat else axis | {"nticks": 7}
    if not flat:
        camera = {"eye": {"x": 1.2, "y": -1.5, "z": 0.6}, "center": {"x": 0, "y": 0, "z": -0.13}}
        frame = {"scene": frame | {"aspectmode": "cube", "camera": camera}}
    common = {
        "height": height,
        "margin": {"l": 55, "r": 20, "t": 30, "b": 50} if flat else dict.fromkeys("lrtb", 4),
        "showlegend": True,
        "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom", "itemsizing": "constant"},
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
    }
    return {"data": traces, "layout": {**common, **frame, **layout}}


def _state_traces(scene: Scene, states: States, axes: list[int], size: float) -> list[JsonObject]:
    if states is None or scene.states is None:
        return []
    labels, (inside, outside) = [scene.labels[axis] for axis in axes], states
    name = scene.states_label
    if not scene.simulated and len(inside) + len(outside) < len(scene.states):
        name += " (thinned where dense)"
    traces = [_dot_trace(inside[:, axes], labels, name, GREY, size)]
    if len(outside):
        shown = outside[:: 1 + len(outside) // _MOST_OUTSIDE]
        traces.append(
            _dot_trace(shown[:, axes], labels, f"{len(outside):,} outside", ALERT, 2 * size)
        )
    return traces


def _gap_colours(scene: Scene) -> JsonObject:
    """Return the keys that colour a mesh or markers on the scale of the scene's gaps."""
    bar = {"title": {"text": GAP_LABEL, "side": "right"}, "len": 0.5, "y": 0.35, "thickness": 15}
    return {"colorscale": "Viridis", "cmin": 0, "cmax": largest_gap(scene), "colorbar": bar}


def _layer_traces(
    scene: Scene, drawn: list[Layer], axes: list[int], labels: list[str]
) -> list[JsonObject]:
    traces, listed = [], legend_layers(drawn)
    for layer in drawn:
        points, name, shade = layer.points[..., axes], layer.label, str(layer.colour)
        if layer.kind == "faces":
            corners, rows = np.unique(points.reshape(-1, 3), axis=0, return_inverse=True)
            facets = rows.reshape(-1, 3)
            trace = _mesh_trace(corners, facets, labels, name, color=shade, flatshading=True)
        elif layer.kind == "dots":
            trace = _dot_trace(points, labels, name, shade, layer.size * 1.4 ** (5 - 2 * len(axes)))
            if layer.gaps is not None:
                trace["marker"] |= {"color": _json_numbers(layer.gaps), **_gap_colours(scene)}
            if layer.symbol:
                trace["marker"]["symbol"] = {"x": "x", "o": "circle-open"}[layer.symbol]
            if layer.texts:
                hover = "%{text}<br>" + trace["hovertemplate"]
                trace |= {"text": list(layer.texts), "hovertemplate": hover}
        elif layer.kind == "area":
            trace = _trace_of(points, labels, name, **_fill_style(shade, layer.opacity))
        else:
            line = {"color": shade, "width": max(1, layer.size * 1.4 ** (len(axes) - 1))}
            line |= {"dash": "dash"} if layer.dashed and len(axes) == 2 else {}
            trace = _trace_of(points, labels, name, line=line)
        group = {"legendgroup": _escape_plotly(name), "showlegend": layer in listed}
        traces.append(trace | group | {"opacity": layer.opacity})
    return traces


def _fill_style(shade: str, opacity: float) -> JsonObject:
    return {"fill": "toself", "fillcolor": shade, "opacity": opacity, "line": {"width": 0}}
