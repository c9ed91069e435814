"""The options that say how a record is read. They are declared here, and passed on as one value."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Self, TypedDict

import numpy as np

from voronoicontour.arrays import as_floats, as_positive
from voronoicontour.errors import ContourError
from voronoicontour.json_types import JsonObject

Date = str | int | datetime.date | np.datetime64
_ISO_DATE = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d(:\d\d(:\d\d)?)?)?)?)?")


def parse_period(start: Date | None, end: Date | None) -> tuple[str | None, str | None]:
    """Return both ends as ISO 8601 text, each as precise as it was given."""
    first, last = _parse_date(start, "--from"), _parse_date(end, "--to")
    if first and last and np.datetime64(first) >= np.datetime64(last) + 1:
        raise ContourError(f"--from {first} is after --to {last}. Swap them.")
    return first, last


def _parse_date(date: Date | None, flag: str) -> str | None:
    if date is None:
        return None
    if isinstance(date, datetime.datetime) and date.tzinfo is not None:
        date = date.astimezone(datetime.UTC).replace(tzinfo=None)
    text = re.sub(r"(\.\d+)?Z?$", "", str(date).strip()).replace(" ", "T")
    try:
        if isinstance(date, Date | Integral) and _ISO_DATE.fullmatch(text):
            return str(np.datetime64(text))
    except ValueError:
        pass
    raise ContourError(
        f"{flag} takes a year, a month, a day or a time in UTC, as in {flag} 2010, 2010-06, "
        f"2010-06-30 or 2010-06-30T12:00; got {date!r}."
    )


def flag_of(option: str) -> str:
    return {"start": "--from", "end": "--to"}.get(option, "--" + option.replace("_", "-"))


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The place and the period to read, and whether to keep what the audit doubts."""

    at: tuple[float, ...] | None = None
    station: str | None = None
    keep_suspect: bool = False
    start: str | None = None
    end: str | None = None

    def __post_init__(self) -> None:
        start, end = parse_period(self.start, self.end)
        station = None if self.station is None else str(self.station)
        vars(self).update(
            start=start, end=end, station=station, keep_suspect=bool(self.keep_suspect)
        )
        if self.at is None:
            return
        if station is not None:
            raise ContourError("--at and --station each choose the place. Give one of them.")
        degrees = as_floats(self.at, "place (latitude, longitude)")
        if degrees.shape != (2,) or abs(degrees[0]) > 90:
            raise ContourError(
                f"Give the place as latitude and longitude in degrees, as in 39,-10; got {self.at}."
            )
        vars(self).update(at=tuple(degrees.tolist()))

    @classmethod
    def of(cls, options: JsonObject) -> Self:
        """Return the options of this kind that are among a function's or a command's arguments."""
        return cls(**{key: options[key] for key in options.keys() & cls.__dataclass_fields__})

    def has(self, option: str) -> bool:
        value = getattr(self, option)
        return value is not None and value is not False

    def refuse(self, options: Iterable[str], reason: str) -> None:
        """Refuse any of these options, which would otherwise be silently ignored."""
        for option in filter(self.has, options):
            raise ContourError(f"{flag_of(option)} {reason}. Leave it out.")

    def given(self, *options: str) -> JsonObject:
        """Return those of the options that were given."""
        return {option: getattr(self, option) for option in options if self.has(option)}


SELECTION = tuple(Selection.__dataclass_fields__)


@dataclass(frozen=True, kw_only=True)
class HubHeight:
    """The hub's height, the wind's own where the data do not give it, and the exponent."""

    hub_height: float | None = None
    wind_height: float | None = None
    shear: float | None = None

    @property
    def hub_options(self) -> "HubOptions":
        """These three alone, to hand on to another subclass."""
        return {"hub_height": self.hub_height, "wind_height": self.wind_height, "shear": self.shear}


class HubOptions(TypedDict, total=False):
    hub_height: float | None
    wind_height: float | None
    shear: float | None


@dataclass(frozen=True, kw_only=True)
class Reading(Selection, HubHeight):
    """A selection, with the variables to read and the height of the wind."""

    columns: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.columns, str | None):
            vars(self).update(columns=",".join(map(str, self.columns)))
        for option in filter(self.has, ("hub_height", "wind_height")):
            as_positive(getattr(self, option), f"value of {flag_of(option)}")
        self.check_range(("shear",), 0, 1, "an exponent", "0.14")
        for option in () if self.has("hub_height") else self.given("wind_height", "shear"):
            raise ContourError(f"{flag_of(option)} goes with --hub-height.")

    def check_range(
        self, options: tuple[str, ...], low: float, high: float, what: str, example: str
    ) -> None:
        for option, value in self.given(*options).items():
            if not (isinstance(value, Real) and low <= float(value) <= high):
                raise ContourError(
                    f"{flag_of(option)} is {what} from {low:g} to {high:g}, such as {example}; got "
                    f"{value!r}."
                )


@dataclass(frozen=True, kw_only=True)
class Origin(Selection):
    """How a record was read, which its contours and models keep.

    `entries` has the words of --columns by variable; `winds`, the data's speeds by height.
    """

    variables: tuple[str, ...] = ()
    entries: Mapping[str, str] = field(default_factory=dict)
    winds: Mapping[float, str] = field(default_factory=dict)
