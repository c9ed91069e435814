"""Tables of one variable a row, turned into a column a variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Ints
from voronoicontour.io.tables.columns import Sheet
from voronoicontour.io.tables.frame import Frame, array_frame
from voronoicontour.io.tables.quality import flag_columns
from voronoicontour.io.tables.sheets import frame_sheet
from voronoicontour.naming import normalise_name, recognise, split_unit, standard_unit
from voronoicontour.vocabulary import AGENCIES

# More distinct words than this are remarks, not the names of variables.
_MAX_VARIABLES = 200


def _find(names: Sequence[str], what: str) -> list[int]:
    known = {
        normalise_name(name)
        for agency in AGENCIES.values()
        for name in agency.get("long", {}).get(what, [])
    }
    return [i for i, name in enumerate(names) if normalise_name(name) in known]


def _count_known(frame: Frame, column: int) -> int:
    words = frame.cells(column).words
    if not 0 < len(words) <= _MAX_VARIABLES:
        return -1
    return sum(recognise(split_unit(word)[0], loose=True) is not None for word in words)


def _words(frame: Frame, columns: list[int]) -> np.ndarray:
    """Return the first column's word in each row, or "" where there is none."""
    cells = frame.cells(columns[0]) if columns else None
    if cells is None or cells.codes is None:
        return np.array([""], dtype=object)
    return np.array([*cells.words, ""], dtype=object)[cells.codes]


def may_be_long(names: Sequence[str]) -> bool:
    """Whether a table's headers are those of one variable a row."""
    # A table with a column of its own for Hs is wide, whatever else it holds.
    wide = any((recognise(name) or ("",))[0] == "Hs" for name in names)
    return not wide and bool(_find(names, "value") and _find(names, "name"))


def pivot_long(frame: Frame) -> Sheet | None:
    """Return a sheet with a row for each time and place, or None if the table is not long."""
    if not may_be_long(frame.names):
        return None
    value, names = _find(frame.names, "value"), _find(frame.names, "name")
    import pandas as pd

    naming, long = max(names, key=lambda column: _count_known(frame, column)), frame_sheet(frame)
    if _count_known(frame, naming) < 0 or (times := long.times()) is None:
        return None
    places, values = long.locations(), long.columns[value[0]].values
    table = pd.DataFrame({"name": _words(frame, [naming]), "time": times, "depth": np.nan})
    table["unit"] = np.broadcast_to(_words(frame, _find(frame.names, "unit")), len(times))
    table["unit"] = table["unit"].map(standard_unit)
    mixed = table.groupby("name")["unit"].nunique() > 1
    table["place"] = 0 if places.index is None else places.index
    if depth := _find(frame.names, "depth"):
        table["depth"] = _levels(table["name"].to_numpy(), times, frame.cells(depth[0]).values)
    series = ["name", "unit", "depth"]
    # A repeat gets a row of its own, for the audit to judge.
    table["repeat"] = table.groupby([*series, "time", "place"], dropna=False).cumcount()
    target = table.groupby(["time", "place", "repeat"], dropna=False).ngroup().to_numpy()
    first = np.unique(target, return_index=True)[1]

    def spread(cells: np.ndarray, rows: Ints) -> np.ndarray:
        column = np.full(len(first), np.nan if cells.dtype.kind == "f" else "", cells.dtype)
        column[target[rows]] = cells[rows]
        return column

    flags = {
        "QC" if normalise_name(frame.names[i]) == "valueqc" else frame.names[i]: i
        for i in flag_columns(frame.names[value[0]], frame.names)
    }
    written = {
        key: frame.cells(i).numbers if frame.cells(i).codes is None else _words(frame, [i])
        for key, i in flags.items()
    }
    columns = []
    for (name, unit, level), group in table.groupby(series, dropna=False, sort=False):
        rows, bare = group.index.to_numpy(), split_unit(name)[0]
        arrays = {name: spread(values, rows)}
        for key, cells in written.items():
            suffix = key.removeprefix(frame.names[value[0]]).rpartition(".")[2].strip("_ ")
            arrays[f"{bare}_{suffix}"] = spread(cells, rows)
        stated = unit or frame.units[value[0]]
        own = replace(array_frame(frame.source, arrays, {name: stated}), above=frame.above)
        column = frame_sheet(own, long.notes).columns[0]
        if not np.isnan(level):
            # A depth below zero is a height, as of an anemometer.
            where = {"height": -level} if level < 0 else {"depth": level}
            header = f"{name}_{-level:g}m" if level < 0 else f"{name}@{level:g}m"
            column = replace(column, header=header, **where)
        columns.append(
            replace(column, header=f"{column.header} ({unit})") if mixed[name] else column
        )
    long.notes.append(
        f"The table has one variable in each row, named in {frame.headers[naming]!r}."
    )
    places = replace(places, index=None if places.index is None else places.index[first])
    return replace(
        long,
        columns=columns,
        times=lambda: times[first],
        locations=lambda: places,
        prepare=lambda likely: None,
    )


def _levels(names: np.ndarray, times: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """Return each row's depth where it tells series apart or is a fixed height, else NaN."""
    levels = np.full(len(names), np.nan)
    for name in set(names):
        rows = names == name
        distinct = np.unique(depths[rows])
        profile = len(np.unique(times[rows])) < 0.75 * rows.sum() and len(distinct) > 1
        if (profile and len(distinct) <= _MAX_VARIABLES) or (
            len(distinct) == 1 and distinct[0] < 0
        ):
            levels[rows] = depths[rows]
    return levels
