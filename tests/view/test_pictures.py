import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import oracles
import pandas as pd
import pytest
from matplotlib import image, pyplot
from matplotlib.figure import Figure

import voronoicontour as vc
from voronoicontour.view.window import vertex_gaps


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_period_is_along_x_with_the_sample_behind(contour_2d, buoy):
    ax = Figure().add_subplot()
    assert vc.plot(contour_2d, ax=ax, data=buoy) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Tz (s)", "Hs (m)")
    drawn = lines(ax)
    assert set(map(tuple, drawn["Voronoi, 25 years"])) == set(
        map(tuple, contour_2d.vertices[:, ::-1])
    )
    assert len(drawn["states"]) == contour_2d.contains(buoy).sum()


def test_the_construction_marks_detached_planes():
    contour = vc.voronoi_contour(vc.load_model("three-modes"), 0.15, directions=40)
    drawn = lines(vc.plot(contour, ax=Figure().add_subplot(), construction=True))
    assert drawn["reflections and planes, detached"] == pytest.approx(
        contour.cell.reflections[~contour.cell.connected]
    )
    assert drawn["origin"][0] == pytest.approx(contour.cell.origin)
    for each in (contour, contour.simple()):
        assert vertex_gaps(each).max() == pytest.approx(100 * contour.validity.largest_gap, rel=0.1)


def test_figures_have_a_panel_for_each_thing(contour_3d, shetland, worldwide, buoy):
    things = {
        4: contour_3d,
        2: vc.assess(vc.iform_contour(shetland, 1e-5), shetland),
        5: vc.diagnose(worldwide, buoy),
        1: vc.return_periods(shetland, 1e-3, 0.5, directions=8, samples=20_000),
    }
    for count, thing in things.items():
        figure = vc.plot(thing).figure
        assert len(figure.axes) == count
        pyplot.close(figure)


@pytest.mark.parametrize(
    ("ending", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_pictures_repeat_and_take_any_name(tmp_path, ending, start):
    contour = vc.convex_contour(pd.DataFrame(oracles.circle(9), columns=[r"$\nonsense{$", "<b>"]))
    first, second = (
        vc.save(contour, tmp_path / f"{name}.{ending}")[0].read_bytes() for name in "ab"
    )
    assert first.startswith(start)
    assert first == second


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a screen")
def test_with_no_screen_view_says_so_and_still_draws(cli, contour_3d, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    vc.save(contour_3d, "c.json")
    assert "no screen" in cli("view", "c.json", status=2).stderr
    subprocess.run(
        [sys.executable, "-m", "voronoicontour", "view", "c.json", "-o", "shot.png"], check=True
    )
    pixels = image.imread("shot.png")
    assert np.mean(pixels[..., 2] - pixels[..., 0] > 0.15) > 0.02


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="Xvfb is not installed")
def test_the_window_under_xvfb(contour_3d, tmp_path):
    vc.save(contour_3d, tmp_path / "c.json")
    script = Path(__file__).with_name("drive_window.py")
    done = subprocess.run(
        [
            "xvfb-run",
            "-a",
            "-s",
            "-screen 0 1280x1024x24",
            sys.executable,
            script,
            tmp_path / "c.json",
        ],
        capture_output=True,
        text=True,
        timeout=200,
        check=False,
        env={k: v for k, v in os.environ.items() if not k.startswith("VTK")},
    )
    assert done.returncode == 0, done.stderr
    readout, wind, coloured = done.stdout.strip().splitlines()[-3:]
    state = np.array([float(part.split()[2]) for part in readout.split(",")])
    middle = contour_3d.vertices.mean(axis=0)
    assert contour_3d.contains(
        [middle + share * (state - middle) for share in (0.99, 1.01)]
    ).tolist() == [True, False]
    assert float(wind) < 12
    assert coloured == "True"
