"""The `response` command, which sets a response on a contour beside its long-term value."""

from functools import partial
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option
from voronoicontour.errors import ContourError


def response(
    contour: o.ContourFile,
    formula: Annotated[
        str, argument("FORMULA", "The response, as in '2 * Hs / (1 + 0.01 * (Tz - 20)**2)'.")
    ],
    model: o.Model = None,
    capacity: Annotated[
        float | None,
        option(
            "The response at which the structure fails; by default the contour's largest.",
            metavar="R",
        ),
    ] = None,
    names: o.Names = None,
    data: o.Data = None,
    columns: o.DataColumns = None,
    at: o.At = None,
    station: o.Station = None,
    keep_suspect: o.KeepSuspect = False,
    start: o.Start = None,
    end: o.End = None,
    as_json: o.Json = False,
) -> None:
    """Find the largest response on a contour, and whether designing for it is safe."""
    from voronoicontour.io.contours.load import load_contour
    from voronoicontour.jobs.check import data_for, model_for
    from voronoicontour.jobs.response import evaluate_response, response_summary

    with console.reporting():
        loaded = load_contour(contour, names=names)
        if data and model:
            raise ContourError("Give either --model or --data for the true response, not both.")
        if not data and (columns or at or station or keep_suspect or start or end):
            raise ContourError(
                "--from, --to, --columns and --at choose from a --data file. Add one."
            )
        if data:
            read = partial(
                data_for,
                station=station,
                keep_suspect=keep_suspect,
                start=start,
                end=end,
                borrowing=True,
            )
            joint, record = None, read(loaded, data, columns, o.parse_at(at))
        else:
            joint, record = model_for(loaded, model), None
        result = evaluate_response(loaded, formula, joint, record, capacity)
        if as_json:
            console.say_json(result.to_json())
        else:
            console.say_summary(response_summary(result))
