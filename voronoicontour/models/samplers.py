"""Distributions that a user brings as a function, or as a kernel density estimate."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_count, as_points, random_generator, read_only
from voronoicontour.errors import ContourError
from voronoicontour.models.base import MAX_SAMPLES, BuiltInModel, Labelled, Seed
from voronoicontour.naming import by_name

Draw = Callable[[int, np.random.Generator], ArrayLike]
# The most rows of one call, which limits the memory that the user's function takes.
_MOST_A_CALL = 10_000_000


class Sampler(Labelled):
    """A joint distribution that can only be drawn from, for a Monte Carlo contour or assessment.

    A probability p needs about 10,000 / p rows for a standard error of 1 % of p. For a smaller one,
    give a `Rosenblatt` transform.

    Parameters
    ----------
    draw : callable
        ``draw(count, rng)`` returns `count` independent sea states, one a row. It should take its
        random numbers from `rng`, a `numpy.random.Generator`, so that a result repeats.
    names : sequence of str
        The variable in each column.
    units : sequence of str, optional
        One for each variable.
    state_hours : float, optional
        Duration of one sea state in hours, which a return period needs.
    name : str, optional
        A name for summaries and legends.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> source = vc.Sampler(lambda count, rng: rng.normal(size=(count, 2)), ("x", "y"))
    >>> vc.contour(source, probability=0.01).bounds[1].round(1).tolist()
    [2.3, 2.3]
    """

    _draw: Draw

    def __init__(
        self,
        draw: Draw,
        names: Sequence[str],
        *,
        units: Sequence[str] | None = None,
        state_hours: float | None = None,
        name: str = "a sampler",
    ) -> None:
        self._label(names, units, state_hours, name)
        self._set(_draw=_check_function(draw, "draw(count, rng)"))

    def sample(self, n: int, seed: Seed = 0) -> Floats:
        """Draw independent sea states.

        Parameters
        ----------
        n : int
            The number of states.
        seed : int, optional
            Seed of the random numbers.

        Returns
        -------
        ndarray, shape (n, variables)
            One row for each sea state.
        """
        count, rng = as_count(n, "sample size", 1, MAX_SAMPLES), random_generator(seed)
        if count <= _MOST_A_CALL:
            return self._rows(count, rng)
        states = np.empty((count, len(self.names)))
        for part in np.array_split(states, -(-count // _MOST_A_CALL)):
            part[:] = self._rows(len(part), rng)
            if part.ctypes.data != states.ctypes.data and (part[:100, 0] == states[:100, 0]).all():
                raise ContourError(
                    "The sampler gave the same rows in two calls, so more of them add nothing. "
                    "Take its random numbers from `rng`, and not from a seed of its own."
                )
        return states

    def _rows(self, count: int, rng: np.random.Generator) -> Floats:
        rows = as_points(
            by_name(self._draw(count, rng), self.names), "sampler's rows", len(self.names)
        )
        if len(rows) != count:
            raise ContourError(
                f"The sampler was asked for {count:,} rows and gave {len(rows):,}. It must return "
                "`count` rows; a fixed sample can be passed as an array."
            )
        return rows


class Rosenblatt(BuiltInModel):
    """A joint distribution given by its inverse Rosenblatt transform.

    It is integrated with no sampling noise, at any probability, and serves IFORM, ISORM and tail
    sampling too.

    Parameters
    ----------
    inverse : callable
        ``inverse(z)`` maps (N, n) rows of independent standard normal variables to (N, n) sea
        states. They are not uniform variables, nor the Student ones from which OpenTURNS's
        transform of a t copula starts. It must stay finite out to z = ±9, so use
        ``dist.isf(norm.sf(z))`` for positive z, where ``dist.ppf(norm.cdf(z))`` overflows.
    names : sequence of str
        The variable in each column.
    units : sequence of str, optional
        One for each variable.
    state_hours : float, optional
        Duration of one sea state in hours, which a return period needs.
    name : str, optional
        A name for summaries and legends.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> source = vc.Rosenblatt(lambda z: 10 + z, ("x", "y"))
    >>> vc.contour(source, probability=1e-6).bounds[1].round(2).tolist()
    [14.75, 14.75]
    """

    _inverse: Callable[[Floats], ArrayLike]

    def __init__(
        self,
        inverse: Callable[[Floats], ArrayLike],
        names: Sequence[str],
        *,
        units: Sequence[str] | None = None,
        state_hours: float | None = None,
        name: str = "a Rosenblatt transform",
    ) -> None:
        self._label(names, units, state_hours, name)
        self._set(_inverse=_check_function(inverse, "inverse(z)"))

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states."""
        # A copy, as the function may work in place.
        z = np.array(as_points(z, "normal points", len(self.names)))
        return np.asarray(by_name(self._inverse(z), self.names), dtype=float) if len(z) else z


class KernelDensity(Sampler):
    """Normal kernels of one covariance, `factor` times its transpose, about weighted `centres`."""

    centres: Floats
    weights: Floats
    factor: Floats

    def __init__(
        self, centres: Floats, weights: Floats, covariance: Floats, names: Sequence[str]
    ) -> None:
        super().__init__(self._draw_kernels, names, name="a kernel density estimate")
        used = weights > 0
        self._set(
            centres=read_only(centres[used]), weights=read_only(weights[used] / weights.sum())
        )
        self._set(factor=np.linalg.cholesky(covariance))

    def _draw_kernels(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.centres), count, p=self.weights)
        return self.centres[chosen] + rng.standard_normal((count, len(self.names))) @ self.factor.T


def _check_function(function: object, form: str) -> object:
    if not callable(function):
        raise ContourError(f"The first argument must be a function {form}; got {function!r:.60}.")
    return function
