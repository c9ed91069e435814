import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
from scipy import integrate, special, stats

import voronoicontour as vc
from voronoicontour.models.model_table import catalogue_names

FAMILIES = [
    ("weibull", {"scale": 2, "shape": 1.3}, stats.weibull_min(1.3, scale=2)),
    ("weibull", {"scale": 2, "shape": 3, "location": 0.5}, stats.weibull_min(3, 0.5, 2)),
    (
        "exponentiated_weibull",
        {"scale": 0.4, "shape": 0.8, "exponent": 3},
        stats.exponweib(3, 0.8, scale=0.4),
    ),
    ("lognormal", {"mu": 1, "sigma": 0.3}, stats.lognorm(0.3, scale=np.e)),
    ("normal", {"mean": -1, "sd": 2}, stats.norm(-1, 2)),
    ("johnsonsb", {"a": 1, "b": 1.5, "loc": 1, "scale": 29}, stats.johnsonsb(1, 1.5, 1, 29)),
    ("gamma", {"a": 2.5, "scale": 3}, stats.gamma(2.5, scale=3)),
    ("gumbel_r", {"loc": 3}, stats.gumbel_r(3)),
]


def pair(first, second=None):
    return vc.HierarchicalModel([first, second or vc.Variable("y", "normal", mean=0, sd=1)])


@pytest.mark.parametrize(("name", "parameters", "reference"), FAMILIES)
def test_families_match_scipy_to_eight_deviations(name, parameters, reference):
    model = pair(vc.Variable("x", name, **parameters))
    z = np.column_stack([np.linspace(-8, 8, 33), np.zeros(33)])
    x = model.to_physical(z)
    tails = np.where(z[:, 0] < 0, reference.cdf(x[:, 0]), reference.sf(x[:, 0]))
    assert tails == pytest.approx(special.ndtr(-np.abs(z[:, 0])), rel=1e-7, abs=0)
    assert model.to_normal(x) == pytest.approx(z, abs=1e-8)
    assert model.pdf(x) == pytest.approx(
        reference.pdf(x[:, 0]) * stats.norm.pdf(0), rel=1e-8, abs=0
    )


@pytest.mark.parametrize("name", catalogue_names())
def test_catalogue_round_trip(name):
    model = vc.load_model(name)
    z = 4.5 * oracles.random_directions(200, len(model.names))
    assert model.to_normal(model.to_physical(z)) == pytest.approx(z, abs=1e-6)


def test_mixture_transform_is_accurate_to_eight_deviations():
    model = vc.load_model("three-modes")
    z = 8 * oracles.circle(100)
    x = model.to_physical(z)
    assert model.to_normal(x) == pytest.approx(z, abs=1e-8)
    right = z[:, 0] > 0
    tail = oracles.mixture_exceedance(
        *oracles.THREE_MODES, np.tile([1, 0], (right.sum(), 1)), x[right, 0]
    )
    assert tail == pytest.approx(special.ndtr(-z[right, 0]), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("name", "tolerance"), [("three-modes", 1e-5), ("worldwide-3d", 1e-5), ("directional", 0.03)]
)
def test_density_is_the_jacobian_of_the_transform(name, tolerance):
    model = vc.load_model(name)
    n, step = len(model.names), 1e-5 if name != "directional" else 0.02
    z = 2.5 * oracles.random_directions(20, n)
    jacobian = np.stack(
        [model.to_physical(z + d) - model.to_physical(z - d) for d in step * np.eye(n)], axis=1
    ) / (2 * step)
    expected = stats.norm.pdf(z).prod(axis=1) / np.linalg.det(jacobian)
    assert np.median(np.abs(model.pdf(model.to_physical(z)) / expected - 1)) < tolerance


def test_von_mises_mixture():
    model = pair(
        vc.Variable(
            "a", "von_mises_mixture", weights=[0.3, 0.7], means=[2, 5.5], concentrations=[1, 13]
        )
    )
    angle = model.to_physical([0.4, 0])[0, 0]
    mass = integrate.quad(
        lambda a: 0.3 * stats.vonmises.pdf(a, 1, 2) + 0.7 * stats.vonmises.pdf(a, 13, 5.5), 0, angle
    )
    assert mass[0] == pytest.approx(special.ndtr(0.4), rel=1e-6)


def test_samples_repeat_and_have_the_right_mean(shetland):
    sample = shetland.sample(100_000, seed=3)
    assert np.array_equal(sample, shetland.sample(100_000, seed=3))
    assert sample[:, 0].mean() == pytest.approx(
        0.701 + 2.259 * special.gamma(1 + 1 / 1.285), rel=0.01
    )
    assert vc.load_model("three-modes").sample(100_000).mean(axis=0) == pytest.approx(
        [0, 0.2], abs=0.01
    )


def test_a_callable_does_what_a_formula_does():
    first = vc.Variable("Hs", "weibull", scale=2, shape=1.5)
    formula, function = (
        pair(first, vc.Variable("T", "lognormal", mu=mu, sigma=0.2))
        for mu in ("1 + 0.5 * sqrt(Hs)", lambda Hs: 1 + 0.5 * Hs**0.5)
    )
    assert formula.sample(10) == pytest.approx(function.sample(10))
    assert pickle.loads(pickle.dumps(formula)).sample(10) == pytest.approx(formula.sample(10))


def test_impossible_states_have_no_density(shetland):
    assert shetland.pdf([[0.5, 5], [-1, 5], [2, -1]]).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("sigma", "message"),
    [
        ("0.3 - 0.03 * Hs", r"'sigma' of T is -0.* at Hs = 10\.\d+, but must be above zero"),
        ("sqrt(10 - Hs)", r"'sigma' of T is nan at Hs = 10"),
        ("0.1 * Hz", "'Hz' is not known here. Did you mean 'Hs'"),
        ("Hs^2", r"write a power as \*\*"),
        ("__import__('os').getcwd()", "only numbers"),
        ("Hs.real", "only numbers"),
        ("exp(1, 2)", "takes 1 argument"),
        ("9**9**9**9", "is inf"),
        ("1 +", "cannot be read"),
        ("-" * 100 + "1", "nests more than 60"),
        ("1+" * 2000 + "1", "limit is 2,000"),
        (-1, "above zero"),
    ],
)
def test_bad_formulas(sigma, message):
    with pytest.raises(vc.ContourError, match=message):
        model = pair(
            vc.Variable("Hs", "weibull", scale=2, shape=1.3),
            vc.Variable("T", "lognormal", mu=1, sigma=sigma),
        )
        vc.voronoi_contour(model, 1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vc.load_model("worldwide3d"), "Did you mean 'worldwide-3d'"),
        (lambda: pair(vc.Variable("x", "weibul", scale=1)), "Did you mean 'weibull'"),
        (lambda: pair(vc.Variable("x", "poisson", mu=1)), "continuous"),
        (lambda: pair(vc.Variable("x", "weibull", scale=1)), "lacks the parameter 'shape'"),
        (lambda: pair(vc.Variable("x", "gamma", a=-1)), "Check them against the gamma"),
        (lambda: pair(vc.Variable("y", "normal", mean=0, sd=1)), "name of its own"),
        (lambda: vc.GaussianMixture([0.5], [[0, 0]], [np.eye(2)]), "sum to 1"),
        (lambda: vc.GaussianMixture([1], [[0, 0]], [np.ones((2, 2))]), "positive definite"),
        (lambda: vc.exceedance_probability(-1, 3), "above zero; got -1"),
    ],
)
def test_bad_models(make, message):
    with pytest.raises(vc.ContourError, match=message):
        make()


def test_a_year_is_365_and_a_quarter_days():
    assert vc.exceedance_probability(years=25, state_hours=3) == pytest.approx(1 / 73050)


def test_named_columns_are_matched_in_any_order(shetland, contour_2d):
    states = shetland.sample(50)
    swapped = pd.DataFrame(states[:, ::-1], columns=["tz", "Hs"])
    for call in (shetland.pdf, shetland.to_normal, contour_2d.contains, contour_2d.support):
        assert np.array_equal(call(swapped), call(states))
    assert contour_2d.contains(pd.Series({"Tz": 15, "Hs": 3})).tolist() == [True]
    along_tz = vc.percentiles(shetland, pd.DataFrame({"Tz": [1], "Hs": [0]}), 1 / 73050)
    assert along_tz == pytest.approx(20.99229, abs=1e-3)
