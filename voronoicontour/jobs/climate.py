"""`fit_climate`: reading each of a site's variables on all its own rows."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.climate.climate import Climate, Contents, contents
from voronoicontour.climate.joint import shortfall
from voronoicontour.climate.marginal import Series
from voronoicontour.errors import Caution, ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.climate_file import CLIMATE_ENDING, climate_bytes
from voronoicontour.io.files import as_path
from voronoicontour.io.records.drafts import PASSED_OVER
from voronoicontour.io.records.opened import OpenedData, role_of_column
from voronoicontour.io.records.read import open_data, parse_columns
from voronoicontour.io.writing import protect_inputs, write_files
from voronoicontour.jobs.reading import (
    FilePath,
    JobSource,
    open_climate,
    paths_in,
    read_at_height,
    read_variables,
    winds_of,
    with_its_options,
    with_wave_sense,
)
from voronoicontour.jobs.save import check_outputs
from voronoicontour.jobs.source import is_model_source
from voronoicontour.json_types import JsonObject
from voronoicontour.models.sources import is_distribution
from voronoicontour.naming import DIRECTIONS, PERIODS, is_wind, standard_name
from voronoicontour.records.audit.kinds import refuse_extract
from voronoicontour.records.hub_height import HUB, wind_column
from voronoicontour.records.options import SELECTION, Date, Reading
from voronoicontour.records.own_rows import own_rows, with_own_rows
from voronoicontour.records.record import Record, as_kind, refuse_weights, select_columns

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_USUAL = {"Hs": "hs", "Tp": "tp", "Tz": "tz", "U10": "u10", "Current": "current"}
_OTHER_PERIODS = ("Te", "Tm01", "Tm")


def fit_climate(
    data: FilePath | Sequence[FilePath] | Record | pd.DataFrame | xr.Dataset,
    *,
    columns: str | Sequence[str] | None = None,
    at: Sequence[float] | None = None,
    station: str | None = None,
    keep_suspect: bool = False,
    start: Date | None = None,
    end: Date | None = None,
    hub_height: float | None = None,
    wind_height: float | None = None,
    shear: float | None = None,
    output: FilePath | None = None,
) -> Climate:
    """Read and fit a site once, for every contour, design basis, response and check of it.

    Parameters
    ----------
    data : path, list of paths, DataFrame, xarray Dataset or Record
        A time series of one place.
    columns : str or sequence of str, optional
        The variables, as in `read_record`, which then are the default of every question. By
        default those of Hs, Tp, Tz, wind and current that the data have; a contour then has its
        usual two unless it is given `columns`. Directions are kept in any case.
    at, station, keep_suspect, start, end
        As in `read_record`. They cannot be changed afterwards.
    hub_height, wind_height, shear : float, optional
        As in `contour`; they become the default of every question.
    output : path, optional
        A ``.climate`` file to write.

    Returns
    -------
    Climate
        Each variable is fitted on all its own rows.
    """
    reading = Reading.of(locals())
    with protect_inputs([data]):
        paths = check_outputs([] if output is None else [output], [CLIMATE_ENDING])
        climate = read_climate(data, reading)
        held = contents(climate)
        warn_of(held.cautions[None])
        warn_of(_unfitted(held))
        account = Account()
        for series in held.variables.values():
            account.add(series, held.cautions.get(series, []))
        write_files({path: climate_bytes(climate) for path in paths})
    return climate


def read_climate(source: JobSource, reading: Reading, *, whole: bool = True) -> Climate:
    """Return the climate of some data, with no warning yet; one for a basis need not be `whole`."""
    if isinstance(source := open_climate(source), Climate):
        with_its_options(source, reading)
        if whole:
            reading.refuse(Reading.__dataclass_fields__, "is for data, and this is a climate")
        return source
    files = paths_in(source)
    if is_distribution(source) or any(map(is_model_source, files)):
        raise ContourError(
            f"A climate or a design basis needs a data file with times, and "
            f"{files[0] if files else 'a model'} is none. For a model, use `contour` and "
            "`conditions`."
        )
    data = source if isinstance(source, Record) else open_data(source, reading)  # type: ignore[arg-type]
    reader, wanted = (
        _Reader(data, Reading(**reading.given(*SELECTION))),
        parse_columns(reading.columns),
    )
    record, refusal = None, ""
    if isinstance(data, OpenedData):
        data.prepare()
    if whole:
        try:
            record = reader.read(wanted, data if files else source)
        except ContourError as error:
            refusal = str(error)
    chosen = tuple(reader.choose(wanted, lacking=record is None))
    if record is not None:
        record = reader.link(record)
    variables = reader.fitted()
    winds, veering = (winds_of(data, reading, directions=each) for each in (False, True))
    aloft = (
        (*winds.values(), *veering.values())
        if len(winds) > 1 and (whole or reading.hub_height)
        else ()
    )
    read = {each.names[0] for each in reader.series.values()}
    for entry in (*(name for name in DIRECTIONS if name not in read), *aloft):
        if entry not in reader.series:
            with suppress(ContourError):
                reader.add(entry)
    winds, veering = (
        {h: e for h, e in each.items() if e in aloft and e in reader.series}
        for each in (winds, veering)
    )
    digests = {name: _digest(name) for name in files}
    held = Contents(
        reader.series,
        variables,
        chosen,
        record,
        refusal,
        reading,
        digests,
        winds,
        veering,
        reader.cautions,
    )
    return _with_hub_wind(Climate(held)) if whole and reading.hub_height else Climate(held)


class _Reader:
    """Reads one variable after another, and keeps their warnings for whoever asks for them."""

    def __init__(self, data: OpenedData | Record, reading: Reading) -> None:
        self.data, self.reading = data, reading
        self.series: dict[str, Series] = {}
        self.cautions: dict[Record | None, list[Caution]] = {None: []}

    def read(self, entries: list[str] | None, source: JobSource) -> Record:
        with collect_warnings() as cautions:
            record = read_variables(source, self.reading, entries)
            record = with_wave_sense(self.data, self.reading, record)
        findings = {each.message for each in record.findings}
        self.cautions[record] = [each for each in cautions if each not in findings]
        return record

    def add(self, entry: str) -> Series:
        return self._keep(entry, self.read([entry], self.data), 0)

    def _keep(self, entry: str, record: Record, column: int) -> Series:
        if record.times is None or record.state_hours is None:
            raise ContourError(
                "A climate or a design basis counts storms and months, so it needs the time of "
                "each "
                f"row, which {record.source or 'the record'} lacks. Give a time series, or use "
                "`contour`."
            )
        refuse_extract(record, "A climate or a design basis")
        if record.weights is not None:
            refuse_weights(record, "A climate or a design basis")
        own, alone = own_rows(record, column), select_columns(record, [column])
        rows: JsonObject = {key: getattr(own, key) for key in ("values", "times", "state_hours")}
        series = as_kind(Series, replace(alone, _own={}, weights=None, **rows))
        self.series[entry], self.cautions[series] = series, self.cautions.get(record, [])
        return series

    def choose(self, wanted: list[str] | None, *, lacking: bool) -> list[str]:
        """Read the variables that were asked for or are usual, and return their entries."""
        for entry in wanted or ():
            self.add(entry)
        for name, entry in {} if wanted else _USUAL.items():
            self._try(name, entry)
        for name in () if wanted else _OTHER_PERIODS:
            if not any(each.names[0] in PERIODS for each in self.series.values()):
                self._try(name, name)
        if (
            lacking
            and not wanted
            and all(each.names[0] in PERIODS for each in self.series.values())
        ):
            # The reader's own error says best what it found instead.
            self.add("hs")
        return list(self.series)

    def _try(self, name: str, entry: str) -> None:
        """Read a variable that the data may lack; warn if it is there but cannot be read."""
        try:
            self.add(entry)
        except ContourError as error:
            roles = (
                map(role_of_column, self.data.columns())
                if isinstance(self.data, OpenedData)
                else map(standard_name, self.data.names)
            )
            if any(role == name or (name == "U10" and is_wind(role or "")) for role in roles):
                if name == "Hs":
                    raise
                text = f"{name} is left out, since it cannot be read. {error}"
                self.cautions[None].append(Caution("unused", text))

    def link(self, record: Record) -> Record:
        """Put the climate's variables behind the columns of its default record."""
        own = {}
        for column, (name, header) in enumerate(zip(record.names, record.columns, strict=True)):
            values = own_rows(record, column).values
            same = (s for s in self.series.values() if np.array_equal(s.values, values))
            own[column] = next(same, None) or self._keep(
                f"{name}={header}" if name in self.series else name, record, column
            )
        linked = with_own_rows(replace(record, weights=None), own)
        self.cautions[linked] = self.cautions.pop(record)
        return linked

    def fitted(self) -> dict[str, Series]:
        """Return by name the variables that are no direction, and are long enough to fit."""
        variables, reasons = dict[str, Series](), []
        for series in self.series.values():
            if standard_name(name := series.names[0]) in DIRECTIONS:
                continue
            if reason := shortfall(series):
                reasons.append(reason)
            else:
                variables.setdefault(name, series)
        if not variables:
            reason = reasons[0] if reasons else "There is no variable but a direction"
            raise ContourError(
                f"{reason}. A climate or a design basis needs a longer record of Hs, a wind or a "
                "current."
            )
        return variables


def _unfitted(held: Contents) -> Iterator[Caution]:
    """Name the variables that were read but have no return values."""
    names = set(DIRECTIONS)
    for entry in held.chosen:
        name = (series := held.series[entry]).names[0]
        reason = shortfall(series) or (name in names and f"It is a second {name}")
        if reason and name not in DIRECTIONS:
            yield Caution("unused", f"{series.columns[0]} has no return values. {reason}.")
        names.add(name)


def _with_hub_wind(climate: Climate) -> Climate:
    """Fit the hub's wind in place of the recorded one."""
    held = contents(climate)
    for each in map(held.series.__getitem__, held.chosen):
        if is_wind(each.names[0]) and (reason := shortfall(each)):
            raise ContourError(f"--hub-height needs more of the wind {each.columns[0]}. {reason}.")
    wind = list(held.variables)[wind_column(tuple(held.variables))]
    entry = next(key for key, each in held.series.items() if each is held.variables[wind])
    with collect_warnings():
        at_hub = as_kind(Series, read_at_height(climate, held.reading, [entry]))
    variables = dict((HUB, at_hub) if pair[0] == wind else pair for pair in held.variables.items())
    return Climate(replace(held, variables=variables))


def _digest(name: str) -> str:
    if not (path := as_path(name)).is_file():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@dataclass
class Account:
    """Gives each warning of records that share their rows once, and gathers their notes."""

    notes: dict[str, None] = field(default_factory=dict)
    # By variable, the others that are missing in its largest storms.
    lost: dict[str, list[str]] = field(default_factory=dict)
    _reported: set[tuple[str, str]] = field(default_factory=set)
    _first: Record | None = None

    def add(self, record: Record, cautions: Iterable[Caution] = ()) -> None:
        self._first = self._first or record
        warn_of(each for each in cautions if ("", each) not in self._reported)
        self._reported |= {("", each) for each in cautions}
        # A period has the gaps of its Hs, whereas a wind or a current has an instrument of its own.
        owner = record.names[0] if len(record.names) == 1 and record.names[0] not in PERIODS else ""
        for each in record.findings:
            keys = {(each.kind, each.variable or owner), ("", each.message)}
            if each.kind == "lost storms":
                others = [name for name in record.names if name != each.variable]
                if others and set(others).isdisjoint(self.lost.setdefault(each.variable, [])):
                    self.lost[each.variable] += others
            elif self._reported.isdisjoint(keys):
                lead = (
                    f"{owner}: "
                    if owner and not each.variable and record is not self._first
                    else ""
                )
                if is_wind(each.variable) and each.variable not in record.names:
                    lead = "In the wind as recorded, before it is carried to the hub: "
                if each.warning:
                    warn("data", lead + each.message)
                else:
                    self.notes[lead + each.message] = None
            self._reported |= {*keys, (each.kind, each.variable)}
        # A file that lacks this variable is not passed over, if it gives another.
        self.notes |= dict.fromkeys(n for n in record.notes if not n.startswith(PASSED_OVER))
