"""The record that a request builds from: its default variables, sectors and components."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from voronoicontour.climate.climate import Climate
from voronoicontour.contours.metadata import DataSource
from voronoicontour.errors import ContourError, collect_warnings, warn
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.io.records.read import parse_columns
from voronoicontour.io.records.samples import is_table
from voronoicontour.jobs.reading import (
    JobSource,
    default_columns,
    open_data_of,
    paths_in,
    read_variables,
    read_with_hub_wind,
    variables_of,
    with_wave_sense,
)
from voronoicontour.jobs.request import METHODS, Request
from voronoicontour.naming import DIRECTIONS
from voronoicontour.records import directions as angular
from voronoicontour.records.audit.kinds import check_extract_tail, refuse_extract
from voronoicontour.records.options import Reading
from voronoicontour.records.record import Record, origin_of, select_columns, with_likely_names

# A direction is passed over if another covers so much more of the record.
_BETTER_COVER = 1.25


@dataclass(frozen=True, eq=False)
class SectorDirection:
    """The direction that sorts a record's rows into sectors; `others` were asked for with it."""

    direction: Record
    others: list[str]


@dataclass(frozen=True, eq=False)
class PreparedRecord:
    """The record as it was read, and as it is used."""

    read: Record
    record: Record
    angles: tuple[angular.DirectionPair, ...]
    splitter: SectorDirection | None = None
    power_law: bool | None = None
    entries: tuple[str, ...] | None = None

    def describe(self, reading: Reading, tail: str | None) -> DataSource:
        """Return what a contour keeps, so that other data can be read in the same way."""
        saved = DataSource.of(self.read)
        entries = self.entries or saved.entries
        if origin := origin_of(self.read):
            # A record that was read already knows best what each of its variables is made of.
            sums = {name: text for name, text in origin.entries.items() if "+" in text}
            entries = entries and tuple(
                sums.get(name, text) for name, text in zip(self.read.names, entries, strict=False)
            )
        return replace(
            saved, entries=entries, tail=tail, power_law=self.power_law, **reading.hub_options
        )


def prepare_record(source: JobSource, request: Request) -> PreparedRecord:
    """Read the variables that the request needs, and make them fit for a contour."""
    wanted, by_sector = parse_columns(request.columns or None), request.by == "sector"
    notes: list[str] = []
    if wanted is None and (request.hub_height or by_sector):
        wanted = _default_columns(source, request)
    if by_sector and wanted and not angular.direction_columns(variables_of(wanted)):
        direction, notes = _find_direction(source, request, wanted[0])
        wanted.append(direction)
    read, power_law = read_with_hub_wind(source, request, wanted)
    read = with_wave_sense(source, request, read)
    read = with_likely_names(read) if _needs_standard_names(request) else read
    read = replace(read, notes=(*read.notes, *notes)) if notes else read
    if request.has("by") or request.has("months"):
        refuse_extract(read, "A contour of some months or of a sector")
    peaks = request.has("storm_hours") or request.has("peak_fraction")
    check_extract_tail(read, request.tail or ("peaks" if peaks else "states"))
    if request.state_hours is not None and read.state_hours is None:
        read = replace(read, state_hours=request.state_hours)
    record, splitter = _split_off_direction(read, wanted or []) if by_sector else (read, None)
    record, angles = angular.as_components(record)
    read, entries = replace(read, notes=record.notes), tuple(wanted) if wanted else None
    return PreparedRecord(read, record, angles, splitter, power_law, entries)


def _needs_standard_names(request: Request) -> bool:
    """Whether a step to come must know which variable is Hs and which a period."""
    if request.has("structure"):
        return isinstance(request.structure, str) and request.structure in STRUCTURES
    fitted = request.tail == "model" or any(METHODS[name].needs_model for name in request.method)
    return fitted or request.steepness_cut or request.as_basis


def _default_columns(source: JobSource, request: Request) -> list[str] | None:
    """Return the variables that are read by default, less any sparse direction."""
    if (wanted := default_columns(source, request)) is None:
        return None
    kinds = dict(zip(wanted, variables_of(wanted), strict=True))
    if (
        request.by == "sector"
        and len(angles := [n for n in wanted if kinds.get(n) in DIRECTIONS]) > 1
    ):
        rows = _direction_cover(source, request, wanted[0], angles)
        sparse = [
            n for n in angles if _BETTER_COVER * rows.get(n, 0) < max(rows.values(), default=0)
        ]
        for name in sparse:
            warn(
                "unused",
                f"{name} covers little of the record, and is left out; --columns can choose it.",
            )
        wanted = [name for name in wanted if name not in sparse]
    return wanted


def _direction_cover(
    source: JobSource, request: Reading, first: str, directions: Sequence[str]
) -> dict[str, int]:
    """Return for each direction that the data have the rows that it shares with `first`."""
    rows = {}
    data = None if isinstance(source, Record | Climate) else open_data_of(source, request)
    for name in directions:
        with suppress(ContourError), collect_warnings():
            both = [first, name]
            rows[name] = (
                int(data.draft(both).good.sum())
                if data
                else len(read_variables(source, request, both))
            )
    return rows


def _find_direction(source: JobSource, request: Request, first: str) -> tuple[str, list[str]]:
    """Return the first direction that covers the record, and a note if that passes one over."""
    named = isinstance(source, Record | Climate) or is_table(source) or paths_in(source)
    rows = _direction_cover(source, request, first, DIRECTIONS) if named else {}
    if not rows:
        raise ContourError(_NO_DIRECTION)
    name = next(name for name in rows if _BETTER_COVER * rows[name] >= max(rows.values()))
    if name == (usual := next(iter(rows))):
        return name, []
    return name, [
        f"The sectors are of {name}, which has {rows[name]:,} rows where {usual} has "
        f"{rows[usual]:,}. To choose, name a direction in --columns."
    ]


_NO_DIRECTION = (
    "--by sector needs a direction column, and none was found. Name one among the columns, as in "
    "--columns hs,tz,wave_dir, or wave_dir=NAME if the file calls it something else."
)


def _split_off_direction(record: Record, wanted: list[str]) -> tuple[Record, SectorDirection]:
    """Take out the first direction, to sort the rows by."""
    if not (directions := angular.direction_columns(record.names)):
        raise ContourError(_NO_DIRECTION)
    column, others = directions[0], [c for c in range(len(record.names)) if c != directions[0]]
    if len(others) < 2:
        raise ContourError(
            f"{record.names[column]} sorts the states into sectors, which leaves too few variables "
            "for a contour. Give two more, as in --columns hs,tz,wave_dir."
        )
    assumed = angular.sense_of(record, column)[1]
    rest = replace(select_columns(record, others), notes=(*record.notes, *assumed))
    asked = wanted[:column] + wanted[column + 1 :]
    return rest, SectorDirection(select_columns(record, [column]), asked)
