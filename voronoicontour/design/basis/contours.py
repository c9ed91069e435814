"""The contours of a design basis, in the space that keeps them physical.

Waves break along a curve that is nearly straight in the logarithms of Hs and period, so those two
are logged. A wind or a current is not: its logarithm stretches the calms without end, and the
contour would set nearly the largest Hs beside no wind at all.
"""

from dataclasses import dataclass, replace

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.storm_test import describe_storms, storm_test
from voronoicontour.climate.joint import FittedRecord
from voronoicontour.contours.base import with_metadata, with_notes
from voronoicontour.contours.construction.algorithm import NOISY_TAILS
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import from_log_space, log_axes, to_log_space
from voronoicontour.contours.metadata import Intervals
from voronoicontour.contours.methods.voronoi import record_contours
from voronoicontour.contours.steepness import cut_at_steepness
from voronoicontour.design.basis.climate import CONFIDENCE, Climate, Years
from voronoicontour.errors import collect_warnings, join_words, warn, warn_of
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import PERIODS, is_wind
from voronoicontour.records.steepness import steepness_limit

_MOST_ENLARGEMENTS = 8


@dataclass(frozen=True, eq=False)
class ContourSet:
    """The contours of some variables, one a return period, and the record that they are of.

    They are cut at `steepest` times DNV's limiting steepness, if it is not None. `enlarged` has
    the return periods of those that were widened to agree with the recorded storms.
    """

    contours: list[Contour]
    record: FittedRecord
    steepest: float | None = None
    enlarged: tuple[float, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return self.contours[0].names


def build_contours(climate: Climate, joint: FittedRecord, years: Years) -> list[Contour]:
    """Return the uncut contours of a joint record, by storms."""
    periods = [axis for axis, name in enumerate(joint.names) if name in PERIODS]
    logged = (joint.names.index("Hs"), *periods) if periods else ()
    with collect_warnings() as messages:
        contours = record_contours(joint, climate.probabilities(joint, years).tolist(), logged)
    # `contour_sets` says once which are uncertain.
    subject = f"Contours of {join_words(joint.names)}"
    warn_of(each.about(subject) for each in messages if each.kind != "noise")
    return contours


def contour_sets(
    climate: Climate, years: Years, further: Years
) -> tuple[list[ContourSet], dict[float, Contour]]:
    """Return the contours to show, and by years the uncut ones with the wind, `further` too."""
    sets: list[ContourSet] = []
    with_wind: dict[float, Contour] = {}
    noisy = []
    for joint in climate.joint:
        windy = is_wind(joint.names[-1])
        every = sorted({*years, *(further if windy else ())})
        built = dict(zip(every, build_contours(climate, joint, every), strict=True))
        with_wind = built if windy else with_wind
        if far := [y for y, each in built.items() if (each.error.position or 0) > NOISY_TAILS]:
            noisy.append(f"{join_words(joint.names)} from {describe_years(far[0])} on")
        enlarged = tuple(y for y in _fit_to_storms(built, joint) if y in years)
        shown = _shown(climate, joint, [_with_intervals(climate, built[y], y) for y in years])
        sets += [replace(each, enlarged=enlarged) for each in shown]
    if noisy:
        warn(
            "noise",
            "Some contours are very uncertain, with a standard error of over half their width in "
            f"places: those of {'; '.join(noisy)}. They need a longer record.",
        )
    return sorted(sets, key=lambda each: len(each.names)), with_wind


def _shown(climate: Climate, joint: FittedRecord, contours: list[Contour]) -> list[ContourSet]:
    """Cut off what is too steep, and give a 3-D contour its projection on Hs and wind."""
    sets = [ContourSet(contours, joint)]
    if steepness_limit(joint.names, joint.units):
        # The margin keeps the steepest recorded sea inside, however the ratio rounds.
        steepest = climate.steepest(joint.names[1])
        steepest *= 1 + 1e-9 * (steepest > 1)
        cut = [cut_at_steepness(each, joint.values, steepest) for each in contours]
        sets = [ContourSet(cut, joint, steepest)]
    if len(joint.names) == 3:
        sets.append(ContourSet([each.project(0, 2) for each in contours], joint))
    return sets


def _with_intervals(climate: Climate, contour: Contour, years: float) -> Contour:
    """Give a contour the intervals of its variables' own fits, which the tables have too."""
    limits = np.hstack([climate.intervals(name, [years]) for name in contour.names])
    return with_metadata(contour, intervals=Intervals.of(CONFIDENCE, contour.names, limits))


def _fit_to_storms(contours: dict[float, Contour], joint: FittedRecord) -> list[float]:
    """Enlarge in place the contours that recorded storms contradict, and return their years.

    Seas on the steep side are brief, so storms cross it more often than their usual length implies.
    """
    enlarged, added, left = [], np.empty((0, len(joint.names))), None
    for years, contour in contours.items():
        # Each contour holds the one before.
        outside = added[~contour.contains(added)] if len(added) else added
        contour = _around(contour, outside) if len(outside) else contour
        for tries in range(_MOST_ENLARGEMENTS + 1):
            found = storm_test(contour, joint, contour.probability)
            if found.doubted is None or found.expected is None:
                break
            # As many storms as are expected stay outside, and no return value changes.
            peaks = np.array([each.state for each in found.doubted.storms])[int(found.expected) :]
            peaks = peaks[(peaks <= contour.bounds[1]).all(axis=1) & (peaks > 0).all(axis=1)]
            if not len(peaks) or tries == _MOST_ENLARGEMENTS:
                left = years, describe_storms(contour, found, found.doubted)
                break
            contour, added = _around(contour, peaks), np.vstack([added, peaks])
        enlarged += [years] * (tries > 0)
        contours[years] = contour
    if left:
        warn(
            "contradicted",
            f"The {left[0]:g}-year contour of {join_words(joint.names)} is too small on one side: "
            f"{left[1]}. If such seas matter to the structure, use a longer return period there.",
        )
    return enlarged


def _around(contour: Contour, states: Floats) -> Contour:
    """Return the least contour that is convex in the same space and holds these states too."""
    axes, convex = log_axes(contour), to_log_space(contour)
    hull = Surface.around(np.vstack([convex.vertices, to_logs(states, axes)]))
    note = "Enlarged to hold recorded storms, which exceeded one side too often."
    return from_log_space(
        with_notes(replace(convex, _region=hull, cell=None), *[note] * (note not in convex.notes)),
        axes,
    )
