from functools import partial

import numpy as np
import oracles
import pytest
from scipy import special
from scipy.optimize import linprog

import voronoicontour as vc

three_modes = partial(oracles.mixture_exceedance, *oracles.THREE_MODES)


def ellipsoid_support(model, directions, probability):
    spread = np.sqrt(np.einsum("ij,jk,ik->i", directions, model.covariances[0], directions))
    return directions @ model.means[0] - special.ndtri(probability) * spread


def slack(contour, exceedance, directions):
    reach = contour.support(directions)
    widths = reach + contour.support(-directions)
    exact = oracles.invert(
        exceedance,
        directions,
        contour.probability,
        reach - 0.01 * widths,
        reach + 0.001 * widths,
        8,
    )
    return ((reach - exact) / widths).max()


@pytest.mark.parametrize("dimension", [2, 3, 4, 5, 6])
def test_gaussians_match_the_closed_form(gaussian, dimension):
    model = gaussian(dimension)
    contour = vc.voronoi_contour(model, 1e-4, directions=None if dimension <= 3 else 300)
    own, fresh = contour.cell.directions, oracles.random_directions(300, dimension)
    exact = ellipsoid_support(model, own, 1e-4)
    widths = exact + ellipsoid_support(model, -own, 1e-4)
    assert np.abs((contour.support(own) - exact) / widths).max() <= contour.error.position < 0.005
    exact = ellipsoid_support(model, fresh, 1e-4)
    excess = (contour.support(fresh) - exact) / (exact + ellipsoid_support(model, -fresh, 1e-4))
    assert -contour.error.position <= excess.min() <= excess.max() <= contour.error.slack
    assert contour.validity.proper
    ball = (
        np.pi ** (dimension / 2)
        / special.gamma(dimension / 2 + 1)
        * (-special.ndtri(1e-4)) ** dimension
    )
    ratio = contour.volume / (ball * np.sqrt(np.linalg.det(model.covariances[0])))
    assert 1 < ratio < {2: 1.001, 3: 1.01, 4: 1.15, 5: 1.4, 6: 2}[dimension]


@pytest.mark.parametrize("name", oracles.SEA_STATES)
def test_catalogue_contours_are_exact_tight_and_proper(name):
    model = vc.load_model(name)
    contour = vc.voronoi_contour(model, vc.exceedance_probability(25, model.state_hours))
    exceedance = partial(oracles.sea_state_exceedance, oracles.SEA_STATES[name], nodes=8001)
    own = contour.cell.directions
    assert exceedance(own, contour.support(own)) == pytest.approx(
        contour.probability, rel=1e-3, abs=0
    )
    fresh = oracles.random_directions(150, 2) / np.ptp(contour.vertices, axis=0)
    assert exceedance(fresh, contour.support(fresh)).max() <= 1.001 * contour.probability
    assert slack(contour, exceedance, fresh) <= contour.error.slack < 0.001
    assert contour.validity.proper
    assert contour.bounds[0, 0] > oracles.SEA_STATES[name][2]
    assert oracles.shoelace(contour.vertices) == pytest.approx(contour.volume)


def test_worldwide(contour_3d, worldwide, p25):
    assert contour_3d.bounds.ravel() == pytest.approx(
        [0.856, 2.627, 0.170, 14.009, 17.660, 34.255], abs=0.01
    )
    assert contour_3d.validity.detached == 0
    own = contour_3d.cell.directions[::15]
    assert oracles.worldwide_exceedance(own, contour_3d.support(own)) == pytest.approx(
        p25, rel=0.005, abs=0
    )
    fresh = oracles.random_directions(40, 3) / [13, 15, 34]
    assert slack(contour_3d, oracles.worldwide_exceedance, fresh) <= contour_3d.error.slack < 0.003
    assert vc.voronoi_contour(worldwide, p25, directions=1000).volume == pytest.approx(
        2375, rel=1e-3
    )


def test_the_printed_wind_model_is_implausible(p25):
    assert vc.percentiles(
        vc.load_model("worldwide-3d-as-printed"), [[0, 0, 1]], p25
    ) == pytest.approx(10.7, abs=0.05)


def test_three_modes_left_uncorrected_is_reported():
    with pytest.warns(vc.ContourWarning, match="1.115 times"):
        contour = vc.voronoi_contour(
            vc.load_model("three-modes"), 0.15, directions=oracles.circle(360), correction="none"
        )
    assert (contour.validity.detached, contour.validity.valid) == (83, False)
    assert contour.cell.gaps.max() == pytest.approx(0.0431, rel=1e-3)
    assert contour.volume == pytest.approx(0.8021, rel=1e-3)
    assert "NOT VALID" in str(contour)


@pytest.mark.parametrize(
    ("correction", "directions", "area"),
    [
        ("project", oracles.circle(360), 0.8095),
        ("minimal", oracles.circle(360), 0.8093),
        ("project", None, 0.8095),
        ("project", 12, None),
    ],
)
def test_three_modes_comes_out_valid(correction, directions, area):
    contour = vc.voronoi_contour(
        vc.load_model("three-modes"), 0.15, directions=directions, correction=correction
    )
    validity = contour.validity
    assert (validity.proper, validity.valid, validity.cause) == (False, True, "distribution")
    assert "improper" in str(contour)
    assert area is None or contour.volume == pytest.approx(area, rel=1e-4)
    assert contour.simple().volume < contour.volume
    fresh = oracles.random_directions(20_000, 2)
    assert three_modes(fresh, contour.support(fresh)).max() <= 1.001 * 0.15
    assert validity.worst <= 1.001


def test_minimal_correction_in_3d_matches_the_full_linear_program():
    from voronoicontour.geometry.cells.minimal import minimal_cell, sphere_shares

    count = 30
    directions = vc.even_directions(3, count)
    offsets = np.random.default_rng(0).uniform(1, 1.8, count)
    shares = sphere_shares(directions)
    # A point for each plane, none of which passes another's own direction.
    rows = np.zeros((count, count, count, 3))
    index = np.arange(count)
    for i in index:
        rows[i, index, index] += directions[i]
        rows[i, :, i] -= directions[i]
    reach = np.zeros((count, count, 3))
    reach[index, index] = -directions
    best = linprog(
        (shares[:, None] * directions).ravel(),
        np.vstack([rows.reshape(count**2, -1), reach.reshape(count, -1)]),
        np.r_[np.zeros(count**2), -offsets],
        bounds=(None, None),
    )
    cell = vc.voronoi_cell(directions, offsets)
    found = (minimal_cell(cell).vertices @ directions.T).max(axis=0)
    assert (found >= offsets - 1e-9).all()
    assert shares @ found == pytest.approx(best.fun, rel=1e-5)
    assert shares @ found < shares @ cell.corrected().offsets


@pytest.mark.parametrize("correction", ["project", "minimal"])
def test_an_improper_3d_mixture_comes_out_valid(correction):
    weights, means, covariances = oracles.THREE_MODES
    mixture = weights, np.pad(means, ((0, 0), (0, 1))), covariances[:, :1, :1] * np.eye(3)
    model = vc.GaussianMixture(*mixture)
    contour = vc.voronoi_contour(model, 0.15, directions=300, correction=correction)
    fresh = oracles.random_directions(50_000, 3)
    assert not contour.validity.proper
    assert oracles.mixture_exceedance(*mixture, fresh, contour.support(fresh)).max() <= 1.001 * 0.15
    assert contour.to_trimesh().is_volume


def test_one_wild_row_does_not_distort_a_contour():
    sample = np.random.default_rng(0).normal(size=(5000, 2))
    clean, spoilt = (
        vc.voronoi_contour(rows, 0.01) for rows in (sample, np.r_[sample, [[9999, 0]]])
    )
    assert spoilt.volume == pytest.approx(clean.volume, rel=0.01)


@pytest.mark.parametrize(
    ("name", "cause"), [("three-modes", "distribution"), ("west-shetland-total", "noise")]
)
def test_monte_carlo_tells_noise_from_the_distribution(name, cause):
    options = {
        "probability": 0.15 if cause != "noise" else 0.01,
        "estimator": "monte-carlo",
        "samples": 10_000,
    }
    contour = vc.voronoi_contour(vc.load_model(name), **options)
    assert (contour.validity.cause, contour.validity.valid) == (cause, True)
    assert "redone with 16 times" in contour.notes[0]


class Rescaled:
    names, units, state_hours = ("U10", "Hs", "Tz"), ("km/s", "mm", "s"), 3

    def __init__(self, model):
        self.model = model

    def to_physical(self, z):
        return self.model.to_physical(z)[:, [2, 0, 1]] * [1e-3, 1e3, 1] + [0, 0, 1e4]


def test_units_order_and_origin_leave_the_contour_alone(contour_3d, worldwide, p25):
    other = vc.voronoi_contour(Rescaled(worldwide), p25, origin=[0.02, 6000, 1e4 + 10])
    directions = oracles.random_directions(500, 3) / [13, 15, 34]
    moved = directions[:, [2, 0, 1]] / [1e-3, 1e3, 1]
    difference = other.support(moved) - 1e4 * moved[:, 2] - contour_3d.support(directions)
    widths = contour_3d.support(directions) + contour_3d.support(-directions)
    assert np.abs(difference / widths).max() <= other.error.slack + other.error.position
    assert other.cell.origin.tolist() == [0.02, 6000, 1e4 + 10]
    assert other.to_trimesh().is_watertight


def test_adding_directions_never_enlarges_the_cell(buoy):
    directions, probes = (
        np.vstack([vc.even_directions(3, 6), oracles.random_directions(300, 3)]),
        oracles.random_directions(300, 3, 1),
    )
    reaches = [
        vc.voronoi_contour(buoy, 0.05, directions=directions[:count]).simple().support(probes)
        for count in (6, 30, 300)
    ]
    assert (np.diff(reaches, axis=0) <= 1e-9).all()


def test_a_sample_gives_a_valid_contour_and_the_same_one_each_time(buoy):
    contour = vc.voronoi_contour(buoy[["Tz", "Hs"]], 0.01)
    assert contour.names == ("Tz", "Hs")
    fresh = oracles.random_directions(2000, 2)
    beyond = (buoy[["Tz", "Hs"]].to_numpy() @ fresh.T > contour.support(fresh) + 1e-9).sum(axis=0)
    assert beyond.max() <= 0.01 * len(buoy)
    assert np.array_equal(contour.vertices, vc.voronoi_contour(buoy[["Tz", "Hs"]], 0.01).vertices)


def test_a_large_sample_is_repaired_until_fresh_directions_pass(worldwide):
    states = worldwide.sample(500_000)
    contour = vc.voronoi_contour(states, 1e-3)
    assert contour.validity.worst <= 1.001
    fresh = oracles.random_directions(300, 3) / states.std(axis=0)
    beyond = [(states @ u > c).sum() for u, c in zip(fresh, contour.support(fresh), strict=True)]
    assert 485 < max(beyond) <= 500
    assert contour.bounds == pytest.approx(np.quantile(states, [1e-3, 1 - 1e-3], axis=0), rel=0.005)


def test_a_real_buoy(cli, shared_data):
    import trimesh

    source = shared_data / "ndbc_46035h2016.txt"
    cli(
        "contour",
        source,
        "--columns",
        "WVHT,APD,WSPD",
        "--tail",
        "empirical",
        "--probability",
        0.005,
        "-o",
        "buoy.stl",
        "-o",
        "buoy.png",
    )
    mesh = trimesh.load_mesh("buoy.stl")
    assert mesh.is_volume
    states = np.loadtxt(source, usecols=(8, 10, 6))
    fresh = oracles.random_directions(1000, 3) / states.std(axis=0)
    beyond = (states @ fresh.T > (mesh.vertices @ fresh.T).max(axis=0) + 1e-9).mean(axis=0)
    assert 0.0045 < beyond.max() <= 0.005


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"directions": 3}, "from 4 to 100,000"),
        ({"directions": 10**9}, "from 4 to 100,000"),
        ({"directions": [[1, 0], [0, 1], [1, 1]]}, "do not enclose"),
        ({"correction": "projected"}, "Did you mean 'project'"),
        ({"estimator": "empirical"}, "does not work on a model"),
        ({"origin": [99, 99]}, "not strictly inside"),
        ({"samples": 1000}, "goes with"),
        ({"estimator": "monte-carlo", "samples": 1000}, "needs at least 100,000"),
    ],
)
def test_bad_options(shetland, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.voronoi_contour(shetland, 1e-4, **options)


def test_too_many_directions_for_the_dimension_are_refused():
    model = vc.GaussianMixture([1], [np.zeros(7)], [np.eye(7)])
    for directions in (5001, vc.even_directions(7, 6000)):
        with pytest.raises(vc.ContourError, match=r"directions in 7-D .* to 5,000"):
            vc.voronoi_contour(model, 1e-3, directions=directions)
