"""What a file declares, names as people write them, and the formats beyond a plain table."""

import io
import json

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

import voronoicontour as vc
from voronoicontour.io.records.read import open_data
from voronoicontour.io.tables import text as text_tables
from voronoicontour.naming import split_unit
from voronoicontour.records.options import Selection
from voronoicontour.records.tables import as_record

pytestmark = pytest.mark.filterwarnings("ignore:The record covers only")

TIMES = pd.date_range("2020-03-10", periods=40, freq="3h", name="time")
HS, TZ = np.linspace(0.5, 4.4, 40).round(2), np.linspace(4, 11.8, 40).round(2)
SEA = pd.DataFrame({"Hs": HS, "Tz": TZ}, TIMES)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        content = content.to_csv() if isinstance(content, pd.DataFrame) else content
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return vc.read_record(tmp_path / "data", **options)

    return run


def assert_whole(record):
    assert record.values == pytest.approx(SEA.to_numpy())
    assert np.array_equal(record.times, TIMES.values)


def dataset(**variables):
    own = {"hs": (HS, {}), "tz": (TZ, {})} | variables
    return xr.Dataset({name: ("time", *each) for name, each in own.items()}, {"time": TIMES})


@pytest.mark.parametrize(
    ("height", "period", "name"),
    [
        ("SignificantWaveHeight", "PeakPeriodSeconds", "Tp"),
        ("Hs_1", "Tz1", "Tz"),
        ("buoy_Hm0_m", "Tm02_mean", "Tz"),
        ("Hauteur significative (m)", "Période de pic (s)", "Tp"),
        ("Altura significante", "Periodo medio", "Tm"),
        ("Signifikante Wellenhöhe", "Nulldurchgangsperiode", "Tz"),
        ("Signifikant bølgehøyde", "Topperiode", "Tp"),
        ("Significante golfhoogte", "Tm-10", "Te"),
        ("Altezza significativa", "Tm01", "Tm01"),
        ("swh", "mwp", "Te"),
        ("Altura Signif. del Oleaje(m)", "Mean Period Tm02 [s]", "Tz"),
        ("HSM", "TZS", "Tz"),
        ("WaveHeight_m", "WindSpeed_ms", "U10"),
    ],
)
def test_names(read, height, period, name):
    decoys = {"Hs_swell_1": 1.0, "Tz_max": 20.0, "wind_gust": 30.0}
    record = read(SEA.set_axis([height, period], axis=1).assign(**decoys))
    assert record.names == ("Hs", name)
    assert_whole(record)


@pytest.mark.parametrize("unit", ["m s$^{-1}$", r"$\mathrm{m\,s^{-1}}$", "m s⁻¹", "m·s-1"])
def test_typeset_units(unit):
    assert split_unit(f"wind speed ({unit})") == ("wind speed", "m/s")


@pytest.mark.parametrize(
    ("header", "start", "step"),
    [
        ("time (h)", 24_000, 3),
        ("time_hours", 701_256, 3),
        ("Time [minutes]", 60_000_000, 180),
        ("elapsed (days)", 0, 0.125),
        ("time (s)", 20_000, 10_800),
    ],
)
def test_a_declared_unit_of_time_beats_its_size(read, header, start, step):
    assert read(SEA.set_axis(pd.Index(start + step * np.arange(40), name=header))).state_hours == 3


def test_a_declared_order_of_day_and_month(read):
    frame = SEA[:8].set_axis(TIMES[:8].strftime("%m/%d/%Y %H:%M").rename("Date (mm/dd/yyyy)"))
    assert np.array_equal(read(frame).times, TIMES.values[:8])


@pytest.mark.parametrize("mark", [",", ".", " "])
def test_thousands(read, mark):
    written = [f"{1000 * h:,.0f}".replace(",", mark) for h in HS]
    record = read(SEA.assign(Hs=written).rename(columns={"Hs": "Hs (mm)"}))
    assert record.values[:, 0] == pytest.approx(1000 * HS)


def test_every_flag_of_a_table_and_its_meanings(read):
    row = np.arange(40)
    assert_whole(read(SEA.rename(columns={"Hs": "VHM0"}).assign(VHM0_QC=1 * (row < 3))))
    tests = SEA.assign(Hs_qc_range_test=1 + 3 * (row < 2), Hs_qc_spike_test=1 + 2 * (row > 36))
    with pytest.warns(vc.ContourWarning, match="does not say what 3 means"):
        assert read(tests).dropped == {"Hs flagged as bad": 5}
    explained = "# flag: 1 = bad, 3 = good\n" + SEA.assign(flag=1 + 2 * (row < 10)).to_csv()
    assert read(explained).values[:, 0] == pytest.approx(HS[:10])


def test_every_flag_of_a_dataset_and_its_meanings():
    row, codes = np.arange(40), {"flag_values": [1, 4], "flag_meanings": "no_error FAIL"}
    record = vc.read_record(
        dataset(
            hs=(HS, {"ancillary_variables": "a b bits field"}),
            a=(1 + 3 * (row == 0), codes),
            b=(1 + 3 * (row == 1), codes),
            bits=(1 + 2 * (row == 2), {"flag_masks": [1, 2], "flag_meanings": "low_battery fail"}),
            field=(
                2 + (row == 3),
                {"flag_masks": [3, 3], "flag_values": [2, 3], "flag_meanings": "good bad"},
            ),
        )
    )
    assert record.values[:, 0] == pytest.approx(HS[4:])


def test_a_standard_name_beats_a_short_one(read):
    swell = dataset(
        hs=(HS / 2, {"standard_name": "sea_surface_swell_wave_significant_height"}),
        total=(HS, {"standard_name": "sea_surface_wave_significant_height"}),
        u10=(HS, {"standard_name": "eastward_wind"}),
    )
    assert_whole(vc.read_record(swell))
    with pytest.raises(vc.ContourError, match="declared as 'eastward_wind'"):
        vc.read_record(swell, columns="hs,u10")
    with pytest.raises(vc.ContourError, match="a component, not a speed"):
        read(SEA.assign(u10=HS - 2), columns="hs,u10")


def test_winds_by_height(read):
    frame = SEA.assign(ws100=2 * TZ, wind_speed_50m=TZ, u200=3.0, v200=4.0)
    assert open_data(frame, Selection()).winds() == {
        50: "wind_speed_50m",
        100: "ws100",
        200: "U200",
    }
    record = read(frame, columns="u10,ws100,U200")
    assert (record.names, record.heights) == (("U50", "U100", "U200"), (50, 100, 200))
    assert record.values[0] == pytest.approx([4, 8, 5])
    with pytest.warns(vc.ContourWarning, match="declared at 100 m"):
        assert read(frame, columns="hs,u10=ws100").names == ("Hs", "U10")
    mast = dataset(wspd=(TZ, {"height": "80 m"}))
    assert vc.read_record(mast, columns="hs,wspd").names == ("Hs", "U80")
    levels = (
        dataset()
        .assign(wind_speed=(("time", "height"), np.outer(TZ, [1, 2])))
        .assign_coords(height=[10, 100])
    )
    assert vc.read_record(levels, columns="u10,u100").values[0] == pytest.approx([4, 8])


def test_directions_and_currents(read):
    bearings = np.linspace(0, 360, 40)
    record = vc.read_record(
        dataset(
            a=(
                np.radians(bearings),
                {"standard_name": "sea_surface_wave_to_direction", "units": "rad"},
            ),
            u10=(0 * HS, {}),
            v10=(-HS, {}),
            uo=(10 * HS, {"units": "cm s-1"}),
            vo=(0 * HS, {"units": "cm s-1"}),
        ),
        columns="dir,wind_dir,current_dir,current",
    )
    assert record.names == ("WaveDir", "WindDir", "CurrentDir", "Current")
    assert (record.senses, record.units) == (("to", "from", "to", None), ("deg",) * 3 + ("cm/s",))
    assert record.values == pytest.approx(np.column_stack([bearings, 0 * HS, 90 + 0 * HS, 10 * HS]))
    with pytest.raises(vc.ContourError, match="may be in radians"):
        read(SEA.assign(mwd=np.radians(bearings)), columns="hs,dir")


@pytest.mark.parametrize(
    "form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4"]
)
@pytest.mark.parametrize("length", [None, 40])
def test_a_cut_netcdf_file(read, tmp_path, form, length):
    with netCDF4.Dataset(tmp_path / "whole.nc", "w", format=form) as file:
        file.createDimension("time", length)
        for name, values in (("time", 3 * np.arange(40)), ("hs", HS), ("tz", TZ)):
            file.createVariable(name, "f8", "time")[:] = values
        file["time"].units = "hours since 2020-03-10"
    whole = (tmp_path / "whole.nc").read_bytes()
    assert_whole(read(whole))
    with pytest.raises(vc.ContourError, match="Download it again"):
        read(whole[:-8])


def test_cut_text(read):
    whole = SEA.to_csv(float_format="%.2f", lineterminator="\n")
    assert_whole(read(whole[:-1]))
    assert_whole(read(whole + "End of data"))
    for lost in (2, 7, 20):
        with pytest.raises(vc.ContourError, match=r"line 41.*cut short"):
            read(whole[:-lost])


def test_blocks_join_as_one_table(read, buoy, monkeypatch):
    lines = buoy[:2000].to_csv(lineterminator="\n").split("\n")
    lines[900:900] = ["# serviced", lines[0], "", '2001-01-01 01:00:00,"1,2', "1,2,3,4,5,6"]
    lines[1500] = lines[1500].replace(",", ",error", 1)
    with pytest.warns(vc.ContourWarning, match="no states in"):
        whole = read("\r\n".join(lines))
        monkeypatch.setattr(text_tables, "_BLOCK", 3000)
        monkeypatch.setattr(text_tables, "_HEAD", 3000)
        parts = read("\r\n".join(lines))
    assert np.array_equal(whole.values, np.delete(buoy.to_numpy()[:2000, :2], 1494, axis=0))
    assert (str(parts), parts.values.tolist()) == (str(whole), whole.values.tolist())
    assert "on line 1501" in str(parts)


def test_total_sea_among_repeated_names(read):
    head = "              WIND    SWELL    TOTAL SEA\nYEAR M D H    W10    HS  TP    HS  TP\n"
    rows = "".join(f"{t:%Y %m %d %H} 7.5 0.3 15 {h} {p}\n" for t, h, p in SEA.itertuples())
    assert_whole(read(head + rows))
    assert read(head + rows, columns="u10,HS_swell").values[0] == pytest.approx([7.5, 0.3])
    rows = "".join(f"{t:%Y %m %d %H} 7.5 {h} {p} 0.2 3 0.3 15\n" for t, h, p in SEA.itertuples())
    assert_whole(read("YEAR M D H W10 HS TP HS TP HS TP\n" + rows))


def test_a_year_with_no_waves_is_passed_over(tmp_path):
    SEA.to_csv(tmp_path / "a.csv")
    (0 * SEA + 99).shift(365, freq="D").to_csv(tmp_path / "b.csv")
    record = vc.read_record([tmp_path / "b.csv", tmp_path / "a.csv"])
    assert_whole(record)
    assert "Passed over: b.csv" in str(record)


def test_a_workbook_with_midnight_as_24_and_far_formatting(read):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "Hs", "Tz"])
    for row, (time, height, period) in enumerate(SEA.itertuples(), 2):
        day = (time - pd.Timedelta("1s")).normalize()
        book.active.append([day, (time - day) / pd.Timedelta("1D"), height, period])
        book.active.cell(row, 2).number_format = "[h]:mm" if row < 20 else "h:mm"
        book.active.cell(row, 16_384).number_format = "0.00"
    book.save(stream := io.BytesIO())
    assert_whole(read(stream.getvalue()))


def test_parquet_matlab_erddap_and_xarray(read):
    assert_whole(read(SEA.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet()))
    days = (TIMES - pd.Timestamp("1970")) / pd.Timedelta("1D") + 719_529
    savemat(
        stream := io.BytesIO(), {"buoy": {"time": days.to_numpy(), "Hs": HS, "Tz": TZ, "depth": 30}}
    )
    assert_whole(read(stream.getvalue()))
    rows = [[f"{t:%Y-%m-%dT%H:%M:%SZ}", h, p] for t, h, p in SEA.itertuples()]
    table = {"columnNames": ["time", "wvht", "apd"], "columnUnits": ["UTC", "ft", "s"]}
    answer = json.dumps({"table": table | {"rows": [*rows, ["2021-01-01T00:00:00Z", None, 5]]}})
    assert_whole(read(answer))
    assert read(answer).units == ("ft", "s")
    for cut in (SEA.to_parquet(), stream.getvalue(), answer):
        with pytest.raises(vc.ContourError, match="again"):
            read(cut[:-200])
    for data in (dataset(), dataset().to_dataarray()):
        assert_whole(vc.read_record(data))
        assert_whole(as_record(data))


def test_spectra_give_the_moments_of_their_closed_form(read):
    f = np.arange(0.03, 0.995, 0.005)
    head = "#YY MM DD hh mm " + " ".join(f"{each:.4f}"[1:] for each in f)
    # Pierson and Moskowitz's spectrum, with Hs = 3 m and Tp = 10 s.
    density = " ".join(f"{s:.6f}" for s in 5 / 16 * 9 * 1e-4 / f**5 * np.exp(-1.25e-4 / f**4))
    rows = [f"{t:%Y %m %d %H %M} {density if t.hour else '999.00 ' * len(f)}" for t in TIMES]
    record = read("\n".join([head, *rows, ""]), columns="hs,tp,te,tm01,tz")
    assert record.values[0] == pytest.approx([3, 10, 8.572, 7.718, 7.104], rel=0.01)
    assert record.dropped == {"Hs missing": 5}
    pairs = " ".join(f"{s} ({each:.3f})" for s, each in zip(density.split(), f, strict=True))
    rows = [f"{t:%Y %m %d %H %M} 0.2 {pairs}" for t in TIMES]
    live = read("\n".join(["#YY MM DD hh mm Sep_Freq < spec_1 (freq_1) ... >", *rows]))
    assert live.values[0] == pytest.approx(record.values[0, [0, 4]])


COUNTS = np.array([[500, 300, 20, 0], [100, 600, 200, 10], [0, 50, 200, 20]])


def matrix(corner, down, across, counts=COUNTS, separator=",", totals=False):
    table = pd.DataFrame(counts, pd.Index(down, name=corner), across)
    if totals:
        table["Sum"] = table.sum(axis=1)
        table.loc["Total"] = table.sum()
    return table.replace(0, np.nan).to_csv(sep=separator)


MIDDLES = [0.5, 1.5, 2.5], [5, 7, 9, 11]
CLASSES = ["<1", "1-2", "2-3"], ["4-6", "6-8", "8-10", ">10"]
CELLS = [(h, t, COUNTS[i, j]) for i, h in enumerate(MIDDLES[0]) for j, t in enumerate(MIDDLES[1])]
SCATTERS = {
    "matrix": matrix("Hs/Tz", *MIDDLES),
    "corner the other way": matrix("Tz\\Hs", *MIDDLES),
    "transposed": matrix("Tz (s) / Hs (m)", *MIDDLES[::-1], COUNTS.T),
    "classes and totals": matrix("Hs \\ Tz", *CLASSES, separator=";", totals=True),
    "titled percentages": "Hs by Tz in %\n" + matrix("", *MIDDLES, COUNTS / 20, "\t", True),
    "aligned": "Hs/Tz    5    7    9   11\n0.5    500  300   20\n"
    "1.5    100  600  200   10\n2.5          50  200   20\n",
    "rows": "Hs,Tz,count\n" + "".join(f"{h},{t},{n}\n" for h, t, n in CELLS),
    "shares": "Hs,Tz,probability\n" + "".join(f"{h},{t},{n / 2000}\n" for h, t, n in CELLS),
    "signs": "Hs,Tz,count\n" + "".join(f"{h},{t},{n / 20}%\n" for h, t, n in CELLS),
    "ranges": "Hs,Tz,n\n"
    + "".join(f"{h - 0.5}-{h + 0.5},{t - 1}-{t + 1},{n}\n" for h, t, n in CELLS),
    "edges": "Hs_min,Hs_max,Tz_min,Tz_max,Occurrences\n"
    + "".join(f"{h - 0.5},{h + 0.5},{t - 1},{t + 1},{n}\n" for h, t, n in CELLS),
}


@pytest.mark.parametrize("form", SCATTERS)
@pytest.mark.filterwarnings("ignore:The dates of data could be day first")
def test_scatter_tables(read, form):
    record = read(SCATTERS[form])
    assert record.names == ("Hs", "Tz")
    found = np.column_stack([record.values, 2000 * record.weights / record.weights.sum()])
    assert np.array(sorted(found.tolist())) == pytest.approx(np.array([c for c in CELLS if c[2]]))
    assert (record.bins == [1, 2]).all()


def test_a_count_under_any_name_and_a_broken_class(read):
    assert (
        read("Hs,Tz,hits\n" + "".join(f"{h},{t},{n}\n" for h, t, n in CELLS)).weights.sum() == 2000
    )
    with pytest.raises(vc.ContourError, match="'oops' for its class"):
        read(matrix("Hs/Tz", [0.5, "oops", 2.5, 3.5], MIDDLES[1], np.ones((4, 4))))


def test_a_column_that_numbers_the_rows_is_no_count(read):
    assert read(SEA.reset_index(drop=True).rename_axis("n")).weights is None


@pytest.mark.parametrize("other", ["Hs", "depth"])
def test_a_first_name_may_start_with_a_percent_sign(tmp_path, other):
    (tmp_path / "c.csv").write_text(f"%wet,{other}\n0,0\n4,0\n4,3\n0,3\n")
    assert vc.load_contour(tmp_path / "c.csv").names == ("%wet", other)
