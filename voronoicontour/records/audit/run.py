"""The audit: from a draft to a record with its findings."""

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.errors import ContourError
from voronoicontour.naming import DIRECTIONS, METRES, METRES_PER_SECOND, is_wind
from voronoicontour.records.audit import climate, repeats, sensors, storms
from voronoicontour.records.audit.draft import Draft, Variable, moment
from voronoicontour.records.record import Finding, Record
from voronoicontour.records.sampling import Times, state_duration, step_weights


def audit(draft: Draft, *, keep_suspect: bool) -> Record:
    """Return the usable rows, with their state duration and what was found.

    Each variable is judged on all its own values, whichever others are chosen with it.
    """
    _refuse_empty(draft)
    found: list[Finding | None] = []
    if draft.times is not None and (draft.times[1:] < draft.times[:-1]).any():
        draft = draft.take(np.argsort(draft.times, kind="stable"))
    times = draft.times
    if times is not None and (mixed := repeats.same_times(draft, times)):
        found, times = [mixed], None
    if times is not None:
        found.append(repeats.stamped_twice(draft, times))
    for variable in draft.variables if draft.weights is None else ():
        found += _own_series(draft, variable, times, keep_suspect)
    _refuse_empty(draft)
    found += [storms.lost_storms(draft, each) for each in draft.variables if _has_storms(each)]
    hours = None if times is None else state_duration(usable := times[draft.good])
    if hours is not None:
        found += _sampling(usable, hours, draft.notes)
        del usable
    findings = sorted((each for each in found if each), key=lambda each: not each.warning)
    return draft.record(hours, tuple(findings))


def _refuse_empty(draft: Draft) -> None:
    if not draft.good.any():
        reasons = ", ".join(f"{count:,} with {why}" for why, count in draft.account().items())
        raise ContourError(
            f"{draft.source} has no usable row ({reasons}). Choose other columns with --columns."
        )


def _has_storms(variable: Variable) -> bool:
    return variable.role in ("Hs", "Current") or is_wind(variable.role or "")


def _own_series(
    draft: Draft, variable: Variable, times: Times | None, keep: bool
) -> list[Finding | None]:
    held = ~np.isnan(variable.values)
    if held.sum() < sensors.LEAST_ROWS:
        return []
    whole = held.all()
    values = variable.values if whole else variable.values[held]
    times = times if times is None or whole else times[held]
    if times is None or not (hours := state_duration(times)):
        return [_lone(variable, values, None)]
    scale = (METRES | METRES_PER_SECOND).get(variable.unit, 1.0)
    found: list[Finding | None] = []
    for kind in ("flat lines", "spikes"):
        if kind == "spikes":
            bad = sensors.spikes(values, times, hours, variable.role)
        else:
            bad = sensors.flat_lines(values, hours, variable.role, scale)
        # A column that is mostly flat, such as a depth, is so by nature.
        if not bad.any() or (~bad).sum() < sensors.LEAST_ROWS / 2:
            continue
        found.append(_suspects(kind, variable, values, times, bad, keep))
        rows = np.flatnonzero(held)[bad]
        values, times, held[rows] = values[~bad], times[~bad], False
        if not keep:
            reason = f"{variable.name} {'spike' if kind == 'spikes' else 'stuck'}"
            draft.set_aside(rows, reason, variable)
    if _has_storms(variable):
        found += [
            _lone(variable, values, times),
            storms.broken_storms(variable, values, times, hours),
        ]
    if variable.role not in DIRECTIONS:
        found.append(climate.level_shift(variable, values, times, hours))
    return found


def _suspects(
    kind: str, variable: Variable, values: Floats, times: Times, bad: Bools, keep: bool
) -> Finding:
    rows, top = np.flatnonzero(bad), values[~bad].max()
    if kind == "spikes":
        worst = rows[np.abs(values[rows] - values[~bad].mean()).argmax()]
        text = (
            f"{variable.name} has {len(rows):,} spike(s), which leap from their neighbours and "
            f"straight back; the worst is {variable.amount(values[worst])} on "
            f"{moment(times[worst])}."
        )
    else:
        parted = (np.diff(rows) > 1) | (np.abs(np.diff(values[rows])) > 0.02 * np.ptp(values))
        runs = np.split(rows, np.flatnonzero(parted) + 1)
        run = max(runs, key=len)
        text = (
            f"{variable.name} is a flat line in {len(runs):,} stretch(es), {len(rows):,} rows in "
            f"all, as from a stuck sensor; the longest is at {variable.amount(values[run[0]])} "
            f"from {moment(times[run[0]])} to {moment(times[run[-1]])}."
        )
    if keep:
        text += (
            " They are kept, and may distort the contour; leave out --keep-suspect to drop them."
        )
    else:
        text += " They are set aside; if they are real, keep them with --keep-suspect."
    # Any long record has a few. They matter if they are many, or as large as its storms.
    large = variable.role not in DIRECTIONS and values[rows].max() > 0.8 * top
    warning = bool(keep or large or bad.mean() > 0.01)
    return Finding(kind, text, warning, variable.name, times[rows], values[rows])


def _lone(variable: Variable, values: Floats, times: Times | None) -> Finding | None:
    """Warn of a few values far above all the rest that have no neighbours to be judged by."""
    if not _has_storms(variable) or len(values) < 500:
        return None
    if not (rows := sensors.lone_values(values, max(10, len(values) // 200), 1.5)).size:
        return None
    when = "" if times is None else f" on {moment(times[rows[0]])}"
    return Finding(
        "lone values",
        f"{len(rows)} value(s) of {variable.name} stand far above the rest, which end at "
        f"{np.delete(values, rows).max():.4g}; the largest is {values[rows[0]]:.4g}{when}. They "
        "are kept, and will enlarge the contour. Remove them if they are spikes.",
        variable=variable.name,
        times=None if times is None else times[rows],
        values=values[rows],
    )


def _sampling(times: Times, hours: float, notes: list[str]) -> list[Finding]:
    weights = step_weights(times, hours)
    if (weights != 1).any():
        notes.append(
            f"The time step changes. The commonest, {hours:g} h, is taken as the state duration, "
            "and each row counts by its own step."
        )
    elif (np.abs(np.diff(times).astype(float) - 3600 * hours) < 360 * hours).mean() < 0.8:
        notes.append(
            f"The time step is uneven; the commonest, {hours:g} hours, is taken as the state "
            "duration."
        )
    return climate.uneven_seasons(times, weights, hours)
