"""Graphs that figures and the report both draw: the profile, return periods and a fit's checks."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.checks.assessment import Assessment
from voronoicontour.fitting.diagnostics import Diagnostics
from voronoicontour.view.layers import Layer
from voronoicontour.view.scene import ALERT, Scene, axis_label, colour


@dataclass(frozen=True, eq=False)
class Graph:
    """Layers of (x, y) points, and the labels of the two axes."""

    x: str
    y: str
    layers: list[Layer]
    y_range: tuple[float, float] | None = None
    logarithmic: bool = False


def profile_graph(assessment: Assessment) -> Graph:
    """Return the bound on the exceedance probability: by tangent, or in 3-D by first variable."""
    assert assessment.profile is not None
    points, values = assessment.profile.points, assessment.profile.probabilities
    if points.shape[1] == 2:
        x, label = np.arange(len(values)), "Tangent, counted along the contour from its start"
        name = "outside the contour and beyond the tangent"
        drawn = [Layer("line", np.c_[x, values], colour(0), name, 1.5)]
    else:
        x, contour = points[:, 0], assessment.contour
        label = axis_label(contour.names[0], contour.units[0])
        name, crowd = "outside the contour and beyond a facet", {"rasterized": True}
        drawn = [Layer("dots", np.c_[x, values], colour(0), name, 2, style=crowd)]
    for level, shade, name in (
        (assessment.target, "#000000", "target"),
        (assessment.concave, ALERT, "worst failure region at a concave part"),
    ):
        if level is not None:
            ends = np.array([[x.min(), level], [x.max(), level]])
            drawn.append(Layer("line", ends, shade, name, dashed=True, style={"zorder": 6}))
    peak = max(values.max(), 1e-30)
    target = assessment.target or peak
    # Four decades below the peak and the target, a probability no longer matters.
    low, high = max(min(values.min(), target), 1e-4 * min(peak, target)) / 1.5, max(peak, target)
    # The legend needs room above.
    limits = low, high * max(high / low, 10) ** 0.35
    return Graph(label, "Probability per sea state", drawn, limits, logarithmic=True)


def periods_graph(scene: Scene) -> Graph:
    """Return the return period against direction."""
    # The caller's styles are for the contours, if there are any.
    styled, drawn = Scene() if scene.names else scene, []
    for index, periods in enumerate(scene.periods):
        values = periods.states if periods.years is None else periods.years
        if flat := periods.directions.shape[1] == 2:
            angles = np.degrees(np.arctan2(*periods.directions.T[::-1])) % 360
        else:
            angles = np.degrees(np.arccos(np.clip(periods.directions[:, 0], -1, 1)))
        label = f"p = {periods.probability:.3g}: shortest {values.min():.3g}"
        label = styled.captions[index] if styled.captions else label
        shade = styled.colours[index] if styled.colours else colour(index + 1)
        points = np.c_[angles, values][np.argsort(angles)]
        line = Layer("line", points, shade, label, 1.5, style=styled.style)
        drawn.append(line if flat else replace(line, kind="dots", size=4))
    x = f"Direction (degrees from the first variable{' towards the second' * flat})"
    y = f"Expected return period ({'states' if periods.years is None else 'years'})"
    heights = np.concatenate([each.points[:, 1] for each in drawn])
    return Graph(x, y, drawn, (0, 1.35 * heights[np.isfinite(heights)].max(initial=1e-30)))


def diagnostic_graphs(diagnostics: Diagnostics) -> list[Graph]:
    """Return the Q-Q plots, then the model's conditional quantiles over the binned ones."""
    graphs = []
    for each in diagnostics.quantiles:
        name, ends = axis_label(each.name, each.unit), each.observed[[0, -1]]
        drawn = [
            Layer("line", np.c_[ends, ends], "#000000", "perfect fit"),
            Layer("dots", np.c_[each.modelled, each.observed], colour(0), "quantiles", 4),
        ]
        graphs.append(Graph(f"Model quantile of {name}", f"Record quantile of {name}", drawn))
    given = axis_label(diagnostics.quantiles[0].name, diagnostics.quantiles[0].unit)
    for fit in diagnostics.dependence:
        drawn = []
        # The median comes last, for the legend.
        for row in (0, 2, 1):
            curve, binned = np.c_[fit.grid, fit.curves[row]], np.c_[fit.centres, fit.binned[row]]
            drawn += [
                Layer("line", curve, colour(0), "model: 5, 50 and 95 %", 1.5, dashed=row != 1),
                Layer("dots", binned, colour(1), "record, in bins", 5),
            ]
        graphs.append(Graph(given, axis_label(fit.name, fit.unit), drawn))
    return graphs
