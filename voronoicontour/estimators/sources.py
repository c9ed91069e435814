"""Choosing the estimator of C(u) for a model or a sample, and the public `percentiles`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_count, random_generator
from voronoicontour.choices import EstimatorName, ModelEstimator, SampleEstimator
from voronoicontour.climate.sample import sample_of
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.kernels import KernelSum
from voronoicontour.estimators.model.monte_carlo import MAX_SIMULATED, MonteCarlo, SamplerRows
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sample.empirical import Empirical, resolving_rows, rows_of
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.geometry.directions import check_directions
from voronoicontour.json_types import JsonObject
from voronoicontour.keywords import tail_option
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import model_to_table
from voronoicontour.models.probability import check_probability
from voronoicontour.models.samplers import KernelDensity, Sampler
from voronoicontour.models.sources import (
    Distribution,
    as_distribution,
    check_distribution,
    is_distribution,
)
from voronoicontour.naming import by_name
from voronoicontour.records.record import Record
from voronoicontour.records.tables import as_record, check_variation, table_of, with_weights

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Distribution | Record | pd.DataFrame | ArrayLike"
FOR_MODELS, FOR_SAMPLES = get_args(ModelEstimator), get_args(SampleEstimator)


@dataclass(frozen=True)
class Labels:
    """What a contour inherits from its source."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    state_hours: float | None
    source: str
    rows: int | None = None
    is_model: bool = False
    model: JsonObject | None = None


def model_labels(model: Model | Sampler) -> Labels:
    """Return the labels of a model, with its whole file where it has one."""
    names = tuple(model.names)
    source = getattr(model, "name", "") or "a model"
    units = tuple(getattr(model, "units", None) or ("",) * len(names))
    hours = getattr(model, "state_hours", None)
    return Labels(names, units, hours, str(source), is_model=True, model=model_to_table(model))


def make_estimator(
    source: object,
    estimator: str,
    seed: object,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    logged: tuple[int, ...] = (),
) -> tuple[Estimator, Labels]:
    """Check the source and the options, and return the estimator they describe."""
    check_choice("estimator", estimator, ("auto", *FOR_MODELS, *FOR_SAMPLES))
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        raise ContourError(
            f"Open {str(source)!r} first, with load_model(), read_record() or load_climate()."
        )
    distribution = as_distribution(source) if is_distribution(source) else None
    suitable, kind = _suitable_estimators(distribution)
    estimator = suitable[0] if estimator == "auto" else estimator
    if estimator not in suitable:
        raise ContourError(
            f"The {estimator!r} estimator does not work on a {kind}. Choose from: "
            f"{', '.join(suitable)}."
        )
    if samples is not None and estimator not in FOR_MODELS[1:]:
        raise ContourError("--samples goes with the monte-carlo and tail-sampling estimators only.")
    if (storm_hours, peak_fraction) != (None, None) and estimator != "peaks":
        raise ContourError("The storm length and peak fraction go with storm peaks only.")
    rng = random_generator(seed)

    if distribution is not None:
        model = check_distribution(distribution, "A contour")
        labels = model_labels(model)
        model = log_source(model, logged) if logged else model
        if samples is not None:
            samples = as_count(samples, "number of samples", 100, MAX_SIMULATED)
        if isinstance(model, KernelDensity) and estimator == "quadrature":
            return KernelSum(model), labels
        if isinstance(model, Sampler):
            return SamplerRows(model, rng, samples), labels
        if estimator == "quadrature":
            return Quadrature(model), labels
        return MonteCarlo(model, rng, samples, tail=estimator == "tail-sampling"), labels

    if isinstance(source, Record) and source.bins is not None and estimator != "states":
        raise ContourError(
            f"The {estimator} tail takes each row as one state, and these are the cells of a "
            f"scatter table. Use a fitted model ({tail_option('model')})."
        )
    values, names, units, hours = table_of(source)
    check_variation(values, names)
    origin = source.source if isinstance(source, Record) else ""
    labels = Labels(names, units, hours, origin or "a sample", len(values))
    if estimator == "states":
        return ExtendedRecord(sample_of(record := as_record(source), logged), record=record), labels
    if logged:
        values = (source := log_source(as_record(source), logged)).values
    if estimator == "peaks":
        return Peaks(as_record(source), storm_hours, peak_fraction, logged), labels
    if isinstance(source, Record) and source.weights is not None:
        return rows_of(source), labels
    return Empirical(values), labels


def _suitable_estimators(distribution: Model | Sampler | None) -> tuple[tuple[str, ...], str]:
    """Return the estimators that work on a kind of source, the default first, and its name."""
    if isinstance(distribution, KernelDensity):
        return ("quadrature", "monte-carlo"), "kernel density estimate"
    if isinstance(distribution, Sampler):
        return ("monte-carlo",), "sampler, which has no Rosenblatt transform"
    return (FOR_SAMPLES, "sample") if distribution is None else (FOR_MODELS, "model")


def estimator_at(estimator: Estimator, probability: float) -> Estimator:
    """Return a record's own rows in place of its fitted tails, if they resolve the probability."""
    if not isinstance(estimator, ExtendedRecord) or estimator.record is None:
        return estimator
    if (rows := resolving_rows(estimator.record, probability)) is None:
        return estimator
    return rows_of(log_source(rows, estimator.logged) if estimator.logged else rows)


def weighted_source(source: Source, weights: str | ArrayLike | None) -> Source:
    """Return a table with its `weights`; refuse them for any other source."""
    if weights is None:
        return source
    paths = source if isinstance(source, list | tuple) else [source]
    if is_distribution(source) or any(isinstance(each, str | os.PathLike) for each in paths):
        raise ContourError(
            "`weights` goes with rows in an array, a DataFrame or a Record, and not with a model "
            "or a file. A file with no times is weighted by its column of counts or weights."
        )
    return with_weights(source, weights)


def percentiles(
    source: Source,
    directions: ArrayLike,
    probability: float,
    *,
    weights: str | ArrayLike | None = None,
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    return_error: bool = False,
) -> Floats | tuple[Floats, Floats]:
    """Return the value that u·X exceeds with the probability, for each direction u."""
    probability = check_probability(probability)
    source = weighted_source(source, weights)
    chosen, labels = make_estimator(source, estimator, seed, samples, storm_hours, peak_fraction)
    chosen = estimator_at(chosen, probability)
    directions = check_directions(by_name(directions, labels.names), len(labels.names))
    estimate = chosen.percentiles(directions, probability)
    warn_if_unconverged(chosen, estimate.relative_errors)
    return (estimate.offsets, estimate.errors) if return_error else estimate.offsets


def warn_if_unconverged(estimator: Estimator, relative_errors: Floats) -> None:
    """Warn where the finest ray table still leaves much more than the usual error."""
    worst = float(np.max(relative_errors))
    if isinstance(estimator, Quadrature) and worst > max(4 * estimator.tolerance, 0.01):
        warn(
            "unconverged",
            "The quadrature did not converge in every direction: the exceedance probability may be "
            f"off by up to {min(worst, 99):.0%}. The model may have a jump or a very narrow ridge; "
            "compare with --estimator tail-sampling.",
        )
