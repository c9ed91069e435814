"""Data are read as the contour's own were, and --from and --to choose their period."""

import datetime
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import voronoicontour as vc
from voronoicontour.errors import collect_warnings
from voronoicontour.jobs.check import data_for
from voronoicontour.records.options import Reading


@pytest.fixture(autouse=True)
def warned():
    with collect_warnings() as messages:
        yield messages


def read_for(path, file, **options):
    return data_for(vc.load_contour(path), [file], Reading(**options))


@pytest.mark.parametrize("early", [False, True])
def test_the_saved_columns_are_used(cli, buoy, early):
    frame = pd.DataFrame({"hs": buoy.Hs / 2, "hs_site": buoy.Hs, "tp": buoy.Tz})
    frame.to_csv("site.csv")
    cli("contour", "site.csv", "--columns", "hs=hs_site,tp", "--years", 1, "-o", "c.json")
    if early:
        saved = json.loads(Path("c.json").read_text())
        del saved["provenance"]["data"]["variables"]
        Path("c.json").write_text(json.dumps(saved))
    named = ("--columns", "hs=hs_site,tp")
    for words in (("check", "c.json"), ("response", "c.json", "Hs", "--capacity", 6)):
        words = (*words, "--data", "site.csv", "--json")
        assert cli(*words).json == cli(*words, *named).json
    assert np.array_equal(read_for("c.json", "site.csv").values[:, 0], buoy.Hs)
    contour, own = vc.load_contour("c.json"), vc.read_record("site.csv", columns=named[1])
    assert str(vc.assess(contour, data=frame)) == str(vc.assess(contour, data=own))
    frame.drop(columns="hs_site").to_csv("other.csv")
    assert "'hs_site', which the data lack" in cli("check", "c.json", "--data", "other.csv").stderr


def test_the_saved_station_and_suspects_are_used(cli, buoy, warned):
    own = buoy.copy()
    own.iloc[800, 0] = 29
    pd.concat([(buoy / 2).assign(station="A"), own.assign(station="B")]).to_csv("two.csv")
    cli("contour", "two.csv", "--station", "B", "--keep-suspect", "--years", 1, "-o", "c.json")
    assert np.array_equal(read_for("c.json", "two.csv").values[:, 0], own.Hs)
    assert read_for("c.json", "two.csv", station="A").values[:, 0].max() == buoy.Hs.max() / 2
    buoy.to_csv("one.csv")
    assert len(read_for("c.json", "one.csv")) == len(buoy)
    assert "the place B, which one.csv does not name" in warned[-1]


@pytest.mark.parametrize(("wind", "factor"), [("u10", 1.2), ("u10=ws10", 15**0.14)])
def test_the_saved_heights_are_used(cli, buoy, wind, factor):
    pd.DataFrame({"hs": buoy.Hs, "ws10": buoy.U10, "ws150": 1.2 * buoy.U10}).to_csv("site.csv")
    options = ("--columns", f"hs,{wind}", "--hub-height", 150, "--years", 1)
    cli("contour", "site.csv", *options, "-o", "c.json")
    assert read_for("c.json", "site.csv").values[:, 1] == pytest.approx(factor * buoy.U10.values)


def test_a_saved_period_cuts_only_its_own_record_and_says_so(cli, buoy, warned):
    buoy.to_csv("all.csv")
    buoy.loc["2002-12":].to_csv("unseen.csv")
    cli("contour", "all.csv", "--to", 2002, "--years", 1, "-o", "c.json")
    assert len(read_for("c.json", "all.csv")) == len(buoy.loc[:"2002"])
    assert "built with --to 2002, so the data are read for that period" in warned[-1]
    assert len(read_for("c.json", "unseen.csv")) == len(buoy.loc["2002-12":])
    assert "all of them are used" in warned[-1]
    assert len(read_for("c.json", "all.csv", start="2003")) == len(buoy.loc["2003":])


@pytest.mark.parametrize(
    ("start", "end", "first", "last"),
    [
        (2002, 2002, "2002-01-01T00", "2002-12-31T21"),
        ("2001-06", "2002-02", "2001-06-01T00", "2002-02-28T21"),
        (None, datetime.date(2002, 3, 4), "2001-01-01T00", "2002-03-04T21"),
        (
            "2001-02-03 06:00",
            pd.Timestamp("2002-01-01 04:00+01:00"),
            "2001-02-03T06",
            "2002-01-01T03",
        ),
    ],
)
def test_both_ends_are_included(buoy_file, start, end, first, last):
    times = vc.read_record(buoy_file, start=start, end=end).times
    assert (times[0], times[-1]) == (np.datetime64(first), np.datetime64(last))


def test_every_command_takes_a_period(cli, buoy, buoy_file):
    part, period = buoy.loc["2002"], ("--from", 2002, "--to", 2002)
    part.to_csv("part.csv")
    top = vc.contour("part.csv", years=1).bounds[1, 0]
    for source in (buoy_file, buoy[["Hs", "Tz"]], vc.read_record(buoy_file)):
        assert vc.contour(source, years=1, start=2002, end="2002").bounds[1, 0] == top
    batch = cli("batch", buoy_file, *period, "--years", 1, "-o", "sites", "--json")
    assert batch.json["sites"][0]["Hs_max"] == top
    assert cli("inspect", buoy_file, *period, "--json").json["rows"] == len(part)
    assert cli("fit", buoy_file, *period, "--json").json["record"]["rows"] == len(part)
    cli("contour", buoy_file, "--years", 1, "-o", "c.json")
    data = (("--data", buoy_file, *period), ("--data", "part.csv"))
    cut, own = (cli("response", "c.json", "Hs", *each, "--json").json for each in data)
    assert cut["long_term"] == own["long_term"]
    for words in (("check", "c.json"), ("view", "c.json", "-o", "v.svg")):
        assert "leaves no row" in cli(*words, "--data", buoy_file, "--to", 1990, status=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--from", "03/04/2002"), "--from takes a year"),
        (("--to", "2002-13"), "--to takes a year"),
        (("--from", 2003, "--to", 2002), "is after"),
    ],
)
def test_a_bad_period_is_refused(cli, buoy_file, words, message):
    assert message in cli("inspect", buoy_file, *words, status=2).stderr


def test_a_period_needs_dated_data(cli, buoy):
    buoy.to_csv("bare.csv", index=False)
    assert "needs the time" in cli("inspect", "bare.csv", "--to", 2002, status=2).stderr
    assert (
        "--to is for a data"
        in cli("contour", "vanem-2012", "--years", 1, "--to", 2002, status=2).stderr
    )


@pytest.fixture
def directional(buoy):
    bearings = np.random.default_rng(0).uniform(0, 360, len(buoy))
    waves = np.where(buoy.index.year == 2003, bearings, np.nan)
    return buoy.assign(wave_dir=waves, wind_dir=bearings)


def test_inspect_lists_every_variable_and_takes_hs_alone(cli, directional):
    directional.to_csv("site.csv")
    found = cli("inspect", "site.csv", "--json").json["recognised"]
    years = {each["name"]: round(each["years"], 2) for each in found}
    assert years == {"Hs": 3, "Tz": 3, "U10": 3, "WaveDir": 1, "WindDir": 3}
    assert "2003-01-01 to 2003-12-31; column 'wave_dir'" in cli("inspect", "site.csv").stdout
    directional.Hs.to_csv("alone.csv")
    assert cli("inspect", "alone.csv", "--json", "-o", "a.png").json["rows"] == len(directional)


def test_sectors_take_the_direction_that_covers_the_record(cli, directional):
    directional.to_csv("site.csv")
    directional.assign(wave_dir=directional.wind_dir).to_csv("full.csv")
    sources = ("site.csv", "WindDir"), (directional.drop(columns="U10"), "wind_dir")
    for source, direction in (*sources, ("full.csv", "WaveDir")):
        contours = vc.contour(source, years=1, by="sector", sectors=2).values()
        assert {each.provenance["subset"]["direction"] for each in contours} == {direction}
        assert sum(each.provenance["subset"]["rows"] for each in contours) == len(directional)


def test_a_wind_from_components_is_listed_and_read_again(cli, buoy):
    turn = np.random.default_rng(0).uniform(0, 2 * np.pi, len(buoy))
    east, north = buoy.U10 * np.sin(turn), buoy.U10 * np.cos(turn)
    pd.DataFrame({"hs": buoy.Hs, "u10": east, "v10": north}).to_csv("site.csv")
    found = cli("inspect", "site.csv", "--json").json["recognised"]
    assert [each["name"] for each in found] == ["Hs", "U10", "WindDir"]
    for hub, factor in (((), 1), (("--columns", "hs,u10"), 1), (("--hub-height", 100), 10**0.14)):
        cli("contour", "site.csv", *hub, "--years", 1, "-o", "c.json")
        assert read_for("c.json", "site.csv").values[:, 1] == pytest.approx(
            factor * buoy.U10.values
        )


@pytest.fixture
def site(cli, buoy):
    """A file whose usual columns are not the ones wanted."""
    columns = {"hs": buoy.Hs / 2, "hs_site": buoy.Hs, "tp": buoy.Tz, "ws10": buoy.U10}
    frame = pd.DataFrame({**columns, "ws150": 1.2 * buoy.U10})
    frame.to_csv("site.csv")
    return frame


def test_a_model_file_keeps_its_columns(cli, site):
    cli("fit", "site.csv", "--columns", "hs=hs_site,tp,u10", "-o", "m.toml")
    cli("contour", "m.toml", "--years", 1, "-o", "c.json")
    assert np.array_equal(read_for("c.json", "site.csv").values[:, 0], site.hs_site)
    cli("contour", "m.toml", "--years", 1, "--hub-height", 100, "-o", "hub.json")
    expected = np.c_[site.hs_site, site.tp, 10**0.14 * site.ws10]
    assert read_for("hub.json", "site.csv").values == pytest.approx(expected)
    Path("m.toml").write_text(Path("m.toml").read_text().replace("columns =", "column ="))
    words = ("--data", "site.csv")
    cli("contour", "m.toml", "--years", 1, "-o", "bad.json")
    assert "[data] section cannot" in cli("check", "bad.json", *words, status=2).stderr


BUILDERS = {
    "contour": lambda record: vc.contour(record, years=1),
    "voronoi": lambda record: vc.voronoi_contour(record, [0.01, 0.02])[0],
    "model": lambda record: vc.iform_contour(vc.fit_model(record), 1e-3),
    "pca": lambda record: vc.iform_contour(vc.fit_model(record, structure="pca"), 1e-3),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_a_record_keeps_its_columns_and_period(site, warned, name):
    record = vc.read_record("site.csv", columns="hs=hs_site,tp", start=2002)
    vc.save(BUILDERS[name](record), "c.json")
    assert np.array_equal(read_for("c.json", "site.csv").values[:, 0], site.hs_site["2002":])
    assert any("built with --from 2002" in each for each in warned)


def test_a_contour_with_no_saved_columns_names_the_candidates(site, warned, shetland):
    vc.save(vc.voronoi_contour(shetland, 1e-3), "c.json")
    site.assign(tz=site.tp).to_csv("site.csv")
    read_for("c.json", "site.csv")
    assert "has 'hs', 'hs_site'. 'hs' is used" in warned[0]
    assert len(warned) == 1


def test_a_record_says_that_its_file_had_a_wind_aloft(site, warned):
    record = vc.read_record("site.csv", columns="hs,u10")
    vc.contour(record, years=1, hub_height=150, shear=0.14)
    assert not any("ws150" in each for each in warned)
    vc.contour(record, years=1, hub_height=150)
    assert any("ws150 at 150 m" in each for each in warned)
