"""Return periods of dependent states, and the contour adjusted for them (Huseby 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from voronoicontour.arrays import (
    Floats,
    as_count,
    as_positive,
    blocks,
    random_generator,
    read_only,
    unit,
)
from voronoicontour.choices import Correction, Engine, EstimatorName, Space
from voronoicontour.contours.base import with_metadata, with_notes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.methods.voronoi import voronoi_contour
from voronoicontour.design.autocorrelation import check_autocorrelation, check_step, normal_series
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.estimators.model.monte_carlo import inner_radius
from voronoicontour.estimators.model.quadrature import Quadrature
from voronoicontour.estimators.model.rays import chi_radius, chi_tail
from voronoicontour.geometry.directions import MAX_DIRECTIONS, check_directions, even_directions
from voronoicontour.geometry.whitening import whitening
from voronoicontour.models.base import Model, physical
from voronoicontour.models.probability import (
    HOURS_PER_YEAR,
    check_probability,
    describe_probability,
)
from voronoicontour.models.sources import check_model
from voronoicontour.summary import Summary

# Independent repeats, whose spread gives the standard error.
_BATCHES = 8


@dataclass(frozen=True, eq=False, repr=False)
class ReturnPeriods:
    """For each direction, how often an exceedance of the contour's tangent starts and ends.

    Attributes
    ----------
    directions : ndarray, shape (M, n)
        The outward normals of the tangents.
    probability : float
        The exceedance probability per sea state, in each direction.
    p01, p10 : ndarray, shape (M,)
        The probabilities that an exceedance starts, and that it ends, in one step.
    states : ndarray, shape (M,)
        The expected return period in states, 1 / p01.
    years : ndarray, shape (M,), or None
        The same in years, where the state duration is known.
    errors : ndarray, shape (M,)
        Standard error of each return period, as a share of it.
    state_hours : float or None
        Duration of one sea state in hours.
    """

    directions: Floats
    probability: float
    p01: Floats
    p10: Floats
    errors: Floats
    state_hours: float | None

    @property
    def states(self) -> Floats:
        return 1 / self.p01

    @property
    def years(self) -> Floats | None:
        return None if self.state_hours is None else self.states * self.state_hours / HOURS_PER_YEAR

    def __repr__(self) -> str:
        return f"<ReturnPeriods from {self._span()}>"

    def _repr_html_(self) -> str:
        rows = [
            ("Return period", self._span()),
            ("Probability", f"{self.probability:.3g} per sea state"),
            ("Standard error", f"up to {100 * self.errors.max():.2g} %"),
        ]
        return Summary(f"Return periods in {len(self.directions):,} directions", rows).html()

    def _span(self) -> str:
        periods, word = (self.states, "states") if self.years is None else (self.years, "years")
        return f"{periods.min():.3g} to {periods.max():.3g} {word}"


@dataclass(frozen=True, eq=False)
class Adjustment:
    """A contour shrunk so that its shortest return period is the target.

    Attributes
    ----------
    contour : Contour
        The adjusted contour.
    probability : float
        The adjusted probability, at which the contour is built.
    before, after : ReturnPeriods
        At the target probability and at the adjusted one.
    """

    contour: Contour
    probability: float
    before: ReturnPeriods
    after: ReturnPeriods

    def __repr__(self) -> str:
        return f"{self._summary().text()}\n{self.contour}"

    def _repr_html_(self) -> str:
        return self._summary().html() + self.contour._repr_html_()

    def _summary(self) -> Summary:
        rows = [
            (label, f"return periods of {each._span()}, at p = {each.probability:.3g}")
            for label, each in (("Before", self.before), ("After", self.after))
        ]
        return Summary("Adjustment for autocorrelation", rows)


def return_periods(
    model: Model,
    probability: float,
    autocorrelation: ArrayLike,
    *,
    directions: int | ArrayLike | None = None,
    estimator: Literal["pairs", "series"] = "pairs",
    samples: int | None = None,
    state_hours: float | None = None,
    step_hours: float | None = None,
    seed: int | None = 0,
) -> ReturnPeriods:
    """Return, for each direction, the mean time between runs of states that exceed a contour.

    Parameters
    ----------
    model : model
        The joint distribution of the sea states.
    probability : float
        The contour's exceedance probability per sea state, in each direction.
    autocorrelation : float or sequence of float
        The correlation ρ between successive states of an AR(1) process in standard normal space,
        for all variables or for each.
    directions : int or array_like of shape (M, n), optional
        By default 180 in 2-D, else 200, evenly spread in standardised (whitened) variables.
    estimator : {"pairs", "series"}
        Pairs of successive states drawn in the tail by Sobol points, or Huseby's long series, of
        which only the states outside an inner sphere are kept.
    samples : int, optional
        The number of pairs, or the length of the series.
    state_hours : float, optional
        Duration of one sea state in hours; by default the model's.
    step_hours : float, optional
        The step at which ρ was measured; it must be the state duration.
    seed : int, optional
        Seed of the random numbers.

    Returns
    -------
    ReturnPeriods
        The return periods in states and in years, with their standard errors.
    """
    probability = check_probability(probability)
    check_choice("estimator", estimator, ("pairs", "series"))
    model = check_model(model, "A return period")
    quadrature = Quadrature(model)
    dimension = quadrature.dimension
    rho = check_autocorrelation(autocorrelation, dimension)
    hours = getattr(model, "state_hours", None)
    if state_hours is not None:
        hours = as_positive(state_hours, "state duration")
    check_step(step_hours, hours)
    if directions is None or np.isscalar(directions):
        count = (180 if dimension == 2 else 200) if directions is None else directions
        count = as_count(count, "number of directions", 2 * dimension, MAX_DIRECTIONS)
        even = even_directions(dimension, count)
        directions = even @ whitening(quadrature.outline(probability)).matrix
    directions = unit(check_directions(directions, dimension))
    if samples is not None:
        most = 10**10 if estimator == "series" else 1 << 24
        samples = as_count(samples, "number of samples", 1000, most)

    p10, errors = np.full(len(directions), 1 - probability), np.zeros(len(directions))
    if rho.any():
        offsets = quadrature.percentiles(directions, probability).offsets
        parts = [(1.0, lambda z: physical(model, z))]
        radius = inner_radius(parts, directions, offsets, -special.ndtri(probability))
        draw = _tail_pairs if estimator == "pairs" else _series_pairs
        rng = random_generator(seed)
        batches = (draw(rho, radius, samples, rng) for _ in range(_BATCHES))
        counts = [_count_transitions(model, *pairs, directions, offsets) for pairs in batches]
        inside, leaving = np.stack(counts, axis=1)
        if leaving.sum(axis=0).min() < 10:
            raise ContourError(
                "Too few simulated storms exceed the contour in some directions to estimate their "
                "return period. Raise `samples`"
                + (', or use estimator="pairs".' if estimator == "series" else ", or lower ρ.")
            )
        p10 = leaving.sum(axis=0) / inside.sum(axis=0)
        spread = (leaving - p10 * inside).std(axis=0, ddof=1)
        errors = spread * np.sqrt(_BATCHES) / leaving.sum(axis=0)
    # In a stationary process as many states enter the half-space as leave it.
    p01 = p10 * probability / (1 - probability)
    return ReturnPeriods(
        read_only(directions), probability, read_only(p01), read_only(p10), read_only(errors), hours
    )


def _tail_pairs(
    rho: Floats, radius: float, samples: int | None, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw a state outside the sphere, and its successor."""
    from scipy.stats import qmc

    n = len(rho)
    power = int(np.ceil(np.log2((samples or 1 << min(16 + n, 20)) / _BATCHES)))
    cube = qmc.Sobol(2 * n + 1, rng=rng).random_base2(power) + 2.0**-31
    if n == 2:
        along = np.column_stack([np.cos(2 * np.pi * cube[:, 1]), np.sin(2 * np.pi * cube[:, 1])])
    else:
        along = unit(special.ndtri(cube[:, 1 : n + 1]))
    now = along * chi_radius(cube[:, 0] * chi_tail(radius, n), n)[:, None]
    return now, rho * now + np.sqrt(1 - rho**2) * special.ndtri(cube[:, n + 1 :])


def _series_pairs(
    rho: Floats, radius: float, samples: int | None, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Run the process, and keep each state outside the sphere with its successor."""
    now, following = [], []
    for series in normal_series(rho, (samples or 40_000_000) // _BATCHES, rng):
        rows = np.flatnonzero(np.einsum("ij,ij->i", series, series)[:-1] > radius**2)
        now.append(series[rows])
        following.append(series[rows + 1])
    return np.vstack(now), np.vstack(following)


def _count_transitions(
    model: Model, now: Floats, following: Floats, directions: Floats, offsets: Floats
) -> Floats:
    """Count for each half-space the states in it, and those of them whose successor is not."""
    counts = np.zeros((2, len(offsets)))
    if len(now):
        now, following = physical(model, now), physical(model, following)
    for block in blocks(len(now), len(offsets)):
        row, plane = np.divmod(np.flatnonzero(now[block] @ directions.T > offsets), len(offsets))
        left = np.einsum("ij,ij->i", following[block][row], directions[plane]) <= offsets[plane]
        counts += np.bincount(plane, minlength=len(offsets)), np.bincount(plane, left, len(offsets))
    return counts


class _BuildOptions(TypedDict, total=False):
    directions: int | ArrayLike | None
    correction: Correction
    estimator: EstimatorName
    samples: int | None
    origin: ArrayLike | None
    engine: Engine
    space: Space


def adjust_for_autocorrelation(
    model: Model,
    probability: float,
    autocorrelation: float | Sequence[float] | Floats,
    *,
    iterate: bool = True,
    state_hours: float | None = None,
    step_hours: float | None = None,
    seed: int | None = 0,
    **options: Unpack[_BuildOptions],
) -> Adjustment:
    """Return the Voronoi contour adjusted for dependence between successive sea states.

    Exceedances come in clusters, so a contour built for independent states meets a new cluster more
    rarely than its return period says. The adjusted contour is smaller: in its worst direction,
    clusters are 1 / probability states apart on average.

    Parameters
    ----------
    model, probability, autocorrelation, state_hours, step_hours, seed
        As in `return_periods`.
    iterate : bool
        Repeat the adjustment until the target is met. If False it is made once, as Huseby does,
        which leaves the return period a little long.
    **options
        For `voronoi_contour`.

    Returns
    -------
    Adjustment
        The adjusted `contour`, and the return periods before and after.
    """

    def periods(at: float) -> ReturnPeriods:
        return return_periods(
            model, at, autocorrelation, state_hours=state_hours, step_hours=step_hours, seed=seed
        )

    before = after = periods(probability)
    for _ in range(12 if iterate else 1):
        # The target rate of entry over the present one, in the most exposed direction.
        factor = probability / after.p01.max()
        if abs(factor - 1) < (1e-12 if after is before else 2e-3):
            break
        if after.probability * factor >= 0.5:
            raise ContourError(
                f"With ρ = {autocorrelation} a storm outlasts the return period, and the adjusted "
                "probability exceeds 0.5. Give a longer return period or a lower ρ."
            )
        after = periods(after.probability * factor)
    if after.errors.max() > 0.1:
        warn(
            "noise",
            f"The return periods have a standard error of up to {after.errors.max():.0%}, so the "
            "adjustment for time dependence is rough.",
        )

    contour = voronoi_contour(model, after.probability, seed=seed, **options)
    contour = replace(contour, state_hours=before.state_hours)
    rho = [round(float(r), 4) for r in check_autocorrelation(autocorrelation, len(contour.names))]
    hours = before.state_hours
    effect = "shrinks" if after.probability > probability else "does not shrink"
    note = (
        f"Adjusted for time dependence (AR(1), ρ = {', '.join(map(str, rho))}): the probability "
        f"was changed from {describe_probability(probability, hours)} to {after.probability:.4g}, "
        f"which {effect} the contour. An exceedance starts with probability "
        f"{describe_probability(after.p01.max(), hours)} per sea state, in the direction where "
        "that is most likely."
    )
    contour = with_metadata(contour, autocorrelation=tuple(rho), nominal=probability)
    contour = with_metadata(with_notes(contour, note), label="AR(1)-adjusted")
    return Adjustment(contour, after.probability, before, after)
