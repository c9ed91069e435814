"""The most probable convex failure region in each concave patch of a triangle mesh.

A region is an intersection of half-spaces that touch the mesh, and probability is a cloud of
weighted states. Every region found is exactly clear of the mesh; which is best is a local search.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Bools, Floats, Ints, blocks, read_only, row_dots, unit
from voronoicontour.geometry import hull
from voronoicontour.geometry.cells.halfspaces import linear_program
from voronoicontour.geometry.concavity.cutting_planes import CuttingPlanes, tilt_planes
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.containment import outward_facets
from voronoicontour.geometry.directions import quasi_random
from voronoicontour.geometry.whitening import Whitening, box_scaling

# The most states and planes in one covering; their product sets its cost.
_STATES, _PLANES = 2000, 1200
# The most patches that are searched, and starts in each. A noisy mesh has hundreds of patches.
_PATCHES, _STARTS = 8, 3
# Steps in the search for a cone's apex.
_APEXES = 30
# A region is drawn out to this distance from the middle of the contour's unit box.
_DRAWN = 0.6


def mass_beyond(normals: Floats, offsets: Floats, states: Floats, weights: Floats) -> Floats:
    """Return the weight of the states beyond each plane, for each column of weights."""
    found, columns = np.empty((len(offsets), *weights.shape[1:])), np.ascontiguousarray(states.T)
    light = weights.astype(np.float32)
    for block in blocks(len(offsets), len(states)):
        found[block] = (normals[block] @ columns > offsets[block, None]) @ light
    return found


def facet_planes(corners: Floats) -> tuple[Floats, Floats, Bools]:
    """Return the unit normals and offsets of triangles in a unit box, and which are no slivers."""
    normals = hull.triangle_normals(corners)
    areas = np.linalg.norm(normals, axis=1)
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    normals = normals / np.maximum(areas, 1e-300)[:, None]
    return normals, row_dots(normals, corners.mean(axis=1)), areas > 1e-9 * longest


def hollow_regions(
    vertices: Floats,
    facets: Ints,
    patches: tuple[Ints, ...],
    cloud: tuple[Floats, Floats] | None = None,
) -> list[FailureRegion]:
    """Return the regions of the concave patches.

    `cloud` holds states outside the mesh and their probabilities. Without one, a region holds as
    much as it can of a thin layer over the patches.
    """
    if not patches:
        return []
    scaling = box_scaling(vertices)
    mesh = _Mesh.of(scaling.whiten(vertices), outward_facets(vertices, facets))
    rows = np.concatenate(patches)
    rows = rows[mesh.valid[rows]]
    states, weights = mesh.layer(rows) if cloud is None else (scaling.whiten(cloud[0]), cloud[1])
    if not weights.sum() > 0:
        return []
    weights = weights / weights.sum()
    bounds = np.zeros(len(facets))
    bounds[rows] = mass_beyond(mesh.planes[rows, :3], -mesh.planes[rows, 3], states, weights)
    points, regions = np.column_stack([states, np.ones(len(states))]), []
    most = 0.0
    for patch in sorted(patches, key=lambda patch: -bounds[patch].max())[:_PATCHES]:
        best, left = None, patch
        for _ in range(1 if cloud is None else _STARTS):
            # No region beyond a facet holds more than all that is beyond it.
            if not len(left := left[bounds[left] > (best.mass if best else 0)]):
                break
            start = mesh.planes[left[bounds[left].argmax()]]
            search = _Search(mesh, points, weights, start)
            search.cover(mesh.planes[mesh.valid], mesh.planes[:0])
            best = search if search.mass > (best.mass if best else 0) else best
            # The next start faces mostly other states.
            theirs, planes = points @ start > 0, mesh.planes[left]
            shared = mass_beyond(planes[:, :3], -planes[:, 3], states[theirs], weights[theirs])
            left = left[shared < 0.6 * bounds[left]]
        if best is None:
            continue
        # Refining gains a tenth or so: do it only under a model, where the patch may be the worst.
        if cloud is not None and best.mass > 0.7 * most:
            best.try_cones()
            best.polish()
        most = max(most, best.mass)
        if found := _failure_region(best.planes, mesh, scaling):
            regions.append(found)
    return regions


@dataclass(frozen=True, eq=False)
class _Mesh:
    """Triangles, and planes (n, -c) that touch them: first their own, then those on edges."""

    corners: Floats
    planes: Floats
    anchors: Floats
    valid: Bools
    # The two triangles at each convex edge.
    ridges: Ints

    @classmethod
    def of(cls, vertices: Floats, facets: Ints) -> _Mesh:
        corners = vertices[facets]
        normals, offsets, valid = facet_planes(corners)
        one, other, _, _ = hull.shared_ridges(facets)
        # A plane can roll over a sharp convex edge, through angles that no facet offers.
        rise = row_dots(corners[other].mean(axis=1), normals[one]) - offsets[one]
        cosines = row_dots(normals[one], normals[other])
        convex = (rise < 0) & valid[one] & valid[other]
        ridges, sharp = np.array([one, other])[:, convex], convex & (np.abs(cosines + 0.02) < 0.97)
        one, other = one[sharp], other[sharp]
        on_edge = (facets[one][:, :, None] == facets[other][:, None]).any(axis=2)
        middles = (corners[one] * on_edge[..., None]).sum(axis=1) / 2
        shares = np.linspace(0, 1, 2 + int(np.clip(_PLANES // (len(one) + 1), 1, 15)))[1:-1]
        rolled = unit(np.vstack([s * normals[one] + (1 - s) * normals[other] for s in shares]))
        anchors = np.vstack([corners.mean(axis=1), *[middles] * len(shares)])
        normals = np.vstack([normals, rolled])
        planes = np.column_stack([normals, -row_dots(normals, anchors)])
        return cls(corners, planes, anchors, np.r_[valid, np.ones(len(rolled), dtype=bool)], ridges)

    @cached_property
    def valid_triangles(self) -> tuple[Floats, Floats]:
        """The triangles that have an area, and their planes."""
        rows = np.flatnonzero(self.valid[: len(self.corners)])
        return self.corners[rows], self.planes[rows]

    def silhouette(self, apex: Floats) -> Floats:
        """Return the planes through an apex (x, w) that touch the mesh along an edge."""
        heights = (self.planes @ apex)[self.ridges]
        turning = (heights[0] > 0) != (heights[1] > 0)
        shares = np.abs(heights[::-1, turning, None])
        planes = (shares * self.planes[self.ridges[:, turning]]).sum(axis=0)
        return planes / np.maximum(np.linalg.norm(planes[:, :3], axis=1, keepdims=True), 1e-300)

    def layer(self, rows: Ints) -> tuple[Floats, Floats]:
        """Return points 1 to 5 % of the size off some facets, weighed by area."""
        areas = np.linalg.norm(hull.triangle_normals(self.corners[rows]), axis=1)
        heights = 0.01 + 0.04 * (0.618034 * np.arange(len(rows)) % 1)
        return self.anchors[rows] + heights[:, None] * self.planes[rows, :3], areas


class _Search:
    """The best region so far for a cloud of states, and ways to better it."""

    def __init__(self, mesh: _Mesh, states: Floats, weights: Floats, start: Floats) -> None:
        self.mesh, self.states, self.weights = mesh, states, weights
        self.planes, self.mass = start[None], 0.0
        self.near = _resample(states, weights * (states @ start > 0))
        self.cover(mesh.planes[mesh.valid], start[None])

    def keep_if_better(self, planes: Floats) -> bool:
        """Keep the region if it is more probable than the best, and say whether it was."""
        missed = (planes @ self.states.T <= 0).sum(axis=0)
        if (mass := float(self.weights @ (missed == 0))) <= self.mass:
            return False
        self.planes, self.mass = planes, mass
        # States that only a few planes keep out might be won, so they count in part.
        self.near = _resample(self.states, self.weights * 0.3 ** np.sqrt(missed))
        return True

    def cover(self, planes: Floats, given: Floats) -> bool:
        """Build a region from `given` and some of `planes`; say whether it is the new best."""
        states, weights = self.near
        rough = slice(None, None, 1 + len(states) // 200)
        kept = mass_beyond(planes[:, :3], -planes[:, 3], states[rough, :3], weights[rough])
        # Only a plane that keeps a good part of the states can bound a good region.
        planes = planes[kept >= 0.25 * kept.max(initial=0)]
        if not len(planes):
            return False
        covering = CuttingPlanes(*self.mesh.valid_triangles, states, weights, given)
        return self.keep_if_better(covering.planes(planes[:: 1 + len(planes) // _PLANES]))

    def try_cones(self) -> None:
        """Try regions that are cones or prisms, as the best one in a saddle nearly is.

        All their planes pass through one apex, which may be at infinity, and through edges of
        the outline that the mesh has from there. Those planes are no facet's own.
        """
        states, weights = self.near
        # In these coordinates the states are round, so that steps of the apex are even.
        moments = (states.T * weights) @ states / weights.sum()
        frame = np.linalg.cholesky(moments + 1e-12 * np.eye(4))
        heights = states @ self.planes.T
        faces = np.bincount(heights.argmin(axis=1), weights, len(self.planes))
        white = unit(self.planes @ frame) * np.sqrt(faces + 1e-9)[:, None]
        apex = np.linalg.svd(white)[2][-1]
        prisms = [unit(np.linalg.solve(frame, axis)) for axis in np.eye(4)[:3]]
        for trial in [apex, *prisms]:
            apex = trial if self.cover(self.mesh.silhouette(frame @ trial), white[:0]) else apex
        for step in quasi_random(4, _APEXES) * np.geomspace(0.3, 0.05, _APEXES)[:, None]:
            if self.cover(self.mesh.silhouette(frame @ (trial := unit(apex + step))), white[:0]):
                apex = trial

    def polish(self) -> None:
        """Tilt the planes freely, until that gains under a part in a thousand."""
        near = (self.planes @ self.states.T <= 0).mean(axis=0) < 0.75
        cloud = _resample(self.states, self.weights * (near | (len(self.planes) == 1)), 3)
        for _ in range(6):
            before = self.mass
            self.keep_if_better(tilt_planes(self.planes, self.mesh.valid_triangles[0], *cloud))
            if self.mass < 1.001 * before:
                break


def _resample(points: Floats, weights: Floats, finer: int = 1) -> tuple[Floats, Floats]:
    """Keep the heavy states as they are, and an even choice of the light ones."""
    least = weights.sum() / (finer * _STATES)
    steps = np.floor(np.cumsum(np.minimum(weights / least, 1)) + 0.5)
    kept = np.diff(steps, prepend=0) > 0
    return points[kept], np.maximum(weights[kept] / least, 1).astype(np.float32)


def _failure_region(planes: Floats, mesh: _Mesh, scaling: Whitening) -> FailureRegion | None:
    """Return the region in the mesh's own units, or None if it has no room near the mesh."""
    box = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), np.full(6, _DRAWN)])
    walls = np.vstack([planes, box])
    matrix = np.column_stack([-walls[:, :3], np.ones(len(walls))])
    deepest = linear_program(np.array([0, 0, 0, -1.0]), A_ub=matrix, b_ub=walls[:, 3])
    if deepest.status != 0 or deepest.x[3] < 1e-7:
        return None
    centre = deepest.x[:3]
    polar = -walls[:, :3] / (walls @ np.r_[centre, 1])[:, None]
    faces = hull.qhull(spatial.ConvexHull, polar).equations
    corners = centre - faces[:, :3] / faces[:, 3:]
    triangles = corners[hull.qhull(spatial.ConvexHull, corners).simplices]
    clearance = np.empty(len(mesh.anchors))
    for block in blocks(len(mesh.anchors), len(planes)):
        clearance[block] = (mesh.anchors[block] @ planes[:, :3].T + planes[:, 3]).min(axis=1)
    # Within a thousandth of the size, the eye sees a touch.
    touching = mesh.anchors[clearance >= min(-1e-3, clearance.max())]
    normals, offsets = scaling.restore_planes(planes[:, :3], -planes[:, 3])
    segment, triangles = scaling.restore(touching), scaling.restore(triangles)
    return FailureRegion(
        read_only(segment), read_only(normals), read_only(offsets), None, read_only(triangles)
    )
