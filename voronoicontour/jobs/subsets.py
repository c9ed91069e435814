"""A job's subsets: the rows of each, and its contours nested in those of all the states."""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.climate.joint import FittedRecord
from voronoicontour.climate.sample import with_margins
from voronoicontour.climate.subsets import Groups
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
from voronoicontour.records.record import Record, row_weights, select_rows
from voronoicontour.records.storms import season_factors
from voronoicontour.records.subsets import MONTHS, Subset

SECTORS = 12
# A subset with under four states in a return period gets the contour of four, which is larger.
_LARGEST_PROBABILITY = 0.25
# A month with under a week of states is not known, whatever its neighbours show.
_LEAST_HOURS = 7 * 24


@dataclass(frozen=True, eq=False)
class SubsetRows:
    """A subset with its `own` rows, among all the `groups` of its record."""

    subset: Subset
    own: Record | None
    groups: Groups

    def record(self, whole: Outcome) -> Record:
        """Return the states to build from; storm peaks and counted rows must be the real ones."""
        assert self.own is not None and whole.record is not None
        if whole.tail == "states":
            return self.groups.fit(self.subset.groups, with_margins(whole.record))
        if whole.tail == "peaks" and (times := self.groups.record.times) is not None:
            factors = season_factors(times)[self.subset.groups[self.groups.groups]]
            return replace(FittedRecord.of(self.own), storm_weights=factors)
        borrows = whole.tail == "model" and not self.subset.groups.all()
        return self.groups.pool(self.subset.groups) if borrows else self.own

    def probability(self, of_all: float) -> float:
        """Convert a probability per state of the whole record to one per state of the subset."""
        return min(of_all / self.subset.share, _LARGEST_PROBABILITY)


def split_record(data: PreparedRecord, request: Request) -> list[SubsetRows]:
    """Return the subsets that the request asks for."""
    record, weights = data.record, row_weights(data.record)
    if (splitter := data.splitter) is None:
        groups = kinds.month_groups(record)
        subsets = kinds.month_subsets(request.by, request.months or ())
    else:
        count = request.sectors or SECTORS
        groups = kinds.sector_groups(splitter.bearings, count)
        subsets = kinds.sector_subsets(groups, weights, count, splitter.name, splitter.sense)
    seen = np.bincount(groups, weights, len(subsets[0].groups)) * (record.state_hours or 1)
    parts, grouped = [], Groups(record, groups, len(seen))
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
        parts.append(SubsetRows(subset, own, grouped))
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
