"""Choosing the estimator of C(u) for a model or a sample, and the public `percentiles`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_count, random_generator
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.logarithms import log_source
from voronoicontour.estimators.model.monte_carlo import MAX_SIMULATED, MonteCarlo
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sample.empirical import Empirical
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.estimators.tails.estimator import ExtendedRecord
from voronoicontour.estimators.tails.sample import sample_of
from voronoicontour.geometry.directions import check_directions
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import model_to_table
from voronoicontour.models.probability import check_probability
from voronoicontour.models.validation import check_model, is_model
from voronoicontour.naming import by_name
from voronoicontour.records.record import Record, as_record, check_variation, table_of

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Model | Record | pd.DataFrame | ArrayLike"
FOR_MODELS = ("quadrature", "tail-sampling", "monte-carlo")
FOR_SAMPLES = ("empirical", "states", "peaks")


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


def model_labels(model: Model) -> Labels:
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
        raise ContourError(f"Open {str(source)!r} first, with load_model() or read_record().")
    suitable = FOR_MODELS if is_model(source) else FOR_SAMPLES
    estimator = suitable[0] if estimator == "auto" else estimator
    if estimator not in suitable:
        raise ContourError(
            f"The {estimator!r} estimator does not work on a "
            f"{'model' if is_model(source) else 'sample'}. Choose from: {', '.join(suitable)}."
        )
    if samples is not None and estimator not in FOR_MODELS[1:]:
        raise ContourError("`samples` goes with the monte-carlo and tail-sampling estimators only.")
    if (storm_hours, peak_fraction) != (None, None) and estimator != "peaks":
        raise ContourError("The storm length and peak fraction go with storm peaks only.")
    rng = random_generator(seed)

    if is_model(source):
        source = check_model(source, "A contour")
        labels = model_labels(source)
        source = log_source(source, logged) if logged else source
        if estimator == "quadrature":
            return Quadrature(source), labels
        if samples is not None:
            samples = as_count(samples, "number of samples", 100, MAX_SIMULATED)
        return MonteCarlo(source, rng, samples, tail=estimator == "tail-sampling"), labels

    if isinstance(source, Record) and source.bins is not None and estimator != "states":
        raise ContourError(
            f"The {estimator} tail takes each row as one state, and these are the cells of a "
            "scatter table. Use a fitted model (--tail model, fit_model)."
        )
    values, names, units, hours = table_of(source)
    check_variation(values, names)
    origin = source.source if isinstance(source, Record) else ""
    labels = Labels(names, units, hours, origin or "a sample", len(values))
    if estimator == "states":
        return ExtendedRecord(sample_of(as_record(source), logged)), labels
    if logged:
        values = (source := log_source(as_record(source), logged)).values
    if estimator == "peaks":
        return Peaks(as_record(source), storm_hours, peak_fraction, logged), labels
    return Empirical(values), labels


def percentiles(
    source: Source,
    directions: ArrayLike,
    probability: float,
    *,
    estimator: str = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    return_error: bool = False,
) -> Floats | tuple[Floats, Floats]:
    """Return the value that u·X exceeds with the probability, for each direction u.

    X is the sea state. The literature writes this value as C(u); along an axis it is that
    variable's marginal return value.

    Parameters
    ----------
    source : model, Record, DataFrame or array of shape (N, n)
        A joint model, or sea states with one column for each variable.
    directions : array_like, shape (M, n)
        The vectors u, used as given: twice the vector gives twice the value.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    estimator : str
        For a model: ``"quadrature"`` (the default), ``"tail-sampling"`` or ``"monte-carlo"``. For
        data: ``"empirical"`` (the default), which counts rows; ``"states"``, which fits tails to
        all sea states; or ``"peaks"``, peaks over threshold.
    seed, samples : int, optional
        Seed and size of a Monte Carlo sample.
    storm_hours, peak_fraction : float, optional
        For ``"peaks"``: the window in hours in which a storm peak is the largest (48), and the
        fraction of peaks over the threshold (0.1, or more in a short record so as to have 30).
    return_error : bool
        Also return each value's error: an estimated bound for quadrature, else the standard error.

    Returns
    -------
    ndarray, shape (M,), or a pair of them
        The values, and with `return_error` their errors.
    """
    probability = check_probability(probability)
    chosen, labels = make_estimator(source, estimator, seed, samples, storm_hours, peak_fraction)
    directions = check_directions(by_name(directions, labels.names), len(labels.names))
    estimate = chosen.percentiles(directions, probability)
    warn_if_unconverged(chosen, estimate.relative_errors)
    return (estimate.offsets, estimate.errors) if return_error else estimate.offsets


def warn_if_unconverged(estimator: Estimator, relative_errors: Floats) -> None:
    """Warn where the finest ray table still leaves much more than the usual error."""
    worst = float(np.max(relative_errors))
    if isinstance(estimator, Quadrature) and worst > max(4 * estimator.tolerance, 0.01):
        warn(
            "The quadrature did not converge in every direction: the exceedance probability may be "
            f"off by up to {min(worst, 99):.0%}. The model may have a jump or a very narrow ridge; "
            'compare with estimator="tail-sampling".'
        )
