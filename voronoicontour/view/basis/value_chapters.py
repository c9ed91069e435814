"""The chapters of return values: those of all the states, and those of months and sectors."""

from functools import partial
from itertools import repeat

import numpy as np

from voronoicontour.design.basis.document import (
    Block,
    Cell,
    Chapter,
    Heading,
    Number,
    Picture,
    Table,
    Text,
)
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.basis.return_values import HighestWave
from voronoicontour.design.basis.subsets import FEWEST_DAYS, SubsetValues
from voronoicontour.errors import join_words
from voronoicontour.naming import PERIODS
from voronoicontour.view.basis import figures
from voronoicontour.view.basis.wording import (
    YEARS_HEADING,
    cells,
    footnotes,
    full_name,
    label,
    level_columns,
    marked,
    meaning,
    plain,
    scope,
    years_columns,
)

_INTERVAL: Heading = ("95 % interval", ["Lower", "Upper"])
_RANGE = ["5 %", "Median", "95 %"]


def return_value_chapter(analysis: Analysis) -> Chapter:
    blocks: list[Block] = [
        Text(
            f"These values are {scope(analysis)}. The T-year return value is exceeded by one storm "
            "in T years, on average. The value by states beside it counts every sea state that "
            "exceeds, so a long storm counts several times and the value is higher, most of all at "
            "short return periods. The return values of different variables need not occur "
            "together: an associated value is the median of another variable when this one is at "
            "its return value."
        )
    ]
    site = analysis.site
    for name in (*site.sizes, *(each for each in site.alone if each in PERIODS)):
        own = analysis.values[name]
        peaks = Table(
            f"Recorded storm peaks of {name}.",
            [(YEARS_HEADING, []), (label(analysis, name), [])],
            [
                [Number(years, 2), cell]
                for years, cell in zip(
                    own.peak_years, cells(analysis, name, own.peaks), strict=True
                )
            ],
        )
        title = f"Return levels of {name}: the recorded storms on the fitted curve."
        blocks += [Text(full_name(name), "heading"), _return_values(analysis, name)]
        blocks += [Picture(title, partial(figures.return_level_figure, analysis, name), peaks)]
        if name == "Hs":
            blocks += [Text("Highest single wave, Hmax", "heading"), _hmax(analysis, analysis.hmax)]
    return Chapter("Return values", blocks)


def _return_values(analysis: Analysis, name: str) -> Table:
    own, site = analysis.values[name], analysis.site
    headings = [(YEARS_HEADING, []), (label(analysis, name), []), _INTERVAL, ("By states", [])]
    columns = [*level_columns(analysis, name, own.levels), cells(analysis, name, own.by_states)]
    note = ""
    if name == site.wind and analysis.extreme_winds is not None:
        headings.append((f"With shear {analysis.extreme_shear:g}", []))
        columns.append(cells(analysis, name, analysis.extreme_winds))
        note = "Load cases 6.1 and 6.3 take the wind with that shear exponent." * bool(
            analysis.cases
        )
    for other, percentiles in own.associated.items():
        ranged = other in PERIODS
        headings.append((f"Associated {label(analysis, other)}", _RANGE * ranged))
        for each in (0, 1, 2) if ranged else (1,):
            values = cells(analysis, other, percentiles[:, each])
            columns.append(marked(values, own.lengthened[other][:, each], "†"))
    if name in PERIODS:
        note = f"These are the longest periods of any sea. They are not the {name} of the highest."
    rows = [list(row) for row in zip(map(plain, analysis.years), *columns, strict=True)]
    return Table(
        f"Return values of {name} by storms, with associated values.",
        headings,
        rows,
        note + footnotes(rows),
    )


def _hmax(analysis: Analysis, hmax: HighestWave | None) -> Block:
    if hmax is None:
        return Text("Hmax is left out, since it needs Tp, Tz or Te to count the waves.")
    levels, unit = hmax.levels, analysis.site.unit("Hs")
    columns = level_columns(analysis, "Hs", levels)
    ratios = [Number(each, 2) for each in levels.values / analysis.values["Hs"].levels.values]
    design_sea = cells(analysis, "Hs", hmax.in_three_hours)
    rows = [
        list(r) for r in zip(map(plain, analysis.years), *columns, ratios, design_sea, strict=True)
    ]
    return Table(
        "Return values of the highest single wave, from trough to crest.",
        [
            *((YEARS_HEADING, []), (f"Hmax ({unit})", []), _INTERVAL, ("Hmax / Hs", [])),
            (f"Most probable in 3 hours ({unit})", []),
        ],
        rows,
        "Hmax is exceeded by one storm in the return period, whichever sea state the wave comes "
        "in. The last column is the most probable highest wave if the return value of Hs lasts "
        "three hours, which may be longer than the record's storms stay at their peak. Both use "
        "Forristall's distribution, with no breaking and no limit of depth." + footnotes(rows),
    )


def subset_chapter(analysis: Analysis) -> Chapter:
    blocks: list[Block] = [
        Text(
            "A month's or a sector's T-year value is exceeded by one of its own storms in T "
            "calendar years. None is above the all-year, omnidirectional value. Each can be "
            "exceeded separately, so a structure that just meets the T-year values of all N "
            "sectors fails as often as once in T / N years. Use the omnidirectional value unless "
            "the directions' probabilities are summed."
        ),
        Text("Months", "heading"),
    ]
    blocks += [_matrix(analysis, each) for each in analysis.months]
    blocks += [Picture("Return values by month.", partial(figures.months_figure, analysis))]
    blocks += [Text("Sectors", "heading"), *(_matrix(analysis, each) for each in analysis.sectors)]
    if analysis.sectors:
        blocks += [Picture("Return values by sector.", partial(figures.rose_figure, analysis))]
    if lacking := [n for n in analysis.site.sizes if n not in analysis.site.by_direction]:
        blocks += [Text(f"There are no sectors of {join_words(lacking)}, for want of a direction.")]
    return Chapter("Months and sectors", blocks)


def _matrix(analysis: Analysis, table: SubsetValues) -> Table:
    name, first, period = table.name, table.subsets[0], str(analysis.site.period)
    own, across = analysis.values[name], years_columns(analysis.years)
    rows: list[list[Cell]] = []
    for row, subset in enumerate(table.subsets):
        why = "no data" if not table.days[row] else "too few data"
        values = marked(cells(analysis, name, table.values[row], why), repeat(table.thin[row]), "*")
        periods = [] if table.periods is None else cells(analysis, period, table.periods[row])
        lead: list[Cell] = [subset.name, Number(100 * subset.share, 1), Number(table.days[row], 0)]
        rows.append([*lead, *cells(analysis, name, table.largest[[row]]), *values, *periods])
    whole = "Months covered" if analysis.site.absent_months else "All year"
    largest = analysis.site.alone[name].values.max()
    last: list[Cell] = [f"Omni, {whole.lower()}" if first.direction else whole, Number(100, 1)]
    rows.append([*last, Number(table.days.sum(), 0)])
    rows[-1] += cells(analysis, name, [largest, *own.levels.values])
    headings: list[Heading] = [
        (f"Sector ({first.sense})" if first.direction else "Month", []),
        *((each, list[str]()) for each in ("Time (%)", "Days of data", "Largest recorded")),
        (label(analysis, name), across),
    ]
    if table.periods is not None:
        headings.append((f"Associated {label(analysis, period)}", across))
        rows[-1] += cells(analysis, period, own.associated[period][:, 1])
    notes = (
        [f"Each sector is {first.width:.4g}° wide, about the centre given."] if first.width else []
    )
    if table.periods is not None:
        notes.append("The periods are medians, kept within the limit of steepness.")
    if np.isnan(table.values).any():
        notes.append(
            f"A value needs {FEWEST_DAYS} days of data, and four states in the return period."
        )
    by = meaning(first.direction).lower() if first.direction else "month"
    note = " ".join(notes) + footnotes(rows)
    return Table(f"Return values of {name} by {by}.", headings, rows, note, total=True)
