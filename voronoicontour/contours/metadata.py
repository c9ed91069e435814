"""What a contour is besides its geometry, and the `provenance` under which files keep that."""

import json
import re
from dataclasses import dataclass, field, fields, is_dataclass
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from voronoicontour.arrays import Floats
from voronoicontour.climate.sample import Sample
from voronoicontour.geometry.polygons import signed_area
from voronoicontour.json_types import JsonObject
from voronoicontour.records.directions import DirectionPair
from voronoicontour.records.options import HubHeight, Origin, parse_period
from voronoicontour.records.record import Record, origin_of
from voronoicontour.records.subsets import Subset


@dataclass(frozen=True)
class Options:
    """The arguments of a contour's builder; the density methods have none."""


@dataclass(frozen=True)
class VoronoiOptions(Options):
    directions: int | str | None
    correction: str
    estimator: str
    seed: object
    samples: int | None
    storm_hours: float | None
    peak_fraction: float | None


@dataclass(frozen=True)
class DirectSamplingOptions(Options):
    directions: int
    hull: bool
    estimator: str
    seed: object
    samples: int | None


@dataclass(frozen=True)
class SphereOptions(Options):
    points: int
    order: tuple[str, ...] | None


@dataclass(frozen=True, kw_only=True)
class DataSource(HubHeight):
    """How the record was read: the file's `columns`, the `variables` they became, and the route."""

    columns: tuple[str, ...]
    at: tuple[float, ...] | None
    tail: str | None
    variables: tuple[str, ...] | None = None
    entries: tuple[str, ...] | None = None  # of --columns, one a variable
    station: str | None = None
    keep_suspect: bool | None = None
    power_law: bool | None = None  # for the hub's wind; if not, it is from the file's own heights
    start: str | None = None
    end: str | None = None
    span: tuple[str, str] | None = None  # the first and last time that `start` and `end` left

    def __post_init__(self) -> None:
        try:
            parse_period(self.start, self.end), parse_period(*self.span or (None, None))
        except ValueError:
            raise TypeError("the period of its data is not a pair of dates") from None

    @classmethod
    def of(cls, record: Record) -> "DataSource":
        """Return the record's columns, and the options that it was read with."""
        origin = origin_of(record) or Origin()
        times = record.times if origin.start or origin.end else None
        entries = tuple(origin.entries.get(name, name) for name in record.names)
        return cls(
            columns=record.columns,
            variables=record.names,
            entries=entries if origin.entries else None,
            tail=None,
            at=origin.at,
            station=origin.station,
            keep_suspect=origin.keep_suspect or None,
            start=origin.start,
            end=origin.end,
            span=None if times is None else (str(times[0]), str(times[-1])),
        )

    @classmethod
    def from_table(cls, table: JsonObject) -> "DataSource":
        """Read a model file's [data] section; a bad one is a TypeError."""
        return _parse(cls, {"at": None, "tail": None} | table)

    def to_table(self) -> JsonObject:
        """Return a model file's [data] section, in which nothing can be null."""
        return {key: item for key, item in to_json(self).items() if item is not None}


@dataclass(frozen=True, kw_only=True)
class ModelAtHub(HubHeight):
    """The table of a model whose wind was carried to the hub."""

    model: JsonObject | None


@dataclass(frozen=True)
class Intervals:
    """Confidence limits of each variable's largest value, by its name."""

    level: float
    limits: dict[str, tuple[float, float]]

    @classmethod
    def of(cls, level: float, names: tuple[str, ...], limits: Floats) -> "Intervals":
        """Name the columns of (2, n) lower and upper limits."""
        return cls(level, dict(zip(names, zip(*limits.tolist(), strict=True), strict=True)))


@dataclass(frozen=True)
class OutlineAsRead:
    """How a file listed a polygon, before it was turned anticlockwise and opened."""

    closed: bool | None = None
    orientation: str | None = None

    @classmethod
    def of(cls, ring: Floats) -> "OutlineAsRead":
        turn = "anticlockwise" if signed_area(ring) >= 0 else "clockwise"
        return cls(bool((ring[0] == ring[-1]).all()), turn)


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """Everything that decides how a contour is judged, labelled or built again."""

    source: str | None = None
    model: JsonObject | None = None  # the table of its model's file
    rows: int | None = None
    options: VoronoiOptions | DirectSamplingOptions | SphereOptions | Options | None = None
    version: str | None = None
    intervals: Intervals | None = None
    tail: Sample | None = None  # what its record's distribution is made from
    events: str | None = None  # "storms" where the return period counts those, not states
    space: str | None = None
    logged: tuple[str, ...] | None = None  # the variables in whose logarithms it is convex
    data: DataSource | None = None
    angles: tuple[DirectionPair, ...] | None = None
    model_at_hub: ModelAtHub | None = None
    subset: Subset | None = None
    clipped: bool | None = None  # a subset's top was cut back to the contour of all states
    cut: float | None = None  # the share of its volume lost to the limiting steepness
    steepest: float | None = None  # the multiple of DNV's limit at which it was cut
    # Of a basis's contour: by the variable at its return value, each one's three percentiles.
    associated: dict[str, dict[str, tuple[float, float, float]]] | None = None
    enlarged: bool | None = None  # to hold recorded storms
    part: str | None = None  # the slices and projections that were taken, in words
    fixed: tuple[str, ...] | None = None  # where each slice was taken, as in "U10 = 20 m/s"
    label: str | None = None
    target: float | None = None  # the real probability that calibration gave it
    factor: float | None = None
    nominal: float | None = None  # the probability asked for, before any adjustment
    autocorrelation: tuple[float, ...] | None = None
    as_read: OutlineAsRead | None = None
    # Written back as they came: a file's unknown keys, and the nulls of what was cleared.
    other: JsonObject = field(default_factory=dict)

    @property
    def is_slice(self) -> bool:
        """Whether some variable was fixed, which leaves the rest no probability of their own."""
        return bool(self.fixed)

    @property
    def counts_storms(self) -> bool:
        """Whether its probability is a rate of storms, however long each lasts."""
        return self.estimator == "peaks" or self.events == "storms"

    @property
    def estimator(self) -> str | None:
        """The estimator of C(u), for the methods that have one."""
        options, kinds = self.options, (VoronoiOptions, DirectSamplingOptions)
        return options.estimator if isinstance(options, kinds) else None


# The fields whose released key is another word.
_KEYS = {"model_at_hub": "raised", "clipped": "held"}


def to_json(value: object) -> Any:
    """Return metadata, or a part of it, as plain data; an unset optional field has no key."""
    return json.loads(json.dumps(value, default=_json_default))


def _json_default(value: object) -> object:
    if isinstance(value, Sample):
        return value.to_table()
    if not is_dataclass(value):
        return value.tolist() if hasattr(value, "tolist") else type(value).__name__
    kept = [f for f in fields(value) if f.default is not None or getattr(value, f.name) is not None]
    table = {_KEYS.get(each.name, each.name): getattr(value, each.name) for each in kept}
    return table.pop("other", {}) | table


def parse_metadata(provenance: JsonObject) -> Metadata:
    """Read a file's `provenance`; a value of the wrong type is a TypeError."""
    known = {_KEYS.get(each.name, each.name) for each in fields(Metadata)} - {"other"}
    other = {key: item for key, item in provenance.items() if item is None or key not in known}
    # Files without the key `fixed` have it only in these words.
    fixed = re.findall(r"Slice at ([^;]*)", str(provenance.get("part"))) or None
    return _parse(Metadata, {"fixed": fixed} | provenance | {"other": other})


def _parse(kind: Any, value: Any) -> Any:
    """Return JSON as the annotated type."""
    origin, parts = get_origin(kind), get_args(kind)
    if origin is UnionType:
        failures = []
        for part in parts:
            try:
                return _parse(part, value)
            except (TypeError, KeyError) as error:
                failures.append(error)
        raise failures[0]
    if is_dataclass(kind) and isinstance(value, dict):
        if kind is Sample:
            return Sample.from_table(value)
        keys = {name: (_KEYS.get(name, name), hint) for name, hint in get_type_hints(kind).items()}
        found = {name: _parse(hint, value[k]) for name, (k, hint) in keys.items() if k in value}
        return kind(**found)  # type: ignore[operator]
    if origin is tuple and isinstance(value, list) and (... in parts or len(value) == len(parts)):
        return tuple(_parse(parts[0], item) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: _parse(parts[1], item) for key, item in value.items()}
    accepted = int | float if kind in (int, float, bool) else kind
    if kind is Any or (origin is None and isinstance(value, accepted)):
        return value
    raise TypeError(f"{str(value)[:40]} is not of the kind that its key takes")
