"""Reference computations that share no code with the product."""

from itertools import combinations

import numpy as np
from scipy import special

# Weibull scale, shape, location; a1, a2, a3; b1, b2, b3, typed apart from the catalogue files.
SEA_STATES = {
    "vanem-2012": (2.776, 1.471, 0.8888, 0.1, 1.489, 0.1901, 0.04, 0.1748, -0.2243),
    "west-shetland-total": (2.259, 1.285, 0.701, 1.069, 0.898, 0.243, 0.025, 0.263, -0.148),
    "west-shetland-wind": (2.139, 1.176, 0.318, 0.005, 1.694, 0.186, 0.05, 0.191, -1.074),
    "west-shetland-swell": (2.527, 1.46, 0.337, 1.069, 0.898, 0.243, 0.025, 0.263, -0.148),
    "west-africa-swell": (0.709, 1.688, 0.297, 0.1, 2.146, 0.193, 0.035, 0.957, -1.053),
    "nw-australia-total": (0.606, 0.892, 0.452, 0.75, 1.15, 0.153, 0.061, 0.882, -1.023),
    "nw-australia-wind": (0.605, 0.867, 0.322, 0, 1.798, 0.134, 0.042, 0.224, -0.5),
    "nw-australia-swell": (0.45, 1.58, 0.132, 0.01, 2.543, 0.032, 0.137, 0, 0),
}
WORLDWIDE = (1.798, 1.214, 0.856, -1.01, 2.847, 0.075, 0.161, 0.146, -0.683)


def normal_nodes(count, limit=8.5):
    """The trapezoid rule for a standard normal."""
    z = np.linspace(-limit, limit, count)
    weights = np.exp(-z * z / 2)
    return z, weights / weights.sum()


def wave_terms(parameters, z):
    scale, shape, location, a1, a2, a3, b1, b2, b3 = parameters
    hs = location + scale * (-np.log(special.ndtr(-z)) + 0.0) ** (1 / shape)
    hs = np.where(
        z < -3, location + scale * (-np.log1p(-special.ndtr(np.minimum(z, 0)))) ** (1 / shape), hs
    )
    return hs, a1 + a2 * hs**a3, b1 + b2 * np.exp(b3 * hs)


def lognormal_beyond(factor, rest, mu, sigma):
    """P(factor * T > rest) for a lognormal T."""
    score = (np.log(np.maximum(rest / factor, 1e-300)) - mu) / sigma
    return special.ndtr(-score if factor > 0 else score)


def weibull_beyond(factor, rest, scale, shape):
    """P(factor * U > rest) for a Weibull U."""
    with np.errstate(over="ignore"):
        hazard = (np.maximum(rest / factor, 0) / scale) ** shape
    return np.exp(-hazard) if factor > 0 else -np.expm1(-hazard)


def height_beyond(parameters, factor, offset):
    return weibull_beyond(factor, offset - factor * parameters[2], *parameters[:2])


def sea_state_exceedance(parameters, directions, offsets, nodes=40_001):
    """P(u·(Hs, Tz) > c): the period's tail in closed form, summed over Hs."""
    z, weights = normal_nodes(nodes)
    hs, mu, sigma = wave_terms(parameters, z)
    return np.array([
        height_beyond(parameters, a, c) if abs(b) < 1e-13
        else weights @ lognormal_beyond(b, c - a * hs, mu, sigma)
        for (a, b), c in zip(directions, offsets, strict=True)
    ])  # fmt: skip


def worldwide_exceedance(directions, offsets, nodes=(1501, 161)):
    """P(u·(Hs, Tz, U10) > c): the weightier of Tz and U10 in closed form, summed over the rest."""
    (z1, w1), (z2, w2) = normal_nodes(nodes[0], 7.5), normal_nodes(nodes[1], 7.5)
    hs, mu, sigma = (term[:, None] for term in wave_terms(WORLDWIDE, z1))
    scale, shape = 4.6 + 2.05 * hs, 2.58 + 0.12 * hs**1.6
    period, wind = np.exp(mu + sigma * z2), scale * (-special.log_ndtr(-z2)) ** (1 / shape)
    found = []
    for (a, b, d), c in zip(directions, offsets, strict=True):
        if abs(b) + abs(d) < 1e-12:
            found.append(height_beyond(WORLDWIDE, a, c))
        elif abs(b) > abs(d):
            found.append(w1 @ lognormal_beyond(b, c - a * hs - d * wind, mu, sigma) @ w2)
        else:
            found.append(w1 @ weibull_beyond(d, c - a * hs - b * period, scale, shape) @ w2)
    return np.array(found)


def extended_model_text(dimension):
    """A made-up model: `worldwide-3d` and then normal variables whose spread grows with Hs."""
    text = ""
    for k in range(dimension - 3):
        text += f"""
[[variables]]
name = "X{k}"
distribution = "normal"
mean = "{0.3 / (k + 1)} * Hs + {0.05 * (-1) ** k} * U10"
sd = "0.5 + {0.1 / (k + 1)} * Hs"
"""
    return text


def extended_exceedance(directions, offsets, nodes=(241, 81, 81)):
    """P(u·X > c) for `extended_model_text`: the normal variables together in closed form."""
    (z1, w1), (z2, w2), (z3, w3) = (normal_nodes(count, 6.5) for count in nodes)
    hs, mu, sigma = (term[:, None, None] for term in wave_terms(WORLDWIDE, z1))
    period = np.exp(mu + sigma * z2[:, None])
    wind = (4.6 + 2.05 * hs) * (-special.log_ndtr(-z3)) ** (1 / (2.58 + 0.12 * hs**1.6))
    found = []
    for u, c in zip(directions, offsets, strict=True):
        mean, variance = u[0] * hs + u[1] * period + u[2] * wind, 1e-30
        for k, factor in enumerate(u[3:]):
            mean = mean + factor * (0.3 / (k + 1) * hs + 0.05 * (-1) ** k * wind)
            variance = variance + (factor * (0.5 + 0.1 / (k + 1) * hs)) ** 2
        found.append(w1 @ (special.ndtr((mean - c) / np.sqrt(variance)) @ w3) @ w2)
    return np.array(found)


def mixture_exceedance(weights, means, covariances, directions, offsets):
    return sum(
        weight
        * special.ndtr(
            (directions @ mean - offsets)
            / np.sqrt(np.einsum("ij,jk,ik->i", directions, covariance, directions))
        )
        for weight, mean, covariance in zip(weights, means, covariances, strict=True)
    )


THREE_MODES = (
    [0.8, 0.1, 0.1],
    np.array([[0, 0], [0.5, 1], [-0.5, 1]]),
    np.array([0.16, 0.04, 0.04])[:, None, None] * np.eye(2),
)


def invert(exceedance, directions, probability, low, high, steps=40):
    """Bisect for the offsets that are exceeded with a probability."""
    for _ in range(steps):
        middle = (low + high) / 2
        over = exceedance(directions, middle) > probability
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return (low + high) / 2


def brute_force_vertices(directions, offsets):
    """Every point where n planes meet that satisfies all the others."""
    found = []
    for rows in map(list, combinations(range(len(offsets)), directions.shape[1])):
        if abs(np.linalg.det(directions[rows])) > 1e-9:
            point = np.linalg.solve(directions[rows], offsets[rows])
            feasible = (directions @ point <= offsets + 1e-9).all()
            if feasible and not any(np.allclose(point, other, atol=1e-8) for other in found):
                found.append(point)
    return np.array(found)


def random_directions(count, dimension, seed=0):
    vectors = np.random.default_rng(seed).normal(size=(count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def circle(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


def shoelace(ring):
    x, y = np.transpose(ring)
    return (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
