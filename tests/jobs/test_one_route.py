"""The command, a batch and Python give the same contours and the same warnings."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import voronoicontour as vc
from voronoicontour.keywords import for_reader


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tail": "peaks"},
        {"method": "iform"},
        {"space": "log"},
        {"columns": "tz,hs", "fit": "mle"},
    ],
)
def test_python_and_the_command_agree(cli, buoy_file, options):
    flags = [word for name, value in options.items() for word in (f"--{name}", value)]
    (item,) = cli("contour", buoy_file, "--years", 50, *flags, "-o", "c.json", "--json").json
    with pytest.warns(vc.ContourWarning) as caught:
        contour = vc.contour(buoy_file, years=50, **options)
    assert [str(each.message) for each in caught] == list(map(for_reader, item["warnings"]))
    assert caught[0].filename == __file__
    assert np.array_equal(contour.vertices, vc.load_contour("c.json").vertices)
    assert "tail" not in item["provenance"]


def test_a_batch_agrees_too(cli, buoy_file):
    row = cli("batch", buoy_file, "--years", 5, "-o", "sites", "--json").json["sites"][0]
    assert row["Hs_max"] == vc.contour(buoy_file, years=5).bounds[1, 0]


@pytest.mark.parametrize(
    ("options", "tail"),
    [
        ({}, "states"),
        ({"estimator": "states"}, "states"),
        ({"structure": "dnv"}, "model"),
        ({"method": ["voronoi", "isorm"]}, "model"),
        ({"autocorrelation": 0.9, "once": True}, "model"),
        ({"storm_hours": 72}, "peaks"),
    ],
)
def test_options_bring_their_own_route(buoy, options, tail):
    with warnings.catch_warnings(action="ignore"):
        first = vc.contour(buoy, years=[5], columns=["hs", "tz"], **options)[0]
    assert first.provenance["data"]["tail"] == tail


def test_a_contour_that_the_storms_contradict_is_warned_of_on_any_route(buoy):
    stormy = buoy[["Hs", "Tz"]].copy()
    for start in range(300, 8000, 1200):
        stormy.iloc[start : start + 3] = [[9, 22], [10, 23], [9, 22]]
    with pytest.warns(vc.ContourWarning) as caught:
        vc.contour(stormy, years=10, structure="dnv", keep_suspect=True)
    assert any("record contradicts" in str(each.message) for each in caught)
    with warnings.catch_warnings(action="ignore"):
        model = vc.fit_model(vc.read_record(stormy, keep_suspect=True), structure="dnv")
    for builder in (vc.voronoi_contour, vc.iform_contour):
        with pytest.warns(vc.ContourWarning, match="record contradicts"):
            builder(model, 3.4e-5)


def test_a_saved_default_contour_answers_for_a_response(cli, buoy_file):
    cli("contour", buoy_file, "--years", 5, "-o", "site.json")
    saved, whole = (
        cli("response", "site.json", "Hs*Tz", *more, "--json").json
        for more in ((), ("--data", buoy_file))
    )
    assert saved["long_term"] == pytest.approx(whole["long_term"], rel=0.01)
    assert "contour's file" in saved["basis"]
    assert "buoy.csv" in whole["basis"]


def test_too_short_a_record(cli, buoy):
    buoy[:400].to_csv("short.csv")
    buoy[:60].to_csv("tiny.csv")
    assert "--tail model is used" in cli("contour", "short.csv", "--years", 1).stderr
    for words in (("short.csv", "--tail", "states"), ("tiny.csv",)):
        assert "at least 500 rows" in cli("contour", *words, "--years", 1, status=2).stderr


def test_python_writes_files_and_refuses_a_misspelt_option(tmp_path):
    vc.contour("vanem-2012", years=[1, 10], output=tmp_path / "c.csv")
    assert len(pd.read_csv(tmp_path / "c_10y.csv")) > 50
    with pytest.raises(vc.ContourError, match="Did you mean 'tail'"):
        vc.contour("vanem-2012", years=1, tails="peaks")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_slow_work_shows_on_a_terminal_and_is_then_cleared():
    script = (
        "import time; from voronoicontour.cli import spinner; spinner._PATIENCE = 0; "
        "line = spinner.STATUS; line.start(); line.count('Sites', 1, 4); "
        "time.sleep(0.5); line.stop()"
    )
    screen, terminal = os.openpty()
    subprocess.run([sys.executable, "-c", script], stderr=terminal, check=True)
    shown = os.read(screen, 10_000).decode()
    assert "Sites [#####---------------] 1/4" in shown
    assert shown.endswith(" \r")
