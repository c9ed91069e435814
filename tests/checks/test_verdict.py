"""Verdicts by data, on the severe side, and for contours from a record's tail."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special

import voronoicontour as vc
from voronoicontour.contours.steepness import cut_at_steepness

P = vc.exceedance_probability(20, 3)


@pytest.fixture(scope="module")
def frame(shetland):
    states = vc.simulate_series(shetland, 29_220, 0.9, seed=3)
    times = pd.date_range("2001", periods=len(states), freq="3h", name="time")
    return pd.DataFrame(states, times, ["Hs", "Tz"])


def test_storms_overrule_the_model(cli, shetland, frame):
    vc.save(vc.voronoi_contour(shetland, P), "c.json")
    stormy = frame.copy()
    stormy.iloc[1000:7000:1000] = [[19 + n / 10, 16] for n in range(6)]
    stormy.to_csv("sea.csv")
    options = ("--data", "sea.csv", "--keep-suspect", "-o", "c.html", "--json")
    found = cli("check", "c.json", *options, status=1).json
    top = found["data"]["storms"]["sides"][0]
    assert (top["side"], top["storms"][0]["state"]) == ("on top", [19.5, 16])
    assert top["storms"][0]["time"] == stormy.index[6000].isoformat()
    assert found["halfspace"] == pytest.approx(P, rel=0.005)
    assert found["data"]["disagrees_with_model"]
    page = Path("c.html").read_text()
    assert 'class="verdict fail"' in page
    assert 'class="verdict pass"' not in page
    assert "worst storms" in page


@pytest.mark.filterwarnings("ignore:The record has no states in")
def test_the_records_tail_brackets_the_true_return_period(shetland, frame):
    found = vc.assess(vc.voronoi_contour(shetland, P), shetland, data=frame)
    assert found.passed
    assert {"on top", "at long periods", "on the steep side"} <= {s.side for s in found.sides}
    for side in found.sides:
        assert side.modelled == pytest.approx(P, rel=0.05)
        assert side.low < P < side.high
    assert "too short for the tail" in vc.assess(found.contour, data=frame[:100]).notes[0]


def test_calm_states_decide_only_under_a_model_and_only_if_asked(cli, shetland, frame):
    ring = vc.voronoi_contour(shetland, P).to_frame()
    floor = frame.Hs.quantile(0.02)
    clipped = ring.clip(lower=pd.Series({"Hs": floor, "Tz": 0}), axis=1)
    vc.convex_contour(clipped).to_frame().to_csv("c.csv", index=False)
    frame.to_csv("sea.csv")
    by_data = cli("check", "c.csv", "--data", "sea.csv", "--years", 20, "--json").json
    assert by_data["data"]["calm"] > 500
    options = "check", "c.csv", "--model", "west-shetland-total", "--years", 20, "--json"
    found = cli(*options, status=1).json
    assert found["verdict"].startswith("The severe side is sound")
    assert found["halfspace"] == pytest.approx(0.02, rel=0.2)
    assert found["severe"]["passed"]
    assert found["severe"]["probability"] == pytest.approx(P, rel=0.01)
    assert cli(*options, "--severe").json["passed"]


def test_unknown_variables_have_no_calm_side(tmp_path):
    np.savetxt(tmp_path / "c.csv", [[-2, -5], [5, -5], [5, 5], [-2, 5]], delimiter=",")
    model = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)], names=["surge", "drift"])
    found = vc.assess(vc.load_contour(tmp_path / "c.csv"), model, probability=1e-4, severe=True)
    assert found.severe.probability == pytest.approx(special.ndtr(-2), rel=1e-3)
    assert found.severe.side == "at low surge"


def test_a_default_file_is_checked_against_its_own_tail(cli, frame):
    frame.to_csv("sea.csv")
    cli("contour", "sea.csv", "--years", 20, "-o", "site.json")
    found = cli("check", "site.json", "--json").json
    assert found["basis"] == "tail"
    assert "record's own tail" in found["verdict"]
    assert found["upper_bound"] == found["halfspace"] == pytest.approx(P, rel=0.05)
    assert found["total"] is found["errors"]["total"] is None
    assert cli("check", "site.json", "--data", "sea.csv", "--json").json["passed"]
    cli("check", "site.json", "--years", 40, status=1)


def test_a_contour_in_logarithms_is_judged_there(shetland, frame):
    found = vc.assess(vc.voronoi_contour(shetland, P, space="log"), shetland, data=frame)
    assert found.passed
    assert found.worst.probability == pytest.approx(P, rel=0.005)
    assert found.halfspace > 2 * P
    assert "Hs^a · Tz^b" in found.verdict
    assert not vc.assess(found.contour, shetland, probability=P / 1.1).passed
    assert vc.assess(vc.voronoi_contour(frame, P, estimator="states", space="log")).passed


def test_a_cut_is_not_held_against_a_contour(shetland):
    cut = cut_at_steepness(vc.voronoi_contour(shetland, P))
    found = vc.assess(cut, shetland)
    assert max(found.halfspace, found.concave) > 1.5 * P
    assert found.passed
    assert "limiting steepness" in found.verdict
    assert not vc.assess(cut, shetland, probability=P / 1.1).passed


@pytest.mark.filterwarnings("ignore:The record is short")
def test_check_and_the_builder_agree_on_a_fitted_3d_model(worldwide):
    model = vc.fit_model(vc.Record(worldwide.sample(10_000), worldwide.names, state_hours=3.0))
    contour = vc.voronoi_contour(model, P)
    assert vc.assess(contour, model).halfspace == pytest.approx(P, rel=contour.error.probability)
