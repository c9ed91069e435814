import numpy as np
import oracles
import pytest
import shapely
from scipy import special

import voronoicontour as vc


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_the_gaussian_ellipsoid(gaussian, dimension):
    model, beta = gaussian(dimension), -special.ndtri(1e-3)
    u, covariance = oracles.random_directions(30, dimension), model.covariances[0]
    found = vc.analytic_contour(model, 1e-3, directions=u)
    spread = np.sqrt(np.einsum("ij,jk,ik->i", u, covariance, u))
    pulled = u @ covariance / spread[:, None]
    assert found.points == pytest.approx(
        model.means[0] + beta * pulled, abs=2e-3 * beta * spread.max()
    )
    hessians = beta * (covariance - pulled[:, :, None] * pulled[:, None]) / spread[:, None, None]
    assert found.eigenvalues == pytest.approx(np.linalg.eigvalsh(hessians)[:, 1:], rel=0.02)
    assert found.exists


def test_design_points_lie_on_the_voronoi_contour(shetland, contour_2d, p25):
    points = vc.analytic_contour(shetland, p25).points
    distances = shapely.distance(contour_2d.to_shapely().exterior, shapely.points(points))
    assert distances.max() < contour_2d.error.slack * 15


@pytest.mark.parametrize("name", [*oracles.SEA_STATES, "worldwide-3d"])
def test_sea_states_have_a_proper_contour(name, p25):
    found = vc.analytic_contour(vc.load_model(name), p25)
    assert found.exists
    assert found.eigenvalues.min() > 0


def test_three_modes_fails_where_delaunay_says():
    directions = oracles.circle(180)
    found = vc.analytic_contour(vc.load_model("three-modes"), 0.15, directions=directions)
    gaps = vc.voronoi_cell(directions, found.offsets).gaps
    assert not found.exists
    assert found.failing[gaps > 1e-3].all()
    assert not found.failing[gaps == 0].any()
    assert found.kappa.min() < -0.04
    assert found.eigenvalues[45, 0] < 0


@pytest.mark.parametrize("probability", [0.3, 0.03])
def test_a_symmetric_log_concave_model_has_a_proper_contour(probability):
    square = vc.HierarchicalModel([vc.Variable(name, "uniform") for name in "ab"])
    assert vc.analytic_contour(square, probability).exists
