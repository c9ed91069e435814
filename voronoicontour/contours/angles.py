"""A size and its direction, held as two components and shown again as size and bearing.

A direction is an angle: 359° is next to 0°, and no bearing is more extreme than another. So the
contour is built in x = size · cos(bearing) and y = size · sin(bearing), the north and east parts.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour, annotated, region
from voronoicontour.contours.summary import number
from voronoicontour.errors import ContourError
from voronoicontour.estimators.sample import SIZE_LETTERS
from voronoicontour.geometry.directions import spread
from voronoicontour.naming import DIRECTIONS, is_wind, standard_name
from voronoicontour.record import Record

# A pair's size name, its direction's name, and the columns of its two components.
Pair = tuple[str, str, int, int]


def direction_columns(names: tuple[str, ...]) -> list[int]:
    """Return the places of the variables that are directions."""
    return [place for place, name in enumerate(names) if standard_name(name) in DIRECTIONS]


def bearings_of(record: Record, column: int) -> Floats:
    """Return a direction's values in degrees, from 0 up to 360."""
    values = record.values[:, column]
    return (np.degrees(values) if record.units[column] == "rad" else values) % 360


def sense_of(record: Record, column: int) -> tuple[str, list[str]]:
    """Return "from" or "to" for a direction, and a note if the file did not say."""
    if sense := record.senses[column]:
        return sense, []
    name = record.names[column]
    sense = "to" if standard_name(name) == "CurrentDir" else "from"
    return sense, [
        f'The data do not say whether {name} is "from" or "to"; it is taken as "{sense}".'
    ]


def as_components(record: Record) -> tuple[Record, list[dict[str, Any]]]:
    """Replace each direction and its size by their components; also describe the pairs."""
    if not (directions := direction_columns(record.names)):
        return record, []
    values, names, units = np.array(record.values), list(record.names), list(record.units)
    pairs, notes, taken = [], list(record.notes), set()
    for column in directions:
        size, letter = _size_of(record, column, len(directions))
        if size in taken or (values[:, size] < 0).any() or record.bins is not None:
            raise ContourError(
                f"{record.names[column]} cannot be paired with {record.names[size]}, which must be "
                "a series of sizes, never negative, with no other direction. Leave it out."
            )
        taken.add(size)
        angle, (sense, assumed) = np.radians(bearings_of(record, column)), sense_of(record, column)
        values[:, [size, column]] = values[:, [size]] * np.c_[np.cos(angle), np.sin(angle)]
        names[size], names[column], units[column] = f"{letter}x", f"{letter}y", units[size]
        pairs.append(
            {
                "size": record.names[size],
                "direction": record.names[column],
                "components": [names[size], names[column]],
                "sense": sense,
            }
        )
        notes += assumed
    if len(set(names)) < len(names):
        raise ContourError(f"The components would repeat a name in {', '.join(names)}. Rename it.")
    paired = replace(record, values=values, names=tuple(names), units=tuple(units))
    return replace(paired, notes=tuple(notes), heights=(), senses=()), pairs


def _size_of(record: Record, column: int, directions: int) -> tuple[int, str]:
    kinds = {"Hs": "H", "Current": "C"}
    letters = ["U" if is_wind(n) else kinds.get(n) for n in map(standard_name, record.names)]
    if (wanted := SIZE_LETTERS[standard_name(record.names[column])]) in letters:
        return letters.index(wanted), wanted
    # A plain `dir` beside one size is that size's, whatever it is.
    if directions == 1 and len(letters) == 2 and record.columns[column].lower().startswith("dir"):
        return 1 - column, letters[1 - column] or record.names[1 - column]
    raise ContourError(
        f"{record.names[column]} is an angle, and needs its size beside it: Hs for waves, or the "
        "speed of a wind or current. Add that to --columns, or split by it with --by sector."
    )


def pairs_of(contour: Contour) -> list[Pair]:
    """Return the pairs of which the contour still has both components."""
    return [
        (pair["size"], pair["direction"], *map(contour.names.index, pair["components"]))  # type: ignore[misc]
        for pair in contour.provenance.get("angles") or ()
        if set(pair["components"]) <= set(contour.names)
    ]


def senses_of(contour: Contour) -> dict[str, str]:
    """Return "from" or "to" by the name of each direction."""
    return {pair["direction"]: pair["sense"] for pair in contour.provenance.get("angles") or ()}


def in_bearings(contour: Contour, states: Floats) -> tuple[list[str], list[str], Floats]:
    """Return the names, units and values of states, with sizes and bearings for components.

    With waves and wind, a last column is how far the wind is turned clockwise from the waves.
    """
    names, units, values = list(contour.names), list(contour.units), np.array(states, dtype=float)
    senses, coming = senses_of(contour), {}
    for size, direction, x, y in pairs_of(contour):
        bearings = np.degrees(np.arctan2(values[:, y], values[:, x])).round(9) % 360
        values[:, x], values[:, y] = np.hypot(values[:, x], values[:, y]), bearings
        names[x], names[y], units[y] = size, direction, f"deg {senses[direction]}"
        coming[standard_name(direction)] = bearings + 180 * (senses[direction] == "to")
    if not {"WaveDir", "WindDir"} <= coming.keys():
        return names, units, values
    turn = (coming["WindDir"] - coming["WaveDir"] + 180) % 360 - 180
    return [*names, "Misalignment"], [*units, "deg"], np.column_stack([values, turn])


def largest_size(contour: Contour, pair: Pair) -> tuple[float, float]:
    """Return a pair's largest size on the contour, and its bearing."""
    x, y = region(contour).project(list(pair[2:])).furthest(spread(2, 360)).T
    sizes, bearings = np.hypot(x, y), np.degrees(np.arctan2(y, x))
    # The largest may hold over an arc; the middle of that arc, and of no other, is the bearing.
    high = np.roll(sizes >= 0.99 * sizes.max(), -sizes.argmax())
    arc = np.cumprod(high) | np.cumprod(high[::-1])[::-1]
    middle = np.exp(1j * np.radians(np.roll(bearings, -sizes.argmax()))) @ arc
    return float(sizes.max()), float(np.angle(middle, deg=True) % 360)


def with_bearings_noted(contour: Contour) -> Contour:
    """Note what a contour's components are, and where each size is largest."""
    notes = []
    for size, direction, x, y in pairs_of(contour):
        largest, bearing = largest_size(contour, (size, direction, x, y))
        amount = f"{number(largest)} {contour.units[x]}".strip()
        notes.append(
            f"{contour.names[x]} and {contour.names[y]} are {size} times the cosine and the sine "
            f"of {direction}. {size} is largest, {amount}, "
            f"{senses_of(contour)[direction]} about {round(bearing) % 360}°. "
            "A load that is the same from every side needs the contour without directions."
        )
    return annotated(contour, *notes)
