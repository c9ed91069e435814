"""One self-contained HTML page that works offline."""

import json
from html import escape
from itertools import count

from voronoicontour.analysis.account import assessment_summary
from voronoicontour.analysis.design import design_conditions
from voronoicontour.analysis.verdict import judge
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import contour_summary, number, short_label, with_unit
from voronoicontour.errors import ContourError, require
from voronoicontour.version import __version__
from voronoicontour.view import charts
from voronoicontour.view.scene import Scene

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330;
  max-width: 1080px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em } h2 { font-size: 1.2em; margin-top: 2em; border-bottom: 1px solid #d8dce2 }
.verdict { border-left: 6px solid; padding: .7em 1em; margin: .6em 0 }
.pass { border-color: #009e73; background: #edf8f4 }
.fail { border-color: #d55e00; background: #fcefe6 }
.doubt { border-color: #e69f00; background: #fdf7e8 }
table { border-collapse: collapse } th, td { padding: .15em 1.2em .15em 0 }
th { white-space: nowrap }
.numbers td, .numbers th { text-align: right; font-variant-numeric: tabular-nums }
.grid { display: grid; grid-template-columns: repeat(auto-fit, minmax(330px, 1fr)); gap: 1em }
.grid > * { min-width: 0 }
pre { background: #f4f5f7; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere }
"""
# The page may run its own scripts, and may fetch nothing.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_CONFIG = {
    "responsive": True,
    "displaylogo": False,
    "modeBarButtonsToRemove": ["sendChartToCloud", "sendDataToCloud"],
}


def report_html(scene: Scene) -> str:
    """Return the page: the verdict first, and last what it takes to make it again."""
    library = require("plotly.offline", "view", "An HTML report").get_plotlyjs()
    if not scene.contours:
        raise ContourError("A report needs a contour. Save this as .png, .svg or .pdf.")
    numbers = count()

    def drawn(*found: charts.Chart) -> str:
        boxes, scripts = "", ""
        for chart in found:
            name = f"chart{next(numbers)}"
            # With < escaped, no text can end the script.
            figure = json.dumps({**chart, "config": _CONFIG}, separators=(",", ":")).replace(
                "<", "\\u003c"
            )
            boxes += f'<div id="{name}"></div>'
            scripts += f'<script>Plotly.newPlot("{name}", {figure})</script>'
        return f'<div class="grid">{boxes}</div>{scripts}'

    states = (
        None
        if scene.states is None
        else scene.split_states(5000 if len(scene.labels) <= 3 else 1000)
    )
    flat = [
        charts.flat_chart(scene, pair, states, 600 if len(scene.labels) == 2 else 400)
        for pair in scene.pairs
    ]
    sections = {}
    if len(scene.labels) == 3:
        sections["Contour"] = "<p>Drag to rotate. Click a name to switch it on or off.</p>" + drawn(
            charts.solid_chart(scene, states)
        )
        sections["Slices"] = drawn(charts.slice_chart(scene))
    sections["Contour" if len(scene.labels) == 2 else "Projections"] = drawn(*flat)
    sections["Summary"] = "".join(contour_summary(contour).html() for contour in scene.contours)
    if scene.bands:
        sections["Confidence"] = "".join(
            contour_summary(side).html()
            for band in scene.bands
            for side in (band.inner, band.outer)
        )
    if scene.assessments:
        sections["Exceedance"] = "".join(
            assessment_summary(each).html() for each in scene.assessments
        )
        only = scene.assessments[0]
        if len(scene.assessments) == 1 and only.profile is not None and only.regions:
            sections["Exceedance"] += drawn(charts.profile_chart(only))
    if scene.periods:
        sections["Time dependence"] = drawn(charts.periods_chart(scene.periods))
    if scene.reading is not None:
        sections["Data"] = scene.reading.html()
    if (found := scene.diagnostics) is not None:
        sections["Fit diagnostics"] = f"<p>{found}</p>" + drawn(*charts.diagnostic_charts(found))
    broken = [each.contour for each in scene.assessments if each.geometry and not each.geometry.ok]
    if tables := "".join(
        _conditions(contour) for contour in scene.contours if contour not in broken
    ):
        sections["Design conditions"] = (
            f'<p>States spread over the severe side.</p><div class="grid">{tables}</div>'
        )
    sections["To reproduce"] = _recipe(scene)

    title = escape(
        f"Environmental contour of {scene.contours[0].provenance.get('source', 'unknown source')}"
    )
    body = "".join(f"<h2>{heading}</h2>{content}\n" for heading, content in sections.items())
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style></head>\n'
        f"<body><h1>{title}</h1>{_verdicts(scene)}\n<script>{library}</script>\n{body}</body></html>\n"
    )


def _verdicts(scene: Scene) -> str:
    def box(kind: str, lead: str, text: str) -> str:
        return f'<div class="verdict {kind}"><strong>{escape(lead)}:</strong> {escape(text)}</div>'

    boxes = []
    measured = [
        each
        for each in scene.assessments
        if each.halfspace is not None or each.storms or not each.passed or each.contour.cell is None
    ]
    for assessment in measured:
        verdict = judge(assessment)
        kind = "fail" if not verdict.passed else "doubt" if verdict.cautions else "pass"
        boxes.append(box(kind, short_label(assessment.contour), verdict.text))
    for contour in scene.contours if not measured else []:
        words = dict(contour_summary(contour).rows).get(
            "Validity", "its probability was not measured"
        )
        kind = {True: "pass", False: "fail", None: "doubt"}[contour.validity.valid]
        boxes.append(box(kind, short_label(contour), f"{words[0].upper()}{words[1:]}."))
    return "".join(boxes + [box("doubt", "Warning", message) for message in scene.warnings])


def _conditions(contour: Contour) -> str:
    try:
        states = design_conditions(contour, count=6 * len(contour.names)).to_numpy()[:, :-1]
    except ContourError as error:
        return f"<p>{escape(str(error))}</p>"
    header = "".join(
        f"<th>{escape(with_unit(*pair))}</th>"
        for pair in zip(contour.names, contour.units, strict=True)
    )
    rows = "".join(
        f"<tr>{''.join(f'<td>{number(x)}</td>' for x in state)}</tr>" for state in states
    )
    title = f"<p><strong>{escape(short_label(contour))}</strong></p>"
    return f'<div>{title}<table class="numbers"><tr>{header}</tr>{rows}</table></div>'


def _recipe(scene: Scene) -> str:
    options = json.dumps(scene.contours[0].provenance.get("options", {}))
    parts = {
        "Command": scene.command,
        "Options": options if options != "{}" else "",
        "Model": scene.model_text,
    }
    shown = "".join(
        f"<p>{name}</p><pre>{escape(text)}</pre>" for name, text in parts.items() if text
    )
    return f"<p>Made with voronoicontour {__version__}.</p>{shown}"
