"""A size and its direction as two components.

A direction is an angle: 359° is next to 0°, and no bearing is more extreme than another. So a
contour is built in x = size · cos(bearing) and y = size · sin(bearing), the north and east parts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError
from voronoicontour.naming import DIRECTIONS, is_wind, standard_name
from voronoicontour.records.own_rows import own_rows, with_own_rows
from voronoicontour.records.record import Record

# The columns of the two components of each size.
Pairs = tuple[tuple[int, int], ...]
# By direction, the letter of its size's components, as in Hx and Hy.
SIZE_LETTERS = {"WaveDir": "H", "WindDir": "U", "CurrentDir": "C"}


@dataclass(frozen=True)
class DirectionPair:
    """A size and its direction, "from" or "to", and the names of their two components."""

    size: str
    direction: str
    components: tuple[str, str]
    sense: str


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
    note = f'The data do not say whether {name} is "from" or "to"; it is taken as "{sense}".'
    return sense, [note]


def as_components(record: Record) -> tuple[Record, tuple[DirectionPair, ...]]:
    """Replace each direction and its size by their components; also describe the pairs."""
    if not (directions := direction_columns(record.names)):
        return record, ()
    values, names, units = np.array(record.values), list(record.names), list(record.units)
    pairs, notes, taken = [], list(record.notes), set()
    for column in directions:
        size, letter = _size_of(record, column, len(directions))
        if size in taken or (values[:, size] < 0).any() or record.bins is not None:
            raise ContourError(
                f"{record.names[column]} cannot be paired with {record.names[size]}, which must be "
                "a series of magnitudes, never negative, with no other direction. Leave it out."
            )
        taken.add(size)
        angle, (sense, assumed) = np.radians(bearings_of(record, column)), sense_of(record, column)
        values[:, [size, column]] = values[:, [size]] * np.c_[np.cos(angle), np.sin(angle)]
        names[size], names[column], units[column] = f"{letter}x", f"{letter}y", units[size]
        components = names[size], names[column]
        pairs.append(DirectionPair(record.names[size], record.names[column], components, sense))
        notes += assumed
    if len(set(names)) < len(names):
        raise ContourError(f"The components would repeat a name in {', '.join(names)}. Rename it.")
    paired = replace(record, values=values, names=tuple(names), units=tuple(units))
    paired = replace(paired, notes=tuple(notes), heights=(), senses=())
    # A size's own rows go with its first component.
    return with_own_rows(paired, {size: own_rows(record, size) for size in taken}), tuple(pairs)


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


def component_pairs(names: tuple[str, ...]) -> Pairs:
    """Return the columns of Hx and Hy, Ux and Uy, and Cx and Cy, where both are there."""
    pairs = [(f"{size}x", f"{size}y") for size in SIZE_LETTERS.values()]
    return tuple((names.index(x), names.index(y)) for x, y in pairs if {x, y} <= set(names))


def to_polar(values: Floats, pairs: Pairs) -> Floats:
    """Return states with a size and its bearing in radians in place of each pair of components."""
    polar = np.array(values)
    for x, y in pairs:
        polar[:, x], polar[:, y] = np.hypot(*values[:, [x, y]].T), np.arctan2(*values[:, [y, x]].T)
    return polar


def from_polar(polar: Floats, pairs: Pairs) -> Floats:
    """Undo `to_polar`."""
    values = np.array(polar)
    for x, y in pairs:
        values[:, x], values[:, y] = polar[:, x] * [np.cos(polar[:, y]), np.sin(polar[:, y])]
    return values
