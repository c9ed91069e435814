"""A joint model from a record."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.fitting.structures import STRUCTURES, default_structure, ready_structure
from voronoicontour.fitting.variable import Coefficient, filled_in, fit_variable, read_coefficient
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.description import check_table, variable_from
from voronoicontour.models.hierarchical import HierarchicalModel, Variable
from voronoicontour.naming import PERIODS, standard_name
from voronoicontour.record import Record, as_record, check_variation, select

LEAST_ROWS = 200
# A fitted model must hold this far out in normal space, which covers a probability of 1e-9.
_VALID_RADIUS = 8.0
# About 50 years of hourly states, and the seconds past which no swell has its peak.
_DESIGN_RADIUS, _LONGEST_SWELL = 4.6, 30.0
_POSITIVE = ("weibull", "exponentiated_weibull", "lognormal")


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, with what is needed to fit it again and what was assumed."""

    model: HierarchicalModel
    structure: dict[str, Any]
    coefficients: dict[str, float]
    notes: tuple[str, ...]


def fit_record(
    sample: Any, structure: str | Mapping[str, Any] | None = None, method: str | None = None
) -> Fit:
    """Fit a ready structure, given by name, or the table of a user's own."""
    record = as_record(sample)
    check_variation(record.values, record.names)
    if len(record) < LEAST_ROWS:
        raise ContourError(
            f"A fit needs at least {LEAST_ROWS} rows; this record has {len(record)}. Use a longer "
            "one."
        )
    if isinstance(structure, Mapping):
        return _fit_table(record, dict(structure), "your own structure", method)

    record = _standard(record)
    structure = structure or default_structure(record.names)
    if structure is None:
        raise ContourError(
            f"No ready structure covers the variables {', '.join(record.names)}; they cover Hs "
            "with a period (Tz or Tp), with U10, or with both. Rename the columns, write your "
            'own structure, or use storm peaks (--tail peaks, estimator="peaks").'
        )
    check_choice("structure", structure, STRUCTURES)
    if (record.values < 0).any():
        raise ContourError(
            f"{record.names[record.values.min(axis=0).argmin()]} has negative values, down to "
            f"{record.values.min():g}. Drop those rows; they may be missing marks."
        )
    medians = {
        n: float(np.median(x[x > 0])) for n, x in zip(record.names, record.values.T, strict=True)
    }
    title = f"the {structure} structure"
    fit = _fit_table(record, ready_structure(structure, medians), title, method)
    if not structure.startswith("hs-period"):
        return fit

    states = select(record, fit.model.names, fit.model.units)
    states = states[(states > 0).all(axis=1)]
    if (limits := _period_limits(fit.model, states[:, 1])) is None:
        return fit
    bounded = _fit_table(record, ready_structure(structure, medians, limits), title, method)
    if _log_likelihood(bounded.model, states) < _log_likelihood(fit.model, states):
        return fit
    note = (
        f"A lognormal {fit.model.names[1]} would run past {limits[1]:.3g} s. A Johnson SB "
        f"distribution from {limits[0]:.3g} to {limits[1]:.3g} s fits the record better, "
        "and is used."
    )
    return replace(bounded, notes=(*bounded.notes, note))


def _period_limits(model: HierarchicalModel, periods: Floats) -> tuple[float, float] | None:
    """Return bounds well clear of the record's periods, if the model's run past the upper one.

    Where Tp jumps between wind sea and swell, a lognormal takes the two modes for a huge spread.
    """
    high = max(_LONGEST_SWELL, round(1.25 * float(periods.max()), 1))
    circle = np.pad(_DESIGN_RADIUS * even_directions(2, 200), ((0, 0), (0, len(model.names) - 2)))
    # A record with periods of a minute or more is not in seconds.
    if periods.max() >= 60 or model.to_physical(circle)[:, 1].max() <= high:
        return None
    return float(f"{periods.min() / 2:.2g}"), high


def _log_likelihood(model: HierarchicalModel, states: Floats) -> float:
    # The floor keeps a few freak rows from deciding.
    return float(np.log(model.pdf(states) + 1e-12).mean())


def _fit_table(record: Record, table: dict[str, Any], title: str, method: str | None) -> Fit:
    check_table(table, ["coefficients"])
    if table.keys() & {"mixture", "components"} or not isinstance(table.get("coefficients"), dict):
        raise ContourError(
            "A structure is a hierarchical model file with a [coefficients] section that lists "
            "its free numbers."
        )
    if method is not None:
        table["variables"] = [{**section, "fit": method} for section in table["variables"]]

    fit = refit(record, table)
    methods = ", ".join(
        dict.fromkeys(str(section.get("fit", "mle")) for section in table["variables"])
    )
    return replace(
        fit, notes=(f"Fitted {title} to {len(record):,} states (method: {methods}).", *fit.notes)
    )


def _standard(record: Record) -> Record:
    names = tuple(map(standard_name, record.names))
    return replace(record, names=names) if len(set(names)) == len(names) else record


def refit(record: Record, table: dict[str, Any]) -> Fit:
    """Fit a checked structure, one variable after another."""
    sections = [dict(section) for section in table["variables"]]
    methods = [section.pop("fit", "mle") for section in sections]
    units = dict(zip(map(standard_name, record.names), record.units, strict=True))
    variables = [
        variable_from({"unit": units.get(standard_name(section["name"]), ""), **section})
        for section in sections
    ]
    names = tuple(variable.name for variable in variables)
    values, notes = _without_zeros(
        select(record, names, tuple(variable.unit for variable in variables)), variables
    )
    free: dict[str, Coefficient] = {
        n: read_coefficient(n, entry) for n, entry in table["coefficients"].items()
    }
    if clash := free.keys() & set(names):
        raise ContourError(
            f"{', '.join(clash)} is both a variable and a coefficient. Rename the coefficient."
        )

    found: dict[str, float] = {}
    for index, (variable, method) in enumerate(zip(variables, methods, strict=True)):
        earlier = dict(zip(names[:index], values.T, strict=False))
        open_ = {name: each for name, each in free.items() if name not in found}
        found |= fit_variable(variable, method, values[:, index], earlier, open_, found)
        variables[index] = filled_in(variable, found)
    if unused := [name for name in free if name not in found]:
        raise ContourError(
            f"No formula uses the coefficient(s) {', '.join(unused)}. Remove them, or mend their "
            "spelling."
        )

    hours = record.state_hours or table.get("state_hours")
    model = HierarchicalModel(
        variables, state_hours=hours, name=f"a fit to {record.source or 'a sample'}"
    )
    _check_reach(model, values)
    return Fit(model, table, found, notes)


def _without_zeros(values: Floats, variables: list[Variable]) -> tuple[Floats, tuple[str, ...]]:
    """A zero is a value too small to record; a zero period is a sensor that was off."""
    values, notes = values.copy(), []
    for index, variable in enumerate(variables):
        zeros, period = values[:, index] == 0, standard_name(variable.name) in PERIODS
        positive = period or variable.distribution in _POSITIVE
        if not (positive and zeros.any()) or (values[:, index] < 0).any():
            continue
        if period:
            values = values[~zeros]
            notes.append(
                f"{zeros.sum():,} row(s) with {variable.name} = 0 were left out of the fit."
            )
        else:
            small = values[~zeros, index].min() / 2
            values[zeros, index] = small
            notes.append(
                f"{zeros.sum():,} zero(s) of {variable.name} were fitted as {small:g}, half its "
                "smallest other value."
            )
    return values, tuple(notes)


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
