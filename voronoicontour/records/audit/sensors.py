"""QARTOD's flat-line and spike tests, with thresholds taken from the series itself.

QARTOD leaves the thresholds to each operator. Fixed ones cannot serve a lake and a typhoon coast
alike, so these are multiples of what the same series ordinarily does.
"""

from collections.abc import Iterator

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints, blocks
from voronoicontour.errors import counted
from voronoicontour.naming import DIRECTIONS, PERIODS, is_positive, is_wind
from voronoicontour.records.audit.draft import Variable, format_time
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times

# Fewer rows do not show what is ordinary.
MIN_ROWS = 200
# The longest burst of bad values that counts as a spike. A storm of as few rows still has flanks.
_MAX_BURST_ROWS = 6


def _subsample(values: Floats) -> Floats:
    """Return enough of the values for a quantile."""
    return values[:: 1 + len(values) // 50_000 * 2]


def _step_sizes(values: Floats, lag: int = 1) -> Floats:
    """Return a sample of the sizes of the steps over so many rows; sorted, for quick quantiles."""
    return np.sort(np.abs(_subsample(values[lag:]) - _subsample(values[:-lag])))


def _moves(values: Floats, size: float, *, ends: bool) -> Bools:
    """Return whether the step into each row, and that out of the last, is larger than `size`."""
    moved = np.full(len(values) + 1, ends)
    for rows in blocks(len(values) - 1, 1):
        moved[1:-1][rows] = np.abs(values[1:][rows] - values[:-1][rows]) > size
    return moved


def flat_lines(values: Floats, hours: float, role: str | None, scale: float) -> Bools:
    """Return the rows that repeat a value for far longer than the series does at that level.

    `scale` is the size of the unit in metres and seconds.
    """
    flat = np.zeros(len(values), dtype=bool)
    # A stuck sensor may flicker in its last digit, so changes far below the usual count as none.
    for tolerance in {0.0, 0.15 * float(np.median(_step_sizes(values)))}:
        moved = _moves(values, tolerance, ends=True)
        # Eight rows and twelve hours: a sea can hold steady for less, at any resolution.
        # A hindcast can creep for a day or two, and a swell keep its peak period for four.
        least = max(8, (96 if role == "Tp" else 48 if tolerance else 12) / hours)
        edges = np.flatnonzero(moved[1:] != moved[:-1]).reshape(-1, 2)
        edges = edges[edges[:, 1] - edges[:, 0] + 1 >= least]
        if not len(edges):
            continue
        # The runs of some whole stretches stand for all.
        starts = np.flatnonzero(moved[:1_000_000])
        order = np.argsort(values[starts[:-1]])
        levels, lengths = values[starts[:-1]][order], np.diff(starts)[order]
        usual: dict[tuple[int, int], float] = {}
        for first, last in edges.tolist():
            level, count = values[first], last - first + 1
            drifts = np.ptp(values[first : last + 1]) > 2 * tolerance
            if drifts or _is_calm(role, level * scale, count * hours):
                continue
            # Compare with the runs at this value and the 50 on either side: a gridded period has
            # long runs where its grid is coarse, and a rounded height where the sea is low.
            span = int(np.searchsorted(levels, level)), int(np.searchsorted(levels, level, "right"))
            if span not in usual:
                near = lengths[max(0, span[0] - 50) : span[1] + 50]
                # A sensor that sticks again and again at one value must not make that usual.
                short = near[near < least]
                near = short if len(short) >= 50 else near
                usual[span] = float(np.quantile(near, 0.9)) if len(near) else np.inf
            # Were lengths geometric, one run in 10^14 would be this long. Real seas are steadier.
            flat[first : last + 1] |= count >= 8 + 14 * (usual[span] - 1)
    return flat


def steady_seas(values: Floats, flat: Bools, others: list[Floats], hours: float) -> Bools:
    """Return the `flat` rows that are true: the `others` of the same waves move meanwhile.

    The value must also join its neighbours at both ends, as a stuck one does only by chance.
    """
    steady, changes = np.zeros(len(values), dtype=bool), _step_sizes(values)
    if not changes.any():
        return steady
    digit, usual = changes[changes > 0].min(), np.quantile(changes, 0.9)
    for first, stop in np.flatnonzero(np.diff(flat, prepend=False, append=False)).reshape(-1, 2):
        moves = any((np.abs(np.diff(each[first:stop])) > 0).sum() >= 3 for each in others)
        leap = np.abs(np.diff(values[max(first - 1, 0) : stop + 1])).max(initial=0)
        days = (stop - first) * hours / 24
        # Beyond three days, only a value that creeps by its last digit is believed.
        joins = leap <= 2 * max(usual, digit) if days <= 3 else days <= 7 and leap <= 1.5 * digit
        steady[first:stop] = moves and joins
    return steady


def _is_calm(role: str | None, level: float, hours: float) -> bool:
    """Whether a flat line is a calm. Ice stills a sea for months, but not a wind."""
    if role == "Hs":
        return level <= 0.25
    if is_wind(role or "") or role == "Current":
        return level <= (0.05 if role == "Current" else 1) and hours < 48
    # Rain, ice cover and the like rest at zero.
    return role is None and level == 0


def spikes(values: Floats, times: Times, hours: float, role: str | None) -> Bools:
    """Return the rows that leap from their neighbours and straight back, alone or in a burst."""
    found = np.zeros(len(values), dtype=bool)
    # A typhoon can pass between two reports half a day apart.
    if role in DIRECTIONS or hours > 6.5:
        return found
    changes = _step_sizes(values)
    if not changes.any():
        return found
    # Spikes in up to one row in twenty leave the ninth decile alone, and a running median too.
    change = float(np.quantile(changes, 0.9)) or float(np.median(changes[changes > 0]))
    window = [_subsample(values[k : len(values) - 6 + k]) for k in range(7)]
    # Four passes of a bubble sort give the median, far quicker than sorting such short rows.
    for k in (k for last in (6, 5, 4, 3) for k in range(last)):
        window[k : k + 2] = np.minimum(*window[k : k + 2]), np.maximum(*window[k : k + 2])
    low, middle, stormy, high = np.quantile(np.sort(window[3]), [0.001, 0.5, 0.99, 0.999])
    # Where rows are not alike from one to the next, the neighbours say nothing.
    # Steps of 0.85 of those between distant rows mean a correlation below about 0.3.
    if np.quantile(changes, 0.75) > 0.85 * np.quantile(_step_sizes(values, 97), 0.75) > 0:
        found[_lone_rows(values, len(values) // 50, 2.0)] = True
        return found
    positive = is_positive(role or "")
    # No sea doubles and halves again within hours.
    ratio = 2.0
    # A squall can, and a period swaps between sea and swell, so these must also be extreme.
    floor = -np.inf if role == "Hs" else high + 0.25 * (high - middle)
    if role in PERIODS:
        # A faint swell of up to 25 s takes the peak whenever the sea is calm enough.
        ratio, floor = 1.5, max(1.25 * high, min(26, 2 * high) * (role == "Tp"))
    for rows, before, after, far in _bursts(values, times, hours, 5 * change):
        flank, burst = np.fmax(before, after), values[rows]
        # With a gap on one side, a storm may have gone on unseen.
        gap_factor = 1 + np.isnan(before + after)
        top = burst.min(axis=1)
        up = (top - flank > 5 * change * gap_factor) & (top > floor)
        # A typhoon's sea can nearly double between reports six hours apart, or as its eye goes by
        # in a storm already under way. So can a low sea, under a squall line.
        margin = np.where(far | (top <= stormy), 1.5, np.where(flank > stormy, 1.25, 1))
        up &= (top > ratio * gap_factor * margin * flank) | (not positive)
        # A low sea that is up for a few rows may be a short blow, and harms no contour.
        up &= (top > stormy) | (rows.shape[1] == 1)
        flank, top = np.minimum(before, after), burst.max(axis=1)
        # A wind does drop out, in a storm's eye, and a current at slack water.
        down = (flank - top > 5 * change) & (
            (top < flank / 5) & (role == "Hs") if positive else top < low - 0.25 * (middle - low)
        )
        found[rows[up | down].ravel()] = True
    if role is None and found.any():
        # An unknown variable may have a heavy tail, so its spikes must also stand apart from that.
        apart = _lone_rows(np.abs(values - middle), len(values) // 20, 2.0)
        found &= np.isin(np.arange(len(values)), apart)
    return found


def _bursts(
    values: Floats, times: Times, hours: float, leap: float
) -> Iterator[tuple[Ints, Floats, Floats, Bools]]:
    """Yield, for each burst length, the runs of rows that start or end in a leap.

    Each item is the rows (runs, length), the values before and after (NaN across a gap), and
    whether either of those is more than 3.5 hours away.
    """
    leaps = _moves(values, leap, ends=False)
    reach = np.timedelta64(round(3600 * max(3.1, 2.1 * hours)), "s")
    # A burst of over nine hours could be a short storm.
    for size in range(1, max(1 + (hours < 3.5), min(_MAX_BURST_ROWS, int(9.5 / hours))) + 1):
        rows = np.flatnonzero(leaps[:-size] | leaps[size:])[:, None] + np.arange(size)
        rows = rows[times[rows[:, -1]] - times[rows[:, 0]] <= np.timedelta64(370, "m")]
        sides, far = [], np.zeros(len(rows), dtype=bool)
        for edge, step in ((rows[:, 0], -1), (rows[:, -1], 1)):
            beside = np.clip(edge + step, 0, len(values) - 1)
            near = (beside != edge) & (np.abs(times[beside] - times[edge]) <= reach)
            far |= near & (np.abs(times[beside] - times[edge]) > np.timedelta64(210, "m"))
            sides.append(np.where(near, values[beside], np.nan))
        yield rows, sides[0], sides[1], far


def _lone_rows(values: Floats, limit: int, ratio: float) -> Ints:
    """Return the rows, largest first, of up to `limit` values over `ratio` times all the rest."""
    top = np.flatnonzero(values >= np.partition(values, -limit - 1)[-limit - 1])
    top = top[np.argsort(-values[top], kind="stable")][: limit + 1]
    jumps = np.flatnonzero((values[top[:-1]] > ratio * values[top[1:]]) & (values[top[1:]] > 0))
    return top[: jumps.max(initial=-1) + 1]


def describe_suspects(
    kind: str, variable: Variable, values: Floats, times: Times, bad: Bools, keep: bool
) -> Finding:
    """Return the finding for the rows `bad`, whose `kind` is "spikes" or "flat lines"."""
    rows, top = np.flatnonzero(bad), values[~bad].max()
    if kind == "spikes":
        worst = rows[np.abs(values[rows] - values[~bad].mean()).argmax()]
        text = (
            f"{variable.name} has {counted(len(rows), 'spike')}, where it jumps away from its "
            f"neighbours and straight back; the worst is {variable.amount(values[worst])} on "
            f"{format_time(times[worst])}."
        )
    else:
        parted = (np.diff(rows) > 1) | (np.abs(np.diff(values[rows])) > 0.02 * np.ptp(values))
        runs = np.split(rows, np.flatnonzero(parted) + 1)
        run = max(runs, key=len)
        text = (
            f"{variable.name} is a flat line in {counted(len(runs), 'stretch', 'es')}, "
            f"{len(rows):,} rows in all, as from a stuck sensor; the longest is at "
            f"{variable.amount(values[run[0]])} from {format_time(times[run[0]])} to "
            f"{format_time(times[run[-1]])}."
        )
    if keep:
        fate = "kept, and may distort the contour; leave out --keep-suspect to drop them"
    else:
        fate = "left out; if they are real, keep them with --keep-suspect"
    # Any long record has a few. They matter if they are many, or as large as its storms.
    large = variable.role not in DIRECTIONS and values[rows].max() > 0.8 * top
    warning = bool(keep or large or bad.mean() > 0.01)
    return Finding(
        kind, f"{text} They are {fate}.", warning, variable.name, times[rows], values[rows]
    )


def find_lone_values(
    variable: Variable, values: Floats, times: Times | None = None, hours: float | None = None
) -> Finding | None:
    """Warn of a few values far above all the rest that have no neighbours to be judged by."""
    if not variable.has_storms or len(values) < 500:
        return None
    if not (rows := _lone_rows(values, max(10, len(values) // 200), 1.5)).size:
        return None
    when = "" if times is None else f" on {format_time(times[rows[0]])}"
    return Finding(
        "lone values",
        f"{len(rows)} value(s) of {variable.name} stand far above the rest, which end at "
        f"{np.delete(values, rows).max():.4g}; the largest is {values[rows[0]]:.4g}{when}. They "
        "are kept, and will enlarge the contour. If they are spikes, blank them in the data"
        + ("." if times is None else ", or leave that time out with --from or --to."),
        variable=variable.name,
        times=None if times is None else times[rows],
        values=values[rows],
    )
