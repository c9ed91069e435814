"""C(u) without sampling noise, from ever finer ray tables until two agree."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, blocks, random_generator
from voronoicontour.errors import ContourError
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.model.rays import RayTable, chi_radius
from voronoicontour.geometry.cells.projection import onto_planes
from voronoicontour.geometry.directions import even_directions, sphere_rule
from voronoicontour.models.base import Model, Part, simulate, smooth_parts

# Aim for the error in the probability beyond each plane, by dimension.
TOLERANCE = {2: 3e-4, 3: 2.5e-3, 4: 1e-2, 5: 1e-2, 6: 3e-2, 7: 0.1, 8: 0.2}
# Each table's rings, radial step, and steps between search shells.
_FINE_2D = [(750, 0.04, 4), (1500, 0.03, 4), (6000, 0.02, 4)]
_TABLES = {
    2: [(36, 0.07, 8), (80, 0.045, 8), (160, 0.03, 8), (400, 0.025, 8), *_FINE_2D],
    3: [(12, 0.2, 4), (20, 0.125, 4), (32, 0.1, 4), (54, 0.07, 4), (96, 0.05, 4), (180, 0.05, 4)],
    4: [(8, 0.2, 4), (12, 0.15, 4), (17, 0.125, 4), (25, 0.1, 4), (40, 0.1, 4)],
    5: [(6, 0.2, 4), (9, 0.2, 4), (12, 0.15, 4), (16, 0.125, 4), (21, 0.125, 4)],
    6: [(5, 0.2, 4), (7, 0.2, 4), (9, 0.2, 4), (12, 0.2, 4)],
    7: [(4, 0.25, 4), (5, 0.25, 4), (7, 0.25, 4)],
    8: [(4, 0.25, 4), (5, 0.25, 4), (6, 0.25, 4)],
}
_ROUGH = {
    2: [(32, 0.05, 1), (100, 0.02, 1), (250, 0.008, 1), (600, 0.004, 1), (1500, 0.002, 1)],
    3: [(12, 0.1, 1), (24, 0.04, 1), (40, 0.02, 1), (64, 0.01, 1), (100, 0.006, 1)],
    4: [(8, 0.1, 1), (12, 0.04, 1), (16, 0.02, 1), (20, 0.01, 1), (26, 0.006, 1)],
    5: [(6, 0.1, 1), (8, 0.05, 1), (10, 0.025, 1), (13, 0.014, 1)],
    6: [(5, 0.12, 1), (6, 0.06, 1), (7, 0.035, 1), (8, 0.02, 1)],
    7: [(4, 0.12, 1), (5, 0.06, 1), (6, 0.03, 1)],
    8: [(4, 0.15, 1), (5, 0.07, 1)],
}
_MAX_TABLE_BYTES = 450e6


class Quadrature:
    """The deterministic estimator; it needs only the model's `to_physical`.

    With `view`, it works on the columns that this function makes of the states: some of the
    variables, or a single response whose only direction is [1]. A `rough` one may have narrow
    resonances and kinks, so every node is searched and crossings are found on the function itself.
    """

    name = "quadrature"
    noisy = False

    def __init__(
        self,
        model: Model,
        *,
        tolerance: float | None = None,
        view: Callable[[Floats], Floats] | None = None,
        rough: bool = False,
    ) -> None:
        self.model, self.dimension = model, len(model.names)
        self._sizes = (_ROUGH if rough else _TABLES)[self.dimension]
        self.tolerance = tolerance or TOLERANCE[self.dimension]
        self.parts: list[Part] = smooth_parts(model)
        if view is not None:

            def viewed(transform: Callable[[Floats], Floats], z: Floats) -> Floats:
                return view(transform(z)).reshape(len(z), -1)

            self.parts = [(w, partial(viewed, transform)) for w, transform in self.parts]
        self._outputs = 1 if rough else self.dimension
        # Tables are kept, so that further directions and return periods reuse them.
        self._tables: dict[int, RayTable] = {}

    def reach(self, probability: float) -> float:
        """Return the radius beyond which all mass is a small part of the tolerance."""
        return float(chi_radius(max(0.1 * self.tolerance * probability, 1e-30), self.dimension))

    def levels(self, probability: float) -> range:
        """Return the tables that fit in memory."""
        ray_bytes = 8 * self._outputs * len(self.parts)
        sizes = [
            ray_bytes * len(sphere_rule(self.dimension, rings)[1]) * self.reach(probability) / step
            for rings, step, _ in self._sizes
        ]
        return range(max(2, sum(size < _MAX_TABLE_BYTES for size in sizes)))

    def _least_level(self, probability: float) -> int:
        """Return the first table whose agreement with the one before is believed."""
        # A plane near the median is met by rays at a glancing angle, and converges erratically.
        if probability > 0.02 and self.dimension <= 3:
            return 5 if self.dimension == 2 else 3
        return 2 if self.dimension <= 5 else 1

    def table(self, level: int, probability: float) -> RayTable:
        reach = self.reach(probability)
        if level not in self._tables or self._tables[level].radii[-1] < reach:
            self._tables.pop(level, None)
            self._tables[level] = RayTable(self.parts, self.dimension, *self._sizes[level], reach)
        return self._tables[level]

    def outline(self, probability: float) -> Floats:
        sphere = even_directions(self.dimension, 60 * self.dimension)
        sphere = max(1.0, -special.ndtri(probability)) * sphere
        return np.vstack([transform(sphere) for _, transform in self.parts])

    def typical(self) -> Floats:
        return simulate(self.model, 1000, random_generator(0))

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        count, outputs = directions.shape
        offsets, spans = self._first_guess(directions, probability)
        errors, relative = np.zeros(count), np.zeros(count)
        points, previous = np.zeros((count, outputs)), np.full(count, np.inf)
        # Offsets closer than this are the same floating-point number, for all practical purposes.
        resolution = 2e-15 * (np.abs(offsets) + spans)
        rows = np.arange(count)
        for level in self.levels(probability):
            table = self.table(level, probability)
            solved, miss, hazard, points[rows] = self._solve(
                table, directions[rows], offsets[rows], spans[rows], probability
            )
            moved = np.abs(solved - offsets[rows])
            miss[moved <= resolution[rows]] = 0
            offsets[rows] = solved
            # Two tables can agree by chance, so the one before them must not be far off either.
            change = np.maximum(miss, previous[rows] / 4) if level > 1 else miss
            previous[rows] = miss
            relative[rows] = np.maximum(2 * change, self.tolerance)
            errors[rows] = np.maximum(relative[rows] / hazard, np.maximum(moved, resolution[rows]))
            if level >= self._least_level(probability):
                rows = rows[2 * change > self.tolerance]
            if not rows.size:
                break
        # The design point lies on its plane by definition; remove what interpolation left.
        variances = np.var(self.table(0, probability).shell(1), axis=1) + 1e-300
        points = onto_planes(points, directions, offsets, variances)
        return Estimate(offsets, errors, relative, points)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        return self.exceedance_with_error(directions, offsets, probability)[0]

    def exceedance_with_error(
        self, directions: Floats, offsets: Floats, probability: float
    ) -> tuple[Floats, Floats]:
        """Return P(u·X > c) and its error, which is small beside the larger of it and p."""
        result, errors = np.full(len(offsets), np.inf), np.zeros(len(offsets))
        rows = np.arange(len(offsets))
        for level in self.levels(probability)[1:]:
            table = self.table(level, probability)
            found = table.beyond(directions[rows], offsets[rows], self.reach(probability))
            allowed = self.tolerance * np.maximum(found.probability, probability)
            errors[rows] = np.maximum(2 * np.abs(found.probability - result[rows]), allowed)
            result[rows] = found.probability
            if level >= self._least_level(probability):
                rows = rows[errors[rows] > allowed]
            if not rows.size:
                break
        return result, errors

    def scale_of(self, directions: Floats, offsets: Floats) -> float:
        """Return a probability just under the largest beyond these planes, to size tables by."""
        scale = 1e-3
        while scale > 1e-14:
            found = self.table(1, scale).beyond(directions, offsets, self.reach(scale)).probability
            if found.max() > 5 * scale:
                break
            scale = max(found.max() / 10, scale / 1000)
        return scale

    def _first_guess(self, directions: Floats, probability: float) -> tuple[Floats, Floats]:
        """Return the reach of the IFORM contour in each direction, and its width."""
        table = self.table(0, probability)
        radius = np.full(len(table.weights), -special.ndtri(probability))
        sphere = table.transform(np.arange(len(radius)), radius)
        cloud = np.vstack([sphere, table.values[:: max(1, len(radius) // 64), 8]])
        guess, spans = np.empty(len(directions)), np.empty(len(directions))
        for block in blocks(len(directions), len(cloud)):
            projected = directions[block] @ cloud.T
            guess[block] = projected[:, : len(sphere)].max(axis=1)
            spans[block] = np.ptp(projected, axis=1)
        return guess, np.where(spans > 0, spans, np.maximum(np.abs(guess), 1e-100))

    def _solve(
        self, table: RayTable, directions: Floats, start: Floats, spans: Floats, probability: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Solve P(u·X > c) = p on one table, by Newton's method on log P inside a bracket.

        Returns c, by what share the start missed p, -d(log P)/dc, and the design points.
        """
        count = len(start)
        offsets, points = start.copy(), np.zeros(directions.shape)
        low, high = np.full(count, -np.inf), np.full(count, np.inf)
        hazards, first_miss, strides = np.full(count, np.inf), np.zeros(count), 1e-4 * spans
        rows = np.arange(count)
        for turn in range(200):
            at = offsets[rows]
            found = table.beyond(directions[rows], at, self.reach(probability))
            miss = np.log(np.maximum(found.probability / probability, 1e-30))
            if turn == 0:
                first_miss = np.abs(miss)
            below = low[rows] = np.where(miss > 0, at, low[rows])
            above = high[rows] = np.where(miss > 0, high[rows], at)
            sloped = (found.density > 0) & (found.probability > 0)
            hazards[rows[sloped]] = found.density[sloped] / found.probability[sloped]
            points[rows[sloped]] = found.moment[sloped] / found.density[sloped, None]

            newton = at + np.clip(miss / hazards[rows], -spans[rows], spans[rows])
            trusted = sloped & (newton >= below) & (newton <= above)
            # What a last Newton step leaves is of second order, and the next table measures it.
            close = trusted & (np.abs(miss) < 0.3 * np.sqrt(self.tolerance))
            bracketed = np.isfinite(above - below)
            pinched = above - below <= 1e-15 * (np.abs(at) + spans[rows])
            fallback = at + np.sign(miss) * strides[rows]
            fallback[bracketed] = (below[bracketed] + above[bracketed]) / 2
            strides[rows] *= 4
            stepped = np.where(close | (trusted & (turn < 6 or turn % 2 == 1)), newton, fallback)
            # At a jump in P the percentile is its upper side.
            offsets[rows] = np.where(pinched, above, stepped)
            rows = rows[~(close | pinched)]
            if not rows.size:
                return offsets, first_miss, hazards, points
        raise ContourError(
            f"No value is exceeded with probability {probability:g} in the direction "
            f"{directions[rows[0]].tolist()}. Check that the model's to_physical is continuous."
        )
