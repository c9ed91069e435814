"""Our side of each comparison. Accuracy is measured after the memory has been read."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import peak_megabytes, serve, timed

import voronoicontour as vc
from voronoicontour.models.model_table import catalogue_text

import oracles  # isort: skip

P25 = vc.exceedance_probability(25, 3)


def _partitions(sample, probability, directions):
    rank = len(sample) - 1 - int(probability * len(sample) * (1 + 1e-12))
    return [np.partition(sample @ u, rank)[rank] for u in directions]


def _baseline(model, probability):
    """Plain NumPy for 2,000 directions, scaled up from 20: 100 / p states and a partition each."""
    drawing, sample = timed(lambda: model.sample(int(100 / probability)))
    directions = oracles.random_directions(20, sample.shape[1])
    return drawing + 100 * timed(lambda: _partitions(sample, probability, directions))[0]


def _accuracy(contour, exceedance, own_count, fresh_count):
    own = contour.cell.directions[:: max(1, len(contour.cell.directions) // own_count)]
    # Above 3-D the reference needs some weight on its normal variables, which the axes lack.
    own = own if own.shape[1] <= 3 else own[own[:, 3:].any(axis=1)]
    fresh = oracles.random_directions(fresh_count, len(contour.names)) / np.ptp(
        contour.bounds, axis=0
    )
    p, reach = contour.probability, contour.support(fresh)
    found = {
        "plane": float(np.abs(exceedance(own, contour.support(own)) / p - 1).max()),
        "fresh": float(exceedance(fresh, reach).max() / p),
    }
    if len(contour.names) <= 3:
        widths = reach + contour.support(-fresh)
        exact = oracles.invert(
            exceedance, fresh, p, reach - 0.008 * widths, reach + 1e-4 * widths, 9
        )
        found["slack"] = float(((reach - exact) / widths).max())
    return found


def flat(name):
    model = vc.load_model(name)
    work = partial(vc.voronoi_contour, model, vc.exceedance_probability(25, model.state_hours))
    seconds, contour = timed(work, 7)
    exceedance = partial(oracles.sea_state_exceedance, oracles.SEA_STATES[name], nodes=100_001)
    return {
        "seconds": seconds,
        "memory": peak_megabytes(),
        **_accuracy(contour, exceedance, 200, 150),
    }


def solid():
    model = vc.load_model("worldwide-3d")
    seconds, contour = timed(lambda: vc.voronoi_contour(model, P25), 3)
    found = {"seconds": seconds, "memory": peak_megabytes(), "baseline": _baseline(model, P25)}
    return found | _accuracy(contour, oracles.worldwide_exceedance, 400, 300)


def _extended(dimension):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.toml"
        path.write_text(catalogue_text("worldwide-3d") + oracles.extended_model_text(dimension))
        return vc.load_model(path)


def wide(dimension):
    model = _extended(int(dimension))
    seconds, contour = timed(lambda: vc.voronoi_contour(model, 1e-5, directions=2000))
    found = {"seconds": seconds, "memory": peak_megabytes(), "baseline": _baseline(model, 1e-5)}
    exceedance = partial(oracles.extended_exceedance, nodes=(401, 101, 101))
    return found | _accuracy(contour, exceedance, 100, 50)


def sample(rows, count):
    states = vc.load_model("worldwide-3d").sample(int(rows))
    directions = vc.even_directions(3, int(count)) / states[:10_000].std(axis=0)
    seconds, offsets = timed(lambda: vc.percentiles(states, directions, 1e-4), 3)
    whole = timed(lambda: vc.voronoi_contour(states, 1e-4, directions=int(count)))[0]
    memory, step = peak_megabytes(), len(directions) // 20
    brute, expected = timed(lambda: _partitions(states, 1e-4, directions[::step]))
    return {
        "seconds": seconds,
        "whole": whole,
        "memory": memory,
        "sample": states.nbytes / 1e6,
        "baseline": brute * step,
        "difference": float(np.abs(offsets[::step] / expected - 1).max()),
    }


def directions(count):
    model = vc.load_model("worldwide-3d")
    seconds = timed(lambda: vc.voronoi_contour(model, P25, directions=int(count)), 3)[0]
    return {"seconds": seconds, "memory": peak_megabytes()}


def others():
    flat, solid = vc.load_model("west-shetland-total"), vc.load_model("worldwide-3d")
    iform = vc.iform_contour(flat, P25)
    record = pd.DataFrame(vc.simulate_series(flat, 45 * 8766, 0.95).round(2), columns=flat.names)
    record.index = pd.date_range("1979", periods=len(record), freq="h", name="time")
    with tempfile.TemporaryDirectory() as folder:
        record.to_csv(Path(folder) / "long.csv")
        reading = timed(lambda: vc.read_record(Path(folder) / "long.csv"))[0]
    return {
        "density": timed(lambda: vc.highest_density_contour(flat, P25), 5)[0],
        "IFORM mesh of 9,000 points": timed(
            lambda: vc.iform_contour(solid, P25, points=9000).facets, 3
        )[0],
        "assess, 2-D": timed(lambda: vc.assess(iform, flat), 3)[0],
        "read 45 years of hourly rows": reading,
        "fit them": timed(lambda: vc.fit_model(record))[0],
        "Huseby's example": timed(
            lambda: vc.adjust_for_autocorrelation(flat, 2.74e-4, 0.95, iterate=False)
        )[0],
    }


def peaks(path):
    record, p = vc.read_record(path), vc.exceedance_probability(20, 1)
    normals = oracles.circle(80) / record.values.std(axis=0)
    seconds, cell = timed(
        lambda: vc.voronoi_cell(normals, vc.percentiles(record, normals, p, estimator="peaks")), 5
    )
    corrected = vc.voronoi_contour(record, p, estimator="peaks")
    return {
        "seconds": seconds,
        "max": cell.vertices.max(axis=0).tolist(),
        "corrected": corrected.bounds[1].tolist(),
    }


if __name__ == "__main__":
    serve(globals())
