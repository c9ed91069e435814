"""The direct-sampling polygon of Huseby, Vanem and Natvig."""

from dataclasses import replace

import numpy as np

from voronoicontour.arrays import as_count
from voronoicontour.choices import EstimatorName
from voronoicontour.contours.contour import Contour, new_contour
from voronoicontour.contours.metadata import DirectSamplingOptions
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.errors import ContourError, warn
from voronoicontour.estimators.sources import (
    Source,
    estimator_at,
    make_estimator,
    warn_if_unconverged,
)
from voronoicontour.geometry.directions import MAX_DIRECTIONS, furthest, spread_directions
from voronoicontour.geometry.polygons import cross
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import whitening
from voronoicontour.models.probability import check_probability


def direct_sampling_contour(
    model: Source,
    probability: float,
    *,
    directions: int = 360,
    hull: bool = True,
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
) -> Contour:
    """Return the direct-sampling contour, in 2-D."""
    probability = check_probability(probability)
    chosen, labels = make_estimator(model, estimator, seed, samples)
    chosen = estimator_at(chosen, probability)
    if len(labels.names) != 2:
        raise ContourError(
            f"Direct sampling draws a polygon, so it needs 2 variables, not {len(labels.names)}. "
            "The Voronoi method builds the same contour in any dimension."
        )
    frame = whitening(chosen.outline(probability))
    white = spread_directions(2, as_count(directions, "number of directions", 4, MAX_DIRECTIONS))
    normals = white @ frame.matrix
    estimate = chosen.percentiles(normals, probability)
    warn_if_unconverged(chosen, estimate.relative_errors)
    offsets = estimate.offsets - normals @ frame.centre
    lines = np.stack([white, np.roll(white, -1, axis=0)], axis=1)
    levels = np.column_stack([offsets, np.roll(offsets, -1)])
    corners = np.linalg.solve(lines, levels[..., None])[..., 0]

    # Line i runs from corner i - 1 to corner i; its length is negative inside a loop.
    lengths = cross(white, corners - np.roll(corners, 1, axis=0))
    backwards = lengths < -1e-9
    loops = int((backwards & ~np.roll(backwards, 1)).sum())
    ring = frame.restore(corners[np.abs(lengths) > 1e-9])
    surface = Surface.around(ring) if hull or not loops else Surface.of_rings([ring])
    overshoot = (furthest(corners, white)[0] - offsets).max() / (2 * offsets.mean())
    if overshoot > 0.05:
        warn(
            "loops",
            f"Loops take this direct-sampling polygon up to {overshoot:.0%} of its width beyond "
            "the lines that define it, so it is too large there. The Voronoi contour has no loops.",
        )
    widths = np.ptp(corners @ white[:: 1 + len(white) // 360].T, axis=0)
    valid, correction = (None, "hull") if hull else (False, "none")
    validity = Validity(valid, correction=correction, loops=loops) if loops else Validity()
    position = float(estimate.errors.max() / widths.min())
    error = Accuracy(float(estimate.relative_errors.max()), position, statistical=chosen.noisy)
    options = DirectSamplingOptions(directions, hull, chosen.name, seed, samples)
    contour = new_contour(surface, labels, probability, "direct-sampling", options)
    return replace(contour, validity=replace(validity, directions=len(white)), error=error)
