"""Plotly traces and chart layouts, as the JSON that plotly.js takes."""

import re
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, Ints
from voronoicontour.json_types import JsonObject
from voronoicontour.view.findings import marks, worst_region_triangles
from voronoicontour.view.labels import printable_text
from voronoicontour.view.layers import GAP_LABEL, Layer, largest_gap
from voronoicontour.view.scene import ALERT, GREY, Scene, States

_MOST_OUTSIDE = 5000


def escape_plotly(text: str) -> str:
    """Escape a user's text, since plotly reads some HTML in any label."""
    return escape(printable_text(text), quote=False)


def _escape_3d_title(text: str) -> str:
    """Escape a 3-D axis title, which shows HTML entities as typed but obeys a few tags."""
    return re.sub(r"<(?=/?(b|i|br|sup|sub)>)", "<\u200b", printable_text(text), flags=re.I)


def json_numbers(values: ArrayLike) -> list[float | None]:
    """Return values to six significant digits, with None for NaN and zero for round-off."""
    sizes = np.abs(values)
    clean = np.where(sizes < 1e-12 * sizes[np.isfinite(sizes)].max(initial=0), 0, values)
    return [None if value != value else float(f"{value:.6g}") for value in clean.tolist()]


def trace_of(points: Floats, labels: list[str], name: str, **style: object) -> JsonObject:
    """Return a line through (k, 2) or (k, 3) points; `style` adds or replaces plotly keys."""
    keys = "xyz"[: points.shape[1]]
    hover = "<br>".join(
        # Here alone plotly reads %{...}.
        f"{escape_plotly(label).replace('%', '&#37;')}: %{{{key}:.4g}}"
        for label, key in zip(labels, keys, strict=True)
    )
    columns = {key: json_numbers(column) for key, column in zip(keys, points.T, strict=True)}
    kind = "scatter" if len(keys) == 2 else "scatter3d"
    trace = {"type": kind, "name": escape_plotly(name), "hovertemplate": hover, "mode": "lines"}
    return {**trace, **columns, **style}


def index_columns(facets: Ints) -> dict[str, list[int]]:
    """Return (m, 3) triangles as a mesh's keys i, j and k."""
    return dict(zip("ijk", facets.T.tolist(), strict=True))


def mesh_trace(points: Floats, labels: list[str], name: str, **style: object) -> JsonObject:
    """Return a surface on (k, 3) points; `style` must hold its `index_columns`."""
    trace = trace_of(points, labels, name, type="mesh3d", **style)
    del trace["mode"]
    return trace


def dot_trace(points: Floats, labels: list[str], name: str, shade: str, size: float) -> JsonObject:
    return trace_of(points, labels, name, mode="markers", marker={"color": shade, "size": size})


def chart_of(
    traces: list[JsonObject], labels: list[str], height: int = 420, **layout: object
) -> JsonObject:
    """Return a chart, {"data": traces, "layout": ...}: flat for two axis labels, 3-D for three."""
    flat = len(labels) == 2
    frame: JsonObject = {}
    for key, label in zip("xyz", labels, strict=False):
        title = (
            {"text": escape_plotly(label), "standoff": 8}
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


def state_traces(scene: Scene, states: States, axes: list[int], size: float) -> list[JsonObject]:
    if states is None or scene.states is None:
        return []
    labels, (inside, outside) = [scene.labels[axis] for axis in axes], states
    name = scene.states_label
    if not scene.simulated and len(inside) + len(outside) < len(scene.states):
        name += " (thinned where dense)"
    traces = [dot_trace(inside[:, axes], labels, name, GREY, size)]
    if len(outside):
        shown = outside[:: 1 + len(outside) // _MOST_OUTSIDE]
        traces.append(
            dot_trace(shown[:, axes], labels, f"{len(outside):,} outside", ALERT, 2 * size)
        )
    return traces


def finding_traces(scene: Scene, axes: list[int]) -> list[JsonObject]:
    labels, traces = [scene.labels[axis] for axis in axes], []
    for mark in marks(scene):
        size = 9 if len(axes) == 2 else 4
        trace = dot_trace(mark.points[:, axes], labels, mark.label, mark.colour, size)
        trace["marker"]["symbol"] = "x" if mark.symbol == "x" else "circle-open"
        if mark.texts:
            trace["text"] = list(mark.texts)
            trace["hovertemplate"] = "%{text}<br>" + trace["hovertemplate"]
        traces.append(trace | {"legendgroup": mark.label})
        if mark.lines is not None:
            line = {"color": mark.colour, "width": 3}
            style = {"showlegend": False, "line": line, "legendgroup": mark.label}
            traces.append(trace_of(mark.path()[:, axes], labels, mark.label, **style))
    if len(axes) == 3 and (triangles := worst_region_triangles(scene)) is not None:
        corners = triangles.reshape(-1, 3)[:, axes]
        facets = np.arange(len(corners)).reshape(-1, 3)
        style = {"color": ALERT, "opacity": 0.25, "showlegend": True, **index_columns(facets)}
        traces.append(mesh_trace(corners, labels, "convex failure region", **style))
    return traces


def gap_colours(scene: Scene) -> JsonObject:
    """Return the keys that colour a mesh or markers on the scale of the scene's gaps."""
    bar = {"title": {"text": GAP_LABEL, "side": "right"}, "len": 0.5, "y": 0.35, "thickness": 15}
    return {"colorscale": "Viridis", "cmin": 0, "cmax": largest_gap(scene), "colorbar": bar}


def layer_traces(scene: Scene, drawn: list[Layer], axes: list[int]) -> list[JsonObject]:
    labels, traces, listed = [scene.labels[axis] for axis in axes], [], {""}
    for layer in drawn:
        points, name, shade = layer.points[..., axes], layer.label, str(layer.colour)
        if layer.kind == "faces":
            corners, rows = np.unique(points.reshape(-1, 3), axis=0, return_inverse=True)
            facets = index_columns(rows.reshape(-1, 3))
            trace = mesh_trace(corners, labels, name, color=shade, flatshading=True, **facets)
        elif layer.kind == "dots":
            trace = dot_trace(points, labels, name, shade, layer.size * 1.4 ** (5 - 2 * len(axes)))
            if layer.gaps is not None:
                trace["marker"] |= {"color": json_numbers(layer.gaps), **gap_colours(scene)}
        elif layer.kind == "area":
            trace = trace_of(points, labels, name, **fill_style(shade, layer.opacity))
        else:
            line = {"color": shade, "width": max(1, layer.size * 1.4 ** (len(axes) - 1))}
            line |= {"dash": "dash"} if layer.dashed and len(axes) == 2 else {}
            trace = trace_of(points, labels, name, line=line)
        group = {"legendgroup": escape_plotly(name), "showlegend": name not in listed}
        traces.append(trace | group | {"opacity": layer.opacity})
        listed.add(name)
    return traces


def fill_style(shade: str, opacity: float) -> JsonObject:
    return {"fill": "toself", "fillcolor": shade, "opacity": opacity, "line": {"width": 0}}
