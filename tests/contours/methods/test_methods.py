import numpy as np
import oracles
import pytest
import shapely
from scipy import special, stats
from scipy.spatial import ConvexHull

import voronoicontour as vc


def test_iform_is_ordered_and_lies_on_its_sphere(shetland, p25):
    contour = vc.iform_contour(shetland, p25)
    assert shetland.to_normal(contour.vertices) == pytest.approx(
        -special.ndtri(p25) * oracles.circle(360), abs=1e-7
    )
    assert oracles.shoelace(contour.vertices) > 0


@pytest.mark.parametrize("method", [vc.iform_contour, vc.isorm_contour])
def test_meshes_are_watertight(worldwide, p25, method):
    contour = method(worldwide, p25, points=9000)
    assert len(contour.vertices) == 9000
    assert contour.to_trimesh().is_volume


@pytest.mark.parametrize(("dimension", "years"), [(2, 635), (4, 10_950)])
def test_isorm_marginal_return_period_is_mackays(dimension, years):
    first = vc.Variable("Hs", "weibull", scale=2.776, shape=1.471)
    model = vc.HierarchicalModel(
        [first, *(vc.Variable(f"v{k}", "normal", mean="Hs", sd=1) for k in range(1, dimension))],
        state_hours=3,
    )
    p = vc.exceedance_probability(50, 3)
    found = vc.assess(vc.isorm_contour(model, p), model)
    assert found.return_periods["marginal"][0] == pytest.approx(years, rel=0.005)
    assert found.total == pytest.approx(p, rel=0.005)
    assert found.passed


def test_the_benchmarks_baseline_contour(shared_data):
    model = vc.HierarchicalModel(
        [
            vc.Variable("Hs", "weibull", scale=0.944496, shape=1.481783, location=0.098088),
            vc.Variable(
                "Tz",
                "lognormal",
                mu="1.467740 + 0.213586 * Hs**0.641483",
                sigma="0.308149 * exp(-0.250126 * Hs)",
            ),
        ]
    )
    published = vc.load_contour(shared_data / "ecb_A_baseline_contour_20y.txt")
    ours = vc.iform_contour(model, vc.exceedance_probability(20, 1), points=100)
    assert published.names == ("Hs", "Tz")
    assert ours.vertices == pytest.approx(published.vertices, abs=0.001)


def test_the_other_order_mirrors_a_symmetric_density():
    """Mackay's example 1."""
    model = vc.GaussianMixture([0.5, 0.5], [[3, 3], [-3, -3]], [np.eye(2)] * 2)
    own, other = (
        vc.iform_contour(model, 1e-3, order=order) for order in (("x1", "x2"), ("x2", "x1"))
    )
    assert other.bounds == pytest.approx(own.bounds[:, ::-1], abs=0.005)
    assert abs(own.bounds[1, 0] - own.bounds[1, 1]) > 0.1
    assert other.volume == pytest.approx(own.volume, rel=0.002)


def test_the_other_order_reaches_the_periods_return_value(shetland, p25):
    assert vc.iform_contour(shetland, p25, order=("Tz", "Hs")).bounds[:, 1] == pytest.approx(
        [2.71848, 20.99229], abs=0.01
    )


@pytest.mark.parametrize("rho", [0.9, 0.99, 0.999, 0.9999])
def test_the_other_order_is_right_or_says_so(rho):
    model = vc.GaussianMixture([1], [[0, 0]], [[[1, rho], [rho, 1]]])
    contour = vc.iform_contour(model, 1e-5, order=("x2", "x1"))
    ellipse = np.pi * special.ndtri(1e-5) ** 2 * np.sqrt(1 - rho**2)
    right = contour.volume == pytest.approx(ellipse, rel=0.003)
    assert right != ("may be too small" in " ".join(str(contour).split()))


def test_direct_sampling_reports_its_loops(shetland, contour_2d, p25):
    smooth = vc.direct_sampling_contour(shetland, p25)
    assert smooth.validity.loops == 0
    assert smooth.volume == pytest.approx(contour_2d.volume, rel=2e-3)
    options = {"estimator": "tail-sampling", "samples": 20_000}
    raw, hull = (
        vc.direct_sampling_contour(shetland, p25, hull=hull, **options) for hull in (False, True)
    )
    assert raw.validity.loops == hull.validity.loops > 5
    assert not raw.to_shapely().is_valid
    assert not vc.assess(raw, shetland).passed
    assert hull.volume == pytest.approx(ConvexHull(raw.vertices).volume)


@pytest.mark.parametrize("dimension", [2, 3])
def test_density_contours_of_a_gaussian_are_its_ellipsoids(gaussian, dimension):
    model = gaussian(dimension)
    for method, square in (
        (vc.highest_density_contour, stats.chi2(dimension).isf(1e-3)),
        (vc.isodensity_contour, special.ndtri(1e-3) ** 2),
    ):
        centred = method(model, 1e-3).vertices - model.means[0]
        assert np.einsum(
            "ij,jk,ik->i", centred, np.linalg.inv(model.covariances[0]), centred
        ) == pytest.approx(square, rel=5e-3)


def mass_outside(parameters, polygon):
    """Sum over Hs the period's probability outside the polygon's cut at that height."""
    z, weights = oracles.normal_nodes(3401)
    outside = 0
    for weight, hs, mu, sigma in zip(weights, *oracles.wave_terms(parameters, z), strict=True):
        cut = shapely.get_coordinates(
            polygon.intersection(shapely.LineString([(hs, 1e-6), (hs, 1e4)]))
        )
        scores = (np.log(np.sort(cut[:, 1])) - mu) / sigma
        outside += weight * (special.ndtr(scores[0]) + special.ndtr(-scores[-1]) if len(cut) else 1)
    return outside


@pytest.mark.parametrize("name", ["west-shetland-total", "nw-australia-wind"])
def test_highest_density_leaves_p_outside_even_with_an_infinite_edge(name, p25):
    contour = vc.highest_density_contour(vc.load_model(name), p25)
    assert contour.to_shapely().is_valid
    assert contour.bounds[0, 0] == pytest.approx(oracles.SEA_STATES[name][2], abs=1e-6)
    assert mass_outside(oracles.SEA_STATES[name], contour.to_shapely()) == pytest.approx(
        p25, rel=0.01
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_separate_regions(dimension, tmp_path):
    model = vc.GaussianMixture(
        [0.5, 0.5], np.outer([-8, 8], np.ones(dimension)), [np.eye(dimension)] * 2
    )
    contour = vc.highest_density_contour(model, 1e-3)
    radius = stats.chi(dimension).isf(1e-3)
    assert contour.volume == pytest.approx(
        2 * np.pi * radius**dimension * (1 if dimension == 2 else 4 / 3), rel=0.01
    )
    assert contour.contains(np.outer([-8, 0, 8], np.ones(dimension))).tolist() == [
        True,
        False,
        True,
    ]
    assert "2 separate regions" in str(contour)
    (path,) = vc.save(contour, tmp_path / ("two.csv" if dimension == 2 else "two.obj"))
    assert vc.load_contour(path).volume == pytest.approx(contour.volume)


def test_highest_density_in_3d(worldwide):
    contour = vc.highest_density_contour(worldwide, 0.01)
    assert contour.to_trimesh().is_volume
    assert (~contour.contains(worldwide.sample(100_000))).mean() == pytest.approx(
        0.01, abs=3e-3 / 3
    )


def test_isodensity_encloses_iform(shetland, p25):
    outer, inner = (
        method(shetland, p25).to_shapely() for method in (vc.isodensity_contour, vc.iform_contour)
    )
    assert inner.difference(outer).area < 1e-4 * inner.area


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_convex_contour_of_unordered_points_is_their_hull(dimension):
    points = np.random.default_rng(0).normal(size=(200, dimension)) * [1, 1000, 0.01][:dimension]
    contour, hull = vc.convex_contour(points), ConvexHull(points)
    assert contour.volume == pytest.approx(hull.volume)
    assert len(contour.vertices) == len(hull.vertices)
    assert contour.cell.connected.all()


def test_the_convex_contour_keeps_the_support(shetland, p25):
    iform = vc.iform_contour(shetland, p25)
    around = vc.convex_contour(iform)
    assert around.support(oracles.circle(99)) == pytest.approx(iform.support(oracles.circle(99)))
    assert iform.volume < around.volume == pytest.approx(ConvexHull(iform.vertices).volume)
    assert around.probability == p25


def test_a_thin_diagonal_density_stays_in_one_piece():
    covariance = np.full((3, 3), 0.995) + 0.005 * np.eye(3)
    contour = vc.isodensity_contour(vc.GaussianMixture([1], [np.zeros(3)], [covariance]), 0.01)
    exact = 4 / 3 * np.pi * (-special.ndtri(0.01)) ** 3 * np.linalg.det(covariance) ** 0.5
    assert contour.volume == pytest.approx(exact, rel=0.01)
    assert not contour.notes
