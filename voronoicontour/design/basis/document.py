"""A document as plain data, from which both a page and a workbook are written."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Number:
    """A value with the decimal places to show, and a mark after it that a note explains."""

    value: float
    places: int
    mark: str = ""

    @property
    def rounded(self) -> float:
        return round(float(self.value), self.places) + 0.0

    def __str__(self) -> str:
        return f"{self.rounded:,.{self.places}f}{self.mark}"


Cell: TypeAlias = str | Number
# A heading that spans some columns, and their own headings; either may be empty.
Heading: TypeAlias = tuple[str, list[str]]


@dataclass(frozen=True)
class Table:
    """With `words`, its cells are sentences; with `total`, its last row sums up the others."""

    title: str
    headings: list[Heading]
    rows: list[list[Cell]]
    note: str = ""
    words: bool = False
    total: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "note", self.note.strip())


@dataclass(frozen=True)
class Picture:
    """A figure, drawn as SVG only when it is needed, and the numbers that it shows."""

    title: str
    draw: Callable[[], bytes]
    numbers: Table | None = None


@dataclass(frozen=True)
class Text:
    """A `kind` of "paragraph", "heading", "item" of a list, "warning", "equation" or "code"."""

    words: str
    kind: str = "paragraph"


Block: TypeAlias = Table | Picture | Text


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: list[Block]


@dataclass(frozen=True)
class Document:
    """`front` is the title page's content. Tables and pictures are numbered within each chapter."""

    title: str
    front: list[Block]
    chapters: list[Chapter]


def numbered(chapter: Chapter, number: int) -> list[tuple[str, Block]]:
    """Return each block with its label, such as "Table 2.1" or "2.3"; most text has none."""
    counts = dict.fromkeys(("Table ", "Figure ", ""), 0)
    found: list[tuple[str, Block]] = []
    for block in chapter.blocks:
        if isinstance(block, Text) and block.kind != "heading":
            found.append(("", block))
            continue
        kind = {Table: "Table ", Picture: "Figure ", Text: ""}[type(block)]
        counts[kind] += 1
        found.append((f"{kind}{number}.{counts[kind]}", block))
    return found
