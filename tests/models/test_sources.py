"""scipy's and statsmodels' distributions, and users' functions, as sources."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import integrate, optimize, stats

import voronoicontour as vc

copulas = pytest.importorskip("statsmodels.distributions.copula.api")
XY, U = ("x", "y"), vc.even_directions(2, 16)
MEAN, COVARIANCE = np.array([3, -20.0]), np.array([[1, 3.0], [3.0, 25]])
SPREADS = np.sqrt(np.diag(U @ COVARIANCE @ U.T))
MARGINS = [stats.weibull_min(1.5, scale=2.8), stats.lognorm(0.2, scale=7), stats.gamma(4)]


def standard(count, rng):
    return rng.standard_normal((count, 2))


def circle(radius):
    return shapely.Point(0, 0).buffer(radius, 64)


@pytest.mark.parametrize(
    ("source", "score"),
    [
        (stats.multivariate_normal(MEAN, COVARIANCE), stats.norm.isf(1e-6)),
        (stats.multivariate_t(MEAN, COVARIANCE, df=5), stats.t.isf(1e-6, 5)),
        (vc.Rosenblatt(lambda z: MEAN + z @ np.linalg.cholesky(COVARIANCE).T, XY), 4.753424),
    ],
)
def test_elliptical_sources_have_their_closed_form(source, score, tmp_path):
    contour = vc.contour(source, probability=1e-6)
    assert (contour.support(U) - U @ MEAN) / SPREADS == pytest.approx(score, rel=2e-3)
    assert vc.assert_valid(contour, source).halfspace == pytest.approx(1e-6, rel=0.005)
    assert vc.iform_contour(source, 1e-6).bounds[1, 0] == pytest.approx(3 + score)
    vc.save(contour, tmp_path / "c.json")
    vc.save(contour, tmp_path / "c.png", data=source)
    assert vc.load_contour(tmp_path / "c.json").equals(contour)


def test_a_rosenblatt_transform_serves_tail_sampling():
    contour = vc.contour(
        vc.Rosenblatt(lambda z: z, XY), probability=1e-8, estimator="tail-sampling"
    )
    assert contour.support(U) == pytest.approx(stats.norm.isf(1e-8), abs=0.03)
    assert contour.error.statistical


@pytest.mark.parametrize(
    "copula",
    [
        copulas.ClaytonCopula(2.0),
        copulas.GumbelCopula(2.0),
        copulas.FrankCopula(5.0),
        copulas.FrankCopula(-5.0),
    ],
)
def test_a_copulas_percentile_is_that_of_its_distribution_function(copula):
    source, p = copulas.CopulaDistribution(copula, MARGINS[:2]), 1e-5
    level = vc.percentiles(source, [[1, 0.5]], p)[0]

    def beyond(x):
        """The density of x, times the chance of a y above the line, by differences of the cdf."""
        u, v = MARGINS[0].cdf(x), MARGINS[1].cdf(2 * (level - x))
        step = 1e-3 * min(u, 1 - u)
        below = np.diff(copula.cdf(np.array([[u - step, v], [u + step, v]])))[0] / (2 * step)
        return MARGINS[0].pdf(x) * (1 - below)

    top = min(level - 0.5, MARGINS[0].isf(1e-9))
    x = np.linspace(1e-3, top, 400)
    exact = integrate.simpson([beyond(each) for each in x], x=x) + MARGINS[0].sf(top)
    assert exact == pytest.approx(p, rel=0.005)


@pytest.mark.parametrize(
    "copula",
    [
        copulas.ClaytonCopula(1.5, k_dim=3),
        copulas.GumbelCopula(1.7, k_dim=3),
        copulas.FrankCopula(4.0, k_dim=3),
        copulas.StudentTCopula(0.5 + 0.5 * np.eye(3), df=4, k_dim=3),
        copulas.GaussianCopula(0.5 + 0.5 * np.eye(3), k_dim=3),
    ],
)
def test_a_copula_of_three_variables_is_the_one_that_statsmodels_draws(copula):
    from voronoicontour.models.sources import as_distribution

    source, u = copulas.CopulaDistribution(copula, MARGINS), vc.even_directions(3, 20)
    model, rows = as_distribution(source), source.rvs(100_000, rng=np.random.default_rng(0))
    levels = np.quantile(model.sample(100_000) @ u.T, 0.98, axis=0)
    assert (rows @ u.T > levels).mean(axis=0) == pytest.approx(0.02, abs=0.0025)
    assert model.pdf(rows[:50]) == pytest.approx(source.pdf(rows[:50]), rel=1e-5)
    z = 8 * u
    assert model.to_normal(model.to_physical(z)) == pytest.approx(z, abs=1e-6)


def test_a_copula_takes_names_its_arguments_and_other_methods():
    source = copulas.CopulaDistribution(copulas.GumbelCopula(), MARGINS[:2], cop_args=(2,))
    contour = vc.contour(source, years=50, state_hours=3, names="Hs,Tz")
    assert contour.names == ("Hs", "Tz")
    assert contour.bounds[1] == pytest.approx(
        [m.isf(contour.probability) for m in MARGINS[:2]], 1e-4
    )
    dense = vc.contour(source, probability=1e-3, method="highest-density")
    outside = ~dense.contains(source.rvs(400_000, rng=np.random.default_rng(0)))
    assert outside.mean() == pytest.approx(1e-3, rel=0.15)


def test_a_kernel_density_is_exact_at_any_probability():
    rng = np.random.default_rng(0)
    kde = stats.gaussian_kde(rng.gamma(3, size=(2, 300)), weights=rng.random(300))

    def beyond(u, level):
        return kde.weights @ stats.norm.sf(level, u @ kde.dataset, np.sqrt(u @ kde.covariance @ u))

    exact = [optimize.brentq(lambda c, u: beyond(u, c) / 1e-8 - 1, -9, 40, (u,)) for u in U]
    assert vc.percentiles(kde, U, 1e-8) == pytest.approx(exact, abs=1e-4)
    contour = vc.contour(kde, probability=1e-8)
    assert (contour.support(U) >= np.array(exact) - 1e-3).all()
    assert vc.assess(contour, kde).outcome == "pass"
    box = vc.assess(shapely.box(-3, -3, 14, 14), kde, probability=1e-4)
    assert abs(box.total - (1 - kde.integrate_box([-3, -3], [14, 14]))) < box.errors["total"] + 2e-6


def test_a_sampler_gives_its_contour_with_its_error(tmp_path):
    calls = []

    def draw(count, rng):
        calls.append(count)
        return pd.DataFrame(standard(count, rng) * [2, 1], columns=["y", "x"])

    contour = vc.contour(vc.Sampler(draw, XY), probability=0.01, samples=200_000)
    assert calls == [200_000] and contour.validity.valid
    exact = stats.norm.isf(0.01) * np.linalg.norm(U * [1, 2], axis=1)
    assert np.abs(contour.support(U) / exact - 1).max() < 8 * contour.error.position
    assert contour.error.probability == pytest.approx(np.sqrt(0.99 / 2000))
    vc.save(contour, tmp_path / "c.json")
    assert json.loads((tmp_path / "c.json").read_text())["provenance"].get("model") is None
    assert vc.contour(draw, probability=0.01, samples=20_000).names == ("y", "x")


def test_a_sampler_assesses_hollows_within_its_error():
    notched = circle(3).difference(shapely.box(-1, 2.2, 1, 4))
    found = vc.assess(notched, standard, probability=0.005, samples=400_000)
    exact = vc.assess(notched, stats.multivariate_normal([0, 0]), probability=0.005)
    for measure in ("halfspace", "concave", "total", "upper_bound"):
        assert abs(getattr(found, measure) - getattr(exact, measure)) < found.errors[measure]
    assert found.outcome == exact.outcome == "fail"
    assert vc.failure_regions(notched, standard)[0].probability == pytest.approx(
        exact.concave, 0.03
    )


def test_a_thin_sample_neither_passes_nor_fails_a_right_contour():
    right = circle(stats.norm.isf(0.01))
    for seed in range(5):
        found = vc.assess(right, standard, probability=0.01, samples=3000, seed=seed)
        assert found.outcome == "inconclusive"
    assert vc.assess(right, standard, probability=0.01).outcome == "pass"


def test_a_sampler_in_logarithms():
    source = vc.Sampler(lambda count, rng: np.exp(standard(count, rng)), XY)
    contour = vc.contour(source, probability=0.05, space="log")
    assert np.linalg.norm(np.log(contour.vertices), axis=1) == pytest.approx(1.645, abs=0.03)
    assert vc.assess(contour, source).outcome == "pass"


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (standard, {"probability": 1e-9}, "cannot resolve"),
        (standard, {"samples": 500}, "Raise `samples`"),
        (standard, {"method": "iform"}, "can only be drawn from"),
        (standard, {"estimator": "tail-sampling"}, "no Rosenblatt transform"),
        (lambda z: z, {}, r"Rosenblatt\(inverse, names\)"),
        (lambda count, rng: rng.normal(size=(2, count)), {}, r"shape \(2, 10\)"),
        (vc.Sampler(lambda count, rng: standard(99, rng), XY), {}, "gave 99"),
        (vc.Sampler(lambda count, rng: np.full((count, 2), np.nan), XY), {}, "NaN"),
        (vc.Sampler(lambda count, rng: standard(count, rng) * [1, 0], XY), {}, "constant"),
        (vc.Rosenblatt(lambda z: z[:, 0], XY), {}, "must return shape"),
        (vc.Rosenblatt(lambda z: z, XY), {"names": "a,b"}, "names its own"),
        (stats.norm(), {}, "NatafModel"),
        (shapely.box(0, 0, 1, 1), {}, "array of real numbers"),
        (stats.dirichlet([1, 2, 3]), {}, "linear combination"),
        (copulas.CopulaDistribution(copulas.GumbelCopula(), MARGINS[:2]), {}, "no parameter"),
        (copulas.CopulaDistribution(copulas.GumbelCopula(2), MARGINS), {}, "k_dim"),
    ],
)
def test_what_a_source_cannot_do_is_refused(source, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.contour(source, **{"probability": 0.01, **options})


def test_the_assertion_says_where_and_by_how_much():
    source = stats.multivariate_normal([0, 0])
    with pytest.raises(AssertionError, match=r"near x1 = 2\.\d+.*\(2\.2\d times as often\)"):
        vc.assert_valid(shapely.box(-3, -3, 2, 3), source, probability=0.01)
    with pytest.raises(AssertionError, match="crosses itself"):
        vc.assert_valid([(-9, -9), (9, 9), (9, -9), (-9, 9)], source, probability=0.4)
    with pytest.raises(vc.ContourError, match="no target probability"):
        vc.assert_valid(circle(9), source)
    with pytest.raises(vc.ContourError, match="`model` or `data`"):
        vc.assert_valid(circle(9), probability=0.01)
    unsure = {"probability": 0.01, "samples": 3000}
    with pytest.raises(AssertionError, match="Inconclusive"):
        vc.assert_valid(circle(2.33), standard, **unsure)
    assert vc.assert_valid(circle(2.33), standard, allow_inconclusive=True, **unsure).passed
