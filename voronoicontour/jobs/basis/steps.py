"""The steps of a design basis, from its data to its numbers."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from voronoicontour.climate.climate import contents
from voronoicontour.climate.warnings import return_value_warnings
from voronoicontour.contours.confidence import Progress
from voronoicontour.contours.contour import Contour
from voronoicontour.design.basis.averaging import sea_factor, wind_factor
from voronoicontour.design.basis.contours import contour_sets
from voronoicontour.design.basis.load_cases import (
    CaseBuilder,
    LoadCases,
    Misaligned,
    misalignment_warnings,
)
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.basis.return_values import highest_wave, return_values
from voronoicontour.design.basis.site import Site
from voronoicontour.design.basis.subsets import monthly_values, sector_values, subset_warnings
from voronoicontour.design.load_cases import default_winds
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import Caution, ContourError, collect_warnings, warn, warn_of
from voronoicontour.jobs.basis.reading import choose_site
from voronoicontour.jobs.basis.request import BasisRequest
from voronoicontour.jobs.climate import read_climate
from voronoicontour.jobs.reading import JobSource, with_its_options
from voronoicontour.records.options import SELECTION


def analyse(source: JobSource, request: BasisRequest, progress: Progress | None = None) -> Analysis:
    """Read the data and work out the whole basis; its warnings are issued, and kept in it too."""
    steps, total = count(1), 6 + len(request.values.get(MISALIGNMENT, ()))

    def advance() -> None:
        if progress is not None:
            progress(next(steps), total)

    with collect_warnings() as messages:
        analysis = _analyse(source, request, advance)
    warn_of(messages)
    return replace(analysis, warnings=list(messages))


def _analyse(source: JobSource, request: BasisRequest, advance: Callable[[], None]) -> Analysis:
    climate = read_climate(source, request, whole=False)
    request, years = with_its_options(climate, request), np.array(request.years)
    site = choose_site(climate, request)
    _check_given_wind(site, request)
    advance()
    values = {name: return_values(site, name, years) for name in site.alone}
    hmax = highest_wave(site, values["Hs"]) if "Hs" in values else None
    levels = {name: each.levels.values for name, each in values.items()}
    levels |= {f"{name}_high": each.levels.high for name, each in values.items()}
    warn_of(return_value_warnings(site.alone, years, levels))
    advance()
    contours, with_wind = contour_sets(site, request.years)
    advance()
    months = [monthly_values(site, name, years) for name in site.sizes]
    advance()
    sectors = [sector_values(site, name, years, request.sectors) for name in site.by_direction]
    warn_of(subset_warnings([*months, *sectors]))
    advance()
    cases, held = None, contents(climate)
    if with_wind:
        cases = _load_cases(site, with_wind, request, advance)
    elif request.values:
        warn("unused", "--given has no effect, since the load cases need both Hs and a wind.")
    advance()
    return Analysis(
        title=f"Metocean design basis: {request.title or site.lead.source or 'a record'}",
        years=request.years,
        site=site,
        values=values,
        hmax=hmax,
        contours=contours,
        months=months,
        sectors=sectors,
        cases=cases,
        extreme_shear=request.extreme_shear,
        extreme_winds=site.extreme_wind.marginal.levels(years) if site.extreme_wind else None,
        warnings=[],
        sources=held.files,
        command=replace(request, **held.reading.given(*SELECTION)).command(
            list(held.files) or ["DATA"]
        ),
    )


def _check_given_wind(site: Site, request: BasisRequest) -> None:
    for name in request.values.keys() - {MISALIGNMENT, site.wind} if site.wind else ():
        remedy = ", or add --hub-height" * (name == "Uhub")
        raise ContourError(f"--given has {name}, but the wind is {site.wind}. Give that{remedy}.")


def _load_cases(
    site: Site, contour: Contour, request: BasisRequest, advance: Callable[[], None]
) -> LoadCases:
    assert site.wind is not None
    if site.wind != "Uhub":
        warn(
            "cases",
            f"The load cases use {site.wind}, but a turbine's are defined by the wind at hub "
            "height. For a turbine, add --hub-height.",
        )
    one_hour = sea_factor(site.lead, 1, request.factor_1h)
    three_hours = sea_factor(site.lead, 3, request.factor_3h)
    winds = np.array(request.values.get(site.wind, default_winds(site.unit(site.wind))))
    highest = max(one_hour.value, three_hours.value, 1)
    builder = CaseBuilder(site, contour, winds, highest)
    states = builder.all_misalignments()
    misaligned: dict[float, Misaligned] = {}
    for degrees in request.values.get(MISALIGNMENT, ()):
        rows, data = builder.at_misalignment(degrees)
        states, misaligned = states + rows, misaligned | ({degrees: data} if data else {})
        advance()
    ten_minutes = wind_factor(site.alone[site.wind], request.factor_10min)
    cases = LoadCases(states, ten_minutes, one_hour, three_hours, winds.tolist(), misaligned)
    warn_of(Caution("cases", text) for text in misalignment_warnings(cases, site.unit("Hs")))
    return cases
