"""The 3-D chart as a notebook's output, which holds the chart's data and not plotly.js."""

import base64
from html import escape

import numpy as np

from voronoicontour.json_types import JsonObject
from voronoicontour.view.report.charts_3d import solid_chart
from voronoicontour.view.report.page import CONFIG, Page
from voronoicontour.view.scene import Scene

_OFFLINE = (
    '<p id="offline" hidden>This view could not fetch plotly.js. Open the notebook in JupyterLab '
    "or VS Code, or save a report (.html), which works offline.</p>"
)


def notebook_output(scene: Scene) -> JsonObject:
    """Return the chart by MIME type: for plotly's own renderer, and as HTML for other viewers."""
    page, chart = Page(), solid_chart(scene, scene.split_states(3000))
    chart["data"] = [_packed(trace) for trace in chart["data"]]
    html = page.html("Contour", _OFFLINE + page.add_charts(chart), linked=True)
    # The page's script steps back from a narrow chart, but plotly's own renderer does not.
    camera = chart["layout"]["scene"]["camera"]
    camera["eye"] = {key: 1.2 * value for key, value in camera["eye"].items()}
    style = "width:100%;height:620px;border:0;background:white"
    return {
        "application/vnd.plotly.v1+json": chart | {"config": CONFIG},
        "text/html": f'<iframe title="Contour" style="{style}" srcdoc="{escape(html)}"></iframe>',
        "text/plain": "; ".join([*scene.legend, *(part.label for part in scene.parts)]),
    }


def _packed(trace: JsonObject) -> JsonObject:
    """Return a trace with its columns in base64, since a notebook gives each number a line."""
    packed = dict(trace)
    for key in trace.keys() & set("xyzijk"):
        kind = "f4" if key in "xyz" else "u2" if len(trace["x"]) < 2**16 else "u4"
        values = np.array(trace[key], dtype=float).astype(f"<{kind}")
        packed[key] = {"dtype": kind, "bdata": base64.b64encode(values.tobytes()).decode()}
    return packed
