from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import voronoicontour as vc

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
AXES = np.array([[0.5, 0.75**0.5], [-(0.75**0.5), 0.5]])


def states(z):
    """A site that has exactly the principal-component form."""
    first = stats.invgauss(0.06, scale=130).ppf(stats.norm.cdf(z[:, 0]))
    second = 1.8 + (0.2 + 0.002 * first**2) * z[:, 1]
    return np.column_stack([first, second]) @ AXES


@pytest.fixture(scope="module")
def frame():
    z = np.random.default_rng(0).normal(size=(50_000, 2))
    return pd.DataFrame(states(z), columns=["Hs", "Tp"]).query("Hs > 0")[["Tp", "Hs"]]


def test_it_recovers_its_own_form(frame):
    model = vc.fit_model(frame, structure="pca")
    z = np.array([[4, 0], [3, 3], [3, -3], [0, -4], [0, 2.0]])
    assert model.names == ("Hs", "Tp")
    assert model.to_physical(z) == pytest.approx(states(z), abs=0.2)
    assert model.to_normal(model.to_physical(z)) == pytest.approx(z)
    found = vc.diagnose(model, frame)
    assert not found.warnings
    link = found.dependence[0]
    assert link.binned[1] == pytest.approx(
        np.interp(link.centres, link.grid, link.curves[1]), rel=0.03
    )


def test_heights_below_zero_are_raised_and_reported(frame):
    with pytest.warns(vc.ContourWarning, match="Hs below zero"):
        model = vc.fit_model(frame, structure="pca")
    assert vc.iform_contour(model, 1e-6).bounds[0, 0] == 0
    assert model.pdf([[-0.01, 4]]) == 0


def test_the_command_saves_it(frame, tmp_path, cli):
    frame.to_csv(tmp_path / "site.csv", index=False)
    cli("fit", tmp_path / "site.csv", "--structure", "pca", "-o", tmp_path / "pca.toml")
    assert vc.load_model(tmp_path / "pca.toml").sample(9) == pytest.approx(
        vc.fit_model(frame, structure="pca").sample(9)
    )
    with pytest.raises(vc.ContourError, match="its own fitting method"):
        vc.fit_model(frame, structure="pca", method="mle")


def test_a_saved_rotation_opens():
    model = vc.load_model(Path(__file__).parents[1] / "saved" / "format1_rotated.toml")
    z = np.array([[2, -1.0], [0, 1]])
    assert model.to_physical(z) == pytest.approx(states(z))
    # The density is the normal one over the Jacobian of the map.
    slopes = [(states(z + step) - states(z - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    jacobians = np.linalg.det(np.stack(slopes, axis=1))
    assert model.pdf(states(z)) == pytest.approx(stats.norm.pdf(z).prod(axis=1) / jacobians)
    assert (model.units, model.state_hours) == (("m", "s"), 1)


def test_the_benchmark_record_agrees_with_mhkit(shared_data):
    model = vc.fit_model(vc.read_record(shared_data / "ecb_A.txt"), structure="pca")
    # The largest Hs and Tz of MHKiT 1.1.2's 50-year PCA contour of this record.
    assert vc.iform_contour(model, 1 / (50 * 8760)).bounds[1] == pytest.approx(
        [8.628, 16.221], rel=0.005
    )


@pytest.mark.parametrize("mu", [0.002, 0.06, 5])
def test_the_inverse_gaussian_is_scipys(mu):
    model = vc.HierarchicalModel([vc.Variable(name, "invgauss", mu=mu, scale=3) for name in "ab"])
    z = np.linspace(0, 8, 50)
    low, high = model.to_physical(np.column_stack([-z, z])).T
    truth, tail = stats.invgauss(mu, scale=3), stats.norm.sf(z)
    assert np.r_[truth.cdf(low), truth.sf(high)] == pytest.approx(
        np.r_[tail, tail], rel=1e-6, abs=0
    )
