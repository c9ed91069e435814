"""Outlines, sections, level lines and vertex gaps of a contour, for drawing."""

import numpy as np

from voronoicontour.arrays import Floats, blocks
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour
from voronoicontour.geometry.directions import furthest
from voronoicontour.geometry.polygons import split_rings
from voronoicontour.geometry.surface import cut_surface
from voronoicontour.view.labels import round_values


def outline(contour: Contour, axes: tuple[int, int]) -> Floats:
    """Return the projection on two variables as closed rings, with a row of NaN between them."""
    flat = region(contour).project(list(axes))
    rings = split_rings(flat.vertices, flat.facets)
    return np.vstack([np.vstack([ring, ring[:1], [np.nan, np.nan]]) for ring in rings])[:-1]


def polar_outline(contour: Contour, x: int, y: int) -> tuple[Floats, Floats]:
    """Return the projection on two components as bearings and sizes, in which edges curve."""
    ring, steps = outline(contour, (x, y)), np.linspace(0, 1, 12)[:, None]
    north, east = (ring[:-1, None] + steps * np.diff(ring, axis=0)[:, None]).reshape(-1, 2).T
    return np.arctan2(east, north), np.hypot(north, east)


def nan_separated(lines: Floats) -> Floats:
    """Return (k, 2, n) segments as (3k, n) points, with a row of NaN after each segment."""
    return np.hstack([lines, np.full_like(lines[:, :1], np.nan)]).reshape(-1, lines.shape[2])


def cut_segments(contour: Contour, axis: int, value: float) -> Floats:
    """Return the outline where a variable has a value, as segments of shape (k, 2, 3)."""
    points, edges = cut_surface(contour.vertices, contour.facets, axis, value)
    return np.insert(points, axis, value, axis=1)[edges]


def level_lines(contour: Contour, axis: int, low: Floats, high: Floats, most: int = 20) -> Floats:
    """Return the segments of the level lines at round values of one variable."""
    values = round_values(low[axis], high[axis], most, inner=True)
    return np.vstack([cut_segments(contour, axis, value) for value in values])


def chain_segments(segments: Floats) -> Floats:
    """Chain (k, 2, n) segments into polylines, each followed by a row of NaN."""
    points, ends = np.unique(segments.reshape(-1, segments.shape[2]), axis=0, return_inverse=True)
    links: dict[int, list[int]] = {index: [] for index in range(len(points))}
    for first, second in ends.reshape(-1, 2).tolist():
        if first != second:
            links[first].append(second)
            links[second].append(first)
    path = []
    for start in links:
        while links[start]:
            path.append(start)
            while links[here := path[-1]]:
                path.append(links[here].pop())
                links[path[-1]].remove(here)
            path.append(-1)
    return np.vstack([points, np.full(points.shape[1], np.nan)])[path]


def slice_values(contours: list[Contour], axis: int, most: int) -> Floats:
    """Return round values of a variable at which to cut the contours."""
    ends = np.array([contour.bounds[:, axis] for contour in contours])
    return round_values(ends.min(), ends.max(), most, inner=True)


def vertex_gaps(contour: Contour) -> Floats:
    """Return each vertex's gap to the cell's planes, in per cent of the width along their normal.

    That is how far it lies beyond a plane, or falls short of one to which it is the nearest vertex.
    """
    gaps = np.zeros(len(contour.vertices))
    if (cell := contour.cell) is None:
        return gaps
    reach, nearest = furthest(contour.vertices, cell.directions)
    widths = reach + contour.support(-cell.directions)
    for block in blocks(len(gaps), len(widths)):
        beyond = contour.vertices[block] @ cell.directions.T - cell.offsets
        gaps[block] = (beyond / widths).max(axis=1)
    np.maximum.at(gaps, nearest, (cell.offsets - reach) / widths)
    return np.where(gaps > 1e-8, 100 * gaps, 0)
