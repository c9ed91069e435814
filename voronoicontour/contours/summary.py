"""A contour in plain words, for the terminal, a notebook and the report."""

from collections.abc import Iterable, Sequence

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import ContourData, metadata, region
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.errors import counted
from voronoicontour.models.probability import describe_probability, describe_years, return_years
from voronoicontour.naming import assumed_unit, standard_name
from voronoicontour.records.subsets import describe_subset
from voronoicontour.summary import Summary

METHOD_NAMES = {
    "voronoi": "Voronoi",
    "iform": "IFORM",
    "isorm": "ISORM",
    "direct-sampling": "Direct-sampling",
    "highest-density": "Highest-density",
    "isodensity": "Isodensity",
    "convex": "Convex",
    "imported": "Imported",
}
_BY_TOTAL = "the target is the total probability outside the contour, so no failure region has more"
_GUARANTEES = {
    "iform": (
        "not guaranteed: IFORM meets the target in standard normal space, but a failure region in "
        "these variables may be more probable. `check` measures it"
    ),
    "isodensity": (
        "not guaranteed: it is the line of constant density that encloses the IFORM contour. "
        "`check` measures its exceedance probability"
    ),
    "isorm": _BY_TOTAL,
    "highest-density": _BY_TOTAL,
}
# The rows of `contour_summary` that the command prints with --verbose only.
DETAIL_LABELS = ("Construction", "Correction", "Checked", "Facets")
# A correction or facets that enlarge a contour by this share are reported without --verbose too.
_NOTABLE = 0.02
# Tilting this far towards Hs picks the highest sea on a flat face, as the design conditions do.
_TIE_BREAK = 1e-7


def percent(share: float) -> str:
    """Return a share as a percentage of two digits."""
    return f"{100 * share:,.0f} %" if share >= 0.1 else f"{100 * share:.2g} %"


def number(value: float) -> str:
    """Return a value to four digits or more, with no exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def with_unit(name: str, unit: str) -> str:
    """Return an axis label such as 'Hs (m)'."""
    return f"{name} ({unit})" if unit else name


def describe_state(names: Sequence[str], units: Sequence[str], state: Iterable[float]) -> str:
    """Return a sea state such as 'Hs = 8 m, Tz = 11 s'."""
    values = [float(x) for x in state]
    # A value this far below the state's others is a zero that was left with round-off.
    least = 1e-11 * max((abs(x) for x in values if np.isfinite(x)), default=0)
    parts = zip(names, [0 if abs(x) <= least else x for x in values], units, strict=True)
    return ", ".join(f"{name} = {number(x)} {unit}".strip() for name, x, unit in parts)


def target_probability(contour: ContourData) -> float | None:
    """Return the target exceedance probability; a calibrated contour is built at another."""
    return metadata(contour).target or contour.probability


def requested_probability(contour: ContourData) -> float | None:
    """Return the probability that was asked for, before any adjustment for time dependence."""
    return metadata(contour).nominal or target_probability(contour)


def return_interval(contour: ContourData, name: str) -> tuple[float, float, float] | None:
    """Return the limits of a variable's largest value and their level, where they are known."""
    intervals = metadata(contour).intervals
    if intervals is None or name not in intervals.limits:
        return None
    return *intervals.limits[name], intervals.level


def level_label(contour: ContourData) -> str:
    """Return the method and the return period, as in 'Voronoi, 25 years'."""
    name = METHOD_NAMES.get(contour.method, contour.method)
    if contour.method == "imported":
        name = metadata(contour).source or name
    target = requested_probability(contour)
    years = return_years(target, contour.state_hours)
    level = describe_years(years) if years else target and f"p = {target:.3g}"
    level = level and f"{level}{' by storms' * bool(metadata(contour).events)}"
    return ", ".join(str(part) for part in (name, level, metadata(contour).label) if part)


def short_label(contour: ContourData) -> str:
    """Return a legend entry such as 'Voronoi, 25 years', with the subset if there is one."""
    subset = metadata(contour).subset
    return level_label(contour) + (f", {subset.name}" if subset else "")


def calendar_hours(contour: ContourData, state_hours: float | None) -> float | None:
    """Return the time from one state to the next; a subset's states are only a share of all."""
    subset = metadata(contour).subset
    return state_hours / subset.share if subset and state_hours else state_hours


def units_of(contour: ContourData) -> list[str]:
    """Return each variable's unit: the stated one, or else the one that it is taken to be in."""
    pairs = zip(contour.names, contour.units, strict=True)
    return [unit or assumed_unit(name, "") for name, unit in pairs]


def has_return_values(contour: ContourData) -> bool:
    """Whether each variable's largest value on the contour is its marginal return value."""
    known, validity = metadata(contour), contour.validity
    reshaped = known.is_slice or known.angles or known.cut or validity.correction == "minimal"
    return contour.method == "voronoi" and bool(validity.valid) and not reshaped


def largest_states(contour: ContourData) -> Floats:
    """Return the state on the stored facets at which each variable is largest, shape (n, n)."""
    axes, spans = np.eye(len(contour.names)), np.ptp(contour.bounds, axis=0)
    main = next((i for i, name in enumerate(contour.names) if standard_name(name) == "Hs"), 0)
    states = region(contour).furthest((axes + _TIE_BREAK * axes[main]) / np.where(spans, spans, 1))
    states = np.where(axes, contour.bounds[1], states)
    return np.where(np.abs(states) < _TIE_BREAK * spans, 0, states)


def describe_counting(contour: ContourData) -> str:
    """Say what the contour's return period counts."""
    known = metadata(contour)
    if known.counts_storms:
        return "storms: each storm that exceeds a value counts once, however long it lasts"
    if known.autocorrelation:
        return "each unbroken run of sea states that exceed a value once, as in an AR(1) process"
    each = f"{contour.state_hours:g}-hour sea state" if contour.state_hours else "sea state"
    return f"every {each} that exceeds a value, so one storm may count several times"


def contour_title(contour: ContourData) -> str:
    """Return the method and the source, as in 'Voronoi contour of buoy.txt'."""
    source = metadata(contour).source
    title = f"{METHOD_NAMES.get(contour.method, contour.method)} contour"
    return f"{title} of {source}" if source else title


def contour_summary(contour: ContourData) -> Summary:
    """Describe a contour in full: its largest values, probability, validity and construction."""
    rows = _largest_rows(contour)
    if contour.probability is not None:
        rows.append(("Counts", describe_counting(contour)))
    return Summary(contour_title(contour), rows + contour_rows(contour))


def _largest_rows(contour: ContourData) -> list[tuple[str, str]]:
    """Return a row for each variable's largest value, with its interval and associated values."""
    names, units, rows = contour.names, units_of(contour), []
    lead = "return value" if has_return_values(contour) else "largest value"
    # Above 3-D the stored facets are too coarse to give the associated values.
    states = largest_states(contour) if len(names) <= 3 else None
    for axis, name in enumerate(names):
        text = f"{lead} {number(contour.bounds[1, axis])} {units[axis]}".strip()
        if limits := return_interval(contour, name):
            low, high, level = limits
            text += f" ({100 * level:g} % interval {number(low)} to {number(high)})"
        if states is not None:
            text += f", with associated {describe_associated(names, units, states[axis], axis)}"
        rows.append((name, text))
    if states is None:
        rows.append(("", "these do not occur together; design_conditions() gives their sea states"))
    return rows


def describe_associated(names: Sequence[str], units: Sequence[str], at: Floats, axis: int) -> str:
    """Return a sea state without the variable at `axis`."""
    others = [i for i in range(len(names)) if i != axis]
    return describe_state([names[i] for i in others], [units[i] for i in others], at[others])


def contour_rows(contour: ContourData) -> list[tuple[str, str]]:
    """Return the rows of a summary that follow the largest values."""
    rows, units, flat = [], units_of(contour), len(contour.names) == 2
    if subset := metadata(contour).subset:
        text = f"{describe_subset(subset)}: {percent(subset.share)} of the time. The probability "
        rows.append(("Subset", text + "is per sea state in it; return periods are calendar years"))
    if contour.probability is not None:
        interval = calendar_hours(contour, contour.state_hours)
        hours = f"{contour.state_hours:g}-hour " if contour.state_hours else ""
        text = describe_probability(contour.probability, interval)
        events = "; storms are counted, not states" * metadata(contour).counts_storms
        rows.append(("Probability", f"{text} per {hours}sea state{events}"))
    ranges = zip(contour.names, *contour.bounds, units, strict=True)
    spans = (f"{name} {number(low)} to {number(high)} {unit}" for name, low, high, unit in ranges)
    rows.append(("Range", "; ".join(span.strip() for span in spans)))
    if contour.volume is not None:
        factors = [f"({unit})" if "/" in unit else unit for unit in units]
        text = f"{number(contour.volume)} {'·'.join(factors) if all(factors) else ''}".strip()
        rows.append(("Area" if flat else "Volume", "about " * (len(contour.names) > 3) + text))
    size = "area" if flat else "volume"
    rows.append(("Validity", _describe_validity(contour.validity, contour.method, size)))
    rows += _error_rows(contour.error)
    rows += _construction_rows(contour.validity, "lines" if flat else "planes", size)
    return [row for row in rows if row[1]] + [("Note", note) for note in contour.notes]


def _bound(share: float) -> str:
    """Return an upper bound as a percentage; a smaller one than is shown would be round-off."""
    return percent(max(share, 1e-5))


def _describe_validity(validity: Validity, method: str, size: str) -> str:
    if method == "direct-sampling" and validity.directions:
        loops = f"{counted(validity.loops, 'loop')}" if validity.loops else "no loops"
        hull = "; this is its convex hull" if validity.correction != "none" else ""
        return f"the raw polygon of {validity.directions} directions has {loops}{hull}"
    if validity.proper is None:
        projection = "valid, as the projection of a valid contour"
        return projection if validity.valid else _GUARANTEES.get(method, "")
    if not validity.valid:
        how = "as it was left uncorrected" if validity.correction == "none" else "though corrected"
        worst = validity.worst or 0
        often = f"{worst:.4g} times as often as" if worst > 1.001 else "more often than"
        return f"NOT VALID, {how}: a tangent to the contour is exceeded {often} the target allows"
    text = (
        "valid for the distribution it was built from: no tangent to it is exceeded more often "
        "than the target. This does not test how well that distribution fits"
    )
    if validity.correction != "none" and (not validity.proper or (validity.growth or 0) > _NOTABLE):
        by = f" by {_bound(validity.growth)} in {size}" if validity.growth else ""
        text += f". It had to be enlarged{by}, so it is conservative in some directions"
    return text


def _construction_rows(validity: Validity, planes: str, size: str) -> list[tuple[str, str]]:
    """Say how the contour was built, corrected and checked."""
    if validity.proper is None:
        return []
    text = (
        f"bounded by {validity.directions:,} {planes}, each placed where it is exceeded with the "
        "target probability. "
    )
    if validity.detached:
        text += (
            f"{validity.detached:,} of them did not touch the region inside them all (the Voronoi "
            f"cell), with gaps of at most {_bound(validity.largest_gap)} of its width"
        )
    else:
        text += "All of them touch the region inside them (the Voronoi cell)"
        if not validity.proper or validity.correction != "none":
            text += f", but some {planes} in directions between them did not"
    if validity.cause == "noise":
        text += f". Sampling or numerical error in the {planes}' positions explains that"
    elif validity.cause:
        text += ". That comes from the shape of the distribution, and not from error"
    if not validity.proper:
        text += ". No convex contour touches them all, which the literature calls improper"
    rows = [("Construction", text)]
    if validity.correction != "none":
        how = "by projection" if validity.correction == "project" else "with the least mean width"
        text = f"the region was enlarged to reach those {planes}, {how}"
        if validity.growth is not None:
            growth = "under " * (validity.growth < 1e-5) + _bound(validity.growth)
            text += f", which added {growth} to its {size}"
        rows.append(("Correction", text))
    if validity.worst is not None:
        text = "in new directions, not used to build it, the largest exceedance probability is"
        rows.append(("Checked", f"{text} {validity.worst:.4f} times the target"))
    return rows


def _error_rows(error: Accuracy) -> list[tuple[str, str]]:
    parts = []
    # A standard error above a half is a factor on the probability, and no longer a share of it.
    large = error.statistical and (error.probability or 0) > 0.5 and error.position is not None
    if error.probability is not None and not large:
        parts.append(f"{_bound(error.probability)} of the exceedance probability")
    if error.probability is not None and error.position is not None:
        parts.append(f"{_bound(error.position)} of the contour's width")
    lead = "standard error up to" if error.statistical else "numerical error up to"
    rows = [("Error", f"{lead} {', or '.join(parts)}")] if parts else []
    if error.slack is not None:
        text = (
            f"the stored facets lie up to {_bound(error.slack)} of the width outside the exact "
            "contour"
        )
        rows.append(("Accuracy" if error.slack > _NOTABLE else "Facets", text))
    return rows
