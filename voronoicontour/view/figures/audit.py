"""The picture of a record's audit: its series, what was set aside, and its coverage."""

import calendar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from voronoicontour.contours.summary import with_unit
from voronoicontour.naming import DIRECTIONS
from voronoicontour.records.record import Record
from voronoicontour.records.sampling import Times, by_month, state_duration, step_weights
from voronoicontour.view.figures.layout import figure_bytes
from voronoicontour.view.scene import escape_mpl

# For each kind of finding: its label, marker and colour.
_MARKS = {
    "spikes": ("spike", "x", "#d55e00"),
    "flat lines": ("flat line", "_", "#cc79a7"),
    "lost storms": ("storm peak dropped: another variable is missing", "^", "#e69f00"),
    "broken storms": ("record breaks off", "v", "#000000"),
    "lone values": ("far above the rest", "o", "#009e73"),
}
# More strokes than the picture has pixels across.
_STROKES = 2500


def audit_bytes(record: Record, ending: str) -> bytes:
    """Return the picture as a .png, .svg or .pdf file."""

    is_table = record.weights is not None and len(record.names) > 1
    heights = [5.0] if is_table else [1.9] * len(record.names) + [2.4] * (record.times is not None)
    figure = Figure(figsize=(10, sum(heights) + 1), layout="constrained")
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if is_table:
        _draw_scatter_table(axes[0], record)
    else:
        for index in range(len(record.names)):
            axes[index].sharex(axes[0])
            _draw_series(axes[index], record, index)
    if record.times is not None and not is_table:
        _draw_coverage(axes[-1], record.times)
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in record.dropped.items())
    title = f"{record.source}: {len(record):,} usable rows\nLeft out: {dropped or 'none'}"
    figure.suptitle(escape_mpl(title), fontsize="medium", wrap=True)
    return figure_bytes(figure, ending)


def _label(record: Record, index: int) -> str:
    return escape_mpl(with_unit(record.names[index], record.units[index]))


def _draw_series(ax: Axes, record: Record, index: int) -> None:
    values, name = record.values[:, index], record.names[index]
    along = np.arange(len(values)) if record.times is None else record.times
    if name in DIRECTIONS or len(values) < 2 * _STROKES:
        step = 1 + len(values) // 20_000
        ax.plot(along[::step], values[::step], ".", markersize=1.5, rasterized=True)
    else:
        # A stroke from the least to the largest value of each stretch keeps every peak and gap.
        clock = along.view(np.int64)
        starts = np.unique(np.searchsorted(clock, np.linspace(clock[0], clock[-1], _STROKES)))
        starts = starts[starts < len(values)]
        ends = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
        ax.vlines(along[starts], *ends, linewidth=0.6)
    for finding in record.findings:
        if finding.variable != name or finding.times is None or record.times is None:
            continue
        if finding.kind in _MARKS and finding.values is not None:
            label, marker, colour = _MARKS[finding.kind]
            ax.plot(
                finding.times, finding.values, marker, color=colour, label=label, rasterized=True
            )
        elif finding.kind == "level shift":
            ax.axvspan(*finding.times, color="#f0e442", alpha=0.3, zorder=0, label="shifted level")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderpad=0)
    ax.set(ylabel=_label(record, index), xlabel="Row" if record.times is None else "")


def _draw_coverage(ax: Axes, times: Times) -> None:

    hours = state_duration(times) or 1.0
    months, _, sums = by_month(times, step_weights(times, hours))
    lengths = ((months + 1).astype("datetime64[h]") - months.astype("datetime64[h]")).astype(float)
    year, month = np.divmod(months.astype(int), 12)
    share = np.full((12, year[-1] - year[0] + 1), np.nan)
    share[month, year - year[0]] = np.where(sums > 0, 100 * sums * hours / lengths, np.nan)
    edges = 1969.5 + np.arange(year[0], year[-1] + 2), np.arange(13) - 0.5
    mesh = ax.pcolormesh(*edges, share, cmap="Blues", vmin=0, vmax=100)
    ax.set(facecolor="#f6d5c3", xlabel="Year; months with no rows are pink", ylim=(11.5, -0.5))
    ax.set_yticks(range(12), calendar.month_abbr[1:], fontsize="small")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.01, 0, 0.015, 1)), label="Covered (%)")


def _draw_scatter_table(ax: Axes, record: Record) -> None:
    points, cell = np.unique(record.values[:, :2], axis=0, return_inverse=True)
    states = np.bincount(cell.ravel(), record.weights)
    drawn = ax.scatter(points[:, 1], points[:, 0], c=states, norm="log", marker="s", s=90)
    ax.set(xlabel=_label(record, 1), ylabel=_label(record, 0))
    ax.figure.colorbar(drawn, label="States")
