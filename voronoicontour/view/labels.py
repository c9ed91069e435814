"""Round tick values, number formats, and text that is safe to draw."""

import math
import re

import numpy as np

from voronoicontour.arrays import Floats

# What XML forbids, and lone surrogates, which no encoding can write.
_UNWRITABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def round_step(span: float, most: int) -> float:
    """Return the least 1, 2 or 5 times a power of ten that cuts a span in at most `most` parts."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(m * power for m in (1, 2, 5, 10) if m * power * most >= span * (1 - 1e-9))


def round_values(low: float, high: float, most: int, *, inner: bool = False) -> Floats:
    """Return the round values in a range; `inner` leaves out its ends, where a cut is empty."""
    step = round_step(high - low, most)
    margin = 1e-6 if inner else -1e-6
    counts = np.arange(math.ceil(low / step + margin), math.floor(high / step - margin) + 1)
    return np.array([float(f"{count * step:.12g}") for count in counts])


def tick_text(value: float) -> str:
    """Return a round value with all the digits that tell it from its neighbours."""
    return f"{value + 0.0:.10g}"


def format_number(value: float, span: float) -> str:
    """Return a value to the decimals that its column's span calls for, so that they line up."""
    if not (1e-4 < span < 1e9 and math.isfinite(value)):
        return f"{value:.4g}"
    places = max(0, 3 - math.floor(math.log10(span)) - (span < 10))
    return f"{round(value, places) + 0.0:,.{places}f}"


def printable_text(text: str) -> str:
    """Return text that any font, file or page can take.

    Python holds each byte of a file name that is not UTF-8 as a surrogate. Those are read as
    Latin-1, and control characters become spaces.
    """
    return _UNWRITABLE.sub(" ", re.sub("[\udca0-\udcff]", lambda b: chr(ord(b[0]) - 0xDC00), text))
