import numpy as np
import pandas as pd
import published
import pytest
from scipy import special, stats

import voronoicontour as vc

METHODS = (
    vc.iform_contour,
    vc.direct_sampling_contour,
    vc.isorm_contour,
    vc.highest_density_contour,
)


def shape(*points):
    return vc.convex_contour(pd.DataFrame(points, columns=["Hs", "Tz", "U10"][: len(points[0])]))


def test_conditions_cover_the_closed_range_and_mark_the_rest():
    contour = shape([0, 4], [2, 4], [6, 8], [1, 12])
    table = vc.design_conditions(contour, {"Tz": [3.99, 4, 6, 8, 12, 13]})
    assert table.Hs.tolist() == pytest.approx([np.nan, 2, 4, 6, 1, np.nan], nan_ok=True)
    assert table.on_contour.tolist() == [False, True, True, True, True, False]


def test_conditions_in_3d():
    pyramid = shape([0, 0, 0], [0, 2, 0], [0, 0, 2], [0, 2, 2], [3, 1, 1])
    table = vc.design_conditions(pyramid, {"Tz": [0, 0.5, 1], "U10": [1, 2.5]})
    assert table.Hs.tolist() == pytest.approx([0, np.nan, 1.5, np.nan, 3, np.nan], nan_ok=True)
    free = vc.design_conditions(pyramid, {"Tz": [1]})
    assert free.iloc[0, :3].tolist() == pytest.approx([3, 1, 1])


def test_conditions_reach_every_vertex_of_real_contours(contour_2d, contour_3d, shetland, p25):
    for contour in (contour_2d, vc.iform_contour(shetland, p25)):
        table = vc.design_conditions(contour, {"Tz": contour.vertices[:, 1]})
        assert (table.Hs >= contour.vertices[:, 0] - 1e-9).all()
        assert vc.design_conditions(contour).on_contour.all()
    table = vc.design_conditions(contour_3d).query("on_contour").iloc[:, :3]
    assert contour_3d.contains(table).all()
    assert not contour_3d.contains(table + np.array([1e-4, 0, 0])).any()


@pytest.mark.filterwarnings("ignore:This contour has no source to add planes from")
def test_conditions_in_4d():
    model = vc.GaussianMixture([1], [np.zeros(4)], [np.eye(4)])
    ball = vc.voronoi_contour(model, special.ndtr(-2), directions=1500)
    table = vc.design_conditions(ball, {"x2": [1], "x3": [1], "x4": [0, 3]})
    assert table.x1.tolist() == pytest.approx([2**0.5, np.nan], rel=0.04, nan_ok=True)
    assert vc.max_response(ball, "x1 + x2").value == pytest.approx(ball.support([1, 1, 0, 0])[0])


def test_the_severe_side(contour_2d, contour_3d):
    for contour in (contour_2d, contour_3d):
        states = vc.design_conditions(contour, count=15).iloc[:, :-1].to_numpy()
        assert len(np.unique(states, axis=0)) == 15
        assert states[:, 0].max() == pytest.approx(contour.bounds[1, 0])
        assert contour.contains(states).all()
        assert not contour.contains(states + 1e-4 * np.eye(states.shape[1])[0]).any()


def test_the_largest_response_is_found_between_vertices():
    found = vc.max_response(shape([0, 0], [4, 0], [0, 2]), lambda x: x[:, 0] * x[:, 1])
    assert found.value == pytest.approx(2, rel=1e-10)
    assert found.point == pytest.approx([2, 1], abs=1e-4)
    simplex = shape([0, 0, 0], [3, 0, 0], [0, 3, 0], [0, 0, 3])
    assert vc.max_response(simplex, "Hs * Tz * U10").value == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_long_term_response_in_closed_form(dimension):
    model = vc.GaussianMixture([1], [np.zeros(dimension)], [np.eye(dimension)])

    def squares(x):
        return (x**2).sum(axis=1)

    exact = stats.chi2(dimension).isf(1e-6)
    assert vc.long_term_response(model, squares, 1e-6) == pytest.approx(exact, rel=1e-4)
    for capacity in (1, 20, 50):
        exact = stats.chi2(dimension).sf(capacity)
        found = vc.failure_probability(model, squares, capacity)
        assert found == pytest.approx(exact, rel=2e-3, abs=0)


@pytest.mark.parametrize(
    ("response", "table", "tolerance"),
    [
        (published.ONE_PEAK, published.TABLE_1, 0.003),
        (published.TWO_PEAKS, published.TABLE_2, 0.005),
    ],
)
def test_mackay_tables_1_and_2(response, table, tolerance):
    model, p = vc.load_model("vanem-2012"), vc.exceedance_probability(50, 6)
    found = [vc.max_response(method(model, p), response).value for method in METHODS]
    found.append(vc.long_term_response(model, response, p))
    assert found == pytest.approx(table, rel=tolerance)


def test_mackay_directional_example():
    model, p = vc.load_model("directional"), vc.exceedance_probability(1, 3)
    contours = [method(model, p) for method in METHODS]
    height = "hypot(Hx, Hy)"
    assert vc.long_term_response(model, height, p) == pytest.approx(8.65, rel=0.005)
    assert vc.long_term_response(model, published.ELLIPTIC, p) == pytest.approx(10.7, rel=0.005)
    assert vc.max_response(contours[1], height).value == pytest.approx(8.58, rel=0.005)
    responses = [vc.max_response(contour, published.ELLIPTIC).value for contour in contours]
    assert responses[1] == pytest.approx(10.20, rel=0.005)
    assert responses == pytest.approx(published.TABLE_3[:4], rel=0.02)
    totals = [vc.assess(contour, model).total / p for contour in contours]
    assert totals == pytest.approx(published.TABLE_4_OPTIMISED, rel=0.02)
    other = vc.iform_contour(model, p, order=("Hy", "Hx"))
    assert other.bounds[0, 1] == pytest.approx(-vc.percentiles(model, [[0, -1]], p)[0], abs=0.005)
    assert vc.isodensity_contour(model, p).volume > contours[0].volume


@pytest.mark.parametrize(
    ("response", "message"),
    [
        (lambda x: x, "shape"),
        (lambda x: 1.0, "shape"),
        ("sqrt(5 - Hs)", "NaN at Hs = "),
        ("Tp * 2", "'Tp' is not known"),
        (3, "function or a formula"),
    ],
)
def test_bad_responses(contour_2d, shetland, response, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.max_response(contour_2d, response)
    with pytest.raises(vc.ContourError, match=message):
        vc.long_term_response(shetland, response, 1e-4)


def test_narrow_and_flat_responses(shetland):
    model = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)])
    band = special.ndtr(-3.02) - special.ndtr(-3.04)
    assert vc.failure_probability(model, "-abs(x1 - 3.03)", -0.01) == pytest.approx(band, rel=1e-3)
    exact = np.exp(-(((10 - 0.701) / 2.259) ** 1.285))
    assert vc.failure_probability(shetland, "max(Hs - 10, 0)", 0) == pytest.approx(exact, rel=1e-3)


def test_a_polygon_that_crosses_itself_gives_no_design_conditions(tmp_path):
    (tmp_path / "bow.csv").write_text("Hs,Tz\n1,4\n5,9\n5,4\n1,8\n")
    with pytest.raises(vc.ContourError, match="crosses itself"):
        vc.design_conditions(vc.load_contour(tmp_path / "bow.csv"))


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
def test_a_narrow_resonance_is_found_in_four_variables():
    model = vc.GaussianMixture([1], [np.zeros(4)], [np.eye(4)])
    found = vc.failure_probability(model, "-abs(x1 - 4)", -0.02)
    assert found == pytest.approx(special.ndtr(-3.98) - special.ndtr(-4.02), rel=0.02)
