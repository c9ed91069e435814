"""Running the audit: from a draft to a record with its findings.

To add a test of one variable's series, write it in sensors.py, storms.py or climate.py, and list it
in `VARIABLE_TESTS`. Tests of whole rows or of their times are called by `audit`.
"""

import numpy as np

from voronoicontour.naming import METRES, METRES_PER_SECOND
from voronoicontour.records.audit import climate, repeats, sensors, storms
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.record import Finding, Record
from voronoicontour.records.sampling import Times, state_duration, step_weights

# Each takes a variable, its values (n,) without gaps, spikes or flat lines, their times (n,) and
# the state duration in hours. It returns a Finding, or None if it passes or does not apply.
VARIABLE_TESTS = (sensors.find_lone_values, storms.find_broken_storms, climate.find_level_shift)


def audit(draft: Draft, *, keep_suspect: bool) -> Record:
    """Return the usable rows, with their state duration and what was found.

    Each variable is judged on all its own values, whichever others are chosen with it.
    """
    draft.refuse_empty()
    found: list[Finding | None] = []
    if draft.times is not None and (draft.times[1:] < draft.times[:-1]).any():
        draft = draft.take(np.argsort(draft.times, kind="stable"))
    times = draft.times
    if times is not None and (mixed := repeats.drop_repeated_rows(draft, times)):
        found, times = [mixed], None
    if times is not None:
        found.append(repeats.drop_repeated_stamps(draft, times))
    for variable in draft.variables if draft.weights is None else ():
        found += _audit_variable(draft, variable, times, keep_suspect)
    draft.refuse_empty()
    found += [storms.find_lost_storms(draft, each) for each in draft.variables if each.has_storms]
    hours = None if times is None else state_duration(usable := times[draft.good])
    if hours is not None:
        found += _audit_sampling(usable, hours, draft.notes)
        del usable
    findings = sorted((each for each in found if each), key=lambda each: not each.warning)
    return draft.record(hours, tuple(findings))


def _audit_variable(
    draft: Draft, variable: Variable, times: Times | None, keep: bool
) -> list[Finding | None]:
    """Test one variable; unless `keep`, set aside its flat lines and spikes in the draft."""
    present = ~np.isnan(variable.values)
    if present.sum() < sensors.MIN_ROWS:
        return []
    whole = present.all()
    values = variable.values if whole else variable.values[present]
    times = times if times is None or whole else times[present]
    if times is None or not (hours := state_duration(times)):
        return [sensors.find_lone_values(variable, values)]
    scale = (METRES | METRES_PER_SECOND).get(variable.unit, 1.0)
    found: list[Finding | None] = []
    for kind in ("flat lines", "spikes"):
        if kind == "spikes":
            bad = sensors.spikes(values, times, hours, variable.role)
        else:
            bad = sensors.flat_lines(values, hours, variable.role, scale)
        # A column that is mostly flat, such as a depth, is so by nature.
        if not bad.any() or (~bad).sum() < sensors.MIN_ROWS / 2:
            continue
        found.append(sensors.describe_suspects(kind, variable, values, times, bad, keep))
        rows = np.flatnonzero(present)[bad]
        values, times, present[rows] = values[~bad], times[~bad], False
        if not keep:
            reason = f"{variable.name} {'spike' if kind == 'spikes' else 'stuck'}"
            draft.set_aside(rows, reason, variable)
    return found + [test(variable, values, times, hours) for test in VARIABLE_TESTS]


def _audit_sampling(times: Times, hours: float, notes: list[str]) -> list[Finding]:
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
    return climate.find_uneven_seasons(times, weights, hours)
