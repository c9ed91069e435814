"""The `runs` command, which plans a simulator's runs and takes their results back."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument, option


def runs(
    source: Annotated[
        list[str],
        argument(
            "SOURCE",
            "A model, data files, a .climate, a contour's .json, or a table of sea states and "
            "their counts.",
        ),
    ],
    years: Annotated[float, option("Return period of the response, in years.", metavar="T")],
    count: Annotated[
        int, option("Number of sea states to propose (default: 20).", "--next", metavar="N")
    ] = 20,
    results: Annotated[
        str | None,
        option(
            "Table of all runs so far. Each row has a sea state and the largest response in one "
            "block of simulated time.",
            metavar="FILE",
        ),
    ] = None,
    response: Annotated[
        str | None, option("The results' column of maxima, if there are several.", metavar="NAME")
    ] = None,
    block_minutes: Annotated[
        float | None,
        option(
            "Length in minutes of the block behind each maximum; by default a whole sea state.",
            metavar="M",
        ),
    ] = None,
    state_hours: o.StateHours = None,
    columns: o.Columns = None,
    selection: o.Selected = o.SELECTION,
    hub_height: o.HubHeight = None,
    wind_height: o.WindHeight = None,
    shear: o.Shear = None,
    seed: o.Seed = 0,
    output: Annotated[o.Paths, o.outputs("csv or xlsx (next states); png, svg or pdf")] = None,
    as_json: o.Json = False,
) -> None:
    """Choose sea states for your simulator, and find the long-term response from its results."""
    from voronoicontour.design.runs.plan import plan_summary
    from voronoicontour.io.result_tables import TABLE_ENDINGS
    from voronoicontour.jobs.runs import plan_runs

    with console.reporting() as warnings:
        plan = plan_runs(
            source,
            years=years,
            next=count,
            results=results,
            response=response,
            block_minutes=block_minutes,
            seed=seed,
            state_hours=state_hours,
            columns=columns,
            hub_height=hub_height,
            wind_height=wind_height,
            shear=shear,
            output=output,
            **selection,
        )
        paths = output or []
        if as_json:
            console.say_json(plan.to_json() | {"warnings": warnings})
        else:
            console.say_summary(plan_summary(plan))
            if len(plan.next) and not any(path.suffix.lower() in TABLE_ENDINGS for path in paths):
                cells = [[f"{value:g}" for value in row] for row in plan.next.to_numpy()]
                console.say_table([list(plan.next.columns), *cells])
        console.say_written(paths, as_json=as_json)
