"""Round tick values, number formats, and text that is safe to draw."""

import math
import re

import numpy as np

from voronoicontour.arrays import Floats

# What XML forbids, and lone surrogates, which no encoding can write.
_UNWRITABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def round_values(low: float, high: float, most: int, *, inner: bool = False) -> Floats:
    """Return round values that cut a range in at most `most` steps of 1, 2 or 5 times 10ⁿ.

    `inner` leaves out the range's ends, where a cut is empty.
    """
    from matplotlib.ticker import MaxNLocator

    # Round-off in the ends must not choose the next step, or add or lose a value.
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], min_n_ticks=1)
    ticks = np.asarray(locator.tick_values(low, high - 1e-9 * (high - low)))
    margin = (1e-6 if inner else -1e-6) * (ticks[1] - ticks[0])
    return np.array([float(f"{t:.12g}") for t in ticks if low + margin <= t <= high - margin])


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
