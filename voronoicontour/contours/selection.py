"""The states of a record that a contour answers for, in the contour's own terms."""

import numpy as np

from voronoicontour.contours.contour import Contour
from voronoicontour.errors import ContourError
from voronoicontour.estimators.tails.borrowing import strengthened
from voronoicontour.naming import standard_name
from voronoicontour.records.directions import as_components, bearings_of, direction_columns
from voronoicontour.records.record import Record, select_columns, select_rows
from voronoicontour.records.subsets import month_groups, sector_groups


def states_of_contour(contour: Contour, record: Record, *, borrowing: bool = False) -> Record:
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
        record = select_columns(record, [c for c in range(len(names)) if c != column])
    if provenance.get("angles") and direction_columns(record.names):
        record = as_components(record)[0]
    if not facts or groups is None:
        return record
    if (own := select_rows(record, chosen[groups])) is None:
        raise ContourError(f"The data have no state in {facts['name']}. Give another record.")
    return strengthened(record, groups, chosen) if borrowing and not chosen.all() else own
