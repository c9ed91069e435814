"""Block maxima: their L-moments in each state, and the GEV distribution that has those."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats, Ints

# No zero, where the formulas are 0/0. The ends are far beyond any structure's response.
_SHAPES = np.linspace(-0.9, 0.6, 150)
_SKEWNESS = 2 * (3**_SHAPES - 1) / (2**_SHAPES - 1) - 3
GUMBEL_SKEWNESS = 2 * np.log(3) / np.log(2) - 3
GUMBEL_L_SCALE = float(np.log(2) * np.sqrt(6) / np.pi)  # over the standard deviation
_LONGEST_SIMULATED = 100


@dataclass(frozen=True, eq=False)
class Results:
    """A row for each block: its state, and the largest of the response `name`, or NaN."""

    states: Floats
    maxima: Floats
    name: str
    unit: str


@dataclass(frozen=True, eq=False)
class StateMoments:
    """Each distinct state that was run, its number of maxima, and their L-moments.

    The L-scale is zero for fewer than two maxima, and the L-skewness for fewer than three.
    A state is `tied` if so many of its maxima are equal that those two mean nothing.
    """

    states: Floats
    counts: Ints
    mean: Floats
    l_scale: Floats
    l_skewness: Floats
    tied: Bools

    @property
    def scatters(self) -> bool:
        """Whether some state's maxima differ by more than their last digits."""
        return bool(self.l_scale.max() > 1e-6 * np.abs(self.mean).max())

    def select(self, rows: Bools) -> "StateMoments":
        """Return some of the states."""
        return StateMoments(*(each[rows] for each in vars(self).values()))


def state_moments(states: Floats, maxima: Floats) -> StateMoments:
    """Pool the rows of each state, in whatever order they come."""
    distinct, group, counts = np.unique(states, axis=0, return_inverse=True, return_counts=True)
    ordered = maxima[np.lexsort((maxima, group.ravel()))]
    samples = np.split(ordered, counts.cumsum()[:-1])
    mean, l_scale, l_skewness = np.array([_l_moments(each) for each in samples]).T
    commonest = np.array([np.unique(each, return_counts=True)[1].max() for each in samples])
    tied = (commonest > np.maximum(counts / 3, 2)) | ((commonest == counts) & (counts > 1))
    return StateMoments(distinct, counts, mean, l_scale, l_skewness, tied)


def _l_moments(ordered: Floats) -> Floats:
    """Return the mean, L-scale and L-skewness along the last axis, which is sorted."""
    count = ordered.shape[-1]
    rank, above = np.arange(count), ordered - ordered[..., :1]
    first = rank / max(count - 1, 1)
    second = first * (rank - 1) / max(count - 2, 1)
    scale, third = above @ (2 * first - 1) / count, above @ (6 * second - 6 * first + 1) / count
    skewness = third / np.where(scale > 0, scale, np.inf) * (count > 2)
    return np.array([ordered.mean(axis=-1), scale, skewness])


def sampling_errors(counts: Ints) -> Floats:
    """Return how L-moments err in samples of these sizes, shape (5, len(counts)).

    The rows are the bias and variance of the log L-scale, and the intercept, slope and variance
    of the sample's L-skewness against the true one. Too small a sample has infinite variance.
    """
    simulated = np.minimum(counts, _LONGEST_SIMULATED)
    errors = np.array([_simulated_errors(int(count)) for count in simulated]).T
    errors[[0, 1, 2, 4]] *= simulated / counts
    errors[3] = 1 - (1 - errors[3]) * simulated / counts
    return errors


@lru_cache(maxsize=_LONGEST_SIMULATED)
def _simulated_errors(count: int) -> tuple[float, float, float, float, float]:
    if count < 2:
        return 0, np.inf, 0, 1, np.inf
    gumbel = np.sort(np.random.default_rng(0).gumbel(size=(200_000 // count, count)))
    _, scale, skewness = _l_moments(gumbel)
    variance = np.log(scale).var()
    # The L-scale itself is unbiased, which takes the simulation's own error out of the bias.
    bias = np.log(scale / scale.mean()).mean()
    if count < 3:
        return bias, variance, 0, 1, np.inf
    moments = [_l_moments(np.expm1(shape * gumbel) / shape) for shape in (-0.15, 0.15)]
    pooled = [np.average(each[2], weights=each[1]) for each in moments]
    slope, intercept = np.polyfit(pooled, [each[2].mean() for each in moments], 1)
    return bias, variance, intercept, slope, skewness.var()


@dataclass(frozen=True, eq=False)
class Gev:
    """GEV distributions of a block's maximum; a positive shape is a heavy tail.

    With no `scale`, the response is always `location`.
    """

    location: Floats
    scale: Floats | None = None
    shape: Floats | None = None

    @classmethod
    def of_moments(cls, mean: Floats, l_scale: Floats, l_skewness: Floats) -> "Gev":
        """Return the distributions with these L-moments."""
        shape = np.interp(l_skewness, _SKEWNESS, _SHAPES)
        shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)
        gamma = special.gamma(1 - shape)
        scale = l_scale * shape / (np.expm1(shape * np.log(2)) * gamma)
        return cls(mean - scale * (gamma - 1) / shape, scale, shape)

    def exceedance(self, level: Floats | float, blocks: float) -> Floats:
        """Return the probability that the largest of so many blocks exceeds a level."""
        if self.scale is None or self.shape is None:
            return (self.location > level).astype(float)
        base = np.maximum(1 + self.shape * (level - self.location) / self.scale, 1e-300)
        # The limits only keep the exponential in range: the result is 0 or 1 to rounding.
        return -np.expm1(-blocks * np.exp(np.clip(-np.log(base) / self.shape, -200, 50)))
