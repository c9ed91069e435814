"""Scatter tables, fitted as binned data."""

import numpy as np
import pytest
from scipy import optimize, stats

import voronoicontour as vc
from voronoicontour.fitting.diagnostics import compare

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
Z = [[4.3, 0], [0, 4], [0, -4], [3, 3]]
TRUTH = vc.HierarchicalModel(
    [
        vc.Variable("Hs", "exponentiated_weibull", scale=1.8, shape=1.3, exponent=1.8),
        vc.Variable(
            "Tz",
            "lognormal",
            mu="log(3 + 2.4 * sqrt(Hs))",
            sigma="0.05 + 0.12 / (1 + (0.3 * Hs)**2)",
        ),
    ]
)
STATES = TRUTH.to_physical(stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random_base2(17)))


def table(widths, weigh=lambda counts: counts, shift=0.0):
    cells, counts = np.unique(np.floor(STATES / widths + shift), axis=0, return_counts=True)
    weights = weigh(counts)
    centres = (cells[weights > 0] + 0.5 - shift) * widths
    return vc.Record(
        centres, ("Hs", "Tz"), weights=weights[weights > 0], bins=np.tile(widths, (len(centres), 1))
    )


@pytest.mark.parametrize("method", ["tail", "mle", "moments"])
def test_coarse_cells_give_the_true_model(method, monkeypatch):
    if method != "tail":
        # These two cost in proportion to the points, and fewer only make the target harder.
        monkeypatch.setattr("voronoicontour.fitting.weighted_sample._POINTS", 4000)
    record = table(np.array([1, 1.5]))
    assert len(record) < 100
    found = vc.fit_model(record, method=method).to_physical(Z)
    assert found[:, 0] == pytest.approx(TRUTH.to_physical(Z)[:, 0], rel=0.02)
    assert found[:, 1] == pytest.approx(TRUTH.to_physical(Z)[:, 1], rel=0.03)


def test_the_likelihood_is_that_of_the_cells():
    record = table(np.array([2, 1.0]))
    low, counts = record.values[:, 0] - 1, record.weights

    def cost(numbers):
        law = stats.weibull_min(numbers[0], scale=numbers[1])
        return -counts @ np.log(law.sf(low) - law.sf(low + 2))

    structure = {
        "variables": [
            {"name": "Hs", "distribution": "weibull", "shape": "k", "scale": "a"},
            {"name": "Tz", "distribution": "normal", "mean": 7, "sd": 2},
        ],
        "coefficients": {"k": 1, "a": 2},
    }
    best = optimize.minimize(cost, [1.5, 2.5], method="Nelder-Mead").x
    found = vc.fit_model(record, structure=structure).variables[0].parameters
    assert [found["shape"], found["scale"]] == pytest.approx(best, rel=1e-3)


def test_exact_shares_are_counts_and_a_cell_may_be_centred_on_zero():
    widths = np.array([1, 1.0])
    counts = vc.fit_model(table(widths, shift=0.5))
    shares = vc.fit_model(table(widths, lambda n: 100 * n / n.sum(), shift=0.5))
    assert shares.to_physical(Z) == pytest.approx(counts.to_physical(Z), rel=2e-3)
    assert counts.to_physical(Z) == pytest.approx(TRUTH.to_physical(Z), rel=0.03)
    found = compare(counts, table(widths, shift=0.5), ("", ""))
    assert not found.warnings
    assert found.outside == pytest.approx(0.01 * len(STATES), rel=0.1)


def test_rounded_percentages_do_not_cut_the_tail():
    record = table(np.array([0.5, 1]), lambda n: np.round(100 * n / n.sum(), 2))
    with pytest.warns(vc.ContourWarning, match="rounded to 0.01 %"):
        model = vc.fit_model(record)
    assert 1 < model.to_physical(Z)[0, 0] / TRUTH.to_physical(Z)[0, 0] < 1.08
