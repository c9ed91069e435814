"""Help that lists a long command's options under headings."""

from collections.abc import Mapping
from typing import Any

from typer.core import TyperCommand


def grouped(groups: Mapping[str, str]) -> type[TyperCommand]:
    """Return a kind of command whose help starts each heading at the parameter that it names."""
    starts = {name: heading for heading, name in groups.items()}

    class Grouped(TyperCommand):
        def format_options(self, ctx: Any, formatter: Any) -> None:
            sections: dict[str, list[tuple[str, str]]] = {}
            heading = "Arguments"
            for parameter in self.get_params(ctx):
                heading = (starts | {"help": "Help"}).get(str(parameter.name), heading)
                if entry := parameter.get_help_record(ctx):
                    sections.setdefault(heading, []).append(entry)
            for heading, entries in sections.items():
                with formatter.section(heading):
                    formatter.write_dl(entries)

    return Grouped
