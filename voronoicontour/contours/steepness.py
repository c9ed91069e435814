"""The limiting steepness of DNV-RP-C205: how far states exceed it, and a contour cut at it.

The cut works on any method's contour in 2-D and 3-D, and is made after a slice or a projection.
"""

from dataclasses import replace

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.contours.base import metadata, region, with_metadata, with_notes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import number, percent
from voronoicontour.errors import ContourError, counted
from voronoicontour.geometry.cells.logarithms import LogSurface, exp_surface, from_logs, to_logs
from voronoicontour.geometry.meshes.refinement import cut_mesh
from voronoicontour.geometry.polygons import from_polygon, to_polygon
from voronoicontour.geometry.surface import Surface
from voronoicontour.records.steepness import SteepnessLimit, steepness_limit

# Of the limit: flat facets lie this close to the curved cut.
_ON_CUT = 0.995


def cut_at_steepness(
    contour: Contour, states: Floats | None = None, factor: float = 1.0
) -> Contour:
    """Return the contour less its part beyond the limit; `states` beyond it are reported too.

    The limit is DNV's times `factor`.
    """
    limit, shape = steepness_limit(contour.names, contour.units), region(contour)
    if limit is None:
        raise ContourError(
            "The limiting steepness needs Hs, as a length, and Tz or Tp in seconds; this contour "
            f"has {', '.join(contour.names)}. Leave out --steepness-cut."
        )
    if not isinstance(shape, Surface) or shape.dimension > 3:
        raise ContourError(
            f"A contour of {shape.dimension} variables cannot be cut at the limiting steepness. "
            "Add --project or --slice to leave two or three, or use --space log."
        )
    limit = replace(limit, metres=limit.metres / factor)
    cut, lengthened = _cut(shape, limit), ""
    before, after = (each.vertices[:, limit.height].max() for each in (shape, cut))
    if states is not None and after < before and (wider := _lengthen_top(shape, limit, after)):
        # A record's largest Hs is its return value, whatever the period that it comes with.
        shape, cut, after = wider, _cut(wider, limit), before
        lengthened = ". Its highest states kept their Hs, at the shortest period within the limit"
    assert shape.volume and cut.volume is not None
    if (lost := 1 - cut.volume / shape.volume) < 1e-9:
        return with_notes(contour, "No part exceeds the limiting steepness, so nothing was cut.")
    size = "area" if shape.dimension == 2 else "volume"
    note = f"Cut at {f'{factor:.2f} times ' * (factor != 1)}the limiting steepness of DNV-RP-C205, "
    note += f"which removed {percent(lost)} of its {size}"
    if after < before * (1 - 1e-6):
        note += f" and lowered its largest Hs from {number(before)} to {number(after)}"
        contour = with_metadata(contour, intervals=None)
    note += lengthened + ". Its probability now holds only if no steeper sea occurs"
    if states is not None:
        note += f"; the record has {counted(int((limit.ratios(states) > 1).sum()), 'such state')}"
    return with_metadata(
        with_notes(replace(contour, _region=cut, cell=None), f"{note}."), cut=lost, steepest=factor
    )


def on_cut(contour: Contour, states: Floats) -> Bools:
    """Return which states lie on the cut, where the limit of steepness sets them, not the tail."""
    limit, steepest = steepness_limit(contour.names, contour.units), metadata(contour).steepest
    if limit is None or steepest is None:
        return np.zeros(len(states), dtype=bool)
    return limit.ratios(states) > _ON_CUT * steepest


def cut_edges(contour: Contour) -> Floats:
    """Return as segments, shape (k, 2, n), the part of a contour on its cut; in 3-D, its rim."""
    if metadata(contour).steepest is None:
        return np.empty((0, 2, len(contour.names)))
    facets = contour.facets[on_cut(contour, contour.vertices)[contour.facets].all(axis=1)]
    facets = facets[on_cut(contour, contour.vertices[facets].mean(axis=1))]
    if len(contour.names) == 3:
        edges = np.sort(facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
        edges, counts = np.unique(edges, axis=0, return_counts=True)
        facets = edges[counts == 1]
    return contour.vertices[facets]


def _cut(shape: Surface, limit: SteepnessLimit) -> Surface:
    return _cut_outline(shape, limit) if shape.dimension == 2 else _cut_solid(shape, limit)


def _lengthen_top(shape: Surface, limit: SteepnessLimit, above: float) -> Surface | None:
    """Widen a convex region to hold its states above a height, at periods within the limit."""
    inner, logged = (shape.inner, shape.logged) if isinstance(shape, LogSurface) else (shape, ())
    if not inner.convex:
        return None
    moved = shape.vertices[shape.vertices[:, limit.height] > above]
    for (_, column), least in zip(
        limit.periods, limit.shortest(moved[:, limit.height]), strict=True
    ):
        moved[:, column] = np.maximum(moved[:, column], 1.002 * least)
    return exp_surface(Surface.around(np.vstack([inner.vertices, to_logs(moved, logged)])), logged)


def _cut_outline(shape: Surface, limit: SteepnessLimit) -> Surface:
    import shapely

    low, high, period = shape.vertices.min(axis=0), shape.vertices.max(axis=0), 1 - limit.height
    edge = np.empty((402, 2))
    edge[:, period] = np.r_[np.linspace(low[period], high[period], 400), high[period], low[period]]
    edge[:, limit.height] = limit.highest(edge)
    edge[-2:, limit.height] = min(low[limit.height], 0) - 1
    rings = from_polygon(shapely.make_valid(to_polygon(shape.rings)) & shapely.Polygon(edge))
    if not rings:
        raise ContourError(
            "The whole contour is beyond the limiting steepness. Check the units of Hs and period."
        )
    return Surface.of_rings(rings)


def _cut_solid(shape: Surface, limit: SteepnessLimit) -> Surface:
    inner, logged = (shape.inner, shape.logged) if isinstance(shape, LogSurface) else (shape, ())
    mesh = cut_mesh(inner.vertices, inner.facets, lambda x: limit.ratios(from_logs(x, logged)) - 1)
    shown = exp_surface(Surface(*mesh), logged)
    return Surface(shown.vertices, shown.facets)
