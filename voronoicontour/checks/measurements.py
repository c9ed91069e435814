"""What was measured of a contour: the input to the verdict and the summary."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import Any

from voronoicontour.arrays import Bools, Floats
from voronoicontour.checks.exceedance import Profile
from voronoicontour.checks.side_periods import Comparison, SideTail
from voronoicontour.checks.storm_test import StormTest
from voronoicontour.checks.validation import Repair
from voronoicontour.checks.worst_region import Worst
from voronoicontour.contours.contour import Contour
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
