"""`max_response`: a response's largest value on a contour."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Floats, read_only
from voronoicontour.checks.validation import require_closed
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour, warn_if_coarse
from voronoicontour.contours.exact.sections import Section
from voronoicontour.design.extremes import Extremes
from voronoicontour.design.responses.function import BoundResponse, Response, Variables, bind
from voronoicontour.design.responses.long_term import NO_RESPONSE, wave_sense
from voronoicontour.errors import ContourError, warn
from voronoicontour.geometry.cells.logarithms import from_logs
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.geometry.maximise import maximise_on_body, maximum_on_boundary
from voronoicontour.geometry.shapes import Shape
from voronoicontour.summary import Summary, brief


@dataclass(frozen=True, eq=False)
class MaxResponse:
    """The largest response on a contour.

    Attributes
    ----------
    value : float
        The response.
    point : ndarray, shape (n,)
        The design sea state, which gives it.
    """

    value: float
    point: Floats

    __repr__ = brief

    def _repr_html_(self) -> str:
        state = ", ".join(f"{x:.4g}" for x in self.point)
        rows = [("Value", f"{self.value:.4g}"), ("Design sea state", state)]
        return Summary("Largest response on the contour", rows).html()


def max_response(
    contour: Contour | Shape, f: Response, *, fractile: float | None = None
) -> MaxResponse:
    """Return the largest response on a contour, between its vertices too.

    Above 3-D the contour is refined from its model or record where the response needs it.

    Parameters
    ----------
    contour : Contour or shape
        The sea states to search.
    f : callable, str or the result of `load_rao`
        The response: a function from (N, n) states to (N,) values, or to the scipy distribution of
        each state's largest response; a formula of the variables; an RAO; or ``"Hmax"``, the
        highest wave.
    fractile : float, optional
        The fractile of the short-term distribution of a state's largest response. By default the
        median, or for an RAO and for Hmax the most probable maximum.

    Returns
    -------
    MaxResponse
        The `value`, and the design sea state `point` that gives it.
    """
    if fractile is not None and not (isinstance(fractile, float) and 0 < fractile < 1):
        raise ContourError(f"The fractile must lie between 0 and 1, as 0.9 does; got {fractile!r}.")
    contour = require_closed(contour, "A largest response")
    if (bound := bind_on(contour, f, contour.state_hours)).vanishes:
        warn("response", NO_RESPONSE)
    return largest_response(contour, bound, fractile)


def _outermost(contour: Contour) -> Floats:
    """Return the states at which each variable is largest, and then least."""
    return region(contour).furthest(axis_directions(len(contour.names)))


def bind_on(contour: Contour, f: Response, state_hours: float | None) -> BoundResponse:
    """Return the response as one of the contour's variables, in states of this duration."""
    sense = wave_sense(metadata(contour).angles)
    return bind(f, Variables(contour.names, contour.units, state_hours, sense), _outermost(contour))


def largest_response(
    contour: Contour, bound: BoundResponse, fractile: float | None = None
) -> MaxResponse:
    """Search a closed contour."""
    if bound.vanishes:
        return MaxResponse(0.0, read_only(_outermost(contour)[0]))

    def response(states: Floats) -> Floats:
        return bound.typical(states) if fractile is None else bound.at(states).isf(1 - fractile)

    def function(points: Floats) -> Floats:
        return response(from_logs(points, search.logged))

    search, best = Extremes(contour), None
    if not warn_if_coarse(contour) and search.section is not None:
        best = _on_exact_contour(search.section, function)
    if best is None:
        best = maximum_on_boundary(search.shape, function)
    point = from_logs(best, search.logged)
    if bound.check is not None:
        bound.check(point[None])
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
        "unconverged",
        "The response has a step, or peaks inside the contour, so its largest value was sought on "
        "the contour's own facets. Above 3-D those lie well outside the exact contour, so the "
        "value may be too high.",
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
