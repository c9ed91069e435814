"""A contour in plain words, for the terminal, a notebook and the report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from voronoicontour.contours.base import ContourData, metadata
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.models.probability import describe_probability, describe_years, return_years
from voronoicontour.records.subsets import describe_subset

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
_GUARANTEES = {
    "iform": "not guaranteed: IFORM bounds half-spaces of normal space, not of these variables",
    "isodensity": "not guaranteed: it is the level line around the IFORM contour",
    "isorm": "all states outside have the probability, so no failure region has more",
    "highest-density": "all states outside have the probability, so no failure region has more",
}


@dataclass(frozen=True)
class Summary:
    """A title and labelled lines."""

    title: str
    rows: list[tuple[str, str]]

    def text(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        return "\n".join([self.title, *(f"  {label:{width}}  {text}" for label, text in self.rows)])

    def html(self) -> str:
        cell = 'style="text-align:left;vertical-align:top"'
        row = f"<tr><th {cell}>{{}}</th><td {cell}>{{}}</td></tr>"
        rows = "".join(row.format(escape(label), escape(text)) for label, text in self.rows)
        return f"<p><strong>{escape(self.title)}</strong></p><table>{rows}</table>"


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
    parts = zip(names, state, units, strict=True)
    return ", ".join(f"{name} = {number(x)} {unit}".strip() for name, x, unit in parts)


def target_probability(contour: ContourData) -> float | None:
    """Return what the contour's worst failure region should hold; calibration builds at another."""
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


def contour_summary(contour: ContourData) -> Summary:
    """Describe a contour: ranges, volume, validity and error."""
    title = f"{METHOD_NAMES.get(contour.method, contour.method)} contour"
    if source := metadata(contour).source:
        title += f" of {source}"
    rows = []
    if subset := metadata(contour).subset:
        text = f"{describe_subset(subset)}: {percent(subset.share)} of the time"
        text += ". Probabilities are a state of it; years are calendar years"
        rows.append(("Subset", text))
    if contour.probability is not None:
        interval = calendar_hours(contour, contour.state_hours)
        text = describe_probability(contour.probability, interval)
        hours = f", {contour.state_hours:g}-hour states" if contour.state_hours else ""
        events = "; storms are counted, not states" * metadata(contour).counts_storms
        rows.append(("Probability", text + hours + events))
    for name, unit, low, high in zip(contour.names, contour.units, *contour.bounds, strict=True):
        text = f"{number(low)} to {number(high)} {unit}".strip()
        if limits := return_interval(contour, name):
            text += f"; {100 * limits[2]:g} % interval of the largest: {number(limits[0])} to "
            text += number(limits[1])
        rows.append((name, text))
    if contour.volume is not None:
        units = [f"({unit})" if "/" in unit else unit for unit in contour.units]
        text = f"{number(contour.volume)} {'·'.join(units) if all(units) else ''}".strip()
        about = "about " if len(contour.names) > 3 else ""
        rows.append(("Area" if len(contour.names) == 2 else "Volume", about + text))
    if text := _describe_validity(contour.validity, contour.method):
        rows.append(("Validity", text))
    if contour.validity.worst is not None:
        rows.append(("Checked", f"worst of the fresh directions: {contour.validity.worst:.4f} × p"))
    if text := _describe_error(contour.error):
        rows.append(("Error", text))
    return Summary(title, rows + [("Note", note) for note in contour.notes])


def _describe_validity(validity: Validity, method: str) -> str:
    if method == "direct-sampling" and validity.directions:
        loops = f"{validity.loops} loop(s)" if validity.loops else "no loops"
        hull = "; this is its convex hull" if validity.correction != "none" else ""
        return f"the raw polygon of {validity.directions} directions has {loops}{hull}"
    if validity.proper is None:
        shadow = "valid, as the shadow of a valid contour"
        return shadow if validity.valid else _GUARANTEES.get(method, "")
    planes = f"{validity.directions:,} planes"
    if validity.proper and validity.correction == "none":
        within = ", to within their error" if validity.detached else ""
        return f"proper: all {planes} touch the contour{within}"
    found = f"all {planes} touch the cell, but some between them do not"
    if validity.detached:
        gap = f"by up to {percent(validity.largest_gap)} of its width"
        found = f"{validity.detached:,} of {planes} missed the cell, {gap}"
    kind = "proper to within its error" if validity.proper else "improper"
    cause = "noise in C(u)" if validity.cause == "noise" else "the distribution itself"
    if validity.correction == "none":
        return f"improper and NOT VALID, as it was left uncorrected: {found}; the cause is {cause}"
    how = "by projection" if validity.correction == "project" else "to least mean width"
    growth = "" if validity.growth is None else f", adding {percent(validity.growth)} to its size"
    outcome = "it is now valid" if validity.valid else "it is still NOT VALID"
    return f"{kind}: {found}; the cause is {cause}. Corrected {how}{growth}; {outcome}"


def _describe_error(error: Accuracy) -> str:
    parts = []
    if error.statistical and (error.probability or 0) > 0.5 and error.position is not None:
        # An error this large is a factor on the probability, not a share of it.
        parts.append(f"standard error up to {percent(error.position)} of the width")
    elif error.probability is not None:
        lead = "standard error up to" if error.statistical else "within"
        parts.append(f"{lead} {percent(error.probability)} of the probability")
        if error.position is not None:
            parts[-1] += f" ({percent(error.position)} of the width)"
    if error.slack is not None:
        parts.append(f"facets stand up to {percent(error.slack)} of the width outside")
    return "; ".join(parts)
