import numpy as np
import pandas as pd
import pytest
import xarray as xr

import voronoicontour as vc

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")


@pytest.fixture
def two(buoy):
    return buoy[["Hs", "Tz"]][:400], buoy[["Hs", "Tz"]][400:800] * [0.5, 1]


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ({"station": "North"}, {"station": "South"}, "south"),
        ({"buoy_id": "007"}, {"buoy_id": "008"}, "008"),
        ({"lat": 50.0, "lon": -6.0}, {"lat": 56.2, "lon": -2.5}, "56.2N_2.5W"),
        (
            {"site": "A", "lat": 50.0, "lon": 1.0},
            {"site": "A", "lat": 50.3, "lon": 1.0},
            "A_50.3N_1E",
        ),
    ],
)
def test_places_in_one_table(tmp_path, two, interleaved, first, second, name):
    other = two[1].set_axis(two[0].index) if interleaved else two[1]
    path = tmp_path / "both.csv"
    pd.concat([two[0].assign(**first), other.assign(**second)]).sort_index().to_csv(path)
    with pytest.raises(vc.ContourError, match=f"(?i)2 places.*{name}"):
        vc.read_record(path)
    assert vc.read_record(path, station=name).values == pytest.approx(other.to_numpy())
    with pytest.raises(vc.ContourError, match="no single station 'elsewhere'"):
        vc.read_record(path, station="elsewhere")


def test_close_positions_at_the_same_times_are_two_places(two):
    pair = [
        two[0].assign(lat=50.0, lon=1.0),
        two[1].set_axis(two[0].index).assign(lat=50.02, lon=1.0),
    ]
    with pytest.raises(vc.ContourError, match="2 places"):
        vc.read_record(pd.concat(pair))
    assert vc.read_record(pd.concat(pair), at=(50.02, 1)).values == pytest.approx(two[1].to_numpy())


def test_a_buoy_on_its_mooring_is_one_place(buoy):
    swing = np.random.default_rng(0).uniform(-0.02, 0.02, (2, len(buoy)))
    frame = buoy.assign(latitude=50 + swing[0], longitude=(swing[1] % 360) - 180)
    frame.iloc[5, 3:], frame.iloc[6, 3:], frame.iloc[7, 3:] = (0, 0), (np.nan, np.nan), (12, 40)
    assert vc.read_record(frame).dropped == {"away from the station": 1}


@pytest.mark.parametrize(
    ("names", "heads"),
    [
        (
            ("a.csv", "b.csv"),
            ("# LATITUDE: 60.0, LONGITUDE: 3.0\n", "# LATITUDE: 28.0, LONGITUDE: 88 W\n"),
        ),
        (("a.csv", "b.csv"), ("Station: M3\n", "Station: M4\n")),
        (("46035h2001.txt", "46042h2002.txt"), ("", "")),
    ],
)
def test_files_of_different_places(tmp_path, two, names, heads):
    for name, head, part in zip(names, heads, two, strict=True):
        (tmp_path / name).write_text(head + part.to_csv())
    with pytest.raises(vc.ContourError, match="2 places"):
        vc.read_record([tmp_path / name for name in names])


def test_stations_along_an_axis(tmp_path, two):
    fields = {k: (("time", "station"), np.column_stack([two[0][k], two[1][k]])) for k in two[0]}
    places = {"lat": ("station", [60, 28]), "lon": ("station", [2, -88])}
    data = xr.Dataset(fields, {"time": two[0].index, "station": ["Ekofisk", "Gulf"], **places})
    data.to_netcdf(tmp_path / "both.nc")
    for source in (data, tmp_path / "both.nc"):
        for choice in ({"station": "Gulf"}, {"at": (28.1, -88)}):
            assert vc.read_record(source, **choice).values == pytest.approx(two[1].to_numpy())
        with pytest.raises(vc.ContourError, match=r"Ekofisk \(60,2\), Gulf"):
            vc.read_record(source)
        with pytest.raises(vc.ContourError, match="km away"):
            vc.read_record(source, at=(45, -40))
    later = data.isel(station=1).assign_coords(time=two[1].index)
    with pytest.raises(vc.ContourError, match="2 places"):
        vc.read_record([data.isel(station=0), later])


def test_a_ragged_array_of_stations(two):
    rows = pd.concat(two)
    data = xr.Dataset({name: ("obs", rows[name].to_numpy()) for name in rows})
    data["time"] = ("obs", rows.index.to_numpy())
    data["id"] = ("n", ["a", "b"], {"cf_role": "timeseries_id"})
    data["size"] = ("n", [400, 400], {"sample_dimension": "obs"})
    assert vc.read_record(data, station="b").values == pytest.approx(two[1].to_numpy())
