"""Drive a simulator until its 25-year response is known to within 5 %.

The simulator here is a cheap stand-in. Put your own program in its place.
"""

import numpy as np
import pandas as pd

import voronoicontour as vc

rng = np.random.default_rng(1)


def simulate(hs, tz):
    """Return the largest roll, in degrees, in each ten minutes of a three-hour run."""
    deviation = hs / 4 / np.hypot(1 - (9 / tz) ** 2, 0.3 * 9 / tz)
    return rng.rayleigh(deviation, size=(18, round(600 / tz))).max(axis=1)


study = {"source": "west-shetland-total", "years": 25, "block_minutes": 10}
runs = []
plan = vc.plan_runs(**study, next=20)
while len(runs) < 100:
    for hs, tz in plan.next.to_numpy():
        runs.append(pd.DataFrame({"Hs": hs, "Tz": tz, "roll (deg)": simulate(hs, tz)}))
    plan = vc.plan_runs(**study, next=20, results=pd.concat(runs))
    low, high = plan.interval
    print(f"{len(runs):3} runs: {plan.long_term:.1f}, from {low:.1f} to {high:.1f}")
    if high - low < 0.1 * plan.long_term:
        break

print(vc.plan_runs(**study, next=0, results=pd.concat(runs), output="runs.png"))
print("Wrote runs.png")
