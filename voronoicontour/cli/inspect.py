"""The `inspect` command, which says what is read from data files, and what their audit finds."""

from dataclasses import asdict
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o

_PICTURES = (".png", ".svg", ".pdf")


def inspect(
    data: o.DataFiles,
    columns: o.Columns = None,
    as_json: o.Json = False,
    selection: o.Selected = o.SELECTION,
    outputs: Annotated[o.Paths, o.outputs("a picture of the audit, as .png, .svg or .pdf")] = None,
) -> None:
    """Show what is read from data files, what is assumed or dropped, and what looks suspect."""
    from voronoicontour.jobs.summaries.record import (
        cover_summary,
        inspect_data,
        record_json,
        record_summary,
    )
    from voronoicontour.records.options import Reading

    with console.reporting():
        if outputs:
            from voronoicontour.jobs.save import check_outputs

            outputs = check_outputs(outputs, _PICTURES)
        record, variables = inspect_data(data, Reading(columns=columns, **selection))
        if outputs:
            from voronoicontour.io.writing import write_files
            from voronoicontour.view.figures.audit import audit_bytes

            write_files({path: audit_bytes(record, path.suffix.lower()) for path in outputs})
        if as_json:
            console.say_json(record_json(record) | {"recognised": list(map(asdict, variables))})
        else:
            console.say_summary(record_summary(record))
            if variables:
                console.say_summary(cover_summary(variables))
        console.say_written(outputs or (), as_json=as_json)
