"""The states of a record that a contour answers for, in the contour's own terms."""

from dataclasses import replace
from typing import Any

from voronoicontour.arrays import Bools
from voronoicontour.contours.angles import as_components, bearings_of, direction_columns
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.subsets import month_groups, sector_groups
from voronoicontour.errors import ContourError
from voronoicontour.naming import standard_name
from voronoicontour.record import Record, row_weights


def answered_for(contour: Contour, record: Record) -> Record:
    """Return the rows of the contour's subset, with any directions as its components.

    Rows with weights of their own have been through this already.
    """
    provenance = contour.provenance
    if (facts := provenance.get("subset")) and record.weights is None:
        if "months" in facts:
            rows = (month_groups(record)[:, None] + 1 == facts["months"]).any(axis=1)
        else:
            names, wanted = (
                list(map(standard_name, record.names)),
                standard_name(facts["direction"]),
            )
            if wanted not in names:
                raise ContourError(f"This contour is of a sector, so the data need {wanted} too.")
            column = names.index(wanted)
            groups = sector_groups(bearings_of(record, column), round(360 / facts["width"]))
            rows = groups == round(facts["centre"] / facts["width"])
            record = only(record, [c for c in range(len(names)) if c != column])
        if (own := own_rows(record, rows)) is None:
            raise ContourError(f"The data have no state in {facts['name']}. Give another record.")
        record = own
    paired = provenance.get("angles") and direction_columns(record.names)
    return as_components(record)[0] if paired else record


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
