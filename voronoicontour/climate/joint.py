"""A record of several variables, with the margin that each has on all its own rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.climate.marginal import MarginalFit, marginal_of
from voronoicontour.climate.projections import scalar_columns, storm_durations
from voronoicontour.climate.resampling import time_blocks
from voronoicontour.climate.thinning import thin_record
from voronoicontour.errors import ContourError
from voronoicontour.records.directions import component_pairs
from voronoicontour.records.record import (
    Record,
    as_kind,
    is_weighted_sample,
    row_weights,
    states_covered,
    weights_are_counts,
    years_covered,
)

# A tail needs twenty states, and several separate storms, which a season gives.
LEAST_ROWS, LEAST_DAYS = 500, 90
_LEAST_WEIGHED = 75
# States for each row. An importance sample of more spans more decades than one Pareto curve fits.
_MOST_A_ROW = 100


@dataclass(frozen=True, eq=False, repr=False)
class FittedRecord(Record):
    """A record with what an estimator cannot take from its rows alone.

    Attributes
    ----------
    marginals : dict of MarginalFit, or None
        By column; of a pair of components, the first has their size's.
    durations, share
        As in `Sample`.
    own, blocks : Record and ndarray, or None
        Of a month or a sector: its states without those that it borrowed, and all its rows' blocks.
    storm_weights : ndarray or None
        For peaks over threshold, what each row's storm counts for.
    """

    marginals: dict[int, MarginalFit] | None = None
    durations: Floats | None = None
    share: float = 1.0
    own: Record | None = None
    blocks: Ints | None = None
    storm_weights: Floats | None = None

    @cached_property
    def thinned(self) -> tuple[Floats, Floats, Ints]:
        """The states that the tails need, with their weights and their blocks of time."""
        assert self.marginals is not None
        used, pairs = row_weights(self) > 0, component_pairs(self.names)
        values, blocks = (
            self.values[used],
            time_blocks(self) if self.blocks is None else self.blocks,
        )
        tables = {column: each.margin.values for column, each in self.marginals.items()}
        rows, weights = thin_record(values, row_weights(self)[used], tables, pairs)
        return values[rows], weights, blocks[used][rows]


def fitted(record: Record, **found: object) -> FittedRecord:
    """Return the record with further fields of `FittedRecord`, and its rows not copied."""
    made, added = as_kind(FittedRecord, record), FittedRecord.__annotations__
    vars(made).update({key: value for key, value in vars(record).items() if key in added} | found)
    return made


def with_margins(record: Record) -> FittedRecord:
    """Return the record with each variable fitted on all its own rows."""
    if isinstance(record, FittedRecord) and record.marginals is not None:
        return record
    if reason := shortfall(record):
        raise ContourError(f"{reason}. Use a longer record, or a fitted model (--tail model).")
    columns = scalar_columns(len(record.names), component_pairs(record.names))
    return fitted(record, marginals={column: marginal_of(record, column) for column in columns})


def count_storms(record: Record, share: float = 1.0) -> FittedRecord:
    """Return the record, such that its probabilities are storms a state, not shares of the time."""
    if (joint := with_margins(record)).durations is not None:
        return joint
    assert joint.marginals is not None
    marginals = joint.marginals
    if share != 1:
        marginals = {column: replace(each, share=share) for column, each in marginals.items()}
        joint = fitted(joint, share=share)
    mixed = storm_durations(joint.own or joint, joint.share, skip=2 * len(marginals))
    own = np.transpose([each.durations(joint.state_hours or 1) for each in marginals.values()])
    return fitted(joint, marginals=marginals, durations=np.r_[own.ravel(), mixed])


def shortfall(record: Record) -> str | None:
    """Say why a record has no tail to fit, and how much is needed; None if it has one."""
    if record.bins is not None:
        return "A scatter table counts states by cell, and fitting tails needs each sea state"
    states = states_covered(record)
    if (
        is_weighted_sample(record)
        and states > _MOST_A_ROW * len(record)
        and not weights_are_counts(record)
    ):
        return (
            "The outermost rows weigh far less than the rest, and a tail fitted to them is too low"
        )
    # Rows with weights of their own are no stretch of time, but a subset of a longer record.
    if record.weights is not None and min(len(record), states) >= _LEAST_WEIGHED:
        return None
    if is_weighted_sample(record):
        return (
            f"Fitting tails needs {_LEAST_WEIGHED} rows, that weigh as much as that many of the "
            f"outermost; these {len(record):,} rows weigh as much as {states:,.0f}"
        )
    days = None if (years := years_covered(record)) is None else 365.25 * years
    if len(record) >= LEAST_ROWS and (days is None or days >= LEAST_DAYS):
        return None
    covering = "" if days is None else f", covering {days:.3g} days"
    return (
        "The record is too short for the tails to be fitted. That needs at least "
        f"{LEAST_ROWS} rows and {LEAST_DAYS} days, and several years to be trusted; it has "
        f"{len(record):,} rows{covering}"
    )
