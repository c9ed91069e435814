"""The commands about models and data: models, inspect, fit and batch."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option

DataFiles = Annotated[
    list[str], argument("DATA", "Data files of one place: text, gzip, zip, xlsx or NetCDF.")
]


def models(
    name: Annotated[str | None, argument("NAME", "Print this model's file, as a template.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the catalogue of models, or print one."""
    from voronoicontour.models.description import catalogue_names, catalogue_text, parse_table

    with console.reporting():
        if name is not None:
            text = catalogue_text(name)
            console.say_json(parse_table(text)) if as_json else console.say(text.rstrip("\n"))
            return
        tables = {each: parse_table(catalogue_text(each)) for each in catalogue_names()}
        entries = [
            {
                "name": each,
                "variables": table.get("components")
                or [variable["name"] for variable in table["variables"]],
                "state_hours": table.get("state_hours"),
                "description": table["description"],
            }
            for each, table in tables.items()
        ]
        if as_json:
            console.say_json(entries)
        else:
            rows = [
                [
                    e["name"],
                    ", ".join(e["variables"]),
                    str(e["state_hours"] or "-"),
                    e["description"],
                ]
                for e in entries
            ]
            console.say_table([["Name", "Variables", "Hours", "Description"], *rows])


def inspect(
    data: DataFiles, columns: o.Columns = None, at: o.At = None, as_json: o.Json = False
) -> None:
    """Say what is read from data files, and what is assumed or dropped."""
    from voronoicontour.io.records import read_record
    from voronoicontour.jobs.describing import record_facts, record_summary

    with console.reporting():
        record = read_record(data, columns=columns, at=o.place(at))
        console.say_json(record_facts(record)) if as_json else console.say_summary(
            record_summary(record)
        )


def fit(
    data: DataFiles,
    state_hours: o.StateHours = None,
    columns: o.Columns = None,
    at: o.At = None,
    structure: o.Structure = None,
    fit: o.Fit = None,
    output: Annotated[o.Paths, o.outputs("toml (the model); png, svg or pdf (diagnostics)")] = None,
    as_json: o.Json = False,
) -> None:
    """Fit a joint model to a record."""
    from voronoicontour.io.files import write_files
    from voronoicontour.io.models import model_text
    from voronoicontour.io.records import read_record
    from voronoicontour.jobs.describing import record_facts, record_summary
    from voronoicontour.jobs.fitting import fitted
    from voronoicontour.jobs.saving import check_outputs
    from voronoicontour.models.description import model_to_table
    from voronoicontour.view.figures import PICTURE_ENDINGS, picture_bytes
    from voronoicontour.view.scene import scene_of

    with console.reporting() as warnings:
        paths = check_outputs(output or [], (".toml", *PICTURE_ENDINGS), [*data, structure])
        record = read_record(data, columns=columns, at=o.place(at))
        record = record if state_hours is None else replace(record, state_hours=state_hours)
        result, diagnostics = fitted(record, structure, fit)
        text = model_text(result.model)
        write_files(
            {
                path: text.encode()
                if path.suffix.lower() == ".toml"
                else picture_bytes(scene_of(diagnostics), path.suffix.lower())
                for path in paths
            }
        )
        if as_json:
            console.say_json(
                {
                    "model": model_to_table(result.model),
                    "coefficients": result.coefficients,
                    "record": record_facts(record),
                    "outside": diagnostics.outside,
                    "expected": diagnostics.expected,
                    "notes": result.notes,
                    "warnings": warnings,
                }
            )
        else:
            console.say_summary(record_summary(record, [*result.notes, str(diagnostics)]))
            console.say(f"\n{text}")
        console.say_written(paths, as_json=as_json)


def batch(
    files: Annotated[list[str], argument("FILE", "A file a site, or a NetCDF grid.")],
    output: Annotated[
        Path,
        option("Folder for the contours and summary.csv.", "--output", "-o", metavar="FOLDER"),
    ],
    years: o.Years = None,
    probability: o.Probability = None,
    state_hours: o.StateHours = None,
    workers: Annotated[
        int | None, option("Local processes; by default one a core.", metavar="N")
    ] = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask scheduler instead.", metavar="ADDRESS")
    ] = None,
    formats: Annotated[
        list[str] | None,
        option(
            "Write each contour as this too: csv, txt, stl, ply, obj or vtp.",
            "--format",
            metavar="NAME",
        ),
    ] = None,
    as_json: o.Json = False,
    columns: o.Columns = None,
    tail: o.Tail = None,
    structure: o.Structure = None,
    fit: o.Fit = None,
    storm_hours: o.StormHours = None,
    peak_fraction: o.PeakFraction = None,
    method: Annotated[str, option("As in `contour` (voronoi).", metavar="NAME")] = "voronoi",
    directions: o.Directions = None,
    correction: o.Correction = None,
    seed: o.Seed = 0,
) -> None:
    """Build one contour a site, in parallel. A rerun skips what is finished."""
    from voronoicontour.errors import warn
    from voronoicontour.jobs.batch import run_batch
    from voronoicontour.jobs.request import Request

    with console.reporting():
        request = Request(
            years=tuple(years or ()),
            probability=tuple(probability or ()),
            state_hours=state_hours,
            method=(method,),
            columns=columns,
            tail=tail,
            structure=structure,
            fit=fit,
            seed=seed,
            storm_hours=storm_hours,
            peak_fraction=peak_fraction,
            directions=directions,
            correction=correction,
        )
        with console.progress_bar("Sites") as progress:
            done = run_batch(
                files,
                request,
                output,
                formats=formats or (),
                workers=workers,
                scheduler=scheduler,
                progress=progress,
            )
        failures = [row for row in done.rows if row["status"] != "ok"]
        if doubted := sum(bool(row["message"]) for row in done.rows) - len(failures):
            warn(f"{doubted} site(s) have warnings; see the message column of summary.csv.")
        if as_json:
            console.say_json({"sites": done.rows, "skipped": done.skipped, "failed": len(failures)})
        else:
            built = len(done.rows) - done.skipped - len(failures)
            console.say(
                f"{len(done.rows)} site(s): {built} built, {done.skipped} skipped as already "
                f"finished, {len(failures)} failed"
            )
            for row in failures[:20]:
                console.say(f"  {row['site']}: {row['message']}")
        console.say_written(done.files, as_json=as_json)
    raise typer.Exit(1 if failures else 0)
