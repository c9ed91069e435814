"""Whether a model or a record is the one that a contour was built from.

Agreement with those shows that the construction is right, but not that the fit is. It is never
counted as a pass.
"""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.criterion import Criterion
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import to_json
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.geometry.directions import spread_directions
from voronoicontour.models.model_table import model_to_table
from voronoicontour.records.record import Record

# A record is known by this many of its largest values.
_LARGEST = 5
# Return values that agree to this share, in every variable, come from one fit, perhaps rounded.
_SAME = 3e-3
# Of the width, by which a contour's tangents usually differ from the levels it was built from.
_SAME_SHAPE = 0.005


def is_own_model(contour: Contour, model: object) -> bool:
    """Whether the model is the fit to a record from which this contour was built."""
    known, table = metadata(contour), model_to_table(model)
    if known.model is None or table is None:
        return False
    # A model that `fit` saved says in its own table that it came from a record.
    if known.data is None and "data" not in known.model:
        return False
    incidental = dict.fromkeys(("data", "state_hours"))
    return bool(to_json(table | incidental) == to_json(known.model | incidental))


def is_whole_record(contour: Contour, record: Record) -> bool:
    """Whether the record has as many rows as the contour was built from."""
    known = metadata(contour)
    return len(record) == (known.subset.rows if known.subset else known.rows)


def is_own_record(contour: Contour, record: Record, states: Floats) -> bool:
    """Whether the contour was built from this record, whose `states` are in its variables."""
    known = metadata(contour)
    if known.tail is None:
        # These contours keep none of their states, so the record is known by its name or length.
        named = known.data is not None and known.source == f"a fit to {record.source or 'a sample'}"
        return named or is_whole_record(contour, record)
    saved = known.tail.values[:, known.tail.axes]
    if known.subset:
        # Its sample holds its neighbours' states too, which may be the larger.
        extremes = states[states.argmax(axis=0)]
        held = np.isclose(extremes[:, None], saved).all(axis=2).any(axis=1)
        return is_whole_record(contour, record) and bool(held.any())
    ours, theirs = (np.sort(each, axis=0)[-_LARGEST:] for each in (saved, states))
    if ours.shape != theirs.shape:
        return False
    # A period on a coarse grid has the same largest values in any record, so ties do not count.
    distinct = (np.diff(ours, axis=0) > 0).sum(axis=0) >= 2
    same = np.isclose(ours, theirs).all(axis=0)
    return bool(same.all() or (same & distinct).any())


def has_its_return_values(criterion: Criterion, tail: ExtendedRecord, target: float | None) -> bool:
    """Whether a bare table of vertices is this record's own contour, to judge by its shape."""
    if target is None or criterion.contour.method != "imported":
        return False
    values = criterion.to_physical(tail.box(target)[1])
    if not np.allclose(criterion.contour.bounds[1], values, rtol=_SAME, atol=0):
        return False
    # Anyone may scale a contour to the record's return values, but not give it the same shape.
    shape = criterion.working_contour
    normals = spread_directions(len(values), 40) / np.ptp(shape.bounds, axis=0)
    gaps = shape.support(normals) - tail.percentiles(normals, target).offsets
    return bool(np.median(np.abs(gaps)) < _SAME_SHAPE)
