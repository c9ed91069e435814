"""Every variable that is recognised in some data, and the time that each covers."""

from dataclasses import dataclass

from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.records.sampling import state_duration, step_weights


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


def list_variables(data: OpenedData) -> list[Cover]:
    """Return the cover of each recognised column that has values, in the files' order."""
    for sheet in data.sheets():
        sheet.prepare([column for column in sheet.columns if column.declared_role])
    found: dict[tuple[str, str], Cover] = {}
    for column in data.columns():
        role = role_of_column(column)
        draft = role and data.alone(role if column.parts else column.header)
        if not draft or not (variable := draft.variables[0]).role:
            continue
        years = start = end = None
        if draft.times is not None:
            times = draft.times[draft.good]
            times.sort()
            if len(times) and (hours := state_duration(times)):
                years = float(step_weights(times, hours).sum()) * hours / (365.25 * 24)
                start, end = str(times[0]), str(times[-1])
        labels = variable.name, variable.column, variable.unit
        found[variable.name, variable.column] = Cover(
            *labels, int(draft.good.sum()), years, start, end
        )
    return list(found.values())
