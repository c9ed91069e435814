"""Months, sectors, directions and hub height, on a simulated sea whose seasons are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats

import voronoicontour as vc
from voronoicontour.contours.bearings import largest_size, pairs_of, to_bearings

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
SHAPE = 1.5


def scale_of(month):
    return 2 + 0.8 * np.cos(np.pi * (month - 1) / 6)


@pytest.fixture(scope="module")
def sea():
    """Hs is Weibull, highest in January. Waves come from about north, and never from the south."""
    rng, times = np.random.default_rng(0), pd.date_range("2000", periods=16 * 2922, freq="3h")
    scores = signal.lfilter([0.6], [1, -0.8], rng.normal(size=len(times)))
    height = 0.1 + scale_of(times.month) * stats.weibull_min(SHAPE).isf(stats.norm.sf(scores))
    bearing = np.clip(rng.normal(0, 35, len(times)), -130, 130)
    columns = {
        "hs": height,
        "tz": 4 * height**0.4 * rng.lognormal(0.15, 0.1, len(times)),
        "wind": 5 * height**0.6 * rng.weibull(6, len(times)),
        "wave_dir": bearing % 360,
        "wind_dir": (bearing + rng.normal(30, 5, len(times))) % 360,
    }
    return pd.DataFrame(columns, times.rename("time")).round(2)


@pytest.fixture(scope="module")
def site(sea, tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.csv"
    sea.to_csv(path)
    return path


def true_height(months, years):
    """The Hs that these months' states pass once in so many calendar years."""

    def passes(level):
        return sum(2922 / 12 * stats.weibull_min(SHAPE, 0.1, scale_of(m)).sf(level) for m in months)

    return optimize.brentq(lambda level: years * passes(level) - 1, 1, 50)


@pytest.mark.parametrize("options", [{}, {"tail": "model"}, {"method": "iform"}, {"space": "log"}])
def test_a_month_is_passed_once_in_its_calendar_years(sea, options):
    options |= {"years": 5, "columns": "hs,tz"}
    whole, found = vc.contour(sea, **options), vc.contour(sea, by="month", months=[1, 7], **options)
    for name, month in (("Jan", 1), ("Jul", 7)):
        assert found[name].bounds[1, 0] == pytest.approx(true_height([month], 5), rel=0.08)
        directions = vc.even_directions(2, 90)
        assert (found[name].support(directions) <= whole.support(directions) + 1e-3).all()
    assert "Jul: 8.5 % of the time" in str(found["Jul"])
    assert "(5 years)" in str(found["Jul"])


@pytest.mark.parametrize("options", [{"tail": "peaks"}, {"tail": "empirical", "years": 0.5}])
def test_the_routes_that_take_real_rows(sea, options):
    options = {"years": 5, "columns": "hs,tz", "directions": 24} | options
    summer = vc.contour(sea, months=[6, 7, 8], **options)
    assert summer.bounds[1, 0] == pytest.approx(true_height([6, 7, 8], options["years"]), rel=0.1)


def test_seasons_in_3d_lie_within_the_whole(sea):
    options = {"years": 10, "columns": "hs,tz,wind", "directions": 150}
    whole, seasons = vc.contour(sea, **options), vc.contour(sea, by="season", **options)
    assert list(seasons) == ["DJF", "MAM", "JJA", "SON"]
    assert all(whole.contains(each).all() for each in seasons.values())


def test_sectors_with_their_table_and_files(cli, site, sea):
    outputs = ("-o", "s.csv", "-o", "s.json", "-o", "s.xlsx", "-o", "s.png", "-o", "s.html")
    command = ("contour", site, "--years", 10, "--by", "sector", "--sectors", 4)
    items = cli(*command, *outputs, "--json").json
    assert [(item["subset"], item["empty"]) for item in items] == [
        ("0°", False), ("90°", False), ("180°", True), ("270°", False),
    ]  # fmt: skip
    north = (sea.wave_dir < 45) | (sea.wave_dir >= 315)
    assert items[0]["share"] == pytest.approx(north.mean())
    assert (items[1]["years"], items[1]["combined_years"]) == pytest.approx((10, 10 / 3))
    # Height does not depend on direction, so a sector is the whole at a shorter period.
    assert items[1]["max"][0] == pytest.approx(
        true_height(range(1, 13), 10 * items[1]["share"]), rel=0.08
    )
    table = pd.read_csv("s.csv")
    assert table["WaveDir from"].tolist() == ["0°", "90°", "180°", "270°"]
    assert table.Hs.isna().tolist() == [False, False, True, False]
    assert vc.load_contour("s_090deg.json").bounds[1].tolist() == items[1]["max"]
    checked = cli("check", "s_090deg.json", "--data", site, "--json").json
    assert checked["data"]["rows"] == ((sea.wave_dir >= 45) & (sea.wave_dir < 135)).sum()
    assert "10 years" in cli("response", "s_090deg.json", "Hs", "--data", site).stdout

    enlarged = cli(*command, "--combined", "--json").json
    assert (enlarged[0]["years"], enlarged[0]["combined_years"]) == pytest.approx((30, 10))
    assert enlarged[0]["max"][0] > items[0]["max"][0]
    assert "once in 3.33 years" in cli(*command).stdout


def test_a_direction_is_an_angle(sea):
    contour = vc.contour(sea, years=10, columns="hs,wave_dir")
    names, _, states = to_bearings(contour, contour.vertices)
    assert (contour.names, names) == (("Hx", "Hy"), ["hs", "wave_dir"])
    height, bearing = states[states[:, 0].argmax()]
    assert min(bearing, 360 - bearing) < 30
    assert 0.85 < height / true_height(range(1, 13), 10) < 1.05
    turned = vc.contour(
        sea.assign(wave_dir=(sea.wave_dir + 90) % 360), years=10, columns="hs,wave_dir"
    )
    assert turned.bounds[1, 1] == pytest.approx(contour.bounds[1, 0], rel=0.01)
    with pytest.warns(vc.ContourWarning, match="is an angle"):
        vc.voronoi_contour(sea[["hs", "wave_dir"]], 0.01, directions=8)


def test_waves_and_wind_give_their_misalignment(sea):
    contour = vc.contour(sea, years=1, columns="hs,wave_dir,wind,wind_dir", directions=300)
    assert contour.names == ("Hx", "Hy", "Ux", "Uy")
    names, _, states = to_bearings(contour, np.array([[3.0, -0.5, 10, 10]]))
    assert dict(zip(names, states[0], strict=True))["Misalignment"] == pytest.approx(
        54.46, abs=0.01
    )
    table = vc.design_conditions(contour)
    assert 10 < table.Misalignment[table.iloc[:, 0].idxmax()] < 50


@pytest.mark.parametrize("options", [{}, {"method": "iform"}])
def test_the_power_law(sea, options):
    options |= {"years": 10, "columns": "hs,wind"}
    plain = vc.contour(sea, **options)
    for shear, exponent in ((None, 0.14), (0.1, 0.1)):
        raised = vc.contour(sea, hub_height=150, wind_height=5, shear=shear, **options)
        assert raised.names[1] == "Uhub"
        assert raised.bounds[1] == pytest.approx(plain.bounds[1] * [1, 30**exponent], rel=0.01)


def test_a_model_at_hub_height(contour_3d):
    raised = vc.contour("worldwide-3d", years=25, hub_height=100)
    assert raised.bounds[1] == pytest.approx(contour_3d.bounds[1] * [1, 1, 10**0.14], rel=1e-3)
    assert "exponent of 0.14" in str(raised)


@pytest.mark.parametrize("hub", [100, 60, 200])
def test_a_file_gives_its_own_heights(cli, sea, hub):
    winds = {f"ws{height}": sea.wind * (height / 10) ** 0.09 for height in (10, 50, 100)}
    sea[["hs"]].assign(**winds)[:6000].to_csv("mast.csv")
    command = ("contour", "mast.csv", "--years", 1, "--columns", "hs,u10", "--json")
    (low,), (high,) = cli(*command).json, cli(*command, "--hub-height", hub, "-o", "hub.json").json
    assert high["names"] == ["Hs", "Uhub"]
    assert high["max"][1] == pytest.approx(low["max"][1] * (hub / 10) ** 0.09, rel=0.003)
    assert cli("check", "hub.json", "--data", "mast.csv", "--json").json["data"]["outside"] < 60


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--months 13", "from 1 to 12; got 13"),
        ("--by week", "Choose from: month"),
        ("--sectors 8", "goes with --by sector"),
        ("--by sector --columns hs,wave_dir", "too few variables"),
        ("--columns tz,hs,wind_dir", "needs its size"),
        ("--hub-height 100", "--wind-height 10"),
        ("--shear 0.1", "goes with --hub-height"),
        ("--hub-height 100 --columns hs,tz", "needs a wind speed"),
    ],
)
def test_bad_input(cli, site, options, words):
    assert words in cli("contour", site, "--years", 1, *options.split(), status=2).stderr


def test_sectors_need_a_direction_and_months_need_times(cli, buoy_file, buoy):
    refused = cli("contour", buoy_file, "--years", 1, "--by", "sector", status=2)
    assert "needs a direction column" in refused.stderr
    with pytest.raises(vc.ContourError, match="time of each row"):
        vc.contour(buoy.reset_index(drop=True), probability=0.01, months=1)


def test_waves_that_oppose_the_wind_are_going_to(sea):
    turned = sea.assign(wave_dir=(sea.wave_dir + 180) % 360)[:8000]
    with pytest.warns(vc.ContourWarning, match='taken as "to"'):
        contour = vc.contour(turned, years=1, columns="hs,wave_dir")
    assert contour.provenance["angles"][0]["sense"] == "to"


def test_the_bearing_of_the_largest_size_is_in_one_lobe(sea):
    lobes = sea.assign(wave_dir=(sea.wave_dir + 180) % 360 / 10 + 160 * (np.arange(len(sea)) % 2))
    contour = vc.contour(lobes[["hs", "wave_dir"]], years=1)
    bearing = largest_size(contour, pairs_of(contour)[0])[1]
    assert min(abs(bearing - 18), abs(bearing - 178)) < 12


def test_a_response_of_a_month_agrees_with_its_contour(cli, site):
    cli("contour", site, "--years", 20, "--months", 7, "-o", "july.json")
    result = cli("response", "july.json", "Hs", "--data", site, "--json")
    assert result.json["long_term"] == pytest.approx(result.json["value"], rel=0.005)
    assert "short" not in result.stderr


def test_a_model_at_hub_height_is_checked_there(cli):
    cli(
        "contour",
        "worldwide-3d",
        "--years",
        1,
        "--hub-height",
        150,
        "--project",
        "Hs,Uhub",
        "-o",
        "c.json",
    )
    for options in ((), ("--model", "worldwide-3d")):
        found = cli("response", "c.json", "Uhub", *options, "--json").json
        assert found["long_term"] == pytest.approx(found["value"], rel=0.002)
