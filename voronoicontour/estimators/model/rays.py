"""A model tabulated along rays from the origin of normal space.

The radius of a standard normal is independent of its direction, so the probability of any set is
the average over rays of the chi probability of the stretches that lie in it. The table is
transformed once; after that, a half-space costs only the search for its crossings.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats, Ints, blocks
from voronoicontour.geometry.directions import quasi_random, sphere_rule
from voronoicontour.models.base import Part

# Maps rays, and the chi tail at a radius on each, to the mass that counts beyond that radius.
Counted = Callable[[Ints, Floats], Floats]


def chi_tail(radius: Floats | float, dimension: int) -> Floats:
    """Return the probability that a standard normal lies beyond a radius."""
    return special.chdtrc(dimension, np.square(radius))


def chi_radius(probability: Floats | float, dimension: int) -> Floats:
    """Return the radius that a standard normal exceeds with a probability."""
    return np.sqrt(special.chdtri(dimension, probability))


@lru_cache(maxsize=8)
def _tail_table(dimension: int) -> tuple[Floats, Floats]:
    """Return the chi tail at steps of 1/1024, and its fall over each: the exact call is slow."""
    tails = chi_tail(np.arange(14 * 1024) / 1024, dimension)
    return tails, -np.diff(tails)


@dataclass(frozen=True, eq=False)
class HalfspaceIntegrals:
    """For M half-spaces: P(u·X > c), the density of u·X at c, and E[X | u·X = c] times it."""

    probability: Floats
    density: Floats
    moment: Floats


class RayTable:
    """The values of a model's maps at every `step` of radius along every ray of a sphere rule.

    Crossings are sought between shells `stride` steps apart, then narrowed in the full table. With
    a stride of one they are then bisected on the maps themselves, not on a cubic.
    """

    def __init__(
        self, parts: list[Part], dimension: int, rings: int, step: float, stride: int, reach: float
    ) -> None:
        rays, weights = sphere_rule(dimension, rings)
        # Turned differently at each size, so that two tables never share an error by symmetry.
        self.rays = rays @ np.linalg.qr(quasi_random(dimension, dimension, skip=rings))[0]
        self.parts, self.dimension, self.step, self.stride = parts, dimension, step, stride
        self.weights = np.concatenate([weight * weights for weight, _ in parts])
        self.radii = step * np.arange(stride * self._shell_count(reach) + 1)
        outputs = parts[0][1](np.zeros((1, dimension))).shape[1]
        self._values = np.zeros((len(self.weights), len(self.radii), outputs))
        # Shape (shell, output, ray), so that one product projects a shell on many directions.
        self._shells = np.zeros((self._shell_count(reach) + 1, outputs, len(self.weights)))
        # The table is filled from the outside in, as far as any search has gone.
        self._first = len(self.radii)

    @property
    def values(self) -> Floats:
        """The whole table, shape (ray, radius, output)."""
        self._fill(0)
        return self._values

    def shell(self, index: int) -> Floats:
        """Return the values on one search shell, shape (output, ray)."""
        # The cubic of a crossing just outside the shell needs a node or two inside it.
        self._fill(index * self.stride - 2 if self.stride > 1 else 0)
        return self._shells[index]

    def _fill(self, first: int) -> None:
        nodes = slice(max(first, 0), self._first)
        radii = self.radii[nodes]
        if not radii.size:
            return
        tables = self._values.reshape(len(self.parts), len(self.rays), len(self.radii), -1)
        for table, (_, transform) in zip(tables, self.parts, strict=True):
            for block in blocks(len(self.rays), len(radii), 1 << 14):
                z = self.rays[block, None] * radii[:, None]
                values = transform(z.reshape(-1, self.dimension))
                table[block, nodes] = values.reshape(*z.shape[:2], -1)
        shells = np.arange(-(-nodes.start // self.stride), -(-nodes.stop // self.stride))
        self._shells[shells] = self._values[:, shells * self.stride].transpose(1, 2, 0)
        self._first = nodes.start

    def _shell_count(self, reach: float) -> int:
        return int(np.ceil(reach / (self.step * self.stride)))

    def transform(self, rays: Ints, radii: Floats) -> Floats:
        """Return the exact values at a radius on each of some rays."""
        part, ray = np.divmod(rays, len(self.rays))
        z = self.rays[ray] * radii[:, None]
        values = np.empty((len(rays), self._values.shape[2]))
        for index in np.unique(part):
            values[part == index] = self.parts[index][1](z[part == index])
        return values

    def beyond(
        self, directions: Floats, offsets: Floats, reach: float, counted: Counted | None = None
    ) -> HalfspaceIntegrals:
        """Integrate over the half-spaces u·x > c, looking for crossings out to `reach`."""
        count, outputs = directions.shape
        result = HalfspaceIntegrals(np.empty(count), np.empty(count), np.empty((count, outputs)))
        last = min(self._shell_count(reach), len(self._shells) - 1)
        for block in blocks(count, len(self.weights), 1 << 16):
            normals, levels = directions[block], offsets[block]
            size = len(levels)
            plane, ray, shell, entering, central = self._brackets(normals, levels, last)
            radius, slope, points = self._refine(normals, levels, plane, ray, shell, entering)
            tails, falls = _tail_table(self.dimension)
            position = radius * 1024
            node = position.astype(np.intp)
            fall = falls.take(node)
            tail = tails.take(node) - (position - node) * fall
            weight = self.weights.take(ray)
            if counted is not None:
                tail = counted(ray, tail)
            total = np.bincount(plane, np.where(entering, weight, -weight) * tail, size)
            if central is not None:
                whole: Floats = np.ones(len(self.weights))
                whole = whole if counted is None else counted(np.arange(len(whole)), whole)
                total = total + central @ (self.weights * whole)
            density = weight * fall * 1024 / slope
            result.probability[block] = np.maximum(total, 0)
            result.density[block] = np.bincount(plane, density, size)
            for axis in range(outputs):
                result.moment[block, axis] = np.bincount(plane, density * points[:, axis], size)
        return result

    def _brackets(
        self, normals: Floats, levels: Floats, last: int
    ) -> tuple[Ints, Ints, Ints, Bools, Bools | None]:
        """Find each plane, ray and shell with a crossing before the next shell, working inward.

        Also says whether the ray enters the half-space there, and which rays start inside it.
        """
        outer = normals @ self.shell(last) > levels[:, None]
        found, entering = [], []
        central: Bools | None = None
        for shell in range(last - 1, -1, -1):
            inner = normals @ self.shell(shell) > levels[:, None]
            changed = np.flatnonzero(inner != outer)
            found.append(changed)
            entering.append(outer.ravel().take(changed))
            outer = inner
            # A sphere's image encloses the ball's, so a half-space that misses one misses both.
            # That holds for states, but not for a single number computed from them.
            if normals.shape[1] > 1 and not inner.any():
                break
        else:
            central = outer
        shells = np.repeat(last - 1 - np.arange(len(found)), [len(each) for each in found])
        plane, ray = np.divmod(np.concatenate(found), len(self.weights))
        return plane, ray, shells, np.concatenate(entering), central

    def _refine(
        self, normals: Floats, levels: Floats, plane: Ints, ray: Ints, shell: Ints, entering: Bools
    ) -> tuple[Floats, Floats, Floats]:
        """Return each crossing's radius, the slope of u·x along the ray, and the state there."""
        rows = self._values.reshape(-1, self._values.shape[2])
        normal, level = normals.take(plane, axis=0), levels.take(plane)
        ones = np.ones(normal.shape[1])

        def height(states: Floats) -> Floats:
            return (states * normal) @ ones - level

        start = ray * len(self.radii)
        node = start + shell * self.stride
        jump = self.stride // 2
        while jump:
            node += jump * ((height(rows.take(node + jump, axis=0)) > 0) != entering)
            jump //= 2

        # A cubic through four nodes, which shift inward at the ends of a ray.
        first = np.clip(node - 1, start, start + len(self.radii) - 4)
        stencil = [rows.take(first + k, axis=0) for k in range(4)]
        g0, g1, g2, g3 = map(height, stencil)
        d1, d2, d3 = g1 - g0, (g2 - 2 * g1 + g0) / 2, (g3 - g0 + 3 * (g1 - g2)) / 6
        c1, c2 = d1 - d2 + 2 * d3, d2 - 3 * d3
        low = (node - first).astype(float)
        before = g0 + low * (c1 + low * (c2 + low * d3))
        chord = d1 + low * (2 * d2 + 3 * d3 * (low - 1))
        tiny = np.finfo(float).tiny ** 0.5
        # Rounding alone can flatten a stretch; it must still have the crossing's sign.
        sign = np.where(entering, 1.0, -1.0)
        rise = np.maximum(sign * chord, tiny)
        t = low + np.clip(-sign * before / rise, 0, 1)
        for _ in range(2):
            slope = np.maximum(sign * (c1 + t * (2 * c2 + 3 * d3 * t)), 0.2 * rise)
            t = np.clip(t - sign * (g0 + t * (c1 + t * (c2 + t * d3))) / slope, low, low + 1)
        if self.stride == 1:
            t = low.copy()
            for half in 0.5 ** np.arange(1, 15):
                above = height(self.transform(ray, (first - start + t + half) * self.step)) > 0
                t += half * (above != entering)
        # The parabola through the middle nodes is ample for the state.
        s = (t - 1)[:, None]
        curvature = stencil[2] + stencil[0] - 2 * stencil[1]
        points = stencil[1] + s / 2 * (stencil[2] - stencil[0] + s * curvature)
        return (first - start + t) * self.step, slope / self.step, points
