"""The figure of a split into months or sectors: return values by subset, and small multiples."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import level_label, percent
from voronoicontour.design.subset_table import contours_of, return_values, subsets_of
from voronoicontour.design.subset_table import is_subsets as is_subsets
from voronoicontour.design.subset_table import subsets_table as subsets_table
from voronoicontour.records.subsets import Subset
from voronoicontour.view.figures.bearings import compass
from voronoicontour.view.figures.panels import outline
from voronoicontour.view.scene import GREY, axis_label, colour, flat_axes, plain


def subsets_figure(
    contours: Sequence[Contour],
    states: Floats | None = None,
    new_figure: Callable[..., Any] | None = None,
) -> Any:
    """Draw a rose of the first variable's return values, and each subset's contours.

    `states` are those of the whole record, which stand behind every panel for scale.
    """
    from matplotlib.figure import Figure

    subsets, first = subsets_of(contours), contours[0]
    levels = list(dict.fromkeys(map(level_label, contours)))
    found = {(s.name, level_label(c)): c for s in subsets for c in contours_of(s, contours)}
    columns = 2 if len(subsets) <= 4 else math.ceil(math.sqrt(len(subsets)))
    rows = math.ceil(len(subsets) / columns)
    figure: Any = (new_figure or Figure)(
        figsize=(5 + 2.3 * max(columns, 3), 2.1 * max(rows, 2.5) + 0.6), layout="constrained"
    )
    cells = figure.add_gridspec(
        rows, columns + 1, width_ratios=(0.7 * min(columns, 3), *[1] * columns)
    )
    _rose(figure.add_subplot(cells[:, 0], projection="polar"), subsets, levels, found)
    figure.legend(loc="outside lower left", frameon=False, ncols=4, fontsize="small")

    pair, shared = flat_axes(first.names, 0, 1), None
    x, y = (plain(axis_label(first.names[axis], first.units[axis])) for axis in pair)
    for place, subset in enumerate(subsets):
        ax = figure.add_subplot(
            cells[place // columns, 1 + place % columns], sharex=shared, sharey=shared
        )
        shared, lowest, leftmost = (
            shared or ax,
            place + columns >= len(subsets),
            not place % columns,
        )
        ax.set(xlabel=x * lowest, ylabel=y * leftmost)
        ax.tick_params(labelbottom=lowest, labelleft=leftmost)
        if states is not None:
            shown = states[:: 1 + len(states) // 8000, pair].T
            ax.plot(*shown, ".", color=GREY, ms=1.5, mew=0, alpha=0.3, rasterized=True)
        for index, level in enumerate(levels):
            if contour := found.get((subset.name, level)):
                ax.plot(*outline(contour, pair).T, color=colour(index), lw=1.5)
        if subset.reason:
            ax.text(0.5, 0.85, "no contour", transform=ax.transAxes, ha="center")
        ax.set_title(plain(f"{subset.name}, {percent(subset.share)}"), fontsize="small")
        ax.grid(color="0.92")
        ax.spines[["top", "right"]].set_visible(False)
    title = (metadata(first).source or "") + "; grey is the whole record" * (states is not None)
    figure.suptitle(
        plain(title + "; panels are projections" * (len(first.names) > 2)), fontsize="medium"
    )
    return figure


def _rose(
    ax: Any, subsets: list[Subset], levels: list[str], found: dict[tuple[str, str], Contour]
) -> None:
    values = {key: next(iter(return_values(contour).items())) for key, contour in found.items()}
    name, (_, unit) = next(iter(values.values()))
    angles = 2 * np.pi * np.arange(len(subsets)) / len(subsets)
    tops = np.array(
        [
            [values.get((each.name, level), ("", (np.nan,)))[1][0] for each in subsets]
            for level in levels
        ]
    )
    # The longest period is drawn first, so that the shorter ones show on top of it.
    for index in np.argsort(-np.nanmax(tops, axis=1)):
        known = ~np.isnan(tops[index])
        ax.bar(
            angles[known],
            tops[index, known],
            1.8 * np.pi / len(subsets),
            color=colour(index),
            label=plain(levels[index]),
            zorder=2,
        )
    compass(ax)
    labels = [plain(each.name) + "\n(none)" * bool(each.reason) for each in subsets]
    step = 1 + len(subsets) // 20
    ax.set_xticks(angles[::step], labels[::step])
    by = f" by {subsets[0].direction}, {subsets[0].sense}" if subsets[0].direction else ""
    ax.set_title(plain(f"Largest {axis_label(name, unit)}{by}"), fontsize="medium")
