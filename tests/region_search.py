"""A brute-force search for probable convex regions outside a contour, sharing no product code.

An ellipsoid is inflated about a point until it meets the contour, and is cut off there by its
tangent plane, again and again. Random steps in the point and the ellipsoid climb to the best.
"""

import numpy as np
import oracles
import trimesh
from scipy import special, stats


def normal_sample(dimension, power, seed=0, spread=2.0):
    """Return widely spread normal scores, and weights that sum to a probability."""
    uniform = stats.qmc.Sobol(dimension, seed=seed).random_base2(power)
    z = spread * special.ndtri(uniform.clip(1e-12, 1 - 1e-12))
    ratios = spread**dimension * np.exp(-(z**2).sum(axis=1) / 2 * (1 - spread**-2))
    return z, ratios / len(z)


def nearest_to_origin(simplices):
    if simplices.shape[1] == 3:
        return trimesh.triangles.closest_point(simplices, np.zeros((len(simplices), 3)))
    start, step = simplices[:, 0], simplices[:, 1] - simplices[:, 0]
    share = (-(start * step).sum(axis=1) / (step**2).sum(axis=1)).clip(0, 1)
    return start + share[:, None] * step


def inflate(simplices, centre, matrix):
    """Return the region ``normals @ x >= offsets`` that an ellipsoid grows into."""
    moved = (simplices - centre) @ matrix.T
    nearest, planes = nearest_to_origin(moved), []
    while len(moved):
        row = (nearest**2).sum(axis=1).argmin()
        normal = -nearest[row] / np.linalg.norm(nearest[row])
        heights = (moved @ normal).max(axis=1)
        planes.append([*normal, heights[row]])
        left = heights > heights[row] + 1e-12
        moved, nearest = moved[left], nearest[left]
    normals = np.array(planes)[:, :-1] @ matrix
    return normals, np.array(planes)[:, -1] + normals @ centre


def mass(normals, offsets, states, weights):
    for normal, offset in zip(normals, offsets, strict=True):
        inside = states @ normal >= offset
        states, weights = states[inside], weights[inside]
    return weights.sum()


def best_region(simplices, states, weights, is_outside, starts=40, steps=150, climbs=2, seed=0):
    """Return the planes of the heaviest region found; `states` are those outside the contour."""
    rng, size = np.random.default_rng(seed), states.shape[1]
    scale = np.ptp(simplices.reshape(-1, size), axis=0)

    def trial(centre, matrix):
        planes = inflate(simplices, centre, matrix)
        return mass(*planes, states, weights), centre, matrix, planes

    centres = states[rng.choice(len(states), starts, p=weights / weights.sum())]
    tried = sorted((trial(c, np.diag(1 / scale)) for c in centres), key=lambda t: -t[0])
    results = []
    for best in tried[:climbs]:
        for step in np.geomspace(0.3, 0.02, steps) * rng.uniform(0.2, 1.5, steps):
            centre = best[1] + 0.3 * step * scale * rng.normal(size=size)
            matrix = (np.eye(size) + step * rng.normal(size=(size, size))) @ best[2]
            if is_outside(centre) and (found := trial(centre, matrix))[0] >= best[0]:
                best = found
        results.append(best)
    return max(results, key=lambda t: t[0])[3]


def mass_by_columns(x, weights, cumulative, normals, offsets):
    """Integrate a 2-D region over nodes `x`, given the distribution function of y at each."""
    slopes = np.where(normals[:, 1] == 0, 1e-300, normals[:, 1])
    limits = (offsets - np.outer(x, normals[:, 0])) / slopes
    low = limits[:, slopes > 0].max(axis=1, initial=-np.inf)
    high = limits[:, slopes < 0].min(axis=1, initial=np.inf)
    return weights @ np.maximum(cumulative(high) - cumulative(low), 0)


def normal_mass(normals, offsets):
    """The probability of a 2-D region under the standard normal distribution."""
    return mass_by_columns(*oracles.normal_nodes(40_001), special.ndtr, normals, offsets)


def sea_state_mass(name, normals, offsets):
    """The probability of a region of (Hs, Tz) under one of the catalogue's models."""
    z, weights = oracles.normal_nodes(20_001)
    hs, mu, sigma = oracles.wave_terms(oracles.SEA_STATES[name], z)

    def cumulative(period):
        return special.ndtr((np.log(np.maximum(period, 1e-300)) - mu) / sigma)

    return mass_by_columns(hs, weights, cumulative, normals, offsets)


def extended_segment(points):
    """Eskeland's region: the edges of an anticlockwise concave segment, extended."""
    normals = np.diff(points, axis=0)[:, ::-1] * [1, -1]
    return normals, (normals * points[1:]).sum(axis=1)
