"""What was read from a data file, as words and as plain data."""

from typing import Any

from voronoicontour.contours.summary import Summary, number
from voronoicontour.models.probability import describe_years
from voronoicontour.record import Record


def record_facts(record: Record) -> dict[str, Any]:
    """Return the keys of `inspect --json`."""
    times = record.times
    return {
        "source": record.source,
        "rows": len(record),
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
                "mean": float(x.mean()),
                "max": float(x.max()),
            }
            for name, column, unit, x in zip(
                record.names, record.columns, record.units, record.values.T, strict=True
            )
        ],
        "dropped": dict(record.dropped),
        "notes": list(record.notes),
    }


def record_summary(record: Record, notes: list[str] | None = None) -> Summary:
    """Say what was read, dropped and assumed."""
    facts, rows = record_facts(record), []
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
    for each in facts["variables"]:
        span = f"{number(each['min'])} to {number(each['max'])} {each['unit']}".strip()
        rows.append(
            (each["name"], f"{span}, mean {number(each['mean'])}; column {each['column']!r}")
        )
    rows.append(
        (
            "Dropped",
            ", ".join(f"{count:,} ({reason})" for reason, count in record.dropped.items())
            or "none",
        )
    )
    rows += [("Note", note) for note in (*record.notes, *(notes or ()))]
    return Summary(f"Read {len(record):,} usable rows from {record.source}", rows)
