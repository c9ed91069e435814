"""The report's 2-D charts: contours, exceedance profile, return periods and fit diagnostics."""

import numpy as np

from voronoicontour.checks.assessment import Assessment
from voronoicontour.design.time_dependence import ReturnPeriods
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.json_types import JsonObject
from voronoicontour.view.figures.panels import periods_curve, profile_range
from voronoicontour.view.findings import region_layers
from voronoicontour.view.layers import construction_layers, corners_of, gap_layers, layers
from voronoicontour.view.report.traces import (
    chart_of,
    dot_trace,
    fill_style,
    finding_traces,
    layer_traces,
    state_traces,
    trace_of,
)
from voronoicontour.view.scene import Scene, States, axis_label, colour
from voronoicontour.view.wireframes import outline


def flat_chart(scene: Scene, axes: tuple[int, int], states: States, height: int) -> JsonObject:
    """Return the contours, projected on the two variables `axes`, over the states."""
    labels = [scene.labels[axis] for axis in axes]
    traces = state_traces(scene, states, list(axes), 3)
    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        for band in scene.bands_of(contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            label = f"{100 * band.level:g} % confidence band"
            traces.append(trace_of(ring, labels, label, **fill_style(colour(index), 0.2)))
        line = {"color": colour(index), "width": 2.5}
        traces.append(trace_of(outline(contour, axes), labels, name, line=line))
    traces += finding_traces(scene, list(axes))
    drawn = [*construction_layers(scene), *layers(scene), *gap_layers(scene), *region_layers(scene)]
    drawn = [] if scene.solid else drawn
    # Areas go first, so that they lie under the rest.
    areas = [layer for layer in drawn if layer.kind == "area"]
    traces[:0] = layer_traces(scene, areas, list(axes))
    traces += layer_traces(scene, [layer for layer in drawn if layer not in areas], list(axes))
    chart = chart_of(traces, labels, height)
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


def profile_chart(assessment: Assessment) -> JsonObject:
    """Return the upper bound on the exceedance probability at each tangent of a 2-D contour."""
    assert assessment.profile is not None
    values = assessment.profile.probabilities
    labels = ["Tangent, counted along the contour", "Exceedance probability per state"]
    points = np.column_stack([np.arange(len(values)), values])
    traces = [
        trace_of(points, labels, "upper bound for a failure region", line={"color": colour(0)})
    ]
    if assessment.target is not None:
        level = np.array([[0, assessment.target], [len(values), assessment.target]])
        traces.append(trace_of(level, labels, "target", line={"color": "black", "dash": "dash"}))
    chart = chart_of(traces, labels)
    limits = np.log10(profile_range(assessment)).tolist()
    chart["layout"]["yaxis"] |= {"type": "log", "exponentformat": "e", "range": limits}
    return chart


def periods_chart(all_periods: list[ReturnPeriods]) -> JsonObject:
    """Return the return period against direction."""
    traces = []
    for index, periods in enumerate(all_periods):
        angles, values, *labels = periods_curve(periods)
        points = np.column_stack([angles, values])
        traces.append(
            dot_trace(points, labels, f"p = {periods.probability:.3g}", colour(index + 1), 4)
        )
    chart = chart_of(traces, labels)
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    return chart


def diagnostic_charts(diagnostics: Diagnostics) -> list[JsonObject]:
    """Return the Q-Q plots, then the dependence functions over the binned estimates."""
    charts = []
    for each in diagnostics.quantiles:
        name = axis_label(each.name, each.unit)
        labels = [f"Model quantile of {name}", f"Record quantile of {name}"]
        ends = np.column_stack([each.observed[[0, -1]]] * 2)
        diagonal = trace_of(ends, labels, "perfect fit", line={"color": "black", "width": 1})
        points = np.column_stack([each.modelled, each.observed])
        charts.append(
            chart_of([diagonal, dot_trace(points, labels, "quantiles", colour(0), 5)], labels, 380)
        )
    first = diagnostics.quantiles[0]
    for dependence in diagnostics.dependence:
        labels = [axis_label(first.name, first.unit), axis_label(dependence.name, dependence.unit)]
        grid = np.r_[dependence.grid, np.nan]
        curves = np.vstack(
            [np.column_stack([grid, np.r_[curve, np.nan]]) for curve in dependence.curves]
        )
        binned = np.vstack(
            [np.column_stack([dependence.centres, row]) for row in dependence.binned]
        )
        model = trace_of(curves, labels, "model: 5, 50 and 95 %", line={"color": colour(0)})
        record = dot_trace(binned, labels, "record, in bins", colour(1), 6)
        charts.append(chart_of([model, record], labels, 380))
    return charts
