"""How near `runs` comes to the truth in 100 runs, and how long a step takes.

    runs.py trials [SEEDS [CASE ...]]    the turbine's cases need RESPONSES, a folder that holds
                                         turbine.py and turbine_site_hours.csv.gz
    runs.py time RECORD COLUMNS          one step beside a 3-D contour, as in RECORD hs,tp,u10

Every response is simulated. Each truth is summed here, from the simulator's exact distribution.
"""

import os
import runpy
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import timed
from scipy import optimize, stats

import voronoicontour as vc

YEARS = 50


@dataclass
class Case:
    """`block(*state)` is the distribution of a block's maximum, and a run gives `rows` of them."""

    source: object
    states: np.ndarray
    weights: np.ndarray
    hours: float
    block: object
    minutes: float
    rows: int


def model_case(name, block, minutes, rows):
    """A product rule in normal space gives the truth's states."""
    model = vc.load_model(name)
    axis = np.linspace(-7, 7, 561 if len(model.names) == 2 else 71)
    normal = np.stack(np.meshgrid(*[axis] * len(model.names)), -1).reshape(-1, len(model.names))
    normal = normal[(normal**2).sum(axis=1) < 49]
    weights = stats.norm.pdf(normal).prod(axis=1)
    return Case(model, model.to_physical(normal), weights, model.state_hours, block, minutes, rows)


def turbine_case(place):
    folder = Path(os.environ["RESPONSES"])
    block = partial(runpy.run_path(folder / "turbine.py")["minute_maximum"], place=place)
    table = pd.read_csv(path := folder / "turbine_site_hours.csv.gz").to_numpy()
    return Case(path, table[:, :3], table[:, 3], 1, block, 1, 60)


def roll(hs, tz):
    """The standard deviation of a motion that resonates at 9 s."""
    return hs / 4 / np.hypot(1 - (9 / tz) ** 2, 0.3 * 9 / tz)


class RayleighMaximum(stats.rv_continuous):
    """The largest of `peaks` Rayleigh peaks, which is no GEV."""

    def _cdf(self, x, peaks):
        return np.exp(peaks * np.log1p(-np.exp(-(x**2) / 2)))

    def _ppf(self, q, peaks):
        return np.sqrt(-2 * np.log(-np.expm1(np.log(q) / peaks)))


def resonance(hs, tz, minutes=10):
    return RayleighMaximum(a=0)(60 * minutes / 9, scale=roll(hs, tz))


def mooring(hs, tz, wind):
    """A pretension, the wind's drag, and a slow drift whose peaks are exponential."""
    drift = 4 * hs**2 * np.exp(-tz / 6)
    return stats.gumbel_r(200 + 0.3 * wind**2 + 2 * drift, 2 + 0.02 * wind**2 + drift)


def fixed(hs, tz):
    return stats.uniform(roll(hs, tz), 1e-12)


CASES = {
    "mudline": partial(turbine_case, "mudline"),
    "10m": partial(turbine_case, "10 m"),
    "resonance": partial(model_case, "west-shetland-total", resonance, 10, 18),
    "mooring": partial(model_case, "worldwide-3d", mooring, 20, 9),
    "seeds": partial(model_case, "west-shetland-total", partial(resonance, minutes=180), 180, 4),
    "single": partial(model_case, "west-shetland-total", partial(resonance, minutes=180), 180, 1),
    "fixed": partial(model_case, "west-shetland-total", fixed, 180, 1),
}


def truth(case):
    block, blocks = case.block(*case.states.T), 60 * case.hours / case.minutes
    target = vc.exceedance_probability(YEARS, case.hours) * case.weights.sum()
    return optimize.brentq(
        lambda x: case.weights @ (1 - block.cdf(x) ** blocks) - target, 0.1, 1e5, rtol=1e-6
    )


def study(case, seed):
    """Make 100 runs in five steps. With four seeds a state, that is 25 states."""
    rng, results = np.random.default_rng(seed), None
    step = partial(vc.plan_runs, case.source, years=YEARS, block_minutes=case.minutes, seed=seed)
    count = 5 if case.rows == 4 else 20
    for _ in range(5):
        rows = step(next=count, results=results).next.loc[np.repeat(range(count), case.rows)]
        rows["load"] = case.block(*rows.to_numpy().T).rvs(random_state=rng)
        results = pd.concat([results, rows])
    return step(next=0, results=results)


def trials(seeds=10, *names):
    warnings.simplefilter("ignore", vc.ContourWarning)
    print("| Case | Truth | Median error | Range | Interval holds | Median width |")
    for name in names or list(CASES)[0 if "RESPONSES" in os.environ else 2 :]:
        true = truth(case := CASES[name]())
        plans = [study(case, seed) for seed in range(int(seeds))]
        error, low, high = np.transpose([(p.long_term, *p.interval) for p in plans]) / true - 1
        print(
            f"| {name} | {true:.4g} | {np.median(abs(error)):.1%} | {error.min():+.1%} to "
            f"{error.max():+.1%} | {((low <= 0) & (high >= 0)).sum()} of {seeds} | "
            f"{np.median(high - low):.0%} |",
            flush=True,
        )


def time(record, columns):
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "results.csv")
        rows = vc.plan_runs(record, years=YEARS, columns=columns, next=100).next
        rows = rows.loc[np.repeat(range(100), 60)]
        rows.assign(load=mooring(*rows.to_numpy().T).rvs(random_state=0)).to_csv(
            results, index=False
        )
        common = [record, "--columns", columns, "--years", str(YEARS), "-o", Path(folder, "o.csv")]
        commands = ["contour"], ["runs", "--results", results, "--block-minutes", "1"]
        run = partial(subprocess.run, check=True, capture_output=True)
        contour, step = (
            timed(partial(run, [sys.executable, "-m", "voronoicontour", *each, *common]), 3)[0]
            for each in commands
        )
    print(f"contour {contour:.1f} s, step {step:.1f} s, ratio {step / contour:.2f}")


if __name__ == "__main__":
    {"trials": trials, "time": time}[sys.argv[1]](*sys.argv[2:])
