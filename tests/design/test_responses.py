"""Chance within a state, against closed forms, quadrature and simulated series."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, signal, special, stats

import voronoicontour as vc
from voronoicontour.climate.joint import count_storms

PLANE = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)])


def noisy_first(deviation):
    return lambda x: stats.norm(x[:, 0], deviation)


@pytest.mark.parametrize("dimension", [2, 3, 5])
@pytest.mark.parametrize("deviation", [1e-3, 1.0, 20.0])
def test_a_normal_response_of_normal_states(dimension, deviation):
    model = vc.GaussianMixture([1], [np.zeros(dimension)], [np.eye(dimension)])

    def response(x):
        return stats.norm(x.sum(axis=1), deviation)

    exact = stats.norm(0, np.sqrt(dimension + deviation**2))
    assert vc.long_term_response(model, response, 1e-6) == pytest.approx(exact.isf(1e-6), rel=5e-4)
    assert vc.failure_probability(model, response, exact.isf(1e-9)) == pytest.approx(1e-9, rel=5e-3)


def test_a_resonance_and_a_step_in_a_mixture():
    means, shares = np.array([[0.0, 0.0], [1.0, 3.0]]), [0.9, 0.1]
    model = vc.GaussianMixture(shares, means, [np.eye(2)] * 2)

    def bump(y):
        return 3 / (1 + ((y + 2) / 0.1) ** 2) + 0.5 * (y > 4)

    def density(y):
        beyond = special.ndtr((means[:, 0] + bump(y) - 6) / np.hypot(1, 0.3))
        return (stats.norm.pdf(y - means[:, 1]) * beyond) @ shares

    exact = integrate.quad(density, -8, 11, points=[-2.2, -2, -1.8, 4], epsabs=0, epsrel=1e-6)[0]
    found = vc.failure_probability(model, lambda x: stats.norm(x[:, 0] + bump(x[:, 1]), 0.3), 6)
    assert found == pytest.approx(exact, rel=5e-3)


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")
def test_the_newer_scipy_distributions():
    found = vc.long_term_response(PLANE, lambda x: stats.Normal(mu=x[:, 0], sigma=1.0), 1e-4)
    assert found == pytest.approx(2**0.5 * stats.norm.isf(1e-4), rel=1e-3)


def test_weighted_states_are_summed_as_they_stand():
    hs, tp = (x.ravel() for x in np.meshgrid(np.arange(0.5, 20), np.arange(4.5, 16)))
    hours = np.ceil(1e9 * np.exp(-hs - (tp - 9) ** 2 / 8))
    table = pd.DataFrame({"hs": hs, "tp": tp, "hours": hours})

    def response(x):
        return stats.gumbel_r(x[:, 0] * x[:, 1], x[:, 0])

    def beyond(level):
        return np.average(-np.expm1(-np.exp(tp - level / hs)), weights=hours)

    exact = optimize.brentq(lambda level: beyond(level) - 1e-5, 50, 500)
    for source, options in (
        (table, {}),
        (table.rename(columns={"hours": "w"}), {"weights": "w"}),
        (np.c_[hs, tp], {"weights": hours / hours.sum()}),
        (vc.Record(np.c_[hs, tp], ("Hs", "Tp"), weights=hours), {}),
    ):
        assert vc.long_term_response(source, response, 1e-5, **options) == pytest.approx(exact)
        assert vc.failure_probability(source, response, 99, **options) == pytest.approx(beyond(99))
    assert vc.long_term_response(table, "hs", 1e-5) == 11.5
    with pytest.warns(vc.ContourWarning, match="summed as they stand"):
        vc.long_term_response(table, response, 1e-11)
    with pytest.raises(vc.ContourError, match="needs the time"):
        vc.long_term_response(table, response, 1e-5, events="storms")


@pytest.fixture(scope="module")
def series():
    """Simulated hourly states of 114 years, as two AR(1) processes with ρ = 0.97."""
    noise = np.random.default_rng(0).standard_normal((2, 1_000_000))
    values = signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], noise).T
    times = np.datetime64("1900-01-01T00") + np.arange(len(values))
    # Fitted once, for speed.
    return count_storms(vc.Record(values, ("a", "b"), times=times, state_hours=1))


def storm_level(series, deviation, probability, gap):
    """Draw each state's response, and find the level that so many separate runs exceed."""
    rng, levels = np.random.default_rng(1), []
    for _ in range(4):
        values = series[:, 0] + deviation * rng.standard_normal(len(series))
        top = np.partition(values, -20_000)[-20_000], values.max()
        hours = np.flatnonzero(values >= top[0])

        def excess(level, hours=hours, high=values[hours]):
            runs = 1 + (np.diff(hours[high >= level]) > gap).sum()
            return runs - probability * len(series)

        levels.append(optimize.brentq(excess, *top))
    return np.mean(levels)


@pytest.mark.parametrize("deviation", [0.01, 0.3, 1.0, 3.0])
def test_storms_of_a_record_match_a_simulated_series(series, deviation):
    found = vc.long_term_response(series, noisy_first(deviation), 1e-4, events="storms")
    assert found == pytest.approx(storm_level(series.values, deviation, 1e-4, 48), rel=0.015)


def test_storms_of_an_autocorrelated_model():
    storms = {"events": "storms", "autocorrelation": 0.97}
    # The chance that one normal variable is above a level and the next is not, by Owen's T.
    entries = 2 * special.owens_t(4, np.sqrt(0.03 / 1.97))
    for response in ("x1", noisy_first(1e-4)):
        assert vc.failure_probability(PLANE, response, 4, **storms) == pytest.approx(
            entries, rel=0.02
        )
    by_states = stats.norm.sf(90, 0, np.hypot(1, 20))
    found = vc.failure_probability(PLANE, noisy_first(20), 90, **storms)
    assert found == pytest.approx(by_states, rel=5e-3)
    with pytest.raises(vc.ContourError, match="knows nothing of storms"):
        vc.long_term_response(PLANE, "x1", 1e-4, events="storms")


@pytest.fixture(scope="module")
def circle():
    return vc.voronoi_contour(PLANE, 1e-5)


def test_the_fractile_and_the_states_that_contribute(circle):
    beta, k = stats.norm.isf(1e-5), 0.5
    check = vc.assess_response(circle, noisy_first(k), PLANE).check
    assert check.fractile == pytest.approx(special.ndtr(beta * (np.hypot(1, k) - 1) / k), abs=2e-3)
    assert check.contributions[0].point == pytest.approx([beta / np.hypot(1, k), 0], abs=0.8)
    assert not check.from_inside
    assert not check.safe
    at_fractile = vc.max_response(circle, noisy_first(k), fractile=check.fractile)
    assert at_fractile.value == pytest.approx(check.long_term, rel=1e-4)


@pytest.mark.parametrize("response", [noisy_first(3.0), "1 / (1 + x1**2 + x2**2)"])
def test_a_load_from_inside_the_contour_is_named(circle, response):
    result = vc.assess_response(circle, response, PLANE)
    assert result.check.from_inside
    assert "INSIDE THE CONTOUR" in str(result)


def test_a_noisy_function_is_noticed_at_once(circle):
    calls, rng = [], np.random.default_rng(0)

    def simulator(x):
        calls.append(len(x))
        return x[:, 0] + rng.gumbel(size=len(x))

    for response in (simulator, lambda x: x[:, 0] + np.random.default_rng(0).random(len(x))):
        with pytest.raises(vc.ContourError, match=r"noisy.*`runs`"):
            vc.max_response(circle, response)
    assert sum(calls) < 20
    with pytest.raises(vc.ContourError, match="scale above zero"):
        vc.long_term_response(PLANE, lambda x: stats.norm(0, x[:, 0]), 1e-4)


def test_hmax_follows_forristall():
    sea = vc.Record([[10.0, 10.0]], ("Hs", "Tz"), state_hours=3, weights=[1])
    exact = 1 - (1 - np.exp(-((20 / 2.5) ** 2.126) / 8.42)) ** 1080
    with pytest.warns(vc.ContourWarning, match="summed as they stand"):
        assert vc.failure_probability(sea, "Hmax", 20) == pytest.approx(exact, rel=1e-4)


def test_the_command_gives_hmax_with_its_period_and_interval(cli, buoy_file, tmp_path):
    cli("contour", buoy_file, "--years", 5, "-o", "c.json")
    found = cli("response", "c.json", "Hmax", "--gamma", 3.3, "--json", "-o", "h.png").json
    hs, tz = found["point"]
    assert found["value"] == pytest.approx(0.681 * hs * np.log(10800 / tz) ** (1 / 2.126), rel=1e-3)
    assert found["period"] == pytest.approx(0.9 * tz / 0.777, rel=2e-3)
    assert "Forristall" in found["method"]
    assert found["interval"][0] < found["long_term"] < found["interval"][1]
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
    own = vc.load_contour("c.json").provenance["intervals"]["limits"]["Hs"]
    assert cli("response", "c.json", "Hs", "--json").json["interval"] == pytest.approx(
        own, rel=0.02
    )


def test_contours_that_count_storms_are_judged_by_storms(cli, buoy_file):
    cli("contour", "vanem-2012", "--years", 10, "--autocorrelation", 0.95, "-o", "ar.json")
    cli("contour", buoy_file, "--years", 5, "--events", "storms", "-o", "storms.json")
    cli("contour", buoy_file, "--years", 5, "--tail", "peaks", "-o", "peaks.json")
    low = cli("response", "storms.json", "Hs", "--capacity", 2, "--json").json
    assert (low["failure_probability"], low["safe"]) == (None, False)
    for name in ("ar.json", "storms.json"):
        found = cli("response", name, "Hs", "--json").json
        assert (found["events"], found["safe"]) == ("storms", True)
    peaks = cli("response", "peaks.json", "Hs", "--data", buoy_file, "--json").json
    assert peaks["long_term"] == pytest.approx(found["long_term"], rel=1e-3)
    assert peaks["safe"] is not False
    cli("contour", buoy_file, "--years", 5, "--events", "storms", "--months", "1,2", "-o", "m.json")
    found = cli("response", "m.json", "Hs", "--data", buoy_file, "--json").json
    assert (found["events"], found["safe"]) == ("storms", True)
    words = "response", "storms.json", "Hs", "--model", "worldwide-3d", "--capacity", 5, "--json"
    assert cli(*words).json["safe"] is None


def test_a_records_storms_are_not_counted_at_everyday_levels(buoy):
    record = buoy[["Hs", "Tz"]]
    with pytest.raises(vc.ContourError, match="quarter of a year"):
        vc.failure_probability(record, "Hs", buoy.Hs.median(), events="storms")
    with pytest.raises(vc.ContourError, match="quarter of a year"):
        vc.long_term_response(record, "Hs", 0.01, events="storms")


def test_a_subset_is_bounded_by_the_whole(cli, buoy):
    # Nearly all of the states are in one sector, whose own tail then often passes the whole's.
    bearings = np.where(np.arange(len(buoy)) % 10, 0.0, 180.0)
    buoy[["Hs", "Tz"]].assign(wave_dir=bearings).to_csv("d.csv")
    cli("contour", "d.csv", "--columns", "Hs,Tz", "--years", 5, "-o", "all.json")
    words = "--columns", "Hs,Tz", "--years", 5, "--by", "sector", "--sectors", 2
    cli("contour", "d.csv", *words, "-o", "s.json")
    for formula in ("Hs / Tz", "Tz", "Hs * Tz"):
        most = cli("response", "all.json", formula, "--json").json["long_term"]
        found = cli("response", "s_000deg.json", formula, "--data", "d.csv", "--json").json
        assert found["long_term"] <= most * (1 + 1e-6)
        assert found["interval"][0] < found["long_term"] < found["interval"][1]
    alone = cli("response", "s_000deg.json", "Hs * Tz", "--json").json
    short = (alone["interval"][0] + alone["long_term"]) / 2
    said = cli("response", "s_000deg.json", "Hs * Tz", "--capacity", short).stdout
    assert "inconclusive" in said


def test_a_direction_is_shown_as_a_bearing(cli, buoy, tmp_path):
    bearings = np.random.default_rng(0).normal(300, 25, len(buoy)) % 360
    buoy[["Hs", "Tz"]].assign(wave_dir=bearings).to_csv("d.csv")
    cli("contour", "d.csv", "--columns", "Hs,Tz,wave_dir", "--years", 1, "-o", "c.json")
    result = vc.assess_response(vc.load_contour("c.json"), "hypot(Hx, Hy)")
    state = dict(zip(result.bearings.names, result.bearings.point, strict=True))
    assert state["Hs"] == pytest.approx(result.value)
    assert state["WaveDir"] == pytest.approx(300, abs=30)
    assert "Hx" in result.to_json()["names"]
    assert "Hx" not in cli("response", "c.json", "Hmax", "-o", "r.svg").stdout
    drawn = (tmp_path / "r.svg").read_text()
    assert "WaveDir (deg from)" in drawn


def test_a_slice_is_not_judged(cli):
    cli("contour", "worldwide-3d", "--years", 1, "--slice", "U10=20", "-o", "c.json")
    assert "no probability of its own" in cli("response", "c.json", "Hs").stdout
    refused = cli("response", "c.json", "Hs", "--model", "worldwide-3d", status=2)
    assert "no probability of its own" in refused.stderr
