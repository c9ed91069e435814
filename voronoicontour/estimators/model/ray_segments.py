"""The probability of any set of states, from the stretches of each ray that lie in it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.estimators.model.rays import RayTable, chi_radius, chi_tail
from voronoicontour.geometry.containment import crossings
from voronoicontour.geometry.meshes.refinement import bisect


@dataclass(frozen=True, eq=False)
class RaySegments:
    """For each ray, the chi tails at which it enters (+1) or leaves (-1) a set, padded with 0."""

    tails: Floats
    signs: Floats
    weights: Floats

    @property
    def probability(self) -> float:
        return float(self.weights @ (self.signs * self.tails).sum(axis=1))

    def beyond(self, rays: Ints, tails: Floats) -> Floats:
        """Return the set's mass beyond the radius of each tail, on each of some rays."""
        return (self.signs[rays] * np.minimum(self.tails[rays], tails[:, None])).sum(axis=1)

    def cloud(self, table: RayTable, each: int) -> tuple[Floats, Floats]:
        """Return states that stand for the set, `each` to a stretch, and their probabilities."""
        ray, slot = np.nonzero(self.signs > 0)
        start, end = self.tails[ray, slot], np.pad(self.tails, ((0, 0), (0, 1)))[ray, slot + 1]
        # Strata that shrink outward reach further than equal ones; the golden ratio staggers them.
        shares = (np.arange(each) + (0.618034 * np.arange(len(ray)) + 0.5)[:, None] % 1) / each
        tails = end[:, None] + (start - end)[:, None] * shares**2
        masses = self.weights[ray] * (start - end)
        weights = masses[:, None] * shares / shares.sum(axis=1)[:, None]
        radii = np.minimum(chi_radius(tails.ravel(), table.dimension), table.radii[-1])
        return table.transform(np.repeat(ray, each), radii), weights.ravel()


def find_segments(
    table: RayTable, member: Callable[[Floats], Bools], facets: Floats | None = None
) -> RaySegments:
    """Test the table's states for membership, and bisect wherever a ray changes sides.

    Up to 3-D, its `facets`, shape (k, n, n), reveal stretches too short to hold a tested state.
    """
    values, radii = table.values[:, ::4], table.radii[::4]
    labels = member(values.reshape(-1, values.shape[2])).reshape(values.shape[:2])
    rays, at = np.repeat(np.arange(len(labels)), len(radii)), np.tile(radii, len(labels))
    inside = labels.ravel()
    more_rays, more = _within_leaps(table, values, radii)
    if facets is not None:
        crossing, nodes = _between_crossings(values, facets)
        more_rays, more = np.r_[more_rays, crossing], np.r_[more, nodes * radii[1]]
    if len(more):
        order = np.lexsort((np.r_[at, more], np.r_[rays, more_rays]))
        inside = np.r_[inside, member(table.transform(more_rays, more))][order]
        rays, at = np.r_[rays, more_rays][order], np.r_[at, more][order]
    changes = np.flatnonzero((inside[1:] != inside[:-1]) & (rays[1:] == rays[:-1]))
    ray, entering = rays[changes], inside[changes + 1]
    ends = at[changes, None], at[changes + 1, None]
    low, high = bisect(*ends, lambda r: member(table.transform(ray, r[:, 0])) == entering, 9)

    slot = 1 + np.arange(len(ray)) - np.searchsorted(ray, ray)
    tails, signs = np.zeros((2, len(labels), slot.max(initial=0) + 1))
    tails[:, 0], signs[:, 0] = 1, labels[:, 0]
    tails[ray, slot] = chi_tail((low + high)[:, 0] / 2, table.dimension)
    signs[ray, slot] = np.where(entering, 1, -1)
    return RaySegments(tails, signs, table.weights)


def _within_leaps(table: RayTable, values: Floats, radii: Floats) -> tuple[Ints, Floats]:
    """Return rays and radii that fill in any step far longer than its neighbours.

    A Rosenblatt map leaps from one mode to the next, over all the states between them.
    """
    sizes = np.ptp(values[:, -1], axis=0)
    steps = (np.abs(np.diff(values, axis=1)) / sizes).max(axis=2)
    beside = np.pad(steps, ((0, 0), (1, 1)), constant_values=np.inf)
    limits = np.maximum(2 * np.minimum(beside[:, :-2], beside[:, 2:]), 0.02)
    ray, node = np.nonzero(steps > limits)
    limit, low, high = limits[ray, node], radii[node], radii[node + 1]
    inner, outer = values[ray, node], values[ray, node + 1]
    rays, found = [ray[:0]], [low[:0]]
    for _ in range(14):
        if not ray.size:
            break
        middle = (low + high) / 2
        states = table.transform(ray, middle)
        rays.append(ray)
        found.append(middle)
        halves = [ray, ray], [limit, limit], [low, middle], [middle, high]
        inner, outer = np.vstack([inner, states]), np.vstack([states, outer])
        long = (np.abs(outer - inner) / sizes).max(axis=1) > np.tile(limit, 2)
        ray, limit, low, high = (np.concatenate(pair)[long] for pair in halves)
        inner, outer = inner[long], outer[long]
    return np.concatenate(rays), np.concatenate(found)


def _between_crossings(paths: Floats, facets: Floats) -> tuple[Ints, Floats]:
    """Return a path and a fractional node midway between each two crossings within one step.

    `paths` has the shape (path, node, n), and `facets` the shape (k, n, n), for n of 2 or 3.
    """
    steps = np.stack([paths[:, :-1], paths[:, 1:]], axis=2).reshape(-1, 2, paths.shape[2])
    step, _, share = crossings(steps, facets)
    places = np.sort(step + np.clip(share, 0, 1 - 1e-9))
    middles = ((places[1:] + places[:-1]) / 2)[np.diff(places // 1) == 0]
    path, node = np.divmod(middles, paths.shape[1] - 1)
    return path.astype(np.intp), node
