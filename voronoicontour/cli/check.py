"""The command that judges a contour file."""

from typing import Annotated

import typer

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import option


def check(
    contour: o.ContourFile,
    model: o.Model = None,
    years: Annotated[
        float | None, option("Target return period; by default the contour's own.", metavar="Y")
    ] = None,
    probability: Annotated[
        float | None, option("Target probability, instead of --years.", metavar="P")
    ] = None,
    state_hours: o.StateHours = None,
    names: o.Names = None,
    convex: Annotated[
        bool,
        option("Check the convex contour around the file's points, in any order.", "--convex"),
    ] = False,
    data: o.Data = None,
    columns: o.DataColumns = None,
    at: o.At = None,
    output: Annotated[o.Paths, o.outputs("png, svg, pdf or html")] = None,
    as_json: o.Json = False,
) -> None:
    """Validate any contour's geometry, and measure its real exceedance probability."""
    from voronoicontour.analysis.facts import assessment_facts
    from voronoicontour.analysis.verdict import assessment_summary
    from voronoicontour.io.contours import load_contour
    from voronoicontour.io.files import write_files
    from voronoicontour.jobs.checking import check_contour_file, check_files
    from voronoicontour.jobs.saving import VIEW_ENDINGS, check_outputs

    with console.reporting() as warnings:
        paths = check_outputs(output or [], VIEW_ENDINGS, [contour, *(data or [])])
        loaded = load_contour(contour, names=names, convex=convex)
        checked = check_contour_file(
            loaded, model, data or [], columns, o.place(at), years, probability, state_hours
        )
        write_files(check_files(checked, paths, warnings, console.command_line()))
        if as_json:
            console.say_json(assessment_facts(checked.assessment))
        else:
            console.say_summary(assessment_summary(checked.assessment))
        console.say_written(paths, as_json=as_json)
    raise typer.Exit(0 if checked.assessment.passed else 1)
