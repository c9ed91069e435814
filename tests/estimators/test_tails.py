"""A record's extended distribution, on simulated records whose truth is known."""

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import signal, stats

import voronoicontour as vc
from voronoicontour.climate.joint import with_margins
from voronoicontour.climate.pareto import bin_means
from voronoicontour.climate.sample import Sample, sample_of
from voronoicontour.climate.subsets import Split
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.records.subsets import month_subsets
from voronoicontour.records.tables import as_record

P50 = 1 / (50 * 2922)


def storms(seed, rows, count=2, rho=0.8):
    """Standard normal series that remember the state before."""
    noise = np.random.default_rng(seed).normal(size=(count, rows))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise).T


def dated(values, step="3h"):
    return pd.DataFrame(values, pd.date_range("1980", periods=len(values), freq=step))


def record_of(values, names="ab"):
    """Simulated states as they are, with no audit."""
    return vc.Record(values, tuple(names), times=dated(values).index.to_numpy(), state_hours=3)


@pytest.mark.parametrize(
    ("marginal", "within"),
    [
        (stats.genpareto(0.15), 0.10),
        (stats.lognorm(0.6), 0.08),
        (stats.expon(), 0.05),
        (stats.weibull_min(1.5), 0.05),
        (stats.norm(10), 0.02),
        (stats.beta(2, 4), 0.07),
        (stats.uniform(), 0.03),
    ],
    ids=lambda each: getattr(getattr(each, "dist", None), "name", each),
)
def test_heavy_light_and_bounded_tails_give_the_true_return_value(marginal, within):
    scores = np.linspace(-6, 6, 2001)
    levels = marginal.isf(stats.norm.sf(scores))
    found = [
        vc.percentiles(
            record_of(np.interp(storms(seed, 20 * 2922), scores, levels)),
            np.eye(2),
            P50,
            estimator="states",
        )
        for seed in range(8)
    ]
    assert np.median(found) == pytest.approx(marginal.isf(P50), rel=within)


@pytest.mark.parametrize("probability", [0.2, 0.02, 1e-3, 1e-5])
def test_a_gaussian_in_every_direction(probability):
    mixing = np.array([[2.0, 0.0], [3.0, 1.5]])
    directions = oracles.circle(16)
    found = vc.percentiles(
        record_of(storms(1, 100_000) @ mixing.T), directions, probability, estimator="states"
    )
    truth = stats.norm.isf(probability) * np.linalg.norm(directions @ mixing, axis=1)
    assert found == pytest.approx(truth, rel=0.1)


def test_bin_means_are_those_of_repeated_rows():
    rng = np.random.default_rng(0)
    ordered, weights = -np.sort(-rng.exponential(size=60)), rng.integers(1, 4, (3, 60))
    edges = np.array([0, 1, 2, 5, 11, 40])
    for found, counts in zip(bin_means(ordered, weights, edges), weights, strict=True):
        parts = np.split(np.repeat(ordered, counts), edges[1:])[:-1]
        assert found == pytest.approx([part.mean() for part in parts])


@pytest.fixture(scope="module")
def sea(worldwide):
    return dated(vc.simulate_series(worldwide, 20 * 2922, 0.9, seed=3))


def test_each_plane_is_the_order_statistic_of_all_the_weighted_states(sea):
    extended = ExtendedRecord(sample_of(as_record(sea)))
    assert extended.weights.sum() == pytest.approx(1)
    directions = np.random.default_rng(0).normal(size=(100, 3)) / sea.std().to_numpy()
    for probability in (0.01, P50, 1e-9):
        values = directions @ extended.states.T
        low, high = np.quantile(
            values,
            [probability, 1 - probability],
            1,
            weights=extended.weights,
            method="inverted_cdf",
        )
        apart = np.abs(extended.percentiles(directions, probability).offsets - high) / (high - low)
        assert np.median(apart) < 0.002
        assert apart.max() < 0.015


def test_exceedance_inverts_the_percentiles_and_survives_saving(sea):
    tails, directions = (
        ExtendedRecord(sample_of(as_record(sea))),
        np.array([[1.0, 0, 0], [1, 0.3, 0.2], [0, 1, -0.1]]),
    )
    saved = ExtendedRecord(Sample.from_table(tails.sample.to_table()))
    for probability in (1e-3, P50):
        levels = tails.percentiles(directions, probability).offsets
        assert saved.exceedance(directions, levels, probability) == pytest.approx(
            probability, rel=1e-3
        )
        low, high = saved.exceedance_interval(directions, levels)
        assert (low < probability).all()
        assert (high > probability).all()
    with pytest.raises(vc.ContourError, match="damaged"):
        Sample.from_table(tails.sample.to_table() | {"rows": "AAAA"})


def top(frame, years=50):
    return vc.percentiles(frame, np.eye(3), 1 / (2922 * years), estimator="states")


def test_rounding_and_gaps_do_no_harm(sea):
    assert top(sea.round({0: 1, 1: 0, 2: 0})) == pytest.approx(top(sea), rel=0.03)
    joined = sea[sea.index.year % 3 > 0]
    assert top(joined) == pytest.approx(top(dated(joined.to_numpy())), rel=0.01)


@pytest.mark.filterwarnings("ignore:.*step change")
def test_rows_weigh_by_their_duration(sea):
    """The stormier half is reported every hour, and so has three times the rows."""
    uneven = sea * np.where(sea.index.year < 1990, 1, 1.5)[:, None]
    mixed = pd.concat([uneven[:"1989"], uneven["1990":].resample("1h").ffill()])
    assert top(mixed, 1) == pytest.approx(top(uneven, 1), rel=0.02)
    assert (top(dated(mixed.to_numpy(), "1h"), 1) > 1.015 * top(uneven, 1)).all()


def test_intervals_cover_the_truth():
    marginal, covered = stats.weibull_min(1.3), []
    for seed in range(12):
        frame = record_of(marginal.isf(stats.norm.sf(storms(seed, 10 * 2922, rho=0.9))))
        limits = vc.contour(frame, years=20, directions=8).provenance["intervals"]["limits"]
        covered += [
            low < marginal.isf(1 / 20 / 2922) < high < 2 * low for low, high in limits.values()
        ]
    assert np.mean(covered) >= 0.85


def test_a_response_comes_from_the_same_distribution(sea, worldwide):
    frame, formula = sea.set_axis(worldwide.names, axis=1), "Hs / (1 + ((Tz - 9) / 3)**2)"
    level = vc.long_term_response(frame, formula, P50)
    assert level == pytest.approx(vc.long_term_response(worldwide, formula, P50), rel=0.08)
    assert vc.failure_probability(frame, formula, level) == pytest.approx(P50, rel=1e-3)
    assert vc.failure_probability(frame, "Hs", 3) == (frame.Hs > 3).mean()
    assert vc.long_term_response(frame, "Hs", P50) == pytest.approx(top(sea)[0], rel=1e-6)


@pytest.mark.filterwarnings("ignore:The record has no states in")
def test_a_short_record_is_told_how_much_is_needed(sea):
    with pytest.raises(vc.ContourError, match=r"500 rows and 90 days.*has 400 rows, covering 50"):
        vc.voronoi_contour(sea[:400], 1e-4, estimator="states")


def test_an_event_has_one_probability_however_it_is_written(sea, worldwide):
    record = record_of(sea.to_numpy(), worldwide.names)
    for height in (11.0, 16.0):
        forms = {"Hs": height, "Hs**3": height**3, "log(Hs)": np.log(height)}
        found = [vc.failure_probability(record, f, level) for f, level in forms.items()]
        assert found[0] > 0
        assert found == pytest.approx([found[0]] * 3, rel=1e-5)


def test_the_narrow_side_of_correlated_variables_is_extrapolated_too():
    """Its extremes are in neither variable's own tail, and the record reaches only 4.1 there."""
    mixing, across = np.array([[1.0, 0.0], [0.95, 0.3]]), np.array([[-0.95, 1], [0.95, -1]]) / 0.3
    record = record_of(storms(2, 20 * 2922) @ mixing.T)
    found = vc.percentiles(record, across, 1e-8, estimator="states")
    assert found == pytest.approx(stats.norm.isf(1e-8), rel=0.12)


def test_storms_are_counted_as_in_a_long_simulation():
    """Of 2,000 simulated years, the level that a storm a year, and one in ten years, exceeds."""
    directions, long = np.array([[1.0, 0], [1, 1]]), storms(0, 2000 * 2922, rho=0.97)
    truth = []
    for values in directions @ long.T:
        top = np.flatnonzero(values > np.quantile(values, 0.99))
        peaks = np.maximum.reduceat(values[top], np.flatnonzero(np.diff(top, prepend=-99) > 16))
        truth.append(np.sort(peaks)[[-2000, -200]])
    found = {"storms": [], "states": []}
    for part in np.split(long[: 240 * 2922], 6):
        for events, levels in found.items():
            contours = vc.contour(record_of(part), years=[1, 10], events=events)
            levels.append([contour.support(directions) for contour in contours])
    by_storms, by_states = (np.mean(levels, axis=0).T / truth for levels in found.values())
    assert by_storms == pytest.approx(1, abs=0.05)
    assert (by_states > by_storms + 0.04).all()


def test_counting_storms_agrees_with_the_autocorrelation_of_the_true_model():
    """The adjustment counts each crossing, so it lies between the storms and the states."""
    directions, model = oracles.circle(8), vc.NatafModel([stats.norm()] * 2, np.eye(2))
    adjusted = vc.contour(model, years=1, state_hours=3, autocorrelation=0.9).support(directions)
    record = record_of(storms(0, 60 * 2922, rho=0.9))
    by_storms, by_states = (
        vc.contour(record, years=1, events=events).support(directions) / adjusted
        for events in ("storms", "states")
    )
    assert by_storms == pytest.approx(1, abs=0.05)
    assert by_storms.mean() < 1 < by_states.mean()


def test_months_add_up_to_the_whole_whatever_the_other_column(sea, worldwide):
    seasonal = sea.to_numpy() * (1 + 0.4 * np.cos(2 * np.pi * np.arange(len(sea)) / 2922))[:, None]
    record = record_of(seasonal, worldwide.names)
    level, split = vc.long_term_response(record, "Hs", P50), Split(record)
    parts = [split.fit(each, with_margins(record)) for each in month_subsets("month", ())]
    shares = [part.share * vc.failure_probability(part, "Hs", level) for part in parts]
    assert sum(shares) == pytest.approx(P50, rel=0.03)
    assert shares[0] > 100 * shares[6]
    tops = [
        vc.contour(record, years=50, months=9, columns=c).bounds[1, 0] for c in ("Hs,Tz", "Hs,U10")
    ]
    assert tops[0] == pytest.approx(tops[1], rel=1e-3)


@pytest.mark.filterwarnings("ignore:The record is short")
def test_one_year_gives_possible_seas_and_limits_that_nest(sea):
    record, truth = record_of(sea.to_numpy()[:2922, :2]), top(sea)[0]
    contours = vc.voronoi_contour(record, [P50, P50 / 200], estimator="states")
    near, far = (contour.bounds[1, 0] for contour in contours)
    assert near < 1.6 * truth
    assert far < 1.45 * near
    lows = [contour.provenance["intervals"]["limits"]["a"][0] for contour in contours]
    assert lows[0] <= lows[1] * 1.001


def test_a_month_counts_its_own_storms():
    """In a sea with no seasons, a month's 1-year level has storms as long as a 30-day level's."""
    record = record_of(storms(5, 120 * 2922, rho=0.97))
    contour = vc.contour(record, years=1, months=3, events="storms", directions=8)
    march = record.times.astype("datetime64[M]").astype(int) % 12 == 2
    rows = np.flatnonzero(march & (record.values[:, 0] > contour.bounds[1, 0]))
    assert np.count_nonzero(np.diff(rows, prepend=-99) > 16) == pytest.approx(120, rel=0.25)
    assert "storms are counted" in str(contour)
