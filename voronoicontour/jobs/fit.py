"""Fitting a model to a record, with a structure given by name, file or table."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.warnings import contour_warnings, steepness_notes
from voronoicontour.choices import FitMethod
from voronoicontour.climate.climate import Climate
from voronoicontour.contours.contour import Contour, as_contour, reorder_variables
from voronoicontour.contours.metadata import DataSource
from voronoicontour.design import autocorrelation
from voronoicontour.errors import check_choice, warn
from voronoicontour.estimators.sources import model_labels
from voronoicontour.fitting.diagnostics import Diagnostics, compare
from voronoicontour.fitting.fit import Fit, fit_record
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.io.files import as_path
from voronoicontour.io.model_files import read_model_table
from voronoicontour.jobs.reading import read_sample
from voronoicontour.json_types import JsonObject
from voronoicontour.models.base import BuiltInModel, Model
from voronoicontour.models.derived import RotatedModel
from voronoicontour.models.hierarchical import HierarchicalModel
from voronoicontour.models.model_table import note_data
from voronoicontour.models.sources import as_distribution, check_model, is_distribution
from voronoicontour.naming import match_variables, standard_name
from voronoicontour.records.audit.kinds import refuse_extract
from voronoicontour.records.record import Record, origin_of, with_likely_names
from voronoicontour.records.tables import as_record

if TYPE_CHECKING:
    import pandas as pd

Structure = str | os.PathLike[str] | Mapping[str, object]
# So that a contour of a fitted model is still set beside its record.
_FITTED_TO: WeakKeyDictionary[BuiltInModel, Record] = WeakKeyDictionary()


class StructureFile(str):
    """A structure file's name with its contents, which a worker elsewhere could not read itself."""

    table: JsonObject

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> StructureFile:
        named = cls(os.fspath(path))
        named.table = read_model_table(as_path(path))
        return named


def fit_and_diagnose(
    record: Record, structure: Structure | None, method: str | None
) -> tuple[Fit, Diagnostics]:
    """Fit a structure given by name, file or table, and warn if it fits poorly."""
    refuse_extract(record, "A fitted model")
    if isinstance(structure, StructureFile):
        structure = structure.table
    elif isinstance(structure, os.PathLike) or not (
        structure is None or isinstance(structure, Mapping) or structure in STRUCTURES
    ):
        path = as_path(structure)
        if not os.path.exists(path) and not path.suffix:
            check_choice("structure", structure, STRUCTURES)
        structure = read_model_table(path)
    fit = fit_record(record, structure, method)
    note_data(fit.model, _data_section(record, fit.model.names))
    diagnostics = diagnose(fit.model, record)
    for message in diagnostics.warnings:
        warn("fit", message)
    return fit, diagnostics


def _data_section(record: Record, names: tuple[str, ...]) -> JsonObject | None:
    """Return how the record was read, unless its variables were computed since."""
    if (origin := origin_of(record)) is None or not set(record.names) <= set(origin.variables):
        return None
    variables = tuple(name if name in names else standard_name(name) for name in record.names)
    return replace(DataSource.of(record), variables=variables).to_table()


def fit_model(
    record: Record | Climate | pd.DataFrame,
    *,
    structure: Structure | None = None,
    method: FitMethod | None = None,
) -> HierarchicalModel | RotatedModel:
    """Fit a joint model to a record; a poor fit gives a `ContourWarning`.

    Parameters
    ----------
    record : Record, Climate or DataFrame
        The sea states to fit.
    structure : str, path or mapping, optional
        ``"hs-period"``, ``"hs-period-wind"``, ``"wind-hs"``, ``"dnv"`` or ``"pca"``; or a model
        file, or its table, with a ``[coefficients]`` section. By default the one that suits the
        variables.
    method : {"mle", "moments", "tail"}, optional
        Maximum likelihood, moments or tail-weighted least squares, for every variable. By
        default each variable's own ``fit``.

    Returns
    -------
    HierarchicalModel
        With its variables in the structure's order. ``"pca"`` gives a rotated model instead.
    """
    record = as_record(read_sample(record))
    if structure is None or (isinstance(structure, str) and structure in STRUCTURES):
        record = with_likely_names(record)
    fit = fit_and_diagnose(record, structure, method)[0]
    _FITTED_TO[fit.model] = record
    for note in fit.notes[1:]:
        warn("fit", note)
    return fit.model


def diagnose(
    model: Model, record: Record | Climate | pd.DataFrame, contour: Contour | None = None
) -> Diagnostics:
    """Compare a model with a record; `plot` draws the result.

    Parameters
    ----------
    model : model
        The fitted joint distribution.
    record : Record, Climate or DataFrame
        The sea states to compare it with.
    contour : Contour, optional
        Also warn if the record is short for this contour, or if parts of it are steeper than waves
        can be.

    Returns
    -------
    Diagnostics
        Quantiles of the model and of the record, and warnings of a poor fit.
    """
    model = check_model(model, "Diagnostics", "to_normal")
    labels = model_labels(model)
    record = as_record(read_sample(record, labels.names))
    found = compare(model, record, labels.units)
    if contour is None:
        return found
    contour = as_contour(contour, "Diagnostics", like=labels)
    messages = contour_warnings(contour, record)
    return replace(found, warnings=(*found.warnings, *messages, *steepness_notes(contour)))


def in_record_order(contour: Contour, record: Record) -> Contour:
    """Undo the order in which a structure chains the variables."""
    places = match_variables(contour.names, contour.units, record.names, record.units, "data")
    return reorder_variables(contour, [contour.names[index] for index in np.argsort(places)])


def record_behind(source: object) -> Record | None:
    """Return the dated record that a source is, or that `fit_model` fitted it to."""
    if isinstance(source, Record):
        return None if source.times is None else source
    return _FITTED_TO.get(source) if isinstance(source, BuiltInModel) else None


def estimate_autocorrelation(record: Record | Climate | pd.DataFrame, model: Model) -> Floats:
    """Return each variable's correlation ρ between successive states, in standard normal space.

    Pairs that straddle a gap are not used. A `ContourWarning` says if the correlation at longer
    lags is not what an AR(1) with this ρ gives.

    Parameters
    ----------
    record : Record, or a DataFrame with times
        The time series of sea states.
    model : model
        The joint distribution that defines the normal space; usually the one fitted to the record.

    Returns
    -------
    ndarray, shape (n,)
        In the model's variable order.
    """
    if is_distribution(model):
        record = read_sample(record, as_distribution(model).names)
    return autocorrelation.estimate_autocorrelation(record, model)
