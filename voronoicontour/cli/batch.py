"""The `batch` command, which builds a contour a site."""

from pathlib import Path
from typing import Annotated

import typer

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.errors import counted


def batch(
    files: Annotated[
        list[str],
        argument(
            "FILE",
            "One data file or .climate for each site, a file of several stations, or a NetCDF "
            "grid.",
        ),
    ],
    output: Annotated[
        Path, option("Folder for the contours and summary.csv.", "--output", "-o", metavar="FOLDER")
    ],
    years: o.Years = None,
    probability: o.Probability = None,
    state_hours: o.StateHours = None,
    workers: Annotated[
        int | None, option("Local processes; by default one for each core.", metavar="N")
    ] = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask scheduler instead.", metavar="ADDRESS")
    ] = None,
    formats: Annotated[
        list[str] | None,
        option(
            "Also write each contour in this format: csv, txt, stl, ply, obj or vtp.",
            "--format",
            metavar="NAME",
        ),
    ] = None,
    as_json: o.Json = False,
    columns: o.Columns = None,
    tail: o.Tail = None,
    structure: o.Structure = None,
    fit: o.Fit = None,
    events: o.Events = None,
    storm_hours: o.StormHours = None,
    peak_fraction: o.PeakFraction = None,
    method: Annotated[
        str, option("Contour method, as in `contour` (default: voronoi).", metavar="NAME")
    ] = "voronoi",
    directions: o.Directions = None,
    correction: o.Correction = None,
    seed: o.Seed = 0,
    selection: o.Selected = o.SELECTION_BUT_AT,
    space: o.Space = None,
    steepness_cut: o.SteepnessCut = False,
    months: o.Months = None,
    hub_height: o.HubHeight = None,
    wind_height: o.WindHeight = None,
    shear: o.Shear = None,
) -> None:
    """Build a contour for each site, in parallel. A rerun skips finished sites."""
    given = dict(locals())
    from voronoicontour.errors import warn
    from voronoicontour.jobs.batch.run import run_batch
    from voronoicontour.jobs.request import Request

    with console.reporting():
        lists = {
            "years": o.parse_repeated_numbers(years, "--years", "50"),
            "probability": tuple(probability or ()),
            "method": (method,),
            "months": o.parse_numbers(months, "--months", "12,1,2"),
        }
        request = Request.of(given | selection | lists)
        done = run_batch(
            files,
            request,
            output,
            formats=formats or (),
            workers=workers,
            scheduler=scheduler,
            progress=console.progress_bar("Sites"),
        )
        failures = [row for row in done.rows if row["status"] != "ok"]
        if warned := sum(bool(row["message"]) for row in done.rows) - len(failures):
            warn(
                "output", f"{warned} site(s) have warnings; see the message column of summary.csv."
            )
        if as_json:
            console.say_json({"sites": done.rows, "skipped": done.skipped, "failed": len(failures)})
        else:
            built = len(done.rows) - done.skipped - len(failures)
            console.say(
                f"{counted(len(done.rows), 'site')}: {built} built, {done.skipped} skipped as "
                f"already finished, {len(failures)} failed"
            )
            for row in failures[:20]:
                console.say(f"  {row['site']}: {row['message']}")
        console.say_written(done.files, as_json=as_json)
    raise typer.Exit(1 if failures else 0)
