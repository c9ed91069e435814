"""Printing: summaries to standard output; warnings, errors and progress to standard error."""

import json
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from voronoicontour.cli.spinner import STATUS
from voronoicontour.errors import Caution, ContourError, collect_warnings
from voronoicontour.keywords import in_command

if TYPE_CHECKING:
    from voronoicontour.summary import Summary


def _strip_controls(text: str) -> str:
    """Keep control characters in a file's text from steering the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def say(text: str) -> None:
    """Print text whole: a table or a model file that the stream cannot encode goes as UTF-8."""
    STATUS.stop()
    text = _strip_controls(text)
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        sys.stdout.flush()
        sys.stdout.buffer.write(f"{text}\n".encode(errors="replace"))
    else:
        print(text)


def _line_width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else 10_000


def say_titled_table(title: str, rows: list[list[str]], footnotes: Iterable[str]) -> None:
    """Print a table between its title and its footnotes, which wrap if a person is watching."""
    wrap = partial(textwrap.fill, width=_line_width(), break_on_hyphens=False)
    STATUS.stop()
    print(wrap(_strip_controls(title)))
    say_table(rows)
    for line in footnotes:
        print(wrap(_strip_controls(line)))


def say_summary(summary: "Summary") -> None:
    """Print a summary, wrapped under its labels if a person is watching."""
    STATUS.stop()
    width = _line_width()
    indent = " " * (4 + max((len(label) for label, _ in summary.rows), default=0))
    title, *lines = _strip_controls(summary.text()).split("\n")
    print(textwrap.fill(title, width))
    width = max(width, len(indent) + 20)
    for line in lines:
        print(textwrap.fill(line, width, subsequent_indent=indent, break_on_hyphens=False))


def say_table(rows: list[list[str]]) -> None:
    """Print rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def say_json(document: object) -> None:
    STATUS.stop()
    print(json.dumps(document, indent=1))


def say_written(paths: Iterable[Path], *, as_json: bool) -> None:
    STATUS.stop()
    if names := ", ".join(map(str, paths)):
        print(_strip_controls(f"Wrote {names}"), file=sys.stderr if as_json else sys.stdout)


def command_line() -> str:
    """Return the command as typed, for a report."""
    return shlex.join(["voronoicontour", *sys.argv[1:]])


@contextmanager
def reporting() -> Iterator[list[Caution]]:
    """Run a command: its warnings follow its output, and bad input is one message and status 2."""
    with in_command(), collect_warnings() as warnings:
        try:
            yield warnings
        except (ContourError, MemoryError) as error:
            STATUS.stop()
            no_memory = "There is not enough memory. Use fewer directions, samples or rows."
            text = str(error) if isinstance(error, ContourError) else no_memory
            print(_strip_controls(f"Error: {text}"), file=sys.stderr)
            raise typer.Exit(2) from None
        STATUS.stop()
        sys.stdout.flush()
        for message in warnings:
            print(_strip_controls(f"Warning: {message}"), file=sys.stderr)


def progress_bar(what: str) -> Callable[[int, int], None]:
    """Return a function of (done, total): a bar on a terminal, a line each tenth in a log."""
    return partial(STATUS.count, what)
