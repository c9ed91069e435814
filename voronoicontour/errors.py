"""The package's exception and warning, and helpers that word their messages."""

import difflib
import importlib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from types import FrameType, ModuleType
from typing import Self

from voronoicontour.keywords import for_reader

_PACKAGE = os.path.dirname(__file__) + os.sep


class ContourError(ValueError):
    """Bad input, or a computation that could not be completed; the message gives the remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*(for_reader(each) if isinstance(each, str) else each for each in args))


class Severity(IntEnum):
    """How much a warning bears on a design, gravest first."""

    WRONG = 0  # the result is known to be wrong
    SUSPECT = 1  # what it was made from may be wrong
    UNCERTAIN = 2
    NOTICE = 3  # how the job was done


# A report folds together the warnings of one kind on several contours.
_KINDS = {
    Severity.WRONG: "invalid loops ridge contradicted disagreement impossible",
    Severity.SUSPECT: "data seasons fit unconverged long-period angle negative response runs",
    Severity.UNCERTAIN: "short extrapolation noise resamples hollow coarse",
    Severity.NOTICE: "assumed unused fallback cases output",
}
SEVERITIES = {kind: severity for severity, kinds in _KINDS.items() for kind in kinds.split()}


class Caution(str):
    """A warning as a value: its words, its kind, and the contours or subsets that it is about.

    It is a string, "subject: text", since results list their warnings as strings.
    """

    kind: str
    text: str
    subjects: tuple[str, ...]
    severity: Severity

    def __new__(cls, kind: str, text: str, subjects: tuple[str, ...] = ()) -> Self:
        self = super().__new__(cls, ": ".join([*subjects, text]))
        self.kind, self.text, self.subjects, self.severity = kind, text, subjects, SEVERITIES[kind]
        return self

    def __getnewargs__(self) -> tuple[str, str, tuple[str, ...]]:  # type: ignore[override]
        return self.kind, self.text, self.subjects

    def about(self, subject: str) -> "Caution":
        """Return the same warning, said of a named contour or subset."""
        return Caution(self.kind, self.text, (subject, *self.subjects))


class ContourWarning(UserWarning):
    """A result was produced, but it may be unreliable.

    Attributes
    ----------
    kind : str
        What it is about, such as "data", "short" or "contradicted".
    severity : int
        0 if the result is known to be wrong, 1 if what it was made from may be, 2 if it is
        uncertain, and 3 for a notice of how the job was done.
    """

    kind: str = "output"
    severity: int = Severity.NOTICE


_COLLECTED: ContextVar[list[Caution] | None] = ContextVar("collected", default=None)


@contextmanager
def collect_warnings() -> Iterator[list[Caution]]:
    """Gather this thread's warnings in a list, for a caller that will report them itself."""
    cautions: list[Caution] = []
    token = _COLLECTED.set(cautions)
    try:
        yield cautions
    finally:
        _COLLECTED.reset(token)


def warn(kind: str, text: str) -> None:
    """Issue a `ContourWarning` of one of the kinds in `SEVERITIES`."""
    warn_of([Caution(kind, text)])


def warn_of(cautions: Iterable[Caution]) -> None:
    """Issue each once, as a `ContourWarning` that points at the user's own line."""
    for each in dict.fromkeys(cautions):
        if (collected := _COLLECTED.get()) is not None:
            collected += [] if each in collected else [each]
            continue
        level = 1
        frame: FrameType | None = inspect.currentframe()
        while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
            frame, level = frame.f_back, level + 1
        warning = ContourWarning(for_reader(each))
        warning.kind, warning.severity = each.kind, each.severity
        warnings.warn(warning, stacklevel=level)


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
