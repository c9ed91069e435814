"""A measured time series of sea states."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats, as_points, as_positive, frozen
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.naming import match_variables, unnamed

if TYPE_CHECKING:
    import pandas as pd

# Rows over which a time step must hold to be more than a few gaps.
_RUN = 48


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

    def __repr__(self) -> str:
        lines = [f"Record of {len(self):,} states of {', '.join(self.names)}"]
        if self.years is not None:
            lines[0] += f", {self.state_hours:.3g} h each, covering {self.years:.3g} years"
        lines += [f"Dropped {count:,} ({reason})." for reason, count in self.dropped.items()]
        return "\n  ".join([*lines, *self.notes])

    def __len__(self) -> int:
        return len(self.values)

    @property
    def years(self) -> float | None:
        """Time that the usable rows cover; gaps do not count."""
        if self.state_hours is None:
            return None
        return states_covered(self) * self.state_hours / (365.25 * 24)

    def to_frame(self) -> pd.DataFrame:
        """Return the states as a DataFrame, indexed by time where there is one."""
        import pandas as pd

        index = None if self.times is None else pd.DatetimeIndex(self.times, name="time")
        return pd.DataFrame(np.array(self.values), columns=list(self.names), index=index)


def state_duration(times: NDArray[np.datetime64]) -> float | None:
    """Return the usual time step in hours, or None if the times do not differ.

    It is the commonest step, so gaps leave it alone. Steps within a tenth of each other count as
    one, for buoys whose clock wanders.
    """
    steps: Any = np.diff(np.sort(times.astype("datetime64[s]").view(np.int64)))
    steps = steps[steps > 0]
    if not steps.size:
        return None
    steps.sort()
    first, last = np.searchsorted(steps, 0.9 * steps), np.searchsorted(steps, 1.1 * steps, "right")
    commonest = np.argmax(last - first)
    return float(np.median(steps[first[commonest] : last[commonest]])) / 3600


def row_weights(record: Record) -> Floats:
    """Return the time that each row stands for, in states of the record's usual step.

    Many buoys went from 3-hourly to hourly reports. A row then counts by the step around it, which
    is judged from the shortest steps there, so that gaps still count for nothing.
    """
    weights = np.ones(len(record))
    if record.times is None or len(record) <= _RUN or not (hours := state_duration(record.times)):
        return weights
    steps = np.diff(record.times).astype(float) / (3600 * hours)
    runs = steps[: len(steps) // _RUN * _RUN].reshape(-1, _RUN)
    shortest, usual = np.quantile(runs, [0.1, 0.5], axis=1)
    local = np.where(shortest > 1.1, shortest, np.where((usual > 0) & (usual < 0.9), usual, 1))
    if (local != 1).mean() <= 0.02:
        return weights
    return local[np.minimum(np.arange(len(record)) // _RUN, len(local) - 1)]


def states_covered(record: Record) -> float:
    """Return the time that the rows cover, in states of the usual step."""
    return float(row_weights(record).sum())


def _split_frame(frame: Any) -> tuple[Any, NDArray[np.datetime64] | None]:
    """Separate a DataFrame's variables from its times, which are its index or one column."""
    stamps = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
    when = frame[stamps[0]] if stamps else frame.index
    frame = frame.drop(columns=stamps)
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "fiu":
            raise ContourError(f"The column {name!r} is not numeric. Pass only the variables.")
    if when.dtype.kind != "M":
        return frame, None
    return frame, np.asarray(when.values, dtype="datetime64[s]")


def table_of(sample: Any) -> tuple[Floats, tuple[str, ...], tuple[str, ...], float | None]:
    """Return the values, names, units and state duration of any sample; an array is not copied."""
    if isinstance(sample, Record):
        return sample.values, sample.names, sample.units, sample.state_hours
    if not hasattr(sample, "dtypes"):
        values = as_points(sample, "sample")
        count = values.shape[1]
        check_dimension(count)
        return values, unnamed(count), ("",) * count, None
    if sample.ndim != 2:
        raise ContourError("The sample must be a table with one column a variable; got a Series.")
    frame, times = _split_frame(sample)
    names = tuple(map(str, frame.columns))
    if len(set(names)) < len(names):
        raise ContourError(f"Each column needs a name of its own; got {list(names)}.")
    values = as_points(frame.to_numpy(dtype=float, na_value=np.nan), f"table of {', '.join(names)}")
    return values, names, ("",) * len(names), None if times is None else state_duration(times)


def as_record(sample: Any) -> Record:
    """Return a DataFrame or array as a `Record`."""
    if isinstance(sample, Record):
        return sample
    values, names, units, hours = table_of(sample)
    times = _split_frame(sample)[1] if hasattr(sample, "dtypes") else None
    return Record(values, names, units, times, hours)


def check_variation(values: Floats, names: tuple[str, ...]) -> None:
    """Refuse a sample that has no interior: too few rows, or a constant or dependent column."""
    check_dimension(len(names))
    if len(values) <= len(names):
        raise ContourError(f"The sample has only {len(values)} row(s). Give one row a sea state.")
    # A thinned sample clears almost every table; only a suspect one is read whole.
    if _flaw(values[:: max(1, len(values) // 20_000)], names) and (flaw := _flaw(values, names)):
        raise ContourError(f"{flaw}, so the sample encloses no region. Drop that column.")


def _flaw(values: Floats, names: tuple[str, ...]) -> str | None:
    spans = np.ptp(values, axis=0)
    if not spans.all():
        column = int(spans.argmin())
        return f"The column {names[column]!r} is constant ({values[0, column]:g})"
    correlation = np.corrcoef(((values - values[0]) / spans).T)
    for last in range(1, len(names)):
        if np.linalg.eigvalsh(correlation[: last + 1, : last + 1])[0] < 1e-11:
            twin = int(np.abs(correlation[last, :last]).argmax())
            if abs(correlation[last, twin]) > 1 - 1e-10:
                return f"The column {names[last]!r} duplicates {names[twin]!r}, up to its units"
            return f"The column {names[last]!r} is a linear combination of those before it"
    return None


def select(record: Record, names: tuple[str, ...], units: tuple[str, ...]) -> Floats:
    """Return the record's values of these variables, by name; unnamed columns go by position."""
    return record.values[:, match_variables(names, units, record.names, record.units, "data")]
