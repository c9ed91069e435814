"""Tests for repeated rows, and for one sea state written under several time stamps."""

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.naming import PERIODS
from voronoicontour.records.audit.draft import Draft
from voronoicontour.records.record import Finding
from voronoicontour.records.sampling import Times, state_duration

# The reasons for which whole rows are dropped here.
REPEATS = frozenset({"repeated row", "state stamped twice"})


def drop_repeated_rows(draft: Draft, times: Times) -> Finding | None:
    """Drop rows that are there twice. Return a finding if many others still share their times."""
    rows = np.flatnonzero(draft.good)
    repeats = int((times[rows[1:]] == times[rows[:-1]]).sum())
    # A few are a clock set back; more make the time step meaningless.
    if repeats > 0.02 * len(rows):
        table = [times[rows].astype(float), *(each.values[rows] for each in draft.variables)]
        firsts = np.unique(np.column_stack(table), axis=0, return_index=True)[1]
        if len(firsts) - (len(rows) - repeats) > 0.02 * len(rows) + 1:
            return Finding(
                "repeated times",
                f"{repeats:,} rows of {draft.source or 'the record'} repeat the time of another, "
                "so the state duration is unknown. It may hold several places, or its clock column "
                "was not recognised. Name the place's column 'station' and choose with --station, "
                "or name the clock's 'time'.",
            )
        draft.set_aside(np.delete(rows, firsts), "repeated row")
        repeats -= len(rows) - len(firsts)
    if repeats:
        draft.notes.append(f"{repeats:,} row(s) repeat the time of another, and are kept.")
    return None


def drop_repeated_stamps(draft: Draft, times: Times) -> Finding | None:
    """Drop a state's later stamps, as where hourly waves are written on several rows an hour."""
    good = draft.good
    waves = [each for each in draft.variables if each.role in ("Hs", *PERIODS)] or draft.variables
    if good.sum() < 50:
        return None
    times = times if good.all() else times[good]
    steps: Floats = np.diff(times.view(np.int64)) / 3600
    same = np.ones(len(steps), dtype=bool)
    for variable in waves:
        values = variable.values[good]
        same &= values[1:] == values[:-1]
    repeated = _alternating_short_steps(steps)
    if hours := state_duration(times[np.append(True, ~same)]) if same.mean() > 0.01 else None:
        # Each row's time since the state before it first appeared, in states.
        first = np.maximum.accumulate(np.where(np.append(True, ~same), np.arange(len(times)), 0))
        age = (times[1:] - times[first[:-1]]).astype(float) / (3600 * hours)
        early = (np.abs(age - age.round()) > 0.05) & (steps < 0.9 * hours)
        # A rounded value repeats by chance, but not at nearly every step that comes early.
        if (same & early).sum() > max(0.8 * early.sum(), 0.01 * len(steps)):
            repeated = same & early
    if not repeated.any():
        return None
    draft.set_aside(np.flatnonzero(good)[1:][repeated], "state stamped twice")
    return Finding(
        "stamped twice",
        f"{repeated.sum():,} rows repeat the sea state before them under a new time stamp, usually "
        f"{60 * np.median(steps[repeated]):.3g} minutes later. Each state is counted once, at its "
        "first stamp; nothing need be done.",
        warning=False,
    )


def _alternating_short_steps(steps: Floats) -> Bools:
    """Return the short steps where short and long take turns, as 10 and 50 minutes do."""
    short = np.zeros(len(steps), dtype=bool)
    short[1:-1] = (steps[1:-1] > 0) & (3 * steps[1:-1] < np.minimum(steps[:-2], steps[2:]))
    # Scattered gaps leave a short step alone too, but not with the same long one after each.
    cycles = (steps[:-1] + steps[1:])[short[:-1]].round(2)
    regular = cycles.size > 0.3 * len(steps) and (cycles == np.median(cycles)).mean() > 0.8
    return short & regular
