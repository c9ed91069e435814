import base64
import json
import os
import shutil
import subprocess
import sys
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from matplotlib import image
from matplotlib.colors import to_rgb

import voronoicontour as vc
from voronoicontour.view.scene import COLOURS


@pytest.fixture(scope="module")
def nested(worldwide):
    return [vc.voronoi_contour(worldwide, p, directions=150) for p in (2e-3, 1e-5)]


@pytest.fixture(scope="module")
def driven(nested, buoy_file, tmp_path_factory):
    if not shutil.which("xvfb-run"):
        pytest.skip("Xvfb is not installed")
    folder = tmp_path_factory.mktemp("window")
    files = [vc.save(each, folder / f"c{index}.json")[0] for index, each in enumerate(nested)]
    script = Path(__file__).with_name("drive_window.py")
    xvfb = ["xvfb-run", "-a", "-s", "-screen 0 1400x1024x24"]
    done = subprocess.run(
        [*xvfb, sys.executable, script, buoy_file, *files],
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
        cwd=folder,
        env={k: v for k, v in os.environ.items() if not k.startswith("VTK")},
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return json.loads(done.stdout.splitlines()[-1]) | {"folder": folder}


def state_in(readout):
    return np.array([float(part.split()[2]) for part in readout.split(": ")[1].split(",")])


def test_a_click_reads_a_state_and_its_date_but_a_drag_does_not(driven, buoy):
    for readout, row in ((driven["state"], buoy["Hs"].argmax()), driven["flat state"]):
        assert readout.startswith(f"{buoy.index[row]:%Y-%m-%d %H:%M}: ")
        assert state_in(readout) == pytest.approx(buoy.iloc[row].to_numpy())
    assert driven["dragged"] == ["", True]


def test_a_click_names_the_surface_that_is_switched_on(driven, nested):
    readouts = driven["surface"], driven["next surface"]
    for readout, contour, name in zip(readouts, nested, ("days", "years"), strict=True):
        assert name in readout.split(":")[0]
        middle = contour.vertices.mean(axis=0)
        points = [middle + share * (state_in(readout) - middle) for share in (0.99, 1.01)]
        assert contour.contains(points).tolist() == [True, False]


def test_ticks_are_round_and_apart(driven):
    assert len(driven["ticks"]) > 15
    assert all(float(tick) % 1 == 0 for tick in driven["ticks"])
    assert driven["overprinted"] == 0


def test_the_slice_moves_along_any_variable_and_is_saved(driven, nested):
    assert driven["slid"][0] == 2
    assert driven["slid"][1] in range(5, 12)
    axis, value = driven["stepped"]
    assert (axis, value % 0.5) == (0, 0)
    assert np.allclose(driven["slice colours"], [to_rgb(each) for each in COLOURS[:2]])
    saved = [vc.load_contour(path).volume for path in driven["folder"].glob("slice_Hs_*.csv")]
    assert sorted(saved) == pytest.approx([each.slice(Hs=value).volume for each in nested])
    assert {path.name for path in driven["folder"].glob("view*")} == {"view.png", "view-2.png"}


def test_each_mode_comes_and_goes(driven):
    start = image.imread(driven["folder"] / "view.png")[:690]
    for mode in ("gap bar", "construction", "finding"):
        during, after, _ = driven[mode]
        assert during > after == 0
        assert (image.imread(driven["folder"] / f"{mode}.png")[:690] != start).mean() > 0.01
    assert "its target" in driven["finding"][2]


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


def test_a_notebook_gets_a_plot_to_rotate(nested, monkeypatch):
    shown, shell = [], SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    display = SimpleNamespace(display=lambda bundle, raw: shown.append(bundle))
    monkeypatch.setitem(sys.modules, "IPython.display", display)
    vc.show(nested, gaps=True)
    (frame,) = (bundle["text/html"] for bundle in shown)
    figure = json.loads(unescape(frame).split('chart("chart0", ')[1].split(");</script>")[0])
    meshes = [trace for trace in figure["data"] if trace["type"] == "mesh3d"]
    assert [len(mesh["intensity"]) for mesh in meshes] == [len(c.vertices) for c in nested]
    assert len(json.dumps(shown, indent=1)) < 200_000
    saved = json.loads(json.dumps(shown[0]["application/vnd.plotly.v1+json"], allow_nan=False))
    assert saved["data"] == figure["data"]
    x, y, z, i, j, k = (
        np.frombuffer(base64.b64decode(meshes[1][key]["bdata"]), meshes[1][key]["dtype"])
        for key in "xyzijk"
    )
    corners = np.column_stack([z, x, y])[np.column_stack([i, j, k])]
    assert corners == pytest.approx(nested[1].vertices[nested[1].facets], rel=1e-5)


def meshes_of(renderer):
    return [a.mapper.dataset for a in renderer.actors.values() if isinstance(a, pv.Actor)]


def test_a_plotter_gets_the_contours_own_coordinates_in_its_active_subplot(nested, buoy):
    plotter = pv.Plotter(off_screen=True, shape=(1, 2))
    plotter.subplot(0, 1)
    assert vc.show(nested[0], plotter=plotter) is plotter
    vc.show(nested[1].project("U10", "Hs", "Tz"), plotter=plotter, data=buoy)
    assert not plotter.renderers[0].actors
    first, second, *states = meshes_of(plotter.renderer)
    assert np.array_equal(first.points, nested[0].to_pyvista().points)
    assert second.bounds == pytest.approx(nested[1].bounds.T.ravel())
    assert {tuple(row) for each in states for row in each.points} == set(map(tuple, buoy.values))
    shades = [a.prop.color for a in plotter.renderer.actors.values() if isinstance(a, pv.Actor)]
    assert shades[:2] == list(COLOURS[:2])
    assert plotter.render_window is not None
    plotter.close()
    with pytest.raises(vc.ContourError, match="has been closed"):
        vc.show(nested, plotter=plotter)
    with pytest.raises(vc.ContourError, match="got a str"):
        vc.show(nested, plotter="mine")


def test_a_plotter_takes_a_flat_cell_and_pyvista_may_be_off_screen(nested, monkeypatch):
    cell = vc.voronoi_cell(vc.even_directions(2, 7), np.linspace(1, 1.2, 7))
    plotter = vc.show(cell, plotter=pv.Plotter(off_screen=True))
    points = np.vstack([mesh.points for mesh in meshes_of(plotter.renderer)])
    assert not points[:, 2].any()
    expected = np.vstack([cell.origin, cell.reflections, cell.vertices])
    assert set(map(tuple, points[:, :2].round(9))) == set(map(tuple, expected.round(9)))
    plotter.close()
    monkeypatch.setattr(pv, "OFF_SCREEN", True)
    plotter = vc.show(nested[0], gaps=True)
    assert "Gap (% of width)" in meshes_of(plotter.renderer)[0].point_data
    plotter.close()


def test_a_slice_or_projection_is_written(cli, nested):
    vc.save(nested[1], "c.json")
    assert cli("view", "c.json", "--slice", "U10=20", "-o", "s.csv", "--json").json == {
        "files": ["s.csv"]
    }
    cut = nested[1].slice(U10=20).vertices
    assert pd.read_csv("s.csv").to_numpy()[: len(cut)] == pytest.approx(cut)
    cli("view", "c.json", "--project", "Hs,Tz", "-o", "p.json")
    assert vc.load_contour("p.json").bounds == pytest.approx(nested[1].bounds[:, :2])
    assert "is an input" in cli("view", "c.json", "-o", "c.json", status=2).stderr
    vc.save(nested[0], "s_1.json")
    refusal = cli("view", "s_1.json", "s_1.json", "-o", "s.json", status=2).stderr
    assert "s_1.json is an input" in refusal
    assert "in a picture" in cli("view", "c.json", "--gaps", "-o", "c.stl", status=2).stderr
