import numpy as np
import oracles
import pandas as pd
import pytest

import voronoicontour as vc

TRUTH = vc.HierarchicalModel(
    [
        vc.Variable("Hs", "weibull", scale=2, shape=1.5),
        vc.Variable("Tz", "lognormal", mu="1.5 + 0.1 * Hs", sigma=0.15),
    ]
)
STRUCTURE = {
    "variables": [
        {"name": "Hs", "distribution": "weibull", "scale": "a", "shape": "b", "fit": "tail"},
        {
            "name": "Tz",
            "distribution": "lognormal",
            "mu": "c + d * Hs",
            "sigma": "e",
            "fit": "tail",
        },
    ],
    "coefficients": {"a": 2, "b": 1.5, "c": 1.5, "d": 0.1, "e": 0.15},
}


def record(seed, rows, rho):
    states = vc.simulate_series(TRUTH, rows, rho, seed=seed)
    return pd.DataFrame(
        states, columns=["Hs", "Tz"], index=pd.date_range("2000", periods=rows, freq="3h")
    )


@pytest.mark.parametrize(("tail", "rows", "rho"), [("model", 3000, 0.9), ("peaks", 15_000, 0.6)])
def test_coverage_on_simulated_autocorrelated_records(tail, rows, rho):
    """`benchmarks/coverage.py` does the same at full size."""
    directions, options = oracles.circle(8), {"structure": STRUCTURE} if tail == "model" else {}
    truth = vc.percentiles(TRUTH, directions, 1e-4)
    covered = []
    for seed in range(10):
        band = vc.confidence_band(
            record(seed, rows, rho), 1e-4, level=0.9, tail=tail, replicates=30, **options
        )
        inner, middle, outer = (
            each.support(directions) for each in (band.inner, band.contour, band.outer)
        )
        assert (inner <= middle + 1e-9).all()
        assert (middle <= outer + 1e-9).all()
        assert outer[0] - inner[0] < 0.6 * truth[0]
        covered.append((inner <= truth) & (truth <= outer))
    assert np.mean(covered) >= 0.8


def test_blocks_keep_the_autocorrelation():
    frame = record(0, 8000, 0.97)
    shuffled = frame.sample(frac=1, random_state=0).set_axis(frame.index)
    calls = []
    bands = [
        vc.confidence_band(
            each, 0.02, tail="empirical", replicates=40, progress=lambda *call: calls.append(call)
        )
        for each in (frame, shuffled)
    ]
    dependent, independent = (band.outer.bounds[1, 0] - band.inner.bounds[1, 0] for band in bands)
    assert dependent > 2 * independent
    assert calls[-1] == (40, 40)


def test_a_level_in_per_cent_is_refused(buoy):
    with pytest.raises(vc.ContourError, match=r"such as 0\.95; got 95"):
        vc.confidence_band(buoy, 1e-4, level=95)
