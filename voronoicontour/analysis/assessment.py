"""The real exceedance probability of any contour, and a verdict on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import special

from voronoicontour.analysis.exceedance import Gauge, Profile
from voronoicontour.analysis.verdict import MEASURES, assessment_summary, judge
from voronoicontour.arrays import Floats, frozen
from voronoicontour.contours.contour import Contour, check_contour, is_slice, region
from voronoicontour.contours.summary import target_probability
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.sources import model_labels
from voronoicontour.geometry.failure import FailureRegion, failure_regions
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.validation import (
    Geometry,
    validate_arrays,
    validate_mesh,
    validate_polygon,
)
from voronoicontour.models.base import check_model
from voronoicontour.models.probability import check_probability, return_years
from voronoicontour.naming import match_variables, unnamed
from voronoicontour.record import as_record, select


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
    """

    states: Floats
    outside: Any
    expected: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """Probabilities a state of the sets outside a contour; None where one does not apply.

    Attributes
    ----------
    halfspace : float
        Of the worst supporting half-space.
    concave : float
        Of the worst maximal convex failure region on a concave segment (2-D).
    upper_bound : float
        A bound on that of any convex failure region (2-D and 3-D).
    total : float
        Of all states outside.
    marginal : tuple of float
        Of each variable exceeding its largest value on the contour.
    errors, return_periods : mapping
        By the names above: the numerical error, and the period in years.
    direction : ndarray
        Of the worst half-space.
    regions : tuple of FailureRegion
    region_probabilities : tuple of float
    profile : Profile
        The bound along the contour, and its `peak`.
    geometry : Geometry
    observed : Observed
    target : float
    passed : bool
        False if the geometry is broken or the contour misses its target.
    verdict : str
    """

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

    @property
    def return_periods(self) -> Mapping[str, Any]:
        periods: dict[str, Any] = {
            name: return_years(getattr(self, name), self.state_hours) for name in MEASURES
        }
        periods["marginal"] = self.marginal and tuple(
            return_years(p, self.state_hours) for p in self.marginal
        )
        return MappingProxyType(periods)

    @property
    def passed(self) -> bool:
        return judge(self)[0]

    @property
    def verdict(self) -> str:
        return judge(self)[1]

    def __repr__(self) -> str:
        return assessment_summary(self).text()

    def _repr_html_(self) -> str:
        return assessment_summary(self).html()


def validate(shape: Any, facets: Any = None) -> Geometry:
    """Check that a 2-D or 3-D contour bounds a region, and find its concave parts.

    Parameters
    ----------
    shape : Contour, shapely Polygon, Trimesh, or array_like of shape (k, 2) or (k, 3)
        A polygon's corners in order, either way round, or a mesh's vertices.
    facets : array_like of shape (f, 3), optional
        The mesh's triangles.

    Returns
    -------
    Geometry
    """
    if hasattr(shape, "faces") and hasattr(shape, "is_watertight"):
        shape, facets = shape.vertices, shape.faces
    elif hasattr(shape, "exterior") and not shape.interiors:
        shape = np.array(shape.exterior.coords)
    if not isinstance(shape, Contour):
        return validate_arrays(shape, facets)
    surface = region(shape)
    if not isinstance(surface, Surface) or surface.dimension > 3:
        raise ContourError("Geometry is validated in 2-D and 3-D. Slice or project the contour.")
    if surface.dimension == 3:
        return validate_mesh(surface.vertices, surface.facets)
    # A file's ring was turned anticlockwise and lost its closing point when it was read.
    as_read = shape.provenance.get("as_read", {})
    found = validate_polygon(surface.rings, closed_already=as_read.get("closed", True))
    return replace(found, orientation=as_read.get("orientation", found.orientation))


def assess(
    contour: Contour, model: Any = None, *, data: Any = None, probability: float | None = None
) -> Assessment:
    """Measure how much probability a contour really leaves outside, and judge it.

    Parameters
    ----------
    contour : Contour
        Built here, or anyone's from `load_contour`. Variables are matched by name.
    model : model, optional
        It may have more variables than the contour. Without one, only geometry and data count.
    data : Record, DataFrame or array, optional
        States to count outside the contour.
    probability : float, optional
        The target; by default the contour's own.

    Returns
    -------
    Assessment
    """
    check_contour(contour, "An assessment")
    if is_slice(contour) and not (model is data is None):
        raise ContourError("A slice has no probability of its own. Assess the whole contour.")
    target = target_probability(contour) if probability is None else check_probability(probability)
    geometry = validate(contour) if len(contour.names) <= 3 else None
    hours = state_hours_for(contour, model)
    result = Assessment(contour, geometry, target, hours)
    sound = geometry is None or geometry.ok
    if sound and geometry is not None and len(contour.names) == 2:
        result = replace(result, regions=tuple(failure_regions(region(contour).rings)))  # type: ignore[union-attr]
    if model is not None:
        result = _measured(result, model, sound)
    if data is not None and sound:
        result = replace(result, observed=count_outside(result.contour, data, target, result.total))
    return result


def require_sound(contour: Any, purpose: str) -> Contour:
    """Refuse a contour from a file, or a raw polygon, that bounds no region."""
    suspect = check_contour(contour, purpose).method == "imported" or contour.validity.loops
    if suspect and len(contour.names) <= 3 and (problems := validate(contour).problems):
        raise ContourError(
            f"{purpose} needs a contour that bounds a region, but {problems[0]}. Mend it, or take "
            "the convex contour around its points."
        )
    return contour


def state_hours_for(contour: Contour, model: Any) -> float | None:
    """Return the duration that turns the model's probabilities into return periods."""
    hours = getattr(model, "state_hours", None)
    if hours and contour.state_hours and hours != contour.state_hours:
        warn(
            f"The contour was built for {contour.state_hours:g}-hour states, but the model has "
            f"{hours:g}-hour ones, which set the return periods here."
        )
    return hours or contour.state_hours


def gauge_for(contour: Contour, model: Any) -> Gauge:
    """Match the contour's variables to the model's, and return the means to measure it."""
    labels = model_labels(check_model(model, "An assessment"))
    return Gauge(
        contour,
        model,
        match_variables(contour.names, contour.units, labels.names, labels.units, "model"),
    )


def _measured(result: Assessment, model: Any, sound: bool) -> Assessment:
    contour = result.contour
    if not np.ptp(contour.bounds, axis=0).all() or (result.geometry and not result.geometry.volume):
        return result
    gauge = gauge_for(contour, model)
    if contour.names == unnamed(len(contour.names)):
        labels = model_labels(model)
        result = replace(result, contour=replace(contour, names=labels.names, units=labels.units))
    halfspace, direction = gauge.worst_halfspace()
    marginal, marginal_errors = gauge.marginals()
    found = {
        "halfspace": halfspace,
        "marginal": (tuple(marginal.tolist()), tuple(marginal_errors.tolist())),
    }
    regions = [gauge.failure_region(each) for each in result.regions]
    profile = None
    if regions:
        found["concave"] = max(regions)
    if sound and (total := gauge.total()):
        found["total"] = total
    if sound and (bound := gauge.upper_bound()):
        # Supporting half-spaces are convex failure regions too, and all there are if it is convex.
        found["upper_bound"] = (
            halfspace if gauge.region.convex else max(bound[0], halfspace, *regions)
        )
        profile = bound[1]
    return replace(
        result,
        **{name: pair[0] for name, pair in found.items()},  # type: ignore[arg-type]
        errors={name: pair[1] for name, pair in found.items()},
        direction=frozen(direction),
        region_probabilities=tuple(value for value, _ in regions),
        profile=profile,
    )


def count_outside(
    contour: Contour, data: Any, target: float | None, total: float | None = None
) -> Observed:
    """Find the states outside, and how many the total probability outside would give."""
    states = select(as_record(data), contour.names, contour.units)
    if total is None and target is not None:
        # With no model, take the ratio of total to half-space probability of a Gaussian.
        by_total = contour.method in ("isorm", "highest-density")
        gaussian = special.chdtrc(len(contour.names), special.ndtri(target) ** 2)
        total = target if by_total else float(gaussian)
    expected = None if total is None else total * len(states)
    return Observed(frozen(states), frozen(~contour.contains(states), bool), expected)
