"""The weighted sea states that a response is summed over, and which of them can be simulated."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from voronoicontour.arrays import Bools, Floats
from voronoicontour.models.base import Model, smooth_parts
from voronoicontour.naming import (
    DIRECTIONS,
    PERIODS,
    is_positive,
    recognise,
    standard_unit,
    upper_limit,
)
from voronoicontour.records.directions import component_pairs, to_polar
from voronoicontour.records.steepness import steepness_limit

_MODEL_STATES = 1 << 15
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class WeightedStates:
    """Sea states of `state_hours` each, with weights that are their shares of all time.

    `names` head the user's tables, and `roles` are the same variables' standard names. They
    are `sampled` from a distribution, unless they are the distribution itself, as a table's are.
    """

    values: Floats
    weights: Floats
    names: tuple[str, ...]
    roles: tuple[str, ...]
    units: tuple[str, ...]
    state_hours: float
    sampled: bool = True

    @cached_property
    def rounded(self) -> Floats:
        """The states as they are proposed: to four digits of each variable's largest value."""
        largest = np.maximum(np.abs(self.values).max(axis=0), 1e-300)
        decimals = _DIGITS - np.ceil(np.log10(largest)).astype(int)
        return np.column_stack(list(map(np.round, self.values.T, decimals))) + 0.0

    @cached_property
    def possible(self) -> Bools:
        """Whether each rounded state can be proposed."""
        return self.is_possible(self.rounded)

    def is_possible(self, states: Floats) -> Bools:
        """Whether each state is within its variables' ranges and DNV's limiting steepness."""
        pairs = component_pairs(self.roles)
        polar, roles = to_polar(states, pairs), list(self.roles)
        for size, _ in pairs:
            roles[size] = {"Hx": "Hs", "Ux": "U10", "Cx": "Current"}[roles[size]]
        possible = np.ones(len(polar), dtype=bool)
        for column, role, unit in zip(polar.T, roles, self.units, strict=True):
            possible &= column <= upper_limit(role, standard_unit(unit))
            if is_positive(role):
                possible &= column > 0 if role in ("Hs", *PERIODS) else column >= 0
        if limit := steepness_limit(tuple(roles), self.units):
            possible &= limit.ratios(polar) <= 1
        return possible

    def inputs(self, states: Floats, *, logarithms: bool = True) -> Floats:
        """Return states as a regression's inputs, in which these states span 0 to 1.

        A size goes in logarithms, as responses are close to power laws, with an offset that keeps
        calms from taking up the range. A direction goes on a circle.
        """
        columns = []
        for own, given, role, unit in zip(
            self.values.T, states.T, self.roles, self.units, strict=True
        ):
            if role in DIRECTIONS:
                angle = given if standard_unit(unit) == "rad" else np.radians(given)
                columns += [(1 + np.cos(angle)) / 2, (1 + np.sin(angle)) / 2]
                continue
            ends = np.array([own.min(), own.max()])
            offset = np.average(own, weights=self.weights) / 2
            if logarithms and ends[0] >= 0 and offset > 0:
                given, ends = np.log(np.maximum(given, 0) + offset), np.log(ends + offset)
            columns.append((given - ends[0]) / (np.ptp(ends) or 1))
        return np.column_stack(columns)

    def without_rarest(self, probability: float) -> "WeightedStates":
        """Drop the lightest states, which together have no more than this probability."""
        kept = ~rarest(self.weights, probability)
        return replace(self, values=self.values[kept], weights=self.weights[kept])


def variable_role(name: str) -> str:
    """Return the standard name, as the reader of records would: Hs for Hs_buoy too."""
    return (recognise(name, loose=True) or (name,))[0]


def rarest(weights: Floats, probability: float) -> Bools:
    """Mark the lightest weights, which sum to no more than the probability; ties go together."""
    ordered = np.sort(weights)
    count = int(np.searchsorted(ordered.cumsum(), probability, side="right"))
    return weights < ordered[min(count, len(weights) - 1)]


def sample_model(model: Model, probability: float) -> tuple[Floats, Floats]:
    """Return a model as weighted states, by quasi-random importance sampling in normal space."""
    from scipy.stats import qmc

    count, parts = len(model.names), smooth_parts(model)
    size = _MODEL_STATES >> min((len(parts) - 1).bit_length(), 2)
    # A quarter are ordinary states, and the rest are spread out to the target's distance.
    spread = max(-special.ndtri(probability) / np.sqrt(count), 1.5)
    normal = special.ndtri(qmc.Sobol(count, rng=0).random(size) + 2.0**-31)
    normal[size // 4 :] *= spread
    squares = (normal**2).sum(axis=1)
    weights = 1 / (0.25 + 0.75 * np.exp(squares * (1 - spread**-2) / 2) / spread**count)
    weights /= weights.sum()
    # Far beyond the target a transform may overflow, and nothing there counts.
    kept = ~rarest(weights, 1e-4 * probability)
    values = np.vstack([transform(normal[kept]) for _, transform in parts])
    return values, np.concatenate([share * weights[kept] for share, _ in parts])
