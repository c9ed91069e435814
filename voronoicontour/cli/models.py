"""The `models` command, which lists the catalogue."""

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
        entries, rows = [], [["Name", "Variables", "Hours", "Description"]]
        for each in catalogue_names():
            table = parse_table(catalogue_text(each))
            names = table.get("components") or [variable["name"] for variable in table["variables"]]
            hours, text = table.get("state_hours"), table["description"]
            entries.append(
                {"name": each, "variables": names, "state_hours": hours, "description": text}
            )
            rows.append([each, ", ".join(names), str(hours or "-"), text])
        if as_json:
            console.say_json(entries)
        else:
            console.say_table(rows)
