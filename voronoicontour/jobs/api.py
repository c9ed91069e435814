"""`contour` and `confidence_band`: the `contour` command as Python functions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import as_points
from voronoicontour.choices import (
    By,
    Correction,
    EstimatorName,
    Events,
    FitMethod,
    Method,
    Space,
    Tail,
)
from voronoicontour.climate.climate import Climate
from voronoicontour.climate.resampling import check_level
from voronoicontour.contours.confidence import Band
from voronoicontour.contours.contour import Contour
from voronoicontour.design.subset_table import contours_of
from voronoicontour.errors import ContourError, check_choice, collect_warnings, warn_of
from voronoicontour.estimators.sources import weighted_source
from voronoicontour.io.records.samples import is_table
from voronoicontour.io.writing import protect_inputs
from voronoicontour.jobs.build import build
from voronoicontour.jobs.fit import Structure
from voronoicontour.jobs.outputs import run
from voronoicontour.jobs.reading import paths_in, read_sample, read_source
from voronoicontour.jobs.request import Request
from voronoicontour.models.sources import Distribution, as_distribution, is_distribution
from voronoicontour.naming import checked_labels
from voronoicontour.records.options import Date
from voronoicontour.records.record import Record
from voronoicontour.records.tables import as_record

if TYPE_CHECKING:
    import pandas as pd

Path = str | os.PathLike[str]
Numbers = Sequence[float]
Result = Contour | Band | list[Contour | Band]


class Options(TypedDict, total=False):
    """The options of `contour` that do not change the kind of its result."""

    names: str | Sequence[str] | None
    weights: str | ArrayLike | None
    columns: str | Sequence[str] | None
    at: Sequence[float] | None
    station: str | None
    keep_suspect: bool
    start: Date | None
    end: Date | None
    state_hours: float | None
    tail: Tail | None
    structure: Structure | None
    fit: FitMethod | None
    events: Events | None
    storm_hours: float | None
    peak_fraction: float | None
    months: int | Sequence[int] | None
    sectors: int | None
    combined: bool
    hub_height: float | None
    wind_height: float | None
    shear: float | None
    space: Space | None
    steepness_cut: bool
    as_basis: bool
    directions: int | None
    correction: Correction | None
    estimator: EstimatorName | None
    samples: int | None
    seed: int
    points: int | None
    order: str | Sequence[str] | None
    raw: bool
    convex: bool
    calibrate: bool
    autocorrelation: float | Sequence[float] | Literal["auto"] | None
    step_hours: float | None
    once: bool
    replicates: int | None
    slice: Mapping[str, float] | None
    project: str | Sequence[str] | None
    output: Path | Sequence[Path] | None
    construction: bool


@overload
def contour(
    source: Path | Sequence[Path] | Distribution | Climate | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | None = None,
    probability: float | None = None,
    method: Method = "voronoi",
    confidence: None = None,
    by: None = None,
    **options: Unpack[Options],
) -> Contour: ...
@overload
def contour(
    source: Path | Sequence[Path] | Distribution | Climate | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | Numbers | None = None,
    probability: float | Numbers | None = None,
    method: Method | Sequence[Method] = "voronoi",
    confidence: float | None = None,
    by: By | None = None,
    **options: Unpack[Options],
) -> Result | dict[str, Result | None]: ...
def contour(
    source: Path | Sequence[Path] | Distribution | Climate | Record | pd.DataFrame | ArrayLike,
    *,
    years: float | Numbers | None = None,
    probability: float | Numbers | None = None,
    method: Method | Sequence[Method] = "voronoi",
    confidence: float | None = None,
    by: By | None = None,
    **options: Unpack[Options],
) -> Result | dict[str, Result | None]:
    """Build a contour as `voronoicontour contour` does: the same options, result and warnings.

    An option that does not apply to the source or the method is refused.

    Parameters
    ----------
    source : name, path, list of paths, distribution, Climate, Record, DataFrame or array
        A catalogue model, a model file, data files of one place, a saved climate, or any of
        those already opened.
        A DataFrame is read and audited as a file is, but gives all its variables by default.
        A distribution is a model, a `Rosenblatt` transform, a `Sampler` or just its function, a
        frozen multivariate distribution or a `gaussian_kde` of scipy, statsmodels'
        `CopulaDistribution`, or a model of virocon.
    years, probability : float or sequence of float
        The return period in years, or instead the exceedance probability per sea state.
    method : str or sequence of str
        ``"voronoi"``, ``"iform"``, ``"isorm"``, ``"direct-sampling"``, ``"highest-density"`` or
        ``"isodensity"``.
    confidence : float, optional
        Add a bootstrap confidence band (inner and outer contours) at this level, such as 0.95.
    by : {"month", "season", "sector"}, optional
        Build a contour for each month, season or direction sector of a record.

    Other Parameters
    ----------------
    names : str or sequence of str
        The variables of an array, or of a distribution that does not name them; by default ``x1``,
        ``x2`` and so on.
    weights : str or array_like of shape (N,)
        The rows' weights in an importance sample or their counts in a scatter table, or the column
        that holds them. Only their ratios matter. The rows are then used with no audit.
    columns : str or sequence of str
        The variables to read, such as ``"hs,tz,u10"``; see `read_record`.
    at : pair of float
        The latitude and longitude to read from a grid, or from a file of several places.
    station : str
        The station to read from a file of several.
    keep_suspect : bool
        Keep the spikes and flat lines that the audit would leave out.
    start, end : str, int or date
        The first and last year, month or day of the record to use, such as ``"2009-06"``.
    state_hours : float
        Duration of one sea state in hours; by default the model's, or the record's time step.
    tail : {"states", "model", "peaks", "empirical"}
        How a record is extrapolated: by tails fitted to all sea states (the default), a fitted
        joint model, peaks over threshold, or not at all. The default counts the rows themselves
        where 100 or more exceed each tangent.
    structure : str, path or mapping
        The joint model to fit, as in `fit_model`.
    fit : {"mle", "moments", "tail"}
        How to fit it, as `method` in `fit_model`.
    events : {"states", "storms"}
        What the return period counts: every sea state that exceeds (the default), or each storm.
    storm_hours, peak_fraction : float
        For peaks over threshold, as in `percentiles`.
    months : int or sequence of int
        Use only these months, 1 to 12.
    sectors : int
        The number of sectors for ``by="sector"``; by default 12.
    combined : bool
        Share the probability among the subsets, so that together they have the return period.
    hub_height, wind_height, shear : float
        Give the wind at the hub, as ``Uhub``: the hub's height in metres, the wind's own if the
        data do not give it, and the exponent of the power law (0.14).
    space : {"linear", "log"}
        With ``"log"``, build the Voronoi contour in the logarithms of the positive variables.
    steepness_cut : bool
        Remove the part that is steeper than DNV's limiting steepness.
    as_basis : bool
        Build the very contour of `design_basis`: by storms, in the logarithms of Hs and period,
        enlarged where recorded storms contradict it, and cut at the high seas' steepness.
    directions : int
        The number of planes; by default they are added until the facets are tight.
    correction : {"project", "minimal", "none"}
        How to enlarge a cell that does not reach some planes, as in `voronoi_contour`.
    estimator : {"quadrature", "tail-sampling", "monte-carlo"}
        How a distribution's percentiles are found, as in `percentiles`.
    samples : int
        The number of simulated states, for Monte Carlo or tail sampling.
    seed : int
        Seed of the random numbers; by default 0.
    points : int
        The number of vertices of an IFORM or ISORM contour.
    order : str or pair of str
        For 2-D IFORM or ISORM, the variable to condition on and then the other.
    raw : bool
        Keep the loops of a direct-sampling polygon, in place of its convex hull.
    convex : bool
        Return the convex hull of the method's contour.
    calibrate : bool
        Scale an IFORM or isodensity contour until its real exceedance probability is the target.
    autocorrelation : float, sequence of float or "auto"
        Adjust a model's contour for this correlation between successive states, for all variables
        or for each; ``"auto"`` estimates it from the record.
    step_hours : float
        The step at which that correlation was measured; it must be the state duration.
    once : bool
        Make that adjustment once, as Huseby does, and not until the target is met.
    replicates : int
        The number of bootstrap replicates for `confidence`; by default 200.
    slice : mapping of str to float
        Return the slice where these variables are fixed, such as ``{"U10": 20}``.
    project : str or sequence of str
        Return the projection onto these variables.
    output : path or sequence of paths
        Files to write, in the formats that `save` knows, such as ``"report.html"``.
    construction : bool
        In a picture among them, draw the origin, its reflections and the planes.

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
    if given.get("weights") is not None:
        source = read_source(source, "auto", given["weights"])
    opened = weighted_source(_named(source, given.pop("names", None)), given.pop("weights", None))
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
        outcome = run(opened, request, outputs, warnings, construction=construction)[0]
    warn_of(warnings)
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


def _named(source: Any, names: str | Sequence[str] | None) -> Any:
    """Return an array or another library's distribution with these names for its variables."""
    if is_distribution(source):
        return as_distribution(source, names)
    if names is None:
        return source
    if paths_in(source) or is_table(source) or isinstance(source, Record | Climate):
        raise ContourError("This source names its own variables. Choose among them with --columns.")
    import pandas as pd

    rows = as_points(source, "sample")
    return pd.DataFrame(rows, columns=checked_labels(names, None, rows.shape[1])[0])


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and np.ndim(value) != 0  # type: ignore[arg-type]


def _as_tuple(value: Any) -> tuple[Any, ...]:
    if isinstance(value, list | tuple) or _is_several(value):
        return tuple(value)
    return () if value is None else (value,)


def confidence_band(
    record: Record | Climate | pd.DataFrame | ArrayLike,
    probability: float,
    *,
    level: float = 0.95,
    tail: Tail = "model",
    replicates: int = 200,
    seed: int | None = 0,
    progress: Callable[[int, int], None] | None = None,
    structure: Structure | None = None,
    method: FitMethod | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
) -> Band:
    """Return a record's Voronoi contour with a confidence band, by a block bootstrap.

    The level holds in each direction separately. The band covers the record's sampling error alone:
    not an unsuitable model, nor a changing climate.

    Parameters
    ----------
    record : Record, Climate or DataFrame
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
        raise ContourError("--structure and --method go with --tail model only.")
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
