"""False alarms and power of the storm test on simulated records: storms.py [RECORDS].

Each record is ten years of 3-hour states whose normal scores are AR(1). A Voronoi contour of the
true model is built at some multiple of the 20-year probability, and judged against 20 years. At a
multiple of 1 every alarm is false.
"""

import sys

import numpy as np

import voronoicontour as vc
from voronoicontour.checks.storm_test import storm_test

RECORDS = int(sys.argv[1]) if sys.argv[1:] else 200
STATES, TARGET = 29_220, vc.exceedance_probability(20, 3)
TIMES = np.datetime64("2000-01-01T00") + np.arange(STATES) * np.timedelta64(3, "h")
MULTIPLES = (1, 5, 10, 20, 50)

print(f"Share of {RECORDS} records that fail the contour (and that warn of it)")
print(f"{'model':22}{'rho':6}" + "".join(f"{f'{each} x target':>16}" for each in MULTIPLES))
for name in ("west-shetland-total", "worldwide-3d"):
    model = vc.load_model(name)
    contours = vc.voronoi_contour(model, [each * TARGET for each in MULTIPLES])
    for rho in (0, 0.9, 0.97):
        alarms = np.zeros((len(MULTIPLES), 2))
        for seed in range(RECORDS):
            states = vc.simulate_series(model, STATES, rho, seed=seed)
            record = vc.Record(states, model.names, model.units, TIMES, 3.0)
            tests = [storm_test(contour, record, TARGET) for contour in contours]
            alarms += [(test.contradicted, test.doubted is not None) for test in tests]
        cells = (f"{fails:.1%} ({warns:.1%})" for fails, warns in alarms / RECORDS)
        print(f"{name:22}{rho:<6}" + "".join(f"{cell:>16}" for cell in cells), flush=True)
