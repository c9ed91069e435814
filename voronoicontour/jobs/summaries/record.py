"""What was read from a data file, as words and as plain data."""

from collections.abc import Sequence

import numpy as np

from voronoicontour.climate.climate import Climate, contents
from voronoicontour.contours.summary import number
from voronoicontour.errors import ContourError
from voronoicontour.io.records.cover import Cover, cover_of, list_variables
from voronoicontour.io.records.read import parse_columns, read_opened
from voronoicontour.jobs.reading import open_climate, open_data_of, read_variables, with_its_options
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import DIRECTIONS, PERIODS
from voronoicontour.records.audit.kinds import is_extract
from voronoicontour.records.options import Reading
from voronoicontour.records.record import Record, states_covered
from voronoicontour.summary import Summary

# Plain names for the kinds of finding whose own name, a value in JSON, is too terse.
_FINDING_NAMES = {
    "broken storms": "gaps at storm peaks",
    "lost storms": "storm peaks dropped",
    "lone values": "isolated high values",
    "thin months": "unevenly covered months",
}


def inspect_data(files: Sequence[str], reading: Reading) -> tuple[Record, list[Cover]]:
    """Return the record that a contour would use, and every variable that is recognised."""
    if isinstance(climate := open_climate(files), Climate):
        reading, series = with_its_options(climate, reading), contents(climate).series.values()
        covers = [
            cover_of(each.names[0], each.columns[0], each.units[0], len(each), each.times)
            for each in series
        ]
        return read_variables(climate, reading, parse_columns(reading.columns)), covers
    data, columns = open_data_of(list(files), reading), reading.columns
    try:
        draft = data.draft(parse_columns(columns))
    except ContourError as error:
        # Data that lack a pair for a contour, such as Hs alone, can still be audited.
        if columns or not (found := list_variables(data)):
            raise
        names = [each.name for each in found]
        if "Hs" in names and not set(names).isdisjoint((*PERIODS, "U10")):
            raise
        # Opened anew, since the tables now have notes on every variable.
        data = open_data_of(list(files), reading)
        draft = data.draft(["Hs" if "Hs" in names else names[0]])
        draft.notes.append(f"A contour needs two variables. {error}")
    return read_opened(data, None, draft), list_variables(data)


def cover_summary(variables: list[Cover]) -> Summary:
    """List each recognised variable with the time that it covers."""
    rows = []
    for each in variables:
        cover = f"{each.rows:,} rows"
        if each.years and each.start and each.end:
            cover = f"{describe_years(each.years)}, {each.start[:10]} to {each.end[:10]}"
        rows.append((each.name, f"{cover}; column {each.column!r}"))
    return Summary("Variables recognised, and the time that each covers (gaps not counted)", rows)


def record_json(record: Record) -> JsonObject:
    """Return the keys of `inspect --json`."""
    times, keys = record.times, ("kind", "variable", "warning", "message")
    return {
        "source": record.source,
        "rows": len(record),
        "states": states_covered(record),
        "state_hours": record.state_hours,
        "years": record.years,
        "start": None if times is None else str(times[0]),
        "end": None if times is None else str(times[-1]),
        "variables": [_variable_json(record, axis) for axis in range(len(record.names))],
        "dropped": dict(record.dropped),
        "notes": list(record.notes),
        "findings": [{key: getattr(each, key) for key in keys} for each in record.findings],
    }


def _variable_json(record: Record, axis: int) -> JsonObject:
    x = record.values[:, axis]
    declared = {"height": record.heights[axis], "sense": record.senses[axis]}
    return {
        "name": record.names[axis],
        "column": record.columns[axis],
        "unit": record.units[axis],
        "min": float(x.min()),
        # A series is described as it stands; only a scatter table's rows count unequally.
        "mean": float(np.average(x, weights=None if is_extract(record) else record.weights)),
        "max": float(x.max()),
    } | {key: value for key, value in declared.items() if value}


def record_summary(record: Record, notes: list[str] | None = None) -> Summary:
    """Say what was read, dropped and assumed."""
    facts, rows = record_json(record), []
    if facts["start"] is not None:
        rows.append(("Period", f"{facts['start'][:16]} to {facts['end'][:16]}".replace("T", " ")))
    if record.state_hours is not None and record.years is not None:
        gaps = "with the calms between its storms" if is_extract(record) else "(gaps not counted)"
        covered = f"covering {describe_years(record.years)} {gaps}"
        rows.append(("States", f"{record.state_hours:.3g}-hour, {covered}"))
    elif record.weights is not None:
        rows.append(("States", f"{facts['states']:,.0f}, in {len(record):,} classes"))
    for each in facts["variables"]:
        span = f"{number(each['min'])} to {number(each['max'])} {each['unit']}".strip()
        # The mean of bearings either side of north would point south.
        span += "" if each["name"] in DIRECTIONS else f", mean {number(each['mean'])}"
        span += f", at {each['height']:g} m" if "height" in each else ""
        span += f", {each['sense']}" if "sense" in each else ""
        rows.append((each["name"], f"{span}; column {each['column']!r}"))
    dropped = ", ".join(f"{count:,} ({reason})" for reason, count in record.dropped.items())
    rows.append(("Dropped", dropped or "none"))
    # A warning is printed in full with the others, so here it is only named.
    warned = [each for each in record.findings if each.warning]
    flagged = [
        _FINDING_NAMES.get(each.kind, each.kind) + (each.variable and f" ({each.variable})")
        for each in warned
    ]
    rows += [("Audit", f"{', '.join(flagged)}; see the warnings")] if flagged else []
    rows += [("Audit", each.message) for each in record.findings if not each.warning]
    rows += [("Note", note) for note in (*record.notes, *(notes or ()))]
    return Summary(f"Read {len(record):,} usable rows from {record.source}", rows)
