"""Users' own models: scipy's distributions in a copula, and virocon's."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import voronoicontour as vc
from voronoicontour.models.nataf import NatafModel
from voronoicontour.models.sources import check_model, is_distribution

R = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])
MARGINS = {"Hs": stats.weibull_min(1.5, scale=2.8), "Tz": stats.lognorm(0.2, 0, np.exp(1.9))}
Z = np.array([[0, 0], [4.5, -1], [-3, 3.0]])


def test_normal_marginals_give_the_multivariate_normal():
    means, sds = np.array([1, -2, 30.0]), np.array([1, 0.2, 5])
    model = NatafModel([stats.norm(*each) for each in zip(means, sds, strict=True)], R)
    covariance, u = R * np.outer(sds, sds), np.array([[1, 2, 0], [-1, 0, 0.3]])
    exact = u @ means + stats.norm.isf(1e-6) * np.sqrt(np.diag(u @ covariance @ u.T))
    assert vc.percentiles(model, u, 1e-6) == pytest.approx(exact, rel=1e-3)
    x = model.sample(5)
    assert model.pdf(x) == pytest.approx(stats.multivariate_normal(means, covariance).pdf(x))
    assert model.to_physical(model.to_normal(x)) == pytest.approx(x)


def test_the_marginals_are_kept_and_the_file_agrees(tmp_path):
    model = NatafModel(MARGINS, 0.7, units=["m", "s"], state_hours=3)
    assert vc.voronoi_contour(model, 1e-5).bounds[1] == pytest.approx(
        [each.isf(1e-5) for each in MARGINS.values()], rel=2e-3
    )
    assert model.pdf([[-1, 5], [1, 0]]).tolist() == [0, 0]
    vc.save(model, tmp_path / "m.toml")
    saved = Path(__file__).parents[1] / "saved" / "format1_nataf.toml"
    for again in (
        *map(vc.load_model, (tmp_path / "m.toml", saved)),
        pickle.loads(pickle.dumps(model)),
    ):
        assert again.to_physical(Z) == pytest.approx(model.to_physical(Z))
        assert (again.names, again.units, again.state_hours) == (("Hs", "Tz"), ("m", "s"), 3)


def test_pearsons_correlation_of_lognormals():
    model = NatafModel([stats.lognorm(0.8), stats.lognorm(0.5)], 0.6, pearson=True)
    exact = np.log1p(0.6 * np.sqrt(np.expm1(0.64) * np.expm1(0.25))) / 0.4
    assert model.correlation[0, 1] == pytest.approx(exact, rel=1e-6)


def test_a_distribution_of_ones_own_works_but_is_not_saved(tmp_path):
    own = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    model = NatafModel([own, own(loc=5)], 0)
    assert model.to_physical([[0, 0]])[0] == pytest.approx([4 / 3, 5 + 4 / 3])
    with pytest.raises(vc.ContourError, match="cannot be saved"):
        vc.save(model, tmp_path / "m.toml")


@pytest.mark.parametrize(
    ("marginals", "correlation", "options", "message"),
    [
        (MARGINS, 1, {}, "strictly between"),
        (MARGINS, R, {}, "2 × 2"),
        (MARGINS, [[1, 0.2], [0.5, 1]], {}, "symmetric"),
        ([stats.norm()] * 3, np.full((3, 3), -0.9) + 1.9 * np.eye(3), {}, "positive definite"),
        ([stats.norm, stats.norm()], 0, {}, "must be a frozen"),
        ([stats.poisson(2), stats.norm()], 0, {}, "continuous"),
        ([stats.gamma(-1), stats.norm()], 0, {}, "Check the parameters"),
        ([stats.norm(), vc.Variable("b", "normal", mean="x1", sd=1)], 0, {}, "cannot depend"),
        ([stats.lognorm(1)] * 2, -0.6, {"pearson": True}, "between -0.368 and 1.000"),
        (stats.norm(), 0, {}, "dict or a list"),
    ],
)
def test_bad_copulas(marginals, correlation, options, message):
    with pytest.raises(vc.ContourError, match=message):
        NatafModel(marginals, correlation, **options)


class Link:
    """A stand-in with the members of a virocon distribution."""

    def __init__(self, frozen):
        self.frozen = frozen

    def icdf(self, p, **given):
        return self.frozen(**given).ppf(p)

    def cdf(self, x, **given):
        return self.frozen(**given).cdf(x)


class Joint:
    draw_sample = marginal_icdf = None
    n_dim = 2


class Chain(Joint):
    def __init__(self, sigma=lambda hs: 0.04 + 0.1748 * np.exp(-0.2243 * hs)):
        self.conditional_on = [None, 0]
        self.distributions = [
            Link(lambda: stats.weibull_min(1.471, 0.8888, 2.776)),
            Link(lambda given: stats.lognorm(sigma(given), 0, np.exp(0.1 + 1.489 * given**0.1901))),
        ]

    def pdf(self, x):
        first, second = (each.frozen for each in self.distributions)
        return first().pdf(x[:, 0]) * second(x[:, 0]).pdf(x[:, 1])


class Logarithms(Joint):
    model, transform, inverse = Chain(), np.exp, np.log


def test_a_virocon_model_is_the_same_model():
    assert is_distribution(Chain())
    model, same = check_model(Chain(), "A test", "pdf", "to_normal"), vc.load_model("vanem-2012")
    x = same.to_physical(Z)
    assert model.to_normal(x) == pytest.approx(Z)
    assert model.pdf([*x, [-1, 5]]) == pytest.approx([*same.pdf(x), 0])
    for probability in (1e-5, 1e-12):
        assert vc.percentiles(model, [[1, 0], [1, -1]], probability) == pytest.approx(
            vc.percentiles(same, [[1, 0], [1, -1]], probability), rel=2e-3
        )
    assert vc.iform_contour(Chain(), 1e-5).vertices == pytest.approx(
        vc.iform_contour(same, 1e-5).vertices
    )
    logs = check_model(Logarithms(), "A test")
    assert logs.to_physical(Z) == pytest.approx(np.log(x))
    assert logs.to_normal(np.log(x)) == pytest.approx(Z)


def test_a_virocon_model_that_fails_in_the_tail():
    with pytest.raises(vc.ContourError, match="Bound its dependence functions"):
        vc.iform_contour(Chain(lambda hs: 0.2 - 0.02 * hs), 1e-5)
