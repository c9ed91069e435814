"""How a series samples time: its step, its seasons, and the weights that even them out."""

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Bools, Floats, Ints

Times = NDArray[np.datetime64]

# Rows over which a time step must hold to be more than a few gaps.
_RUN = 48
_MONTH_HOURS = 24 * np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# Under a week of states holds a storm or none, and cannot stand for its month.
_LEAST_HOURS = 7 * 24
# Nor can a month with less than this share of a well covered one: one storm would count as 12.
_LEAST_SHARE = 1 / 12
# Ordinary outages leave a long record's months this uneven, and move no return value by it.
_EVEN = 0.8


def state_duration(times: Times) -> float | None:
    """Return the usual time step in hours, or None if the times do not differ.

    It is the commonest step, so gaps leave it alone. Steps within a tenth of each other count as
    one, for buoys whose clock wanders.
    """
    steps = np.diff(times.astype("datetime64[s]", copy=False).view(np.int64))
    if (steps < 0).any():
        return state_duration(np.sort(times[~np.isnat(times)]))
    # Most records have one step in over half of their rows, and need no sorting.
    usual = np.sort(steps[:: 1 + len(steps) // 100])[min(len(steps), 100) // 3 :][:1]
    if usual.any() and 2 * np.count_nonzero(steps == usual) > len(steps):
        return float(usual[0]) / 3600
    steps = np.sort(steps[steps > 0])
    if not steps.size:
        return None
    distinct = steps[np.append(True, steps[1:] != steps[:-1])]
    first = np.searchsorted(steps, np.ceil(0.9 * distinct).astype(np.int64))
    last = np.searchsorted(steps, (1.1 * distinct).astype(np.int64), "right")
    best = np.argmax(last - first)
    middle = first[best] + last[best] - 1
    return float(steps[middle // 2] + steps[(middle + 1) // 2]) / 7200


def step_weights(times: Times, hours: float) -> Floats:
    """Return the time that each of these sorted rows stands for, in steps of `hours`.

    Many buoys went from 3-hourly to hourly reports. A row then counts by the step around it, which
    is judged from the shortest steps there, so that gaps still count for nothing.
    """
    if len(times) <= _RUN:
        return np.ones(len(times))
    steps: Floats = np.diff(times.view(np.int64))
    runs = np.sort(steps[: len(steps) // _RUN * _RUN].reshape(-1, _RUN), axis=1)
    # The first decile and the median of each run.
    shortest = (0.3 * runs[:, 4] + 0.7 * runs[:, 5]) / (3600 * hours)
    usual = (runs[:, 23] + runs[:, 24]) / (7200 * hours)
    local = np.where(shortest > 1.1, shortest, np.where((usual > 0) & (usual < 0.9), usual, 1))
    if (local != 1).mean() <= 0.02:
        return np.ones(len(times))
    return np.append(np.repeat(local, _RUN), np.full(len(times) - runs.size, local[-1]))


def by_month(times: Times, weights: Floats) -> tuple[Times, Ints, Floats]:
    """Return each month from the first sorted time to the last, its rows, and their weight."""
    first, last = times[[0, -1]].astype("datetime64[M]")
    months = np.arange(first, last + 2)
    edges = np.searchsorted(times, months.astype(times.dtype))
    return months[:-1], np.diff(edges), np.diff(np.append(0, np.cumsum(weights))[edges])


def seasons(times: Times, weights: Floats, hours: float) -> tuple[Floats, Bools, Floats]:
    """Return for January to December the years covered, whether it is absent, and its factor.

    The factors are relative to a well covered month, and all 1 where the months are even enough.
    """
    months, _, sums = by_month(times, weights)
    covered = np.bincount(months.astype(int) % 12, sums * hours, 12)
    years = covered / _MONTH_HOURS
    full = np.sort(years[years > 0])[-3:][0]
    absent = (covered < _LEAST_HOURS) | (years < _LEAST_SHARE * full)
    factors = np.ones(12)
    # Within one year, a thin month is only where the record starts or ends.
    if len(months) > 12 and not absent.all():
        present = years[~absent]
        if present.min() < _EVEN * present.mean() or present.mean() < _EVEN * present.max():
            factors[~absent] = full / present
    return years, absent, factors


def season_weights(times: Times, weights: Floats, hours: float) -> Floats:
    """Return the weights with each month that is present at its share, and the same sum."""
    factors = seasons(times, weights, hours)[2]
    if (factors == 1).all():
        return weights
    months, rows, _ = by_month(times, weights)
    evened = weights * np.repeat(factors[months.astype(int) % 12], rows)
    return evened * (weights.sum() / evened.sum())
