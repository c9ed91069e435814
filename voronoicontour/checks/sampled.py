"""The probabilities outside a contour, from a sampler's rows or from a weighted sample."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from voronoicontour.arrays import Bools, Floats, blocks, random_generator, read_only, row_dots, unit
from voronoicontour.checks.criterion import Criterion
from voronoicontour.checks.exceedance import (
    Integrator,
    PlaneSearch,
    Profile,
    ValueWithError,
    has_exact_test,
    whitening_frame,
)
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour
from voronoicontour.errors import warn
from voronoicontour.estimators.model.kernels import KernelSum
from voronoicontour.estimators.model.monte_carlo import WANTED_BEYOND, sample_size
from voronoicontour.estimators.model.rays import chi_radius, chi_tail
from voronoicontour.estimators.sample.empirical import Weighted
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.cells.polytope import Polytope
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.containment import gridded_test
from voronoicontour.geometry.directions import even_directions, furthest
from voronoicontour.geometry.distance import signed_distance
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.base import Model
from voronoicontour.models.samplers import KernelDensity, Sampler
from voronoicontour.naming import default_names, match_variables
from voronoicontour.records.record import Record, row_weights

# The worst of thousands of regions is the one that chance favoured most, by up to so many errors.
STANDARD_ERRORS = 4.0
# The most states outside that are kept, and the most that are drawn from a density's tails.
_MOST_OUTSIDE, _MOST_IN_TAILS = 200_000, 4_000_000
# With no target, a sampler is drawn from as for this one.
_USUAL_TARGET = 0.003


@dataclass(frozen=True, eq=False)
class Outside:
    """A sample's states outside a contour, with their probabilities.

    `squares` is what each adds to the variance of a set's probability, and `unseen` the variance
    of a set that holds none. `typical` are ordinary states, and `rows` the size of the sample.
    """

    states: Floats
    weights: Floats
    squares: Floats
    unseen: float
    typical: Floats
    rows: int


class SampleIntegrator(Integrator):
    """Counts the states in each set. An error is `STANDARD_ERRORS` standard errors."""

    def __init__(
        self, contour: Contour, source: Sampler | Record, axes: list[int], outside: Outside
    ) -> None:
        self.contour, self.source, self.axes, self.outside = contour, source, axes, outside
        self.names = [source.names[axis] for axis in axes]
        self.region, self.frame = region(contour), whitening_frame(contour)
        self.sizes = np.ptp(contour.bounds, axis=0)
        self.cloud, self.typical = (outside.states, outside.weights), outside.typical
        self._kernels = KernelSum(source) if isinstance(source, KernelDensity) else None

    def in_logs(self, criterion: Criterion) -> "SampleIntegrator":
        found, change = self.outside, criterion.to_working_space
        moved = replace(found, states=change(found.states), typical=change(found.typical))
        other = SampleIntegrator(criterion.working_contour, self.source, self.axes, moved)
        other._kernels = None
        return other

    def describe(self) -> str:
        kind = "weighted" if isinstance(self.source, Record) else "simulated"
        return (
            f"The probabilities were counted in {self.outside.rows:,} {kind} sea states. Each "
            f"error is {STANDARD_ERRORS:g} standard errors, as the worst of many regions is sought."
        )

    def _with_error(self, weights: Floats, squares: Floats) -> tuple[Floats, Floats]:
        return weights, STANDARD_ERRORS * np.sqrt(squares + self.outside.unseen)

    def _beyond(self, normals: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        found, sums = self.outside, np.zeros((len(offsets), 2))
        both = np.column_stack([found.weights, found.squares])
        for block in blocks(len(both), len(offsets)):
            sums += (normals @ found.states[block].T > offsets[:, None]) @ both[block]
        return self._with_error(*sums.T.copy())

    def _within(self, chosen: Bools) -> ValueWithError:
        found = self._with_error(self.outside.weights @ chosen, self.outside.squares @ chosen)
        return float(found[0]), float(found[1])

    def halfspace_exceedance(self, normals: Floats) -> tuple[Floats, Floats]:
        offsets = self.contour.support(normals)
        if self._kernels is None:
            return self._beyond(normals, offsets)
        lifted = normals @ np.eye(len(self.source.names))[self.axes]
        scale = max(float(self.outside.weights.sum()) / 1000, 1e-16)
        values = self._kernels.exceedance(lifted, offsets, scale)
        return values, 1e-4 * np.maximum(values, scale)

    @cached_property
    def search(self) -> PlaneSearch:
        return PlaneSearch(self.contour, self.frame, self.halfspace_exceedance)

    @cached_property
    def is_outside(self) -> Callable[[Floats], Bools]:
        return _outside_test(self.contour)

    def region_exceedance(self, failure: FailureRegion) -> ValueWithError:
        return self._within(failure.contains(self.outside.states))

    def total(self) -> ValueWithError | None:
        every = np.ones(len(self.outside.weights), dtype=bool)
        return self._within(every) if has_exact_test(self.contour) else None

    def upper_bound(self) -> tuple[ValueWithError, Profile] | None:
        if not isinstance(self.region, Surface) or self.region.dimension > 3:
            return None
        points, normals = self._tangents(self.region)
        values, errors = self._beyond(normals, row_dots(points, normals))
        worst = float(values.max()), float(errors[values.argmax()])
        return worst, Profile(read_only(points), read_only(values))


def _outside_test(contour: Contour) -> Callable[[Floats], Bools]:
    """Return the test for a state outside; where that is too slow, for one that may be."""
    shape = region(contour)
    if isinstance(shape, Surface) and shape.dimension <= 3:
        inside = gridded_test(shape.vertices[shape.facets], shape.contains)
        return lambda states: ~inside(states)
    if has_exact_test(contour):
        return lambda states: ~shape.contains(states)
    # Every supporting half-space lies outside a ball that none of them reaches.
    frame = whitening_frame(contour)
    normals = even_directions(shape.dimension, 5000) @ frame.matrix
    radius = 0.8 * (contour.support(normals) - normals @ frame.centre).min()
    return lambda states: np.linalg.norm(frame.whiten(states), axis=1) > radius


def integrator_for(
    contour: Contour,
    source: Model | Sampler | Record,
    target: float | None = None,
    samples: int | None = None,
    seed: int | None = 0,
) -> Integrator:
    """Return the contour's integrator, with its variables matched to the source's by name."""
    labels, what = (
        (source, "data") if isinstance(source, Record) else (model_labels(source), "model")
    )
    axes = match_variables(contour.names, contour.units, labels.names, labels.units, what)
    if (
        metadata(contour).part
        and labels.names == default_names(len(axes))
        and not set(contour.names) & set(labels.names)
    ):
        warn(
            "assumed",
            f"The {what}'s variables have no names, so they are taken to be "
            f"{', '.join(contour.names)} in that order, which this projection may have changed.",
        )
    if isinstance(source, Sampler | Record):
        return _sample_integrator(contour, source, axes, target, samples, seed)
    return Integrator(contour, source, axes, target)


def _sample_integrator(
    contour: Contour,
    source: Sampler | Record,
    axes: list[int],
    target: float | None,
    samples: int | None,
    seed: int | None,
) -> SampleIntegrator:
    """Draw from a sampler, or take a record's weighted rows, and keep those outside."""
    rng, probability = random_generator(seed), target or _USUAL_TARGET
    if isinstance(source, Record):
        rows = Weighted(source.values[:, axes], row_weights(source), counts=False)
        directions = even_directions(len(axes), 12 * len(axes)) / np.ptp(rows.points, axis=0)
        # A side that has no row beyond it might have had one like its outermost.
        unseen = float(rows.squares[furthest(rows.points, directions)[1]].max())
        found = Outside(
            rows.points, rows.weights, rows.squares, unseen, rows.typical(), len(source)
        )
    else:
        if isinstance(source, KernelDensity):
            states, share = _kernel_tails(contour, source, axes, probability, samples, rng)
            typical = source.sample(20_000, rng)[:, axes]
        else:
            states, share = source.sample(sample_size(probability, samples), rng), 1.0
            states = states if axes == list(range(states.shape[1])) else states[:, axes]
            typical = states[:: 1 + len(states) // 20_000].copy()
        weights = np.broadcast_to(each := share / len(states), len(states))
        squares = np.broadcast_to(each**2, len(states))
        found = Outside(states, weights, squares, each**2, typical, len(states))
    return SampleIntegrator(contour, source, axes, _keep_outside(found, contour, rng))


def _keep_outside(found: Outside, contour: Contour, rng: np.random.Generator) -> Outside:
    """Of too many states outside, the lighter are thinned at random and stand for the others."""
    test, states = _outside_test(contour), found.states
    rows = np.concatenate(
        [
            part.start + np.flatnonzero(test(states[part]))
            for part in blocks(len(states), 1, 1 << 20)
        ]
    )
    weights, squares = found.weights[rows], found.squares[rows]
    if len(rows) > _MOST_OUTSIDE:
        chances = np.minimum(_MOST_OUTSIDE * weights / weights.sum(), 1)
        kept = rng.random(len(rows)) < chances
        squares = (squares + weights**2 * (1 / chances - 1)) / chances
        rows, weights, squares = rows[kept], (weights / chances)[kept], squares[kept]
    return replace(found, states=states[rows], weights=weights, squares=squares)


def _kernel_tails(
    contour: Contour,
    density: KernelDensity,
    axes: list[int],
    probability: float,
    samples: int | None,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """Draw each kernel only beyond the sphere that fits inside the contour; return their share."""
    factor = np.linalg.cholesky(density.factor[axes] @ density.factor[axes].T)
    centres, shape, back = density.centres[:, axes], region(contour), np.linalg.inv(factor)
    depths = np.zeros(len(centres))
    if isinstance(shape, Surface) and shape.dimension <= 3:
        white = Surface(shape.vertices @ back.T, shape.facets, shape.convex)
        depths = -signed_distance(white, centres @ back.T, np.ones(len(axes)))
    elif isinstance(shape, Polytope) and not shape.hidden:
        normals, offsets = shape.planes()
        planes = (
            np.column_stack([normals, -offsets]) / np.linalg.norm(normals @ factor, axis=1)[:, None]
        )
        depths = -furthest(planes, np.column_stack([centres, np.ones(len(centres))]))[0]
    tails = chi_tail(depths.clip(0, 30), len(axes))
    share = float(density.weights @ tails)
    count = samples or math.ceil(np.clip(WANTED_BEYOND * share / probability, 1e5, _MOST_IN_TAILS))
    chosen = rng.choice(len(centres), count, p=density.weights * tails / share)
    radii = chi_radius(tails[chosen] * (1 - rng.random(count)), len(axes))
    steps = unit(rng.standard_normal((count, len(axes)))) * radii[:, None]
    return centres[chosen] + steps @ factor.T, share
