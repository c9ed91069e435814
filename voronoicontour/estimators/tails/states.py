"""C(u) with no joint model, from the tail of u·X over all the states of a record.

Storms are not declustered, so a probability means what it does for a model: a share of the time.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, blocks, random_generator
from voronoicontour.estimators.base import Estimate
from voronoicontour.estimators.tails.curve import Curves, bin_means, fit_curves, tail_edges
from voronoicontour.estimators.tails.limits import (
    Rays,
    above_floors,
    rounded_top,
    tail_rays,
    within_discs,
)
from voronoicontour.estimators.tails.sample import Sample, sample_of
from voronoicontour.estimators.tails.series import series_level
from voronoicontour.geometry.directions import axis_directions
from voronoicontour.geometry.whitening import Whitening, whitening
from voronoicontour.records.record import Record

REPLICATES = 200


@dataclass(frozen=True, eq=False)
class _Tails:
    """The fitted tails of some directions, in the coordinates of `_bent`."""

    curves: Curves
    means: Floats
    edges: Floats
    rays: Rays


class States:
    """Levels that u·X exceeds for a share of the time, extrapolated direction by direction.

    `logged` are the columns that hold logarithms.
    """

    name = "states"
    noisy = True

    def __init__(self, source: Record | Sample, logged: tuple[int, ...] = ()) -> None:
        self.sample = source if isinstance(source, Sample) else sample_of(source, logged)
        self._columns = np.ascontiguousarray(self.sample.values.T)
        self._needed = 500
        self._known: dict[tuple[bytes, float], _Tails] = {}

    @cached_property
    def frame(self) -> Whitening:
        """Coordinates in which the outer states are round, whatever the columns' order."""
        return self.sample.ordered(whitening(self.outline(0.0)))

    def outline(self, probability: float) -> Floats:
        return self.sample.values

    def typical(self) -> Floats:
        ranks = np.cumsum(self.sample.weights)
        return self.sample.values[np.searchsorted(ranks, np.linspace(0, ranks[-1], 2001)[:-1])]

    def percentiles(self, directions: Floats, probability: float) -> Estimate:
        tails, rank = self._tails(directions, probability), probability * self.sample.total
        curves, bends = tails.curves, self._bends(directions)
        fitted = curves.level(rank)
        # On real records a block bootstrap's deviation is about twice that over the shapes.
        doubt = curves.doubt(rank, self.sample.years) * (fitted - curves.thresholds)
        errors = np.hypot(2 * curves.spread(rank), doubt)
        relative = errors / np.maximum(curves.slope(rank), 1e-300)
        levels = self._unbent(fitted, directions, bends)
        errors = self._unbent(fitted + errors, directions, bends) - levels
        return Estimate(self._limited(directions, probability, tails), errors, relative)

    def exceedance(self, directions: Floats, offsets: Floats, probability: float) -> Floats:
        tails, bends = self._tails(directions, probability), self._bends(directions)
        # What the limits took off the curve at this probability stays off nearby.
        fitted = self._unbent(
            tails.curves.level(probability * self.sample.total), directions, bends
        )
        raised = offsets + fitted - self._limited(directions, probability, tails)
        ranks = tails.curves.rank_of(self._bent(raised[:, None], directions, bends)[:, 0])
        return self._counted_if_low(ranks, tails.curves.rank, directions, offsets)

    def exceedance_interval(
        self, directions: Floats, offsets: Floats, level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """Return limits on the probability beyond each plane, by the block bootstrap."""
        bent = self._bent(offsets[:, None], directions, self._bends(directions))[:, 0]
        curves = self._tails(directions, 0.0).curves
        middle, found = curves.rank_of(bent), np.empty((len(directions), REPLICATES))
        doubts = curves.doubt(np.maximum(middle, 1e-3), self.sample.years)
        for row, each in enumerate(self._refitted(directions, 0.0, doubts, REPLICATES, 0)):
            found[row] = each.rank_of(np.full(REPLICATES, bent[row]))
        low, high = np.quantile(found, [(1 - level) / 2, (1 + level) / 2], axis=1, method="weibull")
        # A resample can lose the record's worst storms but never gain a worse one.
        mirrored = np.minimum(middle**2 / np.maximum(low, middle / 10 + 1e-300), curves.rank)
        limits = np.minimum(low, middle), np.maximum(np.maximum(high, mirrored), middle)
        low, high = (self._counted_if_low(r, curves.rank, directions, offsets) for r in limits)
        return low, high

    def resampled(
        self, directions: Floats, probability: float, count: int, seed: int | None
    ) -> Iterator[Floats]:
        """Yield, for each direction, how far C(u) moves in each of `count` block resamples."""
        rank, bends = probability * self.sample.total, self._bends(directions)
        own = self._unbent(
            self._tails(directions, probability).curves.level(rank), directions, bends
        )
        doubts = self._tails(directions, probability).curves.doubt(rank, self.sample.years)
        for row, curves in enumerate(self._refitted(directions, probability, doubts, count, seed)):
            yield self._unbent(curves.level(rank), directions[[row]], bends[[row]]) - own[row]

    def box(self, probability: float) -> Floats:
        """Return each variable's own least and greatest value, shape (2, n)."""
        axes = axis_directions(len(self._columns))
        high, low = np.split(self._floored(axes, probability, self._tails(axes, probability)), 2)
        return np.array([np.where(self.sample.floored & (low > -1e-12 * high), 0, -low), high])

    def tops(self, probability: float) -> Floats:
        """Return states that round the contour at each variable's largest value."""
        axes, box = np.eye(len(self._columns)), self.box(probability)
        tails, rank = self._tails(axes, probability), probability * self.sample.total
        curves, bends = tails.curves, self._bends(axes)
        slopes = self._unbent(curves.level(rank) + curves.slope(rank), axes, bends) - box[1]
        sizes, order = self.sample.sizes, self.sample.order
        points = []
        for axis, threshold in enumerate(self._unbent(curves.thresholds, axes, bends)):
            values, step = self.sample.values, tails.rays.steps[axis]
            weights = self.sample.weights * np.maximum(values[:, axis] - threshold, 0) ** 2
            if not step[axis] or not weights.any() or axis in np.ravel(self.sample.discs):
                continue
            apart = values - tails.rays.starts[axis]
            apart = ((apart - apart[:, [axis]] * step) / sizes)[:, order]
            scatter = (apart.T * weights) @ apart / weights.sum()
            # The cap keeps its width where the ray runs into another variable's limit.
            half = np.sqrt(scatter.diagonal())[np.argsort(order)] * sizes
            half = np.minimum(half, np.ptp(box, axis=0) / 2)
            top = np.clip(tails.rays.at(box[1])[axis], box[0] + half, box[1] - half)
            cap = rounded_top((top / sizes)[order], (step / sizes)[order], slopes[axis], scatter)
            cap = cap[:, np.argsort(order)] * sizes
            # Towards a floor the scatter narrows, as a positive variable's does.
            room = np.maximum(top - box[0], 1e-9 * sizes)
            eased = box[0] + room * np.exp(np.minimum(cap - top, 0) / room)
            points.append(np.where(self.sample.floored & (cap < top), eased, cap))
        return np.clip(np.vstack([np.empty((0, len(axes))), *points]), *box)

    def _floored(self, directions: Floats, probability: float, tails: _Tails) -> Floats:
        rank = probability * self.sample.total
        levels = self._unbent(tails.curves.level(rank), directions, self._bends(directions))
        if self.sample.logged:
            # Here only an axis is sure to be fitted as it stands.
            floored = self.sample.floored & (np.count_nonzero(directions, axis=1) == 1)[:, None]
        else:
            floored = self.sample.floored
        seen = tails.means[:, np.searchsorted(tails.edges[1:-1], rank)]
        seen = self._unbent(seen, directions, self._bends(directions))
        levels = within_discs(directions, levels, tails.rays, self._radii(probability), seen)
        return above_floors(directions, levels, tails.rays, floored, seen)

    def _limited(self, directions: Floats, probability: float, tails: _Tails) -> Floats:
        """Return C(u), which passes neither a floor nor the corner of the variables' own values."""
        low, high = self.box(probability)
        corners = np.maximum(directions * low, directions * high).sum(axis=1)
        return np.minimum(self._floored(directions, probability, tails), corners)

    def _radii(self, probability: float) -> dict[tuple[int, int], float]:
        """Return the return value of each size that is held as components."""
        return {
            (x, y): series_level(self.sample, np.hypot(*self._columns[[x, y]]), probability)
            for x, y in self.sample.discs
        }

    def _counted_if_low(
        self, ranks: Floats, threshold: float, directions: Floats, offsets: Floats
    ) -> Floats:
        """Return probabilities; below the tail's threshold the states are simply counted."""
        ranks = ranks.copy()
        for row in np.flatnonzero(ranks >= threshold * (1 - 1e-9)):
            ranks[row] = self.sample.weights @ (directions[row] @ self._columns > offsets[row])
        return ranks / self.sample.total

    def _tails(self, directions: Floats, probability: float) -> _Tails:
        edges = tail_edges(self.sample.total, probability)
        key = directions.tobytes(), float(edges[-1])
        if key not in self._known:
            parts = [
                self._summarised(directions[block], edges)
                for block in blocks(len(directions), self._columns.shape[1], 1 << 17)
            ]
            means, *rays = (np.concatenate(part) for part in zip(*parts, strict=True))
            # Several return periods ask for the same directions.
            self._known = dict(list(self._known.items())[-15:])
            curves = fit_curves(means, edges, self.sample.years)
            self._known[key] = _Tails(curves, means, edges, Rays(*rays))
        return self._known[key]

    def _summarised(self, directions: Floats, edges: Floats) -> tuple[Floats, ...]:
        values, rows, weights = self._largest(directions, edges[-1])
        bends = self._bends(directions)
        means = bin_means(self._bent(values, directions, bends), weights, edges)
        # Weights that fade to nothing make the rays smooth in direction, and blind to ties.
        start = self._unbent(means[:, np.searchsorted(edges, edges[-1] / 5)], directions, bends)
        excess = np.maximum(values - start[:, None], 0)
        excess[:, 0] += ~excess.any(axis=1)
        top = slice(np.count_nonzero(excess.any(axis=0)))
        states = self.sample.values.take(rows[:, top], axis=0)
        rays = tail_rays(states, values[:, top], weights[:, top] * excess[:, top])
        return means, rays.starts, rays.levels, rays.steps

    def _largest(self, directions: Floats, weight: float) -> tuple[Floats, Ints, Floats]:
        """Return the largest values of u·x, descending, with their rows and weights."""
        values = directions @ self._columns
        size = values.shape[1]
        # A plain sort is several times quicker than one that returns rows, so each value carries
        # its row in its last bits.
        keys, mask = (-values).view(np.int64), (1 << size.bit_length()) - 1
        keys &= ~mask
        keys |= np.arange(size)
        while True:
            count = min(self._needed, size)
            keys.view(float).partition(count - 1, axis=1)
            rows = np.sort(keys.view(float)[:, :count], axis=1).view(np.int64) & mask
            weights = self.sample.weights.take(rows)
            if count == size or weights.sum(axis=1).min() >= weight:
                break
            self._needed += self._needed // 8
        return values.take(rows + size * np.arange(len(rows))[:, None]), rows, weights

    def _refitted(
        self, directions: Floats, probability: float, doubts: Floats, count: int, seed: int | None
    ) -> Iterator[Curves]:
        """Yield each direction's curves for the same resamples of the blocks."""
        rng, sample, edges = (
            random_generator(seed),
            self.sample,
            tail_edges(self.sample.total, probability),
        )
        size = int(sample.blocks.max()) + 1
        draws = rng.multinomial(size, np.full(size, 1 / size), count).astype(float)
        scores = rng.permutation(special.ndtri((np.arange(count) + 0.5) / count))
        for direction, doubt in zip(directions[:, None], doubts, strict=True):
            values = direction @ self._columns
            rows = np.argsort(-values[0])
            ranks = np.cumsum(sample.weights[rows])
            # Take more rows until the resample with the fewest storms fills its tail too.
            for reach in (1.6, 4, np.inf):
                top = rows[: np.searchsorted(ranks, reach * edges[-1]) + 1]
                weights = draws[:, sample.blocks[top]] * sample.weights[top]
                if weights.sum(axis=1).min() >= edges[-1]:
                    break
            bent = self._bent(values[:, top], direction, self._bends(direction))
            means = bin_means(np.broadcast_to(bent, weights.shape), weights, edges)
            curves = fit_curves(means, edges, sample.years)
            yield replace(curves, scales=curves.scales * np.exp(doubt * scores)[:, None])

    def _bends(self, directions: Floats) -> Floats:
        """Return the power that turns each u·x, in logarithms, back into a response Hs^a · T^b.

        Its largest exponent is one, so that on an axis it is the variable itself, with the same
        return value as without logarithms. Where no logarithm counts the power is zero.
        """
        logged = list(self.sample.logged)
        if not logged:
            return np.zeros(len(directions))
        parts = (directions * self.sample.sizes) ** 2
        largest = np.maximum(np.abs(directions[:, logged]).max(axis=1), 1e-300)
        return parts[:, logged].sum(axis=1) / parts.sum(axis=1) / largest

    def _bent(self, values: Floats, directions: Floats, bends: Floats) -> Floats:
        if not self.sample.logged:
            return values
        apart = values - (directions @ self.sample.centre)[:, None]
        return apart * special.exprel(np.minimum(bends[:, None] * apart, 300))

    def _unbent(self, bent: Floats, directions: Floats, bends: Floats) -> Floats:
        if not self.sample.logged:
            return bent
        return directions @ self.sample.centre + np.where(
            bends > 0, np.log1p(bends * bent) / np.maximum(bends, 1e-300), bent
        )


def interval(moves: Floats, level: float) -> tuple[Floats, Floats]:
    """Return how far below and above an estimate its limits lie, from (replicates, M) moves."""
    low, high = np.quantile(moves, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    # A resample can lose the record's worst storms but never gain a worse one, so the spread
    # below the estimate is the better guide to how far above it the truth may lie.
    return np.minimum(low, 0), np.maximum(high, -low)
