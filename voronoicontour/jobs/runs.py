"""`plan_runs`: the `runs` command, from any source of sea states to its tables and figure."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats, as_count, as_positive
from voronoicontour.climate.climate import Climate
from voronoicontour.climate.sample import sample_of
from voronoicontour.climate.warnings import short_record_warnings
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import with_unit
from voronoicontour.design.runs.plan import FittedRuns, RunPlan, plan_step, plan_summary
from voronoicontour.design.runs.states import WeightedStates, sample_model, variable_role
from voronoicontour.errors import ContourError, require, warn, warn_of
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.io.contours.load import load_contour
from voronoicontour.io.files import as_path, read_bytes
from voronoicontour.io.formats.scatter import count_column
from voronoicontour.io.records.opened import role_of_column
from voronoicontour.io.records.read import parse_columns
from voronoicontour.io.records.samples import is_table
from voronoicontour.io.result_tables import TABLE_ENDINGS, table_bytes
from voronoicontour.io.run_results import read_results
from voronoicontour.io.writing import protect_inputs, write_files
from voronoicontour.jobs import reading
from voronoicontour.jobs.check import model_for
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.save import PICTURE_ENDINGS, check_outputs
from voronoicontour.jobs.source import is_model_source, open_source
from voronoicontour.models.base import Model
from voronoicontour.models.probability import describe_years, exceedance_probability, return_years
from voronoicontour.models.sources import check_model
from voronoicontour.naming import PERIODS, assumed_unit, normalise_name, split_unit
from voronoicontour.records.directions import DirectionPair
from voronoicontour.records.options import SELECTION, Date
from voronoicontour.records.record import Record
from voronoicontour.view.figures.response import ResponsePicture, ReturnCurve, response_figure_bytes

if TYPE_CHECKING:
    import pandas as pd

Path = str | os.PathLike[str]
_MOST_NEXT = 500
_READING = (*SELECTION, "columns", "hub_height")


@dataclass(frozen=True, eq=False)
class _Site:
    """A source's states, and what was assumed in getting them."""

    states: WeightedStates
    notes: list[str]


def plan_runs(
    source: Path | Sequence[Path] | Model | Climate | Record | Contour | pd.DataFrame,
    *,
    years: float,
    next: int = 20,
    results: Path | pd.DataFrame | None = None,
    response: str | None = None,
    block_minutes: float | None = None,
    seed: int | None = 0,
    state_hours: float | None = None,
    columns: str | Sequence[str] | None = None,
    at: Sequence[float] | None = None,
    station: str | None = None,
    keep_suspect: bool = False,
    start: Date | None = None,
    end: Date | None = None,
    hub_height: float | None = None,
    wind_height: float | None = None,
    shear: float | None = None,
    output: Path | Sequence[Path] | None = None,
) -> RunPlan:
    """Choose sea states for a simulator, and estimate the long-term response from its results.

    Nothing is kept between calls: the same source, results and seed give the same plan. Results
    need the ``runs`` extra.

    Parameters
    ----------
    source : name, path, list of paths, model, Climate, Record, Contour or DataFrame
        A model; a record, which is extrapolated by the same fitted tails as for a contour; a
        contour that keeps either; or a table of states and their counts, which is not extrapolated.
    years : float
        The return period of the response, in years.
    next : int
        How many states to propose.
    results : path or DataFrame, optional
        All the runs so far, in any sea states. Each row has a sea state and the largest response in
        one block of simulated time. A response that is empty or not a number marks a failed run.
    response : str, optional
        The column of maxima, where there are several.
    block_minutes : float, optional
        The length of the block behind each maximum; by default a whole sea state.
    seed : int
        Seed of the random numbers.
    state_hours, columns, at, station, keep_suspect, start, end, hub_height, wind_height, shear
        As in `contour`.
    output : path or sequence of paths, optional
        ``.csv`` or ``.xlsx`` for the next states; ``.png``, ``.svg`` or ``.pdf`` for the figure.

    Returns
    -------
    RunPlan
        With `next`, a DataFrame of states; and from results, `long_term` and `interval`.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> vc.plan_runs("west-shetland-total", years=25, next=12).next.shape
    (12, 2)
    """
    request = Request.of(locals() | {"years": (years,)})
    count = as_count(next, "number of states to run next", 0, _MOST_NEXT)
    if block_minutes is not None:
        as_positive(block_minutes, "value of --block-minutes")
    if results is not None:
        require("sklearn", "runs", "Fitting a simulator's results")
    elif response is not None:
        raise ContourError("--response names a column of --results. Add that file.")
    outputs = [] if output is None else output if isinstance(output, list | tuple) else [output]
    with protect_inputs([source, results]):
        paths = check_outputs(outputs, (*TABLE_ENDINGS, *PICTURE_ENDINGS))
        site = _open_site(source, request)
        states = site.states
        read = (
            None if results is None else read_results(results, states.names, states.units, response)
        )
        plan, fitted = plan_step(states, float(years), count, read, block_minutes, seed, site.notes)
        headers = [
            name if unit == assumed_unit(role, "") else with_unit(name, unit)
            for name, role, unit in zip(states.names, states.roles, states.units, strict=True)
        ]
        headed = plan.next.set_axis(headers, axis=1)
        files = {}
        for path in paths:
            if (ending := path.suffix.lower()) in TABLE_ENDINGS:
                files[path] = table_bytes(headed, ending)
            else:
                files[path] = response_figure_bytes(_picture(plan, fitted, source, seed), ending)
        write_files(files)
    return plan


def _open_site(source: reading.JobSource | Contour, request: Request) -> _Site:
    if (contour := _saved_contour(source)) is not None:
        return _site_of_contour(contour, request)
    assert not isinstance(source, Contour)
    request = reading.with_its_options(source := reading.open_climate(source), request)
    if (site := _site_of_counted_table(source, request)) is not None:
        return site
    outcome = open_source(source, request)
    if outcome.model is not None:
        return _site_of_model(check_model(outcome.model, "Planning runs"), request, outcome.notes)
    assert outcome.record is not None and outcome.data is not None
    record = outcome.record
    if record.weights is not None and record.times is None:
        return _site_of_weights(outcome.data.read, request, outcome.data.read.names, None)
    hours = _state_hours(request, record.state_hours)
    warn_of(short_record_warnings(record, request.years[0], "response"))
    extended = ExtendedRecord(sample_of(record))
    states = _weighted_states(extended.states, extended.weights, record.names, record.units, hours)
    return _Site(_with_bearings(states, outcome.data.angles), list(record.notes))


def _saved_contour(source: object) -> Contour | None:
    if isinstance(source, Contour):
        return source
    paths = reading.paths_in(source)  # type: ignore[arg-type]
    if len(paths) != 1 or (path := as_path(paths[0])).suffix.lower() != ".json":
        return None
    # A record may be JSON too.
    return load_contour(path) if b'"format"' in read_bytes(path, 200) else None


def _state_hours(request: Request, own: float | None) -> float:
    if (hours := request.state_hours or own) is None:
        raise ContourError("--years needs the duration of a sea state. Add --state-hours.")
    return hours


def _weighted_states(
    values: Floats, weights: Floats, names: Sequence[str], units: Sequence[str], hours: float
) -> WeightedStates:
    roles = tuple(map(variable_role, names))
    units = tuple(map(assumed_unit, roles, units))
    return WeightedStates(values, weights, tuple(names), roles, units, hours)


def _with_bearings(states: WeightedStates, angles: Sequence[DirectionPair]) -> WeightedStates:
    """Give a size and its direction in degrees, which a simulator takes, for two components."""
    values, names, units = np.array(states.values), list(states.names), list(states.units)
    for pair in (each for each in angles if set(each.components) <= set(names)):
        x, y = map(names.index, pair.components)
        north, east = states.values[:, [x, y]].T
        values[:, x], values[:, y] = (
            np.hypot(north, east),
            np.degrees(np.arctan2(east, north)) % 360,
        )
        names[x], names[y], units[y] = pair.size, pair.direction, "deg"
    return _weighted_states(values, states.weights, names, units, states.state_hours)


def _site_of_model(model: Model, request: Request, notes: list[str]) -> _Site:
    hours = _state_hours(request, model.state_hours)
    values, weights = sample_model(model, exceedance_probability(request.years[0], hours))
    return _Site(_weighted_states(values, weights, model.names, model.units, hours), notes)


def _site_of_contour(contour: Contour, request: Request) -> _Site:
    """Return the model or the record that a contour was built from."""
    request.refuse(_READING, "is for a data file or a model, and this is a contour")
    known, notes = metadata(contour), []
    if known.is_slice:
        raise ContourError("A slice has no probability of its own. Give the full contour.")
    if (model := model_for(contour, None)) is not None:
        states = _site_of_model(model, request, []).states
    elif known.tail is not None:
        extended = ExtendedRecord(replace(known.tail, durations=None))
        hours = _state_hours(request, contour.state_hours)
        states = _weighted_states(
            extended.states, extended.weights, contour.names, contour.units, hours
        )
    else:
        raise ContourError(
            "This contour holds neither its model nor its record's distribution. Give the model or "
            "the data as the source."
        )
    if known.counts_storms or known.autocorrelation:
        warn(
            "assumed",
            "The contour counts storms, but this return period counts each exceeding state.",
        )
    if known.subset:
        states = replace(states, weights=states.weights * known.subset.share)
        notes.append(f"Only the states of {known.subset.name} count.")
    return _Site(_with_bearings(states, known.angles or ()), notes)


def _site_of_counted_table(source: reading.JobSource, request: Request) -> _Site | None:
    """Read a table of states and their counts: by default every variable, under its own name."""
    paths = reading.paths_in(source)
    if not (is_table(source) or (paths and not any(map(is_model_source, paths)))):
        return None
    sheet = next(iter(reading.open_data_of(source, request).sheets()), None)
    if sheet is None or (counts := count_column(sheet)) is None or sheet.times() is not None:
        return None
    wanted = parse_columns(request.columns or None)
    if wanted is None and paths:
        roles = {c.header: role for c in sheet.columns if (role := role_of_column(c))}
        periods = sorted(set(roles.values()) & set(PERIODS), key=PERIODS.index)
        kept = [header for header, role in roles.items() if role not in periods[1:]]
        wanted = kept if len(kept) > 2 else None
    record = reading.read_at_height(source, request, wanted)
    if record.weights is None:
        return None
    # A header stands where it says what the variable is; 'wind_hub' is better than 'U10'.
    own = [split_unit(header)[0] for header in record.columns]
    names = [o if variable_role(o) == n else n for o, n in zip(own, record.names, strict=True)]
    return _site_of_weights(record, request, names, counts.name)


def _site_of_weights(
    record: Record, request: Request, names: Sequence[str], counted: str | None
) -> _Site:
    assert record.weights is not None
    in_hours = normalise_name(counted or "") == "hours"
    hours = _state_hours(request, record.state_hours or (1.0 if in_hours else None))
    notes = [f"The table's states are used with no extrapolation, and last {hours:g} h each."]
    values, group = np.unique(record.values, axis=0, return_inverse=True)
    weights = np.bincount(group.ravel(), record.weights) / record.weights.sum()
    values, weights = values[weights > 0], weights[weights > 0]
    if (longest := return_years(weights.min(), hours) or 0) < 10 * request.years[0]:
        warn(
            "short",
            f"The table's rarest state comes once in {describe_years(longest)}, and no rarer one "
            "is added, so the response may be too low. To extend it, `fit` a model to the table "
            "and give that as the source.",
        )
    states = _weighted_states(values, weights, names, record.units, hours)
    return _Site(replace(states, sampled=False), notes)


def _picture(
    plan: RunPlan, fitted: FittedRuns | None, source: object, seed: int | None
) -> ResponsePicture:
    names, title = tuple(plan.next.columns), plan_summary(plan).title
    contour = _saved_contour(source)
    contour = contour if contour is not None and contour.names == names else None
    if fitted is None:
        if plan.next.empty:
            raise ContourError("There is nothing to draw. Give --results, or --next above 0.")
        return ResponsePicture(
            names,
            plan.units,
            lambda states: np.full(len(states), np.nan),
            contour=contour,
            runs=plan.next.to_numpy(),
            title=title,
        )
    target = exceedance_probability(plan.years, fitted.states.state_hours)
    factors = np.array([each for each in (0.01, 0.1, 0.3, 1, 3, 10) if target / each < 0.5])
    low, middle, high = np.transpose([fitted.quantiles(target / each, seed) for each in factors])
    return ResponsePicture(
        names,
        plan.units,
        fitted.mean_maximum,
        fitted.states.values,
        fitted.shares,
        ReturnCurve(plan.years * factors, middle, np.array([low, high])),
        contour,
        fitted.runs,
        plan.years,
        label=with_unit(plan.response, plan.unit),
        title=f"{title}. The shading is the mean of a block's maximum.",
    )
