"""Figures round the compass: a size against its bearing, and a split into sectors or months."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import Pair, pairs_of, senses_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import level_label, percent, short_label
from voronoicontour.design.subset_table import contours_of, return_values, subsets_of
from voronoicontour.records.directions import to_polar
from voronoicontour.records.subsets import Subset
from voronoicontour.view.figures.panels import label_axes
from voronoicontour.view.scene import GREY, axis_label, colour, escape_mpl, flat_axes
from voronoicontour.view.wireframes import outline, polar_outline


def _orient_compass(ax: Axes) -> None:
    """Put north at the top of polar axes, with bearings running clockwise."""

    ax.set(theta_zero_location="N", theta_direction=-1, axisbelow=False, ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.grid(color="0.6", alpha=0.4)


def bearing_panel(ax: Axes, contours: Sequence[Contour], states: Floats | None, pair: Pair) -> None:
    """Draw on polar axes the contours' projections on the two components of one pair."""
    size, direction, x, y = pair
    if states is not None:
        # The largest states are all drawn, and the crowd within is thinned ever more.
        order = np.argsort(-np.hypot(states[:, x], states[:, y]))
        ranks = np.unique(np.geomspace(1, len(order), 60_000).astype(int)) - 1
        shown = to_polar(states[order[ranks]], ((x, y),))[:, [y, x]]
        ax.plot(*shown.T, ".", color=GREY, ms=2, mew=0, label="states", rasterized=True)
    for index, contour in enumerate(contours):
        label = escape_mpl(short_label(contour))
        ax.plot(*polar_outline(contour, x, y), color=colour(index), lw=1.8, label=label)
    _orient_compass(ax)
    sense = senses_of(contours[0])[direction]
    title = f"{axis_label(size, contours[0].units[x])} by {direction}, {sense}"
    ax.set_title(escape_mpl(title), fontsize="medium")


def bearings_figure(
    contours: Sequence[Contour], states: Floats | None, new_figure: Callable[..., Figure]
) -> Figure:
    """Draw a polar panel for each size and its direction."""
    pairs = pairs_of(contours[0])
    figure = new_figure(figsize=(6 * len(pairs), 6.4), layout="constrained")
    for index, pair in enumerate(pairs, 1):
        ax = figure.add_subplot(1, len(pairs), index, projection="polar")
        bearing_panel(ax, contours, states, pair)
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=3, frameon=False, fontsize="small")
    note = "; panels are projections" * (len(contours[0].names) > 2)
    figure.suptitle(escape_mpl(f"{metadata(contours[0]).source or ''}{note}"), fontsize="medium")
    return figure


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
    _subsets_rose(figure.add_subplot(cells[:, 0], projection="polar"), subsets, levels, by_key)
    figure.legend(loc="outside lower left", frameon=False, ncols=4, fontsize="small")

    pair, shared = flat_axes(first.names, 0, 1), None
    x, y = (axis_label(first.names[axis], first.units[axis]) for axis in pair)
    for place, subset in enumerate(subsets):
        row, column = divmod(place, columns)
        ax = figure.add_subplot(cells[row, 1 + column], sharex=shared, sharey=shared)
        shared = shared or ax
        lowest, leftmost = place + columns >= len(subsets), column == 0
        label_axes(ax, x * lowest, y * leftmost)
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
    title = (metadata(first).source or "") + "; grey is the whole record" * (states is not None)
    title += "; panels are projections" * (len(first.names) > 2)
    figure.suptitle(escape_mpl(title), fontsize="medium")
    return figure


def draw_rose(ax: Axes, tops: Floats, labels: list[str]) -> Floats:
    """Draw bars round the compass, a row of `tops` for each label, and return their angles."""
    step, tops = 2 * np.pi / tops.shape[1], np.nan_to_num(tops)
    angles, across = step * np.arange(tops.shape[1]), np.r_[-1, np.linspace(-1, 1, 31), 1]
    # The longest period is drawn first, so that the shorter ones show on top of it.
    for index in np.argsort(-tops.max(axis=1)):
        # One polygon holds a row's bars, and draws many times faster than a patch for each.
        radii = np.outer(tops[index], np.r_[0, np.ones(len(across) - 2), 0]).ravel()
        bars = np.add.outer(angles, 0.45 * step * across).ravel()
        ax.fill(bars, radii, color=colour(index), lw=0, label=escape_mpl(labels[index]))
    _orient_compass(ax)
    return angles


def _subsets_rose(
    ax: Axes, subsets: list[Subset], levels: list[str], contours: dict[tuple[str, str], Contour]
) -> None:
    """Draw the first variable's return values; `contours` is keyed by (subset name, level)."""
    values = {key: next(iter(return_values(contour).items())) for key, contour in contours.items()}
    name, (_, unit) = next(iter(values.values()))
    largest = {key: value for key, (_, (value, _)) in values.items()}
    tops = np.array([[largest.get((s.name, level), np.nan) for s in subsets] for level in levels])
    angles = draw_rose(ax, tops, levels)
    labels = [escape_mpl(each.name) + "\n(none)" * bool(each.reason) for each in subsets]
    step = 1 + len(subsets) // 20
    ax.set_xticks(angles[::step], labels[::step])
    by = f" by {subsets[0].direction}, {subsets[0].sense}" if subsets[0].direction else ""
    ax.set_title(escape_mpl(f"Largest {axis_label(name, unit)}{by}"), fontsize="medium")
