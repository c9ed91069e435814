"""A measured time series of sea states."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats, as_points, as_positive, frozen
from voronoicontour.errors import ContourError

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """Usable sea states, oldest first, and an account of how they were read.

    Attributes
    ----------
    values : ndarray, shape (N, n)
        One state a row; all finite.
    names : tuple of str
        ``Hs``, ``Tz``, ``Tp`` or ``U10`` for a recognised variable, else the column's name.
    units : tuple of str
        The file's units; empty where it gives none.
    times : ndarray of datetime64[s], shape (N,), or None
        Rows given out of order are sorted.
    state_hours : float or None
        Duration of one state.
    columns : tuple of str
        The file's own name for each variable.
    dropped : mapping of str to int
        Rows left out, by reason.
    notes : tuple of str
        What was assumed in reading.
    source : str
        The file or files read.
    """

    values: Floats
    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    times: NDArray[np.datetime64] | None = None
    state_hours: float | None = None
    columns: tuple[str, ...] = ()
    dropped: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str = ""

    def __post_init__(self) -> None:
        names = tuple(self.names)
        values = as_points(self.values, "record's values", len(names))
        if self.times is not None:
            times = np.asarray(self.times, dtype="datetime64[s]")
            if times.shape != (len(values),) or np.isnat(times).any():
                raise ContourError(f"A record of {len(values)} rows needs a time for each row.")
            order = np.argsort(times, kind="stable")
            values = values[order]
            object.__setattr__(self, "times", frozen(times[order], "datetime64[s]"))
        if self.state_hours is not None:
            as_positive(self.state_hours, "state duration in hours")
        object.__setattr__(self, "values", frozen(values))
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "units", tuple(self.units) or ("",) * len(names))
        object.__setattr__(self, "columns", tuple(self.columns) or names)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def years(self) -> float | None:
        """Time that the usable rows cover; gaps do not count."""
        if self.state_hours is None:
            return None
        return len(self) * self.state_hours / (365.25 * 24)

    def to_frame(self) -> pd.DataFrame:
        """Return the states as a DataFrame, indexed by time where there is one."""
        import pandas as pd

        index = None if self.times is None else pd.DatetimeIndex(self.times, name="time")
        return pd.DataFrame(np.array(self.values), columns=list(self.names), index=index)
