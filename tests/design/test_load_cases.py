"""Load tables: several contours, bearings, load cases and other periods."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from typer.testing import CliRunner

import voronoicontour as vc
from voronoicontour.cli.app import app
from voronoicontour.cli.options import parse_named_values
from voronoicontour.contours.base import with_metadata
from voronoicontour.design.wave_periods import dnv_gamma, ratio_to_tp
from voronoicontour.records.directions import DirectionPair
from voronoicontour.records.subsets import Subset


def shape(names, points):
    return vc.convex_contour(pd.DataFrame(np.array(points, float), columns=names.split()))


def paired(contour, *pairs):
    angles = [DirectionPair(size, way, tuple(xy.split()), "from") for size, way, xy in pairs]
    return with_metadata(contour, angles=tuple(angles))


def ball(names, means, sds, years=50):
    """Return an ellipsoid's contour, and its half-axes."""
    covariance = np.diag(sds) ** 2
    model = vc.GaussianMixture([1], [means], [covariance], names=names.split(), state_hours=3)
    p = vc.exceedance_probability(years, 3)
    return vc.voronoi_contour(model, p), vc.percentiles(model, np.eye(len(sds)), p) - means


@pytest.fixture(scope="module")
def turbine():
    return [ball("Hs Tp Uhub", [5, 12, 18], [1, 1.5, 3.5], years) for years in (50, 1)]


def test_the_default_table_is_severe_and_has_each_largest_value(contour_2d, contour_3d):
    for contour in (contour_2d, contour_3d):
        table, count = vc.design_conditions(contour), len(contour.names)
        assert table.condition[:count].tolist() == [f"largest {name}" for name in contour.names]
        assert table.iloc[:count, :count].to_numpy().diagonal() == pytest.approx(contour.bounds[1])
        assert table.on_contour.all()
        assert table.Hs[count:].min() >= 0.499 * contour.bounds[1, 0]


def test_least_and_largest():
    contour = shape("Hs Tz", [[0, 4], [2, 4], [6, 8], [1, 12], [0, 12]])
    table = vc.design_conditions(contour, {"Hs": [4, 7]}, least="Tz", largest="Tz")
    assert table.Tz.tolist() == pytest.approx([6, np.nan, 9.6, np.nan], nan_ok=True)
    assert table.condition[0] == "least Tz at given Hs"


def test_steep_states_are_flagged():
    contour = shape("Hs Tz", [[0, 3], [6, 3], [6, 12], [0, 12]])
    # At 6 s the limit is a steepness of 1/10, which is 5.6 m; at 7 s it is 7.2 m.
    table = vc.design_conditions(contour, {"Tz": [6, 7, 20]}, details=True)
    assert table.too_steep.tolist() == [True, False, False]
    assert list(vc.design_conditions(contour, {"Tz": [6]})) == ["Hs", "Tz", "on_contour"]


def test_sizes_and_bearings():
    square = shape("Hx Hy", [[2, -3], [2, 1], [-1, 1], [-1, -3]])
    square = paired(square, ("Hs", "WaveDir", "Hx Hy"))
    table = vc.design_conditions(square, {"WaveDir": [0, 45, 90, 270]})
    assert table.Hs.tolist() == pytest.approx([2, 2**0.5, 1, 3])
    default = vc.design_conditions(square).set_index("condition")
    assert len(default) == 13
    assert default.Hs["largest Hs"] == pytest.approx(13**0.5)
    assert default.Hs["largest Hs in 345 to 15 deg"] == pytest.approx(2 / np.cos(np.pi / 12))
    assert vc.design_conditions(square, {"Hy": [0]}).Hx[0] == pytest.approx(2)
    aside = paired(shape("Hx Hy", [[1, -1], [2, 0], [1, 1]]), ("Hs", "WaveDir", "Hx Hy"))
    assert vc.design_conditions(aside, {"WaveDir": [0, 180]}).on_contour.tolist() == [True, False]


def test_waves_and_wind_as_components():
    contour, (height, _, wind, _) = ball("Hx Hy Ux Uy", [0, 0, 0, 0], [2, 2, 6, 6])
    contour = paired(contour, ("Hs", "WaveDir", "Hx Hy"), ("U10", "WindDir", "Ux Uy"))
    expected = height * np.sqrt(1 - (15 / wind) ** 2)
    table = vc.design_conditions(contour, {"WaveDir": [350], "U10": [15], "WindDir": [20]})
    assert table.iloc[0, :5].tolist() == pytest.approx([expected, 350, 15, 20, 30], rel=0.005)
    assert vc.design_conditions(contour, {"U10": [15]}).Hs[0] == pytest.approx(expected, rel=0.005)


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
def test_misalignment_against_a_gaussians_closed_form():
    # The contour is the ellipsoid H² - 2 ρ H U cos(m) + U² = (1 - ρ²) β².
    rho, names = 0.7, ["Hx", "Hy", "Ux", "Uy"]
    covariance = np.kron([[1, rho], [rho, 1]], np.eye(2))
    model = vc.GaussianMixture([1], [np.zeros(4)], [covariance], names=names, state_hours=3)
    contour = vc.voronoi_contour(model, p := vc.exceedance_probability(50, 3))
    contour = paired(contour, ("Hs", "WaveDir", "Hx Hy"), ("U10", "WindDir", "Ux Uy"))
    along = rho * 2 * np.cos(np.radians([0, 60]))
    expected = along + np.sqrt(along**2 - 2**2 + (1 - rho**2) * stats.norm.isf(p) ** 2)
    table = vc.design_conditions(contour, {"U10": [2], "Misalignment": [0, 60]}, load_cases=True)
    assert table.Hs[:2].tolist() == pytest.approx(expected, rel=0.005)
    assert table.Misalignment.tolist() == [0, 60] * 4
    assert ((table.WindDir - table.WaveDir + 1) % 360)[:6].tolist() == pytest.approx([1, 61] * 3)
    fixed = vc.design_conditions(contour, {"U10": [2], "WindDir": [20], "Misalignment": [60]})
    assert fixed.loc[0, ["Hs", "WaveDir"]].tolist() == pytest.approx([expected[1], 320], rel=0.005)
    with pytest.raises(vc.ContourError, match="directions of both"):
        vc.design_conditions(contour.project("Hx", "Hy"), {"Misalignment": [0]})


def test_load_cases_on_an_ellipsoid(turbine):
    (fifty, (a, b, c)), (one, small) = turbine
    table = vc.design_conditions([one, fifty], {"Uhub": [10, 18, 26]}, load_cases=True)
    table, both = table[:-1], table.iloc[-1]
    assert both.condition == "DLC 6.1, both return values" and not both.on_contour
    assert both[["Hs", "Uhub", "Tp_max"]].tolist() == [table.Hs[3], table.Uhub[4], table.Tp_max[3]]
    assert table.condition.str[:7].tolist() == ["DLC 1.6"] * 3 + ["DLC 6.1"] * 2 + ["DLC 6.3"] * 2
    assert table.years.tolist() == [50] * 5 + [1] * 2
    left = 1 - ((table.Uhub[:3] - 18) / c) ** 2
    heights = 5 + a * np.sqrt(left)
    assert table.Hs[:3].tolist() == pytest.approx(heights.tolist(), rel=0.003)
    half = b * np.sqrt(left - ((0.9 * heights - 5) / a) ** 2)
    assert table.Tp_max[:3].tolist() == pytest.approx((12 + half).tolist(), rel=0.005)
    assert table.Tp_min[:3].tolist() == pytest.approx((12 - half).tolist(), rel=0.01)
    assert [table.Hs[3], table.Uhub[4], table.Hs[5]] == pytest.approx([5 + a, 18 + c, 5 + small[0]])


def test_load_cases_say_what_they_lack(turbine, contour_2d):
    with pytest.warns(vc.ContourWarning) as caught:
        table = vc.design_conditions(turbine[0][0].project("Hs", "Uhub"), load_cases=True)
    assert "6.3 needs a 1-year" in str(caught[0].message)
    assert table.Tp_max[0] == pytest.approx(14.3 * np.sqrt(table.Hs[0] / 9.81))
    with pytest.raises(vc.ContourError, match="50-year contour"):
        vc.design_conditions(contour_2d, load_cases=True)
    with pytest.raises(vc.ContourError, match="Hs and a wind"):
        vc.design_conditions([each.project(0, 1) for each, _ in turbine], load_cases=True)


@pytest.mark.parametrize("gamma", [1, 2, 3.3, 7])
def test_periods_against_the_spectrums_moments(gamma):
    def moment(order):
        def density(f):
            peak = np.exp(-((f - 1) ** 2) / (2 * (0.07 if f <= 1 else 0.09) ** 2))
            return f ** (order - 5) * np.exp(-1.25 / f**4) * gamma**peak

        return sum(integrate.quad(density, *ends)[0] for ends in [(0.1, 1), (1, 2), (2, np.inf)])

    assert ratio_to_tp("Tz", gamma) == pytest.approx(np.sqrt(moment(0) / moment(2)), rel=1e-5)
    assert ratio_to_tp("Te", gamma) == pytest.approx(moment(-1) / moment(0), rel=1e-5)


def test_values_of_another_period(contour_2d):
    assert dnv_gamma(np.full(3, 4.0), np.array([7, 8.6, 11])) == pytest.approx([5, 2.2367, 1], 1e-4)
    at = {"Tp": [9, 13, 16, 19, 24, 60]}
    for gamma in (None, 3.3):
        table = vc.design_conditions(contour_2d, at, period="Tp", gamma=gamma)
        assert table.on_contour.tolist() == [True] * 5 + [False]
        on = table[:5]
        gammas = np.full(5, gamma) if gamma else dnv_gamma(on.Hs.to_numpy(), on.Tp.to_numpy())
        assert (on.Tz / on.Tp).to_numpy() == pytest.approx(ratio_to_tp("Tz", gammas), rel=1e-4)
        assert on.Hs.tolist() == pytest.approx(vc.design_conditions(contour_2d, {"Tz": on.Tz}).Hs)
    back = vc.design_conditions(contour_2d, count=9, period="Tp")
    assert back.gamma.to_numpy() == pytest.approx(dnv_gamma(back.Hs, back.Tp).to_numpy(), rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": {"Tp": [9]}}, 'Tp is another period.*period="Tp"'),
        ({"at": {"Hs": [9]}}, "cannot be given too"),
        ({"gamma": 3.3}, "goes with a period"),
        ({"period": "Tp", "gamma": 0.5}, "from 1 to 20"),
        ({"period": "Tp", "at": {"Tp": [9], "Tz": [7]}}, "one period"),
    ],
)
def test_bad_questions(contour_2d, options, message):
    with pytest.raises(vc.ContourError, match=message) as caught:
        vc.design_conditions(contour_2d, **options)
    assert "Did you mean" not in str(caught.value)


def test_ranges():
    found = parse_named_values(["U=3,4:8:2", "U=9", "T=0.1:0.3:0.1", "D=5:0:-2"], "--given")
    assert found == {"U": [3, 4, 6, 8, 9], "T": [0.1, 0.2, 0.3], "D": [5, 3, 1, 0]}
    for text in ("U=4:26", "U=4:26:0", "U=26:4:2", "U=0:1e9:1", "U=nan", "4"):
        with pytest.raises(vc.ContourError):
            parse_named_values([text], "--given")


def test_the_command_says_where_each_row_came_from(turbine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vc.save(with_metadata(turbine[0][0], subset=Subset("Dec", 0.085)), "=dec.json")
    vc.save(turbine[1][0], "one.json")

    def run(*more):
        words = ["conditions", "=dec.json", "one.json", "--given", "Uhub=10:20:5", *more]
        result = CliRunner().invoke(app, words)
        assert result.exit_code == 0, result.output
        return result.stdout

    rows = json.loads(run("--json"))
    assert [(row["subset"], row["years"], row["source"]) for row in rows[2:4]] == [
        ("Dec", 50, "=dec.json"),
        (None, 1, "one.json"),
    ]
    table = pd.read_csv(io.StringIO(run()))
    assert table.Hs.tolist() == [float(f"{row['Hs']:.4g}") for row in rows]
    assert "Hs (m)" in table.units[0]
    pytest.importorskip("openpyxl")
    run("-o", "loads.xlsx")
    book = pd.read_excel("loads.xlsx")
    assert book["Hs (m)"].tolist() == table.Hs.tolist()
    assert book.source[0] == "=dec.json"
