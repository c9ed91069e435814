"""`design_basis`: the `basis` command as a Python function."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from voronoicontour.climate.climate import Climate
from voronoicontour.contours.confidence import Progress
from voronoicontour.design.basis.result import Analysis, DesignBasis
from voronoicontour.io.writing import protect_inputs, write_files
from voronoicontour.jobs.basis.request import YEARS, BasisRequest
from voronoicontour.jobs.basis.steps import analyse
from voronoicontour.jobs.reading import FilePath, JobSource
from voronoicontour.jobs.save import BASIS_ENDINGS, basis_files, check_outputs
from voronoicontour.jobs.subsets import SECTORS
from voronoicontour.records.options import Date
from voronoicontour.records.record import Record

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def run_basis(
    source: JobSource,
    request: BasisRequest,
    outputs: Iterable[object],
    progress: Progress | None = None,
) -> tuple[Analysis, list[Path]]:
    """Work out a design basis and write its files, all or none."""
    paths = check_outputs(outputs, BASIS_ENDINGS)
    analysis = analyse(source, request, progress)
    write_files(basis_files(analysis, paths))
    return analysis, paths


def design_basis(
    data: FilePath | Sequence[FilePath] | Climate | Record | pd.DataFrame | xr.Dataset,
    *,
    output: FilePath | Sequence[FilePath] | None = None,
    title: str | None = None,
    years: float | Sequence[float] = YEARS,
    sectors: int = SECTORS,
    hub_height: float | None = None,
    wind_height: float | None = None,
    shear: float | None = None,
    extreme_shear: float | None = None,
    given: Mapping[str, ArrayLike] | None = None,
    factor_10min: float | None = None,
    factor_1h: float | None = None,
    factor_3h: float | None = None,
    columns: str | Sequence[str] | None = None,
    at: Sequence[float] | None = None,
    station: str | None = None,
    keep_suspect: bool = False,
    start: Date | None = None,
    end: Date | None = None,
) -> DesignBasis:
    """Work out a site's design basis: return values, contours, months, sectors and load cases.

    A return period counts storms. Each variable is fitted on all its own rows, and every table and
    contour has those same return values. A part whose variables are missing is left out.

    Parameters
    ----------
    data : path, list of paths, DataFrame, xarray Dataset, Record or Climate
        A time series of one place, or its climate.
    output : path or sequence of paths, optional
        The report (``.html``) and the workbook (``.xlsx``) to write.
    title : str, optional
        The project's name; by default that of the data.
    years : float or sequence of float
        Up to six return periods. The load cases always have 1 and 50 years.
    sectors : int
        The number of sectors, the first centred on north.
    hub_height, wind_height, shear : float, optional
        Give the wind at the hub, as ``Uhub``: the hub's height in metres, the wind's own if the
        data do not give it, and the exponent of the power law (0.14).
    extreme_shear : float, optional
        Another exponent for the wind of load cases 6.1 and 6.3, such as 0.11.
    given : mapping of name to values, optional
        ``{"Misalignment": [0, 30, 90]}`` adds the load cases with the wind turned so many degrees
        clockwise from the waves. ``{"Uhub": [10, 12]}`` sets the wind speeds of case 1.6.
    factor_10min, factor_1h, factor_3h : float, optional
        What the recorded wind is multiplied by for a 10-minute mean, and the recorded Hs for a
        sea of one hour and of three. By default they follow from the record's time step.
    columns : str or sequence of str, optional
        The variables, as in `read_record`. By default those of Hs, Tp, Tz, wind and current that
        cover a third of the record, or five years. Directions are found in any case.
    at, station, keep_suspect, start, end
        As in `read_record`.

    Returns
    -------
    DesignBasis
        With the DataFrames `return_values` and `load_cases`, the `contours` by their variables'
        names, and the `warnings`.
    """
    request = BasisRequest.of(locals() | {"values": {} if given is None else given})
    outputs = [output] if isinstance(output, str | os.PathLike) else output or []
    with protect_inputs([data]):
        return DesignBasis(run_basis(data, request, outputs)[0])
