"""C(u), exceedance probabilities and their sampling error, all from a record's one distribution."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from voronoicontour.arrays import Floats, Ints
from voronoicontour.climate.extension import Distribution, extend, return_value
from voronoicontour.climate.margins import limits_of, moves_at
from voronoicontour.climate.resampling import USUAL, Bootstrap, interval
from voronoicontour.climate.sample import Sample
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.near_states import NearStates, weighted_level
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.directions import axis_directions, spread_directions
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.records.directions import from_polar, to_polar
from voronoicontour.records.record import Record


class ExtendedRecord:
    """The estimator of a record's extended distribution, in a contour's variables and space."""

    name = "states"
    noisy = True

    def __init__(
        self, sample: Sample, distribution: Distribution | None = None, record: Record | None = None
    ) -> None:
        # All the rows, where they are at hand; the sample holds them thinned.
        self.record = record
        self.sample, self.distribution = sample, distribution or extend(sample)
        self.states = self.distribution.values[:, sample.axes]
        self.logged = tuple(i for i, axis in enumerate(sample.axes) if axis in sample.logged)
        self.points, self.weights = to_logs(self.states, self.logged), self.distribution.weights
        self._near: dict[float, NearStates] = {}
        # The standard error of the log probability of the variables' own return values.
        self._errors: dict[float, float] = {}

    def of_columns(self, axes: list[int]) -> ExtendedRecord:
        """Return the same distribution in some of the variables."""
        return ExtendedRecord(self.sample.of_columns(axes), self.distribution)

    @cached_property
    def frame(self) -> Whitening:
        """Coordinates in which the outer states are round, whatever the columns' order."""
        frame = whitening(self.outline(0.0))
        order = np.argsort(np.argsort(self.sample.order)[list(self.sample.axes)])
        return Whitening(frame.centre, frame.matrix[order])

    def outline(self, probability: float) -> Floats:
        """Return the record's own thinned states, in which the outermost are many."""
        axes = self.sample.axes
        floors = np.where(np.isin(axes, self.sample.logged), self.sample.margins[axes, 0], -np.inf)
        return to_logs(np.maximum(self.sample.values[:, axes], floors), self.logged)

    def typical(self) -> Floats:
        ranks = np.cumsum(self.sample.weights)
        return self.outline(0.0)[np.searchsorted(ranks, np.linspace(0, ranks[-1], 2001)[:-1])]

    def level(self, values: Floats, probability: float) -> float:
        """Return the level that a function, given at each of `states`, exceeds."""
        return weighted_level(values, self.weights, probability)

    def probability(self, values: Floats, level: float) -> tuple[float, float]:
        """Return how probably a function exceeds a level, and a bound on the numerical error."""
        beyond = values > level
        above = self.weights[beyond]
        total, error = float(above.sum()), 2 * float(np.sqrt(above @ above))
        if beyond.all() or not beyond.any():
            return total, 0.0
        # As in `level`, the logarithm of the rank runs straight between the states on either side.
        below = np.where(beyond, -np.inf, values).argmax()
        rows = [below, np.where(beyond, values, np.inf).argmin()]
        if values[below] == level and np.count_nonzero(values == level) > 1:
            return total, error
        ranks = np.log(total + self.weights[rows] * [0.5, -0.5])
        return float(np.exp(np.interp(level, values[rows], ranks))), error

    def box(self, probability: float) -> Floats:
        """Return each variable's own least and greatest value, shape (2, n)."""
        return self._near_states(probability).box

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        levels, slopes = (near := self._near_states(probability)).levels(directions)
        if probability not in self._errors:
            axes = np.eye(self.points.shape[1])
            errors = np.ptp(np.quantile(self.resample(axes, probability), [0.16, 0.84], 0), 0) / 2
            own = np.maximum(near.levels(axes)[1], errors / 10 + 1e-300)
            self._errors[probability] = float(np.mean(errors / own)) + 1e-3
        relative = self._errors[probability]
        # Only slices above 3-D need to know where each plane touches.
        points = near.design_points(directions) if directions.shape[1] > 3 else None
        return Estimate(levels, relative * slopes, np.full(len(levels), relative), points)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        levels, slopes = self._near_states(probability).levels(directions)
        # A state that lies on a plane is not beyond it, however the product rounds.
        rounding = 1e-10 * np.abs(directions) @ np.abs(self.box(probability)).max(axis=0)
        steps = (levels - offsets - rounding) / np.maximum(slopes, rounding)
        found = probability * np.exp(np.minimum(steps, 1))
        for row in np.flatnonzero((np.abs(steps) > 0.25) | (slopes < rounding)):
            beyond = self.points @ directions[row] > offsets[row] + rounding[row]
            # A count and C(u) must agree on the side of p, even where states crowd on an edge.
            found[row] = (min if steps[row] <= 0 else max)(self.weights @ beyond, probability)
        return found

    def size_points(self, probability: float) -> Floats:
        """Return for each pair of components the state at its size's own return value.

        Waves from the side count in part towards a half-plane, so every plane stops short of that
        value. The state is put on the bearing whose plane is furthest out.
        """
        axes, compass, points = self.sample.axes, spread_directions(2, 120), [self.points[:0]]
        for pair in (p for p in self.sample.pairs if set(p) <= set(axes)):
            columns, near = [axes.index(each) for each in pair], self._near_states(probability)
            directions = compass @ np.eye(len(axes))[columns]
            best = int(near.levels(directions)[0].argmax())
            points.append(near.design_points(directions[[best]]))
            size = return_value(self.sample, pair[0], probability)
            points[-1][0, columns] = size * compass[best]
        return np.vstack(points)

    def limits(
        self, tops: Floats, probability: float, level: float, bootstrap: Bootstrap = USUAL
    ) -> Floats:
        """Return the limits of the variables' return values, shape (2, n), in their own units.

        A variable has those of its own margin. Only a component needs the joint resamples.
        """
        sample, found = self.sample, np.empty((2, len(tops)))
        for axis, column in enumerate(sample.axes):
            if any(column in pair for pair in sample.pairs):
                moves = self.resample(np.eye(len(tops))[[axis]], probability, bootstrap)
                found[:, axis] = tops[axis] + np.ravel(interval(moves, level))
            else:
                found[:, [axis]] = limits_of(sample.fits[column], tops[[axis]], level, bootstrap)
        return found

    def resample(
        self, directions: Floats, probability: float, bootstrap: Bootstrap = USUAL
    ) -> Floats:
        """Return how far C(u) moves in each block resample, shape (resamples, M).

        The states on each plane move with their refitted margins. A plane that faces several
        variables also moves with the blocks that its states come from, less what those margins
        already account for.
        """
        near, own = self._near_states(probability), axis_directions(self.points.shape[1])
        draws = self.draws if bootstrap == USUAL else bootstrap.draws(self.sample.blocks)[1]
        every, asked = np.vstack([directions, own]), slice(len(directions))
        moves, logs = np.empty((2, bootstrap.count, len(every)))
        for index, direction in enumerate(every):
            _, rows, weights = (each[0] for each in near.largest(direction[None]))
            rows, ranks = near.rows[rows], weights.cumsum() / probability
            shares = np.bincount(self.distribution.blocks[rows], weights, draws.shape[1])
            logs[:, index] = np.log(np.maximum(draws @ shares / weights.sum(), 0.1))
            # On a variable's own plane one state is enough, and is at its exact return value.
            wanted = np.geomspace(0.8, 1.25, 24) if np.count_nonzero(direction) > 1 else [1.0]
            on_plane = rows[np.searchsorted(ranks[:-1], wanted)]
            moves[:, index] = self.state_moves(on_plane, bootstrap).mean(axis=1) @ direction
        slopes, axial = near.levels(every)[1], slice(len(directions), None)
        parts = np.maximum(np.hstack([directions, -directions]), 0) * (slopes[axial] + 1e-300)
        explained = logs[:, axial] @ (parts / parts.sum(axis=1, keepdims=True)).T
        return moves[:, asked] + slopes[asked] * (logs[:, asked] - explained)

    def exceedance_interval(
        self, directions: Floats, offsets: Floats, level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Return the probabilities at which each plane meets the ends of the interval of C(u)."""
        grid = np.geomspace(0.2, 1e-3 / self.sample.total, 12)
        levels = np.array([self._near_states(p).levels(directions)[0] for p in grid])
        moves = np.array([interval(self.resample(directions, p), level) for p in grid])
        low, high = np.empty((2, len(offsets)))
        for row, ends in enumerate(np.maximum.accumulate(levels[:, None] + moves).T):
            found = [np.interp(offsets[row], end, np.log(grid), 0, -np.inf) for end in ends]
            low[row], high[row] = np.exp(found)
        return np.minimum(low, grid[0]), np.maximum(high, grid[-1])

    def state_moves(self, rows: Ints, bootstrap: Bootstrap = USUAL) -> Floats:
        """Return how far some states move with each resample's margins, shape (count, rows, n)."""
        sample = self.sample
        polar = to_polar(self.distribution.values[rows], sample.pairs)
        moved = np.tile(polar, (bootstrap.count, 1, 1))
        for column, fit in sample.fits.items():
            moved[..., column] += moves_at(fit, polar[:, column], bootstrap)
            if (least := sample.margins[column, 0]) >= 0:
                np.maximum(moved[..., column], least / 10, out=moved[..., column])
        states = from_polar(moved.reshape(-1, polar.shape[1]), sample.pairs)[:, sample.axes]
        return to_logs(states, self.logged).reshape(*moved.shape[:2], -1) - self.points[rows]

    @cached_property
    def draws(self) -> Floats:
        """How often each block is drawn in each of the usual resamples."""
        return USUAL.draws(self.sample.blocks)[1]

    def _near_states(self, probability: float) -> NearStates:
        if probability not in self._near:
            self._near = dict(list(self._near.items())[-15:])
            self._near[probability] = NearStates(
                self.points, self.distribution, self.frame, probability
            )
        return self._near[probability]
