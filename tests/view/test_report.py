import re
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from browser import CHROMIUM, open_browser
from matplotlib import pyplot

import voronoicontour as vc
from voronoicontour.errors import Caution
from voronoicontour.view.gathering import scene_of
from voronoicontour.view.report.charts import solid_chart
from voronoicontour.view.report.headline import results_table, warnings_html

needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
ODD = "</script><img src=x onerror='window.ran=1'><b>%{y}$a$"
CHARTS = "[...document.querySelectorAll('[id^=chart]')]"


@pytest.fixture
def page(tmp_path):
    with open_browser(tmp_path / "profile") as opened:
        yield opened


def open_report(page, name):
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
    order = "[...document.querySelectorAll('table, .chart, .verdict')].map(e => e.className)"
    kinds = list(dict.fromkeys(name.split()[0] for name in page.evaluate(order) if name))
    assert kinds[:3] == ["results", "chart", "verdict"]
    assert page.evaluate("document.querySelectorAll('.verdict').length") == 1
    return page.evaluate("[...document.querySelectorAll('h2')].map(h => h.textContent)")


@needs_chromium
def test_the_report_of_a_record(cli, page, buoy_file):
    options = ("--tail", "model", "--confidence", 0.9, "--replicates", 20)
    cli("contour", buoy_file, "--years", 50, *options, "-o", "report.html")
    headings = {"Confidence", "Data", "Fit diagnostics", "Design conditions", "To reproduce"}
    assert headings <= set(open_report(page, "report.html"))
    text = page.evaluate("document.body.innerText")
    for words in (
        "meets its target",
        "exponentiated_weibull",
        vc.__version__,
        "90 % confidence band",
    ):
        assert words in text
    assert "consistent with its fit" in text

    # On paper the diagnostics and the controls go, and the warnings stay.
    page.call("Emulation.setEmulatedMedia", media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    printed = page.evaluate("document.body.innerText")
    assert "Contents" in printed
    assert "The record is short" in printed
    assert "Diagnostics" not in printed
    assert "Fit diagnostics" not in printed
    shown = "[...document.querySelectorAll('summary, .modebar')].some(e => e.checkVisibility())"
    assert not page.evaluate(shown)


@needs_chromium
def test_surfaces_switch_and_the_slider_moves_the_slice(cli, page):
    years = ("--years", 1, "--years", 25)
    cli("contour", "worldwide-3d", *years, "--directions", 100, "-o", "report.html")
    assert open_report(page, "report.html")[:3] == ["Results", "Slices", "Projections"]
    assert page.evaluate("!!chart0._fullLayout.scene._scene.glplot")

    def click(selector, until, share=0.5):
        x, y = page.evaluate(
            f"{{const e = document.querySelector('{selector}');"
            "e.scrollIntoView({block: 'center'}); const b = e.getBoundingClientRect();"
            f"[b.x + {share} * b.width, b.y + b.height / 2]}}"
        )
        for kind in ("mouseMoved", "mousePressed", "mouseReleased"):
            page.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)
        pause = "new Promise(done => setTimeout(done, 100))"
        assert any(page.evaluate(f"{pause}.then(() => {until})") for _ in range(100))

    click("#chart0 .groups:last-child .legendtoggle", "chart0.data.at(-1).visible == 'legendonly'")
    shown = "chart1.data.findIndex(t => t.visible)"
    click("#chart1 .slider-rail-touch-rect", f"{shown} < {page.evaluate(shown)}", 0.2)
    stops = page.evaluate("chart1.layout.sliders[0].steps.map(step => +step.label)")
    assert stops == list(range(1, len(stops) + 1))
    assert page.evaluate("chart0.data.filter(t => t.type == 'mesh3d' && t.visible).length") == 1

    page.call(
        "Emulation.setDeviceMetricsOverride",
        width=360,
        height=740,
        deviceScaleFactor=1,
        mobile=True,
    )
    page.open(Path("report.html").resolve())
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.evaluate("document.querySelector('.results').offsetWidth") < 360
    assert page.evaluate("[...document.querySelectorAll('table')].every(t => t.tHead)")


@needs_chromium
def test_the_report_of_a_check(cli, page):
    cli("contour", "vanem-2012", "--years", 25, "--method", "iform", "-o", "c.csv")
    cli("check", "c.csv", "--model", "vanem-2012", "--years", 25, "-o", "report.html", status=1)
    assert "Exceedance" in open_report(page, "report.html")
    assert "misses its target" in page.evaluate(
        "document.querySelector('.verdict.fail').textContent"
    )


@needs_chromium
def test_names_stay_text_and_four_variables_give_six_projections(page, tmp_path):
    contour = vc.convex_contour(
        pd.DataFrame(oracles.random_directions(50, 4), columns=[ODD, "b", "c", "d"]), directions=60
    )
    open_report(page, vc.save(contour, tmp_path / "report.html")[0])
    assert page.evaluate(f"{CHARTS}.length") == 6
    assert page.evaluate("window.ran || document.images.length") == 0
    assert page.evaluate("chart0.querySelector('.xtitle').textContent") == ODD


def test_warnings_are_merged_ranked_and_named(shetland):
    scene = scene_of([vc.voronoi_contour(shetland, 3 / 8766 / years) for years in (1, 10)])
    scene.warnings = [
        Caution("fallback", "So --tail peaks is used instead."),
        Caution("noise", "Part of it is noise, 11 % in 1 year.").about("Voronoi, 1 year"),
        Caution("noise", "Part of it is noise, 25 % in 10 years.").about("Voronoi, 10 years"),
        Caution("invalid", "This contour is not valid.").about("Voronoi, 1 year"),
        Caution("invalid", "This contour is not valid.").about("Voronoi, 10 years"),
    ]
    items = [
        re.sub("<.*?>", "", item) for item in re.findall("<li>(.*?)</li>", warnings_html(scene))
    ]
    assert len(items) == 3
    assert items[0] == "Voronoi, 1 year; 10 years: This contour is not valid."
    assert items[1].startswith("Voronoi, 10 years: Part of it is noise, 25 %")
    assert "11 %" in items[1]


def test_warnings_rank_by_kind_whatever_their_words(contour_2d):
    scene = scene_of(contour_2d)
    words = {"short": "It is not valid.", "data": "It is noise.", "contradicted": "All is well."}
    scene.warnings = [Caution(kind, text) for kind, text in words.items()]
    assert re.findall("<li>(.*?)</li>", warnings_html(scene)) == scene.warnings[::-1]


def test_round_off_is_shown_as_zero(tmp_path):
    (tmp_path / "c.csv").write_text("Hs,U10\n1,3.553e-15\n5,9\n5,3.553e-15\n1,8\n0.5,4\n")
    for thing in (contour := vc.load_contour(tmp_path / "c.csv")), vc.assess(contour):
        html = vc.save(thing, tmp_path / "r.html")[0].read_text(encoding="utf-8")
        assert "3.553e-15" not in html


def test_the_table_gives_return_values_and_intervals(buoy):
    contour = vc.contour(buoy, years=1, columns=["Hs", "Tz"])
    cells = re.findall(
        r"<b>(.*?)</b> <small>\((.*?)&nbsp;to (.*?)\)", results_table(scene_of(contour))
    )
    limits = contour.provenance["intervals"]["limits"]
    wanted = [
        [top, *limits[name]] for name, top in zip(contour.names, contour.bounds[1], strict=True)
    ]
    assert np.array(cells, dtype=float) == pytest.approx(np.array(wanted), abs=0.0051)


def test_subsets_and_bearings_get_their_own_pictures(buoy, tmp_path):
    seasons = vc.contour(buoy, years=1, columns=["Hs", "Tz"], by="season")
    turned = buoy.assign(WaveDir=(7.3 * np.arange(len(buoy))) % 360)
    around = vc.contour(turned, years=1, columns=["Hs", "WaveDir"])
    for thing, words in ((seasons, "Designed to all 4"), (around, "<h2>Components")):
        ax = vc.plot(thing)
        assert ax.name == "polar"
        pyplot.close()
        html = vc.save(thing, tmp_path / "r.html")[0].read_text(encoding="utf-8")
        assert words in html
        assert "beforeprint" in html
        assert html.index("<table") < html.index("<img alt") < html.index('class="verdict')
    ax = vc.plot(around, data=turned[["Hs", "WaveDir"]], color="red", label="mine")
    assert (ax.lines[-1].get_color(), ax.lines[-1].get_label()) == ("red", "mine")
    assert ax.lines[0].get_ydata().max() == pytest.approx(buoy["Hs"].max())
    pyplot.close()


def test_design_conditions_start_with_each_largest_value(contour_3d, tmp_path):
    html = vc.save(contour_3d, tmp_path / "r.html")[0].read_text(encoding="utf-8")
    for axis, name in enumerate(contour_3d.names):
        row = re.search(f"largest {name}</th>(.*?)</tr>", html)[1]
        state = np.array(re.findall("<td>(.*?)</td>", row)[:3], dtype=float)
        vertex = contour_3d.vertices[contour_3d.vertices[:, axis].argmax()]
        assert state[axis] == pytest.approx(vertex[axis], abs=0.0051)
        assert contour_3d.contains([0.99 * state + 0.01 * contour_3d.vertices.mean(axis=0)])


def test_a_per_cent_sign_reaches_a_3d_axis():
    points = pd.DataFrame(oracles.random_directions(30, 3), columns=["RH (%)", "b", "c"])
    layout = solid_chart(scene_of(vc.convex_contour(points, directions=40)), None)["layout"]
    assert layout["scene"]["xaxis"]["title"]["text"] == "RH (%)"


def test_notebook_summaries():
    contour = vc.convex_contour(pd.DataFrame(oracles.circle(9), columns=[ODD, "b"]))
    assert "&lt;img" in contour._repr_html_()
    assert "<img" not in contour._repr_html_()
    assert "The geometry is sound" in vc.assess(contour)._repr_html_()
