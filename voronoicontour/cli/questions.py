"""The commands that ask something of a contour file: check, view, conditions and response."""

from pathlib import Path
from typing import Annotated, Any

import typer

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.errors import ContourError

ContourFile = Annotated[
    str, argument("CONTOUR", "A contour: .json, a table of vertices, or a mesh.")
]
Data = Annotated[list[str] | None, option("A record of states. May be repeated.", metavar="FILE")]
Columns = Annotated[
    str | None,
    option("The data's columns; by default the contour's variables.", metavar="A,B"),
]


def check(
    contour: ContourFile,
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
    data: Data = None,
    columns: Columns = None,
    at: o.At = None,
    output: Annotated[o.Paths, o.outputs("png, svg, pdf or html")] = None,
    as_json: o.Json = False,
) -> None:
    """Validate any contour's geometry, and measure its real exceedance probability."""
    from voronoicontour.analysis.verdict import assessment_summary
    from voronoicontour.io.contours import load_contour
    from voronoicontour.io.files import write_files
    from voronoicontour.jobs.checking import check_contour_file
    from voronoicontour.jobs.outputs import check_files
    from voronoicontour.jobs.saving import VIEW_ENDINGS, assessment_facts, check_outputs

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


def view(
    contours: Annotated[list[str], argument("CONTOUR", "Contour files, drawn nested.")],
    gaps: Annotated[
        bool, option("Colour by the gap that the correction closed.", "--gaps")
    ] = False,
    names: o.Names = None,
    data: Data = None,
    columns: Columns = None,
    at: o.At = None,
    slices: o.Slice = None,
    project: o.Project = None,
    output: Annotated[
        o.Paths, o.outputs("png (the window, with no screen), svg, pdf or html")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Open contours in an interactive window, or save the view."""
    from voronoicontour.io.contours import load_contour
    from voronoicontour.io.files import write_files
    from voronoicontour.jobs.checking import data_for
    from voronoicontour.jobs.saving import VIEW_ENDINGS, check_outputs, view_bytes
    from voronoicontour.view.scene import scene_of
    from voronoicontour.view.window import screenshot, show

    with console.reporting():
        paths = check_outputs(output or [], VIEW_ENDINGS, contours)
        if not data and (columns or at):
            raise ContourError("--columns and --at choose from a --data file. Add one.")
        loaded = [o.part_of(load_contour(path, names=names), slices, project) for path in contours]
        if gaps and any(path.suffix.lower() != ".png" for path in paths):
            raise ContourError("--gaps colours the window and its .png only. Drop it, or use .png.")
        record = data_for(loaded[0], data, columns, o.place(at)) if data else None
        if not paths:
            show(loaded, data=record, gaps=gaps)
        scene = scene_of(loaded, record)
        write_files(
            {
                path: screenshot(scene, gaps=gaps)
                if path.suffix.lower() == ".png"
                else view_bytes(scene, path.suffix.lower())
                for path in paths
            }
        )
        if as_json:
            console.say_json({"files": list(map(str, paths))})
        console.say_written(paths, as_json=as_json)


def conditions(
    contour: ContourFile,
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


def response(
    contour: ContourFile,
    formula: Annotated[
        str, argument("FORMULA", "The response, as in '2 * Hs / (1 + 0.01 * (Tz - 20)**2)'.")
    ],
    model: o.Model = None,
    capacity: Annotated[
        float | None,
        option(
            "The response at which the structure fails; by default the contour's largest.",
            metavar="R",
        ),
    ] = None,
    names: o.Names = None,
    as_json: o.Json = False,
) -> None:
    """Find the largest response on a contour, and whether designing for it is safe."""
    from voronoicontour.io.contours import load_contour
    from voronoicontour.jobs.checking import model_for
    from voronoicontour.jobs.response import response_facts, response_summary

    with console.reporting():
        loaded = load_contour(contour, names=names)
        source: Any = model_for(loaded, model)
        if capacity is not None and source is None:
            raise ContourError("The failure probability of a capacity needs a model. Add --model.")
        facts = response_facts(loaded, formula, source, capacity)
        if as_json:
            console.say_json(facts)
        else:
            console.say_summary(response_summary(facts))
