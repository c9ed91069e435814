"""A response on a contour beside its true long-term value: its sources, cases and figure."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats
from voronoicontour.checks.validation import require_closed
from voronoicontour.choices import Events
from voronoicontour.climate.climate import Climate
from voronoicontour.contours.base import metadata, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.selection import states_of_contour
from voronoicontour.contours.summary import number, with_unit
from voronoicontour.design.responses import long_term as long_terms
from voronoicontour.design.responses.assessment import Analysis, analyse_response
from voronoicontour.design.responses.function import Response, WaveHeight, built_in
from voronoicontour.design.responses.results import ResponseAssessment, response_summary
from voronoicontour.design.responses.sources import (
    LongTerm,
    OverSubset,
    is_weighted,
    largest_probability,
)
from voronoicontour.errors import ContourError
from voronoicontour.geometry.shapes import Shape
from voronoicontour.io.raos.load import load_rao
from voronoicontour.io.raos.tables import NothingToSelectError
from voronoicontour.jobs.check import model_for
from voronoicontour.jobs.own_data import read_table_for
from voronoicontour.jobs.reading import read_source
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import Model
from voronoicontour.models.probability import SMALLEST_PROBABILITY, return_years
from voronoicontour.models.sources import check_model
from voronoicontour.naming import standard_name
from voronoicontour.records.audit.kinds import check_extract_tail
from voronoicontour.records.record import Record, select_columns
from voronoicontour.records.tables import as_record
from voronoicontour.view.figures.response import ResponsePicture, ReturnCurve, response_figure_bytes

if TYPE_CHECKING:
    import pandas as pd


def long_term_response(
    model: Model | Record | Climate | pd.DataFrame,
    f: Response,
    probability: float,
    *,
    events: Events = "states",
    autocorrelation: float | Sequence[float] | None = None,
    weights: str | ArrayLike | None = None,
) -> float:
    """Return the long-term response: that exceeded with the probability, over all sea states.

    Parameters
    ----------
    model : model, Record, Climate or DataFrame
        A record is extrapolated by the same fitted tails as for a contour. Rows with weights and no
        times, such as a table of hours in each class, are summed with no extrapolation.
    f : callable, str or the result of `load_rao`
        As in `max_response`. A distribution must be that of the largest response in one of this
        source's states, however long they are.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    events : {"states", "storms"}
        What is counted: each state that exceeds, or each storm with such a state. A record's
        storms are counted for return periods of a quarter of a year or more.
    autocorrelation : float or sequence of float, optional
        For a model, the correlation ρ between successive states, as in `return_periods`. It is
        needed to count storms.
    weights : str or array_like, optional
        The rows' weights, or the column that holds them.

    Returns
    -------
    float
        The response, in the unit of `f`.
    """
    model = read_source(model, "states", weights)
    return long_terms.long_term_response(
        model, f, probability, events=events, autocorrelation=autocorrelation, weights=weights
    )


def failure_probability(
    model: Model | Record | Climate | pd.DataFrame,
    f: Response,
    capacity: float,
    *,
    events: Events = "states",
    autocorrelation: float | Sequence[float] | None = None,
    weights: str | ArrayLike | None = None,
) -> float:
    """Return the probability per sea state that the response exceeds a capacity.

    Parameters
    ----------
    model, f, events, autocorrelation, weights
        As in `long_term_response`. When storms are counted, the result is the expected number of
        storms that exceed the capacity, per sea state.
    capacity : float
        The response at which the structure fails.

    Returns
    -------
    float
        The probability; below about 1e-19 it comes out as zero.
    """
    model = read_source(model, "states", weights)
    return long_terms.failure_probability(
        model, f, capacity, events=events, autocorrelation=autocorrelation, weights=weights
    )


def assess_response(
    contour: Contour | Shape,
    f: Response,
    model: Model | None = None,
    *,
    data: Record | Climate | pd.DataFrame | None = None,
    capacity: float | None = None,
) -> ResponseAssessment:
    """Compare the largest response on a contour with the long-term response, as `response` does.

    Parameters
    ----------
    contour : Contour or shape
        The contour whose design sea state is sought.
    f : callable, str or the result of `load_rao`
        As in `max_response`; a function gets the contour's variables, in its order.
    model : model, optional
        The joint distribution for the long-term response.
    data : Record or DataFrame, optional
        Instead of `model`: a record, or weighted states. With neither, the model or fitted record
        that the contour keeps is used.
    capacity : float, optional
        The response at which the structure fails; by default the largest on the contour.

    Returns
    -------
    ResponseAssessment
        Its `check` has the long-term value, the fractile and the states that contribute.
    """
    contour = require_closed(contour, "A largest response", like=model)
    source: Model | Record | None
    whole = None
    if data is None:
        source = model_for(contour, None) if model is None else check_model(model, "A response")
    elif model is not None:
        raise ContourError("Give either a model or data for the long-term response, not both.")
    elif not is_weighted(source := as_record(read_table_for(contour, data))):
        source, whole = sources_in(contour, source)
    return analyse_response(contour, f, source, capacity, whole).result


def sources_in(contour: Contour, record: Record) -> tuple[Record, Record | None]:
    """Return the contour's own states in a record; and if those are a subset, all the states."""
    check_extract_tail(record, "states")
    own, subset = states_of_contour(contour, record, borrowing=True), metadata(contour).subset
    if subset is None or record.weights is not None:
        return own, None
    if subset.direction:
        names = [*map(standard_name, record.names)]
        column = names.index(standard_name(subset.direction))
        record = select_columns(record, [c for c in range(len(names)) if c != column])
    return own, states_of_contour(with_metadata(contour, subset=None), record, borrowing=True)


@dataclass(frozen=True)
class Case:
    """One response that the command was asked for."""

    response: Response
    rao: str | None = None
    heading: float | None = None

    @property
    def label(self) -> str:
        heading = "" if self.heading is None else f" at {self.heading:g}°"
        return Path(self.rao).name + heading if self.rao else ""


def list_cases(
    contour: Contour,
    formula: str | None,
    raos: Sequence[str],
    headings: Sequence[float],
    gamma: float | None,
    spreading: float | None,
    select: str | None,
    units: str | None,
) -> list[Case]:
    """Return the formula, or each RAO file at each heading."""
    if (formula is None) == (not raos):
        raise ContourError("Give one response: a FORMULA, Hmax, or --rao FILE --heading DEG.")
    if formula is None:
        load = partial(load_rao, gamma=gamma, spreading=spreading, units=units)
        tables, unused = [], []
        for path in dict.fromkeys(raos):
            try:
                tables.append((path, load(path, select=select)))
            except NothingToSelectError as error:
                # The selection is for the other files, unless none of them has a use for it.
                unused.append(error)
                if len(unused) == len(set(raos)):
                    raise unused[0] from None
                tables.append((path, load(path)))
        angles: list[float | None] = [*dict.fromkeys(headings)] or [None]
        return [Case(replace(rao, heading=h), path, h) for path, rao in tables for h in angles]
    if headings or (spreading, select, units) != (None, None, None):
        raise ContourError("--heading, --spreading, --rao-select and --rao-units go with --rao.")
    if built_in(formula, contour.names) is not None:
        return [Case(WaveHeight(gamma))]
    if gamma is not None:
        raise ContourError("--gamma goes with --rao or Hmax; a formula has no spectrum.")
    return [Case(formula)]


def cases_json(cases: list[Case], results: list[ResponseAssessment]) -> JsonObject:
    """Return one case's keys. Several are listed in `responses`, under one file's worst heading."""
    tables: list[JsonObject] = [
        result.to_json() | ({"rao": case.rao, "heading": case.heading} if case.rao else {})
        for case, result in zip(cases, results, strict=True)
    ]
    if len(tables) == 1:
        return tables[0]
    worst = max(tables, key=lambda table: table.get("long_term") or table["value"])
    return (worst if len({case.rao for case in cases}) == 1 else {}) | {"responses": tables}


def figure_files(
    cases: list[Case], pictures: list[ResponsePicture], paths: list[Path]
) -> dict[Path, bytes]:
    """Return a figure a case; where there are several, the name says which is which."""
    files = len({case.rao for case in cases}) > 1
    headings = len({case.heading for case in cases}) > 1
    tags = [
        f"_{Path(case.rao or '').stem}" * files + (f"_{case.heading:g}deg" if headings else "")
        for case in cases
    ]
    if len(set(tags)) < len(tags):
        tags = [f"_{index}" for index in range(1, len(tags) + 1)]
    return {
        path.with_stem(path.stem + re.sub(r"[^\w.+-]", "-", tag)): response_figure_bytes(
            picture, path.suffix.lower()
        )
        for tag, picture in zip(tags, pictures, strict=True)
        for path in paths
    }


def picture_of(analysis: Analysis, label: str) -> ResponsePicture:
    """Return what the figure of one response shows."""
    result, states = analysis.result, analysis.contributing
    title = ": ".join(filter(None, [label, response_summary(result).title]))
    curve = period = None
    if analysis.long_term and result.target and result.check and result.check.long_term is not None:
        period = return_years(result.target, result.state_hours) or 1 / result.target
        curve = _return_curve(analysis.long_term, result, result.target, period)
        title += f"\nLargest on the contour: {number(result.value)} {result.unit}".rstrip()
        title += ". The load comes from inside the contour" * result.check.from_inside

    def typical(grid: Floats) -> Floats:
        """The grid has corners that no sea reaches, where a response need not be defined."""
        try:
            return analysis.response.typical(grid)
        except ContourError:
            halves = np.array_split(grid, 2) if len(grid) > 1 else []
            return np.concatenate([*map(typical, halves)] or [np.full(1, np.nan)])

    return ResponsePicture(
        result.names,
        result.units,
        typical,
        states,
        None if states is None else np.ones(len(states)),
        curve,
        analysis.contour,
        target=period,
        design_state=None if result.no_response else np.array(result.point),
        design_value=result.value,
        label=with_unit("Response", result.unit),
        title=title,
    )


def _return_curve(
    long_term: LongTerm, result: ResponseAssessment, target: float, period: float
) -> ReturnCurve:
    probabilities = target * np.logspace(1.5, -1.5, 13)
    usable = (probabilities < 0.003) & (probabilities >= SMALLEST_PROBABILITY)
    probabilities = probabilities[usable | (probabilities <= target) & (target >= 0.003)]
    probabilities = probabilities[probabilities <= largest_probability(long_term)]
    integral = long_term if isinstance(long_term, OverSubset) else long_term.near(target)
    levels = np.array([integral.level(each) for each in probabilities])
    limits = [long_term.interval(level) for level in levels]
    return ReturnCurve(
        period * target / probabilities,
        levels,
        None if None in limits else np.array(limits).T,
        f"Return period ({'years' if result.state_hours else 'states'})",
    )
