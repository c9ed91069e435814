"""The first chapter of a design basis: the data, their cover, the assumptions and the warnings."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.design.basis.document import Block, Cell, Chapter, Number, Table, Text
from voronoicontour.design.basis.result import Analysis
from voronoicontour.naming import is_wind
from voronoicontour.records.directions import sense_of
from voronoicontour.records.record import Record
from voronoicontour.records.sampling import by_month, step_weights
from voronoicontour.records.subsets import MONTHS
from voronoicontour.view.basis.wording import cells, full_name, label, meaning

_GENERAL = (
    "The climate does not change: the record stands for the life of the structure.",
    "The values hold at the place and water depth of the data. No breaking in shallow water is "
    "modelled beyond what the record shows.",
    "Each value is taken as a mean over its time step. Only the load cases convert to other "
    "averaging times.",
)


def site_chapter(analysis: Analysis) -> Chapter:
    site = analysis.site
    blocks: list[Block] = [
        Text("Variables and files", "heading"),
        _variables(analysis),
        *_missing(analysis),
    ]
    if analysis.sources:
        rows: list[list[Cell]] = [
            [name, digest or "–"] for name, digest in analysis.sources.items()
        ]
        blocks.append(Table("The data files.", [("File", []), ("SHA-256", [])], rows, words=True))
    blocks += [Text("Warnings", "heading")]
    blocks += [Text(each, "warning") for each in analysis.warnings] or [Text("There are none.")]
    blocks += [Text("Assumptions", "heading")]
    blocks += [Text(each, "item") for each in (*_GENERAL, *site.assumptions)]
    return Chapter("The site and the data", [*blocks, Text("Cover", "heading"), *_cover(analysis)])


def period_of(record: Record) -> list[str]:
    """Return the first and the last day."""
    assert record.times is not None
    return [str(each)[:10] for each in record.times[[0, -1]]]


def _variables(analysis: Analysis) -> Table:
    rows: list[list[Cell]] = []
    notes = []
    record: Record
    for name, record in analysis.site.alone.items():
        height = record.heights[0]
        rows.append(
            [
                label(analysis, name),
                record.columns[0],
                *period_of(record),
                Number(record.years or 0, 1),
                Number(len(record), 0),
                Number(sum(record.dropped.values()), 0),
                f"{record.state_hours:.3g} h",
                f"{height:g} m" if height else "not stated" if is_wind(name) else "–",
                *cells(analysis, name, [record.values.max()]),
            ]
        )
        dropped = ", ".join(f"{count:,} {why}" for why, count in record.dropped.items())
        notes.append(f"{full_name(name)}{f' (rows dropped: {dropped})' * bool(dropped)}.")
    for record in {each.names[1]: each for each in analysis.site.by_direction.values()}.values():
        notes.append(
            f"{meaning(record.names[1])}: column {record.columns[1]}, {record.years:.1f} years, in "
            f'degrees clockwise from north, as the direction "{sense_of(record, 1)[0]}".'
        )
    names = "Variable|Column|From|To|Years of data|Rows used|Rows dropped|Time step|Height|Largest"
    headings = [(each, list[str]()) for each in names.split("|")]
    return Table(
        "The variables. Years of data leave out the gaps.", headings, rows, " ".join(notes)
    )


def _missing(analysis: Analysis) -> list[Text]:
    site = analysis.site
    lacking = [
        words
        for words, present in (
            ("wave height", "Hs" in site.alone),
            ("wave period", site.period),
            ("wind", site.wind),
            ("direction", site.by_direction),
        )
        if not present
    ]
    notes = [f"The basis has no {' and no '.join(lacking)}."] * bool(lacking)
    return [Text(each) for each in (*notes, *site.omitted)]


def _hours_covered(record: Record, years: range) -> Floats:
    """Return the hours of data in each month, shape (years, 12)."""
    assert record.times is not None and record.state_hours is not None
    months, _, states = by_month(record.times, step_weights(record.times, record.state_hours))
    hours = np.zeros(12 * len(years))
    hours[months.astype(int) - 12 * (years[0] - 1970)] = states * record.state_hours
    return hours.reshape(-1, 12)


def _cover(analysis: Analysis) -> list[Table]:
    alone = analysis.site.alone
    ends = [int(day[:4]) for record in alone.values() for day in period_of(record)]
    years = range(min(ends), max(ends) + 1)
    starts = np.datetime64(f"{years[0]:04}-01") + np.arange(12 * len(years) + 1)
    lengths = np.diff(starts.astype("datetime64[h]")).astype(float).reshape(-1, 12)
    # A step that wanders can count a little more than the month.
    hours = {name: np.minimum(_hours_covered(each, years), lengths) for name, each in alone.items()}
    lead = next(iter(hours))
    shares = np.column_stack(
        [
            hours[lead] / lengths,
            *(each.sum(axis=1) / lengths.sum(axis=1) for each in hours.values()),
        ]
    )
    by_year = Table(
        "Cover by year and month, in per cent of the time.",
        [("Year", []), (lead, list(MONTHS)), ("Whole year", list(hours))],
        [
            [str(y), *(Number(100 * s, 0) for s in row)]
            for y, row in zip(years, shares, strict=True)
        ],
    )
    seasons = Table(
        "Years of data in each calendar month.",
        [("Variable", []), *((month, list[str]()) for month in MONTHS)],
        [
            [name, *(Number(value, 1) for value in (each / lengths).sum(axis=0))]
            for name, each in hours.items()
        ],
    )
    return [seasons, by_year]
