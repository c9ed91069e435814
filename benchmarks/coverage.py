"""How often a 95 % band holds the truth, on simulated autocorrelated records.

For the three routes, the truth is within the default structure, so that the band is tested and not
the model.
Usage: coverage.py [RECORDS] [ROUTE ...]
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
RHO, TIMES = 0.9, pd.date_range("2000", periods=10 * 2922, freq="3h")
P = vc.exceedance_probability(50, 3)
DIRECTIONS = vc.even_directions(2, 12)
ROUTES = sys.argv[2:] or ["states", "model", "peaks"]
# Storm peaks count a cluster once, so their true level is that of the adjusted contour.
TRUE_LEVELS = {
    route: vc.percentiles(
        TRUTH,
        DIRECTIONS,
        vc.adjust_for_autocorrelation(TRUTH, P, RHO).probability if route == "peaks" else P,
    )
    for route in ROUTES
}
warnings.simplefilter("ignore", vc.ContourWarning)


def band_trial(seed):
    record = pd.DataFrame(vc.simulate_series(TRUTH, len(TIMES), RHO, seed=seed), TIMES, TRUTH.names)
    found = []
    for tail, truth in TRUE_LEVELS.items():
        band = vc.confidence_band(record, P, tail=tail, replicates=60, seed=seed)
        found.append(
            [truth >= band.inner.support(DIRECTIONS), truth <= band.outer.support(DIRECTIONS)]
        )
    return found


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 40)
    with ProcessPoolExecutor() as pool:
        bands = np.array(list(pool.map(band_trial, seeds)))
    for tail, found in zip(TRUE_LEVELS, bands.transpose(1, 2, 0, 3), strict=True):
        covered = found.all(axis=0)
        print(
            f"{tail}: covered in {covered.mean():.1%} of directions, {covered[:, 0].mean():.0%} "
            f"for the largest Hs; truth beyond the outer contour in {1 - found[1].mean():.1%}"
        )
