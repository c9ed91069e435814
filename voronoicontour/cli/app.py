"""The `voronoicontour` command."""

import functools
import gc
import io
import os
import sys
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, cast

import typer

from voronoicontour.cli import basis, contour
from voronoicontour.cli.batch import batch
from voronoicontour.cli.check import check
from voronoicontour.cli.climate import climate
from voronoicontour.cli.conditions import conditions
from voronoicontour.cli.console import reporting
from voronoicontour.cli.fit import fit
from voronoicontour.cli.inspect import inspect
from voronoicontour.cli.models import models
from voronoicontour.cli.options import command_with_headings, parse_numbers
from voronoicontour.cli.response import response
from voronoicontour.cli.runs import runs
from voronoicontour.cli.spinner import STATUS
from voronoicontour.cli.view import view
from voronoicontour.io.writing import protect_inputs
from voronoicontour.json_types import JsonObject
from voronoicontour.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Plain help: importing rich to draw boxes would more than double the wait for it.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_NOT_INPUTS = ("output", "outputs", "repaired", "title")


def _as_command(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of its `selection`, and protect the files that it reads."""
    parameters = list((signature := Signature.from_callable(command)).parameters.values())
    shared: JsonObject = next((each.default for each in parameters if each.name == "selection"), {})
    flags = [
        Parameter(name, Parameter.POSITIONAL_OR_KEYWORD, default=default, annotation=kind)
        for name, (kind, default) in shared.items()
    ]
    parameters = [x for each in parameters for x in (flags if each.name == "selection" else [each])]

    @functools.wraps(command)
    def run(**arguments: object) -> None:
        if selection := {name: arguments.pop(name) for name in shared}:
            with reporting():
                at = parse_numbers(cast(str | None, selection.get("at")), "--at", "39,-10")
            arguments["selection"] = selection | {"at": at}
        with protect_inputs(value for name, value in arguments.items() if name not in _NOT_INPUTS):
            command(**arguments)

    # Typer reads both of these.
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


for module, grouped in ((contour, contour.contour), (basis, basis.basis)):
    kind = command_with_headings(module.GROUPS)
    app.command(cls=kind, epilog=module.EXAMPLES, short_help=grouped.__doc__)(_as_command(grouped))
for command in (climate, check, view, conditions, response, runs, models, inspect, fit, batch):
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(_as_command(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"voronoicontour {__version__}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", callback=_print_version, is_eager=True, help="Print the version."
)


@app.callback()
def _root(version: Annotated[bool, _VERSION] = False) -> None:
    """Environmental contours: the sea states that a structure must survive."""


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        # A summary must not fail over a × in a terminal or a pipe that lacks it.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # Imports make many lasting objects, which the collector would otherwise walk again and again.
    gc.set_threshold(200_000)
    # The matrix products are small, and waking threads for each costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    STATUS.start()
    try:
        app(prog_name="voronoicontour")
    finally:
        STATUS.stop()
        gc.freeze()
