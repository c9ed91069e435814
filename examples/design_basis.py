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
        0.7 + 0.15 * np.cos(2 * np.pi * times.dayofyear.to_numpy() / 365) - 0.15 * np.sin(bearings)
    )
    source = pd.DataFrame(states * severity[:, None] ** [1, 0.5, 0.5], times, ["Hs", "Tz", "U10"])
    source["WaveDir"] = np.degrees(bearings) % 360

contours = vc.contour(source, years=[1, 25], columns="hs,tz,u10", hub_height=150)
vc.save(vc.design_conditions(contours[1], {"Uhub": range(4, 27, 2)}), "loads.csv")

vc.contour(source, years=25, columns="hs,tz", by="season", output=["seasons.csv", "seasons.png"])
sectors = vc.contour(source, years=25, columns="hs,tz,wave_dir", by="sector", sectors=8)
for name, contour in sectors.items():
    print(
        f"Waves from {name}:", "too rare" if contour is None else f"Hs {contour.bounds[1, 0]:.1f} m"
    )
print(vc.contour(source, years=25, columns="hs,wave_dir", output="bearings.png"))
