"""The part of a record that --from and --to choose."""

from collections import Counter

import numpy as np

from voronoicontour.arrays import Bools
from voronoicontour.errors import ContourError
from voronoicontour.records.audit.draft import Draft, format_time
from voronoicontour.records.sampling import Times


def period_flags(start: str | None, end: str | None) -> str:
    """Return the period as it is written on the command line."""
    ends = (("--from", start), ("--to", end))
    return " ".join(f"{flag} {date}" for flag, date in ends if date)


def in_period(times: Times, start: str | None, end: str | None) -> Bools:
    """Return the times from the start of `start` to the end of `end`, so 2010 is all of 2010."""
    inside = np.ones(len(times), dtype=bool)
    if start is not None:
        inside &= times >= np.datetime64(start)
    if end is not None:
        inside &= times < np.datetime64(end) + 1
    return inside


def check_period(times: Times | None, start: str | None, end: str | None, source: str) -> Bools:
    """Return the rows in the period; refuse if there is none, or no times to tell by."""
    flags = period_flags(start, end)
    if times is None:
        raise ContourError(f"{flags} needs the time of each row, which {source} lacks. Drop it.")
    if not (inside := in_period(times, start, end)).any():
        raise ContourError(
            f"{flags} leaves no row of {source}, which runs from {format_time(times.min())} to "
            f"{format_time(times.max())}. Choose dates within that."
        )
    return inside


def select_period(draft: Draft, start: str | None, end: str | None) -> Draft:
    """Keep the rows in the period, and count the others as dropped."""
    if start is None and end is None:
        return draft
    inside = check_period(draft.times, start, end, draft.source)
    part = draft.take(inside)
    outside = {f"outside {period_flags(start, end)}": int((~inside).sum())}
    part.dropped = part.dropped + Counter(outside)
    return part
