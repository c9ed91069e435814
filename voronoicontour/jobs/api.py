"""`contour` and `confidence_band`: the `contour` command as Python functions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.contours.confidence import Band, check_level
from voronoicontour.contours.contour import Contour
from voronoicontour.design.subset_table import contours_of
from voronoicontour.errors import ContourError, check_choice, collect_warnings, warn
from voronoicontour.io.records.samples import read_sample
from voronoicontour.io.writing import protect_inputs
from voronoicontour.jobs.build import build
from voronoicontour.jobs.fit import Structure
from voronoicontour.jobs.outputs import run
from voronoicontour.jobs.request import Request
from voronoicontour.models.base import Model
from voronoicontour.records.audit.period import Date
from voronoicontour.records.record import Record, as_record

if TYPE_CHECKING:
    import pandas as pd

Path = str | os.PathLike[str]
Numbers = Sequence[float]
Result = Contour | Band | list[Contour | Band]


class Options(TypedDict, total=False):
    """The options of `contour` that do not change the kind of its result."""

    columns: str | Sequence[str] | None
    at: Sequence[float] | None
    station: str | None
    keep_suspect: bool
    start: Date | None
    end: Date | None
    state_hours: float | None
    tail: str | None
    structure: Structure | None
    fit: str | None
    events: str | None
    storm_hours: float | None
    peak_fraction: float | None
    months: int | Sequence[int] | None
    sectors: int | None
    combined: bool
    hub_height: float | None
    wind_height: float | None
    shear: float | None
    space: str | None
    steepness_cut: bool
    directions: int | None
    correction: str | None
    estimator: str | None
    samples: int | None
    seed: int
    points: int | None
    order: str | Sequence[str] | None
    raw: bool
    convex: bool
    calibrate: bool
    autocorrelation: float | Sequence[float] | str | None
    step_hours: float | None
    once: bool
    replicates: int | None
    slice: Mapping[str, float] | None
    project: str | Sequence[str] | None
    output: Path | Sequence[Path] | None
    construction: bool


@overload
def contour(
    source: Path | Sequence[Path] | Model | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | None = None,
    probability: float | None = None,
    method: str = "voronoi",
    confidence: None = None,
    by: None = None,
    **options: Unpack[Options],
) -> Contour: ...
@overload
def contour(
    source: Path | Sequence[Path] | Model | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | Numbers | None = None,
    probability: float | Numbers | None = None,
    method: str | Sequence[str] = "voronoi",
    confidence: float | None = None,
    by: str | None = None,
    **options: Unpack[Options],
) -> Result | dict[str, Result | None]: ...
def contour(
    source: Path | Sequence[Path] | Model | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | Numbers | None = None,
    probability: float | Numbers | None = None,
    method: str | Sequence[str] = "voronoi",
    confidence: float | None = None,
    by: str | None = None,
    **options: Unpack[Options],
) -> Result | dict[str, Result | None]:
    """Build a contour as `voronoicontour contour` does: the same options, result and warnings.

    Parameters
    ----------
    source : name, path, list of paths, model, Record, DataFrame or array
        A catalogue model, a model file, data files of one place, or any of those already opened.
        A DataFrame is read and audited as a file is, but gives all its variables by default.
    years, probability : float or sequence of float
        The return period in years, or instead the exceedance probability per sea state.
    method : str or sequence of str
        ``"voronoi"``, ``"iform"``, ``"isorm"``, ``"direct-sampling"``, ``"highest-density"`` or
        ``"isodensity"``.
    confidence : float, optional
        Add a bootstrap confidence band (inner and outer contours) at this level, such as 0.95.
    by : {"month", "season", "sector"}, optional
        Build a contour for each month, season or direction sector of a record.
    **options
        The other flags of the command, with ``_`` for ``-``: ``columns="hs,tz,u10"``,
        ``tail="peaks"``, ``space="log"``, ``slice={"U10": 20}``, ``output="report.html"``.
        ``--from`` and ``--to`` are `start` and `end`. ``--json`` and ``--verbose`` have no
        counterpart: printing a contour gives its full summary.

    Returns
    -------
    Contour
        Or a `Band`, with `confidence`. Where `years`, `probability` or `method` is a sequence, a
        list of them: each method's return periods in turn. With `by`, a dict of such results
        by the subset's name, with None for a subset that has no contour.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> vc.contour("west-shetland-total", years=25).bounds[1].round(2).tolist()
    [15.51, 20.99]
    """
    given: dict[str, Any] = dict(options)
    for name in given:
        check_choice("option", name, Options.__annotations__)
    outputs, construction = _as_tuple(given.pop("output", None)), given.pop("construction", False)
    for name in ("columns", "order"):
        if given.get(name) is not None:
            given[name] = ",".join(map(str, _as_tuple(given[name])))
    if isinstance(given.get("project"), str):
        given["project"] = [name.strip() for name in given["project"].split(",")]
    if isinstance(given.get("slice"), Mapping):
        given["slice"] = list(given["slice"].items())
    for name in ("at", "slice", "project", "autocorrelation", "months"):
        if not isinstance(given.get(name), str | None):
            given[name] = _as_tuple(given[name])
    levels = _as_tuple(years), _as_tuple(probability)
    request = Request(*levels, method=_as_tuple(method), confidence=confidence, by=by, **given)
    with collect_warnings() as warnings, protect_inputs([source, *given.values()]):
        outcome = run(source, request, outputs, warnings, construction=construction)[0]
    for message in warnings:
        warn(message)
    bands = {band.contour: band for band in outcome.bands}
    several = any(map(_is_several, (years, probability, method)))

    def result(contours: list[Contour]) -> Result | None:
        found = [bands.get(each, each) for each in contours]
        return None if not found else found if several else found[0]

    if by is None:
        whole = result(outcome.contours)
        assert whole is not None
        return whole
    return {each.name: result(contours_of(each, outcome.contours)) for each in outcome.subsets}


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and np.ndim(value) != 0  # type: ignore[arg-type]


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if isinstance(value, list | tuple) or _is_several(value):
        return tuple(value)
    return () if value is None else (value,)


def confidence_band(
    record: Record | pd.DataFrame | ArrayLike,
    probability: float,
    *,
    level: float = 0.95,
    tail: str = "model",
    replicates: int = 200,
    seed: int | None = 0,
    progress: Callable[[int, int], None] | None = None,
    structure: Structure | None = None,
    method: str | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
) -> Band:
    """Return a record's Voronoi contour with a confidence band, by a block bootstrap.

    The level holds in each direction separately. The band covers the record's sampling error alone:
    not an unsuitable model, nor a changing climate.

    Parameters
    ----------
    record : Record or DataFrame
        The sea states, in order of time.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    level : float
        The confidence level, from 0.5 to 0.999.
    tail : {"model", "states", "peaks", "empirical"}
        How the record is extrapolated: by a fitted joint model, by tails fitted to all sea states,
        by peaks over threshold, or not at all.
    replicates, seed : int
        The number of bootstrap replicates, and the seed of their random numbers.
    progress : callable, optional
        Called with the work done and its total.
    structure, method
        As in `fit_model`.
    storm_hours, peak_fraction
        As in `percentiles`.

    Returns
    -------
    Band
        The `contour`, and its `inner` and `outer` limits.
    """
    if tail != "model" and (structure, method) != (None, None):
        raise ContourError('`structure` and `method` go with tail="model" only.')
    request = Request(
        probability=(probability,),
        confidence=check_level(level),
        tail=tail,
        replicates=replicates,
        seed=seed,
        structure=structure,
        fit=method,
        storm_hours=storm_hours,
        peak_fraction=peak_fraction,
    )
    return build(as_record(read_sample(record)), request, progress).bands[0]
