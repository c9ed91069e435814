"""What the text of a cell holds."""

import re
from collections.abc import Sequence

import numpy as np

from voronoicontour.arrays import Floats

_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d{3})*[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_BLANK = re.compile(
    r"|-+|—|\.|\*+|\?|mm|nan?|n/a|#n/a|n\.a\.|null|none|nil|missing|[-+]?inf|#[\w/]+[!?]", re.I
)
_MOMENT = re.compile(
    r"(\w{3,9},? )?(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|\d{1,2}:\d\d|\d{8}[T _]\d|\d\d?, \d{4})"
)
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": "", "\u202f": "", "'": "", "d": "e", "D": "e"}
)


def is_number(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMBER.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether the cell is empty or a word for a missing value."""
    return bool(_BLANK.fullmatch(cell))


def is_moment(cell: str) -> bool:
    """Whether the cell starts like a date or a clock time."""
    return bool(_MOMENT.match(cell)) and not is_number(cell)


def parse_numbers(cells: Sequence[str]) -> tuple[Floats, list[int], bool]:
    """Return the numbers (NaN where none), the rows of unreadable text, and if commas were decimal.

    A comma is a decimal one unless the same column shows that it groups thousands.
    """
    try:
        if "_" not in "".join(cells):
            values = np.array(cells, dtype=float)
            return np.where(np.isfinite(values), values, np.nan), [], False
    except ValueError:
        pass
    texts = {cell: cell.translate(_SIGNS) for cell in set(cells) if not is_blank(cell)}
    commas = [text for text in texts.values() if "," in text and is_number(text)]
    grouping = any("." in text and is_number(text) for text in texts.values()) and all(
        re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) for text in commas
    )
    numbers = {}
    for cell, text in texts.items():
        if "," in text:
            text = text.replace(",", "") if grouping else text.replace(".", "").replace(",", ".")
        if is_number(text) and text.count(".") <= 1 and np.isfinite(float(text)):
            numbers[cell] = float(text)
    values = np.array([numbers.get(cell, np.nan) for cell in cells])
    unreadable = [row for row in np.flatnonzero(np.isnan(values)).tolist() if cells[row] in texts]
    return values, unreadable, bool(commas) and not grouping
