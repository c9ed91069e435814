"""One table for the contours of several months or sectors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import largest_size, pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import METHOD_NAMES, requested_probability, return_interval
from voronoicontour.models.probability import describe_years, return_years
from voronoicontour.naming import standard_name
from voronoicontour.records.subsets import Subset

if TYPE_CHECKING:
    import pandas as pd


def is_subset_split(contours: Sequence[Contour]) -> bool:
    """Whether these are the contours of a split into months, seasons or sectors."""
    split = contours and all(metadata(contour).subset for contour in contours)
    return bool(split) and len(subsets_of(contours)) > 1


def subsets_of(contours: Sequence[Contour]) -> list[Subset]:
    """Return each subset once, in its order, with those that have no contour too."""
    own = [subset for contour in contours if (subset := metadata(contour).subset)]
    named = {each.name: each for each in (*own, *(own[0].lacking or ()))}
    return sorted(named.values(), key=lambda each: each.place or 0)


def contours_of(subset: Subset, contours: Sequence[Contour]) -> list[Contour]:
    """Return those of the contours that are of this subset."""
    return [each for each in contours if (own := metadata(each).subset) and own.name == subset.name]


def return_values(contour: Contour) -> dict[str, tuple[float, str]]:
    """Return each variable's largest value and unit, Hs first; of components, their size's."""
    tops = zip(contour.names, contour.bounds[1].tolist(), contour.units, strict=True)
    found = {name: (top, unit) for name, top, unit in tops}
    for pair in pairs_of(contour):
        size, _, x, y = pair
        del found[contour.names[x]], found[contour.names[y]]
        found[size] = largest_size(contour, pair)[0], contour.units[x]
    return dict(sorted(found.items(), key=lambda item: standard_name(item[0]) != "Hs"))


def describe_combined(contour: Contour) -> str:
    """Say how often a structure that just meets every subset's contour fails."""
    subset, probability = metadata(contour).subset, requested_probability(contour) or 0
    assert subset is not None and subset.combined is not None
    own, together = (return_years(p, contour.state_hours) for p in (probability, subset.combined))
    count = round(subset.combined / probability)
    if own is None or together is None:
        return (
            f"Designed to all {count} contours of p = {probability:.3g} with no margin, a "
            f"structure fails with probability up to {subset.combined:.3g}."
        )
    return (
        f"Designed to all {count} contours of {describe_years(own)} with no margin, a structure "
        f"fails as often as once in {describe_years(together)}, since each can be exceeded "
        "separately."
    )


def subsets_table(contours: Sequence[Contour]) -> pd.DataFrame:
    """Return a row for each subset's contour, and for each subset that has none."""
    import pandas as pd

    rows: list[Mapping[str, object]] = []
    units = {"Share": "%", "Return period": "years"}
    methods = len({contour.method for contour in contours}) > 1
    for subset in subsets_of(contours):
        own = contours_of(subset, contours)
        heading = f"{subset.direction} {subset.sense}" if subset.direction else "Months"
        lead = {heading: subset.name, "Share": 100 * subset.share, "States": subset.rows}
        rows += [] if own else [lead | {"Note": f"No contour: {subset.reason}"}]
        for contour in own:
            probability = requested_probability(contour)
            years = return_years(probability, contour.state_hours)
            row = lead | ({"Return period": years} if years else {"Probability": probability})
            row |= {"Method": METHOD_NAMES[contour.method]} if methods else {}
            for place, (name, (value, unit)) in enumerate(return_values(contour).items()):
                row[name], units[name] = value, unit
                if not place and (limits := return_interval(contour, name)):
                    for side, limit in zip(("low", "high"), limits, strict=False):
                        label = f"{name} {100 * limits[2]:g} % {side}"
                        row[label], units[label] = limit, unit
            capped = (
                f"Capped at the {'omnidirectional' if subset.direction else 'all-year'} contour"
            )
            rows.append(row | {"Note": capped if metadata(contour).clipped else ""})
    table = pd.DataFrame(rows)
    table = table[[*table.columns.drop("Note"), "Note"]]
    sentences = dict.fromkeys(map(describe_combined, contours))
    table.attrs = {"units": units, "notes": list(sentences)}
    return table
