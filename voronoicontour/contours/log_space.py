"""Contours that are built in the logarithms of their positive variables.

A half-space there is the failure region of a response Hs^a · T^b, and the limit of steepness is
nearly straight, so a convex contour need not bridge it.

A recorded zero is taken as half the variable's next smallest value. Such a contour has no `cell`.
"""

from dataclasses import replace
from typing import get_args

from voronoicontour.choices import Space
from voronoicontour.contours.base import metadata, plain_region, region, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.geometry.cells.logarithms import LogPolytope, LogSurface, exp_region, to_logs
from voronoicontour.geometry.surface import Surface

SPACES = get_args(Space)


def log_axes(contour: Contour) -> tuple[int, ...]:
    """Return the variables in whose logarithms the contour is convex; none for most contours."""
    names = metadata(contour).logged or ()
    return tuple(axis for axis, name in enumerate(contour.names) if name in names)


def to_log_space(contour: Contour) -> Contour:
    """Return the convex contour in logarithms that a contour came from, or else the contour."""
    if not (axes := log_axes(contour)):
        return contour
    shape = region(contour)
    if isinstance(shape, LogSurface | LogPolytope):
        inner = shape.inner
    else:
        inner = Surface.around(to_logs(shape.vertices, axes))
    return with_metadata(replace(contour, _region=inner), logged=None)


def from_log_space(contour: Contour, axes: tuple[int, ...]) -> Contour:
    """Return a contour of logarithms in the variables' own units."""
    if not axes:
        return contour
    # The cell's planes are not planes in those units.
    shown = replace(contour, _region=exp_region(plain_region(contour), axes), cell=None)
    return with_metadata(shown, space="log", logged=tuple(contour.names[axis] for axis in axes))
