"""Whether the storms of a record contradict a contour.

Storms are counted beyond a fixed set of supporting planes, and in the failure regions of its
hollows. Each count is tested against the target, and the allowed chance of a false alarm is shared
among them all (Bonferroni), which holds whatever the distribution of the sea states.

A plane that meets the target p expects p × N exceeding states in a record of N, so its storms are
at worst a Poisson count of that mean. The planes are each variable's largest value and 180 to about
550 others. Storms of h states can come only 1 / h as often, so two or more that last too long give
a caution. They fail a contour only at return periods under about 40 days, where storms merge.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from voronoicontour.arrays import Floats, Ints, read_only, unit
from voronoicontour.checks.criterion import EVERYWHERE, Criterion, Sides, criterion_of, sides_of
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import describe_state, target_probability
from voronoicontour.errors import Caution
from voronoicontour.geometry.concavity.failure_regions import FailureRegion
from voronoicontour.geometry.containment import convex_test
from voronoicontour.geometry.directions import even_directions, furthest, spread_directions
from voronoicontour.geometry.hull import convex_surface
from voronoicontour.geometry.whitening import whitening
from voronoicontour.naming import match_variables
from voronoicontour.records.record import Record, is_weighted_sample
from voronoicontour.records.storms import Storms, count_p_value
from voronoicontour.summary import brief

FALSE_ALARMS = 0.05
# Shares of the false alarms. The few places that an engineer would look at first get as much as
# the whole search, so that the search costs them little power.
_TOPS, _SEARCH, _REGIONS = 0.4, 0.4, 0.2
# If states beyond a plane are expected in more than this share of all storm windows, storms run
# together, and their lengths must be judged as well as their number. A contour that counts storms
# sets no limit on their lengths, so there it takes more.
_CROWDED = {False: 0.05, True: 0.5}


@dataclass(frozen=True, eq=False)
class Storm:
    """A spell of states beyond one plane.

    Attributes
    ----------
    row : int
        Of the record, at the state that goes furthest.
    time : numpy.datetime64 or None
    state : ndarray
        In the contour's variable order.
    hours : float
        Spent beyond the plane.
    """

    row: int
    time: np.datetime64 | None
    state: Floats
    hours: float

    @property
    def when(self) -> str:
        """The date and hour, or the row where the record has no times."""
        if self.time is None:
            return f"row {self.row + 1:,}"
        return str(self.time.astype("datetime64[m]")).replace("T", " ")


@dataclass(frozen=True, eq=False)
class SideStorms:
    """The storms beyond the worst plane of one side, or in one hollow.

    Attributes
    ----------
    side : str
        Such as "on top" or "on the steep side".
    storms : tuple of Storm
        The furthest first.
    chance, length_chance : float
        Bonferroni-adjusted p-values of the number of storms, and of their lengths.
    normal : ndarray or None
    offset : float or None
        The plane, in the space in which the contour is judged; None for a region.
    """

    side: str
    storms: tuple[Storm, ...]
    chance: float
    length_chance: float
    normal: Floats | None = None
    offset: float | None = None

    __repr__ = brief

    @property
    def doubted(self) -> bool:
        """Whether its storms are too many, or too long, to be chance."""
        return min(self.chance, self.length_chance) <= FALSE_ALARMS


@dataclass(frozen=True, eq=False)
class StormTest:
    """What the storms of a record say of a contour.

    Attributes
    ----------
    sides : tuple of SideStorms
        The sides that some storm exceeds, the most significant first.
    expected : float or None
        The most storms that the target expects beyond one plane in this record.
    tests : int
        The planes and regions that were searched.
    timed : bool
        False if the record has no times, so that its rows were taken as successive states.
    """

    sides: tuple[SideStorms, ...]
    expected: float | None
    tests: int
    timed: bool

    __repr__ = brief

    @property
    def contradicted(self) -> bool:
        """Whether there are too many storms for chance."""
        return any(side.chance <= FALSE_ALARMS for side in self.sides)

    @property
    def doubted(self) -> SideStorms | None:
        """The side whose storms are too many or, failing that, too long."""
        return self.sides[0] if self.sides and self.sides[0].doubted else None


def storm_warnings(contour: Contour, record: Record) -> list[Caution]:
    """Return a warning if the record's own storms contradict the contour, else nothing."""
    target = target_probability(contour)
    timeless = record.bins is not None or is_weighted_sample(record)
    if target is None or metadata(contour).is_slice or timeless:
        return []
    found = storm_test(contour, record, target)
    if (side := found.doubted) is None:
        return []
    advice = "with the default contour (no --method or --structure) and its --confidence band"
    if metadata(contour).tail is not None:
        advice = "with the outer contour of --confidence 0.95"
    elif metadata(contour).estimator in ("peaks", "empirical"):
        advice = "with the default contour (no --tail) and its --confidence band"
    return [
        Caution(
            "contradicted",
            f"The record contradicts this contour: {describe_storms(contour, found, side)}. Do not "
            f"design to that side yet. Check that those storms are real, and compare {advice}.",
        )
    ]


def format_count(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"


def describe_storms(
    contour: Contour, found: StormTest, side: SideStorms, *, expected: bool = True
) -> str:
    """Set one side's storms beside the number expected, and name the worst."""
    count, worst = len(side.storms), side.storms[0]
    text = "1 storm exceeds" if count == 1 else f"{count:,} separate storms exceed"
    text += " it" if side.side == EVERYWHERE else f" it {side.side}"
    if side.chance > FALSE_ALARMS >= side.length_chance:
        text += f", for {sum(storm.hours for storm in side.storms):,.0f} hours in all"
    if expected and found.expected is not None:
        text += f", where at most {format_count(found.expected)} would be expected"
    state = describe_state(contour.names, contour.units, worst.state)
    return f"{text}; the worst had {state} ({worst.when})"


def storm_test(
    contour: Contour, record: Record, target: float | None, hollows: Sequence[FailureRegion] = ()
) -> StormTest:
    """Count the storms on each side of a contour, and test them against the target."""
    axes = match_variables(contour.names, contour.units, record.names, record.units, "data")
    criterion, states = criterion_of(contour), record.values[:, axes]
    points = criterion.to_working_space(states)
    sides = sides_of(criterion, [record.names[axis] for axis in axes], points)
    clock = Storms(record, state_hours=contour.state_hours)
    severe = np.flatnonzero(~sides.calm(points) & ~criterion.beyond_cut(states))
    normals = search_directions(criterion.working_contour)
    hollows = [each for each in hollows if criterion.judges_hollow(each)]
    sets = list(_halfspace_exceedances(criterion, normals, sides, points, severe))
    sets += _region_exceedances(criterion, hollows, sides, points, severe)
    # Where the two durations differ, the target is read in the way that allows more storms.
    longer = max(1.0, clock.state_hours / (contour.state_hours or clock.state_hours))
    expected = None if target is None else target * longer * float(clock.weights.sum())
    crowded = (target or 0) * clock.gap / clock.state_hours > _CROWDED[criterion.counts_storms]
    for each in sets:
        each.test(clock.lengths(each.rows), expected, crowded, criterion.counts_storms)
    worst = tuple(_side_storms(each, clock, record, states) for each in _worst_per_side(sets))
    tests = len(normals) + len(hollows) + criterion.by_total
    return StormTest(worst, expected, tests, record.times is not None)


def search_directions(contour: Contour) -> Floats:
    """Return each variable's own direction, then a spread of others. No data choose them."""
    count, sizes = len(contour.names), np.ptp(contour.bounds, axis=0)
    outline = region(contour).furthest(even_directions(count, 50 * count) / sizes)
    spread = spread_directions(count, 180 if count == 2 else 300)
    found = [np.eye(count), spread @ whitening(outline).matrix]
    if count == 2:
        # Beyond a long straight side, one exact direction holds far more than its neighbours.
        ring = convex_surface(contour.vertices)[0]
        edges = np.roll(ring, -1, axis=0) - ring
        long = np.linalg.norm(edges / sizes, axis=1) > 0.1
        found.append(edges[long, ::-1] * [1, -1])
    else:
        # Most loads depend on two variables, which an even spread in many seldom isolates.
        turns = 48 if count == 3 else 12
        circle = spread_directions(2, turns)[np.arange(turns) % (turns // 4) > 0]
        pairs = combinations(range(count), 2)
        found += [circle @ np.eye(count)[list(pair)] / sizes for pair in pairs]
    return unit(np.vstack(found))


@dataclass(eq=False)
class _Exceedances:
    """The rows in one half-space or region, how far each goes, and its share of false alarms."""

    side: str
    rows: Ints
    depths: Floats
    share: float
    normal: Floats | None = None
    offset: float | None = None

    def test(self, lengths: Floats, expected: float | None, crowded: bool, by_peaks: bool) -> None:
        """Set the Bonferroni-adjusted p-values of the number and the lengths of its storms."""
        p_count = p_length = 1.0
        if expected is not None:
            p_count = count_p_value(len(lengths), expected) / self.share
            if crowded or not by_peaks:
                p_length = length_p_value(lengths, expected) / self.share
        # With two ways to fail, each gets half of the false alarms.
        p_count = 2 * min(p_count, p_length) if crowded else p_count
        self.count = len(lengths)
        self.p_count, self.p_length = min(p_count, 1.0), min(p_length, 1.0)

    def rank(self) -> tuple[bool, bool, bool, int, float]:
        """Alarms by number come first, then by length; a variable's own top is the plainest."""
        least, normal = min(self.p_count, self.p_length), self.normal
        alarm = least <= FALSE_ALARMS
        top = normal is not None and np.count_nonzero(normal) == 1 and normal.max() > 0
        return self.p_count > FALSE_ALARMS, not alarm, not (alarm and top), -self.count, least


def _worst_per_side(sets: list[_Exceedances]) -> list[_Exceedances]:
    """Keep each side's worst, unless it mostly repeats the storms of a worse side."""
    kept: dict[str, _Exceedances] = {}
    for each in sorted(sets, key=_Exceedances.rank):
        if each.side not in kept and not any(
            each.count <= other.count and np.isin(each.rows, other.rows).mean() > 0.5
            for other in kept.values()
        ):
            kept[each.side] = each
    return list(kept.values())


def _halfspace_exceedances(
    criterion: Criterion, normals: Floats, sides: Sides, points: Floats, rows: Ints
) -> Iterator[_Exceedances]:
    touching = region(criterion.working_contour).furthest(normals)
    offsets, count = np.einsum("ij,ij->i", normals, touching), normals.shape[1]
    rows = rows[~convex_test(normals, offsets, touching.mean(axis=0), sides.sizes)(points[rows])]
    outside, floored = points[rows], sides.raise_to_floors(points[rows])
    # A state that lies on a plane is not beyond it, however the product rounds.
    limits = offsets + 1e-9 * np.abs(normals) @ sides.sizes
    reached = furthest(outside, normals)[0] > offsets if len(rows) else False
    for index in np.flatnonzero(reached & criterion.is_judged(normals)).tolist():
        normal = normals[index]
        depths = np.minimum(outside @ normal, floored @ normal)
        if (beyond := depths > limits[index]).any():
            share = _TOPS / count if index < count else _SEARCH / (len(normals) - count)
            plane = read_only(normal), float(offsets[index])
            yield _Exceedances(sides.name(normal), rows[beyond], depths[beyond], share, *plane)


def _region_exceedances(
    criterion: Criterion, hollows: Sequence[FailureRegion], sides: Sides, points: Floats, rows: Ints
) -> Iterator[_Exceedances]:
    if not hollows and not criterion.by_total:
        return
    share, shape = _REGIONS / (len(hollows) + criterion.by_total), criterion.working_contour
    rows = rows[~shape.contains(points[rows])]
    rows = rows[~shape.contains(sides.raise_to_floors(points[rows]))]
    if criterion.by_total and len(rows):
        apart = (points[rows] - shape.bounds.mean(axis=0)) / sides.sizes
        yield _Exceedances(EVERYWHERE, rows, apart.max(axis=1), share)
    for hollow in hollows:
        if len(within := rows[hollow.contains(points[rows])]):
            lengths = np.linalg.norm(hollow.normals * sides.sizes, axis=1)
            depths = ((points[within] @ hollow.normals.T - hollow.offsets) / lengths).min(axis=1)
            yield _Exceedances(sides.name_hollow(hollow.normals), within, depths, share)


def _side_storms(found: _Exceedances, clock: Storms, record: Record, states: Floats) -> SideStorms:
    """Decluster one set's exceedances into storms, the deepest first."""
    starts = clock.starts(found.rows)
    storm = np.searchsorted(starts, np.arange(len(found.rows)), side="right") - 1
    peaks = np.lexsort((-found.depths, storm))[starts]
    hours = clock.lengths(found.rows) * clock.state_hours
    order = np.argsort(-found.depths[peaks], kind="stable")
    storms = tuple(
        Storm(int(row), None if record.times is None else record.times[row], states[row], length)
        for row, length in zip(found.rows[peaks[order]], hours[order].tolist(), strict=True)
    )
    return SideStorms(found.side, storms, found.p_count, found.p_length, found.normal, found.offset)


def length_p_value(lengths: Floats, expected: float) -> float:
    """Return the p-value of storms of these lengths, given the expected number of states.

    Storms of h states or more can come at most expected / h times, however states cluster. One
    storm alone is no evidence: any contour is exceeded some day.
    """
    longest = np.maximum(np.sort(lengths)[::-1], 1)
    p_values = special.gammainc(np.arange(1, len(longest) + 1), expected / longest)
    return float(p_values[1:].min(initial=1))


def least_exceedances(lengths: Floats, level: float) -> float:
    """Return the lower confidence limit of the expected sum of storms' lengths, in states.

    The sum is a weighted Poisson count, which is taken as a gamma variable of the same mean and
    variance. For storms of one length that is the exact Poisson limit. It needs no fitted tail, so
    it is the sharper limit for a level that the record has exceeded several times. As above, one
    storm alone is no evidence.
    """
    if len(lengths) < 2:
        return 0.0
    total, variance = float(lengths.sum()), float(lengths @ lengths)
    return variance / total * float(special.gammaincinv(total**2 / variance, (1 - level) / 2))
