"""A job's subsets: the record for each, and its contours set in their place beside the whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour, annotated
from voronoicontour.contours.intersection import intersect_contours
from voronoicontour.errors import warn
from voronoicontour.estimators.tails.borrowing import strengthened
from voronoicontour.jobs.reading import PreparedRecord
from voronoicontour.jobs.request import Request
from voronoicontour.records import subsets as kinds
from voronoicontour.records.record import Record, row_weights, select_rows
from voronoicontour.records.subsets import MONTHS, Subset

SECTORS = 12
# A subset with under four states in a return period gets the contour of four, which is larger.
_LARGEST_PROBABILITY = 0.25
# A month with under a week of states is not known, whatever its neighbours show.
_LEAST_HOURS = 7 * 24


@dataclass(frozen=True, eq=False)
class SubsetRows:
    """A subset with its own rows; `lacking` says why it gets no contour, if it gets none."""

    subset: Subset
    own: Record | None
    lacking: str | None
    whole: Record
    groups: Ints
    place: int

    def record(self, tail: str) -> Record:
        """Return the states to build from; storm peaks and counted rows must be the real ones."""
        assert self.own is not None
        if tail in ("peaks", "empirical") or self.subset.chosen.all():
            return self.own
        return strengthened(self.whole, self.groups, self.subset.chosen)

    def probability(self, of_all: float) -> float:
        """Return the probability a state of this subset that is this one a state of the whole."""
        return min(of_all / self.subset.share, _LARGEST_PROBABILITY)

    @property
    def facts(self) -> dict[str, Any]:
        rows = 0 if self.own is None else len(self.own)
        return {
            "name": self.subset.name,
            "tag": self.subset.tag,
            **self.subset.facts,
            "rows": rows,
            "place": self.place,
        }


def split_record(data: PreparedRecord, request: Request) -> Iterator[SubsetRows]:
    """Yield the subsets that the request asks for."""
    record, weights = data.record, row_weights(data.record)
    if (splitter := data.splitter) is None:
        groups = kinds.month_groups(record)
        subsets = kinds.month_subsets(request.by, request.months or ())
    else:
        count = request.sectors or SECTORS
        groups = kinds.sector_groups(splitter.bearings, count)
        subsets = kinds.sector_subsets(groups, weights, count, splitter.name, splitter.sense)
    seen = np.bincount(groups, weights, len(subsets[0].chosen)) * (record.state_hours or 1)
    for place, subset in enumerate(subsets):
        own, lacking = select_rows(record, subset.chosen[groups]), None
        thin = subset.chosen & (seen < _LEAST_HOURS) & (splitter is None)
        if own is None:
            lacking = "the record has no state in it"
        elif thin.sum() == subset.chosen.sum():
            lacking = "the record has under a week of it"
        elif thin.any():
            missing = ", ".join(np.array(MONTHS)[thin])
            warn(f"{subset.name}: the record lacks {missing}, so the other months stand for it.")
        yield SubsetRows(subset, own, lacking, record, groups, place)


def nest_in_whole(
    result: Contour | Band, whole: Contour, facts: dict[str, Any], nominal: float
) -> Contour | Band:
    """Label a subset's contour or band, and hold it within the contour of all the states."""
    if isinstance(result, Band):
        inner, middle = (
            nest_in_whole(each, whole, facts, nominal) for each in (result.inner, result.contour)
        )
        outer = annotated(result.outer, subset=facts, nominal=nominal)
        return replace(result, inner=inner, contour=middle, outer=outer)  # type: ignore[arg-type]
    held = intersect_contours(result, whole)
    if held is not result:
        # Its own tail or model would now find fault where the whole's evidence overruled it.
        held = annotated(held, tail=None, model=None)
    if (held.bounds[1] < result.bounds[1] - 1e-3 * np.ptp(result.bounds, axis=0)).any():
        note = "Its top was cut back to the contour of all the states, which no subset can pass."
        held = annotated(held, note, held=True)
    return annotated(held, subset=facts, nominal=nominal)
