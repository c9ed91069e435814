"""A job's contours as terminal summaries, tables and JSON."""

from dataclasses import dataclass, field

from voronoicontour.checks.assessment import count_outside
from voronoicontour.checks.calibration import convex_exceedance
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import to_json
from voronoicontour.contours.summary import (
    DETAIL_LABELS,
    contour_rows,
    contour_title,
    describe_counting,
    has_return_values,
    number,
    requested_probability,
    short_label,
)
from voronoicontour.design.subset_table import contours_of
from voronoicontour.errors import Caution, join_words
from voronoicontour.io.contours.json_file import contour_header
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.source import Outcome
from voronoicontour.jobs.summaries.record import record_json, record_summary
from voronoicontour.jobs.summaries.return_values import subset_rows, value_rows
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_probability, describe_years, return_years
from voronoicontour.models.sources import check_model
from voronoicontour.records.record import Record
from voronoicontour.records.subsets import Subset
from voronoicontour.summary import Summary

# With several contours these rows would repeat the table, and so they wait for --verbose.
_EXTENT_LABELS = ("Range", "Area", "Volume")


@dataclass(frozen=True)
class Table:
    """A title, rows of which the first is the header, and lines to print under them."""

    title: str
    rows: list[list[str]]
    footnotes: list[str] = field(default_factory=list)


def outcome_json(outcome: Outcome, warnings: list[Caution]) -> list[JsonObject]:
    """Return the items of `contour --json`, one a contour."""
    items = [contour_header(each) | {"warnings": warnings} for each in outcome.contours]
    for band in outcome.bands:
        sides = {"inner": contour_header(band.inner), "outer": contour_header(band.outer)}
        items[outcome.contours.index(band.contour)]["confidence"] = {"level": band.level, **sides}
    if outcome.subsets:
        found = dict(zip(outcome.contours, items, strict=True))
        items = [item for each in outcome.subsets for item in _subset_items(each, found, warnings)]
    if outcome.data is None:
        return items
    read = record_json(outcome.data.read) | {"notes": [*outcome.data.read.notes, *outcome.notes]}
    return [item | {"record": read} for item in items]


def _subset_items(
    subset: Subset, items: dict[Contour, JsonObject], warnings: list[Caution]
) -> list[JsonObject]:
    """Return a subset's items; one with no contour still has an item, of the same keys."""
    lead = {"subset": subset.name, "share": subset.share, "empty": subset.reason is not None}
    own = [
        lead | items[each] | {"combined_years": return_years(known.combined, each.state_hours)}
        for each in contours_of(subset, list(items))
        if (known := metadata(each).subset)
    ]
    first = next(iter(items.values()))
    empty = dict.fromkeys([*first, "combined_years"]) | {"warnings": warnings}
    empty |= {key: first[key] for key in ("names", "units", "state_hours")}
    empty |= {"notes": [f"No contour: {subset.reason}."], "provenance": {"subset": to_json(subset)}}
    return own or [lead | empty]


def record_of(contour: Contour, outcome: Outcome) -> Record | None:
    """Return the states to which a contour's probability refers: its subset's, or all."""
    subset = metadata(contour).subset
    return outcome.own_rows[subset.name] if subset else outcome.record


def outcome_tables(outcome: Outcome, request: Request) -> list[Table]:
    """Return the return values, and a ranking where several methods are compared."""
    if len(outcome.subsets) > 1:
        return [_subset_table(outcome, request)]
    compared = len(set(request.method)) > 1
    return [_value_table(outcome, compared), *([_ranking(outcome)] if compared else [])]


def outcome_summaries(outcome: Outcome, *, verbose: bool = False) -> list[Summary]:
    """Describe the contours, with their construction if `verbose`, and then what was read."""
    contours, several = outcome.contours, len(outcome.contours) > 1
    brief = len(outcome.subsets) > 1 and not verbose
    found = [[*contour_rows(x), *(() if brief else _outside_rows(x, outcome))] for x in contours]
    if not verbose:
        hidden = (*DETAIL_LABELS, *_EXTENT_LABELS * several)
        found = [[row for row in rows if row[0] not in hidden] for rows in found]
    if brief:
        # Of a dozen subsets, only a validity that is not plainly good needs a line.
        found = [
            [row for row in rows if row[0] == "Validity" and not _is_plainly_valid(each)]
            for each, rows in zip(contours, found, strict=True)
        ]
    rows = _merge_rows(found, _labels(contours))
    title = "The contours" if several else "The contour"
    title += "" if verbose else " (--verbose adds the details of construction)"
    summaries = [Summary(title, rows)] if rows else []
    if outcome.data is not None:
        summaries.append(record_summary(outcome.data.read, outcome.notes))
    return summaries


def _is_plainly_valid(contour: Contour) -> bool:
    return bool(contour.validity.valid) and contour.validity.proper is not False


def _labels(contours: list[Contour]) -> list[str]:
    """Name each contour by its return period, and by its method or subset where those differ."""
    if len({each.method for each in contours}) > 1:
        return [short_label(each) for each in contours]
    subsets = [subset.name if (subset := metadata(each).subset) else "" for each in contours]
    periods = [_describe_period(each) for each in contours]
    if len(set(subsets)) == 1:
        return periods
    return [f"{subset}, {period}" for subset, period in zip(subsets, periods, strict=True)]


def _describe_period(contour: Contour) -> str:
    probability = requested_probability(contour)
    years = return_years(probability, contour.state_hours)
    return describe_years(years) if years else f"p = {probability:.3g}"


def _value_table(outcome: Outcome, compared: bool) -> Table:
    contours = outcome.contours
    first, marginal = contours[0], all(map(has_return_values, contours))
    subject = contour_title(first)
    if compared:
        subject = f"contours of {metadata(first).source}"
    elif len(contours) > 1:
        subject = subject.replace(" contour", " contours", 1)
    if subset := metadata(first).subset:
        subject += f", for {subset.name}"
    if metadata(first).is_slice:
        subject += f" ({metadata(first).part})".replace("Slice", "slice")
    kind = "Return value" if marginal else "Largest value"
    lead = "Contour" if compared else "Return period" if first.state_hours else "Probability"
    what = "marginal return value" if marginal else "largest value"
    reading = (
        f"Each line is a separate sea state: one variable's {what}, and the others at that point "
        "of the contour."
    )
    if metadata(first).is_slice:
        reading += " A slice is a cut through the full contour, with no return period of its own."
    rows = value_rows(contours, _labels(contours), [lead, kind])
    return Table(f"{kind}s on the {subject}", rows, [reading, _counting_note(outcome)])


def _counting_note(outcome: Outcome) -> str:
    """Say what the return period counts, and how to count storms where the record allows it."""
    first, record = outcome.contours[0], outcome.record
    text = f"The {'return period' if first.state_hours else 'probability'} counts "
    text += f"{describe_counting(first)}."
    timed = outcome.tail == "states" and record is not None and record.times is not None
    if timed and not metadata(first).counts_storms:
        text += " --events storms counts each storm once."
    if all(each.method == "voronoi" for each in outcome.contours):
        logged = metadata(first).logged
        text += f" Space: the logarithms of {join_words(logged)}." if logged else " Space: linear."
    return text


def _subset_table(outcome: Outcome, request: Request) -> Table:
    rows, notes = subset_rows(outcome.contours)
    kind = "Return values" if all(map(has_return_values, outcome.contours)) else "Largest values"
    title = f"{kind} by {request.by} on the contours of {metadata(outcome.contours[0]).source}"
    reading = (
        "Each variable's column is its own largest value; those do not occur together. Return "
        "periods are in calendar years."
    )
    if not request.combined:
        notes.append("--combined enlarges them all, so that together they meet the return period.")
    return Table(title, rows, [reading, _counting_note(outcome), *notes])


def _outside_rows(contour: Contour, outcome: Outcome) -> list[tuple[str, str]]:
    """Set the recorded states outside a contour beside the number expected."""
    record = record_of(contour, outcome)
    if record is None or metadata(contour).part or contour.validity.valid is False:
        return []
    observed = count_outside(contour, record, contour.probability)
    count = f"{observed.outside.sum():,} of {len(observed.outside):,} states in the record"
    if observed.expected is None:
        return [("Outside", count)]
    expected = number(float(f"{observed.expected:.2g}"))
    caution = "such counts scatter widely, since one storm puts many states outside"
    rows = [("Outside", f"{count}; roughly {expected} expected, beyond all its tangents together")]
    return rows + [("Outside", caution)] * bool(
        observed.outside.sum() < 10 * observed.expected + 20
    )


def _merge_rows(found: list[list[tuple[str, str]]], names: list[str]) -> list[tuple[str, str]]:
    """Join several contours' rows by label; a line that is not true of all names its contours."""
    owners: dict[str, dict[str, list[str]]] = {}
    for name, rows in zip(names, found, strict=True):
        for label, text in rows:
            owners.setdefault(label, {}).setdefault(text, []).append(name)
    merged = []
    for label in sorted(owners, key=lambda label: label == "Note"):
        texts = owners[label]
        own = {text: who for text, who in texts.items() if len(who) < len(names)}
        shared = [text for text in texts if text not in own]
        # A probability is followed by its return period, which may be all the name it needs.
        named = [
            text if f"({'; '.join(who)})" in text else f"{'; '.join(who)}: {text}"
            for text, who in own.items()
        ]
        lines = [*shared, *named] if label == "Note" else [*named, *shared]
        merged += [(label if label == "Note" or not n else "", x) for n, x in enumerate(lines)]
    return merged


def _ranking(outcome: Outcome) -> Table:
    """Compare the contours of several methods."""
    flat = len(outcome.contours[0].names) == 2
    size = "area" if flat else "volume"
    rows = [["Contour", size.capitalize(), "Probability of the worst convex failure region"]]
    for each in sorted(outcome.contours, key=lambda contour: contour.volume or 0):
        worst = "-"
        measurable = not metadata(each).is_slice and each.validity.valid is not False
        if outcome.model is not None and measurable:
            worst = describe_probability(
                convex_exceedance(each, check_model(outcome.model, "Ranking")), each.state_hours
            )
        rows.append([short_label(each), number(each.volume) if each.volume else "-", worst])
    return Table(f"Ranked by {size}, smallest first", rows)
