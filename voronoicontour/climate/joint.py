"""A record of several variables, with the margin that each has on all its own rows."""

from __future__ import annotations

from dataclasses import dataclass, fields

from voronoicontour.arrays import Floats
from voronoicontour.records.record import Record


@dataclass(frozen=True, eq=False, repr=False)
class FittedRecord(Record):
    """A record with what an estimator cannot take from its rows alone, as for a month or a sector.

    `storm_weights` is what each row's storm counts for, and `own` the subset without the rows that
    it borrowed; `tails.Sample` describes the others.
    """

    margins: Floats | None = None
    durations: Floats | None = None
    share: float = 1.0
    storm_weights: Floats | None = None
    own: Record | None = None

    @classmethod
    def of(cls, record: Record) -> FittedRecord:
        """Return the record's own fields, and nothing fitted yet."""
        return cls(**{each.name: getattr(record, each.name) for each in fields(Record)})
