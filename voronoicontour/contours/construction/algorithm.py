"""One Voronoi contour from a ready estimator: its planes, cell, repair and validity."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.correction import (
    ALLOWED,
    DirectionCheck,
    check_new_directions,
    correct_tail_cell,
    support_of,
)
from voronoicontour.contours.construction.planes import Planes, unwhiten_cell, unwhiten_region
from voronoicontour.contours.contour import Contour, annotated, new_contour
from voronoicontour.contours.exact.source import with_source
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.contours.summary import percent
from voronoicontour.errors import warn
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.model.monte_carlo import MonteCarlo
from voronoicontour.estimators.sample.pareto import heaviest_shape
from voronoicontour.estimators.sample.peaks import Peaks
from voronoicontour.estimators.sources import (
    Labels,
    warn_if_unconverged,
)
from voronoicontour.estimators.tails.curve import CONSTANTS
from voronoicontour.estimators.tails.states import REPLICATES, States, interval
from voronoicontour.geometry.cells.cell import Cell, best_corners, check_origin, correct_cell
from voronoicontour.geometry.cells.logarithms import from_logs
from voronoicontour.geometry.cells.minimal import minimal_cell
from voronoicontour.geometry.cells.polytope import Polytope, region_of
from voronoicontour.geometry.whitening import Whitening, whitening

# Among thousands of planes, a gap of up to this many standard errors is still chance.
_CHANCE = 4.0
# A cell that misses a plane by this share of its width is improper, whatever the cause.
_GROSS = 0.1
# A plane with a standard error of this share of the width could be almost anywhere.
_MOSTLY_NOISE = 0.25
_LEVEL = 0.95


def construct(
    estimator: Estimator,
    labels: Labels,
    probability: float,
    directions: Any,
    origin: Any,
    engine: str,
    options: dict[str, Any],
    held: Floats | None,
) -> Contour:
    """Build the contour; one from the tail of the states also holds the points `held`."""
    planes, slack = _choose_planes(estimator, probability, directions)
    warn_if_unconverged(estimator, planes.estimate.relative_errors)
    notes = _estimator_notes(estimator, choosing.resample_detached(planes))
    white = planes.cell(engine)
    cell = unwhiten_cell(white, planes)
    if origin is not None:
        cell = replace(cell, origin=check_origin(origin, cell.directions, cell.offsets))
        white = replace(white, origin=planes.frame.whiten(cell.origin))

    correction = options["correction"]
    simple = region = region_of(white)
    corrected = correction != "none" and not white.connected.all()
    if corrected and correction == "minimal":
        region = region_of(minimal_cell(white))
    elif corrected and not isinstance(estimator, States):
        # Within the box of return values, so that a repair does not raise the largest Hs.
        region = region_of(correct_cell(white, planes.box()))
    if isinstance(estimator, States) and correction != "none":
        region, corrected = correct_tail_cell(planes, estimator, region, held), True
    checked = check_new_directions(
        planes, region, white.directions[~white.connected], enlarge=correction != "none"
    )
    changed = corrected or checked.enlarged

    widths = white.offsets + support_of(simple, -white.directions)[1]
    validity = _validity(planes, white, widths, checked, correction if changed else "none")
    if changed and simple.volume and checked.region.volume:
        validity = replace(validity, growth=max(checked.region.volume / simple.volume - 1, 0.0))
    if not validity.valid:
        warn(
            f"This contour is not valid: a supporting half-space holds {checked.worst:.3f} times "
            "the probability. "
            + ('Use correction="project".' if correction == "none" else "Use more directions.")
        )
    position = float((planes.estimate.errors / widths).max())
    _doubt_if_noise(estimator, position, probability)
    error = Accuracy(float(planes.estimate.relative_errors.max()), position, slack, estimator.noisy)
    shape = unwhiten_region(checked.region, planes)
    # A user who chose the directions has those planes and no others.
    if isinstance(shape, Polytope) and validity.valid and directions is None:
        shape = with_source(shape, estimator, probability, repaired=changed)
    contour = new_contour(
        shape,
        labels,
        probability,
        "voronoi",
        options,
        validity=validity,
        error=error,
        cell=cell,
        notes=notes,
    )
    return _with_intervals(contour, estimator) if isinstance(estimator, States) else contour


def _choose_planes(
    estimator: Estimator, probability: float, directions: Any
) -> tuple[Planes, float]:
    """Return the estimated planes, and the slack of their cell."""
    outline = estimator.outline(probability)
    frame = estimator.frame if isinstance(estimator, States) else whitening(outline)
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
        if isinstance(estimator, States) and dimension > 3:
            start = np.vstack([start, choosing.pairwise_directions(frame)])
    planes = Planes(estimator, probability, frame)
    planes.begin(start)
    slack = choosing.tighten(planes, most, aim)
    choosing.refine_axis_planes(planes)
    return planes, slack


def _validity(
    planes: Planes, cell: Cell, widths: Floats, checked: DirectionCheck, correction: str
) -> Validity:
    noisy = planes.estimator.noisy
    chance = _CHANCE if noisy else 1.0
    detached = np.flatnonzero(cell.gaps)
    real = correction == "none" or not detached.size
    real = real and checked.first_excess > 2 * chance
    if detached.size:
        # A gap is one plane's offset less a weighted sum of those at the nearest corner.
        corner = best_corners(cell, cell.directions[detached])[1]
        bases = cell.directions[corner].transpose(0, 2, 1)
        weights = np.linalg.solve(bases, cell.directions[detached, :, None])[..., 0]
        errors = planes.estimate.errors
        doubts = errors[detached] + (np.abs(weights) * errors[corner]).sum(axis=1)
        real |= bool((cell.gaps[detached] > (chance / np.sqrt(2) if noisy else 1) * doubts).any())
    within_error = checked.worst <= ALLOWED or checked.excess <= (
        1 if correction != "none" else chance
    )
    largest_gap = float((cell.gaps / widths).max())
    proper = not real and largest_gap <= _GROSS
    return Validity(
        valid=bool(within_error and (correction != "none" or proper)),
        proper=proper,
        correction=correction,
        directions=len(cell.offsets),
        detached=len(detached),
        largest_gap=largest_gap,
        cause="distribution"
        if real
        else "noise"
        if detached.size or correction != "none"
        else None,
        worst=checked.worst,
    )


def _doubt_if_noise(estimator: Estimator, position: float, probability: float) -> None:
    # The tail of the states counts the doubt in its shape too, and always gives its intervals.
    if estimator.noisy and position > _MOSTLY_NOISE * (2 if isinstance(estimator, States) else 1):
        simulated = isinstance(estimator, MonteCarlo)
        warn(
            f"Part of the contour of p = {probability:.3g} is largely noise: a plane's standard "
            f"error is up to {percent(position)} of its width. Use a shorter return period, "
            + ("or more samples." if simulated else "a longer record or a fitted model.")
        )


def _estimator_notes(estimator: Estimator, resampled: int) -> tuple[str, ...]:
    if isinstance(estimator, Peaks):
        limit = float(heaviest_shape(np.array(estimator.fewest_peaks)))
        held = (
            " That is too few to establish a heavy tail, so in some directions the shape was held "
            f"at a limit of about {limit:.2g}; a longer record may show a heavier one."
        )
        return (
            f"Each plane is the return value of the peaks of {estimator.storm_hours:g}-hour "
            f"storms, from a generalised Pareto tail of at least {estimator.fewest_peaks} peaks."
            + held
            * estimator.held_back,
        )
    if resampled:
        return (f"Planes around detached ones were redone with {4**resampled} times the sample.",)
    if estimator.name == "empirical":
        return ("The error takes the rows as independent; for a time series it is larger.",)
    return ()


def _with_intervals(contour: Contour, tails: States) -> Contour:
    """Add notes, the return values' intervals, and the sample for a saved contour's questions."""
    assert contour.probability is not None
    (low, high), axes = tails.box(contour.probability), np.eye(len(contour.names))
    note = (
        f"Each plane extrapolates the top {100 * CONSTANTS.share:g} % of the states in its "
        "direction, within each variable's own return value."
    )
    if ended := np.array(contour.names)[tails.sample.floored & (low == 0)].tolist():
        note += f" It stops at zero in {', '.join(ended)}, which the record never goes below."
    moves = np.array(list(tails.resampled(axes, contour.probability, REPLICATES, 0))).T
    limits = from_logs(high + np.array(interval(moves, _LEVEL)), tails.sample.logged)
    intervals = {"level": _LEVEL, "limits": dict(zip(contour.names, limits.T, strict=True))}
    return annotated(contour, note, intervals=intervals, tail=tails.sample.to_table())
