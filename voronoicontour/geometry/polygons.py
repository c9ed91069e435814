"""Plane polygons as edge lists, ordered rings and shapely geometries; crossings and clipping."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.geometry.hull import ring_edges

if TYPE_CHECKING:
    import shapely


def signed_area(ring: Floats) -> float:
    """Return the area, positive for an anticlockwise ring."""
    centred = ring - ring.mean(axis=0)
    return float(cross(centred, np.roll(centred, -1, axis=0)).sum() / 2)


def cross(a: Floats, b: Floats) -> Floats:
    """Return the cross product of 2-D vectors, positive for a left turn from a to b."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def turning_angles(ring: Floats) -> Floats:
    """Return the angle by which a ring turns left at each corner."""
    after = np.roll(ring, -1, axis=0) - ring
    before = np.roll(after, 1, axis=0)
    return np.arctan2(cross(before, after), (before * after).sum(axis=1))


def tidy_ring(ring: Floats) -> Floats:
    """Return the ring anticlockwise from the same first point, with no point repeated in a row."""
    moved = (ring != np.roll(ring, -1, axis=0)).any(axis=1)
    ring = ring[moved] if moved.any() else ring[:1]
    return np.roll(ring[::-1], 1, axis=0) if signed_area(ring) < 0 else ring


def join_rings(rings: list[Floats]) -> tuple[Floats, Ints]:
    """Return the rings' vertices one after another, and their edges."""
    starts = np.cumsum([0, *map(len, rings)])
    edges = [ring_edges(len(ring)) + start for ring, start in zip(rings, starts, strict=False)]
    return np.vstack(rings), np.vstack(edges)


def ring_sides(rings: list[Floats]) -> Floats:
    """Return the two ends of every edge, shape (k, 2, 2)."""
    vertices, edges = join_rings(rings)
    return vertices[edges]


def split_rings(vertices: Floats, edges: Ints) -> list[Floats]:
    """Undo `join_rings`."""
    return np.split(vertices, np.flatnonzero(edges[:, 1] <= edges[:, 0])[:-1] + 1)


def to_polygon(rings: list[Floats]) -> shapely.Geometry:
    """Return a Polygon, or a MultiPolygon of several regions; a clockwise ring is a hole."""
    import shapely

    holes = [ring for ring in rings[1:] if signed_area(ring) < 0]
    shells = [rings[0], *(ring for ring in rings[1:] if signed_area(ring) >= 0)]
    polygons = []
    for shell in shells:
        own = [hole for hole in holes if shapely.Polygon(shell).contains(shapely.Polygon(hole))]
        polygons.append(shapely.Polygon(shell, own))
    return polygons[0] if len(polygons) == 1 else shapely.MultiPolygon(polygons)


def from_polygon(geometry: shapely.Geometry) -> list[Floats]:
    """Return the rings of a shapely geometry, largest region first, less rounding slivers."""
    import shapely

    parts = [p for p in shapely.get_parts(shapely.get_parts(geometry)) if p.geom_type == "Polygon"]
    rings: list[Floats] = []
    least = 1e-9 * geometry.area
    for polygon in sorted(parts, key=lambda part: -part.area):
        if polygon.area > least:
            rings.append(tidy_ring(np.array(polygon.exterior.coords)))
            holes = [tidy_ring(np.array(hole.coords)) for hole in polygon.interiors]
            rings += [hole[::-1] for hole in holes if signed_area(hole) > least]
    return rings


def enclosed_by(segments: Floats) -> shapely.Geometry:
    """Return the area that (k, 2, 2) line segments enclose, by the even-odd rule."""
    import shapely

    return shapely.build_area(shapely.node(shapely.multilinestrings(segments)))


def self_crossings(ring: Floats) -> Floats:
    """Return a point for each pair of edges that cross."""
    import shapely

    edges = shapely.linestrings(ring_sides([ring]))
    one, other = shapely.STRtree(edges).query(edges, predicate="intersects")
    apart = (other > one + 1) & (other - one < len(ring) - 1)
    meeting = shapely.centroid(shapely.intersection(edges[one[apart]], edges[other[apart]]))
    return np.unique(shapely.get_coordinates(meeting), axis=0)


def clip_convex(ring: Floats, normal: Floats, offset: float) -> Floats:
    """Return the part of a convex ring where normal·x >= offset."""
    heights = ring @ normal - offset
    following = np.roll(heights, -1)
    crosses = np.sign(heights) * np.sign(following) < 0
    shares = heights / np.where(crosses, heights - following, 1)
    cuts = ring + shares[:, None] * (np.roll(ring, -1, axis=0) - ring)
    return np.stack([ring, cuts], axis=1)[np.column_stack([heights >= 0, crosses])]
