"""Variables that follow from others: Tp from fp, a speed and direction from components, and the
total sea from its partitions, whose spectral moments add.
"""

import re
import shlex
from functools import partial

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, warn
from voronoicontour.io.tables.columns import Column, Sheet, rejected_rows
from voronoicontour.io.tables.quality import missing_marks
from voronoicontour.naming import PERIODS, assumed_unit, normalise_name
from voronoicontour.vocabulary import PEAK_FREQUENCY

# What a component is of, by its name with @ for u, x or eastward.
_KINDS = {
    "wind": r"@([1-9]\d+m?|wnd|wind(\d+m?)?|as)|wind@(\d+m?)?|@windv|windv@",
    "current": r"@(o|cur(r|rent)?|seawatervelocity)|(water|cur(r|rent)?)@",
}
_AXES = (("u", "v"), ("eastward", "northward"), ("x", "y"))
_HERTZ = {"": 1.0, "hz": 1.0, "hertz": 1.0, "s1": 1.0, "1s": 1.0, "mhz": 1e-3, "rads": 0.5 / np.pi}
_HERTZ["rads1"] = _HERTZ["rads"]
# A period is (m0 / mn) ** (1 / n), for the moment of this order.
_ORDERS = {"Tz": 2, "Tm01": 1, "Tm": 1, "Te": -1}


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

    return [
        Column(
            f"{east.name}, {north.name}"
            if east.depth is None
            else f"{east.header}, {north.header}",
            f"{kind} {what}",
            unit,
            partial(load, what),
            partial(rejected_rows, east, north),
            height=height,
            sense="from" if kind == "wind" else "to",
            parts=(east, north),
            depth=east.depth,
        )
        for what, unit in (("speed", east.unit), ("direction", "deg"))
    ]


def _partitions(sheet: Sheet, role: str) -> dict[str, Column]:
    return {c.partition[1]: c for c in sheet.columns if c.partition and c.partition[0] == role}


def _total_height(sheet: Sheet) -> Column | None:
    return next((c for c in sheet.columns if c.role == "Hs"), None)


def offer_partitions(sheet: Sheet) -> str:
    """Return a sentence or two on how to combine the sheet's partitions, or "" if it has none."""
    if not (names := [column.header for column in sheet.columns if column.partition]):
        return ""
    sums = {}
    for role in ("Hs", *PERIODS):
        parts = _partitions(sheet, role)
        # The whole swell already holds the numbered ones.
        kept = [c.header for part, c in parts.items() if "swell" not in parts or part.isalpha()]
        if len(kept) > 1:
            sums[role] = f"{role.lower()}={'+'.join(kept)}"
    text = f" One part of the sea is not the total, as in {', '.join(names[:6])}."
    height = "hs" if _total_height(sheet) else sums.get("Hs")
    period = [sums[role] for role in PERIODS if role in sums][:1]
    own = [column.role for column in sheet.columns]
    period = [role.lower() for role in PERIODS if role in own][:1] or period
    if not (height and sums):
        return f"{text} Download the total sea, or all its parts."
    return (
        f"{text} To combine the parts, give --columns {shlex.quote(','.join([height, *period]))}."
    )


def combine_partitions(sheet: Sheet, columns: list[Column], role: str | None) -> Column:
    """Return the height, period or direction of the sea that the columns are the parts of."""
    header = "+".join(column.header for column in columns)
    kinds = {column.partition[0] for column in columns if column.partition}
    role = role or next(iter(kinds), None)
    if role is None or role not in ("Hs", *PERIODS, "WaveDir") or kinds - {role, "Tm"}:
        raise ContourError(
            f"{header} cannot be combined. Only parts of one wave variable can, as in "
            "hs=hs_sea+hs_swell or tz=tz_sea+tz_swell."
        )
    parts = [column.partition[1] if column.partition else column.header for column in columns]
    nested = "swell" in parts and any(part[:5] == "swell" and part[5:].isdigit() for part in parts)
    if nested or len(set(parts)) < len(parts):
        raise ContourError(f"{header} counts a part of the sea twice. Give each part once.")
    heights = columns if role == "Hs" else [_partitions(sheet, "Hs").get(part) for part in parts]
    total = None if all(heights) else _total_height(sheet)
    if sum(each is None for each in heights) > (total is not None):
        raise ContourError(
            f"Combining {header} needs the wave height of each part, named like it (hs_swell "
            f"beside tz_swell), and {sheet.source} lacks some. Download them, or the total sea."
        )
    sizes = [each for each in (*heights, total) if each]
    for kind, group in ((role, columns), ("Hs", sizes)):
        if len({assumed_unit(kind, column.unit) for column in group}) > 1:
            raise ContourError(f"The parts of {header} differ in their units. Convert them to one.")

    rejected = partial(rejected_rows, *dict.fromkeys([*columns, *sizes]))

    load = partial(_combine, columns, role, list(heights), total, sheet.notes)
    unit = "deg" if role == "WaveDir" and columns[0].unit == "rad" else columns[0].unit
    return Column(header, role, unit, load, rejected, sense=columns[0].sense, parts=tuple(columns))


def _measured(column: Column, role: str) -> Floats:
    absent = missing_marks(column.values, role, column.unit)
    return np.where(absent | ((column.values < 0) & (role != "WaveDir")), np.nan, column.values)


def _combine(
    columns: list[Column],
    role: str,
    heights: list[Column | None],
    total: Column | None,
    notes: list[str],
) -> Floats:
    names = " and ".join(column.header for column in columns)
    values = np.array([_measured(column, role) for column in columns])
    unknown = np.full(values.shape[1], np.nan)
    energy = np.array([_measured(each, "Hs") ** 2 if each else unknown for each in heights])
    if total is not None:
        rest = _measured(total, "Hs") ** 2 - np.nansum(energy, axis=0)
        energy[heights.index(None)] = np.maximum(rest, 0)
        notes.append(
            "The part with no wave height is given the energy that the other parts leave of "
            f"{total.header}."
        )
    empty = np.isnan(energy).all(axis=0)
    if role == "Hs":
        notes.append(
            f"Hs is the root of the summed squares of {names}; any other part is left out."
        )
        if count := int((np.isnan(energy).any(axis=0) & ~empty).sum()):
            warn(
                "assumed",
                f"In {count:,} rows one of {names} is missing, and counts as no waves, as is usual "
                "in wave model output. If those are gaps, Hs is too low there: remove the rows.",
            )
        return np.where(empty, np.nan, np.sqrt(np.nansum(energy, axis=0)))
    energy = np.nan_to_num(energy)
    # A part with no energy needs no period; one with energy and no period leaves the row missing.
    values = np.where(energy > 0, np.where((values == 0) & (role in PERIODS), np.nan, values), 1)
    shares = energy / np.where(energy.any(axis=0), energy.sum(axis=0), np.nan)
    if role == "Tp":
        notes.append(f"Tp is that of the highest part, of {names}.")
        highest = np.take_along_axis(values, energy.argmax(axis=0)[None], 0)[0]
        return np.where(energy.any(axis=0), highest, np.nan)
    notes.append(f"{role} is combined from {names}, each weighted by its energy.")
    if role == "WaveDir":
        angles = values if columns[0].unit == "rad" else np.radians(values)
        east, north = ((shares * part(angles)).sum(axis=0) for part in (np.sin, np.cos))
        return np.degrees(np.arctan2(east, north)) % 360
    return (shares * values ** -_ORDERS[role]).sum(axis=0) ** (-1 / _ORDERS[role])
