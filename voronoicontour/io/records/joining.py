"""Making one draft of several: the rows of one place, each time once."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.errors import ContourError
from voronoicontour.naming import assumed_unit
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.places import SAME_PLACE_KM, Place, Spots, group_places, pick


def find_stations(drafts: list[Draft]) -> tuple[list[Place], list[Ints]]:
    """Return the stations in the drafts, and for each draft the station of each of its places."""
    radius = SAME_PLACE_KM
    for each in drafts:
        # One buoy is not in two positions at once, however close they are.
        few = each.spots.index is not None and len(each.spots.places) < len(each) / 20
        if few and each.times is not None and each.spots.index is not None:
            names = np.unique([place.name for place in each.spots.places], return_inverse=True)[1]
            order = np.lexsort((each.times, names[each.spots.index]))
            index, times = each.spots.index[order], each.times[order]
            at_once = (times[1:] == times[:-1]) & (index[1:] != index[:-1])
            radius = 0 if at_once.mean() > 0.1 else radius
    return group_places([each.spots for each in drafts], [*map(len, drafts)], radius=radius)


def at_one_place(
    drafts: list[Draft], source: str, station: str | None, at: Sequence[float] | None
) -> list[Draft]:
    """Keep the rows of the place asked for; several places and no choice are refused."""
    if all(each.spots.chosen for each in drafts):
        # Grids of different spacing put the same place at different points.
        return drafts
    stations, owners = find_stations(drafts)
    chosen, kept = pick(stations, source, station, at), []
    for draft, owner in zip(drafts, owners, strict=True):
        if draft.spots.index is not None:
            draft.set_aside(owner[draft.spots.index] < 0, "away from the station")
            rows = np.isin(owner, (chosen, -1))[draft.spots.index]
            kept += [draft if rows.all() else draft.take(rows)] * bool((owner == chosen).any())
        elif owner[0] == chosen:
            kept.append(draft)
    if len(stations) > 1:
        kept[0].notes.append(f"The station is {stations[chosen]}.")
    return kept


def differs(one: Draft, other: Draft) -> bool:
    units = [
        {assumed_unit(a.name, a.unit), assumed_unit(a.name, b.unit)} - {""}
        for a, b in zip(one.variables, other.variables, strict=False)
    ]
    kinds = [(each.names, each.times is None, each.weights is None) for each in (one, other)]
    return kinds[0] != kinds[1] or any(len(each) > 1 for each in units)


def joined(drafts: list[Draft]) -> Draft:
    """Return the drafts of one place as one; a time that an earlier one has is left out."""
    first = drafts[0]
    if len(drafts) == 1:
        return first
    for index, draft in enumerate(drafts):
        for other in (first, drafts[index - 1]):
            if differs(other, draft):
                raise ContourError(
                    f"{other.source} has {_contents(other)}, but {draft.source} has "
                    f"{_contents(draft)}. Choose the same variables in each with --columns, in the "
                    "same units."
                )
        for earlier in drafts[:index]:
            _drop_overlap(earlier, draft)
    reasons = list(dict.fromkeys(reason for draft in drafts for reason in draft.reasons))
    codes = [
        np.array([*map(reasons.index, each.reasons)], np.int16)[each.faults] for each in drafts
    ]
    notes = [note for draft in drafts for note in draft.notes]
    variables = [
        _join(list(each), notes) for each in zip(*(d.variables for d in drafts), strict=True)
    ]
    times, weights = _chain([d.times for d in drafts]), _chain([d.weights for d in drafts])
    dropped = sum((draft.dropped for draft in drafts), Counter[str]())
    return Draft(
        variables, times, np.concatenate(codes), reasons, "", notes, dropped, weights, Spots()
    )


def _chain(parts: list[np.ndarray | None]) -> np.ndarray | None:
    arrays = [each for each in parts if each is not None]
    return np.concatenate(arrays) if len(arrays) == len(parts) else None


def _join(parts: list[Variable], notes: list[str]) -> Variable:
    name, heights = parts[0].name, {each.height for each in parts} - {None}
    senses = {each.sense for each in parts} - {None}
    if len(senses) > 1:
        raise ContourError(
            f"{name} is a direction 'from' in one file and 'to' in another. Turn one by 180°."
        )
    if len(heights) > 1:
        notes.append(f"The files declare different heights for {name}; it is used as it stands.")
    return replace(
        parts[0],
        values=np.concatenate([each.values for each in parts]),
        widths=_chain([each.widths for each in parts]),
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
    differ = np.any(
        [a.values[rows[0][mine]] != b.values[rows[1][theirs]] for a, b in pairs], axis=0
    )
    # A few may have been reprocessed where two downloads meet.
    if differ.sum() > 0.1 * len(rows[1]) + 5:
        raise ContourError(
            f"{draft.source} has other values than {earlier.source} at {differ.sum():,} of the "
            "same times, so they are not one record. Read each place on its own, or use `batch`."
        )
    draft.set_aside(np.isin(new, old[rows[0]]), "already in another file")


def _contents(draft: Draft) -> str:
    names = [f"{v.name} ({v.unit})" if v.unit else v.name for v in draft.variables]
    return ", ".join(names) + (" with no times" if draft.times is None else "")
