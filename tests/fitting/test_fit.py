import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voronoicontour as vc
from voronoicontour.fitting import chain

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")


@pytest.mark.parametrize("method", ["mle", "moments", "tail"])
@pytest.mark.parametrize(
    ("distribution", "truth", "sampler"),
    [
        ("weibull", {"scale": 2, "shape": 1.4}, stats.weibull_min(1.4, scale=2)),
        ("weibull", {"scale": 2, "shape": 1.6, "location": 0.9}, stats.weibull_min(1.6, 0.9, 2)),
        (
            "exponentiated_weibull",
            {"scale": 1.5, "shape": 1.3, "exponent": 2},
            stats.exponweib(2, 1.3, scale=1.5),
        ),
        ("lognormal", {"mu": 1.2, "sigma": 0.3}, stats.lognorm(0.3, scale=np.exp(1.2))),
        ("normal", {"mean": -3, "sd": 2}, stats.norm(-3, 2)),
        ("johnsonsb", {"a": 0.6, "b": 1.4}, stats.johnsonsb(0.6, 1.4)),
        ("gamma", {"a": 3, "scale": 0.7}, stats.gamma(3, scale=0.7)),
    ],
)
def test_each_distribution_recovers_its_parameters(distribution, truth, sampler, method):
    rng = np.random.default_rng(0)
    x = sampler.ppf(rng.permutation((np.arange(20_000) + 0.5) / 20_000))
    frame = pd.DataFrame({"x": x, "y": rng.normal(1 + 0.5 * x, 0.8)})
    structure = {
        "variables": [
            {"name": "x", "distribution": distribution, **{key: f"k_{key}" for key in truth}},
            {"name": "y", "distribution": "normal", "mean": "c + d * x", "sd": "s"},
        ],
        "coefficients": {**{f"k_{key}": 1.0 for key in truth}, "c": 0, "d": {"min": 0}, "s": 1},
    }
    model = vc.fit_model(frame, structure=structure, method=method)
    assert model.variables[0].parameters == pytest.approx(truth, rel=0.02)
    states = model.to_physical([[0, 0], [2, 1]])
    assert states[:, 1] == pytest.approx(1 + 0.5 * states[:, 0] + [0, 0.8], abs=0.08)


def test_a_structure_file_with_bounds(tmp_path, buoy):
    (tmp_path / "own.toml").write_text("""
        [[variables]]
        name = "Hs"
        distribution = "weibull"
        scale = "a"
        shape = "b"
        [[variables]]
        name = "U10"
        distribution = "weibull"
        scale = "c + 1e-9 + e * Hs"
        shape = 3
        [coefficients]
        a = 2
        b = {start = 1.1, min = 1, max = 1.2}
        c = 4
        e = 1
    """)
    model = vc.fit_model(buoy, structure=tmp_path / "own.toml")
    assert model.variables[0].parameters["shape"] == pytest.approx(1.2)
    assert model.state_hours == 3
    with pytest.raises(vc.ContourError, match="Fit it first"):
        vc.load_model(tmp_path / "own.toml")


@pytest.fixture(scope="module")
def true_contour(worldwide):
    return vc.voronoi_contour(worldwide, 1e-4, directions=300)


@pytest.mark.parametrize("columns", [["Tz", "Hs"], ["Hs", "Tz", "U10"], ["Hs", "U10"]])
def test_ready_structures_find_the_true_contour(worldwide, true_contour, columns):
    # Even points of normal space leave the error of the structure, without that of a sample.
    z = stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random_base2(16))
    model = vc.fit_model(pd.DataFrame(worldwide.to_physical(z), columns=worldwide.names)[columns])
    truth = true_contour.project(model.names)
    found = vc.voronoi_contour(model, 1e-4, directions=300)
    assert found.bounds[1] == pytest.approx(truth.bounds[1], rel=0.03)
    u = np.random.default_rng(0).normal(size=(200, len(columns)))
    u = u / np.linalg.norm(u, axis=1, keepdims=True) / np.ptp(truth.bounds, axis=0)
    # As shares of the ranges. The true Hs has a floor of 0.9 m, which no ready structure has.
    excess = found.support(u) - truth.support(u)
    assert -0.03 < excess.min() < excess.max() < 0.075


@pytest.mark.filterwarnings("ignore:.*kept as it stands")
def test_untidy_records_and_other_units(worldwide):
    frame = pd.DataFrame(worldwide.sample(20_000)[:, :2] - [0.85, 0], columns=["Hs", "Tp"])
    tops = vc.voronoi_contour(vc.fit_model(frame), 1e-5).bounds[1]
    untidy = frame.assign(
        Hs=frame.Hs.round(1), Tp=1.1 ** (np.log(frame.Tp) / np.log(1.1)).round()
    ).sort_values("Tp")
    untidy.iloc[:3] = 0
    with pytest.warns(vc.ContourWarning, match="zero"):
        model = vc.fit_model(untidy)
    assert vc.voronoi_contour(model, 1e-5).bounds[1] == pytest.approx(tops, rel=0.03)
    assert vc.voronoi_contour(vc.fit_model(frame * [100, 1]), 1e-5).bounds[1] == pytest.approx(
        tops * [100, 1], rel=0.005
    )
    assert vc.voronoi_contour(vc.fit_model(frame[:300]), 1e-9).bounds[0].min() >= 0


def sea_and_swell(count, seed):
    rng = np.random.default_rng(seed)
    hs = 0.2 + rng.weibull(1.3, count)
    sea, swell = 4.5 * np.sqrt(hs) * rng.lognormal(0, 0.12, count), rng.normal(13, 1.8, count)
    return pd.DataFrame({"Hs": hs, "Tp": np.where(rng.random(count) < 0.4, swell, sea)})


def test_a_period_with_two_modes_stays_physical():
    frame = sea_and_swell(20_000, 0)
    frame.iloc[0] = 0
    with pytest.warns(vc.ContourWarning, match="lognormal Tp would run past 30 s"):
        contour = vc.voronoi_contour(vc.fit_model(frame), 1e-5)
    truth = sea_and_swell(2_000_000, 1)
    assert truth.Tp.quantile(1 - 1e-5) < contour.bounds[1, 1] < 30
    assert (~contour.contains(truth)).mean() < 1e-4


def test_a_truly_lognormal_period_is_not_bounded():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"Hs": rng.weibull(1.5, 20_000), "Tp": rng.lognormal(2.2, 0.3, 20_000)})
    assert vc.percentiles(vc.fit_model(frame), [[0, 1]], 1e-6) == pytest.approx(
        np.exp(2.2 + 0.3 * stats.norm.isf(1e-6)), rel=0.05
    )


def test_45_years_of_hourly_rows(shetland):
    model = vc.fit_model(pd.DataFrame(shetland.sample(45 * 8766), columns=["Hs", "Tz"]))
    assert vc.percentiles(model, [[1, 0]], 1e-5) == pytest.approx(
        vc.percentiles(shetland, [[1, 0]], 1e-5), rel=0.03
    )


def test_a_location_stays_at_or_above_zero():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"Hs": np.abs(rng.normal(3, 1, 5000)), "Tz": rng.lognormal(2, 0.1, 5000)})
    for method in ("mle", "moments", "tail"):
        assert (
            vc.fit_model(frame, structure="dnv", method=method).variables[0].parameters["location"]
            >= 0
        )


def test_diagnostics(worldwide, buoy, shetland, p25):
    good = vc.diagnose(worldwide, pd.DataFrame(worldwide.sample(20_000), columns=worldwide.names))
    assert not good.warnings
    assert good.outside == pytest.approx(good.expected, rel=0.25)
    assert np.median(good.quantiles[2].observed / good.quantiles[2].modelled) == pytest.approx(
        1, abs=0.01
    )
    link = good.dependence[0]
    assert link.binned[1] == pytest.approx(
        np.interp(link.centres, link.grid, link.curves[1]), rel=0.05
    )

    steep = vc.convex_contour(pd.DataFrame({"Hs": [1, 8, 1], "Tz": [4, 6, 12]}))
    assert "steeper than the limiting steepness" in vc.diagnose(worldwide, buoy, steep).warnings[-1]
    long = vc.convex_contour(pd.DataFrame({"Hs": [1, 3, 1], "Tz": [6, 9, 70]}))
    assert "reaches Tz = 70 s" in vc.diagnose(worldwide, buoy, long).warnings[-1]
    found = " ".join(vc.diagnose(shetland, buoy, vc.voronoi_contour(shetland, p25)).warnings)
    assert "Poor fit" in found
    assert "3 years of data for a return period of 25 years" in found


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda x: x[:50], {}, "at least 200 rows"),
        (lambda x: x.set_axis(list("abc"), axis=1), {}, "No ready structure covers"),
        (lambda x: x - 1, {}, "negative values"),
        (lambda x: x, {"structure": "dnv"}, "does not suit"),
        (lambda x: x, {"structure": "hs-periods-wind"}, "Did you mean 'hs-period-wind'"),
        (lambda x: x, {"method": "guess"}, "Unknown fitting method"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*kept as it stands")
def test_bad_fits(buoy, change, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.fit_model(change(buoy), **options)


def test_the_benchmark_record(shared_data):
    record, later = (vc.read_record(shared_data / name) for name in ("ecb_A.txt", "ecb_Ar.txt"))
    contour = vc.voronoi_contour(vc.fit_model(record), vc.exceedance_probability(20, 1))
    assert (~contour.contains(later)).sum() <= 12
    assert contour.volume <= 85
    with pytest.warns(vc.ContourWarning, match="Poor fit"):
        dnv = vc.fit_model(record, structure="dnv")
    assert list(dnv.variables[0].parameters.values()) == pytest.approx(
        [0.944496, 1.481783, 0.098088], abs=1e-3
    )


@pytest.mark.parametrize(
    "name",
    [
        "ndbc_46035h2016.txt",
        "ndbc_46035h1995.txt",
        "ndbc_46035h2008.txt.gz",
        "nora3_wind_wave_2000.csv",
        "qld_mooloolaba_2017.csv",
        "mhl_sydney_2014_2016.csv",
    ],
)
@pytest.mark.parametrize("period", ["tz", "tp"])
def test_other_real_records(shared_data, name, period):
    record = vc.read_record(shared_data / name, columns=["hs", period])
    contour = vc.voronoi_contour(
        vc.fit_model(record), vc.exceedance_probability(50, record.state_hours)
    )
    assert 1.1 < contour.bounds[1, 0] / record.values[:, 0].max() < 1.7
    assert contour.bounds[1, 1] < 2 * record.values[:, 1].max()
    assert (~contour.contains(record)).mean() < 0.002


@pytest.mark.parametrize("structure", ["hs-period", "hs-period-wind", "dnv", "pca"])
def test_every_period_keeps_its_name(worldwide, structure, monkeypatch):
    # The names do not wait for the numbers to converge.
    monkeypatch.setattr(chain, "_least_squares", lambda _, __, start, *limits: (start, True))
    values = worldwide.sample(1000)[:, : 3 if structure.endswith("wind") else 2]
    for period in ("Te", "Tm01"):
        record = vc.Record(values, ("Hs", period, "U10")[: values.shape[1]])
        assert vc.fit_model(record, structure=structure).names == record.names
