"""The probability of any set of states, from the stretches of each ray that lie in it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats, Ints
from voronoicontour.estimators.rays import RayTable, chi_tail
from voronoicontour.geometry.polygons import between_crossings


@dataclass(frozen=True, eq=False)
class Stretches:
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


def find_stretches(
    table: RayTable, member: Callable[[Floats], Bools], edges: Floats | None = None
) -> Stretches:
    """Test the table's states for membership, and bisect wherever a ray changes sides.

    A 2-D set's `edges`, shape (k, 2, 2), reveal stretches too short to hold a tested state.
    """
    values, radii = table.values[:, ::4], table.radii[::4]
    labels = member(values.reshape(-1, values.shape[2])).reshape(values.shape[:2])
    rays, at, inside = (
        np.repeat(np.arange(len(labels)), len(radii)),
        np.tile(radii, len(labels)),
        labels.ravel(),
    )
    if edges is not None:
        more_rays, nodes = between_crossings(values, edges)
        more = nodes * radii[1]
        order = np.lexsort((np.r_[at, more], np.r_[rays, more_rays]))
        inside = np.r_[inside, member(table.transform(more_rays, more))][order]
        rays, at = np.r_[rays, more_rays][order], np.r_[at, more][order]
    changes = np.flatnonzero((inside[1:] != inside[:-1]) & (rays[1:] == rays[:-1]))
    ray, entering, low, high = rays[changes], inside[changes + 1], at[changes], at[changes + 1]
    for _ in range(9):
        middle = (low + high) / 2
        past = member(table.transform(ray, middle)) == entering
        low, high = np.where(past, low, middle), np.where(past, middle, high)

    slot = 1 + np.arange(len(ray)) - np.searchsorted(ray, ray)
    tails, signs = np.zeros((2, len(labels), slot.max(initial=0) + 1))
    tails[:, 0], signs[:, 0] = 1, labels[:, 0]
    tails[ray, slot] = chi_tail((low + high) / 2, table.dimension)
    signs[ray, slot] = np.where(entering, 1, -1)
    return Stretches(tails, signs, table.weights)
