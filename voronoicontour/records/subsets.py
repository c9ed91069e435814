"""Months, seasons and sectors: which states each holds, and its share of the time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.errors import ContourError
from voronoicontour.records.record import Record

KINDS = ("month", "season", "sector")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Named by their months, as winter is not the same ones everywhere.
_SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of a record's cyclic groups: its months, or its sectors.

    Attributes
    ----------
    name, tag : str
        For people, and for a file's name.
    chosen : ndarray of bool
        By group.
    facts : mapping
        Its `share` of the time, and its `months`, or its sector's `centre`, `width` and `sense`.
    """

    name: str
    tag: str
    chosen: Bools
    facts: Mapping[str, Any]

    @property
    def share(self) -> float:
        return float(self.facts["share"])


def month_groups(record: Record) -> Ints:
    """Return each row's month, from 0."""
    if record.times is None:
        raise ContourError(
            "Months and seasons need the time of each row. Use a file with a time column, or a "
            "DataFrame with a DatetimeIndex."
        )
    return record.times.astype("datetime64[M]").astype(int) % 12


def sector_groups(bearings: Floats, count: int) -> Ints:
    """Return each row's sector; the first is centred on north, and each holds its lower edge."""
    return np.floor(bearings * count / 360 + 0.5 + 1e-9).astype(int) % count


def month_subsets(by: str | None, months: Sequence[int]) -> list[Subset]:
    """Return the months together, or each month or season among them; none means all."""
    wanted = list(dict.fromkeys(months)) or list(range(1, 13))
    named: dict[str, Sequence[int]] = {"+".join(MONTHS[month - 1] for month in wanted): wanted}
    if by == "month":
        named = {MONTHS[month - 1]: [month] for month in wanted}
    elif by == "season":
        named = dict(_SEASONS)
    subsets = []
    for name, members in named.items():
        # The calendar's share, not the record's: a month that is often missing still comes round.
        chosen = np.isin(np.arange(1, 13), members)
        facts = {"share": float(_DAYS[chosen].sum() / _DAYS.sum()), "months": list(members)}
        subsets.append(Subset(name, name, chosen, facts))
    return subsets


def sector_subsets(
    groups: Ints, weights: Floats, count: int, name: str, sense: str
) -> list[Subset]:
    """Return each sector of the direction `name`."""
    shares, width = np.bincount(groups, weights, count) / weights.sum(), 360 / count
    return [
        Subset(
            f"{index * width:.4g}°",
            f"{index * width:03.0f}deg",
            np.arange(count) == index,
            {
                "share": share,
                "direction": name,
                "sense": sense,
                "centre": index * width,
                "width": width,
            },
        )
        for index, share in enumerate(shares.tolist())
    ]


def describe_subset(facts: Mapping[str, Any]) -> str:
    """Return a phrase such as 'WaveDir from 345° to 15°'."""
    if "centre" not in facts:
        return str(facts["name"])
    low, high = ((facts["centre"] + side * facts["width"] / 2) % 360 for side in (-1, 1))
    return f"{facts['direction']} {facts['sense']} {facts['name']} ({low:.4g}° to {high:.4g}°)"
