"""The report: one self-contained HTML page that works offline."""

from __future__ import annotations

import base64
import json
import math
from html import escape
from typing import TYPE_CHECKING

from voronoicontour.checks.measurements import without_round_off
from voronoicontour.checks.summary import assessment_summary
from voronoicontour.checks.verdict import judge
from voronoicontour.contours.base import metadata, with_metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import to_json
from voronoicontour.contours.summary import contour_summary, number
from voronoicontour.design.conditions import design_conditions
from voronoicontour.design.subset_table import is_subset_split, subsets_table
from voronoicontour.errors import ContourError
from voronoicontour.summary import Summary
from voronoicontour.version import __version__
from voronoicontour.view.graphs import diagnostic_graphs, periods_graph, profile_graph
from voronoicontour.view.labels import format_number, round_values
from voronoicontour.view.report.charts import flat_chart, graph_chart, slice_chart, solid_chart
from voronoicontour.view.report.headline import (
    notes_html,
    results_table,
    verdict_html,
    warnings_html,
)
from voronoicontour.view.report.page import Page, document, figure, shared_key, table
from voronoicontour.view.scene import Scene, axis_label

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


def report_html(scene: Scene) -> str:
    """Return the page: the results first, then the evidence, and the diagnostics folded away."""
    page = Page()
    if not scene.contours:
        raise ContourError("A report needs a contour. Save this as .png, .svg or .pdf.")
    further: dict[str, str] = {}
    diagnostics: dict[str, str] = {}
    if is_subset_split(scene.contours):
        frame = subsets_table(scene.contours)
        frame = frame if frame["Note"].any() else frame.drop(columns="Note")
        caption = " ".join(["Each variable's largest value, by subset.", *frame.attrs["notes"]])
        results = _frame_html(frame, "results named", caption)
        picture = _polar_html(scene, by_subset=True)
    else:
        results, (picture, further) = results_table(scene), _pictures(scene, page)
        if pairs_of(scene.contours[0]):
            further = {"Components": picture, **further}
            picture = _polar_html(scene, by_subset=False)
        further |= {"Design conditions": _conditions_section(scene)}
        further |= {"Exceedance": _evidence_section(scene)}
        diagnostics = _diagnostic_sections(scene, page)
    sections = {
        "Results": results + picture + verdict_html(scene),
        "Warnings": warnings_html(scene),
    }
    sections |= further | {"Notes": notes_html(scene)}
    if scene.periods:
        caption = "The return period in each direction, allowing for dependence between states."
        chart = graph_chart(scene, periods_graph(scene))
        sections["Time dependence"] = figure(page.add_charts(chart), caption)
    if scene.reading is not None:
        sections["Data"] = _summary_html(scene.reading.title, scene.reading)
    if (found := scene.diagnostics) is not None:
        boxes = page.add_charts(*(graph_chart(scene, g, 380) for g in diagnostic_graphs(found)))
        diagnostics["Fit diagnostics"] = f"<p>{escape(str(found))}</p>{boxes}"
    sections["To reproduce"] = _reproduction_html(scene)

    sources = dict.fromkeys(metadata(c).source or "" for c in scene.contours)
    title = "Environmental contour" + "s" * (len(scene.contours) > 1)
    title += f" of {named}" if (named := ", ".join(filter(None, sources))) else ""
    folded = "".join(f"<h2>{name}</h2>{html}\n" for name, html in diagnostics.items() if html)
    return page.html(title, document(title, _subtitle(scene), sections, folded))


def _subtitle(scene: Scene) -> str:
    """Return a line on the record's period and states, or else on the state duration."""
    read = dict(scene.reading.rows) if scene.reading else {}
    hours = {contour.state_hours for contour in scene.contours}
    words = [f"{label}: {read[label]}" for label in ("Period", "States") if label in read]
    if not words and len(hours) == 1 and (duration := hours.pop()):
        words = [f"States: {duration:g}-hour"]
    return f'<p class="quiet">{escape(". ".join(words))}.</p>' * bool(words)


def _polar_html(scene: Scene, *, by_subset: bool) -> str:
    """Return the figure of subsets or of bearings as an inline PNG."""
    from matplotlib.figure import Figure

    from voronoicontour.view.figures.layout import figure_bytes
    from voronoicontour.view.figures.polar import bearings_figure, subsets_figure

    draw, caption = bearings_figure, "The contour's extent in each direction."
    if by_subset:
        draw, caption = subsets_figure, "The contour of each subset."

    drawn = draw(scene.contours, scene.states, Figure)
    data = base64.b64encode(figure_bytes(drawn, ".png")).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
    return figure(f'<div class="chart">{image}</div>', caption)


def _pictures(scene: Scene, page: Page) -> tuple[str, dict[str, str]]:
    """Return the leading picture, and the sections of further ones."""
    count = len(scene.labels)
    states = scene.split_states(5000 if count <= 3 else 1000)
    flat = [flat_chart(scene, p, states, 540 if count == 2 else 460) for p in scene.pairs]
    key = shared_key(flat) if count > 2 else ""
    subject = "The contours" if len(scene.contours) > 1 else "The contour"
    behind = (
        ""
        if states is None
        else f", over the {'simulated' if scene.simulated else 'recorded'} sea states"
    )
    projected = f"{subject} projected onto each pair of variables{behind}."
    if not scene.solid:
        caption = projected if count > 2 else f"{subject}{behind}."
        return figure(key + page.add_charts(*flat), caption), {}
    hint = '<p class="quiet screen">Drag to rotate. Click a name to switch it on or off.</p>'
    solid = figure(page.add_charts(solid_chart(scene, states)) + hint, f"{subject}{behind}.")
    sliced = f"{subject} sliced at a fixed value of {scene.labels[scene.solid_axes[1]]}."
    return solid, {
        "Slices": figure(page.add_charts(slice_chart(scene)), sliced),
        "Projections": figure(key + page.add_charts(*flat), projected),
    }


def _conditions_section(scene: Scene) -> str:
    tables = ""
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        found = scene.assessment(index)
        if not (found and found.geometry and not found.geometry.ok):
            tables += f"<div>{_conditions_html(contour, label)}</div>"
    lead = "Each variable's largest value with its associated values, then other severe sea states."
    return tables and f'<p>{lead}</p><div class="grid wide">{tables}</div>'


def _evidence_section(scene: Scene) -> str:
    """Return the table behind each verdict; agreement with a contour's own fit needs none."""
    return "".join(
        _summary_html(f"{label}: {verdict.label}", summary)
        for index, label in enumerate(scene.legend)
        if (found := scene.assessment(index))
        and not (verdict := judge(found)).own_fit
        and (summary := assessment_summary(found)).rows
    )


def _diagnostic_sections(scene: Scene, page: Page) -> dict[str, str]:
    summaries, bands, checks = "", "", ""
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        summaries += _contour_html(label, contour)
        for band in scene.bands_of(contour):
            for side, word in ((band.inner, "inner"), (band.outer, "outer")):
                bands += _contour_html(f"{label}: {word} bound", side)
        if (found := scene.assessment(index)) is not None:
            summary = assessment_summary(found, verbose=True)
            checks += _summary_html(label, Summary("", [("Verdict", summary.title), *summary.rows]))
    if len(scene.assessments) == 1 and (only := scene.assessments[0]).regions and only.profile:
        checks += page.add_charts(graph_chart(scene, profile_graph(only)))
    options = json.dumps(to_json(metadata(scene.contours[0]).options or {}))
    options = f"<pre>{escape(options)}</pre>" * (options != "{}")
    return {"Summary": summaries, "Confidence": bands, "Checks": checks, "Options": options}


def _contour_html(title: str, contour: Contour) -> str:
    """Return a contour's summary, with any bound that is zero but for round-off shown as zero."""
    rows, bounds = contour_summary(contour).rows, contour.bounds
    for value in bounds[without_round_off(contour, bounds) != bounds]:
        rows = [(label, text.replace(number(value), "0")) for label, text in rows]
    return _summary_html(title, Summary("", rows))


def _summary_html(title: str, summary: Summary) -> str:
    rows: list[list[str]] = []
    for label, text in summary.rows:
        line = escape(text).replace("  ", "&emsp;")
        # A line with no label continues the one above.
        if rows and not label:
            rows[-1][1] += f"<br>{line}"
        else:
            rows.append([escape(label), line])
    return table([], rows, "words", title)


def _frame_html(frame: pd.DataFrame, kind: str = "", caption: str = "") -> str:
    def cell(value: object, span: float, whole: bool) -> str:
        if value is None or value != value:
            return "–"
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int) or (isinstance(value, float) and whole):
            return f"{value:,.0f}"
        return format_number(value, span) if isinstance(value, float) else escape(str(value))

    def column(values: list[object]) -> list[str]:
        numbers = [abs(v) for v in values if isinstance(v, float) and math.isfinite(v)]
        whole = all(abs(each - round(each)) <= 1e-9 * each for each in numbers)
        return [cell(value, max(numbers, default=1), whole) for value in values]

    units = frame.attrs.get("units", {})
    header = [axis_label(str(name), units.get(name, "")) for name in frame.columns]
    columns = [column(frame.iloc[:, place].tolist()) for place in range(len(header))]
    return table(header, zip(*columns, strict=True), kind, caption)


def _design_states(contour: Contour) -> pd.DataFrame:
    """Return each variable's largest value with its companions, and other severe states."""
    import pandas as pd

    if len(contour.names) != 3 or pairs_of(contour):
        return design_conditions(contour)
    # Searching a mesh for evenly spread states takes thrice as long as the rest of the report.
    (low, high), names = contour.bounds, contour.names
    x, y, z = Scene([contour]).solid_axes
    summit = contour.vertices[contour.vertices[:, z].argmax()]
    queries: dict[str, dict[str, ArrayLike]] = {
        f"largest {names[z]}": {names[x]: [summit[x]]},
        f"largest {names[x]}": {names[x]: [high[x]]},
        f"largest {names[y]}": {names[y]: [high[y]]},
        f"top at this {names[x]}": {names[x]: round_values(low[x], high[x], 20, inner=True)},
    }
    parts = [
        design_conditions(contour, at, largest=names[z], details=True) for at in queries.values()
    ]
    if "condition" not in names:
        parts = [part.assign(condition=words) for part, words in zip(parts, queries, strict=True)]
    parts[-1] = parts[-1].loc[parts[-1][names[z]] >= (low[z] + high[z]) / 2]
    frame = pd.concat(parts)
    frame.attrs = parts[0].attrs
    return frame


def _conditions_html(contour: Contour, label: str) -> str:
    try:
        # The heading names the contour, and a file's name may be no text that pandas can hold.
        frame = _design_states(with_metadata(contour, source=""))
    except ContourError as error:
        return f"<p>{escape(f'{label}: {error}')}</p>"
    omitted = {"on_contour", "condition", "subset", "years", "probability", "source"}
    kept = [name for name in frame.columns if name in contour.names or name not in omitted]
    frame = frame[kept if "condition" in kept else ["condition", *kept]]
    return _frame_html(
        frame.rename(columns={"condition": "State", "too_steep": "Too steep"}),
        "named",
        f"Design sea states: {label}.",
    )


def _reproduction_html(scene: Scene) -> str:
    parts = {"Command": scene.command, "Model": scene.model_text}
    shown = "".join(
        f"<p>{name}</p><pre>{escape(text)}</pre>" for name, text in parts.items() if text
    )
    return f"<p>Made with voronoicontour {__version__}.</p>{shown}"
