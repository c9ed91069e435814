"""The design basis, on a simulated site whose laws are known."""

import html
import re
import shlex

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import signal, stats

import voronoicontour as vc

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
YEARS, TITLE = 12, "=1+1 </style><script>alert(1)</script>"


@pytest.fixture(scope="module")
def site():
    """Stormy winters, waves from the west, and an anemometer that fails in the worst storms."""
    times, rng = pd.date_range("2000", periods=YEARS * 2922, freq="3h"), np.random.default_rng(3)
    own, other, third = signal.lfilter([0.19**0.5], [1, -0.9], rng.normal(size=(3, len(times))))
    season = 1 + 0.25 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365.25)
    hs = season * stats.weibull_min(1.7, 0.3, 2).ppf(stats.norm.cdf(own))
    wind = stats.weibull_min(2.2, 0, 9).ppf(stats.norm.cdf(0.7 * own + 0.51**0.5 * other))
    waves = 270 + np.clip(35 * third, -100, 100)
    columns = {
        "Hs": hs,
        "Tp": 4.4 * np.sqrt(hs) * np.exp(0.08 * rng.normal(size=len(hs))),
        "U10": np.where(hs > 0.9 * hs.max(), np.nan, wind),
        "wave_dir": waves % 360,
        # The wind turns clockwise from the waves only in low seas.
        "wind_dir": (waves + 60 * (own < 0) + 5 * rng.normal(size=len(hs))) % 360,
    }
    return pd.DataFrame(columns, index=times.rename("time")).round(3)


@pytest.fixture(scope="module")
def made(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("basis")
    basis = vc.design_basis(
        site,
        output=[folder / "b.html", folder / "b.xlsx"],
        title=TITLE,
        years=[1, 50],
        sectors=6,
        hub_height=100,
        extreme_shear=0.11,
        factor_3h=0.98,
        given={"Misalignment": [60], "Uhub": [5, 15, 25, 90]},
    )
    return basis, (folder / "b.html").read_text(), openpyxl.load_workbook(folder / "b.xlsx")


def all_year(basis):
    return basis.return_values.pipe(lambda table: table[table.subset.isna()]).set_index("years")


def storm_peaks(series):
    high = series[series > series.quantile(0.8)]
    return high.groupby((high.index.to_series().diff() > pd.Timedelta("48h")).cumsum()).max()


def storms_above(series, level):
    return (storm_peaks(series) > level).sum()


def test_return_values_against_counted_storms_and_states(site, made):
    first = all_year(made[0]).loc[1]
    # Counts of mean 12 scatter by 3.5.
    assert 7 <= storms_above(site.Hs, first.Hs) <= 17
    assert 7 <= storms_above(site.U10 * 10**0.14, first.Uhub) <= 17
    assert first.Hs_by_states == pytest.approx(site.Hs.nlargest(YEARS).min(), rel=0.04)
    assert first.Hs_low < first.Hs < first.Hs_by_states < first.Hs_high


def test_every_contour_has_the_return_values_of_all_the_rows(site, made):
    basis, table = made[0], all_year(made[0])
    waves = vc.contour(site[["Hs", "Tp"]], years=50, events="storms")
    assert table.Hs[50] == pytest.approx(waves.bounds[1, 0], rel=1e-3)
    assert list(basis.contours) == [("Hs", "Tp"), ("Hs", "Uhub"), ("Hs", "Tp", "Uhub")]
    for names, contours in basis.contours.items():
        assert [each.bounds[1, 0] for each in contours] == pytest.approx(
            table.Hs.tolist(), rel=1e-3
        )
        if "Uhub" in names:
            assert contours[1].bounds[1, -1] == pytest.approx(table.Uhub[50], rel=1e-3)
    assert sum("largest storms of Hs lack" in each for each in basis.warnings) == 1


def test_the_period_is_that_of_the_highest_seas(made):
    for _, row in all_year(made[0]).iterrows():
        expected = 4.4 * np.sqrt(row.Hs) * np.exp(0.08 * stats.norm.ppf([0.05, 0.5, 0.95]))
        assert row[["Tp_min", "Tp", "Tp_max"]].tolist() == pytest.approx(expected, rel=0.07)
        assert row.Tp < row.Tp_marginal


def test_hmax_against_a_sum_over_the_record(site, made):
    level = all_year(made[0]).Hmax[1]
    chances = np.exp(-((4 * level / site.Hs) ** 2.126) / 8.42)
    none = (10_800 / (0.74 * site.Tp) * np.log1p(-chances)).resample("4D").sum()
    assert -np.expm1(none).sum() / YEARS == pytest.approx(1, abs=0.3)


def test_months_and_sectors(site, made):
    basis, page, _ = made
    table = basis.return_values.dropna(subset="subset").pivot(index="subset", columns="years").Hs
    assert (table.max() <= all_year(basis).Hs).all()
    assert table.loc["Jan", 1] / table.loc["Jul", 1] == pytest.approx(1.25 / 0.75, rel=0.1)
    july = vc.contour(site[["Hs", "Tp"]], years=50, events="storms", months=7)
    assert table.loc["Jul", 50] == pytest.approx(july.bounds[1, 0], rel=0.01)
    months = site.groupby(site.index.strftime("%b")).Hs
    counted = {
        name: storm_peaks(each).nlargest(YEARS + 1).iloc[-2:].mean() for name, each in months
    }
    assert (table[1] / pd.Series(counted)).mean() == pytest.approx(1, abs=0.04)
    assert table.loc[["60°", "120°"]].isna().all(axis=None)
    assert re.search(r">60°</th>(<td[^>]*>[^<]*</td>){3}<td[^>]*>no data<", page)
    assert sum("few data" in each for each in basis.warnings) == 1


def test_load_cases(site, made):
    basis, table = made[0], all_year(made[0])
    cases = basis.load_cases
    every = cases[cases.Misalignment.isna()]
    assert every.case.tolist() == ["1.6"] * 3 + ["6.1"] * 3 + ["6.3"] * 3
    for case, years in (("6.1", 50), ("6.3", 1)):
        paired = every[every.case == case].iloc[0]
        assert paired.Hs == table.Hs[years]
        assert paired.Uhub == pytest.approx(table.Uhub[years] * 10 ** (0.11 - 0.14))
        assert paired.Uhub_10min == pytest.approx(paired.Uhub * 1.05 / 0.928, rel=1e-3)
        assert paired.Hs_1h == pytest.approx(1.09 * paired.Hs)
        assert paired.Hs_3h == pytest.approx(0.98 * paired.Hs)
    on_contour = vc.design_conditions(basis.contours["Hs", "Uhub"][1], {"Uhub": [5, 15, 25]})
    assert every.Hs[:3].tolist() == pytest.approx(on_contour.Hs.tolist(), rel=0.003)
    assert "There is no row for 90 m/s" in made[1]

    def over_limit(hs, tp):
        return 2 * np.pi * hs / (9.81 * tp**2) / np.interp(tp, [8, 15], [1 / 15, 1 / 25])

    assert over_limit(cases.Hs_1h, cases.Tp_min).max() <= over_limit(site.Hs, site.Tp).max() + 1e-3
    turned = cases[(cases.Misalignment == 60) & (cases.case == "6.1")].iloc[0]
    low_seas = site.Hs[(site.wind_dir - site.wave_dir - 60 + 15) % 360 < 30].max()
    assert 0.98 * low_seas < turned.Hs < 0.6 * table.Hs[50]


def test_the_report_and_the_workbook_hold_the_same(made):
    basis, page, book = made
    numbers = re.findall(r"<t[dh](?: scope=\"row\")?>(-?[\d,]+\.?\d*)[*†§]?</t[dh]>", page)
    cells = [c for s in book if "Figure" not in s.title for row in s.iter_rows() for c in row]
    in_book = [c.value for c in cells if re.fullmatch(r"-?[\d.]+", str(c.value))]
    assert len(numbers) > 600
    assert [float(each.replace(",", "")) for each in numbers] == list(map(float, in_book))
    assert round(all_year(basis).Hs[50], 2) in in_book
    words = " ".join(str(c.value) for c in cells)
    assert all(each in words and html.escape(each) in page for each in basis.warnings)
    assert "<script" not in page and page.count("</style>") == 1 and html.escape(TITLE) in page
    assert TITLE in words and not any(c.data_type == "f" for c in cells)
    assert page.count("<img") == page.count("<b>Figure ") == 9


def test_missing_variables_and_the_command_that_repeats_it(site, cli, tmp_path):
    site.Hs[: 3 * 2922].to_csv(tmp_path / "hs only.csv")
    first = cli("basis", "hs only.csv", "--from", "2001", "--years", "10", "-o", "a.html", "--json")
    page = (tmp_path / "a.html").read_text()
    assert first.json["load_cases"] == [] and len(first.json["return_values"]) == 13
    assert "no wave period and no wind and no direction" in page
    assert "the load cases need Hs and a wind" in page
    command = re.search(r'class="code"><span>voronoicontour (.*?)</p>', page)[1]
    command = html.unescape(re.sub("</?span>", "", command))
    assert cli(*shlex.split(command), "--json").json == first.json
    assert (tmp_path / "basis.html").read_text() == page


def test_a_wind_at_another_time_step_keeps_its_return_values(site, tmp_path):
    frame = site[["Hs", "U10"]][: 3 * 2922].copy()
    frame.loc[frame.index.hour % 6 != 0, "U10"] = np.nan
    basis = vc.design_basis(frame, years=[1, 20])
    tops = np.array([each.bounds[1] for each in basis.contours["Hs", "U10"]])
    assert tops == pytest.approx(all_year(basis)[["Hs", "U10"]].to_numpy(), rel=2e-3)
    paired = basis.load_cases.set_index("case").loc["6.3"].iloc[0]
    assert paired.Tp_max == pytest.approx(14.3 * np.sqrt(paired.Hs / 9.81))
    assert vc.save(basis, tmp_path / "b.xlsx") == [tmp_path / "b.xlsx"]


def test_a_missing_season_and_a_wind_measured_at_the_hub(site, tmp_path):
    summers = site[["Hs", "U10"]][: 4 * 2922].assign(U100=1.45 * site.U10)
    summers = summers[summers.index.month.isin(range(4, 11))]
    path = tmp_path / "b.html"
    basis = vc.design_basis(summers, years=50, hub_height=100, extreme_shear=0.11, output=path)
    paired = basis.load_cases.set_index("case").loc["6.1"].iloc[0]
    assert paired.Uhub == pytest.approx(all_year(basis).Uhub[50])
    assert "NOT all-year, as the record lacks Jan, Feb, Mar, Nov and Dec" in path.read_text()
    assert ">All year<" not in path.read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"years": 0.1}, "from 0.25"),
        ({"years": range(1, 9)}, "1 to 6 return periods"),
        ({"extreme_shear": 0.11}, "goes with `hub_height`"),
        ({"factor_1h": 109}, "factor from 0.5 to 2"),
        ({"given": {"Tp": [8]}}, "takes Misalignment"),
        ({"given": {"Uhub": [8]}, "columns": "hs,u10"}, "add `hub_height`"),
        ({"output": "basis.pdf"}, ".html, .xlsx"),
        ({"end": "2000-02"}, "longer record"),
    ],
)
def test_bad_options_are_refused(site, options, words):
    with pytest.raises(vc.ContourError, match=words):
        vc.design_basis(site[:3000], **options)


def test_only_a_time_series_has_a_basis(site):
    with pytest.raises(vc.ContourError, match="time of each row"):
        vc.design_basis(site[:3000].reset_index(drop=True))
    with pytest.raises(vc.ContourError, match="use `contour`"):
        vc.design_basis("worldwide-3d")
