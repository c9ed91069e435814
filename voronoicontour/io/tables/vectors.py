"""Variables that follow from others: a speed and direction from components, Tp from fp."""

import re
from functools import partial

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.io.tables.columns import Column, Sheet
from voronoicontour.io.tables.quality import missing_marks
from voronoicontour.naming import normalise_name
from voronoicontour.vocabulary import PEAK_FREQUENCY

# What a component is of, by its name with @ for u, x or eastward.
_KINDS = {
    "wind": r"@([1-9]\d+m?|wnd|wind(\d+m?)?|as)|wind@(\d+m?)?|@windv|windv@",
    "current": r"@(o|cur(r|rent)?|seawatervelocity)|(water|cur(r|rent)?)@",
}
_AXES = (("u", "v"), ("eastward", "northward"), ("x", "y"))
_HERTZ = {"": 1.0, "hz": 1.0, "hertz": 1.0, "s1": 1.0, "1s": 1.0, "mhz": 1e-3, "rads": 0.5 / np.pi}
_HERTZ["rads1"] = _HERTZ["rads"]


def add_peak_period(sheet: Sheet) -> None:
    """Add Tp for each column of peak frequencies."""

    def load(column: Column, scale: float) -> Floats:
        sheet.notes.append(f"Tp is computed from the peak frequency {column.header!r}.")
        absent = missing_marks(column.values, None, "") | (column.values <= 0)
        return 1 / np.where(absent, np.nan, scale * column.values)

    for column in list(sheet.columns):
        names = (normalise_name(each) for each in (column.name, column.standard, column.long))
        scale = _HERTZ.get(normalise_name(column.unit))
        if scale and any(re.fullmatch(f"({PEAK_FREQUENCY})(hz)?", name) for name in names):
            period = partial(load, column, scale)
            sheet.columns.append(
                Column(column.header, "Tp", "s", period, column.rejected, parts=(column,))
            )


def add_vectors(sheet: Sheet) -> None:
    """Mark each pair of components, such as ERA5's u10 and v10, and add its speed and direction."""
    by_name = {
        (normalise_name(n), c.height if n == c.standard else None, c.depth): c
        for c in sheet.columns
        for n in (c.name, c.standard)
        if n
    }
    for (name, level, depth), east in by_name.items():
        for first, second in _AXES:
            for place in (m.start() for m in re.finditer(first, name)):
                form = f"{name[:place]}@{name[place + len(first) :]}"
                north = by_name.get((form.replace("@", second), level, depth))
                kind = next((k for k, known in _KINDS.items() if re.fullmatch(known, form)), None)
                if kind and north and not east.component:
                    east.component = north.component = True
                    digits = re.search(r"\d+", name)
                    height = east.height or (float(digits[0]) if digits else None)
                    sheet.columns += _speed_and_direction(east, north, kind, height, sheet.notes)
                    if first == "x":
                        # These run along a model's grid, which need not point north.
                        sheet.columns.pop()


def _speed_and_direction(
    east: Column, north: Column, kind: str, height: float | None, notes: list[str]
) -> list[Column]:
    def load(what: str) -> Floats:
        notes.append(
            f"The {kind} {what} is computed from the components {east.name} and {north.name}."
        )
        absent = missing_marks(east.values, None, "") | missing_marks(north.values, None, "")
        if what == "speed":
            return np.where(absent, np.nan, np.hypot(east.values, north.values))
        # By custom a wind is named for where it comes from, and a current for where it goes.
        bearing = np.degrees(np.arctan2(east.values, north.values)) + 180 * (kind == "wind")
        return np.where(absent, np.nan, bearing % 360)

    def rejected() -> Bools:
        flags = [each.rejected() for each in (east, north) if each.rejected]
        return np.any([np.zeros(len(east.values), dtype=bool), *flags], axis=0)

    return [
        Column(
            f"{east.name}, {north.name}"
            if east.depth is None
            else f"{east.header}, {north.header}",
            f"{kind} {what}",
            unit,
            partial(load, what),
            rejected,
            height=height,
            sense="from" if kind == "wind" else "to",
            parts=(east, north),
            depth=east.depth,
        )
        for what, unit in (("speed", east.unit), ("direction", "deg"))
    ]
