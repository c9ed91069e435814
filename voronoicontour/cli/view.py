"""The command that shows contour files."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.cli.status import STATUS
from voronoicontour.errors import ContourError


def view(
    contours: Annotated[list[str], argument("CONTOUR", "Contour files, drawn nested.")],
    gaps: Annotated[
        bool, option("Colour by the gap that the correction closed.", "--gaps")
    ] = False,
    names: o.Names = None,
    data: o.Data = None,
    columns: o.DataColumns = None,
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
    from voronoicontour.jobs.building import part_of
    from voronoicontour.jobs.checking import data_for
    from voronoicontour.jobs.saving import VIEW_ENDINGS, check_outputs, view_bytes
    from voronoicontour.view.scene import scene_of
    from voronoicontour.view.window import screenshot, show

    with console.reporting():
        paths = check_outputs(output or [], VIEW_ENDINGS, contours)
        if not data and (columns or at):
            raise ContourError("--columns and --at choose from a --data file. Add one.")
        loaded = [
            part_of(load_contour(path, names=names), o.fixed(slices), o.names(project))
            for path in contours
        ]
        if gaps and any(path.suffix.lower() != ".png" for path in paths):
            raise ContourError("--gaps colours the window and its .png only. Drop it, or use .png.")
        record = data_for(loaded[0], data, columns, o.place(at)) if data else None
        if not paths:
            STATUS.stop()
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
