"""What the `contour` summary leads with, and what it leaves to --verbose."""

import re

import numpy as np
import pandas as pd
import pytest

import voronoicontour as vc
from voronoicontour.contours.summary import contour_summary, describe_state
from voronoicontour.design.extremes import largest_values


def cells(line):
    return re.split(r"\s{2,}", line.strip())


def test_return_values_lead_with_intervals_and_associated_values(cli, buoy_file):
    text = cli("contour", buoy_file, "--years", "1,10", "-o", "c.json").stdout
    title, head, *lines = text.splitlines()
    assert title == "Return values on the Voronoi contours of buoy.csv"
    assert cells(head) == ["Return period", "Return value", "95 % interval", "Associated values"]
    contour = vc.load_contour("c_10y.json")
    (hs, tz), (low, high) = (
        contour.vertices[contour.vertices[:, 0].argmax()],
        contour.provenance["intervals"]["limits"]["Hs"],
    )
    row = ["10 years", f"Hs = {hs:.4g} m", f"{low:.4g} to {high:.4g}", f"Tz = {tz:.4g} s"]
    assert cells(lines[1]) == row
    assert "separate sea state" in lines[4]
    assert "counts every 3-hour sea state" in lines[5]
    assert text.count("Validity") == 1
    assert text.index("Validity") < text.index("Read 8,766 usable rows")


def test_construction_waits_for_verbose(cli, buoy_file):
    brief = cli("contour", buoy_file, "--years", 10).stdout
    full = cli("contour", buoy_file, "--years", 10, "--verbose").stdout
    for label in ("Construction", "Checked", "Facets"):
        assert label in full
        assert label not in brief
    assert not re.search(r"C\(u\)|e-\d+ %", full)


def test_an_invalid_or_much_enlarged_contour_says_so_without_verbose(cli):
    common = ("contour", "three-modes", "--probability", 0.15)
    text = cli(*common, "--correction", "none").stdout
    assert "NOT VALID" in text
    assert "Return value" not in text
    assert "had to be enlarged" in cli(*common).stdout


def test_only_marginal_values_are_called_return_values(cli, contour_3d):
    assert "return value 14.01 m, with associated Tz" in str(contour_3d)
    assert "return value" not in str(contour_3d.slice(U10=20))
    text = cli("contour", "vanem-2012", "--years", 25, "--method", "isorm").stdout
    assert text.startswith("Largest values")


@pytest.mark.parametrize("dimension", [3, 4])
def test_associated_values_are_those_of_a_gaussian(gaussian, dimension):
    model = gaussian(dimension)
    contour = vc.voronoi_contour(model, 1e-3)
    states = model.sample(200_000)
    mean, covariance = states.mean(axis=0), np.cov(states.T)
    exact = mean + 3.0902 * covariance[0] / np.sqrt(covariance[0, 0])
    found = [
        float(x) for x in re.findall(r"= (\S+?)(?:,|$)", largest_values(contour)[0].associated)
    ]
    assert (np.abs(found - exact[1:]) < 0.05 * np.ptp(contour.bounds, axis=0)[1:]).all()


def test_each_season_has_its_associated_period(cli, buoy_file):
    lines = cli("contour", buoy_file, "--years", 1, "--by", "season").stdout.splitlines()
    column = cells(lines[1]).index("Associated with Hs")
    assert all(cells(line)[column].startswith("Tz = ") for line in lines[2:6])
    assert "do not occur together" in lines[6]


def test_round_off_is_not_shown():
    assert describe_state(["Hs", "U10"], ["m", ""], [8, 3.553e-15]) == "Hs = 8 m, U10 = 0"
    model = vc.GaussianMixture([1], [np.zeros(3)], [np.eye(3)])
    cut = vc.voronoi_contour(model, 0.01, directions=30).slice(x3=3.553e-15)
    assert "Slice at x3 = 0 " in contour_summary(cut).text()
    assert not re.search(r"e-1\d", str(cut))


def test_a_mostly_zero_variable_is_named():
    rng = np.random.default_rng(0)
    ice = rng.random(5000) * (rng.random(5000) < 0.05)
    states = pd.DataFrame({"x": rng.weibull(1.5, 5000), "ice": ice})
    with pytest.raises(vc.ContourError, match=r"no width in ice.*smaller probability"):
        vc.voronoi_contour(states, 0.1)
