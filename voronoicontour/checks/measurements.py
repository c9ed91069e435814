"""What was measured of a contour, the outcomes of judging it, and the words they share."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.checks.comparison import Comparison, SideTail
from voronoicontour.checks.exceedance import Profile
from voronoicontour.checks.storm_test import StormTest
from voronoicontour.checks.validation import Repair
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import describe_state
from voronoicontour.errors import Caution
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.meshes.validation import Geometry
from voronoicontour.models.probability import return_years
from voronoicontour.summary import brief

MEASURES = {
    "halfspace": "Worst tangent",
    "concave": "Worst concave region",
    "upper_bound": "Upper bound for any failure region",
    "total": "Anywhere outside",
}
Outcome = Literal["pass", "inconclusive", "fail"]
CONSISTENT = "consistent with its fit"
OWN_RECORD = "It was built from this record, so this is not an independent test."


@dataclass(frozen=True, eq=False)
class Observed:
    """How a record falls about a contour.

    Attributes
    ----------
    states : ndarray, shape (N, n)
        In the contour's variable order.
    outside : ndarray of bool, shape (N,)
    expected : float or None
        The number outside that the model gives or, with no model, that the target implies.
    calm : int
        How many of those outside are calm, or outside only because a load is very low.
    """

    states: Floats
    outside: Bools
    expected: float | None
    calm: int = 0

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class Worst:
    """The most probable failure region, of some kind or on some side.

    Attributes
    ----------
    measure : {"halfspace", "concave", "total"}
    probability, error : float
    side : str
    state : ndarray
        Typical of the states in it.
    normal : ndarray or None
        Of a half-space, in the space in which the contour is judged.
    """

    measure: str
    probability: float
    error: float
    side: str
    state: Floats
    normal: Floats | None = None
    # The most that a region which the search of the hollows missed may hold.
    _missed: float = float("inf")


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """All that was measured of a contour, before any verdict; `Assessment` documents each."""

    contour: Contour
    geometry: Geometry | None
    target: float | None
    state_hours: float | None
    halfspace: float | None = None
    concave: float | None = None
    upper_bound: float | None = None
    total: float | None = None
    marginal: tuple[float, ...] | None = None
    errors: Mapping[str, Any] = field(default_factory=dict)
    direction: Floats | None = None
    regions: tuple[FailureRegion, ...] = ()
    region_probabilities: tuple[float, ...] = ()
    profile: Profile | None = None
    observed: Observed | None = None
    basis: str | None = None
    worst: Worst | None = None
    severe: Worst | None = None
    severe_only: bool = False
    storms: StormTest | None = None
    sides: tuple[SideTail, ...] = ()
    repair: Repair | None = None
    notes: tuple[str, ...] = ()
    _: KW_ONLY
    _comparison: Comparison | None = None
    # The model or saved tail, and the record, are those that the contour was built from.
    _own_fit: bool = False
    _own_record: bool = False
    # The probabilities were counted in a sample, so their errors are statistical.
    _sampled: bool = False
    # How a scatter table speaks against the contour, in words.
    _scatter_doubt: str | None = None

    @property
    def measured(self) -> Contour:
        """The contour that the measures are of: the repaired one, if it was broken."""
        return self.repair.contour if self.repair else self.contour

    @property
    def return_periods(self) -> Mapping[str, Any]:
        hours = self.state_hours
        periods: dict[str, object] = {m: return_years(getattr(self, m), hours) for m in MEASURES}
        periods["marginal"] = self.marginal and tuple(return_years(p, hours) for p in self.marginal)
        return MappingProxyType(periods)


@dataclass(frozen=True)
class Verdict:
    """An outcome, its reason, and what qualifies it.

    Attributes
    ----------
    own_fit : bool
        Inconclusive only because the contour was compared with the fit that built it.
    doubtful : bool
        Inconclusive with evidence against the contour, which no other evidence can outweigh.
    before_fault : str or None
        Where a contour fails on a small fault of geometry alone, the `label` it would have had.
    """

    outcome: Outcome
    reason: str
    cautions: tuple[Caution, ...] = ()
    own_fit: bool = False
    doubtful: bool = False
    before_fault: str | None = None

    @property
    def passed(self) -> bool:
        return self.outcome != "fail"

    @property
    def label(self) -> str:
        """The outcome in a word or a few."""
        return CONSISTENT if self.own_fit else self.outcome

    @property
    def text(self) -> str:
        return " ".join((self.reason, *self.cautions))


def describe_ratio(ratio: float) -> str:
    """Return a ratio such as '2.76 times' or '3,570 times'."""
    return f"{float(f'{ratio:.3g}'):,.0f} times" if ratio >= 100 else f"{ratio:.3g} times"


def without_round_off(contour: Contour, states: Floats) -> Floats:
    """Return states with zero in place of what is a millionth of the contour's range or less."""
    return np.where(np.abs(states) <= 1e-6 * np.ptp(contour.bounds, axis=0), 0.0, states)


def locate(contour: Contour, state: Floats) -> str:
    """Return a sea state such as 'Hs = 8 m, Tz = 11 s'."""
    return describe_state(contour.names, contour.units, without_round_off(contour, state))


def capitalise(text: str) -> str:
    """Return text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
