"""The `basis` command, which makes a whole design basis."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import option

# For --help: each heading, and the parameter that starts its options.
GROUPS = {
    "Output": "output",
    "What the basis covers": "years",
    "Wind at hub height": "hub_height",
    "Load cases": "given",
    "Reading a record": "columns",
}
EXAMPLES = """\b
Examples:
  voronoicontour basis buoy.txt -o basis.html -o basis.xlsx
  voronoicontour basis buoy.txt --hub-height 150 --given Misalignment=0,30,90 -o basis.html
"""


def _factor(words: str, flag: str) -> object:
    return option(f"{words}; by default from the record's time step.", flag, metavar="F")


def basis(
    data: o.DataFiles,
    output: Annotated[o.Paths, o.outputs("the report as .html, or the workbook as .xlsx")] = None,
    title: Annotated[str | None, option("The project's name.", "--title", metavar="TEXT")] = None,
    as_json: o.Json = False,
    years: Annotated[
        list[str] | None, option("Return periods (default: 1,10,50,500).", metavar="Y")
    ] = None,
    sectors: Annotated[
        int, option("Number of sectors, the first centred on north (default: 12).", metavar="N")
    ] = 12,
    hub_height: o.HubHeight = None,
    wind_height: o.WindHeight = None,
    shear: o.Shear = None,
    extreme_shear: Annotated[
        float | None,
        option("Another exponent for load cases 6.1 and 6.3, such as 0.11.", metavar="ALPHA"),
    ] = None,
    given: Annotated[
        list[str] | None,
        option(
            "Misalignments of wind and waves, as in Misalignment=0,30,90; or the wind speeds of "
            "case 1.6, as in Uhub=4:26:2. May be repeated.",
            metavar="NAME=X,Y",
        ),
    ] = None,
    factor_10min: Annotated[
        float | None, _factor("10-minute wind over recorded wind", "--factor-10min")
    ] = None,
    factor_1h: Annotated[float | None, _factor("1-hour Hs over recorded Hs", "--factor-1h")] = None,
    factor_3h: Annotated[float | None, _factor("3-hour Hs over recorded Hs", "--factor-3h")] = None,
    columns: Annotated[
        str | None,
        option(
            "The variables, as in hs,tp,u10; u10=NAME says which column is which. By default those "
            "of Hs, Tp, Tz, wind and current that cover the record.",
            metavar="A,B",
        ),
    ] = None,
    selection: o.Selected = o.SELECTION,
) -> None:
    """Make a design basis: return values, contours, months, sectors and load cases."""
    options = dict(locals())
    from voronoicontour.design.basis.result import basis_json
    from voronoicontour.jobs.basis.api import run_basis
    from voronoicontour.jobs.basis.request import YEARS, BasisRequest
    from voronoicontour.view.basis.chapters import describe_data, headline_table

    with console.reporting():
        options |= {
            "years": o.parse_repeated_numbers(years, "--years", "1,10,50") or YEARS,
            "values": o.parse_named_values(given, "--given"),
        }
        request = BasisRequest.of(options | selection)
        analysis, written = run_basis(data, request, output or [], console.progress_bar("Steps"))
        if as_json:
            console.say_json(basis_json(analysis))
        else:
            table = headline_table(analysis)
            console.say(f"{analysis.title}\n{describe_data(analysis)}\n{table.title}")
            upper = [h * (not i) for h, own in table.headings for i in range(len(own) or 1)]
            lower = [each.lower() for _, own in table.headings for each in own or [""]]
            console.say_table([upper, lower, *(list(map(str, row)) for row in table.rows)])
            for line in (table.note, *analysis.site.omitted):
                console.say(line)
            if not written:
                console.say("For the whole basis, add -o basis.html -o basis.xlsx.")
        console.say_written(written, as_json=as_json)
