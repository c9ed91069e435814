"""Columns in memory that are not what their names imply, and so are kept as they stand."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.io.tables.columns import Column
from voronoicontour.io.tables.quality import is_impossible, missing_marks
from voronoicontour.naming import DIRECTIONS, PERIODS, is_wind, upper_limit
from voronoicontour.records.audit.draft import Variable
from voronoicontour.records.audit.kinds import describe_strong_wind


def question_column(column: Column, role: str | None, source: str) -> str | None:
    """Return a warning if the column's sign or size contradicts the variable that it is named."""
    named = role or (column.declared_role[0] if column.declared_role else None)
    if named is None or (role is None and named not in PERIODS):
        return None
    # With no role, so that 99 cm among its like is no mark.
    values = column.values[~missing_marks(column.values, None, "")]
    if not values.size:
        return None
    kept = "It is kept as it stands, like an unknown variable."
    wind = Variable(values, named, named, column.unit, column.header, column.height)
    if strong := describe_strong_wind(wind, source):
        return f"{strong} {kept}"
    if role is not None and not _contradicts(values, role, column.unit):
        return None
    unit = "rad" if named in DIRECTIONS else "km/h" if is_wind(named) else "cm"
    unit = {"Current": "cm/s"}.get(named, "s" if named in PERIODS else unit)
    return (
        f"{column.header!r} in {source} is named like {named}, but runs from {values.min():.4g} to "
        f"{values.max():.4g}. {kept} If it is {named}, remove any false values, and state its "
        f"unit in its name, as in '{column.name} ({unit})'; if not, rename it."
    )


def _contradicts(values: Floats, role: str, unit: str) -> bool:
    """Whether more than isolated values are out of the variable's range."""
    angle = role in DIRECTIONS
    if angle and not unit and len(np.unique(values)) > 20 and np.abs(values).max() < 6.3:
        return True
    outside = is_impossible(values, role, unit) | (values < 0)
    # One value over and over is a mark for a missing one.
    if len(np.unique(values[outside])) <= 3 or outside.mean() <= 0.01:
        return False
    # Faults lie far out, but a distribution's own tail runs on from the limit.
    beyond = np.maximum(-values[outside], values[outside] - upper_limit(role, unit))
    return bool(outside.mean() > 0.05 or np.median(beyond) < values[~outside].std())
