"""Numbers that are no measurements: marks for a missing value, and impossible values."""

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.naming import DIRECTIONS, PERIODS, upper_limit

_NINES = [10.0**k - tail for k in range(2, 8) for tail in (1, 0.1, 0.01, 0.001)] + [999_999_999]
_MARKS = np.array([*_NINES, 32.767, 327.67, 32767, 32768, 65.535, 655.35, 65535])
_SMALL_MARKS = np.array([9.9, 9.99, 9.999, -9, -9.9, -9.99])


def _matches_mark(values: Floats, marks: Floats) -> Bools:
    """Return which values are one of the marks, to single precision."""
    return np.isin(np.clip(values, -1e30, 1e30).astype(np.float32), marks.astype(np.float32))


def missing_marks(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a number stands for a missing value.

    A run of nines counts only outside the range of the other values: 99 may be a direction.
    """
    distinct, counts = np.unique(values, return_counts=True)
    distinct, counts = distinct[~np.isnan(distinct)], counts[~np.isnan(distinct)]
    nines = _matches_mark(np.abs(distinct), _MARKS) | (np.abs(distinct) > 1e19)
    vanishing = (distinct != 0) & (np.abs(distinct) < 1e-29)
    small = _matches_mark(distinct, _SMALL_MARKS)
    others = distinct[~nines & ~small & ~vanishing]
    marks = nines
    if variable in DIRECTIONS:
        # Any bearing can stand apart from the others, so only the range tells.
        signed = (others < 0).any()
        marks = nines & ((distinct > 360) | (distinct < (-180 if signed else 0)))
        marks |= (distinct == 99) & (not others.size)
    elif others.size:
        beyond = np.maximum(distinct - others[-1], others[0] - distinct)
        marks = nines & ((beyond > 0) | (distinct > upper_limit(variable, unit)))
        # 9.99 can be a real wave, but not again and again above the rest, or at twice their size.
        apart = beyond > np.where(counts >= 3, 0.2, 1) * np.ptp(others)
        marks |= small & apart & ((counts > 1) | (len(others) > 50))
    return np.isnan(values) | np.isin(values, distinct[marks | vanishing])


def is_impossible(values: Floats, variable: str | None, unit: str) -> Bools:
    """Return where a value of a known variable cannot be real."""
    if variable is None:
        return np.zeros(len(values), dtype=bool)
    lowest = -180 if variable in DIRECTIONS else 0
    too_low = values <= 0 if variable in PERIODS else values < lowest
    return too_low | (values > upper_limit(variable, unit))
