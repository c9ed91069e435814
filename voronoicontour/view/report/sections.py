"""The report: one self-contained HTML page that works offline."""

from __future__ import annotations

import base64
import json
import math
from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING

from voronoicontour.checks.summary import assessment_summary
from voronoicontour.contours.base import metadata, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import to_json
from voronoicontour.contours.summary import Summary, contour_summary
from voronoicontour.design.conditions import design_conditions
from voronoicontour.design.subset_table import is_subset_split, subsets_table
from voronoicontour.errors import ContourError
from voronoicontour.version import __version__
from voronoicontour.view.figures.bearings import bearings_figure, has_bearings
from voronoicontour.view.figures.layout import figure_bytes
from voronoicontour.view.figures.subsets import subsets_figure
from voronoicontour.view.labels import format_number, round_values
from voronoicontour.view.report import charts
from voronoicontour.view.report.charts_3d import slice_chart, solid_chart
from voronoicontour.view.report.headline import results_table, verdict_html
from voronoicontour.view.report.page import Page, shared_key, table
from voronoicontour.view.scene import Scene, axis_label

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike


def report_html(scene: Scene) -> str:
    """Return the page: the results first, and last what it takes to make it again."""
    page = Page()
    if not scene.contours:
        raise ContourError("A report needs a contour. Save this as .png, .svg or .pdf.")
    sections: dict[str, str] = {}
    if is_subset_split(scene.contours):
        frame = subsets_table(scene.contours)
        frame = frame if frame["Note"].any() else frame.drop(columns="Note")
        results = _frame_html(frame, "results named", " ".join(frame.attrs["notes"]))
        picture = _image_html(subsets_figure, scene, "The contour of each subset")
    else:
        results, (picture, sections) = results_table(scene), _pictures(scene, page)
        if has_bearings(scene.contours[0]):
            sections = {"Components": picture, **sections}
            picture = _image_html(bearings_figure, scene, "Size by bearing")
        sections |= _detail_sections(scene, page)
    if scene.periods:
        sections["Time dependence"] = page.add_charts(charts.periods_chart(scene.periods))
    if scene.reading is not None:
        sections["Data"] = _summary_html(scene.reading.title, scene.reading)
    if (found := scene.diagnostics) is not None:
        boxes = page.add_charts(*charts.diagnostic_charts(found))
        sections["Fit diagnostics"] = f"<p>{escape(str(found))}</p>{boxes}"
    sections["To reproduce"] = _reproduction_html(scene)

    sources = dict.fromkeys(metadata(c).source or "" for c in scene.contours)
    title = "Environmental contour" + "s" * (len(scene.contours) > 1)
    title += f" of {named}" if (named := ", ".join(filter(None, sources))) else ""
    top = f"<h1>{escape(title)}</h1>{_subtitle(scene)}{results}{picture}"
    rest = "".join(f"<h2>{name}</h2>{html}\n" for name, html in sections.items() if html)
    return page.html(title, f"{top}{verdict_html(scene)}\n{rest}")


def _subtitle(scene: Scene) -> str:
    """Return a line on the record's period and states, or else on the state duration."""
    read = dict(scene.reading.rows) if scene.reading else {}
    hours = {contour.state_hours for contour in scene.contours}
    words = [f"{label}: {read[label]}" for label in ("Period", "States") if label in read]
    if not words and len(hours) == 1 and (duration := hours.pop()):
        words = [f"States: {duration:g}-hour"]
    return f'<p class="quiet">{escape(". ".join(words))}.</p>' * bool(words)


def _image_html(draw: Callable[..., Figure], scene: Scene, alt: str) -> str:
    """Return a matplotlib figure of the scene as an inline PNG."""
    from matplotlib.figure import Figure

    figure = draw(scene.contours, scene.states, Figure)
    data = base64.b64encode(figure_bytes(figure, ".png")).decode()
    return f'<div class="chart"><img alt="{alt}" src="data:image/png;base64,{data}"></div>'


def _pictures(scene: Scene, page: Page) -> tuple[str, dict[str, str]]:
    """Return the leading picture, and the sections of further ones."""
    count = len(scene.labels)
    states = scene.split_states(5000 if count <= 3 else 1000)
    flat = [charts.flat_chart(scene, p, states, 540 if count == 2 else 460) for p in scene.pairs]
    key = shared_key(flat) if count > 2 else ""
    if not scene.solid:
        lead = '<p class="quiet">The shadow on each two variables.</p>' * (count > 2)
        return lead + key + page.add_charts(*flat), {}
    hint = '<p class="quiet screen">Drag to rotate. Click a name to switch it on or off.</p>'
    return page.add_charts(solid_chart(scene, states)) + hint, {
        "Slices": page.add_charts(slice_chart(scene)),
        "Projections": key + page.add_charts(*flat),
    }


def _detail_sections(scene: Scene, page: Page) -> dict[str, str]:
    conditions, summaries, bands, checks = "", "", "", ""
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        found = scene.assessment(index)
        if not (found and found.geometry and not found.geometry.ok):
            conditions += f"<div><h3>{escape(label)}</h3>{_conditions_html(contour)}</div>"
        summaries += _summary_html(label, contour_summary(contour))
        for band in scene.bands_of(contour):
            for side, word in ((band.inner, "inner"), (band.outer, "outer")):
                bands += _summary_html(f"{label}: {word} bound", contour_summary(side))
        if found is not None:
            summary = assessment_summary(found)
            checks += _summary_html(label, Summary("", [("Verdict", summary.title), *summary.rows]))
    if len(scene.assessments) == 1 and (only := scene.assessments[0]).regions and only.profile:
        checks += page.add_charts(charts.profile_chart(only))
    lead = "<p>Each variable's largest value with its companions, then other severe states.</p>"
    return {
        "Design conditions": conditions and f'{lead}<div class="grid wide">{conditions}</div>',
        "Summary": summaries,
        "Confidence": bands,
        "Exceedance": checks,
    }


def _summary_html(title: str, summary: Summary) -> str:
    rows = "".join(
        f'<tr><th scope="row">{escape(label)}</th><td>{escape(text)}</td></tr>'
        for label, text in summary.rows
    )
    head = f'<thead><tr><th colspan="2"><h3>{escape(title)}</h3></th></tr></thead>'
    return f'<table class="words">{head}<tbody>{rows}</tbody></table>'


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

    if len(contour.names) != 3 or has_bearings(contour):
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


def _conditions_html(contour: Contour) -> str:
    try:
        # The heading names the contour, and a file's name may be no text that pandas can hold.
        frame = _design_states(with_metadata(contour, source=""))
    except ContourError as error:
        return f"<p>{escape(str(error))}</p>"
    omitted = {"on_contour", "condition", "subset", "years", "probability", "source"}
    kept = [name for name in frame.columns if name in contour.names or name not in omitted]
    frame = frame[kept if "condition" in kept else ["condition", *kept]]
    return _frame_html(
        frame.rename(columns={"condition": "State", "too_steep": "Too steep"}), "named"
    )


def _reproduction_html(scene: Scene) -> str:
    options = json.dumps(to_json(metadata(scene.contours[0]).options or {}))
    parts = {
        "Command": scene.command,
        "Options": options if options != "{}" else "",
        "Model": scene.model_text,
    }
    shown = "".join(
        f"<p>{name}</p><pre>{escape(text)}</pre>" for name, text in parts.items() if text
    )
    return f"<p>Made with voronoicontour {__version__}.</p>{shown}"
