"""Answers above 3-D, against the Gaussian's ellipsoid and against contours of fewer variables."""

import dataclasses
import pickle
import warnings

import numpy as np
import oracles
import pytest
from scipy import special

import voronoicontour as vc
from voronoicontour.contours.construction import correction, planes

P = 1e-5
BETA = -special.ndtri(P)


def built(source, probability=P, step=8, **options):
    """Build with few planes and a thinned check: the answers must not depend on them."""
    directions = correction._DirectionSearch.directions
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The quadrature did not settle")
        patch.setattr(planes, "_ABOVE_3D", (60, 60, 0.0028))
        patch.setattr(correction._DirectionSearch, "directions", lambda *a: directions(*a)[::step])
        return vc.voronoi_contour(source, probability, **options)


def gaussian(dimension):
    root = np.random.default_rng(dimension).normal(size=(dimension, dimension))
    covariance = root @ root.T + np.eye(dimension)
    return vc.GaussianMixture([1], [np.zeros(dimension)], [covariance]), covariance


def assert_close_and_safe(found, exact):
    ratios = np.asarray(found) / exact
    assert ratios.min() > 1 - 1e-6
    assert ratios.max() < 1.005


def assert_is_ellipsoid(contour, centre, covariance):
    normals = oracles.random_directions(2000, len(centre))
    normals = normals @ np.linalg.inv(np.linalg.cholesky(covariance))
    assert_close_and_safe(contour.support(normals) - normals @ centre, BETA)


def conditional(covariance, kept, depth):
    """Return values of the other variables, and the mean and shape of the ellipsoid's cut."""
    rest = covariance[kept:, kept:]
    at = depth * BETA * np.linalg.cholesky(rest).sum(axis=1) / np.sqrt(len(rest))
    gain = covariance[:kept, kept:] @ np.linalg.inv(rest)
    shape = (covariance[:kept, :kept] - gain @ covariance[kept:, :kept]) * (1 - depth**2)
    return at, gain @ at, shape


@pytest.fixture(scope="module", params=[4, 6, 8])
def case(request):
    model, covariance = gaussian(request.param)
    return built(model), covariance


def test_projections_and_slices(case):
    contour, covariance = case
    for kept in (2, 3) if len(covariance) in (4, 8) else (2,):
        assert_is_ellipsoid(contour.project(*range(kept)), np.zeros(kept), covariance[:kept, :kept])
        at, centre, shape = conditional(covariance, kept, 0.7)
        assert_is_ellipsoid(contour.slice(dict(enumerate(at, kept))), centre, shape)


def test_design_conditions(case):
    contour, covariance = case
    for count in (2, len(covariance)):
        at, centre, shape = conditional(covariance[:count, :count], 1, 0.6)
        given = dict(zip(contour.names[1:], at, strict=False))
        table = vc.design_conditions(contour, given, least="x1", largest="x1")
        assert_close_and_safe((table.x1 - centre[0]) * [-1, 1], BETA * np.sqrt(shape[0, 0]))
        far = {name: value * 1.02 / 0.6 for name, value in given.items()}
        assert not vc.design_conditions(contour, far).on_contour.any()
    # The companions are on the contour too.
    states = vc.design_conditions(contour).iloc[:, : len(covariance)].to_numpy()
    radii = np.sqrt((states @ np.linalg.inv(covariance) * states).sum(axis=1))
    assert_close_and_safe(radii, BETA)


def test_largest_responses(case):
    contour, covariance = case
    length = vc.max_response(contour, lambda x: np.linalg.norm(x, axis=1)).value
    assert_close_and_safe(length, BETA * np.sqrt(np.linalg.eigvalsh(covariance)[-1]))
    ellipse = BETA * oracles.circle(200_000) @ np.linalg.cholesky(covariance[:2, :2]).T
    for response in (
        lambda x: (x[:, 0] + 20) / (1 + 9 * (x[:, 1] - 3) ** 2),
        lambda x: x[:, :2].min(axis=1),
        lambda x: 1 / (1 + (x[:, 1] - 3) ** 2),
    ):
        assert_close_and_safe(vc.max_response(contour, response).value, response(ellipse).max())


def test_parts_of_parts_and_files_keep_the_source(tmp_path):
    model, covariance = gaussian(6)
    vc.save((whole := built(model)).project(*range(6)), tmp_path / "part.json")
    vc.save(whole, tmp_path / "whole.json")
    contour = pickle.loads(pickle.dumps(vc.load_contour(tmp_path / "whole.json")))
    at, centre, shape = conditional(covariance, 4, 0.5)
    cut = contour.slice(x5=at[0], x6=at[1])
    assert_is_ellipsoid(cut.project(1, 0), centre[1::-1], shape[1::-1, 1::-1])
    assert_close_and_safe(vc.max_response(cut, "x3").value - centre[2], BETA * shape[2, 2] ** 0.5)
    at, centre, shape = conditional(covariance[:4, :4], 2, 0.5)
    assert_is_ellipsoid(contour.project(0, 1, 2, 3).slice(x3=at[0], x4=at[1]), centre, shape)
    assert len(pickle.dumps(contour)) < 1e6
    with pytest.warns(vc.ContourWarning, match=r"coarse.*\d+ % of its width"):
        assert "coarse" in vc.load_contour(tmp_path / "part.json").project(0, 1).notes[-1]


def test_a_model_that_cannot_be_pickled_stays_behind():
    @dataclasses.dataclass
    class Own:
        names = ("a", "b", "c", "d")

        def to_physical(self, z):
            return np.asarray(z)

    contour = built(Own())
    assert_close_and_safe(vc.max_response(contour, "a + b + c + d").value, 2 * BETA)
    with pytest.warns(vc.ContourWarning, match="coarse"):
        assert vc.max_response(pickle.loads(pickle.dumps(contour)), "a + b").value > 2**0.5 * BETA


def test_sea_states_in_seven_variables_agree_with_two(worldwide):
    extra = [vc.Variable(f"X{k}", "lognormal", mu="0.05 * Hs", sigma=0.25) for k in range(4)]
    contour = built(vc.HierarchicalModel([*worldwide.variables, *extra]))
    flat = vc.voronoi_contour(vc.HierarchicalModel(worldwide.variables[:2]), P)
    normals = oracles.circle(200)
    widths = flat.support(normals) + flat.support(-normals)
    excess = (contour.project("Hs", "Tz").support(normals) - flat.support(normals)) / widths
    # The contour of two variables has a slack of its own.
    assert -flat.error.slack < excess.min() < excess.max() < 0.005
    at = {"Tz": [8, 11, 14]}
    heights = vc.design_conditions(flat, at).Hs.to_numpy()
    assert vc.design_conditions(contour, at).Hs.to_numpy() == pytest.approx(heights, rel=0.005)


def test_in_logarithms(tmp_path):
    variables = [vc.Variable(name, "lognormal", mu=0, sigma=0.2) for name in "abcd"]
    vc.save(built(vc.HierarchicalModel(variables), space="log"), tmp_path / "log.json")
    contour = vc.load_contour(tmp_path / "log.json")
    assert_close_and_safe(np.log(vc.max_response(contour, "a * b * c * d").value), 0.4 * BETA)
    top = vc.design_conditions(contour, {"b": [np.exp(0.12 * BETA)]}).a
    assert_close_and_safe(np.log(top), 0.16 * BETA)
    radii = np.linalg.norm(np.log(contour.slice(c=1, d=1).vertices), axis=1)
    assert_close_and_safe(radii, 0.2 * BETA)


def test_a_repair_is_not_cut_away():
    means = np.pad([[0, 0], [2.5, 3], [-2.5, 3]], ((0, 0), (0, 2)))
    weights, sds = np.array([0.8, 0.1, 0.1]), np.array([1, 0.5, 0.5])
    model = vc.GaussianMixture(weights, means, [sd**2 * np.eye(4) for sd in sds])
    # The repair itself needs all its directions.
    contour = built(model, 0.15, step=1)
    assert not contour.validity.proper

    normals = oracles.circle(180)
    # By symmetry the cut through the middle is as wide as the shadow, so it too must be valid.
    for part in (contour.project(0, 1), contour.slice(x3=0, x4=0)):
        beyond = special.ndtr((normals @ means[:, :2].T - part.support(normals)[:, None]) / sds)
        assert (beyond @ weights).max() < 0.15 * (1 + contour.error.probability)
        assert (np.abs(part.bounds) <= np.abs(contour.bounds[:, :2]) + 1e-9).all()


@pytest.mark.parametrize("estimator", ["states", "empirical"])
def test_a_sample_is_a_source(estimator):
    states = gaussian(4)[0].sample(20_000)
    contour = built(states, 2e-3, estimator=estimator)
    flat = vc.voronoi_contour(states[:, :2], 2e-3, estimator=estimator)
    assert contour.project(0, 1).volume == pytest.approx(flat.volume, rel=0.02)
    for normal in oracles.random_directions(3, 4):
        level = vc.percentiles(states, [normal], 2e-3, estimator=estimator)[0]
        assert (
            level - 1e-9 <= vc.max_response(contour, lambda x, u=normal: x @ u).value < 1.05 * level
        )
    cut = contour.slice(x3=0, x4=1)
    assert contour.contains(np.hstack([cut.vertices, 0 * cut.vertices + [0, 1]])).all()
