"""Warnings about a contour built from a record: short data, unphysical states, storms."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.storm_test import storm_warnings
from voronoicontour.climate.warnings import short_record_warnings
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.bearings import largest_size, pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import requested_probability, return_interval
from voronoicontour.errors import Caution
from voronoicontour.geometry.directions import even_directions
from voronoicontour.keywords import spelt
from voronoicontour.models.probability import return_years
from voronoicontour.naming import (
    DIRECTIONS,
    PERIODS,
    assumed_unit,
    is_positive,
    standard_name,
    standard_unit,
    upper_limit,
)
from voronoicontour.records.record import Record, select
from voronoicontour.records.steepness import steepness_limit

_LONGEST_PERIOD = 40.0


def contour_warnings(contour: Contour, record: Record) -> list[Caution]:
    """Return the warnings about a contour that was built from this record."""
    hours = contour.state_hours or record.state_hours
    # A subset is a share of the record's years, and the whole has been judged for its length.
    years = (
        None if metadata(contour).subset else return_years(requested_probability(contour), hours)
    )
    messages = short_record_warnings(record, years)
    low, high = contour.bounds
    observed_minima = select(record, contour.names, contour.units).min(axis=0)
    for name, least, most, lowest in zip(contour.names, low, high, observed_minima, strict=True):
        if standard_name(name) in PERIODS and most > _LONGEST_PERIOD:
            messages.append(
                Caution(
                    "long-period",
                    f"The contour reaches {name} = {most:.0f} s, longer than any sea state's "
                    "period, "
                    "so its long-period side is not to be used. Check the fit, and compare with "
                    "another --structure or --tail.",
                )
            )
        if standard_name(name) in DIRECTIONS:
            messages.append(
                Caution(
                    "angle",
                    f"{name} is an angle, but this contour treats 0° and 360° as far apart. Use "
                    f"{spelt('vc.contour', 'the `contour` command')}, which pairs a direction with "
                    "its "
                    "wave height or speed.",
                )
            )
        if is_positive(standard_name(name)) and lowest >= 0 and least < -1e-9 * (most - least):
            messages.append(
                Caution(
                    "negative",
                    f"The contour reaches {name} = {least:.3g}, below zero. It was not cut there, "
                    "so "
                    "ignore that part.",
                )
            )
    return messages + impossible_sea_warnings(contour) + storm_warnings(contour, record)


def impossible_sea_warnings(contour: Contour) -> list[Caution]:
    """Warn where a contour, or the interval of a largest value, exceeds what a sea can be."""
    tops = dict(zip(contour.names, zip(contour.bounds[1], contour.units, strict=True), strict=True))
    highs = {name: (return_interval(contour, name) or (0, 0))[1] for name in contour.names}
    for pair in pairs_of(contour):
        size, _, x, y = pair
        tops[size] = largest_size(contour, pair)[0], contour.units[x]
        highs[size] = max(highs[contour.names[x]], highs[contour.names[y]])
    messages = []
    for name, (top, unit) in tops.items():
        known, symbol = standard_name(name), standard_unit(unit)
        if known in DIRECTIONS or max(top, highs[name]) <= (limit := upper_limit(known, symbol)):
            continue
        unit = assumed_unit(name, unit)
        beyond = f"{unit}, above {limit:.3g} {unit}, which is impossible for a sea state."
        messages.append(
            Caution(
                "impossible",
                f"The contour reaches {name} = {top:.3g} {beyond} Do not design to it: check the "
                "record's largest values and units, or use a shorter return period."
                if top > limit
                else f"The confidence interval of the largest {name} reaches {highs[name]:.3g} "
                f"{beyond} This record sets no upper limit at that return period; use a longer "
                "record.",
            )
        )
    return messages


def steepness_notes(contour: Contour) -> list[str]:
    """Say where a contour holds states whose waves would break."""
    if (limit := steepness_limit(contour.names, contour.units)) is None:
        return []
    boundary = _boundary_points(contour)
    ratios = limit.ratios(boundary)
    if not (steep := ratios > 1.02).any():
        return []
    period, column = limit.periods[0]
    seconds, most = boundary[steep, column], float(ratios.max())
    # The ratio grows without bound as a period nears zero.
    by = f"with Hs up to {most:.2f} times that limit" if most < 10 else "in places by far"
    return [
        f"Part of the contour is steeper than the limiting steepness of DNV-RP-C205, from {period} "
        f"= {max(seconds.min(), 0):.3g} to {seconds.max():.3g} s, {by}. It was not cut, which is "
        "conservative. To avoid such seas, use --space log (on a Voronoi contour) or "
        "--steepness-cut."
    ]


def _boundary_points(contour: Contour) -> Floats:
    dimension = len(contour.names)
    if dimension > 3:
        directions = even_directions(dimension, 500) / np.ptp(contour.bounds, axis=0)
        return region(contour).furthest(directions)
    # A long flat facet may cross the limit between its corners.
    corners = contour.vertices[contour.facets]
    edges = [s * corners + (1 - s) * np.roll(corners, 1, axis=1) for s in (0.25, 0.5, 0.75)]
    return np.vstack([contour.vertices, np.reshape(edges, (-1, dimension))])
