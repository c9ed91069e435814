"""A record's contour against known truths, at 50, 500 and 10,000 years.

Each record is 20 simulated years of 3-hour states (ρ = 0.9), from a catalogue model or from a
marginal with a heavy, light or bounded tail.
Usage: far.py [RECORDS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import voronoicontour as vc

MODELS = ("vanem-2012", "west-shetland-total", "west-africa-swell", "nw-australia-total")
MARGINALS = {
    "Pareto, shape 0.15": stats.genpareto(0.15),
    "lognormal, σ = 0.6": stats.lognorm(0.6),
    "exponential": stats.expon(),
    "Weibull, shape 1.5": stats.weibull_min(1.5),
    "Pareto, shape -0.3": stats.genpareto(-0.3),
}
YEARS, TIMES = (50, 500, 10_000), pd.date_range("2000", periods=20 * 2922, freq="3h")
PROBABILITIES = [vc.exceedance_probability(years, 3) for years in YEARS]
RECORDS = int(sys.argv[1]) if sys.argv[1:] else 20
warnings.simplefilter("ignore", vc.ContourWarning)


def trial(model, seed, truths):
    """Return for each period the mean error over the width, and the top and its limits."""
    states = vc.simulate_series(model, len(TIMES), 0.9, seed=seed)
    record, found = vc.Record(states, model.names, times=TIMES, state_hours=3), []
    contours = vc.voronoi_contour(record, PROBABILITIES, estimator="states", directions=90)
    for contour, truth in zip(contours, truths, strict=True):
        u = vc.even_directions(2, 36) / np.ptp(truth.bounds, axis=0)
        error = np.abs(contour.support(u) - truth.support(u)) / (
            truth.support(u) + truth.support(-u)
        )
        limits = contour.provenance["intervals"]["limits"][model.names[0]]
        found.append([error.mean(), *np.r_[contour.bounds[1, 0], limits] / truth.bounds[1, 0]])
    return found


sources = {name: vc.load_model(name) for name in MODELS}
sources |= {name: vc.NatafModel([each, each], np.eye(2)) for name, each in MARGINALS.items()}
print("At", YEARS, "years: mean error, % of width | median top / truth | truth below, above, %")
for name, model in sources.items():
    truths = vc.voronoi_contour(model, PROBABILITIES)
    errors, tops, low, high = np.array([trial(model, s, truths) for s in range(RECORDS)]).T
    cells = (
        100 * errors.mean(1),
        np.median(tops, 1),
        100 * (low > 1).mean(1),
        100 * (high < 1).mean(1),
    )
    print(
        name, *(each.round(2 if each is cells[1] else 0) for each in cells), sep=" | ", flush=True
    )
