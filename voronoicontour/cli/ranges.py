"""Reading values that are given as lists and ranges, such as Uhub=3,4:26:2."""

import math

from voronoicontour.errors import ContourError

_MOST = 100_000


def named_values(texts: list[str] | None, flag: str) -> dict[str, list[float]]:
    """Read repeated NAME=VALUES; a range FROM:TO:STEP has both its ends."""
    found: dict[str, list[float]] = {}
    for text in texts or []:
        name, _, values = text.rpartition("=")
        if not name:
            raise ContourError(
                f"Write {flag} as a name and numbers, as in {flag} Tz=6,8,10; got {text!r}."
            )
        for part in values.split(","):
            found.setdefault(name.strip(), []).extend(_values(part, flag))
    return found


def _values(text: str, flag: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
        raise ContourError(
            f"{flag} takes numbers, as in Tz=6,8,10, or a range FROM:TO:STEP, as in Uhub=4:26:2; "
            f"got {text!r}."
        )
    if len(numbers) == 1:
        return numbers
    start, stop, step = numbers
    steps = (stop - start) / step if step else -1
    if not 0 <= steps <= _MOST:
        raise ContourError(
            f"The range {text} must lead from its first number to its second in at most "
            f"{_MOST:,} steps of its third, as in 4:26:2."
        )
    # Twelve digits drop the rounding of 0.1 + 0.2. The last step is shorter if it must be.
    inner = [float(f"{start + k * step:.12g}") for k in range(math.ceil(steps - 1e-9))]
    return [*inner, stop]
