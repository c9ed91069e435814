"""How often `check --data` says pass, inconclusive and fail: verdicts.py [RECORDS | FOLDER].

With a number, each case has that many simulated records of 3-hour states with AR(1) normal scores.
They judge the model's true contour, for which every fail is a false alarm, and one 20 % too low.

With a folder of real records (*.csv.gz with time, hs, and tz or tp), each one's own 50-year contour
is scaled, and judged by the record as anyone's table of vertices would be.
"""

import sys
import tempfile
import warnings
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import voronoicontour as vc

MODELS = ("west-shetland-total", "nw-australia-total", "west-africa-swell", "worldwide-3d")
# Years of record, return period, and the correlation of successive states.
CASES = ((20, 50, 0.97), (5, 20, 0.9), (10, 1, 0.97))
warnings.simplefilter("ignore", vc.ContourWarning)


def scaled(contour, factors, centre=0.0):
    """Return a contour scaled about a centre, with nothing to say where it came from."""
    points = centre + (contour.vertices - centre) * factors
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "contour.csv"
        pd.DataFrame(points, columns=contour.names).to_csv(path, index=False)
        return vc.load_contour(path, convex=len(contour.names) > 2)


def hs_only(contour, factor):
    return np.where(np.array(contour.names) == "Hs", factor, 1)


def show(label, counts):
    cells = " / ".join(str(counts[each]) for each in ("pass", "inconclusive", "fail"))
    print(f"{label:70}{cells}", flush=True)


def simulated(records):
    totals = defaultdict(Counter)
    for name in MODELS:
        model = vc.load_model(name)
        for length, years, rho in CASES:
            target, counts = vc.exceedance_probability(years, 3), defaultdict(Counter)
            true = replace(vc.voronoi_contour(model, target, directions=120), state_hours=3.0)
            contours = {"true": true, "Hs 20 % low": scaled(true, hs_only(true, 0.8))}
            times = pd.date_range("2000", periods=2922 * length, freq="3h")
            for seed in range(records):
                states = vc.simulate_series(model, len(times), rho, seed=seed)
                record = vc.Record(states, model.names, model.units, times, 3.0)
                for label, contour in contours.items():
                    counts[label][vc.assess(contour, data=record, probability=target).outcome] += 1
            for label, found in counts.items():
                case = f"{length} years of record, {years}-year contour, {label}"
                totals[case] += found
                show(f"{name}, {case}", found)
    for label, found in totals.items():
        show(f"All, {label}", found)


def real(folder):
    counts = defaultdict(Counter)
    for path in sorted(Path(folder).glob("*.csv.gz")):
        period = "tz" if "tz" in pd.read_csv(path, nrows=1) else "tp"
        record = vc.read_record(path, columns=["hs", period])
        own = vc.contour(record, years=50)
        contours = {"its own": own}
        for low in (10, 20, 30):
            factor = 1 - low / 100
            contours[f"Hs {low} % low"] = scaled(own, hs_only(own, factor))
            contours[f"all {low} % low"] = scaled(own, factor)
            contours[f"all {low} % low, about the centre"] = scaled(own, factor, own.bounds.mean(0))
        for high in (10, 20):
            contours[f"Hs {high} % high"] = scaled(own, hs_only(own, 1 + high / 100))
        contours["all 20 % high"] = scaled(own, 1.2)
        outcomes = []
        for label, contour in contours.items():
            outcomes.append(vc.assess(contour, data=record, probability=own.probability).outcome)
            counts[label][outcomes[-1]] += 1
        print(f"{path.name:40}", *(each[0] for each in outcomes), flush=True)
    for label, found in counts.items():
        show(label, found)


argument = sys.argv[1] if sys.argv[1:] else "20"
print("pass / inconclusive / fail")
simulated(int(argument)) if argument.isdigit() else real(argument)
