"""The tables that lead the `contour` summary: return values, each with its associated values."""

import math
from collections.abc import Sequence

from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import (
    number,
    return_interval,
    units_of,
    with_unit,
)
from voronoicontour.design.extremes import largest_values
from voronoicontour.design.subset_table import contours_of, subsets_of, subsets_table


def value_rows(
    contours: Sequence[Contour], labels: Sequence[str], heads: list[str]
) -> list[list[str]]:
    """Return a header and a row for each variable of each contour; `heads` are the first two."""
    found = [{each.name: each for each in largest_values(contour)} for contour in contours]
    rows, level = [], None
    for name in found[0]:
        for contour, label, values in zip(contours, labels, found, strict=True):
            interval = "-"
            if limits := return_interval(contour, name):
                interval, level = f"{number(limits[0])} to {number(limits[1])}", limits[2]
            rows.append(
                [label, f"{name} = {values[name].value}", interval, values[name].associated]
            )
    rows = [[*heads, f"{100 * (level or 0):g} % interval", "Associated values"], *rows]
    return rows if level else [[*row[:2], row[3]] for row in rows]


def subset_rows(contours: Sequence[Contour]) -> tuple[list[list[str]], list[str]]:
    """Return the table of months or sectors, with a header, and its footnotes."""
    table = subsets_table(contours)
    units = dict(zip(contours[0].names, units_of(contours[0]), strict=True))
    units |= {name: unit for name, unit in table.attrs["units"].items() if unit}
    rows = [[with_unit(name, units.get(name, "")) for name in table.columns]]
    rows += [
        [x if isinstance(x, str) else "-" if math.isnan(x) else number(x) for x in row]
        for row in table.itertuples(index=False)
    ]
    main = largest_values(contours[0])[0].name
    associated = [f"Associated with {main}"]
    for subset in subsets_of(contours):
        own = contours_of(subset, contours)
        associated += [largest_values(each)[0].associated for each in own] or ["-"]
    # After the main variable and the limits of its interval.
    place = table.columns.get_loc(main)
    assert isinstance(place, int)
    place += 3 if any(return_interval(each, main) for each in contours) else 1
    rows = [[*row[:place], text, *row[place:]] for row, text in zip(rows, associated, strict=True)]
    return rows, list(table.attrs["notes"])
