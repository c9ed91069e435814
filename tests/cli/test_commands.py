import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import published
import pytest

import voronoicontour as vc


def test_the_main_job(cli):
    result = cli("contour", "worldwide-3d", "--years", 25, "-o", "contour.csv", "-o", "contour.png")
    for words in (
        "0.8562 to 14.01 m",
        "Volume",
        "valid for the distribution",
        "Error",
        "Wrote contour.csv, contour.png",
    ):
        assert words in result.stdout
    assert pd.read_csv("contour.csv").max().tolist() == pytest.approx(
        [14.009, 17.660, 34.255], abs=0.01
    )
    assert Path("contour.png").stat().st_size > 20_000


def test_several_return_periods(cli):
    items = cli(
        "contour", "west-shetland-total", "--years", 25, "--years", 1, "--json", "-o", "c.json"
    ).json
    assert [item["probability"] for item in items] == pytest.approx([1 / 73050, 1 / 2922])
    assert items[0]["min"] + items[0]["max"] == pytest.approx(
        [0.70137, 2.71848, 15.50555, 20.99229], abs=1e-3
    )
    assert [vc.load_contour(f"c_{years}y.json").volume for years in (25, 1)] == [
        item["volume"] for item in items
    ]


def test_slice_and_projection(cli):
    common = ("contour", "worldwide-3d", "--years", 25, "--directions", 60, "--json")
    assert cli(*common, "--slice", "U10=20", "-o", "s.svg").json[0]["names"] == ["Hs", "Tz"]
    assert cli(*common, "--project", "U10,Hs").json[0]["max"] == pytest.approx(
        [34.255, 14.009], abs=0.01
    )


def test_methods_are_ranked_by_area(cli):
    text = cli(
        "contour",
        "west-shetland-total",
        "--years",
        25,
        "--calibrate",
        "--method",
        "isorm",
        "--method",
        "iform",
        "--method",
        "voronoi",
    ).stdout
    assert "factor of 2.93" in text
    assert [line.split(",")[0].strip() for line in text.splitlines()[-3:]] == [
        "Voronoi",
        "IFORM",
        "ISORM",
    ]


def test_time_dependence_is_announced(cli):
    item = cli(
        "contour",
        "west-shetland-total",
        "--years",
        10,
        "--state-hours",
        24,
        "--autocorrelation",
        0.95,
        "--once",
        "--json",
        "-o",
        "a.png",
    ).json[0]
    assert item["probability"] == pytest.approx(5.94e-4, rel=0.02)
    assert "Adjusted for time dependence" in item["notes"][0]


def test_a_record_needs_no_other_option(cli, buoy_file):
    result = cli("contour", buoy_file, "--years", 50)
    for words in (
        "Read 8,766 usable rows",
        "3-hour",
        "Dropped",
        "outer 4 %",
        "95 % interval",
        "6.845e-06",
    ):
        assert words in result.stdout
    assert "record is short" in result.stderr


def test_columns_keep_their_order_and_rho_is_estimated(cli, buoy_file):
    one, other = (
        cli("contour", buoy_file, "--years", 5, "--columns", order, "--json").json[0]
        for order in ("hs,tz", "tz,hs")
    )
    assert other["names"] == ["Tz", "Hs"]
    assert other["max"] == pytest.approx(one["max"][::-1])
    adjusted = cli(
        "contour", buoy_file, "--years", 5, "--autocorrelation", "auto", "--once", "--json"
    ).json[0]
    assert adjusted["provenance"]["autocorrelation"] == pytest.approx([0.9, 0.9], abs=0.02)


def test_other_variables_take_the_tail_of_the_states_too(cli, buoy):
    (buoy[["Hs", "U10"]] - [3, 9]).set_axis(["surge", "current"], axis=1).to_csv("signed.csv")
    assert (
        "outer 4 %"
        in cli("contour", "signed.csv", "--columns", "surge,current", "--years", 10).stdout
    )


def test_inspect_fit_and_check(cli, buoy_file, buoy):
    facts = cli("inspect", buoy_file, "--json").json
    assert (facts["rows"], facts["state_hours"], facts["start"]) == (8766, 3, "2001-01-01T00:00:00")
    assert facts["variables"][0] == {
        "name": "Hs",
        "column": "Hs (m)",
        "unit": "m",
        "min": buoy.Hs.min(),
        "mean": pytest.approx(buoy.Hs.mean()),
        "max": buoy.Hs.max(),
    }
    cli("fit", buoy_file, "-o", "model.toml", "-o", "fit.png")
    cli("contour", "model.toml", "--years", 1, "-o", "c.csv", "-o", "c.json")
    found = cli(
        "check", "c.csv", "--model", "model.toml", "--data", buoy_file, "--years", 1, "--json"
    ).json
    assert found["return_periods"]["halfspace"] == pytest.approx(1, rel=0.002)
    assert found["data"]["outside"] == (~vc.load_contour("c.json").contains(buoy)).sum()
    assert {"halfspace", "concave", "upper_bound", "total", "marginal"} <= set(found)
    assert "meets its target" in cli("check", "c.json").stdout
    assert (
        "misses its target"
        in cli("check", "c.json", "--years", 2, "-o", "check.png", status=1).stdout
    )


def test_broken_geometry_fails_the_check(cli):
    Path("bow.csv").write_text("Hs,Tz\n1,4\n5,9\n5,4\n1,8\n")
    assert "crosses itself" in cli("check", "bow.csv", status=1).stdout


def test_conditions_and_response(cli):
    cli(
        "contour",
        "vanem-2012",
        "--years",
        50,
        "--state-hours",
        6,
        "--method",
        "iform",
        "-o",
        "c.json",
    )
    result = cli("conditions", "c.json", "--given", "Tz=8,13,40")
    assert pd.read_csv(io.StringIO(result.stdout)).on_contour.tolist() == [True, True, False]
    assert "off the contour" in result.stderr
    cli("conditions", "c.json", "--count", 7, "-o", "states.csv")
    assert len(pd.read_csv("states.csv")) == 7
    facts = cli("response", "c.json", published.TWO_PEAKS, "--json").json
    assert [
        facts["value"],
        facts["long_term"],
        facts["failure_probability"] / facts["target"],
    ] == pytest.approx([16.57, 17.0, 1.64], rel=0.02)
    assert "is safe" in cli("response", "c.json", published.TWO_PEAKS, "--capacity", 17.1).stdout


def test_a_catalogue_model_is_a_template(cli, shetland):
    assert "worldwide-3d-as-printed" in cli("models").stdout
    Path("mine.toml").write_text(cli("models", "west-shetland-total").stdout)
    assert np.array_equal(vc.load_model("mine.toml").sample(5), shetland.sample(5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("worldwide3d --years 25", "Did you mean 'worldwide-3d'"),
        ("missing.csv --years 25", "No such file"),
        ("vanem-2012", "either --years"),
        ("vanem-2012 --years 1 --probability 0.1", "not both"),
        ("vanem-2012 --probability 0.7", "between 0 and 0.5"),
        ("vanem-2012 --years nan", "above zero"),
        ("three-modes --years 1", "--state-hours"),
        ("vanem-2012 --years 1 --method form", "Did you mean 'iform'"),
        ("vanem-2012 --years 1 --calibrate", "goes with --method iform"),
        ("vanem-2012 --years 1 --confidence 0.9", "for a data file"),
        ("vanem-2012 --years 1 --autocorrelation 1", "between -1 and 1"),
        ("vanem-2012 --years 1 --autocorrelation 0.9 --step-hours 1", "time step"),
        ("vanem-2012 --years 1 -o good.csv -o flat.stl", "needs a contour of 3"),
        ("BUOY --years 50 --tail empirical", "needs at least 1,461,000 rows"),
        ("vanem-2012 three-modes --years 1", "vanem-2012 is a model"),
        ("BUOY --years 50 -o BUOY", "would be overwritten"),
        ("BUOY --years 50 --tail peaks --method iform", "needs a fitted model"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(cli, buoy_file, arguments, message):
    result = cli(
        "contour", *(buoy_file if word == "BUOY" else word for word in arguments.split()), status=2
    )
    assert message in result.stderr
    assert (result.stdout, result.stderr.count("\n"), list(Path().iterdir())) == ("", 1, [])


def test_help_loads_no_numerics():
    script = "import sys, voronoicontour.cli.app; print({'numpy', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_missing_extra_names_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    assert (
        'pip install ".[view]"'
        in cli("contour", "vanem-2012", "--years", 1, "-o", "r.html", status=2).stderr
    )


def test_check_uses_the_named_models_state_duration(cli):
    cli("contour", "vanem-2012", "--years", 25, "-o", "c.json")
    Path("hourly.toml").write_text(
        cli("models", "vanem-2012").stdout.replace("hours = 3", "hours = 1")
    )
    result = cli("check", "c.json", "--model", "hourly.toml", "--years", 25, status=1)
    assert "built for 3-hour states" in result.stderr


def test_feet_are_never_compared_with_metres(cli, buoy):
    (buoy * [3.28, 1, 1]).rename(columns={"Hs": "Hs (ft)"}).to_csv("feet.csv")
    cli("contour", "feet.csv", "--years", 1, "-o", "c.csv")
    assert "'ft'" in cli("check", "c.csv", "--model", "vanem-2012", status=2).stderr
    assert cli("check", "c.csv", "--data", "feet.csv", "--years", 1, "--json").json["passed"]
    assert cli("conditions", "c.csv", "--count", 3).stdout.startswith("Hs (ft),Tz,on_contour")
    with pytest.raises(vc.ContourError, match="'ft'"):
        vc.load_contour("c.csv").contains(vc.Record(buoy.to_numpy(), tuple(buoy.columns)))


def test_view_refuses_what_it_cannot_show(cli, contour_2d, contour_3d, buoy_file):
    vc.save(contour_2d, "flat.json")
    vc.save(contour_3d, "solid.json")
    for arguments, message in (
        (["flat.json", "--gaps", "-o", "a.png"], "Only a 3-D contour"),
        (["solid.json", "--gaps", "-o", "a.svg"], "window and its .png only"),
        (["solid.json", "--slice", "U10=20", "--data", buoy_file, "-o", "a.png"], "off the plane"),
    ):
        assert message in cli("view", *arguments, status=2).stderr


def test_a_short_record_is_set_beside_the_period_asked_for(cli, buoy_file):
    result = cli("contour", buoy_file, "--years", 50, "--state-hours", 1)
    assert "for a return period of 50 years" in result.stderr


def test_data_alone_can_refute_a_contour(cli, buoy_file):
    cli("contour", "nw-australia-swell", "--years", 25, "-o", "c.csv")
    assert (
        "misses its target"
        in cli("check", "c.csv", "--data", buoy_file, "--years", 25, status=1).stdout
    )
