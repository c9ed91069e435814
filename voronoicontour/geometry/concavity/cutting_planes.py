"""Convex regions that a mesh does not enter, and that keep as many states as they can.

A plane is a row (n, -c), a state a row (x, 1), and a region is where all their products are
positive. Every point of the mesh must be cut off by some plane at the least loss of states, which
is a weighted covering problem. Nothing in it depends on a distance, so thin layers do no harm.
"""

import numpy as np

from voronoicontour.arrays import Floats, Ints, unit
from voronoicontour.geometry.directions import quasi_random

# A mesh may reach this far into a region, as a share of its size, and only touch it.
_TOUCH = 1e-9
# The most points of the mesh in one round of a covering; later rounds cover the rest.
_POINTS = 800


class CuttingPlanes:
    """Adds planes to those `given` until no part of the mesh is left in the region.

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
            pieces, owners = clip_triangles(pieces, owners, np.array(self.chosen[cleared:]))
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


def tilt_planes(planes: Floats, triangles: Floats, states: Floats, weights: Floats) -> Floats:
    """Tilt each plane in turn about the part of the mesh that it alone cuts off."""
    planes, rows = planes.copy(), np.arange(len(triangles))
    centred = states[:, :3] - np.average(states[:, :3], axis=0, weights=weights)
    covariance = (centred.T * weights) @ centred / weights.sum() + 1e-12 * np.eye(3)
    spread = np.linalg.inv(np.linalg.cholesky(covariance))
    tilts = quasi_random(3, 150) * np.geomspace(0.003, 0.3, 150)[:, None] @ spread
    for index in reversed(range(len(planes))):
        others = np.delete(planes, index, axis=0)
        corners = clip_triangles(triangles, rows, others)[0].reshape(-1, 3)
        if not len(corners):
            planes = others
            continue
        free = (states @ others.T > 0).all(axis=1)
        length = np.linalg.norm(np.linalg.solve(spread.T, planes[index, :3]))
        normals = unit(np.vstack([planes[index, :3], planes[index, :3] + length * tilts]))
        trials = np.column_stack([normals, -(corners @ normals.T).max(axis=0)])
        planes[index] = trials[(weights[free] @ (states[free] @ trials.T > 0)).argmax()]
    return planes


def clip_triangles(pieces: Floats, owners: Ints, planes: Floats) -> tuple[Floats, Ints]:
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
