"""The package's exception and warning, and helpers that word their messages."""

import difflib
import importlib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType, ModuleType

from voronoicontour.keywords import for_reader

_PACKAGE = os.path.dirname(__file__) + os.sep


class ContourError(ValueError):
    """Bad input, or a computation that could not be completed; the message gives the remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(for_reader(each) if isinstance(each, str) else each for each in args))


class ContourWarning(UserWarning):
    """A result was produced, but it may be unreliable."""


_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list, for a caller that will report them itself."""
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Issue a `ContourWarning` that points at the user's own line."""
    if (collected := _COLLECTED.get()) is not None:
        collected += [] if message in collected else [message]
        return
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(for_reader(message), ContourWarning, stacklevel=level)


def join_words(words: Sequence[str]) -> str:
    """Return "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str, plural: str = "s") -> str:
    """Return "1 hole" or "1,200 holes"."""
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known word, or "" if none is near."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(str(word)[:100].lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean {by_lower[near[0]]!r}?" if near else ""


def check_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a value that is not among the choices, and list them."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise ContourError(
            f"Unknown {what} {value!r}.{suggestion(value, known)} Choose from: {', '.join(known)}."
        )


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ContourError(
            f"{purpose} needs the package {module.partition('.')[0]}. Install the '{extra}' "
            f'extra: pip install ".[{extra}]" in the voronoicontour checkout.'
        ) from error
