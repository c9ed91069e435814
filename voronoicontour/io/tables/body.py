"""The rows of a text table, handed to pandas a block at a time and for the needed columns only."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO, Any

import numpy as np

from voronoicontour.arrays import Bools, Ints
from voronoicontour.errors import ContourError
from voronoicontour.io.files import decode
from voronoicontour.io.tables.columns import TruncatedError
from voronoicontour.io.tables.frame import Block, Frame
from voronoicontour.io.tables.header import STATISTIC
from voronoicontour.io.tables.layout import (
    PREAMBLE,
    WORDY_DATE,
    Layout,
    find_layout,
    later_half,
    split,
)

Opener = Callable[[], IO[bytes]]

# Large enough that pandas' start-up is lost in it, and small enough to cost no memory to speak of.
_BLOCK = 1 << 21
_HEAD = 1 << 18
# The commonest words for no value. Others are known too, but send their column the slower way.
_BLANKS = ["", "MM", "NaN", "nan", "NA", "N/A", "#N/A", "null"]


def plain_bytes(opener: Opener, source: str) -> Opener:
    """Return an opener of text whose lines end in a newline byte, as UTF-16's do not."""
    with opener() as stream:
        head = stream.read(4000)
        wide = head.count(0) > len(head) / 4 or head.startswith((b"\xff\xfe", b"\xfe\xff"))
        if not wide and (b"\n" in head or b"\r" not in head):
            return opener
        return partial(io.BytesIO, decode(head + stream.read(), source).encode())


def _text(data: bytes, source: str) -> str:
    return unicodedata.normalize("NFKC", decode(data, source))


def sample_lines(opener: Opener, source: str) -> tuple[list[str], list[str]]:
    """Return a file's first lines (all, if it is small), and some of its later half."""
    with opener() as stream:
        head = _text(stream.read(_HEAD) + stream.readline(), source).split("\n")
        if stream.tell() == (size := stream.seek(0, io.SEEK_END)):
            return head, later_half(head)
        sample = []
        for start in np.linspace(size // 2, size, 10, endpoint=False):
            stream.seek(int(start))
            sample += [stream.readline() for _ in range(21)][1:]
    return head[:-1], later_half(2 * _text(b"".join(sample), source).split("\n"))


def text_frame(
    opener: Opener, source: str, head: list[str], sample: list[str], separator: str | None
) -> Frame:
    """Find a text table's layout, and return a frame that reads its columns when they are asked."""
    layout = find_layout(head[:PREAMBLE], sample, source, separator)
    with opener() as stream:
        lines = 1 + sum(map(_line_ends, iter(partial(stream.read, _BLOCK), b"")))
        stream.seek(max(0, stream.tell() - 20_000))
        _refuse_cut(layout, stream.read().decode(errors="replace").split("\n")[1:], lines)
    start = len(layout.above)
    first = [layout.cells(line, n) for n, line in enumerate(head[start : start + 50], start + 1)]
    rows = [
        layout.columns(cells) for cells in first + [layout.cells(x, 0) for x in sample] if cells
    ]
    read = partial(_blocks, opener, layout)
    return Frame(source, layout.headers, layout.units, rows, lines, read, layout.above)


def _line_ends(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == 10))


def _refuse_cut(layout: Layout, lines: list[str], number: int) -> None:
    """Refuse a last line that has no end and stops where none of those before it does."""
    *before, last = [split(line, layout.separator) for line in lines[-31:]] or [[]]
    if len(before) < 5 or not any(last) or {len(row) for row in before} != {len(before[0])}:
        return
    forms = [[re.sub(r"\d", "0", cell) for cell in row] for row in (*before, last)]
    if not (last[0] and any(form[0].startswith(forms[-1][0]) for form in forms[:-1])):
        return
    decimals = [len(re.sub(r"^[^.]*", "", form[-1])) for form in forms]
    # Thirty rows with equally many decimals are no chance.
    clipped = len(before) == 30 and len(set(decimals[:-1])) == 1 and decimals[-1] < decimals[0]
    if len(last) < len(before[0]) or (clipped and forms[-1][-1].strip("-.").strip("0.") == ""):
        raise TruncatedError(
            f"{layout.source} stops in the middle of line {number:,} ({lines[-1][-40:]!r}), so it "
            "is cut short. Download it again, or remove that line if the rest is all you need."
        )


def _blocks(
    opener: Opener, layout: Layout, numbers: list[int], texts: list[int]
) -> Iterator[Block]:
    done = 0
    with opener() as stream:
        while data := stream.read(_BLOCK) + stream.readline():
            data = data.replace(b"\r\n", b"\n") if b"\r" in data else data
            if not data.isascii() or any(odd in data for odd in (b"\0", b"\r", b"\x1a")):
                data = _text(data, layout.source).encode()
            if layout.wordy:
                data = re.sub(WORDY_DATE.pattern.encode(), rb"\1-\2-\3", data)
            data += b"" if data.endswith(b"\n") else b"\n"
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 10)
            regular = _regular(data, ends, layout)
            regular[: max(0, len(layout.above) - done)] = False
            # Should pandas part the lines otherwise, over a stray quote, all are written anew.
            for trusted in (regular, np.zeros_like(regular)):
                block, tidy = _mend(data, ends, trusted, layout, done)
                if not len(block.lines) or _parse(tidy, block, layout, numbers, texts):
                    break
            else:
                raise ContourError(
                    f"{layout.source} is garbled after line {done + 1}. Save it again."
                )
            done += len(ends)
            yield block


def _regular(data: bytes, ends: Ints, layout: Layout) -> Bools:
    """Return the lines that have a cell for each column, and are no comment, total or header."""
    letters, starts = np.frombuffer(data, np.uint8), np.append(0, ends[:-1] + 1)
    spaced = layout.separator == " "
    if spaced:
        filled = letters > 32
        marks = np.flatnonzero(filled[:-1] > filled[1:]) + 1
    else:
        marks = np.flatnonzero(letters == ord(layout.separator))
    regular = np.ones(len(ends), dtype=bool)
    if b'"' in data:
        quotes = np.flatnonzero(letters == 34)
        before = np.searchsorted(quotes, starts)
        regular = (np.searchsorted(quotes, ends) - before) % 2 == 0
        marks = marks[
            (np.searchsorted(quotes, marks) - before[np.searchsorted(ends, marks)]) % 2 == 0
        ]
    passed = np.searchsorted(marks, ends, "right")
    extra = np.diff(passed, prepend=0) + (not spaced) - layout.width
    # Separators at the end of a line part no cells.
    more = np.flatnonzero((extra > 0) & (not spaced))
    extra[more[ends[more] - marks[passed[more] - extra[more]] == extra[more]]] = 0
    regular &= extra == 0
    if (letters[starts[regular]] - np.uint8(48) > 9).any():
        names = [re.escape(name) for name in layout.headers if name and layout.named]
        words = "|".join([*names, STATISTIC.pattern])
        aside = rf'\n(?=[ \t"]*(?:[#%/!]|(?:{words})(?![\w.-])|[ \t,;|"]*\n))'.encode()
        found = [match.start() for match in re.finditer(aside, b"\n" + data, re.I)]
        regular[np.searchsorted(starts, found)] = False
    return regular


def _mend(
    data: bytes, ends: Ints, regular: Bools, layout: Layout, done: int
) -> tuple[Block, bytes]:
    """Return a block without its values, and its text with each other line rewritten or removed."""
    pieces, position, kept, ragged, short = [], 0, regular.copy(), 0, 0
    for index in np.flatnonzero(~regular).tolist():
        start, end = ends[index - 1] + 1 if index else 0, ends[index]
        pieces.append(data[position:start])
        position = end + 1
        if done + index < len(layout.above):
            continue
        cells = layout.cells(data[start:end].decode(errors="replace"), done + index + 1)
        ragged += cells == []
        if cells:
            kept[index], short = True, short + (len(cells) < layout.width)
            cells = [cell.replace('"', "") for cell in cells] + [""] * (layout.width - len(cells))
            pieces.append(('"' + f'"{layout.separator}"'.join(cells) + '"\n').encode())
    block = Block({}, {}, done + 1 + np.flatnonzero(kept), ragged, short)
    return block, b"".join([*pieces, data[position:]])


def _parse(data: bytes, block: Block, layout: Layout, numbers: list[int], texts: list[int]) -> bool:
    """Fill in a block's columns, and return whether there was a row for each line."""
    import pandas as pd

    joined = [column for column in numbers if len(layout.groups[column]) > 1]
    written = {cell for column in (*texts, *joined) for cell in layout.groups[column]}
    cells = written | {layout.groups[column][0] for column in numbers}
    try:
        table = pd.read_csv(
            io.BytesIO(data),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            header=None,
            usecols=sorted(cells),
            dtype=dict.fromkeys(written, object),
            na_values=dict.fromkeys(cells - written, _BLANKS),
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            encoding_errors="replace",
        )
    except (ValueError, OverflowError, csv.Error):
        return False

    def column(index: int) -> Any:
        first, *rest = (table[cell].to_numpy() for cell in layout.groups[index])
        return sum((" " + each for each in rest), first)

    block.numbers.update({index: column(index) for index in numbers})
    block.texts.update({index: column(index) for index in texts})
    return len(table) == len(block.lines)
