"""A model as weighted states, which crowd where a response is exceeded.

Sobol points in normal space come first from one wide normal distribution, and then also from
several that are fitted to the states which contribute. Each is weighted by the whole mixture.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints
from voronoicontour.design.responses.function import BoundResponse
from voronoicontour.design.responses.integral import Integral
from voronoicontour.errors import warn
from voronoicontour.estimators.model.rays import chi_radius
from voronoicontour.models.base import Model, physical, smooth_parts

_CLUSTERS, _REPLICATES = 8, 4
# Powers of two: the points of the wide distribution, and of each fitted one in turn.
_WIDE, _FITTED = 15, (12, 14, 16)
# The standard error of the probability that is sought, and that is warned of.
_TOLERANCE, _UNSETTLED = 1.5e-3, 0.02
_RAREST = 1e-15


@dataclass(frozen=True, eq=False)
class _Normal:
    """The distribution of mean + factor · z, from which 2^power points are drawn."""

    mean: Floats
    factor: Floats
    power: int

    def points_density(self, z: Floats) -> Floats:
        """Return the points in a unit of volume, without the normal density's constant."""
        white = (z - self.mean) @ np.linalg.inv(self.factor).T
        peak = 2.0**self.power / abs(np.linalg.det(self.factor))
        return peak * np.exp(-np.einsum("ij,ij->i", white, white) / 2)


def over_model(
    model: Model,
    response: BoundResponse,
    *,
    probability: float | None = None,
    level: float = 0.0,
    rho: Floats | None = None,
    rough: bool = False,
) -> tuple[Integral, float]:
    """Return states that resolve the probability, or else the level, and their relative error.

    With `rho` the normal scores are AR(1) processes, and storms are counted. `rough` states serve
    only to show where the exceedances come from.
    """
    dimension, scale = len(model.names), probability or 1e-5
    while True:
        reach = float(chi_radius(1e-4 * scale, dimension))
        factor = np.eye(dimension) * max(reach / np.sqrt(dimension + 5), 1.2)
        wide = _Normal(np.zeros(dimension), factor, _WIDE + (dimension > 2))
        integral, z, groups = _draw(model, response, [wide], reach, rho)
        if probability or (found := integral.probability(level)) > scale / 3 or scale <= _RAREST:
            break
        scale = max(found / 3, 1e-4 * scale, _RAREST)
    for power in _FITTED[: 1 if rough else None]:
        level = integral.level(probability) if probability else level
        if not (parts := integral.contributions(level)).any():
            # A narrow peak may lie between the points, so look beside the highest.
            parts[np.argsort(-integral.typical)[:_CLUSTERS]] = 1
        normals = [wide, *_fit_normals(z, parts, power)]
        integral, z, groups = _draw(model, response, normals, reach, rho)
        parts = integral.contributions(level)
        if integral.successors is not None:
            parts = parts * (1 - integral.successors.sf(level))
        sums = np.bincount(groups, parts, _REPLICATES)
        error = float(sums.std(ddof=1) * np.sqrt(_REPLICATES) / max(sums.sum(), 1e-300))
        if error < _TOLERANCE * (1 if rho is None else 4):
            break
    if error > _UNSETTLED and not rough:
        warn(
            "unconverged",
            "The long-term integral did not converge: its probability has a standard error of "
            f"{100 * error:.0f} %. The response may have a very narrow peak.",
        )
    return integral, error


def _draw(
    model: Model, response: BoundResponse, normals: list[_Normal], reach: float, rho: Floats | None
) -> tuple[Integral, Floats, Ints]:
    """Return the weighted states, their normal scores, and the replicate that each is in."""
    from scipy.stats import qmc

    count, drawn, replicates = len(model.names), [], []
    for seed, normal in enumerate(normals):
        engine = qmc.Sobol(count * (1 if rho is None else 2), rng=np.random.default_rng(seed))
        points = special.ndtri(engine.random_base2(normal.power) + 2.0**-31)
        points[:, :count] = normal.mean + points[:, :count] @ normal.factor.T
        drawn.append(points)
        replicates.append(np.arange(len(points)) * _REPLICATES // len(points))
    points = np.vstack(drawn)
    kept = np.linalg.norm(points[:, :count], axis=1) < reach
    z, noise, groups = points[kept, :count], points[kept, count:], np.concatenate(replicates)[kept]
    weights = np.exp(-(z**2).sum(axis=1) / 2) / sum(each.points_density(z) for each in normals)
    # The AR(1) process is defined in the scores of the model's own transform.
    parts = smooth_parts(model) if rho is None else [(1.0, partial(physical, model))]
    states = np.vstack([transform(z) for _, transform in parts])
    weights = np.concatenate([share * weights for share, _ in parts]) + 1e-300
    successors = None
    if rho is not None:
        successors = response.at(physical(model, rho * z + np.sqrt(1 - rho**2) * noise))
    integral = Integral(states, weights, response.at(states), successors=successors)
    return integral, np.tile(z, (len(parts), 1)), np.tile(groups, len(parts))


def draw_by_share(shares: Floats, count: int) -> Ints:
    """Return rows drawn evenly in proportion to their shares."""
    total = shares.cumsum()
    return np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])


def _fit_normals(z: Floats, shares: Floats, power: int) -> list[_Normal]:
    """Cover the points that contribute, by halving their widest cluster again and again."""
    clusters = [z[draw_by_share(shares, 4000)]]
    for _ in range(_CLUSTERS - 1):
        scatter = [len(each) * each.var(axis=0).sum() for each in clusters]
        if max(scatter) < 1e-12:
            break
        widest = clusters.pop(int(np.argmax(scatter)))
        apart = widest - widest.mean(axis=0)
        side = apart @ np.linalg.eigh(apart.T @ apart)[1][:, -1] > 0
        clusters += [widest[side], widest[~side]]
    # Wider than the clusters, so that no point at their edges weighs much.
    floor = 0.02 * np.eye(z.shape[1])
    return [
        _Normal(each.mean(axis=0), np.linalg.cholesky(2 * np.cov(each.T, ddof=0) + floor), power)
        for each in clusters
    ]
