"""HydroStar's `.rao` files: a row a frequency, with every heading's amplitude and then phase."""

import re

import numpy as np

from voronoicontour.design.responses.rao import Rao
from voronoicontour.errors import ContourError, warn
from voronoicontour.io.raos.axes import StatedUnits, number_in, to_angular, to_numbers


def is_hydrostar(text: str) -> bool:
    return bool(re.search(r"(?m)^#\s*(NBHEADING|RAOTYPE)\b", text))


def read_hydrostar(text: str, source: str, stated: StatedUnits) -> Rao:
    """Return the file's amplitudes, in the order of its rows and columns."""

    def field(pattern: str) -> str:
        found = re.search(rf"(?mi)^#[ \t]*{pattern}", text)
        return found[1].strip() if found else ""

    headings = to_numbers(field(r"HEADING\b(.*)").split(), "its headings", source)
    rows = [cells for line in text.split("\n") if (cells := line.split()) and cells[0][0] != "#"]
    count, widths = len(headings), {len(row) for row in rows}
    if not count or widths not in ({1 + count}, {1 + 2 * count}):
        raise ContourError(
            f"{source} lists {count} headings, but its rows have {sorted(widths)} numbers. It may "
            "be cut short; export it again."
        )
    if len(re.findall(r"(?m)^#\s*HEADING\b", text)) > 1:
        raise ContourError(f"{source} holds several RAOs. Give each a file of its own.")
    table = np.array([to_numbers(row, "a row", source) for row in rows])
    amplitudes = table[:, 1 : 1 + count]
    if field(r"(COS/SIN|RE(AL)?/IM)") and table.shape[1] > 1 + count:
        amplitudes = np.hypot(amplitudes, table[:, 1 + count :])
    if abs(mean := number_in(field(r"MEANVALUE\s*:(.*)"))) > 0:
        warn(
            "response",
            f"{source} has a mean value of {mean:g}, which is not included in the response.",
        )
    axis = field(r"-+([a-z]+ ?\([^)\n]*\))") or "column 1"
    frequencies = to_angular(table[:, 0], axis, stated, source)
    speed = to_numbers([field(r"Forward speed\s*:\s*(\S+)") or "0"], "its speed", source)[0]
    unit = field(r"UNIT[ \t]*:(.*)").removesuffix("/m")
    return Rao(frequencies, headings, amplitudes, unit, source, float(speed))
