from pathlib import Path

import oracles
import pandas as pd
import pytest
from browser import CHROMIUM, open_browser

import voronoicontour as vc

needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
ODD = "</script><img src=x onerror='window.ran=1'><b>%{y}$a$"
CHARTS = "[...document.querySelectorAll('[id^=chart]')]"


@pytest.fixture
def page(tmp_path):
    with open_browser(tmp_path / "profile") as opened:
        yield opened


def drawn(page, name):
    """Open a report, require that it is sound, and return its headings."""
    path = Path(name).resolve()
    page.open(path)
    marks = page.evaluate(
        f"{CHARTS}.map(c => c.querySelectorAll('.scatterlayer .trace, .gl-container "
        "canvas').length)"
    )
    assert min(marks) > 0
    assert page.problems() == []
    assert page.requests() == [path.as_uri()]
    assert page.evaluate("document.querySelector('h1').nextElementSibling.className").startswith(
        "verdict"
    )
    return page.evaluate("[...document.querySelectorAll('h2')].map(h => h.textContent)")


@needs_chromium
def test_the_report_of_a_record(cli, page, buoy_file):
    cli(
        "contour",
        buoy_file,
        "--years",
        50,
        "--tail",
        "model",
        "--confidence",
        0.9,
        "--replicates",
        20,
        "-o",
        "report.html",
    )
    assert {
        "Contour",
        "Confidence",
        "Data",
        "Fit diagnostics",
        "Design conditions",
        "To reproduce",
    } <= set(drawn(page, "report.html"))
    text = page.evaluate("document.body.innerText")
    for words in (
        "meets its target",
        "exponentiated_weibull",
        vc.__version__,
        "90 % confidence band",
    ):
        assert words in text


@needs_chromium
def test_surfaces_switch_and_the_slider_moves_the_slice(cli, page):
    cli(
        "contour",
        "worldwide-3d",
        "--years",
        1,
        "--years",
        25,
        "--directions",
        100,
        "-o",
        "report.html",
    )
    assert drawn(page, "report.html")[:3] == ["Contour", "Slices", "Projections"]
    assert page.evaluate("!!chart0._fullLayout.scene._scene.glplot")

    def click(selector, share=0.5):
        x, y = page.evaluate(
            f"{{const e = document.querySelector('{selector}');"
            "e.scrollIntoView({block: 'center'}); const b = e.getBoundingClientRect();"
            f"[b.x + {share} * b.width, b.y + b.height / 2]}}"
        )
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            page.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)
        page.evaluate("new Promise(done => setTimeout(done, 900))")

    click("#chart0 .traces:last-child .legendtoggle")
    assert page.evaluate("chart0.data.at(-1).visible") == "legendonly"
    before = page.evaluate("chart1.data.findIndex(t => t.visible)")
    click("#chart1 .slider-rail-touch-rect", 0.2)
    assert page.evaluate("chart1.data.findIndex(t => t.visible)") < before


@needs_chromium
def test_the_report_of_a_check(cli, page):
    cli("contour", "vanem-2012", "--years", 25, "--method", "iform", "-o", "c.csv")
    cli("check", "c.csv", "--model", "vanem-2012", "--years", 25, "-o", "report.html", status=1)
    assert "Exceedance" in drawn(page, "report.html")
    assert "misses its target" in page.evaluate(
        "document.querySelector('.verdict.fail').textContent"
    )


@needs_chromium
def test_names_stay_text_and_four_variables_give_six_projections(page, tmp_path):
    contour = vc.convex_contour(
        pd.DataFrame(oracles.random_directions(50, 4), columns=[ODD, "b", "c", "d"]), directions=60
    )
    drawn(page, vc.save(contour, tmp_path / "report.html")[0])
    assert page.evaluate(f"{CHARTS}.length") == 6
    assert page.evaluate("window.ran || document.images.length") == 0
    assert page.evaluate("chart0.querySelector('.xtitle').textContent") == ODD


def test_notebook_summaries():
    contour = vc.convex_contour(pd.DataFrame(oracles.circle(9), columns=[ODD, "b"]))
    assert "&lt;img" in contour._repr_html_()
    assert "<img" not in contour._repr_html_()
    assert "The geometry is sound" in vc.assess(contour)._repr_html_()
