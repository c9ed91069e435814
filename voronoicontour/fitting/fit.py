"""Fitting a joint model to a record: choosing the structure, and checking the result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.fitting.chain import fit_chain, variables_of
from voronoicontour.fitting.principal_components import fit_components
from voronoicontour.fitting.structures import (
    STRUCTURES,
    ChainStructure,
    PcaStructure,
    PeriodLimits,
    Structure,
    default_structure,
    ready_structure,
)
from voronoicontour.fitting.weighted_sample import (
    Sample,
    is_rounded,
    quantiles,
    spread_over_cells,
    to_sample,
    with_hidden_cells,
)
from voronoicontour.geometry.directions import even_directions
from voronoicontour.json_types import JsonObject
from voronoicontour.keywords import tail_option
from voronoicontour.models.base import Model
from voronoicontour.models.derived import RotatedModel
from voronoicontour.models.hierarchical import HierarchicalModel, Variable
from voronoicontour.models.model_table import KINDS, check_table
from voronoicontour.naming import PERIODS, standard_name
from voronoicontour.records.record import Record, row_weights
from voronoicontour.records.tables import as_record, check_variation

LEAST_ROWS = 200
# A fitted model must hold this far out in normal space, which covers a probability of 1e-9.
_VALID_RADIUS = 8.0
# The normal radius of about 50 years of hourly states; the longest peak period of swell (s).
_DESIGN_RADIUS, _LONGEST_SWELL = 4.6, 30.0
# Iterations of a scatter table's fit. Each shrinks the error by the share of information that
# binning hides: under a third for cells as wide as two standard deviations.
_ROUNDS = 6
_POSITIVE_FAMILIES = ("weibull", "exponentiated_weibull", "lognormal", "burr12")


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, with what is needed to fit it again and what was assumed."""

    model: HierarchicalModel | RotatedModel
    structure: Structure
    coefficients: dict[str, float]
    notes: tuple[str, ...]


def fit_record(
    sample: object, structure: str | Mapping[str, object] | None = None, method: str | None = None
) -> Fit:
    """Fit a ready structure, given by name, or the table of a user's own."""
    record = as_record(sample)
    check_variation(record.values, record.names)
    whole = to_sample(record, record.names, record.units)
    if whole.low is None and len(record) < LEAST_ROWS:
        raise ContourError(
            f"A fit needs at least {LEAST_ROWS} rows; this record has {len(record)}. Use a longer "
            "one."
        )
    if isinstance(structure, Mapping):
        own = _structure_from_table(dict(structure))
        return _fit_structure(record, own, "your own structure", method)

    if len(set(names := tuple(map(standard_name, record.names)))) == len(names):
        record = replace(record, names=names)
    structure = structure or default_structure(record.names)
    if structure is None:
        raise ContourError(
            f"No ready structure covers the variables {', '.join(record.names)}; they cover Hs "
            "with a period (Tz or Tp), with U10, or with both. Rename the columns, write your "
            f"own structure, or do without a model ({tail_option('states')})."
        )
    check_choice("structure", structure, STRUCTURES)
    if (record.values < 0).any():
        raise ContourError(
            f"{record.names[record.values.min(axis=0).argmin()]} has negative values, down to "
            f"{record.values.min():g}. Drop those rows; they may be codes for missing values."
        )
    medians = {
        name: float(quantiles(x[x > 0], whole.weights[x > 0], 0.5))
        for name, x in zip(record.names, whole.values.T, strict=True)
    }

    def fit_ready(period_limits: PeriodLimits) -> Fit:
        ready = ready_structure(structure, medians, period_limits)
        return _fit_structure(record, ready, f"the {structure} structure", method)

    return _fit_plausible_period(record, fit_ready) if "hs-period" in structure else fit_ready(None)


def _fit_plausible_period(record: Record, fit_ready: Callable[[PeriodLimits], Fit]) -> Fit:
    """Fit a lognormal period; if it runs implausibly long, use a bounded one that fits better.

    If a lognormal period would exceed 30 s within about 50 years, a Johnson SB period is fitted
    too, between half the shortest period and 30 s (or 1.25 times the longest, if more). The
    likelier of the two is kept.
    """
    fit = fit_ready(None)
    states = to_sample(record, fit.model.names, fit.model.units)
    states = states.rows(states.values.min(axis=1) > 0)
    name, periods = fit.model.names[1], states.values[:, 1]
    # Where Tp jumps between wind sea and swell, a lognormal takes the two modes for a huge spread.
    high = max(_LONGEST_SWELL, round(1.25 * float(periods.max()), 1))
    longest = _longest_design_period(fit.model)
    # A record with periods of a minute or more is not in seconds.
    if periods.max() >= 60 or longest <= high:
        return fit
    low = float(f"{periods.min() / 2:.2g}")
    bounded = fit_ready((low, high))
    if _log_likelihood(bounded.model, states) < _log_likelihood(fit.model, states):
        note = (
            f"The lognormal {name} reaches {longest:.0f} s in about 50 years, though the record's "
            f"longest is {periods.max():.3g} s. Do not design for its long periods; compare with "
            "--tail states."
        )
        return replace(fit, notes=(*fit.notes, note)) if longest > 2 * periods.max() else fit
    note = (
        f"A lognormal {name} would run past {high:.3g} s. A Johnson SB distribution from {low:.3g} "
        f"to {high:.3g} s fits the record better, and is used."
    )
    return replace(bounded, notes=(*bounded.notes, note))


def _longest_design_period(model: Model) -> float:
    """Return the longest period of a design contour."""
    circle = np.pad(_DESIGN_RADIUS * even_directions(2, 200), ((0, 0), (0, len(model.names) - 2)))
    return float(model.to_physical(circle)[:, 1].max())


def _log_likelihood(model: Model, states: Sample) -> float:
    # The floor keeps a few freak rows from deciding.
    return float(np.average(np.log(model.pdf(states.values) + 1e-12), weights=states.weights))


def _structure_from_table(table: JsonObject) -> ChainStructure:
    check_table(table, ["coefficients"])
    if table.keys() & set(KINDS) or not isinstance(table.get("coefficients"), dict):
        raise ContourError(
            "A structure is a hierarchical model file with a [coefficients] section that lists "
            "its free numbers."
        )
    return ChainStructure(table["variables"], table["coefficients"], {}, table.get("state_hours"))


def _fit_structure(record: Record, structure: Structure, title: str, method: str | None) -> Fit:
    """Fit with `method` for every variable, if given, and add a note on what was fitted."""
    if method is not None and isinstance(structure, PcaStructure):
        raise ContourError(f"The pca structure has its own fitting method. Leave out {method!r}.")
    used = []
    if isinstance(structure, ChainStructure):
        sections = [s if method is None else {**s, "fit": method} for s in structure.variables]
        structure = replace(structure, variables=sections)
        used = [str(section.get("fit", "mle")) for section in sections]
    fit = refit(record, structure)
    methods = ", ".join(dict.fromkeys(used)) or "Eckert-Gallup et al. 2016"
    rows = "states" if record.bins is None else "cells of a scatter table"
    note = f"Fitted {title} to {len(record):,} {rows} (method: {methods})."
    return replace(fit, notes=(note, *fit.notes))


def refit(record: Record, structure: Structure, *, weights: ArrayLike | None = None) -> Fit:
    """Fit a checked structure; `weights`, one a row, replace the record's own."""
    units = dict(zip(map(standard_name, record.names), record.units, strict=True))
    if isinstance(structure, PcaStructure):
        variables = [Variable(n, "normal", unit=units.get(n, "")) for n in structure.names]
        hours = record.state_hours
    else:
        variables = variables_of(structure, units)
        hours = record.state_hours or structure.state_hours
    labels = tuple(each.name for each in variables), tuple(each.unit for each in variables)
    sample, notes = _without_zeros(to_sample(record, *labels, weights), variables)
    if rounded := sample.low is not None and is_rounded(row_weights(record)):
        notes += (
            f"The table's shares are rounded to {100 / sample.weights.sum():.1g} %, which hides "
            "its tail. The empty cells were given the probability that the model expects.",
        )
    name = f"a fit to {record.source or 'a sample'}"

    def fit_to(points: Sample) -> Fit:
        if isinstance(structure, PcaStructure):
            components, axes, found = fit_components(points)
            chain = HierarchicalModel(components, state_hours=hours, name=name)
            return Fit(RotatedModel(chain, axes, *labels, floor=0), structure, found, notes)
        fitted, found = fit_chain(structure, variables, points)
        return Fit(HierarchicalModel(fitted, state_hours=hours, name=name), structure, found, notes)

    # Where a table's states lie within their cells depends on the model, and the model on that.
    fit = fit_to(spread_over_cells(sample))
    for _ in range(0 if sample.low is None else _ROUNDS - 1):
        cells = with_hidden_cells(sample, fit.model) if rounded else sample
        fit = fit_to(spread_over_cells(cells, fit.model))
    if isinstance(fit.model, RotatedModel):
        return replace(fit, notes=(*notes, *_floor_notes(fit.model)))
    _check_extrapolation(fit.model, sample.values)
    return fit


def _floor_notes(model: Model) -> list[str]:
    """Name the variables that a design contour would take below zero."""
    lowest = model.to_physical(_DESIGN_RADIUS * even_directions(2, 200)).min(axis=0)
    return [
        f"The pca structure would give {name} below zero in its far tail; it is set to 0 there."
        for name, value in zip(model.names, lowest, strict=True)
        if value == 0
    ]


def _without_zeros(sample: Sample, variables: list[Variable]) -> tuple[Sample, tuple[str, ...]]:
    """Drop rows of zero period (the sensor was off), and raise zeros too small to be recorded."""
    notes = []
    for index, variable in enumerate(variables):
        x = sample.values[:, index]
        zeros, period = x == 0, standard_name(variable.name) in PERIODS
        positive = period or variable.distribution in _POSITIVE_FAMILIES
        # A cell centred on zero holds values above it.
        if not (positive and zeros.any()) or (x < 0).any() or sample.column(index).low is not None:
            continue
        count = zeros.sum()
        if period:
            sample = sample.rows(~zeros)
            notes.append(f"{count:,} row(s) with {variable.name} = 0 were left out of the fit.")
        else:
            small, values = x[~zeros].min() / 2, sample.values.copy()
            values[zeros, index] = small
            sample = replace(sample, values=values)
            notes.append(
                f"{count:,} zero(s) of {variable.name} were fitted as {small:g}, half its "
                "smallest other value."
            )
    return sample, tuple(notes)


def _check_extrapolation(model: HierarchicalModel, values: Floats) -> None:
    """Refuse or warn of a model that is invalid or turns negative beyond the data."""
    sphere = even_directions(len(model.names), 100 * len(model.names))
    ball = np.vstack([radius * sphere for radius in np.linspace(1, _VALID_RADIUS, 8)])
    try:
        states = model.to_physical(ball)
    except ContourError as error:
        raise ContourError(
            f"The fitted model fails beyond the data, where a contour lies. {error} Or bound its "
            "coefficients."
        ) from None
    turns_negative = (values.min(axis=0) >= 0) & (states.min(axis=0) < 0)
    for variable in compress(model.variables, turns_negative):
        if "location" in variable.parameters:
            raise ContourError(
                f"The fitted location of {variable.name} goes negative beyond the data. Bound its "
                "coefficients."
            )
        warn(
            "fit",
            f"{variable.name} is never negative in the record, but is in the far tail of the "
            f"fitted {variable.distribution} distribution.",
        )
