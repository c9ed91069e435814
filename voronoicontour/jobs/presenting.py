"""A job's outcome as words and as plain data."""

from typing import Any

from voronoicontour.analysis.assessment import count_outside
from voronoicontour.analysis.calibration import convex_exceedance
from voronoicontour.analysis.verdict import observed_words
from voronoicontour.contours.contour import is_slice
from voronoicontour.contours.summary import Summary, contour_summary, number, short_label
from voronoicontour.io.native import contour_facts
from voronoicontour.jobs.describing import record_facts, record_summary
from voronoicontour.jobs.opening import Outcome
from voronoicontour.models.probability import describe_probability


def outcome_facts(outcome: Outcome, warnings: list[str]) -> list[dict[str, Any]]:
    """Return the items of `contour --json`, one a contour."""
    items = [contour_facts(each) | {"warnings": warnings} for each in outcome.contours]
    for band in outcome.bands:
        sides = {"inner": contour_facts(band.inner), "outer": contour_facts(band.outer)}
        items[outcome.contours.index(band.contour)]["confidence"] = {"level": band.level, **sides}
    if (record := outcome.record) is None:
        return items
    read = record_facts(record) | {"notes": [*record.notes, *outcome.notes]}
    return [item | {"record": read} for item in items]


def outcome_summaries(outcome: Outcome) -> list[Summary]:
    """Describe what was read, and each contour."""
    record = outcome.record
    summaries = [] if record is None else [record_summary(record, outcome.notes)]
    for contour in outcome.contours:
        summaries.append(contour_summary(contour))
        whole = "part" not in contour.provenance and contour.validity.valid is not False
        if record is not None and whole:
            observed = count_outside(contour, record, contour.probability)
            summaries[-1].rows.append(("Outside", observed_words(observed, modelled=False)))
    return summaries


def ranking(outcome: Outcome) -> tuple[str, list[list[str]]]:
    """Return the title and the rows of a table that compares the contours of several methods."""
    flat = len(outcome.contours[0].names) == 2
    size = "area" if flat else "volume"
    rows = [["Contour", size.capitalize(), "Worst convex failure region"]]
    for each in sorted(outcome.contours, key=lambda contour: contour.volume or 0):
        worst = "-"
        if outcome.model is not None and not is_slice(each) and each.validity.valid is not False:
            worst = describe_probability(convex_exceedance(each, outcome.model), each.state_hours)
        rows.append([short_label(each), number(each.volume) if each.volume else "-", worst])
    return f"Ranked by {size}, smallest first", rows
