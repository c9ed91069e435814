import io

import numpy as np
import pandas as pd
import pytest

from voronoicontour.io.result_tables import table_bytes


@pytest.fixture
def table():
    frame = pd.DataFrame(
        {
            "Hs": [15.5123456, np.nan, 0.0071234567],
            "=p": [101325.123456, 101325.987654, 101325.5],
            "Tz": [8.12345, 1e-17, 9.0],
            "ok": [True, False, True],
            "file": ["=1+1", "#N/A", "a\x07b"],
        }
    )
    frame.attrs = {"units": {"Hs": "m", "=p": "Pa", "Tz": "s"}, "notes": ["=A1"]}
    return frame


def test_csv_is_rounded_and_keeps_text(table):
    assert table_bytes(table, ".csv").decode().splitlines()[:3] == [
        "Hs,'=p,Tz,ok,file,units",
        "15.51,101325.12,8.12345,True,'=1+1,Hs (m); =p (Pa); Tz (s)",
        ",101325.99,0.0,False,#N/A,Hs (m); =p (Pa); Tz (s)",
    ]


def test_a_frame_of_the_users_own_keeps_every_digit():
    assert table_bytes(pd.DataFrame({"x": [1 / 3]}), ".csv").decode() == f"x\n{1 / 3}\n"


def test_a_workbook_has_units_numbers_and_no_formula(table):
    book = pytest.importorskip("openpyxl").load_workbook(io.BytesIO(table_bytes(table, ".xlsx")))
    assert list(book["Table"].values) == [
        ("Hs (m)", "=p (Pa)", "Tz (s)", "ok", "file"),
        (15.51, 101325.12, 8.12345, True, "=1+1"),
        (None, 101325.99, 0, False, "#N/A"),
        (0.007123, 101325.5, 9, True, "a b"),
    ]
    assert book["Notes"]["A1"].value == "=A1"
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "b"}
