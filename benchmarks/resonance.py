"""A resonating structure's 2-year design load over what unseen years gave: the median over sites.

Usage: resonance.py FOLDER, which holds the long records.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import voronoicontour as vc

RATIOS = (0.5, 0.7, 1, 1.3, 1.6)
warnings.simplefilter("ignore", vc.ContourWarning)


def resonating(period):
    return lambda x: x[:, 0] / (1 + ((x[:, 1] - period) / (0.15 * period)) ** 2)


found = {"linear": [], "log": []}
for path in sorted(Path(sys.argv[1]).glob("*.csv.gz")):
    sea = vc.read_record(path).to_frame()
    storm_period = sea.iloc[:, 1][sea.Hs >= sea.Hs.quantile(0.999)].median()
    loads = [resonating(ratio * storm_period) for ratio in RATIOS]
    for odd in (0, 1):
        own = sea.index.year % 2 == odd
        for space, ratios in found.items():
            contour = vc.contour(sea[own], years=2, space=space)
            real = [np.quantile(f(sea[~own].to_numpy()), 1 - contour.probability) for f in loads]
            ratios.append(np.array([vc.max_response(contour, f).value for f in loads]) / real)
print("Natural period over the storms':", RATIOS)
for space, ratios in found.items():
    print(space, np.median(ratios, axis=0).round(2))
