"""The inverse problem: enlarge a contour until it really has its target (Eskeland section 5)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from voronoicontour.checks.hollows import find_hollows
from voronoicontour.checks.sampled import integrator_for
from voronoicontour.checks.validation import validate
from voronoicontour.contours.base import with_metadata, with_notes
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.methods.density import isodensity_contour
from voronoicontour.contours.methods.iform import iform_contour
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.models.base import Model
from voronoicontour.models.probability import (
    SMALLEST_PROBABILITY,
    check_probability,
    describe_probability,
    return_years,
)
from voronoicontour.models.sources import check_model
from voronoicontour.summary import Summary

_Builder = Callable[..., Contour]
CALIBRATED: dict[str, _Builder] = {"iform": iform_contour, "isodensity": isodensity_contour}


@dataclass(frozen=True)
class Calibration:
    """A contour built at ``target / factor``, so that its real probability is the target.

    Attributes
    ----------
    contour : Contour
    factor : float
    years : float or None
        The adjusted return period: the target's, times the factor.
    """

    contour: Contour
    factor: float
    years: float | None

    def __repr__(self) -> str:
        return f"{self._summary().text()}\n{self.contour}"

    def _repr_html_(self) -> str:
        return self._summary().html() + self.contour._repr_html_()

    def _summary(self) -> Summary:
        rows = [("Factor", f"{self.factor:.4g}")]
        rows += [("Adjusted return period", f"{self.years:.4g} years")] if self.years else []
        return Summary("Calibration", rows)


def convex_exceedance(contour: Contour, model: Model) -> float:
    """Return the worst of the supporting half-spaces and, up to 3-D, the hollows' regions."""
    integrator = integrator_for(contour, model)
    geometry = validate(contour) if len(contour.names) <= 3 else None
    hollows = find_hollows(contour, geometry, integrator)
    regions = [each.probability or 0.0 for each in hollows]
    return max([integrator.worst_halfspace[0][0], *regions])


def calibrate(
    model: Model,
    probability: float,
    *,
    method: Literal["iform", "isodensity"] = "iform",
    **options: object,
) -> Calibration:
    """Find the factor that gives an IFORM or isodensity contour its target probability.

    The real probability is the worse of the supporting half-spaces and, in 2-D and 3-D, the
    maximal convex failure regions in the contour's hollows.

    Parameters
    ----------
    model : model
    probability : float
        The target.
    method : {"iform", "isodensity"}
    **options
        For the method's builder.

    Returns
    -------
    Calibration
    """
    check_choice("method to calibrate", method, CALIBRATED)
    model, target = check_model(model, "Calibration"), check_probability(probability)
    # The search of a mesh's hollows varies by about 1 % from one mesh to the next.
    tolerance = 5e-3 if len(model.names) == 3 else 1e-3

    @cache
    def build(log_factor: float) -> tuple[Contour, float]:
        """Return the contour, and log(real probability / target)."""
        contour = CALIBRATED[method](model, target * np.exp(-log_factor), **options)
        worst = convex_exceedance(contour, model)
        return contour, float(np.log(max(worst, 1e-4 * target) / target))

    # The real probability is nearly proportional to the nominal one, so the first step is close,
    # and secants inside the bracket that the steps find do the rest.
    low, high = np.log(target / 0.499), np.log(target / SMALLEST_PROBABILITY)
    at, slope = 0.0, -1.0
    for _ in range(25):
        excess = build(at)[1]
        low, high = (at, high) if excess > 0 else (low, at)
        if abs(excess) < tolerance or high - low < tolerance:
            break
        following = at - excess / slope
        following = following if low < following < high else (low + high) / 2
        slope = min((build(following)[1] - excess) / (following - at), -0.1)
        at = following
    if build(at)[1] > 0.01 and high - low < tolerance:
        # The bracket has closed on a step, and its near side misses the target; take the safe one.
        at = high
    elif build(at)[1] < -0.1 and high - low < tolerance and build(low)[1] <= 0.01:
        at = low
    contour, excess = build(at)
    if abs(excess) > 0.1:
        raise ContourError(
            f"No {method} contour has the probability {target:.3g}: the nearest has "
            f"{np.exp(excess):.3g} times it. Use the Voronoi contour, which needs no calibration."
        )
    if excess > 0.01:
        warn(
            "unconverged",
            f"The calibrated contour still has {np.exp(excess):.3f} times the target probability.",
        )
    factor = float(np.exp(at))
    note = (
        f"Calibrated by a factor of {factor:.3g}, so that its worst "
        f"{'convex failure region' if len(contour.names) <= 3 else 'supporting half-space'} has "
        f"probability {describe_probability(target, contour.state_hours)}."
    )
    contour = with_notes(contour, note)
    contour = with_metadata(contour, target=target, factor=factor, label="calibrated")
    return Calibration(contour, factor, return_years(contour.probability, contour.state_hours))
