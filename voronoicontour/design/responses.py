"""A structure's response: its largest on a contour, and its true long-term value (Mackay 5)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_floats, read_only
from voronoicontour.checks.assessment import require_closed
from voronoicontour.checks.warnings import short_record_warnings
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour, source_of, warn_if_coarse
from voronoicontour.contours.exact.sections import Section
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.base import FittedRecord
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.sources import warn_if_unconverged
from voronoicontour.estimators.tails.estimator import ExtendedRecord
from voronoicontour.estimators.tails.margins import TAIL_SHARE
from voronoicontour.estimators.tails.sample import sample_of
from voronoicontour.geometry.cells.logarithms import LogPolytope, LogSurface, from_logs
from voronoicontour.geometry.cells.polytope import Polytope
from voronoicontour.geometry.maximise.boundary import maximum_on_boundary
from voronoicontour.geometry.maximise.convex_body import maximise_on_body
from voronoicontour.models.base import Model
from voronoicontour.models.formula import parse_formula
from voronoicontour.models.probability import check_probability, return_years
from voronoicontour.models.validation import check_model, is_model
from voronoicontour.records.record import Record, as_record, row_weights

if TYPE_CHECKING:
    import pandas as pd

Response = Callable[[Floats], ArrayLike] | str


@dataclass(frozen=True, eq=False)
class MaxResponse:
    """The largest response on a contour.

    Attributes
    ----------
    value : float
    point : ndarray, shape (n,)
        The sea state that causes it.
    """

    value: float
    point: Floats


def response_function(f: Response, names: tuple[str, ...]) -> Callable[[Floats], Floats]:
    """Return the response as a function of states that refuses a wrong or non-finite result."""
    if not isinstance(f, str) and not callable(f):
        raise ContourError(f"The response must be a function or a formula; got {f!r}.")
    formula = parse_formula(f, names) if isinstance(f, str) else None
    if formula is not None and not formula.names:
        raise ContourError(f"The response {f!r} uses none of the variables: {', '.join(names)}.")

    def response(states: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if callable(f):
                # A copy, since a user's function may write into its argument.
                values = np.asarray(f(states.copy()))
            elif formula is not None:
                values = np.asarray(formula(dict(zip(names, states.T, strict=True))))
        if values.shape != states.shape[:1] or values.dtype.kind not in "fiub":
            raise ContourError(
                f"The response must map states of shape {states.shape} to real numbers of shape "
                f"{states.shape[:1]}; it gave {values.dtype} of shape {values.shape}. Take the "
                "variables as x[:, 0], x[:, 1]."
            )
        bad = np.flatnonzero(~np.isfinite(values))
        if bad.size:
            where = ", ".join(f"{n} = {x:.5g}" for n, x in zip(names, states[bad[0]], strict=True))
            raise ContourError(
                f"The response is {str(values[bad[0]]).replace('nan', 'NaN')} at {where}. It must "
                "be finite in every possible sea state; guard roots and divisions, as with "
                "max(..., 0)."
            )
        return values.astype(float)

    return response


def max_response(contour: Contour, f: Response) -> MaxResponse:
    """Return the largest response on a contour, between its vertices too.

    Above 3-D, planes are added from the contour's source where the response needs them.

    Parameters
    ----------
    contour : Contour
    f : callable or str
        Maps (N, n) states to (N,) responses; or a formula of the variables.

    Returns
    -------
    MaxResponse
    """
    response = response_function(f, require_closed(contour, "A largest response").names)
    shape = region(contour)
    logged: tuple[int, ...] = ()
    if isinstance(shape, LogSurface | LogPolytope):
        logged, shape = shape.logged, shape.inner

    def function(points: Floats) -> Floats:
        return response(from_logs(points, logged))

    best = None
    coarse = warn_if_coarse(contour)
    if not coarse and isinstance(shape, Polytope) and (source := source_of(contour)):
        best = _on_exact_contour(source.exact_section(list(shape.axes)), function)
    if best is None:
        best = maximum_on_boundary(shape, function)
    point = from_logs(best, logged)
    return MaxResponse(float(response(point[None])[0]), read_only(point))


def _on_exact_contour(section: Section, function: Callable[[Floats], Floats]) -> Floats | None:
    """Return the worst state on the planes that touch the exact contour, if it can be found."""
    if (found := maximise_on_body(section.support, section.box, function)) is not None:
        point, on_boundary = found
        if on_boundary:
            return point
        # The peak may be a ridge, as of a resonance in one variable, which runs out to the contour.
        ends = _ends_through(section, point)
        values = function(ends)
        if values.max() >= function(point[None])[0] - 1e-3 * np.ptp(values):
            return ends[values.argmax()]
    warn(
        "The response has a step, or peaks inside the contour, so its largest value was sought on "
        "the contour's own facets. Above 3-D those stand well outside the exact contour."
    )
    return None


def _ends_through(section: Section, point: Floats) -> Floats:
    """Return where the lines through a point along each variable meet the contour."""
    states = np.tile(point, (len(point), 2, 1))
    for axis, along in enumerate(np.eye(len(point))):
        others = np.eye(len(point))[along == 0]
        reach = section.extremes(np.array([along, -along]), others, states[axis] @ others.T)[0]
        states[axis, :, axis] = np.where(np.isnan(reach), point[axis], reach * [1, -1])
    return np.clip(states.reshape(-1, len(point)), *section.box)


def long_term_response(
    model: Model | Record | pd.DataFrame, f: Response, probability: float
) -> float:
    """Return the response that is exceeded with the probability, over all sea states.

    Parameters
    ----------
    model : model, Record or DataFrame
        A record is extended into the same distribution as for a contour.
    f : callable or str
        As in `max_response`.
    probability : float

    Returns
    -------
    float
    """
    if not is_model(model):
        record = _require_record(model)
        extended = ExtendedRecord(sample_of(record))
        values = response_function(f, record.names)(extended.states)
        level = extended.level(values, check_probability(probability))
        # Rows with weights of their own are a subset, whose length is no number of years.
        years = return_years(probability, record.state_hours) if record.weights is None else None
        for message in short_record_warnings(record, years, "response"):
            warn(message)
        return level
    quadrature = _response_quadrature(model, f)
    estimate = quadrature.percentiles(np.ones((1, 1)), check_probability(probability))
    warn_if_unconverged(quadrature, estimate.relative_errors)
    return float(estimate.offsets[0])


def failure_probability(
    model: Model | Record | pd.DataFrame, f: Response, capacity: float
) -> float:
    """Return the per-state probability that the response exceeds a capacity.

    Parameters
    ----------
    model : model, Record or DataFrame
        A record is extended into the same distribution as for a contour.
    f : callable or str
        As in `max_response`.
    capacity : float

    Returns
    -------
    float
        One below about 1e-19 comes out as zero.
    """
    level = as_floats(capacity, "capacity").reshape(-1)
    if level.size != 1:
        raise ContourError(f"The capacity must be one number; got {capacity!r}.")
    if not is_model(model):
        return _record_exceedance(_require_record(model), f, float(level[0]))
    quadrature, one = _response_quadrature(model, f), np.ones((1, 1))
    scale = quadrature.scale_of(one, level)
    value, error = quadrature.exceedance_with_error(one, level, scale)
    warn_if_unconverged(quadrature, error / np.maximum(value, 1e-3 * scale) * (value > 0))
    return min(float(value[0]), 1.0)


def _response_quadrature(model: object, f: Response) -> Quadrature:
    model = check_model(model, "A long-term response")
    return Quadrature(model, view=response_function(f, tuple(model.names)), rough=True)


def _require_record(source: object) -> Record:
    if not (isinstance(source, Record | np.ndarray) or hasattr(source, "dtypes")):
        raise ContourError(
            f"A long-term response needs a model or a record; got a {type(source).__name__}. "
            "Open one with load_model() or read_record()."
        )
    return as_record(source)


def _record_exceedance(record: Record, f: Response, level: float) -> float:
    """An everyday level is counted in all the rows, which the distribution holds only thinned."""
    extended, response = ExtendedRecord(sample_of(record)), response_function(f, record.names)
    counted = float(np.average(response(record.values) > level, weights=row_weights(record)))
    if counted > TAIL_SHARE and not isinstance(record, FittedRecord):
        return counted
    return extended.probability(response(extended.states), level)[0]
