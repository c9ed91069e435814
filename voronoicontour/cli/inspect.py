"""The `inspect` command, which says what is read from data files, and what their audit finds."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o

_PICTURES = (".png", ".svg", ".pdf")


def inspect(
    data: o.DataFiles,
    columns: o.Columns = None,
    at: o.At = None,
    as_json: o.Json = False,
    station: o.Station = None,
    keep_suspect: o.KeepSuspect = False,
    outputs: Annotated[o.Paths, o.outputs("a picture of the audit, as .png, .svg or .pdf")] = None,
) -> None:
    """Say what is read from data files, what is assumed or dropped, and what the audit finds."""
    from voronoicontour.io.records.read import read_record
    from voronoicontour.jobs.record_summary import record_json, record_summary

    with console.reporting():
        if outputs:
            from voronoicontour.jobs.save import check_outputs

            outputs = check_outputs(outputs, _PICTURES)
        record = read_record(
            data, columns=columns, at=o.parse_at(at), station=station, keep_suspect=keep_suspect
        )
        if outputs:
            from voronoicontour.io.writing import write_files
            from voronoicontour.view.figures.audit import audit_bytes

            write_files({path: audit_bytes(record, path.suffix.lower()) for path in outputs})
        if as_json:
            console.say_json(record_json(record))
        else:
            console.say_summary(record_summary(record))
        console.say_written(outputs or (), as_json=as_json)
