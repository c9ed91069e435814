"""What to doubt in a contour that was built from a record."""

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.contour import Contour, region
from voronoicontour.contours.summary import asked_probability
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.probability import describe_years, return_years
from voronoicontour.naming import METRES, POSITIVE, standard_name
from voronoicontour.record import Record

GRAVITY = 9.81
# The steepest sea states, 2π Hs / (g T²), that DNV-RP-C205 expects, at short and long periods.
_STEEPEST = {"Tz": ((6, 12), (1 / 10, 1 / 15)), "Tp": ((8, 15), (1 / 15, 1 / 25))}
_LONGEST_PERIOD = 40.0
# A return period over this many times the record's length rests mostly on the model's form.
_EXTRAPOLATION = 4.0


def contour_doubts(contour: Contour, record: Record) -> list[str]:
    """Return the warnings about a contour that was built from this record."""
    probability = asked_probability(contour)
    dimension = len(contour.names)
    if dimension <= 3:
        corners = contour.vertices[contour.facets]
        # A long flat facet may cross the limit between its corners.
        boundary = np.vstack([contour.vertices, corners.mean(axis=1)])
    else:
        boundary = region(contour).furthest(
            even_directions(dimension, 500) / np.ptp(contour.bounds, axis=0)
        )
    hours = contour.state_hours or record.state_hours
    doubts = short_record(record, return_years(probability, hours))
    doubts += too_long(contour.bounds[1], contour.names)
    doubts += too_steep(boundary, contour.names, contour.units)
    for name, low, span in zip(
        contour.names, contour.bounds[0], np.ptp(contour.bounds, axis=0), strict=True
    ):
        if name in POSITIVE and low < -1e-9 * span:
            doubts.append(
                f"The contour reaches {name} = {low:.3g}, below zero. It was not cut there; ignore "
                "that part."
            )
    return doubts


def short_record(record: Record, years: float | None) -> list[str]:
    """Warn of a record that is short for the return period."""
    if record.years is None or years is None:
        return []
    if record.years < 0.9 and years > record.years:
        why = "It does not even cover the seasons, so the contour may be far too small or too large"
    elif years > _EXTRAPOLATION * record.years:
        why = "The contour is an extrapolation; --confidence 0.95 shows part of its uncertainty"
    else:
        return []
    return [
        f"The record is short: {describe_years(record.years)} of data for a return period of "
        f"{describe_years(years)}. {why}."
    ]


def too_long(highest: Floats, names: tuple[str, ...]) -> list[str]:
    """Warn of a contour that runs out to periods which no sea state has."""
    return [
        f"The contour reaches {name} = {value:.0f} s, longer than any sea state's period, so its "
        "long-period side is not to be used. Look at the fit, and compare with another "
        "--structure or --tail."
        for name, value in zip(names, highest, strict=True)
        if standard_name(name) in _STEEPEST and value > _LONGEST_PERIOD
    ]


def steepest_height(period: str, seconds: Floats) -> Floats:
    """Return the Hs, in metres, above which waves of this period break."""
    return np.interp(seconds, *_STEEPEST[period]) * GRAVITY * seconds**2 / (2 * np.pi)


def too_steep(boundary: Floats, names: tuple[str, ...], units: tuple[str, ...]) -> list[str]:
    """Warn of points of a contour at which waves would break."""
    standard = [standard_name(name) for name in names]
    period = next((name for name in standard if name in _STEEPEST), None)
    if period is None or "Hs" not in standard or units[standard.index("Hs")] not in METRES:
        return []
    heights = boundary[:, standard.index("Hs")] * METRES[units[standard.index("Hs")]]
    seconds = boundary[:, standard.index(period)]
    ratios = heights / steepest_height(period, np.maximum(seconds, 0.1))
    steep = ratios > 1
    if not steep.any():
        return []
    return [
        f"Part of the contour is steeper than waves can be: from {period} = "
        f"{seconds[steep].min():.3g} to "
        f"{seconds[steep].max():.3g} s, Hs is up to {ratios.max():.2f} times the limiting "
        "steepness of "
        "DNV-RP-C205. The contour was not cut there; such states are conservative."
    ]
