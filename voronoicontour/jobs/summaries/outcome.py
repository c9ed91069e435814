"""A job's contours as terminal summaries, tables and JSON."""

import math

from voronoicontour.checks.assessment import count_outside
from voronoicontour.checks.calibration import convex_exceedance
from voronoicontour.checks.verdict import describe_outside
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import to_json
from voronoicontour.contours.summary import Summary, contour_summary, number, short_label, with_unit
from voronoicontour.design.subset_table import contours_of, subsets_table
from voronoicontour.io.contours.json_file import contour_header
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.source import Outcome
from voronoicontour.jobs.summaries.record import record_json, record_summary
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_probability, return_years
from voronoicontour.records.record import Record
from voronoicontour.records.subsets import Subset


def outcome_json(outcome: Outcome, warnings: list[str]) -> list[JsonObject]:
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
    subset: Subset, items: dict[Contour, JsonObject], warnings: list[str]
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


def outcome_summaries(outcome: Outcome) -> list[Summary]:
    """Describe what was read, and each contour unless a table of subsets stands for them."""
    summaries = [] if outcome.data is None else [record_summary(outcome.data.read, outcome.notes)]
    for contour in outcome.contours if len(outcome.subsets) < 2 else []:
        summaries.append(contour_summary(contour))
        whole = not metadata(contour).part and contour.validity.valid is not False
        if (record := record_of(contour, outcome)) is not None and whole:
            observed = count_outside(contour, record, contour.probability)
            summaries[-1].rows.append(("Outside", describe_outside(observed, modelled=False)))
    return summaries


def outcome_table(outcome: Outcome, request: Request) -> tuple[str, list[list[str]], list[str]]:
    """Return the title, rows and footnotes of any table of subsets or of methods."""
    if len(outcome.subsets) < 2:
        return (*_ranking(outcome), []) if len(set(request.method)) > 1 else ("", [], [])
    table = subsets_table(outcome.contours)
    rows = [[with_unit(name, table.attrs["units"].get(name, "")) for name in table.columns]]
    rows += [
        [x if isinstance(x, str) else "-" if math.isnan(x) else number(x) for x in row]
        for row in table.itertuples(index=False)
    ]
    remedy = [] if request.combined else ["--combined enlarges them all to make up for that."]
    title = "Largest values by subset; each contour is passed once in its calendar years"
    return title, rows, [*table.attrs["notes"], *remedy]


def _ranking(outcome: Outcome) -> tuple[str, list[list[str]]]:
    """Return the title and the rows of a table that compares the contours of several methods."""
    flat = len(outcome.contours[0].names) == 2
    size = "area" if flat else "volume"
    rows = [["Contour", size.capitalize(), "Worst convex failure region"]]
    for each in sorted(outcome.contours, key=lambda contour: contour.volume or 0):
        worst = "-"
        measurable = not metadata(each).is_slice and each.validity.valid is not False
        if outcome.model is not None and measurable:
            worst = describe_probability(convex_exceedance(each, outcome.model), each.state_hours)
        rows.append([short_label(each), number(each.volume) if each.volume else "-", worst])
    return f"Ranked by {size}, smallest first", rows
