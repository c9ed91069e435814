"""Selecting the states of a record to which a contour's probability refers."""

from voronoicontour.contours.base import metadata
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
    known = metadata(contour)
    subset, groups = known.subset if record.weights is None else None, None
    if subset and subset.direction:
        names, wanted = list(map(standard_name, record.names)), standard_name(subset.direction)
        if wanted not in names:
            raise ContourError(f"This contour is of a sector, so the data need {wanted} too.")
        column = names.index(wanted)
        groups = sector_groups(bearings_of(record, column), len(subset.groups))
        record = select_columns(record, [c for c in range(len(names)) if c != column])
    elif subset:
        groups = month_groups(record)
    if known.angles and direction_columns(record.names):
        record = as_components(record)[0]
    if not subset or groups is None:
        return record
    chosen = subset.groups
    if (own := select_rows(record, chosen[groups])) is None:
        raise ContourError(f"The data have no state in {subset.name}. Give another record.")
    return strengthened(record, groups, chosen) if borrowing and not chosen.all() else own
