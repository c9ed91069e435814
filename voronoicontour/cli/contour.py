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
    "Extrapolation and confidence": "tail",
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
        list[str],
        argument(
            "SOURCE", "A catalogue name, a model file, data files of one place, or a .climate."
        ),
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
        bool,
        option(
            "In a picture, also draw the Voronoi construction: its origin, lines and reflected "
            "points.",
            "--construction",
        ),
    ] = False,
    as_json: o.Json = False,
    verbose: Annotated[
        bool, option("Also print how the contour was built, corrected and checked.", "--verbose")
    ] = False,
    columns: o.Columns = None,
    selection: o.Selected = o.SELECTION,
    months: o.Months = None,
    by: Annotated[
        str | None,
        option("month, season or sector: build a contour for each.", "--by", metavar="KIND"),
    ] = None,
    sectors: Annotated[
        int | None,
        option(
            "Number of direction sectors, the first centred on north (default: 12).", metavar="N"
        ),
    ] = None,
    combined: Annotated[
        bool,
        option(
            "With --by, enlarge the contours so that all of them together, not each alone, meet "
            "the return period.",
            "--combined",
        ),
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
        option(
            "Add a bootstrap confidence band (inner and outer Voronoi contours) at this level, "
            "such as 0.95.",
            metavar="LEVEL",
        ),
    ] = None,
    replicates: Annotated[
        int | None, option("Bootstrap replicates for --confidence (default: 200).", metavar="N")
    ] = None,
    method: Annotated[
        list[str] | None,
        option(
            "voronoi (the default), iform, isorm, direct-sampling, highest-density or isodensity. "
            "Repeat it to compare methods.",
            metavar="NAME",
        ),
    ] = None,
    space: o.Space = None,
    steepness_cut: o.SteepnessCut = False,
    as_basis: Annotated[
        bool,
        option(
            "Build the very contour of `basis`: by storms, in the logarithms of Hs and period, and "
            "cut at the high seas' steepness.",
            "--as-basis",
        ),
    ] = False,
    directions: o.Directions = None,
    correction: o.Correction = None,
    estimator: Annotated[
        str | None,
        option(
            "How a model's probabilities are computed: quadrature (the default), tail-sampling or "
            "monte-carlo.",
            metavar="NAME",
        ),
    ] = None,
    samples: Annotated[int | None, option("Size of a Monte Carlo sample.", metavar="N")] = None,
    seed: o.Seed = 0,
    points: Annotated[
        int | None, option("Number of vertices of an IFORM or ISORM contour.", metavar="N")
    ] = None,
    order: Annotated[
        str | None, option("Order of the variables in a 2-D Rosenblatt transform.", metavar="A,B")
    ] = None,
    raw: Annotated[
        bool,
        option(
            "Keep the direct-sampling polygon's loops, instead of taking its convex hull.", "--raw"
        ),
    ] = False,
    convex: Annotated[bool, option("Replace each contour by its convex hull.", "--convex")] = False,
    calibrate: Annotated[
        bool,
        option(
            "Resize an IFORM or isodensity contour so that its real exceedance probability meets "
            "the target.",
            "--calibrate",
        ),
    ] = False,
    autocorrelation: Annotated[
        str | None,
        option(
            "Allow for dependence between successive sea states (AR(1)), which shrinks the "
            "contour. Give one correlation ρ, one for each variable, or auto to estimate it from "
            "the record.",
            metavar="RHO",
        ),
    ] = None,
    step_hours: Annotated[
        float | None,
        option(
            "Time step at which ρ was measured; it is checked against the state duration.",
            metavar="H",
        ),
    ] = None,
    once: Annotated[
        bool,
        option(
            "Adjust for ρ once, as Huseby does, instead of repeating until the target is met.",
            "--once",
        ),
    ] = False,
) -> None:
    """Build the environmental contour of a record or a model, with its return values."""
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
            "months": o.parse_numbers(months, "--months", "12,1,2"),
            "slice": o.parse_slices(slices),
            "project": o.parse_names(project),
        }
        if autocorrelation != "auto":
            lists["autocorrelation"] = o.parse_numbers(autocorrelation, "--autocorrelation", "0.95")
        request = Request.of(given | selection | lists)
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
            values, *ranking = outcome_tables(outcome, request)
            summaries = outcome_summaries(outcome, verbose=verbose)
            console.say_titled_table(values.title, values.rows, values.footnotes)
            for summary in summaries:
                console.say("")
                console.say_summary(summary)
            for table in ranking:
                console.say("")
                console.say_titled_table(table.title, table.rows, table.footnotes)
        console.say_written(written, as_json=as_json)
