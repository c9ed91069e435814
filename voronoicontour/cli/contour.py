"""The main command. Commands import the library themselves, so that --help is quick."""

from dataclasses import replace
from typing import Annotated, Any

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
    from voronoicontour.contours.summary import contour_summary
    from voronoicontour.io.files import write_files
    from voronoicontour.io.native import contour_facts
    from voronoicontour.jobs.building import build
    from voronoicontour.jobs.describing import record_facts, record_summary
    from voronoicontour.jobs.outputs import outcome_files
    from voronoicontour.jobs.request import Request
    from voronoicontour.jobs.saving import DATA_ENDINGS, VIEW_ENDINGS, check_outputs

    with console.reporting() as warnings:
        endings = (*DATA_ENDINGS, *VIEW_ENDINGS)
        paths = check_outputs(output or [], endings, source)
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
            replicates=replicates,
        )  # fmt: skip
        with console.progress_bar("Bootstrap") as progress:
            outcome = build(source, request, progress)
        parts = {whole: o.part_of(whole, slices, project) for whole in outcome.contours}
        outcome.contours = list(parts.values())
        outcome.bands = [
            replace(
                b,
                contour=parts[b.contour],
                inner=o.part_of(b.inner, slices, project),
                outer=o.part_of(b.outer, slices, project),
            )
            for b in outcome.bands
        ]
        files = outcome_files(outcome, paths, construction, warnings, console.command_line())
        check_outputs(files, endings, source)
        write_files(files)

        if as_json:
            items = [contour_facts(each) | {"warnings": warnings} for each in outcome.contours]
            for band in outcome.bands:
                sides = {"inner": contour_facts(band.inner), "outer": contour_facts(band.outer)}
                items[outcome.contours.index(band.contour)]["confidence"] = {
                    "level": band.level,
                    **sides,
                }
            read = (
                {}
                if outcome.record is None
                else {
                    "record": record_facts(outcome.record)
                    | {"notes": [*outcome.record.notes, *outcome.notes]}
                }
            )
            console.say_json([item | read for item in items])
        else:
            if outcome.record is not None:
                console.say_summary(record_summary(outcome.record, outcome.notes))
            for each in outcome.contours:
                summary = contour_summary(each)
                summary.rows.extend(_data_rows(each, outcome))
                console.say_summary(summary)
            if len(set(request.method)) > 1:
                _compare(outcome)
        console.say_written(files, as_json=as_json)


def _data_rows(contour: Any, outcome: Any) -> list[tuple[str, str]]:
    from voronoicontour.analysis.assessment import count_outside
    from voronoicontour.analysis.verdict import observed_words
    from voronoicontour.contours.summary import number

    rows = []
    if (
        outcome.record is not None
        and "part" not in contour.provenance
        and contour.validity.valid is not False
    ):
        rows.append(
            (
                "Outside",
                observed_words(
                    count_outside(contour, outcome.record, contour.probability), modelled=False
                ),
            )
        )
    for band in (band for band in outcome.bands if band.contour is contour):
        spans = zip(
            contour.names, band.inner.bounds[1], band.outer.bounds[1], contour.units, strict=True
        )
        text = ", ".join(
            f"{name} {number(low)} to {number(high)} {unit}".strip()
            for name, low, high, unit in spans
        )
        rows.append((f"{100 * band.level:g} % band", f"largest {text}"))
    return rows


def _compare(outcome: Any) -> None:
    from voronoicontour.analysis.calibration import convex_exceedance
    from voronoicontour.contours.contour import is_slice
    from voronoicontour.contours.summary import number, short_label
    from voronoicontour.models.probability import describe_probability

    size = "area" if len(outcome.contours[0].names) == 2 else "volume"
    rows = [
        [
            "Contour",
            size.capitalize(),
            f"Worst {'convex failure region' if size == 'area' else 'half-space'}",
        ]
    ]
    for each in sorted(outcome.contours, key=lambda contour: contour.volume or 0):
        measurable = (
            outcome.model is not None and not is_slice(each) and each.validity.valid is not False
        )
        worst = (
            describe_probability(convex_exceedance(each, outcome.model), each.state_hours)
            if measurable
            else "-"
        )
        rows.append([short_label(each), number(each.volume) if each.volume else "-", worst])
    console.say(f"Ranked by {size}, smallest first")
    console.say_table(rows)
