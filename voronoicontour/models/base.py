"""The `Model` protocol, the base class of the built-in models, and simulation from any model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, as_count, as_points, as_positive, random_generator
from voronoicontour.errors import ContourError
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.naming import by_name, checked_labels
from voronoicontour.summary import Summary

MAX_SAMPLES = 200_000_000

# A weight, and a map from (N, n) standard normals to the states of one mixture component.
Part = tuple[float, Callable[[Floats], Floats]]
Seed = int | np.random.Generator | None


class Model(Protocol):
    """A joint distribution of sea states; a user's own class with these members works too.

    Attributes
    ----------
    names, units : tuple of str
        Of the variables, in the order of every array's columns.
    state_hours : float or None
        Duration of one sea state in hours.
    """

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def units(self) -> tuple[str, ...]: ...
    @property
    def state_hours(self) -> float | None: ...
    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states (inverse Rosenblatt)."""

    def to_normal(self, x: ArrayLike) -> Floats:
        """Map (N, n) sea states to independent standard normals (Rosenblatt)."""

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the joint density at (N, n) sea states."""

    def sample(self, n: int, seed: Seed = 0) -> Floats:
        """Simulate n independent sea states."""


class Transform(Protocol):
    """The part of a `Model` that maps (N, n) standard normals to states."""

    def to_physical(self, z: ArrayLike) -> Floats: ...


class Density(Protocol):
    """What it takes to lay a grid over a distribution, without a Rosenblatt transform."""

    names: tuple[str, ...]

    def pdf(self, x: Floats) -> Floats: ...
    def _smooth_parts(self) -> list[Part]: ...


class Labelled:
    """The names, units and state duration of an immutable distribution."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    state_hours: float | None
    name: str

    def _label(
        self,
        names: Sequence[str],
        units: Sequence[str] | None,
        state_hours: float | None,
        name: str,
    ) -> None:
        names, units = checked_labels(names, units)
        check_dimension(len(names))
        if state_hours is not None:
            state_hours = as_positive(state_hours, "state duration (state_hours)")
        self._set(names=names, units=units, state_hours=state_hours, name=name)

    def _set(self, **members: object) -> None:
        self.__dict__.update(members)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A model is immutable; build a new one to change {name!r}.")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name + ' ' if self.name else ''}{list(self.names)}>"

    def _repr_html_(self) -> str:
        # A model that is built of `Variable`s can say how each is distributed.
        laws = {each.name: each._law() for each in getattr(self, "variables", ())}
        rows = [
            (f"{name} ({unit})" if unit else name, laws.get(name, ""))
            for name, unit in zip(self.names, self.units, strict=True)
        ]
        rows = rows if laws else [("Variables", ", ".join(label for label, _ in rows))]
        rows += [("Sea states", f"{self.state_hours:g} h each")] if self.state_hours else []
        return Summary(f"{type(self).__name__} {self.name}".strip(), rows).html()


class BuiltInModel(Labelled):
    """Sampling, for a subclass that supplies the transforms and the density."""

    def _states(self, x: ArrayLike) -> Floats:
        return as_points(by_name(x, self.names), "sea states", len(self.names))

    def to_physical(self, z: ArrayLike) -> Floats:
        """Map (N, n) independent standard normals to sea states."""
        raise NotImplementedError

    def sample(self: Model, n: int, seed: Seed = 0) -> Floats:
        """Simulate independent sea states.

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
        return simulate(self, as_count(n, "sample size", 1, MAX_SAMPLES), random_generator(seed))


def physical(model: Transform, z: Floats) -> Floats:
    """Return `model.to_physical(z)`, checked to be finite and of the shape of `z`."""
    x = np.asarray(model.to_physical(z), dtype=float)
    if x.shape != z.shape:
        raise ContourError(
            f"The transform (to_physical) must return shape {z.shape} here; it gave {x.shape}."
        )
    if not np.isfinite(x).all():
        row = np.flatnonzero(~np.isfinite(x).all(axis=1))[0]
        raise ContourError(
            f"The transform (to_physical) gave {x[row].tolist()} at z = "
            f"{z[row].round(2).tolist()}. It must stay finite in the far tails: use isf(ndtr(-z)) "
            "for positive z, not ppf(ndtr(z))."
        )
    return x


def smooth_parts(model: Model | Density) -> list[Part]:
    """Return maps from a standard normal whose weighted sum is the model's distribution.

    All such maps give the same probabilities. A model may offer smoother or cheaper ones than
    its Rosenblatt transform, which for a mixture nearly jumps between the modes.
    """
    if hasattr(model, "_smooth_parts"):
        return model._smooth_parts()
    return [(1.0, partial(physical, model))]


def simulate(
    model: Model,
    count: int,
    rng: np.random.Generator,
    normals: Callable[[int], Floats] | None = None,
) -> Floats:
    """Draw independent states in blocks; `normals` may draw from a part of normal space only."""
    parts = smooth_parts(model)
    states = np.empty((count, len(model.names)))
    for start in range(0, count, 1 << 16):
        block = states[start : start + (1 << 16)]
        z = normals(len(block)) if normals else rng.standard_normal(block.shape)
        if len(parts) == 1:
            block[:] = parts[0][1](z)
            continue
        chosen = rng.choice(len(parts), len(block), p=[weight for weight, _ in parts])
        for index, (_, transform) in enumerate(parts):
            block[chosen == index] = transform(z[chosen == index])
    return states
