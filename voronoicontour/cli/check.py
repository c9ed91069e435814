"""The `check` command, which judges a contour file."""

from typing import Annotated

import typer

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import option


def check(
    contour: o.ContourFile,
    model: o.Model = None,
    years: Annotated[
        float | None,
        option("Target return period in years; by default the contour's own.", metavar="Y"),
    ] = None,
    probability: Annotated[
        float | None,
        option("Target exceedance probability per sea state, instead of --years.", metavar="P"),
    ] = None,
    state_hours: o.StateHours = None,
    events: o.Events = None,
    names: o.Names = None,
    convex: Annotated[
        bool,
        option(
            "Check the convex hull of the file's points, which may be in any order.", "--convex"
        ),
    ] = False,
    severe: Annotated[
        bool,
        option("With --model, do not fail the contour for calm seas.", "--severe"),
    ] = False,
    repaired: Annotated[
        str | None,
        option("Save the contour as repaired: a table, a mesh or .json.", metavar="FILE"),
    ] = None,
    data: o.Data = None,
    columns: o.DataColumns = None,
    selection: o.Selected = o.SELECTION,
    output: Annotated[o.Paths, o.outputs("png, svg, pdf or html")] = None,
    as_json: o.Json = False,
    verbose: Annotated[
        bool,
        option("Also print every probability, its error, and how it was measured.", "--verbose"),
    ] = False,
) -> None:
    """Check any contour against a model or a record: pass, inconclusive, or fail (exit 1)."""
    from voronoicontour.checks.criterion import with_events
    from voronoicontour.checks.json_output import assessment_json
    from voronoicontour.checks.summary import assessment_summary
    from voronoicontour.io.contours.load import load_contour
    from voronoicontour.io.writing import write_files
    from voronoicontour.jobs.check import check_contour_file, check_files, repaired_files
    from voronoicontour.jobs.save import DATA_ENDINGS, VIEW_ENDINGS, check_outputs
    from voronoicontour.records.options import Reading

    with console.reporting() as warnings:
        paths = check_outputs(output or [], VIEW_ENDINGS)
        repaired_paths = check_outputs([repaired] if repaired else [], DATA_ENDINGS)
        loaded = with_events(load_contour(contour, names=names, convex=convex), events, model)
        options = (
            model,
            data or [],
            Reading(columns=columns, **selection),
            years,
            probability,
            state_hours,
        )
        checked = check_contour_file(loaded, *options, severe=severe)
        files = repaired_files(checked, repaired_paths)
        write_files(files | check_files(checked, paths, warnings, console.command_line()))
        if as_json:
            console.say_json(assessment_json(checked.assessment))
        else:
            console.say_summary(assessment_summary(checked.assessment, verbose=verbose))
        console.say_written([*paths, *repaired_paths], as_json=as_json)
    raise typer.Exit(0 if checked.assessment.passed else 1)
