"""From a record to a design basis: design_basis.py [FILE], with Hs, Tz, U10 and a wave direction.

Without a file, it uses 12 years of simulated sea states, stormiest in winter and from the west.
"""

import sys

import numpy as np
import pandas as pd

import voronoicontour as vc

if sys.argv[1:]:
    source = sys.argv[1]
else:
    times = pd.date_range("2000", periods=12 * 2922, freq="3h")
    states = vc.simulate_series(vc.load_model("worldwide-3d"), len(times), 0.9)
    bearings = np.random.default_rng(0).vonmises(np.radians(270), 1.5, len(times))
    severity = (
        0.7
        + 0.15 * np.cos(2 * np.pi * times.day_of_year.to_numpy() / 365)
        - 0.15 * np.sin(bearings)
    )
    source = pd.DataFrame(states * severity[:, None] ** [1, 0.5, 0.5], times, ["Hs", "Tz", "U10"])
    source["WaveDir"] = np.degrees(bearings) % 360

basis = vc.design_basis(source, hub_height=150, sectors=8, output=["basis.html", "basis.xlsx"])
print(basis)
print(basis.load_cases.query("case == '6.1'").round(1).to_string(index=False))

# A contour for each season, where the basis has return values only.
vc.contour(source, years=25, columns="hs,tz", by="season", output=["seasons.csv", "seasons.png"])
