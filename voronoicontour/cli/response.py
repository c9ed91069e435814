"""The command that sets a response on a contour beside its long-term value."""

from typing import Annotated, Any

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
    as_json: o.Json = False,
) -> None:
    """Find the largest response on a contour, and whether designing for it is safe."""
    from voronoicontour.io.contours import load_contour
    from voronoicontour.jobs.checking import model_for
    from voronoicontour.jobs.response import response_facts, response_summary

    with console.reporting():
        loaded = load_contour(contour, names=names)
        source: Any = model_for(loaded, model)
        if capacity is not None and source is None:
            raise ContourError("The failure probability of a capacity needs a model. Add --model.")
        facts = response_facts(loaded, formula, source, capacity)
        if as_json:
            console.say_json(facts)
        else:
            console.say_summary(response_summary(facts))
