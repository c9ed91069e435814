"""Running the audit: from a draft to a record with its findings.

To add a test of one variable's series, write it in sensors.py, storms.py or climate.py, and list it
in `VARIABLE_TESTS`. Tests of whole rows or of their times are called by `audit`.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Bools, Ints
from voronoicontour.json_types import JsonObject
from voronoicontour.naming import METRES, METRES_PER_SECOND, is_wind, standard_name
from voronoicontour.records.audit import climate, kinds, repeats, sensors, storms
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.options import Origin
from voronoicontour.records.own_rows import join_rows, with_own_rows
from voronoicontour.records.record import LABELS, Finding, Record
from voronoicontour.records.sampling import Times, state_duration, step_weights

# Each takes a variable, its values (n,) without gaps, spikes or flat lines, their times (n,) and
# the state duration in hours. It returns a Finding, or None if it passes or does not apply.
VARIABLE_TESTS = (sensors.find_lone_values, storms.find_broken_storms, climate.find_change)


def audit(draft: Draft, origin: Origin, others: Sequence[Variable] = ()) -> Record:
    """Return the usable rows, with their state duration and what was found.

    Each variable is judged on all its own values, whichever others are chosen with it.
    `others` are variables of the same rows that were not chosen, but may show what is wrong.
    """
    draft.refuse_empty()
    found: list[Finding | None] = []
    if draft.times is not None and (draft.times[1:] < draft.times[:-1]).any():
        draft = draft.take(order := np.argsort(draft.times, kind="stable"))
        others = [replace(each, values=each.values[order]) for each in others]
    times, complete = draft.times, draft.good
    if times is not None and (mixed := repeats.drop_repeated_rows(draft, times)):
        found, times = [mixed], None
    if times is not None:
        found.append(repeats.drop_repeated_stamps(draft, times))
    for each in others:
        each.values[complete & ~draft.good] = np.nan
    has_waves = any(each.is_wave for each in draft.variables)
    other_waves = [each for each in others if each.is_wave and has_waves]
    if draft.weights is None:
        found += _audit_variables(draft, other_waves, times, origin.keep_suspect)
    draft.refuse_empty()
    found += [storms.find_lost_storms(draft, each) for each in draft.variables if each.has_storms]
    hours = None if times is None else state_duration(usable := times[draft.good])
    extract = (
        kinds.find_extract(draft, times, hours, others) if times is not None and hours else None
    )
    if extract and hours:
        found.append(kinds.describe_extract(draft, extract, hours))
        draft.weights = kinds.extract_weights(draft, extract)
    elif hours is not None:
        found.append(kinds.find_means(draft, usable, hours))
        found += _audit_sampling(usable, hours, draft.notes)
        del usable
    if draft.weights is None:
        found += [kinds.find_wind_unit(each, draft.source) for each in draft.variables]
    findings = sorted((each for each in found if each), key=lambda each: not each.warning)
    record = draft.record(hours, tuple(findings), origin)
    return record if times is None else with_own_rows(record, _own_rows(draft, times, record))


def _own_rows(draft: Draft, times: Times, record: Record) -> dict[int, Record]:
    """Return by column the variables that have usable values in rows that the record lacks."""
    found = {}
    for column, variable in enumerate(draft.variables):
        if len(rows := np.flatnonzero(~np.isnan(variable.values))) > len(record):
            labels: JsonObject = {key: (getattr(record, key)[column],) for key in LABELS}
            values, own = variable.values[rows, None], times[rows]
            found[column] = Record(values, times=own, state_hours=state_duration(own), **labels)
    return found


def join_audited(records: Sequence[Record]) -> Record:
    """Return the rows that audited single variables share, with what is found of those rows."""
    joint, first = join_rows(records), records[0]
    assert joint.times is not None
    notes = [note for each in records for note in each.notes]
    found: list[Finding | None] = []
    if joint.state_hours and len(joint) < max(map(len, records)):
        found += _audit_sampling(joint.times, joint.state_hours, notes)
        found += [_lost_storms(each, records) for each in records if len(each) > len(joint)]
    findings: dict[tuple[str, str], Finding] = {}
    for each in (*filter(None, found), *(each for own in records for each in own.findings)):
        findings.setdefault((each.kind, each.variable), each)
    lacking = f"{' or '.join(joint.names[1:])} missing"
    return replace(
        joint,
        dropped=dict(Counter(first.dropped) + Counter({lacking: len(first) - len(joint)})),
        notes=tuple(dict.fromkeys(notes)),
        findings=tuple(sorted(findings.values(), key=lambda each: not each.warning)),
    )


def _lost_storms(own: Record, records: Sequence[Record]) -> Finding | None:
    draft = Draft([], own.times, np.zeros(len(own), np.int16))
    for each in records:
        assert each.times is not None and own.times is not None
        name, rows = each.names[0], np.searchsorted(each.times[:-1], own.times)
        role = "U10" if is_wind(name) else standard_name(name)
        draft.variables.append(Variable(each.values[rows, 0], name, role, each.units[0]))
        draft.set_aside(each.times[rows] != own.times, "missing", draft.variables[-1])
    variable = draft.variables[records.index(own)]
    return storms.find_lost_storms(draft, variable) if variable.has_storms else None


def _audit_variables(
    draft: Draft, other_waves: Sequence[Variable], times: Times | None, keep: bool
) -> list[Finding | None]:
    """Test each variable; unless `keep`, set aside flat lines, spikes and failed wave records."""
    waves = [each for each in (*draft.variables, *other_waves) if each.is_wave]
    found: list[Finding | None] = []
    spiked: list[tuple[Variable, Ints]] = []
    for variable in (*draft.variables, *other_waves):
        chosen = variable in draft.variables
        present = ~np.isnan(variable.values)
        if present.sum() < sensors.MIN_ROWS:
            continue
        own = times if times is None or present.all() else times[present]
        if times is None or own is None or not (hours := state_duration(own)):
            found += [sensors.find_lone_values(variable, variable.values[present])] * chosen
            continue
        for kind in ("flat lines", "spikes") if chosen else ("spikes",):
            values, own = variable.values[present], times[present]
            if kind == "spikes":
                bad = sensors.spikes(values, own, hours, variable.role)
            else:
                bad = _stuck_rows(variable, waves, present, hours)
            # A column that is mostly flat, such as a depth, is so by nature.
            if not bad.any() or (~bad).sum() < sensors.MIN_ROWS / 2:
                continue
            rows = np.flatnonzero(present)[bad]
            finding = sensors.describe_suspects(kind, variable, values, own, bad, keep)
            found.append(finding if chosen else _failed_waves(finding, draft, rows))
            present[rows] = False
            if kind == "spikes":
                spiked.append((variable, rows))
            elif not keep:
                draft.set_aside(rows, f"{variable.name} stuck", variable)
        for test in VARIABLE_TESTS if chosen else ():
            found.append(test(variable, variable.values[present], times[present], hours))
    # Two heights are of two sensors, and nothing says whose the other wave columns are.
    one_sensor = len({each.role for each in waves}) == len(waves)
    for variable, failed in [] if keep else spiked:
        for each in waves if variable.is_wave and one_sensor else [variable]:
            draft.set_aside(failed, f"{variable.name} spike", each)
    return found


def _stuck_rows(variable: Variable, waves: list[Variable], present: Bools, hours: float) -> Bools:
    """Return which of the variable's `present` rows are a flat line, and no steady sea."""
    values = variable.values[present]
    scale = (METRES | METRES_PER_SECOND).get(variable.unit, 1.0)
    flat = sensors.flat_lines(values, hours, variable.role, scale)
    if not (variable.is_wave and flat.any()):
        return flat
    others = [each.values[present] for each in waves if each is not variable]
    return flat & ~sensors.steady_seas(values, flat, others, hours)


def _failed_waves(spikes: Finding, draft: Draft, rows: Ints) -> Finding | None:
    """Return the finding for spikes in a wave variable that is not among the draft's."""
    if not len(rows := rows[draft.good[rows]]):
        return None
    waves = [each for each in draft.variables if each.is_wave]
    names = " and ".join(each.name for each in waves)
    heights = [each.values for each in waves if each.role == "Hs"]
    stormy = any(each[rows].max() > np.nanquantile(each, 0.99) for each in heights)
    return replace(
        spikes,
        message=f"{spikes.message} The same goes for {names} there, from the same wave records.",
        warning=bool(stormy or len(rows) > 0.01 * len(draft)),
    )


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
