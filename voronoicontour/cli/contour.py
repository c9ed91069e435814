"""The main command. Commands import the library themselves, so that --help is quick."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option


def contour(
    source: Annotated[
        list[str], argument("SOURCE", "A catalogue name, a model file, or data files of one place.")
    ],
    years: Annotated[
        list[float] | None, option("Return period. May be repeated.", metavar="Y")
    ] = None,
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
    columns: o.Columns = None,
    at: o.At = None,
    tail: o.Tail = None,
    structure: o.Structure = None,
    fit: o.Fit = None,
    storm_hours: o.StormHours = None,
    peak_fraction: o.PeakFraction = None,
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
        str | None,
        option("Order of the variables in a 2-D Rosenblatt transform.", metavar="A,B"),
    ] = None,
    raw: Annotated[bool, option("Keep the direct-sampling polygon's loops.", "--raw")] = False,
    convex: Annotated[
        bool, option("Give the convex contour around each method's.", "--convex")
    ] = False,
    calibrate: Annotated[
        bool,
        option("Resize an IFORM or isodensity contour to its real target.", "--calibrate"),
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
    confidence: Annotated[
        float | None,
        option("Add inner and outer contours at this level, such as 0.95.", metavar="LEVEL"),
    ] = None,
    replicates: Annotated[int | None, option("Bootstrap replicates (200).", metavar="N")] = None,
) -> None:
    """Build the contour of a model or a record."""
    from voronoicontour.jobs.outputs import run
    from voronoicontour.jobs.presenting import outcome_facts, outcome_summaries, ranking
    from voronoicontour.jobs.request import Request

    with console.reporting() as warnings:
        rho = (
            "auto"
            if autocorrelation == "auto"
            else o.numbers(autocorrelation, "--autocorrelation", "0.95")
        )
        request = Request(
            years=tuple(years or ()), probability=tuple(probability or ()), state_hours=state_hours,
            method=tuple(method or ["voronoi"]), columns=columns, at=o.place(at), tail=tail,
            structure=structure, fit=fit, storm_hours=storm_hours, peak_fraction=peak_fraction,
            directions=directions, correction=correction, estimator=estimator, samples=samples,
            seed=seed, points=points, order=order, raw=raw, convex=convex, calibrate=calibrate,
            autocorrelation=rho, step_hours=step_hours, once=once, confidence=confidence,
            replicates=replicates, space=space, steepness_cut=steepness_cut,
            slice=o.fixed(slices), project=o.names(project),
        )  # fmt: skip
        with console.progress_bar("Bootstrap") as progress:
            outcome, written = run(
                source,
                request,
                output or [],
                warnings,
                construction=construction,
                command=console.command_line(),
                progress=progress,
            )
        if as_json:
            console.say_json(outcome_facts(outcome, warnings))
        else:
            summaries = outcome_summaries(outcome)
            title, table = ranking(outcome) if len(set(request.method)) > 1 else ("", [])
            for summary in summaries:
                console.say_summary(summary)
            if table:
                console.say(title)
                console.say_table(table)
        console.say_written(written, as_json=as_json)
