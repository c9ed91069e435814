"""Weighted rows on every route, and rows that resolve the probability themselves."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voronoicontour as vc

XY, U = ("x", "y"), vc.even_directions(2, 24)
RADIUS = stats.norm.isf(0.01)


def importance(count=40_000, dimension=2, scale=2.0):
    """Return rows of a wide normal, with the weights that make them a standard one."""
    rows = np.random.default_rng(0).normal(scale=scale, size=(count, dimension))
    return rows, np.exp(
        (stats.norm.logpdf(rows) - stats.norm.logpdf(rows, scale=scale)).sum(axis=1)
    )


def circle(radius):
    return vc.Contour.from_shape(radius * vc.even_directions(2, 200), names=XY, probability=0.01)


ROUTES = {
    "record": lambda x, w: vc.voronoi_contour(vc.Record(x, XY, weights=w), 0.01),
    "keyword": lambda x, w: vc.voronoi_contour(x, 0.01, weights=w),
    "front door": lambda x, w: vc.contour(x, probability=0.01, weights=w),
    "column": lambda x, w: vc.contour(
        pd.DataFrame({"x": x[:, 0], "w": w, "y": x[:, 1]}), probability=0.01, weights="w"
    ),
    "direct sampling": lambda x, w: vc.direct_sampling_contour(
        vc.Record(x, XY, weights=w), 0.01, directions=24
    ),
}


@pytest.mark.parametrize(
    ("route", "total"), list(zip(ROUTES, [1, 1e-9, 1e11, 1, 1e300], strict=True))
)
def test_an_importance_sample_gives_the_true_contour(route, total):
    rows, weights = importance()
    contour = ROUTES[route](rows, weights / weights.sum() * total)
    assert contour.support(U) == pytest.approx(RADIUS, abs=0.05)
    assert contour.error.statistical


def test_weighted_percentiles_are_weighted_order_statistics_with_honest_errors():
    rows, weights = importance()
    found, errors = vc.percentiles(rows, U, 1e-4, weights=weights, return_error=True)
    exact = [np.quantile(rows @ u, 1 - 1e-4, weights=weights, method="inverted_cdf") for u in U]
    assert found == pytest.approx(np.array(exact), abs=1e-12)
    assert 0.4 < np.sqrt(np.mean(((found - stats.norm.isf(1e-4)) / errors) ** 2)) < 1.8


@pytest.mark.parametrize("factor", [1, 1e-3, 7e8])
def test_counts_are_the_same_as_repeated_rows(factor):
    rows = (np.random.default_rng(1).normal(size=(50_000, 2)) * 2).round() / 2
    cells, counts = np.unique(rows, axis=0, return_counts=True)
    found = vc.percentiles(cells, U, 1e-3, weights=counts * factor)
    assert found == pytest.approx(vc.percentiles(rows, U, 1e-3), abs=1e-12)
    with pytest.raises(vc.ContourError, match="do not resolve"):
        vc.percentiles(cells, U, 1e-4, weights=counts * factor)


@pytest.mark.parametrize("kind", ["uniform", "random", "importance"])
def test_fitted_tails_do_not_depend_on_the_total(kind):
    rows, weights = importance(20_000, scale=1.2 if kind == "importance" else 1.0)
    if kind == "random":
        weights = np.random.default_rng(1).random(len(rows)) * (np.arange(len(rows)) % 9 > 0)
    small, large = (
        vc.percentiles(rows, U, 1e-5, weights=weights / weights.sum() * total, estimator="states")
        for total in (1, 1e11)
    )
    assert small == pytest.approx(large, rel=1e-6)
    # A fitted tail is heavier than a normal one.
    assert (small > 0.97 * stats.norm.isf(1e-5)).all() and np.median(small) < 5


def test_a_side_that_the_sample_does_not_reach_is_refused():
    rows = np.random.default_rng(0).normal(size=(20_000, 2)) + np.array([3, 0])
    with pytest.raises(vc.ContourError, match=r"do not resolve .* direction \[-"):
        vc.voronoi_contour(rows, 1e-3, weights=np.exp(-3 * rows[:, 0]))
    record = vc.Record(rows, XY, weights=np.exp(-3 * rows[:, 0]))
    with pytest.raises(vc.ContourError, match="do not resolve"):
        vc.contour(record, probability=1e-3)
    with pytest.raises(vc.ContourError, match="independent states"):
        vc.long_term_response(record, "-x", 1e-3)
    with pytest.warns(vc.ContourWarning, match="independent states"):
        vc.failure_probability(record, "-x", 1.0)


def test_thinned_rows_are_one_draw_each_whatever_they_weigh():
    rng = np.random.default_rng(3)
    rows = rng.normal(size=(300_000, 2)).round(2)
    rows = rows[(rows[:, 0] > 2) | (rng.random(len(rows)) < 1e-3)]
    record = vc.Record(rows, XY, weights=np.where(rows[:, 0] > 2, 1, 1000))
    with pytest.raises(vc.ContourError, match="do not resolve"):
        vc.percentiles(record, [[-1, 0]], 1e-4)
    assert vc.assess(circle(RADIUS), data=record).outcome == "inconclusive"


def test_a_wide_importance_sample_is_counted_and_not_fitted():
    rows, weights = importance()
    contour = vc.contour(rows, probability=1e-9, weights=weights)
    assert contour.support(U) == pytest.approx(stats.norm.isf(1e-9), abs=0.15)


def test_a_fit_does_not_depend_on_how_the_rows_were_drawn(shetland):
    z, weights = importance(20_000, scale=1.5)
    drawn = vc.Record(shetland.to_physical(z), shetland.names, weights=weights)
    fitted = vc.iform_contour(vc.fit_model(drawn), 1e-4).bounds[1]
    assert fitted == pytest.approx(vc.iform_contour(shetland, 1e-4).bounds[1], rel=0.06)
    assert vc.diagnose(shetland, drawn).expected == pytest.approx(200)


def test_the_middles_of_classes_cannot_fail_a_contour():
    rows = np.floor(np.random.default_rng(1).normal(size=(200_000, 2))) + 0.5
    cells, counts = np.unique(rows, axis=0, return_counts=True)
    assert vc.assess(circle(RADIUS), data=vc.Record(cells, XY, weights=counts)).passed
    counted = vc.contour(cells, probability=1e-4, weights=counts)
    assert (rows @ U.T > counted.support(U) + 1e-9).mean(axis=0).max() <= 1e-4


def test_a_column_of_weights_beside_times_is_not_passed_over_in_silence(buoy):
    with pytest.warns(vc.ContourWarning, match="'weight' is not used"):
        vc.read_record(buoy.assign(weight=2.0))


def test_contours_nest_where_counting_gives_way_to_the_fit():
    rows = np.random.default_rng(0).normal(size=(10_000, 2))
    counted, fitted = vc.contour(rows, probability=[0.0101, 0.0099])
    assert fitted.contains(counted).all()


def test_weights_follow_their_rows_when_those_are_sorted_by_time():
    rows, weights = importance()
    times = pd.date_range("2001", periods=len(rows), freq="h")[::-1]
    found = vc.percentiles(pd.DataFrame(rows, times, XY), U, 0.01, weights=weights)
    assert found == pytest.approx(vc.percentiles(rows, U, 0.01, weights=weights))


def test_weights_are_refused_where_they_cannot_be_honoured(buoy, buoy_file, shetland):
    weights = np.linspace(1, 2, len(buoy))
    record = vc.Record(buoy.values, tuple(buoy), (), buoy.index, 3, weights=weights)
    for call in (
        lambda: vc.contour(record, years=10, tail="peaks"),
        lambda: vc.contour(record, years=10, events="storms"),
        lambda: vc.design_basis(record),
        lambda: vc.estimate_autocorrelation(record, shetland),
        lambda: vc.contour(record, years=10, weights=weights),
        lambda: vc.contour(shetland, years=10, weights=weights),
        lambda: vc.contour(buoy_file, years=10, weights=weights),
        lambda: vc.percentiles(buoy, np.eye(3), 0.1, weights=weights[1:]),
        lambda: vc.percentiles(buoy, np.eye(3), 0.1, weights=weights - 1.5),
        lambda: vc.percentiles(buoy, np.eye(3), 0.1, weights=pd.Series(weights)),
    ):
        with pytest.raises(vc.ContourError, match="weights"):
            call()


def test_an_assessment_honours_weights():
    rows, weights = importance()
    record = vc.Record(rows, XY, weights=weights)
    assert vc.assess(circle(RADIUS + 0.02), data=record).outcome == "pass"
    found = vc.assess(circle(2.1), data=record)
    assert found.outcome == "fail"
    assert abs(found.halfspace - stats.norm.sf(2.1)) < found.errors["halfspace"]
    assert abs(found.total - np.exp(-(2.1**2) / 2)) < found.errors["total"]


def test_a_projection_above_3d_keeps_the_weights():
    rows, weights = importance(6000, 4, 1.5)
    contour = vc.voronoi_contour(rows, 0.05, weights=weights)
    assert contour.project(0, 1).support(U) == pytest.approx(stats.norm.isf(0.05), abs=0.13)


def test_rows_that_resolve_the_probability_are_counted(tmp_path):
    rows = np.random.default_rng(0).normal(size=(100_000, 2))
    frame = pd.DataFrame(rows, columns=XY)
    exact = np.sort(rows @ U.T, axis=0)[-1001]
    counted, fitted = vc.contour(frame, probability=[0.01, 1e-5])
    assert (rows @ U.T > counted.support(U) + 1e-9).sum(axis=0).max() <= 1000
    assert (counted.support(U) < exact + 0.02).all()
    assert counted.bounds[1] == pytest.approx(exact[[0, 6]])
    assert fitted.contains(counted).all() and fitted.provenance["options"]["estimator"] == "states"
    assert vc.percentiles(rows, U, 0.01, estimator="states") == pytest.approx(exact)
    assert vc.long_term_response(frame, "x", 0.01) == pytest.approx(exact[0])
    assert vc.failure_probability(frame, "x", 2.5) == pytest.approx((rows[:, 0] > 2.5).mean())
    vc.save(counted, tmp_path / "c.json")
    assert vc.assess(vc.load_contour(tmp_path / "c.json")).passed
    assert vc.assess(counted, data=frame).passed


def test_a_season_is_counted_from_its_own_rows(buoy):
    found = vc.contour(buoy, columns="Hs,Tz", probability=0.02, months=[6, 7, 8])
    own = buoy.Hs[buoy.index.month.isin([6, 7, 8])]
    top = own.quantile(1 - 0.02 * len(buoy) / len(own))
    assert found.cell.offsets[found.cell.directions[:, 0].argmax()] == pytest.approx(top, abs=0.011)
