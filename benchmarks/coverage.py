"""How often a 95 % band holds the truth, on simulated autocorrelated records.

For the three routes, the truth is within the default structure, so that the band is tested and not
the model. The tail of the states is then tried on heavy, light and bounded tails.
Usage: coverage.py [RECORDS] [ROUTE ...]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import signal, stats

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
MARGINALS = {
    "Pareto, shape 0.15": stats.genpareto(0.15),
    "lognormal, sigma 0.6": stats.lognorm(0.6),
    "exponential": stats.expon(),
    "Weibull, shape 1.5": stats.weibull_min(1.5),
    "Pareto, shape -0.3": stats.genpareto(-0.3),
}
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


def marginal_trial(seed):
    """Return each marginal's estimates and their limits over the truth, for two series."""
    noise = np.random.default_rng(seed).normal(size=(2, len(TIMES)))
    chances = stats.norm.sf(signal.lfilter([np.sqrt(1 - RHO**2)], [1, -RHO], noise).T)
    found = []
    for marginal in MARGINALS.values():
        contour = vc.contour(pd.DataFrame(marginal.isf(chances), TIMES), years=50, directions=4)
        limits = list(contour.provenance["intervals"]["limits"].values())
        found.append(np.column_stack([contour.bounds[1], limits]) / marginal.isf(P))
    return found


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 40)
    with ProcessPoolExecutor() as pool:
        bands = np.array(list(pool.map(band_trial, seeds)))
        marginals = np.concatenate(list(pool.map(marginal_trial, seeds)), axis=1)
    for tail, found in zip(TRUE_LEVELS, bands.transpose(1, 2, 0, 3), strict=True):
        covered = found.all(axis=0)
        print(
            f"{tail}: covered in {covered.mean():.1%} of directions, {covered[:, 0].mean():.0%} "
            f"for the largest Hs; truth beyond the outer contour in {1 - found[1].mean():.1%}"
        )
    for name, (middle, low, high) in zip(MARGINALS, marginals.transpose(0, 2, 1), strict=True):
        print(
            f"{name}: median {np.median(middle):.2f} of the truth, within {np.median(low):.2f} to "
            f"{np.median(high):.2f}; truth below {np.mean(low > 1):.0%}, "
            f"above {np.mean(high < 1):.0%}"
        )
