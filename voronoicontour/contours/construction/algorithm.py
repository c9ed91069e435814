"""The Voronoi cell and its correction: algorithms 6.1 and 6.2 of Hafver, Agrell and Vanem.

Above 3-D the corrected contour is the cell of the planes raised to the hull of the projected
points.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats, Ints
from voronoicontour.choices import Correction
from voronoicontour.contours.construction import correction as correcting
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.correction import NOISE_ERRORS, enlarge_region
from voronoicontour.contours.construction.planes import Planes, unwhiten_cell, unwhiten_region
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.contours.summary import percent
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.estimators.given import GivenLevels
from voronoicontour.estimators.model.monte_carlo import MonteCarlo, SamplerRows
from voronoicontour.estimators.sample.pareto import heaviest_shape
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.estimators.sources import warn_if_unconverged
from voronoicontour.geometry.cells.cell import Cell, best_corners, check_origin, correct_cell
from voronoicontour.geometry.cells.minimal import minimal_cell
from voronoicontour.geometry.cells.polytope import Region, region_of
from voronoicontour.geometry.whitening import Whitening, whitening

# A cell that misses a plane by this share of its width is improper, whatever the cause.
_LARGEST_PROPER_GAP = 0.1
# A plane with a standard error of this share of the width could be almost anywhere.
_MOSTLY_NOISE = 0.25
# The errors of a record's tails include that of their shape, and come with intervals.
NOISY_TAILS = 2 * _MOSTLY_NOISE


@dataclass(frozen=True, eq=False)
class Construction:
    """The corrected `region` and the simple `cell`, in the variables' own units."""

    region: Region
    cell: Cell
    validity: Validity
    error: Accuracy
    notes: tuple[str, ...]


def check_correction(correction: str, dimension: int) -> None:
    """Refuse an unknown correction, or one that cannot be made in so many variables."""
    check_choice("correction", correction, get_args(Correction))
    if correction == "minimal" and dimension > 3:
        raise ContourError(
            f"--correction minimal works in 2-D and 3-D, not {dimension}-D. Use --correction "
            "project."
        )


def construct(
    estimator: Estimator,
    probability: float,
    *,
    directions: int | Floats | None = None,
    origin: ArrayLike | None = None,
    engine: str = "auto",
    correction: str = "project",
    inner: Floats | None = None,
    keep_return_values: bool = False,
) -> Construction:
    """Build the cell of the planes u·x = C(u), and have its correction hold the points `inner`.

    With `keep_return_values`, a correction of mere noise stays within each variable's own limits.
    """
    # Algorithm 6.1, steps 1 and 2: choose directions u, and estimate C(u) in each.
    planes, slack = _choose_planes(estimator, probability, directions)
    warn_if_unconverged(estimator, planes.estimate.relative_errors)
    notes = _estimator_notes(estimator, choosing.resample_detached(planes))
    # Steps 3 and 4: reflect an interior point in the planes, and take its Voronoi cell.
    white, cell = _voronoi_cell(planes, engine, origin)
    # Step 5: a reflection that is no Delaunay neighbour of that point marks a detached plane.
    detached = white.directions[~white.connected]
    # Algorithm 6.2: enlarge the cell until it reaches those planes, and then any in between.
    simple = region_of(white)
    corrected = None if correction == "none" else _correct(planes, white, simple, correction, inner)
    enlarge = correction != "none"
    check = correcting.check_new_directions(planes, corrected or simple, detached, enlarge=enlarge)

    if keep_return_values and enlarge:
        check = correcting.within_return_values(planes, check)

    widths = white.offsets + correcting.support_of(simple, -white.directions)[1]
    used = correction if corrected or check.enlarged else "none"
    validity = _validity(planes, white, widths, check, used)
    if used != "none" and simple.volume and check.region.volume:
        validity = replace(validity, growth=max(check.region.volume / simple.volume - 1, 0.0))
    if not validity.valid:
        remedy = "Use more directions." if enlarge else "Use --correction project."
        excess = "it does not reach the given level in every direction"
        if validity.worst is not None:
            excess = f"one of its tangents is exceeded with {validity.worst:.3f} times the target "
            excess += "probability"
        warn("invalid", f"This contour is not valid: {excess}. {remedy}")
    error = _accuracy(planes, widths, slack)
    region = unwhiten_region(check.region, planes)
    if isinstance(estimator, ExtendedRecord) and correction != "none":
        region = enlarge_region(region, estimator.size_points(probability))
    if inner is not None and correction != "none" and not region.contains(inner).all():
        region = enlarge_region(region, inner)
    return Construction(region, cell, validity, error, notes)


def _voronoi_cell(planes: Planes, engine: str, origin: ArrayLike | None) -> tuple[Cell, Cell]:
    """Return the simple cell in whitened variables, and in the variables' own units."""
    white = planes.cell(engine)
    cell = unwhiten_cell(white, planes)
    if origin is None:
        return white, cell
    cell = replace(cell, origin=check_origin(origin, cell.directions, cell.offsets))
    return replace(white, origin=planes.frame.whiten(cell.origin)), cell


def _correct(
    planes: Planes, cell: Cell, simple: Region, correction: str, inner: Floats | None
) -> Region | None:
    """Return a region that reaches every plane, or None if the cell needs no correction."""
    minimal = correction == "minimal" and not cell.connected.all()
    if isinstance(planes.estimator, ExtendedRecord):
        start = region_of(minimal_cell(cell)) if minimal else simple
        return correcting.correct_record_cell(planes, planes.estimator, start, inner)
    if cell.connected.all():
        return None
    # Projections stay within the box of return values, so as not to raise the largest Hs.
    return region_of(minimal_cell(cell) if minimal else correct_cell(cell, planes.box()))


def _choose_planes(
    estimator: Estimator, probability: float, directions: int | Floats | None
) -> tuple[Planes, float]:
    """Return the estimated planes, and the slack of their cell."""
    outline = estimator.outline(probability)
    frame = estimator.frame if isinstance(estimator, ExtendedRecord) else whitening(outline)
    dimension = len(frame.centre)
    first, most, aim = choosing.default_counts(estimator, dimension)
    if isinstance(directions, np.ndarray):
        # The user's own angles and distances are kept; only the overall size is taken out.
        frame = Whitening(frame.centre, np.eye(dimension) / outline.std(axis=0).max())
        start, most = directions, 0
    elif directions is not None:
        start, most = choosing.even_with_axes(frame, directions), 0
    else:
        start = choosing.even_with_axes(frame, first)
        if isinstance(estimator, ExtendedRecord) and dimension > 3:
            start = np.vstack([start, choosing.pairwise_directions(frame)])
    planes = Planes(estimator, probability, frame)
    planes.begin(start)
    slack = choosing.tighten(planes, most, aim)
    choosing.refine_axis_planes(planes)
    return planes, slack


def _validity(
    planes: Planes, cell: Cell, widths: Floats, check: correcting.DirectionCheck, correction: str
) -> Validity:
    """Judge the contour, and tell gaps that noise explains from those of the distribution."""
    errors_allowed = NOISE_ERRORS if planes.estimator.noisy else 1.0
    detached, corrected = np.flatnonzero(cell.gaps), correction != "none"
    real = not (corrected and detached.size) and check.first_excess > 2 * errors_allowed
    if detached.size:
        factor = NOISE_ERRORS / np.sqrt(2) if planes.estimator.noisy else 1
        real |= bool((cell.gaps[detached] > factor * _gap_errors(planes, cell, detached)).any())
    within_error = check.excess <= (1 if corrected else errors_allowed)
    within_error |= check.worst <= correcting.ALLOWED_RATIO
    largest_gap = float((cell.gaps / widths).max())
    proper = not real and largest_gap <= _LARGEST_PROPER_GAP
    return Validity(
        valid=bool(within_error and (corrected or proper)),
        proper=proper,
        correction=correction,
        directions=len(cell.offsets),
        detached=len(detached),
        largest_gap=largest_gap,
        cause="distribution" if real else "noise" if detached.size or corrected else None,
        worst=None if isinstance(planes.estimator, GivenLevels) else check.worst,
    )


def _gap_errors(planes: Planes, cell: Cell, detached: Ints) -> Floats:
    """A gap is one plane's offset less a weighted sum of those at the nearest corner."""
    corner, errors = best_corners(cell, cell.directions[detached])[1], planes.estimate.errors
    bases = cell.directions[corner].transpose(0, 2, 1)
    weights = np.linalg.solve(bases, cell.directions[detached, :, None])[..., 0]
    return errors[detached] + (np.abs(weights) * errors[corner]).sum(axis=1)


def _accuracy(planes: Planes, widths: Floats, slack: float) -> Accuracy:
    """Return the planes' largest errors, with a warning if sampling noise dominates."""
    estimator, estimate = planes.estimator, planes.estimate
    position = float((estimate.errors / widths).max())
    if isinstance(estimator, GivenLevels):
        # Between the directions of a table the exact contour is not known.
        return Accuracy(None, position, None if estimator.is_table else slack)
    most = NOISY_TAILS if isinstance(estimator, ExtendedRecord) else _MOSTLY_NOISE
    if estimator.noisy and position > most:
        simulated = isinstance(estimator, MonteCarlo | SamplerRows)
        warn(
            "noise",
            f"Part of the contour of p = {planes.probability:.3g} is largely noise: the standard "
            f"error of its position is up to {percent(position)} of its width. Use a shorter "
            f"return period, or {'more samples' if simulated else 'a longer record'}.",
        )
    return Accuracy(float(estimate.relative_errors.max()), position, slack, estimator.noisy)


def _estimator_notes(estimator: Estimator, resampled: int) -> tuple[str, ...]:
    if isinstance(estimator, Peaks):
        limit = float(heaviest_shape(np.array(estimator.fewest_peaks)))
        note = (
            "Built by peaks over threshold: in each direction, the return value of the peaks of "
            f"{estimator.storm_hours:g}-hour storms, from a generalised Pareto distribution fitted "
            f"to at least {estimator.fewest_peaks} peaks."
        )
        clipped = (
            " That is too few to establish a heavy tail, so in some directions the shape parameter "
            f"was capped at about {limit:.2g}; a longer record may show a heavier one."
        )
        return (note + clipped if estimator.shape_clipped else note,)
    if isinstance(estimator, GivenLevels) and estimator.is_table:
        return ("It was checked in the given directions only, as no other level is known.",)
    if resampled:
        return (
            f"Directions in which sampling noise showed were redone with {4**resampled} times the "
            "sample.",
        )
    if estimator.name == "empirical":
        return ("The standard error assumes independent rows; for a time series it is larger.",)
    return ()
