"""The tail of the states, on simulated records whose truth is known."""

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import signal, stats
from voronoicontour.estimators.tails.curve import bin_means

import voronoicontour as vc
from voronoicontour.estimators.tails.estimator import ExtendedRecord
from voronoicontour.estimators.tails.sample import Sample, sample_of
from voronoicontour.records.record import as_record

P50 = 1 / (50 * 2922)


def storms(seed, rows, count=2, rho=0.8):
    """Standard normal series that remember the state before."""
    noise = np.random.default_rng(seed).normal(size=(count, rows))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise).T


def dated(values, step="3h"):
    return pd.DataFrame(values, pd.date_range("1980", periods=len(values), freq=step))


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
            dated(np.interp(storms(seed, 20 * 2922), scores, levels)),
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
        dated(storms(1, 100_000) @ mixing.T), directions, probability, estimator="states"
    )
    truth = stats.norm.isf(probability) * np.linalg.norm(directions @ mixing, axis=1)
    assert found == pytest.approx(truth, rel=0.1)


def test_bin_means_are_those_of_repeated_rows():
    rng = np.random.default_rng(0)
    ordered, weights = -np.sort(-rng.exponential(size=(3, 60))), rng.integers(1, 4, (3, 60))
    edges = np.array([0, 1, 2, 5, 11, 40])
    for found, values, counts in zip(
        bin_means(ordered, weights, edges), ordered, weights, strict=True
    ):
        parts = np.split(np.repeat(values, counts), edges[1:])[:-1]
        assert found == pytest.approx([part.mean() for part in parts])


@pytest.fixture(scope="module")
def sea(worldwide):
    return dated(vc.simulate_series(worldwide, 20 * 2922, 0.9, seed=3))


def test_thinning_changes_a_plane_by_far_less_than_its_error(sea):
    record = as_record(sea)
    thin, whole = ExtendedRecord(record), ExtendedRecord(sample_of(record, thin=False))
    assert len(thin.sample.values) < len(record) / 5
    directions = vc.even_directions(3, 100) / sea.std().to_numpy()
    exact = whole.percentiles(directions, P50)
    apart = np.abs(thin.percentiles(directions, P50).offsets - exact.offsets) / exact.errors
    assert np.median(apart) < 0.1
    assert thin.box(P50)[1] == pytest.approx(whole.box(P50)[1], rel=0.004)


def test_exceedance_inverts_the_percentiles_and_survives_saving(sea):
    tails, directions = (
        ExtendedRecord(as_record(sea)),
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


def test_rows_weigh_by_their_duration(sea):
    """The stormier half is reported every hour, and so has three times the rows."""
    uneven = sea * np.where(sea.index.year < 1990, 1, 1.5)[:, None]
    mixed = pd.concat([uneven[:"1989"], uneven["1990":].resample("1h").ffill()])
    assert top(mixed, 1) == pytest.approx(top(uneven, 1), rel=0.02)
    assert (top(dated(mixed.to_numpy(), "1h"), 1) > 1.015 * top(uneven, 1)).all()


def test_intervals_cover_the_truth():
    marginal, covered = stats.weibull_min(1.3), []
    for seed in range(12):
        frame = dated(marginal.isf(stats.norm.sf(storms(seed, 10 * 2922, rho=0.9))))
        limits = vc.contour(frame, years=20, directions=8).provenance["intervals"]["limits"]
        covered += [
            low < marginal.isf(1 / 20 / 2922) < high < 2 * low for low, high in limits.values()
        ]
    assert np.mean(covered) >= 0.85


def test_a_response_has_the_tail_of_its_own_series(sea, worldwide):
    frame, formula = sea.set_axis(worldwide.names, axis=1), "Hs / (1 + ((Tz - 9) / 3)**2)"
    level = vc.long_term_response(frame, formula, P50)
    assert level == pytest.approx(vc.long_term_response(worldwide, formula, P50), rel=0.08)
    assert vc.failure_probability(frame, formula, level) == pytest.approx(P50, rel=1e-3)
    assert vc.failure_probability(frame, "Hs", 3) == (frame.Hs > 3).mean()
    assert vc.long_term_response(frame, "Hs", P50) == pytest.approx(top(sea)[0], rel=0.004)


def test_a_short_record_is_told_how_much_is_needed(sea):
    with pytest.raises(vc.ContourError, match=r"500 rows and 90 days.*has 400 rows, covering 50"):
        vc.voronoi_contour(sea[:400], 1e-4, estimator="states")
