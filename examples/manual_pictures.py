"""Draw the manual's pictures: manual_pictures.py [FOLDER], by default into the current folder.

`python examples/manual_pictures.py docs/images` renews those that the pages show. The window's
picture needs OpenGL; without it, that one is drawn with matplotlib.
"""

import base64
import contextlib
import re
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import voronoicontour as vc

EXAMPLES = Path(__file__).resolve().parent
WIDTH, COLOURS = 1100, 256
TUTORIAL = (
    "contour buoy.txt --years 50 -o site.json -o site.png",
    "response site.json --rao roll.csv --heading 90 -o roll.png",
    "contour buoy.txt --columns hs,tz,u10 --years 1,50 -o sea.json",
    "view sea_1y.json sea_50y.json --data buoy.txt -o window.png",
    "basis buoy.txt --columns hs,tz -o basis.html",
)


def draw_tutorial():
    for script in ("simulate_buoy.py", "simulate_rao.py"):
        runpy.run_path(str(EXAMPLES / script))
    for command in TUTORIAL:
        subprocess.run([sys.executable, "-m", "voronoicontour", *command.split()], check=True)
    # The strip at the foot of the window, for its messages, is empty in a screenshot.
    with Image.open("window.png") as window:
        cropped = window.crop((0, 0, window.width, round(0.87 * window.height)))
    cropped.save("window.png")
    first = re.search(r"svg\+xml;base64,([^\"]+)", Path("basis.html").read_text("utf-8"))[1]
    (target / "return_levels.svg").write_bytes(base64.b64decode(first))


def draw_meaning():
    """A contour, two of its tangents, and the half-planes beyond them."""
    record = vc.read_record("buoy.txt")
    contour = vc.contour(record, years=1)
    hs, tz = contour.to_shapely().exterior.xy
    figure, axes = plt.subplots(figsize=(7.5, 5), layout="constrained")
    states = record.values[:, ::-1]
    outside = ~contour.contains(record.values)
    axes.plot(*states[~outside].T, ".", color="0.7", markersize=1)
    axes.plot(*states[outside].T, ".", color="0.15", markersize=3, label="sea states outside")
    axes.plot(tz, hs, color="C0", linewidth=2, label="1-year contour")
    periods = np.array([1.0, 13.0])
    for slope, edge, colour in ((0.0, 11, "C1"), (3.0, -30, "C2")):
        sign = np.sign(edge)
        heights = slope * periods + sign * contour.support(sign * np.array([[1, -slope]]))[0]
        axes.plot(periods, heights, color=colour, linewidth=1)
        axes.fill_between(periods, heights, edge, color=colour, alpha=0.15, linewidth=0)
    axes.text(1.9, 8.1, "Beyond this tangent:\none sea state a year, on average")
    axes.text(10.05, 0.6, "And one a year\nbeyond this one")
    axes.set(xlim=(1.6, 12.5), ylim=(0, 9.6), xlabel="Tz (s)", ylabel="Hs (m)")
    axes.set_title("Twenty years of simulated sea states")
    axes.legend(loc="center left", frameon=False)
    figure.savefig("meaning.png", dpi=130)


def draw_construction():
    modes = vc.load_model("three-modes")
    coarse = vc.voronoi_contour(modes, 0.15, directions=24, correction="none")
    vc.save(coarse, "construction.png", data=modes.sample(3000), construction=True)

    figure, axes = plt.subplots(figsize=(7.5, 5.6), layout="constrained")
    for kind, label, style in (("none", "simple cell", "--"), ("project", "corrected", "-")):
        contour = vc.voronoi_contour(modes, 0.15, correction=kind)
        axes.plot(*contour.to_shapely().exterior.xy, style, label=label)
    design_points = vc.analytic_contour(modes, 0.15).points
    axes.plot(*design_points.T, ".", color="grey", markersize=2, label="design points", zorder=0)
    axes.set(xlabel="x1", ylabel="x2", title="three-modes at probability 0.15")
    axes.legend()
    figure.savefig("correction.png", dpi=100)


def draw_methods():
    sea = vc.load_model("west-shetland-total")
    probability = vc.exceedance_probability(25, sea.state_hours)
    methods = (vc.voronoi_contour, vc.iform_contour, vc.isorm_contour, vc.highest_density_contour)
    vc.save([method(sea, probability) for method in methods], "methods.png")
    vc.save(vc.assess(vc.iform_contour(sea, probability), sea), "check.png")


def save_small(picture, folder):
    """Save a copy that is no wider than a page, with a palette in place of full colour."""
    with Image.open(picture) as original:
        image = original.convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    image = image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    image.save(folder / picture.name, optimize=True)


target = Path(sys.argv[1] if sys.argv[1:] else ".").resolve()
with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
    for draw in (draw_tutorial, draw_meaning, draw_construction, draw_methods):
        draw()
    for picture in Path().glob("*.png"):
        save_small(picture, target)
