"""The all-year, omnidirectional return values of a design basis, and the highest wave."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.climate.marginal import LEAST_YEARS
from voronoicontour.climate.margins import limits_of
from voronoicontour.climate.resampling import CONFIDENCE, USUAL
from voronoicontour.design.basis.site import ROUNDING, Site, probabilities_of
from voronoicontour.design.responses.function import HMAX, LargestPeak, Variables, bind
from voronoicontour.design.responses.sources import OverRecord
from voronoicontour.naming import PERIODS

_CONVERTIBLE = {"Tp", "Tz", "Te"}


@dataclass(frozen=True, eq=False)
class Levels:
    """Return values by storms at some `years`, with their confidence limits."""

    years: Floats
    values: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class ReturnValues:
    """One variable's return values, and what its return-level plot shows.

    Attributes
    ----------
    levels, curve : Levels
        At the return periods of the basis, and at close ones for a plot.
    by_states : ndarray, shape (k,)
    associated : dict of ndarray, shape (k, 3)
        Each other variable's 5th, 50th and 95th percentile.
    lengthened : dict of ndarray of bool, shape (k, 3)
        Which of those are periods that were raised to the limit of steepness.
    exceeded : ndarray of int, shape (k,)
        The recorded storms above each return value.
    peaks, peak_years : ndarray
        The recorded storm peaks, descending, and their empirical return periods.
    record_years : float
    """

    levels: Levels
    curve: Levels
    by_states: Floats
    associated: dict[str, Floats]
    lengthened: dict[str, Bools]
    exceeded: Ints
    peaks: Floats
    peak_years: Floats
    record_years: float


@dataclass(frozen=True, eq=False)
class HighestWave:
    """The long-term Hmax, and the most probable highest wave in three hours of the design sea."""

    levels: Levels
    in_three_hours: Floats


def return_values(site: Site, name: str, years: Floats) -> ReturnValues:
    """Return a variable's return values, beside the storms that it was fitted to."""
    series, fit = site.alone[name], site.alone[name].marginal
    assert series.years is not None
    every = np.r_[years, np.geomspace(LEAST_YEARS, 2 * max(*years, series.years), 80)]
    values = fit.levels(every)
    table = np.vstack([every, values, limits_of(fit.margin, values, CONFIDENCE, USUAL)])
    levels, curve = (Levels(*part) for part in np.split(table, [len(years)], axis=1))
    fitted = [site.associated(name, level) for level in levels.values]
    associated = {other: np.array([each[other] for each in fitted]) for other in fitted[0]}
    lengthened = {other: np.zeros(each.shape, dtype=bool) for other, each in associated.items()}
    for period in () if name in PERIODS else set(associated) & set(PERIODS):
        heights = levels.values if name == "Hs" else associated["Hs"][:, 1]
        shortest = np.array([[site.shortest_period(period, each)] for each in heights])
        lengthened[period] = shortest > associated[period] + ROUNDING
        associated[period] = np.maximum(associated[period], shortest)
    peaks, counted = series.peaks
    peak_years = series.years / (counted.cumsum() - counted / 2)
    by_states, shown = fit.levels(years, storms=False), peak_years >= LEAST_YEARS
    exceeded = (peaks > levels.values[:, None]).sum(axis=1)
    recorded = exceeded, peaks[shown], peak_years[shown], series.years
    return ReturnValues(levels, curve, by_states, associated, lengthened, *recorded)


def highest_wave(site: Site, heights: ReturnValues) -> HighestWave | None:
    """Return Hmax, if the site has Hs with a period that counts its waves."""
    period = site.period or ""
    if period not in _CONVERTIBLE or (waves := site.joint_with("Hs", period)) is None:
        return None
    years = heights.levels.years
    response = bind(HMAX, Variables(waves.names, waves.units, waves.state_hours), waves.values)
    long_term = OverRecord(site.extended(waves), response)
    values = np.array([long_term.level(p) for p in probabilities_of(waves, years)])
    low, high = np.transpose([long_term.interval(level) for level in values])
    design = np.column_stack([heights.levels.values, heights.associated[period][:, 1]])
    maxima = bind(HMAX, Variables(waves.names, waves.units, 3.0), design).at(design)
    assert isinstance(maxima, LargestPeak)
    return HighestWave(Levels(years, values, low, high), maxima.typical())
