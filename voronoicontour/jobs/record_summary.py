"""What was read from a data file, as words and as plain data."""

from typing import Any

import numpy as np

from voronoicontour.contours.summary import Summary, number
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import DIRECTIONS
from voronoicontour.records.record import Record, row_weights, states_covered


def record_json(record: Record) -> dict[str, Any]:
    """Return the keys of `inspect --json`."""
    times = record.times
    # A series is described as it stands; only a scatter table's rows count unequally.
    weights = None if record.weights is None else row_weights(record)
    return {
        "source": record.source,
        "rows": len(record),
        "states": states_covered(record),
        "state_hours": record.state_hours,
        "years": record.years,
        "start": None if times is None else str(times[0]),
        "end": None if times is None else str(times[-1]),
        "variables": [
            {
                "name": name,
                "column": column,
                "unit": unit,
                "min": float(x.min()),
                "mean": float(np.average(x, weights=weights)),
                "max": float(x.max()),
            }
            | ({"height": height} if height else {})
            | ({"sense": sense} if sense else {})
            for name, column, unit, height, sense, x in zip(
                record.names,
                record.columns,
                record.units,
                record.heights,
                record.senses,
                record.values.T,
                strict=True,
            )
        ],
        "dropped": dict(record.dropped),
        "notes": list(record.notes),
        "findings": [
            {key: getattr(each, key) for key in ("kind", "variable", "warning", "message")}
            for each in record.findings
        ],
    }


def record_summary(record: Record, notes: list[str] | None = None) -> Summary:
    """Say what was read, dropped and assumed."""
    facts, rows = record_json(record), []
    if facts["start"] is not None:
        rows.append(("Period", f"{facts['start'][:16]} to {facts['end'][:16]}".replace("T", " ")))
    if record.state_hours is not None and record.years is not None:
        rows.append(
            (
                "States",
                f"{record.state_hours:.3g}-hour, covering {describe_years(record.years)} without "
                "the gaps",
            )
        )
    elif record.weights is not None:
        rows.append(("States", f"{facts['states']:,.0f}, in {len(record):,} classes"))
    for each in facts["variables"]:
        span = f"{number(each['min'])} to {number(each['max'])} {each['unit']}".strip()
        # The mean of bearings either side of north would point south.
        span += "" if each["name"] in DIRECTIONS else f", mean {number(each['mean'])}"
        span += f", at {each['height']:g} m" if "height" in each else ""
        span += f", {each['sense']}" if "sense" in each else ""
        rows.append((each["name"], f"{span}; column {each['column']!r}"))
    rows.append(
        (
            "Dropped",
            ", ".join(f"{count:,} ({reason})" for reason, count in record.dropped.items())
            or "none",
        )
    )
    # A warning is printed in full with the others, so here it is only named.
    doubts = [
        f"{each.kind} {each.variable and f'({each.variable})'}".strip()
        for each in record.findings
        if each.warning
    ]
    rows += [("Audit", f"{', '.join(doubts)}; see the warnings")] if doubts else []
    rows += [("Audit", each.message) for each in record.findings if not each.warning]
    rows += [("Note", note) for note in (*record.notes, *(notes or ()))]
    return Summary(f"Read {len(record):,} usable rows from {record.source}", rows)
