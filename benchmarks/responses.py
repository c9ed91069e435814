"""Ships' and a turbine's long-term loads beside their contours': the manual's tables of them.

    python benchmarks/responses.py FOLDER

The folder holds HydroStar's `*_roll.rao` and `*_my_10.rao`, `turbine.py` and
`turbine_site_hours.csv.gz`. Each ship is also summed on a grid, with the spectra of `waveresponse`.
"""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import waveresponse as wr
from scipy import optimize, signal, stats

import voronoicontour as vc

GAMMA, TZ_OVER_TP = 3.3, 0.7775


def by_waveresponse(rao, model, probability):
    """Return the long-term response; the RAO is first refined, so that both interpolate alike."""
    omega = np.linspace(rao.frequencies[0], rao.frequencies[-1], 600)
    column = rao.amplitudes[:, list(rao.headings).index(rao.heading)]
    fine = np.interp(omega, rao.frequencies, column)
    periods, moments, wide = np.geomspace(2, 40, 200), [], np.linspace(0.02, 30, 30_000)
    for tp in periods:
        # Its JONSWAP has an approximate norm, which is corrected here.
        whole = np.trapezoid(wr.JONSWAP(wide)(1, tp, gamma=GAMMA)[1], wide)
        sea = wr.JONSWAP(omega)(1, tp, gamma=GAMMA)[1] / (16 * whole)
        wave = wr.WaveBinSpectrum(omega, [0.0], sea[:, None])
        table = wr.RAO(omega, [0.0, np.pi], np.c_[fine, fine])
        response = wr.calculate_response(table, wave, 0.0)
        moments.append((response.std(), response.tz))
    z = np.stack(np.meshgrid(*[np.arange(-7, 7, 0.04)] * 2), axis=-1).reshape(-1, 2)
    (hs, tz), weights = model.to_physical(z).T, np.exp(-(z**2).sum(axis=1) / 2)
    deviation, period = (
        np.interp(tz / TZ_OVER_TP, periods, each) for each in np.transpose(moments)
    )

    def miss(level):
        each = np.exp(-((level / np.maximum(hs * deviation, 1e-30)) ** 2) / 2)
        below = (1 - each) ** (3600 * model.state_hours / period)
        return np.average(1 - below, weights=weights) - probability

    return optimize.brentq(miss, deviation.max(), 200 * deviation.max())


def ships(folder):
    model = vc.load_model("vanem-2012")
    p = vc.exceedance_probability(25, model.state_hours)
    contour = vc.voronoi_contour(model, p)
    for path in sorted(folder.glob("*.rao")):
        rao = vc.load_rao(path, heading=90 if "roll" in path.name else 180, gamma=GAMMA)
        result = vc.assess_response(contour, rao)
        check, peer = result.check, by_waveresponse(rao, model, p)
        print(
            f"{path.stem}: contour {result.value:.4g}, long term {check.long_term:.4g} {rao.unit} "
            f"({result.value / check.long_term - 1:+.1%}), fractile {check.fractile:.2f}, inside "
            f"{check.from_inside}; over waveresponse's {check.long_term / peer - 1:+.3%}"
        )


def turbine(folder):
    minute_maximum = runpy.run_path(str(folder / "turbine.py"))["minute_maximum"]
    cells = pd.read_csv(folder / "turbine_site_hours.csv.gz")
    cells = cells[2 * np.pi * cells.hs / (9.81 * cells.tp**2) <= 0.1]
    states, p = cells.to_numpy()[:, :3], vc.exceedance_probability(50, 1)
    site = vc.Record(states, ("Uhub", "Hs", "Tp"), state_hours=1, weights=cells.hours)
    # The exact convex contour of the cells: each plane has the probability beyond it.
    directions = vc.even_directions(3, 600) / states.std(axis=0)
    offsets = []
    for values in directions @ states.T:
        order = np.argsort(-values)
        offsets.append(
            np.interp(p, site.weights[order].cumsum() / cells.hours.sum(), values[order])
        )
    corners = vc.voronoi_cell(directions, offsets).vertices
    contour = vc.convex_contour(pd.DataFrame(corners, columns=site.names))
    contour = replace(contour, probability=p, state_hours=1)

    for place in ("10 m", "mudline"):

        def hour_maximum(x, place=place):
            """The largest of 60 GEV minutes is GEV too."""
            shape, location, scale = minute_maximum(*np.maximum(x, 1e-6).T, place).args
            factor = 60.0**-shape
            return stats.genextreme(shape, location + scale * (1 - factor) / shape, scale * factor)

        print(place, vc.long_term_response(site, hour_maximum, p))
        print(vc.assess_response(contour, hour_maximum, data=site))


def storms():
    """Count the storms of a simulated series in which each state's response is drawn."""
    rng, p = np.random.default_rng(0), 1e-4
    series = signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], rng.normal(size=(2, 2_000_000))).T
    times = np.datetime64("1900-01-01T00") + np.arange(len(series))
    record = vc.Record(series, ("a", "b"), times=times, state_hours=1)

    def excess(level, values):
        return 1 + (np.diff(np.flatnonzero(values >= level)) > 48).sum() - p * len(values)

    for deviation in (0.01, 0.3, 1, 3):
        draws = (rng.normal(series[:, 0], deviation) for _ in range(8))
        counted = np.mean(
            [optimize.brentq(excess, *np.sort(x)[[-20_000, -1]], (x,)) for x in draws]
        )
        found = [
            vc.long_term_response(
                record, lambda x, s=deviation: stats.norm(x[:, 0], s), p, events=e
            )
            for e in ("states", "storms")
        ]
        print(f"deviation {deviation}: states, storms {np.round(found, 3)}; counted {counted:.3f}")


if __name__ == "__main__":
    ships(Path(sys.argv[1]))
    turbine(Path(sys.argv[1]))
    storms()
