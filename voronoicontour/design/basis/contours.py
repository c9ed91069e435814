"""The contours of a design basis, in the space that keeps them physical.

Waves break along a curve that is nearly straight in the logarithms of Hs and period, so those two
are logged. A wind or a current is not: its logarithm stretches the calms without end, and the
contour would set nearly the largest Hs beside no wind at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.checks.storm_test import describe_storms, storm_test
from voronoicontour.climate.joint import FittedRecord, count_storms
from voronoicontour.climate.marginal import Series, renamed
from voronoicontour.contours.base import metadata, with_metadata, with_notes
from voronoicontour.contours.construction.algorithm import NOISY_TAILS
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import from_log_space, log_axes, to_log_space
from voronoicontour.contours.methods.voronoi import record_contours
from voronoicontour.contours.steepness import cut_at_steepness
from voronoicontour.design.basis.site import Site, probabilities_of
from voronoicontour.design.load_cases import CASE_YEARS, SEVERE, case_years
from voronoicontour.errors import ContourError, collect_warnings, join_words, warn, warn_of
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.surface import Surface
from voronoicontour.models.probability import describe_years, return_years
from voronoicontour.naming import PERIODS, is_wind, standard_name
from voronoicontour.records.own_rows import join_rows, own_rows
from voronoicontour.records.record import Record, as_kind, select
from voronoicontour.records.steepness import HighSeas, steepness_limit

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


def basis_contours(
    joint: Record, probabilities: Sequence[float], site: Site | None = None
) -> list[Contour]:
    """Return a record's uncut contours, as a design basis and `contour --as-basis` have them."""
    if len(joint.names) > 3:
        raise ContourError(
            f"A design basis has contours of two or three variables, not {len(joint.names)}. "
            "Choose them with --columns, or leave out --as-basis."
        )
    built = dict(zip(probabilities, in_wave_logarithms(joint, probabilities), strict=True))
    site = site or _site_of(joint)
    added, left = np.empty((0, len(joint.names))), None
    for probability in sorted(built, reverse=True):
        contour, added, doubt = _hold_storms(built[probability], joint, added)
        built[probability] = _with_associated(contour, site)
        left = (probability, doubt) if doubt else left
    if left:
        target = describe_years(return_years(left[0], joint.state_hours) or 0)
        warn(
            "contradicted",
            f"The contour of {join_words(joint.names)} for {target} is too small on one side: "
            f"{left[1]}. If such seas matter to the structure, use a longer return period there.",
        )
    return [built[each] for each in probabilities]


def _site_of(joint: Record) -> Site:
    """Return the site that a design basis has of these variables."""
    names = tuple(map(standard_name, joint.names))
    own = (own_rows(joint, column) for column in range(len(names)))
    series = (each if isinstance(each, Series) else as_kind(Series, each) for each in own)
    site = Site({name: renamed(each, name) for name, each in zip(names, series, strict=True)})
    if "Hs" in names and site.wind:
        waves = ["Hs", site.period] if site.period else ["Hs"]
        for each in ([waves] if site.period else []) + [[*waves, site.wind]]:
            site.joint.append(count_storms(join_rows([site.alone[name] for name in each])))
    return site


def _with_associated(contour: Contour, site: Site) -> Contour:
    """Keep with a contour of Hs and wind what its load cases need, under its own names."""
    own = {standard_name(name): name for name in contour.names}
    years = return_years(contour.probability, contour.state_hours)
    if not (years and case_years(contour) and site.wind in own and site.joint_with(*own)):
        return contour
    led = site.at_return_values(years)
    for found in led.values() if (period := site.period or "") in own else ():
        shortest = site.shortest_period(period, found["Hs"][1])
        found[period] = tuple(np.maximum(found[period], shortest).tolist())
    named = {own[name]: {own[k]: x for k, x in found.items()} for name, found in led.items()}
    return with_metadata(contour, associated=named)


def in_wave_logarithms(joint: Record, probabilities: Sequence[float]) -> list[Contour]:
    """Return the contours that are convex in the logarithms of Hs and period, if it has both."""
    names = [*map(standard_name, joint.names)]
    waves = "Hs" in names and not set(names).isdisjoint(PERIODS)
    logged = tuple(axis for axis, name in enumerate(names) if waves and name in ("Hs", *PERIODS))
    return record_contours(joint, probabilities, logged)


def cut_as_basis(contour: Contour, joint: Record, steepest: float | None = None) -> Contour:
    """Cut off what is steeper than both DNV's limit and the record's high seas."""
    if steepness_limit(contour.names, contour.units) is None:
        return contour
    states = None if metadata(contour).is_slice else select(joint, contour.names, contour.units)
    return cut_at_steepness(contour, states, steepest or HighSeas(joint).steepest())


def contour_sets(site: Site, years: Sequence[float]) -> tuple[list[ContourSet], Contour | None]:
    """Return the contours to show, and the uncut one with the wind that the load cases need."""
    sets, with_wind, noisy = list[ContourSet](), None, []
    for joint in site.joint:
        with collect_warnings() as cautions:
            built = dict(
                zip(years, basis_contours(joint, probabilities_of(joint, years), site), strict=True)
            )
            if is_wind(joint.names[-1]):
                severe = CASE_YEARS[SEVERE]
                with_wind = (
                    built.get(severe)
                    or basis_contours(joint, probabilities_of(joint, [severe]), site)[0]
                )
        subject = f"Contours of {join_words(joint.names)}"
        warn_of(
            c if c.kind == "contradicted" else c.about(subject)
            for c in cautions
            if c.kind != "noise"
        )
        if far := [y for y, each in built.items() if (each.error.position or 0) > NOISY_TAILS]:
            noisy.append(f"{join_words(joint.names)} from {describe_years(far[0])} on")
        enlarged = tuple(y for y, each in built.items() if metadata(each).enlarged)
        steepest = HighSeas(joint).steepest() if steepness_limit(joint.names, joint.units) else None
        sets.append(
            ContourSet(
                [cut_as_basis(c, joint, steepest) for c in built.values()],
                joint,
                steepest,
                enlarged,
            )
        )
        if len(joint.names) == 3:
            sets.append(
                ContourSet([each.project(0, 2) for each in built.values()], joint, None, enlarged)
            )
    if noisy:
        warn(
            "noise",
            "Some contours are very uncertain, with a standard error of over half their width in "
            f"places: those of {'; '.join(noisy)}. They need a longer record.",
        )
    return sorted(sets, key=lambda each: len(each.names)), with_wind


def _hold_storms(contour: Contour, joint: Record, added: Floats) -> tuple[Contour, Floats, str]:
    """Enlarge a contour to hold the states `added` to smaller ones, and storms that contradict it.

    Seas on the steep side are brief, so storms cross it more often than their usual length implies.
    Return it with all the added states, and with any storms that still contradict it, in words.
    """
    outside = added[~contour.contains(added)] if len(added) else added
    contour = _around(contour, outside) if len(outside) else contour
    for tries in count():
        found = storm_test(contour, joint, contour.probability)
        if found.doubted is None or found.expected is None:
            break
        # As many storms as are expected stay outside, and no return value changes.
        peaks = np.array([each.state for each in found.doubted.storms])[int(found.expected) :]
        peaks = peaks[(peaks <= contour.bounds[1]).all(axis=1) & (peaks > 0).all(axis=1)]
        if not len(peaks) or tries == _MOST_ENLARGEMENTS:
            return contour, added, describe_storms(contour, found, found.doubted)
        contour, added = _around(contour, peaks), np.vstack([added, peaks])
    return contour, added, ""


def _around(contour: Contour, states: Floats) -> Contour:
    """Return the least contour that is convex in the same space and holds these states too."""
    axes, convex = log_axes(contour), to_log_space(contour)
    hull = Surface.around(np.vstack([convex.vertices, to_logs(states, axes)]))
    note = "Enlarged to hold recorded storms, which exceeded one side too often."
    enlarged = replace(convex, _region=hull, cell=None)
    if not metadata(contour).enlarged:
        enlarged = with_metadata(with_notes(enlarged, note), enlarged=True)
    return from_log_space(enlarged, axes)
