"""What a simulated record is: means, an extract, a unit, a trend or a step; and false alarms."""

import re

import numpy as np
import pandas as pd
import pytest

import voronoicontour as vc
from voronoicontour.errors import collect_warnings


@pytest.fixture(autouse=True)
def warned():
    with collect_warnings() as messages:
        yield messages


@pytest.fixture(scope="module")
def sea(worldwide):
    """Twenty simulated years of 3-hourly states, with stormier winters."""
    states = vc.simulate_series(worldwide, 58_440, 0.9, seed=2)
    times = pd.date_range("2000-01-01", periods=len(states), freq="3h", name="time")
    states[:, 0] *= 1 + 0.2 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
    return pd.DataFrame(states.round(2), columns=["hs", "tz", "u10"], index=times)


def kinds(frame, **options):
    return {each.kind: each for each in vc.read_record(frame, **options).findings}


@pytest.mark.parametrize("step", ["MS", "7D"])
def test_monthly_and_weekly_means_are_refused(sea, step):
    with pytest.raises(vc.ContourError, match="means or maxima, and not sea states"):
        vc.read_record(sea.resample(step).mean())


def test_daily_means_are_named(sea):
    assert kinds(sea.resample("D").mean())["daily means"].warning
    assert kinds(sea[::4]) == {}


@pytest.mark.parametrize("share", [0.5, 0.1, 0.06])
def test_an_extract_gives_the_whole_records_return_value(sea, share, warned):
    whole, cut = sea[["hs", "tz"]], round(sea.hs.quantile(1 - share), 2)
    extract = whole[whole.hs >= cut]
    assert vc.read_record(extract).years == pytest.approx(20, rel=0.01)
    assert f"cut at Hs = {cut:g}" in warned[0]
    assert list(kinds(extract)) == ["storms only"]
    tops = [vc.contour(each, years=1).bounds[1, 0] for each in (extract, whole)]
    assert tops[0] == pytest.approx(tops[1], rel=0.01)


def test_what_an_extract_cannot_answer_is_refused(sea):
    whole = sea[["hs", "tz"]]
    extract, rare = (whole[whole.hs > whole.hs.quantile(q)] for q in (0.9, 0.98))
    for options in ({"tail": "model"}, {"tail": "empirical"}, {"method": "iform"}, {"by": "month"}):
        with pytest.raises(vc.ContourError, match="needs the calm states too"):
            vc.contour(extract, years=1, **options)
    with pytest.raises(vc.ContourError, match="needs the calm states too"):
        vc.voronoi_contour(extract, 0.01)
    with pytest.raises(vc.ContourError, match='lower cut, or tail="peaks"'):
        vc.contour(rare, years=1)
    tops = [vc.contour(each, years=1, tail="peaks").bounds[1, 0] for each in (rare, whole)]
    assert tops[0] == pytest.approx(tops[1], rel=0.03)


def test_storms_with_their_flanks_are_an_extract_and_outages_are_not(sea):
    stormy = sea.hs.rolling(17, center=True, min_periods=1).max() > sea.hs.quantile(0.98)
    assert "storms only" in kinds(sea[stormy])
    rng = np.random.default_rng(0)
    for rows in (1, 8, 240):
        kept = np.repeat(rng.random(len(sea)) < 0.4, rows)[: len(sea)]
        assert "storms only" not in kinds(sea[kept])
        assert "storms only" not in kinds(sea[kept].assign(hs=sea.hs + 5))


def test_a_buoy_that_is_lifted_each_winter_is_no_extract(shared_data):
    lake = pd.read_csv(shared_data.parent / "sites" / "ndbc45004_lake_superior.csv.gz", index_col=0)
    odd = lake[lake.index.str[:4].astype(int) % 2 == 1][["hs", "wind"]].dropna()
    odd = odd.set_axis(pd.to_datetime(odd.index))
    assert "storms only" not in kinds(odd, columns="hs,u10")


def test_winter_storms_that_merge_are_still_an_extract(shared_data):
    path = shared_data.parent / "sites" / "ndbc46035_bering.csv.gz"
    sea = pd.read_csv(path, index_col=0, parse_dates=True)[["hs", "tz"]][:100_000]
    assert "storms only" in kinds(sea[sea.hs.rolling("145h", center=True).max() >= 3.8])


def test_a_wind_with_no_unit_is_questioned(buoy):
    wind = buoy.U10 * 8 / buoy.U10.mean()
    with pytest.raises(vc.ContourError, match=r"in km/h 8 m/s.*'U10 \(km/h\)'"):
        vc.read_record(buoy.assign(U10=3.6 * wind), columns="hs,u10")
    knots = buoy.assign(U10=wind / 0.5144)
    assert "In knots its mean would be 8 m/s" in kinds(knots, columns="hs,u10")["wind unit"].message
    assert kinds(knots.rename(columns={"U10": "U10 (kn)"}), columns="hs,u10") == {}


@pytest.mark.parametrize("factor", [1.3, 0.75])
def test_a_trend_is_told_from_a_step(sea, factor):
    ramp = np.linspace(0, 1, len(sea))
    found = kinds(sea.assign(hs=sea.hs * factor**ramp))
    assert list(found) == ["trend"]
    assert found["trend"].warning
    low, high = map(int, re.search(r"(-?\d+)% to (-?\d+)%", found["trend"].message).groups())
    assert low <= 100 * (factor - 1) <= high < low + 20
    stepped = sea.assign(hs=sea.hs * factor ** (ramp > 0.5))
    found = kinds(stepped)
    assert list(found) == ["level shift"]
    # Either of the options that the warning names mends it.
    end, start = re.search(r"--to (\S+) or --from (\S+)\.", found["level shift"].message).groups()
    assert kinds(stepped, end=end) == kinds(stepped, start=start) == kinds(sea) == {}


def test_a_failed_wave_record_fails_for_all_that_come_from_it(buoy):
    bearings = np.random.default_rng(0).uniform(0, 360, len(buoy))
    frame = buoy.assign(Tp=1.3 * buoy.Tz, wave_dir=bearings, wind_dir=bearings)
    frame.iloc[700, 3] = 45
    for columns in ("hs,wave_dir", "hs,tz", "hs,tp"):
        for rows in (frame, frame[::-1]):
            record = vc.read_record(rows, columns=columns)
            assert record.dropped == {"Tp spike": 1}
            assert frame.index[700] not in record.times
    assert vc.read_record(frame, columns="u10,wind_dir").dropped == {}
    assert vc.read_record(frame, columns="hs,wave_dir", keep_suspect=True).dropped == {}


def test_a_steady_period_is_kept_while_the_height_moves(buoy):
    frame = buoy.set_axis(pd.date_range("2001", periods=len(buoy), freq="h")).copy()
    frame.iloc[1000:1041, 1] = frame.Tz.iloc[[999, 1041]].mean()
    frame.iloc[[999, 1041], 1] = frame.Tz.iloc[1000] + 0.1
    assert vc.read_record(frame).dropped == {}
    frame.iloc[1000:1041, 0] = frame.Hs.iloc[999]
    assert sum(vc.read_record(frame).dropped.values()) >= 41


@pytest.mark.parametrize("days", [400, 3 * 365 + 35, 2 * 365 + 200])
def test_a_complete_record_has_even_seasons(sea, days):
    assert kinds(sea[: 8 * days]) == {}


def test_a_record_that_ends_in_a_storm_has_no_gap(sea):
    assert kinds(sea[: sea.hs[20_000:].idxmax()]) == {}


def test_an_unknown_variable_keeps_a_heavy_tail_and_loses_a_spike(sea):
    frame = sea.assign(load=sea.hs**3)
    assert vc.read_record(frame, columns="u10,load").dropped == {}
    frame.iloc[700, 3] = 5 * frame.load.max()
    assert vc.read_record(frame, columns="u10,load").dropped == {"load spike": 1}


def test_storm_days_are_an_extract_despite_outages(sea):
    whole, cut = sea[["hs", "tz"]], sea.hs.quantile(0.92)
    days = whole.hs.groupby(whole.index.floor("D")).transform("max") > cut
    reported = np.random.default_rng(0).random(len(sea)) > 0.03
    assert "storms only" in kinds(whole[days & reported])
    tops = [vc.contour(each, years=1).bounds[1, 0] for each in (whole[days], whole)]
    assert tops[0] == pytest.approx(tops[1], rel=0.01)
    assert "storms only" not in kinds(whole[reported & whole.index.month.isin([11, 12, 1, 2])])


@pytest.mark.parametrize(("cut", "columns"), [("hs", "u10,tz"), ("u10", "hs,tz")])
def test_a_cut_on_a_column_that_is_not_chosen_is_found(sea, cut, columns, warned):
    record = vc.read_record(sea[sea[cut] > sea[cut].quantile(0.8)], columns=columns)
    assert record.years == pytest.approx(20, rel=0.01)
    assert any(f"{cut.capitalize()} is not among the variables" in each for each in warned)
