"""Months, seasons and sectors: which states each holds, and its share of the time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.choices import By
from voronoicontour.errors import ContourError
from voronoicontour.records.record import Record

KINDS = get_args(By)
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Named by their months, as winter is not the same ones everywhere.
_SEASONS = {"DJF": (12, 1, 2), "MAM": (3, 4, 5), "JJA": (6, 7, 8), "SON": (9, 10, 11)}
_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Subset:
    """Some `months` of a record, or the sector of a `direction` that has this centre and width."""

    name: str
    share: float  # of the time
    tag: str | None = None  # for a file's name
    months: tuple[int, ...] | None = None
    direction: str | None = None
    sense: str | None = None
    centre: float | None = None
    width: float | None = None
    rows: int | None = None
    place: int | None = None  # among the subsets of its job
    reason: str | None = None  # why it has no contour, if it has none
    combined: float | None = None  # the summed probability of all its job's contours
    lacking: "tuple[Subset, ...] | None" = None  # its job's subsets that have no contour

    @property
    def groups(self) -> Bools:
        """Which of the twelve months, or of the sectors, it holds."""
        if self.centre is None or self.width is None:
            return np.isin(np.arange(1, 13), self.months or ())
        return np.arange(round(360 / self.width)) == round(self.centre / self.width)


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
        share = float(_DAYS[chosen].sum() / _DAYS.sum())
        subsets.append(Subset(name, share, name, tuple(members)))
    return subsets


def sector_subsets(
    groups: Ints, weights: Floats, count: int, name: str, sense: str
) -> list[Subset]:
    """Return each sector of the direction `name`."""
    shares, width = np.bincount(groups, weights, count) / weights.sum(), 360 / count
    return [
        Subset(f"{centre:.4g}°", share, f"{centre:03.0f}deg", None, name, sense, centre, width)
        for centre, share in zip((np.arange(count) * width).tolist(), shares.tolist(), strict=True)
    ]


def describe_subset(subset: Subset) -> str:
    """Return a phrase such as 'WaveDir from 0° (345° to 15°)'."""
    if subset.centre is None or subset.width is None:
        return subset.name
    low, high = ((subset.centre + side * subset.width / 2) % 360 for side in (-1, 1))
    return f"{subset.direction} {subset.sense} {subset.name} ({low:.4g}° to {high:.4g}°)"
