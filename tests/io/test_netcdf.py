"""What NetCDF files declare of their axes, packing and variables. All data are simulated."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import voronoicontour as vc
from voronoicontour.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")

TIMES = pd.date_range("2020-03-10", periods=40, freq="3h", name="time")
HS, TZ = np.linspace(0.5, 4.4, 40), np.linspace(4, 11.8, 40)


def sea(times=TIMES, **variables):
    own = {"hs": ("time", HS), "tz": ("time", TZ)}
    return xr.Dataset(own | variables, {"time": times})


@pytest.fixture(params=["file", "memory"])
def read(request, tmp_path):
    def run(dataset, **options):
        dataset.to_netcdf(tmp_path / "data.nc")
        source = tmp_path / "data.nc" if request.param == "file" else dataset
        return vc.read_record(source, **options)

    return run


def assert_whole(record):
    assert record.values[:, :2] == pytest.approx(np.column_stack([HS, TZ]))
    assert np.array_equal(record.times, TIMES.values)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap", "julian"])
@pytest.mark.parametrize("hours", [1, 6, 24])
def test_model_calendars_keep_months_and_steps(calendar, hours):
    times = xr.date_range("2071", "2073", freq=f"{hours}h", calendar=calendar, use_cftime=True)[:-1]
    months = np.array([each.month for each in times])
    values = {"hs": ("time", months * 1.0), "tz": ("time", np.linspace(4, 9, len(times)))}
    dataset = xr.Dataset(values, {"time": times})
    for source in (dataset, dataset.to_dataframe()):
        record = vc.read_record(source, keep_suspect=True)
        assert np.array_equal(pd.DatetimeIndex(record.times).month, months)
        assert record.state_hours == hours
        assert record.years == pytest.approx(len(times) * hours / 8766)


def test_groups(tmp_path):
    path = tmp_path / "groups.nc"
    xr.Dataset(coords={"time": TIMES}).to_netcdf(path)
    with netCDF4.Dataset(path, "a") as root:
        for name, values in {
            "payload/waves/significant_wave_height": HS,
            "payload/waves/average_period": TZ,
            "payload/anemometer_1/wind_speed": TZ + 1,
            "payload/anemometer_2/wind_speed": TZ + 2,
            "payload/anemometer_2/wind_speed_qc": np.where(HS > 0.5, 1, 4),
        }.items():
            root.createVariable(name, "f8", ("time",))[:] = values
    assert_whole(vc.read_record(path))
    with pytest.raises(vc.ContourError, match="anemometer_1_wind_speed or anemometer_2"):
        vc.read_record(path, columns="hs,u10")
    second = vc.read_record(path, columns="hs,u10=anemometer_2_wind_speed")
    assert second.values[:, 1] == pytest.approx(TZ[1:] + 2)


def test_groups_with_times_of_their_own(tmp_path):
    path = tmp_path / "groups.nc"
    xr.Dataset({"temp": ("time", TZ[:7])}, {"time": TIMES[:7]}).to_netcdf(path, group="met")
    sea().to_netcdf(path, "a", group="waves")
    assert_whole(vc.read_record(path))
    sea()[["hs"]].isel(time=slice(9)).to_netcdf(path, "a", group="spare")
    with pytest.warns(vc.ContourWarning, match="several time axes"):
        assert_whole(vc.read_record(path))


@pytest.mark.parametrize("declared", [False, True])
def test_a_start_and_a_step_give_a_time(read, declared):
    def forecasts(values):
        # The fifth step is the next forecast's first, and is wrong.
        return ("time", "step"), np.column_stack([values.reshape(10, 4), np.full(10, 9.0)])

    axes = {"time": TIMES[::4], "step": pd.to_timedelta(3 * np.arange(5), unit="h")}
    dataset = xr.Dataset({"hs": forecasts(HS), "tz": forecasts(TZ)}, axes)
    dataset["hs"][-1, -1] = np.nan
    valid = {"valid_time": dataset.time + dataset.step} if declared else {}
    assert_whole(read(dataset.assign_coords(valid)))
    lead = pd.Timedelta("6h")
    assert_whole(read(sea(TIMES - lead).assign_coords(step=lead)))


def test_a_duration_is_seconds(read):
    record = read(sea(tz=("time", pd.to_timedelta(TZ, unit="s"))))
    assert_whole(record)
    assert record.units[1] == "s"


def test_depths(read):
    def profile(values):
        return ("time", "depth"), np.tile(values, (40, 1))

    dataset = sea(uo=profile([0.0, 0.3]), vo=profile([0.1, 0.4])).assign_coords(depth=[50, 0.494])
    record = read(dataset, columns="hs,current")
    assert record.values[0, 1] == pytest.approx(0.5)
    assert "0.49, 50 m, the shallowest" in str(record)
    assert read(dataset, columns="current@50,current_dir").values[0] == pytest.approx([0.1, 0])
    assert read(dataset, columns="hs,current=vo@50").values[0, 1] == pytest.approx(0.1)
    with pytest.raises(vc.ContourError, match=r"Its depths are 0\.49, 50 m"):
        read(dataset, columns="hs,current@20")


@pytest.mark.parametrize(
    ("attributes", "sense"),
    [
        ({"long_name": "wind direction relative to geographic north"}, None),
        ({"long_name": "wind direction, clockwise from true north, 0 to 360"}, None),
        ({"long_name": "direction from north towards which the wind blows"}, "to"),
        ({"long_name": "wind direction with respect to N (coming from)"}, "from"),
        ({"standard_name": "wind_from_direction", "long_name": "angle to the bow"}, "from"),
    ],
)
def test_the_sense_of_a_direction(attributes, sense):
    dataset = sea(wdir=("time", 20 * TZ, attributes))
    assert vc.read_record(dataset, columns="hs,wind_dir").senses[1] == sense


@pytest.mark.parametrize("name", ["altitude", "alt", "z"])
def test_altitude_is_not_height(read, name):
    place = {name: ((), 183.0, {"standard_name": "altitude", "units": "m", "positive": "up"})}
    record = read(sea(wind_speed=("time", TZ)).assign_coords(place), columns="hs,u10")
    assert (record.names[1], record.heights[1]) == ("U10", None)


def test_a_long_name_tells_a_partition_from_the_total():
    assert_whole(vc.read_record(sea(hs=("time", HS, {"long_name": "sea significant wave height"}))))
    with pytest.raises(vc.ContourError, match="not the total"):
        vc.read_record(sea(hs=("time", HS, {"long_name": "wave significant height partition 1"})))


@pytest.mark.parametrize(
    "flag",
    [
        {"hs_SEADATANET_QC": ("time", np.where(HS > 0.5, 49, 52).astype("i1"))},
        {"hs_qc": ("time", np.where(HS > 0.5, b"1", b"4"))},
        {"hs_flag": ("time", np.where(HS > 0.5, "good", "bad"))},
        {
            "status": (
                "time",
                np.where(HS > 0.5, 1, 4),
                {"standard_name": "sea_surface_wave_significant_height status_flag"},
            )
        },
    ],
)
def test_forms_of_flags(read, flag):
    height = ("time", HS, {"standard_name": "sea_surface_wave_significant_height"})
    assert read(sea(hs=height, **flag)).values[:, 0] == pytest.approx(HS[1:])


@pytest.mark.parametrize(
    ("step", "method", "cause"),
    [
        ("1D", "time: mean", "means over 24 hours"),
        ("1D", "area: mean time: maximum", "maxima over 24 hours"),
        ("1D", "area: mean time: point", None),
        ("1h", "time: mean", None),
    ],
)
def test_declared_means(read, step, method, cause):
    times = pd.date_range("2020", periods=40, freq=step)
    with collect_warnings() as warned:
        read(sea(times, hs=("time", HS, {"cell_methods": method})))
    assert [cause in each for each in warned if "declares" in each] == [True] * bool(cause)


def read_packed(path, heights, low, high, overflow=lambda counts: counts):
    scale = (high - low) / 65533
    counts = overflow(np.round((heights - low) / scale).astype(int) - 32766).astype("i2")
    packing = {"scale_factor": scale, "add_offset": low + 32766 * scale, "units": "m"}
    times = pd.date_range("2020", periods=len(heights), freq="3h")
    sea(times, hs=("time", counts, packing), tz=("time", 4 + heights)).to_netcdf(path)
    with collect_warnings() as warned:
        record = vc.read_record(path, keep_suspect=True)
    return record.values[:, 0], [each for each in warned if "packing" in each]


def test_packing_that_overflowed(tmp_path):
    step, path = np.arange(2980), tmp_path / "packed.nc"
    heights = 0.3 + (1.6 + 0.9 * np.sin(step / 7) + 0.7 * np.sin(step / 31)) ** 2
    values, warned = read_packed(path, heights, 0.5, 7.5)
    assert values == pytest.approx(heights, abs=1e-3)
    assert "ceiling of 7.5 m" in warned[0]
    # A storm that the record starts in cannot be put back, and must not upset the later ones.
    later = heights[heights.argmax() :]
    values, warned = read_packed(path, later, 0.5, 7.5)
    assert values[20:] == pytest.approx(later[20:], abs=1e-3)
    assert "look like overflow" in warned[0]
    _, warned = read_packed(path, heights, 0.2, 7.5, lambda counts: np.minimum(counts, 32767))
    assert "cut off at the ceiling" in warned[0]
    # A range that is fitted to the data has a dropout at its floor, and nothing has wrapped.
    heights[heights.argmax()] = 0
    values, warned = read_packed(path, heights, 0, heights.max())
    assert (values, warned) == (pytest.approx(heights, abs=1e-3), [])


@pytest.mark.parametrize(("length", "count"), [(2_000_000_000, 1), (10_000_000, 8)])
def test_size_is_told_from_the_header(tmp_path, length, count):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as root:
        root.createDimension("time", length)
        time = root.createVariable("time", "i4", ("time",), zlib=True, chunksizes=(100_000,))
        time.units = "seconds since 1900-01-01"
        for index in range(count):
            root.createVariable(f"hs{index}", "f8", ("time",), chunksizes=(1000,))
    with pytest.raises(vc.ContourError, match="more than the limit of 500 MB"):
        vc.read_record(tmp_path / "huge.nc")
