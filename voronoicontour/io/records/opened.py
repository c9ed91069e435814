"""`OpenedData`: the tables of one place, parsed once however many drafts are read from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.errors import ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.formats.detection import open_sheets
from voronoicontour.io.records import drafts, joining
from voronoicontour.io.tables.columns import Column, Reader, Sheet
from voronoicontour.io.tables.selection import winds_by_height
from voronoicontour.naming import PERIODS, is_wind
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.kinds import has_long_gaps
from voronoicontour.records.audit.period import select_period
from voronoicontour.records.options import SELECTION, Origin, Selection
from voronoicontour.records.sampling import state_duration

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_WAVE_SIZES = ("Hs", *PERIODS)


def role_of_column(column: Column) -> str | None:
    return column.declared_role[0] if column.declared_role else None


class OpenedData:
    """Files or tables in memory, with the place and the period to read from them.

    `adapt` changes each sheet as it is opened.
    """

    def __init__(
        self,
        sources: Sequence[Path | pd.DataFrame | xr.Dataset | xr.DataArray],
        selection: Selection,
        adapt: Callable[[Sheet], Sheet] | None = None,
    ) -> None:
        names = [each.name if isinstance(each, Path) else "the data" for each in sources]
        self.name = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
        self.selection, self._station = selection, selection.station
        self._at = (selection.at[0], selection.at[1]) if selection.at else None
        self._adapt, self._in_memory = adapt, not all(isinstance(each, Path) for each in sources)
        self._files = [cache(partial(self._open, each)) for each in sources]

    def _open(self, source: Path | pd.DataFrame | xr.Dataset | xr.DataArray) -> list[Reader]:
        readers = open_sheets(source, self._station, self._at)
        return [
            partial(_fresh_copy, cache(partial(_read_once, read, self._adapt))) for read in readers
        ]

    def sheets(self) -> list[Sheet]:
        """Return the tables that can be read; reading a draft says what is wrong with the rest."""
        return [sheet for readers in self._files for sheet in _readable(readers())]

    def columns(self) -> list[Column]:
        """Return a column of each name in any table; a speed and its direction share a header."""
        found = {(c.header, c.name): c for sheet in self.sheets() for c in sheet.columns}
        return list(found.values())

    def prepare(self) -> None:
        """Parse every recognised column in one pass, ahead of reading them one by one."""
        for sheet in self.sheets():
            sheet.prepare([column for column in sheet.columns if column.declared_role])

    def winds(self, *, directions: bool = False) -> dict[float, str]:
        """Return the wind speeds, or directions, that all files with winds share, by height."""
        common = None
        for readers in self._files:
            own: dict[float, str] = {}
            for sheet in _readable(readers()):
                own = winds_by_height(sheet, directions=directions) | own
            if own:
                common = own if common is None else {h: n for h, n in common.items() if h in own}
        return dict(sorted((common or {}).items()))

    def draft(self, wanted: list[str] | None) -> Draft:
        """Return the wanted variables at the place and in the period."""
        with collect_warnings() as cautions:
            parts = drafts.read_drafts(self._files, wanted)
        # Several variables may give the same one.
        warn_of(cautions)
        parts = joining.select_place(parts, self.name, self._station, self._at)
        draft = replace(joined := joining.join_drafts(parts), notes=list(joined.notes))
        draft.source = self.name
        draft = select_period(draft, self.selection.start, self.selection.end)
        if self._in_memory:
            _warn_of_impossible(draft)
        return draft

    def origin(self, draft: Draft, wanted: list[str] | None) -> Origin:
        """Return how a draft was read."""
        windy = any(is_wind(each.role or "") for each in draft.variables)
        sheets = self.sheets() if windy else []
        return Origin(
            variables=draft.names,
            entries=dict(zip(draft.names, wanted or (), strict=False)),
            **self.selection.given(*SELECTION),
            winds={h: name for each in sheets for h, name in winds_by_height(each).items()},
        )

    def alone(self, wanted: str) -> Draft | None:
        """Return one variable's draft with no warnings, or None if it cannot be read."""
        try:
            with collect_warnings():
                return self.draft([wanted])
        except ContourError:
            return None

    def others(self, draft: Draft) -> list[Variable]:
        """Return, at a draft's times, the variables that it lacks and that its audit needs.

        Those are the height and periods of its waves, and whatever it may have been cut by.
        """
        if draft.times is None:
            return []
        roles = list(_WAVE_SIZES) if any(each.is_wave for each in draft.variables) else []
        present = set(map(role_of_column, self.columns())) - {v.role for v in draft.variables}
        sizes = sorted(r for r in present if r and (r in ("Hs", "Current") or is_wind(r)))
        if sizes and (hours := state_duration(draft.times)) and has_long_gaps(draft.times, hours):
            roles += sizes
        found = []
        for role in filter(present.__contains__, dict.fromkeys(roles)):
            other = self.alone(role)
            if other is None or other.times is None or not (variable := other.variables[0]).role:
                continue
            # The draft may have this very column, as another variable.
            if all(each.column != variable.column for each in draft.variables):
                found.append(_at_times(variable, other.times, draft.times))
        return found


def _readable(readers: list[Reader]) -> list[Sheet]:
    found = []
    for read in readers:
        with suppress(ContourError):
            found.append(drafts.read_sheet(read))
    return found


def _warn_of_impossible(draft: Draft) -> None:
    """A file's dropped rows are in the command's summary, but a table's would go unseen."""
    lost = {why: n for why, n in draft.dropped_counts().items() if why.endswith(" impossible")}
    if sum(lost.values()) > 0.02 * len(draft):
        counts = ", ".join(f"{n:,} with {why}" for why, n in lost.items())
        warn(
            "data",
            f"Of the {len(draft):,} rows of {draft.source}, some are dropped: {counts}. If those "
            "values are real, state the column's unit in its name, as in 'Hs (cm)', or rename it.",
        )


def _at_times(variable: Variable, own: np.ndarray, times: np.ndarray) -> Variable:
    if np.array_equal(own, times):
        return variable
    # Where a time is in two files, the row that has a value comes first.
    order = np.lexsort((np.isnan(variable.values), own))
    rows = order[np.minimum(np.searchsorted(own[order], times), len(own) - 1)]
    values = np.where(own[rows] == times, variable.values[rows], np.nan)
    return replace(variable, values=values, widths=None)


def _read_once(read: Reader, adapt: Callable[[Sheet], Sheet] | None) -> Sheet:
    sheet = adapt(read()) if adapt else read()

    def prepare(likely: Sequence[Column]) -> None:
        # The audit will ask for the other wave columns, which so cost no second pass.
        headers = {part.header for column in likely for part in (column, *column.parts)}
        sheet.prepare(
            [c for c in sheet.columns if c.header in headers or role_of_column(c) in _WAVE_SIZES]
        )

    times, locations = cache(sheet.times), cache(sheet.locations)
    return replace(sheet, times=times, locations=locations, prepare=prepare)


def _fresh_copy(read: Callable[[], Sheet]) -> Sheet:
    """Reading a draft marks columns and adds others, so each gets a sheet of its own."""
    sheet = read()
    return replace(sheet, columns=[replace(column) for column in sheet.columns])
