"""Where the tail of the states ends: at a floor of zero, at a size's radius, at a round top."""

from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.geometry.directions import spread_directions

# A top is half an ellipsoid this many slopes of the tail deep, so that it stays a local change.
_CAP_DEPTH = 2.0


@dataclass(frozen=True, eq=False)
class Rays:
    """For each direction u, the line along which the states of its tail lie as u·x grows.

    `starts` is their mean, at u·x = `levels`; `steps` is the move for each unit of u·x.
    """

    starts: Floats
    levels: Floats
    steps: Floats

    def at(self, levels: Floats) -> Floats:
        return self.starts + (levels - self.levels)[:, None] * self.steps


def tail_rays(states: Floats, values: Floats, weights: Floats) -> Rays:
    """Regress each tail's (M, k, n) states on their (M, k) values of u·x."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    levels = np.einsum("mk,mk->m", shares, values)
    apart = values - levels[:, None]
    variances = np.einsum("mk,mk->m", shares, apart**2)
    starts, moments = (np.stack([shares, shares * apart], axis=1) @ states).transpose(1, 0, 2)
    # A tail of tied states goes nowhere.
    moving = variances > (1e-9 * np.abs(values).max(axis=1)) ** 2
    return Rays(starts, levels, moments / np.where(moving, variances, np.inf)[:, None])


def above_floors(
    directions: Floats, levels: Floats, rays: Rays, floored: Bools, seen: Floats
) -> Floats:
    """Lower each level by the part of it that a variable would have to be negative to give.

    No level falls below `seen`, which the record itself has reached, nor below the point at which
    its ray met the floor, so longer return periods still give higher levels.
    """
    points = rays.at(levels)
    under = floored & (points < 0) & (directions < 0)
    lost = (directions * points * under).sum(axis=1)
    met = np.divide(rays.starts, -rays.steps, out=np.full(under.shape, np.inf), where=under)
    lowered = np.maximum(levels - lost, np.maximum(seen, rays.levels + met.min(axis=1)))
    return np.minimum(levels, lowered)


def within_discs(
    directions: Floats,
    levels: Floats,
    rays: Rays,
    radii: dict[tuple[int, int], float],
    seen: Floats,
) -> Floats:
    """Lower each level by the part that takes a size, held as two components, past its radius."""
    points, lowered = rays.at(levels), levels
    for pair, radius in radii.items():
        beyond = 1 - radius / np.maximum(np.hypot(*points[:, pair].T), radius)
        lowered = lowered - beyond * np.maximum((directions * points)[:, pair].sum(axis=1), 0)
    return np.minimum(levels, np.maximum(lowered, seen))


def rounded_top(top: Floats, step: Floats, slope: float, scatter: Floats) -> Floats:
    """Return points of the cap that a contour has at a variable's largest value.

    If the other variables scatter by s about the ray, and the tail falls by a factor of e in a
    `slope`, the exact contour there drops by slope · (d / s)² / 2 at a distance d from the ray.
    Extrapolating each direction alone loses this, as the same few storms lead them all.
    """
    variances, vectors = np.linalg.eigh(scatter)
    # The variable itself does not scatter about its own ray: that is the least of them.
    across = (vectors * np.sqrt(np.maximum(variances, 0)))[:, 1:].T
    sides = len(across)
    ring = np.array([[1.0], [-1.0]]) if sides == 1 else spread_directions(sides, 24 * (sides - 1))
    # Opposite points make the cap the same whichever sign each eigenvector came with.
    ring = np.vstack([ring, -ring]) @ across
    angles = np.linspace(0, np.pi / 2, 25 if sides == 1 else 10)[1:, None, None]
    drops, reaches = _CAP_DEPTH * (1 - np.cos(angles)), np.sqrt(_CAP_DEPTH) * np.sin(angles)
    points = top - drops * slope * step + reaches * ring
    return np.vstack([top, points.reshape(-1, len(top))])
