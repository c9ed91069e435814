"""The `conditions` command, which tabulates design conditions."""

from pathlib import Path
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option, parse_named_values


def conditions(
    contours: Annotated[list[str], argument("CONTOUR...", "One contour file, or several.")],
    given: Annotated[
        list[str] | None,
        option(
            "Values, as in Tz=6,8,10, Uhub=4:26:2 or Misalignment=0,30,90. May be repeated.",
            metavar="NAME=X,Y",
        ),
    ] = None,
    count: Annotated[
        int | None,
        option("Instead, this many states spread over the side of the highest seas.", metavar="N"),
    ] = None,
    largest: Annotated[str | None, option("The variable to maximise (Hs).", metavar="NAME")] = None,
    least: Annotated[str | None, option("A variable to minimise.", metavar="NAME")] = None,
    load_cases: Annotated[
        bool, option("Offshore wind's cases 1.6, 6.1 (50 years) and 6.3 (1 year).", "--load-cases")
    ] = False,
    period: Annotated[
        str | None, option("Convert to Tp, Tz or Te, by a JONSWAP spectrum.", metavar="NAME")
    ] = None,
    gamma: Annotated[
        float | None,
        option("JONSWAP's peak enhancement factor; by default DNV's rule.", metavar="G"),
    ] = None,
    names: o.Names = None,
    output: Annotated[
        Path | None,
        option("A .csv or .xlsx file to write, not print.", "--output", "-o", metavar="FILE"),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Tabulate design conditions: the extremes, or the largest Hs at each period and wind."""
    from voronoicontour.design.conditions import design_conditions
    from voronoicontour.errors import warn
    from voronoicontour.io.contours.load import load_contour
    from voronoicontour.io.result_tables import TABLE_ENDINGS, table_bytes
    from voronoicontour.jobs.save import check_outputs, save

    with console.reporting():
        paths = check_outputs([output] if output else [], TABLE_ENDINGS)
        at = parse_named_values(given, "--given")
        table = design_conditions(
            {path: load_contour(path, names=names) for path in contours},
            at,
            count=count,
            largest=largest,
            least=least,
            load_cases=load_cases,
            period=period,  # type: ignore[arg-type]
            gamma=gamma,
        )
        rows, marked = f"of {len(table)} rows", "they are marked"
        # The load cases' pairs of return values are off the contour by design, but have values.
        missed = ~table["on_contour"] & (table.isna().any(axis=1) if load_cases else True)
        if off := int(missed.sum()):
            warn("output", f"{off} {rows} are off the contour; {marked} on_contour = False.")
        if "too_steep" in table and (steep := int(table["too_steep"].sum())):
            warn(
                "output",
                f"{steep} {rows} exceed DNV's limiting steepness; {marked} too_steep = True.",
            )
        for path in paths:
            save(table, path)
        if as_json:
            console.say_json(table.astype(object).where(table.notna(), None).to_dict("records"))
        elif not paths:
            console.say(table_bytes(table, ".csv").decode().rstrip("\n"))
        console.say_written(paths, as_json=as_json)
