"""Showing a contour that was built in two components as a size and its bearing."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import metadata, region, with_notes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import number
from voronoicontour.geometry.directions import spread_directions
from voronoicontour.naming import standard_name

# A pair's size name, its direction's name, and the columns of its two components.
Pair = tuple[str, str, int, int]


def pairs_of(contour: Contour) -> list[Pair]:
    """Return the pairs of which the contour still has both components."""
    place = contour.names.index
    pairs = [p for p in metadata(contour).angles or () if set(p.components) <= set(contour.names)]
    return [(p.size, p.direction, place(p.components[0]), place(p.components[1])) for p in pairs]


def senses_of(contour: Contour) -> dict[str, str]:
    """Return "from" or "to" by the name of each direction."""
    return {pair.direction: pair.sense for pair in metadata(contour).angles or ()}


def to_bearings(contour: Contour, states: Floats) -> tuple[list[str], list[str], Floats]:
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
    x, y = region(contour).project(list(pair[2:])).furthest(spread_directions(2, 360)).T
    sizes, bearings = np.hypot(x, y), np.degrees(np.arctan2(y, x))
    # The largest may hold over an arc; the middle of that arc, and of no other, is the bearing.
    high = np.roll(sizes >= 0.99 * sizes.max(), -sizes.argmax())
    arc = np.cumprod(high) | np.cumprod(high[::-1])[::-1]
    middle = np.exp(1j * np.radians(np.roll(bearings, -sizes.argmax()))) @ arc
    return float(sizes.max()), float(np.angle(middle, deg=True) % 360)


def note_bearings(contour: Contour) -> Contour:
    """Note what a contour's components are, and where each size is largest."""
    notes = []
    for size, direction, x, y in pairs_of(contour):
        largest, bearing = largest_size(contour, (size, direction, x, y))
        amount = f"{number(largest)} {contour.units[x]}".strip()
        notes.append(
            f"{contour.names[x]} and {contour.names[y]} are {size} times the cosine and the sine "
            f"of {direction}. {size} is largest, {amount}, "
            f"{senses_of(contour)[direction]} about {round(bearing) % 360}°."
        )
    return with_notes(contour, *notes)
