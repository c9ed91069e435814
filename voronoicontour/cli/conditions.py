"""The command that tabulates design conditions."""

from pathlib import Path
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import option


def conditions(
    contour: o.ContourFile,
    given: Annotated[
        list[str] | None,
        option("Values of a variable, as in Tz=6,8,10. Repeat it for another.", metavar="NAME=X,Y"),
    ] = None,
    count: Annotated[
        int | None, option("Instead, this many states spread over the severe side.", metavar="N")
    ] = None,
    largest: Annotated[str | None, option("The variable to maximise (Hs).", metavar="NAME")] = None,
    names: o.Names = None,
    output: Annotated[
        Path | None,
        option("CSV file to write, instead of printing it.", "--output", "-o", metavar="FILE"),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Tabulate design conditions as CSV: the largest Hs at each period and wind speed."""
    from voronoicontour.analysis.design import design_conditions
    from voronoicontour.errors import warn
    from voronoicontour.io.contours import load_contour
    from voronoicontour.jobs.saving import check_outputs, frame_text, save

    with console.reporting():
        paths = check_outputs([output] if output else [], [".csv"], [contour])
        at = o.assignments(given, "--given", "Tz=6,8,10") or None
        table = design_conditions(
            load_contour(contour, names=names), at, count=count, largest=largest
        )
        if off := int((~table["on_contour"]).sum()):
            warn(
                f"{off} of {len(table)} rows are off the contour; they are marked on_contour = "
                "False."
            )
        for path in paths:
            save(table, path)
        if as_json:
            console.say_json(table.astype(object).where(table.notna(), None).to_dict("records"))
        elif not paths:
            console.say(frame_text(table).rstrip("\n"))
        console.say_written(paths, as_json=as_json)
