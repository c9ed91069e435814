"""The command that says what is read from data files."""

from voronoicontour.cli import console
from voronoicontour.cli import options as o


def inspect(
    data: o.DataFiles, columns: o.Columns = None, at: o.At = None, as_json: o.Json = False
) -> None:
    """Say what is read from data files, and what is assumed or dropped."""
    from voronoicontour.io.records import read_record
    from voronoicontour.jobs.describing import record_facts, record_summary

    with console.reporting():
        record = read_record(data, columns=columns, at=o.place(at))
        console.say_json(record_facts(record)) if as_json else console.say_summary(
            record_summary(record)
        )
