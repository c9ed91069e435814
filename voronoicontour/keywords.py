"""Naming an option as its reader wrote it: a flag on the command line, and a keyword in Python.

Messages are written with flags, which cannot be mistaken for other words. Outside a command,
`for_reader` turns each into its keyword, with the value that follows it.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import get_args

from voronoicontour import choices

_IN_COMMAND = ContextVar("in_command", default=False)
_RENAMED = {"from": "start", "to": "end", "rao-select": "select", "rao-units": "units", "rao": "f"}
_SWITCHES = {"calibrate", "combined", "construction", "convex", "keep-suspect", "load-cases"}
_SWITCHES |= {"as-basis", "once", "raw", "severe", "steepness-cut"}
_NUMBERS = r"-?\d+(?:\.\d+)?(?:,-?\d+(?:\.\d+)?)*|LAT,LON|DEG|Z"
_DATE = r"\d{4}(?:[-T:]\d\d)*"
# What counts as a flag's value, and not as the next word of the sentence; otherwise numbers do.
_TEXTS = {
    "autocorrelation": "auto",
    "by": "|".join(get_args(choices.By)),
    "columns": r"'[^']+'|[^\s,=]+(?:[,=][^\s,=]*[^\s,=.])+",
    "correction": "|".join(get_args(choices.Correction)),
    "estimator": r"[a-z]+(?:-[a-z]+)*(?=[.,)])",
    "events": "|".join(get_args(choices.Events)),
    "from": _DATE,
    "method": "|".join(get_args(choices.Method)),
    "output": r"\w+\.\w+",
    "period": r"T[pze]|Tm01",
    "space": "|".join(get_args(choices.Space)),
    "station": "NAME",
    "tail": "|".join(get_args(choices.Tail)),
    "to": _DATE,
}
_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z\d]*(?:-[a-z\d]+)*)(?![\w-]|\.\w)")
# Some messages give a keyword beside the flag, where it is not that of `contour`.
_ASIDE = re.compile(r' \((?:\w+= in Python|period="\w+")\)')


@contextmanager
def in_command() -> Iterator[None]:
    """Keep the flags in this thread's messages."""
    token = _IN_COMMAND.set(True)
    try:
        yield
    finally:
        _IN_COMMAND.reset(token)


def spelt(python: str, command: str) -> str:
    """Return a remedy as its reader can use it, where it is more than a flag or a keyword."""
    return command if _IN_COMMAND.get() else python


def tail_option(tail: str) -> str:
    """Return how to ask for a record's tail: `contour` has an option, and the builders another."""
    other = "fit_model" if tail == "model" else f'estimator="{tail}"'
    return spelt(f"--tail {tail}, {other}", f"--tail {tail}")


def convex_option() -> str:
    return spelt("convex_contour(contour)", "its convex contour (--convex)")


def for_reader(message: str) -> str:
    """Return the message with keywords in place of flags, unless a command is running."""
    if _IN_COMMAND.get():
        return message
    first, *rest = _FLAG.split(_ASIDE.sub("", message))
    return first + "".join(map(_keyword, rest[::2], rest[1::2]))


def _keyword(flag: str, after: str) -> str:
    if flag == "repaired":
        return "assess(contour).repair" + after.replace(" FILE saves it", " has it", 1)
    keyword = _RENAMED.get(flag, flag.replace("-", "_"))
    if flag in _SWITCHES:
        return f"{keyword}=True{after}"
    if not (found := re.match(rf" ({_TEXTS.get(flag, _NUMBERS)})(?![\w-])", after)):
        return f"`{keyword}`{after}"
    value = f"({found[1].replace(',', ', ')})" if "," in found[1] else found[1]
    value = '"{}"'.format(found[1].strip("'")) if flag in _TEXTS else value
    return f"{keyword}={value}{after[found.end() :]}"
