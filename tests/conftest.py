import json
import os
from pathlib import Path

# Tests run in parallel, and BLAS threads on top of that only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

import voronoicontour as vc
from voronoicontour.cli.app import app

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real records, which is no part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real records are not on this machine")
    return folder


@pytest.fixture(scope="session")
def p25():
    return 3 / (25 * 365.25 * 24)


@pytest.fixture(scope="session")
def shetland():
    return vc.load_model("west-shetland-total")


@pytest.fixture(scope="session")
def worldwide():
    return vc.load_model("worldwide-3d")


@pytest.fixture(scope="session")
def contour_2d(shetland, p25):
    return vc.voronoi_contour(shetland, p25)


@pytest.fixture(scope="session")
def contour_3d(worldwide, p25):
    return vc.voronoi_contour(worldwide, p25)


@pytest.fixture(scope="session")
def buoy(worldwide):
    """Three simulated years of 3-hourly states, rounded as a buoy would."""
    states = vc.simulate_series(worldwide, 8766, 0.9, seed=1).round(2)
    times = pd.date_range("2001-01-01", periods=len(states), freq="3h", name="time")
    return pd.DataFrame(states, columns=["Hs", "Tz", "U10"], index=times)


@pytest.fixture(scope="session")
def buoy_file(buoy, tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "buoy.csv"
    buoy.set_axis(["Hs (m)", "Tz (s)", "U10 (m/s)"], axis=1).to_csv(path)
    return path


@pytest.fixture(scope="session")
def gaussian():
    """Make a correlated Gaussian with unequal scales."""

    def make(dimension):
        rng = np.random.default_rng(dimension)
        factor = (np.eye(dimension) + 0.4 * rng.normal(size=(dimension,) * 2)) * rng.uniform(
            0.5, 5, (dimension, 1)
        )
        return vc.GaussianMixture([1], [rng.normal(size=dimension) * 5], [factor @ factor.T])

    return make


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and require its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        result.json = json.loads(result.stdout) if "--json" in arguments and status < 2 else None
        return result

    return run
