"""One climate behind every answer, on a simulated site whose variables have gaps of their own."""

import io
import json
import pickle
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import voronoicontour as vc
from voronoicontour.climate import marginal
from voronoicontour.climate.margins import SCORES
from voronoicontour.climate.resampling import Bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
SAVED, THREE = Path(__file__).parents[1] / "saved", "hs,tp,u10"
# The 50-year Hs, Tz and U10 that were fitted for the saved file, to two simulated years.
FORMAT1 = [18.86274178953036, 22.005551674350304, 43.019497223152506]


@pytest.fixture(scope="module")
def site():
    """The anemometer fails in the worst storms and for a year, and the vane for another year."""
    times, rng = pd.date_range("2000", periods=6 * 2922, freq="3h"), np.random.default_rng(5)
    own, other, third = signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(3, len(times))))
    hs = stats.weibull_min(1.7, 0.3, 2).ppf(stats.norm.cdf(own))
    wind = stats.weibull_min(2.2, 0, 9).ppf(stats.norm.cdf(0.7 * own + 0.51**0.5 * other))
    columns = {
        "Hs": hs,
        "Tp": 4.6 * np.sqrt(hs) * np.exp(0.08 * rng.normal(size=len(hs))),
        "U10": np.where((hs > 0.8 * hs.max()) | (times.year == 2002), np.nan, wind),
        "wave_dir": np.where(times.year == 2004, np.nan, (270 + 70 * third) % 360),
    }
    return pd.DataFrame(columns, index=times.rename("time")).round(3)


@pytest.fixture(scope="module")
def file(site, tmp_path_factory):
    site.to_csv(path := tmp_path_factory.mktemp("climate") / "site.csv")
    return path


@pytest.fixture(scope="module")
def saved(file):
    vc.fit_climate(file, output=(path := file.with_suffix(".climate")))
    return path


@pytest.fixture(scope="module")
def climate(saved):
    return vc.load_climate(saved)


@pytest.fixture(scope="module")
def basis(climate):
    return vc.design_basis(climate, years=[1, 50], sectors=4)


@pytest.mark.parametrize("events", ["storms", "states"])
def test_a_contour_has_the_return_values_of_each_variables_own_rows(site, file, climate, events):
    table = climate.return_values(50, events=events, confidence=0.95)
    alone = vc.fit_climate(site[["Hs"]]).return_values(50, events=events, confidence=0.95)
    assert table[alone.columns].equals(alone)
    for source in (file, site[["Hs", "Tp", "U10"]], vc.read_record(file, columns=THREE)):
        contour = vc.contour(source, years=50, columns=THREE, events=events, directions=30)
        assert contour.bounds[1] == pytest.approx(table.loc[50, ["Hs", "Tp", "U10"]], rel=1e-6)
        limits = contour.provenance["intervals"]["limits"]["Hs"]
        assert limits == pytest.approx(table.loc[50, ["Hs_low", "Hs_high"]], rel=1e-6)
    complete = vc.fit_climate(site.dropna()).return_values(50, events=events)
    assert complete.loc[50, "Hs"] < 0.95 * table.loc[50, "Hs"]


def test_return_values_are_those_of_a_known_law():
    times = pd.date_range("1900", periods=100 * 2922, freq="3h")
    law = stats.weibull_min(1.5, 0.2, 2)
    frame = pd.DataFrame({"Hs": law.rvs(len(times), random_state=1)}, times)
    climate, truth = vc.fit_climate(frame, keep_suspect=True), law.isf([1 / 2922, 1 / 29220])
    found = climate.return_values([1, 10], events="states", confidence=0.95)
    assert found.loc[1, "Hs"] == pytest.approx(truth[0], rel=0.02)
    assert found.loc[10, "Hs_low"] < truth[1] < found.loc[10, "Hs_high"] < 1.1 * truth[1]


def test_a_record_that_is_changed_loses_the_rows_that_cannot_be_seen(file):
    record = vc.read_record(file, columns="hs,u10")
    doubled, seen = replace(record, values=2 * record.values), record.to_frame()
    tops = [vc.contour(each, years=10, directions=8).bounds[1] for each in (doubled, seen)]
    assert tops[0] == pytest.approx(2 * tops[1], rel=1e-6)


def test_files_of_their_own_and_a_longer_step_change_no_return_value(site, climate, tmp_path):
    site[["Hs", "Tp"]].to_csv(waves := tmp_path / "waves.csv")
    site[["U10"]][::2].dropna().to_csv(wind := tmp_path / "wind.csv")
    contour = vc.contour([waves, wind], years=50, columns="hs,u10", events="storms")
    table = vc.fit_climate([waves, wind]).return_values(50)
    assert contour.state_hours == 6
    assert contour.bounds[1] == pytest.approx(table.loc[50, ["Hs", "U10"]], rel=1e-4)
    assert table.loc[50, "Hs"] == climate.return_values(50).loc[50, "Hs"]


def test_months_and_sectors_are_the_basis_s(climate, basis):
    table = basis.return_values.query("years == 50").set_index("subset")["Hs"]
    options = {"years": 50, "columns": "hs,u10", "events": "storms"}
    assert vc.contour(climate, months=3, **options).bounds[1, 0] == pytest.approx(
        table["Mar"], 1e-4
    )
    for name, contour in vc.contour(climate, by="sector", sectors=4, **options).items():
        assert contour.bounds[1, 0] == pytest.approx(table[name], rel=2e-3)


def test_as_basis_gives_the_basis_s_contours_and_load_cases(file, basis):
    contours = vc.contour(file, years=[1, 50], columns=THREE, as_basis=True)
    for mine, theirs in zip(contours, basis.contours["Hs", "Tp", "U10"], strict=True):
        assert np.array_equal(mine.vertices, theirs.vertices)
    rows = vc.design_conditions(contours, load_cases=True).tail(6)
    cases = basis.load_cases.tail(6)
    assert rows["condition"].tolist() == [*"DLC " + cases["case"] + ", " + cases["condition"]]
    columns = ["Hs", "U10", "Tp_max"]
    assert rows[columns].to_numpy() == pytest.approx(cases[columns].to_numpy(), rel=1e-9)
    assert set(rows["events"]) == {"storms"}
    with pytest.raises(vc.ContourError, match="does not go with as_basis"):
        vc.contour(file, years=50, as_basis=True, space="linear")


def test_load_cases_by_states_say_so(climate):
    contours = vc.contour(climate, years=[1, 50], columns="hs,u10")
    with pytest.warns(vc.ContourWarning, match="count every sea state"):
        assert set(vc.design_conditions(contours, load_cases=True)["events"]) == {"states"}


@pytest.mark.parametrize(
    "options",
    [
        ["--years", 10],
        ["--years", 10, "--columns", "hs,u10", "--hub-height", 90, "--confidence", 0.9],
        ["--years", 10, "--columns", "hs,wave_dir", "--events", "storms"],
        ["--years", 10, "--by", "sector", "--sectors", 2],
        ["--years", 10, "--tail", "peaks", "--directions", 12],
    ],
)
def test_the_file_gives_the_data_s_contours(cli, file, saved, options):
    mine, theirs = (json.loads(cli("contour", x, *options, "--json").stdout) for x in (saved, file))
    for key in ("min", "max", "volume", "intervals", "notes", "events", "space"):
        assert [each[key] for each in mine] == [each[key] for each in theirs]


def test_every_command_takes_the_file(cli, file, saved, basis):
    cli("contour", file, "--years", 10, "--columns", "hs,u10", "-o", "c.json")
    for before, after in (
        (["check", "c.json", "--data"], []),
        (["response", "c.json", "Hs * U10", "--data"], []),
        (["runs"], ["--years", 10]),
        (["fit"], []),
    ):
        mine, theirs = (json.loads(cli(*before, x, *after, "--json").stdout) for x in (saved, file))
        assert mine == theirs, before
    assert json.loads(cli("inspect", saved, "--json").stdout)["rows"] == 6 * 2922
    cli("batch", saved, "--years", 10, "--workers", 1, "-o", "out")
    assert vc.load_contour("out/site.json").volume == vc.contour(file, years=10).volume
    direct = vc.design_basis(file, years=[1, 50], sectors=4)
    assert direct.return_values.equals(basis.return_values)
    assert direct.warnings == basis.warnings


def test_every_function_takes_a_climate(file, climate):
    record, copied = vc.read_record(file), pickle.loads(pickle.dumps(climate))
    contour = vc.voronoi_contour(record, 1e-4, estimator="states")
    for answer in (
        lambda data: vc.voronoi_contour(data, 1e-4, estimator="states").volume,
        lambda data: vc.percentiles(data, [[1, 1]], 0.01)[0],
        lambda data: vc.long_term_response(data, "Hs / Tp", 1e-4, events="storms"),
        lambda data: vc.assess(contour, data=data).worst.probability,
        lambda data: vc.assess_response(contour, "Hs * Tp", data=data).check.long_term,
        lambda data: len(vc.plot(contour, data=data).lines[0].get_xdata()),
    ):
        assert answer(copied) == answer(record)


def test_a_hub_height_and_columns_become_the_default(file, tmp_path):
    options = {"columns": "hs,u10", "hub_height": 100, "shear": 0.1}
    vc.save(vc.fit_climate(file, **options), path := tmp_path / "hub.climate")
    assert vc.load_climate(path).names == ("Hs", "Uhub")
    assert vc.contour(path, years=10).volume == vc.contour(file, years=10, **options).volume
    with pytest.raises(vc.ContourError, match="has no 'tp'; it has Hs, U10"):
        vc.contour(path, years=10, columns="hs,tp")
    with pytest.raises(vc.ContourError, match="when a climate is fitted"):
        vc.contour(path, years=10, start="2003")
    with pytest.raises(vc.ContourError, match="Give it alone"):
        vc.contour([path, file], years=10)


def test_winds_at_other_heights_are_kept(site):
    frame = site[["Hs", "U10"]].assign(U100=1.5 * site["U10"])
    climate, options = vc.fit_climate(frame), {"years": 10, "columns": "hs,u10", "hub_height": 100}
    top = vc.contour(climate, **options).bounds[1, 1]
    assert top == vc.contour(frame, **options).bounds[1, 1]
    assert top == pytest.approx(1.5 * climate.return_values(10, events="states")["U10"][10], 1e-6)


def test_a_climate_has_one_hub_wind_and_gives_its_waves_alone(site):
    frame = site[["Hs", "Tp", "U10"]].assign(U100=1.5 * site["U10"])
    climate = vc.fit_climate(frame, columns="hs,tp,u10=U100", hub_height=150)
    wind = climate.return_values(10).loc[10, "Uhub"]
    for columns in ("hs,uhub", "hs,u10"):
        contour = vc.contour(climate, years=10, columns=columns, events="storms", directions=8)
        assert contour.bounds[1, 1] == pytest.approx(wind, rel=1e-6)
    assert vc.contour(climate, years=10, columns="hs,tp", directions=8).names == ("Hs", "Tp")


def test_a_basis_sorts_the_hub_wind_by_the_named_direction(site):
    winds = {"wind_speed_10m": site["U10"], "wind_speed_100m": 1.5 * site["U10"]}
    veering = {
        "wind_direction_10m": site["wave_dir"],
        "wind_direction_100m": 360 - site["wave_dir"],
    }
    frame, tops = pd.DataFrame(winds | veering), []
    for columns in ("u10", "u10,wind_dir=wind_direction_10m"):
        basis = vc.design_basis(frame, years=10, sectors=4, hub_height=100, columns=columns)
        tops.append(basis.return_values.set_index("subset")["Uhub"])
    assert tops[0]["90°"] == pytest.approx(tops[1]["270°"], rel=0.02)
    assert tops[0]["90°"] > 1.03 * tops[1]["90°"]


def test_a_table_keeps_its_names_and_a_short_variable_is_named(site):
    frame = site[["Hs", "Tp", "U10"]].set_axis(["hs", "tp", "wind"], axis=1)
    climate, contour = vc.fit_climate(frame), vc.contour(frame, years=5, columns="hs,wind")
    for answer in (
        lambda data: vc.long_term_response(data, "hs * wind", 1e-4),
        lambda data: vc.assess_response(contour, "hs * wind", data=data).check.long_term,
    ):
        assert answer(climate) == answer(frame)
    with pytest.warns(vc.ContourWarning, match="wind has no return values"):
        assert vc.fit_climate(frame.assign(wind=frame["wind"][:300])).names == ("Hs", "Tp")


def test_a_damaged_or_newer_file_is_refused(saved, tmp_path):
    data, path = saved.read_bytes(), tmp_path / "bad.climate"
    flipped = [data[:at] + bytes([data[at] ^ 16]) + data[at + 1 :] for at in (200, len(data) // 2)]
    for damaged in (b"", b"time,Hs\n", data[:-100], *flipped):
        path.write_bytes(damaged)
        with pytest.raises(vc.ContourError, match=r"bad\.climate"):
            vc.load_climate(path)
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("climate.json", '{"format": 2}')
    path.write_bytes(stream.getvalue())
    with pytest.raises(vc.ContourError, match="format 2, from a newer"):
        vc.load_climate(path)


def test_format_1_opens_whole_with_its_numbers(tmp_path):
    climate = vc.load_climate(SAVED / "format1.climate")
    assert climate.return_values(50).loc[50].tolist() == pytest.approx(FORMAT1, rel=1e-9)
    contour = vc.contour(climate, years=50, events="storms")
    assert contour.bounds[1] == pytest.approx(FORMAT1[:2], rel=1e-6)
    again = vc.load_climate(vc.save(climate, tmp_path / "again.climate")[0])
    assert repr(again) == repr(climate)


@dataclass(frozen=True, eq=False)
class Exponential:
    """A margin that is an exponential law of the record's mean, with an error of 10 %."""

    values: np.ndarray

    def moves(self, bootstrap):
        return 0.1 * np.outer(bootstrap.noise(), self.values)

    def with_values(self, values):
        return Exponential(values)

    def to_table(self):
        return {}


def test_another_margin_serves_every_answer(site, monkeypatch):
    def fit(values, weights, blocks, years):
        return Exponential(-np.average(values, weights=weights) * stats.norm.logsf(SCORES))

    monkeypatch.setattr(marginal, "fit_margin", fit)
    climate, expected = vc.fit_climate(site[["Hs", "Tp"]]), site["Hs"].mean() * np.log(10 * 2922)
    table = climate.return_values(10, events="states", confidence=0.95)
    assert table.loc[10, "Hs"] == pytest.approx(expected, rel=1e-4)
    assert table.loc[10, "Hs_high"] == pytest.approx(1.196 * expected, rel=0.01)
    assert vc.contour(climate, years=10).bounds[1, 0] == pytest.approx(expected, rel=1e-4)
    assert vc.long_term_response(climate, "Hs", 1 / 29220) == pytest.approx(expected, rel=1e-4)


def test_variables_with_different_gaps_draw_the_same_blocks():
    every, some = (Bootstrap().draws(np.arange(600, 1200, step))[1] for step in (1, 2))
    assert np.corrcoef(every[:, ::2].ravel(), some.ravel())[0, 1] > 0.95
    assert (every.mean(), every.var()) == pytest.approx((1, 1), abs=0.03)


def dnv_limit(tp):
    return np.interp(tp, [8, 15], [1 / 15, 1 / 25]) * 9.81 * tp**2 / (2 * np.pi)


def test_no_one_row_sets_the_cut_and_the_cut_is_marked(site):
    steep = site[["Hs", "Tp"]] * [1, 0.8]
    faulty = steep.copy()
    faulty.iloc[100] = 0.17, 0.39
    faulty.loc[steep["Hs"].nlargest(300).index[-1], "Tp"] *= 0.6
    contour = vc.contour(faulty, years=50, as_basis=True, keep_suspect=True)
    factor, high = contour.provenance["steepest"], steep[steep["Hs"] > steep["Hs"].quantile(0.95)]
    assert factor == pytest.approx((high["Hs"] / dnv_limit(high["Tp"])).max(), rel=1e-6)
    table = vc.design_conditions(contour, {"Tp": np.arange(4.0, 15)})
    limit = dnv_limit(table["Tp"])
    assert table["on_cut"].any()
    assert table["on_cut"].tolist() == (table["Hs"] > 0.995 * factor * limit).tolist()
    assert "cut at the limiting steepness" in vc.plot(contour).get_legend_handles_labels()[1]
