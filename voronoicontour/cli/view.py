"""The `view` command, which shows contour files."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.cli.spinner import STATUS
from voronoicontour.errors import ContourError


def view(
    contours: Annotated[list[str], argument("CONTOUR", "Contour files, drawn nested.")],
    gaps: Annotated[
        bool, option("Colour a 3-D contour by how far the correction moved it outward.", "--gaps")
    ] = False,
    construction: Annotated[
        bool,
        option(
            "Show the Voronoi construction: the reflected points, and the planes that do not touch "
            "the uncorrected contour.",
            "--construction",
        ),
    ] = False,
    findings: Annotated[
        bool,
        option(
            "Show what `check` finds: mesh faults, concave parts and storms outside the contour.",
            "--findings",
        ),
    ] = False,
    names: o.Names = None,
    data: o.Data = None,
    columns: o.DataColumns = None,
    selection: o.Selected = o.SELECTION,
    slices: o.Slice = None,
    project: o.Project = None,
    output: Annotated[
        o.Paths,
        o.outputs("png (the window, with no screen), svg, pdf, html; or json, csv, txt, a mesh"),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Open contours in an interactive window, or save the view, a slice or a projection."""
    from voronoicontour.io.contours.load import load_contour
    from voronoicontour.io.writing import write_files
    from voronoicontour.jobs.build import part_of
    from voronoicontour.jobs.check import data_for
    from voronoicontour.jobs.save import (
        DATA_ENDINGS,
        VIEW_ENDINGS,
        check_outputs,
        contour_files,
        view_bytes,
    )
    from voronoicontour.jobs.show import assess_shown, window_actions
    from voronoicontour.jobs.summaries.record import record_summary
    from voronoicontour.records.options import Reading
    from voronoicontour.view.gathering import scene_of
    from voronoicontour.view.window.launch import open_window, screenshot

    with console.reporting() as warnings:
        paths = check_outputs(output or [], (*VIEW_ENDINGS, *DATA_ENDINGS))
        pictures = [path.suffix.lower() for path in paths if path.suffix.lower() in VIEW_ENDINGS]
        if paths and not pictures and (data or gaps or construction or findings):
            raise ContourError(
                "--data, --gaps, --construction and --findings are drawn in a picture. Add "
                "-o view.png, or drop them."
            )
        if gaps and set(pictures) - {".png"}:
            raise ContourError("--gaps colours the window and its .png only. Drop it, or use .png.")
        loaded = [
            part_of(load_contour(path, names=names), o.parse_slices(slices), o.parse_names(project))
            for path in contours
        ]
        record = data_for(loaded[0], data or [], Reading(columns=columns, **selection))
        things = [assess_shown(each, record) for each in loaded] if findings else loaded
        scene = scene_of(things, record, construction=construction)
        scene.warnings, scene.command = warnings, console.command_line()
        scene.reading = None if record is None else record_summary(record)
        if not paths:
            STATUS.stop()
            open_window(scene, window_actions(record), gaps=gaps)
        files = {}
        for path in paths:
            if (ending := path.suffix.lower()) == ".png":
                files[path] = screenshot(scene, window_actions(record), gaps=gaps)
            elif ending in VIEW_ENDINGS:
                files[path] = view_bytes(scene, ending)
            else:
                files |= contour_files(scene.contours, path)
        write_files(files)
        if as_json:
            console.say_json({"files": list(map(str, files))})
        console.say_written(files, as_json=as_json)
