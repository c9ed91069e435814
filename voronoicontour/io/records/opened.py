"""`OpenedData`: the tables of one place, parsed once however many drafts are read from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.errors import ContourError, collect_warnings
from voronoicontour.io.formats.detection import open_sheets
from voronoicontour.io.records import drafts, joining
from voronoicontour.io.tables.columns import Column, Reader, Sheet
from voronoicontour.naming import PERIODS
from voronoicontour.records.audit.draft import Draft, Variable
from voronoicontour.records.audit.period import select_period
from voronoicontour.records.audit.places import Position

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_WAVE_SIZES = ("Hs", *PERIODS)


def role_of_column(column: Column) -> str | None:
    return column.declared_role[0] if column.declared_role else None


class OpenedData:
    """Files or tables in memory, with the place and the period to read from them."""

    def __init__(
        self,
        sources: Sequence[Path | pd.DataFrame | xr.Dataset | xr.DataArray],
        station: str | None = None,
        at: Position | None = None,
        period: tuple[str | None, str | None] = (None, None),
    ) -> None:
        names = [each.name if isinstance(each, Path) else "the data" for each in sources]
        self.name = names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"
        self._station, self._at, self._period = station, at, period
        self._files = [cache(partial(self._open, each)) for each in sources]

    def _open(self, source: Path | pd.DataFrame | xr.Dataset | xr.DataArray) -> list[Reader]:
        readers = open_sheets(source, self._station, self._at)
        return [partial(_fresh_copy, cache(partial(_read_once, read))) for read in readers]

    def sheets(self) -> list[Sheet]:
        """Return the tables that can be read; reading a draft says what is wrong with the rest."""
        found = []
        for readers in self._files:
            for read in readers():
                try:
                    found.append(drafts.read_sheet(read))
                except ContourError:
                    continue
        return found

    def columns(self) -> list[Column]:
        """Return a column of each name in any table; a speed and its direction share a header."""
        found = {(c.header, c.name): c for sheet in self.sheets() for c in sheet.columns}
        return list(found.values())

    def draft(self, wanted: list[str] | None) -> Draft:
        """Return the wanted variables at the place and in the period."""
        parts = drafts.read_drafts(self._files, wanted)
        parts = joining.select_place(parts, self.name, self._station, self._at)
        draft = replace(joined := joining.join_drafts(parts), notes=list(joined.notes))
        draft.source = self.name
        return select_period(draft, *self._period)

    def alone(self, wanted: str) -> Draft | None:
        """Return one variable's draft with no warnings, or None if it cannot be read."""
        try:
            with collect_warnings():
                return self.draft([wanted])
        except ContourError:
            return None

    def other_waves(self, draft: Draft) -> list[Variable]:
        """Return, at a draft's times, the height and periods of its waves that it does not hold."""
        own = {each.role for each in draft.variables if each.is_wave}
        if draft.times is None or not own:
            return []
        found, others = [], set(map(role_of_column, self.columns())) - own
        for role in filter(others.__contains__, _WAVE_SIZES):
            other = self.alone(role)
            if other is None or other.times is None:
                continue
            variable = other.variables[0]
            # The draft may have this very column, as another variable.
            if all(each.column != variable.column for each in draft.variables):
                found.append(_at_times(variable, other.times, draft.times))
        return found


def _at_times(variable: Variable, own: np.ndarray, times: np.ndarray) -> Variable:
    if np.array_equal(own, times):
        return variable
    # Where a time is in two files, the row that has a value comes first.
    order = np.lexsort((np.isnan(variable.values), own))
    rows = order[np.minimum(np.searchsorted(own[order], times), len(own) - 1)]
    values = np.where(own[rows] == times, variable.values[rows], np.nan)
    return replace(variable, values=values, widths=None)


def _read_once(read: Reader) -> Sheet:
    sheet = read()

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
