"""Pass, inconclusive and fail, on simulated records whose return values are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import voronoicontour as vc
from voronoicontour.checks.storm_test import least_exceedances

# Two independent normal variables, whose contour is a circle of this radius about the mean.
P = vc.exceedance_probability(5, 3)
MEAN, RADIUS = np.array([5.0, 10.0]), -special.ndtri(P)
MODEL = vc.GaussianMixture([1], [MEAN], [np.eye(2)], names=["Hs", "Tz"])
TURNS = np.linspace(0, 2 * np.pi, 120, endpoint=False)
CIRCLE = np.column_stack([np.cos(TURNS), np.sin(TURNS)])


def simulated(years, seed):
    states = MEAN + np.random.default_rng(seed).standard_normal((2922 * years, 2))
    times = pd.date_range("2001", periods=len(states), freq="3h")
    return vc.Record(states, MODEL.names, ("m", "s"), times, 3.0)


@pytest.fixture(scope="module")
def record():
    return simulated(10, 0)


def outline(folder, points):
    np.savetxt(folder / "c.csv", points, delimiter=",", header="Hs (m),Tz (s)", comments="")
    return vc.load_contour(folder / "c.csv")


@pytest.mark.parametrize(
    ("factor", "outcome"), [(1.2, "pass"), (0.6, "fail")], ids=["generous", "small"]
)
def test_a_record_confirms_or_refutes(tmp_path, record, factor, outcome):
    found = vc.assess(
        outline(tmp_path, MEAN + factor * RADIUS * CIRCLE), data=record, probability=P
    )
    assert (found.outcome, found.passed) == (outcome, outcome != "fail")


def test_a_shortfall_that_no_storm_proves_is_inconclusive(tmp_path, record):
    far = P / 8
    radius = -special.ndtri(far)
    points = np.minimum(MEAN + 1.2 * radius * CIRCLE, [record.values[:, 0].max(), np.inf])
    found = vc.assess(outline(tmp_path, points), data=record, probability=far)
    assert not found.storms.sides
    assert (found.outcome, found.passed) == ("inconclusive", True)


def test_no_target_no_evidence_and_a_short_record_are_inconclusive(tmp_path, record):
    contour = outline(tmp_path, MEAN + 1.3 * RADIUS * CIRCLE)
    assert vc.assess(contour).outcome == "inconclusive"
    assert vc.assess(contour, MODEL).outcome == "inconclusive"
    assert vc.assess(contour, data=record).outcome == "inconclusive"
    short = vc.assess(contour, data=simulated(1, 1), probability=P)
    assert short.outcome == "inconclusive"
    assert "too short" in short.verdict
    assert vc.assess(contour, MODEL, data=simulated(1, 1), probability=P).outcome == "pass"


def test_a_hollow_is_not_hidden_by_the_tangents(tmp_path, record):
    radii = np.where(np.abs(TURNS - np.pi / 4) < 0.3, 0.75, 1.3) * RADIUS
    found = vc.assess(outline(tmp_path, MEAN + radii[:, None] * CIRCLE), data=record, probability=P)
    assert found.outcome != "pass"
    assert "in a hollow" in found.verdict


def test_a_shallow_hollow_that_is_reached_too_often_is_no_pass(tmp_path, record):
    # Beyond this notch lies a half-plane at 0.92 of the radius, which holds a few times the target.
    radii = np.where(np.abs(TURNS - np.pi / 4) < 0.5, 0.92 / np.cos(TURNS - np.pi / 4), 1.3)
    points = MEAN + RADIUS * radii[:, None] * CIRCLE
    assert vc.assess(outline(tmp_path, points), data=record, probability=P).outcome != "pass"


def test_a_scatter_table_prevents_a_pass(tmp_path):
    contour = outline(tmp_path, MEAN + 1.2 * RADIUS * CIRCLE)
    for count, outcome in ((0, "pass"), (1000 * P, "inconclusive")):
        cells, weights = MEAN + np.array([[0, 0], [1, 1], [-1, 1], [9, 0]]), [1, 1, 1, count]
        table = vc.Record(cells, MODEL.names, weights=weights, bins=np.ones((4, 2)))
        assert vc.assess(contour, MODEL, data=table, probability=P).outcome == outcome


def test_the_contour_of_a_saved_fit_is_only_consistent_with_it(cli, buoy_file):
    cli("fit", buoy_file, "--structure", "dnv", "-o", "fit.toml")
    cli("contour", "fit.toml", "--years", 5, "-o", "c.json")
    found = cli("check", "c.json", "--json").json
    assert found["outcome"] == "inconclusive" and "consistent with its fit" in found["verdict"]


def test_long_storms_fail_a_top_and_the_shortfall_is_given(cli, record):
    frame = pd.DataFrame(np.array(record.values), record.times, ["Hs (m)", "Tz (s)"])
    for start in (5000, 12_000, 20_000):
        frame.iloc[start : start + 12, 0] = np.linspace(9.6, 10.5, 12)
    frame.to_csv("sea.csv", index_label="time")
    outline(Path(), np.minimum(MEAN + 1.5 * RADIUS * CIRCLE, [9.5, np.inf]))
    options = "--data", "sea.csv", "--keep-suspect", "--years", 5, "--json", "-o", "r.html"
    found = cli("check", "c.csv", *options, status=1).json
    assert (found["outcome"], found["data"]["storms"]["contradicted"]) == ("fail", False)
    assert found["data"]["tail"][0]["years_interval"][1] < 5
    value = found["data"]["return_values"][0]
    assert value["shortfall"] == pytest.approx(value["record"] - 9.5)
    assert f"{value['shortfall']:.1f} m below the record's 5-year value" in found["verdict"]
    assert "Shortfall</th>" in Path("r.html").read_text()


def test_the_side_that_fails_is_the_one_in_the_table(tmp_path, record):
    points, facing = 1.3 * RADIUS * CIRCLE, np.array([0.8, 0.6])
    points -= np.maximum(points @ facing - 2.5, 0)[:, None] * facing
    found = vc.assess(outline(tmp_path, MEAN + points), data=record, probability=P)
    (row,) = (side for side in found.sides if f"misses its target {side.side}" in found.verdict)
    offset = (points @ row.normal).max()
    assert row.probability == pytest.approx(special.ndtr(-offset), rel=0.3)
    assert row.probability > 10 * P


def test_our_own_contour_is_consistent_with_its_fit(tmp_path, record):
    contour = vc.contour(record, years=5)
    bare = outline(tmp_path, contour.vertices)
    for found in (
        vc.assess(contour),
        vc.assess(contour, data=record),
        vc.assess(bare, data=record, probability=P),
    ):
        assert (found.outcome, found.passed) == ("inconclusive", True)
        assert "consistent with its fit" in found.verdict
        assert "pass" not in found.verdict
    (x, y), (right, top) = contour.bounds
    box = outline(tmp_path, [[x, y], [right, y], [right, top], [x, top]])
    assert "its fit" not in vc.assess(box, data=record, probability=P).verdict
    # Other years are an independent test, which a five-year contour passes for one year.
    assert vc.assess(contour, data=simulated(10, 2), probability=5 * P).outcome == "pass"


@pytest.mark.parametrize(("loop", "leads"), [(0.2, False), (1.0, True)])
def test_only_a_fault_that_matters_leads_the_verdict(tmp_path, loop, leads):
    # The loop's area is half the square of its side: 0.02 % and 0.5 % of the whole.
    square = np.array([[-5, -5], [5, -5], [5, 5 + loop], [5 + loop, 5], [-5, 5]])
    found = vc.assess(outline(tmp_path, MEAN + square), MODEL, probability=P)
    assert found.outcome == "fail"
    assert "crosses itself" in found.verdict
    assert found.verdict.startswith("The geometry is broken" if leads else "The contour meets")


def test_storms_of_one_length_have_the_exact_poisson_limit():
    least = least_exceedances(np.full(6, 4.0), 0.95)
    assert stats.poisson.sf(5, least / 4) == pytest.approx(0.025)
    assert least_exceedances(np.array([500.0]), 0.95) == 0
