"""Parsing the text of cells: numbers, blanks, dates and the classes of a scatter table."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from voronoicontour.arrays import Floats

SPELLED_DATE = re.compile(r"\b(\d\d?) ([A-Za-z]{3,9}) (\d{4})\b")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d{3})*[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?")
_BLANK = re.compile(
    r"|-+|—|\.|\*+|\?|mm|nan?|n/a|#n/a|n\.a\.|null|none|nil|missing|[-+]?inf|#[\w/]+[!?]", re.I
)
_DATE_OR_TIME = re.compile(
    r"(\w{3,9},? )?(\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}|\d{1,2}:\d\d|\d{8}[T _]\d|\d\d?, \d{4})"
)
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\u00a0": "", "\u202f": "", "'": "", "%": "", "d": "e", "D": "e"}
)
_CLASS = re.compile(r"[(\[]?\s*([\d.,]+?)\s*(?:-|–|to|;|,\s|,(?=\d+\.))\s*<?([\d.,]+)\s*[)\]]?")
_OPEN_CLASS = re.compile(r"([<>≤≥]?)=?\s*([\d.,]+(?:[eE][-+]?\d)?\d?)\s*(\+?)")


def parse_class(cell: str) -> tuple[float, float] | None:
    """Return the ends of a class such as 1.5-2, >12 or <3; a plain number is both ends."""
    cell = re.sub(r"(?<=\d) ?(m|s|m/s)$", "", cell[:40])
    try:
        if found := _CLASS.fullmatch(cell):
            return float(found[1].replace(",", ".")), float(found[2].replace(",", "."))
        if found := _OPEN_CLASS.fullmatch(cell):
            value = float(found[2].replace(",", "."))
            if found[1] in ("<", "≤"):
                return -np.inf, value
            return value, np.inf if found[1] or found[3] else value
    except ValueError:
        pass
    return None


# A sample repeats its cells many times over.
@lru_cache(maxsize=8192)
def is_number(cell: str) -> bool:
    return len(cell) < 40 and bool(_NUMBER.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether the cell is empty or a word for a missing value."""
    return bool(_BLANK.fullmatch(cell))


def is_date_or_time(cell: str) -> bool:
    """Whether the cell starts like a date or a clock time."""
    return bool(_DATE_OR_TIME.match(cell)) and not is_number(cell)


def parse_numbers(
    cells: Sequence[str], *, thousands: bool = False
) -> tuple[Floats, list[int], bool]:
    """Return the numbers (NaN where none), the rows of unreadable text, and if commas were decimal.

    A comma is a decimal one unless the column shows that it groups thousands: by a decimal point,
    a second comma, or 945 beside 1,200. `thousands` says that the unit makes it likely.
    """
    texts = {cell: cell.translate(_SIGNS) for cell in set(cells) if not is_blank(cell)}
    texts = {c: re.sub(r"(?<=\d) (?=\d{3}\b)", "", t) if " " in t else t for c, t in texts.items()}
    numeric = [text for text in texts.values() if is_number(text)]
    commas = [text for text in numeric if "," in text]
    # 999 alone proves nothing: it marks a missing value in any notation.
    shown = any("." in t or t.count(",") > 1 or re.fullmatch(r"(?!999)\d{3}", t) for t in numeric)
    grouping = (shown or thousands) and all(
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


def is_value(cell: str) -> bool:
    """Whether the cell is a number, a blank or a time, as opposed to a word."""
    return is_number(cell) or is_blank(cell) or is_date_or_time(cell)
