"""Whatever the input, a reader gives a result or a ContourError.

FUZZ_EXAMPLES=3000 fuzzes for longer.
"""

import io
import json
import math
import os
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import voronoicontour as vc
from voronoicontour.models.formula import parse_formula

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
many = settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", "150")))

SAVED = Path(__file__).parents[1] / "saved"
TOKENS = [
    *"\n\n\t ,;|\"'#.-+:/()[]{}=e09",
    "MM",
    "99.0",
    "1e999",
    "nan",
    "Hs",
    "Tz",
    "time",
    "\0",
    "é",
    "²",
    "٣",
    "9" * 30,
    "true",
    "2020-13-45",
]
TABLES = [
    b"time,Hs (m),Tz,Hs_qc\n"
    + b"".join(b"2020-01-%02d 03:00,1.%d,5.%d,1\n" % (d, d, d) for d in range(1, 9)),
    b"#YY MM DD hh WVHT APD\n#yr mo dy hr m sec\n"
    + b"".join(b"2020 01 01 %02d 1.%d 5.%d\n" % (d, d, d) for d in range(8)),
    b"Date;Time;Hs;Tp\n" + b"".join(b"1%d/01/20;03:00;1,%d;5,%d\n" % (d, d, d) for d in range(8)),
    b"timestamp,Hs,Tz\n" + b"".join(b"16000%d0000,1.%d,5.%d\n" % (d, d, d) for d in range(8)),
    b"Hs/Tz,4-5,5-6,6-7,Sum\n0.5,9,4,,13\n1.5,2,8,1,11\n2.5,,1,3,4\nSum,11,13,4,28\n",
    b"Hs,Tz,count\n" + b"".join(b"%d.5,%d.5,%d\n" % (d % 3, 4 + d // 3, d * d) for d in range(9)),
    b"station,lat,lon,time,Hs,Tz\n"
    + b"".join(b"A,60,2,2020-01-0%d,1.%d,5.%d\n" % (d, d, d) for d in range(1, 9)),
    b'{"table":{"columnNames":["time","hs","tz"],"rows":[["2020-01-01",1,5],["2020-01-02",2,6]]}}',
]
SHAPES = [
    ("csv", b"Hs,Tz\n0,0\n4,0\n4,3\n2,1\n0,3\n"),
    ("csv", b"a,b,c\n0,0,0\n1,0,0\n0,1,0\n0,0,1\n"),
    ("obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n"),
    (
        "stl",
        b"solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\n"
        b"vertex 0 1 0\nendloop\nendfacet\nendsolid\n",
    ),
    (
        "ply",
        b"ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\n"
        b"property float y\nproperty float z\nelement face 2\n"
        b"property list uchar int vertex_indices\nend_header\n"
        b"0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1 2\n3 0 1 3\n",
    ),
]


@st.composite
def damaged(draw, content):
    for _ in range(draw(st.integers(1, 6))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.sampled_from(TOKENS).map(str.encode) | st.binary(max_size=2))
        content = (
            content[:start] + patch + content[start + draw(st.sampled_from([0, 0, 1, 2, 5, 40])) :]
        )
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@many
@given(
    st.text(max_size=30)
    | st.lists(
        st.sampled_from([*TOKENS, "**", "*", "exp(", "max(", "lambda", "if", "1j", "_"]),
        max_size=12,
    ).map("".join)
)
def test_formulas(text):
    with suppress(vc.ContourError):
        assert np.shape(parse_formula(text, ["Hs"])({"Hs": np.ones(2)})) in ((), (2,))


@many
@given(
    st.recursive(
        st.sampled_from([("Hs", 1.5), ("2", 2.0), ("pi", math.pi)]),
        lambda inner: st.one_of(
            st.tuples(inner, inner).map(lambda p: (f"({p[0][0]} - {p[1][0]})", p[0][1] - p[1][1])),
            st.tuples(inner, inner).map(lambda p: (f"{p[0][0]} * {p[1][0]}", p[0][1] * p[1][1])),
            inner.map(lambda p: (f"-cos({p[0]})**2", -(math.cos(p[1]) ** 2))),
        ),
        max_leaves=8,
    )
)
def test_formulas_compute_what_they_say(case):
    assert parse_formula(case[0], ["Hs"])({"Hs": 1.5}) == pytest.approx(case[1], abs=1e-9)


@many
@given(st.sampled_from(TABLES).flatmap(damaged) | st.binary(max_size=60))
def test_data_files(folder, content):
    (folder / "data.txt").write_bytes(content)
    read_or_refused(folder / "data.txt")


@pytest.fixture(scope="module")
def binaries(folder):
    times = pd.date_range("2020", periods=8, freq="h", name="time")
    sea = pd.DataFrame({"hs": np.linspace(1, 2, 8), "tz": np.linspace(5, 6, 8)}, times)
    data = sea.to_xarray().expand_dims(lat=[60.0], lon=[2.0])
    data["hs_qc"] = (data.hs * 0 + 1).assign_attrs(flag_masks=[1, 2], flag_meanings="good bad")
    data.to_netcdf(folder / "seed.nc", format="NETCDF3_64BIT")
    sea.to_excel(folder / "seed.xlsx")
    return (folder / "seed.nc").read_bytes(), (folder / "seed.xlsx").read_bytes()


def read_or_refused(path):
    with suppress(vc.ContourError):
        record = vc.read_record(path)
        assert 0 <= record.values.min() <= record.values.max() < 1e5


@many
@given(st.data())
def test_netcdf_files(folder, binaries, data):
    # Bytes are changed in place: a shift would only ever break the header.
    content = bytearray(binaries[0])
    for _ in range(data.draw(st.integers(1, 4))):
        content[data.draw(st.integers(0, len(content) - 1))] = data.draw(st.integers(0, 255))
    (folder / "data.nc").write_bytes(content)
    read_or_refused(folder / "data.nc")


@many
@given(st.data())
def test_workbooks(folder, binaries, data):
    # A part is damaged inside the archive, whose checksums would otherwise catch everything.
    target = data.draw(st.sampled_from(["sheet1.xml", "sheet1.xml", "styles.xml", "workbook.xml"]))
    with (
        zipfile.ZipFile(io.BytesIO(binaries[1])) as seed,
        zipfile.ZipFile(folder / "data.xlsx", "w") as book,
    ):
        for name in seed.namelist():
            part = seed.read(name)
            book.writestr(name, data.draw(damaged(part)) if name.endswith(target) else part)
    read_or_refused(folder / "data.xlsx")


@many
@given(
    st.sampled_from([path.read_bytes() for path in sorted(SAVED.glob("*.toml"))]).flatmap(damaged)
)
def test_model_files(folder, content):
    (folder / "model.toml").write_bytes(content)
    with suppress(vc.ContourError):
        assert np.isfinite(vc.load_model(folder / "model.toml").sample(5)).all()


def opened_and_used(path):
    with suppress(vc.ContourError):
        contour = vc.load_contour(path)
        assert contour.names[0] in str(contour)
        assert vc.assess(contour).verdict


@many
@given(
    st.sampled_from(SHAPES).flatmap(lambda shape: st.tuples(st.just(shape[0]), damaged(shape[1])))
)
def test_contour_files(folder, case):
    (folder / f"contour.{case[0]}").write_bytes(case[1])
    opened_and_used(folder / f"contour.{case[0]}")


VALUES = st.sampled_from(
    [None, True, -1, 0, 7, 0.5, 1e300, math.nan, "text", [], [1], [[1, 2]], {}, {"a": 1}]
)


# The files with margins have one layout and are slow to assess, so together they count as one.
MARGINS = sorted(SAVED.glob("*_margins_*.json"))
LAYOUTS = [[path] for path in sorted(SAVED.glob("*.json")) if path not in MARGINS] + [MARGINS]


@many
@given(st.sampled_from(LAYOUTS).flatmap(st.sampled_from), st.data())
def test_contour_json(folder, path, data):
    document = parent = json.loads(path.read_text())
    while True:
        key = data.draw(
            st.sampled_from(sorted(parent) if isinstance(parent, dict) else range(len(parent)))
        )
        if not (isinstance(parent[key], dict | list) and parent[key] and data.draw(st.booleans())):
            break
        parent = parent[key]
    parent[key] = data.draw(VALUES)
    (folder / "contour.json").write_text(json.dumps(document))
    opened_and_used(folder / "contour.json")
