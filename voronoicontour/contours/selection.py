"""Selecting the states of a record to which a contour's probability refers."""

from voronoicontour.climate.sample import count_storms, with_margins
from voronoicontour.climate.subsets import Groups
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.errors import ContourError
from voronoicontour.naming import standard_name
from voronoicontour.records.directions import as_components, bearings_of, direction_columns
from voronoicontour.records.record import Record, select_columns, select_rows
from voronoicontour.records.subsets import month_groups, sector_groups


def states_of_contour(contour: Contour, record: Record, *, borrowing: bool = False) -> Record:
    """Return the rows of the contour's subset, with any directions as its components.

    With `borrowing` it is fitted as the contour's own record was: with the other subsets' help, and
    by storms if the contour counts those. Rows with weights of their own are left as they are.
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
    whole = record
    if borrowing and known.counts_storms:
        whole = count_storms(record)
    if not subset or groups is None:
        return whole
    chosen = subset.groups
    if (own := select_rows(record, chosen[groups])) is None:
        raise ContourError(f"The data have no state in {subset.name}. Give another record.")
    if not borrowing:
        return own
    return Groups(record, groups, len(chosen)).fit(chosen, with_margins(whole))
