import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import special, stats

import voronoicontour as vc
from voronoicontour.estimators.model.monte_carlo import MonteCarlo
from voronoicontour.estimators.sample.order_statistics import Selector, prune
from voronoicontour.estimators.sample.pareto import fit_pareto


def samples():
    rng = np.random.default_rng(0)
    sea = vc.load_model("worldwide-3d").sample(300_000)
    yield "small", sea[:2000], 0.01
    yield "sea", sea, 1e-3
    yield "large p", sea[:80_000, :2], 0.2
    yield "sorted", sea[np.argsort(sea[:, 0])], 1e-4
    yield "tied", sea.round(), 1e-3
    yield "heavy", rng.standard_cauchy((200_000, 2)), 1e-3
    yield "4-D", rng.exponential(size=(200_000, 4)), 1e-3
    yield "6-D", rng.normal(size=(200_000, 6)), 1e-3
    # Every row of the pilot is an outlier, so the core that it suggests is far too large.
    misleading = rng.normal(size=(300_000, 2))
    misleading[::3] *= 30
    yield "misleading", misleading, 1e-3


@pytest.mark.parametrize("case", list(samples()), ids=lambda case: case[0])
def test_order_statistics_are_those_of_brute_force(case):
    _, points, probability = case
    directions = np.vstack(
        [oracles.random_directions(25, points.shape[1]), -np.eye(points.shape[1])]
    )
    rank = len(points) - 1 - round(probability * len(points))
    expected = [np.partition(points @ u, rank)[rank] for u in directions]
    assert vc.percentiles(points, directions, probability) == pytest.approx(
        expected, rel=1e-13, abs=1e-13
    )


def test_most_points_are_set_aside(worldwide):
    points = worldwide.sample(500_000)
    assert len(prune(points, 50, np.eye(3)).kept.points) < 0.05 * len(points)


@pytest.mark.parametrize(
    ("estimator", "probability"), [("monte-carlo", 1e-2), ("tail-sampling", 1e-6)]
)
@pytest.mark.parametrize("dimension", [2, 4])
def test_standard_errors_are_honest(gaussian, estimator, probability, dimension):
    model, directions = gaussian(dimension), oracles.random_directions(8, dimension)
    spread = np.sqrt(np.einsum("ij,jk,ik->i", directions, model.covariances[0], directions))
    exact = directions @ model.means[0] - special.ndtri(probability) * spread
    scores = []
    for seed in range(40):
        found, error = vc.percentiles(
            model,
            directions,
            probability,
            estimator=estimator,
            seed=seed,
            samples=30_000,
            return_error=True,
        )
        scores.append((found - exact) / error)
    assert abs(np.mean(scores)) < 0.4
    assert 0.75 < np.std(scores) < 1.35


def test_the_inner_sphere_shrinks_where_the_usual_one_is_unsafe(worldwide, p25):
    estimator = MonteCarlo(worldwide, np.random.default_rng(0), 300_000, tail=True)
    directions = vc.even_directions(3, 300) / [1.5, 1.7, 4]
    found = estimator.percentiles(directions, p25)
    assert 0.85 < estimator.radius / -special.ndtri(p25) < 0.942
    ratios = oracles.worldwide_exceedance(directions[::10], found.offsets[::10]) / p25
    assert np.abs(ratios - 1).max() < 4 * found.relative_errors.max()


@pytest.mark.parametrize(
    ("change", "probability", "message"),
    [
        (lambda x: x, 1e-5, "needs at least 1,000,000 rows.* has 1,000"),
        (lambda x: x, 0.5, "between 0 and 0.5"),
        (lambda x: x, 0, "between 0 and 0.5"),
        (lambda x: x, np.nan, "between 0 and 0.5"),
        (lambda x: x.assign(c=3.0), 0.1, "'c' is constant"),
        (lambda x: x.assign(c=x.a * 3.28), 0.1, "'c' duplicates 'a'"),
        (lambda x: x.assign(c=x.a + x.b), 0.1, "linear combination"),
        (lambda x: x.assign(c="calm"), 0.1, "'c' is not numeric"),
        (lambda x: x.mask(x > 3).to_numpy(), 0.1, "NaN or infinite"),
        (lambda x: x[["a"]], 0.1, "2 to 8 variables; got 1"),
        (lambda x: "buoy.csv", 0.1, "read_record"),
    ],
)
def test_bad_samples(change, probability, message):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 2)), columns=["a", "b"])
    with pytest.raises(vc.ContourError, match=message):
        vc.voronoi_contour(change(frame), probability)


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.3])
def test_pareto_fit_is_the_maximum_likelihood(shape):
    excesses = stats.genpareto(shape, scale=2).rvs(2000, random_state=1)
    found = np.ravel(fit_pareto(np.r_[excesses, np.zeros(50)][None], np.array([2000.0])))
    reference = stats.genpareto.fit(excesses, floc=0)
    assert found == pytest.approx([reference[0], reference[2]], abs=2e-3)
    assert found == pytest.approx([shape, 2], abs=0.15)


def test_peaks_of_independent_signed_states_give_the_true_percentiles():
    values = np.random.default_rng(0).normal(size=(200_000, 2))
    frame = pd.DataFrame(values, index=pd.date_range("1950", periods=len(values), freq="3h"))
    found, error = vc.percentiles(
        frame, oracles.circle(12), 1e-5, estimator="peaks", return_error=True
    )
    assert found.mean() == pytest.approx(-special.ndtri(1e-5), rel=0.02)
    assert np.abs((found + special.ndtri(1e-5)) / error).max() < 4


@pytest.mark.filterwarnings("ignore:The (record|contour reaches)")
def test_peaks_far_beyond_a_short_record_are_called_noise(buoy):
    with pytest.warns(vc.ContourWarning, match="largely noise"):
        vc.voronoi_contour(buoy[["Hs", "Tz"]][:1500], 1e-7, estimator="peaks")


def test_few_peaks_cannot_give_a_very_heavy_tail():
    excesses = stats.genpareto(0.8).ppf((np.arange(30) + 0.5) / 30)
    shape, scale = np.ravel(fit_pareto(excesses[None], np.array([30.0])))
    assert shape == pytest.approx(0.1)
    assert scale == pytest.approx(stats.genpareto.fit(excesses, f0=0.1, floc=0)[2], rel=1e-3)


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
@pytest.mark.parametrize("name", ["nora3_wind_wave_2000.csv", "ndbc_46035h1995.txt"])
def test_the_repair_of_a_year_of_peaks_stays_near_the_return_values(shared_data, name):
    record, p = vc.read_record(shared_data / name), vc.exceedance_probability(50, 1)
    contour = vc.voronoi_contour(record, p, estimator="peaks")
    top = vc.percentiles(record, [[1, 0]], p, estimator="peaks")[0]
    assert contour.bounds[:, 0] == pytest.approx([0, top], abs=0.1 * top)
    assert (contour.validity.proper, contour.validity.cause) == (False, "noise")


@pytest.mark.filterwarnings("ignore:The record has no states in")
def test_peaks_need_times_and_storms(buoy):
    with pytest.raises(vc.ContourError, match="time of each row"):
        vc.voronoi_contour(buoy.to_numpy(), 1e-4, estimator="peaks")
    with pytest.raises(vc.ContourError, match=r"only \d+ storms"):
        vc.voronoi_contour(buoy[:100], 1e-4, estimator="peaks")


@pytest.mark.filterwarnings("ignore:The record breaks off")
def test_peaks_agree_with_snoopy(shared_data):
    record = vc.read_record(shared_data / "ecb_A.txt")
    contour = vc.voronoi_contour(record, vc.exceedance_probability(20, 1), estimator="peaks")
    assert contour.simple().bounds[1] == pytest.approx([7.30, 13.37], rel=0.03)
    assert contour.bounds[1] == pytest.approx([7.30, 13.37], rel=0.03)
    assert contour.validity.valid


def seasonal_record(keep):
    times = pd.date_range("1950", periods=60 * 2922, freq="3h")
    winter = times.month.isin([11, 12, 1, 2])
    values = np.random.default_rng(0).weibull(1.5, (len(times), 2)) * (1 + winter)[:, None] + 0.1
    rows = ~winter | (times.year % keep == 0)
    return vc.Record(values[rows], ("Hs", "U10"), times=times[rows].to_numpy(), state_hours=3)


@pytest.mark.parametrize("months", [None, [10, 11, 12]])
def test_peaks_of_thinly_covered_months_are_weighed_back(months):
    share = 120.25 / 365.25 if months is None else 61 / 365.25
    truth = 0.1 + 2 * np.log(2922 * share) ** (1 / 1.5)
    contour = vc.contour(seasonal_record(5), years=1, tail="peaks", months=months, directions=4)
    assert contour.bounds[1].mean() == pytest.approx(truth, rel=0.04)


@pytest.mark.filterwarnings("ignore:The record is short")
def test_peaks_in_logarithms_keep_the_return_values():
    record = seasonal_record(1)
    plain = vc.percentiles(record, np.eye(2), 1e-6, estimator="peaks")
    logs = vc.voronoi_contour(record, 1e-6, estimator="peaks", space="log", directions=24)
    assert logs.bounds[1] == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize("kind", ["normal", "rounded", "heavy"])
@pytest.mark.parametrize(("count", "dimension"), [(4001, 2), (600_000, 2), (50_000, 3), (9000, 8)])
def test_buckets_give_the_order_statistics_of_a_full_sort(kind, count, dimension):
    rng = np.random.default_rng(count)
    rows = rng.standard_t(1.5 if kind == "heavy" else 1e9, size=(count, dimension)).cumsum(axis=1)
    rows = rows.round() if kind == "rounded" else rows
    directions, selector = vc.even_directions(dimension, 16), Selector(rows)
    ordered = np.sort(directions @ rows.T)[:, ::-1]
    for ranks in ([12, 9, 0], [count // 10 + 50, count // 10, count // 10 - 50], [count - 1]):
        assert selector.largest(directions, ranks) == pytest.approx(ordered[:, ranks].T, abs=1e-9)
    levels = ordered[:, count // 20] + 1e-6
    beyond = (ordered > levels[:, None]).sum(axis=1)
    assert selector.count_beyond(directions, levels).tolist() == beyond.tolist()
