"""Score 2-D contours by storms on years they were not built from, beside Snoopy's DirectIform.

Usage: unseen.py FOLDER [ROUTE ...], in an environment that also has snoopy-bv 2.6.0 if that route
is wanted. FOLDER holds one .csv.gz a site, with the columns time, hs and any of tz, tp and wind.
docs/explanation/validation.md defines the loss.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import voronoicontour as vc

PERIODS = (1, 10, 50)
HOURS_A_YEAR, STORM_GAP = 8766, pd.Timedelta(hours=48)
LEAST_YEARS = 6
# Every 10° that faces higher values of at least one variable.
ANGLES = np.radians(np.arange(-80, 171, 10))


def ours(record, _hours):
    contours = vc.contour(record.rename(columns={"wind": "u10"}), years=PERIODS, events="storms")
    return [contour.vertices for contour in contours]


def snoopy(record, hours):
    """Peaks over threshold in 80 directions: a 48-hour window, and the top 10 % of the peaks."""
    os.environ["TQDM_DISABLE"] = "1"
    from Snoopy.Statistics import DirectIform

    years = len(record) * hours / HOURS_A_YEAR
    method = DirectIform(record, 21, years, window_int=round(48 / hours), threshold_q=0.9)
    method.fit_projections()
    method.drop_directions(method.select_inf_nnlf())
    return [method.extract_contour(rp=float(each))[list(record)].to_numpy() for each in PERIODS]


def storm_peaks(series, above):
    """Return the largest value of each storm among the states `above`, highest first."""
    high = series[above]
    storm = (high.index.to_series().diff() > STORM_GAP).cumsum()
    return np.sort(high.groupby(storm.to_numpy()).max().to_numpy())[::-1]


def score_plane(series, years, levels):
    """Return a plane's loss at each return period, and the storms that exceed it at the last."""
    peaks = storm_peaks(series, series >= series.quantile(0.95))
    losses = []
    for period, level in zip(PERIODS, levels, strict=True):
        expected = years / period
        both = np.array([level, peaks[int(expected)]])
        loss, least = both + (peaks - both[:, None]).clip(min=0).sum(axis=1) / expected
        losses.append(100 * (loss - least))
    return [*losses, len(storm_peaks(series, series > levels[-1]))]


def score_pair(route, pair):
    """Yield the scores of the odd years' contours on the even years, and the reverse."""
    steps = np.diff(pair.index) / np.timedelta64(1, "s")
    hours = pd.Series(steps.round(-2)).mode()[0] / 3600
    if len(pair) * hours < LEAST_YEARS * HOURS_A_YEAR:
        return
    ranges = (pair.quantile(0.9999) - pair.quantile(0.0001)).to_numpy()
    odd = pair.index.year % 2 == 1
    for seen, unseen in ((pair[odd], pair[~odd]), (pair[~odd], pair[odd])):
        contours, years = route(seen, hours), len(unseen) * hours / HOURS_A_YEAR
        planes = [
            score_plane(unseen @ u, years, [(vertices @ u).max() for vertices in contours])
            for u in np.c_[np.cos(ANGLES), np.sin(ANGLES)] / ranges
        ]
        yield [*np.mean(planes, axis=0), years]


def main(folder, *names):
    warnings.simplefilter("ignore")
    routes = {"ours": ours, "snoopy": snoopy}
    names, cases = names or list(routes), []
    for path in sorted(Path(folder).glob("*.csv.gz")):
        site = pd.read_csv(path, index_col="time", parse_dates=True).tz_localize(None)
        for other in site.columns.intersection(["tz", "tp", "wind"]):
            if not (pair := site[["hs", other]].dropna()).empty:
                for name in names:
                    for half, scores in enumerate(score_pair(routes[name], pair)):
                        cases.append([name, f"{path.name} {other} {half}", *scores])
                        print(*cases[-1][:2], np.round(scores, 1), flush=True)
    table = pd.DataFrame(cases, columns=["route", "case", *PERIODS, "storms", "years"])
    with_tp = table.case.str.contains(" tp ")
    for label, part in {"all": table, "Tp": table[with_tp], "Tz or wind": table[~with_tp]}.items():
        for name, own in part.groupby("route"):
            losses = np.exp(np.log(own[list(PERIODS)].to_numpy()).mean(axis=0)).round(1)
            storms = PERIODS[-1] * own.storms.sum() / own.years.sum()
            print(f"{name}, {label} ({len(own)} cases): losses {losses}, {storms:.1f} storms")


if __name__ == "__main__":
    main(*sys.argv[1:])
