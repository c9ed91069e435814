"""The chapter of contours: of Hs with each other variable, and in 3-D with slices."""

from functools import partial

import numpy as np
import shapely

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.steepness import on_cut
from voronoicontour.design.basis.contours import ContourSet
from voronoicontour.design.basis.document import Block, Cell, Chapter, Picture, Table, Text
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.query import ContourQuery
from voronoicontour.errors import ContourError, counted, join_words
from voronoicontour.naming import PERIODS, assumed_unit
from voronoicontour.records.steepness import steepness_limit
from voronoicontour.view.basis import figures
from voronoicontour.view.basis.wording import (
    YEARS_HEADING,
    cells,
    footnotes,
    label,
    marked,
    plain,
    years_columns,
    years_label,
)
from voronoicontour.view.labels import round_values

_SLICES = 6
# Of a contour's width: about the rounding of its tabulated points.
_SHAPE_ERROR = 3e-4


def contour_chapter(analysis: Analysis) -> Chapter:
    if not analysis.contours:
        return Chapter(
            "Contours", [Text("There are none: a contour needs Hs and another variable.")]
        )
    blocks: list[Block] = [
        Text(
            "A T-year contour bounds the sea states to design for: one storm in T years, on "
            "average, goes beyond any one tangent to it. Storms go somewhere outside the contour "
            "more often than that. Its highest point is the return value of Hs. The command "
            "contour "
            "--as-basis, with the same variables and return periods, builds the same contours, "
            "and --project gives the projection."
        )
    ]
    for shown in analysis.contours:
        names = join_words(shown.names)
        blocks += [Text(names, "heading"), Text(_space(shown))]
        if len(shown.names) == 3:
            blocks += _solid(analysis, shown)
            continue
        headings = [YEARS_HEADING, *(label(analysis, name) for name in shown.names)]
        points = _points(analysis, shown.contours, [])
        numbers = Table(
            f"Points on the contours of {names}.",
            [(h, []) for h in headings],
            points,
            footnotes(points),
        )
        draw = partial(figures.contour_figure, analysis, shown)
        blocks += [Picture(f"Contours of {names}.", draw, numbers), _upper_side(analysis, shown)]
    if not any(len(each.names) == 3 for each in analysis.contours):
        blocks.append(
            Text("There is no 3-D contour, which needs Hs, a period and a wind together.")
        )
    return Chapter("Contours", blocks)


def _space(shown: ContourSet) -> str:
    """Say in which space the contours were built, and why."""
    other, record = shown.names[1], shown.record
    rows = f" It is from {record.years:.1f} years of rows that have {join_words(record.names)}."
    if shown.enlarged:
        rows += (
            " Recorded storms exceeded one side too often at "
            f"{join_words([years_label(each) for each in shown.enlarged])}, so the contours "
            "were enlarged there until only the expected number do."
        )
    if other not in PERIODS:
        if len(record.names) == 3:
            return f"This is the projection of the 3-D contour, whatever the period.{rows}"
        return f"Built in the variables as they stand, with no logarithms.{rows}"
    words = f"Built in the logarithms of Hs and {other}, which follow the limit of wave steepness"
    if len(shown.names) == 3:
        words += f", and in {shown.names[2]} itself"
    if shown.steepest is None:
        return f"{words}.{rows}"
    cut = "DNV-RP-C205's limiting steepness"
    if shown.steepest > 1:
        cut = f"{shown.steepest:.2f} times the limit of DNV-RP-C205, as recorded in high seas"
    limit = steepness_limit(record.names, record.units)
    if limit and len(beyond := record.values[limit.ratios(record.values) > shown.steepest, 0]):
        cut += f". The record has {counted(len(beyond), 'steeper state')}, up to Hs = "
        cut += f"{beyond.max():.3g} {assumed_unit('Hs', record.units[0])}"
    return f"{words}. Any part is cut off that is steeper than {cut}.{rows}"


def _points(
    analysis: Analysis, contours: list[Contour] | list[Contour | None], end: list[Cell]
) -> list[list[Cell]]:
    """Return the points of 2-D contours, as few as keep their shape."""
    rows: list[list[Cell]] = []
    for years, contour in zip(analysis.years, contours, strict=True):
        for ring in figures.outlines(contour) if contour else ():
            assert contour is not None
            sizes = np.ptp(ring, axis=0)
            kept = np.array(shapely.LineString(ring / sizes).simplify(_SHAPE_ERROR).coords) * sizes
            columns = (
                _marked(analysis, contour, kept),
                cells(analysis, contour.names[1], kept[:, 1]),
            )
            rows += [[plain(years), *point, *end] for point in zip(*columns, strict=True)]
    return rows


def _marked(analysis: Analysis, contour: Contour, states: Floats) -> list[Cell]:
    """Return the Hs of states on a contour, marked where they lie on its cut."""
    return marked(cells(analysis, "Hs", states[:, 0]), on_cut(contour, states), "§")


def _upper_side(analysis: Analysis, shown: ContourSet) -> Table:
    other = shown.names[1]
    low, high = shown.contours[-1].bounds[:, 1]
    at = round_values(low, high, 16, inner=True)
    tops = [
        ContourQuery(c, False, None, None).optimise("Hs", 1, {other: at}) for c in shown.contours
    ]
    columns = [_marked(analysis, *each) for each in zip(shown.contours, tops, strict=True)]
    rows = [[plain(x), *row] for x, *row in zip(at, *columns, strict=True)]
    return Table(
        f"The largest Hs on each contour at given {other}.",
        [(label(analysis, other), []), (label(analysis, "Hs"), years_columns(analysis.years))],
        rows,
        "A dash is outside the contour." * bool(np.isnan(tops).any()) + footnotes(rows),
    )


def _solid(analysis: Analysis, shown: ContourSet) -> list[Picture]:
    wind, (low, high) = shown.names[2], shown.contours[-1].bounds[:, 2]
    speeds = round_values(low, high, 2 * _SLICES + 1, inner=True)
    reach = float(speeds[1] - speeds[0]) / 4
    speeds = speeds[:: -(-len(speeds) // _SLICES)]
    slices = {float(v): [_slice(each, wind, v) for each in shown.contours] for v in speeds}
    points = [row for v, cuts in slices.items() for row in _points(analysis, cuts, [plain(v)])]
    numbers = Table(
        "Points on the slices.",
        [(YEARS_HEADING, []), *((label(analysis, name), []) for name in shown.names)],
        points,
        footnotes(points),
    )
    index = int(np.abs(np.log(np.array(analysis.years) / 50)).argmin())
    return [
        Picture(
            f"The 3-D contour of {years_label(analysis.years[index])}, from two sides.",
            partial(figures.surface_figure, analysis, shown, index),
        ),
        Picture(
            f"Slices of the 3-D contours, over the states within {reach:g} "
            f"{analysis.site.unit(wind)} of each wind speed. A slice is part of its contour, not "
            "the contour of the seas at that wind alone.",
            partial(figures.slices_figure, analysis, shown, slices, reach),
            numbers,
        ),
    ]


def _slice(contour: Contour, wind: str, speed: float) -> Contour | None:
    try:
        return contour.slice({wind: float(speed)})
    except ContourError:
        return None
