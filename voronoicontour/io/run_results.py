"""Reading a simulator's results: the state's columns, and a row for each block's maximum."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.design.runs.maxima import Results
from voronoicontour.design.runs.states import variable_role
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.io.files import as_path, read_bytes, unpack
from voronoicontour.io.tables.cells import parse_numbers
from voronoicontour.io.tables.text import Table, open_tables
from voronoicontour.naming import (
    is_positive,
    match_variables,
    normalise_name,
    split_unit,
    standard_name,
    standard_unit,
    upper_limit,
)

if TYPE_CHECKING:
    import os

    import pandas as pd

_LABELS = re.compile(r"|(run|seed|block|minute|case|step|batch)(id|no|number)?|id|index|unnamed0")
# What programs write in place of a result.
_FILL_VALUES, _LARGEST = (-999, -9999, -99999, -999.9, -9999.9), 1e30


def read_results(
    source: str | os.PathLike[str] | pd.DataFrame,
    names: Sequence[str],
    units: Sequence[str],
    response: str | None,
) -> Results:
    """Return the rows of these variables; a response that is no number is NaN."""
    table = _open_table(source)
    places = _state_columns(table, names, units)
    column = _response_column(table, places, response)
    if table.ragged:
        lines = ", ".join(map(str, table.ragged[:10])) + ", …" * (len(table.ragged) > 10)
        warn(
            "data",
            f"{table.source}: line(s) {lines} have the wrong number of cells, and are left out.",
        )
    states = np.column_stack([_numbers(table, place) for place in places])
    for values, place, name, unit in zip(states.T, places, names, units, strict=True):
        role = variable_role(name)
        least = 0 if is_positive(role) else -_LARGEST
        most = min(upper_limit(role, standard_unit(unit)), _LARGEST)
        for row in np.flatnonzero(~((values >= least) & (values <= most)))[:1]:
            raise ContourError(
                f"Line {table.lines[row]} of {table.source} has {table.names[place]} = "
                f"{table.rows[row][place][:40]!r}, which is not a valid value for a sea state. "
                "Give each row the state that was run."
            )
    maxima = _numbers(table, column)
    maxima[np.isin(maxima, _FILL_VALUES) | ~(np.abs(maxima) < _LARGEST)] = np.nan
    return Results(states, maxima, table.names[column], table.units[column])


def _state_columns(table: Table, names: Sequence[str], units: Sequence[str]) -> list[int]:
    """Match by name; a column such as wind_hub stands for U10, if none is plainly that."""
    plain = set(map(standard_name, table.names))
    own = [n if n in names or variable_role(n) in plain else variable_role(n) for n in table.names]
    return match_variables(names, units, own, table.units, "table of results")


def _open_table(source: str | os.PathLike[str] | pd.DataFrame) -> Table:
    if hasattr(source, "itertuples"):
        frame: pd.DataFrame = source
        headers = list(map(str, frame.columns))
        labels = [split_unit(header) for header in headers]
        rows = [list(map(str, row)) for row in frame.itertuples(index=False)]
        names, units = [name for name, _ in labels], [unit for _, unit in labels]
        return Table("the results", headers, names, units, rows, [*range(1, len(rows) + 1)], [])
    path = as_path(source)
    tables = [
        read for member in unpack(path.name, read_bytes(path)) for read in open_tables(*member)
    ]
    if not tables:
        raise ContourError(f"{path.name} holds no table. Give the results as CSV or xlsx.")
    if len(tables) > 1:
        warn("data", f"{path.name} holds {len(tables)} tables, and only the first is read.")
    return tables[0]()


def _numbers(table: Table, column: int) -> Floats:
    return np.array(parse_numbers([cell.strip() for cell in table.cells(column)])[0], dtype=float)


def _response_column(table: Table, places: list[int], response: str | None) -> int:
    others = [column for column in range(len(table.names)) if column not in places]
    if not others:
        raise ContourError(
            f"{table.source} has only the states. Add a column with each block's largest response."
        )
    if response is None:
        likely = [c for c in others if not _LABELS.fullmatch(normalise_name(table.names[c]))]
    else:
        likely = [c for c in others if response in (table.headers[c], table.names[c])]
        likely = likely or [c for c in others if table.names[c].lower() == str(response).lower()]
        if not likely:
            check_choice("response", response, [table.names[c] for c in others])
    if len(likely) != 1:
        raise ContourError(
            f"Say which column of {table.source} is the response, with --response: one of "
            f"{', '.join(table.headers[c] for c in others)}."
        )
    return likely[0]
