"""The shell of a self-contained HTML page: style, tables and charts."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from html import escape

from voronoicontour.errors import require
from voronoicontour.json_types import JsonObject
from voronoicontour.view.labels import printable_text
from voronoicontour.view.scene import tint

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2330; overflow-wrap: break-word;
  max-width: 1080px; margin: 1.2em auto; padding: 0 1em; print-color-adjust: exact }
h1 { font-size: 1.4em; line-height: 1.25; margin: 0 0 .2em }
h2 { font-size: 1.2em; margin-top: 1.8em; border-bottom: 1px solid #d8dce2 }
h3 { font-size: 1em; margin: 1.2em 0 .3em }
.quiet, small, caption { color: #5b6270 } .quiet { margin: .2em 0 .6em }
.verdict { border-left: 6px solid; padding: .7em 1em; margin: .6em 0 }
.verdict p { margin: .3em 0 }
.pass { border-color: #009e73; background: #edf8f4 }
.fail { border-color: #d55e00; background: #fcefe6 }
.doubt { border-color: #e69f00; background: #fdf7e8 }
.fit { border-color: #0072b2; background: #edf4f9 }
.warnings { padding-left: 1.5em } .warnings li { margin: .4em 0 }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
caption { text-align: left; caption-side: bottom; font-size: .87em; padding-top: .3em }
th, td { padding: .2em .6em; text-align: right; vertical-align: top }
th:first-child, td:first-child { padding-left: 0 }
thead th { border-bottom: 2px solid #1c2330 } tbody tr { border-bottom: 1px solid #e4e6ea }
.words th, .words td, .named th:first-child, .named td:first-child { text-align: left }
.words { width: 100% } .results { min-width: 70% } .words tbody th { width: 11em }
.words td { overflow-wrap: anywhere }
.results b { font-size: 1.15em } .results small { white-space: nowrap }
.results .with { display: block; white-space: normal }
.swatch { display: inline-block; width: .75em; height: .75em; margin-right: .4em }
.solid { width: min(100%, 860px); margin: auto }
.key { display: inline-block; margin-right: 1em; font-size: .87em }
.grid { display: grid; gap: 1em;
  grid-template-columns: repeat(auto-fit, minmax(min(330px, 100%), 1fr)) }
.wide { grid-template-columns: repeat(auto-fit, minmax(min(500px, 100%), 1fr)) }
.wide tbody th { font-weight: normal } .grid > * { min-width: 0 }
img { display: block; max-width: 100%; max-height: 620px; margin: .8em auto }
pre { background: #f4f5f7; padding: 1em; white-space: pre-wrap; overflow-wrap: anywhere }
.numbered { counter-reset: section table figure }
.numbered > section > h2::before { counter-increment: section; content: counter(section) ". " }
.numbered caption { caption-side: top; padding: 0 0 .3em } .numbered .scroll { margin: 1em 0 }
.numbered > section caption::before { counter-increment: table;
  content: "Table " counter(table) ". "; font-weight: bold }
.numbered > section figcaption::before { counter-increment: figure;
  content: "Figure " counter(figure) ". "; font-weight: bold }
figure { margin: 1em 0 } figcaption { color: #5b6270; font-size: .87em; margin-top: .3em }
.contents { font-size: .87em; margin: .4em 0 } .contents b { display: none }
.contents ol { display: flex; flex-wrap: wrap; gap: 0 1.2em; margin: 0; padding: 0 }
.contents li { list-style-position: inside } .contents a { color: inherit }
.diagnostics { margin-top: 2em } summary { cursor: pointer }
@media screen { .numbered > section:first-of-type > h2 { margin: .6em 0 0 } }
@media screen and (max-width: 600px) {
  body { font-size: 14px; padding: 0 .7em } h1 { font-size: 1.2em }
  th, td { padding: .2em .3em } .results small { display: block; white-space: normal }
  .modebar-container { display: none } .results .swatch { display: block; margin-top: .3em }
  .words tbody th { width: 6em }
}
@page { margin: 15mm 15mm 18mm;
  @top-center { content: "" }
  @bottom-center { content: "Page " counter(page) " of " counter(pages);
    font: 10px system-ui, sans-serif; color: #5b6270 } }
body.paper { width: 680px; padding: 0; margin: 0 auto; font-size: 12px }
@media print {
  thead { display: table-header-group }
  tr, img, figure, .chart, .verdict, li, pre, .numbered .named { break-inside: avoid }
  h2, h3, h2 + p, p:has(+ pre), caption { break-after: avoid }
  .wide { grid-template-columns: repeat(auto-fit, minmax(320px, 1fr)) }
  h1 { font-size: 1.8em } .scroll { overflow: visible }
  .contents { font-size: 1em; margin: 1em 0 } .contents b { display: block }
  .contents ol { display: block; columns: 2 } .contents a { text-decoration: none }
  .screen, .diagnostics, summary, .modebar-container, .updatemenu-container { display: none }
  details::details-content { content-visibility: visible }
  /* Of a slider, only the words that give its value are printed. */
  .slider-group > :not(.slider-label) { display: none }
}
"""
# A chart is as high as its width allows, and the camera steps back from a narrow one.
_SCRIPT = """
const fits = [];
function chart(id, figure) {
  const box = document.getElementById(id), layout = figure.layout, tallest = layout.height;
  const eye = layout.scene && {...layout.scene.camera.eye};
  let width;
  box.classList.toggle("solid", !!eye);
  function sized() {
    width = box.clientWidth || 600;
    const height = Math.min(tallest, Math.max(eye ? 440 : tallest - 140, .7 * width));
    if (eye) {
      const back = Math.max(1, 1.22 * height / width);
      layout.scene.camera.eye = {x: eye.x * back, y: eye.y * back, z: eye.z * back};
    }
    return Object.assign(layout, {width, height});
  }
  Plotly.newPlot(box, figure.data, sized(), figure.config);
  fits.push(() => {
    // WebGL redraws too late for the printer, so a 3-D chart is only scaled.
    const scaled = eye && document.body.classList.contains("paper");
    box.firstChild.style.zoom = scaled ? Math.min(1, box.clientWidth / width) : 1;
    if (!scaled && box.clientWidth && box.clientWidth != width)
      Plotly.react(box, box.data, sized(), figure.config);
  });
}
const fit = () => fits.forEach(each => each());
const paper = on => () => {
  document.body.classList.toggle("paper", on);
  document.querySelectorAll("details:not(.diagnostics)").forEach(each => each.open = on);
  fit();
};
addEventListener("resize", fit);
addEventListener("load", fit);
addEventListener("toggle", fit, true);
addEventListener("beforeprint", paper(true));
addEventListener("afterprint", paper(false));
"""
# The page may run its own scripts, and may fetch nothing but a linked copy of plotly.js.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'{}; "
    "style-src 'unsafe-inline'; img-src data: blob:"
)
_LIBRARY = "https://cdn.plot.ly/plotly-{}.min.js"
CONFIG = {
    "displaylogo": False,
    "scrollZoom": False,
    "modeBarButtonsToRemove": ["sendChartToCloud", "sendDataToCloud", "select2d", "lasso2d"],
}


class Page:
    """Collects charts, whose scripts go at the end of the page so that the text shows at once."""

    def __init__(self) -> None:
        self._plotly = require("plotly.offline", "view", "An HTML report")
        self._calls: list[str] = []

    def add_charts(self, *charts: JsonObject) -> str:
        """Register charts, and return their HTML boxes: side by side where there is room."""
        boxes = ""
        for chart in charts:
            name, height = f"chart{len(self._calls)}", min(chart["layout"]["height"] - 140, 440)
            spec = json.dumps({**chart, "config": CONFIG}, separators=(",", ":"))
            # With < escaped, no text can end the script.
            self._calls.append(f'chart("{name}", {spec});'.replace("<", "\\u003c"))
            boxes += f'<div id="{name}" class="chart" style="min-height:{height}px"></div>'
        return f'<div class="grid">{boxes}</div>'

    def html(self, title: str, body: str, *, linked: bool = False) -> str:
        """Return the whole page, with the 5 MB of plotly.js in it unless that is `linked`."""
        calls, code = "\n".join(self._calls), self._plotly.get_plotlyjs()
        # A page with no chart still needs the script, which unfolds the warnings for printing.
        library, policy = f"<script>{code}</script>\n" if calls else "", _POLICY.format("")
        if linked:
            address = _LIBRARY.format(self._plotly.get_plotlyjs_version())
            digest = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
            checked = f'integrity="sha256-{digest}" crossorigin="anonymous"'
            library = f'<script src="{address}" {checked} onerror="offline.hidden=false"></script>'
            policy = _POLICY.format(f" {address}")
        scripts = f"\n{library}<script>{_SCRIPT}{calls}</script>"
        return html_page(title, policy, _STYLE, body, scripts)


def html_page(title: str, policy: str, style: str, body: str, scripts: str = "") -> str:
    """Return a whole page, which may load only what the content security `policy` allows."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f"<title>{escape(printable_text(title))}</title>\n"
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,"><style>{style}</style></head>\n'
        f"<body>{printable_text(body)}{scripts}</body></html>\n"
    )


def swatch(shade: str) -> str:
    return f'<span class="swatch" style="background:{shade}"></span>'


def shared_key(charts: list[JsonObject]) -> str:
    """Take the legends off small charts of the same things, and return one for them all."""
    entries = {}
    for chart in charts:
        chart["layout"]["showlegend"] = False
        for trace in chart["data"]:
            style = trace.get("marker") or trace["line"]
            # A trace's name is escaped already.
            entries[trace["name"]] = style.get("color") or tint(trace["fillcolor"], 0.8)
    items = (f'<span class="key">{swatch(shade)}{name}</span>' for name, shade in entries.items())
    return f"<p>{' '.join(items)}</p>"


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], kind: str, caption: str = ""
) -> str:
    """Return a table whose header repeats on each printed page. Only the rows' cells are HTML."""
    head = "".join(f'<th scope="col">{escape(text)}</th>' for text in header)
    lead = '<th scope="row">{}</th>' if kind else "<td>{}</td>"
    body = "".join(
        f"<tr>{lead.format(first)}{''.join(f'<td>{cell}</td>' for cell in rest)}</tr>"
        for first, *rest in rows
    )
    caption = caption and f"<caption>{escape(caption)}</caption>"
    return (
        f'<div class="scroll"><table class="{kind}">{caption}<thead><tr>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def figure(content: str, caption: str) -> str:
    """Return charts or an image with a caption, which is text."""
    return f"<figure>{content}<figcaption>{escape(caption)}</figcaption></figure>"


def document(title: str, subtitle: str, sections: dict[str, str], diagnostics: str = "") -> str:
    """Return a body with contents, and with its sections, tables and figures numbered.

    The title and the sections' names are text, and the rest is HTML. Empty sections are left out.
    The diagnostics are folded away, and are not printed.
    """
    parts = list(enumerate((escape(name), html) for name, html in sections.items() if html))
    links = "".join(f'<li><a href="#part{n}">{name}</a></li>' for n, (name, _) in parts)
    body = "".join(
        f'<section id="part{n}"><h2>{name}</h2>{html}</section>\n' for n, (name, html) in parts
    )
    if diagnostics:
        lead = "<summary>Diagnostics: how each contour was built and checked</summary>"
        body += f'<details class="diagnostics">{lead}{diagnostics}</details>'
    contents = f'<nav class="contents"><b>Contents</b><ol>{links}</ol></nav>'
    return f'<main class="numbered"><h1>{escape(title)}</h1>{subtitle}{contents}{body}</main>'
