"""`Draft`: a series under audit, with all its rows and the reason for each unusable one."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.naming import PERIODS, is_wind
from voronoicontour.records.audit.places import RowLocations
from voronoicontour.records.options import Origin
from voronoicontour.records.record import Finding, Record
from voronoicontour.records.sampling import Times


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's values, NaN where it has no usable one, and what is known of it."""

    values: Floats
    name: str
    # The standard name of what it is, if that is known.
    role: str | None = None
    unit: str = ""
    column: str = ""
    height: float | None = None
    sense: str | None = None
    widths: Floats | None = None

    @property
    def has_storms(self) -> bool:
        return self.role in ("Hs", "Current") or is_wind(self.role or "")

    @property
    def is_wave(self) -> bool:
        """Whether it is computed from a wave record, and so fails when that does."""
        return self.role in ("Hs", *PERIODS, "WaveDir")

    def amount(self, value: float) -> str:
        return f"{value:.4g} {self.unit}".strip()


@dataclass(eq=False)
class Draft:
    """Variables by row. `faults` is 0 for a usable row, or else indexes its first of `reasons`."""

    variables: list[Variable]
    times: Times | None
    faults: NDArray[np.int16]
    reasons: list[str] = field(default_factory=lambda: [""])
    source: str = ""
    notes: list[str] = field(default_factory=list)
    # Rows that are gone already.
    dropped: Counter[str] = field(default_factory=Counter)
    weights: Floats | None = None
    locations: RowLocations = field(default_factory=RowLocations)

    def __len__(self) -> int:
        return len(self.faults)

    @property
    def good(self) -> Bools:
        return self.faults == 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    def set_aside(self, rows: Bools | Ints, reason: str, variable: Variable | None = None) -> None:
        """Mark rows as unusable, and set them to NaN in `variable`; by default, in every one."""
        self.reasons += [] if reason in self.reasons else [reason]
        faults = self.faults[rows]
        self.faults[rows] = np.where(faults == 0, self.reasons.index(reason), faults)
        for each in self.variables if variable is None else [variable]:
            each.values[rows] = np.nan

    def take(self, rows: Bools | Ints) -> "Draft":
        def part(values: Floats | None) -> Floats | None:
            return None if values is None else values[rows]

        variables = [
            replace(v, values=v.values[rows], widths=part(v.widths)) for v in self.variables
        ]
        return replace(
            self,
            variables=variables,
            times=part(self.times),
            faults=self.faults[rows],
            weights=part(self.weights),
            locations=replace(self.locations, index=part(self.locations.index)),
        )

    def dropped_counts(self) -> dict[str, int]:
        """Return the rows left out, by reason."""
        counts = np.bincount(self.faults[self.faults > 0], minlength=len(self.reasons)).tolist()
        return dict(self.dropped + Counter(dict(zip(self.reasons, counts, strict=True))))

    def refuse_empty(self, error: type[ContourError] = ContourError) -> None:
        if not self.good.any():
            reasons = ", ".join(f"{n:,} with {why}" for why, n in self.dropped_counts().items())
            remedy = "Choose other columns with --columns."
            raise error(f"{self.source} has no usable row ({reasons}). {remedy}")

    def record(
        self, hours: float | None, findings: tuple[Finding, ...], origin: Origin | None = None
    ) -> Record:
        """Return the rows that have no fault."""
        good, each = self.good, self.variables
        values = np.empty((good.sum(), len(each)))
        for column, variable in zip(values.T, each, strict=True):
            column[:] = variable.values[good]
        widths = [variable.widths[good] for variable in each if variable.widths is not None]
        return Record(
            values,
            self.names,
            tuple(variable.unit for variable in each),
            None if self.times is None else self.times if good.all() else self.times[good],
            hours,
            findings=findings,
            columns=tuple(variable.column or variable.name for variable in each),
            dropped=self.dropped_counts(),
            notes=tuple(dict.fromkeys(self.notes)),
            source=self.source,
            weights=None if self.weights is None else self.weights[good],
            bins=np.column_stack(widths) if len(widths) == len(each) else None,
            heights=tuple(variable.height for variable in each),
            senses=tuple(variable.sense for variable in each),
            _origin=origin,
            # Any other file of weights is read as a user's weighted rows are.
            _in_states=self.weights is not None
            and (self.times is not None or len(widths) == len(each)),
        )


def format_time(time: np.datetime64) -> str:
    return str(time)[:16].replace("T", " ")
