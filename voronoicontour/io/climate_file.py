"""The `.climate` file: a zip archive of `climate.json` and the records' arrays, with no code."""

import io
import json
import os
import zipfile
import zlib
from dataclasses import asdict

import numpy as np

from voronoicontour.arrays import as_count, as_floats, as_positive
from voronoicontour.climate.climate import Climate, Contents, contents
from voronoicontour.climate.marginal import MarginalFit, Series
from voronoicontour.climate.pareto import margin_from_table
from voronoicontour.errors import Caution, ContourError
from voronoicontour.io.files import as_path, read_bytes
from voronoicontour.json_types import JsonObject
from voronoicontour.keywords import spelt
from voronoicontour.records.options import Origin, Reading
from voronoicontour.records.own_rows import further_rows, with_own_rows
from voronoicontour.records.record import LABELS, Finding, Record, as_kind, origin_of
from voronoicontour.version import __version__

FORMAT = 1
CLIMATE_ENDING = ".climate"
_HEADER = "climate.json"
_TEXTS = (*LABELS, "state_hours", "dropped", "notes", "source")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ArithmeticError)


def is_climate_file(source: object) -> bool:
    """Whether this is the name of a saved climate."""
    return isinstance(source, str | os.PathLike) and str(source).lower().endswith(CLIMATE_ENDING)


def climate_bytes(climate: Climate) -> bytes:
    """Return the file; the same climate always gives the same bytes."""
    held = contents(climate)
    records: list[Record] = [
        *{**dict.fromkeys(held.series.values()), **dict.fromkeys(held.variables.values())}
    ]
    own = (
        [further_rows(held.record, c) for c in range(len(held.record.names))] if held.record else []
    )
    records = [*dict.fromkeys(filter(None, [*records, *own, held.record]))]
    header = {
        "format": FORMAT,
        "version": __version__,
        "reading": asdict(held.reading),
        "files": held.files,
        "series": {entry: records.index(each) for entry, each in held.series.items()},
        "variables": {name: records.index(each) for name, each in held.variables.items()},
        "chosen": held.chosen,
        "record": held.record and records.index(held.record),
        "own": [each and records.index(each) for each in own],
        "refusal": held.refusal,
        "winds": list(held.winds.items()),
        "wind_directions": list(held.wind_directions.items()),
        "warnings": _cautions_table(held.cautions.get(None, [])),
        "records": [_record_table(each, held) for each in records],
    }
    members = {_HEADER: json.dumps(header, indent=1).encode()}
    for place, record in enumerate(records):
        assert record.times is not None
        # Steps, and one column after another, are what compresses well.
        members[f"{place}/steps"] = (
            np.diff(record.times.view(np.int64), prepend=0).astype("<i8").tobytes()
        )
        members[f"{place}/values"] = record.values.T.astype("<f8").tobytes()
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 4)
    return stream.getvalue()


def _cautions_table(cautions: list[Caution]) -> list[JsonObject]:
    return [{"kind": each.kind, "text": str(each)} for each in cautions]


def _record_table(record: Record, held: Contents) -> JsonObject:
    table: JsonObject = {key: getattr(record, key) for key in _TEXTS}
    table["findings"] = [
        vars(each)
        | {"times": None if each.times is None else each.times.astype("M8[s]").astype(int).tolist()}
        | {"values": None if each.values is None else each.values.tolist()}
        for each in record.findings
    ]
    if origin := origin_of(record):
        table["origin"] = vars(origin) | {"winds": list(origin.winds.items())}
    if isinstance(record, Series) and record in held.variables.values():
        fit = record.marginal
        table |= {"margin": fit.margin.to_table(), "storm_hours": fit.storm_hours.tolist()}
    return table | {"warnings": _cautions_table(held.cautions.get(record, []))}


def load_climate(path: str | os.PathLike[str]) -> Climate:
    """Open a climate that `save` or the `climate` command wrote. It needs no data files.

    Parameters
    ----------
    path : path
        A ``.climate`` file.

    Returns
    -------
    Climate
        With the margins as they were fitted.
    """
    data, name = read_bytes(file := as_path(path)), file.name
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            header = json.loads(archive.read(_HEADER))
            if (number := as_count(header["format"], "format", 1, 10**9)) <= FORMAT:
                return _parse(header, archive)
    except (*_DAMAGE, ValueError, LookupError, TypeError, AttributeError) as error:
        raise ContourError(
            f"{name} is damaged, or is no climate file ({error}). Fit it again from the data, with "
            f"{spelt('fit_climate', 'the `climate` command')}."
        ) from None
    raise ContourError(
        f"{name} has format {number}, from a newer voronoicontour; this one reads up to format "
        f"{FORMAT}. Upgrade, or fit the climate again from the data."
    )


def _parse(header: JsonObject, archive: zipfile.ZipFile) -> Climate:
    records = [_parse_record(each, place, archive) for place, each in enumerate(header["records"])]
    series = {
        place: _as_series(each, header["records"][place])
        for place, each in enumerate(records)
        if place != header["record"]
    }
    owners: dict[Record | None, JsonObject] = {None: header}
    owners |= {each: header["records"][place] for place, each in series.items()}
    record = None
    if header["record"] is not None:
        own = {column: series[at] for column, at in enumerate(header["own"]) if at is not None}
        record = with_own_rows(records[header["record"]], own)
        owners[record] = header["records"][header["record"]]
    if not header["variables"]:
        raise ValueError("it has no variable")
    return Climate(
        Contents(
            series={entry: series[place] for entry, place in header["series"].items()},
            variables={name: series[place] for name, place in header["variables"].items()},
            chosen=tuple(header["chosen"]),
            record=record,
            refusal=str(header["refusal"]),
            reading=Reading(**header["reading"]),
            files=dict(header["files"]),
            winds=dict(header["winds"]),
            wind_directions=dict(header["wind_directions"]),
            cautions={
                key: [Caution(**each) for each in table["warnings"]]
                for key, table in owners.items()
            },
        )
    )


def _parse_record(table: JsonObject, place: int, archive: zipfile.ZipFile) -> Record:
    times = np.frombuffer(archive.read(f"{place}/steps"), "<i8").cumsum().astype("M8[s]")
    values = np.frombuffer(archive.read(f"{place}/values"), "<f8").reshape(-1, len(times)).T
    findings = [
        Finding(
            **each
            | {"times": each["times"] and np.array(each["times"], "M8[s]")}
            | {"values": each["values"] and np.array(each["values"], float)}
        )
        for each in table["findings"]
    ]
    origin = table.get("origin")
    origin = origin and Origin(
        **origin | {"winds": dict(origin["winds"]), "variables": tuple(origin["variables"])}
    )
    texts: JsonObject = {key: table[key] for key in _TEXTS} | {"notes": tuple(table["notes"])}
    as_positive(texts["state_hours"], "state duration in hours")
    return Record(
        np.ascontiguousarray(values), times=times, findings=tuple(findings), _origin=origin, **texts
    )


def _as_series(record: Record, table: JsonObject) -> Series:
    """Return a variable with the fit that was saved, so that no later method changes it."""
    series = as_kind(Series, record)
    if "margin" in table:
        fit = MarginalFit(margin_from_table(table["margin"]), series, table["state_hours"])
        vars(fit)["storm_hours"] = as_floats(table["storm_hours"], "storm lengths").reshape(2)
        vars(series)["marginal"] = fit
    return series
