"""The parts that plotly charts are made of."""

import re
from html import escape
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.view.figures.panels import States
from voronoicontour.view.findings import marks, worst_solid
from voronoicontour.view.labels import legible
from voronoicontour.view.scene import ALERT, GREY, Scene

# A chart is plain data and layout, as plotly.js takes them.
Chart = dict[str, Any]
_MOST_OUTSIDE = 5000


def label_text(text: str) -> str:
    """Plotly reads some HTML in any label, so a user's text is escaped."""
    return escape(legible(text), quote=False)


def _solid_text(text: str) -> str:
    """A 3-D axis is painted: it shows an entity as typed, and obeys only these few tags."""
    return re.sub(r"<(?=/?(b|i|br|sup|sub)>)", "<\u200b", legible(text), flags=re.I)


def short_numbers(values: Any) -> list[float | None]:
    return [
        None if value != value else float(f"{value:.6g}") for value in np.asarray(values).tolist()
    ]


def trace_of(points: Floats, labels: list[str], name: str, **style: Any) -> dict[str, Any]:
    keys = "xyz"[: points.shape[1]]
    hover = "<br>".join(
        # Here alone plotly reads %{...}.
        f"{label_text(label).replace('%', '&#37;')}: %{{{key}:.4g}}"
        for label, key in zip(labels, keys, strict=True)
    )
    columns = {key: short_numbers(column) for key, column in zip(keys, points.T, strict=True)}
    kind = "scatter" if len(keys) == 2 else "scatter3d"
    return {
        "type": kind,
        "name": label_text(name),
        "hovertemplate": hover,
        "mode": "lines",
        **columns,
        **style,
    }


def dots(points: Floats, labels: list[str], name: str, shade: str, size: float) -> dict[str, Any]:
    return trace_of(points, labels, name, mode="markers", marker={"color": shade, "size": size})


def chart_of(
    traces: list[dict[str, Any]], labels: list[str], height: int = 420, **layout: Any
) -> Chart:
    axes = {
        f"{key}axis": {
            "title": {"text": label_text(label), **({"standoff": 8} if len(labels) == 2 else {})},
            "gridcolor": "#e4e6ea",
            "zeroline": False,
        }
        for key, label in zip("xyz", labels, strict=False)
    }
    frame = (
        axes
        if len(labels) == 2
        else {
            "scene": {
                **{
                    key: axis | {"nticks": 7, "title": {"text": _solid_text(label)}}
                    for (key, axis), label in zip(axes.items(), labels, strict=True)
                },
                "aspectmode": "cube",
                "camera": {
                    "eye": {"x": 1.2, "y": -1.5, "z": 0.6},
                    "center": {"x": 0, "y": 0, "z": -0.13},
                },
            }
        }
    )
    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "itemsizing": "constant"}
    common = {
        "height": height,
        "margin": {"l": 55, "r": 20, "t": 30, "b": 50}
        if len(labels) == 2
        else dict.fromkeys("lrtb", 4),
        "showlegend": True,
        "legend": legend,
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
    }
    return {"data": traces, "layout": {**common, **frame, **layout}}


def state_traces(
    scene: Scene, states: States, axes: list[int], size: float
) -> list[dict[str, Any]]:
    if states is None:
        return []
    labels, (inside, outside) = [scene.labels[axis] for axis in axes], states
    name = "simulated states" if scene.simulated else "states"
    if (
        not scene.simulated
        and scene.states is not None
        and len(inside) + len(outside) < len(scene.states)
    ):
        name += " (thinned where dense)"
    traces = [dots(inside[:, axes], labels, name, GREY, size)]
    if len(outside):
        shown = outside[:: 1 + len(outside) // _MOST_OUTSIDE]
        traces.append(dots(shown[:, axes], labels, f"{len(outside):,} outside", ALERT, 2 * size))
    return traces


def finding_traces(scene: Scene, axes: list[int]) -> list[dict[str, Any]]:
    labels, traces = [scene.labels[axis] for axis in axes], []
    for mark in marks(scene):
        trace = dots(
            mark.points[:, axes], labels, mark.label, mark.colour, 9 if len(axes) == 2 else 4
        )
        trace["marker"]["symbol"] = "x" if mark.symbol == "x" else "circle-open"
        if mark.texts:
            trace |= {
                "text": list(mark.texts),
                "hovertemplate": "%{text}<br>" + trace["hovertemplate"],
            }
        traces.append(trace | {"legendgroup": mark.label})
        if mark.lines is not None:
            style = {"line": {"color": mark.colour, "width": 3}, "legendgroup": mark.label}
            traces.append(
                trace_of(mark.path()[:, axes], labels, mark.label, showlegend=False, **style)
            )
    if len(axes) == 3 and (triangles := worst_solid(scene)) is not None:
        rows = dict(
            zip("ijk", np.arange(triangles.size // 3).reshape(-1, 3).T.tolist(), strict=True)
        )
        look = {"type": "mesh3d", "color": ALERT, "opacity": 0.25, "showlegend": True}
        corners = triangles.reshape(-1, 3)[:, axes]
        traces.append(trace_of(corners, labels, "convex failure region", **look, **rows))
        del traces[-1]["mode"]
    return traces


def construction_traces(contour: Contour, axes: list[int], labels: list[str]) -> list[Chart]:
    """Return the origin and its reflections, with those of detached planes marked."""
    cell = contour.cell
    assert cell is not None
    kinds = (
        (cell.origin[None], "origin", "black", 5),
        (cell.reflections[cell.connected], "reflections, connected", GREY, 2),
        (cell.reflections[~cell.connected], "reflections, detached", ALERT, 3),
    )
    return [
        dots(at[:, axes], labels, name, shade, size * (4 - len(axes)))
        for at, name, shade, size in kinds
    ]
