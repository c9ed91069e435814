"""Faults are put into a clean simulated series, and the audit must find those and no others."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import voronoicontour as vc
from voronoicontour.errors import collect_warnings
from voronoicontour.io.records.read import audit_record
from voronoicontour.records.options import Selection
from voronoicontour.records.record import row_weights, states_covered
from voronoicontour.records.tables import as_record


def read(frame, **options):
    with collect_warnings() as warnings:
        record = vc.read_record(frame, **{"columns": "hs,tz,u10", **options})
    assert warnings == [each.message for each in record.findings if each.warning]
    return record


def found(record, kind):
    return next((each for each in record.findings if each.kind == kind), None)


def gone(frame, record):
    return np.flatnonzero(~frame.index.isin(record.times)).tolist()


def test_a_good_record_has_no_findings(buoy):
    record = read(buoy)
    assert (record.findings, record.dropped) == ((), {})
    assert (row_weights(record) == 1).all()


@pytest.mark.parametrize(("column", "size"), [("Hs", 28), ("Tz", 35), ("U10", 80)])
@pytest.mark.parametrize("count", [1, 200])
def test_any_number_of_spikes_in_any_variable(buoy, column, size, count):
    frame, rows = buoy.copy(), 20 + 43 * np.arange(count)
    frame.loc[frame.index[rows], column] = size + np.linspace(0, 5, count)
    record = read(frame)
    assert gone(frame, record) == rows.tolist()
    assert record.dropped == {f"{column} spike": count}
    kept = read(frame, keep_suspect=True)
    assert len(kept) == len(frame)
    assert found(kept, "spikes").warning


def test_a_burst_goes_and_a_typhoon_stays(buoy):
    frame = buoy.copy()
    frame.iloc[500:503, 0] = [25, 29, 24]
    frame.iloc[900:907, 0] = [5, 9, 17, 26, 16, 9, 5]
    assert gone(frame, read(frame)) == [500, 501, 502]


def test_a_typhoon_between_sparse_reports_stays(buoy):
    frame = pd.concat([buoy[:2000:2], buoy[2000:]])
    frame.iloc[500:503, 0] = [6, 16, 6.5]
    assert read(frame).dropped == {}


def test_a_heavy_tail_of_independent_states_is_no_spike(buoy):
    draws = np.random.default_rng(0).lognormal(0, 0.7, buoy.shape) * [1, 3, 4]
    assert read(pd.DataFrame(draws, buoy.index, buoy.columns)).dropped == {}


def test_spikes_with_no_times_are_named_and_kept(buoy):
    frame = buoy.reset_index(drop=True)
    frame.iloc[8, 0] = 29.9
    record = read(frame)
    assert len(record) == len(frame)
    assert "the largest is 29.9" in found(record, "lone values").message


@pytest.mark.parametrize(("column", "level"), [("Hs", 5.5), ("Tz", 7.0), ("U10", 0.0)])
@pytest.mark.parametrize("flicker", [0, 0.01])
def test_stuck_sensors(buoy, column, level, flicker):
    frame, rows = buoy.copy(), np.r_[1000:1240, 5000:5030]
    frame.loc[frame.index[rows], column] = level + flicker * (rows % 2)
    record = read(frame)
    assert gone(frame, record) == rows.tolist()
    assert found(record, "flat lines").variable == column


def test_a_sensor_that_sticks_at_one_value_again_and_again(buoy):
    frame, rows = buoy.copy(), (np.arange(100, 8100, 100)[:, None] + np.arange(12)).ravel()
    frame.iloc[rows, 0] = 9.5
    assert gone(frame, read(frame)) == rows.tolist()


def test_calms_and_a_gridded_peak_period_are_not_flat_lines(buoy):
    smooth = buoy.rolling(16, min_periods=1).mean()
    frame = pd.DataFrame({"hs": smooth.Hs.round(1), "tp": 1 / (1 / (1.3 * smooth.Tz)).round(2)})
    frame.iloc[3000:3200, 0] = 0.1
    assert found(read(frame, columns="hs,tp"), "flat lines") is None


def test_absent_months_are_named_and_not_invented(buoy):
    summer = buoy[buoy.index.month.isin(range(4, 11))]
    record = read(summer)
    assert (
        "January, February, March, November and December" in found(record, "absent months").message
    )
    assert record.years == pytest.approx(len(summer) * 3 / 8766)


def test_thin_months_are_weighed_back(buoy):
    winter = buoy.index.month.isin([12, 1, 2])
    thin = buoy[~winter | (buoy.index.year == 2002)]
    for record in (read(thin), as_record(thin)):
        weights = row_weights(record)
        share = weights[thin.index.month.isin([12, 1, 2])].sum() / weights.sum()
        assert share == pytest.approx(90.25 / 365.25)
        assert weights.sum() == pytest.approx(states_covered(record)) == len(thin)
    assert found(read(thin), "absent months") is None
    assert "January, February and December" in found(read(thin), "thin months").message


def test_given_weights_are_final_and_follow_their_rows(buoy):
    times, weights = buoy.index.to_numpy()[::-1], np.arange(len(buoy), dtype=float)
    record = vc.Record(buoy.to_numpy(), tuple(buoy), times=times, weights=weights)
    assert np.array_equal(record.weights, weights[::-1])
    assert row_weights(record) / row_weights(record).max() == pytest.approx(
        weights[::-1] / weights.max()
    )
    fewer = dataclasses.replace(record, values=record.values[:, :2], names=("a", "b"))
    assert fewer.heights == (None, None)
    with pytest.raises(vc.ContourError, match="weights must have shape"):
        dataclasses.replace(record, weights=-weights)


def test_storms_lost_with_another_column(buoy):
    frame = buoy.assign(U10=buoy.U10.where(buoy.Hs < 7))
    message = found(read(frame), "lost storms").message
    assert f"Hs reaches {buoy.Hs.max():.4g}" in message
    assert "because U10 is missing" in message
    assert found(read(frame, columns="hs,tz"), "lost storms") is None


def test_storms_lost_in_a_year_with_no_wind(buoy, tmp_path):
    worst = buoy.Hs.idxmax().year
    for year in (2001, 2002, 2003):
        part = buoy.loc[str(year)]
        (part.assign(U10=99.0, Hs=1.3 * part.Hs) if year == worst else part).to_csv(
            tmp_path / f"{year}.csv"
        )
    record = read(sorted(tmp_path.iterdir()))
    assert record.dropped == {"U10 missing": 2920}
    assert found(record, "lost storms").variable == "Hs"


def test_a_record_that_breaks_off_in_its_largest_storm(buoy):
    peak = buoy.Hs.to_numpy().argmax()
    finding = found(read(buoy.drop(buoy.index[peak + 1 : peak + 60])), "broken storms")
    assert (finding.warning, finding.times[0]) == (True, buoy.index[peak])


@pytest.mark.parametrize("start", [0, 6000])
@pytest.mark.parametrize("later", [[10], [30], [10, 20, 30, 40, 50]])
def test_a_state_stamped_again(buoy, start, later):
    hourly = buoy.set_axis(pd.date_range("2001", periods=len(buoy), freq="h"))
    copies = [hourly[start:].shift(minutes, freq="min") for minutes in later]
    # The wind is measured anew for each stamp.
    record = read(pd.concat([hourly, *(each.assign(U10=each.U10 + 0.3) for each in copies)]))
    assert record.state_hours == 1
    assert np.array_equal(record.values, hourly.to_numpy())


@pytest.mark.parametrize(("column", "factor"), [("Hs", 1.6), ("Tz", 1.3), ("U10", 0.6)])
def test_a_step_change_of_level(buoy, column, factor):
    frame = buoy.copy()
    frame.loc["2002-08":, column] *= factor
    finding = found(read(frame), "level shift")
    assert finding.variable == column
    # A calm or a stormy month beside the change can pass for either side of it.
    assert abs(finding.times[0] - np.datetime64("2002-08-01")) < np.timedelta64(70, "D")


def test_a_frame_is_audited_like_a_file(buoy):
    frame = buoy.copy()
    frame.iloc[8, 0] = 29.9
    with pytest.warns(vc.ContourWarning, match="1 spike"):
        assert gone(frame, audit_record(as_record(frame), Selection())) == [8]


def test_inspect_shows_the_audit_and_contour_repeats_it(cli, buoy):
    frame = buoy[buoy.index.month != 2].copy()
    frame.iloc[800, 0] = 29.9
    frame.to_csv("site.csv")
    shown = cli("inspect", "site.csv", "--json", "-o", "audit.png", "-o", "audit.svg")
    assert {each["kind"] for each in shown.json["findings"]} == {"spikes", "absent months"}
    colours = (255 * imread("audit.png")[..., :3]).round().reshape(-1, 3)
    # The spike's cross, and three pink Februaries.
    assert (colours == (213, 94, 0)).all(axis=1).any()
    assert (colours == (246, 213, 195)).all(axis=1).sum() > 5000
    assert "spike" in Path("audit.svg").read_text()
    assert cli("inspect", "site.csv", "--keep-suspect", "--json").json["rows"] == len(frame)
    warned = cli("contour", "site.csv", "--years", 1).stderr
    assert "February" in warned
    assert "--keep-suspect" in warned
