"""The figures of a design basis, as SVG files of one width."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.steepness import cut_edges
from voronoicontour.design.basis.contours import ContourSet
from voronoicontour.design.basis.result import Analysis
from voronoicontour.records.steepness import steepness_limit
from voronoicontour.view.basis.wording import label, meaning, years_label
from voronoicontour.view.labels import tick_text
from voronoicontour.view.layers import CUT_LABEL
from voronoicontour.view.scene import colour, escape_mpl
from voronoicontour.view.wireframes import nan_separated

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
_WIDTH, _LEGEND_LINE = 9.0, 0.22
_FLAT_MARGINS = (0.75, 0.2, 0.5, 0.1)
_GREY = "#9aa0aa"
# By wind speed, each return period's slice, or None where its contour does not reach that wind.
Slices = dict[float, list[Contour | None]]


def _panels(count: int, across: int, height: float, **options: object) -> tuple[Figure, list[Axes]]:
    """Return `count` axes in rows, each row so many inches high."""
    from matplotlib.figure import Figure

    across = min(across, count)
    rows = -(-count // across)
    figure = Figure((_WIDTH, height * rows + _LEGEND_LINE + 0.15))
    axes = list(figure.subplots(rows, across, squeeze=False, **options).flat)  # type: ignore[call-overload]
    for spare in axes[count:]:
        spare.remove()
    for each in axes[:count]:
        each.grid(color="#e4e6ea")
        each.set_axisbelow(True)
    return figure, axes[:count]


def _finish(figure: Figure, margins: tuple[float, float, float, float]) -> bytes:
    """Add one legend for all the panels, and return the file.

    `margins` are the inches left of, right of, below and above each panel. They are fixed because
    a layout engine measures every label several times, which triples the time to draw.
    """
    from voronoicontour.view.figures.layout import figure_bytes

    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    columns = max(len(entries), 1) if len(entries) <= 6 else 4
    if entries:
        style = {"markerscale": 1.5, "columnspacing": 1.2, "frameon": False, "borderaxespad": 0}
        figure.legend(entries.values(), entries, loc="lower center", ncols=columns, **style)
    lines = -(-len(entries) // columns)
    figure.set_figheight(height := figure.get_figheight() + _LEGEND_LINE * (lines - 1))
    (left, right, below, above), foot = margins, _LEGEND_LINE * lines + 0.1
    for axes in figure.axes:
        rows, across, place, _ = axes.get_subplotspec().get_geometry()  # type: ignore[union-attr]
        (row, column), wide, high = divmod(place, across), _WIDTH / across, (height - foot) / rows
        corner = column * wide + left, height - (row + 1) * high + below
        box = np.array([corner, (wide - left - right, high - below - above)]) / (_WIDTH, height)
        axes.set_position(tuple(box.ravel()))
    return figure_bytes(figure, ".svg")


def return_level_figure(analysis: Analysis, name: str) -> bytes:
    """Draw the recorded storm peaks on the fitted curve, with its confidence interval."""
    figure, (axes,) = _panels(1, 1, 2.7)
    own, shade = analysis.values[name], colour(0)
    curve, levels = own.curve, own.levels
    band = {"color": shade, "alpha": 0.15, "linewidth": 0, "label": "95 % confidence interval"}
    axes.plot(own.peak_years, own.peaks, "k.", markersize=5, label="Recorded storm peaks", zorder=3)
    axes.plot(curve.years, curve.values, color=shade, label="Fit")
    axes.fill_between(curve.years, curve.low, curve.high, **band)  # type: ignore[arg-type]
    axes.plot(levels.years, levels.values, "o", color=shade, mfc="white", label="Return values")
    # A heavy tail's upper limit would press the storms and the fit into a corner.
    low, top = curve.low[0], max(curve.values[-1], own.peaks.max(initial=-np.inf))
    top = min(max(curve.high[-1], top), low + 1.6 * (top - low))
    axes.set(xscale="log", xlim=curve.years[[0, -1]], xlabel="Return period (years)")
    axes.set(ylim=(low, top + 0.04 * (top - low) + 1e-9), ylabel=escape_mpl(label(analysis, name)))
    axes.xaxis.set_major_formatter("{x:.10g}")
    axes.minorticks_off()
    return _finish(figure, _FLAT_MARGINS)


def _draw_contours(
    axes: Axes, analysis: Analysis, contours: Sequence[Contour | None], states: Floats
) -> None:
    """Draw contours of Hs and another variable, over states of the two."""
    if len(states):
        # One dot for each cell of a fine grid looks the same as them all.
        cells = np.round(400 * (states - states.min(axis=0)) / (np.ptp(states, axis=0) + 1e-300))
        shown = states[np.unique(cells @ [1, 1000], return_index=True)[1]]
        dots = {"markersize": 2, "markeredgewidth": 0, "color": _GREY, "rasterized": True}
        axes.plot(shown[:, 1], shown[:, 0], "o", label="Recorded states", **dots)  # type: ignore[arg-type]
    for index, (years, contour) in enumerate(zip(analysis.years, contours, strict=True)):
        for ring in outlines(contour):
            axes.plot(ring[:, 1], ring[:, 0], color=colour(index), label=years_label(years))
    if cuts := [edges for edges in map(cut_edges, filter(None, contours)) if len(edges)]:
        heights, periods = nan_separated(np.vstack(cuts)).T
        axes.plot(periods, heights, "k", linewidth=2.6, label=CUT_LABEL.capitalize())


def outlines(contour: Contour | None) -> list[Floats]:
    """Return the closed rings of a 2-D contour."""
    if contour is None:
        return []
    shape = contour.to_shapely()
    return [np.array(each.exterior.coords) for each in getattr(shape, "geoms", [shape])]


def _draw_steepness(axes: Axes, shown: ContourSet) -> None:
    if limit := steepness_limit(shown.names[:2], shown.contours[0].units[:2]):
        box = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        periods = np.linspace(*box["xlim"], 200)
        heights = limit.highest(np.column_stack([periods, periods]))
        axes.plot(periods, heights, "k--", linewidth=0.8, label="DNV's limiting steepness")
        axes.set(**box)


def _name_axes(axes: Axes, analysis: Analysis, shown: ContourSet) -> None:
    axes.set_xlabel(escape_mpl(label(analysis, shown.names[1])))
    axes.set_ylabel(escape_mpl(label(analysis, "Hs")))
    axes.set_ylim(bottom=0)
    axes.set_xlim(left=min(shown.contours[-1].bounds[0, 1], 0))


def contour_figure(analysis: Analysis, shown: ContourSet) -> bytes:
    """Draw the contours of Hs and one other variable."""
    figure, (axes,) = _panels(1, 1, 4.0)
    columns = [shown.record.names.index(name) for name in shown.names]
    _draw_contours(axes, analysis, shown.contours, shown.record.values[:, columns])
    _name_axes(axes, analysis, shown)
    _draw_steepness(axes, shown)
    return _finish(figure, _FLAT_MARGINS)


def slices_figure(analysis: Analysis, shown: ContourSet, slices: Slices, reach: float) -> bytes:
    """Draw 3-D contours cut at each wind speed, over the states within `reach` of it."""
    figure, panels = _panels(len(slices), 3, 2.7, sharex=True, sharey=True)
    wind, values = shown.names[2], shown.record.values
    for axes, (speed, contours) in zip(panels, slices.items(), strict=True):
        _draw_contours(axes, analysis, contours, values[np.abs(values[:, 2] - speed) <= reach, :2])
        title = f"{wind} = {tick_text(speed)} {analysis.site.unit(wind)}"
        axes.set_title(escape_mpl(title), fontsize=10, y=1)
    for axes in panels:
        _name_axes(axes, analysis, shown)
        _draw_steepness(axes, shown)
        axes.tick_params(labelbottom=True, labelleft=True)
    return _finish(figure, (0.7, 0.1, 0.5, 0.28))


def surface_figure(analysis: Analysis, shown: ContourSet, index: int) -> bytes:
    """Draw one 3-D contour as a shaded surface, seen from two sides."""
    figure, panels = _panels(2, 2, 3.4, subplot_kw={"projection": "3d"})
    contour = shown.contours[index]
    heights, periods, winds = contour.vertices.T
    names = [escape_mpl(label(analysis, name)) for name in shown.names]
    for axes, azimuth in zip(panels, (-125, -40), strict=True):
        style = {"color": colour(index), "linewidth": 0, "antialiased": False, "rasterized": True}
        axes.plot_trisurf(periods, winds, heights, triangles=contour.facets, **style)  # type: ignore[attr-defined]
        axes.set(xlabel=names[1], ylabel=names[2], zlabel=names[0])
        axes.locator_params(nbins=4)
        axes.view_init(22, azimuth)  # type: ignore[attr-defined]
        axes.set_box_aspect(None, zoom=0.88)  # type: ignore[call-arg]
    return _finish(figure, (0, 0, 0, 0))


def months_figure(analysis: Analysis) -> bytes:
    """Draw each variable's return values through the year."""
    figure, panels = _panels(len(analysis.months), 3, 2.6)
    for axes, table in zip(panels, analysis.months, strict=True):
        for index, years in enumerate(analysis.years):
            axes.plot(table.values[:, index], ".-", color=colour(index), label=years_label(years))
        axes.plot(table.largest, "kx", markersize=4, label="Largest recorded")
        axes.set_xticks(range(12), [each.name[0] for each in table.subsets])
        axes.set(ylabel=escape_mpl(label(analysis, table.name)), xlim=(-0.5, 11.5))
        axes.set_ylim(bottom=min(np.nanmin(table.largest), 0))
    return _finish(figure, (0.72, 0.1, 0.3, 0.1))


def rose_figure(analysis: Analysis) -> bytes:
    """Draw each variable's return values round the compass."""
    from voronoicontour.view.figures.polar import draw_rose

    figure, panels = _panels(len(analysis.sectors), 3, 3.2, subplot_kw={"projection": "polar"})
    for axes, table in zip(panels, analysis.sectors, strict=True):
        centres = draw_rose(axes, table.values.T, list(map(years_label, analysis.years)))
        axes.plot(centres, table.largest, "kx", markersize=4, label="Largest recorded")
        axes.set_ylim(0, 1.05 * np.nanmax(np.c_[table.values, table.largest]))
        axes.set_xticks(np.radians(range(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
        # The scale goes where the bars are shortest.
        shortest = centres[np.nan_to_num(table.values[:, -1]).argmin()]
        axes.set(rlabel_position=np.degrees(shortest))
        first = table.subsets[0]
        direction = f"{meaning(str(first.direction)).lower()} ({first.sense})"
        title = escape_mpl(f"{label(analysis, table.name)} by {direction}")
        axes.set_title(title, fontsize=10, y=1, pad=24)
    return _finish(figure, (0.42, 0.42, 0.35, 0.55))
