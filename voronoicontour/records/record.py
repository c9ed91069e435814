"""A measured time series of sea states."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from voronoicontour.arrays import Bools, Floats, as_floats, as_points, as_positive, read_only
from voronoicontour.errors import ContourError
from voronoicontour.naming import (
    is_positive,
    likely_name,
    match_variables,
    standard_name,
)
from voronoicontour.records.options import Origin
from voronoicontour.records.sampling import Times, season_weights, state_duration, step_weights
from voronoicontour.records.weights import are_classes, in_states
from voronoicontour.summary import Summary, range_rows

if TYPE_CHECKING:
    import pandas as pd

# The fields of a record that have an item for each variable.
LABELS = ("names", "units", "columns", "heights", "senses")
_Kind = TypeVar("_Kind", bound="Record")


@dataclass(frozen=True)
class Finding:
    """Something that the audit of a record found.

    Attributes
    ----------
    kind : str
        Such as ``"spikes"`` or ``"absent months"``.
    message : str
        The cause and the remedy.
    warning : bool
        Whether it makes a contour less reliable; if not, it is only a note.
    variable : str
        The variable concerned, if there is one.
    times, values : ndarray or None
        That variable's values in the rows concerned, which may have been left out.
    """

    kind: str
    message: str
    warning: bool = True
    variable: str = ""
    times: Times | None = field(default=None, repr=False, compare=False)
    values: Floats | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """Usable sea states, oldest first, and an account of how they were read.

    Attributes
    ----------
    values : ndarray, shape (N, n)
        One row for each sea state; all finite.
    names : tuple of str
        ``Hs``, ``Tz``, ``U10`` and so on for a known variable, else the column's name.
    units : tuple of str
        The file's units; empty where it gives none.
    times : ndarray of datetime64[s], shape (N,), or None
        Rows given out of order are sorted.
    state_hours : float or None
        Duration of one sea state in hours.
    columns : tuple of str
        The file's own name for each variable.
    dropped : mapping of str to int
        Rows left out, by reason.
    notes : tuple of str
        What was assumed in reading.
    source : str
        The file or files read.
    weights : ndarray, shape (N,), or None
        The counts of a scatter table, or the weights of an importance sample. Only their ratios
        matter to a probability. They are final: no
        weighting for the time step or the seasons is added.
    bins : ndarray, shape (N, n), or None
        For a scatter table, the width of each row's class, whose middle is in `values`.
    findings : tuple of Finding
        What the audit found.
    heights : tuple of float or None
        For each variable, the height in metres that the file declares for a wind.
    senses : tuple of str or None
        For each variable, ``"from"`` or ``"to"`` where the file declares it of a direction.
    """

    values: Floats
    names: tuple[str, ...]
    units: tuple[str, ...] = ()
    times: Times | None = None
    state_hours: float | None = None
    columns: tuple[str, ...] = ()
    dropped: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    source: str = ""
    weights: Floats | None = None
    bins: Floats | None = None
    findings: tuple[Finding, ...] = ()
    heights: tuple[float | None, ...] = ()
    senses: tuple[str | None, ...] = ()
    _origin: Origin | None = field(default=None, kw_only=True)
    # The weights are numbers of states as they stand, as the reader's and a subset's are.
    _in_states: bool = field(default=False, kw_only=True)
    # Each variable on all its own rows, where those are more; see own_rows.py.
    _own: Mapping[object, Record] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        names = tuple(self.names)
        values = as_points(self.values, "record's values", len(names))
        order = None
        if self.times is not None:
            times = np.asarray(self.times, dtype="datetime64[s]")
            if times.shape != (len(values),) or np.isnat(times).any():
                raise ContourError(f"A record of {len(values)} rows needs a time for each row.")
            if (times[1:] < times[:-1]).any():
                times = times[order := np.argsort(times, kind="stable")]
            object.__setattr__(self, "times", read_only(times, "datetime64[s]"))
        if self.state_hours is not None:
            as_positive(self.state_hours, "state duration in hours")
        for key, shape in (("weights", values.shape[:1]), ("bins", values.shape)):
            if getattr(self, key) is not None:
                sizes = as_floats(getattr(self, key), f"record's {key}")
                if sizes.shape != shape or (sizes < 0).any() or not sizes.any():
                    raise ContourError(
                        f"The record's {key} must have shape {shape}, with none negative and not "
                        f"all zero; got shape {sizes.shape}, down to {sizes.min(initial=0):g}."
                    )
                object.__setattr__(self, key, read_only(sizes if order is None else sizes[order]))
        for key in ("heights", "senses"):
            # After `replace` with other variables, what was declared of the old ones is void.
            declared = tuple(getattr(self, key))
            known = declared if len(declared) == len(names) else (None,) * len(names)
            object.__setattr__(self, key, known)
        object.__setattr__(self, "findings", tuple(self.findings))
        object.__setattr__(self, "values", read_only(values if order is None else values[order]))
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "units", tuple(self.units) or ("",) * len(names))
        object.__setattr__(self, "columns", tuple(self.columns) or names)

    def __repr__(self) -> str:
        lines = [f"Record of {len(self):,} states of {', '.join(self.names)}"]
        if self.years is not None:
            lines[0] += f", {self.state_hours:.3g} h each, covering {self.years:.3g} years"
        lines += [f"Dropped {count:,} ({reason})." for reason, count in self.dropped.items()]
        return "\n  ".join([*lines, *self.notes, *(each.message for each in self.findings)])

    def _repr_html_(self) -> str:
        rows = [("Source", self.source)] if self.source else []
        if self.times is not None and len(self):
            first, last = np.datetime_as_string(self.times[[0, -1]], unit="D")
            rows.append(("Period", f"{first} to {last}"))
        rows += range_rows(self.names, self.units, self.values)
        rows += [] if self.weights is None else [("Weights", "one for each row")]
        rows += [("Dropped", f"{count:,} ({reason})") for reason, count in self.dropped.items()]
        rows += [("Note", note) for note in self.notes]
        rows += [("Warning" if each.warning else "Note", each.message) for each in self.findings]
        return Summary(repr(self).partition("\n")[0], rows).html()

    def __len__(self) -> int:
        return len(self.values)

    @property
    def years(self) -> float | None:
        """The years that the usable rows cover, not counting gaps."""
        if self.state_hours is None:
            return None
        states = states_covered(self) if self.weights is None else float(self.weights.sum())
        return states * self.state_hours / (365.25 * 24)

    @cached_property
    def _scaled_weights(self) -> tuple[Floats, bool]:
        assert self.weights is not None
        states, counts = in_states(self.weights, self.values)
        return read_only(states), counts

    @cached_property
    def _weights_and_total(self) -> tuple[Floats, float]:
        """Each row's weight, and their sum before any rounding by the seasons' factors."""
        if self.weights is not None:
            # The fit to a scatter table reads its states from the rounding of its shares.
            as_given = self._in_states or self.bins is not None
            states = self.weights if as_given else self._scaled_weights[0]
            return states, float(states.sum())
        if self.times is None or not (hours := state_duration(self.times)):
            return read_only(np.ones(len(self))), float(len(self))
        steps = step_weights(self.times, hours)
        return read_only(season_weights(self.times, steps, hours)), float(steps.sum())

    def to_frame(self) -> pd.DataFrame:
        """Return the states as a DataFrame, indexed by time where there is one."""
        import pandas as pd

        index = None if self.times is None else pd.DatetimeIndex(self.times, name="time")
        return pd.DataFrame(np.array(self.values), columns=list(self.names), index=index)


def as_kind(kind: type[_Kind], record: Record) -> _Kind:
    """Return the same states as a plain record or one of a subclass, sharing their arrays."""
    made = object.__new__(kind)
    shared = (*(each.name for each in fields(Record)), "_weights_and_total")
    vars(made).update({key: value for key, value in vars(record).items() if key in shared})
    return made


def row_weights(record: Record) -> Floats:
    """Return the states that each row stands for; they sum to `states_covered`. Read-only.

    These are the record's own `weights` if it has any, a user's scaled by `in_states`. Otherwise a
    row counts by the time step around it, and thinly covered months are weighed back to their share
    of the year. Nothing stands in for an absent month. So take a subset with `select_rows`.
    """
    return record._weights_and_total[0]


def states_covered(record: Record) -> float:
    """Return the time that the rows cover, in states of the usual step."""
    return record._weights_and_total[1]


def years_covered(record: Record) -> float | None:
    """Return the years of data, which unlike `Record.years` no total of the weights changes."""
    hours = record.state_hours
    return None if hours is None else states_covered(record) * hours / (365.25 * 24)


def is_weighted_sample(record: Record) -> bool:
    """Whether a user weighted the rows unequally, which leaves them no order in time."""
    return record.weights is not None and not record._in_states and bool(np.ptp(record.weights))


def weights_are_counts(record: Record) -> bool:
    """Whether a user's weights count independent states, as a scatter table's do."""
    return record.weights is not None and not record._in_states and record._scaled_weights[1]


def is_importance_sample(record: Record) -> bool:
    """Whether a user's unequally weighted rows are one draw each, and no classes of a table."""
    unbinned = is_weighted_sample(record) and record.bins is None
    return unbinned and not are_classes(record.values)


def refuse_weights(record: Record, purpose: str) -> None:
    """Refuse a weighted sample where the rows must follow one another in time."""
    if is_weighted_sample(record):
        raise ContourError(
            f"{purpose} needs sea states that follow one another in time, and cannot honour "
            "weights. Leave out the weights, or count sea states and not storms."
        )


def origin_of(record: Record) -> Origin | None:
    """Return the options that the record was read with, if it came through the reader."""
    return record._origin


def with_likely_names(record: Record) -> Record:
    """Call a table's hs_m or Hs_buoy plain Hs, as a file's would be, where no two then clash."""
    likely = [likely_name(name) for name in record.names]
    names = tuple(
        new if standard_name(old) != new and is_positive(new) and likely.count(new) == 1 else old
        for old, new in zip(record.names, likely, strict=True)
    )
    if names == record.names:
        return record
    origin = record._origin and replace(record._origin, variables=names)
    return replace(record, names=names, _origin=origin)


def select(record: Record, names: tuple[str, ...], units: tuple[str, ...]) -> Floats:
    """Return the record's values of these variables, by name; unnamed columns go by position."""
    return record.values[:, match_variables(names, units, record.names, record.units, "data")]


def select_rows(record: Record, rows: Bools) -> Record | None:
    """Return some of a record's rows with the weights that they have in the whole, if any."""
    if not rows.any():
        return None
    times = None if record.times is None else record.times[rows]
    own = replace(
        record, values=record.values[rows], times=times, weights=row_weights(record)[rows]
    )
    return replace(own, findings=(), _in_states=True, _own={})


def select_columns(record: Record, columns: list[int]) -> Record:
    """Return the same rows with some of the variables."""
    kept: dict[str, Any] = {key: tuple(getattr(record, key)[c] for c in columns) for key in LABELS}
    bins = None if record.bins is None else record.bins[:, columns]
    chosen = replace(record, values=record.values[:, columns], bins=bins, **kept)
    if record.weights is None and (known := vars(record).get("_weights_and_total")):
        vars(chosen)["_weights_and_total"] = known
    return chosen
