"""Joining the drafts of several files: the rows of one place, each time once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.errors import ContourError
from voronoicontour.naming import assumed_unit
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.places import SAME_PLACE_KM, Place, group_places, select_station


def find_stations(drafts: list[Draft]) -> tuple[list[Place], list[Ints]]:
    """Return the stations in the drafts, and for each draft the station of each of its places."""
    radius = SAME_PLACE_KM
    for each in drafts:
        # One buoy is not in two positions at once, however close they are.
        places, index = each.locations.places, each.locations.index
        if each.times is not None and index is not None and len(places) < len(each) / 20:
            names = np.unique([place.name for place in places], return_inverse=True)[1]
            order = np.lexsort((each.times, names[index]))
            index, times = index[order], each.times[order]
            at_once = (times[1:] == times[:-1]) & (index[1:] != index[:-1])
            radius = 0 if at_once.mean() > 0.1 else radius
    return group_places([each.locations for each in drafts], [*map(len, drafts)], radius=radius)


def select_place(
    drafts: list[Draft], source: str, station: str | None, at: Sequence[float] | None
) -> list[Draft]:
    """Keep the rows of the place asked for; several places and no choice are refused."""
    if all(each.locations.chosen for each in drafts):
        # Grids of different spacing put the same place at different points.
        return drafts
    stations, owners = find_stations(drafts)
    chosen, kept = select_station(stations, source, station, at), []
    for draft, owner in zip(drafts, owners, strict=True):
        if draft.locations.index is not None:
            draft.set_aside(owner[draft.locations.index] < 0, "away from the station")
            rows = np.isin(owner, (chosen, -1))[draft.locations.index]
            kept += [draft if rows.all() else draft.take(rows)] * bool((owner == chosen).any())
        elif owner[0] == chosen:
            kept.append(draft)
    if len(stations) > 1:
        kept[0].notes.append(f"The station is {stations[chosen]}.")
    return kept


def are_incompatible(one: Draft, other: Draft) -> bool:
    """Whether two drafts differ in variables or units, or in having times or weights."""
    units = [
        {assumed_unit(a.name, a.unit), assumed_unit(a.name, b.unit)} - {""}
        for a, b in zip(one.variables, other.variables, strict=False)
    ]
    kinds = [(each.names, each.times is None, each.weights is None) for each in (one, other)]
    return kinds[0] != kinds[1] or any(len(each) > 1 for each in units)


def join_drafts(drafts: list[Draft]) -> Draft:
    """Return the drafts of one place as one; a time that an earlier one has is left out."""
    first = drafts[0]
    if len(drafts) == 1:
        return first
    for index, draft in enumerate(drafts):
        for other in (first, drafts[index - 1]):
            if are_incompatible(other, draft):
                raise ContourError(
                    f"{other.source} has {_describe(other)}, but {draft.source} has "
                    f"{_describe(draft)}. Choose the same variables in each with --columns, in the "
                    "same units."
                )
        for earlier in drafts[:index]:
            _drop_overlap(earlier, draft)
    reasons = list(dict.fromkeys(reason for draft in drafts for reason in draft.reasons))
    codes = [np.array([*map(reasons.index, d.reasons)], np.int16)[d.faults] for d in drafts]
    notes = [note for draft in drafts for note in draft.notes]
    by_variable = zip(*(draft.variables for draft in drafts), strict=True)
    variables = [_join_variable(list(parts), notes) for parts in by_variable]
    times = _concatenate([draft.times for draft in drafts])
    weights = _concatenate([draft.weights for draft in drafts])
    dropped = sum((draft.dropped for draft in drafts), Counter[str]())
    return Draft(variables, times, np.concatenate(codes), reasons, "", notes, dropped, weights)


def _concatenate(parts: list[np.ndarray | None]) -> np.ndarray | None:
    arrays = [each for each in parts if each is not None]
    return np.concatenate(arrays) if len(arrays) == len(parts) else None


def _join_variable(parts: list[Variable], notes: list[str]) -> Variable:
    name, heights = parts[0].name, {each.height for each in parts} - {None}
    senses = {each.sense for each in parts} - {None}
    if len(senses) > 1:
        raise ContourError(
            f"{name} is a direction 'from' in one file and 'to' in another. Turn one by 180°."
        )
    if len(heights) > 1:
        notes.append(
            f"The files declare different heights for {name}; it is used with no height correction."
        )
    return replace(
        parts[0],
        values=np.concatenate([each.values for each in parts]),
        widths=_concatenate([each.widths for each in parts]),
        unit=next((each.unit for each in parts if each.unit), ""),
        height=heights.pop() if len(heights) == 1 else None,
        sense=senses.pop() if senses else None,
    )


def _drop_overlap(earlier: Draft, draft: Draft) -> None:
    old, new = earlier.times, draft.times
    if old is None or new is None or old.max() < new.min() or new.max() < old.min():
        return
    rows = np.flatnonzero(earlier.good), np.flatnonzero(draft.good)
    _, mine, theirs = np.intersect1d(old[rows[0]], new[rows[1]], return_indices=True)
    pairs = zip(earlier.variables, draft.variables, strict=True)
    mine, theirs = rows[0][mine], rows[1][theirs]
    differ = np.any([a.values[mine] != b.values[theirs] for a, b in pairs], axis=0)
    # A few may have been reprocessed where two downloads meet.
    if differ.sum() > 0.1 * len(rows[1]) + 5:
        raise ContourError(
            f"{draft.source} has other values than {earlier.source} at {differ.sum():,} of the "
            "same times, so they are not one record. Read each place on its own, or use `batch`."
        )
    draft.set_aside(np.isin(new, old[rows[0]]), "already in another file")


def _describe(draft: Draft) -> str:
    names = [f"{v.name} ({v.unit})" if v.unit else v.name for v in draft.variables]
    return ", ".join(names) + (" with no times" if draft.times is None else "")
