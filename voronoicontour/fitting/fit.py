"""A joint model from a record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.fitting.chain import fit_chain, variables_of
from voronoicontour.fitting.principal_components import fit_components
from voronoicontour.fitting.scatter_cells import is_rounded, with_hidden_cells, within_cells
from voronoicontour.fitting.structures import (
    PRINCIPAL,
    STRUCTURES,
    Table,
    default_structure,
    ready_structure,
)
from voronoicontour.fitting.weighted_sample import Sample, quantiles, sample_of
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Model
from voronoicontour.models.hierarchical import HierarchicalModel, Variable
from voronoicontour.models.model_table import KINDS, check_table
from voronoicontour.models.rotated import RotatedModel
from voronoicontour.naming import PERIODS, standard_name
from voronoicontour.records.record import Record, as_record, check_variation, row_weights

LEAST_ROWS = 200
# A fitted model must hold this far out in normal space, which covers a probability of 1e-9.
_VALID_RADIUS = 8.0
# About 50 years of hourly states, and the seconds past which no swell has its peak.
_DESIGN_RADIUS, _LONGEST_SWELL = 4.6, 30.0
# Rounds of a scatter table's fit. Each leaves the share of the error that is hidden in the cells,
# under a third for cells as wide as two standard deviations.
_ROUNDS = 6
_POSITIVE = ("weibull", "exponentiated_weibull", "lognormal", "burr12")


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, with what is needed to fit it again and what was assumed."""

    # A HierarchicalModel, but for the pca structure a RotatedModel.
    model: Any
    structure: dict[str, Any]
    coefficients: dict[str, float]
    notes: tuple[str, ...]


def fit_record(
    sample: object, structure: str | Mapping[str, Any] | None = None, method: str | None = None
) -> Fit:
    """Fit a ready structure, given by name, or the table of a user's own."""
    record = as_record(sample)
    check_variation(record.values, record.names)
    whole = sample_of(record, record.names, record.units)
    if whole.low is None and len(record) < LEAST_ROWS:
        raise ContourError(
            f"A fit needs at least {LEAST_ROWS} rows; this record has {len(record)}. Use a longer "
            "one."
        )
    if isinstance(structure, Mapping):
        return _fit_table(record, _checked(dict(structure)), "your own structure", method)

    record = _standard(record)
    structure = structure or default_structure(record.names)
    if structure is None:
        raise ContourError(
            f"No ready structure covers the variables {', '.join(record.names)}; they cover Hs "
            "with a period (Tz or Tp), with U10, or with both. Rename the columns, write your "
            'own structure, or do without a model (--tail states, estimator="states").'
        )
    check_choice("structure", structure, STRUCTURES)
    if (record.values < 0).any():
        raise ContourError(
            f"{record.names[record.values.min(axis=0).argmin()]} has negative values, down to "
            f"{record.values.min():g}. Drop those rows; they may be missing marks."
        )
    medians = {
        name: float(quantiles(x[x > 0], whole.weights[x > 0], 0.5))
        for name, x in zip(record.names, whole.values.T, strict=True)
    }
    title = f"the {structure} structure"
    fit = _fit_table(record, ready_structure(structure, medians), title, method)
    if not structure.startswith("hs-period"):
        return fit

    states = sample_of(record, fit.model.names, fit.model.units)
    states = states.rows(states.values.min(axis=1) > 0)
    name, periods = fit.model.names[1], states.values[:, 1]
    # Where Tp jumps between wind sea and swell, a lognormal takes the two modes for a huge spread.
    high, reach = max(_LONGEST_SWELL, round(1.25 * float(periods.max()), 1)), _reach(fit.model)
    # A record with periods of a minute or more is not in seconds.
    if periods.max() >= 60 or reach <= high:
        return fit
    low = float(f"{periods.min() / 2:.2g}")
    bounded = _fit_table(record, ready_structure(structure, medians, (low, high)), title, method)
    if _log_likelihood(bounded.model, states) < _log_likelihood(fit.model, states):
        note = (
            f"The lognormal {name} reaches {reach:.0f} s in about 50 years, though the record's "
            f"longest is {periods.max():.3g} s. Do not design for its long periods; compare with "
            "--tail states."
        )
        return replace(fit, notes=(*fit.notes, note)) if reach > 2 * periods.max() else fit
    note = (
        f"A lognormal {name} would run past {high:.3g} s. A Johnson SB distribution from "
        f"{low:.3g} to {high:.3g} s fits the record better, and is used."
    )
    return replace(bounded, notes=(*bounded.notes, note))


def _reach(model: HierarchicalModel) -> float:
    """Return the longest period of a design contour."""
    circle = np.pad(_DESIGN_RADIUS * even_directions(2, 200), ((0, 0), (0, len(model.names) - 2)))
    return float(model.to_physical(circle)[:, 1].max())


def _log_likelihood(model: HierarchicalModel, states: Sample) -> float:
    # The floor keeps a few freak rows from deciding.
    return float(np.average(np.log(model.pdf(states.values) + 1e-12), weights=states.weights))


def _checked(table: Table) -> Table:
    check_table(table, ["coefficients"])
    if table.keys() & set(KINDS) or not isinstance(table.get("coefficients"), dict):
        raise ContourError(
            "A structure is a hierarchical model file with a [coefficients] section that lists "
            "its free numbers."
        )
    return table


def _fit_table(record: Record, table: Table, title: str, method: str | None) -> Fit:
    if PRINCIPAL in table and method is not None:
        raise ContourError(f"The pca structure has its own fitting method. Leave out {method!r}.")
    if method is not None:
        table["variables"] = [{**section, "fit": method} for section in table["variables"]]

    fit = refit(record, table)
    used = [str(section.get("fit", "mle")) for section in table.get("variables", ())]
    methods = ", ".join(dict.fromkeys(used)) or "Eckert-Gallup et al. 2016"
    rows = "states" if record.bins is None else "cells of a scatter table"
    return replace(
        fit, notes=(f"Fitted {title} to {len(record):,} {rows} (method: {methods}).", *fit.notes)
    )


def _standard(record: Record) -> Record:
    names = tuple(map(standard_name, record.names))
    return replace(record, names=names) if len(set(names)) == len(names) else record


def refit(record: Record, table: Table, *, weights: ArrayLike | None = None) -> Fit:
    """Fit a checked structure; `weights`, one a row, replace the record's own."""
    units = dict(zip(map(standard_name, record.names), record.units, strict=True))
    if PRINCIPAL in table:
        variables = [Variable(n, "normal", unit=units.get(n, "")) for n in table[PRINCIPAL]]
    else:
        variables = variables_of(table, lambda name: units.get(standard_name(name), ""))
    labels = tuple(each.name for each in variables), tuple(each.unit for each in variables)
    sample, notes = _without_zeros(sample_of(record, *labels, weights), variables)
    if rounded := sample.low is not None and is_rounded(row_weights(record)):
        notes += (
            f"The table's shares are rounded to {100 / sample.weights.sum():.1g} %, which hides "
            "its tail. The empty cells were taken to hold what the model expects.",
        )
    hours = record.state_hours or table.get("state_hours")
    name = f"a fit to {record.source or 'a sample'}"

    def fit_to(points: Sample) -> Fit:
        if PRINCIPAL in table:
            components, axes, found = fit_components(points)
            chain = HierarchicalModel(components, state_hours=hours, name=name)
            return Fit(RotatedModel(chain, axes, *labels, floor=0), table, found, notes)
        fitted, found = fit_chain(table, variables, points)
        return Fit(HierarchicalModel(fitted, state_hours=hours, name=name), table, found, notes)

    # Where a table's states lie within their cells depends on the model, and the model on that.
    fit = fit_to(within_cells(sample))
    for _ in range(0 if sample.low is None else _ROUNDS - 1):
        cells = with_hidden_cells(sample, fit.model) if rounded else sample
        fit = fit_to(within_cells(cells, fit.model))
    if PRINCIPAL in table:
        return replace(fit, notes=(*notes, *_floored(fit.model)))
    _check_reach(fit.model, sample.values)
    return fit


def _floored(model: Model) -> list[str]:
    """Name the variables that a design contour would take below zero."""
    lowest = model.to_physical(_DESIGN_RADIUS * even_directions(2, 200)).min(axis=0)
    return [
        f"The pca structure would give {name} below zero in its far tail; it is set to 0 there."
        for name, value in zip(model.names, lowest, strict=True)
        if value == 0
    ]


def _without_zeros(sample: Sample, variables: list[Variable]) -> tuple[Sample, tuple[str, ...]]:
    """A zero is a value too small to record; a zero period is a sensor that was off."""
    notes = []
    for index, variable in enumerate(variables):
        x = sample.values[:, index]
        zeros, period = x == 0, standard_name(variable.name) in PERIODS
        positive = period or variable.distribution in _POSITIVE
        # A cell centred on zero holds values above it.
        if not (positive and zeros.any()) or (x < 0).any() or sample.column(index).low is not None:
            continue
        if period:
            sample = sample.rows(~zeros)
            notes.append(
                f"{zeros.sum():,} row(s) with {variable.name} = 0 were left out of the fit."
            )
        else:
            small, values = x[~zeros].min() / 2, sample.values.copy()
            values[zeros, index] = small
            sample = replace(sample, values=values)
            notes.append(
                f"{zeros.sum():,} zero(s) of {variable.name} were fitted as {small:g}, half its "
                "smallest other value."
            )
    return sample, tuple(notes)


def _check_reach(model: HierarchicalModel, values: Floats) -> None:
    sphere = even_directions(len(model.names), 100 * len(model.names))
    try:
        states = model.to_physical(
            np.vstack([r * sphere for r in np.linspace(1, _VALID_RADIUS, 8)])
        )
    except ContourError as error:
        raise ContourError(
            f"The fitted model fails beyond the data, where a contour lies. {error} Or bound its "
            "coefficients."
        ) from None
    for variable, seen, reached in zip(
        model.variables, values.min(axis=0), states.min(axis=0), strict=True
    ):
        if seen >= 0 > reached and "location" in variable.parameters:
            raise ContourError(
                f"The fitted location of {variable.name} goes negative beyond the data. Bound its "
                "coefficients."
            )
        if seen >= 0 > reached:
            warn(
                f"{variable.name} is never negative in the record, but is in the far tail of the "
                f"fitted {variable.distribution} distribution."
            )
