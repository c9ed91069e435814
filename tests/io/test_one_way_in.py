"""A table gives one record, whatever holds it and whichever function takes it."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import voronoicontour as vc
from voronoicontour.errors import collect_warnings
from voronoicontour.jobs.reading import read_sample

xr = pytest.importorskip("xarray")

HEADERS = {
    "Hs": [("hs", ""), ("VHM0", "m"), ("Hs", "ft")],
    "Tz": [("tz", ""), ("Tm02", "s"), ("tp", "s")],
    "U10": [("u10", ""), ("wind_speed", "kn"), ("ws100", "m/s"), ("load", "")],
}
FAULTS = st.tuples(st.integers(0, 299), st.integers(0, 2), st.sampled_from([np.nan, 99, -1, 29]))


@pytest.fixture(autouse=True)
def warned():
    with collect_warnings() as messages:
        yield messages


@settings(max_examples=20)
@given(
    headers=st.tuples(*map(st.sampled_from, HEADERS.values())),
    faults=st.lists(FAULTS, max_size=6),
    flagged=st.sets(st.integers(0, 299), max_size=5),
    order=st.permutations(range(3)),
    backwards=st.booleans(),
)
def test_any_table_gives_the_same_record(
    buoy, tmp_path_factory, headers, faults, flagged, order, backwards
):
    pytest.importorskip("pyarrow")
    names = [name for name, _ in headers]
    plain = buoy[:300].set_axis(names, axis=1).copy()
    for row, column, value in faults:
        plain.iloc[row, column] = value
    plain = plain.iloc[:, list(order)]
    plain[f"{names[0]}_qc"] = np.where(np.isin(np.arange(300), list(flagged)), 4, 1)
    plain = plain[::-1] if backwards else plain
    frame = plain.rename(columns={name: f"{name} ({unit})" for name, unit in headers if unit})
    dataset = xr.Dataset.from_dataframe(plain)
    for name, unit in headers:
        dataset[name].attrs |= {"units": unit} if unit else {}
    folder = tmp_path_factory.mktemp("forms")
    frame.to_csv(folder / "a.csv")
    frame.to_excel(folder / "a.xlsx")
    frame.to_parquet(folder / "a.parquet")
    dataset.to_netcdf(folder / "a.nc")

    chosen = [names[index] for index in order]
    forms = [*sorted(folder.iterdir()), frame, dataset]
    records = [vc.read_record(each, columns=chosen) for each in forms]
    assert len({each.names for each in records}) == 1
    # As the source of any function, a table gives all its variables under its own names.
    records += [read_sample(each) for each in (frame, frame.reset_index(), dataset)]
    assert records[-3].names == tuple(frame.columns[:3])
    assert records[-1].names == tuple(chosen)
    first = records[0]
    assert not np.isin(buoy.index[list(flagged)], first.times).any()
    for record in records[1:]:
        assert np.array_equal(record.values, first.values)
        assert np.array_equal(record.times, first.times)
        assert (record.units, record.heights) == (first.units, first.heights)
        assert record.state_hours == first.state_hours == 3
        assert sum(record.dropped.values()) == sum(first.dropped.values())
        assert [each.kind for each in record.findings] == [each.kind for each in first.findings]


def drawn(contour, data):
    ax = vc.plot(contour, data=data)
    limits = ax.dataLim.get_points()
    pyplot.close(ax.figure)
    return limits


CALLS = {
    "contour": lambda data, c, m: vc.contour(data, years=1).vertices,
    "voronoi": lambda data, c, m: vc.voronoi_contour(data, 0.01).vertices,
    "by keyword": lambda data, c, m: vc.voronoi_contour(probability=0.01, source=data).vertices,
    "direct": lambda data, c, m: vc.direct_sampling_contour(data, 0.01).vertices,
    "percentiles": lambda data, c, m: vc.percentiles(data, np.eye(2), 0.01),
    "band": lambda data, c, m: vc.confidence_band(data, 1e-3, tail="states").outer.bounds,
    "fit": lambda data, c, m: vc.fit_model(data).to_physical(np.ones((1, 2))),
    "diagnose": lambda data, c, m: str(vc.diagnose(m, data)),
    "assess": lambda data, c, m: str(vc.assess(c, data=data)),
    "response": lambda data, c, m: vc.long_term_response(data, "Hs * Tz", 1e-4),
    "failure": lambda data, c, m: vc.failure_probability(data, "Hs", 9),
    "autocorrelation": lambda data, c, m: vc.estimate_autocorrelation(data, m),
    "plot": lambda data, c, m: drawn(c, data),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_function_leaves_out_marks_flags_and_spikes(buoy, contour_2d, shetland, name):
    frame = buoy[["Hs", "Tz"]].assign(Hs_qc=1)
    # Tz goes too, or its margin would have those rows.
    frame.iloc[100:800:100, :2] = 99.0
    frame.iloc[900:903] = [14, np.nan, 4]
    frame.iloc[2000, 0] = 29
    good = buoy.drop(buoy.index[np.r_[100:800:100, 900:903, 2000]])
    clean = vc.Record(good.to_numpy()[:, :2], ("Hs", "Tz"), times=good.index.values, state_hours=3)
    expected = CALLS[name](clean, contour_2d, shetland)
    for data in (frame, xr.Dataset.from_dataframe(frame)):
        assert np.array_equal(CALLS[name](data, contour_2d, shetland), expected)


def test_a_saved_picture_reads_its_data(buoy, contour_2d, tmp_path, warned):
    frame = buoy.copy()
    frame.iloc[2000, 0], frame.iloc[5, 1] = 29, np.nan
    vc.save(contour_2d, tmp_path / "a.png", data=frame)
    assert "1 spike" in warned[0]


def test_a_frames_units_and_heights_count(buoy):
    feet = (buoy[["Hs", "Tz"]] / [0.3048, 1]).rename(columns={"Hs": "Hs (ft)"})
    contour = vc.contour(feet, years=1)
    assert (contour.names, contour.units) == (("Hs (ft)", "Tz"), ("ft", ""))
    frame = buoy.assign(ws150=1.2 * buoy.U10)
    aloft = vc.contour(frame[["Hs", "ws150"]], years=1).bounds[1, 1]
    for source, columns in ((frame, "hs,u10"), (frame.drop(columns="Tz"), None)):
        hub = vc.contour(source, years=1, columns=columns, hub_height=150)
        assert hub.names == ("Hs", "Uhub")
        assert hub.bounds[1, 1] == pytest.approx(aloft)


@pytest.mark.parametrize(
    "names", [("h", "t"), ("q1", "q2"), ("x", "X"), ("n", "count"), (0, 1), ("u10", "v10")]
)
def test_unknown_names_are_kept(names):
    values = np.random.default_rng(0).normal(size=(2000, 2))
    frame = pd.DataFrame(values, columns=names)
    dataset = xr.Dataset({str(name): ("row", frame[name].to_numpy()) for name in names})
    for source in (frame, dataset):
        contour = vc.voronoi_contour(source, 0.05)
        assert contour.names == tuple(map(str, names))
        assert np.array_equal(contour.vertices, vc.voronoi_contour(values, 0.05).vertices)


def test_times_places_and_flags_are_no_variables(buoy):
    parts = {key: getattr(buoy.index, key) for key in ("year", "month", "day", "hour")}
    frame = buoy.assign(**parts, station="A", lat=60.0, lon=2.0, qc_flag=1).reset_index(drop=True)
    record = read_sample(frame)
    assert record.names == ("Hs", "Tz", "U10")
    assert np.array_equal(record.times, buoy.index)
    with pytest.raises(vc.ContourError, match="'remark' is not numeric"):
        read_sample(buoy.assign(remark="fine"))


def test_a_frame_of_counts_is_a_scatter_table(buoy):
    counts = (buoy[["Hs", "Tz"]] // 1 + 0.5).value_counts().reset_index()
    record = read_sample(counts)
    assert (record.names, record.weights.sum()) == (("Hs", "Tz"), len(buoy))


@pytest.mark.parametrize("name", ["assess", "percentiles", "plot", "long_term_response"])
def test_the_functions_keep_their_help_and_pickle(name):
    function = getattr(vc, name)
    assert pickle.loads(pickle.dumps(function)) is function
    assert "Parameters" in function.__doc__
    assert "arguments" not in inspect.signature(function).parameters


CONTRADICTIONS = [
    *((name, 0, 1) for name in ("Hs", "Tz", "Tp", "wind", "U10", "dir", "dir (rad)")),
    *((name, 0, 30) for name in ("direction", "wave_dir")),
    ("Hs", 2, 1),
    ("Hs", 250, 60),
    ("period", 50, 10),
    ("wind", 40, 9),
]


@pytest.mark.parametrize(("name", "mean", "deviation"), CONTRADICTIONS)
def test_a_column_that_contradicts_its_name_is_kept(name, mean, deviation, warned):
    values = np.random.default_rng(0).normal([mean, 0], [deviation, 1], size=(3000, 2))
    frame = pd.DataFrame(np.vstack([values, [9999, 0]]), columns=[name, "z"])
    contour = vc.voronoi_contour(frame, 0.05)
    assert contour.names == (name, "z")
    assert np.array_equal(contour.vertices, vc.voronoi_contour(values, 0.05).vertices)
    assert "kept as it stands" in warned[0]


@pytest.mark.parametrize("names", [("long", "lat"), ("x", "y", "lat")])
@pytest.mark.parametrize("size", [1, 100])
def test_positions_may_be_variables(names, size):
    values = size * np.random.default_rng(0).normal(size=(2000, len(names)))
    assert np.array_equal(read_sample(pd.DataFrame(values, columns=names)).values, values)


def test_many_impossible_rows_are_not_dropped_in_silence(buoy, warned):
    frame = buoy.copy()
    frame.iloc[::10, 1] = 0
    assert len(read_sample(frame)) == len(buoy) - 877
    assert "877 with Tz impossible" in warned[0]


@pytest.mark.parametrize("name", ["hs_m", "hs_ft", "Hs_buoy"])
def test_a_frames_loose_names_serve_as_a_files_do(buoy, tmp_path, name):
    frame = buoy.set_axis([name, "tz", "wind_site"], axis=1)
    frame.to_csv(tmp_path / "a.csv")
    for columns, options in (
        ([name, "tz"], {"steepness_cut": True}),
        ([name, "tz"], {"method": "iform"}),
        ([name, "wind_site"], {"hub_height": 100, "wind_height": 10}),
    ):
        expected = vc.contour(tmp_path / "a.csv", years=1, columns=columns, **options)
        found = vc.contour(frame[columns], years=1, **options)
        assert found.bounds == pytest.approx(expected.bounds)


def test_a_frame_of_one_variable_a_row(buoy):
    long = buoy.reset_index().melt("time")
    expected = vc.contour(buoy[["Hs", "Tz"]], years=1)
    assert np.array_equal(vc.contour(long, years=1).vertices, expected.vertices)
    assert np.array_equal(read_sample(long).values, buoy[["Hs", "Tz"]])


@pytest.mark.parametrize("suffix", ["kmh", "km_h", "kmph", "KMH", "km_per_hr", "kph"])
@pytest.mark.parametrize("name", ["wind_speed", "u10"])
def test_kilometres_an_hour_after_a_name(buoy, name, suffix):
    frame = buoy[:600].assign(**{f"{name}_{suffix}": 3.6 * buoy.U10}).drop(columns="U10")
    record = vc.read_record(frame, columns="hs,u10")
    assert (record.units[1], len(record)) == ("km/h", 600)


BAD = np.arange(600) % 20 == 7


@pytest.mark.parametrize(
    ("name", "flag", "dropped", "warnings"),
    [
        ("hs_qc", np.where(BAD, 1, np.nan), BAD, 1),
        ("hs_qc", np.where(BAD, "*", ""), False, 1),
        ("valid", ~BAD, BAD, 0),
        ("is_bad", BAD, BAD, 0),
        ("hs_ok", 1 * BAD, ~BAD, 0),
        ("qc", np.linspace(1, 9, 600), False, 0),
    ],
)
def test_sparse_true_or_false_and_continuous_flags(
    buoy, tmp_path, warned, name, flag, dropped, warnings
):
    frame = buoy[:600].assign(**{name: flag})
    frame.to_csv(tmp_path / "a.csv")
    for record in (vc.read_record(tmp_path / "a.csv"), read_sample(frame)):
        assert np.array_equal(record.times, frame.index[~np.broadcast_to(dropped, 600)])
    assert sum("does not say what" in each for each in warned) == warnings


@pytest.mark.parametrize("name", ["hs_ig", "Hs (IG)", "HsIG", "hs_infragravity"])
def test_infragravity_waves_are_not_the_sea(buoy, name):
    with pytest.raises(vc.ContourError, match="recognised as the wave height"):
        vc.read_record(buoy[:300].rename(columns={"Hs": name}))


@pytest.mark.parametrize(
    ("step", "methods", "count"),
    [
        (1, "time: mean (interval: 24 hours)", 1),
        (1, "time: mean (interval: 30 minutes)", 0),
        (8, "time: mean", 1),
    ],
)
def test_declared_means_are_warned_of_once(buoy, warned, step, methods, count):
    dataset = buoy[::step].to_xarray()
    for each in dataset.data_vars.values():
        each.attrs["cell_methods"] = methods
    vc.read_record(dataset)
    assert sum("means" in each for each in warned) == count


def test_ties_in_a_discrete_period_are_not_clipping(buoy, tmp_path, warned):
    grid = 1 / np.maximum((1 / buoy.Tz).round(2), 0.08)
    low, high = grid.min(), grid.max()
    assert (grid == high).sum() > 20
    packing = {"scale_factor": (high - low) / 65534, "add_offset": (high + low) / 2}
    packing |= {"dtype": "int16", "_FillValue": -32768}
    buoy.assign(Tz=grid).to_xarray().to_netcdf(tmp_path / "a.nc", encoding={"Tz": packing})
    vc.read_record(tmp_path / "a.nc")
    assert not any("ceiling" in each for each in warned)
