"""The structures with wind, on simulated sites that a plain chain gets wrong."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voronoicontour as vc
from voronoicontour.models.nataf import NatafModel

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")


def site(count, seed, cyclones=0.0):
    """A wind sea on an independent swell; in a share of the states the wind is a cyclone's."""
    rng = np.random.default_rng(seed)
    wind = 7 * rng.weibull(2.2, count)
    wind = np.where(rng.random(count) < cyclones, 12 + rng.exponential(3.5, count), wind)
    sea, swell = 0.018 * wind**2 * rng.lognormal(0, 0.2, count), rng.lognormal(0, 0.45, count)
    hs = np.hypot(sea, swell)
    tz = (sea**2 * 3.3 * np.sqrt(sea + 0.5) + swell**2 * (6 + swell)) / hs**2
    return pd.DataFrame({"Hs": hs, "Tz": tz * rng.lognormal(0, 0.07, count), "U10": wind})


def tops(model, probability):
    levels = vc.percentiles(model, np.eye(len(model.names)), probability)
    return dict(zip(model.names, levels, strict=True))


def test_return_values_do_not_depend_on_the_other_column():
    frame = site(60_000, 0, cyclones=0.003)
    period, wind, both = (
        tops(vc.fit_model(frame[columns]), 2e-6)
        for columns in (["Hs", "Tz"], ["Hs", "U10"], ["Hs", "Tz", "U10"])
    )
    assert both["Hs"] == pytest.approx(period["Hs"], rel=0.002)
    assert wind["Hs"] == pytest.approx(period["Hs"], rel=0.02)
    assert wind["U10"] == pytest.approx(both["U10"], rel=0.02)


def test_cyclones_and_calms_are_both_kept():
    model = vc.fit_model(site(100_000, 1, cyclones=0.003)[["U10", "Hs"]])
    truth = site(2_000_000, 2, cyclones=0.003).U10
    # One smooth family spans two populations; the ordinary winds alone would give 30 % less.
    assert tops(model, 2e-5)["U10"] == pytest.approx(truth.quantile(1 - 2e-5), rel=0.12)
    assert -vc.percentiles(model, [[-1, 0]], 1e-5)[0] < truth.quantile(2e-3)


def test_swell_in_a_calm_is_inside():
    frame, truth = site(60_000, 3), site(1_000_000, 4)
    model, calm_swell = vc.fit_model(frame), np.array([0, 1, -0.5])
    assert (truth @ calm_swell > vc.percentiles(model, [calm_swell], 1e-3)[0]).mean() < 2e-3


def test_a_missed_corner_is_named():
    # Each variable alone is right, and so is the bulk; only the joint upper tail is not.
    rng = np.random.default_rng(0)
    x = rng.normal(size=(100_000, 2))
    x[:400] = 2.9 + 0.1 * rng.normal(size=(400, 2))
    model = NatafModel({"a": stats.norm(), "b": stats.norm()}, 0)
    (message,) = vc.diagnose(model, pd.DataFrame(x, columns=["a", "b"])).warnings
    assert "in one corner (high a, high b) where the model expects 20" in message
    assert not vc.diagnose(model, pd.DataFrame(x[400:], columns=["a", "b"])).warnings


@pytest.mark.parametrize("columns", [["U10", "Hs"], ["Hs", "Tz", "U10"]])
@pytest.mark.filterwarnings("ignore:.*kept as it stands")
def test_units_and_short_records(columns):
    frame = site(10_000, 5)[columns]
    factors = pd.Series({"Hs": 100, "Tz": 1, "U10": 1.944})[columns]
    plain, scaled = (tops(vc.fit_model(each), 1e-5) for each in (frame, frame * factors))
    assert scaled == pytest.approx(dict(pd.Series(plain) * factors), rel=0.01)
    assert vc.iform_contour(vc.fit_model(frame[:250]), 1e-9).bounds[0].min() >= 0


def test_burr_is_scipys():
    given = {"c": 2.3, "d": 7.0, "loc": 0.5, "scale": 11.0}
    model = vc.HierarchicalModel([vc.Variable(name, "burr12", **given) for name in "ab"])
    z, truth = np.array([[-5, 0.3], [2, 6.0]]), stats.burr12(**given)
    x = model.to_physical(z)
    assert x == pytest.approx(truth.isf(stats.norm.sf(z)))
    assert model.to_normal(x) == pytest.approx(z)
    assert model.pdf(x) == pytest.approx(truth.pdf(x).prod(axis=1))
