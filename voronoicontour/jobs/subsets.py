"""A job's subsets: the rows of each, and its contours nested in those of all the states."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.climate.joint import fitted, with_margins
from voronoicontour.climate.subsets import LARGEST_PROBABILITY, Split
from voronoicontour.contours.base import metadata, with_metadata, with_notes
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.intersection import intersect_contours
from voronoicontour.contours.metadata import Intervals
from voronoicontour.errors import ContourError, warn
from voronoicontour.jobs.preparing import PreparedRecord
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.source import Outcome
from voronoicontour.records import subsets as kinds
from voronoicontour.records.record import Record, select_rows
from voronoicontour.records.storms import season_factors
from voronoicontour.records.subsets import MONTHS, Subset

SECTORS = 12
# A month with under a week of states is not known, whatever its neighbours show.
_LEAST_HOURS = 7 * 24


@dataclass(frozen=True, eq=False)
class SubsetRows:
    """A subset with its `own` rows, in the `split` of its record."""

    subset: Subset
    own: Record | None
    split: Split

    def record(self, whole: Outcome) -> Record:
        """Return the states to build from; storm peaks and counted rows must be the real ones."""
        assert self.own is not None and whole.record is not None
        chosen, rows = self.subset.groups, self.split.rows
        if whole.tail == "states":
            return self.split.fit(self.subset, with_margins(whole.record))
        if whole.tail == "peaks" and (times := rows.record.times) is not None:
            return fitted(self.own, storm_weights=season_factors(times)[chosen[rows.groups]])
        return rows.pool(chosen)[0] if whole.tail == "model" and not chosen.all() else self.own

    def probability(self, of_all: float) -> float:
        """Convert a probability per state of the whole record to one per state of the subset."""
        return min(of_all / self.subset.share, LARGEST_PROBABILITY)


def split_record(data: PreparedRecord, request: Request) -> list[SubsetRows]:
    """Return the subsets that the request asks for."""
    record, splitter, parts = data.record, data.splitter, []
    split = Split(record, splitter.direction if splitter else None, request.sectors or SECTORS)
    subsets = split.sectors() if splitter else kinds.month_subsets(request.by, request.months or ())
    groups, seen = split.rows.groups, split.rows.sizes * (record.state_hours or 1)
    for place, subset in enumerate(subsets):
        own, reason = select_rows(record, subset.groups[groups]), None
        thin = subset.groups & (seen < _LEAST_HOURS) & (splitter is None)
        if own is None:
            reason = "the record has no state in it"
        elif thin.sum() == subset.groups.sum():
            reason = "the record has under a week of it"
        elif thin.any():
            missing = ", ".join(np.array(MONTHS)[thin])
            warn(
                "seasons",
                f"{subset.name}: the record lacks {missing}, so it is built from its other months "
                "alone.",
            )
        subset = replace(subset, rows=len(own or ()), place=place, reason=reason)
        parts.append(SubsetRows(subset, own, split))
    if all(part.subset.reason for part in parts):
        raise ContourError(
            f"There is no contour for {parts[0].subset.name}: {parts[0].subset.reason}. Choose "
            "another subset, or a longer record."
        )
    return parts


def nest_in_whole(
    result: Contour | Band, whole: Contour | Band, subset: Subset, nominal: float
) -> Contour | Band:
    """Label a subset's contour or band, and clip it to that of all the states."""

    def nest(contour: Contour, limit: Contour) -> Contour:
        return with_metadata(_clip(contour, limit), subset=subset, nominal=nominal)

    if isinstance(result, Band) and isinstance(whole, Band):
        middle = nest(result.contour, whole.contour)
        return Band(
            nest(result.inner, middle), middle, nest(result.outer, whole.outer), result.level
        )
    assert isinstance(result, Contour) and isinstance(whole, Contour)
    return nest(result, whole)


def _clip(contour: Contour, whole: Contour) -> Contour:
    clipped = intersect_contours(contour, whole)
    if clipped is not contour and metadata(clipped).model:
        # A check by its own model would now fail where it was clipped.
        clipped = with_metadata(clipped, model=None)
    if (clipped.bounds[1] < contour.bounds[1] - 1e-3 * np.ptp(contour.bounds, axis=0)).any():
        note = (
            "Its largest values were capped at the all-year, omnidirectional contour, which no "
            "month or sector can exceed."
        )
        clipped = with_metadata(with_notes(clipped, note), clipped=True)
    if (own := metadata(clipped).intervals) and (most := metadata(whole).intervals):
        # A subset's true return value is at most the whole's, and so at most its upper limit.
        limits = np.array([np.minimum(own.limits[n], most.limits[n]) for n in contour.names])
        clipped = with_metadata(clipped, intervals=Intervals.of(own.level, contour.names, limits.T))
    return clipped
