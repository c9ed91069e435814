"""A response over the sea states, where its long-term value comes from, and its return curve."""

from __future__ import annotations

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import region
from voronoicontour.contours.bearings import pairs_of, to_bearings
from voronoicontour.contours.contour import Contour
from voronoicontour.view.scene import ALERT, axis_label, colour, escape_mpl, flat_axes
from voronoicontour.view.wireframes import outline, polar_outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID, _DOTS = 70, 400


@dataclass(frozen=True, eq=False)
class ReturnCurve:
    """The response at each of `periods`, with its (2, K) lower and upper `limits` if known."""

    periods: Floats
    values: Floats
    limits: Floats | None = None
    period_label: str = "Return period (years)"


@dataclass(frozen=True, eq=False)
class ResponsePicture:
    """What the figure shows. Every state has the columns `names`, and so has the contour.

    `typical` maps (N, n) states to responses, with NaN where there is none. `shares` are the parts
    of the long-term exceedance that come from `states`. `target` is the design return period, at
    which the contour gives the response `design_value` in the state `design_state`.
    """

    names: tuple[str, ...]
    units: tuple[str, ...]
    typical: Callable[[Floats], Floats]
    states: Floats | None = None
    shares: Floats | None = None
    curve: ReturnCurve | None = None
    contour: Contour | None = None
    runs: Floats | None = None
    target: float | None = None
    design_state: Floats | None = None
    design_value: float | None = None
    label: str = "Response"
    title: str = ""


def response_figure_bytes(picture: ResponsePicture, ending: str) -> bytes:
    """Return the figure's file: a panel for each pair of the first three variables, and a curve."""
    # Jobs import the picture's types whether or not they draw it.
    from matplotlib.figure import Figure

    from voronoicontour.view.figures.layout import figure_bytes

    pairs = _panels(picture)
    count = len(pairs) + (picture.curve is not None)
    rows, columns = (2, 2) if count == 4 else (1, count)
    figure = Figure(figsize=(5.8 * columns + 0.6, 4.4 * rows + 0.9), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for ax, pair in zip(axes, pairs, strict=False):
        _states_panel(ax, picture, pair)
    if picture.curve is not None:
        _curve_panel(axes[-1], picture, picture.curve)
    handles, labels = axes[0].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    lines = (textwrap.fill(line, 65 * columns) for line in picture.title.split("\n"))
    figure.suptitle(escape_mpl("\n".join(lines)), fontsize="medium")
    return figure_bytes(figure, ending)


def _components(picture: ResponsePicture) -> dict[int, int]:
    """Map each first component's column to the second's; they show a size and its bearing."""
    return {x: y for *_, x, y in pairs_of(picture.contour)} if picture.contour else {}


def _panels(picture: ResponsePicture) -> list[tuple[int, int]]:
    """Return the columns along x and y of up to three panels."""
    columns = range(len(picture.names))
    if not (sizes := _components(picture)):
        return [flat_axes(picture.names, *pair) for pair in combinations(columns[:3], 2)]
    others = [column for column in columns if column not in (*sizes, *sizes.values())]
    return [*((y, x) for x, y in sizes.items()), *((c, min(sizes)) for c in others)][:3]


def _by_bearing(picture: ResponsePicture, states: Floats) -> Floats:
    if picture.contour is None:
        return states
    return to_bearings(picture.contour, states)[2][:, : len(picture.names)]


def _largest_sizes(contour: Contour, across: int, x: int, y: int) -> Floats:
    """Return the contour as the size of two components against their bearing or another column."""
    if across == y:
        angles, sizes = polar_outline(contour, x, y)
        line = np.c_[np.degrees(angles) % 360, sizes]
        return np.insert(line, 1 + np.flatnonzero(np.abs(np.diff(line[:, 0])) > 180), np.nan, 0)
    solid = region(contour).project([across, x, y])
    a, b = (solid.vertices[ends.ravel()] for ends in (solid.facets, np.roll(solid.facets, 1, 1)))
    spacing = (1 - np.cos(np.linspace(0.01, np.pi - 0.01, _GRID))) / 2
    line = np.c_[a[:, 0].min() + np.ptp(a[:, 0]) * spacing, np.zeros(_GRID)]
    for row in line:
        # The largest size in a section is where an edge crosses it.
        cut = (a[:, 0] < row[0]) != (b[:, 0] < row[0])
        points = a[cut] + (b - a)[cut] * ((row[0] - a[cut, 0]) / (b - a)[cut, 0])[:, None]
        row[1] = np.hypot(*points[:, 1:].T).max(initial=0)
    return line


def _contributing(picture: ResponsePicture) -> tuple[Floats, Floats]:
    """Return states drawn evenly by share, and how many draws each stands for."""
    if picture.states is None or picture.shares is None or not picture.shares.any():
        return np.empty((0, len(picture.names))), np.empty(0)
    total = picture.shares.cumsum()
    drawn = np.searchsorted(total, (np.arange(_DOTS) + 0.5) / _DOTS * total[-1])
    rows, counts = np.unique(drawn, return_counts=True)
    return picture.states[rows], counts.astype(float)


def _states_panel(ax: Axes, picture: ResponsePicture, pair: tuple[int, int]) -> None:
    """Shade the response; any other variable is fixed at its median in the contributing states."""
    (dots, counts), sizes = _contributing(picture), _components(picture)
    names, units, dots = list(picture.names), list(picture.units), _by_bearing(picture, dots)
    runs = None if picture.runs is None else _by_bearing(picture, picture.runs)
    star = (
        None
        if picture.design_state is None
        else _by_bearing(picture, picture.design_state[None])[0]
    )
    bounds = line = None
    if (contour := picture.contour) is not None and sizes:
        names, units = (each[: len(names)] for each in to_bearings(contour, contour.bounds)[:2])
        bounds, line = np.array(contour.bounds), _largest_sizes(contour, *pair, sizes[pair[1]])
        for size, bearing in sizes.items():
            bounds[:, size] = 0, np.nanmax(np.hypot(*outline(contour, (size, bearing)).T))
    elif contour is not None:
        bounds, line = contour.bounds, outline(contour, pair)
    # The few furthest states would squeeze the rest into a corner.
    most = np.quantile(dots, [0.02, 0.98], axis=0) if len(dots) else dots
    shown = np.vstack([each for each in (most, runs, bounds) if each is not None])
    low, high = shown.min(axis=0), shown.max(axis=0)
    margin = 0.06 * np.where(high > low, high - low, np.abs(high) + 1)
    # A positive variable stays so, since a response may be undefined at zero.
    low, high = (
        np.where(low >= 0, np.maximum(low - margin, 1e-3 * margin), low - margin),
        high + margin,
    )
    fixed = np.median(np.repeat(dots, counts.astype(int), axis=0) if len(dots) else shown, axis=0)
    for bearing in sizes.values():
        # Bearings have no median.
        low[bearing], high[bearing] = 0, 360
        fixed[bearing] = shown[0, bearing] if star is None else star[bearing]
    x, y = np.meshgrid(*(np.linspace(low[axis], high[axis], _GRID) for axis in pair))
    fixed[np.abs(fixed) < 1e-9 * (high - low)] = 0
    grid = np.tile(fixed, (x.size, 1))
    grid[:, pair] = np.c_[x.ravel(), y.ravel()]
    for size, bearing in sizes.items():
        angles = np.radians(grid[:, bearing])
        grid[:, [size, bearing]] = grid[:, [size]] * np.c_[np.cos(angles), np.sin(angles)]
    values = np.ma.masked_invalid(picture.typical(grid).reshape(x.shape))
    if values.count() and values.max() > values.min():
        shading = ax.contourf(x, y, values, 12, cmap="Blues", alpha=0.75)
        ax.figure.colorbar(shading, ax=ax, label=escape_mpl(picture.label))
    if line is not None:
        ax.plot(*line.T, color="k", lw=1.5, label="contour")
    if len(dots):
        label, areas = "contributing sea states, sized by share", 7 * np.minimum(counts, 40)
        ax.scatter(
            dots[:, pair[0]], dots[:, pair[1]], areas, color=ALERT, alpha=0.6, lw=0, label=label
        )
    if runs is not None and len(runs):
        ax.plot(*runs[:, pair].T, "k+", ms=6, mew=0.9, label="runs")
    if star is not None:
        ax.plot(*star[list(pair)], "k*", mfc="w", ms=14, label="design state")
    labels = [escape_mpl(axis_label(names[axis], units[axis])) for axis in pair]
    ax.set(xlabel=labels[0], xlim=(x.min(), x.max()), ylabel=labels[1], ylim=(y.min(), y.max()))
    others = [
        f"{name} = {fixed[axis]:.3g} {units[axis]}".strip()
        for axis, name in enumerate(names)
        if axis not in pair
    ]
    if others:
        ax.set_title(escape_mpl(f"Shaded at {', '.join(others)}"), fontsize="small")


def _curve_panel(ax: Axes, picture: ResponsePicture, curve: ReturnCurve) -> None:
    ax.plot(curve.periods, curve.values, color=colour(0), lw=1.8, label="over all sea states")
    if curve.limits is not None:
        low, high = curve.limits
        ax.fill_between(
            curve.periods, low, high, color=colour(0), alpha=0.2, lw=0, label="interval"
        )
    if picture.target is not None:
        ax.axvline(picture.target, color="0.5", ls="--", lw=1)
        if picture.design_value is not None:
            point = picture.target, picture.design_value
            ax.plot(*point, "k*", mfc="w", ms=14, label="largest on the contour")
    ax.set(xscale="log", xlabel=curve.period_label, ylabel=escape_mpl(picture.label))
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(fontsize="small", frameon=False, loc="upper left")
