"""The `fit` command, which fits a joint model."""

from dataclasses import replace
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o


def fit(
    data: o.DataFiles,
    state_hours: o.StateHours = None,
    columns: o.Columns = None,
    selection: o.Selected = o.SELECTION,
    structure: o.Structure = None,
    fit: o.Fit = None,
    output: Annotated[o.Paths, o.outputs("toml (the model); png, svg or pdf (diagnostics)")] = None,
    as_json: o.Json = False,
) -> None:
    """Fit a joint distribution to a record, and print it as a model file."""
    from voronoicontour.io.model_files import model_text
    from voronoicontour.io.records.read import parse_columns
    from voronoicontour.io.writing import write_files
    from voronoicontour.jobs.fit import fit_and_diagnose
    from voronoicontour.jobs.reading import open_climate, read_variables, with_its_options
    from voronoicontour.jobs.save import PICTURE_ENDINGS, check_outputs, view_bytes
    from voronoicontour.jobs.summaries.record import record_json, record_summary
    from voronoicontour.models.model_table import model_to_table
    from voronoicontour.records.options import Reading
    from voronoicontour.view.gathering import scene_of

    with console.reporting() as warnings:
        paths = check_outputs(output or [], (".toml", *PICTURE_ENDINGS))
        source = open_climate(data)
        reading = with_its_options(source, Reading(columns=columns, **selection))
        record = read_variables(source, reading, parse_columns(reading.columns))
        record = record if state_hours is None else replace(record, state_hours=state_hours)
        result, diagnostics = fit_and_diagnose(record, structure, fit)
        text = model_text(result.model)
        files = dict.fromkeys(paths, text.encode())
        for path in paths:
            if (ending := path.suffix.lower()) != ".toml":
                files[path] = view_bytes(scene_of(diagnostics), ending)
        write_files(files)
        if as_json:
            document = {
                "model": model_to_table(result.model),
                "coefficients": result.coefficients,
                "record": record_json(record),
                "outside": diagnostics.outside,
                "expected": diagnostics.expected,
                "notes": result.notes,
                "warnings": warnings,
            }
            console.say_json(document)
        else:
            console.say_summary(record_summary(record, [*result.notes, str(diagnostics)]))
            console.say(f"\n{text}")
        console.say_written(paths, as_json=as_json)
