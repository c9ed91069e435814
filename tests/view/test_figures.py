import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import oracles
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import voronoicontour as vc
from voronoicontour.view.labels import round_values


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


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize(("name", "read"), [(b"b\xf8ye.csv", "bøye"), (b"a\x01b.csv", "a b.csv")])
def test_any_file_name_reaches_every_output(cli, buoy_file, name, read):
    shutil.copy(buoy_file, os.fsdecode(name))
    outputs = [f"-ox.{ending}" for ending in ("png", "svg", "html", "json", "csv")]
    cli("contour", os.fsdecode(name), "--years", 1, "--json", *outputs)
    ElementTree.parse("x.svg")
    for page in ("x.svg", "x.html"):
        assert read in Path(page).read_text(encoding="utf-8")


@pytest.mark.parametrize("projection", [None, "3d"])
def test_calls_on_one_axis_differ(contour_3d, projection):
    ax = Figure().add_subplot(projection=projection)
    for options in ({}, {}, {"color": "red", "label": "mine"}):
        vc.plot(contour_3d, ax=ax, **options)
    assert len({line.get_color() for line in ax.lines}) == 3
    assert ax.lines[-1].get_color() == "red"
    names = [text.get_text() for text in ax.get_legend().get_texts()]
    assert names == ["Voronoi, 25 years", "Voronoi, 25 years (2)", "mine"]
    for options in ({"color": "nonesuch"}, {"label": ["a", "b"]}, {"color": ["red", "blue"]}):
        with pytest.raises(vc.ContourError):
            vc.plot(contour_3d, ax=ax, **options)


def test_slices_units_and_the_profile(contour_3d, shetland):
    ax = vc.plot([contour_3d.slice(U10=10), contour_3d.slice(U10=20)], ax=Figure().add_subplot())
    assert list(lines(ax)) == [f"Voronoi, 25 years, U10 = {wind} m/s" for wind in (10, 20)]
    bare = vc.convex_contour(pd.DataFrame(oracles.circle(9) + 2, columns=["Hs", "load"]))
    ax = vc.plot(bare, ax=Figure().add_subplot())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("load", "Hs (m)")
    figure = vc.plot(vc.assess(vc.iform_contour(shetland, 1e-5), shetland)).figure
    assert figure.axes[1].get_yscale() == "log"
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("low", "high", "values"),
    [
        (0, 14.8, [0, 5, 10]),
        (-0.31, 0.3, [-0.2, 0, 0.2]),
        (1001.1, 1002, [1001.2, 1001.4, 1001.6, 1001.8, 1002]),
    ],
)
def test_round_values(low, high, values):
    assert round_values(low, high, 5).tolist() == values
