"""C(u) of a model to a fraction of a per cent in any dimension, a few directions at a time.

A table of rays serves every direction at once, and above five variables it is too thin for that.
Here each direction gets its own parallel lines, through the place in normal space where its
half-space is most likely; the mass beyond the plane on each line is a normal tail.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats, blocks, row_dots, unit
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.geometry.cells.projection import onto_planes
from voronoicontour.geometry.directions import even_directions
from voronoicontour.models.base import Model

Transform = Callable[[Floats], Floats]
# Up to this many variables the rays are as accurate as lines, and quicker.
_RAYS_SUFFICE = 5
_LINES = (128, 512, 2048)
# The margin may be this share of the width, which leaves room for facets within 0.5 %.
_TARGET_ERROR = 1.2e-3
# The lines are spread wider than the normal, since a curved plane puts its mass further out.
_SPREAD = 1.2


class LineSampling:
    """The estimator behind slices and projections above 3-D; add its errors for safety."""

    name = "quadrature"
    noisy = False

    def __init__(self, model: Model, rays: Quadrature | None = None) -> None:
        self._rays = rays or Quadrature(model)
        self.outline, self.typical = self._rays.outline, self._rays.typical
        self.exceedance = self._rays.exceedance

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        count, dimension = directions.shape
        if dimension <= _RAYS_SUFFICE:
            return self._from_rays(directions, probability)
        parts, beta = self._rays.parts, max(1.0, -float(special.ndtri(probability)))
        peaks = [_sphere_maxima(transform, directions, beta) for _, transform in parts]
        axes, rivals = (np.stack(each, axis=1) for each in zip(*peaks, strict=True))
        widths = np.ptp(directions @ self.outline(probability).T, axis=1)
        offsets, errors, hazards = np.empty((3, count))
        points, rows = np.empty(directions.shape), np.arange(count)
        for size in _LINES:
            for block in blocks(len(rows), size * len(parts), 1 << 14):
                at = rows[block]
                found = self._on_lines(directions[at], axes[at], size, probability, widths[at])
                offsets[at], errors[at], hazards[at], points[at] = found
            rivalled = (rivals > offsets[:, None]).any(axis=1)
            rows = np.flatnonzero((errors > _TARGET_ERROR * widths) & ~rivalled)
        # A half-space with two likely places is beyond one bundle of lines; rays see them all.
        unreliable: Bools = rivalled | ~(errors < 4 * _TARGET_ERROR * widths)
        errors = np.maximum(errors, 1e-9 * widths)
        relative = errors * hazards
        if unreliable.any():
            rays = self._from_rays(directions[unreliable], probability)
            offsets[unreliable], errors[unreliable] = rays.offsets, rays.errors
            relative[unreliable], points[unreliable] = rays.relative_errors, rays.points
        return Estimate(offsets, errors, relative, points)

    def _from_rays(self, directions: Floats, probability: float) -> Estimate:
        # Their bound is twice the step between the last two tables.
        found = self._rays.percentiles(directions, probability)
        return Estimate(found.offsets, found.errors / 2, found.relative_errors / 2, found.points)

    def _on_lines(
        self, directions: Floats, axes: Floats, size: int, probability: float, widths: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Return C(u), its error, -d(log P)/dc and the design points.

        Arrays run over (direction, part, line). Secants find each line's crossing and the level
        together.
        """
        parts, beta = self._rays.parts, -float(special.ndtri(probability))
        cloud = _normal_points(directions.shape[1], size)
        feet = cloud - (axes @ cloud.T)[..., None] * axes[:, :, None]
        weights = np.exp((feet**2).sum(axis=3) * (_SPREAD**-2 - 1) / 2)
        weights *= np.array([[w] for w, _ in parts]) / weights.sum(axis=2, keepdims=True)

        def at(along: Floats) -> tuple[Floats, Floats]:
            z = feet + along[..., None] * axes[:, :, None]
            x = np.stack([_apply(f, z[:, k]) for k, (_, f) in enumerate(parts)], axis=1)
            return x, (x @ directions[:, None, :, None])[..., 0]

        along = np.full(weights.shape, beta)
        states, heights = at(along)
        slopes = (at(along + 0.2)[1] - heights) / 0.2
        level = np.median(heights, axis=2).max(axis=1)
        for turn in range(8):
            least = 0.02 * np.abs(slopes).mean(axis=2, keepdims=True)
            slopes = np.maximum(slopes, least + 1e-14 * widths[:, None, None])
            before = level
            for _ in range(2 if turn else 6):
                roots = np.clip(along + (level[:, None, None] - heights) / slopes, -30, 30)
                masses = weights * special.ndtr(-roots)
                densities = weights * np.exp(-(roots**2) / 2) / (np.sqrt(2 * np.pi) * slopes)
                total = masses.sum(axis=(1, 2))
                hazards = densities.sum(axis=(1, 2)) / total
                step = np.clip(np.log(total / probability) / hazards, -widths / 8, widths / 8)
                level = level + step
            moved = np.abs(level - before) + np.abs(step)
            if turn == 7 or (turn > 1 and (moved < _TARGET_ERROR / 8 * widths).all()):
                break
            # No mass lies far beyond the contour, where a model may not even be finite.
            steps = np.clip(np.clip(roots, along - 1, along + 1), -6, beta + 3) - along
            states, new = at(along := along + steps)
            secant = np.abs(steps) > 1e-6
            slopes = np.where(secant, (new - heights) / np.where(secant, steps, 1), slopes)
            heights = new
        # Opposite lines are one draw. Even lines err less than random ones, so two standard
        # errors of random ones serve as a bound.
        mean = masses.sum(axis=2, keepdims=True) / weights.sum(axis=2, keepdims=True)
        pairs = np.add(*np.split(masses - weights * mean, 2, axis=2))
        errors = 2 * np.sqrt((pairs**2).sum(axis=(1, 2))) / (total * hazards) + moved
        points = np.einsum("dpl,dpli->di", densities, states) / (total * hazards)[:, None]
        # Remove what the last secant left between each design point and its plane.
        apart = points - states.mean(axis=(1, 2))
        variances = states.var(axis=(1, 2)) + apart**2 + 1e-24 * points**2
        return level, errors, hazards, onto_planes(points, directions, level, variances)


def _apply(transform: Transform, z: Floats) -> Floats:
    return transform(z.reshape(-1, z.shape[-1])).reshape(z.shape)


@lru_cache(maxsize=8)
def _normal_points(dimension: int, size: int) -> Floats:
    """Return even normal points, then their opposites, with exactly the right covariance."""
    from scipy.stats import qmc

    half = special.ndtri(qmc.Sobol(dimension, seed=0).random(size // 2) + 2.0**-31)
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return _SPREAD * np.vstack([half, -half])


def _sphere_maxima(transform: Transform, directions: Floats, beta: float) -> tuple[Floats, Floats]:
    """Return where on the sphere u·x is highest, and the level that any second peak reaches.

    The second is sought one unit further out, where its mass would be a per cent or so.
    """
    sphere = even_directions(directions.shape[1], 1000)
    heights = directions @ transform(beta * sphere).T
    best = _ascend(transform, directions, sphere[heights.argmax(axis=1)], beta)[0]
    apart = np.where(best @ sphere.T < 0.3, heights, -np.inf)
    other, level = _ascend(transform, directions, sphere[apart.argmax(axis=1)], beta + 1)
    return best, np.where(row_dots(best, other) < 0.6, level, -np.inf)


def _ascend(
    transform: Transform, directions: Floats, axes: Floats, radius: float
) -> tuple[Floats, Floats]:
    """Climb u·x on a sphere, by turning towards its slope and halving a turn that loses."""
    count, dimension = axes.shape
    probes = 1e-4 * np.vstack([np.zeros(dimension), np.eye(dimension)])
    best, slopes, levels, shares = axes, axes, np.full(count, -np.inf), np.ones((count, 1))
    for _ in range(8):
        states = _apply(transform, radius * axes[:, None] + probes)
        found = np.einsum("dpi,di->dp", states, directions)
        better = (found[:, 0] >= levels)[:, None]
        rises = found[:, 1:] - found[:, :1]
        rises = np.where(rises.any(axis=1, keepdims=True), rises, axes)
        rises = unit(rises / np.abs(rises).max(axis=1, keepdims=True))
        best, slopes = np.where(better, axes, best), np.where(better, rises, slopes)
        levels, shares = np.maximum(levels, found[:, 0]), np.where(better, shares, shares / 2)
        axes = unit(best + shares * (slopes - (1 - 1e-9) * best))
    return best, levels
