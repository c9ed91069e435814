"""`Frame`: a table of raw cells, whose columns are read lazily and several in one pass."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats, Ints
from voronoicontour.io.tables.cells import parse_numbers
from voronoicontour.naming import split_unit

# Cells as UTF-8.
Texts = NDArray[np.bytes_]
# No date or station name is longer, and one stray line must not widen a whole column.
TEXT_TYPE = "S64"


@dataclass(frozen=True, eq=False)
class Block:
    """Some rows of the columns asked for, and their line numbers.

    `ragged` counts the lines left out for the wrong number of cells; `short`, those padded.
    """

    numbers: dict[int, np.ndarray]
    texts: dict[int, np.ndarray]
    lines: Ints
    ragged: int = 0
    short: int = 0


@dataclass(eq=False)
class Cells:
    """A column: plain numbers, and for the other rows a code into the distinct `words`."""

    numbers: Floats
    codes: Ints | None = None
    # For each word, its code and the first line that has it.
    words: dict[str, tuple[int, int]] = field(default_factory=dict)

    def add(self, rows: slice, values: np.ndarray, lines: Ints) -> None:
        if values.dtype.kind in "fiu":
            self.numbers[rows] = np.where(np.isfinite(values), values, np.nan)
            return
        import pandas as pd

        if self.codes is None:
            self.codes = np.full(len(self.numbers), -1, dtype=np.int32)
        local, words = pd.factorize(values)
        codes, firsts = np.unique(local, return_index=True)
        known = [
            self.words.setdefault(str(word).strip(), (len(self.words), int(line)))[0]
            for word, line in zip(words, lines[firsts[codes >= 0]], strict=True)
        ]
        self.numbers[rows], self.codes[rows] = np.nan, np.array([*known, -1])[local]

    def expand(self, by_word: Iterable[float]) -> Floats:
        """Return a value a row: its number, or else the entry of `by_word` for its word."""
        if self.codes is None:
            return self.numbers
        return np.where(self.codes < 0, self.numbers, np.array([*by_word, np.nan])[self.codes])

    @property
    def values(self) -> Floats:
        return self.expand(parse_numbers(list(self.words))[0])


@dataclass(eq=False)
class Frame:
    """Named columns. `sample` holds some rows as text, the first ones first; `above` any preamble.

    `blocks` reads the given columns as numbers and as text, in one pass of at most `max_rows` rows.
    """

    source: str
    headers: list[str]
    units: list[str]
    sample: list[list[str]]
    max_rows: int
    blocks: Callable[[list[int], list[int]], Iterator[Block]]
    above: list[str] = field(default_factory=list)
    ragged: int = 0
    short: int = 0
    _numbers: dict[int, Cells] = field(default_factory=dict)
    _texts: dict[int, Texts] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names = [split_unit(header)[0] for header in self.headers]

    def examples(self, column: int) -> list[str]:
        return [row[column] for row in self.sample]

    def load(self, numbers: Iterable[int] = (), texts: Iterable[int] = ()) -> None:
        """Read those of the columns that are not yet read."""
        cells = {i: Cells(np.empty(self.max_rows)) for i in set(numbers) - set(self._numbers)}
        written = {i: np.zeros(self.max_rows, "S1") for i in set(texts) - set(self._texts)}
        if not (cells or written):
            return
        count = self.ragged = self.short = 0
        for block in self.blocks(list(cells), list(written)):
            rows = slice(count, count := count + len(block.lines))
            self.ragged, self.short = self.ragged + block.ragged, self.short + block.short
            if count > self.max_rows:
                # Lines that end in a bare carriage return were not counted.
                self.max_rows = 2 * count
                return self.load(cells, written)
            for index, values in block.numbers.items():
                cells[index].add(rows, values, block.lines)
            for index, values in block.texts.items():
                text = _encode_texts(values)
                if text.itemsize > written[index].itemsize:
                    written[index] = written[index].astype(text.dtype)
                written[index][rows] = text
        for index, each in cells.items():
            codes = None if each.codes is None else each.codes[:count]
            self._numbers[index] = Cells(each.numbers[:count], codes, each.words)
        self._texts |= {index: each[:count] for index, each in written.items()}

    def cells(self, column: int) -> Cells:
        self.load(numbers=[column])
        return self._numbers[column]

    def texts(self, column: int) -> Texts:
        self.load(texts=[column])
        return self._texts[column]

    def forget(self, columns: Iterable[int]) -> None:
        """Free the memory of columns that have been used."""
        for column in columns:
            self._numbers.pop(column, None)
            self._texts.pop(column, None)


def _encode_texts(values: np.ndarray) -> Texts:
    if values.dtype.kind == "M":
        return (values + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("S19")
    try:
        text = values.astype(TEXT_TYPE, copy=False)
    except (ValueError, TypeError):
        text = np.array([str(each).encode(errors="replace") for each in values], TEXT_TYPE)
    text = np.strings.strip(text)
    return text.astype(f"S{np.strings.str_len(text).max(initial=1)}")


def array_frame(
    source: str, arrays: Mapping[str, np.ndarray], units: Mapping[str, str] | None = None
) -> Frame:
    """Return a frame of columns that are already in memory."""
    columns = list(arrays.values())
    count = len(columns[0]) if columns else 0

    def blocks(numbers: list[int], texts: list[int]) -> Iterator[Block]:
        lines = np.arange(1, count + 1)
        yield Block({i: columns[i] for i in numbers}, {i: columns[i] for i in texts}, lines)

    firsts = [[x.decode(errors="replace") for x in _encode_texts(each[:50])] for each in columns]
    known = [(units or {}).get(name) or split_unit(name)[1] for name in arrays]
    sample = [list(row) for row in zip(*firsts, strict=True)]
    return Frame(source, list(arrays), known, sample, count, blocks)
