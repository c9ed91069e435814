"""Text tables: a small one whole and as it is written, and a long one a block at a time.

Of a long one, pandas parses only the columns that are needed.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import IO

import numpy as np

from voronoicontour.arrays import Bools, Ints
from voronoicontour.errors import ContourError
from voronoicontour.io.files import decode, is_workbook
from voronoicontour.io.tables.cells import SPELLED_DATE
from voronoicontour.io.tables.columns import TruncatedError
from voronoicontour.io.tables.frame import TEXT_TYPE, Block, Frame
from voronoicontour.io.tables.layout import (
    PREAMBLE,
    STATISTIC,
    Layout,
    find_layout,
    later_half,
    split,
)
from voronoicontour.io.tables.workbook import worksheets

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
# Large enough that pandas' start-up is lost in it, and small enough to cost no memory to speak of.
_BLOCK = 1 << 21
_HEAD = 1 << 18
# The commonest words for no value. Others are known too, but send their column the slower way.
_BLANKS = ["", "MM", "NaN", "nan", "NA", "N/A", "#N/A", "null"]


@dataclass(frozen=True, eq=False)
class Table:
    """Rows of equal length. `lines` numbers them as in the file; `ragged` are those left out."""

    source: str
    headers: list[str]
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    lines: list[int]
    ragged: list[int]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]


def parse_text(text: str, source: str, separator: str | None = None) -> Table:
    """Split delimited or space-aligned text into a table."""
    lines = unicodedata.normalize("NFKC", text).split("\n")
    layout = find_layout(lines[:PREAMBLE], later_half(lines), source, separator)
    body = {n: layout.cells(lines[n - 1], n) for n in range(len(layout.above) + 1, len(lines) + 1)}
    rows = {n: layout.columns(cells) for n, cells in body.items() if cells}
    ragged = [n for n, cells in body.items() if cells == []]
    return Table(
        source, layout.headers, layout.names, layout.units, [*rows.values()], [*rows], ragged
    )


def open_tables(name: str, data: bytes) -> list[Callable[[], Table]]:
    """Return a reader for the small table of a text file, or for each sheet of a workbook."""
    if not is_workbook(data):
        return [lambda: parse_text(decode(data, name), name)]
    return [partial(parse_text, text, title, "\t") for title, text in worksheets(name, data)]


def plain_bytes(opener: Opener, source: str) -> Opener:
    """Return an opener of text whose lines end in a newline byte, as UTF-16's do not."""
    with opener() as stream:
        head = stream.read(4000)
        wide = head.count(0) > len(head) / 4 or head.startswith((b"\xff\xfe", b"\xfe\xff"))
        if not wide and (b"\n" in head or b"\r" not in head):
            return opener
        return partial(io.BytesIO, decode(head + stream.read(), source).encode())


def _normalised_text(data: bytes, source: str) -> str:
    return unicodedata.normalize("NFKC", decode(data, source))


def sample_lines(opener: Opener, source: str) -> tuple[list[str], list[str]]:
    """Return a file's first lines (all, if it is small), and some of its later half."""
    with opener() as stream:
        head = _normalised_text(stream.read(_HEAD) + stream.readline(), source).split("\n")
        if stream.tell() == (size := stream.seek(0, io.SEEK_END)):
            return head, later_half(head)
        sample = []
        for start in np.linspace(size // 2, size, 10, endpoint=False):
            stream.seek(int(start))
            sample += [stream.readline() for _ in range(21)][1:]
    return head[:-1], later_half(2 * _normalised_text(b"".join(sample), source).split("\n"))


def text_frame(
    opener: Opener, source: str, head: list[str], sample: list[str], separator: str | None
) -> Frame:
    """Find a text table's layout, and return a frame that reads its columns when they are asked."""
    layout = find_layout(head[:PREAMBLE], sample, source, separator)
    with opener() as stream:
        lines = 1 + sum(map(_count_newlines, iter(partial(stream.read, _BLOCK), b"")))
        stream.seek(max(0, stream.tell() - 20_000))
        _refuse_truncated(layout, stream.read().decode(errors="replace").split("\n")[1:], lines)
    start = len(layout.above)
    first = [layout.cells(line, n) for n, line in enumerate(head[start : start + 50], start + 1)]
    later = [layout.cells(line, 0) for line in sample]
    rows = [layout.columns(cells) for cells in first + later if cells]
    read = partial(_read_blocks, opener, layout)
    return Frame(source, layout.headers, layout.units, rows, lines, read, layout.above)


def _count_newlines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))


def _refuse_truncated(layout: Layout, lines: list[str], number: int) -> None:
    """Refuse an unterminated last line with fewer cells or decimals than those before it."""
    *before, last = [split(line, layout.separator) for line in lines[-31:]] or [[]]
    if len(before) < 5 or not any(last) or {len(row) for row in before} != {len(before[0])}:
        return
    forms = [[re.sub(r"\d", "0", cell) for cell in row] for row in (*before, last)]
    if not (last[0] and any(form[0].startswith(forms[-1][0]) for form in forms[:-1])):
        return
    decimals = [len(re.sub(r"^[^.]*", "", form[-1])) for form in forms]
    # After thirty rows with equally many decimals, fewer mean a number cut short.
    clipped = len(before) == 30 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
    if len(last) < len(before[0]) or (clipped and forms[-1][-1].strip("-.").strip("0.") == ""):
        raise TruncatedError(
            f"{layout.source} stops in the middle of line {number:,} ({lines[-1][-40:]!r}), so it "
            "is cut short. Download it again, or remove that line if the rest is all you need."
        )


def _read_blocks(
    opener: Opener, layout: Layout, numbers: list[int], texts: list[int]
) -> Iterator[Block]:
    lines_read = 0
    with opener() as stream:
        while data := stream.read(_BLOCK) + stream.readline():
            data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
            if not data.isascii() or any(odd in data for odd in (b"\0", b"\r", b"\x1a")):
                data = _normalised_text(data, layout.source).encode()
            if layout.spelled_months:
                data = re.sub(SPELLED_DATE.pattern.encode(), rb"\1-\2-\3", data)
            data += b"" if data.endswith(b"\n") else b"\n"
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 10)
            regular = _regular_lines(data, ends, layout)
            regular[: max(0, len(layout.above) - lines_read)] = False
            # If a stray quote makes pandas count other lines, retry with every line rewritten.
            for trusted in (regular, np.zeros_like(regular)):
                block, tidy = _rewrite_irregular(data, ends, trusted, layout, lines_read)
                if not len(block.lines) or _parse_block(tidy, block, layout, numbers, texts):
                    break
            else:
                message = f"{layout.source} is garbled after line {lines_read + 1}. Save it again."
                raise ContourError(message)
            lines_read += len(ends)
            yield block


def _regular_lines(data: bytes, ends: Ints, layout: Layout) -> Bools:
    """Return the lines that have a cell for each column, and are no comment, total or header."""
    octets, starts = np.frombuffer(data, np.uint8), np.append(0, ends[:-1] + 1)
    spaced = layout.separator == " "
    if spaced:
        filled = octets > 32
        marks = np.flatnonzero(filled[:-1] > filled[1:]) + 1
    else:
        marks = np.flatnonzero(octets == ord(layout.separator))
    regular = np.ones(len(ends), dtype=bool)
    if b'"' in data:
        quotes = np.flatnonzero(octets == 34)
        before = np.searchsorted(quotes, starts)
        regular = (np.searchsorted(quotes, ends) - before) % 2 == 0
        quotes_before = np.searchsorted(quotes, marks) - before[np.searchsorted(ends, marks)]
        marks = marks[quotes_before % 2 == 0]
    marks_so_far = np.searchsorted(marks, ends, "right")
    extra = np.diff(marks_so_far, prepend=0) + (not spaced) - layout.width
    # Separators at the end of a line add no cells.
    more = np.flatnonzero((extra > 0) & (not spaced))
    extra[more[ends[more] - marks[marks_so_far[more] - extra[more]] == extra[more]]] = 0
    regular &= extra == 0
    if (octets[starts[regular]] - np.uint8(48) > 9).any():
        names = [re.escape(name) for name in layout.headers if name and layout.named]
        words = "|".join([*names, STATISTIC.pattern])
        aside = rf'\n(?=[ \t"]*(?:[#%/!]|(?:{words})(?![\w.-])|[ \t,;|"]*\n))'.encode()
        found = [match.start() for match in re.finditer(aside, b"\n" + data, re.I)]
        regular[np.searchsorted(starts, found)] = False
    return regular


def _rewrite_irregular(
    data: bytes, ends: Ints, regular: Bools, layout: Layout, lines_read: int
) -> tuple[Block, bytes]:
    """Return a block without its values, and its text with each other line rewritten or removed."""
    pieces, position, kept, ragged, short = [], 0, regular.copy(), 0, 0
    for index in np.flatnonzero(~regular).tolist():
        start, end = ends[index - 1] + 1 if index else 0, ends[index]
        pieces.append(data[position:start])
        position = end + 1
        if lines_read + index < len(layout.above):
            continue
        cells = layout.cells(data[start:end].decode(errors="replace"), lines_read + index + 1)
        ragged += cells == []
        if cells:
            kept[index], short = True, short + (len(cells) < layout.width)
            cells = [cell.replace('"', "") for cell in cells] + [""] * (layout.width - len(cells))
            pieces.append(('"' + f'"{layout.separator}"'.join(cells) + '"\n').encode())
    block = Block({}, {}, lines_read + 1 + np.flatnonzero(kept), ragged, short)
    return block, b"".join([*pieces, data[position:]])


def _parse_block(
    data: bytes, block: Block, layout: Layout, numbers: list[int], texts: list[int]
) -> bool:
    """Fill in a block's columns, and return whether there was a row for each line."""
    import pandas as pd

    cells = {cell for column in (*texts, *numbers) for cell in layout.groups[column]}
    joined = {cell for group in layout.groups if len(group) > 1 for cell in group} & cells
    # Bytes parse in half the time of Python's strings, but can be neither joined nor numbers.
    written: dict[int, object] = {
        layout.groups[column][0]: object if column in numbers else TEXT_TYPE for column in texts
    }
    written |= dict.fromkeys(joined, object)
    try:
        table = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            header=None,
            usecols=sorted(cells),
            dtype=written,
            na_values=dict.fromkeys(cells - set(written), _BLANKS),
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            encoding_errors="replace",
        )
    except (ValueError, OverflowError, csv.Error):
        return False

    def column(index: int) -> np.ndarray:
        first, *rest = (table[cell].to_numpy() for cell in layout.groups[index])
        return sum((" " + each for each in rest), first)

    block.numbers.update({index: column(index) for index in numbers})
    block.texts.update({index: column(index) for index in texts})
    return len(table) == len(block.lines)
