"""The report's plotly charts."""

from html import escape
from typing import Any

import numpy as np

from voronoicontour.analysis.assessment import Assessment
from voronoicontour.analysis.dependence import ReturnPeriods
from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import number, short_label, with_unit
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.geometry.sections import cut_surface
from voronoicontour.view.findings import marks, shown_regions, worst_solid
from voronoicontour.view.panels import States, outline, periods_curve
from voronoicontour.view.scene import ALERT, GREY, Scene, colour

# A chart is plain data and layout, as plotly.js takes them.
Chart = dict[str, Any]
_SLICES = 21
_MOST_OUTSIDE = 5000


def _text(text: str) -> str:
    """Plotly reads some HTML, %{...} and $...$ in any label, so a user's text is escaped."""
    return escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def _numbers(values: Any) -> list[float | None]:
    return [
        None if value != value else float(f"{value:.6g}") for value in np.asarray(values).tolist()
    ]


def _trace(points: Floats, labels: list[str], name: str, **style: Any) -> dict[str, Any]:
    keys = "xyz"[: points.shape[1]]
    hover = "<br>".join(
        f"{_text(label)}: %{{{key}:.4g}}" for label, key in zip(labels, keys, strict=True)
    )
    columns = {key: _numbers(column) for key, column in zip(keys, points.T, strict=True)}
    kind = "scatter" if len(keys) == 2 else "scatter3d"
    return {
        "type": kind,
        "name": _text(name),
        "hovertemplate": hover,
        "mode": "lines",
        **columns,
        **style,
    }


def _dots(points: Floats, labels: list[str], name: str, shade: str, size: float) -> dict[str, Any]:
    return _trace(points, labels, name, mode="markers", marker={"color": shade, "size": size})


def _chart(
    traces: list[dict[str, Any]], labels: list[str], height: int = 420, **layout: Any
) -> Chart:
    axes = {
        f"{key}axis": {"title": {"text": _text(label)}, "gridcolor": "#e4e6ea", "zeroline": False}
        for key, label in zip("xyz", labels, strict=False)
    }
    frame = (
        axes
        if len(labels) == 2
        else {
            "scene": {
                **axes,
                "aspectmode": "cube",
                "camera": {"eye": {"x": 1.3, "y": -1.7, "z": 0.7}},
            }
        }
    )
    legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom", "itemsizing": "constant"}
    common = {
        "height": height,
        "margin": {"l": 65, "r": 20, "t": 40, "b": 55},
        "legend": legend,
        "modebar": {"orientation": "v"},
        "hovermode": "closest",
    }
    return {"data": traces, "layout": {**common, **frame, **layout}}


def _state_traces(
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
    traces = [_dots(inside[:, axes], labels, name, GREY, size)]
    if len(outside):
        shown = outside[:: 1 + len(outside) // _MOST_OUTSIDE]
        traces.append(_dots(shown[:, axes], labels, f"{len(outside):,} outside", ALERT, 2 * size))
    return traces


def _finding_traces(scene: Scene, axes: list[int]) -> list[dict[str, Any]]:
    labels, traces = [scene.labels[axis] for axis in axes], []
    for mark in marks(scene):
        trace = _dots(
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
                _trace(mark.path()[:, axes], labels, mark.label, showlegend=False, **style)
            )
    if len(axes) == 3 and (triangles := worst_solid(scene)) is not None:
        rows = dict(
            zip("ijk", np.arange(triangles.size // 3).reshape(-1, 3).T.tolist(), strict=True)
        )
        look = {"type": "mesh3d", "color": ALERT, "opacity": 0.25, "showlegend": True}
        corners = triangles.reshape(-1, 3)[:, axes]
        traces.append(_trace(corners, labels, "convex failure region", **look, **rows))
        del traces[-1]["mode"]
    return traces


def flat_chart(scene: Scene, axes: tuple[int, int], states: States, height: int) -> Chart:
    """Return the contours, or their shadows, over the states."""
    labels = [scene.labels[axis] for axis in axes]
    traces = _state_traces(scene, states, list(axes), 3)
    for index, contour in enumerate(scene.contours):
        for band in (band for band in scene.bands if band.contour is contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            name = f"{100 * band.level:g} % confidence band"
            traces.append(
                _trace(
                    ring,
                    labels,
                    name,
                    fill="toself",
                    fillcolor=colour(index),
                    opacity=0.2,
                    line={"width": 0},
                )
            )
        traces.append(
            _trace(
                outline(contour, axes),
                labels,
                short_label(contour),
                line={"color": colour(index), "width": 2.5},
            )
        )
    traces += _finding_traces(scene, list(axes))
    chart = _chart(traces, labels, height)
    if (
        len(scene.labels) == 2
        and len(scene.assessments) == 1
        and (regions := shown_regions(scene.assessments[0]))
    ):
        for index, failure in enumerate(regions):
            group = {"legendgroup": "failure", "showlegend": index == 0}
            corners = failure.corners[:, axes]
            traces.insert(
                0,
                _trace(
                    corners,
                    labels,
                    "convex failure region",
                    fill="toself",
                    fillcolor=ALERT,
                    opacity=0.13,
                    line={"width": 0},
                    **group,
                ),
            )
            traces.append(
                _trace(
                    failure.segment[:, axes],
                    labels,
                    "concave segment",
                    line={"color": ALERT, "width": 4},
                    **group,
                )
            )
        # The regions run far beyond the contour, and must not set the view.
        seen = np.vstack([scene.contours[0].bounds, *(states or ())])
        for key, axis in zip("xy", axes, strict=True):
            margin = 0.1 * np.ptp(seen[:, axis])
            chart["layout"][f"{key}axis"]["range"] = [
                seen[:, axis].min() - margin,
                seen[:, axis].max() + margin,
            ]
    return chart


def _mesh(
    contour: Contour, axes: list[int], labels: list[str], shade: str, opacity: float
) -> dict[str, Any]:
    corners = dict(zip("ijk", contour.facets.T.tolist(), strict=True))
    trace = _trace(
        contour.vertices[:, axes],
        labels,
        short_label(contour),
        type="mesh3d",
        color=shade,
        opacity=opacity,
        showlegend=True,
        **corners,
    )
    del trace["mode"]
    return trace


def solid_chart(scene: Scene, states: States) -> Chart:
    """Return surfaces to rotate; a click in the legend switches one on or off."""
    axes = scene.solid_axes
    labels = [scene.labels[axis] for axis in axes]
    traces = _state_traces(scene, states, axes, 1.3)
    for index, contour in enumerate(scene.contours):
        traces.append(_mesh(contour, axes, labels, colour(index), 0.5 / len(scene.contours) ** 0.5))
        for band in (band for band in scene.bands if band.contour is contour):
            traces += [
                _mesh(side, axes, labels, colour(index), 0.15) | {"visible": "legendonly"}
                for side in (band.inner, band.outer)
            ]
    return _chart(traces + _finding_traces(scene, axes), labels, 640)


def slice_chart(scene: Scene) -> Chart:
    """Return cuts of 3-D contours, with a slider for the third variable."""
    across, fixed, up = scene.solid_axes
    labels = [scene.labels[across], scene.labels[up]]
    bounds = np.array([contour.bounds for contour in scene.contours])
    low, high = bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)
    values = [
        float(f"{v:.3g}") if low[fixed] < float(f"{v:.3g}") < high[fixed] else v
        for v in np.linspace(low[fixed], high[fixed], _SLICES + 2)[1:-1]
    ]
    traces = []
    for step, value in enumerate(values):
        for index, contour in enumerate(scene.contours):
            points, edges = cut_surface(contour.vertices, contour.facets, fixed, value)
            points = np.insert(points, fixed, value, axis=1)[:, [across, up]]
            line = np.concatenate(
                [points[edges], np.full((len(edges), 1, 2), np.nan)], axis=1
            ).reshape(-1, 2)
            traces.append(
                _trace(
                    line,
                    labels,
                    short_label(contour),
                    line={"color": colour(index), "width": 2.5},
                    visible=step == _SLICES // 2,
                )
            )
    steps = [
        {
            "label": number(value),
            "method": "restyle",
            "args": ["visible", [i // len(scene.contours) == step for i in range(len(traces))]],
        }
        for step, value in enumerate(values)
    ]
    slider = {
        "active": _SLICES // 2,
        "steps": steps,
        "pad": {"t": 50},
        "currentvalue": {"prefix": f"{_text(scene.labels[fixed])} = "},
    }
    chart = _chart(traces, labels, 560, sliders=[slider])
    for key, axis in (("x", across), ("y", up)):
        margin = 0.04 * (high[axis] - low[axis])
        chart["layout"][f"{key}axis"]["range"] = [low[axis] - margin, high[axis] + margin]
    return chart


def profile_chart(assessment: Assessment) -> Chart:
    """Return the upper bound along a 2-D contour."""
    assert assessment.profile is not None
    values = assessment.profile.probabilities
    labels = ["Tangent, counted along the contour", "Probability a state"]
    traces = [
        _trace(
            np.column_stack([np.arange(len(values)), values]),
            labels,
            "beyond the tangent and outside",
            line={"color": colour(0)},
        )
    ]
    if assessment.target is not None:
        level = np.array([[0, assessment.target], [len(values), assessment.target]])
        traces.append(_trace(level, labels, "target", line={"color": "black", "dash": "dash"}))
    chart = _chart(traces, labels)
    chart["layout"]["yaxis"] |= {"exponentformat": "e", "rangemode": "tozero"}
    return chart


def periods_chart(all_periods: list[ReturnPeriods]) -> Chart:
    """Return the return period against direction."""
    traces = []
    for index, periods in enumerate(all_periods):
        angles, values, *labels = periods_curve(periods)
        traces.append(
            _dots(
                np.column_stack([angles, values]),
                labels,
                f"p = {periods.probability:.3g}",
                colour(index + 1),
                4,
            )
        )
    chart = _chart(traces, labels)
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    return chart


def diagnostic_charts(diagnostics: Diagnostics) -> list[Chart]:
    """Return the Q-Q plots, then the dependence functions over the binned estimates."""
    charts = []
    for each in diagnostics.quantiles:
        labels = [
            f"{side} quantile of {with_unit(each.name, each.unit)}" for side in ("Model", "Record")
        ]
        diagonal = _trace(
            np.column_stack([each.observed[[0, -1]]] * 2),
            labels,
            "perfect fit",
            line={"color": "black", "width": 1},
        )
        charts.append(
            _chart(
                [
                    diagonal,
                    _dots(
                        np.column_stack([each.modelled, each.observed]),
                        labels,
                        "quantiles",
                        colour(0),
                        5,
                    ),
                ],
                labels,
                380,
            )
        )
    first = diagnostics.quantiles[0]
    for link in diagnostics.dependence:
        labels = [with_unit(first.name, first.unit), with_unit(link.name, link.unit)]
        curves = np.vstack(
            [
                np.column_stack([np.r_[link.grid, np.nan], np.r_[curve, np.nan]])
                for curve in link.curves
            ]
        )
        binned = np.vstack([np.column_stack([link.centres, row]) for row in link.binned])
        model = _trace(curves, labels, "model: 5, 50 and 95 %", line={"color": colour(0)})
        charts.append(
            _chart([model, _dots(binned, labels, "record, in bins", colour(1), 6)], labels, 380)
        )
    return charts
