"""How often the 95 % band holds the true contour, on simulated autocorrelated records.

The truth is within the default structure, so that the band is tested and not the model.
Usage: coverage.py [RECORDS]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import voronoicontour as vc

TRUTH = vc.HierarchicalModel(
    [
        vc.Variable("Hs", "exponentiated_weibull", scale=1.6, shape=1.25, exponent=1.8),
        vc.Variable(
            "Tz",
            "lognormal",
            mu="log(3 + 2.3 * sqrt(Hs))",
            sigma="0.05 + 0.17 / (1 + (0.3 * Hs)**2)",
        ),
    ],
    state_hours=3,
)
RHO, YEARS = 0.9, 10
P = vc.exceedance_probability(50, 3)
DIRECTIONS = vc.even_directions(2, 12)
# Storm peaks count a cluster once, so their true level is that of the adjusted contour.
TRUE_LEVELS = {
    "model": vc.percentiles(TRUTH, DIRECTIONS, P),
    "peaks": vc.percentiles(
        TRUTH, DIRECTIONS, vc.adjust_for_autocorrelation(TRUTH, P, RHO).probability
    ),
}


def trial(seed):
    warnings.simplefilter("ignore", vc.ContourWarning)
    record = pd.DataFrame(
        vc.simulate_series(TRUTH, YEARS * 2922, RHO, seed=seed), columns=TRUTH.names
    )
    record.index = pd.date_range("2000", periods=len(record), freq="3h")
    found = []
    for tail, truth in TRUE_LEVELS.items():
        band = vc.confidence_band(record, P, tail=tail, replicates=60, seed=seed)
        found.append(
            [truth >= band.inner.support(DIRECTIONS), truth <= band.outer.support(DIRECTIONS)]
        )
    return found


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        trials = np.array(list(pool.map(trial, range(int(sys.argv[1]) if sys.argv[1:] else 40))))
    for tail, found in zip(TRUE_LEVELS, trials.transpose(1, 2, 0, 3), strict=True):
        covered = found.all(axis=0)
        print(
            f"{tail}: covered in {covered.mean():.1%} of directions, {covered[:, 0].mean():.0%} "
            "for "
            f"the largest Hs; truth beyond the outer contour in {1 - found[1].mean():.1%}"
        )
