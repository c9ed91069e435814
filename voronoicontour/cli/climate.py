"""The `climate` command, which fits a site once."""

from pathlib import Path
from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import option


def climate(
    data: o.DataFiles,
    output: Annotated[
        Path | None, option("The .climate file to write.", "--output", "-o", metavar="FILE")
    ] = None,
    years: Annotated[
        list[str] | None, option("Return periods to print (default: 1,10,50,100).", metavar="Y")
    ] = None,
    events: Annotated[
        str, option("What they count: storms (the default) or states.", metavar="KIND")
    ] = "storms",
    columns: Annotated[
        str | None,
        option(
            "The variables, as in hs,tp,u10, which become every command's default. By default "
            "those of Hs, Tp, Tz, wind and current that the data have.",
            metavar="A,B",
        ),
    ] = None,
    selection: o.Selected = o.SELECTION,
    hub_height: o.HubHeight = None,
    wind_height: o.WindHeight = None,
    shear: o.Shear = None,
    as_json: o.Json = False,
) -> None:
    """Fit a site once and print its return values. Every command takes the saved file as data."""
    hub: o.Selected = {"hub_height": hub_height, "wind_height": wind_height, "shear": shear}
    from voronoicontour.climate.climate import climate_summary
    from voronoicontour.climate.resampling import CONFIDENCE
    from voronoicontour.contours.summary import number, with_unit
    from voronoicontour.io.climate_file import CLIMATE_ENDING
    from voronoicontour.jobs.climate import fit_climate
    from voronoicontour.jobs.save import check_outputs, save

    with console.reporting() as warnings:
        paths = check_outputs([output] if output else [], [CLIMATE_ENDING])
        periods = o.parse_repeated_numbers(years, "--years", "1,10,50") or (1, 10, 50, 100)
        fitted = fit_climate(data, columns=columns, **selection | hub)
        table = fitted.return_values(periods, events=events, confidence=CONFIDENCE)  # type: ignore[arg-type]
        for path in paths:
            save(fitted, path)
        units = dict(zip(fitted.names, fitted.units, strict=True))
        if as_json:
            values = table.reset_index().to_dict("records")
            console.say_json(
                {"units": units, "events": events, "return_values": values, "warnings": warnings}
            )
        else:
            rows = [["Years", *(with_unit(*each) for each in units.items())]]
            for period, row in table.iterrows():
                cells = (
                    [number(row[name + end]) for end in ("", "_low", "_high")] for name in units
                )
                rows.append([f"{period:g}", *("{} ({} to {})".format(*each) for each in cells)])
            title = f"Return values by {events}, with {100 * CONFIDENCE:g} % intervals"
            note = "Each is one variable's own, from all its rows; they do not occur together."
            console.say_titled_table(title, rows, [note, ""])
            console.say_summary(climate_summary(fitted))
        console.say_written(paths, as_json=as_json)
