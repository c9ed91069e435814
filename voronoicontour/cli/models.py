"""The command that lists the catalogue."""

from typing import Annotated

from voronoicontour.cli import console
from voronoicontour.cli import options as o
from voronoicontour.cli.options import argument


def models(
    name: Annotated[str | None, argument("NAME", "Print this model's file, as a template.")] = None,
    as_json: o.Json = False,
) -> None:
    """List the catalogue of models, or print one."""
    from voronoicontour.models.model_table import catalogue_names, catalogue_text, parse_table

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
