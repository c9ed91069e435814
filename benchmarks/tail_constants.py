"""Choose the constants of the tail of the states with each site left out, and score that site.

Usage: tail_constants.py FOLDER, which holds the long records and their `score.py`.
The planes are scored as they are estimated, before the cell is repaired.
"""

import sys
from dataclasses import astuple
from itertools import product

import numpy as np

from voronoicontour.estimators.tails.curve import CONSTANTS, Constants, bin_means, fit_curves

sys.path.insert(0, sys.argv[1])
import score

SHARES = (0.02, 0.03, 0.04, 0.06)
TRIED = [
    Constants(*values)
    for values in product(
        SHARES, (0.3, 0.4, 0.5), (0.0, 0.02, 0.04), (0.035, 0.06), (0.04, 0.1), (15.0, 30.0, 60.0)
    )
]


def losses(hours, build, unseen, u):
    """Return the loss at each return period, a row for each set of constants."""
    ordered = -np.sort(-u @ build.to_numpy().T, axis=1)[:, : len(build) // 10]
    later = -np.sort(-u @ unseen.to_numpy().T, axis=1)[:, :400]
    years, expected = len(build) * hours / 8766, len(unseen) * hours / 8766 / np.array(score.YEARS)

    def loss(levels, count):
        return np.mean(levels + np.maximum(later - levels[:, None], 0).sum(axis=1) / count)

    least = [loss(later[:, int(count)], count) for count in expected]
    edges = {share: np.r_[0, np.geomspace(1, share * len(build), 24)] for share in SHARES}
    means = {share: bin_means(ordered, np.ones_like(ordered), edges[share]) for share in SHARES}
    found = []
    for each in TRIED:
        curves = fit_curves(means[each.share], edges[each.share], years, each)
        levels = [curves.level(years / period) for period in score.YEARS]
        found.append(100 * (np.array(list(map(loss, levels, expected))) - least))
    return found


cases = list(score.cases(sys.argv[1]))
sites = np.array([case[0] for case in cases])
logs = np.log([losses(*case[2:]) for case in cases])
left_out = np.empty_like(logs[:, 0])
for site in dict.fromkeys(sites):
    best = logs[sites != site].mean(axis=(0, 2)).argmin()
    left_out[sites == site] = logs[sites == site, best]
    print(f"without {site}: {astuple(TRIED[best])}")
print("each site by the others' choice:", np.exp(left_out.mean(axis=0)).round(2))
print(f"{astuple(CONSTANTS)}:", np.exp(logs[:, TRIED.index(CONSTANTS)].mean(axis=0)).round(2))
print("median of all that were tried:", np.median(np.exp(logs.mean(axis=0)), axis=0).round(2))
