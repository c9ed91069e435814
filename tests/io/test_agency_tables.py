"""Tables as agencies lay them out, and the same as DataFrames. All data are simulated."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xlwt

import voronoicontour as vc
from voronoicontour.errors import collect_warnings
from voronoicontour.io import files
from voronoicontour.naming import partition_of, recognise
from voronoicontour.vocabulary import AGENCIES, FLAG_TABLES

pytestmark = pytest.mark.filterwarnings("ignore:The record has no states in")

ROW = np.arange(100)
TIMES = pd.date_range("2020-03-10", periods=100, freq="3h", name="time")
HS, TZ = (0.5 + 0.04 * ROW).round(2), (4 + 0.08 * ROW).round(2)
SEA = pd.DataFrame({"hs": HS, "tz": TZ}, TIMES)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        content = content.to_csv() if isinstance(content, pd.DataFrame) else content
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return vc.read_record(tmp_path / "data", **options)

    return run


def assert_rows(record, rows=slice(None)):
    assert record.values[:, :2] == pytest.approx(SEA.to_numpy()[rows])
    assert np.array_equal(record.times, TIMES.values[rows])


def lines(form):
    return "".join(form.format(t=t, h=h, p=p) + "\n" for t, h, p in SEA.itertuples())


def test_every_listed_name_is_known_and_has_a_source():
    assert all(table["source"] for table in (*AGENCIES.values(), *FLAG_TABLES.values()))
    for agency in AGENCIES.values():
        for name, variable in (agency.get("names", {}) | agency.get("second", {})).items():
            assert recognise(name)[0] == variable
        for name, part in agency.get("partitions", {}).items():
            assert (partition_of(name), recognise(name, loose=True)) == (tuple(part.split()), None)


LAYOUTS = {
    "SWAN": (
        "%\n% Run:1\n%  Time   Dir   Hsig   Tm02\n%  [ ]   [degr]   [m]   [sec]\n%\n"
        + lines("{t:%Y%m%d.%H%M%S}  280.5  {h}  {p}"),
        ("m", "s"),
    ),
    "SWAN, several blank units": (
        "%  Time  Steepn  Qb  Hsig  RTpeak\n%  [ ]  [ ]  [ ]  [m]  [sec]\n"
        + lines("{t:%Y%m%d.%H%M%S}  0.02  0.0  {h}  {p}"),
        ("m", "s"),
    ),
    "MIKE": (
        "Title\nTime\tP1: Sign. Wave Height, S\tP1: Sign. Wave Height\tP1: Peak Wave Period, S\t"
        "P1: Peak Wave Period\nUnit"
        + "\t100079\t1003\t0" * 2
        + "\t100080\t1400\t0" * 2
        + "\n"
        + lines("{t}\t0.1\t{h}\t15\t{p}"),
        ("ft", "s"),
    ),
    "FMI": (
        "Year,m,d,Time,Time zone,Wave height (m),Modal period (s)\n"
        + lines("{t:%Y,%m,%d,%H:%M},UTC,{h},{p}"),
        ("m", "s"),
    ),
    "Copernicus, long": (
        "variable,platform_id,time,value,value_qc\n"
        + lines("VHM0,B1,{t},{h},1\nTEMP,B1,{t},9,4\nVTPK,B1,{t},{p},0"),
        ("", ""),
    ),
    "Rijkswaterstaat": (
        "MEETPUNT_IDENTIFICATIE;GROOTHEID_ CODE;EENHEID_CODE;WAARNEMINGDATUM;WAARNEMINGTIJD;"
        "NUMERIEKEWAARDE;KWALITEITSOORDEEL_CODE\n"
        + (
            lines("P;Hm0;dm;{t:%d-%m-%Y;%H:%M};{h};00")
            + lines("P;Tm02;s;{t:%d-%m-%Y;%H:%M};{p};00")
        ).replace(".", ",")
        + "P;Hm0;dm;30-03-2020;00:00;1;99\nP;Tm02;s;30-03-2020;00:00;5;00\n",
        ("dm", "s"),
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_need_no_options(read, layout):
    text, units = LAYOUTS[layout]
    record = read(text)
    assert_rows(record)
    assert record.units == units


@pytest.mark.parametrize("stamp", ["%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H"])
def test_packed_times_with_no_header(read, stamp):
    assert_rows(read(lines("{t:" + stamp + "} 63001 40.0 {h} {p}"), columns="hs=4,tp=5"))


def test_a_long_table_with_stations_heights_and_depths(read):
    rows = "VHM0,A,{t},0,{h}\nVHM0,B,{t},0,9\nVTZA,A,{t},0,{p}\nWSPD,A,{t},-80,12\n"
    text = "variable,station,time,depth,value\n" + lines(
        rows + "HCSP,A,{t},3,0.5\nHCSP,A,{t},20,0.2"
    )
    record = read(text, station="A", columns="hs,tz,u80,current@20")
    assert_rows(record)
    assert record.values[0, 2:] == pytest.approx([12, 0.2])


def test_a_long_table_never_mixes_units(read):
    text = "parameter,unit,time,value\n" + lines("Hm0,m,{t},{h}\nHm0,cm,{t},90\nTz,s,{t},{p}")
    with pytest.raises(vc.ContourError, match=r"Hm0 \(m\) or Hm0 \(cm\)"):
        read(text)
    assert_rows(read(text.replace(",m,", ",M,", 1), columns="Hm0 (m),tz"))


def test_directions_winds_and_peak_frequencies(read):
    frame = SEA.assign(THETAP=10.0, THETAM=20.0, wnd100m=8.0, fp=1 / (TZ + 1))
    record = read(frame, columns="dir,u100,tp")
    assert record.values[0] == pytest.approx([20, 8, 5])
    assert "peak frequency" in str(record)
    assert read(frame, columns="hs,tp=fp").values[:, 1] == pytest.approx(TZ + 1)
    assert_rows(read(SEA[["hs"]].assign(**{"Peak frequency (mHz)": 1000 / TZ})))


def test_the_channel_coastal_observatorys_flags(read):
    flag = np.select([ROW == 99, ROW == 5, ROW == 6, ROW % 4 == 0], [1, 2, 3, 5])
    names = {"Flag": flag, "Hs (Hm0)(m)": HS, "Tz (Tm)(s)": TZ, "Tp (s)": TZ, "Dirp (degrees)": ROW}
    frame = pd.DataFrame(names, TIMES)
    for reader in (read, vc.read_record):
        assert_rows(reader(frame), ROW != 99)
        assert_rows(reader(frame, columns="hs,tp"), ~np.isin(ROW, (5, 99)))
        assert_rows(reader(frame, columns="hs,tz,dir"), ~np.isin(ROW, (5, 6, 99)))


@pytest.mark.parametrize("name", ["hs_qc", "hs_status_flag", "hs_SEADATANET_QC", "QV:SEADATANET"])
def test_unchecked_and_good_rows_are_both_kept(read, name):
    frame = SEA.copy()
    frame.insert(1, name, np.select([ROW % 20 == 3, ROW == 50], [1, 4]))
    for source in (frame, frame.to_xarray()):
        assert_rows(vc.read_record(source), ROW != 50)
    assert_rows(read(frame), ROW != 50)


def test_a_seadatanet_flag_is_of_the_column_before_it(read):
    text = "time,hs,QV:SEADATANET,temp,QV:SEADATANET,tz,QV:SEADATANET\n" + lines(
        "{t},{h},1,9,4,{p},2"
    )
    assert_rows(read(text.replace(",0.5,1,", ",0.5,3,")), ROW > 0)


@pytest.mark.parametrize(("usual", "odd", "fate"), [(0, 2, "dropped"), (1, 7, "kept")])
def test_a_guessed_flag_warns_only_if_it_matters(read, usual, odd, fate):
    with pytest.warns(vc.ContourWarning, match=f"what {odd} means.*4 rows are {fate}"):
        read(SEA.assign(flag=np.where(ROW > 95, odd, usual)))
    with collect_warnings() as warned:
        record = read(SEA.assign(flag=np.where(ROW == 20, odd, usual)))
    assert not any("flag" in each for each in warned)
    assert "does not explain its codes" in str(record)


@pytest.mark.parametrize(
    "names",
    [
        ("VHM0_WW", "VHM0_SW1", "VTM02_WW", "VTM02_SW1"),
        ("shww", "shts", "p2ww", "p2ps"),
        ("hs_sea", "hs_swell", "tz_sea", "tz_swell"),
        ("Hs (wind sea)", "Hs (SW1)", "Tz (wind sea)", "Tz (SW1)"),
        ("WindSeaHs", "PrimarySwellHs", "WindSeaTz", "PrimarySwellTz"),
    ],
)
def test_partitions_are_combined_as_offered(read, names):
    frame = pd.DataFrame(dict(zip(names, (0.6 * HS, 0.8 * HS, TZ, 2 * TZ), strict=True)), TIMES)
    # m0 = 1 and m2 = 0.36 + 0.64 / 4, in units of the total's m0 and the wind sea's period.
    expected = np.column_stack([HS, TZ / np.sqrt(0.52)])
    for table in (frame, frame.drop(columns=names[1]).assign(Hm0=HS)):
        with pytest.raises(vc.ContourError, match="not the total") as refusal:
            read(table)
        offer = str(refusal.value).partition('give columns="')[2].partition('". Its')[0]
        assert read(table, columns=offer).values == pytest.approx(expected)
    with pytest.warns(vc.ContourWarning, match="one part of the sea"):
        read(frame, columns=[f"hs={names[1]}", names[3]])


def test_combined_peak_periods_directions_and_gaps(read):
    parts = {"hs_ww": 3.0, "hs_swell": np.where(ROW < 50, 4, 3.0 - ROW / 100), "tp_ww": 6.0}
    frame = pd.DataFrame(parts | {"tp_swell": 14.0, "dir_ww": 0.0, "dir_swell": 90.0}, TIMES)
    record = read(frame, columns="hs_ww+hs_swell,tp_ww+tp_swell,dir_ww+dir_swell")
    assert record.values[0] == pytest.approx([5, 14, np.degrees(np.arctan(16 / 9))])
    assert record.values[-1, 1] == 6
    with pytest.warns(vc.ContourWarning, match="counts as no waves"):
        gappy = read(frame.replace(4, np.nan), columns="hs_ww+hs_swell,tp_ww+tp_swell")
    assert gappy.values[0] == pytest.approx([3, 6])
    for wrong, message in (("hs=hs_ww+tp_ww", "cannot be combined"), ("hs_ww+hs_ww", "twice")):
        with pytest.raises(vc.ContourError, match=message):
            read(frame, columns=[wrong, "tp_ww"])


def test_files_of_different_variables_are_matched_by_time():
    hourly = pd.date_range(TIMES[0], TIMES[-1], freq="h", name="time")
    wind = pd.DataFrame({"wspd": np.arange(len(hourly)) / 30}, hourly)
    record = vc.read_record([wind[:100], SEA[:50], SEA[50:], wind[100:]], columns="hs,tz,u10")
    assert_rows(record)
    assert record.values[:, 2] == pytest.approx(ROW / 10)
    with pytest.raises(vc.ContourError, match="not of one place"):
        vc.read_record([SEA.assign(lat=60, lon=3), wind.assign(lat=50, lon=3)], columns="hs,u10")
    with pytest.raises(vc.ContourError, match="other values"):
        vc.read_record([SEA, wind, wind + 1], columns="hs,u10")


FRAMES = {
    "column": lambda f: f.reset_index(),
    "unnamed index": lambda f: f.rename_axis(None),
    "index of text": lambda f: f.set_axis(f.index.astype(str).rename(None)),
    "periods": lambda f: f.to_period("h"),
    "zone": lambda f: f.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    "nullable": lambda f: f.reset_index().convert_dtypes(),
    "objects": lambda f: f.reset_index().astype(object),
    "categories": lambda f: f.astype("category"),
    "Arrow": lambda f: f.reset_index().convert_dtypes(dtype_backend="pyarrow"),
    "Arrow index with a zone": lambda f: (
        pa.table(f.tz_localize("UTC").tz_convert("Asia/Tokyo").reset_index())
        .to_pandas(types_mapper=pd.ArrowDtype)
        .set_index("time")
    ),
    "date and clock": lambda f: f.assign(
        date=f.index.normalize(), time=f.index - f.index.normalize()
    ).reset_index(drop=True),
    "durations": lambda f: f.assign(tz=pd.to_timedelta(f.tz, unit="s")),
    "units row": lambda f: f.set_axis(
        pd.MultiIndex.from_arrays([["Hs", "tz", "Hs_qc", "ws150"], ["ft", "s", "", ""]]), axis=1
    ),
}


@pytest.mark.parametrize("form", FRAMES)
@pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")
def test_a_dataframe_is_read_as_its_file(read, form):
    frame = pd.DataFrame(
        {
            "Hs (ft)": np.where(ROW == 3, 999, HS),
            "tz": np.where(ROW == 4, np.nan, TZ),
            "Hs_qc": np.where(ROW == 5, 4, 1),
            "ws150": TZ + 2,
        },
        TIMES,
    )
    record = vc.read_record(FRAMES[form](frame), columns="hs,tz,u150")
    assert_rows(record, ~np.isin(ROW, (3, 4, 5)))
    assert (record.units[0], record.heights[2]) == ("ft", 150)
    assert record.dropped == read(frame, columns="hs,tz,u150").dropped


def test_an_xls_workbook(read):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Waves"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, cells in enumerate([("Time", "Hs", "Tz"), *SEA.itertuples()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *[dated] * (column == 0))
    book.save(stream := io.BytesIO())
    assert_rows(read(stream.getvalue()))
    with pytest.raises(vc.ContourError, match="cannot be opened as a workbook"):
        read(stream.getvalue()[:700])


@pytest.mark.parametrize(
    ("start", "remedy"),
    [(b"GRIB\0\0\0\x02", "grib_to_netcdf"), (b"DHI_DFS_ MIKE Zero", "mikeio.read")],
)
def test_formats_that_need_converting(read, start, remedy):
    with pytest.raises(vc.ContourError, match=remedy):
        read(start + bytes(200))


def test_parquet_is_refused_by_its_metadata(read, monkeypatch):
    data = pd.DataFrame({"hs": np.ones(100_000), "tz": 5.0}).to_parquet()
    monkeypatch.setattr(files, "MAX_BYTES", 1_000_000)
    with pytest.raises(vc.ContourError, match="declares 100,000 rows"):
        read(data)


def test_classes_are_not_dates(read):
    rows = [f"{h}.5-{h + 1}.5,{p}.5-{p + 1}.5,{h + p}\n" for h in range(4) for p in range(3, 9)]
    with collect_warnings() as warned:
        record = read("Hs,Tz,count\n" + "".join(rows))
    assert (warned, record.times, record.values[0].tolist()) == ([], None, [1, 4])
