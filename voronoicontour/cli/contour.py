"""The `contour` command. Each command imports the library itself, so that --help is quick."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option

# For --help: each heading, and the parameter that starts its options.
GROUPS = {
    "Return period": "years",
    "Output": "output",
    "Reading a record": "columns",
    "Months, sectors and hub height": "months",
    "From a record to its tail": "tail",
    "Method": "method",
    "Time dependence": "autocorrelation",
}
EXAMPLES = """\b
Examples:
  voronoicontour contour buoy.txt --years 1,10,50 -o report.html
  voronoicontour contour worldwide-3d --years 25 --slice U10=20 -o slice.csv
"""


def contour(
    source: Annotated[
        list[str], argument("SOURCE", "A catalogue name, a model file, or data files of one place.")
    ],
    years: o.Years = None,
    probability: o.Probability = None,
    state_hours: o.StateHours = None,
    output: Annotated[
        o.Paths, o.outputs("json, csv, txt, stl, ply, obj, vtp, png, svg, pdf or html")
    ] = None,
    slices: o.Slice = None,
    project: o.Project = None,
    construction: Annotated[
        bool, option("Draw the origin, reflections and planes (2-D).", "--construction")
    ] = False,
    as_json: o.Json = False,
    verbose: Annotated[
        bool, option("Also print how the contour was built, corrected and checked.", "--verbose")
    ] = False,
    columns: o.Columns = None,
    at: o.At = None,
    station: o.Station = None,
    keep_suspect: o.KeepSuspect = False,
    start: o.Start = None,
    end: o.End = None,
    months: o.Months = None,
    by: Annotated[
        str | None, option("A contour for each month, season or sector.", "--by", metavar="KIND")
    ] = None,
    sectors: Annotated[
        int | None, option("Number of sectors, the first centred on north (12).", metavar="N")
    ] = None,
    combined: Annotated[
        bool, option("Enlarge the subsets so that together they meet the period.", "--combined")
    ] = False,
    hub_height: o.HubHeight = None,
    wind_height: o.WindHeight = None,
    shear: o.Shear = None,
    tail: o.Tail = None,
    structure: o.Structure = None,
    fit: o.Fit = None,
    events: o.Events = None,
    storm_hours: o.StormHours = None,
    peak_fraction: o.PeakFraction = None,
    confidence: Annotated[
        float | None,
        option("Add inner and outer contours at this level, such as 0.95.", metavar="LEVEL"),
    ] = None,
    replicates: Annotated[int | None, option("Bootstrap replicates (200).", metavar="N")] = None,
    method: Annotated[
        list[str] | None,
        option(
            "voronoi (the default), iform, isorm, direct-sampling, highest-density or isodensity. "
            "Repeat it to compare.",
            metavar="NAME",
        ),
    ] = None,
    space: o.Space = None,
    steepness_cut: o.SteepnessCut = False,
    directions: o.Directions = None,
    correction: o.Correction = None,
    estimator: Annotated[
        str | None,
        option("quadrature (the default), tail-sampling or monte-carlo.", metavar="NAME"),
    ] = None,
    samples: Annotated[int | None, option("Size of a Monte Carlo sample.", metavar="N")] = None,
    seed: o.Seed = 0,
    points: Annotated[
        int | None, option("Vertices of an IFORM or ISORM contour.", metavar="N")
    ] = None,
    order: Annotated[
        str | None, option("Order of the variables in a 2-D Rosenblatt transform.", metavar="A,B")
    ] = None,
    raw: Annotated[bool, option("Keep the direct-sampling polygon's loops.", "--raw")] = False,
    convex: Annotated[
        bool, option("Give the convex contour around each method's.", "--convex")
    ] = False,
    calibrate: Annotated[
        bool, option("Resize an IFORM or isodensity contour to its real target.", "--calibrate")
    ] = False,
    autocorrelation: Annotated[
        str | None,
        option("Shrink the contour for AR(1) states: ρ, one a variable, or auto.", metavar="RHO"),
    ] = None,
    step_hours: Annotated[
        float | None, option("The step at which ρ was measured, as a check.", metavar="H")
    ] = None,
    once: Annotated[
        bool, option("Adjust once, as Huseby does, not to the target.", "--once")
    ] = False,
) -> None:
    """Build the contour of a model or a record."""
    given = dict(locals())
    from voronoicontour.jobs.outputs import run
    from voronoicontour.jobs.request import Request
    from voronoicontour.jobs.summaries.outcome import (
        outcome_json,
        outcome_summaries,
        outcome_tables,
    )

    with console.reporting() as warnings:
        lists: dict[str, object] = {
            "years": o.parse_repeated_numbers(years, "--years", "1,10,50"),
            "probability": tuple(probability or ()),
            "method": o.parse_names(",".join(method or ["voronoi"])),
            "at": o.parse_at(at),
            "months": o.parse_numbers(months, "--months", "12,1,2"),
            "slice": o.parse_slices(slices),
            "project": o.parse_names(project),
        }
        if autocorrelation != "auto":
            lists["autocorrelation"] = o.parse_numbers(autocorrelation, "--autocorrelation", "0.95")
        request = Request.of(given | lists)
        outcome, written = run(
            source,
            request,
            output or [],
            warnings,
            construction=construction,
            command=console.command_line(),
            progress=console.progress_bar("Subsets" if by or months else "Bootstrap"),
        )
        if as_json:
            console.say_json(outcome_json(outcome, warnings))
        else:
            tables = outcome_tables(outcome, request)
            summaries = outcome_summaries(outcome, verbose=verbose)
            for place, table in enumerate(tables):
                console.say_wrapped(table.title, blank_line=place > 0)
                console.say_table(table.rows)
                for line in table.footnotes:
                    console.say_wrapped(line)
            for summary in summaries:
                console.say("")
                console.say_summary(summary)
        console.say_written(written, as_json=as_json)
