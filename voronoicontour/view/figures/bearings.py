"""Polar figures of directional contours: a magnitude, such as Hs, against its bearing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import Pair, pairs_of, senses_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import short_label
from voronoicontour.view.scene import GREY, axis_label, colour, escape_mpl
from voronoicontour.view.wireframes import outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def has_bearings(contour: Contour) -> bool:
    """Whether the contour holds the components of some size and direction."""
    return bool(pairs_of(contour))


def orient_compass(ax: Axes) -> None:
    """Put north at the top of polar axes, with bearings running clockwise."""
    from matplotlib.projections.polar import PolarAxes
    from matplotlib.ticker import MaxNLocator

    assert isinstance(ax, PolarAxes)
    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_axisbelow(False)
    ax.grid(color="0.6", alpha=0.4)


def bearing_panel(ax: Axes, contours: Sequence[Contour], states: Floats | None, pair: Pair) -> None:
    """Draw on polar axes the contours' projections on the two components of one pair."""
    size, direction, x, y = pair
    if states is not None:
        # The largest states are all drawn, and the crowd within is thinned ever more.
        order = np.argsort(-np.hypot(states[:, x], states[:, y]))
        ranks = np.unique(np.geomspace(1, len(order), 60_000).astype(int)) - 1
        shown = states[order[ranks]][:, [x, y]]
        ax.plot(*_to_polar(shown), ".", color=GREY, ms=2, mew=0, label="states", rasterized=True)
    for index, contour in enumerate(contours):
        ring = outline(contour, (x, y))
        # A straight edge is a curve in these axes.
        steps = np.linspace(0, 1, 12)[:, None]
        points = (ring[:-1, None] + steps * np.diff(ring, axis=0)[:, None]).reshape(-1, 2)
        ax.plot(
            *_to_polar(points), color=colour(index), lw=1.8, label=escape_mpl(short_label(contour))
        )
    orient_compass(ax)
    ax.set_ylim(bottom=0)
    sense = senses_of(contours[0])[direction]
    title = f"{axis_label(size, contours[0].units[x])} by {direction}, {sense}"
    ax.set_title(escape_mpl(title), fontsize="medium")


def _to_polar(points: Floats) -> tuple[Floats, Floats]:
    return np.arctan2(points[:, 1], points[:, 0]), np.hypot(*points.T)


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
