"""Each variable on all its own rows, and the rows that several variables share.

Variables have gaps of their own, and the rows that have them all may miss the worst storms. So a
record also keeps each variable alone, under a checksum of its column: a column that is changed
afterwards, by us or by a user, then has no rows but those that can be seen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.errors import ContourError, join_words
from voronoicontour.json_types import JsonObject
from voronoicontour.records.record import LABELS, Record, as_kind, row_weights, select_columns
from voronoicontour.records.sampling import state_duration


def _key(record: Record, column: int) -> object:
    assert record.times is not None
    values = record.values[:, column]
    sums = values.view(np.uint64).sum(), values.max(), record.times.view(np.uint64).sum()
    return *sums, len(record), record.state_hours


def with_own_rows(record: Record, own: Mapping[int, Record]) -> Record:
    """Return the record with these columns' own rows; it is the same if it is no time series."""
    if not own or record.times is None or record.weights is not None:
        return record
    kept = {_key(record, column): rows for column, rows in own.items()}
    made = as_kind(Record, record)
    vars(made)["_own"] = {**record._own, **kept}
    return made


def further_rows(record: Record, column: int) -> Record | None:
    """Return a variable on all its own rows, if the record keeps those."""
    if not record._own or record.times is None or record.weights is not None:
        return None
    return record._own.get(_key(record, column))


def own_rows(record: Record, column: int) -> Record:
    """Return a variable on all its own rows, which may be just the record's."""
    if own := further_rows(record, column):
        return own
    if len(record.names) == 1 and record.weights is None:
        return record
    plain = record if type(record) is Record else as_kind(Record, record)
    alone = select_columns(plain, [column])
    return (
        alone
        if record.weights is None
        else replace(alone, weights=row_weights(record), _in_states=True)
    )


def join_rows(records: Sequence[Record]) -> Record:
    """Return the rows that all these single variables have, each with its own rows behind it."""
    first, times = records[0], records[0].times
    places: list[Ints | slice] = [slice(None)] * len(records)
    if times is not None and not all(np.array_equal(times, each.times) for each in records[1:]):  # type: ignore[arg-type]
        stamps = [_stamps(each) for each in records]
        found = [np.arange(len(times)), *(np.searchsorted(x[:-1], stamps[0]) for x in stamps[1:])]
        shared = np.all([x[at] == stamps[0] for x, at in zip(stamps, found, strict=True)], axis=0)
        if shared.sum() < 2:
            names = join_words([each.names[0] for each in records])
            raise ContourError(f"{names} have no times in common. Choose others with --columns.")
        places, times = [at[shared] for at in found], times[shared]
    labels: JsonObject = {key: tuple(getattr(each, key)[0] for each in records) for key in LABELS}
    hours = first.state_hours if times is None or times is first.times else state_duration(times)
    joint = replace(
        as_kind(Record, first),
        values=np.column_stack([each.values[at] for each, at in zip(records, places, strict=True)]),
        times=times,
        state_hours=hours,
        _own={},
        **labels,
    )
    return with_own_rows(joint, dict(enumerate(records)))


def _stamps(record: Record) -> Ints:
    """Return the times as numbers, which differ even where a clock was set back."""
    assert record.times is not None
    seconds, rows = record.times.view(np.int64), np.arange(len(record))
    if (new := np.r_[True, seconds[1:] != seconds[:-1]]).all():
        return seconds * 1024
    return seconds * 1024 + np.minimum(rows - np.maximum.accumulate(new * rows), 1023)
