"""The limiting steepness of DNV-RP-C205: how far states exceed it, and a contour cut at it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import region, with_metadata, with_notes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import number, percent
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells.logarithms import LogSurface, exp_surface, from_logs
from voronoicontour.geometry.meshes.cutting import cut_mesh
from voronoicontour.geometry.polygons import from_polygon
from voronoicontour.geometry.surface import Surface
from voronoicontour.naming import METRES, standard_name, standard_unit

GRAVITY = 9.81
# The steepest sea states, 2π Hs / (g T²), that DNV-RP-C205 expects, at short and long periods.
_STEEPEST = {"Tz": ((6, 12), (1 / 10, 1 / 15)), "Tp": ((8, 15), (1 / 15, 1 / 25))}


@dataclass(frozen=True)
class SteepnessLimit:
    """The limit for states whose Hs is in column `height`, in units of `metres`.

    `periods` has the column of Tz, of Tp, or of both.
    """

    height: int
    metres: float
    periods: tuple[tuple[str, int], ...]

    def highest(self, states: Floats) -> Floats:
        """Return the greatest Hs, in its own unit, at each state's period."""
        heights = []
        for name, column in self.periods:
            seconds = np.maximum(states[:, column], 0.01)
            heights.append(np.interp(seconds, *_STEEPEST[name]) * seconds**2)
        return np.min(heights, axis=0) * GRAVITY / (2 * np.pi * self.metres)

    def ratios(self, states: Floats) -> Floats:
        """Return each state's steepness over the limit."""
        return states[:, self.height] / self.highest(states)


def steepness_limit(names: tuple[str, ...], units: tuple[str, ...]) -> SteepnessLimit | None:
    """Return the limit for these variables, if they hold Hs and Tz or Tp in known units."""
    standard, spelt = [standard_name(name) for name in names], [standard_unit(u) for u in units]
    seconds = [column for column, unit in enumerate(spelt) if unit in ("", "s")]
    periods = tuple((standard[c], c) for c in seconds if standard[c] in _STEEPEST)
    if not periods or "Hs" not in standard or spelt[standard.index("Hs")] not in METRES:
        return None
    return SteepnessLimit(standard.index("Hs"), METRES[spelt[standard.index("Hs")]], periods)


def cut_at_steepness(contour: Contour, states: Floats | None = None) -> Contour:
    """Return the contour less its part beyond the limit; `states` beyond it are reported too."""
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
    cut = _cut_outline(contour, limit) if shape.dimension == 2 else _cut_solid(shape, limit)
    assert shape.volume and cut.volume is not None
    if (lost := 1 - cut.volume / shape.volume) < 1e-9:
        return with_notes(contour, "No part passes the limiting steepness, so nothing was cut.")
    size = "area" if shape.dimension == 2 else "volume"
    note = f"Cut at the limiting steepness of DNV-RP-C205, which took {percent(lost)} of its {size}"
    before, after = (each.vertices[:, limit.height].max() for each in (shape, cut))
    if after < before * (1 - 1e-6):
        note += f" and lowered its largest Hs from {number(before)} to {number(after)}"
        contour = with_metadata(contour, intervals=None)
    note += ". Its probability now holds only if no steeper sea occurs"
    if states is not None:
        note += f"; the record has {np.count_nonzero(limit.ratios(states) > 1):,} such states"
    return with_metadata(with_notes(replace(contour, _region=cut, cell=None), f"{note}."), cut=lost)


def _cut_outline(contour: Contour, limit: SteepnessLimit) -> Surface:
    (low, high), period = contour.bounds, 1 - limit.height
    edge = np.empty((402, 2))
    edge[:, period] = np.r_[np.linspace(low[period], high[period], 400), high[period], low[period]]
    edge[:, limit.height] = limit.highest(edge)
    edge[-2:, limit.height] = min(low[limit.height], 0) - 1
    rings = from_polygon(shapely.make_valid(contour.to_shapely()) & shapely.Polygon(edge))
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
