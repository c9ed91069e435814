"""A series on its way to being a record: every row is still there, with why it cannot be used."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.records.audit.places import Spots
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

    def amount(self, value: float) -> str:
        return f"{value:.4g} {self.unit}".strip()


@dataclass(eq=False)
class Draft:
    """`faults` is for each row 0, or the place in `reasons` of the first thing wrong with it."""

    variables: list[Variable]
    times: Times | None
    faults: NDArray[np.int16]
    reasons: list[str] = field(default_factory=lambda: [""])
    source: str = ""
    notes: list[str] = field(default_factory=list)
    # Rows that are gone already.
    dropped: Counter[str] = field(default_factory=Counter)
    weights: Floats | None = None
    spots: Spots = field(default_factory=Spots)

    def __len__(self) -> int:
        return len(self.faults)

    @property
    def good(self) -> Bools:
        return self.faults == 0

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    def set_aside(self, rows: Bools | Ints, reason: str, variable: Variable | None = None) -> None:
        """Give rows a fault, and blank the variable that has it; by default, all of them."""
        self.reasons += [] if reason in self.reasons else [reason]
        faults = self.faults[rows]
        self.faults[rows] = np.where(faults == 0, self.reasons.index(reason), faults)
        for each in self.variables if variable is None else [variable]:
            each.values[rows] = np.nan

    def take(self, rows: Bools | Ints) -> "Draft":
        def part(values: Floats | None) -> Floats | None:
            return None if values is None else values[rows]

        return replace(
            self,
            variables=[
                replace(v, values=v.values[rows], widths=part(v.widths)) for v in self.variables
            ],
            times=part(self.times),
            faults=self.faults[rows],
            weights=part(self.weights),
            spots=replace(self.spots, index=part(self.spots.index)),
        )

    def account(self) -> dict[str, int]:
        """Return the rows left out, by reason."""
        counts = np.bincount(self.faults[self.faults > 0], minlength=len(self.reasons)).tolist()
        return dict(self.dropped + Counter(dict(zip(self.reasons, counts, strict=True))))

    def record(self, hours: float | None, findings: tuple[Finding, ...]) -> Record:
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
            dropped=self.account(),
            notes=tuple(dict.fromkeys(self.notes)),
            source=self.source,
            weights=None if self.weights is None else self.weights[good],
            bins=np.column_stack(widths) if len(widths) == len(each) else None,
            heights=tuple(variable.height for variable in each),
            senses=tuple(variable.sense for variable in each),
        )


def moment(time: np.datetime64) -> str:
    return str(time)[:16].replace("T", " ")
