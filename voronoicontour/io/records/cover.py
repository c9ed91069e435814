"""Every variable that is recognised in some data, and the time that each covers."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.records.sampling import Times, state_duration, step_weights


@dataclass(frozen=True)
class Cover:
    """A variable's usable rows before the audit; `years` leaves out the gaps."""

    name: str
    column: str
    unit: str
    rows: int
    years: float | None = None
    start: str | None = None
    end: str | None = None


def cover_of(name: str, column: str, unit: str, rows: int, times: Times | None) -> Cover:
    if times is None or not (hours := state_duration(times)):
        return Cover(name, column, unit, rows)
    years = float(step_weights(times, hours).sum()) * hours / (365.25 * 24)
    return Cover(name, column, unit, rows, years, str(times[0]), str(times[-1]))


def list_variables(data: OpenedData) -> list[Cover]:
    """Return the cover of each recognised column that has values, in the files' order."""
    data.prepare()
    found: dict[tuple[str, str], Cover] = {}
    for column in data.columns():
        role = role_of_column(column)
        draft = role and data.alone(role if column.parts else column.header)
        if not draft or not (variable := draft.variables[0]).role:
            continue
        times = None if draft.times is None else np.sort(draft.times[draft.good])
        labels = variable.name, variable.column, variable.unit
        found[variable.name, variable.column] = cover_of(*labels, int(draft.good.sum()), times)
    return list(found.values())
