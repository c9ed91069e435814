"""The report's flat charts."""

import numpy as np

from voronoicontour.checks.assessment import Assessment
from voronoicontour.design.time_dependence import ReturnPeriods
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.view.figures.panels import States, outline, periods_curve, profile_range
from voronoicontour.view.findings import shown_regions
from voronoicontour.view.report.traces import (
    Chart,
    chart_of,
    construction_traces,
    dots,
    finding_traces,
    state_traces,
    trace_of,
)
from voronoicontour.view.scene import ALERT, Scene, axis_label, colour


def flat_chart(scene: Scene, axes: tuple[int, int], states: States, height: int) -> Chart:
    """Return the contours, or their shadows, over the states."""
    labels = [scene.labels[axis] for axis in axes]
    traces = state_traces(scene, states, list(axes), 3)
    for index, (contour, name) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        for band in (band for band in scene.bands if band.contour is contour):
            ring = np.vstack([outline(band.outer, axes), outline(band.inner, axes)[::-1]])
            words = f"{100 * band.level:g} % confidence band"
            traces.append(
                trace_of(
                    ring,
                    labels,
                    words,
                    fill="toself",
                    fillcolor=colour(index),
                    opacity=0.2,
                    line={"width": 0},
                )
            )
        traces.append(
            trace_of(
                outline(contour, axes),
                labels,
                name,
                line={"color": colour(index), "width": 2.5},
            )
        )
    traces += finding_traces(scene, list(axes))
    if scene.construction and len(scene.labels) == 2:
        traces += construction_traces(scene.contours[0], list(axes), labels)
    chart = chart_of(traces, labels, height)
    # Plotly leaves no room beside a line, which would then run along the frame.
    ends = np.array([contour.bounds[:, axes[0]] for contour in scene.contours])
    room = [ends.min() - 0.03 * np.ptp(ends), ends.max() + 0.05 * np.ptp(ends)]
    chart["layout"]["xaxis"]["autorangeoptions"] = {"include": room}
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
                trace_of(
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
                trace_of(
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


def profile_chart(assessment: Assessment) -> Chart:
    """Return the upper bound along a 2-D contour."""
    assert assessment.profile is not None
    values = assessment.profile.probabilities
    labels = ["Tangent, counted along the contour", "Probability a state"]
    traces = [
        trace_of(
            np.column_stack([np.arange(len(values)), values]),
            labels,
            "beyond the tangent and outside",
            line={"color": colour(0)},
        )
    ]
    if assessment.target is not None:
        level = np.array([[0, assessment.target], [len(values), assessment.target]])
        traces.append(trace_of(level, labels, "target", line={"color": "black", "dash": "dash"}))
    chart = chart_of(traces, labels)
    chart["layout"]["yaxis"] |= {
        "type": "log",
        "exponentformat": "e",
        "range": np.log10(profile_range(assessment)).tolist(),
    }
    return chart


def periods_chart(all_periods: list[ReturnPeriods]) -> Chart:
    """Return the return period against direction."""
    traces = []
    for index, periods in enumerate(all_periods):
        angles, values, *labels = periods_curve(periods)
        traces.append(
            dots(
                np.column_stack([angles, values]),
                labels,
                f"p = {periods.probability:.3g}",
                colour(index + 1),
                4,
            )
        )
    chart = chart_of(traces, labels)
    chart["layout"]["yaxis"]["rangemode"] = "tozero"
    return chart


def diagnostic_charts(diagnostics: Diagnostics) -> list[Chart]:
    """Return the Q-Q plots, then the dependence functions over the binned estimates."""
    charts = []
    for each in diagnostics.quantiles:
        labels = [
            f"{side} quantile of {axis_label(each.name, each.unit)}" for side in ("Model", "Record")
        ]
        diagonal = trace_of(
            np.column_stack([each.observed[[0, -1]]] * 2),
            labels,
            "perfect fit",
            line={"color": "black", "width": 1},
        )
        charts.append(
            chart_of(
                [
                    diagonal,
                    dots(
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
        labels = [axis_label(first.name, first.unit), axis_label(link.name, link.unit)]
        curves = np.vstack(
            [
                np.column_stack([np.r_[link.grid, np.nan], np.r_[curve, np.nan]])
                for curve in link.curves
            ]
        )
        binned = np.vstack([np.column_stack([link.centres, row]) for row in link.binned])
        model = trace_of(curves, labels, "model: 5, 50 and 95 %", line={"color": colour(0)})
        charts.append(
            chart_of([model, dots(binned, labels, "record, in bins", colour(1), 6)], labels, 380)
        )
    return charts
