"""The public doors to fitting, whose structure may be a file."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from voronoicontour.analysis.confidence import Band, bootstrap_band, check_level
from voronoicontour.analysis.doubts import contour_doubts
from voronoicontour.contours.contour import Contour, check_contour, reordered
from voronoicontour.contours.voronoi import voronoi_contour
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.estimators.peaks import Peaks
from voronoicontour.estimators.sources import model_labels
from voronoicontour.fitting.diagnostics import (
    Diagnostics,
    compare,
)
from voronoicontour.fitting.fit import Fit, fit_record
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.io.files import as_path
from voronoicontour.io.models import read_table
from voronoicontour.models.base import check_model
from voronoicontour.models.hierarchical import HierarchicalModel
from voronoicontour.naming import match_variables
from voronoicontour.record import Record, as_record, select, states_covered

TAILS = ("model", "peaks", "empirical")


def fitted(record: Record, structure: Any, method: str | None) -> tuple[Fit, Diagnostics]:
    """Fit a structure given by name, file or table, and warn if it fits poorly."""
    if not (structure is None or isinstance(structure, Mapping) or structure in STRUCTURES):
        path = as_path(structure)
        if not os.path.exists(path) and not path.suffix:
            check_choice("structure", structure, STRUCTURES)
        structure = read_table(path)
    fit = fit_record(record, structure, method)
    diagnostics = diagnose(fit.model, record)
    if abs(states_covered(record) / len(record) - 1) > 0.05:
        warn(
            "The record's time step changes, so the fit gives its densely sampled part too much "
            "weight. Thin it to one step if the parts differ in season or climate."
        )
    for message in diagnostics.warnings:
        warn(message)
    return fit, diagnostics


def fit_model(
    record: Any, *, structure: Any = None, method: str | None = None
) -> HierarchicalModel:
    """Fit a joint model to a record; a poor fit gives a `ContourWarning`.

    Parameters
    ----------
    record : Record or DataFrame
    structure : str, path or mapping, optional
        ``"hs-period"``, ``"hs-period-wind"``, ``"wind-hs"`` or ``"dnv"``; or a model file, or its
        table, with a ``[coefficients]`` section. By default the one that suits the variables.
    method : {"mle", "moments", "tail"}, optional
        Maximum likelihood, moments or tail-weighted least squares, for every variable. By
        default each variable's own ``fit``.

    Returns
    -------
    HierarchicalModel
        With its variables in the structure's order.
    """
    fit = fitted(as_record(record), structure, method)[0]
    for note in fit.notes[1:]:
        warn(note)
    return fit.model


def diagnose(model: Any, record: Any, contour: Contour | None = None) -> Diagnostics:
    """Compare a model with a record; `plot` draws the result.

    Parameters
    ----------
    model : model
    record : Record or DataFrame
    contour : Contour, optional
        Adds warnings of a record that is short for it, and of parts steeper than waves can be.

    Returns
    -------
    Diagnostics
    """
    record, labels = as_record(record), model_labels(check_model(model, "Diagnostics", "to_normal"))
    found = compare(model, select(record, labels.names, labels.units), labels.units)
    if contour is None:
        return found
    return replace(
        found,
        warnings=(*found.warnings, *contour_doubts(check_contour(contour, "Diagnostics"), record)),
    )


def in_record_order(contour: Contour, record: Record) -> Contour:
    """Undo the order in which a structure chains the variables."""
    places = match_variables(contour.names, contour.units, record.names, record.units, "data")
    return reordered(contour, [contour.names[index] for index in np.argsort(places)])


def confidence_band(
    record: Any,
    probability: float,
    *,
    level: float = 0.95,
    tail: str = "model",
    replicates: int = 200,
    seed: int | None = 0,
    progress: Callable[[int, int], None] | None = None,
    structure: Any = None,
    method: str | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
) -> Band:
    """Return a record's Voronoi contour with inner and outer ones, by a block bootstrap.

    The band holds direction by direction, and covers the chance of the record alone: not an
    unsuitable model, nor a changing climate.

    Parameters
    ----------
    record : Record or DataFrame
        In order of time.
    probability : float
    level : float
    tail : {"model", "peaks", "empirical"}
    replicates, seed : int
    progress : callable, optional
        Called with the number of replicates done and their total.
    structure, method
        As in `fit_model`.
    storm_hours, peak_fraction
        As in `percentiles`.

    Returns
    -------
    Band
    """
    record = as_record(record)
    check_level(level)
    check_choice("tail", tail, TAILS)
    options: dict[str, Any] = {"storm_hours": storm_hours, "peak_fraction": peak_fraction}
    route: Fit | Peaks | None = None
    if tail == "model":
        route = fitted(record, structure, method)[0]
        contour = in_record_order(voronoi_contour(route.model, probability, **options), record)
    elif (structure, method) != (None, None):
        raise ContourError('`structure` and `method` go with tail="model" only.')
    else:
        contour = voronoi_contour(record, probability, estimator=tail, **options)
        route = Peaks(record, storm_hours, peak_fraction) if tail == "peaks" else None
    return bootstrap_band(contour, record, route, level, replicates, seed, progress)
