"""Do months and sectors that borrow strength beat those fitted alone, on unseen years?

Usage: subsets.py FOLDER, which holds the long records. Odd years are judged on even ones and the
reverse, by the quantile loss of six severe planes of Hs and period, less that of the best in
hindsight, in per cent of the ranges. Subsets too thin to be fitted alone are left out.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from voronoicontour.climate.joint import with_margins
from voronoicontour.climate.sample import sample_of
from voronoicontour.climate.subsets import Split
from voronoicontour.estimators.extended import ExtendedRecord
from voronoicontour.records.record import Record, select_rows
from voronoicontour.records.subsets import month_groups, month_subsets, sector_groups
from voronoicontour.records.tables import as_record

YEARS = np.array([1, 10, 50])
ANGLES = np.radians([0, 30, 60, 90, -30, -55])


def loss(record, directions, probabilities, unseen, expected):
    extended, found = ExtendedRecord(sample_of(record)), []
    for u in directions:
        later = np.sort(unseen @ u)[::-1][:400]
        levels = [extended.level(extended.states @ u, p) for p in probabilities]
        both = np.array([levels, later[expected.astype(int)]])
        ours, best = both + np.maximum(later - both[..., None], 0).sum(axis=2) / expected
        found.append(100 * (ours - best))
    return np.mean(found, axis=0)


def sectors_of(record, bearings):
    return Split(record, Record(bearings.to_numpy()[:, None], ("WaveDir",), times=record.times))


losses = defaultdict(list)
for path in sorted(Path(sys.argv[1]).glob("*.csv.gz")):
    table = pd.read_csv(path, index_col="time", parse_dates=True).tz_localize(None)
    for kind in {"month"} | ({"wave_dir", "wind_dir"} & set(table)):
        rows = table[["hs", "tz" if "tz" in table else "tp", *{kind} - {"month"}]].dropna()
        if len(rows) < 1000 or as_record(rows.iloc[:, :2]).years < 6:
            continue
        sea = rows.iloc[:, :2]
        groups = (
            month_groups(as_record(sea))
            if kind == "month"
            else sector_groups(rows[kind].to_numpy(), 12)
        )
        ranges = np.ptp(np.quantile(sea, [1e-4, 1 - 1e-4], axis=0), axis=0)
        directions = np.c_[np.cos(ANGLES), np.sin(ANGLES)] / ranges
        for own in (sea.index.year % 2 == 0, sea.index.year % 2 == 1):
            record, expected, each = as_record(sea[own]), as_record(sea[~own]).years / YEARS, []
            split = Split(record) if kind == "month" else sectors_of(record, rows[kind][own])
            whole = with_margins(record)
            for subset in month_subsets("month", ()) if kind == "month" else split.sectors():
                chosen = subset.groups
                alone, unseen = select_rows(record, chosen[groups[own]]), sea[~own & chosen[groups]]
                if alone is not None and len(alone) > 400 and len(unseen) > 400:
                    asked = record.years / YEARS / alone.weights.sum(), unseen.to_numpy(), expected
                    each.append(
                        [loss(s, directions, *asked) for s in (alone, split.fit(subset, whole))]
                    )
            losses[kind] += [np.mean(each, axis=0)] if each else []
for kind, found in sorted(losses.items()):
    alone, borrowing = np.exp(np.log(found).mean(axis=0)).round(1)
    print(
        f"{kind}, {len(found) // 2} sites, at {YEARS} years: alone {alone}, borrowing {borrowing}"
    )
