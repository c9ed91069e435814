"""The figure of a split into months or sectors: return values by subset, and small multiples."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import level_label, percent
from voronoicontour.design.subset_table import contours_of, return_values, subsets_of
from voronoicontour.records.subsets import Subset
from voronoicontour.view.figures.bearings import orient_compass
from voronoicontour.view.scene import GREY, axis_label, colour, escape_mpl, flat_axes
from voronoicontour.view.wireframes import outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def subsets_figure(
    contours: Sequence[Contour], states: Floats | None, new_figure: Callable[..., Figure]
) -> Figure:
    """Draw a rose of the first variable's return values, and each subset's contours.

    `states` are those of the whole record, which stand behind every panel for scale.
    """
    subsets, first = subsets_of(contours), contours[0]
    levels = list(dict.fromkeys(map(level_label, contours)))
    by_key = {(s.name, level_label(c)): c for s in subsets for c in contours_of(s, contours)}
    columns = 2 if len(subsets) <= 4 else math.ceil(math.sqrt(len(subsets)))
    rows = math.ceil(len(subsets) / columns)
    figure = new_figure(
        figsize=(5 + 2.3 * max(columns, 3), 2.1 * max(rows, 2.5) + 0.6), layout="constrained"
    )
    widths = (0.7 * min(columns, 3), *[1] * columns)
    cells = figure.add_gridspec(rows, columns + 1, width_ratios=widths)
    _draw_rose(figure.add_subplot(cells[:, 0], projection="polar"), subsets, levels, by_key)
    figure.legend(loc="outside lower left", frameon=False, ncols=4, fontsize="small")

    pair, shared = flat_axes(first.names, 0, 1), None
    x, y = (escape_mpl(axis_label(first.names[axis], first.units[axis])) for axis in pair)
    for place, subset in enumerate(subsets):
        row, column = divmod(place, columns)
        ax = figure.add_subplot(cells[row, 1 + column], sharex=shared, sharey=shared)
        shared = shared or ax
        lowest, leftmost = place + columns >= len(subsets), column == 0
        ax.set(xlabel=x * lowest, ylabel=y * leftmost)
        ax.tick_params(labelbottom=lowest, labelleft=leftmost)
        if states is not None:
            shown = states[:: 1 + len(states) // 8000, pair].T
            ax.plot(*shown, ".", color=GREY, ms=1.5, mew=0, alpha=0.3, rasterized=True)
        for index, level in enumerate(levels):
            if contour := by_key.get((subset.name, level)):
                ax.plot(*outline(contour, pair).T, color=colour(index), lw=1.5)
        if subset.reason:
            ax.text(0.5, 0.85, "no contour", transform=ax.transAxes, ha="center")
        ax.set_title(escape_mpl(f"{subset.name}, {percent(subset.share)}"), fontsize="small")
        ax.grid(color="0.92")
        ax.spines[["top", "right"]].set_visible(False)
    title = (metadata(first).source or "") + "; grey is the whole record" * (states is not None)
    title += "; panels are projections" * (len(first.names) > 2)
    figure.suptitle(escape_mpl(title), fontsize="medium")
    return figure


def _draw_rose(
    ax: Axes, subsets: list[Subset], levels: list[str], contours: dict[tuple[str, str], Contour]
) -> None:
    """Draw the first variable's return values; `contours` is keyed by (subset name, level)."""
    values = {key: next(iter(return_values(contour).items())) for key, contour in contours.items()}
    name, (_, unit) = next(iter(values.values()))
    angles = 2 * np.pi * np.arange(len(subsets)) / len(subsets)
    largest = {key: value for key, (_, (value, _)) in values.items()}
    tops = np.array([[largest.get((s.name, level), np.nan) for s in subsets] for level in levels])
    width = 1.8 * np.pi / len(subsets)
    # The longest period is drawn first, so that the shorter ones show on top of it.
    for index in np.argsort(-np.nanmax(tops, axis=1)):
        known = ~np.isnan(tops[index])
        label = escape_mpl(levels[index])
        ax.bar(angles[known], tops[index, known], width, color=colour(index), label=label, zorder=2)
    orient_compass(ax)
    labels = [escape_mpl(each.name) + "\n(none)" * bool(each.reason) for each in subsets]
    step = 1 + len(subsets) // 20
    ax.set_xticks(angles[::step], labels[::step])
    by = f" by {subsets[0].direction}, {subsets[0].sense}" if subsets[0].direction else ""
    ax.set_title(escape_mpl(f"Largest {axis_label(name, unit)}{by}"), fontsize="medium")
