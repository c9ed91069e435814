"""The most probable convex failure region in each concave patch of a triangle mesh.

A region is an intersection of half-spaces that touch the mesh, and probability is a cloud of
weighted states. Every region found is exactly clear of the mesh; which is best is a local search.

A plane is a row (n, -c), a state a row (x, 1), and a region is where all their products are
positive.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import spatial

from voronoicontour.arrays import Bools, Floats, Ints, blocks, read_only, row_dots, unit
from voronoicontour.geometry import hull
from voronoicontour.geometry.cells.halfspaces import linear_program
from voronoicontour.geometry.concavity.failure_regions import (
    Cloud,
    FailureRegion,
    mass_beyond,
    thin,
)
from voronoicontour.geometry.concavity.tangents import facet_planes, mesh_tangents
from voronoicontour.geometry.containment import outward_facets
from voronoicontour.geometry.directions import quasi_random
from voronoicontour.geometry.whitening import Whitening, box_scaling

# The most states and planes in one covering; their product sets its cost.
_STATES, _PLANES = 2000, 1200
# The most states by which regions are compared.
_MAX_CLOUD = 50_000
# The most patches whose regions are returned, as a noisy mesh has hundreds, and the starts in the
# likeliest patch; each further one has one fewer.
_PATCHES, _STARTS = 8, 6
# The most patches that are tried for the worst region, and the most regions that are refined.
_MAX_PATCHES, _REFINED = 24, 3
# Steps in the search for a cone's apex, and attempts to rebuild the worst region.
_APEXES, _REBUILDS = 30, 6
# A region is drawn out to this distance from the middle of the contour's unit box.
_DRAWN = 0.6
# A mesh may reach this far into a region, as a share of its size, and only touch it.
_TOUCH = 1e-9
# The most points of the mesh in one round of a covering; later rounds cover the rest.
_POINTS = 800


def mesh_regions(
    vertices: Floats,
    facets: Ints,
    patches: tuple[Ints, ...],
    cloud: Cloud | None = None,
    floor: float = 0.0,
) -> list[FailureRegion]:
    """Return the heaviest region found, and those of the likeliest concave patches.

    `cloud` holds states outside the mesh and their probabilities. Without one, a region holds as
    much as it can of a thin layer over the patches. A region that rests on no patch is returned
    only if it is more probable than `floor`.
    """
    scaling = box_scaling(vertices)
    mesh = _Mesh.of(scaling.whiten(vertices), outward_facets(vertices, facets))
    rows = np.concatenate([np.empty(0, dtype=np.intp), *patches])
    if cloud is None:
        rows, groups = rows[mesh.valid[rows]], list(patches)
        states, weights = mesh.layer(rows)
    else:
        # Shallow creases, and the gaps between spikes or separate bodies, are in no patch.
        groups = [*patches, np.setdiff1d(np.arange(len(mesh.planes)), rows)]
        rows, states, weights = np.flatnonzero(mesh.valid), scaling.whiten(cloud[0]), cloud[1]
    if not (total := weights.sum()) > 0:
        return []
    states, weights = thin(states, weights / total, _MAX_CLOUD)
    # No region beyond a plane holds more than all that is beyond it.
    bounds, rough = np.zeros(len(mesh.planes)), thin(states, weights, 2 * _STATES)
    bounds[rows] = mass_beyond(mesh.planes[rows, :3], -mesh.planes[rows, 3], *rough)
    points = np.column_stack([states, np.ones(len(states))])
    searches: list[_Search] = []
    listed: list[_Search] = []
    floor /= total
    groups = sorted(filter(len, groups), key=lambda group: -bounds[group].max())
    for place, group in enumerate(groups[: _PATCHES if cloud is None else _MAX_PATCHES]):
        lists = place < _PATCHES and any(group is patch for patch in patches)
        least = 0.0 if lists else max([floor, *(search.mass for search in searches)])
        starts = 1 if cloud is None else max(_STARTS - place, 1)
        found = _searches_from(mesh, group, bounds, (points, weights), starts, least)
        searches += found
        listed += _distinct(found)[:1] if lists else []
    searches = _distinct(searches)
    if cloud is not None and searches:
        # Refining gains a tenth or so: do it only under a model, where a region may be the worst.
        for search in [s for s in searches[:_REFINED] if s.mass > 0.7 * searches[0].mass]:
            search.try_cones()
            search.polish()
        (worst := max(searches, key=lambda search: search.mass)).rebuild()
        listed += [worst] if worst.mass > 1.005 * floor else []
    regions = (_failure_region(s.planes, mesh, scaling) for s in _distinct(listed))
    return [region for region in regions if region is not None]


def _searches_from(
    mesh: _Mesh, rows: Ints, bounds: Floats, cloud: Cloud, starts: int, least: float
) -> list[_Search]:
    """Return searches from a few of some planes, whose bounds are over `least`."""
    points, weights = cloud
    found = []
    for _ in range(starts):
        if not len(rows := rows[bounds[rows] > least]):
            break
        start = mesh.planes[rows[bounds[rows].argmax()]]
        found.append(search := _Search(mesh, points, weights, start))
        search.cover(mesh.planes[mesh.valid], mesh.planes[:0])
        least = max(least, search.mass)
        # The next start faces mostly other states.
        theirs, planes = points @ start > 0, mesh.planes[rows]
        faced = thin(points[theirs, :3], weights[theirs], _STATES // 4)
        rows = rows[mass_beyond(planes[:, :3], -planes[:, 3], *faced) < 0.6 * bounds[rows]]
    return found


def _distinct(searches: list[_Search]) -> list[_Search]:
    """Return the heaviest first, less each whose states are nearly all in an earlier one."""
    kept: list[tuple[_Search, Floats]] = []
    for search in sorted((s for s in searches if s.mass > 0), key=lambda s: -s.mass):
        inside = (search.planes @ search.states.T).min(axis=0) > 0
        if all(search.weights @ (inside & other) < 0.9 * search.mass for _, other in kept):
            kept.append((search, inside))
    return [search for search, _ in kept]


@dataclass(frozen=True, eq=False)
class _Mesh:
    """Triangles, and planes (n, -c) that touch them: first their own, then those on edges."""

    corners: Floats
    planes: Floats
    anchors: Floats
    valid: Bools
    # The two triangles at each convex edge.
    ridges: Ints
    # The points and normals of all the planes that touch it.
    tangents: tuple[Floats, Floats]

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
        middles = hull.edge_middles(corners, facets, one, other)
        shares = np.linspace(0, 1, 2 + int(np.clip(_PLANES // (len(one) + 1), 1, 15)))[1:-1]
        rolled = unit(np.vstack([s * normals[one] + (1 - s) * normals[other] for s in shares]))
        anchors = np.vstack([corners.mean(axis=1), *[middles] * len(shares)])
        normals = np.vstack([normals, rolled])
        planes = np.column_stack([normals, -row_dots(normals, anchors)])
        return cls(
            corners,
            planes,
            anchors,
            np.r_[valid, np.ones(len(rolled), dtype=bool)],
            ridges,
            mesh_tangents(vertices, facets),
        )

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
        covering = _CuttingPlanes(*self.mesh.valid_triangles, states, weights, given)
        return self.keep_if_better(covering.planes(planes[:: 1 + len(planes) // _PLANES]))

    def rebuild(self) -> None:
        """Try other ways to share out the parts of the mesh among the planes.

        Tilting cannot do that: it would not swap one plane over two teeth for a plane on each.
        """
        points, normals = self.mesh.tangents
        planes = np.column_stack([normals, -row_dots(normals, points)])
        for turn in range(_REBUILDS):
            clearance = (points @ self.planes[:, :3].T + self.planes[:, 3]).min(axis=1)
            near = planes[clearance > -0.03][turn::_REBUILDS]
            rival = copy(self)
            rival.mass = 0.0
            # By turns all the planes make way, and those on one side.
            sides = self.planes[:, :3] @ quasi_random(3, _REBUILDS)[turn]
            given = self.planes[sides < np.quantile(sides, 0.6)] if turn % 2 else self.planes[:0]
            if rival.cover(near, given) and rival.mass > 0.85 * self.mass:
                rival.polish()
                self.keep_if_better(rival.planes)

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
            self.keep_if_better(_tilt_planes(self.planes, self.mesh.valid_triangles[0], *cloud))
            if self.mass < 1.001 * before:
                break


def _resample(points: Floats, weights: Floats, finer: int = 1) -> tuple[Floats, Floats]:
    """Thin a cloud, and give its lightest states a weight of one."""
    points, weights = thin(points, weights, finer * _STATES)
    return points, (weights / weights.min(initial=np.inf)).astype(np.float32)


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


class _CuttingPlanes:
    """Adds planes to those `given` until no part of the mesh is left in the region.

    Every point of the mesh must be cut off by some plane at the least loss of states, which is a
    weighted covering problem. Nothing in it depends on a distance, so thin layers do no harm.

    `own` are the triangles' own planes, by which any piece of them can be cut off.
    """

    def __init__(
        self, triangles: Floats, own: Floats, states: Floats, weights: Floats, given: Floats
    ) -> None:
        self.triangles, self.own, self.chosen = triangles, own, list(given)
        self.states, self.weights = states, weights

    def planes(self, offered: Floats) -> Floats:
        """Return the region's planes, taken from those offered as far as they will do."""
        owners: Ints = np.arange(len(self.triangles))
        pieces, cleared = self.triangles, 0
        for iteration in range(60):
            pieces, owners = _clip_triangles(pieces, owners, np.array(self.chosen[cleared:]))
            cleared = len(self.chosen)
            if not len(pieces):
                return np.array(self.chosen)
            some = slice(None, None, 1 + len(pieces) // _POINTS)
            own = self.own[np.unique(owners[some])]
            if iteration < 3:
                # The middles of the pieces settle the region's shape.
                planes = np.vstack([offered, own]) if iteration == 2 else offered
                self._cover(pieces[some].mean(axis=1, keepdims=True), planes)
            else:
                self._cover(pieces[some], np.vstack([offered, own, self._shift_past(pieces[some])]))
        return np.vstack([self.chosen, self.own[np.unique(owners)]])

    def _shift_past(self, pieces: Floats) -> Floats:
        """Return, for each piece, the chosen plane that it crosses least, moved out to clear it."""
        planes = np.array(self.chosen)
        depths = (pieces @ planes[:, :3].T).max(axis=1) + planes[:, 3]
        return planes[depths.argmin(axis=1)] - depths.min(axis=1)[:, None] * [0, 0, 0, 1]

    def _cover(self, targets: Floats, planes: Floats) -> None:
        """Cut off the costliest target with its cheapest plane, until all are cut off."""
        levels = _TOUCH / 2 - planes[:, 3]
        spared = np.zeros((len(targets), len(planes)), dtype=bool)
        for corner in targets.transpose(1, 0, 2):
            spared |= corner @ planes[:, :3].T > levels
        cuts = ~spared[~spared.all(axis=1)]
        lost = self.states @ planes.T <= 0
        losses, alive = self.weights @ lost, np.ones(len(lost), dtype=bool)
        # Of planes that lose the same states, the one that cuts off the most comes first.
        losses -= 0.5 * cuts.mean(axis=0, dtype=np.float32) if len(cuts) else 0
        while len(cuts):
            order = np.argsort(losses)
            choice = order[cuts.take(order, axis=1).argmax(axis=1).max()]
            self.chosen.append(planes[choice])
            gone = alive & lost[:, choice]
            losses -= self.weights[gone] @ lost[gone]
            alive &= ~gone
            cuts = cuts[~cuts[:, choice]]
        self.states, self.weights = self.states[alive], self.weights[alive]


def _tilt_planes(planes: Floats, triangles: Floats, states: Floats, weights: Floats) -> Floats:
    """Tilt each plane in turn about the part of the mesh that it alone cuts off."""
    planes, rows = planes.copy(), np.arange(len(triangles))
    centred = states[:, :3] - np.average(states[:, :3], axis=0, weights=weights)
    covariance = (centred.T * weights) @ centred / weights.sum() + 1e-12 * np.eye(3)
    spread = np.linalg.inv(np.linalg.cholesky(covariance))
    tilts = quasi_random(3, 150) * np.geomspace(0.003, 0.3, 150)[:, None] @ spread
    for index in reversed(range(len(planes))):
        others = np.delete(planes, index, axis=0)
        corners = _clip_triangles(triangles, rows, others)[0].reshape(-1, 3)
        if not len(corners):
            planes = others
            continue
        free = (states @ others.T > 0).all(axis=1)
        length = np.linalg.norm(np.linalg.solve(spread.T, planes[index, :3]))
        normals = unit(np.vstack([planes[index, :3], planes[index, :3] + length * tilts]))
        trials = np.column_stack([normals, -(corners @ normals.T).max(axis=0)])
        planes[index] = trials[(weights[free] @ (states[free] @ trials.T > 0)).argmax()]
    return planes


def _clip_triangles(pieces: Floats, owners: Ints, planes: Floats) -> tuple[Floats, Ints]:
    """Return the parts of triangles that are strictly inside a region, and whose parts they are."""
    if not len(planes):
        return pieces, owners
    # Most triangles are wholly behind some plane, and need no clipping.
    normals, levels = planes[:, :3], _TOUCH - planes[:, 3:]
    reaching = normals @ pieces[:, 0].T > levels
    for corner in (1, 2):
        reaching |= normals @ pieces[:, corner].T > levels
    rows = reaching.all(axis=0)
    pieces, owners = pieces[rows], owners[rows]
    for plane in planes:
        if not len(pieces):
            break
        pieces, owners = _clip_by_plane(pieces, owners, plane)
    return pieces, owners


def _clip_by_plane(pieces: Floats, owners: Ints, plane: Floats) -> tuple[Floats, Ints]:
    """Return the parts of triangles that are strictly beyond a plane, as triangles."""
    heights = (pieces.reshape(-1, 3) @ plane[:3]).reshape(-1, 3) + (plane[3] - _TOUCH)
    above = heights > 0
    if above.all():
        return pieces, owners
    counts = above.sum(axis=1)
    rows = np.flatnonzero((counts > 0) & (counts < 3))
    single = counts[rows] == 1
    # Put first the corner that is alone on its side.
    order = ((above[rows] == single[:, None]).argmax(axis=1)[:, None] + np.arange(3)) % 3
    turned, heights = pieces[rows[:, None], order], heights[rows[:, None], order]
    shares = heights[:, :1] / (heights[:, :1] - heights[:, 1:])
    cuts = turned[:, :1] + shares[..., None] * (turned[:, 1:] - turned[:, :1])
    five, whole = np.hstack([turned, cuts]), counts == 3
    parts = [five[single][:, [0, 3, 4]], five[~single][:, [3, 1, 2]], five[~single][:, [3, 2, 4]]]
    whose = [owners[rows[single]], owners[rows[~single]], owners[rows[~single]]]
    return np.vstack([pieces[whole], *parts]), np.concatenate([owners[whole], *whose])
