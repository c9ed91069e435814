"""Telling the places in a set of tables apart, by name and by position."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from voronoicontour.arrays import Floats, Ints
from voronoicontour.errors import ContourError, suggestion

# A deep-water mooring swings over up to 5 km either way, and is laid again within as much.
SAME_PLACE_KM = 10.0
# A quarter of a degree: how far --at may be from a station.
NEAR_KM = 28.0
# A position that fewer of a table's rows have is a bad fix or a buoy adrift, not a station.
_STRAY_SHARE = 0.01
_MAX_FIXES = 300

# Latitude and longitude, in degrees north and east.
Position = tuple[float, float]
_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True)
class Place:
    """A name, a position in degrees north and east, both or neither."""

    name: str = ""
    latitude: float = np.nan
    longitude: float = np.nan

    @property
    def at(self) -> Position | None:
        return None if np.isnan(self.latitude + self.longitude) else (self.latitude, self.longitude)

    @property
    def label(self) -> str:
        """What --station calls it."""
        return self.name or position_label(self.latitude, self.longitude)

    def __str__(self) -> str:
        if self.name and self.at:
            return f"{self.name} ({self.latitude:g},{self.longitude:g})"
        return self.label


@dataclass(frozen=True, eq=False)
class RowLocations:
    """A table's distinct places, and each row's `index` into them (None if there is only one)."""

    places: tuple[Place, ...] = (Place(),)
    index: Ints | None = None
    # Whether the place was picked from several already.
    chosen: bool = False


def position_label(north: float, east: float) -> str:
    return f"{abs(north):.8g}{'NS'[bool(north < 0)]}_{abs(east):.8g}{'EW'[bool(east < 0)]}"


def distances_km(north: Floats, east: Floats, at: Sequence[float]) -> Floats:
    """Return the great-circle distances from a position; infinite where there is none."""
    up, across = np.radians(north - at[0]) / 2, np.radians(east - at[1]) / 2
    cosines = np.cos(np.radians(north)) * np.cos(np.radians(at[0]))
    haversine = np.sin(up) ** 2 + cosines * np.sin(across) ** 2
    return np.nan_to_num(12_742 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))), nan=np.inf)


def _factorise(values: NDArray[_Scalar]) -> tuple[NDArray[_Scalar], Ints]:
    """Return the distinct values and each row's; quick where they come in long runs."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    distinct, codes = np.unique(values[starts], return_inverse=True)
    return distinct, np.repeat(codes.astype(np.int32), np.diff(starts, append=len(values)))


def locate_rows(names: NDArray[np.character], north: Floats, east: Floats) -> RowLocations:
    """Return the places of rows; each array has a value a row, or one for all."""
    if not min(len(names), len(north), len(east)):
        return RowLocations()
    words, named = _factorise(names)
    labels = [
        (w.decode(errors="replace") if isinstance(w, bytes) else str(w)).strip() for w in words
    ]
    if len(labels) > max(2, len(names) / 10):
        # It numbers the rows.
        labels, named = [""], np.zeros(1, dtype=np.int32)
    north, east = np.broadcast_arrays(north, east)
    # A receiver with no fix writes 0, 0.
    known = (np.abs(north) <= 90) & (np.abs(east) <= 360) & ((north != 0) | (east != 0))
    # A position is a complex number, so that it sorts as one value; latitude 100 is unknown.
    north, east = np.where(known, north, 100), np.where(known, east, 0)
    # Fixes that wander are coarsened, at last to 5 km, to keep them few.
    for step in (1e-5, 0.01, 0.05):
        fixes, fixed = _factorise(np.round(north / step) * step + 1j * step * np.round(east / step))
        if len(fixes) <= _MAX_FIXES:
            break
    keys, index = _factorise(named.astype(np.int64) * len(fixes) + fixed)
    pairs = zip((keys // len(fixes)).tolist(), fixes[keys % len(fixes)].tolist(), strict=True)
    places = [
        Place(labels[name], *((round(fix.real, 5), round(fix.imag, 5)) if fix.real < 99 else ()))
        for name, fix in pairs
    ]
    # A row that says nothing of its place is where the row before it was.
    located = np.array([bool(place.name or place.at) for place in places])[index]
    if located.any() and not located.all():
        rows = np.where(located, np.arange(len(located)), located.argmax())
        index = index[np.maximum.accumulate(rows)]
    return RowLocations(tuple(places), None if len(places) == 1 else index)


def group_places(
    tables: Sequence[RowLocations], rows: Sequence[int], *, radius: float = SAME_PLACE_KM
) -> tuple[list[Place], list[Ints]]:
    """Return the stations, and for each table the station of each of its places; -1 for a stray."""
    counts = [
        [count] if each.index is None else np.bincount(each.index, minlength=len(each.places))
        for each, count in zip(tables, rows, strict=True)
    ]
    places, sizes = [place for each in tables for place in each.places], np.concatenate(counts)
    loose = np.concatenate([[each.index is not None] * len(each.places) for each in tables])
    north, east = np.array([(place.latitude, place.longitude) for place in places]).T
    names = np.array([place.name for place in places])
    if len(given := set(names[sizes > 0]) - {""}) == 1:
        names = np.array([*given] * len(names))
    stations: list[Place] = []
    owner = np.full(len(places), -1)
    for name in dict.fromkeys(names[sizes > 0].tolist()):
        own = (names == name) & (sizes > 0)
        left, groups = own & ~np.isnan(north), []
        while left.any():
            centre = int(np.where(left, sizes, -1).argmax())
            near = left & (distances_km(north, east, (north[centre], east[centre])) <= radius)
            groups.append((centre, near))
            left &= ~near
        frequent = [
            (c, near)
            for c, near in groups
            if sizes[near].sum() >= _STRAY_SHARE * sizes[own].sum() or not loose[c] or not radius
        ]
        # Where many rows are strays, as on a ship's track, none is.
        positioned = sizes[own & ~np.isnan(north)].sum()
        if sum(sizes[near].sum() for _, near in frequent) >= 0.9 * positioned:
            groups = frequent
        owner[own & np.isnan(north)] = len(stations)
        for centre, near in groups:
            owner[near] = len(stations)
            position = position_label(north[centre], east[centre])
            label = f"{name}_{position}" if name and len(groups) > 1 else name
            stations.append(Place(label, float(north[centre]), float(east[centre])))
        stations += [] if groups else [Place(name)]
    return stations, np.split(owner, np.cumsum([len(each) for each in counts])[:-1])


def select_station(
    places: Sequence[Place], source: str, station: str | None, at: Sequence[float] | None
) -> int:
    """Return the place that is asked for; several places and no choice are refused."""
    labels = [str(place) if place.name or place.at else "one with no name" for place in places[:20]]
    listed = ", ".join(labels)
    listed += f" and {len(places) - 20:,} more" if len(places) > 20 else ""
    if station is not None:
        if not any(place.name or place.at for place in places):
            raise ContourError(f"{source} names no station. Leave out --station.")
        for same in (str.strip, str.casefold):
            found = [i for i, place in enumerate(places) if same(place.label) == same(station)]
            if len(found) == 1:
                return found[0]
        raise ContourError(
            f"{source} has no single station {station!r}."
            f"{suggestion(station, (place.label for place in places))} It holds: {listed}."
        )
    if at is not None:
        if not any(place.at for place in places):
            raise ContourError(f"{source} gives no positions, and is not a grid. Leave out --at.")
        north, east = np.array([(place.latitude, place.longitude) for place in places]).T
        distances = distances_km(north, east, at)
        if distances.min() > NEAR_KM:
            raise ContourError(
                f"The place {at[0]:g},{at[1]:g} is outside {source}: the nearest station is "
                f"{distances.min():,.0f} km away. Give --at as LAT,LON, with west negative, or "
                f"choose with --station from: {listed}."
            )
        return int(distances.argmin())
    if len(places) > 1:
        raise ContourError(
            f"{source} holds {len(places):,} places, or a station that was moved: {listed}. They "
            "are not one record. Choose one with --station NAME or --at LAT,LON, or run `batch` "
            "on them all."
        )
    return 0
