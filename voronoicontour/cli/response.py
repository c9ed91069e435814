"""The `response` command, which sets a response on a contour beside its long-term value."""

from dataclasses import replace
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.errors import ContourError


def response(
    contour: o.ContourFile,
    formula: Annotated[
        str | None,
        argument(
            "[FORMULA]",
            "The response as a formula, such as '2 * Hs / (1 + 0.01 * (Tz - 20)**2)'; or Hmax, the "
            "highest wave.",
        ),
    ] = None,
    rao: Annotated[
        list[str] | None,
        option("A linear response: HydroStar's .rao, or a table. May be repeated.", metavar="FILE"),
    ] = None,
    heading: Annotated[
        list[str] | None,
        option(
            "Wave heading in the RAO table, or several: 90,135,180. If the contour has a wave "
            "direction, give instead the compass bearing of the vessel's bow.",
            metavar="DEG",
        ),
    ] = None,
    gamma: Annotated[
        float | None,
        option("JONSWAP's peak enhancement factor; by default DNV's rule.", metavar="G"),
    ] = None,
    spreading: Annotated[
        float | None, option("Spread the waves as cos^N; by default long-crested.", metavar="N")
    ] = None,
    rao_select: Annotated[
        str | None,
        option(
            "Choose one RAO from a table of several, as in vessel=tanker,dof=roll.", metavar="A=B"
        ),
    ] = None,
    rao_units: Annotated[
        str | None,
        option(
            "The RAO table's units, if it does not give them: rad/s, Hz or s; deg or rad.",
            metavar="U,V",
        ),
    ] = None,
    state_hours: o.StateHours = None,
    model: o.Model = None,
    capacity: Annotated[
        float | None,
        option(
            "The response at which the structure fails; by default the largest on the contour.",
            metavar="R",
        ),
    ] = None,
    names: o.Names = None,
    data: o.Data = None,
    columns: o.DataColumns = None,
    selection: o.Selected = o.SELECTION,
    outputs: Annotated[o.Paths, o.outputs("png, svg or pdf")] = None,
    as_json: o.Json = False,
) -> None:
    """Find the largest response on a contour, and compare it with the long-term response."""
    from voronoicontour.arrays import as_positive
    from voronoicontour.design.responses.assessment import analyse_response
    from voronoicontour.design.responses.results import response_summary
    from voronoicontour.io.contours.load import load_contour
    from voronoicontour.io.writing import write_files
    from voronoicontour.jobs.check import model_for, read_given
    from voronoicontour.jobs.response import (
        cases_json,
        figure_files,
        list_cases,
        picture_of,
        sources_in,
    )
    from voronoicontour.jobs.save import PICTURE_ENDINGS, check_outputs
    from voronoicontour.records.options import Reading

    with console.reporting():
        paths = check_outputs(outputs or [], PICTURE_ENDINGS)
        loaded = load_contour(contour, names=names)
        if state_hours is not None:
            if loaded.state_hours not in (
                None,
                as_positive(state_hours, "state duration in hours"),
            ):
                raise ContourError(
                    f"The contour is for {loaded.state_hours:g}-hour states. Leave out "
                    "--state-hours, or build it again with that option."
                )
            loaded = replace(loaded, state_hours=state_hours)
        if data and model:
            raise ContourError(
                "Give either --model or --data for the long-term response, not both."
            )
        angles = o.parse_repeated_numbers(heading, "--heading", "90,135,180")
        cases = list_cases(
            loaded, formula, rao or [], angles, gamma, spreading, rao_select, rao_units
        )
        record = read_given(loaded, data or [], Reading(columns=columns, **selection))
        source, whole = sources_in(loaded, record) if record else (model_for(loaded, model), None)
        results, pictures = [], []
        for case in cases:
            analysis = analyse_response(loaded, case.response, source, capacity, whole)
            results.append(analysis.result)
            pictures += [picture_of(analysis, case.label)] if paths else []
        files = figure_files(cases, pictures, paths) if paths else {}
        write_files(files)
        if as_json:
            console.say_json(cases_json(cases, results))
        else:
            for case, summary in zip(cases, map(response_summary, results), strict=True):
                title = ": ".join(filter(None, [case.label, summary.title]))
                console.say_summary(replace(summary, title=title))
        console.say_written(files, as_json=as_json)
