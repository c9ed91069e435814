"""Selecting the states of a record to which a contour's probability refers."""

from voronoicontour.climate.joint import count_storms, with_margins
from voronoicontour.climate.subsets import Split
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.errors import ContourError
from voronoicontour.naming import standard_name
from voronoicontour.records.directions import as_components, direction_columns
from voronoicontour.records.record import Record, select_columns, select_rows


def states_of_contour(contour: Contour, record: Record, *, borrowing: bool = False) -> Record:
    """Return the rows of the contour's subset, with any directions as its components.

    With `borrowing` it is fitted as the contour's own record was: with the other subsets' help, and
    by storms if the contour counts those. Rows with weights of their own are left as they are.
    """
    known = metadata(contour)
    subset, direction = known.subset if record.weights is None else None, None
    if subset and subset.direction:
        names, wanted = list(map(standard_name, record.names)), standard_name(subset.direction)
        if wanted not in names:
            raise ContourError(f"This contour is of a sector, so the data need {wanted} too.")
        direction = select_columns(record, [column := names.index(wanted)])
        record = select_columns(record, [c for c in range(len(names)) if c != column])
    if known.angles and direction_columns(record.names):
        record = as_components(record)[0]
    whole = count_storms(record) if borrowing and known.counts_storms else record
    if not subset:
        return whole
    split = Split(record, direction, len(subset.groups))
    if (own := select_rows(record, subset.groups[split.rows.groups])) is None:
        raise ContourError(f"The data have no state in {subset.name}. Give another record.")
    return split.fit(subset, with_margins(whole)) if borrowing else own
