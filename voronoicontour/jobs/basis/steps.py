"""The steps of a design basis, from its data to its numbers."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from voronoicontour.contours.confidence import Progress
from voronoicontour.contours.contour import Contour
from voronoicontour.design.basis.averaging import sea_factor, wind_factor
from voronoicontour.design.basis.climate import Climate
from voronoicontour.design.basis.contours import contour_sets
from voronoicontour.design.basis.load_cases import (
    CASE_YEARS,
    SEVERE,
    CaseBuilder,
    LoadCases,
    Misaligned,
)
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.basis.return_values import highest_wave, return_values
from voronoicontour.design.basis.site import Site
from voronoicontour.design.basis.subsets import monthly_values, sector_values
from voronoicontour.design.basis.warnings import (
    misalignment_warnings,
    return_value_warnings,
    subset_warnings,
)
from voronoicontour.design.load_cases import default_winds
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import ContourError, collect_warnings, warn, warn_of
from voronoicontour.io.files import as_path
from voronoicontour.io.records.read import open_data
from voronoicontour.jobs.basis.reading import read_site
from voronoicontour.jobs.basis.request import BasisRequest
from voronoicontour.jobs.reading import FILE_OPTIONS, JobSource, paths_in
from voronoicontour.jobs.source import is_model_source
from voronoicontour.models.sources import is_distribution
from voronoicontour.records.record import Record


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
    files, years = paths_in(source), request.years
    if is_distribution(source) or any(map(is_model_source, files)):
        raise ContourError(
            f"A design basis needs a data file with times, and {files[0] if files else 'a model'} "
            "is none. For a model, use `contour` and `conditions`."
        )
    options = request.given(*FILE_OPTIONS)
    site = read_site(
        source if isinstance(source, Record) else open_data(source, **options), request
    )  # type: ignore[arg-type]
    _check_given_wind(site, request)
    advance()
    climate = Climate.of(site)
    values = {name: return_values(climate, name, years) for name in site.alone}
    hmax = highest_wave(climate, values["Hs"]) if "Hs" in values else None
    for message in return_value_warnings(site, values):
        warn("extrapolation", message)
    advance()
    contours, with_wind = contour_sets(climate, years, [CASE_YEARS[SEVERE]])
    advance()
    months = [monthly_values(site, climate, name, years) for name in site.sizes]
    advance()
    sectors = [sector_values(site, climate, n, years, request.sectors) for n in site.by_direction]
    for message in subset_warnings([*months, *sectors]):
        warn("short", message)
    advance()
    extreme = extreme_winds = cases = None
    if site.wind and site.extreme_wind is not None:
        extreme = Climate.of(Site({site.wind: site.extreme_wind}))
        extreme_winds = extreme.levels(site.wind, years)
    if with_wind:
        cases = _load_cases(site, climate, with_wind[CASE_YEARS[SEVERE]], extreme, request, advance)
    elif request.values:
        warn("unused", "--given has no effect, since the load cases need both Hs and a wind.")
    advance()
    return Analysis(
        title=f"Metocean design basis: {request.title or site.lead.source or 'a record'}",
        years=years,
        site=site,
        values=values,
        hmax=hmax,
        contours=contours,
        months=months,
        sectors=sectors,
        cases=cases,
        extreme_shear=request.extreme_shear,
        extreme_winds=extreme_winds,
        warnings=[],
        sources={name: _digest(name) for name in files},
        command=request.command(files or ["DATA"]),
    )


def _digest(name: str) -> str:
    if not (path := as_path(name)).is_file():
        return ""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _check_given_wind(site: Site, request: BasisRequest) -> None:
    for name in request.values.keys() - {MISALIGNMENT, site.wind} if site.wind else ():
        remedy = ", or add --hub-height" * (name == "Uhub")
        raise ContourError(f"--given has {name}, but the wind is {site.wind}. Give that{remedy}.")


def _load_cases(
    site: Site,
    climate: Climate,
    contour: Contour,
    extreme: Climate | None,
    request: BasisRequest,
    advance: Callable[[], None],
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
    builder = CaseBuilder(site, climate, contour, winds, highest, extreme)
    states = builder.all_misalignments()
    misaligned: dict[float, Misaligned] = {}
    for degrees in request.values.get(MISALIGNMENT, ()):
        rows, data = builder.at_misalignment(degrees)
        states, misaligned = states + rows, misaligned | ({degrees: data} if data else {})
        advance()
    ten_minutes = wind_factor(site.alone[site.wind], request.factor_10min)
    cases = LoadCases(states, ten_minutes, one_hour, three_hours, winds.tolist(), misaligned)
    for message in misalignment_warnings(cases, site.unit("Hs")):
        warn("cases", message)
    return cases
