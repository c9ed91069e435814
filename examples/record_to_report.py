"""From a data file to a report with a confidence band: record_to_report.py [FILE].

Without a file, it writes and uses 15 years of simulated sea states.
"""

import sys

import pandas as pd

import voronoicontour as vc

if sys.argv[1:]:
    path = sys.argv[1]
else:
    path = "simulated.csv"
    states = vc.simulate_series(vc.load_model("vanem-2012"), 15 * 2922, 0.9)
    times = pd.date_range("2000", periods=len(states), freq="3h", name="time")
    pd.DataFrame(states.round(2), times, ["Hs (m)", "Tz (s)"]).to_csv(path)

bands = vc.contour(path, years=[1, 10, 50], confidence=0.95, output="report.html")
print(bands[-1])
print("Wrote report.html")
