"""The maximal convex failure region that rests on each concave segment of a contour."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely

from voronoicontour.arrays import Bools, Floats, Ints, as_points, read_only, row_dots, unit
from voronoicontour.geometry.containment import convex_test
from voronoicontour.geometry.hull import orient_outward
from voronoicontour.geometry.meshes.concave_parts import (
    MOST_SEGMENTS,
    concave_segments,
    coordinate_noise,
    significant_corners,
)
from voronoicontour.geometry.polygons import clip_convex, signed_area, to_polygon
from voronoicontour.geometry.whitening import box_scaling
from voronoicontour.naming import by_name

if TYPE_CHECKING:
    import trimesh
    from numpy.typing import ArrayLike

_SQUARE = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
_TOUCH = 1e-9
# Each region is cleared of every edge, so the work is segments times edges. Past this product, and
# this many segments, an outline is ragged and only its likeliest segments are searched.
_MAX_WORK, _MIN_SEGMENTS = 15_000, 8
# Gives the probability outside the contour and in each of k wedges of m lines: (k, m, 2), (k, m).
Bound = Callable[[Floats, Floats], Floats]
Segment = tuple[Ints, Ints]


@dataclass(frozen=True, eq=False, repr=False)
class FailureRegion:
    """A convex set outside the contour: the points with ``normals @ x >= offsets``.

    Attributes
    ----------
    segment : ndarray, shape (k, n)
        The concave part of the contour that it rests on; in 3-D, points at which it touches.
    normals : ndarray, shape (m, n)
    offsets : ndarray, shape (m,)
    polygon : shapely.Polygon or None
        In 2-D the region, cut off well beyond the contour where it is unbounded.
    triangles : ndarray, shape (f, 3, 3), or None
        In 3-D its surface, cut off just beyond the contour's box.
    probability, error : float or None
        Per sea state, of the whole region, and its numerical error. None with no model.
    names, units : tuple of str
        Of the variables.
    """

    segment: Floats
    normals: Floats
    offsets: Floats
    polygon: shapely.Polygon | None
    triangles: Floats | None = None
    probability: float | None = None
    error: float | None = None
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()

    @property
    def shape(self) -> shapely.Polygon | trimesh.Trimesh:
        """The `polygon` in 2-D; in 3-D the `triangles`, as a watertight `trimesh.Trimesh`."""
        if self.triangles is None:
            return self.polygon
        import trimesh

        vertices, rows = np.unique(self.corners, axis=0, return_inverse=True)
        return trimesh.Trimesh(
            vertices, orient_outward(vertices, rows.reshape(-1, 3)), process=False
        )

    @property
    def __geo_interface__(self) -> dict[str, object]:
        if self.polygon is None:
            raise AttributeError("Only a 2-D region has a __geo_interface__. Use its shape.")
        return dict(self.polygon.__geo_interface__)

    @property
    def corners(self) -> Floats:
        """The corners of the part that is drawn; in 2-D in order, the first repeated."""
        if self.triangles is not None:
            return self.triangles.reshape(-1, 3)
        return shapely.get_coordinates(self.polygon)

    def contains(self, points: ArrayLike) -> Bools:
        """Return which points lie in the region, however far from the contour.

        Parameters
        ----------
        points : array_like, shape (N, n), or DataFrame
            A DataFrame's columns are matched by name.

        Returns
        -------
        ndarray of bool, shape (N,)
        """
        states = as_points(by_name(points, self.names), "points", self.normals.shape[1])
        centre = self.corners.mean(axis=0)
        return convex_test(-self.normals, -self.offsets, centre, np.zeros(len(centre)))(states)

    def __repr__(self) -> str:
        ranges = zip(self.names, self.segment.min(axis=0), self.segment.max(axis=0), strict=False)
        where = ", ".join(f"{name} {low:.3g} to {high:.3g}" for name, low, high in ranges)
        measured = "" if self.probability is None else f"probability {self.probability:.3g}, "
        return f"<FailureRegion: {measured}{len(self.offsets)} sides, touching at {where}>"


def failure_regions(rings: list[Floats], bound: Bound | None = None) -> list[FailureRegion]:
    """Return the regions of the concave segments of a contour's simple rings."""
    scaling = box_scaling(np.vstack(rings))
    noise = coordinate_noise(np.vstack(rings))
    outlines = [scaling.whiten(ring[significant_corners(ring, noise)]) for ring in rings]
    edges = _edges(outlines)
    regions = []
    for index, ring in enumerate(rings):
        segments = concave_segments(ring, noise)
        most = max(_MIN_SEGMENTS, _MAX_WORK // len(edges))
        chosen = _top_segments(ring, segments, most, bound)
        if len(segments) > MOST_SEGMENTS:
            # Each step of a ragged hollow is a segment, and the hollow itself none of them.
            known = {rows.tobytes() for rows, _ in segments}
            coarse = concave_segments(ring, noise, coarse=True)
            wide = [segment for segment in coarse if segment[0].tobytes() not in known]
            chosen += _top_segments(ring, wide, MOST_SEGMENTS, None)
        for rows, corners in chosen:
            smoothed = [*outlines[:index], scaling.whiten(ring[corners]), *outlines[index + 1 :]]
            for chain in _convex_chains(scaling.whiten(ring[rows]), smoothed):
                normals, offsets = _half_planes(chain, _edges(smoothed))
                offsets = _offsets_clear_of(edges, normals, offsets)
                outline = 3 * _SQUARE
                for normal, offset in zip(normals, offsets, strict=True):
                    outline = clip_convex(outline, normal, offset)
                if len(outline) < 3:
                    continue
                normals, offsets = scaling.restore_planes(normals, offsets)
                polygon = shapely.Polygon(scaling.restore(outline)).convex_hull
                segment = read_only(scaling.restore(chain))
                regions.append(
                    FailureRegion(segment, read_only(normals), read_only(offsets), polygon)
                )
    return regions


def _top_segments(
    ring: Floats, segments: list[Segment], most: int, bound: Bound | None
) -> list[Segment]:
    """Choose up to `most` segments: the largest, and those with the highest probability bound."""
    if len(segments) <= most:
        return list(segments)
    chains = [ring[rows] for rows, _ in segments]
    order = np.argsort([-abs(signed_area(chain)) for chain in chains]).tolist()
    if bound is not None:
        edges = np.array([c[i : i + 2] for c in chains for i in (0, (len(c) - 1) // 2, len(c) - 2)])
        normals, offsets = edge_planes(edges[:, 0], edges[:, 1])
        masses = bound(normals.reshape(-1, 3, 2), offsets.reshape(-1, 3))
        order[most // 3 :] = np.argsort(-masses).tolist()
    return [segments[place] for place in sorted(list(dict.fromkeys(order))[:most])]


def _edges(rings: list[Floats]) -> Floats:
    return np.vstack([np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings])


def _offsets_clear_of(edges: Floats, normals: Floats, offsets: Floats) -> Floats:
    """Move a region's lines out past any kinks that were smoothed away in finding it."""
    pieces, offsets = _clip_to_region(edges, normals, offsets), offsets.copy()
    depths = (pieces @ normals.T).max(axis=1) - offsets
    nearest = depths.argmin(axis=1)
    np.maximum.at(offsets, nearest, offsets[nearest] + depths.min(axis=1))
    return offsets


def _clip_to_region(segments: Floats, normals: Floats, offsets: Floats) -> Floats:
    for normal, offset in zip(normals, offsets, strict=True):
        segments = _clip_segments(segments, normal, offset)
    return segments


def edge_planes(starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the outward normals and offsets of edges that run anticlockwise."""
    normals = unit((ends - starts)[:, ::-1] * [1, -1])
    return normals, row_dots(normals, starts)


def _convex_chains(chain: Floats, rings: list[Floats]) -> list[Floats]:
    """Split a segment that no one convex region can rest on: a spiral, or a bay with a spit."""
    # The core leaves out a hair along the boundary, where the regions are meant to touch.
    core = shapely.make_valid(to_polygon(rings)).buffer(-10 * _TOUCH, join_style="mitre")

    def fits(part: Floats) -> bool:
        normals, offsets = edge_planes(part[:-1], part[1:])
        convex = (part @ normals.T >= offsets - _TOUCH).all()
        return bool(convex) and not core.intersects(shapely.multipoints(part).convex_hull)

    if fits(chain):
        return [chain]
    chains, end = [], 0
    for start in range(len(chain) - 1):
        reached = end
        end = max(end, start + 2)
        while end < len(chain) and fits(chain[start : end + 1]):
            end += 1
        if end > reached:
            chains.append(chain[start:end])
    return chains


def _half_planes(chain: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """Start from the segment's own edges, and cut off the contour wherever it comes back in."""
    normals, offsets = edge_planes(chain[:-1], chain[1:])
    # Drawn in a little, so that it touches no edge and a separating line always exists.
    middle = chain.mean(axis=0) + 1e-6 * normals.mean(axis=0)
    body = shapely.multipoints(middle + (1 - 1e-4) * (chain - middle)).convex_hull
    pieces = _clip_to_region(edges, normals, offsets)
    while len(pieces):
        lines = shapely.linestrings(pieces)
        nearest = int(shapely.distance(lines, body).argmin())
        start, end = shapely.get_coordinates(shapely.shortest_line(lines[nearest], body))
        if (start == end).all():
            normal, offset = (a[0] for a in edge_planes(pieces[nearest, :1], pieces[nearest, 1:]))
        else:
            normal = unit(end - start)
            offset = (pieces[nearest] @ normal).max()
        normals, offsets = np.vstack([normals, normal]), np.append(offsets, offset)
        pieces = _clip_segments(np.delete(pieces, nearest, axis=0), normal, offset)
    return normals, offsets


def _clip_segments(segments: Floats, normal: Floats, offset: float) -> Floats:
    """Return the parts of (k, 2, 2) segments that are strictly beyond a line."""
    heights = segments @ normal - offset - _TOUCH
    reaching = heights.max(axis=1) > 0
    segments, heights = segments[reaching], heights[reaching]
    cut = heights.min(axis=1) < 0
    share = heights[:, 0] / np.where(cut, heights[:, 0] - heights[:, 1], 1)
    crossing = segments[:, 0] + share[:, None] * (segments[:, 1] - segments[:, 0])
    return np.where((heights < 0)[..., None], crossing[:, None], segments)
