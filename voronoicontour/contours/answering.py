"""The states of a record that a contour answers for, in the contour's own terms."""

from dataclasses import replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Bools
from voronoicontour.contours.angles import as_components, bearings_of, direction_columns
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.subsets import month_groups, sector_groups
from voronoicontour.errors import ContourError
from voronoicontour.estimators.borrowing import strengthened
from voronoicontour.naming import standard_name
from voronoicontour.record import Record, row_weights


def answered_for(contour: Contour, record: Record, *, borrowing: bool = False) -> Record:
    """Return the rows of the contour's subset, with any directions as its components.

    With `borrowing` the other subsets lend theirs, as they did to the contour. Rows with weights
    of their own have been through this already.
    """
    provenance, groups = contour.provenance, None
    facts = provenance.get("subset") if record.weights is None else None
    if facts and "months" in facts:
        groups, chosen = month_groups(record), np.isin(np.arange(1, 13), facts["months"])
    elif facts:
        names, wanted = list(map(standard_name, record.names)), standard_name(facts["direction"])
        if wanted not in names:
            raise ContourError(f"This contour is of a sector, so the data need {wanted} too.")
        column, count = names.index(wanted), round(360 / facts["width"])
        groups = sector_groups(bearings_of(record, column), count)
        chosen = np.arange(count) == round(facts["centre"] / facts["width"])
        record = only(record, [c for c in range(len(names)) if c != column])
    if provenance.get("angles") and direction_columns(record.names):
        record = as_components(record)[0]
    if not facts or groups is None:
        return record
    if (own := own_rows(record, chosen[groups])) is None:
        raise ContourError(f"The data have no state in {facts['name']}. Give another record.")
    return strengthened(record, groups, chosen) if borrowing and not chosen.all() else own


def own_rows(record: Record, rows: Bools) -> Record | None:
    """Return some of a record's rows with the weights that they have in the whole, if any."""
    if not rows.any():
        return None
    times = None if record.times is None else record.times[rows]
    weights = row_weights(record)[rows]
    return replace(record, values=record.values[rows], times=times, weights=weights, findings=())


def only(record: Record, columns: list[int]) -> Record:
    """Return the same rows with some of the variables."""
    labels = ("names", "units", "columns", "heights", "senses")
    kept: dict[str, Any] = {key: tuple(getattr(record, key)[c] for c in columns) for key in labels}
    bins = None if record.bins is None else record.bins[:, columns]
    return replace(record, values=record.values[:, columns], bins=bins, **kept)
