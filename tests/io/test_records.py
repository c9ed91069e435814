import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import voronoicontour as vc

# These records are days long, and the audit says so.
pytestmark = pytest.mark.filterwarnings("ignore:The record covers only")

TIMES = pd.date_range("2020-03-10", periods=40, freq="3h")
HS, TZ = np.linspace(0.5, 4.4, 40).round(2), np.linspace(4, 11.8, 40).round(2)


def table(header, row):
    return (
        header + "\n" + "".join(row(t, h, p) + "\n" for t, h, p in zip(TIMES, HS, TZ, strict=True))
    )


PLAIN = table("time,Hs,Tz", lambda t, h, p: f"{t},{h},{p}")


@pytest.fixture
def read(tmp_path):
    def run(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return vc.read_record(tmp_path / name, **options)

    return run


def assert_whole(record):
    assert record.names == ("Hs", "Tz")
    assert record.values == pytest.approx(np.column_stack([HS, TZ]))
    assert np.array_equal(record.times, TIMES.values)
    assert record.state_hours == 3


FORMS = {
    "plain": PLAIN,
    "semicolons and decimal commas": table(
        "Datum;Hm0 [m];Tm02 [s]",
        lambda t, h, p: f"{t:%d.%m.%Y %H:%M};{h};{p}".replace(
            f"{h};{p}", f"{h};{p}".replace(".", ",")
        ),
    ),
    "quoted decimal commas": table(
        "time,Hs,Tz", lambda t, h, p: f'{t},"{h}","{p}"'.replace(".", ",")
    ),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned": table(
        "Date       Time   Hs (m)  Tz (s)", lambda t, h, p: f"{t:%Y-%m-%d %H:%M} {h:7.2f} {p:7.2f}"
    ),
    "one name over date and clock": table("time Hs Tz", lambda t, h, p: f"{t} {h} {p}"),
    "buoy": table(
        "#YY  MM DD hh mm WVHT APD MWD\n#yr  mo dy hr mn m sec degT",
        lambda t, h, p: f"{t:%Y %m %d %H %M} {h} {p} 999",
    ),
    "two-digit year": table(
        "YY MM DD hh WVHT APD", lambda t, h, p: f"{t:%y %m %d %H} {h:05.2f} {p:05.2f}"
    ),
    "benchmark": table(
        "time (YYYY-MM-DD-HH); significant wave height (m); zero-up-crossing period (s)",
        lambda t, h, p: f"{t:%Y-%m-%d-%H}; {h}; {p}",
    ),
    "preamble": table(
        "(C) AGENCY\nPosition:,53.1,4.2\n\nDate/Time, Hsig (m), Tz (s), Dir (deg, TN)",
        lambda t, h, p: f"{t:%d-%b-%Y %H:%M}, {h}, {p}, 99".upper(),
    ),
    "units row and a text column": table(
        "station,time,wave_height,mean_zero_crossing_period\n,UTC,meters,seconds",
        lambda t, h, p: f"M3,{t:%Y-%m-%dT%H:%M:%SZ},{h},{p}",
    ),
    "look-alikes": table(
        "time,hs_sea,hs_swell,Hmax,tp,hs,tm1,tm2", lambda t, h, p: f"{t},1,2,9,13,{h},3,{p}"
    ),
    "month first": table(
        "Date/Time,Hs,Tz", lambda t, h, p: f"{t.month}/{t.day}/{t.year} {t:%I:%M %p},{h},{p}"
    ),
    "month name first": table("Date;Hs;Tz", lambda t, h, p: f"{t:%b %d, %Y %H:%M};{h};{p}"),
    "zone": table(
        "time,Hs,Tz", lambda t, h, p: f"{t + pd.Timedelta(hours=10):%Y-%m-%dT%H:%M}+10:00,{h},{p}"
    ),
    "epoch": table("timestamp,Hs,Tz", lambda t, h, p: f"{t.timestamp():.0f},{h},{p}"),
    "epoch milliseconds": table(
        "time,Hs,Tz", lambda t, h, p: f"{1000 * t.timestamp():.0f},{h},{p}"
    ),
    "packed": table("date,Hs,Tz", lambda t, h, p: f"{t:%Y%m%d%H},{h},{p}"),
    "date and hour": table("date,hour,Hs,Tz", lambda t, h, p: f"{t:%Y%m%d},{t.hour},{h},{p}"),
    "spreadsheet days": table(
        "Date,Hs,Tz", lambda t, h, p: f"{t.timestamp() / 86400 + 25569},{h},{p}"
    ),
    "no name over the index": table("Hs,Tz", lambda t, h, p: f"{t},{h},{p}"),
    "newest first": "time,Hs,Tz\n" + "\n".join(PLAIN.splitlines()[:0:-1]),
    "header again": PLAIN.replace("2020-03-12 00", "time,Hs,Tz\n\n2020-03-12 00"),
    "trailing commas": PLAIN.replace("\n", ",,\r\n"),
    "utf-16": PLAIN.encode("utf-16"),
    "bom": PLAIN.encode("utf-8-sig"),
    "code page": ("Bøye på 60°N\n" + PLAIN).encode("cp1252"),
    "swell beside total": table(
        "time,Hs (swell),Swell period (Tz),Hs_total,Tz (Tm)(s)", lambda t, h, p: f"{t},1,14,{h},{p}"
    ),
    "packed hour": table("Year,Month,Day,Hour,Hs,Tz", lambda t, h, p: f"{t:%Y,%m,%d,%H%M},{h},{p}"),
    "packed clock": table("Date,Time,Hs,Tz", lambda t, h, p: f"{t:%Y-%m-%d,%H%M%S},{h},{p}"),
    "date in words": table("Date Time Hs Tz", lambda t, h, p: f"{t:%d %b %Y %H:%M} {h} {p}"),
    "wave model": table("Time Hsig Tm02", lambda t, h, p: f"{t:%Y%m%d.%H%M%S} {h} {p}"),
    "modified Julian": table(
        "time,Hs,Tz", lambda t, h, p: f"{t.timestamp() / 86400 + 40587},{h},{p}"
    ),
    "footer": PLAIN + "Max,4.4,11.8\n",
    "gzip": gzip.compress(PLAIN.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(read, form):
    assert_whole(read(FORMS[form]))


def test_units_are_kept(read):
    assert (
        read(FORMS["buoy"]).units == read(FORMS["units row and a text column"]).units == ("m", "s")
    )
    centimetres = read(
        table("time,Hs (cm),Tz (s)", lambda t, h, p: f"{t},{99 if h == 1 else 100 * h},{p}")
    )
    assert (len(centimetres), centimetres.units[0]) == (40, "cm")
    with pytest.raises(vc.ContourError, match="too large for Hs"):
        read(table("time,Hs,Tz", lambda t, h, p: f"{t},{100 * h},{p}"))


@pytest.mark.parametrize(
    "mark",
    [
        "99.00",
        "999",
        "-99.9",
        "9999",
        "MM",
        "",
        "NaN",
        "-9999.0",
        "#N/A",
        "9.99",
        "9.96921e36",
        "32.767",
        "1e-35",
    ],
)
def test_missing_marks_never_become_waves(read, mark):
    record = read(table("time,Hs,Tz", lambda t, h, p: f"{t},{mark if t.hour == 0 else h},{p}"))
    assert record.dropped == {"Hs missing": 5}
    assert record.values[:, 0] == pytest.approx(HS[TIMES.hour != 0])


def test_a_direction_of_99_is_no_missing_mark(read):
    record = read(
        table("time,Hs,dir", lambda t, h, p: f"{t},{h},{[10, 99, 350, 999][t.hour % 4]}"),
        columns="Hs,dir",
    )
    assert set(record.values[:, 1]) == {10, 99, 350}


def test_flags_ragged_rows_and_impossible_values_are_counted(read):
    lines = table(
        "time,Hs,Hs_QC,Tz", lambda t, h, p: f"{t},{h},{4 if t.hour == 6 else 1},{p}"
    ).splitlines()
    lines[1] = lines[1].replace(",0.5,", ",-0.5,")
    lines[2] += ",7,8"
    lines[4] = "never,1,1,5"
    record = read("\n".join(lines))
    assert record.dropped == {
        "Hs flagged as bad": 5,
        "Hs impossible": 1,
        "wrong number of cells": 1,
        "time unreadable": 1,
    }
    assert len(record) == 32


def test_a_blank_in_aligned_text_does_not_shift_the_columns(read):
    record = read(
        table(
            "YY MM DD hh    Hs    Tz   Tp",
            lambda t, h, p: f"{t:%y %m %d %H} {'' if t.hour == 3 else h:>5} {p:5.2f} 13.0",
        )
    )
    assert record.values == pytest.approx(np.column_stack([HS, TZ])[TIMES.hour != 3])


def test_gaps_do_not_count_as_calm_sea(read):
    lines = PLAIN.splitlines()
    record = read("\n".join(lines[:10] + lines[30:]))
    assert record.state_hours == 3
    assert record.years == pytest.approx(20 * 3 / 8766)


def test_dates_that_stay_ambiguous_or_change_are_reported(read):
    with pytest.warns(vc.ContourWarning, match="could be day first or month first"):
        record = read(
            "\n".join(
                table("time,Hs,Tz", lambda t, h, p: f"{t:%d/%m/%Y %H:%M},{h},{p}").splitlines()[:20]
            )
        )
    assert np.array_equal(record.times, TIMES.values[:19])
    with pytest.warns(vc.ContourWarning, match="change between day first and month first"):
        assert_whole(
            read(
                table(
                    "time,Hs,Tz",
                    lambda t, h, p: (
                        t.strftime("%m/%d/%Y" if t.day < 14 else "%d/%m/%Y") + f" {t:%H:%M},{h},{p}"
                    ),
                )
            )
        )


def test_several_files_zip_and_workbook(tmp_path):
    header, *rows = PLAIN.splitlines()
    for name, part in (("b.csv", rows[18:]), ("a.csv", rows[:20])):
        (tmp_path / name).write_text("\n".join([header, *part]))
    joined = vc.read_record([tmp_path / "b.csv", tmp_path / "a.csv"])
    assert_whole(joined)
    assert joined.dropped == {"already in another file": 2}

    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("README.txt", "Measured waves.")
        for name in ("a.csv", "b.csv"):
            archive.write(tmp_path / name, name)
    assert_whole(vc.read_record(tmp_path / "all.zip"))

    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["depth", "latitude"], "Value": [30, 60]}).to_excel(
            book, sheet_name="Info"
        )
        pd.DataFrame({"Time": TIMES, "Hs": HS, "Tz": TZ}).to_excel(
            book, sheet_name="Data", startrow=2, index=False
        )
    assert_whole(vc.read_record(tmp_path / "book.xlsx"))

    (tmp_path / "elsewhere.csv").write_text(table("time,Hs,Tz", lambda t, h, p: f"{t},{h + 1},{p}"))
    with pytest.raises(vc.ContourError, match="not one record"):
        vc.read_record([tmp_path / "a.csv", tmp_path / "elsewhere.csv"])


def test_a_netcdf_grid(tmp_path):
    def field(series, **attributes):
        values = series[:, None, None] + np.array([[0, 1], [2, np.nan]])
        return ("time", "lat", "lon"), values, attributes

    xr.Dataset(
        {
            "var1": field(HS, standard_name="sea_surface_wave_significant_height", units="m"),
            "mp2": field(TZ, units="seconds"),
            "u10": field(np.full(40, -3.0), units="m s**-1"),
            "v10": field(np.full(40, 4.0), units="m s**-1"),
        },
        {"time": TIMES, "lat": [40, 39.5], "lon": [350, 350.5]},
    ).to_netcdf(tmp_path / "grid.nc")
    assert_whole(vc.read_record(tmp_path / "grid.nc", at=(39.9, -10.1)))
    windy = vc.read_record(tmp_path / "grid.nc", at=(40, -10), columns="hs,u10")
    assert (windy.values[0, 1], windy.units) == (5, ("m", "m/s"))
    for at, message in (
        (None, r"at=\(LAT, LON\)"),
        ((39.5, -9.5), "it is land"),
        ((-10, 40), "is outside"),
    ):
        with pytest.raises(vc.ContourError, match=message):
            vc.read_record(tmp_path / "grid.nc", at=at)


def test_netcdf_levels_and_flags(tmp_path):
    def at_level(series, level):
        values = np.full((40, 2), np.nan)
        values[:, level] = series
        return ("TIME", "DEPTH"), values

    flags = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    variables = {
        "VAVH": at_level(HS, 1),
        "VTZA": at_level(TZ, 1),
        "WSPD": at_level(TZ, 0),
        "WSPD_QC": (*at_level([4] + [1] * 39, 0), flags),
    }
    xr.Dataset(variables, {"TIME": TIMES}).to_netcdf(tmp_path / "platform.nc")
    assert_whole(vc.read_record(tmp_path / "platform.nc"))
    assert vc.read_record(tmp_path / "platform.nc", columns="hs,u10").dropped == {
        "U10 flagged as bad": 1
    }


def test_choosing_columns(read):
    assert read(PLAIN, columns=["tz", "HS"]).names == ("Tz", "Hs")
    assert_whole(read(PLAIN.replace("Hs,Tz", "alpha,beta"), columns="hs=alpha,tz=3"))
    empty = read(table("time,WVHT,APD,DPD", lambda t, h, p: f"{t},{h},MM,{p}"))
    assert (empty.names, empty.columns) == (("Hs", "Tp"), ("WVHT", "DPD"))


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (PLAIN.replace("Hs,Tz", "WSPD,GST"), None, "wave height. Its columns are: time, WSPD, GST"),
        (table("time,Hs,Hm0,Tz", lambda t, h, p: f"{t},{h},{h},{p}"), None, "unclear .* Hs or Hm0"),
        (PLAIN, "Hs,Tzz", "Did you mean 'Tz'"),
        (PLAIN, "Hs,hs", "named twice"),
        (PLAIN, "Hs,time", "are not numbers"),
        (PLAIN.replace(".", ","), None, "3 names, but its rows have 5"),
        (PLAIN.replace("2020-03-12 00", "time,Tz,Hs\n2020-03-12 00"), None, "change on line 18"),
        ("", None, "no rows of numbers"),
        (bytes(range(256)), None, "neither text"),
        (gzip.compress(PLAIN.encode())[:-30], None, "cannot be unpacked"),
        (b"\x89HDF\r\n\x1a\n broken", None, "cannot be read as NetCDF"),
    ],
    ids=range(11),
)
def test_refusals(read, content, columns, message):
    with pytest.raises(vc.ContourError, match=message):
        read(content, columns=columns)


@pytest.mark.parametrize(
    ("name", "period", "rows", "mean", "largest", "hours"),
    [
        ("ecb_A.txt", "zero-up-crossing period (s)", 82_805, 0.9444, 7.0994, 1),
        ("ecb_Ar.txt", "zero-up-crossing period (s)", 92_515, 0.9383, 11.7976, 1),
        ("ndbc_46035h2016.txt", "APD", 8747, 2.6054, 11.12, 1),
        ("ndbc_46035h1995.txt", "APD", 6940, 2.1138, 9.10, 1),
        ("ndbc_46035h2008.txt.gz", "APD", 8551, 2.3988, 11.62, 1),
        ("ndbc_46097_realtime.txt", "DPD", 1082, 2.1852, 5.7, 1),
        ("nora3_wind_wave_2000.csv", "tm2", 8784, 1.1576, 4.67, 1),
        ("qld_mooloolaba_2017.csv", "Tz", 17_491, 1.1754, 3.52, 0.5),
        ("mhl_sydney_2014_2016.csv", "Tz (s)", 15_847, 1.6537, 8.057, 1),
        ("era5_portugal_1989.nc", "pp1d", 2920, 2.2276, 7.3827, 3),
        ("cmems_AR_TS_MO_Draugen_202307.nc", "VTZA", 2952, 1.1545, 3.62, 1 / 6),
    ],
)
@pytest.mark.filterwarnings("ignore:The record breaks off")
@pytest.mark.filterwarnings("ignore:The record has (next to )?no states in")
@pytest.mark.filterwarnings("ignore:Tz has 2 spike")
def test_real_records(shared_data, name, period, rows, mean, largest, hours):
    record = vc.read_record(shared_data / name, at=(39, -10) if "era5" in name else None)
    assert (len(record), record.columns[1], record.state_hours) == (
        rows,
        period,
        pytest.approx(hours),
    )
    assert [record.values[:, 0].mean(), record.values[:, 0].max()] == pytest.approx(
        [mean, largest], abs=5e-5
    )


def test_the_wrong_download(shared_data):
    with pytest.raises(vc.ContourError, match="WDIR, WSPD, GDR"):
        vc.read_record(shared_data / "ndbc_46002c2016.txt")


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Flag", 0, 2),
        ("Hs_flag", "G", "B"),
        ("QC", True, False),
        ("Hs_qartod", 1, 4),
        ("quality", "good", "suspect"),
    ],
)
@pytest.mark.filterwarnings("ignore:The flag .* does not say")
def test_flag_schemes(read, name, good, bad):
    record = read(
        table(f"time,Hs,Tz,{name}", lambda t, h, p: f"{t},{h},{p},{bad if t.hour == 6 else good}")
    )
    assert record.dropped == {"Hs flagged as bad": 5}


def test_two_digit_years_first(read):
    with pytest.warns(vc.ContourWarning, match="year first"):
        assert_whole(read(table("time,Hs,Tz", lambda t, h, p: f"{t:%y/%m/%d %H:%M},{h},{p}")))


def test_aligned_units_go_to_the_names_above_them(read):
    header = "Time           Hs    Tz   Dir\n              (ft)   (s)"
    assert read(table(header, lambda t, h, p: f"{t:%Y%m%d%H} {h:6} {p:5}   270")).units == (
        "ft",
        "s",
    )


def test_a_file_with_no_units_does_not_join_one_in_feet(tmp_path):
    (tmp_path / "a.csv").write_text(PLAIN)
    (tmp_path / "b.csv").write_text(PLAIN.replace("Hs", "Hs (ft)").replace("2020", "2021"))
    with pytest.raises(vc.ContourError, match="same units"):
        vc.read_record([tmp_path / "a.csv", tmp_path / "b.csv"])


def test_waves_and_wind_in_separate_files_of_a_zip(tmp_path):
    waves = {"waveHs": ("waveTime", HS, {"valid_max": 4.35}), "sst": ("sstTime", np.ones(90))}
    times = {"waveTime": TIMES, "sstTime": pd.date_range("2020", periods=90)}
    xr.Dataset(waves, times).to_netcdf(tmp_path / "waves.nc")
    xr.Dataset({"si10": ("time", TZ)}, {"time": TIMES}).to_netcdf(tmp_path / "wind.nc")
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for name in ("waves.nc", "wind.nc"):
            archive.write(tmp_path / name, name)
    record = vc.read_record(tmp_path / "both.zip", columns="hs,u10")
    assert record.values == pytest.approx(np.column_stack([HS, TZ])[:-1])


def test_a_record_prints_what_was_read_and_dropped(tmp_path):
    path = tmp_path / "site.csv"
    rows = [f"2020-01-01 {hour:02}:00,{1 + hour / 10},{5 + hour / 7:.2f}" for hour in range(20)]
    path.write_text("\n".join(["time,Hs,Tz", *rows, "2020-01-01 20:00,99.00,7"]))
    text = str(vc.read_record(path))
    assert text.startswith("Record of 20 states of Hs, Tz, 1 h each")
    assert "Dropped 1 (" in text


def test_a_flag_for_the_whole_row(read):
    record = read(
        table("time,Q_FLAG,VCAR,VTPK", lambda t, h, p: f"{t},{4 if h > 4 else 1},{h},{p}")
    )
    assert (record.values[:, 0].max(), record.dropped) == (4, {"Hs flagged as bad": 4})


@pytest.mark.parametrize(("header", "value"), [("tp", 0.0004), ("tp (m)", 2.5), ("TZ", 1)])
@pytest.mark.filterwarnings("ignore:The record has no states in")
def test_rain_and_time_zones_are_no_periods(read, buoy, header, value):
    frame = buoy[["Hs"]][:100].assign(**{header: value})
    with pytest.raises(vc.ContourError, match="recognised as the wave period"):
        read(frame.to_csv())
    both = frame.assign(pp1d=buoy.Tz).to_csv()
    assert read(both).columns == read(both, columns="hs,tp").columns == ("Hs", "pp1d")


@pytest.mark.parametrize("sparse", [2000, 7500])
def test_a_change_of_step_keeps_the_records_length(read, buoy, sparse):
    record = read(pd.concat([buoy[:sparse:2], buoy[sparse:]]).to_csv())
    assert record.years == pytest.approx(3, rel=0.01)
    # The storms and the time are the same, so their return values are too.
    levels = [
        vc.percentiles(each, [[1, 0]], each.state_hours / 8766 / 0.3, estimator="peaks")
        for each in (record, read(buoy.to_csv()))
    ]
    assert levels[0] == pytest.approx(levels[1], rel=0.06)


def test_scattered_gaps_add_no_length(read, buoy):
    kept = buoy[np.random.default_rng(0).random(len(buoy)) < 0.5]
    assert read(kept.to_csv()).years == pytest.approx(len(kept) * 3 / 8766)


def test_a_column_name_may_hold_a_comma(read):
    text = table('time,Hs,"Dir (deg, TN)"', lambda t, h, p: f"{t},{h},{p}")
    assert read(text, columns="hs,Dir (deg, TN)").names == ("Hs", "WaveDir")
