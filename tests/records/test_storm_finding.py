"""The storms of a record, against plain loops."""

import numpy as np
import pytest

import voronoicontour as vc
from voronoicontour.records.storms import Storms, WindowPeaks, largest_peaks


@pytest.fixture
def gappy():
    """Hours with gaps on either side of 48, and a rounded series that wanders."""
    rng = np.random.default_rng(0)
    hours = np.cumsum(rng.choice([1, 2, 48, 49], 6000, p=[0.97, 0.02, 0.005, 0.005]))
    values = np.convolve(rng.normal(size=6000), np.ones(30), "same").round()
    table = np.column_stack([values, rng.normal(size=6000)])
    return hours, values, vc.Record(table, ("a", "b"), times=hours.astype("datetime64[h]"))


def runs(hours, rows, longest):
    found, began = [], None
    for row in rows:
        if not found or hours[row] - hours[found[-1][-1]] > 48:
            found.append([])
            began = hours[row]
        elif (hours[row] - began) // longest > (hours[found[-1][-1]] - began) // longest:
            found.append([])
        found[-1].append(row)
    return found


@pytest.mark.parametrize("level", [-99, 0, 8, 99])
def test_storms_are_runs_cut_at_ten_days(gappy, level):
    hours, values, record = gappy
    storms, rows = Storms(record), np.flatnonzero(values > level)
    expected = runs(hours, rows, 240)
    assert rows[storms.starts(rows)].tolist() == [run[0] for run in expected]
    assert storms.lengths(rows) == pytest.approx([storms.weights[run].sum() for run in expected])


def test_peaks_are_those_of_whole_runs_of_the_top_states(gappy):
    hours, values, record = gappy
    top, peaks, _ = Storms(record).peaks(values)
    assert top.tolist() == np.flatnonzero(values >= np.quantile(values, 0.95)).tolist()
    assert peaks.tolist() == sorted(values[run].max() for run in runs(hours, top, np.inf))[::-1]


def test_the_largest_peaks_are_two_days_apart(gappy):
    hours, values, record = gappy
    expected = []
    for row in np.argsort(-values, kind="stable"):
        if all(abs(hours[row] - hours[peak]) > 48 for peak in expected):
            expected.append(row)
    assert largest_peaks(values, record.times, 5).tolist() == expected[:5]


def test_window_peaks_match_brute_force_across_gaps_and_ties():
    rng = np.random.default_rng(0)
    hours = np.cumsum(rng.choice([1, 1, 1, 1, 2, 3, 90], 1500))
    values = rng.integers(0, 40, 1500).astype(float)
    near = np.abs(hours[:, None] - hours) <= 24
    expected = [i for i in range(1500) if np.flatnonzero(near[i])[values[near[i]].argmax()] == i]
    storms = WindowPeaks(hours.astype("datetime64[h]"), 48)
    assert next(storms.peaks([values[storms.table]])).tolist() == expected


def test_a_peak_is_never_taken_from_the_padding_of_its_block():
    """A matrix product can round a repeat of a block's last state above the state itself."""
    times = np.datetime64("2000-01-01T00") + np.r_[0:24, 100:105, 200:203].astype("timedelta64[h]")
    storms = WindowPeaks(times.astype("datetime64[s]"), 48)
    table = np.arange(len(times), dtype=float)[storms.table]
    table[-1, 1:] += 1e-6
    assert next(storms.peaks([table])).tolist() == [23, 28, 31]
