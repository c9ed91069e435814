"""`long_term_response` and `failure_probability`: a response over all sea states (Mackay 5)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, random_generator
from voronoicontour.choices import Events
from voronoicontour.climate.joint import FittedRecord, count_storms
from voronoicontour.climate.margins import TAIL_SHARE
from voronoicontour.climate.sample import sample_of
from voronoicontour.climate.warnings import short_record_warnings
from voronoicontour.design.autocorrelation import check_autocorrelation
from voronoicontour.design.responses.function import (
    BoundResponse,
    Response,
    Variables,
    bind,
    built_in,
)
from voronoicontour.design.responses.sources import (
    LongTerm,
    OverModel,
    OverRecord,
    OverWeighted,
    is_weighted,
    require_in_tail,
)
from voronoicontour.errors import ContourError, check_choice, warn, warn_of
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.sources import model_labels
from voronoicontour.models.base import Model, simulate
from voronoicontour.models.probability import check_probability, return_years
from voronoicontour.models.sources import check_model, is_distribution
from voronoicontour.naming import standard_name
from voronoicontour.records.directions import DirectionPair, as_components
from voronoicontour.records.record import Record, row_weights
from voronoicontour.records.tables import as_record, with_weights

if TYPE_CHECKING:
    import pandas as pd

NO_RESPONSE = "There is no response at this heading: the RAO is zero there."


def long_term_response(
    model: Model | Record | pd.DataFrame,
    f: Response,
    probability: float,
    *,
    events: Events = "states",
    autocorrelation: float | Sequence[float] | None = None,
    weights: str | ArrayLike | None = None,
) -> float:
    """Return the long-term response: that exceeded with the probability, over all sea states."""
    probability = check_probability(probability)
    source, response = _prepare(model, f, events, autocorrelation, weights)
    if response.vanishes:
        warn("response", NO_RESPONSE)
        return 0.0
    long_term = _over(source, response, autocorrelation)
    require_in_tail(long_term, probability, f"The response of probability {probability:g}")
    level = long_term.level(probability)
    if response.check is not None:
        _check_states(long_term, response, probability, level)
    # Rows with weights of their own are a subset, whose length is no number of years.
    if isinstance(source, Record) and not is_weighted(source):
        years = return_years(probability, source.state_hours) if source.weights is None else None
        warn_of(short_record_warnings(source, years, "response"))
    return level


def failure_probability(
    model: Model | Record | pd.DataFrame,
    f: Response,
    capacity: float,
    *,
    events: Events = "states",
    autocorrelation: float | Sequence[float] | None = None,
    weights: str | ArrayLike | None = None,
) -> float:
    """Return the probability per sea state that the response exceeds a capacity."""
    level = check_capacity(capacity)
    source, response = _prepare(model, f, events, autocorrelation, weights)
    if response.vanishes:
        warn("response", NO_RESPONSE)
        return float(level < 0)
    long_term = _over(source, response, autocorrelation)
    if isinstance(long_term, OverRecord) and not isinstance(source, FittedRecord):
        # An everyday level is counted in all the rows, which the distribution holds only thinned.
        assert isinstance(source, Record)
        counted = np.average(response.at(source.values).sf(level), weights=row_weights(source))
        if counted > TAIL_SHARE:
            return float(counted)
    found = long_term.probability(level)[0]
    require_in_tail(long_term, found, f"The capacity {level:g}")
    if response.check is not None and 1e-12 < found < 0.5:
        _check_states(long_term, response, found, level)
    return found


def check_capacity(capacity: object) -> float:
    """Return a capacity as a float, or refuse it."""
    level = as_floats(capacity, "capacity").reshape(-1)
    if level.size != 1:
        raise ContourError(f"The capacity must be one number; got {capacity!r}.")
    return float(level[0])


def wave_sense(pairs: Sequence[DirectionPair] | None) -> str:
    """Return whether the waves' components point "from" or "to"."""
    return next((each.sense for each in pairs or () if each.components[0] == "Hx"), "from")


def _check_states(
    long_term: LongTerm, response: BoundResponse, probability: float, level: float
) -> None:
    """Let the response judge the mean state of those that exceed."""
    integral = long_term.near(probability)
    if response.check is not None and (parts := integral.contributions(level)).any():
        response.check(np.average(integral.states, axis=0, weights=parts)[None])


def _prepare(
    source: object,
    f: Response,
    events: str,
    autocorrelation: object,
    weights: str | ArrayLike | None,
) -> tuple[Model | Record, BoundResponse]:
    """Check the options; return the source, by storms if asked, and the response of its states."""
    check_choice("events", events, get_args(Events))
    if autocorrelation is not None and (events != "storms" or not is_distribution(source)):
        raise ContourError('`autocorrelation` goes with a model and events="storms" only.')
    if is_distribution(source):
        if weights is not None:
            raise ContourError("`weights` goes with a table of states, not with a model.")
        if events == "storms" and autocorrelation is None:
            raise ContourError(
                "A model knows nothing of storms, since it has no order in time. Give its "
                "`autocorrelation`, or use a record."
            )
        model = check_model(source, "A long-term response")
        labels, states = model_labels(model), simulate(model, 6, random_generator(0))
        return model, bind(f, Variables(labels.names, labels.units, labels.state_hours), states)
    if not (isinstance(source, Record | np.ndarray) or hasattr(source, "dtypes")):
        raise ContourError(
            f"A long-term response needs a model or a record; got a {type(source).__name__}. "
            "Open one with load_model() or read_record()."
        )
    record, sense = as_record(source), "from"
    if weights is not None and record.times is not None:
        raise ContourError("`weights` goes with states that have no times. Drop one or the other.")
    record = record if weights is None else with_weights(record, weights)
    if built_in(f, record.names) and "WaveDir" in (names := [*map(standard_name, record.names)]):
        if is_weighted(record):
            sense = record.senses[names.index("WaveDir")] or sense
        else:
            # A bearing has no tail to extend.
            record, pairs = as_components(record)
            sense = wave_sense(pairs)
    if events == "storms" and record.times is None:
        raise ContourError(
            "Counting storms needs the time of each row. Give a record with times, or count states."
        )
    variables = Variables(record.names, record.units, record.state_hours, sense)
    response = bind(f, variables, record.values)
    return count_storms(record) if events == "storms" else record, response


def _over(source: Model | Record, response: BoundResponse, rho: ArrayLike | None) -> LongTerm:
    if isinstance(source, Record):
        return over_rows(source, response)
    checked: Floats | None = None if rho is None else check_autocorrelation(rho, len(source.names))
    return OverModel(source, response, checked)


def over_rows(record: Record, response: BoundResponse) -> LongTerm:
    """Return the response over weighted states, or else over the record's distribution."""
    if is_weighted(record):
        return OverWeighted(record, response)
    return OverRecord(ExtendedRecord(sample_of(record)), response, record)
